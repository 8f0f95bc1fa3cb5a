//! Factors of sparse symmetric matrices, by faer.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::ldlt::factor::LdltRegularization;
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, LdltRef, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering,
    factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};

/// A blocked factor does this many products in the time of a plain one.
pub(crate) const BLOCKED_SPEED: f64 = 4.0;
/// A sparse factor is blocked from this share of the density at which faer would block it.
const BLOCKED_FROM: f64 = 0.6;
/// Each entry of a sparse factor takes as long as this many products, beside its own.
const PRODUCTS_AN_ENTRY: f64 = 8.0;

/// Where a symmetric matrix has entries, with an order that keeps its factor sparse.
#[derive(Debug)]
pub(crate) struct Pattern {
    starts: Vec<usize>,
    indices: Vec<usize>,
    symbolic: SymbolicCholesky<usize>,
}

/// The numbers of a [`Pattern`]'s `L D L'`.
#[derive(Clone, Debug, Default)]
pub(crate) struct SparseFactor(Vec<f64>);

impl Pattern {
    /// Each line has rising indices, of which its own is the last.
    pub fn new(lines: impl Iterator<Item = Vec<usize>>) -> Option<Self> {
        let (mut starts, mut indices) = (vec![0], Vec::new());
        for line in lines {
            indices.extend(line);
            starts.push(indices.len());
        }
        let upper = upper_triangle(&starts, &indices);
        let choices = CholeskySymbolicParams {
            supernodal_flop_ratio_threshold: SupernodalThreshold(BLOCKED_FROM),
            ..Default::default()
        };
        let symbolic =
            factorize_symbolic_cholesky(upper, Side::Upper, SymmetricOrdering::Amd, choices).ok()?;
        Some(Self { starts, indices, symbolic })
    }

    pub fn size(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn line(&self, line: usize) -> &[usize] {
        &self.indices[self.starts[line]..self.starts[line + 1]]
    }

    /// The entries of a factor.
    pub fn factor_size(&self) -> usize {
        self.symbolic.len_val()
    }

    /// About the time of a factor, in plain products.
    pub fn work(&self) -> f64 {
        let square = |length: usize| (length as f64).powi(2) / 2.0;
        let products: f64 = match self.symbolic.raw() {
            SymbolicCholeskyRaw::Simplicial(factor) => {
                factor.col_ptr().windows(2).map(|ends| square(ends[1] - ends[0])).sum()
            }
            SymbolicCholeskyRaw::Supernodal(factor) => {
                let lengths = (0..factor.n_supernodes()).flat_map(|node| {
                    let below = factor.supernode(node).pattern().len();
                    below + 1..=below + factor.supernode_end()[node] - factor.supernode_begin()[node]
                });
                lengths.map(square).sum::<f64>() / BLOCKED_SPEED
            }
        };
        products + PRODUCTS_AN_ENTRY * self.symbolic.len_val() as f64
    }

    /// Factors the matrix with these `values`, line after line. A pivot that is not `least_pivot` on the side of its
    /// sign becomes that. Whether it could.
    pub fn factor(&self, values: &[f64], signs: &[i8], least_pivot: f64, factor: &mut SparseFactor) -> bool {
        let floor = LdltRegularization {
            dynamic_regularization_signs: Some(signs),
            dynamic_regularization_delta: least_pivot,
            dynamic_regularization_epsilon: least_pivot,
        };
        let needs = self.symbolic.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default());
        let memory = &mut MemBuffer::new(needs);
        let stack = MemStack::new(memory);
        let matrix = SparseColMatRef::new(upper_triangle(&self.starts, &self.indices), values);
        factor.0.resize(self.symbolic.len_val(), 0.0);
        self.symbolic
            .factorize_numeric_ldlt(
                &mut factor.0,
                matrix,
                Side::Upper,
                floor,
                Par::Seq,
                stack,
                Default::default(),
            )
            .is_ok()
    }

    /// Each line's number and pivot.
    pub fn pivots(&self, factor: &SparseFactor) -> Vec<(usize, f64)> {
        let places: Vec<usize> = match self.symbolic.raw() {
            SymbolicCholeskyRaw::Simplicial(own) => own.col_ptr()[..self.size()].to_vec(),
            SymbolicCholeskyRaw::Supernodal(own) => {
                let diagonal = |node: usize| {
                    let width = own.supernode_end()[node] - own.supernode_begin()[node];
                    let height = width + own.supernode(node).pattern().len();
                    (0..width).map(move |at| own.col_ptr_for_val()[node] + at * (height + 1))
                };
                (0..own.n_supernodes()).flat_map(diagonal).collect()
            }
        };
        let line = |at: usize| self.symbolic.perm().map_or(at, |order| order.arrays().0[at]);
        places.into_iter().enumerate().map(|(at, place)| (line(at), factor.0[place])).collect()
    }

    /// Whether every pivot of `factor` is positive.
    pub fn is_definite(&self, factor: &SparseFactor) -> bool {
        self.pivots(factor).iter().all(|pivot| pivot.1 > 0.0)
    }

    /// Multiplies `vector` by the inverse of the factored matrix.
    pub fn solve(&self, factor: &SparseFactor, vector: &mut [f64]) {
        let memory = &mut MemBuffer::new(self.symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
        let vector = MatMut::from_column_major_slice_mut(vector, self.size(), 1);
        LdltRef::new(&self.symbolic, &factor.0).solve_in_place_with_conj(
            Conj::No,
            vector,
            Par::Seq,
            MemStack::new(memory),
        );
    }
}

fn upper_triangle<'a>(starts: &'a [usize], indices: &'a [usize]) -> SymbolicSparseColMatRef<'a, usize> {
    SymbolicSparseColMatRef::new_checked(starts.len() - 1, starts.len() - 1, starts, None, indices)
}
