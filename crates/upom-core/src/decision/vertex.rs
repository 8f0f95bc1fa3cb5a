//! The optimal vertex of the linear relaxation. Where it is whole, as a matching's or a path's is, it is the answer.

use super::stated::Stated;
use crate::lp::{Ending, Limit, Program, engine};
use crate::stop::Stop;

/// The simplex method gets this much work for each term and variable, which is about that of the search's restarts.
const WORK_AN_ENTRY: usize = 20_000;
const WHOLE_WITHIN: f64 = 1e-6;

impl Stated {
    /// The vertex under `costs`, if the model is linear and that is a solution.
    pub fn whole_vertex(&self, costs: &[f64], seed: u64, stop: &Stop) -> Option<Vec<f64>> {
        let Self { sparse, formulation } = self;
        if !formulation.objective().quadratic.is_empty()
            || sparse.rows.iter().any(|row| row.softness.is_some())
        {
            return None;
        }
        let columns = self.columns_under(costs);
        let mut program = Program::of_hard_rows(formulation);
        for (i, (column, cost)) in columns.iter().zip(self.linear_costs(costs)).enumerate() {
            if column.upper == f64::NEG_INFINITY {
                return None;
            }
            program.bounds[i] = [column.lower, column.upper];
            program.costs[i] = if column.lower == column.upper { 0.0 } else { sparse.sense.sign() * cost };
            program.is_whole[i] = column.spacing > 0.0;
        }
        let limit = Limit { work: WORK_AN_ENTRY * (program.rows.non_zeros() + columns.len()), stop };
        let mut engine = engine(&program, seed);
        if engine.solve(f64::INFINITY, limit) != Ending::Optimal || engine.polish(limit) != Ending::Optimal {
            return None;
        }
        let value = |i: usize| {
            let value = engine.value(i).clamp(columns[i].lower, columns[i].upper);
            let rounded = if program.is_whole[i] { value.round() + 0.0 } else { value };
            ((value - rounded).abs() <= WHOLE_WITHIN).then_some(rounded)
        };
        (0..columns.len()).map(value).collect::<Option<Vec<f64>>>().filter(|x| formulation.is_feasible(x))
    }
}
