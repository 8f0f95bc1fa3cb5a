//! Checked solutions for a batch of costs.

use burn::tensor::{DType, Device, Tensor, TensorData};
use upom_core::policy::Method;
use upom_core::problem::Domain;
use upom_core::solver::{Solution, SolveOptions, Stop};
use upom_core::{Error, Result};

use super::Layer;
use crate::checkpoint::{Checkpoint, shipped};
use crate::unfold::{cpu, try_numbers};

impl Layer {
    /// A solution for each line of `costs`, by the default solver on all cores: `[examples, variables]`.
    /// Each is checked against the model, and has no gradient. The model is presolved once.
    ///
    /// No value is rounded. They have the costs' type if that holds every value that a variable can take, as it does
    /// bits. Otherwise they are `f64`, on the CPU if the costs' device has no such type.
    ///
    /// # Errors
    /// If the shape is wrong, a cost is neither finite nor a mask, or no solution is found for an example.
    pub fn decide(&self, costs: Tensor<2>) -> Result<Tensor<2>> {
        let shape = costs.dims();
        let (device, dtype) = self.exact_form(&costs);
        let method = Checkpoint::load(shipped::GENERAL)?.method()?;
        let solutions = self.solve(costs, &*method, &SolveOptions::default(), &Stop::default())?;
        let state = |(example, solution): (usize, Solution<f64>)| {
            solution.x.ok_or_else(|| Error::invalid(format!("example {example}: no solution was found")))
        };
        let values = solutions.into_iter().enumerate().map(state).collect::<Result<Vec<_>>>()?.concat();
        Ok(Tensor::from_data(TensorData::new(values, shape), (&device, dtype)))
    }

    fn exact_form(&self, costs: &Tensor<2>) -> (Device, DType) {
        let device = costs.device().inner();
        let largest_whole = costs.dtype().finfo().map_or(0.0, |float| 2.0 / float.epsilon);
        let are_whole = self.prepared.formulation.variables().iter().all(|x| x.domain != Domain::Continuous);
        if are_whole && self.prepared.largest_value <= largest_whole {
            return (device, costs.dtype());
        }
        (if device.supports_dtype(DType::F64) { device } else { cpu() }, DType::F64)
    }

    /// The same by any `method`, with all that each solve found. `options` hold for each example by itself.
    ///
    /// # Errors
    /// If the shape is wrong, a cost is neither finite nor a mask, or a solve fails.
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
