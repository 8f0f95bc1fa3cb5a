//! A program in units in which its coefficients and its costs are near 1, and its values modest. The scales are powers of two, and so round nothing.

use super::Program;
use crate::instance::Sparse;

const PASSES: usize = 3;
const WIDEST_SCALE: f64 = 60.0;
/// How far a variable may be past its bound, in its user's units or in these; but no less than the second in these.
const FEASIBILITY: [f64; 2] = [1e-7, 1e-10];
/// A typical side is brought within this range, for which the tolerances are made.
const MODEST: [f64; 2] = [1e-2, 1e6];
/// No unit is made smaller than one that costs this much.
const HUGE_COST: f64 = 1e5;
/// A bound that the rows imply is moved out by this share of its size and of a unit, so that a row always stops the variable first.
const CLEARANCE: f64 = 0.01;

/// The variables come first, and then a slack for each row, which is minus its activity.
pub(super) struct Scaled {
    pub rows: Sparse,
    pub columns: Sparse,
    /// For each variable and slack, the user's units in one of these.
    pub units: Vec<f64>,
    pub tolerances: Vec<f64>,
    /// In the user's units.
    pub costs: Vec<f64>,
    /// The second derivatives of the objective, in these units of the variables. Empty if it is linear.
    pub curvature: Sparse,
}

impl Scaled {
    pub fn new(program: &Program) -> Self {
        let (count, original) = (program.costs.len(), &program.rows);
        let (mut units, mut weights) = (vec![1.0; count], vec![1.0; original.line_count()]);
        let columns = original.transposed(count);
        for _ in 0..PASSES {
            for (k, weight) in weights.iter_mut().enumerate() {
                *weight = evening(original.line(k).map(|(i, value)| value * units[i]));
            }
            for i in (0..count).filter(|&i| !program.is_whole[i]) {
                units[i] = evening(columns.line(i).map(|(k, value)| value * weights[k]));
            }
        }
        for block in blocks(original, &columns) {
            let shift = block.shift(program, &units, &weights);
            block.variables.iter().for_each(|&i| units[i] *= shift);
            block.rows.iter().for_each(|&k| weights[k] /= shift);
        }
        drop(columns);
        let entries = original.entries().map(|(k, i, value)| (k, i, value * weights[k] * units[i]));
        let rows = Sparse::new(weights.len(), entries);
        let products = program.products.iter().map(|&(i, j, value)| (i, j, value * units[i] * units[j]));
        let both_ways = |(i, j, value): (usize, usize, f64)| match i == j {
            true => [Some((i, i, 2.0 * value)), None],
            false => [Some((i, j, value)), Some((j, i, value))],
        };
        let curvature = Sparse::new(count, products.flat_map(both_ways).flatten());
        units.extend(weights.iter().map(|weight| 1.0 / weight));
        let tolerance = |unit: &f64| (FEASIBILITY[0] / unit.max(1.0)).max(FEASIBILITY[1]);
        Self {
            columns: rows.transposed(count),
            rows,
            tolerances: units.iter().map(tolerance).collect(),
            units,
            costs: program.costs.clone(),
            curvature,
        }
    }

    /// The bounds of each variable and slack of `program`, in these units.
    pub fn own_bounds(&self, program: &Program) -> impl Iterator<Item = [f64; 2]> {
        let slacks = program.sides.iter().map(|sides| [-sides[1], -sides[0]]);
        let ranges = program.bounds.iter().copied().chain(slacks).zip(&self.units);
        ranges.map(|(range, unit)| range.map(|end| end / unit))
    }

    /// The same, narrowed by those that the rows imply.
    pub fn bounds(&self, program: &Program) -> Vec<[f64; 2]> {
        let mut bounds: Vec<_> = self.own_bounds(program).collect();
        for ((bounds, implied), unit) in bounds.iter_mut().zip(&program.implied).zip(&self.units) {
            let [lower, upper] = implied.map(|end| end / unit);
            bounds[0] = bounds[0].max(lower - CLEARANCE * (1.0 + lower.abs()));
            bounds[1] = bounds[1].min(upper + CLEARANCE * (1.0 + upper.abs()));
        }
        bounds
    }

    pub fn variable_count(&self) -> usize {
        self.columns.line_count()
    }

    pub fn is_linear(&self) -> bool {
        self.curvature.non_zeros() == 0
    }

    /// The objective's second derivative along a variable.
    pub fn square(&self, variable: usize) -> f64 {
        self.curvature.line(variable).filter(|entry| entry.0 == variable).map(|entry| entry.1).sum()
    }

    /// The work of reading it once.
    pub fn size(&self) -> usize {
        self.rows.non_zeros() + self.curvature.non_zeros() + 3 * self.units.len()
    }

    /// The entries of a variable or a slack.
    #[inline(always)]
    pub fn column(&self, variable: usize) -> impl Iterator<Item = (usize, f64)> {
        let slack = variable.checked_sub(self.variable_count());
        let (rows, values) = if slack.is_some() { (&[][..], &[][..]) } else { self.columns.slices(variable) };
        rows.iter().zip(values).map(|(&row, &value)| (row as usize, value)).chain(slack.map(|row| (row, 1.0)))
    }
}

/// Variables and rows that share no coefficient with the rest. All their units can grow together and leave the matrix as it is.
#[derive(Default)]
struct Block {
    variables: Vec<usize>,
    rows: Vec<usize>,
}

impl Block {
    /// The factor on its units that makes its median side modest or, if it has none but 0, its median bound.
    fn shift(&self, program: &Program, units: &[f64], weights: &[f64]) -> f64 {
        if self.variables.iter().any(|&i| program.is_whole[i]) {
            return 1.0;
        }
        let sides = self.rows.iter().flat_map(|&k| program.sides[k].map(|side| side * weights[k]));
        let bounds = self.variables.iter().flat_map(|&i| program.bounds[i].map(|bound| bound / units[i]));
        let typical = median_magnitude(sides).or_else(|| median_magnitude(bounds)).unwrap_or(1.0);
        // Tiny sides may be what rounding has left of 0. Only huge costs show that the units are tiny.
        let dearest =
            self.variables.iter().map(|&i| (program.costs[i] * units[i]).abs()).fold(HUGE_COST, f64::max);
        (typical / typical.clamp(MODEST[0], MODEST[1])).max(HUGE_COST / dearest).log2().round().exp2()
    }
}

/// The blocks of a matrix, which is given by its `rows` and by its `columns`.
fn blocks(rows: &Sparse, columns: &Sparse) -> impl Iterator<Item = Block> {
    let mut has_variable = vec![false; columns.line_count()];
    let mut has_row = vec![false; rows.line_count()];
    let is_new = |is_taken: &mut bool| !std::mem::replace(is_taken, true);
    (0..columns.line_count()).filter_map(move |first| {
        let mut block = Block::default();
        let mut waiting = is_new(&mut has_variable[first]).then(|| vec![first])?;
        while let Some(i) = waiting.pop() {
            block.variables.push(i);
            for k in columns.line(i).map(|entry| entry.0).filter(|&k| is_new(&mut has_row[k])) {
                block.rows.push(k);
                waiting.extend(rows.line(k).map(|entry| entry.0).filter(|&j| is_new(&mut has_variable[j])));
            }
        }
        Some(block)
    })
}

/// The median magnitude of those `values` that are neither 0 nor infinite.
pub(super) fn median_magnitude(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut sizes: Vec<f64> = values.map(f64::abs).filter(|size| size.is_normal()).collect();
    let middle = sizes.len() / 2;
    (!sizes.is_empty()).then(|| *sizes.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// The factor that brings the geometric mean of the least and the greatest magnitude to 1.
fn evening(values: impl Iterator<Item = f64>) -> f64 {
    let (least, most) =
        values.fold((f64::INFINITY, 0.0), |ends, value| (value.abs().min(ends.0), value.abs().max(ends.1)));
    // One stray tiny coefficient must not blow up the others.
    let middle = (least.max(1e-8 * most) * most).sqrt();
    if middle.is_normal() { (-middle.log2()).round().clamp(-WIDEST_SCALE, WIDEST_SCALE).exp2() } else { 1.0 }
}
