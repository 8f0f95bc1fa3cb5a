//! Samples a model with quadratic or soft rows. Such a row needs no bits of its own: `u * F(x)` is
//! priced into the objective like any other row, and only moves the couplings.

use std::sync::Arc;

use crate::error::Result;
use crate::instance::{Incumbent, Instance, Units};
use crate::presolve::{Bits, Row};
use crate::sampler::{Controls, Sampler, Samples};
use crate::schedule::{Rule, Search};
use crate::seed::split_seed;
use crate::subsolver::{Point, Record, Task};

pub(super) struct PricedRows<'a> {
    pub bits: &'a Bits,
    pub instance: &'a Arc<Instance>,
    pub task: &'a Task<'a>,
    /// The best sample, by the true rows.
    pub best: Option<Record>,
}

impl PricedRows<'_> {
    /// As [`Search::run_rule`]. Each call has new couplings, so the sampler starts anew.
    pub fn run(
        &mut self,
        search: &Search,
        rule: &mut dyn Rule,
        observe: impl FnMut(&Controls, &Incumbent),
    ) -> Result<usize> {
        let stop = self.task.stop();
        search.run_calls(rule, &mut Incumbent::closed(), stop, observe, |controls, call, _| {
            self.cap_soft_rows(&mut controls.multipliers);
            let samples = self.draw(search.sampler, controls, split_seed(search.seed, call as u64))?;
            samples.states().iter().for_each(|state| self.consider(state));
            Ok(samples)
        })
    }

    fn consider(&mut self, state: &[bool]) {
        let model = self.task.model();
        let record = Point::new(model, &model.all_rows, &self.bits.decode(state)).record;
        if self.best.as_ref().is_none_or(|best| record.beats(best, model)) {
            if record.broken == 0 {
                self.task.offer(&record.x);
            }
            self.best = Some(record);
        }
    }

    /// Breaking a soft row is never worth more than its weight.
    fn cap_soft_rows(&self, multipliers: &mut [f64]) {
        let Self { bits, instance, .. } = *self;
        for (k, row) in bits.rows.iter().enumerate() {
            if let Some(cost) = row.cost.filter(|cost| cost.square == 0.0) {
                let most = cost.linear * instance.objective_scale / instance.row_scales[k].abs();
                multipliers[k] = multipliers[k].clamp(-most, most);
            }
        }
    }

    /// Samples `f0 - u.F` as a model with no rows, and gives the samples with their true residuals.
    fn draw(&self, sampler: &dyn Sampler, controls: &Controls, seed: u64) -> Result<Samples> {
        let Self { bits, instance, .. } = *self;
        let mut priced = bits.objective.clone();
        for (row, price) in bits.rows.iter().zip(instance.shadow_prices(&controls.multipliers)) {
            priced.linear.extend(row.lhs.linear.iter().map(|&(i, value)| (i, -price * value)));
            priced.quadratic.extend(row.lhs.quadratic.iter().map(|&(i, j, value)| (i, j, -price * value)));
        }
        priced.coefficients_mut().for_each(|value| *value *= instance.objective_scale);
        let mut chains =
            sampler.start(Arc::new(Instance::new(bits.problem(&priced, &[]), Units::Original)), seed)?;
        let plain =
            Controls { keeps_states: controls.keeps_states, ..Controls::new(Vec::new(), controls.beta) };
        let drawn = chains.draw(&plain, &mut Incumbent::closed(), self.task.stop())?;
        let residuals = |state: &[bool]| {
            let x: Vec<f64> = state.iter().map(|&bit| f64::from(bit)).collect();
            let residual = |(row, scale): (&Row, &f64)| scale * (row.lhs.value(&x) - row.rhs());
            bits.rows.iter().zip(&instance.row_scales).map(residual).collect()
        };
        drawn.restated(instance, residuals)
    }
}
