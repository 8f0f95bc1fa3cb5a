//! Runs the unfolded relaxation on a reduced model whose products are made linear at one point.

use crate::problem::Sense;
use crate::relax::{Column, Relaxation, SparseModel, SparseRow};
use crate::stop::Stop;
use crate::subsolver::Point;

/// The fewest layers that are worth setting up, and the most that are run.
const LAYERS: [usize; 2] = [4, 1000];
/// Setting them up is about the work of this many.
const SETTING_UP: usize = 8;

pub(super) struct Cooled {
    pub means: Vec<f64>,
    /// For each row of the reduced model, the rate at which the objective falls as its sides rise. A group's is 0.
    pub multipliers: Vec<f64>,
    pub work: usize,
    pub is_cut_short: bool,
}

/// Runs as many layers as fit in `budget` work.
pub(super) fn cool(point: &Point, budget: f64, stop: &Stop) -> Cooled {
    let (model, matrix) = (point.model, point.matrix);
    let layer_work = Relaxation::layer_work(point.x.len(), point.levels.len(), point.slopes.len());
    let layers = (budget as usize / layer_work).saturating_sub(SETTING_UP).min(LAYERS[1]);
    let (mut multipliers, is_cut_short) = (vec![0.0; point.levels.len()], layers < LAYERS[1]);
    if layers < LAYERS[0] {
        return Cooled { means: Vec::new(), multipliers, work: layer_work, is_cut_short };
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
    Cooled { means, multipliers, work: (layers + SETTING_UP) * layer_work, is_cut_short }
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
