//! Proves how far a quadratic form lies above a sum of squares, with every rounding counted against it.
//!
//! A Cholesky factor that comes to its end is the exact one of a matrix within a known distance. So one of the matrix
//! less a multiple of its diagonal shows how much can be taken from that (Rump, 2006).

use crate::instance::{Pattern, Sparse, SparseFactor};
use crate::presolve::{ROUNDING, Rounded};

/// The shares of the diagonal that are tried, before the least that can be told from 0.
const MARGINS: [f64; 3] = [1e-3, 1e-6, 1e-9];

/// Weights under which `x' M x` is never under the weighted sum of the squares of `x`. `M` is symmetric, and is given by
/// its `diagonal` and by the entries `before` that in each line, with rising indices.
///
/// If `M` is singular, the weights are negative by a rounding. `None` if it is not semidefinite even so, or would take
/// more than the work that is left.
pub(super) fn least_squares(
    diagonal: &[Rounded],
    before: &Sparse<Rounded>,
    work_left: &mut usize,
) -> Option<Vec<f64>> {
    let size = diagonal.len();
    let mut is_coupled: Vec<bool> = (0..size).map(|i| !before.span(i).is_empty()).collect();
    (0..size).flat_map(|i| before.line(i)).for_each(|(j, _)| is_coupled[j] = true);
    if diagonal
        .iter()
        .zip(&is_coupled)
        .any(|(own, &is_coupled)| own.least() < 0.0 || (is_coupled && own.value == 0.0))
    {
        return None;
    }
    let mut weights: Vec<f64> = diagonal.iter().map(|own| own.least()).collect();
    let coupled: Vec<usize> = (0..size).filter(|&i| is_coupled[i]).collect();
    if coupled.is_empty() {
        return Some(weights);
    }
    // Scaled by powers of two, so that the diagonal is from 1/2 to 2.
    let scales: Vec<f64> = diagonal.iter().map(|own| (-0.5 * own.value.log2()).round().exp2()).collect();
    let (mut places, mut errors) = (vec![0; size], vec![0.0; size]);
    for (place, &i) in coupled.iter().enumerate() {
        places[i] = place;
        errors[i] += diagonal[i].error * scales[i] * scales[i];
        for (j, entry) in before.line(i) {
            [i, j].into_iter().for_each(|end| errors[end] += entry.error * scales[i] * scales[j]);
        }
    }
    let line = |&i: &usize| before.line(i).map(|entry| places[entry.0]).chain([places[i]]).collect();
    let pattern = Pattern::new(coupled.iter().map(line))?;
    let count = coupled.len() as f64;
    // The factor's distance is at most the trace times the rounding of a sum of one line.
    let doubt = 2.1 * count * (count + 5.0) * ROUNDING + 1.01 * errors.iter().copied().fold(0.0, f64::max);
    let (mut factor, signs) = (SparseFactor::default(), vec![1; coupled.len()]);
    for margin in
        MARGINS.into_iter().filter(|&margin| margin > 4.0 * doubt).chain([2.0 * doubt, -2.0 * doubt])
    {
        *work_left = work_left.checked_sub(pattern.work() as usize / 2)?;
        let line = |&i: &usize| {
            let scales = &scales;
            let own = diagonal[i].value * scales[i] * scales[i] - margin;
            before.line(i).map(move |(j, entry)| entry.value * scales[i] * scales[j]).chain([own])
        };
        let values: Vec<f64> = coupled.iter().flat_map(line).collect();
        if pattern.factor(&values, &signs, 0.0, &mut factor) && pattern.is_definite(&factor) {
            coupled.iter().for_each(|&i| {
                weights[i] = (Rounded::from(margin) - doubt).least() / (scales[i] * scales[i])
            });
            return Some(weights);
        }
    }
    None
}
