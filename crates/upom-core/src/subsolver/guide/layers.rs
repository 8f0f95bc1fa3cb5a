//! Runs the unfolded relaxation on a reduced model whose products are made linear at one point.

use crate::instance::ReducedModel;
use crate::problem::Sense;
use crate::relax::{Column, Relaxation, SparseModel, SparseRow};
use crate::stop::Stop;
use crate::subsolver::Point;

/// The fewest layers that are worth setting up, and the most that are run.
const LAYERS: [usize; 2] = [4, 1000];
/// Setting them up is about the work of this many.
const SETTING_UP: usize = 8;

#[derive(Default)]
pub(crate) struct AnnealedMeans {
    pub means: Vec<f64>,
    /// For each row of the reduced model, the rate at which the objective falls as its sides rise. A group's is 0.
    pub multipliers: Vec<f64>,
    pub work: usize,
    pub is_cut_short: bool,
    /// From [`Self::near`] alone: the objective's slopes, and the same with the rows priced in.
    pub costs: Vec<f64>,
    pub reduced_costs: Vec<f64>,
}

impl AnnealedMeans {
    /// The layers that fit in `budget` work, with the products made linear at `x`. Each group then gets its best multiplier.
    pub fn near(model: &ReducedModel, x: &[f64], budget: f64, stop: &Stop) -> Self {
        let point = Point::new(model, &model.all_rows, x);
        let mut annealed = cool(&point, budget, stop);
        let mut reduced_costs = point.fields.clone();
        for ((i, k, _), slope) in point.matrix.columns.entries().zip(point.slopes.iter()) {
            reduced_costs[i] += annealed.multipliers[point.matrix.sources[k]] * slope;
        }
        for group in &model.structure.groups {
            let chosen = group.cheapest(&reduced_costs);
            let dearest = chosen.iter().map(|&i| reduced_costs[i as usize]).reduce(f64::max).unwrap_or(0.0);
            annealed.multipliers[group.row] -= dearest;
            group.members.iter().for_each(|&i| reduced_costs[i as usize] -= dearest);
        }
        Self { costs: point.fields, reduced_costs, ..annealed }
    }
}

/// Runs as many layers as fit in `budget` work.
pub(super) fn cool(point: &Point, budget: f64, stop: &Stop) -> AnnealedMeans {
    let (model, matrix) = (point.model, point.matrix);
    let layer_work = Relaxation::layer_work(point.x.len(), point.levels.len(), point.slopes.len());
    let layers = (budget as usize / layer_work).saturating_sub(SETTING_UP).min(LAYERS[1]);
    let (mut multipliers, is_cut_short) = (vec![0.0; point.levels.len()], layers < LAYERS[1]);
    if layers < LAYERS[0] {
        return AnnealedMeans { multipliers, work: layer_work, is_cut_short, ..AnnealedMeans::default() };
    }
    let limit = |k: usize| {
        matrix.soft_cost(k).map_or(f64::INFINITY, |cost| cost.linear + 2.0 * cost.square * matrix.units[k])
    };
    let limits: Vec<f64> = (0..multipliers.len()).map(|k| limit(k) / model.scale).collect();
    let costs: Vec<f64> = point.fields.iter().map(|cost| cost / model.scale).collect();
    let (means, own) = Relaxation::for_layers(&linearised(point)).cool(&costs, &limits, layers, stop);
    matrix
        .sources
        .iter()
        .zip(own)
        .for_each(|(&row, multiplier)| multipliers[row] = -model.scale * multiplier);
    let means = if means.iter().all(|mean| mean.is_finite()) { means } else { Vec::new() };
    AnnealedMeans {
        means,
        multipliers,
        work: (layers + SETTING_UP) * layer_work,
        is_cut_short,
        ..AnnealedMeans::default()
    }
}

fn linearised(point: &Point) -> SparseModel {
    let (model, matrix) = (point.model, point.matrix);
    let mut is_group = vec![false; point.levels.len()];
    model.structure.groups.iter().for_each(|group| is_group[group.row] = true);
    let row = |&source: &usize| {
        let row = &model.presolved.rows[source];
        let terms = Vec::with_capacity(row.lhs.linear.len());
        SparseRow { movable: !is_group[source], ..SparseRow::new("", terms, row.lower, row.upper) }
    };
    let mut rows: Vec<SparseRow> = matrix.sources.iter().map(row).collect();
    for ((i, k, own), &slope) in matrix.columns.entries().zip(point.slopes.iter()) {
        let (row, constant) = (&mut rows[k], 0.5 * (slope - own) * point.x[i]);
        (row.lower, row.upper) = (row.lower + constant, row.upper + constant);
        row.terms.push((i, slope));
    }
    let columns = model.columns.iter().map(|own| Column::new(own.lower, own.upper, own.is_whole().into()));
    SparseModel { sense: Sense::Min, columns: columns.collect(), rows, couplings: Vec::new() }
}
