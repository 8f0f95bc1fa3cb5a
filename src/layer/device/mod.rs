//! The relaxation's kernels as an autodiff op. The examples that they leave go to the compiled code, and only those.

mod loss;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use burn::tensor::{Device, IndexingUpdateOp, Int, Tensor, TensorData};
use upom_core::Result;
use upom_core::relax::{Inputs, Settings};

use super::blocks::joined;
use super::compiled::{Job, Pass, lines_like};
use super::{Lines, Prepared};
use crate::gpu::{DEAREST_UNIT, DeviceRelaxation, Outcome};
use crate::unfold::{function_of, on_device};

pub(super) struct Kernels {
    prepared: Arc<Prepared>,
    relaxation: Arc<DeviceRelaxation>,
    /// Whether an infeasible example is marked, and is no error.
    pub marks_conflicts: bool,
}

/// A part of a batch that fits in the device's buffers. Its tensors have no autodiff.
struct Part {
    job: Job,
    /// The number of its first example in the batch.
    first: usize,
    costs: Tensor<2>,
    right_sides: Option<Tensor<2>>,
}

impl Kernels {
    /// # Errors
    /// Why there are none for this model on this device.
    pub fn new(prepared: &Arc<Prepared>, device: &Device) -> Result<Self, &'static str> {
        if prepared.relaxation.is_sampled() {
            return Err("the model's objective has products, which no kernel samples");
        }
        if !prepared.relaxation.is_linear() {
            return Err("no kernel takes a quadratic objective or a soft row");
        }
        let device = &device.clone().inner();
        let kept = prepared
            .kernels
            .get(device, || DeviceRelaxation::new(&prepared.relaxation, device).map(Arc::new));
        Ok(Self { prepared: prepared.clone(), relaxation: (*kept).clone()?, marks_conflicts: false })
    }

    pub fn forward(
        &self,
        costs: Tensor<2>,
        right_sides: Option<Tensor<2>>,
        settings: &Settings,
    ) -> Result<Lines> {
        Ok(self.relax(costs, right_sides, settings)?.0)
    }

    /// Also tells whether an example's value is so large that single precision cannot subtract from it.
    fn relax(
        &self,
        costs: Tensor<2>,
        right_sides: Option<Tensor<2>>,
        settings: &Settings,
    ) -> Result<(Lines, bool)> {
        settings.validate()?;
        on_device(|| {
            let mut sides = right_sides.into_iter().flat_map(|sides| self.parts(sides));
            let firsts = (0..).step_by(self.relaxation.capacity);
            let parts = self.parts(costs).into_iter().zip(firsts);
            let parts = parts.map(|(costs, first)| self.forward_part(first, costs, sides.next(), settings));
            let (parts, are_drowned): (Vec<Lines>, Vec<bool>) = parts.collect::<Result<_>>()?;
            let lines = Lines {
                residuals: parts.iter().flat_map(|part| part.residuals.iter().copied()).collect(),
                converged: parts.iter().all(|part| part.converged),
                standard_errors: parts.iter().flat_map(|part| part.standard_errors.iter().copied()).collect(),
                lines: joined(parts.into_iter().map(|part| part.lines).collect()),
            };
            Ok((lines, are_drowned.contains(&true)))
        })
    }

    fn parts(&self, batch: Tensor<2>) -> Vec<Tensor<2>> {
        let capacity = self.relaxation.capacity;
        if batch.dims()[0] <= capacity { vec![batch] } else { batch.split(capacity, 0) }
    }

    fn forward_part(
        &self,
        first: usize,
        costs: Tensor<2>,
        right_sides: Option<Tensor<2>>,
        settings: &Settings,
    ) -> Result<(Lines, bool)> {
        let part = Part {
            job: Job {
                prepared: self.prepared.clone(),
                relaxation: self.prepared.relaxation.clone(),
                settings: settings.clone(),
                marks_conflicts: self.marks_conflicts,
            },
            first,
            costs: costs.clone().inner(),
            right_sides: right_sides.clone().map(Tensor::inner),
        };
        let (lines, mut outcomes, pass) =
            self.relaxation.forward(costs.clone(), right_sides.clone(), settings)?;
        let mut lines = lines.cast(costs.dtype());
        let mut is_drowned = false;
        if let Some(rest) = part.rest(&outcomes)? {
            let largest = f64::from(DEAREST_UNIT) * costs.dims()[1] as f64;
            is_drowned = rest.pass.examples().iter().any(|one| one.value.abs() > largest * one.scale);
            lines = rest.fill(lines, rest.pass.lines());
            for (outcome, relaxed) in
                outcomes.iter_mut().filter(|outcome| !outcome.is_given).zip(rest.pass.examples())
            {
                (outcome.converged, outcome.residual) = (relaxed.converged, relaxed.residual);
            }
        }
        let backward = move |gradient: Tensor<2>| {
            // burn's backward pass has no errors, and itself panics on a device that has failed.
            let (gradients, outcomes) =
                pass.backward(gradient.clone()).unwrap_or_else(|error| panic!("{error}"));
            match part.rest(&outcomes) {
                Ok(Some(rest)) => rest.fill(gradients, rest.backward(gradient, &part)),
                Ok(None) => gradients,
                Err(error) => {
                    part.job.prepared.say(format!("a gradient is NaN: {error}"));
                    gradients * f32::NAN
                }
            }
        };
        let lines = Lines {
            standard_errors: vec![0.0; costs.dims().iter().product()],
            lines: record(costs, right_sides, lines, backward),
            residuals: outcomes.iter().map(|outcome| outcome.residual).collect(),
            converged: outcomes.iter().all(|outcome| outcome.converged),
        };
        Ok((lines, is_drowned))
    }
}

/// The examples of a part that the kernels left.
struct Rest {
    places: Tensor<1, Int>,
    pass: Pass,
}

impl Part {
    fn rest(&self, outcomes: &[Outcome]) -> Result<Option<Rest>> {
        let left: Vec<usize> = (0..outcomes.len()).filter(|&line| !outcomes[line].is_given).collect();
        if left.is_empty() {
            return Ok(None);
        }
        let places = TensorData::new(left.iter().map(|&line| line as i32).collect(), [left.len()]);
        let places = Tensor::<1, Int>::from_data(places, &self.costs.device());
        let own = |all: Tensor<2>| all.select(0, places.clone());
        let examples: Vec<usize> = left.iter().map(|line| self.first + line).collect();
        let inputs = Inputs { right_sides: self.right_sides.clone().map(own), ..Inputs::default() };
        let pass = self.job.pass(&own(self.costs.clone()), &inputs, Some(&examples))?;
        self.job
            .prepared
            .say("the layer runs some examples on the CPU: single precision does not settle them".into());
        Ok(Some(Rest { places, pass }))
    }
}

impl Rest {
    /// From the gradient in all the lines of their `part`, each one's in its costs and then in its right sides.
    fn backward(&self, gradient: Tensor<2>, part: &Part) -> Vec<f64> {
        let count = self.pass.examples().len();
        let (variables, rows) = (part.job.relaxation.variable_count(), part.job.relaxation.row_count());
        let wanted = Inputs { right_sides: Some([count, rows]), ..Inputs::default() };
        let all = self.pass.backward(gradient.select(0, self.places.clone()), wanted);
        let sides = all.inputs.right_sides.unwrap_or_default();
        let line = |at: usize| [&all.costs[at * variables..][..variables], &sides[at * rows..][..rows]];
        (0..count).flat_map(line).collect::<Vec<_>>().concat()
    }

    /// Puts their `numbers` in their lines of `all`, which the kernels left at 0.
    fn fill(&self, all: Tensor<2>, numbers: Vec<f64>) -> Tensor<2> {
        let lines = lines_like(&all.clone().select(0, self.places.clone()))(numbers);
        all.select_assign(0, self.places.clone(), lines, IndexingUpdateOp::Add)
    }
}

/// Makes `lines` a function of the costs and the right sides, whose gradients `backward` gives side by side.
fn record(
    costs: Tensor<2>,
    right_sides: Option<Tensor<2>>,
    lines: Tensor<2>,
    backward: impl Fn(Tensor<2>) -> Tensor<2> + Send + Sync + 'static,
) -> Tensor<2> {
    let [_, variables] = costs.dims();
    let types = [Some(costs.dtype()), right_sides.as_ref().map(Tensor::dtype)];
    function_of([Some(costs), right_sides], lines, move |gradient, needed| {
        let both = backward(gradient);
        let spans = [0..variables, variables..both.dims()[1]];
        std::array::from_fn(|input| {
            let dtype = types[input].filter(|_| needed[input])?;
            Some(both.clone().narrow(1, spans[input].start, spans[input].len()).cast(dtype))
        })
    })
}
