//! The compiled relaxation and its losses, as autodiff ops.

use std::sync::Arc;

use burn::tensor::{Tensor, TensorData};
use upom_core::Result;
use upom_core::relax::{self, BatchGradients, Examples, Loss, Relaxation, Relaxed, Settings, Upstream};
use upom_core::solver::Stop;

use super::inputs::{Checked, Numbers};
use super::{Lines, Prepared, Truth};
use crate::unfold::{function_of, function_of_one, numbers, try_numbers};

/// What the compiled code is to do.
#[derive(Clone)]
pub(super) struct Job {
    pub prepared: Arc<Prepared>,
    pub relaxation: Arc<Relaxation>,
    pub settings: Settings,
    /// Whether an infeasible example is marked, and is no error.
    pub marks_conflicts: bool,
}

/// Some examples of a batch, relaxed on this process's threads in double precision.
pub(super) struct Pass {
    job: Job,
    pass: relax::Pass,
}

impl Job {
    /// An error calls the examples by their `numbers`, if they are given.
    pub fn pass(&self, costs: &Tensor<2>, inputs: &Checked, numbers: Option<&[usize]>) -> Result<Pass> {
        let read = Numbers::read(costs, inputs)?;
        let mut batch = read.batch();
        (batch.marks_conflicts, batch.numbers) = (self.marks_conflicts, numbers);
        Ok(Pass {
            pass: self.relaxation.forward_batch(&batch, &self.settings, &Stop::default())?,
            job: self.clone(),
        })
    }

    pub fn forward(&self, costs: Tensor<2>, inputs: Checked) -> Result<Lines> {
        let pass = self.pass(&costs, &inputs, None)?;
        let examples = pass.examples();
        let residuals = examples.iter().map(|relaxed| relaxed.residual).collect();
        let converged = examples.iter().all(|relaxed| relaxed.converged);
        let standard_errors = examples.iter().flat_map(Relaxed::standard_errors).collect();
        let lines = lines_like(&costs)(pass.lines());
        // An op has few inputs, so all that need a gradient go into it as one line.
        let needed = inputs.into_array().map(|tensor| tensor.filter(Tensor::is_autodiff));
        let wanted = Checked::from(needed.clone()).map(Tensor::dims);
        let flat = |tensor: Tensor<2>| {
            let [lines, width] = tensor.dims();
            tensor.cast(costs.dtype()).reshape([1, lines * width])
        };
        let others: Vec<_> = needed.into_iter().flatten().map(flat).collect();
        let others = (!others.is_empty()).then(|| Tensor::cat(others, 1));
        let as_costs = lines_like(&costs);
        let as_line = lines_like(&costs.clone().narrow(0, 0, 1));
        let lines = function_of([Some(costs), others], lines, move |gradient, needed| {
            let BatchGradients { costs, inputs, .. } = pass.backward(gradient, wanted);
            let others = inputs.into_array().into_iter().flatten().collect::<Vec<_>>().concat();
            [needed[0].then(|| as_costs(costs)), needed[1].then(|| as_line(others))]
        });
        Ok(Lines { lines, residuals, converged, standard_errors })
    }

    /// Each example's loss, and the worst residual behind them.
    pub fn losses(
        &self,
        kind: Loss,
        predicted: Tensor<2>,
        truth: &Truth,
        inputs: &Checked,
    ) -> Result<(Tensor<2>, f64)> {
        let [costs, solutions] = truth.parts();
        let costs = costs.map(try_numbers).transpose()?;
        let solutions = solutions.map(try_numbers).transpose()?;
        let read = Numbers::read(&predicted, inputs)?;
        let examples =
            Examples { predicted: read.batch(), costs: costs.as_deref(), solutions: solutions.as_deref() };
        let losses = self.relaxation.loss(kind, examples, &self.settings, &Stop::default())?;
        let residual = losses.iter().map(|loss| loss.residual).fold(0.0, f64::max);
        let lines = lines_like(&predicted);
        let values = lines(losses.iter().map(|loss| loss.value).collect());
        let slopes = lines(losses.into_iter().map(|loss| loss.gradient).collect::<Vec<_>>().concat());
        Ok((function_of_one(predicted, values, move |gradient| slopes.clone() * gradient), residual))
    }
}

impl Pass {
    pub fn examples(&self) -> &[Relaxed] {
        &self.pass.examples
    }

    /// Each example's means, multipliers and value.
    pub fn lines(&self) -> Vec<f64> {
        let parts = self
            .examples()
            .iter()
            .flat_map(|one| [&one.means[..], &one.multipliers, std::slice::from_ref(&one.value)]);
        parts.collect::<Vec<_>>().concat()
    }

    /// From the gradient in those lines, those in the costs and in the inputs whose shapes are `wanted`.
    pub fn backward(&self, gradient: Tensor<2>, wanted: relax::Inputs<[usize; 2]>) -> BatchGradients {
        let Job { prepared, relaxation, .. } = &self.job;
        let [_, width] = gradient.dims();
        let gradient = numbers(gradient);
        let upstream = |line| {
            let (means, rest) = <[f64]>::split_at(line, relaxation.variable_count());
            let (multipliers, value) = rest.split_at(relaxation.row_count());
            Upstream { means, multipliers: Some(multipliers), value: value[0] }
        };
        let upstream: Vec<_> = gradient.chunks(width).map(upstream).enumerate().collect();
        let all = relaxation
            .backward_batch(&self.pass, &upstream, wanted)
            .expect("the sizes are the forward pass's");
        if all.rough > 0 {
            prepared.say("a gradient has not converged, and is rough. A smaller beta makes it exact".into());
        }
        all
    }
}

/// Makes tensors without autodiff that have the device, the precision and the number of lines of `other`.
pub(super) fn lines_like(other: &Tensor<2>) -> impl Fn(Vec<f64>) -> Tensor<2> + use<> {
    let (lines, device, dtype) = (other.dims()[0], other.device().inner(), other.dtype());
    move |numbers| {
        let shape = [lines, numbers.len() / lines];
        Tensor::from_data(TensorData::new(numbers, shape), (&device, dtype))
    }
}
