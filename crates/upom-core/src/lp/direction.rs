//! The cheapest direction within a cone: the small LP behind a ray, and behind the prices of rows that presolve removed.

use super::exact::Signed;
use super::{Ending, Engine, Limit, Program, engine};
use crate::instance::Sparse;
use crate::stop::Stop;

/// The most work, about two seconds'; and the most once the time is up, which sees a small model through.
const MOST_WORK: usize = 1_000_000_000;
const LATE_WORK: usize = 20_000_000;

/// Looks for the direction of at most unit steps that is cheapest under `costs`, and keeps the signs of the `rows`.
/// Each variable `may_go` down, and up. Gives the engine as far as it has come.
pub(super) fn cheapest_direction(
    rows: &[Signed],
    may_go: &[[bool; 2]],
    costs: Vec<f64>,
    stop: &Stop,
) -> (Box<dyn Engine>, Ending) {
    let ends = |may: [bool; 2], far: f64| [if may[0] { -far } else { 0.0 }, if may[1] { far } else { 0.0 }];
    let entries =
        rows.iter().enumerate().flat_map(|(k, row)| row.terms.iter().map(move |term| (k, term.0, term.1)));
    let program = Program {
        rows: Sparse::new(rows.len(), entries.filter(|entry| may_go[entry.1] != [false; 2])),
        sides: rows.iter().map(|row| ends(row.may_be, f64::INFINITY)).collect(),
        bounds: may_go.iter().map(|&may| ends(may, 1.0)).collect(),
        implied: Vec::new(),
        is_whole: vec![false; costs.len()],
        costs,
        products: Vec::new(),
    };
    let mut engine = engine(&program, 0);
    let unhurried = Stop::default();
    let limit = match stop.is_due() {
        true => Limit { work: engine.work() + LATE_WORK, stop: &unhurried },
        false => Limit { work: MOST_WORK, stop },
    };
    let ending = match engine.solve(f64::INFINITY, limit) {
        Ending::Optimal => engine.polish(limit),
        ending => ending,
    };
    (engine, ending)
}
