//! Scales, degenerate rows, and what is refused.

use super::*;

#[test]
fn no_layer_depends_on_the_scale_of_a_row_or_of_the_costs() {
    let (model, costs) = mixed(4, Column::new(0.0, 5.0, 0.0));
    let mut scaled = model.clone();
    for (row, factor) in scaled.rows.iter_mut().zip([1e9, 0.1, -1e-7, 3.0, -1e12, 1.0, 1e-20, 5.0]) {
        row.terms.iter_mut().for_each(|term| term.1 *= factor);
        let [a, b] = [row.lower * factor, row.upper * factor];
        (row.lower, row.upper) = (a.min(b), a.max(b));
    }
    for settings in [tight(16.0), Settings { newton_steps: 0, ..Settings::default() }] {
        for factor in [1e-200, 1e-6, 1e60] {
            let costly: Vec<f64> = costs.iter().map(|cost| cost * factor).collect();
            assert_close(
                &relax(&scaled, &costly, &settings).means,
                &relax(&model, &costs, &settings).means,
                1e-8,
            );
        }
    }
}

#[test]
fn paths_converge_at_any_size_offset_and_beta() {
    for (side, offset, beta) in [
        (2, 0.0, 16.0),
        (8, 0.0, 16.0),
        (8, 100.0, 16.0),
        (8, 0.0, 1000.0),
        (12, 100.0, 1e4),
        (40, 0.0, 16.0),
    ] {
        let model = grid(side);
        let costs = numbers(&mut Rng::new(5), model.columns.len(), offset, offset + 1.0);
        let relaxed = relax(&model, &costs, &Settings::at(beta));
        assert!(relaxed.converged, "{side} {offset} {beta}: {}", relaxed.residual);
        assert_kept(&model, &relaxed.means, 1e-6);
    }
}

#[test]
fn rows_that_leave_no_room_and_costs_that_say_nothing_are_ordinary() {
    let rows = vec![
        (ones(0..3), 3.0, 3.0),
        (ones(3..5), -INFINITY, 0.0),
        (vec![], -1.0, 1.0),
        (vec![(5, 0.0)], 0.0, 0.0),
    ];
    let model = model(vec![Column::BIT; 6], rows);
    let relaxation = Relaxation::new(&model).unwrap();
    for costs in [[0.0; 6], [7.0; 6], [1e30, 0.0, -1.0, -1e30, 1.0, 0.0]] {
        let relaxed = relax(&model, &costs, &Settings::default());
        assert!(relaxed.converged);
        assert_close(&relaxed.means[..5], &[1.0, 1.0, 1.0, 0.0, 0.0], 1e-5);
        let gradients = relaxation.backward(&relaxed, Upstream::of_means(&[1.0; 6])).unwrap();
        assert!(gradients.costs.iter().chain(&gradients.right_sides).all(|value| value.is_finite()));
    }
}

#[test]
fn steps_that_diverge_are_reported_and_give_no_nan() {
    let (model, costs) = mixed(6, Column::new(0.0, 1e6, 0.0));
    let steps = vec![Step { beta: 1e3, size: 1e9, momentum: 50.0, floor: 0.0 }; 300];
    let relaxed = relax(&model, &costs, &Settings { steps, newton_steps: 0, ..Settings::default() });
    assert!(
        !relaxed.converged && relaxed.residual > 0.01 && relaxed.means.iter().all(|mean| mean.is_finite())
    );
}

#[test]
fn a_batch_is_its_examples() {
    let (model, costs) = mixed(8, Column::BIT);
    let negated: Vec<f64> = costs.iter().map(|cost| -cost).collect();
    let (relaxation, settings) = (Relaxation::new(&model).unwrap(), Settings::default());
    let both = [&costs[..], &negated].concat();
    let pass =
        relaxation.forward_batch(&Batch::new(&both, Inputs::default()), &settings, &Stop::default()).unwrap();
    let batch = &pass.examples;
    assert_eq!(
        [&batch[0].means, &batch[1].means],
        [&costs, &negated].map(|costs| relax(&model, costs, &settings).means).each_ref()
    );
    let gradients =
        relaxation.backward_batch(&pass, &[(1, Upstream::of_means(&costs))], Inputs::default()).unwrap();
    assert_eq!(gradients.costs, relaxation.backward(&batch[1], Upstream::of_means(&costs)).unwrap().costs);
}

#[test]
fn the_last_multipliers_save_most_steps() {
    let model = grid(12);
    let relaxation = Relaxation::new(&model).unwrap();
    let rng = &mut Rng::new(0);
    let mut costs = numbers(rng, model.columns.len(), 1.0, 2.0);
    let last = relax(&model, &costs, &tight(16.0)).multipliers;
    costs.iter_mut().for_each(|cost| *cost += 0.01 * rng.uniform());
    let [cold, warm] = [None, Some(Table { numbers: &last, lines: 1 })].map(|start| {
        let batch = Batch::new(&costs, Inputs { start, ..Inputs::default() });
        relaxation.forward_batch(&batch, &Settings::default(), &Stop::default()).unwrap().examples.remove(0)
    });
    assert_close(&warm.means, &cold.means, 1e-4);
    assert!(2 * warm.newton_steps <= cold.newton_steps, "{} and {}", warm.newton_steps, cold.newton_steps);
}

#[test]
fn rows_that_nothing_keeps_are_named() {
    let bits = |rows| model(vec![Column::BIT; 4], rows);
    let costs = [3.0, -1.0, 2.0, 5.0];
    let alone = bits(vec![(ones(0..2), 0.5, 2.0), (ones(0..4), 4.5, INFINITY)]);
    assert!(refusal(&alone, &costs, None).ends_with("can keep row 'r1'"));
    assert!(refusal(&bits(vec![(vec![], 1.0, 2.0)]), &costs, None).ends_with("can keep row 'r0'"));
    for upper in [1.0, 1.99] {
        let pair =
            bits(vec![(ones(0..3), -INFINITY, upper), (ones([3]), 0.5, 1.0), (ones(0..3), 2.0, INFINITY)]);
        let message = refusal(&pair, &costs, None);
        assert!(
            message.contains("'r0'") && message.contains("'r2'") && !message.contains("'r1'"),
            "{message}"
        );
    }
    let mut cut = grid(6);
    (cut.rows[35].lower, cut.rows[35].upper) = (-2.0, -2.0);
    assert!(refusal(&cut, &[1.0; 60], None).contains("more together"));
    let mut movable = bits(vec![(ones(0..4), -INFINITY, 2.0)]);
    assert!(refusal(&movable, &costs, Some(&[3.0])).contains("'r0' is not movable"));
    movable.rows[0].movable = true;
    assert!(refusal(&movable, &costs.repeat(2), Some(&[1.0, -0.1])).starts_with("example 1: infeasible"));
}

#[test]
fn a_row_without_a_side_takes_no_finite_one() {
    let mut model = model(vec![Column::BIT; 2], vec![(ones(0..2), -INFINITY, INFINITY)]);
    model.rows[0].movable = true;
    assert!(refusal(&model, &[1.0, 2.0], Some(&[1.0])).contains("'r0' was made without a side"));
    let relaxation = Relaxation::new(&model).unwrap();
    let own = relaxation.forward(&[1.0, 2.0], Some(&relaxation.right_sides()), &tight(4.0), &Stop::default());
    assert_eq!(own.unwrap().means, relax(&model, &[1.0, 2.0], &tight(4.0)).means);
}

#[test]
fn sides_that_balance_but_for_their_rounding_hold_and_no_others() {
    let supplies = (0..2).map(|from| ones(3 * from..3 * from + 3));
    let lines: Vec<_> = supplies.chain((0..3).map(|to| ones([to, to + 3]))).collect();
    for is_exact in [true, false] {
        let transport = |excess: f64| {
            let sides = [700.3, 412.9, 300.1, 500.6, 312.5 + excess];
            let row = |(k, terms): (usize, &Terms)| {
                let lower = if is_exact || k >= 2 { sides[k] } else { -INFINITY };
                (terms.clone(), lower, if is_exact || k < 2 { sides[k] } else { INFINITY })
            };
            model(vec![Column::new(0.0, 1000.0, 0.0); 6], lines.iter().enumerate().map(row).collect())
        };
        let costs = [1.0, 1.5, 1.2, 1.9, 1.1, 1.4];
        let balanced = relax(&transport(0.0), &costs, &tight(16.0));
        for excess in [1e-8, 1e-6, 2e-4] {
            let relaxed = relax(&transport(excess), &costs, &tight(16.0));
            assert!(relaxed.residual < 1e-7, "{excess}: {}", relaxed.residual);
            assert_kept(&transport(excess), &relaxed.means, 6e-4);
            assert_close(&relaxed.means, &balanced.means, 2e-3);
        }
        assert!(refusal(&transport(0.01), &costs, None).contains("infeasible"));
    }
}

#[test]
fn more_tight_rows_than_variables_converge() {
    let rng = &mut Rng::new(3);
    let row = |_| (numbers(rng, 20, -1.0, 1.0).into_iter().enumerate().collect(), -INFINITY, 1.0);
    let model = model(vec![Column::new(-INFINITY, INFINITY, 0.0); 20], (0..100).map(row).collect());
    for _ in 0..8 {
        let relaxed = relax(&model, &numbers(rng, 20, -1.0, 1.0), &Settings::default());
        assert!(relaxed.converged, "{}", relaxed.residual);
        assert_kept(&model, &relaxed.means, 1e-6);
    }
}

#[test]
fn a_product_with_a_continuous_variable_has_means_only_if_it_is_convex() {
    let mut model = model(vec![Column::BIT, Column::BIT, Column::new(0.0, 1.0, 0.0)], Vec::new());
    model.couplings = vec![(0, 1, 1.0)];
    assert!(relax(&model, &[1.0, -1.0, 2.0], &Settings::default()).converged);
    model.couplings = vec![(2, 2, 4.0)];
    assert_close(&relax(&model, &[1.0, -1.0, -2.0], &Settings::default()).means[2..], &[0.25], 1e-12);
    for (product, cause) in [((0, 2, 1.0), "and the whole variable 0"), ((2, 2, -1.0), "not convex")] {
        model.couplings = vec![product];
        assert!(Relaxation::new(&model).unwrap().check_rows(&Stop::default()).is_ok());
        assert!(refusal(&model, &[1.0; 3], None).contains(cause));
    }
}

#[test]
fn bad_numbers_are_named() {
    let good = model(vec![Column::BIT; 2], vec![(ones(0..2), 0.0, 2.0)]);
    assert!(refusal(&good, &[1.0, 1.0, 1.0, f64::NAN], None).starts_with("example 1: cost 1 is NaN"));
    assert_eq!(refusal(&good, &[1.0; 3], None), "expected 2 costs, not 3");
    type Spoil = fn(&mut SparseModel);
    let faults: [(Spoil, &str); 5] = [
        (|model| model.columns[1].upper = f64::NAN, "variable 1 cannot run"),
        (|model| model.rows[0].lower = 3.0, "row 'r0' cannot lie between 3 and 2"),
        (|model| model.rows[0].terms[1].0 = 0, "row 'r0' has 1 times variable 0"),
        (|model| model.rows[0].terms[1].1 = f64::NAN, "row 'r0' has NaN"),
        (|model| model.couplings.push((0, 2, 1.0)), "the objective has"),
    ];
    for (spoil, start) in faults {
        let mut model = good.clone();
        spoil(&mut model);
        assert!(refusal(&model, &[1.0; 2], None).starts_with(start), "{start}");
    }
    assert!(Settings::at(0.0).validate().unwrap_err().to_string().starts_with("beta must be"));
}

#[test]
fn a_few_layers_price_rows_of_thousands_of_variables() {
    // Each set costs its rows' prices and a surplus, but for one set of each row alone. So the optimum is the prices' sum.
    let (rng, row_count, count) = (&mut Rng::new(0), 30, 20_000);
    let (prices, mut members) = (numbers(rng, row_count, 0.05, 0.15), vec![Vec::new(); row_count]);
    let set = |i: usize| {
        let rows: Vec<_> =
            (0..row_count).filter(|&k| k == i || (i >= row_count && rng.chance(0.2))).collect();
        rows.iter().for_each(|&k| members[k].push(i));
        rows.iter().map(|&k| prices[k]).sum::<f64>() + if i < row_count { 0.0 } else { rng.uniform() }
    };
    let costs: Vec<f64> = (0..count).map(set).collect();
    // Sides of "at least" keep every row out of a group.
    let model =
        model(vec![Column::BIT; count], members.into_iter().map(|row| (ones(row), 1.0, INFINITY)).collect());
    let (_, multipliers) =
        Relaxation::for_layers(&model).cool(&costs, &vec![INFINITY; row_count], 60, &Stop::default());
    let mut reduced = costs;
    for (row, multiplier) in model.rows.iter().zip(&multipliers) {
        row.terms.iter().for_each(|&(i, _)| reduced[i] -= multiplier);
    }
    let bound = multipliers.iter().sum::<f64>() + reduced.iter().map(|cost| cost.min(0.0)).sum::<f64>();
    assert!(bound > 0.8 * prices.iter().sum::<f64>(), "{bound}");
}
