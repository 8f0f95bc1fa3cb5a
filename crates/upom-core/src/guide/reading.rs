//! What a guide reads in a model, before it recalls any other.

use std::collections::HashMap;

use foldhash::fast::RandomState;

use crate::error::Result;
use crate::instance::{ReducedModel, Sparse};
use crate::presolve::{Column, Source, presolve};
use crate::problem::Formulation;
use crate::relax::Relaxation;
use crate::seed::split_seed;
use crate::stop::Stop;
use crate::subsolver::{AnnealedMeans, Guide};

/// The plain relaxation runs for about this work, but within so many layers.
const RELAXING_WORK: usize = 10_000_000;
const RELAXING_LAYERS: [usize; 2] = [24, 300];
/// The LP has this much work. It is tried if that is the work of reading the model so often.
const LP_WORK: usize = 30_000_000;
const LP_READINGS: usize = 400;
/// It has at most this share of the time that is left.
const LP_SHARE: f64 = 0.25;
/// The length of a signature.
pub(super) const BUCKETS: usize = 128;
/// The numbers of a variable that are set against what is usual for its name.
pub(super) const SIGNALS: usize = 4;

/// A presolved model with its plain relaxation and, if that is quick, its LP.
pub struct Reading {
    pub(super) columns: Vec<Column>,
    /// The user's variable that each stands for, if any.
    pub(super) sources: Vec<Option<Source>>,
    /// The linear rows, and their sides.
    pub(super) rows: Sparse,
    pub(super) sides: Vec<[f64; 2]>,
    /// The relaxation's means.
    pub(super) means: Vec<f64>,
    /// Each variable's value at the LP's optimum, and its reduced cost on a scale of about 1. Empty if that was not reached.
    pub(super) vertex: Vec<[f64; 2]>,
    /// Each variable's cost, its reduced cost, the sides of its rows, and its mean, all on a scale of about 1.
    pub(super) signals: Vec<[f64; SIGNALS]>,
    /// A sketch of the model's numbers by their names. Two models lie as far apart as their signatures do.
    pub(super) signature: Vec<f64>,
}

impl Reading {
    /// Presolves and relaxes `formulation`.
    ///
    /// # Errors
    /// If presolve refuses the model, or `stop` ends that.
    pub fn new(formulation: &Formulation, stop: &Stop) -> Result<Self> {
        let presolved = presolve(formulation, stop)?;
        let model = &ReducedModel::new(&presolved);
        Ok(Self::of(formulation, model, &Self::root(model, stop), stop))
    }

    /// The LP of `model`, as far as a reading takes it.
    pub(crate) fn root(model: &ReducedModel, stop: &Stop) -> Guide {
        let is_due =
            model.suits_an_engine() && model.has_linear_relaxation() && LP_READINGS * model.size() < LP_WORK;
        if is_due { Guide::by_lp(model, LP_WORK, &stop.sooner_by(1.0 - LP_SHARE)) } else { Guide::default() }
    }

    /// What a `value` of the user's variable says of the `variable` that stands for it: the nearest that this can take.
    pub(super) fn reduced(&self, variable: usize, value: f64) -> f64 {
        let column = self.columns[variable];
        let value = self.sources[variable].map_or(value, |source| source.reduced(value));
        let value = if column.is_whole() && value != 0.0 { value.round() } else { value };
        value.max(column.lower).min(column.upper)
    }

    pub(super) fn of(formulation: &Formulation, model: &ReducedModel, root: &Guide, stop: &Stop) -> Self {
        let count = model.variable_count();
        let linear: Vec<_> = model.presolved.rows.iter().filter(|row| row.lhs.quadratic.is_empty()).collect();
        let terms = linear
            .iter()
            .enumerate()
            .flat_map(|(k, row)| row.lhs.linear.iter().map(move |&(i, value)| (k, i, value)));
        let rows = Sparse::new(linear.len(), terms);

        let layer_work = Relaxation::layer_work(count, linear.len(), model.all_rows.non_zeros());
        let work = RELAXING_WORK.clamp(RELAXING_LAYERS[0] * layer_work, RELAXING_LAYERS[1] * layer_work);
        let mut centre = model.origin();
        for (value, column) in centre.iter_mut().zip(model.columns) {
            if column.is_bit() && !model.is_linear() {
                *value = 0.5;
            }
        }
        let AnnealedMeans { means, costs, reduced_costs, .. } =
            AnnealedMeans::near(model, &centre, work as f64, stop);
        let means = if means.is_empty() { centre } else { means };

        let mut pulls = vec![[0.0; 2]; count];
        for (k, row) in linear.iter().enumerate() {
            let typical = rows.typical(k).max(f64::MIN_POSITIVE);
            let side = if row.sides().count() == 0 { 0.0 } else { (row.rhs() / typical).asinh() };
            for (i, value) in rows.line(k) {
                pulls[i][0] += side * value / typical;
                pulls[i][1] += value.abs() / typical;
            }
        }
        let in_moves = |i: usize, cost: f64| cost * model.columns[i].stride() / model.scale;
        let dearness = |i: usize, reduced_cost: f64| (20.0 * in_moves(i, reduced_cost)).asinh();
        let finite = |signal: f64| if signal.is_finite() { signal } else { 0.0 };
        let signals = (0..count).map(|i| {
            let cost = in_moves(i, costs[i]).asinh();
            [cost, dearness(i, reduced_costs[i]), pulls[i][0] / pulls[i][1], means[i].asinh()].map(finite)
        });
        let vertex = root.vertex().map(|[values, reduced_costs]| {
            (0..count).map(|i| [values[i], dearness(i, reduced_costs[i])].map(finite)).collect()
        });
        Self {
            columns: model.columns.to_vec(),
            sources: model.presolved.postsolve.sources(),
            sides: linear.iter().map(|row| [row.lower, row.upper]).collect(),
            vertex: vertex.unwrap_or_default(),
            signals: signals.collect(),
            signature: signature(formulation),
            rows,
            means,
        }
    }
}

/// A count sketch: each number goes, with a sign, into a bucket that its name picks. Those that two models share cancel.
fn signature(model: &Formulation) -> Vec<f64> {
    let mut buckets = vec![0.0; BUCKETS];
    let mut add = |name: u64, part: u64, value: f64| {
        let hash = split_seed(name, part);
        let sign = if hash >> 63 == 0 { 1.0 } else { -1.0 };
        buckets[hash as usize % BUCKETS] += sign * logarithmic(value.clamp(-1e9, 1e9));
    };
    let hash = |name: &str| name.bytes().fold(0, |hash, byte| split_seed(hash, byte.into()));
    let names: Vec<u64> = model.variables().iter().map(|variable| hash(&variable.name)).collect();
    for (variable, &name) in model.variables().iter().zip(&names) {
        add(name, 0, variable.lower);
        add(name, 1, variable.upper);
    }
    model.objective().linear.iter().for_each(|&(i, cost)| add(names[i], 2, cost));
    model.objective().quadratic.iter().for_each(|&(i, j, cost)| add(names[i], names[j], cost));
    // Modelling tools number their rows, or name them at random. So a row goes by its variables, and its place among their rows.
    let mut alike = HashMap::with_hasher(RandomState::default());
    for row in model.constraints().iter().filter_map(|own| own.condition.requirement()) {
        let support = row.lhs.variables().fold(0u64, |sum, i| sum.wrapping_add(names[i]));
        let name = split_seed(support, *alike.entry(support).and_modify(|count| *count += 1).or_insert(3));
        add(name, 0, row.rhs);
        row.lhs.linear.iter().for_each(|&(i, value)| add(name, names[i], value));
    }
    buckets
}

/// Small numbers differ by their distance, and large ones by their ratio.
fn logarithmic(value: f64) -> f64 {
    (1.0 + value.abs()).ln().copysign(value)
}
