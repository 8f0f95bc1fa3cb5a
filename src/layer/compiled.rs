//! The compiled relaxation and its losses, as autodiff ops.

use std::sync::Arc;

use burn::tensor::{Tensor, TensorData};
use upom_core::Result;
use upom_core::relax::{Examples, Gradients, Loss, Relaxed, Settings, Upstream};
use upom_core::solver::Stop;

use super::{Output, Prepared, Truth};
use crate::unfold::{function_of, function_of_one, numbers, try_numbers};

/// Relaxes each example on this process's threads, in double precision.
pub(super) fn forward(
    prepared: &Arc<Prepared>,
    costs: Tensor<2>,
    right_sides: Option<Tensor<2>>,
    settings: &Settings,
) -> Result<Output> {
    let relaxation = &prepared.relaxation;
    let (variables, rows) = (relaxation.variable_count(), relaxation.row_count());
    let sides = right_sides.clone().map(try_numbers).transpose()?;
    let batch = relaxation.forward_batch(
        &try_numbers(costs.clone())?,
        sides.as_deref(),
        settings,
        &Stop::default(),
    )?;
    let residuals = batch.iter().map(|relaxed| relaxed.residual).collect();
    let converged = batch.iter().all(|relaxed| relaxed.converged);

    // An op has one output, so each example's three stand in one line.
    let padded_rows = rows.max(1);
    let (width, lines) = (variables + padded_rows + 1, lines_like(&costs));
    let line =
        |one: &Relaxed| [&one.means, &one.multipliers, &[0.0][..padded_rows - rows], &[one.value]].concat();
    let (value, prepared) = (lines(batch.iter().map(line).collect::<Vec<_>>().concat()), prepared.clone());
    let inputs = [costs, right_sides.unwrap_or_else(|| value.clone())];
    let all = function_of(inputs, value, move |gradient| {
        let gradient = numbers(gradient);
        let upstream = |example: usize| {
            let (means, rest) = gradient[example * width..][..width].split_at(variables);
            Upstream { means, multipliers: Some(&rest[..rows]), value: rest[padded_rows] }
        };
        let all =
            prepared.relaxation.backward_batch(&batch, upstream).expect("the sizes are the forward pass's");
        let part = |of: fn(&Gradients) -> &[f64]| lines(all.iter().map(of).collect::<Vec<_>>().concat());
        [Some(part(|one| &one.costs)), sides.is_some().then(|| part(|one| &one.right_sides))]
    });
    let [means, multipliers, values] = [(0, variables), (variables, padded_rows), (width - 1, 1)]
        .map(|(first, count)| all.clone().narrow(1, first, count));
    Ok(Output { means, multipliers, values, residuals, converged })
}

/// The loss of each example: `[examples, 1]`.
pub(super) fn losses(
    prepared: &Prepared,
    kind: Loss,
    predicted: Tensor<2>,
    truth: &Truth,
    settings: &Settings,
) -> Result<Tensor<2>> {
    let [costs, solutions, sides] = truth.parts().map(|part| part.map(try_numbers).transpose());
    let (costs, solutions, sides) = (costs?, solutions?, sides?);
    let examples = Examples {
        predicted: &try_numbers(predicted.clone())?,
        costs: costs.as_deref(),
        solutions: solutions.as_deref(),
        right_sides: sides.as_deref(),
    };
    let (losses, lines) =
        (prepared.relaxation.loss(kind, examples, settings, &Stop::default())?, lines_like(&predicted));
    let values = lines(losses.iter().map(|loss| loss.value).collect());
    let slopes = lines(losses.into_iter().map(|loss| loss.gradient).collect::<Vec<_>>().concat());
    Ok(function_of_one(predicted, values, move |gradient| slopes.clone() * gradient))
}

/// Makes tensors without autodiff that have the device, the precision and the number of lines of `other`.
pub(super) fn lines_like(other: &Tensor<2>) -> impl Fn(Vec<f64>) -> Tensor<2> + use<> {
    let (lines, device, dtype) = (other.dims()[0], other.device().inner(), other.dtype());
    move |numbers| {
        let shape = [lines, numbers.len() / lines];
        Tensor::from_data(TensorData::new(numbers, shape), (&device, dtype))
    }
}
