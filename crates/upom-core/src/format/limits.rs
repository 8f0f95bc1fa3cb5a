//! The largest input that is read.

use super::fault::{Fault, Parsed};
use crate::Problem;

pub(super) const VARIABLES: Limit = Limit { most: 5_000_000, of: "variables" };
pub(super) const ROWS: Limit = Limit { most: 10_000_000, of: "rows" };
pub(super) const NON_ZEROS: Limit = Limit { most: 200_000_000, of: "coefficients" };
pub(super) const BYTES: Limit = Limit { most: 4_000_000_000, of: "bytes" };

pub(super) struct Limit {
    pub most: usize,
    of: &'static str,
}

impl Limit {
    pub fn check(&self, count: usize, line: Option<usize>) -> Parsed<usize> {
        if count <= self.most {
            return Ok(count);
        }
        let mut fault = Fault::whole(format!("{count} {} are more than the limit of {}", self.of, self.most));
        fault.line = line;
        Err(fault)
    }
}

/// How far a gzip file may expand: a hundredfold, and to 128 MB however small it is.
pub(super) fn unpacked_bytes(packed: usize) -> usize {
    packed.saturating_mul(100).clamp(128_000_000, BYTES.most)
}

pub(super) fn check_problem(problem: &Problem) -> Parsed<()> {
    let in_rows: usize = problem.rows().iter().map(|row| row.terms().len()).sum();
    VARIABLES.check(problem.variables().len(), None)?;
    ROWS.check(problem.rows().len(), None)?;
    NON_ZEROS.check(in_rows + problem.quadratic().len(), None).map(drop)
}
