//! Whether what is proved of a reduced model holds for its formulation, and how closely.

use super::draft::Draft;
use super::reach;
use super::rounded::ROUNDING;
use super::row::LARGEST_WHOLE;

/// The share of a row's allowance that is left for rounding. Dominance may use up the other half.
const FOR_ROUNDING: f64 = 0.49;

impl Draft {
    /// By how much rounding may have raised the draft's optimum over the formulation's. `None` if it may have cut
    /// off every optimum. All variables must be bounded.
    pub fn error(&self) -> Option<f64> {
        let size = reach::magnitude(&self.objective, &self.columns);
        let (mut error, mut soft_size) = (self.offset.error + self.objective_rounding * size, 0.0);
        for row in &self.rows {
            match (row.cost, row.doubt(&self.columns)) {
                (None, doubt) if doubt <= FOR_ROUNDING * row.allowance => {}
                (None, _) => return None,
                (Some(cost), doubt) => {
                    let excess = |(side, _)| -row.least_slack(side, &self.columns).without(0.0);
                    let furthest = row.sides().map(excess).fold(0.0, f64::max);
                    error += doubt * (cost.linear + cost.square * (2.0 * furthest + doubt));
                    soft_size += cost.of(furthest);
                }
            }
        }
        // A price is rounded a few times on its way. At an optimum, no more is paid than the other terms can save.
        error += (self.objective_rounding + self.price_rounding + 8.0 * ROUNDING) * size.min(soft_size);
        let are_whole = self.live().all(|i| self.columns[i].extent() <= LARGEST_WHOLE);
        (self.is_sound && are_whole && error.is_finite()).then_some(error)
    }
}
