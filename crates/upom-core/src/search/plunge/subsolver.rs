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

pub(crate) struct Plunging;

impl Subsolver for Plunging {
    fn name(&self) -> &str {
        "plunge"
    }

    fn suits(&self, model: &ReducedModel) -> bool {
        model.suits_an_engine() && model.columns.iter().any(|column| column.is_whole())
    }

    fn worker<'a>(&'a self, model: &'a ReducedModel<'a>) -> Box<dyn Worker + 'a> {
        Box::new(Plunger { model, descent: None, plunge: None, pump: None, pumps: 0 })
    }

    fn is_ready(&self, standing: &Standing) -> bool {
        standing.guide.solved_root().is_some()
    }

    fn due_work(&self, standing: &Standing) -> f64 {
        let Standing { model, guide, spent, .. } = standing;
        let first =
            guide.solved_root().map_or(0, |root| FIRST_WORK[0] * root.work() + FIRST_WORK[1] * model.size());
        (DUE_SHARES[usize::from(!model.is_mixed)] * spent).min(first as f64)
    }

    fn helpers(&self) -> &[&str] {
        &["simplex"]
    }
}

struct Plunger<'a> {
    model: &'a ReducedModel<'a>,
    descent: Option<LpNode<'a>>,
    plunge: Option<Plunge>,
    /// The pump that is under way, and how many were begun.
    pump: Option<Pump>,
    pumps: usize,
}

impl Worker for Plunger<'_> {
    fn run(&mut self, task: &Task) -> Result<Outcome> {
        let before = self.descent.as_ref().map_or(0, LpNode::work);
        let Some(descent) = resume(&mut self.descent, self.model, task) else {
            return Ok(Outcome::nothing(task));
        };
        let (plunge, limit) =
            (self.plunge.get_or_insert_with(|| Plunge::new(descent)), task.limit(descent.work()));
        let [patience, haste, interval] =
            [Setting::PlungePatience, Setting::PlungeHaste, Setting::PumpInterval]
                .map(|setting| task.settings.get(setting));
        let best = task.state.as_ref().filter(|best| best.broken == 0).map(|best| &best.x[..]);
        while !descent.is_over(limit) {
            self.pump.take_if(|_| descent.cutoff.is_finite());
            if let Some(pump) = &mut self.pump {
                if !pump.advance(descent, limit) {
                    self.pump = None;
                }
            } else if plunge.is_under_way {
                plunge.advance(descent, best, limit);
            } else if descent.cutoff.is_infinite()
                && plunge.count as f64 >= interval * (self.pumps as f64 + 0.5)
            {
                (self.pump, self.pumps) = (Some(Pump::new(descent)), self.pumps + 1);
            } else if !plunge.begin(descent, PlungeSettings { patience, haste }) {
                return Ok(outcome_of(descent, task, before).last());
            }
        }
        Ok(outcome_of(descent, task, before))
    }
}
