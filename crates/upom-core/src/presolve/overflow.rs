//! Notices numbers that outgrow an `f64`, as after solving for a variable whose coefficient is nearly 0.

use super::draft::{Draft, Halt, Progress};
use super::reach;
use super::row::Column;
use crate::problem::Expression;

/// A search adds and subtracts such sums, so this leaves it some room.
const LARGEST_SUM: f64 = 1e300;
const SMALL_SUM: f64 = 1e50;

impl Draft {
    /// Halts unless the rows and the objective can be summed at every state. A variable that is not
    /// yet a bounded whole one counts as 1.
    pub fn check_magnitudes(&self) -> Progress {
        let counted = |column: &Column| {
            let extent =
                if column.is_whole() && column.is_bounded() { column.extent().max(1.0) } else { 1.0 };
            Column { lower: 0.0, upper: extent, ..*column }
        };
        let columns: Vec<Column> = self.columns.iter().map(counted).collect();
        let widest = columns.iter().map(|column| column.upper).fold(1.0, f64::max);
        let magnitude = |expression: &Expression| match expression.coefficients().map(f64::abs).sum::<f64>()
            * widest
            * widest
        {
            // So far under the limit, no cost of it can overflow, and the columns need not be read.
            roughly @ ..SMALL_SUM => roughly,
            _ if expression.coefficients().all(f64::is_finite) => reach::magnitude(expression, &columns),
            _ => f64::NAN,
        };
        // Written so that NaN fails too.
        let fits = |sum: f64, place| if sum <= LARGEST_SUM { Ok(()) } else { Err(Halt::Overflow(place)) };
        for row in &self.rows {
            let (activity, place) = (magnitude(&row.lhs), Some(row.origins[0].constraint));
            fits(if row.lower.is_nan() || row.upper.is_nan() { f64::NAN } else { activity }, place)?;
            if let Some(cost) = row.cost {
                let beyond = row.sides().map(|(side, bound)| -side * bound).fold(0.0, f64::max);
                fits(cost.of(activity + beyond).abs(), place)?;
            }
        }
        fits(magnitude(&self.objective) + self.offset.value.abs(), None)
    }
}
