//! Unrolled gradients against finite differences, on exact moments.

use std::sync::Arc;

use burn::module::{ModuleVisitor, Param};
use upom_core::policy::{Baseline, Method, Update};
use upom_core::problem::{ProblemBuilder, Relation, Sense};
use upom_core::sampler::{Enumeration, Incumbent, Instance, NativeSampler, Units};
use upom_core::solver::{Search, Stop};
use upom_core::split_seed;

use super::scale_free::{Covariance, Ramp, ScaleFreeModel};
use super::*;

fn instance(variables: usize, rows: usize, units: Units) -> Arc<Instance> {
    let number = |seed, i: usize| 0.5 + (split_seed(seed, i as u64) % 1000) as f64 / 700.0;
    let mut builder =
        ProblemBuilder::new(Sense::Max, (0..variables).map(|i| number(0, i)).collect::<Vec<_>>());
    builder.quadratic(0, 2, 0.4);
    for (row, relation) in
        [Relation::AtMost, Relation::AtMost, Relation::Equal].into_iter().take(rows).enumerate()
    {
        builder.row("", (0..variables).map(|i| (i, number(row as u64 + 1, i))), relation, 3.1);
    }
    Arc::new(Instance::new(builder.build().unwrap(), units))
}

fn draws(model: &impl Model, instances: &[Arc<Instance>]) -> Vec<Draw> {
    let batch = Batch::new(instances.to_vec(), &cpu().autodiff()).keeping_bits(model.reads_bits());
    let mut chains = HostSampler(Arc::new(Enumeration)).start(&batch, &vec![0; instances.len()]).unwrap();
    unroll(model, &batch, &mut *chains, model.layers()).unwrap()
}

/// A model whose gradient can be checked: `near` gives its draws, with what the gradient takes as constant from `base`.
trait Checked: Model {
    fn near(&self, base: &[Draw]) -> Vec<Draw> {
        draws(self, base[0].batch().instances())
    }
}

impl Checked for super::paper::PaperModel {}

impl Checked for ScaleFreeModel {
    fn near(&self, base: &[Draw]) -> Vec<Draw> {
        let batch = base[0].batch();
        let mut chains = exactly(batch);
        let mut draws = vec![chains.draw(&self.start(batch)).unwrap()];
        for layer in 0..self.layers() {
            draws.push(chains.draw(&self.step(layer, &draws[layer], Covariance::of(&base[layer]))).unwrap());
        }
        draws
    }
}

fn assert_gradients(model: impl Checked, instances: &[Arc<Instance>], loss: &dyn Loss) {
    assert_gradients_of(model, instances, loss, |_, moved| numbers(loss.loss(moved).sum())[0]);
}

/// `loss` must have the value and the gradient of `reference`, which takes the draws at the point of the
/// gradient and those near it.
fn assert_gradients_of(
    model: impl Checked,
    instances: &[Arc<Instance>],
    loss: &dyn Loss,
    reference: impl Fn(&[Draw], &[Draw]) -> f64,
) {
    struct Pairs(burn::tensor::Gradients, Vec<(f64, f64)>);
    impl ModuleVisitor for Pairs {
        fn visit_float<const D: usize>(&mut self, param: &Param<Tensor<D>>) {
            self.1.push((numbers(param.val())[0], numbers(param.val().grad(&self.0).unwrap())[0]));
        }
    }
    // Distinct values tell the parameters apart, and keep the test off any symmetry.
    let mut values = Values::of(&model, Naming::Field);
    values
        .0
        .values_mut()
        .flatten()
        .enumerate()
        .for_each(|(index, value)| *value += 1e-3 * (index + 1) as f64);
    let with = |values: &Values| {
        let mut model = model.clone();
        values.put_into(&mut model, Naming::Field).map(|()| model).unwrap()
    };
    let model = with(&values);
    let base = draws(&model, instances);
    let total = loss.loss(&base).sum();
    assert!((numbers(total.clone())[0] - reference(&base, &base)).abs() < 1e-10);
    let mut pairs = Pairs(total.backward(), Vec::new());
    model.visit(&mut pairs);
    assert!(pairs.1.iter().filter(|pair| pair.1.abs() > 1e-4).count() >= 3);
    for (value, gradient) in pairs.1 {
        let at = |step: f64| {
            let mut moved = values.clone();
            *moved.0.values_mut().flatten().find(|other| **other == value).unwrap() += step;
            reference(&base, &with(&moved).near(&base))
        };
        let difference = (at(1e-6) - at(-1e-6)) / 2e-6;
        assert!(
            (gradient - difference).abs() < 1e-6 * (1.0 + gradient.abs()),
            "{gradient} is not {difference}"
        );
    }
}

fn paper(layers: usize) -> PaperConfig {
    PaperConfig { layers, beta: 0.8, start: 1.0, step_size: 0.15 }
}

#[test]
fn the_papers_gradient_is_exact_with_one_row_and_with_three() {
    for rows in [1, 3] {
        let model = paper(4).init(&cpu().autodiff());
        assert_gradients(model, &[instance(7, rows, Units::Original)], &ExpectedPenalty::new(6.0));
    }
}

/// A penalty-free model, an augmented one, and one that pulls towards the best sample.
fn scale_free_models() -> [ScaleFreeModel; 3] {
    let ramp = |first, last| Ramp { first, last, size_power: 0.1, column_power: -0.1 };
    [(None, None), (Some(ramp(0.5, 1.0)), None), (None, Some(0.4))].map(|(penalty, pull)| {
        let config = ScaleFreeConfig {
            layers: 2,
            newton_steps: 2,
            step_size: 0.7,
            damping: 0.1,
            start: 0.8,
            reference_size: 4.0,
            reference_column: 1.5,
            beta: ramp(2.0, 4.0),
            penalty,
            pull,
        };
        config.init(&cpu().autodiff())
    })
}

/// The variables and rows of each instance. Every variable is in every row.
const MIXED_SIZES: [(usize, usize); 3] = [(6, 3), (5, 1), (6, 2)];

fn mixed_batch() -> [Arc<Instance>; 3] {
    MIXED_SIZES.map(|(variables, rows)| instance(variables, rows, Units::Natural))
}

#[test]
fn the_scale_free_gradients_are_exact_in_each_mode_on_a_mixed_batch() {
    for model in scale_free_models() {
        assert_gradients(model, &mixed_batch(), &BestOfMany::new(1.5, 0.3, 0.5));
    }
}

/// [`BestOfMany`] for one instance of the mixed batch in plain numbers, where each call of `moved` has as
/// many more samples than that of `base` as the mixing costs say.
fn best_of_many(loss: &BestOfMany, base: &[Draw], moved: &[Draw], instance: usize) -> f64 {
    let own = |all: Vec<f64>| all.chunks(all.len() / MIXED_SIZES.len()).nth(instance).unwrap().to_vec();
    let mixing = |draw: &Draw| {
        let beta = own(numbers(draw.state().beta))[0];
        let penalty = draw.state().penalty.map_or(0.0, |penalty| own(numbers(penalty))[0]);
        (-loss.stiffness_cost * beta * penalty * MIXED_SIZES[instance].1 as f64).exp()
            / beta.powf(loss.cooling_cost)
    };
    let costs = |draw: &Draw| -> Vec<f64> {
        let cost = |(objective, excess): (f64, f64)| {
            objective + loss.excess_cost * excess + loss.infeasible_cost * f64::from(excess > 1e-5)
        };
        own(numbers(draw.objectives()))
            .into_iter()
            .zip(own(numbers(draw.excesses().sum_dim(2))))
            .map(cost)
            .collect()
    };
    let calls: Vec<_> = std::iter::zip(base, moved)
        .map(|(base, moved)| (costs(moved), own(numbers(moved.weights())), mixing(moved) / mixing(base)))
        .collect();
    let least = calls.iter().flat_map(|call| &call.0).copied().fold(f64::INFINITY, f64::min);
    let first = if loss.sequential { 0 } else { calls.len() / 2 };
    let mut integral = 0.0;
    for height in (0..16).map(|level| 1e-3 * 2f64.powi(level)) {
        let mut earlier = 0.0_f64;
        for (call, (costs, weights, gain)) in calls.iter().enumerate() {
            let hits = |weights: &[f64]| {
                let under = costs.iter().zip(weights).filter(|sample| *sample.0 < least + height);
                costs.len() as f64 * under.map(|sample| sample.1).sum::<f64>()
            };
            let now = gain * hits(weights);
            if call >= first {
                integral += (-earlier - now).exp() * height.powf(loss.gap_power) * std::f64::consts::LN_2;
            }
            earlier += if loss.sequential { hits(&own(numbers(base[call].weights()))) } else { now };
        }
    }
    least + integral / (calls.len() - first) as f64
}

#[test]
fn the_mixing_costs_enter_the_gradient_as_a_change_in_the_number_of_samples() {
    let plain = BestOfMany::new(1.5, 0.3, 0.5);
    let loss = plain.clone().with_mixing_costs(0.4, 0.7);
    for model in scale_free_models() {
        let base = draws(&model, &mixed_batch());
        assert_eq!(numbers(loss.loss(&base)), numbers(plain.loss(&base)));
        assert_gradients_of(model, &mixed_batch(), &loss, |base, moved| {
            (0..MIXED_SIZES.len()).map(|instance| best_of_many(&loss, base, moved, instance)).sum()
        });
    }
}

#[test]
fn a_sequential_loss_takes_the_earlier_calls_as_drawn() {
    let loss = BestOfMany { sequential: true, ..BestOfMany::new(1.5, 0.3, 0.5) };
    for model in scale_free_models() {
        assert_gradients_of(model, &mixed_batch(), &loss, |base, moved| {
            (0..MIXED_SIZES.len()).map(|instance| best_of_many(&loss, base, moved, instance)).sum()
        });
    }
}

#[test]
fn the_newton_step_is_the_same_beside_an_instance_of_many_rows() {
    let mut many = ProblemBuilder::new(Sense::Max, [1.0, 2.0, 3.0]);
    for row in 0..20 {
        many.row("", [(0, 1.0), (1, 1.0 + f64::from(row) / 40.0), (2, 1.5)], Relation::AtMost, 2.7);
    }
    let batch =
        [instance(6, 3, Units::Natural), Arc::new(Instance::new(many.build().unwrap(), Units::Natural))];
    assert_eq!(batch[1].row_count(), 20);
    for model in scale_free_models() {
        let [alone, beside] =
            [1, 2].map(|count| numbers(draws(&model, &batch[..count])[2].state().multipliers));
        assert!(alone.iter().zip(&beside).all(|(a, b)| (a - b).abs() < 1e-9), "{alone:?} {beside:?}");
    }
}

#[test]
fn the_untrained_paper_model_is_fixed_step_upom() {
    let instance = instance(30, 2, Units::Original);
    let path = |method: &dyn Method| {
        let (sampler, mut path) = (NativeSampler::default(), Vec::new());
        let mut search = Search::new(&instance, method, &sampler);
        search.iterations = 8;
        search
            .run(&mut Incumbent::default(), &Stop::default(), |controls, _| path.push(controls.clone()))
            .unwrap();
        path
    };
    let mut fixed = Baseline::new(Update::Upom { step_size: 0.15 });
    fixed.beta = 0.8;
    assert_eq!(path(&Learned::new(&paper(3).init(&cpu().autodiff()), Units::Original)), path(&fixed));
}

/// A state of the mixed batch from a line for each instance: multipliers, beta, penalty and fields.
pub(crate) fn state_of(lines: &Tensor<2>, is_penalised: bool) -> State {
    let part = |first, count| lines.clone().narrow(1, first, count);
    let penalty = is_penalised.then(|| part(4, 1));
    State {
        multipliers: -part(0, 3),
        beta: part(3, 1),
        penalty,
        fields: Some(part(5, 6) - 1.0),
        memory: Vec::new(),
    }
}

/// Through the public op on the mixed batch: a sum of the means and the mean residuals, and its gradient in the state.
pub(crate) fn op_gradient(
    start: impl Fn(&Batch) -> Sampling,
    (moved, step): (usize, f64),
    is_penalised: bool,
    device: &Device,
) -> (f64, Vec<f64>) {
    let number = |seed, at: usize| 0.3 + (split_seed(seed, at as u64) % 1000) as f64 / 900.0;
    let numbered = |seed, width: usize| (0..3 * width).map(|at| number(seed, at)).collect::<Vec<_>>();
    let mut lines = numbered(1, 11);
    lines[moved] += step;
    let lines = tensor(lines, [3, 11], device).require_grad();
    let draw =
        start(&Batch::new(mixed_batch().into(), device)).draw(&state_of(&lines, is_penalised)).unwrap();
    let outputs = Tensor::cat(vec![draw.means().unwrap(), draw.mean_residuals()], 1);
    let sum = (outputs * tensor(numbered(2, 9), [3, 9], device)).sum();
    (numbers(sum.clone())[0], numbers(lines.grad(&sum.backward()).unwrap()))
}

pub(crate) fn exactly(batch: &Batch) -> Sampling {
    Sampling::new(Arc::new(Enumeration), batch, 0).unwrap()
}

#[test]
fn the_ops_gradients_in_fields_and_all_else_are_exact() {
    for is_penalised in [false, true] {
        let at = |moved| op_gradient(exactly, moved, is_penalised, &cpu().autodiff());
        let gradients = at((0, 0.0)).1;
        assert!(gradients.iter().filter(|gradient| gradient.abs() > 1e-2).count() > 20);
        for (place, gradient) in gradients.into_iter().enumerate() {
            let difference = (at((place, 1e-6)).0 - at((place, -1e-6)).0) / 2e-6;
            assert!((gradient - difference).abs() < 1e-7, "{place}: {gradient} is not {difference}");
        }
    }
}

#[test]
fn a_field_is_a_cost_and_a_wrong_state_is_named() {
    let problem = ProblemBuilder::new(Sense::Max, [1.0, 0.0]).build().unwrap();
    let batch = Batch::of([problem], Units::Original, &cpu()).unwrap();
    let draw = |fields: &[f64]| {
        let fields = Some(tensor(fields.to_vec(), [1, fields.len()], &cpu()));
        exactly(&batch).draw(&State { fields, ..State::uniform(&batch, 0.0, 2.0) })
    };
    let means = numbers(draw(&[1.0, 0.5]).unwrap().means().unwrap());
    assert!((means[0] - 0.5).abs() + (means[1] - 1.0 / (1.0 + 1f64.exp())).abs() < 1e-12, "{means:?}");
    for (fields, words) in
        [(&[1.0][..], "fields must be [1, 2], not [1, 1]"), (&[1.0, f64::NAN], "not finite")]
    {
        assert!(draw(fields).err().unwrap().to_string().contains(words));
    }
}

#[test]
fn a_batch_has_its_rows_features_and_labels_in_the_order_of_the_free_variables() {
    let problem = |variables: usize| {
        let mut builder = ProblemBuilder::new(Sense::Min, vec![1.0; variables]);
        builder.row("", (0..variables).map(|i| (i, i as f64 + 1.0)), Relation::AtLeast, 2.0).fix(0, false);
        let mut problem = builder.build().unwrap();
        assert!(
            problem.set_features(vec![0.0; 7]).is_err()
                && problem.set_labels(vec![f64::NAN; variables]).is_err()
        );
        problem.set_features((0..2 * variables).map(|at| at as f64).collect()).unwrap();
        problem.set_labels((0..variables).map(|i| -(i as f64)).collect()).map(|()| problem).unwrap()
    };
    let batch = Batch::of([problem(2), problem(3)], Units::Original, &cpu()).unwrap();
    assert_eq!(numbers(batch.features().unwrap()), [2.0, 3.0, 0.0, 0.0, 2.0, 3.0, 4.0, 5.0]);
    assert_eq!(numbers(batch.labels().unwrap()), [-1.0, 0.0, -1.0, -2.0]);
    assert_eq!(numbers(batch.rows().matmul(batch.labels().unwrap().reshape([4, 1]))), [2.0, 8.0]);
    let (rows, columns, values) = batch.rows().to_tensors(&cpu()).unwrap();
    assert_eq!(
        [rows.float(), columns.float(), values].map(numbers),
        [[0.0, 1.0, 1.0], [0.0, 2.0, 3.0], [-2.0, -2.0, -3.0]]
    );
    assert!(Batch::new(mixed_batch().into(), &cpu()).features().is_none());
}
