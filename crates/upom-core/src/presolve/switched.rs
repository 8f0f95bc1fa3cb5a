//! States a row that holds only when a bit has a value: by a big-M or, where that would round, by products.

use super::draft::{Draft, Progress};
use super::rounded::Rounded;
use super::row::{Column, Row};
use super::terms::Terms;

/// Beside a big-M of this many times its row's least coefficient, a running sum no longer sees that coefficient's last digits.
const LARGEST_BIG_M: f64 = 1e10;

/// A row that holds when a bit has a value. It waits for the bounds that say how far it can be off.
pub(super) struct Switched {
    pub bit: usize,
    pub value: bool,
    pub row: Row,
}

impl Switched {
    /// Adds a row for each side, with the least big-M that the bounds in `columns` allow.
    pub fn add_to(self, draft: &mut Draft, columns: &[Column]) -> Progress {
        let row = &self.row;
        let is_round = row.lhs.variables().all(|i| columns[i].is_whole());
        let least = row.lhs.coefficients().map(f64::abs).fold(f64::INFINITY, f64::min);
        for (side, _) in row.sides() {
            let excess = -row.least_slack(side, columns).value();
            if excess.value == f64::INFINITY {
                let loose = row.lhs.variables().find(|&i| !columns[i].is_bounded()).unwrap_or(self.bit);
                return draft.refuse(loose, "needs bounds, as a logical constraint holds it; give it some");
            }
            let mut half = row.one_sided(side, row.side(side));
            let added = if excess.value > LARGEST_BIG_M * least && is_round && row.lhs.quadratic.is_empty() {
                self.multiply(&mut half, side)
            } else {
                // Bounds that were implied for a continuous variable carry a tolerance, and so no round number.
                let big = side * if is_round { excess.value } else { excess.most().ceil() }.max(0.0);
                half.add_error((excess.value - big.abs() + excess.error).max(0.0));
                half.move_across(Rounded::from(if self.value { -big } else { 0.0 }), big.abs());
                Terms {
                    linear: vec![(self.bit, Rounded::from(if self.value { big } else { -big }))],
                    ..Terms::default()
                }
            };
            let error = draft.add_terms(&mut half.lhs, &mut half.rounding.terms, added, half.allowance);
            half.add_error(error);
            draft.rows.push(half);
        }
        Ok(())
    }

    /// Makes `lhs <= bound` into `on * (lhs - bound) <= 0`, where `on` is the bit or its complement. Gives the terms to add.
    fn multiply(&self, half: &mut Row, side: f64) -> Terms {
        let (sign, bound) = (if self.value { 1.0 } else { -1.0 }, half.side(side));
        let products = half.lhs.linear.iter().map(|&(i, value)| (self.bit, i, Rounded::stated(sign * value)));
        let terms = Terms { linear: vec![(self.bit, bound * -sign)], quadratic: products.collect() };
        if self.value {
            half.lhs.linear.clear();
            half.move_across(bound.value.into(), 0.0);
        }
        terms
    }
}
