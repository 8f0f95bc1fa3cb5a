//! What is known of a model before it is searched. The relaxation or the caller supplies it, and every subsolver reads it.

mod bound;
mod lagrangian;

use lagrangian::Lagrangian;

use crate::instance::ReducedModel;
use crate::sampler::moves::{Point, Record};
use crate::stop::Stop;

/// The most of the planned work that goes to the relaxation.
const RELAXATION_SHARE: f64 = 0.03;

/// Where good states are likely to lie: a mean for each variable, a multiplier for each row, and a bound.
///
/// A subsolver gets one that is in the variables and rows of its [`ReducedModel`]. One for
/// [`SolveOptions::guide`](super::SolveOptions::guide) is in the user's.
#[derive(Clone, Debug, Default)]
pub struct Guide {
    /// The caller's means, where it has any, and the relaxation's.
    pub(super) given: Vec<Option<f64>>,
    means: Vec<f64>,
    multipliers: Vec<f64>,
    reduced_costs: Vec<f64>,
    bound: Option<f64>,
    /// The work that it took, and whether more would improve it.
    pub(super) work: usize,
    pub(super) is_cut_short: bool,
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

    /// For each row, the rate at which the objective falls as the row's sides rise. All are 0 unless the model is linear.
    pub fn multipliers(&self) -> &[f64] {
        &self.multipliers
    }

    /// What each variable of a linear model costs at the multipliers, leaving out those of rows that only count a group's bits.
    pub fn reduced_costs(&self) -> Option<&[f64]> {
        self.bound.map(|_| &self.reduced_costs[..])
    }

    /// A value that no feasible state of a linear model is under.
    pub fn bound(&self) -> Option<f64> {
        self.bound
    }

    pub(super) fn from_values(given: Vec<Option<f64>>) -> Self {
        Self { given, ..Self::default() }
    }

    /// The caller's part of this guide, with what the relaxation finds in its share of `horizon` work.
    pub(super) fn relaxed(&self, model: &ReducedModel, horizon: f64, stop: &Stop) -> Self {
        let point = Point::new(model, &model.all_rows, &vec![0.0; model.variable_count()]);
        let relaxed = match is_linear(model) {
            true => Lagrangian::new(&point).ascend(RELAXATION_SHARE * horizon, stop),
            false => {
                let work = Lagrangian::iteration_work(&point);
                Self { multipliers: vec![0.0; model.presolved.rows.len()], work, ..Self::default() }
            }
        };
        Self { given: self.given.clone(), ..relaxed }
    }

    /// The same guide at those of the multipliers in `path` that give the best bound, if the model is linear.
    pub(super) fn at_best_of(&self, model: &ReducedModel, path: &[Vec<f64>]) -> Option<Self> {
        let point = is_linear(model)
            .then(|| Point::new(model, &model.all_rows, &vec![0.0; model.variable_count()]))?;
        let Self { multipliers, reduced_costs, bound, .. } = Lagrangian::new(&point).best_of(path)?;
        Some(Self { multipliers, reduced_costs, bound, ..self.clone() })
    }

    /// Multipliers for a model that has no bound, from a brief relaxation with its products made linear at `x`.
    pub(super) fn multipliers_near(model: &ReducedModel, x: &[f64], horizon: f64) -> Vec<f64> {
        let point = Point::new(model, &model.all_rows, x);
        Lagrangian::new(&point).ascend(0.1 * RELAXATION_SHARE * horizon, &Stop::default()).multipliers
    }

    /// The optimum, if nothing fits under `best`: not above the bound or, without one, above what each term can come to.
    pub(super) fn proved_optimum(&self, best: &Record, model: &ReducedModel) -> Option<f64> {
        let optimum = |value: f64| model.optimum_between(self.bound.unwrap_or(model.floor), value);
        optimum(best.objective)
            .filter(|_| best.broken == 0)
            .and_then(|_| optimum(model.objective_at(&best.x)))
    }
}

fn is_linear(model: &ReducedModel) -> bool {
    model.is_linear() && model.all_rows.is_linear()
}
