//! Branch and bound once more, after a search has found nothing better: with no propagation and no box, and with
//! a bound at each leaf that rounding cannot spoil.

use super::node::is_whole;
use super::{Branch, LpNode};
use crate::lp::{Ending, Limit, Prover, state_of};

/// A search among integers with no bounds may have no end.
const DEEPEST: usize = 2000;

pub(crate) struct Proof<'a> {
    prover: Prover<'a>,
    ranges: Vec<[f64; 2]>,
    /// The choices that stand, each with its variable's range before, and whether its other way is still to come.
    path: Vec<(Branch, [f64; 2], bool)>,
    /// The least that a solution can be in the leaves so far.
    least: f64,
}

/// What a node has come to.
enum Verdict {
    /// No solution under it is under this.
    Leaf(f64),
    Split(Branch),
    InDoubt,
}

impl<'a> Proof<'a> {
    /// It takes over the engine of `node`.
    pub fn new(node: &mut LpNode<'a>) -> Self {
        let model = node.model.presolved;
        node.whole.iter().for_each(|&i| node.engine.set_bounds(i, model.ranges[i]));
        Self {
            prover: Prover::new(model),
            ranges: model.ranges.clone(),
            path: Vec::new(),
            least: f64::INFINITY,
        }
    }

    /// Goes on until the work ends. At its own end it gives the optimum, which is infinite if there is no solution, unless
    /// that is in doubt. `best` is the objective of the best solution of all.
    pub fn advance(&mut self, node: &mut LpNode, best: f64, limit: Limit) -> Option<Option<f64>> {
        while !node.is_over(limit) {
            let verdict = self.judge(node, best, limit);
            node.own_work += std::mem::take(&mut self.prover.work) + 100 + 2 * node.whole.len();
            match verdict? {
                Verdict::Split(branch) if self.path.len() < DEEPEST => self.take(node, branch, true),
                Verdict::Split(_) | Verdict::InDoubt => return Some(None),
                Verdict::Leaf(least) => {
                    self.least = self.least.min(least);
                    let Some(branch) = self.turn_back(node) else { return Some(Some(self.least)) };
                    self.take(node, branch, false);
                }
            }
        }
        None
    }

    fn take(&mut self, node: &mut LpNode, branch: Branch, is_first: bool) {
        let (before, [lower, upper]) = (self.ranges[branch.variable], branch.range());
        self.path.push((branch, before, is_first));
        self.set_range(node, branch.variable, [before[0].max(lower), before[1].min(upper)]);
    }

    fn turn_back(&mut self, node: &mut LpNode) -> Option<Branch> {
        loop {
            let (branch, before, is_first) = self.path.pop()?;
            self.set_range(node, branch.variable, before);
            if is_first {
                return Some(branch.other());
            }
        }
    }

    fn set_range(&mut self, node: &mut LpNode, variable: usize, range: [f64; 2]) {
        self.ranges[variable] = range;
        node.engine.set_bounds(variable, range);
    }

    /// `None` if the work has ended.
    fn judge(&mut self, node: &mut LpNode, best: f64, limit: Limit) -> Option<Verdict> {
        // An LP's bound grants the rows their tolerance, so it can stay just under the one state that is left.
        if node.model.presolved.is_countable && self.ranges.iter().all(|range| range[0] == range[1]) {
            let x: Vec<f64> = self.ranges.iter().map(|range| range[0]).collect();
            return Some(Verdict::Leaf(node.offer(&x)));
        }
        match node.engine.solve(f64::INFINITY, node.on_engine(limit)) {
            Ending::Unfinished => return None,
            Ending::Optimal if node.model.has_linear_relaxation() => {}
            Ending::Infeasible if self.prover.refutes(&*node.engine, &self.ranges) => {
                return Some(Verdict::Leaf(f64::INFINITY));
            }
            _ => return Some(self.split(node, true).map_or(Verdict::InDoubt, Verdict::Split)),
        }
        let (model, ample) =
            (node.model, Limit { work: node.engine.work() + 1_000_000 + 1000 * node.model.size(), ..limit });
        let best = |node: &LpNode| node.record.as_ref().map_or(best, |record| record.objective.min(best));
        let (objective, branch) = (node.engine.objective(), self.split(node, false));
        let may_close = objective + 1e-5 * (objective.abs() + model.scale) + model.grain >= best(node);
        for is_polished in [false, true].into_iter().filter(|_| may_close || branch.is_none()) {
            if is_polished {
                node.engine.polish(ample);
                branch.is_none().then(|| node.offer(&state_of(model.presolved, &*node.engine)));
            }
            let bound = self.prover.bound(&*node.engine, &self.ranges, ample);
            let closes =
                |bound: f64| model.optimum_between(bound, best(node)).filter(|_| best(node).is_finite());
            if let Some(least) = bound.and_then(closes) {
                return Some(Verdict::Leaf(least));
            }
        }
        Some(branch.or_else(|| self.split(node, true)).map_or(Verdict::InDoubt, Verdict::Split))
    }

    /// The best branch on a fractional variable or, if any will do, on the one furthest from whole. Unless a single
    /// state can be judged, that must have a short range left.
    fn split(&self, node: &LpNode, takes_any: bool) -> Option<Branch> {
        let is_countable = node.model.presolved.is_countable;
        let branch = |&variable: &usize| {
            let ([lower, upper], value) = (self.ranges[variable], node.engine.value(variable));
            let is_inside = lower < value && value < upper && value.fract() != 0.0;
            let cut = if is_inside { value } else { (value.round() + 0.5).min(upper - 0.5).max(lower + 0.5) };
            let branch = Branch { variable, value: cut, rises: cut - cut.floor() > 0.5 };
            let score = match takes_any {
                true => (lower < upper && (is_inside || is_countable || upper - lower < 4.0))
                    .then_some((value - value.round()).abs()),
                false => (is_inside && !is_whole(value)).then(|| node.pseudocosts.score(branch)),
            };
            Some((node.model.columns[variable].is_decision(), score.filter(|_| cut.fract() != 0.0)?, branch))
        };
        node.whole
            .iter()
            .filter_map(branch)
            .max_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)))
            .map(|best| best.2)
    }
}
