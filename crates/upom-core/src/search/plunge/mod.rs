//! LP diving. A plunge goes down from the LP's optimum: it rounds some variables by a rule, propagates, and solves again.
//!
//! A step that raises the objective far more than the others have is taken back, as one that fails is. So the LP is seldom
//! followed to the end of a proof that a step was bad.

mod pump;
mod rules;
mod subsolver;
#[cfg(test)]
mod tests;

use rules::Ranking;
pub(crate) use subsolver::Plunging;

use crate::lp::{Ending, Limit};
use crate::search::branch::{Branch, LpNode};

/// The share of its branches that a step keeps when it is tried again, and the factor by which haste then recovers at each step.
const CAUTION: f64 = 0.3;
const RECOVERY: f64 = 1.5;
/// The factor on the allowance where both ways of one variable exceed it.
const LENIENCE: f64 = 4.0;
/// In a first plunge, a rise by this share of the objective's size is taken for an LP that has no solution.
const RUNAWAY: f64 = 0.3;
/// The share of the usual rise that each step keeps.
const MEMORY: f64 = 0.7;
/// The share of the root's work that a plunge begins with, to set against its steep solves.
const CREDIT: f64 = 0.2;

#[derive(Clone, Copy)]
pub(crate) struct PlungeSettings {
    /// The dead ends after which a plunge is given up.
    pub patience: f64,
    /// The share of the fractional variables that the boldest plunge rounds between two solves.
    pub haste: f64,
    /// A step may raise the objective by this share of its size, beside so many times the usual rise.
    pub least_allowance: f64,
    pub steepness: f64,
}

/// The choices that were made since the last optimum.
#[derive(Default)]
struct Step {
    depth: usize,
    /// The objective before it, and by how much that may rise.
    objective: f64,
    allowance: f64,
    /// Beyond this allowance, a variable whose ways both exceed it is a dead end.
    most_allowance: f64,
    branches: Vec<Branch>,
    /// If the other way of its one branch has failed, whether that was by the allowance alone.
    other_was_steep: Option<bool>,
}

pub(crate) struct Plunge {
    ranking: Ranking,
    settings: PlungeSettings,
    haste: f64,
    usual_rise: f64,
    dead_ends_left: usize,
    step: Option<Step>,
    /// The steps that stand, each with its depth and the way that it has not taken.
    untried: Vec<(usize, Branch)>,
    /// The work of its solves that came to an optimum, and of those that were steep. The allowance grows with their ratio.
    efforts: [f64; 2],
    /// The work of the solve that is under way.
    solving: usize,
    pub is_under_way: bool,
}

impl Plunge {
    pub fn new(node: &LpNode, settings: PlungeSettings) -> Self {
        Self {
            ranking: Ranking::new(node.model),
            settings,
            haste: 0.0,
            usual_rise: 0.0,
            dead_ends_left: 0,
            step: None,
            untried: Vec::new(),
            efforts: [1.0, 0.0],
            solving: 0,
            is_under_way: false,
        }
    }

    /// The plunges that were begun.
    pub fn count(&self) -> usize {
        self.ranking.count
    }

    /// Begins the next plunge, and says whether a better solution may be left.
    pub fn begin(&mut self, node: &mut LpNode, settings: PlungeSettings) -> bool {
        let rounds = self.ranking.rounds();
        self.haste = settings.haste * if rounds == 0 { 1.0 } else { node.rng.uniform().powi(3) };
        self.settings = PlungeSettings { haste: self.haste, ..settings };
        self.dead_ends_left = node.rng.about(settings.patience) + rounds;
        self.ranking.turn(node);
        self.untried.clear();
        (self.step, self.solving, self.usual_rise) = (None, 0, 0.0);
        self.efforts = [1.0 + CREDIT * node.root.work() as f64, 0.0];
        node.rewind();
        self.is_under_way = node.backtrack(0);
        self.is_under_way
    }

    /// Goes on until the plunge or the work ends. `best` is the best solution of all.
    pub fn advance(&mut self, node: &mut LpNode, best: Option<&[f64]>, limit: Limit) {
        while self.is_under_way && !node.is_over(limit) {
            let longest = (1 + self.ranking.rounds()) * node.long_solve();
            let before = node.work();
            let end = before + longest.saturating_sub(self.solving);
            let bar = self.step.as_ref().map_or(f64::INFINITY, |step| step.objective + step.allowance);
            let ending = node.solve_under(bar, Limit { work: limit.work.min(end), ..limit });
            self.solving += node.work() - before;
            if ending == Ending::Unfinished && node.work() < end {
                return;
            }
            let work = std::mem::take(&mut self.solving) as f64;
            self.is_under_way = if ending == Ending::Optimal {
                self.efforts[0] += work;
                self.go_on(node, best, limit)
            } else {
                let is_steep = ending == Ending::CutOff && node.engine.objective() <= node.cutoff;
                self.efforts[1] += if is_steep { work } else { 0.0 };
                node.recall();
                self.retreat(node, is_steep)
            };
        }
    }

    /// Takes the next step from an optimum, and says whether the plunge goes on.
    fn go_on(&mut self, node: &mut LpNode, best: Option<&[f64]>, limit: Limit) -> bool {
        let objective = node.engine.objective();
        if let Some(step) = self.step.take() {
            let rise = (objective - step.objective).max(0.0);
            self.usual_rise = MEMORY * self.usual_rise + (1.0 - MEMORY) * rise;
            self.haste = (RECOVERY * self.haste).min(self.settings.haste);
            if let [branch] = step.branches[..] {
                node.pseudocosts.record(branch, rise);
            }
            if step.other_was_steep != Some(false) {
                self.untried.push((step.depth, step.branches[0].other()));
            }
        }
        let branches = if node.fractional.is_empty() {
            let before = node.cutoff;
            match node.take_solution(limit) {
                _ if node.cutoff < before => return false,
                Some(branch) => vec![branch],
                None => return self.turn_back(node),
            }
        } else {
            node.mark();
            if let Some(x) = self.ranking.freely_rounded(node) {
                let before = node.cutoff;
                node.offer(&x);
                node.is_rounded |= node.cutoff < before;
            }
            self.ranking.first(node, best, self.haste)
        };
        let size = objective.abs().min((objective + node.model.presolved.offset).abs()) + node.model.scale;
        let allowance = (self.settings.least_allowance * size + self.settings.steepness * self.usual_rise)
            * (1.0 + self.efforts[1] / self.efforts[0]).powi(2);
        let most_allowance = allowance.max(RUNAWAY * size) * LENIENCE.powi(self.count() as i32 - 1);
        let depth = node.propagator.depth();
        self.take(node, Step { depth, objective, allowance, most_allowance, branches, other_was_steep: None })
    }

    /// Makes the choices of `step`, or else retreats. Among several, one that the rows forbid goes the other way.
    fn take(&mut self, node: &mut LpNode, step: Step) -> bool {
        node.propagator.backtrack(step.depth);
        let holds = match step.branches[..] {
            [branch] => node.choose(branch),
            _ => step.branches.iter().all(|&branch| node.choose(branch) || node.choose(branch.other())),
        };
        self.step = Some(step);
        holds || self.retreat(node, false)
    }

    /// After a step that has failed, or `is_steep`, tries less of it, or its other way. Says whether the plunge goes on.
    fn retreat(&mut self, node: &mut LpNode, is_steep: bool) -> bool {
        let Some(mut step) = self.step.take() else { return self.turn_back(node) };
        if let [branch] = step.branches[..] {
            if !is_steep {
                node.pseudocosts.record_dead_end(branch);
            }
            match (step.other_was_steep, is_steep) {
                (Some(false), false) => return self.turn_back(node),
                (Some(_), _) if step.allowance > step.most_allowance => return self.turn_back(node),
                (Some(false), true) => step.allowance *= LENIENCE,
                (other, _) => {
                    step.allowance *= if other.is_some() { LENIENCE } else { 1.0 };
                    (step.branches[0], step.other_was_steep) = (branch.other(), Some(is_steep));
                }
            }
        } else {
            step.branches.truncate(1.max((CAUTION * step.branches.len() as f64) as usize));
            self.haste *= CAUTION;
        }
        self.take(node, step)
    }

    /// Goes back to the last way not taken, and says whether there is one, and patience for it.
    fn turn_back(&mut self, node: &mut LpNode) -> bool {
        while let Some((depth, branch)) = self.untried.pop() {
            let Some(left) = self.dead_ends_left.checked_sub(1) else { break };
            self.dead_ends_left = left;
            node.propagator.backtrack(depth);
            if node.choose(branch) {
                return true;
            }
        }
        false
    }
}
