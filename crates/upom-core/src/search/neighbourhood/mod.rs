//! Large-neighbourhood search (LNS): it fixes most decisions, and has a portfolio of its own search the part that is left.

mod fixing;
mod repair;
mod rules;
mod statistics;
pub(super) mod sub_mip;

pub(super) use fixing::Fixer;
use repair::RepairLns;
pub(super) use rules::Plan;
use rules::{Planner, Rule};
use statistics::RuleStatistics;
use sub_mip::{SubMip, SubMipResult};

use crate::error::Result;
use crate::instance::ReducedModel;
use crate::presolve::Restriction;
use crate::rng::Rng;
use crate::settings::Setting::{self, *};
use crate::subsolver::{Nesting, Outcome, Record, Standing, Subsolver, Task, Worker};

/// A smaller model is as easily searched whole.
pub(super) const FEWEST_DECISIONS: usize = 8;
/// A first part is small enough to be read this often.
const FIRST_READINGS: usize = 500;
/// It has at most so many decisions for each row, or else the second number. An LP's optimum uses no more than one.
const FIRST_WIDTH: [usize; 2] = [10, 1000];
/// The solutions that are kept to be crossed with the best.
const KEPT_SOLUTIONS: usize = 8;

/// The kinds of search, by where the fixed values come from.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Lns {
    /// From the guide, as in RENS, but one after another and with propagation.
    Rens,
    /// From the state that is closest to a solution, while there is none.
    Repair,
    /// From the best solution.
    Improve,
}

impl Lns {
    /// The effort for one part, the share of the decisions that a first one leaves open, and the exactness within it.
    fn settings(self) -> [Setting; 3] {
        match self {
            Self::Rens => [RoundEffort, RoundOpen, RoundExactness],
            Self::Repair => [MendEffort, MendOpen, MendExactness],
            Self::Improve => [NeighbourhoodEffort, NeighbourhoodOpen, NeighbourhoodExactness],
        }
    }

    fn rules(self, model: &ReducedModel) -> Vec<Rule> {
        use Rule::*;
        let rules: &[Rule] = match self {
            Self::Rens => &[Largest, Certain],
            Self::Repair => &[Connected, Local],
            Self::Improve => &[Rins, Support, Connected, ReducedCosts, Local, Window, Mutation, Crossover],
        };
        rules.iter().copied().filter(|&rule| rule != Local || model.is_mixed).collect()
    }
}

impl Subsolver for Lns {
    fn name(&self) -> &str {
        match self {
            Self::Rens => "round",
            Self::Repair => "mend",
            Self::Improve => "neighbourhood",
        }
    }

    fn suits(&self, model: &ReducedModel) -> bool {
        let decisions = (0..model.variable_count()).filter(|&i| is_fixable(model, i)).count();
        let is_guided = model.is_linear() || model.is_mixed;
        decisions >= FEWEST_DECISIONS && model.all_rows.hard > 0 && (is_guided || *self == Self::Repair)
    }

    fn worker<'a>(&'a self, model: &'a ReducedModel<'a>) -> Box<dyn Worker + 'a> {
        let decisions = (0..model.variable_count()).filter(|&i| is_fixable(model, i)).collect();
        let (statistics, solutions) = (Vec::new(), Vec::new());
        Box::new(LnsWorker {
            model,
            kind: *self,
            decisions,
            statistics,
            solutions,
            fixer: None,
            repair: RepairLns::new(model),
        })
    }

    fn is_ready(&self, standing: &Standing) -> bool {
        match self {
            Self::Rens => standing.guide.mean(0).is_some(),
            Self::Repair => standing.best.is_some_and(|best| best.broken > 0),
            Self::Improve => standing.best.is_some_and(|best| best.broken == 0),
        }
    }

    fn helpers(&self) -> &[&str] {
        if *self == Self::Rens { &["simplex"] } else { &["simplex", "descend"] }
    }
}

/// Whether a part may fix a variable. A costly integer that stands in many rows, as a makespan does, would leave it nothing to gain.
pub(super) fn is_fixable(model: &ReducedModel, variable: usize) -> bool {
    let (column, rows) = (model.columns[variable], &model.all_rows);
    let is_a_hub = rows.columns.span(variable).len() > 3 + 10 * rows.non_zeros() / model.variable_count();
    column.is_decision() && (column.is_bit() || model.costs[variable] == 0.0 || !is_a_hub)
}

struct LnsWorker<'a> {
    model: &'a ReducedModel<'a>,
    kind: Lns,
    decisions: Vec<usize>,
    statistics: Vec<RuleStatistics>,
    /// The last few that were the best.
    solutions: Vec<Vec<f64>>,
    fixer: Option<Fixer>,
    repair: RepairLns,
}

impl Worker for LnsWorker<'_> {
    fn can_shed(&self) -> bool {
        self.fixer.is_some()
    }

    fn shed(&mut self) {
        self.fixer = None;
    }

    fn run(&mut self, task: &Task) -> Result<Outcome> {
        let (model, mut rng) = (self.model, Rng::new(task.seed));
        let [effort, open, exactness] = self.kind.settings().map(|setting| task.settings.get(setting));
        if self.statistics.is_empty() {
            let open = open.min(effort * task.settings.horizon / (FIRST_READINGS * model.size()) as f64);
            let widest = (FIRST_WIDTH[0] * model.presolved.rows.len()).max(FIRST_WIDTH[1]) as f64
                / self.decisions.len() as f64;
            let first =
                |rule| RuleStatistics::new(rule, if rule == Rule::Support { open } else { open.min(widest) });
            self.statistics = self.kind.rules(model).into_iter().map(first).collect();
        }
        let (mut best, mut found, mut work, mut found_at) = (task.state.as_deref().cloned(), None, 0, 0);
        while work < task.work && !task.stop().is_due() {
            self.keep(best.as_ref());
            let at = RuleStatistics::choose(&self.statistics, &mut rng);
            let cutoff = best.as_ref().map_or(task.cutoff, |best| best.cutoff(model));
            let effort = (self.statistics[at].patience * effort * task.settings.horizon)
                .min((task.room - work) as f64);
            let nesting = Nesting { cutoff, exactness };
            let mut searched = self.search(task, at, best.as_ref(), (nesting, effort), &mut rng);
            work += searched.work;

            let better = searched
                .record
                .take()
                .filter(|record| best.as_ref().is_none_or(|best| record.beats(best, model)));
            searched.has_gained |= better.is_some();
            for (place, own) in self.statistics.iter_mut().enumerate() {
                if place == at { own.count(&searched) } else { own.observe(&searched) }
            }
            if let Some(record) = better {
                let is_done = record.broken == 0 && self.kind == Lns::Repair;
                let is_done = is_done || task.guide().proved_optimum(&record, model).is_some();
                (best, found, found_at) = (Some(record.clone()), Some(record), work);
                if is_done {
                    break;
                }
            }
        }
        let is_complete = self.kind != Lns::Repair;
        Ok(Outcome {
            record: found,
            work: work.max(1),
            idle: work - found_at,
            is_complete,
            ..Outcome::nothing(task)
        })
    }
}

impl LnsWorker<'_> {
    fn keep(&mut self, best: Option<&Record>) {
        if let Some(best) = best.filter(|best| best.broken == 0 && self.solutions.last() != Some(&best.x)) {
            self.solutions.drain(..usize::from(self.solutions.len() == KEPT_SOLUTIONS));
            self.solutions.push(best.x.clone());
        }
    }

    /// Searches one part, by the rule at this place among the statistics.
    fn search(
        &mut self,
        task: &Task,
        at: usize,
        best: Option<&Record>,
        (nesting, effort): (Nesting, f64),
        rng: &mut Rng,
    ) -> SubMipResult {
        let (model, own) = (self.model, &self.statistics[at]);
        let open = own.open();
        let mut planner = Planner {
            model,
            guide: task.guide(),
            decisions: &self.decisions,
            solutions: &self.solutions,
            rng,
        };
        if let (Lns::Repair, Some(closest)) = (self.kind, best) {
            return self.repair.mend(task, closest, &mut planner, (own.rule, open), (nesting, effort));
        }
        let from = best.filter(|_| self.kind == Lns::Improve).map(|best| &best.x[..]);
        let plan: Plan = planner.plan(own.rule, from, open);
        let before = self.fixer.as_ref().map_or(0, Fixer::work);
        let fixer = self.fixer.get_or_insert_with(|| Fixer::new(model, task.stop()));
        let fixed = fixer.fix(model, &plan);
        let restriction = Restriction { fixed: &fixed, excused: &[], unsplit: &[] };
        let part = SubMip { restriction, from, nesting, effort, seed: rng.below(usize::MAX) as u64 };
        let searched = part.search(task);
        SubMipResult { work: searched.work + plan.work + fixer.work() - before, ..searched }
    }
}
