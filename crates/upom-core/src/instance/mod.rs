//! A problem as samplers and update rules see it: minimised, rescaled, with rows `F <= B` or `F = B`.

mod cholesky;
mod incumbent;
mod margin;
mod reduced;
mod slack;
mod sparse;
mod units;

use std::any::Any;
use std::sync::{Arc, OnceLock};

pub(crate) use cholesky::{BLOCKED_SPEED, Pattern, SparseFactor};
pub use incumbent::Incumbent;
pub(crate) use reduced::{Level, Matrix};
pub use reduced::{ReducedModel, ReducedRow};
pub(crate) use sparse::Sparse;
pub use sparse::sparse_product;
pub use units::Units;

use crate::presolve::{self, Column};
use crate::problem::{Expression, Problem, Relation, Row, grain};

/// A [`Problem`] in standard form: the objective `f0` is minimised, `>=` rows are negated, fixed
/// variables are substituted, and coefficients are in the chosen [`Units`].
#[derive(Debug)]
pub struct Instance {
    problem: Arc<Problem>,
    /// The problem's bits with the fixed ones set.
    pub(super) base: Vec<bool>,
    /// Each variable's index in the problem. Slack bits come last and have none.
    variable_origins: Vec<usize>,
    pub(crate) row_origins: Vec<usize>,
    /// This form's objective over the problem's; negative for a maximisation.
    pub(crate) objective_scale: f64,
    /// This form's row over the problem's; negative for `>=`.
    pub(crate) row_scales: Vec<f64>,
    pub(crate) linear: Vec<f64>,
    /// Symmetric: each pair stands on both of its variables' lines.
    pub(crate) couplings: Sparse,
    pub(crate) rows: Sparse,
    pub(crate) columns: Sparse,
    pub(crate) rhs: Vec<f64>,
    pub(crate) equalities: Vec<bool>,
    /// How far past its right side each row can be and still hold.
    pub(crate) leeway: Vec<f64>,
    /// The least difference between two objective values in the problem's units, if there is one.
    pub(crate) grain: Option<f64>,
    price: f64,
    contested: f64,
    /// The coefficients as the samplers lay them out, made once for all chains.
    pub(crate) layout: OnceLock<Box<dyn Any + Send + Sync>>,
}

impl Instance {
    /// Puts `problem` in standard form.
    pub fn new(problem: impl Into<Arc<Problem>>, units: Units) -> Self {
        let problem: Arc<Problem> = problem.into();
        let mut fixed = vec![None; problem.linear().len()];
        problem.fixed().iter().for_each(|&(i, value)| fixed[i] = Some(value));
        let variable_origins: Vec<usize> = (0..fixed.len()).filter(|&i| fixed[i].is_none()).collect();
        let mut places = vec![None; fixed.len()];
        variable_origins.iter().enumerate().for_each(|(place, &origin)| places[origin] = Some(place));
        let base: Vec<bool> = fixed.iter().map(|&value| value == Some(true)).collect();

        let mut linear: Vec<f64> = variable_origins.iter().map(|&i| problem.linear()[i]).collect();
        for &(i, j, value) in problem.quadratic() {
            match (places[i], places[j]) {
                (Some(place), None) if base[j] => linear[place] += value,
                (None, Some(place)) if base[i] => linear[place] += value,
                _ => {}
            }
        }
        let pairs = problem.quadratic().iter().filter_map(|&(i, j, v)| Some((places[i]?, places[j]?, v)));
        let couplings = Sparse::new(linear.len(), pairs.flat_map(|(i, j, v)| [(i, j, v), (j, i, v)]));

        // The paper's methods push samples to the bound of every row, so they keep idle ones too.
        let (reduces, columns) =
            (units == Units::Natural && !problem.is_surrogate, vec![Column::BIT; linear.len()]);
        let stated = |(k, own): (usize, &Row)| {
            let terms = own.terms().iter().filter_map(|&(i, value)| Some((places[i]?, value)));
            let mut row = presolve::Row::new(
                k,
                Expression::new(terms),
                own.relation(),
                own.rhs() - own.activity(&base),
                own.tolerance(0.0),
            );
            if reduces && row.sides().all(|(side, _)| row.is_idle(side, &columns)) {
                return None;
            }
            if reduces {
                row.tighten(&columns);
            }
            Some((k, row))
        };
        let (row_origins, rows): (Vec<usize>, Vec<_>) =
            problem.rows().iter().enumerate().filter_map(stated).unzip();
        let kept = row_origins.iter().map(|&k| &problem.rows()[k]);
        let entries = rows
            .iter()
            .enumerate()
            .flat_map(|(k, row)| row.lhs.linear.iter().map(move |&(i, value)| (k, i, value)));
        let coefficients = problem.linear().iter().copied().chain(problem.quadratic().iter().map(|t| t.2));

        let mut instance = Self {
            objective_scale: 1.0,
            row_scales: vec![1.0; row_origins.len()],
            rows: Sparse::new(row_origins.len(), entries),
            columns: Sparse::new(0, std::iter::empty()),
            rhs: rows.iter().map(presolve::Row::rhs).collect(),
            leeway: kept.clone().map(Row::leeway).collect(),
            equalities: kept.map(|row| row.relation() == Relation::Equal).collect(),
            grain: grain(coefficients),
            price: 0.0,
            contested: linear.len() as f64,
            layout: OnceLock::new(),
            problem: problem.clone(),
            base,
            variable_origins,
            row_origins,
            linear,
            couplings,
        };
        instance.convert(units);
        instance
    }

    /// The problem that this stands for.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The number of free variables.
    pub fn variable_count(&self) -> usize {
        self.linear.len()
    }

    /// The number of rows.
    pub fn row_count(&self) -> usize {
        self.rhs.len()
    }

    /// The index in the problem of each variable. Slack bits, which come last, are not listed.
    pub fn variable_origins(&self) -> &[usize] {
        &self.variable_origins
    }

    /// The linear coefficients of `f0`.
    pub fn linear(&self) -> &[f64] {
        &self.linear
    }

    /// The variables that `f0` couples with `variable`, each with the coefficient of their product.
    pub fn couplings(&self, variable: usize) -> impl ExactSizeIterator<Item = (usize, f64)> {
        self.couplings.line(variable)
    }

    /// The rows that hold `variable`, each with its coefficient.
    pub fn column(&self, variable: usize) -> impl ExactSizeIterator<Item = (usize, f64)> {
        self.columns.line(variable)
    }

    /// The variables in `row`, each with its coefficient.
    pub fn row(&self, row: usize) -> impl ExactSizeIterator<Item = (usize, f64)> {
        self.rows.line(row)
    }

    /// Each row's right side, `B`.
    pub fn rhs(&self) -> &[f64] {
        &self.rhs
    }

    /// For each row, whether it is `=` rather than `<=`.
    pub fn equalities(&self) -> &[bool] {
        &self.equalities
    }

    /// A first guess at `-u` for the inequalities: the one price at which a greedy choice uses up
    /// their summed right sides. It is 0 outside [`Units::Natural`].
    pub fn price(&self) -> f64 {
        self.price
    }

    /// The multipliers that put that price on each inequality.
    pub(crate) fn first_multipliers(&self) -> Vec<f64> {
        self.equalities.iter().map(|&equality| if equality { 0.0 } else { -self.price }).collect()
    }

    /// About how many variables are close to being worth that price, which sets how cold a sampler
    /// must be to tell them apart. Where there is no price, all of them.
    pub fn contested(&self) -> f64 {
        self.contested
    }

    /// `f0(x)`, without the objective's constant.
    pub fn objective(&self, x: &[bool]) -> f64 {
        let linear: f64 = self.linear.iter().zip(x).map(|(cost, &on)| cost * f64::from(on)).sum();
        if self.is_linear() {
            return linear;
        }
        linear + 0.5 * (0..x.len()).filter(|&i| x[i]).map(|i| self.couplings.chosen_sum(i, x)).sum::<f64>()
    }

    /// `F(x) - B` for each row.
    pub fn residuals(&self, x: &[bool]) -> impl Iterator<Item = f64> {
        self.rhs.iter().enumerate().map(|(k, rhs)| self.rows.chosen_sum(k, x) - rhs)
    }

    /// The linear coefficients of `f0 - u.F`.
    pub fn reduced_costs(&self, multipliers: &[f64]) -> impl Iterator<Item = f64> {
        let mut costs = self.linear.clone();
        for (row, multiplier) in multipliers.iter().enumerate() {
            self.rows.line(row).for_each(|(variable, value)| costs[variable] -= multiplier * value);
        }
        costs.into_iter()
    }

    /// Multipliers as shadow prices, one for each row of the problem: the rate at which the
    /// objective changes with the row's right side, in the problem's own sense and units.
    pub fn shadow_prices(&self, multipliers: &[f64]) -> Vec<f64> {
        let mut prices = vec![0.0; self.problem.rows().len()];
        for ((&origin, scale), multiplier) in self.row_origins.iter().zip(&self.row_scales).zip(multipliers) {
            prices[origin] = multiplier * scale / self.objective_scale + 0.0;
        }
        prices
    }

    /// The multipliers whose [`Self::shadow_prices`] are `prices`, as far as their signs allow.
    pub(crate) fn multipliers_for(&self, prices: &[f64]) -> Vec<f64> {
        let multiplier = |k: usize| {
            let multiplier = prices[self.row_origins[k]] * self.objective_scale / self.row_scales[k];
            if self.equalities[k] { multiplier } else { multiplier.min(0.0) }
        };
        (0..self.row_count()).map(multiplier).collect()
    }

    /// The numbers that a sweep reads.
    pub(crate) fn coefficient_count(&self) -> usize {
        self.variable_count() + self.rows.non_zeros() + self.couplings.non_zeros()
    }

    /// The same with `fields` added to the objective, and `share` of each coupling. Its objective is no longer the problem's.
    pub(crate) fn tilted(&self, fields: &[f64], share: f64) -> Self {
        let mut couplings = self.couplings.clone();
        (0..self.variable_count()).for_each(|i| couplings.scale_line(i, share));
        Self {
            problem: self.problem.clone(),
            base: self.base.clone(),
            variable_origins: self.variable_origins.clone(),
            row_origins: self.row_origins.clone(),
            row_scales: self.row_scales.clone(),
            linear: self.linear.iter().zip(fields).map(|(cost, field)| cost + field).collect(),
            couplings,
            rows: self.rows.clone(),
            columns: self.columns.clone(),
            rhs: self.rhs.clone(),
            equalities: self.equalities.clone(),
            leeway: self.leeway.clone(),
            grain: None,
            layout: OnceLock::new(),
            ..*self
        }
    }

    pub(crate) fn is_linear(&self) -> bool {
        self.couplings.non_zeros() == 0
    }

    /// By how much `residual` breaks row `row`.
    #[inline]
    pub(crate) fn excess(&self, row: usize, residual: f64) -> f64 {
        if self.equalities[row] { residual.abs() } else { residual.max(0.0) }
    }

    /// The problem's bits for this form's.
    pub(crate) fn expand(&self, x: &[bool]) -> Vec<bool> {
        let mut bits = self.base.clone();
        self.variable_origins.iter().zip(x).for_each(|(&origin, &bit)| bits[origin] = bit);
        bits
    }
}
