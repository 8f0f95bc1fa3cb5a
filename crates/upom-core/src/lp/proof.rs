//! Turns an engine's multipliers into a bound, or a proof of infeasibility, that no rounding can spoil.
//!
//! Where every variable has bounds, the [`Lagrangian`] does that alone. A variable with no upper bound needs a reduced
//! cost that is surely not negative, while that of a basic one is 0 give or take its rounding. So the multipliers are
//! moved a little towards some that leave room, and what is still in doubt is made exactly 0.

use super::bound::{allowed, least_term, nearest_allowed};
use super::exact::{Signed, enclose};
use super::{Ending, Engine, Lagrangian, Limit, Program};
use crate::presolve::{Presolved, Rounded};

/// The share by which the costs of open variables are lowered, to find multipliers that leave room.
const ROOM: f64 = 1e-5;
/// The shares of the way to those multipliers that are tried.
const SHIFTS: [f64; 5] = [0.0, 1e-7, 1e-5, 1e-3, 1.0];
/// A bound this far out multiplies the rounding of a reduced cost into a gap, so a proof may be closer without it.
const DISTANT: f64 = 1e9;
/// The work of a Lagrangian, for each term.
const TERM: usize = 12;

pub(crate) struct Prover<'a> {
    model: &'a Presolved,
    /// The multipliers that leave room, once they have been looked for.
    roomy: Option<Option<Vec<f64>>>,
    pub work: usize,
}

impl<'a> Prover<'a> {
    pub fn new(model: &'a Presolved) -> Self {
        Self { model, roomy: None, work: 0 }
    }

    /// A value that no state within `ranges` is under, from where `engine` stands. The objective must have no products.
    pub fn bound(&mut self, engine: &dyn Engine, ranges: &[[f64; 2]], limit: Limit) -> Option<f64> {
        let own = self.bound_within(engine, ranges, limit);
        let is_distant = |end: &f64| end.is_finite() && end.abs() >= DISTANT;
        if !ranges.iter().flatten().any(is_distant) {
            return own;
        }
        let open = |&[lower, upper]: &[f64; 2]| {
            [
                if lower <= -DISTANT { f64::NEG_INFINITY } else { lower },
                if upper >= DISTANT { f64::INFINITY } else { upper },
            ]
        };
        let opened: Vec<_> = ranges.iter().map(open).collect();
        own.into_iter().chain(self.bound_within(engine, &opened, limit)).reduce(f64::max)
    }

    fn bound_within(&mut self, engine: &dyn Engine, ranges: &[[f64; 2]], limit: Limit) -> Option<f64> {
        let found = nearest_allowed(self.model, &engine.multipliers(), true);
        for shift in SHIFTS {
            let mut multipliers = found.clone();
            if shift > 0.0 {
                let Some(roomy) = self.roomy(engine, limit) else { break };
                multipliers.iter_mut().zip(roomy).for_each(|(own, roomy)| *own += shift * (roomy - *own));
                multipliers = nearest_allowed(self.model, &multipliers, true);
            }
            let sum = self.lagrangian(multipliers.iter().map(|&multiplier| multiplier.into()), true);
            let mut doubtful =
                ranges.iter().zip(&sum.costs).filter(|pair| least_term(*pair.1, *pair.0).is_infinite());
            if doubtful.clone().next().is_none() {
                return Some(sum.least(ranges.iter().copied())).filter(|least| least.is_finite());
            }
            if doubtful.all(|(range, _)| range[0].is_infinite() && range[1].is_infinite())
                && let Some(least) = self.least_when_mended(&multipliers, ranges, true)
            {
                return Some(least);
            }
        }
        self.least_when_mended(&found, ranges, true)
    }

    /// Whether no state within `ranges` keeps the rows, as `engine` has just said.
    pub fn refutes(&mut self, engine: &dyn Engine, ranges: &[[f64; 2]]) -> bool {
        let weights = nearest_allowed(self.model, &engine.multipliers(), false);
        let least =
            self.lagrangian(weights.iter().map(|&weight| weight.into()), false).least(ranges.iter().copied());
        least > 0.0 || (least.is_infinite() && self.least_when_mended(&weights, ranges, false) > Some(0.0))
    }

    fn lagrangian(&mut self, multipliers: impl Iterator<Item = Rounded>, has_costs: bool) -> Lagrangian {
        self.work += TERM * (self.model.reductions.row_non_zeros / 2 + 2 * self.model.columns.len());
        Lagrangian::of(self.model, multipliers, has_costs)
    }

    fn roomy(&mut self, engine: &dyn Engine, limit: Limit) -> Option<&Vec<f64>> {
        let find = || {
            let (Program { mut costs, bounds, implied, .. }, mut copy) =
                (Program::relaxing(self.model), engine.fork());
            let least = costs.iter().map(|cost| cost.abs()).filter(|&size| size > 0.0).reduce(f64::min);
            for (i, (cost, range)) in costs.iter_mut().zip(bounds).enumerate() {
                let range = implied.get(i).copied().unwrap_or(range);
                let way = f64::from(range[1].is_infinite()) - f64::from(range[0].is_infinite());
                *cost -= way * ROOM * (cost.abs() + least.unwrap_or(1.0));
                if self.model.columns.get(i).is_some_and(|column| column.is_whole()) {
                    copy.set_bounds(i, range);
                }
            }
            copy.set_costs(Some(&costs));
            let is_solved =
                copy.solve(f64::INFINITY, limit) == Ending::Optimal && copy.polish(limit) == Ending::Optimal;
            self.work += copy.work() - engine.work();
            is_solved.then(|| copy.multipliers())
        };
        self.roomy.get_or_insert_with(find).as_ref()
    }

    /// The bound at multipliers near these, under which no open variable's reduced cost is in doubt.
    fn least_when_mended(
        &mut self,
        multipliers: &[f64],
        ranges: &[[f64; 2]],
        has_costs: bool,
    ) -> Option<f64> {
        let model = self.model;
        let limits: Vec<_> = model.rows.iter().map(|row| allowed(model, row, has_costs)).collect();
        let is_stated = |k: usize| model.rows[k].rounding.terms == 0.0;
        let movable: Vec<bool> = (multipliers.iter().zip(&limits).enumerate())
            .map(|(k, (&own, limits))| limits[0] < own && own < limits[1] && is_stated(k))
            .collect();
        let open = |range: &[f64; 2]| Signed {
            terms: Vec::new(),
            constant: 0.0,
            may_be: [range[1].is_finite(), range[0].is_finite()],
        };
        let (mut sums, mut is_exact): (Vec<_>, _) =
            (ranges.iter().map(open).collect(), vec![true; ranges.len()]);
        for &(i, cost) in model.objective.linear.iter().filter(|_| has_costs) {
            (sums[i].constant, is_exact[i]) = (cost, model.objective_rounding == 0.0);
        }
        for (k, row) in
            model.rows.iter().enumerate().filter(|pair| movable[pair.0] || multipliers[pair.0] != 0.0)
        {
            for &(i, value) in &row.lhs.linear {
                sums[i].terms.push((k, value));
                is_exact[i] &= is_stated(k);
            }
        }
        let (mended, is_zero) = enclose(&sums, multipliers, &movable, &mut self.work)?;
        let is_allowed = |(own, limits): (&Rounded, &[f64; 2])| {
            limits[0] <= own.least() && own.most() <= limits[1] && own.error <= 0.5 * own.value.abs()
        };
        if !mended.iter().zip(&limits).all(is_allowed) {
            return None;
        }
        let mut sum = self.lagrangian(mended.into_iter(), has_costs);
        (0..ranges.len())
            .filter(|&i| is_zero[i] && is_exact[i])
            .for_each(|i| sum.costs[i] = Rounded::default());
        Some(sum.least(ranges.iter().copied())).filter(|least| least.is_finite())
    }
}
