//! Varied solutions around an example's means: dependent rounding, a repair of the rows that it cannot keep, the
//! continuous variables' means given the rest, and the check. Where that fails, the solver finds a solution nearby.

mod network;
mod repair;

use network::Network;
use repair::Repair;

use super::decide::search;
use super::stated::{Stated, is_own};
use super::{Limits, Model};
use crate::error::{Error, Result};
use crate::relax::{Batch, Column, Inputs, Settings, SparseModel, Table};
use crate::rng::Rng;
use crate::seed::split_seed;
use crate::stop::Stop;

/// The draws that a sample gets before the solver is asked.
const ATTEMPTS: usize = 8;
/// The continuous variables keep the rows to this, which is well within the check's tolerance.
const COMPLETED_WITHIN: f64 = 1e-10;
/// The noise on the solver's costs, beside a pull of 1/2 towards the draw.
const NOISE: f64 = 0.4;
/// The most values of one call, which take 16 GB.
const MOST_VALUES: usize = 1 << 31;

/// One example.
struct SolutionSampler<'a> {
    model: &'a Model,
    stated: &'a Stated,
    tools: &'a (Network, Repair),
    inputs: Inputs<&'a [f64]>,
    costs: &'a [f64],
    means: &'a [f64],
    /// With the masks.
    columns: Vec<Column>,
    settings: &'a Settings,
    stop: &'a Stop,
}

impl Model {
    /// So many checked solutions of each example, one after another, on the current rayon pool. `means` are the batch's
    /// under `settings`, whose seed is that of the draws.
    ///
    /// Where the rows only count variables as a network's do, such as groups, subsets, matchings and flows, the
    /// solutions have exactly those means. Other rows are mended, which moves the means a little.
    ///
    /// # Errors
    /// As [`Self::decide`], or if the solutions would not fit in memory.
    pub fn sample(
        &self,
        batch: &Batch,
        means: &[f64],
        count: usize,
        settings: &Settings,
        stop: &Stop,
    ) -> Result<Vec<f64>> {
        let variables = self.variables.len();
        let examples = batch.count(variables)?;
        if means.len() != batch.costs.len() || !means.iter().all(|mean| mean.is_finite()) {
            return Err(Error::invalid("there must be a finite mean for each cost"));
        }
        if count.saturating_mul(means.len()) > MOST_VALUES {
            return Err(Error::TooLarge(format!(
                "{count} samples of {examples} examples would not fit in memory"
            )));
        }
        let tools = |model: &SparseModel| (Network::new(model), Repair::new(model));
        let shared = is_own(&batch.inputs).then(|| tools(&self.sparse));
        let samples = batch.map(examples, stop, |example| {
            let inputs = batch.inputs.of_example(example);
            let stated = &*self.stated(inputs, 0.0)?;
            let own = shared.is_none().then(|| tools(&stated.sparse));
            let [costs, means] = [batch.costs, means].map(|all| &all[example * variables..][..variables]);
            let sampler = SolutionSampler {
                model: self,
                stated,
                tools: shared.as_ref().or(own.as_ref()).expect("one of them was made"),
                inputs,
                costs,
                means,
                columns: stated.columns_under(costs),
                settings,
                stop,
            };
            sampler.draw(count, &mut Rng::new(split_seed(settings.seed, example as u64)))
        })?;
        Ok(samples.concat())
    }
}

impl SolutionSampler<'_> {
    fn draw(&self, count: usize, rng: &mut Rng) -> Result<Vec<f64>> {
        let (network, repair) = self.tools;
        let mut rounding = network.rounding(&self.columns, self.means);
        let is_whole = self.model.is_whole();
        let varies = self.columns.iter().any(|column| column.spacing > 0.0);
        let draws = if varies { count } else { count.min(1) };
        let mut samples = vec![0.0; draws * self.means.len()];
        for x in samples.chunks_mut(self.means.len()) {
            if self.stop.is_interrupted() {
                return Err(Error::Interrupted);
            }
            let attempt = |_| {
                rounding.draw(rng, x);
                repair.mend(&self.columns, self.means, x, rng)
                    && (is_whole || self.complete(x))
                    && self.stated.formulation.is_feasible(x)
            };
            if !(0..ATTEMPTS).any(attempt) {
                rounding.draw(rng, x);
                x.copy_from_slice(&self.solution_near(x, rng)?);
            }
        }
        Ok(if varies { samples } else { samples.repeat(count) })
    }

    /// Gives the continuous variables their means under the whole values of `x`. Whether they have any.
    fn complete(&self, x: &mut [f64]) -> bool {
        let end = |side: usize| {
            let own = |(column, &value): (&Column, &f64)| {
                if column.spacing > 0.0 { value } else { [column.lower, column.upper][side] }
            };
            self.stated.sparse.columns.iter().zip(&*x).map(own).collect::<Vec<f64>>()
        };
        let [lower, upper] = [0, 1].map(end);
        let inputs = Inputs { lower: Some(&lower[..]), upper: Some(&upper[..]), ..self.inputs };
        let batch = Batch::new(self.costs, inputs.map(|&numbers| Table { numbers, lines: 1 }));
        let settings = Settings { tolerance: COMPLETED_WITHIN, ..self.settings.clone() };
        let Ok(pass) = self.model.relaxation(true).forward_batch(&batch, &settings, self.stop) else {
            return false;
        };
        (0..x.len())
            .filter(|&i| self.columns[i].spacing == 0.0)
            .for_each(|i| x[i] = pass.examples[0].means[i]);
        true
    }

    /// A solution under noisy costs that pull each whole variable towards the bound that is nearer to `x`.
    fn solution_near(&self, x: &[f64], rng: &mut Rng) -> Result<Vec<f64>> {
        let sparse = SparseModel {
            columns: self.columns.clone(),
            couplings: Vec::new(),
            ..self.stated.sparse.clone()
        };
        let cost = |(column, value): (&Column, &f64)| {
            let width = column.upper - column.lower;
            let pull = 0.5 - (value - column.lower) / width + NOISE * (2.0 * rng.uniform() - 1.0);
            if column.spacing > 0.0 && width.is_normal() { sparse.sense.sign() * pull / width } else { 0.0 }
        };
        let costs: Vec<f64> = self.columns.iter().zip(x).map(cost).collect();
        let limits = Limits { seed: rng.below(usize::MAX) as u64, ..Limits::default() };
        let found = search(&self.model.state(sparse)?, None, None, &costs, &limits, self.stop)?;
        let mut completed = found.clone();
        let is_better = !self.model.is_whole() && self.complete(&mut completed);
        Ok(if is_better && self.stated.formulation.is_feasible(&completed) { completed } else { found })
    }
}
