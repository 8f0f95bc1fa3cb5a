//! Holds each kernel against the CPU, at sizes past 65,535 too.

use std::sync::Arc;

use upom::Result;
use upom::burn::tensor::{Device, Tensor};
use upom::generate::Series;
use upom::layer::{Inputs, Layer};
use upom::problem::{Formulation, Problem, ProblemBuilder, Relation, Sense};
use upom::sampler::{Enumeration, NativeSampler, Units};
use upom::train::Backend;
use upom::unfold::{Batch, Sampling, State};

use crate::models::{CAPACITIES, FAMILIES, random, uniform};
use crate::{guide, verdict};

/// More than a software driver's loops, and than WebGPU's workgroups in a line.
const LARGE: usize = 70_000;
/// The copies of an instance, whose spread gives the standard error.
const COPIES: usize = 24;
const GUIDE_UPDATES: usize = 3;
const MOST_STANDARD_ERRORS: f64 = 5.0;
/// The share of the outputs' norm, and of the gradients', by which the layer may differ.
const LAYER_TOLERANCES: [f64; 2] = [1e-3, 5e-3];

pub fn check(gpu: &Backend) -> Result<bool> {
    let mut is_right = true;
    for (name, variables, is_coupled, penalty, sweeps) in [
        ("independent bits", 12, false, None, 4000),
        ("independent bits", LARGE, false, None, 8),
        ("coupled bits", 12, true, None, 4000),
        ("bits under a penalty", 12, false, Some(0.5), 4000),
        ("bits under a penalty", LARGE, false, Some(1e-6), 8),
    ] {
        let errors = standard_errors(gpu, &problem(variables, is_coupled)?, penalty, sweeps)?;
        let finding = format!("the sampler, {variables} {name}: within {errors:.1} standard errors");
        is_right &= verdict(errors <= MOST_STANDARD_ERRORS, finding);
    }
    let ordinary = FAMILIES.map(|family| (family, 200, 8, false));
    let [knapsack, _, assignment, _, _, squares, _] = FAMILIES;
    let large = [knapsack, assignment, squares].map(|family| (family, LARGE, 1, false));
    let with_inputs = (("an example's own coefficients, bounds and products", squares.1), 100, 8, true);
    for ((name, family), variables, examples, has_inputs) in
        ordinary.into_iter().chain(large).chain([with_inputs])
    {
        let model = &family(variables)?;
        let (found, notices) = layer_pass(model, examples, has_inputs, &gpu.device())?;
        let (wanted, _) = layer_pass(model, examples, has_inputs, &Backend::ndarray().device())?;
        let [outputs, gradients] = [0, 1].map(|part| distance(&found[part], &wanted[part]));
        let finding = format!(
            "the layer, {name} of {} variables: outputs off by {outputs:.0e}, and gradients by {gradients:.0e}",
            model.variables().len()
        );
        is_right &= verdict(
            outputs <= LAYER_TOLERANCES[0] && gradients <= LAYER_TOLERANCES[1] && notices.is_empty(),
            finding,
        );
    }
    for (series, size) in [(Series::Commitment, 2000), (Series::Deliveries, 3 * LARGE)] {
        let losses = |backend: &Backend| {
            let mut updates = 0..GUIDE_UPDATES;
            guide::train(&guide::batch(series, size, 1, backend)?, backend, || updates.next().is_some())
        };
        let (found, wanted) = (losses(gpu)?, losses(&Backend::ndarray())?);
        let off = distance(&found, &wanted);
        let finding =
            format!("the guide, {size} non-zeros: the losses of its first updates off by {off:.0e}");
        is_right &= verdict(off <= LAYER_TOLERANCES[0] && wanted[GUIDE_UPDATES - 1] < wanted[0], finding);
    }
    Ok(is_right)
}

fn problem(variables: usize, is_coupled: bool) -> Result<Problem> {
    let mut builder =
        ProblemBuilder::new(Sense::Max, Vec::from_iter((0..variables).map(|i| 2.0 * uniform(0, i))));
    for i in (1..variables).filter(|_| is_coupled) {
        builder.quadratic(i - 1, i, uniform(1, i) - 0.5);
    }
    for (seed, relation) in [(2, Relation::AtMost), (3, Relation::Equal)] {
        builder.row(
            "",
            (0..variables).map(|i| (i, 0.5 + uniform(seed, i))),
            relation,
            0.4 * variables as f64,
        );
    }
    builder.build()
}

/// How far the mean residuals, and their gradient in the multipliers, are from the CPU's at worst. The CPU enumerates
/// a small problem, and samples a large one.
fn standard_errors(gpu: &Backend, problem: &Problem, penalty: Option<f64>, sweeps: usize) -> Result<f64> {
    let mut settings = NativeSampler::default();
    settings.sweeps = sweeps;
    settings.kept_samples = sweeps;
    let estimates = |backend: &Backend, is_exact: bool| -> Result<[Vec<f64>; 2]> {
        let batch = Batch::of(vec![problem.clone(); COPIES], Units::Original, &backend.device())?;
        let mut sampling = match is_exact {
            true => Sampling::new(Arc::new(Enumeration), &batch, 0),
            false => backend.sampling(&settings, &batch, 0),
        }?;
        let mut state = State::uniform(&batch, -0.5, 0.9);
        state.multipliers = state.multipliers.require_grad();
        state.penalty = penalty.map(|penalty| batch.per_instance(|_| penalty));
        // The first call brings the chains to equilibrium.
        sampling.draw(&state)?;
        let means = sampling.draw(&state)?.mean_residuals();
        let gradient = state.multipliers.grad(&means.backward()).expect("the op has one");
        Ok([means, gradient].map(numbers))
    };
    let found = estimates(gpu, false)?;
    let wanted = estimates(&Backend::ndarray(), problem.linear().len() < LARGE)?;
    let rows = problem.rows().len();
    let errors = (0..2 * rows).map(|place| {
        let [(found, spread), (wanted, other)] = [&found, &wanted]
            .map(|all| mean_and_its_variance(all[place / rows][place % rows..].iter().step_by(rows)));
        (found - wanted).abs() / (spread + other).sqrt()
    });
    // The sign of a NaN is not set, and it must count as the worst.
    Ok(errors.map(f64::abs).max_by(f64::total_cmp).unwrap_or(f64::NAN))
}

fn mean_and_its_variance<'a>(estimates: impl Iterator<Item = &'a f64> + Clone) -> (f64, f64) {
    let count = COPIES as f64;
    let mean = estimates.clone().sum::<f64>() / count;
    (mean, estimates.map(|one| (one - mean).powi(2)).sum::<f64>() / (count * (count - 1.0)))
}

/// The means, and the gradient of a random sum of them; and what the layer had to say.
fn layer_pass(
    model: &Formulation,
    examples: usize,
    has_inputs: bool,
    device: &Device,
) -> Result<([Vec<f64>; 2], Vec<String>)> {
    let layer = Layer::new(model, device)?;
    let shape @ [_, count] = [examples, model.variables().len()];
    // All inputs follow from the costs, so that one gradient has a part of each.
    let costs = random(0, shape, device).require_grad();
    let inputs = || {
        let [lines, columns] = [1, 2].map(|dim| costs.clone().unsqueeze_dim::<3>(dim));
        let weights =
            random(2, [examples * CAPACITIES, count], device).reshape([examples, CAPACITIES, count]);
        let squares = Tensor::<2>::eye(count, device).unsqueeze_dim(0);
        Inputs {
            coefficients: Some(weights * 3.0 + lines.clone()),
            upper: Some(costs.clone() + 0.2),
            quadratic: Some((columns.matmul(lines) / count as f64 + squares) * -0.1),
            ..Inputs::default()
        }
    };
    let means = layer.relax(costs.clone(), &has_inputs.then(inputs).unwrap_or_default())?.means;
    let gradient =
        costs.grad(&(means.clone() * random(1, shape, device)).backward()).expect("the layer has one");
    Ok(([means, gradient].map(numbers), layer.notices()))
}

fn numbers(tensor: Tensor<2>) -> Vec<f64> {
    tensor.into_data().iter().collect()
}

fn distance(found: &[f64], wanted: &[f64]) -> f64 {
    let squares: f64 = found.iter().zip(wanted).map(|(found, wanted)| (found - wanted).powi(2)).sum();
    (squares / wanted.iter().map(|value| value * value).sum::<f64>()).sqrt()
}
