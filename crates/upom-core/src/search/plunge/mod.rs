//! LP diving. A plunge goes down from the LP's optimum: it rounds some variables by a rule, propagates, and solves again.

mod pump;
mod subsolver;

pub(crate) use subsolver::Plunging;

use crate::lp::{Ending, Limit};
use crate::search::branch::{Branch, LpNode, is_whole};

#[derive(Clone, Copy)]
pub(crate) struct PlungeSettings {
    /// The dead ends after which a plunge is given up.
    pub patience: f64,
    /// The share of the fractional variables that the boldest plunge rounds between two solves.
    pub haste: f64,
}

/// Which variable to round, and which way.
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

pub(crate) struct Plunge {
    /// For each variable, the rows that mind its falling, and its rising.
    locks: Vec<[f64; 2]>,
    /// The plunges that were begun.
    pub count: usize,
    rule: Rule,
    noise: f64,
    haste: f64,
    dead_ends_left: usize,
    /// The ways not taken, each with the depth at which it was not. `None` stands for going on less boldly from there.
    untried: Vec<(usize, Option<Branch>)>,
    /// The last choice if it was made alone, and the objective before it.
    last: Option<(Branch, f64)>,
    /// The work of the solve that is under way.
    solving: usize,
    pub is_under_way: bool,
}

impl Plunge {
    pub fn new(descent: &LpNode) -> Self {
        let (matrix, mut locks) = (&descent.model.all_rows, vec![[0.0; 2]; descent.model.columns.len()]);
        for (k, i, value) in matrix.rows.entries().filter(|entry| entry.0 < matrix.hard) {
            locks[i][usize::from(value > 0.0)] += f64::from(matrix.levels[k].upper.is_finite());
            locks[i][usize::from(value < 0.0)] += f64::from(matrix.levels[k].lower.is_finite());
        }
        let untried = Vec::new();
        Self {
            locks,
            count: 0,
            rule: RULES[0],
            noise: 0.0,
            haste: 0.0,
            dead_ends_left: 0,
            untried,
            last: None,
            solving: 0,
            is_under_way: false,
        }
    }

    /// Begins the next plunge, and says whether a better solution may be left.
    pub fn begin(&mut self, descent: &mut LpNode, settings: PlungeSettings) -> bool {
        let (round, rng) = (self.count / RULES.len(), &mut descent.rng);
        self.rule = RULES[self.count % RULES.len()];
        self.noise = if round == 0 { 1e-6 } else { 0.5 * rng.uniform().powi(2) };
        self.haste = settings.haste * if self.count == 0 { 1.0 } else { rng.uniform().powi(3) };
        (self.count, self.dead_ends_left, self.last) =
            (self.count + 1, rng.about(settings.patience) + round, None);
        self.untried.clear();
        descent.rewind();
        self.solving = 0;
        self.is_under_way = descent.backtrack(0);
        self.is_under_way
    }

    /// Goes on until the plunge or the work ends. `best` is the best solution of all.
    pub fn advance(&mut self, descent: &mut LpNode, best: Option<&[f64]>, limit: Limit) {
        while self.is_under_way && !descent.is_over(limit) {
            let longest = (1 + self.count / RULES.len()) * descent.long_solve();
            let (before, end) = (descent.work(), descent.work() + longest.saturating_sub(self.solving));
            let ending = descent.solve(Limit { work: limit.work.min(end), ..limit });
            let so_far = std::mem::take(&mut self.solving);
            let goes_on = match ending {
                Ending::Unfinished if descent.work() < end => {
                    return self.solving = so_far + descent.work() - before;
                }
                Ending::Unfinished => {
                    descent.rewind();
                    false
                }
                Ending::Optimal => {
                    let objective = descent.engine.objective();
                    self.last.take().inspect(|last| descent.pseudocosts.record(last.0, objective - last.1));
                    if descent.fractional.is_empty() {
                        let before = descent.cutoff;
                        let branch = descent.take_solution(limit);
                        self.is_under_way = descent.cutoff == before;
                        branch.is_some_and(|branch| self.take(descent, branch))
                    } else {
                        self.round(descent, best, objective)
                    }
                }
                _ => false,
            };

            self.is_under_way &= goes_on || self.turn_back(descent);
        }
    }

    /// Makes the next choices, and says whether the rows allow them.
    fn round(&mut self, descent: &mut LpNode, best: Option<&[f64]>, objective: f64) -> bool {
        let fractional = std::mem::take(&mut descent.fractional);
        let mut ranked: Vec<_> = fractional.iter().map(|&entry| self.rank(descent, best, entry)).collect();
        descent.fractional = fractional;
        let count = 1 + (self.haste * ranked.len() as f64).min(ranked.len() as f64 - 1.0) as usize;
        ranked.select_nth_unstable_by(count - 1, |a, b| a.0.total_cmp(&b.0));
        ranked[..count].sort_by(|a, b| a.0.total_cmp(&b.0));
        descent.own_work += 25 * ranked.len();
        if count == 1 {
            let goes_on = self.take(descent, ranked[0].1);
            self.last = self
                .untried
                .last()
                .and_then(|way| Some((way.1?.other(), objective)))
                .filter(|last| last.0.variable == ranked[0].1.variable);
            return goes_on;
        }
        self.untried.push((descent.propagator.depth(), None));
        ranked[..count].iter().all(|&(_, branch)| descent.choose(branch) || descent.choose(branch.other()))
    }

    /// Takes `branch` or, if the rows forbid that, the other way. Says whether they allow either.
    fn take(&mut self, descent: &mut LpNode, branch: Branch) -> bool {
        let (depth, is_taken) = (descent.propagator.depth(), descent.choose(branch));
        self.untried.extend(is_taken.then_some((depth, Some(branch.other()))));
        is_taken || descent.choose(branch.other())
    }

    /// Goes back to the last way not taken, and says whether there is one, and patience for it.
    fn turn_back(&mut self, descent: &mut LpNode) -> bool {
        self.last.take().inspect(|last| descent.pseudocosts.record_dead_end(last.0));
        while let Some((depth, branch)) = self.untried.pop() {
            let Some(left) = self.dead_ends_left.checked_sub(1) else { break };
            self.dead_ends_left = left;
            descent.propagator.backtrack(depth);
            match branch {
                Some(branch) if !descent.choose(branch) => {}
                Some(_) => return true,
                None => {
                    self.haste *= 0.3;
                    return true;
                }
            }
        }
        false
    }

    /// The way in which the rule would round a variable, and its turn. Smaller is sooner.
    fn rank(
        &self,
        descent: &mut LpNode,
        best: Option<&[f64]>,
        (variable, value): (usize, f64),
    ) -> (f64, Branch) {
        debug_assert!(!is_whole(value));
        let (up, [down_locks, up_locks]) = (Branch { variable, value, rises: true }, self.locks[variable]);
        let (model, nearer) = (descent.model, if up.distance() < 0.5 { up } else { up.other() });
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
                let cost = |branch: Branch| descent.pseudocosts.estimate(branch) + 1e-9 * model.scale;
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
        let noise = self.noise * descent.rng.uniform();
        (rank * (1.0 + 4.0 * noise) * if model.columns[variable].is_bit() { 1.0 } else { 10.0 }, branch)
    }
}
