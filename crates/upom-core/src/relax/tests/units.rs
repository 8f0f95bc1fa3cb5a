//! The variables' units, and bounds that are far or missing.

use super::*;

/// A model whose variables lie from 0 to `far`, or from `-far` where `is_free`.
fn ranges(count: usize, far: f64, is_free: bool, rows: Vec<(Terms, f64, f64)>) -> SparseModel {
    model(vec![Column::new(if is_free { -far } else { 0.0 }, far, 0.0); count], rows)
}

/// Models with sides, with a large coefficient on a bit, and with neither; and costs under which each has an optimum.
fn models(far: f64) -> Vec<(SparseModel, Vec<f64>)> {
    let rng = &mut Rng::new(1);
    let mut dense = || numbers(rng, 6, 0.5, 3.0).into_iter().enumerate().collect::<Terms>();
    let diet = ranges(6, far, false, vec![(dense(), 40.0, INFINITY), (dense(), 55.0, INFINITY)]);
    let cross = vec![(ones(0..2), 3.0, 3.0), (vec![(0, 1.0), (1, -1.0)], 1.0, 1.0)];
    let mut path = grid(4);
    path.columns.fill(Column::new(0.0, far, 0.0));
    path.columns.push(Column::BIT);
    path.rows.push(SparseRow::new("open", vec![(10, 1.0), (24, -1e5)], -INFINITY, 0.0));
    let mut ring = ranges(3, far, false, (0..2).map(|i| (vec![(i, 1.0), (i + 1, -0.8)], 0.0, 0.0)).collect());
    ring.columns[1].upper = 5.0;
    vec![
        (diet, numbers(rng, 6, 1.0, 3.0)),
        (ranges(2, far, true, cross), vec![0.3, -1.1]),
        (path, numbers(rng, 25, 1.0, 2.0)),
        (ring, vec![1.0, -3.0, 1.5]),
    ]
}

#[test]
fn a_variables_units_change_nothing() {
    let mixed = (0..4).map(|seed| mixed(seed, Column::new(0.5, 7.0, 0.0)));
    for (model, costs) in models(1e7).into_iter().chain(mixed) {
        let rng = &mut Rng::new(5);
        let factor = |column: &Column| {
            if column.spacing > 0.0 { 1.0 } else { 1e6_f64.powf(2.0 * rng.uniform() - 1.0) }
        };
        let factors: Vec<f64> = model.columns.iter().map(factor).collect();
        let mut scaled = model.clone();
        for (column, factor) in scaled.columns.iter_mut().zip(&factors) {
            *column = Column::new(column.lower * factor, column.upper * factor, column.spacing);
        }
        scaled.rows.iter_mut().flat_map(|row| &mut row.terms).for_each(|term| term.1 /= factors[term.0]);
        let over = |numbers: &[f64]| {
            numbers.iter().zip(&factors).map(|(number, by)| number / by).collect::<Vec<_>>()
        };
        let means = relax(&scaled, &over(&costs), &tight(16.0)).means;
        assert_close(&over(&means), &relax(&model, &costs, &tight(16.0)).means, 1e-7);
    }
}

#[test]
fn bounds_that_are_far_or_missing_change_nothing() {
    for far in [1e3, 1e6, 1e15] {
        for ((model, costs), (open, _)) in models(far).into_iter().zip(models(INFINITY)) {
            let relaxed = relax(&model, &costs, &tight(16.0));
            assert!(relaxed.converged);
            assert_kept(&model, &relaxed.means, 1e-9);
            assert_close(&relaxed.means, &relax(&open, &costs, &tight(16.0)).means, 1e-4);
        }
    }
    for (mut model, costs) in models(1e9) {
        model.rows[0].movable = model.rows.len() == 2;
        gradients::check(&model, &costs, &tight(16.0), false);
    }
}

#[test]
fn a_box_grows_as_far_as_the_costs_or_the_sides_ask() {
    let tie = |far: f64| ranges(2, far, true, vec![(vec![(0, 1.0), (1, -1.0)], 1.0, 1.0)]);
    assert_close(&relax(&tie(1e9), &[-1.0, -2.0], &Settings::default()).means, &[1e9, 1e9 - 1.0], 0.1);
    assert!(refusal(&tie(INFINITY), &[-1.0, -2.0], None).ends_with("variable 0, so give it an upper bound"));

    let mut demand = ranges(2, INFINITY, false, vec![(ones(0..2), 1.0, 1.0)]);
    demand.rows[0].movable = true;
    let relaxed =
        Relaxation::new(&demand).unwrap().forward(&[1.0, 2.0], Some(&[1e7]), &tight(16.0), &Stop::default());
    assert_close(&relaxed.unwrap().means, &[1e7, 0.0], 0.1);
    assert!(refusal(&demand, &[1.0, 2.0], Some(&[-1.0])).contains("infeasible"));
}

#[test]
fn whole_variables_in_the_millions_keep_their_rows() {
    let rows = vec![(vec![(0, 3.0), (1, 5.0), (2, 4.0)], -INFINITY, 7e6), (ones(0..3), -INFINITY, 2e6)];
    let model = model(vec![Column::new(0.0, 1e9, 1.0); 3], rows);
    let relaxed = relax(&model, &[-3.0, -4.0, -3.2], &Settings::default());
    assert!(relaxed.converged);
    assert_close(&relaxed.means, &[1.5e6, 5e5, 0.0], 0.1);
}
