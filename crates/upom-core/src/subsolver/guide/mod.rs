//! What is known of a model before it is searched. The relaxation, an LP or the caller supplies it, and every subsolver reads it.

mod layers;

use std::sync::Arc;

pub(crate) use layers::AnnealedMeans;
use layers::cool;

use super::{Point, Record};
use crate::instance::ReducedModel;
use crate::lp::{self, Ending, Engine, Lagrangian, Limit, Program, Prover, nearest_allowed};
use crate::stop::Stop;

/// The most of the planned work that goes to the relaxation's layers, and to the LP before any restart.
const LAYERS_SHARE: f64 = 0.03;
const LP_SHARE: f64 = 0.01;
/// Setting up an LP is about the work of reading the model this often.
const LP_READINGS: usize = 60;

/// Where good states are likely to lie: a mean for each variable, a multiplier for each row, and a bound.
///
/// A subsolver gets one that is in the variables and rows of its [`ReducedModel`]. One for
/// [`SolveOptions::guide`](crate::solver::SolveOptions::guide) is in the user's.
#[derive(Clone, Debug, Default)]
pub struct Guide {
    /// The caller's means, where it has any, and the relaxation's.
    pub(crate) given: Vec<Option<f64>>,
    means: Vec<f64>,
    multipliers: Vec<f64>,
    reduced_costs: Vec<f64>,
    bound: Option<f64>,
    pub(crate) root: Option<Root>,
    /// Whether the LP has proved that there is no feasible state.
    pub(crate) is_refuted: bool,
    /// The work that it took, and whether more layers would improve it.
    pub(crate) work: usize,
    pub(crate) is_cut_short: bool,
}

/// The LP of the model's continuous relaxation, as far as it has come.
#[derive(Clone)]
pub(crate) struct Root {
    pub engine: Arc<dyn Engine>,
    pub ending: Ending,
}

impl std::fmt::Debug for Root {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.ending.fmt(formatter)
    }
}

impl Guide {
    /// A guide from the mean of each variable over good solutions, as a network or a relaxation gives it.
    pub fn from_means(means: impl IntoIterator<Item = f64>) -> Self {
        Self::from_values(means.into_iter().map(Some).collect())
    }

    /// The mean of a variable, if it is known: the caller's, or else the relaxation's.
    pub fn mean(&self, variable: usize) -> Option<f64> {
        self.given.get(variable).copied().flatten().or(self.means.get(variable).copied())
    }

    /// For each row, the rate at which the objective falls as the row's sides rise. Those of a model with products may all be 0.
    pub fn multipliers(&self) -> &[f64] {
        &self.multipliers
    }

    /// What each variable of a linear model costs at the multipliers, leaving out those of rows that only count a group's bits.
    pub fn reduced_costs(&self) -> Option<&[f64]> {
        Some(&self.reduced_costs[..]).filter(|costs| !costs.is_empty())
    }

    /// A value that no feasible state of a linear model is under.
    pub fn bound(&self) -> Option<f64> {
        self.bound
    }

    pub(crate) fn from_values(given: Vec<Option<f64>>) -> Self {
        Self { given, ..Self::default() }
    }

    pub(crate) fn with_values(self, given: Vec<Option<f64>>) -> Self {
        Self { given, ..self }
    }

    /// A guide that knows nothing yet.
    pub(crate) fn unrelaxed(model: &ReducedModel) -> Self {
        Self { multipliers: vec![0.0; model.presolved.rows.len()], ..Self::default() }
    }

    /// What the LP alone finds in so much `work`.
    pub(crate) fn by_lp(model: &ReducedModel, work: usize, stop: &Stop) -> Self {
        let (engine, ending) = solve_lp(model, work, stop);
        let bound = Some(model.floor).filter(|floor| floor.is_finite());
        let (guide, work) = Self { bound, ..Self::unrelaxed(model) }.rooted(model, engine, ending, stop);
        Self { work, ..guide }
    }

    /// The values and the reduced costs at the optimum of a linear model's LP, if it has come to that.
    pub(crate) fn vertex(&self) -> Option<[&[f64]; 2]> {
        let is_optimal = self.root.as_ref().is_some_and(|root| root.ending == Ending::Optimal);
        Some([&self.means, self.reduced_costs().filter(|_| is_optimal)?])
    }

    /// The engine of the LP, once that has ended.
    pub(crate) fn solved_root(&self) -> Option<&dyn Engine> {
        self.root.as_ref().filter(|root| root.ending != Ending::Unfinished).map(|root| &*root.engine)
    }

    pub(crate) fn is_unbounded(&self) -> bool {
        self.root.as_ref().is_some_and(|root| root.ending == Ending::Unbounded)
    }

    /// The caller's part of this guide, with what the layers and the LP find in their shares of `horizon` work.
    pub(crate) fn relaxed(&self, model: &ReducedModel, horizon: f64, stop: &Stop) -> Self {
        let mut guide = Self { multipliers: vec![0.0; model.presolved.rows.len()], ..self.clone() };
        guide.work += model.size();
        let budget = (LP_SHARE * horizon) as usize;
        let is_lp_due =
            guide.root.is_none() && model.suits_an_engine() && budget > LP_READINGS * model.size();
        let root = is_lp_due.then(|| solve_lp(model, budget, stop));
        let is_solved =
            model.has_linear_relaxation() && root.as_ref().is_some_and(|root| root.1 == Ending::Optimal);
        if is_solved || model.is_pure_lp() {
            guide.bound = Some(model.floor).filter(|floor| floor.is_finite());
        } else if is_linear(model) {
            let point = Point::new(model, &model.all_rows, &vec![0.0; model.variable_count()]);
            let AnnealedMeans { means, multipliers, work, is_cut_short, .. } =
                cool(&point, LAYERS_SHARE * horizon, stop);
            let annealed =
                Self { means, work: guide.work + work, is_cut_short, ..guide.at(model, &multipliers) };
            guide = Self {
                bound: annealed.bound.or(Some(model.floor)).map(|own| own.max(model.floor)),
                ..annealed
            };
            guide.bound.take_if(|bound| !bound.is_finite());
        }
        let Some((engine, ending)) = root else { return guide };
        let (rooted, work) = guide.rooted(model, engine, ending, stop);
        Self { work: guide.work + work, ..rooted }
    }

    /// The same guide with an LP that has come to this `ending`, and all the work that the LP has taken by then.
    pub(crate) fn rooted(
        &self,
        model: &ReducedModel,
        mut engine: Box<dyn Engine>,
        ending: Ending,
        stop: &Stop,
    ) -> (Self, usize) {
        let (mut guide, mut work) = (self.clone(), 0);
        if ending == Ending::Optimal {
            let limit = Limit { work: 2 * engine.work() + 100 * model.size(), stop };
            engine.polish(limit);
            guide.multipliers = engine.multipliers();
            if model.has_linear_relaxation() {
                let (mut prover, priced) = (Prover::new(model.presolved), self.at(model, &guide.multipliers));
                let proved = prover.bound(&*engine, &model.presolved.ranges, limit);
                guide = Self {
                    bound: [self.bound, priced.bound, proved].into_iter().flatten().reduce(f64::max),
                    ..priced
                };
                work += prover.work;
            }
            guide.means = (0..model.variable_count()).map(|i| engine.value(i)).collect();
            guide.is_cut_short = false;
        } else if ending == Ending::Infeasible {
            let mut prover = Prover::new(model.presolved);
            guide.is_refuted = prover.refutes(&*engine, &model.presolved.ranges);
            work += prover.work;
        }
        work += engine.work();
        (Self { root: Some(Root { engine: engine.into(), ending }), ..guide }, work)
    }

    /// The same guide at the multipliers of an LP that is not yet solved, if they give a better bound.
    pub(crate) fn on_the_way(&self, model: &ReducedModel, engine: &dyn Engine) -> Option<Self> {
        let guide = model.has_linear_relaxation().then(|| self.at(model, &engine.multipliers()));
        guide.filter(|guide| guide.bound > self.bound)
    }

    /// The same guide at the minimum `x` of a convex program, with its multipliers and a bound.
    pub(crate) fn at_minimum(
        &self,
        x: &[f64],
        multipliers: Vec<f64>,
        bound: Option<f64>,
        work: usize,
    ) -> Self {
        Self { means: x.to_vec(), multipliers, bound, work: self.work + work, ..self.clone() }
    }

    /// This guide, unless the `other` has got further with the LP, or to a better bound.
    pub(crate) fn or_better(self, other: &Self) -> Self {
        let rank = |guide: &Self| (guide.solved_root().is_some(), guide.bound);
        let bound = [self.bound, other.bound].into_iter().flatten().reduce(f64::max);
        let work = self.work.max(other.work);
        Self { bound, work, ..if rank(&self) >= rank(other) { self } else { other.clone() } }
    }

    /// The same guide at those of the multipliers in `path` that give the best bound, if the model is linear.
    pub(crate) fn at_best_of(&self, model: &ReducedModel, path: &[Vec<f64>]) -> Option<Self> {
        let guides = path.iter().filter(|_| is_linear(model)).map(|multipliers| self.at(model, multipliers));
        guides.reduce(|best, guide| if guide.bound > best.bound { guide } else { best })
    }

    /// The same guide at these multipliers, but with each group's at its best. The objective must be linear.
    fn at(&self, model: &ReducedModel, multipliers: &[f64]) -> Self {
        let (presolved, groups) = (model.presolved, &model.structure.groups);
        let mut multipliers = nearest_allowed(presolved, multipliers, true);
        groups.iter().for_each(|group| multipliers[group.row] = 0.0);
        let mut sum =
            Lagrangian::of(presolved, multipliers.iter().map(|&multiplier| multiplier.into()), true);
        let reduced_costs: Vec<f64> = sum.costs.iter().map(|cost| cost.value).collect();
        for group in groups {
            let dearest =
                group.cheapest(&reduced_costs).iter().map(|&i| reduced_costs[i as usize]).reduce(f64::max);
            let (row, multiplier) = (&presolved.rows[group.row], -dearest.unwrap_or(0.0));
            multipliers[group.row] = multiplier;
            sum.add_row(multiplier.into(), row.terms(), (group.count as f64).into());
        }
        let bound = Some(sum.least(presolved.ranges.iter().copied())).filter(|bound| bound.is_finite());
        Self { multipliers, reduced_costs, bound, ..self.clone() }
    }

    /// Multipliers for a model that has no bound, from a brief relaxation with its products made linear at `x`.
    pub(crate) fn multipliers_near(model: &ReducedModel, x: &[f64], horizon: f64) -> Vec<f64> {
        AnnealedMeans::near(model, x, 0.2 * LAYERS_SHARE * horizon, &Stop::default()).multipliers
    }

    /// The optimum, if nothing fits under `best`: not above the bound or, without one, above what each term can come to.
    pub(crate) fn proved_optimum(&self, best: &Record, model: &ReducedModel) -> Option<f64> {
        let optimum = |value: f64| model.optimum_between(self.bound.unwrap_or(model.floor), value);
        optimum(best.objective)
            .filter(|_| best.broken == 0)
            .and_then(|_| optimum(model.objective_at(&best.x)))
    }
}

fn solve_lp(model: &ReducedModel, work: usize, stop: &Stop) -> (Box<dyn Engine>, Ending) {
    let mut engine = lp::engine(&Program::relaxing(model.presolved), 0);
    let ending = engine.solve(f64::INFINITY, Limit { work, stop });
    (engine, ending)
}

fn is_linear(model: &ReducedModel) -> bool {
    model.is_linear() && model.all_rows.is_linear()
}
