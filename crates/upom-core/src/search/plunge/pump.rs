//! The feasibility pump: it rounds the LP's point with propagation, and asks the LP for the point nearest to that.
//! The objective counts at first, and fades.

use crate::lp::{Ending, Engine, Limit, Program};
use crate::search::branch::{LpNode, is_whole};
use crate::seed::split_seed;

const FADING: f64 = 0.8;
/// The rounds after which it is given up, if the distance has not fallen.
const PATIENCE: usize = 25;
/// About so many variables are turned round when a rounding comes again.
const TURNED: usize = 20;

pub(crate) struct Pump {
    engine: Box<dyn Engine>,
    /// The objective, at a length of 1, and its present weight.
    costs: Vec<f64>,
    weight: f64,
    /// The fingerprints of the roundings so far.
    seen: Vec<u64>,
    nearest: f64,
    rounds_left: usize,
    /// The work that the present solve may still take. Its point is rounded then, solved or not.
    left: usize,
}

impl Pump {
    pub fn new(node: &mut LpNode) -> Self {
        let mut costs = Program::relaxing(node.model.presolved).costs;
        let length = costs.iter().map(|cost| cost * cost).sum::<f64>().sqrt().max(f64::MIN_POSITIVE);
        costs.iter_mut().for_each(|cost| *cost /= length);
        node.own_work += 10 * node.model.size();
        let weight = (node.whole.len() as f64).sqrt() * 4.0 * node.rng.uniform();
        Self {
            engine: node.root.fork(),
            costs,
            weight,
            seen: Vec::new(),
            nearest: f64::INFINITY,
            rounds_left: PATIENCE,
            left: 0,
        }
    }

    /// Goes on until the work ends, and says whether there is more to do. There is none after a solution.
    pub fn advance(&mut self, node: &mut LpNode, limit: Limit) -> bool {
        while !node.is_over(limit) {
            if self.left == 0 {
                if self.rounds_left == 0 || self.round(node, limit) {
                    return false;
                }
                (self.rounds_left, self.left) = (self.rounds_left - 1, 2 * node.long_solve());
            }
            let before = self.engine.work();
            let ending = self.engine.solve(
                f64::INFINITY,
                Limit { work: before + limit.work.saturating_sub(node.work()).min(self.left), ..limit },
            );
            node.own_work += self.engine.work() - before;
            self.left = if ending == Ending::Unfinished {
                self.left.saturating_sub(self.engine.work() - before)
            } else {
                0
            };
        }
        true
    }

    /// Rounds the point, and aims the LP at that. Says whether it has led to a solution.
    fn round(&mut self, node: &mut LpNode, limit: Limit) -> bool {
        let decisions = node.whole.iter().copied().filter(|&i| node.model.columns[i].is_decision());
        let mut values: Vec<(usize, f64, f64)> = decisions.map(|i| (i, self.engine.value(i), 0.0)).collect();
        let threshold = 0.3 + 0.4 * node.rng.uniform();
        values.iter_mut().for_each(|entry| entry.2 = (entry.1 + threshold).floor());
        let print = |values: &[(usize, f64, f64)]| {
            values.iter().fold(0, |print, entry| split_seed(print, entry.2 as i64 as u64))
        };
        let times_seen = self.seen.iter().filter(|&&seen| seen == print(&values)).count();
        self.seen.push(print(&values));
        node.rng.shuffle(&mut values);
        // The certain first, and of those the set bits, since they settle the most.
        let doubt =
            |entry: &(usize, f64, f64)| (entry.1 - entry.2).abs() + if entry.2 == 0.0 { 0.5 } else { 0.0 };
        if times_seen > 0 {
            values.sort_by(|a, b| (b.1 - b.2).abs().total_cmp(&(a.1 - a.2).abs()));
            let count = (times_seen * (1 + node.rng.below(TURNED))).min(values.len());
            for (i, value, aim) in &mut values[..count] {
                *aim += if *value > *aim || *aim <= node.model.columns[*i].lower { 1.0 } else { -1.0 };
            }
            values[count..].sort_by(|a, b| doubt(a).total_cmp(&doubt(b)));
        } else {
            values.sort_by(|a, b| doubt(a).total_cmp(&doubt(b)));
        }
        node.own_work += (60 + self.seen.len()) * values.len();
        let (mut holds, mut distance) = (node.backtrack(0), 0.0);
        let mut costs: Vec<f64> = self.costs.iter().map(|cost| self.weight * cost).collect();
        for &(i, value, aim) in &values {
            let ([lower, upper], column) = (node.propagator.bounds(i), node.model.columns[i]);
            let mut aim = aim.clamp(lower, upper);
            if lower < upper && !node.propagator.choose(i, [aim; 2]) {
                let other = if aim == upper || (value < aim && aim > lower) { aim - 1.0 } else { aim + 1.0 };
                if node.propagator.choose(i, [other; 2]) { aim = other } else { holds = false }
            }
            distance += (value - aim).abs();
            costs[i] += match () {
                () if aim <= column.lower => 1.0,
                () if aim >= column.upper => -1.0,
                () if is_whole(value) && (value - aim).abs() < 0.5 => 0.0,
                () => (value - aim).signum(),
            };
        }
        if distance < 0.9 * self.nearest {
            (self.nearest, self.rounds_left) = (distance, PATIENCE);
        }
        self.weight *= FADING;
        self.engine.set_costs(Some(&costs));
        let (before, limit) =
            (node.cutoff, Limit { work: node.work() + 100_000 + node.long_solve(), ..limit });
        holds.then(|| node.rewind());
        if holds && node.solve(limit) == Ending::Optimal && node.fractional.is_empty() {
            node.take_solution(limit);
        }
        node.cutoff < before
    }
}
