//! Convex objectives and each example's own inputs on the device, against the compiled twin.

use burn::tensor::{Device, Tensor};
use upom_core::problem::{Domain, Expression, Formulation, FormulationBuilder, Relation, Sense, Variable};

use crate::gpu::tests::{Traffic, devices};
use crate::layer::tests::{assert_close, random};
use crate::layer::{Inputs, Layer, LayerConfig, Loss, Truth};
use crate::unfold::{numbers, tensor};

const COUNT: usize = 12;
const ROWS: usize = 4;
const BATCH: usize = 6;
const ON_CPU: [&str; 1] = ["the layer runs some examples on the CPU: the kernels do not settle them"];

fn has_term(row: usize, variable: usize) -> bool {
    !(row + variable).is_multiple_of(3)
}

fn coefficient(row: usize, variable: usize) -> f64 {
    f64::from(has_term(row, variable)) * (1.0 + ((7 * row + 3 * variable) % 5) as f64)
}

/// The first `wholes` variables are bits and integers. The others have squares if `width` is 1, and are coupled if it is 2.
fn model(sense: Sense, wholes: usize, width: usize) -> Formulation {
    let mut builder = FormulationBuilder::new(sense);
    for i in 0..COUNT {
        let domain = if i < wholes { Domain::Integer } else { Domain::Continuous };
        builder.variable(Variable::new(format!("x{i}"), domain, 0.0, (1 + i % 2) as f64));
    }
    let relations = [Relation::AtMost, Relation::AtLeast, Relation::Equal, Relation::AtMost];
    for (k, (relation, side)) in relations.into_iter().zip([14.0, 16.0, 15.0, 40.0]).enumerate() {
        let terms = (0..COUNT).filter(|&i| has_term(k, i)).map(|i| (i, coefficient(k, i)));
        builder.row(format!("r{k}"), terms, relation, side);
    }
    let pairs = (wholes..COUNT).flat_map(|i| (i..COUNT.min(i + width)).map(move |j| (i, j)));
    let products = pairs.map(|(i, j)| (i, j, sense.sign() * if i == j { 4.0 } else { 3.0 }));
    builder.objective(Expression::default().with_products(products));
    builder.build().unwrap()
}

fn layer(model: &Formulation, device: &Device) -> Layer {
    let mut config = LayerConfig { movable: true, ..LayerConfig::default() };
    config.settings = config.settings.with_beta(3.0);
    config.init(model, device).unwrap()
}

/// So many lines of `around` each place, moved by up to its `share` and by up to `amount`.
fn leaf(
    seed: u64,
    shape: [usize; 2],
    around: impl Fn(usize) -> f64,
    [share, amount]: [f64; 2],
    device: &Device,
) -> Tensor<2> {
    let noise = random(seed, shape[0] * shape[1]).into_iter().enumerate();
    let values =
        noise.map(|(at, noise)| around(at % shape[1]) * (1.0 + 0.1 * share * noise) + 0.1 * amount * noise);
    tensor(values.collect(), shape, device).require_grad()
}

fn costs(seed: u64, device: &Device) -> Tensor<2> {
    leaf(seed, [BATCH, COUNT], |_| 0.0, [0.0, 10.0], device)
}

/// Sides, coefficients, lower and upper bounds, and products among the variables from `wholes` on if that is given.
fn leaves(lines: usize, is_whole: bool, products: Option<(Sense, usize)>, device: &Device) -> Vec<Tensor<2>> {
    let cells = (0..ROWS * COUNT).map(|at| coefficient(at / COUNT, at % COUNT));
    let terms: Vec<f64> = cells.filter(|&value| is_whole || value != 0.0).collect();
    let quadratic = products.map(|(sense, wholes)| {
        let product = |at: usize| {
            let [i, j] = [at / COUNT, at % COUNT];
            f64::from(i.min(j) >= wholes) * sense.sign() * if i == j { 4.0 } else { 0.3 }
        };
        leaf(5, [lines, COUNT * COUNT], product, [0.5, 0.0], device)
    });
    let others = [
        leaf(1, [BATCH, ROWS], |k| [14.0, 16.0, 15.0, 40.0][k], [0.05, 0.0], device),
        leaf(2, [lines, terms.len()], |at| terms[at], [0.2, 0.0], device),
        leaf(3, [lines, COUNT], |_| 0.0, [0.0, 0.1], device),
        leaf(4, [BATCH, COUNT], |i| (1 + i % 2) as f64, [0.1, 0.0], device),
    ];
    others.into_iter().chain(quadratic).collect()
}

fn inputs(leaves: &[Tensor<2>]) -> Inputs {
    let in_rows = |at: usize, height: usize| {
        leaves.get(at).map(|own| {
            let [lines, width] = own.dims();
            let height = if width == height * COUNT { height } else { 1 };
            own.clone().reshape([lines, height, width / height])
        })
    };
    Inputs {
        right_sides: leaves.first().cloned(),
        coefficients: in_rows(1, ROWS),
        lower: leaves.get(2).cloned(),
        upper: leaves.get(3).cloned(),
        quadratic: in_rows(4, COUNT),
        start: None,
    }
}

/// The outputs, and the gradients of a random sum of them in the costs and in each leaf.
fn outputs_and_gradients(outputs: Tensor<2>, costs: &Tensor<2>, leaves: &[Tensor<2>]) -> Vec<Vec<f64>> {
    let shape = outputs.dims();
    let all = (outputs.clone() * tensor(random(9, shape[0] * shape[1]), shape, &outputs.device())).backward();
    let gradients = [costs].into_iter().chain(leaves).map(|leaf| leaf.grad(&all).unwrap());
    [outputs].into_iter().chain(gradients).map(numbers).collect()
}

fn relaxed(layer: &Layer, costs: Tensor<2>, leaves: &[Tensor<2>]) -> Vec<Vec<f64>> {
    let output = layer.relax(costs.clone(), &inputs(leaves)).unwrap();
    assert!(output.converged);
    outputs_and_gradients(
        Tensor::cat(vec![output.means, output.multipliers, output.values], 1),
        &costs,
        leaves,
    )
}

/// Asserts that `work` gives the same on both devices, and that the layer on the GPU says only its `notices`.
#[track_caller]
fn assert_alike(model: &Formulation, notices: &[&str], work: impl Fn(&Layer, &Device) -> Vec<Vec<f64>>) {
    let [(found, said), (wanted, _)] = devices().map(|device| {
        let layer = layer(model, &device);
        (work(&layer, &device), layer.notices())
    });
    assert_eq!(said, notices);
    found.iter().zip(&wanted).for_each(|(found, wanted)| assert_close(found, wanted, 5e-3));
}

#[test]
fn a_convex_objective_stays_on_the_device() {
    for (sense, wholes, width) in
        [(Sense::Min, 0, 1), (Sense::Max, 0, 2), (Sense::Max, 5, 1), (Sense::Min, 5, 2)]
    {
        assert_alike(&model(sense, wholes, width), &[], |layer, device| {
            relaxed(layer, costs(0, device), &[])
        });
    }
}

#[test]
fn so_do_an_examples_own_coefficients_and_bounds() {
    for (sense, wholes, width, lines, is_whole) in [
        (Sense::Min, 6, 0, BATCH, true),
        (Sense::Max, 6, 0, 1, false),
        (Sense::Max, 5, 1, BATCH, false),
        (Sense::Min, 0, 2, 1, true),
    ] {
        assert_alike(&model(sense, wholes, width), &[], |layer, device| {
            relaxed(layer, costs(0, device), &leaves(lines, is_whole, None, device))
        });
    }
}

#[test]
fn so_do_its_own_products() {
    for (sense, wholes, lines) in [(Sense::Min, 0, BATCH), (Sense::Max, 5, 1)] {
        assert_alike(&model(sense, wholes, 0), &[], |layer, device| {
            relaxed(layer, costs(0, device), &leaves(lines, true, Some((sense, wholes)), device))
        });
    }
}

#[test]
fn so_does_a_projection() {
    assert_alike(&model(Sense::Min, 6, 0), &[], |layer, device| {
        let points = leaf(0, [BATCH, COUNT], |_| 0.7, [1.0, 0.5], device);
        let leaves = leaves(BATCH, true, None, device);
        outputs_and_gradients(layer.project(points.clone(), &inputs(&leaves)).unwrap(), &points, &leaves)
    });
}

#[test]
fn so_does_each_loss_under_them() {
    for (wholes, width, products) in [(6, 0, None), (0, 2, None), (0, 0, Some((Sense::Max, 0)))] {
        assert_alike(&model(Sense::Max, wholes, width), &[], |layer, device| {
            let inputs = inputs(&leaves(BATCH, false, products, device));
            let truth = Truth { costs: Some(costs(7, device)), ..Truth::default() };
            let of_kind = |kind: Loss| {
                let predicted = costs(0, device);
                let losses = layer.losses(kind, predicted.clone(), &truth, &inputs).unwrap();
                outputs_and_gradients(losses.unsqueeze_dim(1), &predicted, &[])
            };
            [Loss::Blend, Loss::ExpectedCost, Loss::FenchelYoung, Loss::SpoPlus].map(of_kind).concat()
        });
    }
}

#[test]
fn a_start_takes_the_place_of_the_layers() {
    let [gpu, _] = devices();
    let model = model(Sense::Max, 6, 0);
    let settled = layer(&model, &gpu).forward(costs(0, &gpu)).unwrap();
    let mut config = LayerConfig { movable: true, ..LayerConfig::default() };
    config.settings = config.settings.with_beta(3.0);
    config.settings.newton_steps = 0;
    let hasty = config.init(&model, &gpu).unwrap();
    let started =
        hasty.relax(costs(0, &gpu), &Inputs { start: Some(settled.multipliers), ..Inputs::default() });
    assert_close(&numbers(started.unwrap().means), &numbers(settled.means), 1e-4);
    assert_eq!(hasty.notices(), [""; 0]);
}

#[test]
fn an_example_whose_inputs_the_kernels_cannot_take_goes_to_the_cpu() {
    // Products that leave a variable linear, and a bound that is missing.
    let first_line: Vec<usize> = (0..COUNT).flat_map(|j| [5 * COUNT + j, j * COUNT + 5]).collect();
    for (input, places, value) in [(4, first_line, 0.0), (3, vec![1], f64::INFINITY)] {
        assert_alike(&model(Sense::Min, 5, 0), &ON_CPU, |layer, device| {
            let mut leaves = leaves(BATCH, true, Some((Sense::Min, 5)), device);
            let mut values = numbers(leaves[input].clone());
            places.iter().for_each(|&place| values[place] = value);
            leaves[input] = tensor(values, leaves[input].dims(), device).require_grad();
            relaxed(layer, costs(0, device), &leaves)
        });
    }
}

#[test]
fn wrong_inputs_get_the_cpus_errors() {
    for (input, place, value) in
        [(1, 0, 1.0), (1, 1, f64::NAN), (2, 0, f64::NAN), (4, 0, -1.0), (4, 3, f64::INFINITY)]
    {
        let [found, wanted] = devices().map(|device| {
            let mut leaves = leaves(BATCH, true, Some((Sense::Min, 0)), &device);
            let shape = leaves[input].dims();
            let mut values = numbers(leaves[input].clone());
            values[2 * shape[1] + place] = value;
            leaves[input] = tensor(values, shape, &device);
            layer(&model(Sense::Min, 0, 0), &device)
                .relax(costs(0, &device), &inputs(&leaves))
                .unwrap_err()
                .to_string()
        });
        // The numbers at their ends differ in precision.
        assert!(found[..40] == wanted[..40] && found.contains("example 2"), "{found} for {wanted}");
    }
}

#[test]
fn the_read_backs_of_a_pass_are_as_few_with_inputs() {
    let [gpu, _] = devices();
    let layer = layer(&model(Sense::Min, 0, 0), &gpu);
    let inputs = inputs(&leaves(BATCH, true, Some((Sense::Min, 0)), &gpu));
    let traffic = Traffic::of(|| layer.relax(costs(0, &gpu), &inputs).unwrap().means.square().backward());
    assert!(traffic.reads == 3 && traffic.launches < 60, "{traffic:?}");
}

#[test]
fn a_loss_is_the_cpus_where_a_bound_frees_a_fixed_variable_and_under_a_start() {
    let mut builder = FormulationBuilder::new(Sense::Max);
    (0..COUNT).for_each(|i| _ = builder.variable(Variable::integer("", 0.0, f64::from(i > 0))));
    builder.row("room", (0..COUNT).map(|i| (i, 1.0)), Relation::AtMost, 3.0);
    let notices = [ON_CPU[0], "the layer runs some losses on the CPU: the kernels do not serve them"];
    assert_alike(&builder.build().unwrap(), &notices, |layer, device| {
        let [upper, start] = [COUNT, 1].map(|width| Some(Tensor::ones([1, width], device)));
        let truth = Truth { costs: Some(costs(7, device)), ..Truth::default() };
        let predicted = costs(0, device);
        let losses = layer.losses(
            Loss::Blend,
            predicted.clone(),
            &truth,
            &Inputs { upper, start, ..Inputs::default() },
        );
        outputs_and_gradients(losses.unwrap().unsqueeze_dim(1), &predicted, &[])
    });
}
