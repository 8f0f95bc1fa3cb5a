//! The layer on the device, against its compiled twin.

mod inputs;

use burn::tensor::{DType, Device, Tensor};
use upom_core::problem::{Domain, FormulationBuilder, Relation, Sense, Variable};

use super::Kernels;
use crate::gpu::tests::{Traffic, devices};
use crate::layer::tests::*;
use crate::layer::{Engine, Layer, Loss, Truth};
use crate::unfold::{numbers, tensor};

fn lines(values: &[f64], device: &Device) -> Tensor<2> {
    tensor(values.to_vec(), [values.len() / VARIABLES, VARIABLES], device).require_grad()
}

/// The means and the value, and the gradient of a random sum of them.
fn means_and_gradient(layer: &Layer, costs: Tensor<2>) -> [Vec<f64>; 2] {
    let output = layer.forward(costs.clone()).unwrap();
    assert!(output.converged);
    let all = Tensor::cat(vec![output.means, output.values], 1);
    let shape = all.dims();
    let sum = all.clone() * tensor(random(9, shape[0] * shape[1]), shape, &all.device());
    [numbers(all), numbers(costs.grad(&sum.backward()).unwrap())]
}

#[test]
fn the_layer_matches_its_compiled_twin_by_either_engine() {
    let [gpu, cpu] = devices();
    for (engine, sense, movable, newton_steps, tolerance) in [
        (Engine::Tensors, Sense::Max, false, 0, 1e-4),
        (Engine::Tensors, Sense::Min, true, 0, 1e-4),
        (Engine::Tensors, Sense::Max, false, 200, 1e-3),
        (Engine::Tensors, Sense::Min, true, 200, 1e-3),
        (Engine::Compiled, Sense::Max, false, 200, 1e-4),
    ] {
        let [found, wanted] = [(engine, &gpu), (Engine::Compiled, &cpu)].map(|(engine, device)| {
            let layer = config(engine, movable, newton_steps).init(&mixed(sense), device).unwrap();
            let pass = pass(&layer, &inputs(movable), device);
            assert_eq!(layer.notices(), [""; 0]);
            pass
        });
        assert_close(&found.outputs, &wanted.outputs, tolerance);
        if newton_steps > 0 {
            assert_close(&found.gradients, &wanted.gradients, 3.0 * tolerance);
        }
    }
}

/// Costs of a maximisation. The examples have masks, forbidding costs and their ties, and costs that half fade.
fn hostile_costs(seed: u64) -> Vec<f64> {
    let mut costs = random(seed, EXAMPLES * VARIABLES);
    for (example, variable, cost) in [
        (0, 1, f64::NEG_INFINITY),
        (0, 8, f64::NEG_INFINITY),
        (0, 15, f64::NEG_INFINITY),
        (1, 4, -1e9),
        (1, 9, -0.95e9),
        (1, 10, -35.0),
        (2, 3, 140.0),
        (2, 11, -38.0),
    ] {
        costs[example * VARIABLES + variable] = cost;
    }
    costs
}

#[test]
fn masks_and_outliers_stay_on_the_device() {
    let [found, wanted] = devices().map(|device| {
        let layer = Layer::new(&mixed(Sense::Max), &device).unwrap();
        let pass = means_and_gradient(&layer, lines(&hostile_costs(3), &device));
        assert_eq!(layer.notices(), [""; 0]);
        pass
    });
    assert_eq!([found[0][1], found[0][8], found[1][1], found[1][8]], [0.0; 4]);
    assert_close(&found[0], &wanted[0], 1e-3);
    assert_close(&found[1], &wanted[1], 5e-3);
}

#[test]
fn each_loss_matches_its_compiled_twin() {
    let [gpu, cpu] = devices();
    let [on_gpu, on_cpu] = [(Engine::Tensors, &gpu), (Engine::Compiled, &cpu)]
        .map(|(engine, device)| config(engine, false, 200).init(&mixed(Sense::Max), device).unwrap());
    let plain = |seed| random(seed, EXAMPLES * VARIABLES);
    let solutions: Vec<f64> = plain(6)
        .iter()
        .zip(hostile_costs(0))
        .map(|(own, cost)| f64::from(*own > 0.0 && cost > -1e3))
        .collect();
    for (predicted, costs) in [
        (plain(5), plain(3)),
        (hostile_costs(5), plain(3)),
        (plain(5), hostile_costs(3).iter().map(|cost| cost.max(-1e12)).collect()),
        (hostile_costs(5), hostile_costs(3)),
    ] {
        for kind in [Loss::Blend, Loss::ExpectedCost, Loss::FenchelYoung, Loss::SpoPlus] {
            for solutions in [None, Some(&solutions)] {
                let [found, wanted] = [(&on_gpu, &gpu), (&on_cpu, &cpu)].map(|(layer, device)| {
                    let predicted = lines(&predicted, device);
                    let solutions = solutions.map(|solutions| lines(solutions, device));
                    let truth = Truth { costs: Some(lines(&costs, device)), solutions, right_sides: None };
                    let loss = layer.loss_of(kind, predicted.clone(), &truth).unwrap();
                    [numbers(loss.clone()), numbers(predicted.grad(&(loss * 3.0).backward()).unwrap())]
                });
                assert_close(&found[0], &wanted[0], 5e-3);
                assert_close(&found[1], &wanted[1], 5e-3);
            }
        }
    }
    assert_eq!(on_gpu.notices(), [""; 0]);
}

#[test]
fn the_gradients_in_the_steps_match_the_cpus() {
    let [found, wanted] = devices().map(|device| step_gradients(&device).1);
    assert_close(&found, &wanted, 1e-3);
}

#[test]
fn odd_and_wrong_inputs_fare_as_on_the_cpu() {
    let [gpu, _] = devices();
    assert_odd_inputs(Engine::Tensors, &gpu, [1e-30, 1e20], 1e-5);
    assert_decisions_are_exact(&gpu);
}

#[test]
fn only_the_examples_that_the_kernels_leave_go_to_the_cpu_which_is_said_once() {
    // The second example takes `x` far out of the box that stands in for its bounds.
    let mut builder = FormulationBuilder::new(Sense::Max);
    let bits = ["a", "b"].map(|name| builder.variable(Variable::binary(name)));
    let x = builder.variable(Variable::new("x", Domain::Integer, 0.0, 1e7));
    builder.row("need", [(bits[0], 1.0), (bits[1], 2.0), (x, 1.0)], Relation::AtLeast, 2.0);
    let model = builder.build().unwrap();
    let [found, wanted] = devices().map(|device| {
        let layer = Layer::new(&model, &device).unwrap();
        let costs = || {
            tensor(vec![-1.0, -2.5, -1.2, -0.1, 0.1, 2.0, -1.5, -2.0, -1.1], [3, 3], &device).require_grad()
        };
        layer.forward(costs().narrow(0, 0, 1)).unwrap();
        assert_eq!(layer.notices(), [""; 0]);
        (means_and_gradient(&layer, costs()), layer.notices())
    });
    assert!(found.1.len() == 1 && found.1[0].contains("some examples on the CPU"), "{:?}", found.1);
    for (found, wanted) in found.0.iter().zip(&wanted.0) {
        assert!(
            found.iter().zip(wanted).all(|(a, b)| (a - b).abs() < 2e-3 * (1.0 + b.abs())),
            "{found:?} is not {wanted:?}"
        );
    }
}

#[test]
fn a_batch_that_does_not_fit_is_split_and_gives_the_same_numbers() {
    let [gpu, _] = devices();
    let layer = Layer::new(&mixed(Sense::Max), &gpu).unwrap();
    let mut costs = random(3, 5 * VARIABLES);
    let run = |capacity: usize, costs: &[f64]| {
        let costs = lines(costs, &gpu);
        let inputs = Default::default();
        let kernels = Kernels::new(&layer.job(&inputs, false)?, &costs, &inputs).unwrap();
        let all = Kernels { capacity, ..kernels }.forward(costs.clone())?.lines;
        let gradient = costs.grad(&all.clone().square().backward()).unwrap();
        Ok::<_, upom_core::Error>([all, gradient].map(numbers))
    };
    assert_eq!(run(2, &costs).unwrap(), run(5, &costs).unwrap());
    costs[3 * VARIABLES + 1] = f64::NAN;
    assert!(run(2, &costs).unwrap_err().to_string().contains("example 3: cost 1 is NaN"));
}

#[test]
fn the_launches_and_read_backs_of_a_pass_do_not_grow_with_the_batch() {
    let [gpu, _] = devices();
    let layer = Layer::new(&mixed(Sense::Max), &gpu).unwrap();
    let [few, many] = [2, 32].map(|copies| {
        let costs = lines(&costs().repeat(copies), &gpu);
        Traffic::of(|| layer.forward(costs.clone()).unwrap().means.square().backward())
    });
    // The steps are read, and a report of each direction.
    assert_eq!([few.reads, many.reads], [3; 2]);
    assert!(many.launches <= few.launches && few.launches < 25, "{few:?}, {many:?}");
}

#[test]
fn the_steps_loss_of_a_model_with_longer_sums_than_a_drivers_loops_is_right_or_an_error() {
    const COUNT: usize = 70_000;
    let mut builder = FormulationBuilder::new(Sense::Max);
    (0..COUNT).for_each(|i| _ = builder.variable(Variable::binary(format!("x{i}"))));
    builder.row("room", (0..COUNT).map(|i| (i, 1.0)), Relation::AtMost, 1000.0);
    let model = builder.build().unwrap();
    let [found, wanted] = devices().map(|device| {
        let costs = tensor(random(1, COUNT), [1, COUNT], &device);
        Layer::new(&model, &device).unwrap().residual_loss(costs, 1).map(numbers)
    });
    match found {
        Ok(found) => assert_close(&found, &wanted.unwrap(), 1e-3),
        Err(error) => assert!(error.to_string().contains("cannot add up 70000 numbers"), "{error}"),
    }
}

#[test]
fn a_rows_small_terms_count_beside_a_huge_one() {
    let mut builder = FormulationBuilder::new(Sense::Max);
    (0..10).for_each(|i| _ = builder.variable(Variable::binary(format!("x{i}"))));
    builder.row("room", (0..10).map(|i| (i, if i == 0 { 1e5 } else { 1.0 })), Relation::AtMost, 1.0);
    let [gpu, _] = devices();
    let layer = Layer::new(&builder.build().unwrap(), &gpu).unwrap();
    let profits = (0..10).map(|i| if i == 0 { -1.0 } else { 1.0 + 0.1 * f64::from(i) }).collect();
    let means = numbers(layer.forward(tensor(profits, [1, 10], &gpu)).unwrap().means);
    assert_close(&[1e5 * means[0] + means[1..].iter().sum::<f64>()], &[1.0], 0.01);
}

#[test]
fn a_huge_cost_drowns_no_other_whether_it_is_paid_or_not() {
    for (variable, huge) in [(8, 1e9), (8, 1e6), (8, 1e5), (14, f64::from(f32::MIN))] {
        let [found, wanted] = devices().map(|device| {
            let layer = Layer::new(&mixed(Sense::Max), &device).unwrap();
            let [predicted, costs] = [5, 3].map(|seed| {
                let mut costs = random(seed, VARIABLES);
                costs[variable] = huge;
                lines(&costs, &device)
            });
            let output = layer.forward(predicted.clone()).unwrap();
            let of_value = numbers(predicted.grad(&output.values.backward()).unwrap());
            let loss = layer.loss(predicted.clone(), costs).unwrap();
            [numbers(output.means), of_value, numbers(predicted.grad(&loss.backward()).unwrap())]
        });
        // A spin that is held down pays too, and then not even double precision has the value's gradient.
        let parts = if variable == 14 { 1 } else { 3 };
        (0..parts).for_each(|part| assert_close(&found[part], &wanted[part], 5e-3));
    }
}

#[test]
fn half_precision_costs_overflow_nothing_and_another_device_is_named() {
    let [gpu, cpu] = devices();
    let layer = Layer::new(&mixed(Sense::Max), &gpu).unwrap();
    let profits = || lines(&[30_000.0; VARIABLES], &gpu);
    let truth = Truth { costs: Some(profits()), ..Truth::default() };
    if gpu.supports_dtype(DType::F16) {
        let [half, single] = [DType::F16, DType::F32].map(|dtype| {
            let output = layer.forward(profits().cast(dtype)).unwrap();
            assert_eq!(output.means.dtype(), dtype);
            let loss = layer.loss_of(Loss::ExpectedCost, profits().cast(dtype), &truth).unwrap();
            [numbers(output.values), numbers(loss)].concat()
        });
        assert!(single.iter().all(|number| number.abs() > 70_000.0));
        assert_close(&half, &single, 1e-3);
    }
    let refusal = layer.loss_of(Loss::Blend, lines(&costs()[..VARIABLES], &cpu), &truth).unwrap_err();
    assert!(refusal.to_string().contains("true costs must be on the device"), "{refusal}");
}

#[test]
fn a_backward_pass_that_outlasts_its_first_look_is_right() {
    // Conjugate gradients need about an iteration for each node of a chain.
    const NODES: usize = 300;
    const WAYS: usize = 8;
    let mut builder = FormulationBuilder::new(Sense::Min);
    (0..WAYS * NODES).for_each(|i| _ = builder.variable(Variable::binary(format!("x{i}"))));
    for node in 0..NODES {
        let arcs = WAYS * node.saturating_sub(1)..WAYS * (node + 1);
        let terms = arcs.map(|i| (i, if i < WAYS * node { -1.0 } else { 1.0 }));
        builder.row(format!("node{node}"), terms, Relation::Equal, if node == 0 { 2.0 } else { 0.0 });
    }
    let model = builder.build().unwrap();
    let [(found, reads), (wanted, _)] = devices().map(|device| {
        let layer = Layer::new(&model, &device).unwrap();
        let [costs, weights] =
            [1, 2].map(|seed| tensor(random(seed, WAYS * NODES), [1, WAYS * NODES], &device));
        let costs = costs.require_grad();
        let weighted = layer.forward(costs.clone()).unwrap().means * weights;
        let mut gradient = None;
        let traffic = Traffic::of(|| gradient = costs.grad(&weighted.backward()));
        assert_eq!(layer.notices(), [""; 0]);
        (numbers(gradient.unwrap()), traffic.reads)
    });
    assert!(reads > 1);
    assert_close(&found, &wanted, 0.05);
}
