//! Finds, from the rows alone, variables that follow by a longest path once some bits have put things in order.
//!
//! What is found here only steers moves. Rows that it leaves out are still kept by the LP that completes each order.

mod links;
mod orders;
mod routes;

pub(crate) use orders::Orders;
pub(crate) use routes::{Leg, Routes};

use super::row::{Column, Cost, Row};

/// One side of a row, as `x[head] >= x[tail] + length + bits`. An end that is not there counts as 0.
struct Difference {
    tail: Option<usize>,
    head: Option<usize>,
    length: f64,
    bits: Vec<(usize, f64)>,
    cost: Option<Cost>,
}

impl Difference {
    /// Its length when `bit` has its harsher value, and every other bit its milder one.
    fn length_under(&self, bit: usize) -> f64 {
        let added = |&(i, value): &(usize, f64)| if i == bit { value.max(0.0) } else { value.min(0.0) };
        self.length + self.bits.iter().map(added).sum::<f64>()
    }
}

/// The sides of `row`, if it is linear and all that it has beside bits is one variable, or the difference of two.
fn differences(row: &Row, columns: &[Column]) -> Option<Vec<Difference>> {
    let mut others = row.lhs.linear.iter().filter(|term| !columns[term.0].is_bit());
    let (&(first, value), second) = (others.next()?, others.next());
    if others.next().is_some() || second.is_some_and(|term| term.1 != -value) || !row.lhs.quadratic.is_empty()
    {
        return None;
    }
    let (unit, ends) = (value.abs(), [Some(first), second.map(|term| term.0)]);
    let of_side = |(side, bound): (f64, f64)| {
        let bits = row.lhs.linear.iter().filter(|term| columns[term.0].is_bit());
        Difference {
            tail: ends[usize::from(side * value < 0.0)],
            head: ends[usize::from(side * value > 0.0)],
            length: -side * bound / unit,
            bits: bits.map(|&(i, value)| (i, side * value / unit)).collect(),
            cost: row.cost.map(|cost| cost.in_units_of(unit)),
        }
    };
    Some(row.sides().map(of_side).collect())
}
