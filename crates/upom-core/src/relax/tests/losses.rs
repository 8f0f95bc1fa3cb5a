//! The losses against their definitions, and their gradients against central differences.

use super::*;

const KINDS: [Loss; 4] = [Loss::Blend, Loss::ExpectedCost, Loss::FenchelYoung, Loss::SpoPlus];

fn batch<'a>(predicted: &'a [f64], costs: &'a [f64], solutions: Option<&'a [f64]>) -> Examples<'a> {
    Examples { predicted: Batch::new(predicted, Inputs::default()), costs: Some(costs), solutions }
}

fn losses(relaxation: &Relaxation, kind: Loss, batch: Examples, settings: &Settings) -> Vec<ExampleLoss> {
    relaxation.loss(kind, batch, settings, &Stop::default()).unwrap()
}

#[test]
fn each_gradient_is_that_of_its_value() {
    for (seed, kind) in (0..6).flat_map(|seed| KINDS.map(|kind| (seed, kind))) {
        let (relaxation, rng) =
            (Relaxation::new(&mixed(seed, Column::new(0.0, 3.0, 0.0)).0).unwrap(), &mut Rng::new(seed));
        let [predicted, costs, change, solutions] = [(); 4].map(|()| numbers(rng, 22, -2.0, 3.0));
        let settings = Settings { scale: (seed == 2).then_some(2.0), ..tight(8.0) };
        let at = |length: f64| {
            let moved: Vec<f64> = predicted.iter().zip(&change).map(|(p, by)| p + length * by).collect();
            losses(&relaxation, kind, batch(&moved, &costs, (seed > 3).then_some(&solutions)), &settings)
        };
        let expected = (at(1e-5)[1].value - at(-1e-5)[1].value) / 2e-5;
        assert_close(&[dot(&at(0.0)[1].gradient, &change[11..])], &[expected], 2e-5 * (1.0 + expected.abs()));
    }
}

#[test]
fn a_choice_of_one_has_the_textbook_losses_in_either_sense() {
    for (sense, sign) in [(Sense::Min, 1.0), (Sense::Max, -1.0)] {
        let model = SparseModel { sense, ..model(vec![Column::BIT; 3], vec![(ones(0..3), 1.0, 1.0)]) };
        let (relaxation, settings) =
            (Relaxation::new(&model).unwrap(), Settings { scale: Some(2.0), ..tight(16.0) });
        let [predicted, costs] =
            [[0.3, 0.1, 0.5], [1.0, 2.0, 4.0]].map(|costs| costs.map(|cost| sign * cost));
        let weights = [0.3_f64, 0.1, 0.5].map(|cost| (-3.0 * cost).exp());
        let total: f64 = weights.iter().sum();
        let (cost, entropy) = (dot(&weights, &[1.0, 2.0, 4.0]) / total, -(weights[0] / total).ln() / 6.0);
        let spo = -0.4 + [0.4_f64, 1.8, 3.0].iter().map(|gain| (8.0 * gain).exp()).sum::<f64>().ln() / 8.0;
        let value = |kind| {
            losses(&relaxation, kind, batch(&predicted, &costs, Some(&[1.0, 0.0, 0.0])), &settings)[0].value
        };
        assert_close(&KINDS.map(value), &[entropy + (cost - 1.0) / 2.0, cost, entropy, spo], 1e-12);
    }
}

#[test]
fn the_expected_cost_counts_the_products_and_their_gradient() {
    let mut model = model(vec![Column::BIT; 4], Vec::new());
    (model.sense, model.couplings) = (Sense::Max, vec![(0, 1, 2.0), (1, 2, -3.0), (0, 3, 1.0)]);
    let (relaxation, states) = (Relaxation::new(&model).unwrap(), states(&model, 0..0));
    let (predicted, costs) = ([-1.0, 0.5, 1.0, -0.5], [1.0, -1.0, 0.2, 0.0]);
    let with_products =
        |x: &Vec<f64>| [&x[..], &[2.0 * x[0] * x[1] - 3.0 * x[1] * x[2] + x[0] * x[3]]].concat();
    let states: Vec<_> = states.iter().map(with_products).collect();
    let exact = |i: usize, by: f64| {
        let mut moved = predicted;
        moved[i] += by;
        let beta = 1.5 / relaxation.cost_scale(&moved);
        let means = gibbs(&states, |x| beta * (dot(&moved, &x[..4]) + x[4])).0;
        -dot(&costs, &means[..4]) - means[4]
    };
    let settings = Settings { samples: 160_000, ..Settings::at(4.0) };
    let found = &losses(&relaxation, Loss::ExpectedCost, batch(&predicted, &costs, None), &settings)[0];
    assert_close(&[found.value], &[exact(0, 0.0)], sampled::ERROR);
    assert_close(
        &found.gradient,
        &[0, 1, 2, 3].map(|i| (exact(i, 1e-4) - exact(i, -1e-4)) / 2e-4),
        sampled::ERROR,
    );
}

#[test]
fn what_is_masked_or_forbidden_leaves_the_loss_of_the_rest() {
    let choice =
        |count| Relaxation::new(&model(vec![Column::BIT; count], vec![(ones(0..count), 2.0, 2.0)])).unwrap();
    let predicted = [0.9, 0.4, 1.3, 0.7, 1.1];
    let costs = [1.0, 2.0, 1.5, 2.5, 1.2];
    for (kind, bad) in KINDS.into_iter().flat_map(|kind| [1e12, 3e38, INFINITY].map(|bad| (kind, bad))) {
        let without = &losses(&choice(5), kind, batch(&predicted, &costs, None), &tight(8.0))[0];
        let predicted = [&predicted[..], &[bad]].concat();
        let with =
            &losses(&choice(6), kind, batch(&predicted, &[&costs[..], &[bad]].concat(), None), &tight(8.0))
                [0];
        assert_close(&[with.value], &[without.value], 1e-8);
        assert_close(&with.gradient, &[&without.gradient[..], &[0.0]].concat(), 1e-8);
        // The item is not on offer, however good it is in truth.
        let cheap =
            &losses(&choice(6), kind, batch(&predicted, &[&costs[..], &[0.9]].concat(), None), &tight(8.0))
                [0];
        assert_close(&[cheap.value], &[without.value], 0.3);
        assert_eq!(cheap.gradient[5], 0.0);
    }
}

#[test]
fn what_only_the_truth_forbids_is_learnt_and_drowns_nothing() {
    let relaxation = Relaxation::new(&model(vec![Column::BIT; 4], vec![(ones(0..4), 2.0, 2.0)])).unwrap();
    let predicted = [0.9, 0.4, 1.3, 0.8];
    for kind in [Loss::Blend, Loss::SpoPlus] {
        let [forbidden, masked] = [1e12, INFINITY].map(|bad| {
            losses(&relaxation, kind, batch(&predicted, &[1.0, 2.0, 1.5, bad], None), &tight(8.0)).remove(0)
        });
        assert_close(&forbidden.gradient, &masked.gradient, 1e-8);
        assert!(
            masked.gradient[3] < 0.0 && masked.gradient.iter().all(|slope| slope.abs() < 30.0),
            "{masked:?}"
        );
    }
    let masked = batch(&predicted, &[1.0, 2.0, 1.5, INFINITY], None);
    let refusal = relaxation.loss(Loss::ExpectedCost, masked, &tight(8.0), &Stop::default()).unwrap_err();
    assert!(refusal.to_string().ends_with("the expected cost is infinite"));
}

#[test]
fn only_fenchel_young_does_without_the_true_costs() {
    let relaxation = Relaxation::new(&model(vec![Column::BIT; 2], Vec::new())).unwrap();
    let solved = Examples { costs: None, ..batch(&[1.0, 2.0], &[], Some(&[0.0, 1.0])) };
    let works =
        KINDS.map(|kind| relaxation.loss(kind, solved, &Settings::default(), &Stop::default()).is_ok());
    assert_eq!(works, [false, false, true, false]);
}
