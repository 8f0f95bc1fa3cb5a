//! The continuous variables in which the objective is strictly convex. They need no smoothing: under any field their
//! means are the minimiser, and their covariance is the temperature over the Hessian.
//!
//! A variable that has only a square is clamped to its bounds. The others share a factor, and their bounds become rows.

use std::sync::Arc;

use faer::Mat;
use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Accum, Par};

use super::cholesky::DenseFactor;
use super::lines::Lines;
use super::model::{Column, SparseModel, SparseRow};
use crate::instance::Sparse;
use crate::instance::{Pattern, SparseFactor};

/// A Hessian is strictly convex if each pivot is this share of its diagonal.
const MARGIN: f64 = 1e-8;
/// One that is only semidefinite, up to its rounding, gets the first of these shares of its diagonal more that serves.
const RIDGES: [f64; 3] = [0.0, 1e-6, 1e-4];
/// A Hessian of up to this many lines, or with this share of its entries, is factored as a dense one.
const SMALL: usize = 48;
const DENSE_SHARE: f64 = 0.1;

#[derive(Clone, Debug, Default)]
pub(super) struct Convex {
    /// The variables that have only a square, each with one over its curvature.
    pub squares: Vec<(usize, f64)>,
    pub coupled: Option<Coupled>,
}

/// The variables that have products with each other.
#[derive(Clone, Debug)]
pub(super) struct Coupled {
    pub members: Vec<usize>,
    /// Of the minimisation, by the members' places, with its ridge. Each line has rising indices.
    pub hessian: Lines,
    pub diagonal: Vec<f64>,
    factor: Factor,
}

#[derive(Clone, Debug)]
enum Factor {
    Dense(DenseFactor),
    Sparse(Arc<Pattern>, SparseFactor),
}

impl Convex {
    /// The products of `model`, which are collected and in order, if one has a continuous variable.
    ///
    /// # Errors
    /// Why there are no means: they are not convex, or have whole variables too.
    pub fn new(model: &SparseModel) -> Result<Self, String> {
        let columns = &model.columns;
        let products = || model.couplings.iter().copied();
        let variables = || products().flat_map(|(i, j, _)| [i, j]);
        let Some(continuous) = variables().find(|&i| columns[i].is_continuous()) else {
            return Ok(Self::default());
        };
        let refusal =
            |cause: String| format!("{cause}: the layer has no means for that, though `decide` solves it");
        if let Some(whole) = variables().find(|&i| columns[i].spacing > 0.0) {
            return Err(refusal(format!(
                "the objective's products have both the continuous variable {continuous} and the whole variable {whole}"
            )));
        }
        let sign = model.sense.sign();
        let shape = if sign > 0.0 { "convex" } else { "concave" };
        let mut curvatures = vec![0.0; columns.len()];
        let mut is_coupled = vec![false; columns.len()];
        for (i, j, value) in products() {
            if i == j {
                curvatures[i] += 2.0 * sign * value;
            } else {
                (is_coupled[i], is_coupled[j]) = (true, true);
            }
        }
        let is_wrong = |&i: &usize| curvatures[i] < 0.0 || (is_coupled[i] && curvatures[i] == 0.0);
        if let Some(i) = (0..columns.len()).find(is_wrong) {
            return Err(refusal(format!("the objective is not {shape} in the continuous variable {i}")));
        }
        let (members, alone): (Vec<_>, Vec<_>) =
            (0..columns.len()).filter(|&i| curvatures[i] > 0.0).partition(|&i| is_coupled[i]);
        let squares = alone.into_iter().map(|i| (i, 1.0 / curvatures[i])).collect();
        if members.is_empty() {
            return Ok(Self { squares, coupled: None });
        }
        let coupled = Coupled::new(model, members)
            .ok_or_else(|| refusal(format!("the objective is not {shape} in its continuous variables")))?;
        Ok(Self { squares, coupled: Some(coupled) })
    }

    pub fn members(&self) -> &[usize] {
        self.coupled.as_ref().map_or(&[], |coupled| &coupled.members)
    }

    pub fn variables(&self) -> impl Iterator<Item = usize> {
        self.squares.iter().map(|square| square.0).chain(self.members().iter().copied())
    }

    pub fn is_empty(&self) -> bool {
        self.variables().next().is_none()
    }

    /// A row for the bounds of each coupled variable that has one.
    pub fn bound_rows(&self, columns: &[Column]) -> Vec<SparseRow> {
        let bounded =
            self.members().iter().filter(|&&i| columns[i].lower.is_finite() || columns[i].upper.is_finite());
        bounded.map(|&i| SparseRow::new("", vec![(i, 1.0)], columns[i].lower, columns[i].upper)).collect()
    }

    /// As [`Blocks::moments`](super::blocks::Blocks::moments). A coupled variable's variance is that given the others.
    pub fn moments(
        &self,
        columns: &[Column],
        fields: &[f64],
        temperature: f64,
        means: &mut [f64],
        variances: &mut [f64],
    ) -> f64 {
        let mut log_partition = 0.0;
        for &(i, compliance) in &self.squares {
            let variance = temperature * compliance;
            let free = fields[i] * variance;
            let Column { lower, upper, .. } = columns[i];
            means[i] = free.max(lower).min(upper);
            variances[i] = if lower < free && free < upper { variance } else { 0.0 };
            log_partition += means[i] * (fields[i] - 0.5 * means[i] / variance);
        }
        if let Some(coupled) = &self.coupled {
            coupled.members.iter().for_each(|&i| means[i] = fields[i]);
            coupled.covary(temperature, means);
            for (&i, curvature) in coupled.members.iter().zip(&coupled.diagonal) {
                variances[i] = temperature / curvature;
                log_partition += 0.5 * means[i] * fields[i];
            }
        }
        log_partition
    }

    /// The gradient of the minimisation's products at `x`.
    pub fn slopes(&self, x: &[f64]) -> Vec<f64> {
        let mut slopes = vec![0.0; x.len()];
        self.squares.iter().for_each(|&(i, compliance)| slopes[i] = x[i] / compliance);
        if let Some(Coupled { members, hessian, .. }) = &self.coupled {
            let own: Vec<f64> = members.iter().map(|&i| x[i]).collect();
            members.iter().enumerate().for_each(|(place, &i)| slopes[i] = hessian.dot(place, &own));
        }
        slopes
    }

    /// Each variable, and the objective's curvature along it.
    pub fn curvatures(&self) -> impl Iterator<Item = (usize, f64)> {
        let coupled =
            self.coupled.iter().flat_map(|own| own.members.iter().copied().zip(own.diagonal.iter().copied()));
        self.squares.iter().map(|&(i, compliance)| (i, 1.0 / compliance)).chain(coupled)
    }
}

impl Factor {
    /// The factor, and each line's pivot. `middles` are the places of the diagonal in the lines of `hessian`.
    fn new(
        hessian: &Sparse,
        middles: &[usize],
        pattern: Option<&Arc<Pattern>>,
    ) -> Option<(Self, Vec<(usize, f64)>)> {
        let size = middles.len();
        let Some(pattern) = pattern else {
            let mut matrix = Mat::zeros(size, size);
            for (place, &middle) in middles.iter().enumerate() {
                let column = matrix.col_as_slice_mut(place);
                hessian.line(place).skip(middle).for_each(|(other, value)| column[other] = value);
            }
            let factor = DenseFactor::new(matrix, 0.0)?;
            let pivots = factor.pivots();
            return Some((Self::Dense(factor), pivots));
        };
        let values =
            (0..size).map(|place| &hessian.slices(place).1[..=middles[place]]).collect::<Vec<_>>().concat();
        let mut factor = SparseFactor::default();
        pattern.factor(&values, &vec![0; size], 0.0, &mut factor).then_some(())?;
        let pivots = pattern.pivots(&factor);
        Some((Self::Sparse(pattern.clone(), factor), pivots))
    }
}

impl Coupled {
    fn new(model: &SparseModel, members: Vec<usize>) -> Option<Self> {
        let mut hessian = hessian(model, &members);
        let size = members.len();
        let middles: Vec<usize> = (0..size)
            .map(|place| hessian.slices(place).0.partition_point(|&other| (other as usize) < place))
            .collect();
        let own: Vec<f64> = (0..size).map(|place| hessian.slices(place).1[middles[place]]).collect();
        let is_dense = size <= SMALL || hessian.non_zeros() as f64 >= DENSE_SHARE * (size * size) as f64;
        let line = |place: usize| hessian.line(place).take(middles[place] + 1).map(|entry| entry.0).collect();
        let pattern = if is_dense { None } else { Some(Arc::new(Pattern::new((0..size).map(line))?)) };
        for ridge in RIDGES {
            let diagonal: Vec<f64> = own.iter().map(|value| value + ridge * value).collect();
            (0..size).for_each(|place| hessian.values_mut(place)[middles[place]] = diagonal[place]);
            let Some((factor, pivots)) = Factor::new(&hessian, &middles, pattern.as_ref()) else { continue };
            if pivots.into_iter().all(|(place, pivot)| pivot >= MARGIN.max(ridge / 2.0) * own[place]) {
                return Some(Self { members, hessian: Lines::new(hessian), diagonal, factor });
            }
        }
        None
    }

    /// Multiplies the members' entries of `vector` by their covariance.
    pub fn covary(&self, temperature: f64, vector: &mut [f64]) {
        let mut own: Vec<f64> = self.members.iter().map(|&i| temperature * vector[i]).collect();
        match &self.factor {
            Factor::Dense(factor) => factor.solve(&mut own),
            Factor::Sparse(pattern, factor) => pattern.solve(factor, &mut own),
        }
        self.members.iter().zip(own).for_each(|(&i, value)| vector[i] = value);
    }

    pub fn is_dense(&self) -> bool {
        matches!(self.factor, Factor::Dense(_))
    }

    /// The lower triangle of what the members add to the covariance of so many `rows` at a temperature of 1, if the
    /// factor is dense. `columns` are the rows' by variables.
    pub fn gram(&self, columns: &Sparse, rows: usize) -> Option<Mat<f64>> {
        let Factor::Dense(DenseFactor(factor)) = &self.factor else { return None };
        let mut roots = Mat::zeros(rows, self.members.len());
        for (place, &i) in self.members.iter().enumerate() {
            let root = roots.col_as_slice_mut(place);
            columns.line(i).for_each(|(k, value)| root[k] = value);
        }
        solve_lower_triangular_in_place(factor.as_ref(), roots.as_mut().transpose_mut(), Par::Seq);
        Some(square(&roots))
    }
}

/// The lower triangle of `roots` times its transpose.
pub(super) fn square(roots: &Mat<f64>) -> Mat<f64> {
    let mut product = Mat::zeros(roots.nrows(), roots.nrows());
    let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    matmul(
        product.as_mut(),
        lower,
        Accum::Replace,
        roots.as_ref(),
        full,
        roots.transpose(),
        full,
        1.0,
        Par::Seq,
    );
    product
}

/// The Hessian of the minimisation among the `members`, by their places.
fn hessian(model: &SparseModel, members: &[usize]) -> Sparse {
    let mut places = vec![usize::MAX; model.columns.len()];
    members.iter().enumerate().for_each(|(place, &i)| places[i] = place);
    let sign = model.sense.sign();
    let own = model.couplings.iter().filter(|product| places[product.0] != usize::MAX);
    let mut entries = Vec::with_capacity(2 * model.couplings.len());
    // The products are in order, so each line's entries are too.
    for &(i, j, value) in own {
        entries.push((places[i], places[j], sign * if i == j { 2.0 * value } else { value }));
        if i != j {
            entries.push((places[j], places[i], sign * value));
        }
    }
    Sparse::new(members.len(), entries.iter().copied())
}
