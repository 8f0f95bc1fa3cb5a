//! A row has its price, whether presolve keeps it, removes it, or solves it for a variable.

use upom_core::problem::{
    Condition, Constraint, FormulationBuilder, Penalty, Relation, Requirement, Sense, Variable,
};

use super::units::planted;
use super::{assert_near, read, solved};

#[test]
fn a_removed_row_has_its_price() {
    for (text, prices) in [
        ("min\n 3 x + 2 y\nst\n x = 1\n y >= 4", &[3.0, 2.0][..]),
        ("max\n 3 x + 2 y\nst\n x = 0\n x + y <= 4\n y <= 9", &[1.0, 2.0, 0.0]),
        ("max\n 3 n + 2 m\nst\n 2 n <= 8\n n + m <= 10\ngeneral\n n m", &[0.5, 2.0]),
        ("max\n 3 n + 2 m + k\nst\n n - m = 2\n n + m + 2 k <= 10\ngeneral\n n m k", &[0.5, 2.5]),
        (
            "min\n 3 x + u + 9 b\nst\n 2 x = 3\n y + 3 b >= 4\n u - 2 y = 1\n u <= 99\nbinary\n b",
            &[1.5, 2.0, 1.0, 0.0],
        ),
        ("min\n b + [ 2 x ^ 2 ] / 2\nst\n x = 3\nbinary\n b", &[6.0]),
    ] {
        let solution = solved(&read(&format!("{text}\nend")), 16);
        assert_eq!(solution.rows.len(), prices.len());
        for (row, &price) in solution.rows.iter().zip(prices) {
            assert!((row.multiplier - price).abs() < 1e-6, "{text}: {} has {}", row.name, row.multiplier);
        }
    }
}

#[test]
fn a_soft_row_that_fixed_variables_break_has_the_slope_of_its_cost() {
    for (penalty, price) in [(Penalty::Linear, 5.0), (Penalty::Quadratic, 30.0)] {
        let mut builder = FormulationBuilder::new(Sense::Min);
        builder.variable(Variable::integer("", 1.0, 1.0));
        let requirement = Requirement::new([(0, 1.0)], Relation::AtLeast, 4.0);
        builder.constraint(Constraint::new("", Condition::Soft { requirement, weight: 5.0, penalty }));
        assert_near(Some(solved(&builder.build().unwrap(), 4).rows[0].multiplier), price);
    }
}

/// The prices are optimal if the least of their Lagrangian, within the variables' bounds, is the optimum.
#[test]
fn the_prices_of_random_linear_programs_close_the_duality_gap() {
    for seed in 0..300 {
        let model = planted(seed, false, || 0);
        let sign = if model.sense() == Sense::Min { 1.0 } else { -1.0 };
        let solution = solved(&model, 16);
        let mut costs = vec![0.0; model.variables().len()];
        model.objective().linear.iter().for_each(|&(i, cost)| costs[i] = cost);
        let mut dual = 0.0;
        for (constraint, row) in model.constraints().iter().zip(&solution.rows) {
            let terms = &constraint.condition.requirement().unwrap().lhs.linear;
            terms.iter().for_each(|&(i, value)| costs[i] -= row.multiplier * value);
            dual += row.multiplier * row.rhs;
            let wrong_sense = if sign * row.multiplier > 0.0 { Relation::AtMost } else { Relation::AtLeast };
            assert!(row.multiplier.abs() < 1e-9 || row.sense != wrong_sense, "seed {seed}: {row:?}");
        }
        for (variable, cost) in model.variables().iter().zip(costs).filter(|pair| pair.1.abs() > 1e-9) {
            dual += cost * if sign * cost > 0.0 { variable.lower } else { variable.upper };
        }
        assert!((dual - solution.objective.unwrap()).abs() < 1e-6, "seed {seed}: {dual}, {solution:?}");
    }
}
