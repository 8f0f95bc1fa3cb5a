//! Chooses how to factor the rows' covariance, from where the model has entries.

use std::sync::Arc;

use faer::Mat;

use super::assembly::Incidence;
use crate::instance::Pattern;
use crate::relax::Relaxation;
use crate::relax::cholesky::DenseFactor;

/// A factor may cost as much as this many iterations of conjugate gradients.
const MOST_ITERATIONS: f64 = 400.0;
/// An iteration takes as long as this many of a factor's products, for each non-zero, row and variable.
const PRODUCTS_AN_ENTRY: f64 = 6.0;
/// Rows with this share of all their possible entries are multiplied as a dense matrix, this many times as fast.
const FULL_SHARE: f64 = 0.3;
const FULL_SPEED: f64 = 8.0;
/// The most rows whose covariance under a dense Hessian is kept whole.
const LARGEST_GRAM: usize = 1500;

#[derive(Clone, Debug)]
pub(in crate::relax) struct Plan {
    pub(super) layout: Arc<Layout>,
    /// What the coupled variables add to a dense covariance.
    pub(super) gram: Option<Mat<f64>>,
    /// The cost of a factor, in iterations of conjugate gradients.
    pub(super) iterations: usize,
}

#[derive(Debug)]
pub(super) struct Layout {
    pub incidence: Incidence,
    /// That of a sparse factor: a line for each row, and then one for each coupled variable.
    pub pattern: Option<Pattern>,
    /// Whether the rows are dense.
    pub is_full: bool,
}

impl Plan {
    /// The cheaper of a dense and a sparse factor, unless that too is dear.
    pub fn new(relaxation: &Relaxation) -> Option<Self> {
        let Relaxation { blocks, columns, .. } = relaxation;
        let (rows, variables) = (relaxation.facts.len(), blocks.columns.len());
        let incidence = Incidence::new(relaxation);
        let mut lengths: Vec<usize> = (0..variables).map(|i| columns.sparse.span(i).len()).collect();
        blocks.convex.members().iter().for_each(|&i| lengths[i] = 0);
        let priced = rows - blocks.groups.len();
        let is_full = lengths.iter().sum::<usize>() as f64 > FULL_SHARE * (priced * variables) as f64;
        let coupled = blocks.convex.coupled.as_ref();
        if let Some(coupled) = coupled.filter(|coupled| coupled.is_dense() && rows <= LARGEST_GRAM) {
            let layout = Arc::new(Layout { incidence, pattern: None, is_full });
            return Some(Self { layout, gram: coupled.gram(&columns.sparse, rows), iterations: 0 });
        }
        lengths.extend((0..blocks.groups.len()).map(|group| incidence.by_group.span(group).len()));
        let squares: f64 = lengths.iter().map(|&length| (length as f64).powi(2)).sum();
        let assembly = if is_full { squares / FULL_SPEED } else { squares };
        let hessian = coupled.map_or(0, |coupled| coupled.hessian.sparse.non_zeros());
        let iteration = PRODUCTS_AN_ENTRY * (columns.sparse.non_zeros() + hessian + variables + rows) as f64;
        if assembly > MOST_ITERATIONS * iteration {
            return None;
        }
        let dense = if coupled.is_some() { f64::INFINITY } else { DenseFactor::work(priced) };
        let pattern = (!is_full || coupled.is_some()).then(|| pattern(relaxation, &incidence)).flatten();
        let pattern = pattern.filter(|pattern| pattern.work() < dense);
        let iterations = (assembly + pattern.as_ref().map_or(dense, Pattern::work)) / iteration;
        let layout = Arc::new(Layout { incidence, pattern, is_full });
        (iterations <= MOST_ITERATIONS).then_some(Self {
            layout,
            gram: None,
            iterations: iterations as usize,
        })
    }
}

fn pattern(relaxation: &Relaxation, incidence: &Incidence) -> Option<Pattern> {
    let Relaxation { rows, columns, blocks, facts, .. } = relaxation;
    let mut is_coupled = vec![false; blocks.columns.len()];
    blocks.convex.members().iter().for_each(|&i| is_coupled[i] = true);
    let mut last_row = vec![usize::MAX; facts.len()];
    let of_row = |row: usize| {
        let variables = rows.sparse.line(row).filter(|term| !is_coupled[term.0]);
        let by_variables = variables.flat_map(|(i, _)| columns.sparse.line(i));
        let by_groups = incidence.by_row.line(row).flat_map(|(group, _)| incidence.by_group.line(group));
        let met = by_variables.chain(by_groups).map(|entry| entry.0).chain([row]);
        let mut line: Vec<usize> =
            met.filter(|&k| k <= row && std::mem::replace(&mut last_row[k], row) != row).collect();
        line.sort_unstable();
        line
    };
    let of_members = blocks.convex.coupled.iter().flat_map(|coupled| {
        coupled.members.iter().enumerate().map(|(place, &i)| {
            let before = coupled.hessian.sparse.line(place).filter(|entry| entry.0 <= place);
            let own_rows = columns.sparse.line(i).map(|entry| entry.0);
            own_rows.chain(before.map(|entry| facts.len() + entry.0)).collect()
        })
    });
    Pattern::new((0..facts.len()).map(of_row).chain(of_members))
}
