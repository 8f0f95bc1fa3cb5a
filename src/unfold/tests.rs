//! Unrolled gradients against finite differences, on exact moments.

use std::sync::Arc;

use burn::module::{ModuleVisitor, Param};
use upom_core::{
    Baseline, Enumeration, Incumbent, Instance, Method, NativeSampler, ProblemBuilder, Relation, Search,
    Sense, Stop, Units, Update, split_seed,
};

use super::scale_free::Ramp;
use super::*;
use crate::Backend;
use crate::backend::numbers;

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

fn total_loss(model: &impl Model, instances: &[Arc<Instance>], loss: &dyn Loss) -> Tensor<1> {
    let batch = Batch::new(instances.to_vec(), &Backend::ndarray().device());
    let mut chains = HostSampler(Arc::new(Enumeration)).start(&batch, &vec![0; instances.len()]).unwrap();
    loss.loss(&unroll(model, &batch, &mut *chains, model.layers()).unwrap()).sum()
}

fn assert_gradients(model: impl Model, instances: &[Arc<Instance>], loss: &dyn Loss) {
    struct Pairs(burn::tensor::Gradients, Vec<(f64, f64)>);
    impl ModuleVisitor for Pairs {
        fn visit_float<const D: usize>(&mut self, param: &Param<Tensor<D>>) {
            self.1.push((numbers(param.val())[0], numbers(param.val().grad(&self.0).unwrap())[0]));
        }
    }
    // Distinct values tell the parameters apart, and keep the test off any symmetry.
    let mut values = Values::of(&model);
    values
        .0
        .values_mut()
        .flatten()
        .enumerate()
        .for_each(|(index, value)| *value += 1e-3 * (index + 1) as f64);
    let model = values.put_into(model).unwrap();
    let mut pairs = Pairs(total_loss(&model, instances, loss).backward(), Vec::new());
    model.visit(&mut pairs);
    assert!(pairs.1.iter().filter(|pair| pair.1.abs() > 1e-4).count() >= 3);
    for (value, gradient) in pairs.1 {
        let at = |step: f64| {
            let mut moved = values.clone();
            *moved.0.values_mut().flatten().find(|other| **other == value).unwrap() += step;
            numbers(total_loss(&moved.put_into(model.clone()).unwrap(), instances, loss))[0]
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
        let model = paper(4).init(&Backend::ndarray().device());
        assert_gradients(model, &[instance(7, rows, Units::Original)], &ExpectedPenalty::new(6.0));
    }
}

#[test]
fn the_scale_free_gradients_are_exact_in_both_modes_on_a_mixed_batch() {
    let ramp = |first, last| Ramp { first, last, size_power: 0.1, column_power: -0.1 };
    for penalty in [None, Some(ramp(0.5, 1.0))] {
        let beta = ramp(2.0, 4.0);
        let config = ScaleFreeConfig {
            layers: 2,
            newton_steps: 2,
            step_size: 0.7,
            damping: 0.1,
            start: 0.8,
            reference_size: 4.0,
            reference_column: 1.5,
            beta,
            penalty,
        };
        let instances =
            [instance(6, 3, Units::Natural), instance(5, 1, Units::Natural), instance(6, 2, Units::Natural)];
        assert_gradients(
            config.init(&Backend::ndarray().device()),
            &instances,
            &BestOfMany::new(1.5, 0.3, 0.5),
        );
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
    assert_eq!(
        path(&Learned::new(&paper(3).init(&Backend::ndarray().device()), Units::Original)),
        path(&fixed)
    );
}
