//! What moving each variable up and down has cost the LP so far, for each unit.

use super::Branch;

/// The sum of the costs, and their number.
type Tally = (f64, f64);

pub(in crate::search) struct Pseudocosts {
    own: Vec<[Tally; 2]>,
    all: Tally,
}

impl Pseudocosts {
    pub fn new(variables: usize) -> Self {
        Self { own: vec![[(0.0, 0.0); 2]; variables], all: (0.0, 0.0) }
    }

    pub fn record(&mut self, branch: Branch, rise: f64) {
        let cost = rise.max(0.0) / branch.distance().max(0.01);
        for tally in [&mut self.own[branch.variable][usize::from(branch.rises)], &mut self.all] {
            *tally = (tally.0 + cost, tally.1 + 1.0);
        }
    }

    /// Counts a branch that had no solution as a dear one.
    pub fn record_dead_end(&mut self, branch: Branch) {
        let dear = 2.0 * self.estimate(branch).max(self.mean() * branch.distance());
        let tally = &mut self.own[branch.variable][usize::from(branch.rises)];
        *tally = (
            tally.0
                + dear.min(1e3 * self.all.0.max(1e-9) / self.all.1.max(1.0)) / branch.distance().max(0.01),
            tally.1 + 1.0,
        );
    }

    pub fn is_known(&self, variable: usize) -> bool {
        self.own[variable].iter().all(|tally| tally.1 > 0.0)
    }

    /// The rise of the objective that `branch` is likely to cause.
    pub fn estimate(&self, branch: Branch) -> f64 {
        let (sum, count) = self.own[branch.variable][usize::from(branch.rises)];
        branch.distance() * if count > 0.0 { sum / count } else { self.mean() }
    }

    /// How much the two ways of `branch` together are likely to narrow the search.
    pub fn score(&self, branch: Branch) -> f64 {
        [branch, branch.other()]
            .map(|way| self.estimate(way) + 1e-3 * self.mean() * way.distance())
            .iter()
            .product()
    }

    fn mean(&self) -> f64 {
        self.all.0.max(1e-9) / self.all.1.max(1.0)
    }
}
