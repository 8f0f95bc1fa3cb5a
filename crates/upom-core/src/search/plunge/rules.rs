//! The rules by which a plunge picks a fractional variable, and the way to round it.

use crate::instance::ReducedModel;
use crate::lp::state_of;
use crate::search::branch::{Branch, LpNode, is_whole};

#[derive(Clone, Copy, PartialEq)]
enum Rule {
    Nearest,
    /// Upwards, the largest fraction first. A set bit settles much.
    Upwards,
    /// The way that the fewest rows mind.
    Locks,
    /// The way that costs, where that is least for each row that it helps.
    VectorLength,
    Pseudocosts,
    /// Towards the best solution.
    Guided,
}

const RULES: [Rule; 6] =
    [Rule::Upwards, Rule::Locks, Rule::Pseudocosts, Rule::VectorLength, Rule::Nearest, Rule::Guided];

/// Takes the rules in turn, one for each plunge.
pub(super) struct Ranking {
    /// For each variable, the rows that mind its falling, and its rising.
    locks: Vec<[f64; 2]>,
    /// The plunges that were begun.
    pub count: usize,
    rule: Rule,
    noise: f64,
}

impl Ranking {
    pub fn new(model: &ReducedModel) -> Self {
        let (matrix, mut locks) = (&model.all_rows, vec![[0.0; 2]; model.columns.len()]);
        for (k, i, value) in matrix.rows.entries().filter(|entry| entry.0 < matrix.hard) {
            locks[i][usize::from(value > 0.0)] += f64::from(matrix.levels[k].upper.is_finite());
            locks[i][usize::from(value < 0.0)] += f64::from(matrix.levels[k].lower.is_finite());
        }
        Self { locks, count: 0, rule: RULES[0], noise: 0.0 }
    }

    /// How often every rule has had its turn.
    pub fn rounds(&self) -> usize {
        self.count / RULES.len()
    }

    /// Takes the next rule. From the second round on it has some noise.
    pub fn turn(&mut self, node: &mut LpNode) {
        self.rule = RULES[self.count % RULES.len()];
        self.noise = if self.rounds() == 0 { 1e-6 } else { 0.5 * node.rng.uniform().powi(2) };
        self.count += 1;
    }

    /// The first branches for the node's fractional variables, in their order: one, and this `share` of them.
    pub fn first(&self, node: &mut LpNode, best: Option<&[f64]>, share: f64) -> Vec<Branch> {
        let fractional = std::mem::take(&mut node.fractional);
        let mut ranked: Vec<_> = fractional.iter().map(|&entry| self.rank(node, best, entry)).collect();
        node.fractional = fractional;
        node.own_work += 25 * ranked.len();
        let count = 1 + (share * ranked.len() as f64).min(ranked.len() as f64 - 1.0) as usize;
        ranked.select_nth_unstable_by(count - 1, |a, b| a.0.total_cmp(&b.0));
        ranked[..count].sort_by(|a, b| a.0.total_cmp(&b.0));
        ranked[..count].iter().map(|entry| entry.1).collect()
    }

    /// The LP's point with each fraction rounded in a way that no row minds, if there is one and that beats the cutoff.
    pub fn freely_rounded(&self, node: &LpNode) -> Option<Vec<f64>> {
        let (model, mut objective) = (node.model, node.engine.objective());
        let round = |&(i, value): &(usize, f64)| {
            let ways = [value.floor(), value.ceil()].into_iter().zip(self.locks[i]);
            let cost = |rounded: f64| model.costs[i] * (rounded - value);
            let free = ways.filter(|way| way.1 == 0.0).map(|way| way.0);
            let rounded = free.min_by(|&a, &b| cost(a).total_cmp(&cost(b)))?;
            objective += cost(rounded);
            Some((i, rounded))
        };
        let rounded: Vec<_> = node.fractional.iter().map(round).collect::<Option<_>>()?;
        let mut x = (objective < node.cutoff).then(|| state_of(model.presolved, &*node.engine))?;
        rounded.into_iter().for_each(|(i, value)| x[i] = value);
        Some(x)
    }

    /// The way in which the rule would round a variable, and its turn. Smaller is sooner.
    fn rank(
        &self,
        node: &mut LpNode,
        best: Option<&[f64]>,
        (variable, value): (usize, f64),
    ) -> (f64, Branch) {
        debug_assert!(!is_whole(value));
        let (up, [down_locks, up_locks]) = (Branch { variable, value, rises: true }, self.locks[variable]);
        let (model, nearer) = (node.model, if up.distance() < 0.5 { up } else { up.other() });
        let (rank, branch) = match (self.rule, best) {
            (Rule::Upwards, _) => (up.distance(), up),
            (Rule::Locks, _) => {
                let branch = if up_locks == down_locks {
                    nearer
                } else {
                    Branch { rises: up_locks < down_locks, ..up }
                };
                let locks = up_locks.min(down_locks);
                // One that no row minds can be rounded at any time.
                (locks + branch.distance() + if locks == 0.0 { 1e3 } else { 0.0 }, branch)
            }
            (Rule::VectorLength, _) => {
                let branch = Branch { rises: model.costs[variable] >= 0.0, ..up };
                let cost = model.costs[variable].abs() + 1e-3 * model.scale;
                (branch.distance() * cost / (1 + model.all_rows.columns.span(variable).len()) as f64, branch)
            }
            (Rule::Pseudocosts, _) => {
                let cost = |branch: Branch| node.pseudocosts.estimate(branch) + 1e-9 * model.scale;
                let cheaper = if cost(up) < cost(up.other()) { up } else { up.other() };
                let branch = if nearer.distance() < 0.3 { nearer } else { cheaper };
                (cost(branch) / cost(branch.other()) * if branch.rises { 0.3 } else { 1.0 }, branch)
            }
            (Rule::Guided, Some(best)) => {
                let branch = Branch { rises: best[variable] > value, ..up };
                ((best[variable] - value).abs(), branch)
            }
            (Rule::Nearest | Rule::Guided, _) => {
                (nearer.distance() * if nearer.rises { 1.0 } else { 3.0 }, nearer)
            }
        };
        let noise = self.noise * node.rng.uniform();
        (rank * (1.0 + 4.0 * noise) * if model.columns[variable].is_bit() { 1.0 } else { 10.0 }, branch)
    }
}
