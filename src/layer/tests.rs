//! The layer on the CPU: against finite differences, and its layers on tensors against their compiled twin.

use burn::tensor::DType;
use upom_core::problem::{Domain, Expression, FormulationBuilder, Relation, Sense, Variable};
use upom_core::relax::Step;
use upom_core::split_seed;

use super::*;
use crate::unfold::{Parameters, cpu, numbers, tensor};

pub const VARIABLES: usize = 17;
const ROWS: usize = 8;
pub const EXAMPLES: usize = 3;

/// Every kind of variable and of row, and an equation twice.
pub fn mixed(sense: Sense) -> Formulation {
    let mut builder = FormulationBuilder::new(sense);
    (0..12).for_each(|i| _ = builder.variable(Variable::binary(format!("b{i}"))));
    let ranges = [(Domain::Integer, -2.0, 5.0), (Domain::Continuous, 0.5, 3.0), (Domain::Spin, -1.0, 1.0)];
    let narrow = [(Domain::Continuous, 0.0, 0.01), (Domain::Continuous, 2.0, 2.0)];
    for (at, (domain, lower, upper)) in ranges.into_iter().chain(narrow).enumerate() {
        builder.variable(Variable::new(format!("r{at}"), domain, lower, upper));
    }
    let weight = |seed, i: usize| (i, 1.0 + (split_seed(seed, i as u64) % 100) as f64 / 25.0);
    builder.row("one", (0..3).map(|i| (i, 2.0)), Relation::Equal, 2.0);
    builder.row("some", (3..7).map(|i| (i, 1.0)), Relation::AtMost, 1.0);
    builder.row("room", (0..VARIABLES).map(|i| weight(1, i)), Relation::AtMost, 24.0);
    builder.row("need", (2..14).map(|i| weight(2, i)), Relation::AtLeast, 14.0);
    builder.row("flow", [(7, 1.0), (12, 1.0), (13, -1.0)], Relation::Equal, 0.5);
    builder.row("flow again", [(7, 300.0), (12, 300.0), (13, -300.0)], Relation::Equal, 150.0);
    builder.row("idle", [(8, 1.0), (9, 2.0)], Relation::AtMost, 9.0);
    builder.row("fixed", [(16, 1.0)], Relation::AtMost, 3.0);
    builder.build().unwrap()
}

pub fn random(seed: u64, count: usize) -> Vec<f64> {
    (0..count as u64).map(|at| (split_seed(seed, at) % 2001) as f64 / 100.0 - 10.0).collect()
}

pub fn costs() -> Vec<f64> {
    random(3, EXAMPLES * VARIABLES)
}

pub fn config(engine: Engine, movable: bool, newton_steps: usize) -> LayerConfig {
    let mut settings = Settings::at(3.0);
    (settings.newton_steps, settings.tolerance) = (newton_steps, 1e-10);
    LayerConfig { settings, movable, engine: Some(engine) }
}

/// What a pass gave, and the gradients of a random sum of it.
#[derive(Debug)]
pub struct Pass {
    pub outputs: Vec<f64>,
    pub gradients: Vec<f64>,
}

/// `inputs` are the costs and, for a movable layer, the moves of its right sides. The redundant equations move together.
pub fn pass(layer: &Layer, inputs: &[f64], device: &Device) -> Pass {
    let lines =
        |numbers: Vec<f64>| tensor(numbers.clone(), [numbers.len() / EXAMPLES, EXAMPLES], device).transpose();
    let leaf = lines(inputs.to_vec()).detach().require_grad();
    let costs = leaf.clone().narrow(1, 0, VARIABLES);
    let (costs, sides) = match layer.config.movable {
        false => (costs, None),
        true => {
            let moves = leaf.clone().narrow(1, VARIABLES, ROWS - 1);
            let parts = vec![
                moves.clone().narrow(1, 0, 5),
                moves.clone().narrow(1, 4, 1) * 300.0,
                moves.narrow(1, 5, 2),
            ];
            (
                costs,
                Some(
                    Tensor::cat(parts, 1)
                        + tensor(layer.prepared.relaxation.right_sides(), [1, ROWS], device),
                ),
            )
        }
    };
    let output = layer.relax(costs, &super::Inputs { right_sides: sides, ..Default::default() }).unwrap();
    assert_eq!(output.converged, layer.config.settings.newton_steps > 0);
    // Only the sum of the redundant equations' multipliers is unique.
    let part = |first, count| output.multipliers.clone().narrow(1, first, count);
    let all = Tensor::cat(
        vec![output.means, part(0, 4), part(4, 1) + part(5, 1) * 300.0, part(6, 2), output.values],
        1,
    );
    let sum = (all.clone() * tensor(random(9, EXAMPLES * (VARIABLES + ROWS)), all.dims(), device)).sum();
    let gradients = numbers(leaf.grad(&sum.backward()).unwrap().transpose());
    Pass { outputs: numbers(all), gradients }
}

pub fn inputs(movable: bool) -> Vec<f64> {
    let moves = random(4, if movable { EXAMPLES * (ROWS - 1) } else { 0 });
    costs().into_iter().chain(moves.into_iter().map(|value| value / 50.0)).collect()
}

#[track_caller]
pub fn assert_close(found: &[f64], wanted: &[f64], tolerance: f64) {
    let size = wanted.iter().map(|value| value.abs()).sum::<f64>() / wanted.len() as f64;
    assert!(size > 1e-3 && found.len() == wanted.len());
    for (at, (found, wanted)) in found.iter().zip(wanted).enumerate() {
        assert!(
            (found - wanted).abs() <= tolerance * (size + wanted.abs()),
            "at {at}, {found} is not {wanted}"
        );
    }
}

#[test]
fn the_layers_on_tensors_leave_the_residuals_of_their_compiled_twin() {
    let device = &cpu().autodiff();
    for sense in [Sense::Min, Sense::Max] {
        let layer = config(Engine::Compiled, false, 0).init(&mixed(sense), device).unwrap();
        let relaxation = &layer.prepared.relaxation;
        let (parts, settings) = (relaxation.parts(), &layer.config.settings);
        for costs in costs().chunks(VARIABLES) {
            let relaxed = relaxation.forward(costs, None, settings, &Default::default()).unwrap();
            let slope = |k: usize| {
                let terms = parts.entries.iter().filter(|entry| entry.0 == k);
                let activity: f64 = terms.map(|&(_, i, value)| value * relaxed.means[i]).sum();
                let pull = settings.beta * relaxed.multipliers[k] * parts.row_scales[k]
                    / (parts.sign * relaxed.scale);
                let [lower, upper] = parts.sides[k].map(|side| pull + side - activity);
                lower.max(0.0) + upper.min(0.0) - pull
            };
            let priced = (0..ROWS).filter(|&k| parts.groups.iter().all(|group| group.row != k));
            let squares: f64 = priced.map(|k| slope(k).powi(2)).sum();
            let loss =
                layer.residual_loss(tensor(costs.to_vec(), [1, VARIABLES], device), settings.steps.len());
            assert_close(&numbers(loss.unwrap()), &[(squares + SETTLED * SETTLED).ln() / 2.0], 1e-7);
        }
    }
}

#[test]
fn the_gradients_in_costs_and_right_sides_are_the_finite_differences() {
    let device = &cpu().autodiff();
    for movable in [false, true] {
        let (layer, inputs) = (
            config(Engine::Compiled, movable, 200).init(&mixed(Sense::Max), device).unwrap(),
            inputs(movable),
        );
        let difference = |at: usize| {
            let [up, down] = [1e-4, -1e-4].map(|step| {
                let mut moved = inputs.clone();
                moved[at] += step;
                let outputs = pass(&layer, &moved, device).outputs;
                outputs
                    .iter()
                    .zip(random(9, outputs.len()))
                    .map(|(output, weight)| output * weight)
                    .sum::<f64>()
            });
            (up - down) / 2e-4
        };
        assert_close(
            &pass(&layer, &inputs, device).gradients,
            &(0..inputs.len()).map(difference).collect::<Vec<_>>(),
            1e-4,
        );
    }
}

/// The gradient of the residual loss through three of four layers, in each parameter that has one.
pub fn step_gradients(device: &Device) -> (Layer, Vec<f64>) {
    let mut config = config(Engine::Tensors, false, 0);
    config.settings.steps = Step::ramp(4, 3.0);
    let layer = config.init(&mixed(Sense::Min), device).unwrap();
    let loss = layer.residual_loss(tensor(costs(), [EXAMPLES, VARIABLES], device), 3).unwrap();
    let gradients = layer.gradients(&loss.backward()).into_iter().flatten().flat_map(numbers).collect();
    (layer, gradients)
}

#[test]
fn the_gradients_in_the_steps_are_the_finite_differences() {
    let (layer, gradients) = step_gradients(&cpu().autodiff());
    let difference = |at: usize| {
        let [up, down] = [1e-6, -1e-6].map(|step| {
            let (mut moved, values) = (layer.valid(), layer.list().into_iter().enumerate());
            moved.set(
                values.map(|(index, parameter)| (index == at).then(|| parameter.value + step)).collect(),
            );
            numbers(moved.residual_loss(tensor(costs(), [EXAMPLES, VARIABLES], &cpu()), 3).unwrap())[0]
        });
        (up - down) / 2e-6
    };
    assert_close(&gradients, &(0..4 * (2 + 3)).map(difference).collect::<Vec<_>>(), 1e-6);
}

#[test]
fn couplings_are_sampled_by_either_engine_and_decisions_are_exact() {
    let mut builder = FormulationBuilder::new(Sense::Max);
    let bits = ["a", "b", "c"].map(|name| builder.variable(Variable::binary(name)));
    builder.objective(Expression::default().with_products([(0, 1, 4.0)]));
    builder.row("", bits.into_iter().zip([2.0, 3.0, 4.0]), Relation::AtMost, 5.0);
    let (model, device) = (builder.build().unwrap(), &cpu().autodiff());
    for engine in [Engine::Tensors, Engine::Compiled] {
        let layer =
            LayerConfig { engine: Some(engine), ..LayerConfig::default() }.init(&model, device).unwrap();
        let profits = tensor(vec![0.5, 0.5, 3.0, 0.5, 0.5, 9.0], [2, 3], device).require_grad();
        layer.forward(profits.clone()).unwrap();
        let means = layer.forward(profits.clone()).unwrap().means;
        let (gradient, means) =
            (profits.grad(&means.clone().narrow(1, 2, 1).sum().backward()).unwrap(), numbers(means));
        assert!(means[1] > means[2] && means[5] > 0.9 && numbers(gradient)[2] > 0.0, "{means:?}");
        assert_eq!(layer.notices().len(), usize::from(engine == Engine::Tensors), "a fall-back is said once");
        assert_eq!(numbers(layer.decide(profits).unwrap()), [1.0, 1.0, 0.0, 0.0, 0.0, 1.0]);
    }
}

#[test]
fn odd_models_and_costs_are_ordinary_and_wrong_ones_are_named() {
    assert_odd_inputs(Engine::Compiled, &cpu().autodiff(), [1e-200, 1e20], 1e-9);
}

/// `sizes` are those of the least and the greatest costs that are tried.
pub fn assert_odd_inputs(engine: Engine, device: &Device, sizes: [f64; 2], tolerance: f64) {
    let model = |rows: &[(Relation, f64)]| {
        let mut builder = FormulationBuilder::new(Sense::Min);
        let bits = ["a", "b", "c"].map(|name| builder.variable(Variable::binary(name)));
        for (&(relation, side), name) in rows.iter().zip(["first", "second"]) {
            builder.row(name, bits.map(|i| (i, 1.0 + i as f64)), relation, side);
        }
        builder.build().unwrap()
    };
    let layer = |rows: &[(Relation, f64)]| config(engine, false, 20).init(&model(rows), device).unwrap();
    let line = |costs: &[f64]| tensor(costs.to_vec(), [1, costs.len()], device).require_grad();
    let zeros = line(&[0.0; 3]);
    let free = layer(&[]).forward(zeros.clone()).unwrap();
    assert_eq!((numbers(free.means.clone()), numbers(free.multipliers)), (vec![0.5; 3], vec![0.0]));
    assert_close(&numbers(zeros.grad(&free.means.sum().backward()).unwrap()), &[-0.75; 3], tolerance);

    let roomy = layer(&[(Relation::AtLeast, 2.0)]);
    let [tiny, huge] = sizes.map(|size| roomy.forward(line(&[size, 3.0 * size, 2.0 * size])).unwrap());
    assert_close(&numbers(tiny.means), &numbers(huge.means), 10.0 * tolerance);
    let no_costs = roomy.loss_of(Loss::SpoPlus, line(&[1.0; 3]), &Truth::default());
    assert!(no_costs.unwrap_err().to_string().contains("true costs are missing"));
    let not_finite = roomy.loss(line(&[1.0; 3]), line(&[1.0, f64::NEG_INFINITY, 1.0]));
    assert!(not_finite.unwrap_err().to_string().contains("true cost 1 is -inf"));
    for (result, words) in [
        (roomy.forward(line(&[1.0, f64::NAN, 1.0])), "example 0: cost 1 is NaN"),
        (roomy.forward(line(&[1.0; 4])), "shape [1, 3], not [1, 4]"),
        (roomy.forward_with(line(&[1.0; 3]), line(&[1.0])), "movable"),
        (layer(&[(Relation::AtLeast, 4.0), (Relation::AtMost, 3.0)]).forward(line(&[1.0; 3])), "'first'"),
    ] {
        let message = result.unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn a_loss_that_has_not_converged_says_so_once() {
    let device = &cpu().autodiff();
    let lines = |seed| tensor(random(seed, EXAMPLES * VARIABLES), [EXAMPLES, VARIABLES], device);
    for (newton_steps, count) in [(0, 1), (200, 0)] {
        let layer = config(Engine::Compiled, false, newton_steps).init(&mixed(Sense::Max), device).unwrap();
        (0..2).for_each(|_| _ = layer.loss(lines(1), lines(2)).unwrap());
        let notices = layer.notices();
        assert_eq!(notices.iter().filter(|notice| notice.contains("loss has not converged")).count(), count);
    }
}

#[test]
fn a_decision_is_returned_as_it_was_checked() {
    assert_decisions_are_exact(&cpu().autodiff());
}

pub fn assert_decisions_are_exact(device: &Device) {
    for (domain, upper, side, wanted, dtype) in [
        (Domain::Continuous, 1e3, 2000.0, 2000.0 / 3.0, DType::F64),
        (Domain::Integer, 1e9, 3.0 * 16_777_219.0, 16_777_219.0, DType::F64),
        (Domain::Integer, 2e3, 3009.0, 1003.0, DType::F32),
    ] {
        let mut builder = FormulationBuilder::new(Sense::Max);
        let x = builder.variable(Variable::new("x", domain, 0.0, upper));
        builder.row("room", [(x, 3.0)], Relation::AtMost, side);
        let layer = Layer::new(&builder.build().unwrap(), device).unwrap();
        let decision = layer.decide(tensor(vec![1.0], [1, 1], device).cast(DType::F32)).unwrap();
        assert_eq!(decision.dtype(), dtype);
        assert_close(&numbers(decision), &[wanted], 1e-12);
    }
}

/// Four continuous shares that sum to 1, of which the first two make at least 0.4, under these `products`.
fn shares(products: &[(usize, usize, f64)], device: &Device) -> Layer {
    let mut builder = FormulationBuilder::new(Sense::Min);
    (0..4).for_each(|_| _ = builder.variable(Variable::continuous("", 0.0, 1.0)));
    builder.row("all", (0..4).map(|i| (i, 1.0)), Relation::Equal, 1.0);
    builder.row("first", [(0, 1.0), (1, 1.0)], Relation::AtLeast, 0.4);
    builder.objective(Expression::default().with_products(products.iter().copied()));
    LayerConfig { movable: true, ..LayerConfig::default() }.init(&builder.build().unwrap(), device).unwrap()
}

fn doubles<const D: usize>(numbers: &[f64], shape: [usize; D], device: &Device) -> Tensor<D> {
    Tensor::from_data(burn::tensor::TensorData::new(numbers.to_vec(), shape), (device, DType::F64))
}

#[test]
fn a_projection_is_the_minimiser_of_the_squared_distance() {
    let device = &crate::backend::Backend::ndarray().device();
    let points = doubles(&[-0.5, 0.1, 0.8, 0.6], [1, 4], device);
    let layer = shares(&[0, 1, 2, 3].map(|i| (i, i, 1.0)), device);
    let projected = layer.project(points.clone(), &Inputs::default()).unwrap();
    let costs = points * -2.0;
    for found in [projected, layer.forward(costs.clone()).unwrap().means, layer.decide(costs).unwrap()] {
        let found = crate::unfold::numbers(found);
        assert!(
            found.iter().zip([0.0, 0.4, 0.4, 0.2]).all(|(found, right)| (found - right).abs() < 1e-9),
            "{found:?}"
        );
    }
}

#[test]
fn each_input_has_its_gradient_and_an_infeasible_example_none() {
    let device = &crate::backend::Backend::ndarray().device();
    let layer = shares(&[], device);
    let identity = (0..16).map(|at| if at % 5 == 0 { 1.0 } else { 0.1 });
    let mut numbers =
        vec![0.5, 0.4, -0.9, 0.1, 1.0, 0.4, 1.0, 5.0, 1.0, 1.1, 0.9, 1.0, 1.0, 1.2, 0.9, 0.9, 0.45, 0.9];
    numbers.extend(identity);
    let score = |all: Tensor<1>| {
        let part = |first: usize, count: usize| all.clone().narrow(0, first, count);
        let inputs = Inputs {
            right_sides: Some(part(4, 4).reshape([2, 2])),
            coefficients: Some(part(8, 6).reshape([1, 1, 6])),
            upper: Some(part(14, 4).reshape([1, 4])),
            quadratic: Some(part(18, 16).reshape([1, 4, 4])),
            ..Inputs::default()
        };
        let output = layer.relax(part(0, 4).reshape([1, 4]).repeat_dim(0, 2), &inputs).unwrap();
        assert!(output.residuals[0] < 1e-9 && output.residuals[1].is_infinite());
        output.means.square().sum() + output.values.sum()
    };
    let all = doubles(&numbers, [34], device).require_grad();
    let gradient = crate::unfold::numbers(all.grad(&score(all.clone()).backward()).unwrap());
    for (at, slope) in gradient.into_iter().enumerate() {
        let [down, up] = [-1e-5, 1e-5].map(|step| {
            let mut moved = numbers.clone();
            moved[at] += step;
            score(doubles(&moved, [34], device)).into_scalar::<f64>()
        });
        assert!((slope - (up - down) / 2e-5).abs() < 1e-4, "number {at}");
    }
}

#[test]
fn samples_keep_the_rows_and_have_the_gradient_of_the_means() {
    let device = &crate::backend::Backend::ndarray().device();
    let mut builder = FormulationBuilder::new(Sense::Max);
    (0..5).for_each(|_| _ = builder.variable(Variable::binary("")));
    builder.row("two", (0..5).map(|i| (i, 1.0)), Relation::Equal, 2.0);
    let layer = Layer::new(&builder.build().unwrap(), device).unwrap();
    let costs = doubles(&[1.0, 1.02, 0.98, 1.01, 0.0], [1, 5], device).require_grad();
    let samples = layer.sample(costs.clone(), 1600, 7, &Inputs::default()).unwrap();
    assert_eq!(crate::unfold::numbers(samples.clone().sum_dim(2)), [2.0; 1600]);
    let both = [samples.mean_dim(1).squeeze_dim::<2>(1), layer.forward(costs.clone()).unwrap().means];
    let distance = |[a, b]: [Tensor<2>; 2]| (a - b).abs().max().into_scalar::<f64>();
    assert!(distance(both.clone()) < 4.0 * 0.5 / 40.0);
    assert!(distance(both.map(|means| costs.grad(&means.narrow(1, 0, 1).sum().backward()).unwrap())) < 1e-9);
}
