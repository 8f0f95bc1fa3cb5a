//! Checked solutions for a batch of costs: the best that are found, or varied ones.

use burn::tensor::{DType, Device, Tensor, TensorData};
use upom_core::Result;
use upom_core::decision::Limits;
use upom_core::guide::Guidance;
use upom_core::policy::Method;
use upom_core::solver::{Solution, SolveOptions, Stop};

use super::inputs::Numbers;
use super::{Inputs, Layer, at_least_single};
use crate::unfold::{cpu, function_of_one, try_numbers};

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
        self.decide_with(costs, &Inputs::default(), &Limits::default(), &Stop::default())
    }

    /// The same under other `inputs`, and within `limits`.
    ///
    /// # Errors
    /// As [`Self::decide`], or if `stop` is interrupted.
    pub fn decide_with(
        &self,
        costs: Tensor<2>,
        inputs: &Inputs,
        limits: &Limits,
        stop: &Stop,
    ) -> Result<Tensor<2>> {
        let read = Numbers::read(&costs, &self.checked("costs", &costs, inputs)?)?;
        let mut limits = limits.clone();
        limits.rounded_sides |= inputs.right_sides.as_ref().is_some_and(|sides| sides.dtype() != DType::F64);
        let values = self.prepared.model.decide(&read.batch(), &limits, stop)?;
        if let Some(guide) = &limits.guide
            && let Some(Guidance::Unfamiliar(reason)) = self.prepared.model.guidance(&read.batch(), guide)?
        {
            self.prepared.say(format!("decided as if untrained: {reason}"));
        }
        let (device, dtype) = self.exact_form(&costs, inputs);
        Ok(Tensor::from_data(TensorData::new(values, costs.dims()), (&device, dtype)))
    }

    /// So many varied solutions for each line of `costs`: `[examples, count, variables]`. Each is checked against the
    /// model, and has the gradient of the means. Their type is that of [decisions](Self::decide).
    ///
    /// Where the rows only count variables, as those of groups, subsets, matchings and flows do, the solutions have
    /// exactly the layer's means. Other rows are mended, which moves their means a little.
    ///
    /// # Errors
    /// As [`Self::forward`] and [`Self::decide`], or if `count` is 0.
    pub fn sample(&self, costs: Tensor<2>, count: usize, seed: u64, inputs: &Inputs) -> Result<Tensor<3>> {
        if count == 0 {
            return Err(upom_core::Error::invalid("the count of samples must be at least 1"));
        }
        let checked = self.checked("costs", &costs, inputs)?;
        let read = Numbers::read(&costs, &checked)?;
        let [examples, variables] = costs.dims();
        let (device, dtype) = self.exact_form(&costs, inputs);
        let means = self.output(at_least_single(costs), checked, false)?.means;
        let mut settings = self.settings()?;
        settings.seed = seed;
        let numbers = try_numbers(means.clone())?;
        let values =
            self.prepared.model.sample(&read.batch(), &numbers, count, &settings, &Stop::default())?;
        let samples =
            Tensor::from_data(TensorData::new(values, [examples, count * variables]), (&device, dtype));
        let means = means.to_device(&device).cast(dtype);
        let sum = move |gradient: Tensor<2>| {
            gradient.reshape([examples, count, variables]).sum_dim(1).squeeze_dim(1)
        };
        Ok(function_of_one(means, samples, sum).reshape([examples, count, variables]))
    }

    fn exact_form(&self, costs: &Tensor<2>, inputs: &Inputs) -> (Device, DType) {
        let device = costs.device().inner();
        let largest_whole = costs.dtype().finfo().map_or(0.0, |float| 2.0 / float.epsilon);
        let model = &self.prepared.model;
        let has_own_bounds = inputs.lower.is_none() && inputs.upper.is_none();
        if has_own_bounds && model.is_whole() && model.largest_value() <= largest_whole {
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
        self.prepared.model.decider(stop)?.decide(
            &costs.chunks(variables).collect::<Vec<_>>(),
            method,
            options,
            stop,
        )
    }
}
