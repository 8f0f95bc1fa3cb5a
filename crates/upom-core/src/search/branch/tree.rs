//! Branch and bound by pseudocosts, with propagation. It looks for solutions; what it rules out is no proof.

use std::collections::BinaryHeap;

use super::{Branch, LpNode};
use crate::lp::{Ending, Limit};

/// A variable with no pseudocosts is tried both ways, for at most so many of them at a node,
const MOST_TRIALS: usize = 6;
/// and while trials are under this share of the work.
const TRIAL_SHARE: f64 = 0.3;
/// After a dead end it goes on with a sibling so many times, before it turns to the most promising node.
const LOCAL_TURNS: usize = 4;
/// Beyond this many nodes it has no hope of an end, and starts again.
const MOST_NODES: usize = 2_000_000;
const ROOT: usize = 0;

struct Node {
    parent: usize,
    branch: Branch,
    /// The LP's value at the parent, and a guess at the best solution under this node.
    least: f64,
    estimate: f64,
}

pub(crate) struct Tree {
    nodes: Vec<Node>,
    /// The nodes that wait, the most promising first; and the siblings of the present path, which are not yet among them.
    open: BinaryHeap<(i64, usize)>,
    siblings: Vec<usize>,
    /// The nodes whose choices stand, after the root.
    path: Vec<usize>,
    current: Option<usize>,
    local_turns: usize,
    trial_work: usize,
}

impl Tree {
    pub fn new() -> Self {
        let branch = Branch { variable: 0, value: 0.0, rises: false };
        Self {
            nodes: vec![Node { parent: ROOT, branch, least: f64::NEG_INFINITY, estimate: 0.0 }],
            open: BinaryHeap::new(),
            siblings: vec![ROOT],
            path: Vec::new(),
            current: None,
            local_turns: 0,
            trial_work: 0,
        }
    }

    /// Goes on until the work ends, and says whether any node is left.
    pub fn advance(&mut self, lp: &mut LpNode, limit: Limit) -> bool {
        while !lp.is_over(limit) {
            match self.current {
                Some(node) => self.visit(lp, node, limit),
                None if self.nodes.len() > MOST_NODES => *self = Self::new(),
                None => {
                    let Some(node) = self.next_node(lp.cutoff) else { return false };
                    self.current = self.go_to(lp, node).then_some(node);
                }
            }
        }
        true
    }

    fn next_node(&mut self, cutoff: f64) -> Option<usize> {
        self.siblings.retain(|&node| self.nodes[node].least <= cutoff);
        self.local_turns += 1;
        if self.local_turns <= LOCAL_TURNS * if cutoff.is_finite() { 1 } else { 5 }
            && !self.siblings.is_empty()
        {
            return self.siblings.pop();
        }
        self.local_turns = 0;
        // The bits of a float, turned so that the least comes first.
        let key = |estimate: f64| match estimate.to_bits() as i64 {
            bits @ 0.. => -bits,
            bits => bits & i64::MAX,
        };
        self.open.extend(self.siblings.drain(..).map(|node| (key(self.nodes[node].estimate), node)));
        std::iter::from_fn(|| self.open.pop())
            .map(|entry| entry.1)
            .find(|&node| self.nodes[node].least <= cutoff)
    }

    /// Makes the choices that lead to `node`, and says whether the rows allow them.
    fn go_to(&mut self, lp: &mut LpNode, node: usize) -> bool {
        let ancestors = std::iter::successors(Some(node), |&node| Some(self.nodes[node].parent));
        let mut path: Vec<usize> = ancestors.take_while(|&node| node != ROOT).collect();
        path.reverse();
        lp.own_work += 50 + 5 * path.len();
        let shared = path.iter().zip(&self.path).take_while(|pair| pair.0 == pair.1).count();
        let holds = lp.backtrack(shared);
        let left = &path[lp.propagator.depth()..];
        let holds = holds && left.iter().all(|&node| lp.choose(self.nodes[node].branch));
        path.truncate(lp.propagator.depth());
        self.path = path;
        holds
    }

    fn visit(&mut self, lp: &mut LpNode, node: usize, limit: Limit) {
        let ending = lp.solve(limit);
        if ending == Ending::Unfinished {
            return;
        }
        let (Node { branch, least, .. }, objective) = (&self.nodes[node], lp.engine.objective());
        match ending {
            _ if node == ROOT => {}
            Ending::Infeasible => lp.pseudocosts.record_dead_end(*branch),
            _ => lp.pseudocosts.record(*branch, objective.min(lp.cutoff) - least),
        }
        self.current = None;
        let branch = match ending {
            Ending::Optimal if lp.fractional.is_empty() => lp.take_solution(limit),
            Ending::Optimal if fix_by_reduced_costs(lp, objective) => {
                Some(self.choose_branch(lp, objective, limit))
            }
            _ => None,
        };
        let Some(branch) = branch else { return };
        let (costs, ways) = (&lp.pseudocosts, |&(variable, value)| {
            [true, false].map(|rises| Branch { variable, value, rises })
        });
        let cheaper = |ways: [Branch; 2]| costs.estimate(ways[0]).min(costs.estimate(ways[1]));
        let others: f64 =
            lp.fractional.iter().filter(|entry| entry.0 != branch.variable).map(ways).map(cheaper).sum();
        for branch in [branch.other(), branch] {
            self.siblings.push(self.nodes.len());
            self.nodes.push(Node {
                parent: node,
                branch,
                least: objective,
                estimate: objective + 0.5 * others + costs.estimate(branch),
            });
        }
        for _ in 0..2 {
            self.current = self.siblings.pop().filter(|&child| lp.choose(self.nodes[child].branch));
            if self.current.is_some() {
                return self.path.extend(self.current);
            }
        }
    }

    /// The branch to take first.
    fn choose_branch(&mut self, lp: &mut LpNode, objective: f64, limit: Limit) -> Branch {
        let mut candidates: Vec<Branch> =
            lp.fractional.iter().map(|&(variable, value)| Branch { variable, value, rises: true }).collect();
        let by_score = |lp: &LpNode, a: &Branch, b: &Branch| {
            lp.pseudocosts.score(*a).total_cmp(&lp.pseudocosts.score(*b))
        };
        lp.own_work += 40 * candidates.len();
        for _ in 0..MOST_TRIALS {
            let unknown = candidates.iter().filter(|branch| !lp.pseudocosts.is_known(branch.variable));
            let is_affordable = (self.trial_work as f64) < TRIAL_SHARE * lp.work() as f64;
            let Some(&branch) = unknown.filter(|_| is_affordable).max_by(|a, b| by_score(lp, a, b)) else {
                break;
            };
            let before = lp.work();
            let holds = [branch, branch.other()].map(|way| try_out(lp, way, objective, limit));
            self.trial_work += lp.work() - before;
            if holds != [true; 2] {
                return if holds[0] { branch } else { branch.other() };
            }
        }
        candidates.select_nth_unstable_by(0, |a, b| by_score(lp, b, a));
        let (up, costs) = (candidates[0], &lp.pseudocosts);
        if up.distance() < 0.7 || costs.estimate(up) < costs.estimate(up.other()) { up } else { up.other() }
    }
}

/// Learns what `branch` costs from a short solve, and says whether it may lead to a better solution.
fn try_out(lp: &mut LpNode, branch: Branch, objective: f64, limit: Limit) -> bool {
    let (depth, limit) =
        (lp.propagator.depth(), Limit { work: lp.work() + 20_000 + 10 * lp.model.size(), ..limit });
    let ending = if lp.choose(branch) { lp.solve_unlisted(limit) } else { Ending::Infeasible };
    match ending {
        Ending::Infeasible => lp.pseudocosts.record_dead_end(branch),
        _ => lp.pseudocosts.record(branch, lp.engine.objective().min(lp.cutoff) - objective),
    }
    lp.propagator.backtrack(depth);
    !matches!(ending, Ending::Infeasible | Ending::CutOff)
}

/// Narrows each variable to what its reduced cost leaves room for, and says whether the rows allow that.
fn fix_by_reduced_costs(lp: &mut LpNode, objective: f64) -> bool {
    let room = lp.cutoff - objective;
    if !(room.is_finite() && lp.model.is_linear()) {
        return true;
    }
    lp.own_work += 3 * lp.whole.len();
    lp.whole.iter().all(|&i| {
        let [lower, upper] = lp.propagator.bounds(i);
        let cost = if lower < upper { lp.engine.reduced_cost(i) } else { 0.0 };
        cost.abs() * (upper - lower) <= room || {
            let (value, reach) = (lp.engine.value(i).round(), (room / cost.abs() + 1e-6).floor());
            lp.propagator.narrow(i, [value - reach, value + reach])
        }
    })
}
