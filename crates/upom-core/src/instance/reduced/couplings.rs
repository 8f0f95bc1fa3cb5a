//! The objective's products of two different variables.

use fearless_simd::{Level, dispatch};

use crate::instance::Sparse;

/// From this share of all pairs upwards a full matrix is faster than lists of neighbours,
const DENSE_FROM: f64 = 0.06;
/// and adding one of its lines costs as much as a list of this share of its length.
const DENSE_COST: usize = 6;

pub(crate) enum Couplings {
    Sparse(Sparse),
    /// In single precision, which steers a search well enough. Answers are checked apart from it.
    Dense {
        values: Vec<f32>,
        width: usize,
        level: Level,
    },
}

impl Couplings {
    pub(super) fn new(products: &[(usize, usize, f64)], width: usize) -> Self {
        let entries =
            products.iter().filter(|term| term.0 != term.1).flat_map(|&(i, j, v)| [(i, j, v), (j, i, v)]);
        let fits = products.iter().all(|term| (term.2 as f32).is_normal());
        if products.is_empty() || !fits || 2.0 * (products.len() as f64) < DENSE_FROM * (width as f64).powi(2)
        {
            return Self::Sparse(Sparse::new(width, entries));
        }
        let mut values = vec![0.0; width * width];
        entries.for_each(|(i, j, value)| values[i * width + j] = value as f32);
        Self::Dense { values, width, level: Level::new() }
    }

    #[inline]
    pub fn between(&self, i: usize, j: usize) -> f64 {
        match self {
            Self::Dense { values, width, .. } => values[i * width + j].into(),
            Self::Sparse(lines) => {
                let (others, values) = lines.slices(i);
                others.binary_search(&(j as u32)).map_or(0.0, |at| values[at])
            }
        }
    }

    /// Adds to `fields` what a `step` of `variable` does to them, and gives the work of that.
    #[inline]
    pub fn spread(&self, variable: usize, step: f64, fields: &mut [f64]) -> usize {
        match self {
            Self::Sparse(lines) => {
                lines.line(variable).for_each(|(other, value)| fields[other] += step * value);
                lines.line(variable).len()
            }
            &Self::Dense { ref values, width, level } => {
                let line = &values[variable * width..][..width];
                dispatch!(level, _ => add_line(fields, line, step));
                1 + width / DENSE_COST
            }
        }
    }

    /// The work of spreading every variable once.
    pub fn work(&self) -> usize {
        match self {
            Self::Sparse(lines) => lines.non_zeros(),
            Self::Dense { values, .. } => values.len() / DENSE_COST,
        }
    }
}

#[inline(always)]
fn add_line(fields: &mut [f64], line: &[f32], step: f64) {
    for (field, &value) in fields.iter_mut().zip(line) {
        *field += step * f64::from(value);
    }
}
