//! Shrinks the rows of an infeasible model to a conflict, by a deletion filter. A row goes only if the rest is proved infeasible too.

use super::Diagnosis;
use super::suspects::{by_distance, refuted_by_lp};
use crate::solver::solution::{Conflict, Solution, Status};

/// The restarts of each trial, pass by pass. A row that one pass leaves in doubt is tried again in the next.
const EFFORTS: [usize; 3] = [12, 48, 192];

/// What a trial has shown of some rows.
#[derive(Clone, Copy, PartialEq)]
enum Finding {
    Infeasible,
    Solved,
    InDoubt,
}

impl Diagnosis<'_> {
    pub(super) fn conflict(&self, solution: &Solution<f64>) -> Conflict {
        let broken = solution.rows.iter().enumerate().filter(|pair| pair.1.is_broken()).map(|pair| pair.0);
        let first: Vec<usize> = solution.impossible_row.map_or_else(|| broken.collect(), |row| vec![row]);
        let is_refuted = |rows: &Vec<usize>| self.try_out(rows, EFFORTS[0]) == Finding::Infeasible;
        let mut open = (solution.impossible_row.map(|row| vec![row]).filter(is_refuted))
            .or_else(|| refuted_by_lp(self.formulation, self.stop).filter(is_refuted))
            .unwrap_or_else(|| by_distance(self.formulation, &first));
        let mut needed = Vec::new();
        for restarts in EFFORTS {
            open = self.filter(&mut needed, open, restarts);
        }
        let is_minimal = open.is_empty();
        needed.append(&mut open);
        needed.sort_unstable();
        Conflict { rows: needed, is_minimal }
    }

    /// Drops what it can of the `open` rows, from the last, in blocks that double when one can go and halve when it cannot.
    /// It moves those that must stay to `needed`, and returns those in doubt.
    fn filter(&self, needed: &mut Vec<usize>, mut open: Vec<usize>, restarts: usize) -> Vec<usize> {
        let (mut doubtful, mut block) = (Vec::new(), open.len().div_ceil(2));
        while !open.is_empty() && !self.stop.is_due() {
            block = block.min(open.len());
            let kept = open.len() - block;
            match self.try_out(&[&needed[..], &doubtful, &open[..kept]].concat(), restarts) {
                Finding::Infeasible => {
                    open.truncate(kept);
                    block = (2 * block).min(kept.div_ceil(2));
                }
                _ if block > 1 => block /= 2,
                Finding::Solved => needed.extend(open.pop()),
                Finding::InDoubt => doubtful.extend(open.pop()),
            }
        }
        open.extend(doubtful.into_iter().rev());
        open
    }

    fn try_out(&self, rows: &[usize], restarts: usize) -> Finding {
        let part = (!self.stop.is_due()).then(|| self.formulation.only(rows));
        match part.and_then(|part| self.solve(&part, restarts, None)) {
            Some(Solution { x: Some(_), .. }) => Finding::Solved,
            Some(Solution { status: Status::Infeasible, .. }) => Finding::Infeasible,
            _ => Finding::InDoubt,
        }
    }
}
