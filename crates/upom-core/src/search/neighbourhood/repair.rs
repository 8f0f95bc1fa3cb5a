//! Brings a state nearer to a solution by parts that lie around its broken rows. The rows that hold must go on holding.

use super::rules::{Planner, Rule};
use super::sub_mip::{SubMip, SubMipResult};
use crate::instance::ReducedModel;
use crate::presolve::Restriction;
use crate::subsolver::{Nesting, Point, Record, Task};

/// The most broken rows that one part grows from.
const MOST_SEEDS: usize = 20;

pub(super) struct RepairLns {
    /// The state that it works on, and the closest state of all when it took that up.
    state: Vec<f64>,
    adopted: Option<Record>,
    /// For each hard row, its weight. That grows while the row stays broken.
    weights: Vec<f64>,
}

impl RepairLns {
    pub fn new(model: &ReducedModel) -> Self {
        Self { state: Vec::new(), adopted: None, weights: vec![1.0; model.all_rows.hard] }
    }

    pub fn mend(
        &mut self,
        task: &Task,
        closest: &Record,
        planner: &mut Planner,
        (rule, open): (Rule, f64),
        (nesting, effort): (Nesting, f64),
    ) -> SubMipResult {
        let (model, matrix) = (planner.model, &planner.model.all_rows);
        if self.adopted.as_ref().is_none_or(|adopted| closest.beats(adopted, model)) {
            (self.state, self.adopted) = (closest.x.clone(), Some(closest.clone()));
        }
        let point = Point::new(model, matrix, &self.state);
        let mut broken: Vec<usize> = point.broken.iter().map(|&k| k as usize).collect();
        planner.rng.shuffle(&mut broken);
        let price = |k: usize| self.weights[k] / matrix.units[k];
        let excused: Vec<_> = broken.iter().map(|&k| (matrix.sources[k], price(k))).collect();
        let breach: f64 = broken.iter().map(|&k| price(k) * point.levels[k].excess()).sum();
        broken.truncate(1 + planner.rng.below(MOST_SEEDS));
        let wanted = (open * planner.decisions.len() as f64).ceil() as usize;
        let reach = planner.reach(&broken, |i| model.columns[i].is_decision(), wanted);
        let is_fixed =
            |i: usize| !reach.is_reached[i] && (rule == Rule::Local || super::is_fixable(model, i));
        let fixed: Vec<_> = (0..self.state.len()).map(|i| is_fixed(i).then_some(self.state[i])).collect();
        let (nesting, seed) =
            (Nesting { cutoff: 0.999 * breach, ..nesting }, planner.rng.below(usize::MAX) as u64);
        let restriction = Restriction { fixed: &fixed, excused: &excused, unsplit: &[] };
        let searched = SubMip { restriction, from: Some(&self.state), nesting, effort, seed }.search(task);
        match &searched.record {
            Some(record) => self.state.clone_from(&record.x),
            None => broken.iter().for_each(|&k| self.weights[k] += 1.0),
        }
        SubMipResult {
            has_gained: searched.record.is_some(),
            work: searched.work + point.work + reach.work,
            ..searched
        }
    }
}
