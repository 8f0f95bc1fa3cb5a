//! Checked solutions for a batch of costs.

use burn::tensor::Tensor;
use upom_core::policy::Method;
use upom_core::solver::{Solution, SolveOptions, Stop};
use upom_core::{Error, Result};

use super::Layer;
use super::compiled::lines_like;
use crate::checkpoint::{Checkpoint, shipped};
use crate::unfold::try_numbers;

impl Layer {
    /// A solution for each line of `costs`, by the default solver on all cores: `[examples, variables]`.
    /// Each is checked against the model, and has no gradient. The model is presolved once.
    ///
    /// # Errors
    /// If the shape is wrong, a cost is not finite, or no solution is found for an example.
    pub fn decide(&self, costs: Tensor<2>) -> Result<Tensor<2>> {
        let (lines, method) = (lines_like(&costs), Checkpoint::load(shipped::GENERAL)?.method()?);
        let solutions = self.solve(costs, &*method, &SolveOptions::default(), &Stop::default())?;
        let state = |(example, solution): (usize, Solution<f64>)| {
            solution.x.ok_or_else(|| Error::invalid(format!("example {example}: no solution was found")))
        };
        Ok(lines(solutions.into_iter().enumerate().map(state).collect::<Result<Vec<_>>>()?.concat()))
    }

    /// The same by any `method`, with all that each solve found. `options` hold for each example by itself.
    ///
    /// # Errors
    /// If the shape is wrong, a cost is not finite, or a solve fails.
    pub fn solve(
        &self,
        costs: Tensor<2>,
        method: &dyn Method,
        options: &SolveOptions,
        stop: &Stop,
    ) -> Result<Vec<Solution<f64>>> {
        self.check_costs("costs", &costs)?;
        let (variables, costs) = (costs.dims()[1], try_numbers(costs)?);
        self.prepared.decider().decide(&costs.chunks(variables).collect::<Vec<_>>(), method, options, stop)
    }
}
