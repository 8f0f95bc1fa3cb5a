//! Closed forms and bounds against enumeration.

use super::*;
use crate::problem::{FormulationBuilder, Relation, Variable};

#[test]
fn the_means_are_the_gibbs_distributions_at_multipliers_that_keep_the_rows() {
    for seed in 0..20 {
        let (model, costs) = mixed(seed, Column::new(2.0, 2.0, 1.0));
        let relaxed = relax(&model, &costs, &tight([0.5, 4.0, 16.0][seed as usize % 3]));
        assert!(relaxed.converged, "{seed}: {}", relaxed.residual);
        assert_kept(&model, &relaxed.means, 1e-9);
        let side = |k: usize| {
            let row = &model.rows[k];
            if model.sense.sign() * relaxed.multipliers[k] > 0.0 { row.lower } else { row.upper }
        };
        let active: Vec<usize> = (2..model.rows.len()).filter(|&k| relaxed.multipliers[k] != 0.0).collect();
        for &k in &active {
            assert_close(&[activity(&model.rows[k], &relaxed.means)], &[side(k)], 1e-9);
        }
        let price = |k: usize, x: &[f64]| relaxed.multipliers[k] * (activity(&model.rows[k], x) - side(k));
        let lagrangian = |x: &[f64]| dot(&costs, x) - active.iter().map(|&k| price(k, x)).sum::<f64>();
        let beta = model.sense.sign() * relaxed.beta / relaxed.scale;
        let (means, log_sum) = gibbs(&states(&model, 0..2), |x| -beta * (lagrangian(x) - relaxed.value));
        assert_close(&relaxed.means, &means, 1e-9);
        assert_close(&[log_sum], &[0.0], 1e-9);
    }
}

#[test]
fn a_range_has_the_moments_of_its_values_on_both_sides_of_the_series() {
    const POINTS: f64 = 20_000.0;
    for field in [0.0, 1e-9, -1.4e-3, 1.5e-3, 1.7e-3, 0.3, -2.0, 9.0] {
        for spacing in [1.0, 0.0] {
            let step = if spacing > 0.0 { 1.0 } else { 6.0 / POINTS };
            let first = if spacing > 0.0 { -2.0 } else { -2.0 + step / 2.0 };
            let values = (0..).map(|at| first + f64::from(at) * step).take_while(|&x| x <= 4.0);
            let (moments, log_sum) =
                gibbs(&values.map(|x| vec![x, x * x]).collect::<Vec<_>>(), |x| field * x[0]);
            let found = Column::new(-2.0, 4.0, spacing).moments(field);
            let (log_sum, within) =
                if spacing > 0.0 { (log_sum, 1e-10) } else { (log_sum - POINTS.ln(), 1e-6) };
            let expected = [moments[0], moments[1] - moments[0] * moments[0], log_sum];
            assert_close(&[found.mean, found.variance, found.log_partition], &expected, within);
            assert_close(&[Column::new(-2.0, 4.0, spacing).field_for(found.mean)], &[field], 1e-5);
        }
    }
    assert_eq!(Column::new(0.0, 1e15, 0.0).moments(-1e3).mean, 1e-3);
}

#[test]
fn a_formulation_needs_no_bounds_but_linear_rows() {
    let mut builder = FormulationBuilder::new(Sense::Max);
    let x = builder.variable(Variable::integer("x", 0.0, INFINITY));
    let y = builder.variable(Variable::continuous("y", -INFINITY, INFINITY));
    builder.row("tie", [(y, 1.0), (x, -2.0)], Relation::Equal, 1.0);
    builder.row("cap", [(x, 3.0)], Relation::AtMost, 15.0);
    let formulation = builder.clone().build().unwrap();
    for movable in [false, true] {
        let relaxed = relax(&SparseModel::new(&formulation, movable).unwrap(), &[1.0, 2.0], &tight(1e4));
        assert_close(&relaxed.means, &[5.0, 11.0], 1e-8);
        assert_close(&relaxed.multipliers, &[2.0, 5.0 / 3.0], 1e-3);
    }
    builder.row(
        "square",
        crate::problem::Expression::default().with_products([(x, x, 1.0)]),
        Relation::AtMost,
        4.0,
    );
    let refusal = SparseModel::new(&builder.build().unwrap(), false).unwrap_err().to_string();
    assert!(refusal.starts_with("constraint 'square' is quadratic"), "{refusal}");
}
