//! The dual ratio test: it flips the variables that it can pass, and takes a large pivot by Harris's tolerance.

use super::{LARGEST_SHIFT, Simplex};

/// How far a step may take a reduced cost past 0. It is far under the perturbation, which it would otherwise undo.
const HARRIS: f64 = 5e-10;
const SMALLEST_PIVOT: f64 = 1e-8;
/// A pivot is passed over for an earlier one if it is under this share of the largest, or of 1.
const SOUND_PIVOT: f64 = 0.05;
/// Finding each group reads all breakpoints that are left. Of more than the first number, once it has found as many
/// groups as the second, it halves them until so few are left.
const MANY: usize = 8192;
const FEW: usize = 32;

/// A variable whose reduced cost comes to 0 after a dual step of `room / rate`.
#[derive(Clone, Copy, Default)]
pub(super) struct Breakpoint {
    pub variable: u32,
    rate: f64,
    room: f64,
}

impl Simplex {
    /// The entering variable for a leaving one with this `excess`, and how many breakpoints, from the first, flip.
    /// `None` if no move can bring the excess within the `tolerance`.
    pub(super) fn ratio_test(&mut self, excess: f64, tolerance: f64) -> Option<(usize, usize)> {
        self.list_breakpoints(excess);
        let mut points = std::mem::take(&mut self.breakpoints);
        let first = first_limit(&points);
        // Few are ever reached, so most are set aside by a step that grows quickly.
        let (mut near, mut mended, mut step) = (0, 0.0, 4.0 * first.max(HARRIS));
        while near < points.len() && mended < excess.abs() {
            self.own_work += points.len() - near;
            let count = bring_forward(&mut points[near..], step);
            mended += self.mending(&points[near..near + count]);
            (near, step) = (near + count, 10.0 * step);
        }
        let (mut groups, mut passed, mut left) = (Vec::new(), 0, excess.abs());
        let are_many = near > MANY;
        while passed < near && (passed == 0 || left > 0.0) {
            self.own_work += 2 * (near - passed);
            if are_many && groups.len() >= FEW && near - passed > FEW {
                let earlier = earlier_half(&mut points[passed..near]);
                let (middle, mended) = (passed + earlier.len(), self.mending(earlier));
                (passed, near, left) =
                    if mended < left { (middle, near, left - mended) } else { (passed, middle, left) };
                continue;
            }
            let limit = first_limit(&points[passed..near]);
            let count = bring_forward(&mut points[passed..near], limit).max(1);
            let group = &points[passed..passed + count];
            groups.extend(group.iter().max_by(|a, b| a.rate.total_cmp(&b.rate)).map(|&best| (best, passed)));
            (passed, left) = (passed + count, left - self.mending(group));
        }
        self.breakpoints = points;
        let sound = SOUND_PIVOT * groups.iter().fold(0.0, |most, group| group.0.rate.max(most)).min(1.0);
        let chosen = groups.into_iter().rfind(|group| group.0.rate >= sound).filter(|_| left <= tolerance);
        chosen.map(|(best, flips)| (best.variable as usize, flips))
    }

    /// Leaves out most of those that lie beyond one which would mend the `excess` alone.
    fn list_breakpoints(&mut self, excess: f64) {
        let sign = excess.signum();
        for j in self.loose.iter().map(|&j| j as usize) {
            let cost = self.reduced_costs[j];
            self.ways[j] = 1f64.copysign(if cost.abs() > LARGEST_SHIFT {
                cost
            } else {
                sign * self.pivot_row.values[j]
            });
        }
        let (mut points, mut limit) = (std::mem::take(&mut self.breakpoints), f64::MAX);
        let (ways, costs) = (&self.ways[..], &self.reduced_costs[..self.ways.len()]);
        points.clear();
        for (j, value) in self.pivot_row.entries() {
            let (rate, room) = (sign * value * ways[j], ways[j] * costs[j]);
            // One branch, which is seldom taken, in place of two that cannot be foreseen.
            let (spare, excess_rate) = (limit * rate - room, rate - SMALLEST_PIVOT);
            if (if spare < excess_rate { spare } else { excess_rate }) >= 0.0 {
                let point = Breakpoint { variable: j as u32, rate, room };
                if self.mending(&[point]) >= excess.abs() {
                    limit = limit.min(first_limit(&[point]));
                }
                points.push(point);
            }
        }
        self.own_work += self.pivot_row.len() + 8 * points.len();
        self.breakpoints = points;
    }

    /// By how much flipping all of `points` would lessen the excess. One that is at no bound cannot flip.
    fn mending(&self, points: &[Breakpoint]) -> f64 {
        let of = |point: &Breakpoint| {
            let ([lower, upper], value) =
                (self.bounds[point.variable as usize], self.x[point.variable as usize]);
            if value == lower || value == upper { point.rate * (upper - lower) } else { f64::INFINITY }
        };
        points.iter().map(of).sum()
    }
}

/// The longest step after which no reduced cost is wrong by more than the tolerance.
fn first_limit(points: &[Breakpoint]) -> f64 {
    let nearer = |limit: f64, point: &Breakpoint| {
        let room = point.room.max(0.0) + HARRIS;
        if room < limit * point.rate { room / point.rate } else { limit }
    };
    points.iter().fold(f64::INFINITY, nearer)
}

/// Puts first the points that `step` reaches, and counts them.
fn bring_forward(points: &mut [Breakpoint], step: f64) -> usize {
    let mut count = 0;
    for at in 0..points.len() {
        // Written so that a number gone bad counts as reached, which ends the test.
        if points[at].room.partial_cmp(&(step * points[at].rate)).is_none_or(|order| order.is_le()) {
            points.swap(count, at);
            count += 1;
        }
    }
    count
}

/// Puts first the half of the points that a step reaches first, and gives those.
fn earlier_half(points: &mut [Breakpoint]) -> &[Breakpoint] {
    points.select_nth_unstable_by(points.len() / 2, |a, b| (a.room / a.rate).total_cmp(&(b.room / b.rate))).0
}
