//! The compiled relaxation as an autodiff op.

use std::sync::Arc;

use burn::tensor::{Tensor, TensorData};
use upom_core::relax::{Gradients, Relaxed, Settings, Upstream};
use upom_core::{Result, Stop};

use super::{Output, Prepared};
use crate::unfold::{function_of, numbers, try_numbers};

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
    let (examples, padded_rows) = (batch.len(), rows.max(1));
    let (width, options) = (variables + padded_rows + 1, (costs.device().inner(), costs.dtype()));
    let lines = move |numbers: Vec<f64>| {
        let shape = [examples, numbers.len() / examples];
        Tensor::from_data(TensorData::new(numbers, shape), (&options.0, options.1))
    };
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
