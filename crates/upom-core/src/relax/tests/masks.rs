//! Costs that forbid, and costs that mask.

use super::*;

fn bits(count: usize) -> Relaxation {
    Relaxation::new(&model(vec![Column::BIT; count], Vec::new())).unwrap()
}

#[test]
fn outliers_do_not_move_the_scale_however_many_are_equal() {
    let costs = [0.5, -0.6, 1.3, 1.4, 0.9, 1.5, -0.1, 0.8, 2.0, -1.0];
    let own = bits(10).cost_scale(&costs);
    let mean = costs.iter().sum::<f64>() / 10.0;
    assert_close(&[own], &[(dot(&costs, &costs) / 10.0 - 0.9999 * mean * mean).sqrt()], 1e-12);
    let shifted: Vec<f64> = numbers(&mut Rng::new(1), 90, 1e6, 1e6 + 3.0);
    for outliers in [vec![1e3], vec![1e6, -1e9, 3e38], vec![1e6; 90], shifted, vec![INFINITY; 90]] {
        let all = [&costs[..], &outliers].concat();
        assert_close(&[bits(all.len()).cost_scale(&all)], &[own], 1e-12);
    }
    // Zeros make no outlier of the few costs beside them.
    assert_close(&[bits(5).cost_scale(&[0.0, 0.0, 0.0, 0.0, 5.0])], &[2.0], 1e-4);
}

#[test]
fn the_scale_is_continuous_and_has_its_gradient_while_costs_fade() {
    let relaxation = bits(9);
    let rng = &mut Rng::new(2);
    let mut scales = Vec::new();
    for far in (0..6000).map(|at| 1.001_f64.powi(at)) {
        let costs = [0.5, -0.6, 1.3, 1.4, 0.9, 1.5, far, -0.96 * far, 0.6 * far];
        let change = numbers(rng, 9, -1.0, 1.0);
        let at = |length: f64| {
            relaxation.cost_scale(&std::array::from_fn::<_, 9, _>(|i| costs[i] + length * change[i]))
        };
        let mut gradient = [0.0; 9];
        relaxation.add_scale_gradient(&costs, 1.0, &mut gradient);
        assert_close(&[dot(&gradient, &change)], &[(at(1e-6) - at(-1e-6)) / 2e-6], 1e-5);
        scales.push(at(0.0));
    }
    assert!(scales.is_sorted_by(|a, b| (a / b).ln().abs() < 0.1));
    assert_close(&scales[5999..], &[bits(6).cost_scale(&[0.5, -0.6, 1.3, 1.4, 0.9, 1.5])], 1e-12);
}

#[test]
fn a_mask_fixes_any_kind_of_variable_at_its_lower_bound() {
    for (seed, i) in (0..4).flat_map(|seed| [0, 3, 6, 8, 9, 10].map(|i| (seed, i))) {
        let (mut model, mut costs) = mixed(seed, Column::new(0.5, 7.0, 0.0));
        model.rows.truncate(3);
        model.rows[2].upper += 8.0;
        costs[i] = model.sense.sign() * INFINITY;
        let masked = relax(&model, &costs, &tight(4.0));
        assert!(masked.converged && masked.means[i] == model.columns[i].lower);
        gradients::check(&model, &costs, &tight(4.0), true);

        costs[i] = 0.0;
        model.columns[i] = model.columns[i].masked();
        model.rows[..2].iter_mut().for_each(|row| row.terms.retain(|term| term.0 != i));
        let fixed = relax(&model, &costs, &Settings { scale: Some(masked.scale), ..tight(4.0) });
        assert_close(&masked.means, &fixed.means, 1e-8);
        assert_close(&[masked.value], &[fixed.value], 1e-8);
    }
}

#[test]
fn samples_keep_masks_too() {
    let lines = (0..3).map(|line| ones(3 * line..3 * line + 3));
    let columns = (0..3).map(|column| ones((column..9).step_by(3)));
    let mut model =
        model(vec![Column::BIT; 10], lines.chain(columns).map(|terms| (terms, 1.0, 1.0)).collect());
    model.columns.push(Column::new(1.0, 4.0, 1.0));
    model.couplings = vec![(0, 4, -1.0), (1, 9, -2.0), (5, 10, -1.0)];
    let mut costs = numbers(&mut Rng::new(4), 11, -1.0, 1.0);
    [0, 4, 9, 10].into_iter().for_each(|i| costs[i] = INFINITY);
    let relaxed = relax(&model, &costs, &Settings::default());
    assert_eq!([0, 4, 9, 10].map(|i| relaxed.means[i]), [0.0, 0.0, 0.0, 1.0]);
    assert_kept(&model, &relaxed.means, 1e-5);
    assert!(relaxed.value.abs() < 10.0);
}

#[test]
fn masks_that_leave_too_little_are_named() {
    let choice = |count: f64| model(vec![Column::BIT; 3], vec![(ones(0..3), count, count)]);
    assert!(refusal(&choice(1.0), &[INFINITY; 3], None).ends_with("every variable of row 'r0' is masked"));
    assert!(refusal(&choice(2.0), &[1.0, INFINITY, INFINITY], None).ends_with("and masks can keep row 'r0'"));
    assert!(refusal(&choice(2.0), &[1.0, -INFINITY, 2.0], None).contains("cost 1 is -inf"));
    let free = model(vec![Column::new(-INFINITY, 1.0, 0.0)], Vec::new());
    assert!(refusal(&free, &[INFINITY], None).ends_with("has no lower bound"));
}
