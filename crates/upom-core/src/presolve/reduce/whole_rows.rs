//! Restates rows in the smallest whole numbers, so that a row and any multiple of it become one
//! spelling, and need no tolerance.

use crate::presolve::draft::{Halt, Progress};
use crate::presolve::row::Rounding;
use crate::presolve::row::{Column, LARGEST_WHOLE, Row};
use crate::problem::{gcd, is_exact_whole};

/// A ratio of two coefficients is taken for a fraction if it is this close to one,
const CLOSE: f64 = 1e-9;
/// and the row's common denominator stays under this.
const LARGEST_DENOMINATOR: f64 = 1e5;

/// Its variables must be whole.
pub(super) fn make_row_whole(row: &mut Row, columns: &[Column]) -> Progress {
    if let Some(unit) = common_unit(row.lhs.coefficients(), CLOSE) {
        restate(row, unit, columns);
    }
    if row.lower > row.upper { Err(Halt::Impossible(row.origins[1].constraint)) } else { Ok(()) }
}

/// A number of which each of `values`, which are not zero, is a whole multiple to within the share `close`.
pub(super) fn common_unit(values: impl Iterator<Item = f64> + Clone, close: f64) -> Option<f64> {
    let magnitudes = values.map(f64::abs);
    if magnitudes.clone().all(|value| is_exact_whole(value) && value <= LARGEST_WHOLE) {
        return Some(
            magnitudes.fold(0, |divisor, value| if divisor == 1 { 1 } else { gcd(divisor, value as u64) })
                as f64,
        );
    }
    let (least, mut denominator) = (magnitudes.clone().fold(f64::INFINITY, f64::min), 1.0);
    for value in magnitudes {
        denominator *= denominator_of(value / least * denominator, LARGEST_DENOMINATOR / denominator, close)?;
    }
    Some(least / denominator)
}

/// The least denominator, up to `most`, of a fraction close to `ratio`, by its continued fraction.
fn denominator_of(ratio: f64, most: f64, close: f64) -> Option<f64> {
    let (mut rest, mut previous, mut denominator) = (ratio, 0.0, 1.0);
    while denominator <= most {
        let scaled = ratio * denominator;
        if (scaled - scaled.round()).abs() <= close * scaled {
            return (scaled <= LARGEST_WHOLE).then_some(denominator);
        }
        rest = 1.0 / rest.fract();
        (previous, denominator) = (denominator, rest.floor() * denominator + previous);
    }
    None
}

/// Counts the row in `unit`s, unless rounding its coefficients could change which states keep it.
fn restate(row: &mut Row, unit: f64, columns: &[Column]) {
    let size = |i: usize| columns[i].extent();
    let off = |value: f64, size: f64| match (value - unit * (value / unit).round()).abs() {
        0.0 => 0.0,
        error => error * size,
    };
    let linear = row.lhs.linear.iter().map(|&(i, value)| off(value, size(i)));
    let error: f64 = linear.chain(row.lhs.quadratic.iter().map(|&(i, j, v)| off(v, size(i) * size(j)))).sum();
    let last_whole = |side: f64, bound: f64| {
        if bound.is_infinite() {
            return Some(bound);
        }
        let doubt = if unit.fract() == 0.0 { error } else { error + f64::EPSILON * bound.abs() };
        let [least, most] =
            [-doubt, doubt].map(|doubt| ((side * bound + row.allowance + doubt) / unit).floor());
        // A soft row is charged by its distance to the side, which therefore may not move.
        let stays = row.cost.is_none() || (side * bound - least * unit).abs() <= 1e-3 * row.allowance;
        // No state that keeps the exact row may lie a unit further.
        let cuts_off = ((side * bound + error + row.doubt_at(side, columns)) / unit).floor() > least;
        (least == most && !cuts_off && least.abs() <= LARGEST_WHOLE && stays).then_some(side * least + 0.0)
    };
    let Some((lower, upper)) = last_whole(-1.0, row.lower).zip(last_whole(1.0, row.upper)) else { return };
    let moved = [(row.lower, lower), (row.upper, upper)].map(|(bound, whole)| (bound - whole * unit).abs());
    let doubt = error + row.doubt(columns) + moved.into_iter().filter(|moved| !moved.is_nan()).sum::<f64>();
    row.lhs.coefficients_mut().for_each(|value| *value = (*value / unit).round());
    // What a soft row costs depends on its every digit, so there the doubt stays.
    let doubt = if row.cost.is_some() { doubt / unit } else { 0.0 };
    (row.lower, row.upper, row.allowance) = (lower, upper, 0.0);
    row.rounding = Rounding { terms: 0.0, sides: [doubt; 2] };
    row.origins.iter_mut().for_each(|origin| origin.scale /= unit);
    row.cost = row.cost.map(|cost| cost.in_units_of(unit));
}
