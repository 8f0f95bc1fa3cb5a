//! Rows, linear or quadratic, by variable and by row.

use crate::instance::Sparse;
use crate::presolve::{Cost, Presolved, Row};

/// The share of its allowance that a row with a continuous variable may use. Moves can end at the very edge of a level,
/// where the drift of a running sum would decide whether the user's row holds.
const CONTINUOUS_PLAY: f64 = 0.8;

/// A row's activity, and the sides between which it holds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Level {
    pub activity: f64,
    pub lower: f64,
    pub upper: f64,
}

impl Level {
    /// By how much `activity` breaks the row; 0 if it does not.
    #[inline(always)]
    pub fn excess_at(&self, activity: f64) -> f64 {
        let (over, under) = (activity - self.upper, self.lower - activity);
        let worst = if over > under { over } else { under };
        if worst > 0.0 { worst } else { 0.0 }
    }

    #[inline(always)]
    pub fn excess(&self) -> f64 {
        self.excess_at(self.activity)
    }
}

/// The hard rows come first. An *entry* is a place in `columns`: a variable has one in each row
/// that holds it, if only in a product.
pub(crate) struct Matrix {
    pub columns: Sparse,
    pub rows: Sparse,
    /// Each row with every variable at zero.
    pub levels: Vec<Level>,
    pub hard: usize,
    soft_costs: Vec<Cost>,
    /// What a typical move does to each row.
    pub units: Vec<f64>,
    /// How far each row's level reaches past its true sides.
    pub plays: Vec<f64>,
    /// Each row's index in the reduced model.
    pub sources: Vec<usize>,
    /// The rest is empty when every row is linear. For each variable, the entries whose slope moves with it.
    pub tilts: Sparse,
    /// For each entry, the coefficient of its variable's square.
    pub curves: Vec<f64>,
    /// The entry of each term in `rows`.
    pub entries: Vec<u32>,
}

impl Matrix {
    pub(super) fn new(presolved: &Presolved, is_wanted: impl Fn(usize) -> bool) -> Self {
        let mut sources: Vec<usize> = (0..presolved.rows.len()).filter(|&k| is_wanted(k)).collect();
        sources.sort_by_key(|&k| presolved.rows[k].cost.is_some());
        let chosen: Vec<&Row> = sources.iter().map(|&k| &presolved.rows[k]).collect();
        let terms =
            chosen.iter().enumerate().flat_map(|(k, row)| terms_of(row).map(move |(i, value)| (k, i, value)));
        let rows = Sparse::new(chosen.len(), terms);
        let play = |row: &&Row| match row.cost {
            Some(_) => 0.0,
            None if row.lhs.variables().all(|i| presolved.columns[i].is_whole()) => row.allowance,
            None => CONTINUOUS_PLAY * row.allowance,
        };
        let level =
            |row: &&Row| Level { activity: 0.0, lower: row.lower - play(row), upper: row.upper + play(row) };
        let soft_costs: Vec<Cost> = chosen.iter().filter_map(|row| row.cost).collect();
        let mut matrix = Self {
            columns: rows.transposed(presolved.columns.len()),
            rows,
            levels: chosen.iter().map(level).collect(),
            hard: chosen.len() - soft_costs.len(),
            soft_costs,
            units: chosen.iter().map(|row| unit_of(row, presolved)).collect(),
            plays: chosen.iter().map(play).collect(),
            sources,
            tilts: Sparse::new(0, std::iter::empty()),
            curves: Vec::new(),
            entries: Vec::new(),
        };
        if chosen.iter().any(|row| !row.lhs.quadratic.is_empty()) {
            matrix.add_products(&chosen, presolved.columns.len());
        }
        matrix
    }

    fn add_products(&mut self, rows: &[&Row], variables: usize) {
        let columns = &self.columns;
        let entry = |k: usize, i: usize| {
            columns.span(i).start + columns.slices(i).0.partition_point(|&row| (row as usize) < k)
        };
        let products =
            rows.iter().enumerate().flat_map(|(k, row)| row.lhs.quadratic.iter().map(move |&term| (k, term)));
        let tilts = products
            .clone()
            .flat_map(|(k, (i, j, value))| [(i, entry(k, j), value), (j, entry(k, i), value)]);
        self.tilts = Sparse::new(variables, tilts);
        self.curves = vec![0.0; columns.non_zeros()];
        products
            .filter(|(_, term)| term.0 == term.1)
            .for_each(|(k, (i, _, value))| self.curves[entry(k, i)] = value);
        self.entries = self.rows.entries().map(|(k, i, _)| entry(k, i) as u32).collect();
    }

    #[inline(always)]
    pub fn is_linear(&self) -> bool {
        self.curves.is_empty()
    }

    #[inline(always)]
    pub fn soft_cost(&self, row: usize) -> Option<Cost> {
        self.soft_costs.get(row.wrapping_sub(self.hard)).copied()
    }

    pub fn non_zeros(&self) -> usize {
        self.rows.non_zeros() + self.tilts.non_zeros()
    }
}

/// The linear terms, and then a zero for each variable that stands only in products.
fn terms_of(row: &Row) -> impl Iterator<Item = (usize, f64)> + Clone {
    let in_products = row.lhs.quadratic.iter().flat_map(|term| [term.0, term.1]);
    let mut others: Vec<usize> = in_products.filter(|&i| row.lhs.coefficient(i) == 0.0).collect();
    others.sort_unstable();
    others.dedup();
    row.lhs.linear.iter().copied().chain(others.into_iter().map(|i| (i, 0.0)))
}

/// The mean coefficient of the row's bits, unless it has none. Where integers outnumber them, the
/// bits are big-M switches, and a modest step of an integer is the better measure.
fn unit_of(row: &Row, presolved: &Presolved) -> f64 {
    let mean = |values: &mut dyn Iterator<Item = f64>| {
        let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value.abs(), count + 1.0));
        Some((sum / count, count)).filter(|mean: &(f64, f64)| mean.0.is_normal())
    };
    let terms = row.lhs.linear.iter().map(|&(i, value)| (presolved.columns[i], value));
    let of_bits = terms.clone().filter(|term| term.0.is_bit()).map(|term| term.1);
    let mut steps = terms.filter(|term| !term.0.is_bit()).map(|(column, value)| value * column.stride());
    match (mean(&mut of_bits.chain(row.lhs.quadratic.iter().map(|term| term.2))), mean(&mut steps)) {
        (Some((bit, bits)), Some((step, integers))) if integers > bits => bit.min(step),
        (Some((bit, _)), _) => bit,
        (None, _) => mean(&mut row.lhs.coefficients()).map_or(1.0, |mean| mean.0),
    }
}
