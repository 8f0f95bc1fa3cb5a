//! Adds up the rows' covariance line by line: a square of each variable's column, less one of each group's mean column.
//!
//! The coupled variables are left to the factor.

use super::Request;
use crate::instance::Sparse;
use crate::relax::Relaxation;
use crate::relax::dual::Point;

/// Which groups and rows have a variable in common. It holds no coefficient, so examples can share it.
#[derive(Debug)]
pub(super) struct Incidence {
    /// A line of rows for each group.
    pub by_group: Sparse,
    /// A line of groups for each row, with the places of those entries in `by_group`.
    pub by_row: Sparse<usize>,
}

impl Incidence {
    pub fn new(relaxation: &Relaxation) -> Self {
        let groups = &relaxation.blocks.groups;
        let mut last_group = vec![usize::MAX; relaxation.facts.len()];
        let mut entries = Vec::new();
        for (index, group) in groups.iter().enumerate() {
            let met =
                group.members.iter().flat_map(|&i| relaxation.columns.sparse.line(i)).map(|entry| entry.0);
            entries.extend(
                met.filter(|&k| std::mem::replace(&mut last_group[k], index) != index)
                    .map(|k| (index, k, 0.0)),
            );
        }
        let places = entries.iter().enumerate().map(|(place, &(group, k, _))| (k, group, place));
        Self {
            by_group: Sparse::new(groups.len(), entries.iter().copied()),
            by_row: Sparse::new(last_group.len(), places),
        }
    }
}

/// The covariance at one point.
pub(super) struct Assembly<'a> {
    relaxation: &'a Relaxation,
    incidence: &'a Incidence,
    /// What the square of each variable's column counts.
    pub weights: Vec<f64>,
    /// Each group's mean in each row that it meets.
    group_means: Vec<f64>,
    /// The line that is being added up.
    pub sums: Vec<f64>,
}

impl<'a> Assembly<'a> {
    pub fn new(
        relaxation: &'a Relaxation,
        incidence: &'a Incidence,
        point: &Point,
        request: &Request,
    ) -> Self {
        let blocks = &relaxation.blocks;
        let mut weights: Vec<f64> =
            point.variances.iter().zip(request.floors).map(|(variance, floor)| variance + floor).collect();
        blocks.convex.members().iter().for_each(|&i| weights[i] = 0.0);
        let mut sums = vec![0.0; relaxation.facts.len()];
        let mut group_means = Vec::with_capacity(incidence.by_group.non_zeros());
        for (index, group) in blocks.groups.iter().enumerate() {
            for &i in &group.members {
                weights[i] = point.means[i] + request.floors[i];
                relaxation.columns.add_line(i, point.means[i], &mut sums);
            }
            group_means.extend(incidence.by_group.line(index).map(|(k, _)| std::mem::take(&mut sums[k])));
        }
        Self { relaxation, incidence, weights, group_means, sums }
    }

    /// Adds the variables' part of a line to the sums, up to its diagonal.
    pub fn add_variables(&mut self, row: usize) {
        for (i, value) in self.relaxation.rows.sparse.line(row) {
            let weight = value * self.weights[i];
            if weight != 0.0 {
                let before = self.relaxation.columns.sparse.line(i).take_while(|entry| entry.0 <= row);
                before.for_each(|(k, other)| self.sums[k] += weight * other);
            }
        }
    }

    /// Adds the groups' part likewise.
    pub fn add_groups(&mut self, row: usize) {
        let Incidence { by_group, by_row } = self.incidence;
        for (group, place) in by_row.line(row) {
            let met = by_group.slices(group).0.iter().zip(&self.group_means[by_group.span(group)]);
            let weight = self.group_means[place];
            met.filter(|pair| *pair.0 as usize <= row)
                .for_each(|(&k, mean)| self.sums[k as usize] -= weight * mean);
        }
    }
}
