//! A program in units in which its coefficients and its costs are near 1. The scales are powers of two, and so round nothing.

use crate::instance::Sparse;
use crate::lp::Program;

const PASSES: usize = 3;
const WIDEST_SCALE: f64 = 20.0;
/// How far a variable may be past its bound, in its user's units or in these; but no less than the second in these.
const FEASIBILITY: [f64; 2] = [1e-7, 1e-10];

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
        let entries = original.entries().map(|(k, i, value)| (k, i, value * weights[k] * units[i]));
        let rows = Sparse::new(weights.len(), entries);
        let products = program.products.iter().map(|&(i, j, value)| (i, j, value * units[i] * units[j]));
        let curvature = Sparse::new(count, products.flat_map(|(i, j, value)| [(i, j, value), (j, i, value)]));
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

    pub fn variable_count(&self) -> usize {
        self.columns.line_count()
    }

    pub fn is_linear(&self) -> bool {
        self.curvature.non_zeros() == 0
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

/// The factor that brings the geometric mean of the least and the greatest magnitude to 1.
fn evening(values: impl Iterator<Item = f64>) -> f64 {
    let (least, most) =
        values.fold((f64::INFINITY, 0.0), |ends, value| (value.abs().min(ends.0), value.abs().max(ends.1)));
    // One stray tiny coefficient must not blow up the others.
    let middle = (least.max(1e-8 * most) * most).sqrt();
    if middle.is_normal() { (-middle.log2()).round().clamp(-WIDEST_SCALE, WIDEST_SCALE).exp2() } else { 1.0 }
}
