//! Plunges from the LP's optimum by one rule after another. Until there is a solution, the feasibility pump takes turns.

use super::pump::Pump;
use super::{Plunge, PlungeSettings};
use crate::error::Result;
use crate::instance::ReducedModel;
use crate::search::branch::{LpNode, outcome_of, resume};
use crate::settings::Setting;
use crate::subsolver::{Outcome, Standing, Subsolver, Task, Worker};

/// The first plunges are due the work of so many root LPs and so many readings of the model, within a share of all
/// work: with variables that an LP must set, and without.
const FIRST_WORK: [usize; 2] = [2, 300];
const DUE_SHARES: [f64; 2] = [0.5, 0.3];
/// While a model with such variables has no solution, plunges are due this share. Moves seldom balance its rows.
const UNSOLVED_SHARE: f64 = 0.4;
/// With no solution any will do, so a step's least allowance is this many times as large.
const UNSOLVED_ALLOWANCE: f64 = 25.0;

pub(crate) struct Plunging;

impl Subsolver for Plunging {
    fn name(&self) -> &str {
        "plunge"
    }

    fn suits(&self, model: &ReducedModel) -> bool {
        model.suits_an_engine() && model.columns.iter().any(|column| column.is_whole())
    }

    fn worker<'a>(&'a self, model: &'a ReducedModel<'a>) -> Box<dyn Worker + 'a> {
        Box::new(Plunger { model, node: None, plunge: None, pump: None, pumps: 0 })
    }

    fn is_ready(&self, standing: &Standing) -> bool {
        standing.guide.solved_root().is_some()
    }

    fn due_work(&self, standing: &Standing) -> f64 {
        let Standing { model, guide, spent, .. } = standing;
        if model.is_mixed && !standing.is_solved() {
            return UNSOLVED_SHARE * spent;
        }
        let first =
            guide.solved_root().map_or(0, |root| FIRST_WORK[0] * root.work() + FIRST_WORK[1] * model.size());
        (DUE_SHARES[usize::from(!model.is_mixed)] * spent).min(first as f64)
    }

    fn is_exact(&self) -> bool {
        true
    }

    fn helpers(&self) -> &[&str] {
        &["simplex"]
    }
}

struct Plunger<'a> {
    model: &'a ReducedModel<'a>,
    node: Option<LpNode<'a>>,
    plunge: Option<Plunge>,
    /// The pump that is under way, and how many were begun.
    pump: Option<Pump>,
    pumps: usize,
}

impl Worker for Plunger<'_> {
    fn run(&mut self, task: &Task) -> Result<Outcome> {
        let before = self.node.as_ref().map_or(0, LpNode::work);
        let Some(node) = resume(&mut self.node, self.model, task) else {
            return Ok(Outcome::nothing(task));
        };
        let get = |setting| task.settings.get(setting);
        let settings = PlungeSettings {
            patience: get(Setting::PlungePatience),
            haste: get(Setting::PlungeHaste),
            least_allowance: get(Setting::PlungeAllowance)
                * if node.cutoff.is_finite() { 1.0 } else { UNSOLVED_ALLOWANCE },
            steepness: get(Setting::PlungeSteepness),
        };
        let interval = get(Setting::PumpInterval);
        let plunge = self.plunge.get_or_insert_with(|| Plunge::new(node, settings));
        let limit = task.limit(node.work());
        let best = task.state.as_ref().filter(|best| best.broken == 0).map(|best| &best.x[..]);
        while !node.is_over(limit) {
            self.pump.take_if(|_| node.cutoff.is_finite());
            if let Some(pump) = &mut self.pump {
                if !pump.advance(node, limit) {
                    self.pump = None;
                }
            } else if plunge.is_under_way {
                plunge.advance(node, best, limit);
            } else if node.cutoff.is_infinite()
                && plunge.count() as f64 >= interval * (self.pumps as f64 + 0.5)
            {
                (self.pump, self.pumps) = (Some(Pump::new(node)), self.pumps + 1);
            } else if !plunge.begin(node, settings) {
                return Ok(outcome_of(node, task, before).last());
            }
        }
        Ok(outcome_of(node, task, before))
    }
}
