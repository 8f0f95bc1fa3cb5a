//! The factor of the free rows' covariance, scaled to a diagonal of ones.
//!
//! A dense one has only the free rows. A sparse one keeps its pattern, so the other rows stand in it as lines of the
//! identity. Coupled variables would fill it, so they join it as `[covariance, rows; rows', -Hessian]`.

use faer::Mat;

use super::Request;
use super::assembly::Assembly;
use super::plan::Plan;
use crate::instance::{Pattern, SparseFactor};
use crate::relax::Relaxation;
use crate::relax::cholesky::DenseFactor;
use crate::relax::convex::square;
use crate::relax::dual::Point;

/// A pivot is at least this share of its diagonal, under which it is the rounding of a redundant row.
const LEAST_PIVOT: f64 = 1e-13;
/// Beside coupled variables a row's own diagonal is at least this share, since it may be a pivot before theirs.
const LEAST_SHARE: f64 = 1e-9;

#[derive(Default)]
pub(super) struct Factor {
    /// The rows of a dense factor.
    free: Vec<usize>,
    /// What each line was multiplied by; 0 for a row that is not free.
    scales: Vec<f64>,
    dense: Option<DenseFactor>,
    sparse: SparseFactor,
    values: Vec<f64>,
}

impl Factor {
    /// Whether it could, as it can unless a number is not finite.
    pub fn update(&mut self, relaxation: &Relaxation, plan: &Plan, point: &Point, request: &Request) -> bool {
        let assembly = Assembly::new(relaxation, &plan.layout.incidence, point, request);
        match &plan.layout.pattern {
            Some(pattern) => self.update_sparse(relaxation, pattern, assembly, point, request),
            None => self.update_dense(relaxation, plan, assembly, point, request),
        }
    }

    /// Adds to `solution` the inverse of the factored matrix times `targets`.
    pub fn add_solution(&self, plan: &Plan, targets: &[f64], solution: &mut [f64]) {
        if let Some(pattern) = &plan.layout.pattern {
            let mut values: Vec<f64> =
                targets.iter().zip(&self.scales).map(|(target, scale)| target * scale).collect();
            values.resize(pattern.size(), 0.0);
            pattern.solve(&self.sparse, &mut values);
            (0..solution.len()).for_each(|k| solution[k] += self.scales[k] * values[k]);
        } else if let Some(factor) = &self.dense {
            let lines = || self.free.iter().zip(&self.scales);
            let mut values: Vec<f64> = lines().map(|(&k, scale)| targets[k] * scale).collect();
            factor.solve(&mut values);
            lines().zip(values).for_each(|((&k, scale), value)| solution[k] += scale * value);
        }
    }

    fn update_dense(
        &mut self,
        relaxation: &Relaxation,
        plan: &Plan,
        mut assembly: Assembly,
        point: &Point,
        request: &Request,
    ) -> bool {
        self.free.clear();
        self.free.extend((0..request.is_free.len()).filter(|&k| request.is_free[k]));
        let free = &self.free;
        let is_full = plan.layout.is_full;
        let mut matrix = if is_full {
            square(&roots(relaxation, free, &assembly.weights))
        } else {
            Mat::zeros(free.len(), free.len())
        };
        let has_others = relaxation.blocks.convex.members().len() < assembly.weights.len();
        for (place, &row) in free.iter().enumerate() {
            if has_others {
                if !is_full {
                    assembly.add_variables(row);
                }
                assembly.add_groups(row);
                free[..=place]
                    .iter()
                    .enumerate()
                    .for_each(|(other, &k)| matrix[(place, other)] += assembly.sums[k]);
                assembly.sums[..=row].fill(0.0);
            }
            let column = &mut matrix.col_as_slice_mut(place)[place..];
            column[0] += request.diagonal(relaxation, point, row);
            if let Some(gram) = &plan.gram {
                let own = gram.col_as_slice(row);
                column
                    .iter_mut()
                    .zip(&free[place..])
                    .for_each(|(sum, &k)| *sum += point.temperature * own[k]);
            }
        }
        self.scales.clear();
        for place in 0..free.len() {
            matrix[(place, place)] = matrix[(place, place)].max(request.least_diagonal());
            self.scales.push(1.0 / matrix[(place, place)].sqrt());
        }
        for (place, scale) in self.scales.iter().enumerate() {
            let column = &mut matrix.col_as_slice_mut(place)[place..];
            column.iter_mut().zip(&self.scales[place..]).for_each(|(value, other)| *value *= scale * other);
        }
        self.dense = DenseFactor::new(matrix, LEAST_PIVOT);
        self.dense.is_some()
    }

    fn update_sparse(
        &mut self,
        relaxation: &Relaxation,
        pattern: &Pattern,
        mut assembly: Assembly,
        point: &Point,
        request: &Request,
    ) -> bool {
        let rows = request.is_free.len();
        let Self { scales, values, .. } = self;
        let mut by_members = vec![0.0; rows];
        for &i in relaxation.blocks.convex.members() {
            let column = relaxation.columns.sparse.line(i);
            column.for_each(|(k, value)| by_members[k] += value * value * point.variances[i]);
        }
        scales.clear();
        values.clear();
        for (row, by_members) in by_members.into_iter().enumerate() {
            let before = &pattern.line(row)[..pattern.line(row).len() - 1];
            if !request.is_free[row] {
                scales.push(0.0);
                values.extend(before.iter().map(|_| 0.0).chain([1.0]));
                continue;
            }
            assembly.add_variables(row);
            assembly.add_groups(row);
            let mut take = |k: usize| std::mem::take(&mut assembly.sums[k]);
            let own = (take(row) + request.diagonal(relaxation, point, row))
                .max(request.least_diagonal())
                .max(LEAST_SHARE * by_members);
            let scale = 1.0 / (own + by_members).sqrt();
            values.extend(before.iter().map(|&k| take(k) * scale * scales[k]));
            values.push(own * scale * scale);
            scales.push(scale);
        }
        if let Some(coupled) = &relaxation.blocks.convex.coupled {
            for (place, &i) in coupled.members.iter().enumerate() {
                let scale = point.variances[i].sqrt();
                scales.push(scale);
                values.extend(relaxation.columns.sparse.line(i).map(|(k, value)| value * scale * scales[k]));
                let before = coupled.hessian.sparse.line(place).filter(|entry| entry.0 <= place);
                values.extend(
                    before.map(|(other, value)| -value / point.temperature * scale * scales[rows + other]),
                );
            }
        }
        let signs: Vec<i8> = (0..pattern.size()).map(|line| if line < rows { 1 } else { -1 }).collect();
        pattern.factor(values, &signs, LEAST_PIVOT, &mut self.sparse)
    }
}

/// The `free` rows as a dense matrix, with each column that has a weight times the root of that.
fn roots(relaxation: &Relaxation, free: &[usize], weights: &[f64]) -> Mat<f64> {
    let mut places = vec![free.len(); relaxation.facts.len()];
    free.iter().enumerate().for_each(|(place, &k)| places[k] = place);
    let weighted: Vec<usize> = (0..weights.len()).filter(|&i| weights[i] > 0.0).collect();
    // One more line takes the rows that are not free.
    let mut roots = Mat::zeros(free.len() + 1, weighted.len());
    for (at, &i) in weighted.iter().enumerate() {
        let root = weights[i].sqrt();
        let column = roots.col_as_slice_mut(at);
        relaxation.columns.sparse.line(i).for_each(|(k, value)| column[places[k]] = root * value);
    }
    roots.truncate(free.len(), weighted.len());
    roots
}
