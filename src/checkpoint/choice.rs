//! Chooses a shipped checkpoint: the general one, or the penalty-free one for a problem's structure.

use upom_core::Result;
use upom_core::problem::{Formulation, Problem, Relation, Row};

use super::Checkpoint;
use super::shipped::GENERAL;

/// Capacity rows count as dense when they hold this share of the variables on average.
const DENSE: f64 = 0.4;

/// Which kind of shipped checkpoint to choose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// A schedule that samples only `f0 - u.F`, which an annealer can run.
    PenaltyFree,
    /// The general policy.
    General,
}

impl Checkpoint {
    /// The shipped checkpoint for `problem`, with its name: `general`, or the penalty-free
    /// schedule that suits its structure.
    ///
    /// # Errors
    /// Only if the program itself is damaged.
    pub fn shipped_for(problem: &Problem, mode: Mode) -> Result<(&'static str, Self)> {
        Self::named(if mode == Mode::PenaltyFree { penalty_free_name(problem, true) } else { GENERAL })
    }

    /// The shipped checkpoint for `formulation`, with its name. A penalty-free one is chosen by
    /// what presolve leaves, so that the model's spelling does not matter.
    ///
    /// # Errors
    /// If the mode is penalty-free and presolve refuses the model.
    pub fn shipped_for_formulation(formulation: &Formulation, mode: Mode) -> Result<(&'static str, Self)> {
        if mode != Mode::PenaltyFree {
            return Self::named(GENERAL);
        }
        let (problem, is_whole) = formulation.sampled_problem()?;
        Self::named(penalty_free_name(&problem, is_whole))
    }

    fn named(name: &'static str) -> Result<(&'static str, Self)> {
        Ok((name, Self::load(name)?))
    }
}

/// Mean fields need the rows as they are, so `problem` must be the whole model for those.
pub(crate) fn penalty_free_name(problem: &Problem, is_whole: bool) -> &'static str {
    let rows = problem.rows();
    let coefficients: usize = rows.iter().map(|row| row.terms().len()).sum();
    let dense = coefficients as f64 >= DENSE * rows.len() as f64 * problem.linear().len() as f64;
    let all_point = |side: f64| rows.iter().all(|row| points(row, side));
    let knapsack = !rows.is_empty() && dense && (all_point(1.0) || all_point(-1.0) && rows.len() == 1);
    let quadratic = !problem.quadratic().is_empty();
    match (knapsack, quadratic) {
        (true, false) if rows.len() == 1 => "knapsack",
        (true, false) => "multidimensional-free",
        (true, true) if is_whole => "quadratic-fields",
        (true, true) => "quadratic-free",
        (false, _) => "assignment-free",
    }
}

/// Whether setting any bit brings the row nearer its bound (`side` 1) or takes it further away (-1).
fn points(row: &Row, side: f64) -> bool {
    let side = match row.relation() {
        Relation::AtMost => side,
        Relation::AtLeast => -side,
        Relation::Equal => return false,
    };
    row.terms().iter().all(|term| side * term.1 > 0.0)
}
