//! The Lagrangian relaxation of a reduced model, by the volume algorithm. Groups are kept, and
//! every other row is priced. It gives means, multipliers and, for a linear model, a bound.

use super::bound::lagrangian_bound;
use super::{Guide, is_linear};
use crate::instance::{Matrix, ReducedModel};
use crate::presolve::NONE;
use crate::problem::accurate_sum;
use crate::sampler::moves::Point;
use crate::stop::Stop;

const MOST_ITERATIONS: usize = 4000;
/// A step aims at a gain. That grows after a success, and shrinks after several failures in a row:
/// more of them, within this range, the more iterations there are to spare.
const GROWTH: f64 = 1.3;
const SHRINKAGE: f64 = 0.6;
const PATIENCE: [usize; 2] = [6, 30];
const ITERATIONS_A_FAILURE: usize = 80;
/// The direction comes from a mean of the states, which this much of is replaced during those failures.
const TURNOVER: f64 = 0.6;
/// It ends when that gain is this share of a typical move.
const SETTLED: f64 = 1e-6;

/// The relaxation of a model whose products are made linear at one point.
pub(super) struct Lagrangian<'a> {
    iteration_work: usize,
    model: &'a ReducedModel<'a>,
    matrix: &'a Matrix,
    costs: &'a [f64],
    slopes: &'a [f64],
    /// For each row its sides, the most that its multiplier can be, and how readily that moves.
    /// Few of a long row's variables are set, so it is lighter than its squared length would make it.
    sides: Vec<[f64; 2]>,
    limits: Vec<f64>,
    lightness: Vec<f64>,
}

/// The relaxation at some multipliers.
struct Evaluation {
    multipliers: Vec<f64>,
    costs: Vec<f64>,
    activities: Vec<f64>,
    /// The variables that are not 0, with their values.
    state: Vec<(usize, f64)>,
    value: f64,
}

impl<'a> Lagrangian<'a> {
    pub fn new(point: &'a Point) -> Self {
        let (model, matrix) = (point.model, point.matrix);
        let (mut lengths, mut constants) = (vec![0.0; point.levels.len()], vec![0.0; point.levels.len()]);
        for ((i, k, own), slope) in matrix.columns.entries().zip(point.slopes.iter()) {
            lengths[k] += slope * slope;
            constants[k] += 0.5 * (slope - own) * point.x[i];
        }
        let sides = |(k, constant): (usize, f64)| {
            // A soft row costs nothing within its tolerance either.
            let play = matrix.soft_cost(k).map_or(0.0, |_| model.presolved.rows[matrix.sources[k]].allowance);
            [matrix.levels[k].lower + constant - play, matrix.levels[k].upper + constant + play]
        };
        let mut is_group = vec![false; lengths.len()];
        model.structure.groups.iter().for_each(|group| is_group[group.row] = true);
        let lightness = |(k, &length): (usize, &f64)| match is_group[matrix.sources[k]] || length == 0.0 {
            true => 0.0,
            false => (matrix.rows.span(k).len() as f64).sqrt() / length,
        };
        let limit = |k: usize| {
            matrix.soft_cost(k).filter(|cost| cost.square == 0.0).map_or(f64::INFINITY, |cost| cost.linear)
        };
        Self {
            iteration_work: Self::iteration_work(point),
            model,
            matrix,
            costs: &point.fields,
            slopes: &point.slopes,
            limits: (0..lengths.len()).map(limit).collect(),
            lightness: lengths.iter().enumerate().map(lightness).collect(),
            sides: constants.into_iter().enumerate().map(sides).collect(),
        }
    }

    pub fn iteration_work(point: &Point) -> usize {
        3 * (point.x.len() + point.slopes.len()) + 10 * point.levels.len() + 50
    }

    /// Raises the bound for about `budget` work at most.
    pub fn ascend(&self, budget: f64, stop: &Stop) -> Guide {
        let (scale, variables) = (self.model.scale, self.costs.len());
        let mut best = self.evaluate(vec![0.0; self.sides.len()]);
        let (mut activities, mut gain) = (best.activities.clone(), scale * (variables as f64).sqrt());
        let (mut iterations, mut failures) = (1, 0);
        let allowed = MOST_ITERATIONS.min(budget as usize / self.iteration_work);
        let patience = (allowed / ITERATIONS_A_FAILURE).clamp(PATIENCE[0], PATIENCE[1]);
        let (rate, mut means) = (TURNOVER / patience as f64, Means::new(variables, &best.state));
        while iterations < allowed && gain > SETTLED * scale && !stop.is_due() {
            let Some(multipliers) = self.step(&best.multipliers, &activities, gain) else {
                if activities == best.activities {
                    break;
                }
                (activities, means) = (best.activities.clone(), Means::new(variables, &best.state));
                continue;
            };
            let trial = self.evaluate(multipliers);
            activities
                .iter_mut()
                .zip(&trial.activities)
                .for_each(|(mean, activity)| *mean += rate * (activity - *mean));
            means.add(&trial.state, rate);
            (iterations, failures) = (iterations + 1, failures + 1);
            if trial.value > best.value && trial.value < 1e12 * scale * self.iteration_work as f64 {
                (best, gain, failures) = (trial, gain * GROWTH, 0);
            } else if failures % patience == 0 {
                gain *= SHRINKAGE;
            }
        }
        let is_cut_short = iterations >= allowed && allowed < MOST_ITERATIONS;
        Guide {
            means: means.into_values(),
            work: iterations * self.iteration_work,
            is_cut_short,
            ..self.guide_at(best)
        }
    }

    /// The guide at the best of several lists of multipliers, each for the rows of the reduced model.
    pub fn best_of(&self, path: &[Vec<f64>]) -> Option<Guide> {
        let evaluate = |multipliers: &Vec<f64>| {
            let own = |(k, &row): (usize, &usize)| {
                if self.lightness[k] > 0.0 { self.allowed(k, multipliers[row]) } else { 0.0 }
            };
            self.evaluate(self.matrix.sources.iter().enumerate().map(own).collect())
        };
        let finite = path.iter().map(evaluate).filter(|evaluation| evaluation.value.is_finite());
        finite.max_by(|a, b| a.value.total_cmp(&b.value)).map(|best| self.guide_at(best))
    }

    fn guide_at(&self, Evaluation { multipliers: own, costs, .. }: Evaluation) -> Guide {
        let mut multipliers = vec![0.0; own.len()];
        self.matrix.sources.iter().zip(own).for_each(|(&row, multiplier)| multipliers[row] = multiplier);
        let bound = is_linear(self.model).then(|| lagrangian_bound(self.model, &multipliers));
        for group in &self.model.structure.groups {
            let dearest = group.cheapest(&costs).iter().map(|&i| costs[i as usize]).reduce(f64::max);
            multipliers[group.row] = -dearest.unwrap_or(0.0);
        }
        Guide {
            multipliers,
            reduced_costs: costs,
            bound: bound.filter(|bound| bound.is_finite()),
            ..Guide::default()
        }
    }

    /// The value nearest to `multiplier` that row `k` can have.
    fn allowed(&self, k: usize, multiplier: f64) -> f64 {
        let [least, most] = self.sides[k].map(|side| if side.is_finite() { self.limits[k] } else { 0.0 });
        multiplier.clamp(-least, most)
    }

    fn entries(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        let columns = &self.matrix.columns;
        columns.slices(i).0.iter().map(|&k| k as usize).zip(self.slopes[columns.span(i)].iter().copied())
    }

    fn evaluate(&self, multipliers: Vec<f64>) -> Evaluation {
        let (structure, columns) = (self.model.structure, self.model.columns);
        let priced = |(i, cost): (usize, &f64)| {
            cost + self.entries(i).map(|(k, slope)| multipliers[k] * slope).sum::<f64>()
        };
        let costs: Vec<f64> = self.costs.iter().enumerate().map(priced).collect();
        let free = (0..costs.len()).filter(|&i| structure.group_of[i] == NONE);
        let free = free.map(|i| (i, if costs[i] < 0.0 { columns[i].upper } else { columns[i].lower }));
        let chosen =
            structure.groups.iter().flat_map(|group| group.cheapest(&costs)).map(|i| (i as usize, 1.0));
        let (mut activities, mut terms) = (vec![0.0; multipliers.len()], Vec::new());
        let state: Vec<_> = free.chain(chosen).filter(|pair| pair.1 != 0.0).collect();
        for &(i, value) in &state {
            self.entries(i).for_each(|(k, slope)| activities[k] += slope * value);
            terms.push(self.costs[i] * value);
        }
        for (k, &multiplier) in multipliers.iter().enumerate().filter(|pair| *pair.1 != 0.0) {
            terms.extend([
                multiplier * activities[k],
                -multiplier * self.sides[k][usize::from(multiplier > 0.0)],
            ]);
            let beyond = self.matrix.soft_cost(k).filter(|cost| multiplier.abs() > cost.linear);
            terms.extend(beyond.map(|cost| -(multiplier.abs() - cost.linear).powi(2) / (4.0 * cost.square)));
        }
        Evaluation { value: accurate_sum(terms), multipliers, costs, activities, state }
    }

    /// The multipliers that would raise the value by `gain`, if it rose as the `activities` say. `None` if nothing would.
    fn step(&self, multipliers: &[f64], activities: &[f64], gain: f64) -> Option<Vec<f64>> {
        let residual = |k: usize| {
            let ([lower, upper], activity, multiplier) = (self.sides[k], activities[k], multipliers[k]);
            let side = if multiplier == 0.0 {
                activity.clamp(lower, upper)
            } else {
                [lower, upper][usize::from(multiplier > 0.0)]
            };
            let is_capped = multiplier.abs() >= self.limits[k] && multiplier * (activity - side) > 0.0;
            if is_capped { 0.0 } else { activity - side }
        };
        let residuals: Vec<f64> = (0..multipliers.len()).map(residual).collect();
        let steepness: f64 =
            residuals.iter().zip(&self.lightness).map(|(residual, light)| light * residual * residual).sum();
        let moved =
            |k: usize| self.allowed(k, multipliers[k] + gain / steepness * self.lightness[k] * residuals[k]);
        steepness.is_normal().then(|| (0..multipliers.len()).map(moved).collect())
    }
}

/// A running mean of sparse states. Old ones fade by new ones weighing more, which the few iterations keep within range.
struct Means {
    sums: Vec<f64>,
    weight: f64,
}

impl Means {
    fn new(variables: usize, state: &[(usize, f64)]) -> Self {
        let mut sums = vec![0.0; variables];
        state.iter().for_each(|&(i, value)| sums[i] = value);
        Self { sums, weight: 1.0 }
    }

    /// Replaces the share `rate` of the mean by `state`.
    fn add(&mut self, state: &[(usize, f64)], rate: f64) {
        self.weight /= 1.0 - rate;
        state.iter().for_each(|&(i, value)| self.sums[i] += rate * self.weight * value);
    }

    fn into_values(self) -> Vec<f64> {
        self.sums.into_iter().map(|sum| sum / self.weight).collect()
    }
}
