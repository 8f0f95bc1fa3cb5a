//! Farkas's proof, from the multipliers, that the rows cannot hold together.

use super::Column;
use super::dual::{Dual, held_side};
use crate::error::{Error, Result};
use crate::problem::accurate_sum;

/// Rows that miss by more than this share of a typical term are refuted under any tolerance.
const MOST_LEEWAY: f64 = 1e-6;
/// A proof is tried first with only the multipliers above these shares of the largest, to name few rows.
const SHARES: [f64; 4] = [1.0, 0.1, 0.001, 0.0];
/// A proof need not hold for a convex variable that is this many times as far out as any side calls for.
const FAR: f64 = 1e7;
const MOST_NAMES: usize = 6;

impl Dual<'_> {
    /// The least by which the rows' sum under these weights is broken, less all that rounding can have added.
    fn least_breach(&self, multipliers: &[f64]) -> f64 {
        let relaxation = self.relaxation;
        let (mut costs, mut rounding) = (Vec::with_capacity(self.costs.len()), 0.0);
        for (i, column) in self.columns.iter().enumerate() {
            let terms = relaxation.columns.sparse.line(i).map(|(k, value)| multipliers[k] * value);
            let magnitude = terms.clone().map(f64::abs).sum::<f64>();
            rounding += (terms.len() + 8) as f64 * magnitude * column.lower.abs().max(column.upper.abs());
            costs.push(-terms.sum::<f64>());
        }
        for (k, &multiplier) in multipliers.iter().enumerate().filter(|pair| *pair.1 != 0.0) {
            let sides = [self.sides[k], relaxation.facts[k].sides].map(|sides| held_side(sides, multiplier));
            rounding += 8.0 * multiplier.abs() * (sides[0].abs() + sides[1].abs());
        }
        accurate_sum(relaxation.blocks.least(self.columns, &costs).chain(self.prices(multipliers)))
            - f64::EPSILON * rounding
    }

    /// Fails if no `x` within its box and groups can keep the rows' sum under these weights, to the `tolerance`.
    pub fn refute(&self, multipliers: &[f64], tolerance: f64) -> Result<()> {
        let mut multipliers = multipliers.to_vec();
        self.relaxation.soft_rows.iter().for_each(|&k| multipliers[k] = 0.0);
        let free = Dual { columns: &self.finite_columns(), ..*self };
        let proves = |weights: &Vec<f64>| {
            free.least_breach(weights)
                > tolerance.min(MOST_LEEWAY) * weights.iter().map(|u| u.abs()).sum::<f64>()
        };
        let largest = multipliers.iter().fold(0.0, |largest, u| u.abs().max(largest));
        let above = |share: f64| {
            multipliers.iter().map(|&u| if u.abs() >= share * largest { u } else { 0.0 }).collect()
        };
        if !proves(&multipliers) {
            return Ok(());
        }
        Err(self.conflict(&SHARES.into_iter().map(above).find(proves).unwrap_or_else(|| multipliers.clone())))
    }

    fn finite_columns(&self) -> Vec<Column> {
        let ends = self.sides.iter().flatten().filter(|side| side.is_finite());
        let largest = ends.fold(1.0, |largest, side| side.abs().max(largest));
        let mut columns = self.columns.to_vec();
        for i in self.relaxation.blocks.convex.variables() {
            let (own, reach) = (columns[i], FAR * largest * self.relaxation.units[i]);
            columns[i].lower = own.lower.max(own.anchor() - reach);
            columns[i].upper = own.upper.min(own.anchor() + reach);
        }
        columns
    }

    /// Names the rows of a proof, and the groups that it leans on.
    fn conflict(&self, weights: &[f64]) -> Error {
        let relaxation = self.relaxation;
        let mut rows: Vec<usize> = (0..relaxation.row_count()).filter(|&k| weights[k] != 0.0).collect();
        rows.sort_by(|&a, &b| weights[b].abs().total_cmp(&weights[a].abs()));
        let mut gains = vec![0.0; self.costs.len()];
        relaxation.rows.add(weights, &mut gains);
        for group in &relaxation.blocks.groups {
            let gains = || group.members.iter().map(|&i| gains[i]);
            let is_forced = !group.optional && gains().all(|gain| gain < 0.0);
            rows.extend((is_forced || gains().filter(|&gain| gain > 0.0).count() > 1).then_some(group.row));
        }
        let names: Vec<_> =
            rows.iter().take(MOST_NAMES).map(|&k| format!("'{}'", relaxation.facts[k].own.name)).collect();
        let rows = match (rows.len(), names.join(", ")) {
            (1, name) => format!("row {name}"),
            (..=MOST_NAMES, names) => format!("rows {names} together"),
            (count, names) => format!("rows {names} and {} more together", count - MOST_NAMES),
        };
        let is_masked = self
            .columns
            .iter()
            .zip(&relaxation.bounds)
            .any(|(own, all)| own.width() == 0.0 && all.width() > 0.0);
        let masks = if is_masked { " and masks" } else { "" };
        Error::invalid(format!("infeasible: no values within the variables' bounds{masks} can keep {rows}"))
    }
}
