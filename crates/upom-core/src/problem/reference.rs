//! Exact optima, for measuring the methods. No search reads them.

use crate::problem::{Problem, Relation, Row, grain};

const MOST_ENUMERATED_VARIABLES: usize = 16;

/// An optimal state, if the problem is a plain knapsack within reach of dynamic programming, asks
/// for the best K of its variables, or has at most 16. `None` otherwise, and when no state is feasible.
pub fn exact_solution(problem: &Problem) -> Option<Vec<bool>> {
    let tiny = problem.linear().len() <= MOST_ENUMERATED_VARIABLES;
    knapsack(problem).or_else(|| selection(problem)).or_else(|| tiny.then(|| brute_force(problem)).flatten())
}

pub(crate) fn all_states(count: usize) -> impl Iterator<Item = Vec<bool>> {
    (0..1_u32 << count).map(move |code| (0..count).map(|i| code >> i & 1 == 1).collect())
}

fn brute_force(problem: &Problem) -> Option<Vec<bool>> {
    let feasible = all_states(problem.linear().len()).filter(|x| problem.is_feasible(x));
    feasible.reduce(
        |best, x| if problem.sense().sign() * problem.objective_above(&best, &x) < 0.0 { x } else { best },
    )
}

/// The row of a problem that has one, with a linear objective and no fixed variable.
fn only_row(problem: &Problem, relation: Relation) -> Option<&Row> {
    let [row] = problem.rows() else { return None };
    (problem.quadratic().is_empty() && problem.fixed().is_empty() && row.relation() == relation)
        .then_some(row)
}

fn selection(problem: &Problem) -> Option<Vec<bool>> {
    let (row, count) = (only_row(problem, Relation::Equal)?, problem.linear().len());
    if row.terms().len() < count || row.terms().iter().any(|term| term.1 != 1.0) {
        return None;
    }
    let cost = |i: usize| problem.sense().sign() * problem.linear()[i];
    let (mut order, mut x) = ((0..count).collect::<Vec<_>>(), vec![false; count]);
    order.sort_by(|&a, &b| cost(a).total_cmp(&cost(b)));
    order.into_iter().take(row.rhs().round() as usize).for_each(|i| x[i] = true);
    row.holds(&x).then_some(x)
}

fn knapsack(problem: &Problem) -> Option<Vec<bool>> {
    let row = only_row(problem, Relation::AtMost)?;
    if row.rhs() < 0.0 || row.terms().iter().any(|term| term.1 < 0.0) {
        return None;
    }
    let step = grain(row.terms().iter().map(|term| term.1).chain([row.rhs()]))?;
    let capacity = (row.rhs() / step).round() as i64 + (row.tolerance(row.rhs()) / step) as i64;
    let mut weights = vec![0; problem.linear().len()];
    row.terms().iter().for_each(|&(i, weight)| weights[i] = (weight / step).round() as i64);
    let profits: Vec<f64> = problem.linear().iter().map(|value| -problem.sense().sign() * value).collect();
    super::knapsack::best_packing(&profits, &weights, capacity)
}

#[cfg(test)]
mod tests {
    use super::{brute_force, knapsack};
    use crate::problem::{ProblemBuilder, Relation, Sense};
    use crate::seed::split_seed;

    #[test]
    fn dynamic_programming_matches_brute_force() {
        for seed in 0..600 {
            let number = |stream: u64, steps: u64| (split_seed(seed, stream) % steps) as f64 / 10.0;
            // Every third has profits that follow the weights.
            let profit = |i| if seed % 3 == 0 { number(20 + i, 12) + 0.3 } else { number(i, 100) - 1.0 };
            let profits: Vec<f64> = (0..10).map(profit).collect();
            let mut builder =
                ProblemBuilder::new(if seed % 4 == 0 { Sense::Min } else { Sense::Max }, profits);
            builder.row(
                "",
                (0..10).map(|i| (i, number(20 + i as u64, 12))),
                Relation::AtMost,
                number(40, 40),
            );
            let problem = builder.build().unwrap();
            let (x, expected) = (knapsack(&problem).unwrap(), brute_force(&problem).unwrap());
            assert!(problem.is_feasible(&x));
            assert!((problem.objective(&x) - problem.objective(&expected)).abs() < 1e-9, "seed {seed}");
        }
    }
}
