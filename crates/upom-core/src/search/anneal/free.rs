//! Moves of the variables in no group: flips, steps, and exchanges within a row.

use super::Chain;

/// An integer with more values than this moves at any temperature, and so tells a thermostat nothing.
const MOST_TELLING_VALUES: f64 = 1000.0;
/// A continuous variable stays where it is after this many draws.
const MOST_DRAWS: usize = 12;

impl Chain<'_> {
    pub(super) fn sweep_free(&mut self) {
        let (columns, matrix) = (self.point.model.columns, self.point.matrix);
        let (mut bits, mut set, mut fine) = (0.0, 0.0, (0.0, 0.0));
        for at in 0..self.free.len() {
            let i = self.free[at] as usize;
            if columns[i].is_bit() {
                self.flip(i);
                (bits, set) = (bits + 1.0, set + self.point.x[i]);
            } else if columns[i].is_whole() && columns[i].upper - columns[i].lower < MOST_TELLING_VALUES {
                self.step(i);
                self.counts.sites += 1.0;
            } else {
                let uphill = self.counts.uphill;
                if columns[i].is_whole() {
                    self.step(i)
                } else {
                    self.glide(i)
                }
                fine = (fine.0 + 1.0, fine.1 + std::mem::replace(&mut self.counts.uphill, uphill) - uphill);
            }
            if !matrix.columns.span(i).is_empty() {
                (0..self.rng.about(self.mix.exchanges)).for_each(|_| self.exchange(i));
            }
        }
        self.counts.sites += f64::min(set, bits - set).max(bits.min(1.0));
        if fine.0 as usize == columns.len() {
            (self.counts.sites, self.counts.uphill) = fine;
        }
    }

    #[inline(always)]
    fn flip(&mut self, i: usize) {
        let change = (i, 1.0 - 2.0 * self.point.x[i]);
        let cost = change.1 * self.point.fields[i] + self.row_cost(change);
        self.point.work += 5 + 2 * self.point.matrix.columns.span(i).len();
        // Were a free flip always made, bits with no field would move in step for ever.
        if cost < self.threshold() && self.rng.chance(crate::sampler::acceptance::PROPOSAL_RATE.into()) {
            self.make(&[change], cost);
        }
    }

    /// Slice sampling: draws from a range of values that shrinks towards the present one.
    fn step(&mut self, i: usize) {
        let (column, threshold) = (self.point.model.columns[i], self.threshold());
        let (mut least, mut most) = (column.lower - self.point.x[i], column.upper - self.point.x[i]);
        loop {
            let step = (least + (self.rng.uniform() * (most - least + 1.0)).floor()).min(most);
            let cost = self.point.own_cost((i, step)) + self.row_cost((i, step));
            self.point.work += 15 + 2 * self.point.matrix.columns.span(i).len();
            match step {
                0.0 => return,
                _ if cost < threshold => return self.make(&[(i, step)], cost),
                ..0.0 => least = step + 1.0,
                _ => most = step - 1.0,
            }
        }
    }

    /// The same for a continuous variable. Since chance alone never makes a row tight, a broken one is tried first.
    fn glide(&mut self, i: usize) {
        let (column, threshold, matrix) = (self.point.model.columns[i], self.threshold(), self.point.matrix);
        let (mut least, mut most) = (column.lower - self.point.x[i], column.upper - self.point.x[i]);
        let mending = |(k, value): (usize, f64)| {
            let level = &self.point.levels[k];
            let way = if level.activity > level.upper { -1.0 } else { 1.0 };
            (level.excess() > 0.0 && value != 0.0).then(|| way * (level.excess() + matrix.plays[k]) / value)
        };
        let mut tight = matrix.columns.line(i).find_map(mending);
        for _ in 0..MOST_DRAWS {
            let step = tight
                .take()
                .unwrap_or_else(|| least + self.rng.uniform() * (most - least))
                .max(least)
                .min(most);
            let cost = self.point.own_cost((i, step)) + self.row_cost((i, step));
            self.point.work += 15 + 2 * matrix.columns.span(i).len();
            match step {
                _ if cost < threshold => return self.make(&[(i, step)], cost),
                ..0.0 => least = step,
                _ => most = step,
            }
        }
    }

    /// Moves `i`, and another variable of one of its rows so as to leave that row about as it was.
    fn exchange(&mut self, i: usize) {
        let (model, matrix) = (self.point.model, self.point.matrix);
        let (rows, values) = matrix.columns.slices(i);
        let at = self.rng.below(rows.len());
        let (others, other_values) = matrix.rows.slices(rows[at] as usize);
        let other = self.rng.below(others.len());
        let (j, ratio) = (others[other] as usize, -values[at] / other_values[other]);
        self.point.work += 15;
        if j == i || !model.is_free(j) {
            return;
        }
        let (own, partner) = (model.columns[i], model.columns[j]);
        let step = match own.is_bit() {
            true => 1.0 - 2.0 * self.point.x[i],
            false if own.is_whole() => {
                self.rng.stride(own.upper - own.lower) * if self.rng.chance(0.5) { 1.0 } else { -1.0 }
            }
            false => {
                let room = if self.rng.chance(0.5) { own.upper } else { own.lower } - self.point.x[i];
                room * (4.0 * self.rng.fraction()).min(1.0)
            }
        };
        let answer = if ratio.is_normal() { step * ratio } else { -step };
        let whole = answer.abs().round().min(partner.upper - partner.lower).max(1.0).copysign(answer);
        let changes = [(i, step), (j, if partner.is_whole() { whole } else { answer })];
        let fits = |&(k, step): &(usize, f64)| {
            (model.columns[k].lower..=model.columns[k].upper).contains(&(self.point.x[k] + step))
        };
        if changes.iter().all(fits) {
            let own_costs = self.point.own_cost(changes[0]) + self.point.own_cost(changes[1]);
            let cost = own_costs + self.interplay(changes[0], changes[1]) + self.joint_row_cost(&changes);
            if cost < self.threshold() {
                self.make(&changes, cost);
            }
        }
    }
}
