//! The compiled relaxation and its losses, as autodiff ops.

use std::sync::Arc;

use burn::tensor::{Tensor, TensorData};
use rayon::prelude::*;
use upom_core::relax::{Examples, Loss, Relaxed, Settings, Upstream};
use upom_core::solver::Stop;
use upom_core::{Error, Result};

use super::{Lines, Prepared, Truth};
use crate::unfold::{function_of, function_of_one, long_sum, numbers, try_numbers};

/// Some examples of a batch, relaxed on this process's threads in double precision.
pub(super) struct Pass {
    prepared: Arc<Prepared>,
    pub batch: Vec<Relaxed>,
}

impl Pass {
    /// The tensors have a line for each of the `examples`, by whose numbers an error names them.
    pub fn new(
        prepared: &Arc<Prepared>,
        examples: &[usize],
        costs: Tensor<2>,
        right_sides: Option<Tensor<2>>,
        settings: &Settings,
    ) -> Result<Self> {
        let relaxation = &prepared.relaxation;
        let rows = relaxation.row_count();
        let sides = right_sides.map(try_numbers).transpose()?;
        let costs = try_numbers(costs)?;
        let forward = |(line, costs): (usize, &[f64])| {
            let sides = sides.as_ref().map(|sides| &sides[line * rows..][..rows]);
            let numbered = |error: Error| error.within(format!("example {}", examples[line]));
            relaxation.forward(costs, sides, settings, &Stop::default()).map_err(numbered)
        };
        let batch: Vec<_> = costs.par_chunks(relaxation.variable_count()).enumerate().map(forward).collect();
        Ok(Self { prepared: prepared.clone(), batch: batch.into_iter().collect::<Result<_>>()? })
    }

    /// Each example's means, multipliers and value.
    pub fn lines(&self) -> Vec<f64> {
        let parts = self
            .batch
            .iter()
            .flat_map(|one| [&one.means[..], &one.multipliers, std::slice::from_ref(&one.value)]);
        parts.collect::<Vec<_>>().concat()
    }

    /// From the gradient in those lines, each example's in its costs and then in its right sides.
    pub fn backward(&self, gradient: Tensor<2>) -> Vec<f64> {
        let relaxation = &self.prepared.relaxation;
        let [_, width] = gradient.dims();
        let gradient = numbers(gradient);
        let upstream = |example: usize| {
            let (means, rest) = gradient[example * width..][..width].split_at(relaxation.variable_count());
            let (multipliers, value) = rest.split_at(relaxation.row_count());
            Upstream { means, multipliers: Some(multipliers), value: value[0] }
        };
        let all = relaxation.backward_batch(&self.batch, upstream).expect("the sizes are the forward pass's");
        if !all.iter().all(|one| one.converged) {
            self.prepared
                .say("a gradient has not converged, and is rough. A smaller beta makes it exact".into());
        }
        all.iter().flat_map(|one| [&one.costs[..], &one.right_sides]).collect::<Vec<_>>().concat()
    }
}

pub(super) fn forward(
    prepared: &Arc<Prepared>,
    costs: Tensor<2>,
    right_sides: Option<Tensor<2>>,
    settings: &Settings,
) -> Result<Lines> {
    let examples = Vec::from_iter(0..costs.dims()[0]);
    let pass = Pass::new(prepared, &examples, costs.clone(), right_sides.clone(), settings)?;
    let residuals = pass.batch.iter().map(|relaxed| relaxed.residual).collect();
    let converged = pass.batch.iter().all(|relaxed| relaxed.converged);
    let lines = lines_like(&costs);
    let lines =
        record(costs, right_sides, lines(pass.lines()), move |gradient| lines(pass.backward(gradient)));
    Ok(Lines { lines, residuals, converged })
}

/// Makes `lines` a function of the costs and the right sides, whose gradients `backward` gives side by side.
pub(super) fn record(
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

/// The mean loss, and the worst residual behind it.
pub(super) fn loss(
    prepared: &Prepared,
    kind: Loss,
    predicted: Tensor<2>,
    truth: &Truth,
    settings: &Settings,
) -> Result<(Tensor<1>, f64)> {
    let [costs, solutions, sides] = truth.parts().map(|part| part.map(try_numbers).transpose());
    let (costs, solutions, sides) = (costs?, solutions?, sides?);
    let examples = Examples {
        predicted: &try_numbers(predicted.clone())?,
        costs: costs.as_deref(),
        solutions: solutions.as_deref(),
        right_sides: sides.as_deref(),
    };
    let losses = prepared.relaxation.loss(kind, examples, settings, &Stop::default())?;
    let residual = losses.iter().map(|loss| loss.residual).fold(0.0, f64::max);
    let lines = lines_like(&predicted);
    let values = lines(losses.iter().map(|loss| loss.value).collect());
    let slopes = lines(losses.into_iter().map(|loss| loss.gradient).collect::<Vec<_>>().concat());
    Ok((long_mean(function_of_one(predicted, values, move |gradient| slopes.clone() * gradient)), residual))
}

/// The mean of `[examples, 1]`.
pub(super) fn long_mean(values: Tensor<2>) -> Tensor<1> {
    let [examples, _] = values.dims();
    long_sum(values / examples as f64, 0).squeeze_dim(1)
}

/// Makes tensors without autodiff that have the device, the precision and the number of lines of `other`.
pub(super) fn lines_like(other: &Tensor<2>) -> impl Fn(Vec<f64>) -> Tensor<2> + use<> {
    let (lines, device, dtype) = (other.dims()[0], other.device().inner(), other.dtype());
    move |numbers| {
        let shape = [lines, numbers.len() / lines];
        Tensor::from_data(TensorData::new(numbers, shape), (&device, dtype))
    }
}
