//! The rules by which a part is chosen. Each puts the decisions in the order in which they are to be fixed.

use crate::instance::ReducedModel;
use crate::rng::Rng;
use crate::subsolver::Guide;

/// A part grows through at most about this many variables of one row, so that a long row does not end its locality.
const MOST_FROM_A_ROW: usize = 40;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Rule {
    /// At the guide's rounded means: those that rise furthest from their lower bound first, or the most certain first.
    Largest,
    Certain,
    /// At a solution, leaving open: where it differs from the guide; or from an earlier solution;
    Rins,
    Crossover,
    /// where reduced costs are small;
    ReducedCosts,
    /// what rows connect; the same with the continuous variables outside it fixed too;
    Connected,
    Local,
    /// some connected decisions that are not 0, with all that could take their place;
    Support,
    /// what its author wrote down together; or any.
    Window,
    Mutation,
}

pub(in crate::search) struct Plan {
    /// Decisions with their aims, in the order of fixing; and how many decisions are enough, with those that they force.
    pub aims: Vec<(usize, f64)>,
    pub enough: usize,
    /// Other variables that are fixed.
    pub held: Vec<(usize, f64)>,
    pub work: usize,
}

/// The variables that rows connect with a seed.
pub(super) struct Reach {
    pub is_reached: Vec<bool>,
    /// Those variables, the nearest first.
    order: Vec<usize>,
    pub work: usize,
}

pub(super) struct Planner<'a> {
    pub model: &'a ReducedModel<'a>,
    pub guide: &'a Guide,
    pub decisions: &'a [usize],
    pub solutions: &'a [Vec<f64>],
    pub rng: &'a mut Rng,
}

impl Planner<'_> {
    /// The plan of `rule` around the solution `x`, or else around the guide, for a part that leaves this `share` of the decisions open.
    pub fn plan(&mut self, rule: Rule, x: Option<&[f64]>, share: f64) -> Plan {
        let (model, guide, count) = (self.model, self.guide, self.model.variable_count());
        let mean = |i: usize| guide.mean(i).unwrap_or(0.0);
        let aim = |i: usize| x.map_or_else(|| mean(i), |x| x[i]);
        let counts = |i: usize| model.columns[i].is_decision() && (rule != Rule::Support || aim(i) != 0.0);
        let decisions: Vec<usize> = self.decisions.iter().copied().filter(|&i| counts(i)).collect();
        let open = (share * decisions.len() as f64).ceil() as usize;
        let (mut nearness, mut held, mut work) =
            (vec![0.0; count], Vec::new(), 4 * count + 80 * decisions.len());
        if matches!(rule, Rule::Connected | Rule::Local | Rule::Support) {
            let seed = self.seed_row(aim);
            let reach = self.reach(&[seed], counts, open);
            (1..).zip(reach.order.iter().rev()).for_each(|(rank, &i)| nearness[i] = f64::from(rank));
            let outside = (0..count).filter(|&i| rule == Rule::Local && !reach.is_reached[i] && !counts(i));
            (held, work) = (outside.map(|i| (i, aim(i))).collect(), work + reach.work);
        }
        let costs = self.costs();
        let other = self.solutions.get(self.rng.below(self.solutions.len().saturating_sub(1)));
        let (centre, noise) = (self.rng.below(count), self.rng.uniform().powi(2));
        let mut key = |i: usize| {
            let (draw, dearness) = (self.rng.uniform(), costs[i].abs() / (costs[i].abs() + model.scale));
            match rule {
                Rule::Largest if mean(i) < model.columns[i].lower + 0.05 => 2.0 - dearness,
                Rule::Largest => (mean(i).ceil() - mean(i) - 1e-6).abs() + 0.5 * noise * draw,
                Rule::Certain => {
                    (mean(i) - mean(i).round()).abs() + (0.01 + 0.2 * noise * draw) * (1.0 - dearness)
                }
                Rule::Rins => (aim(i) - mean(i)).abs().min(1.0) * (0.3 + draw) + 0.01 * draw,
                Rule::Crossover => f64::from(other.is_some_and(|other| other[i] != aim(i))) + draw,
                Rule::ReducedCosts => {
                    f64::from((aim(i) - mean(i)).abs() > 0.5) - (dearness + 1e-3) * (0.3 + draw)
                }
                Rule::Connected | Rule::Local | Rule::Support => nearness[i] + draw,
                Rule::Window => -(i.abs_diff(centre).min(count - i.abs_diff(centre)) as f64),
                Rule::Mutation => draw,
            }
        };
        let mut keyed: Vec<(f64, usize)> = decisions.iter().map(|&i| (key(i), i)).collect();
        keyed.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let aim = |i: usize| match rule {
            Rule::Largest if aim(i) >= model.columns[i].lower + 0.05 => (aim(i) - 0.05).ceil(),
            _ => aim(i),
        };
        keyed.truncate(decisions.len() - open);
        let enough = if rule == Rule::Support { usize::MAX } else { keyed.len() };
        Plan { aims: keyed.into_iter().map(|(_, i)| (i, aim(i))).collect(), enough, held, work }
    }

    /// Each variable's reduced cost, or 0 without a relaxation.
    fn costs(&self) -> Vec<f64> {
        let Some(mut costs) = self.guide.reduced_costs().map(<[f64]>::to_vec) else {
            return vec![0.0; self.model.variable_count()];
        };
        for group in &self.model.structure.groups {
            group.members.iter().for_each(|&i| costs[i as usize] += self.guide.multipliers()[group.row]);
        }
        costs
    }

    /// A row of a decision, mostly of one that is not 0.
    fn seed_row(&mut self, value: impl Fn(usize) -> f64) -> usize {
        let draws = [(); 20].map(|()| self.decisions[self.rng.below(self.decisions.len())]);
        let variable = draws.into_iter().find(|&i| value(i) != 0.0).unwrap_or(draws[0]);
        let rows = self.model.all_rows.columns.slices(variable).0;
        rows.get(self.rng.below(rows.len())).map_or(0, |&row| row as usize)
    }

    /// Grows from the `seeds`, which are rows, until it has reached so many `wanted` variables of those that count.
    pub fn reach(&mut self, seeds: &[usize], counts: impl Fn(usize) -> bool, wanted: usize) -> Reach {
        let (matrix, count) = (&self.model.all_rows, self.model.variable_count());
        let mut reach =
            Reach { is_reached: vec![false; count], order: Vec::new(), work: count + matrix.levels.len() };
        let (mut waiting, mut is_listed) = (seeds.to_vec(), vec![false; matrix.levels.len()]);
        let (mut next, mut counted) = (0, 0);
        while next < waiting.len() && counted < wanted {
            let other = next + self.rng.below((waiting.len() - next).min(1 + next));
            waiting.swap(next, other);
            let (row, variables) = (waiting[next], matrix.rows.slices(waiting[next]).0);
            let (first, mut taken) = (self.rng.below(variables.len()), 0);
            let most = MOST_FROM_A_ROW.max(wanted / 8);
            for i in variables[first..].iter().chain(&variables[..first]).map(|&i| i as usize) {
                if taken == most {
                    waiting.push(row);
                    break;
                }
                if !std::mem::replace(&mut reach.is_reached[i], true) {
                    reach.order.push(i);
                    (counted, taken) = (counted + usize::from(counts(i)), taken + 1);
                    let rows = matrix.columns.slices(i).0.iter().map(|&k| k as usize);
                    waiting.extend(rows.filter(|&k| !std::mem::replace(&mut is_listed[k], true)));
                    reach.work += 5 + 3 * matrix.columns.span(i).len();
                }
                reach.work += 1;
            }
            (next, reach.work) = (next + 1, reach.work + 20);
        }
        reach
    }
}
