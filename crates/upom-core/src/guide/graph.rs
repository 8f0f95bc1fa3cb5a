//! A model as the network sees it: each variable a bit between two values, with its features, under scaled rows.

use super::memory::{Memory, Recalled, Tally};
use super::reading::{Reading, SIGNALS};
use crate::instance::Sparse;
use crate::problem::Formulation;

/// The numbers that describe a variable.
pub const FEATURES: usize = 17 + SIGNALS;
/// What is added to each of the two counts whose ratio is a name's odds.
const PRIOR_COUNT: f64 = 0.25;
/// What the variables that are no decisions count for in the loss, beside those that are.
const OTHERS_WEIGHT: f64 = 0.5;
/// The relaxation is cold, so its odds are held within e to the power of this.
const SUREST_RELAXED: f64 = 12.0;
/// A signal's change is measured in its deviation plus this.
const LEAST_DEVIATION: f64 = 0.01;

/// The input of a [`Network`](super::Network). A variable's value is its share of the way from one end to the other.
pub struct Graph {
    pub(super) ends: Vec<[f64; 2]>,
    /// For each variable.
    pub features: Vec<[f64; FEATURES]>,
    /// The field of each variable before the first layer: the logarithm of its name's odds, or else of the relaxation's.
    pub fields: Vec<f64>,
    /// Each row is over its largest coefficient.
    pub(super) rows: Sparse,
    /// The lower and the upper side of each row, which may be infinite.
    pub sides: Vec<[f64; 2]>,
    /// The summed magnitudes of each variable's coefficients.
    pub column_sums: Vec<f64>,
}

/// A graph with the solution that the network should give.
pub struct Example {
    /// The input.
    pub graph: Graph,
    /// Each variable's share in the solution.
    pub labels: Vec<f64>,
    /// What each counts for in the loss. The decisions share 1 equally, and the other variables a half.
    pub weights: Vec<f64>,
}

impl Graph {
    pub(super) fn new(reading: &Reading, recalled: &Recalled) -> Self {
        let count = reading.columns.len();
        let tallies = recalled.tallies(reading);
        let ends: Vec<_> = tallies.iter().enumerate().map(|(i, tally)| ends(reading, i, tally)).collect();
        let usual: [_; SIGNALS] = std::array::from_fn(|signal| recalled.usual(signal));

        let (mut rows, mut sides) = (reading.rows.clone(), reading.sides.clone());
        let mut column_sums = vec![0.0; count];
        // For each variable, the rows that a rise may break, and those that a fall may.
        let mut locks = vec![[0.0; 2]; count];
        for (k, sides) in sides.iter_mut().enumerate() {
            let line = reading.rows.line(k);
            let base: f64 = line.clone().map(|(i, value)| value * ends[i][0]).sum();
            let swing = |(i, value): (usize, f64)| value * (ends[i][1] - ends[i][0]);
            let largest = line.clone().map(|term| swing(term).abs()).fold(f64::MIN_POSITIVE, f64::max);
            // A side that no means could reach pulls no harder for being further, and it might outgrow single precision.
            let reach = 2.0 * line.len() as f64;
            *sides = sides.map(|side| {
                if side.is_finite() { ((side - base) / largest).clamp(-reach, reach) } else { side }
            });
            for (value, term) in rows.values_mut(k).iter_mut().zip(line) {
                *value = swing(term) / largest;
                column_sums[term.0] += value.abs();
                locks[term.0][usize::from(*value < 0.0)] += f64::from(sides[1].is_finite());
                locks[term.0][usize::from(*value > 0.0)] += f64::from(sides[0].is_finite());
            }
        }

        let describe = |i: usize| {
            let Tally { count, nearest, .. } = tallies[i];
            let past = |value: f64| if count > 0.0 { share(value, ends[i]) } else { 0.5 };
            let [mean, near] = tallies[i].means().map(past);
            let [cost, reduced_cost, ..] = reading.signals[i];
            let [rising, falling] = locks[i];
            let relaxed = share(reading.means[i], ends[i]);
            let relaxed_odds = (relaxed / (1.0 - relaxed)).ln().clamp(-SUREST_RELAXED, SUREST_RELAXED);
            let log_odds =
                |share: f64| ((count * share + PRIOR_COUNT) / (count - count * share + PRIOR_COUNT)).ln();
            let name_odds = log_odds(mean);
            let vertex = reading.vertex.get(i).map(|&[value, cost]| (share(value, ends[i]), cost));
            let own = [
                1.0,
                count / (count + 2.0),
                0.25 * name_odds,
                2.0 * mean - 1.0,
                0.25 * log_odds(near),
                2.0 * past(nearest) - 1.0,
                2.0 * relaxed - 1.0,
                relaxed_odds / SUREST_RELAXED,
                0.25 * reduced_cost,
                0.5 * cost,
                0.4 * f64::ln_1p(rising + falling),
                (rising - falling) / (rising + falling + 1.0),
                f64::from(!reading.columns[i].is_decision()),
                0.2 * (ends[i][1] - ends[i][0]).max(1.0).ln(),
                vertex.map_or(0.0, |(share, _)| 2.0 * share - 1.0),
                vertex.map_or(0.0, |(share, _)| f64::from(share > 1e-6 && share < 1.0 - 1e-6)),
                vertex.map_or(0.0, |(_, cost)| 0.25 * cost),
            ];
            let change = |signal: usize| {
                let [mean, deviation] = usual[signal][i]?;
                Some(
                    0.5 * ((reading.signals[i][signal] - mean) / (deviation + LEAST_DEVIATION))
                        .clamp(-4.0, 4.0),
                )
            };
            let features = std::array::from_fn(|at| match at.checked_sub(own.len()) {
                None => own[at].clamp(-4.0, 4.0),
                Some(signal) => change(signal).unwrap_or(0.0),
            });
            (features, if count > 0.0 { name_odds } else { 0.25 * relaxed_odds })
        };
        let (features, fields) = (0..count).map(describe).unzip();
        Self { ends, features, fields, rows, sides, column_sums }
    }

    /// The row, the variable and the value of each coefficient.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> + Clone {
        self.rows.entries()
    }
}

/// The two values between which a variable is expected: its bounds if those are neighbours, or else the range of its
/// `past` values, or else one around its relaxed mean.
fn ends(reading: &Reading, variable: usize, past: &Tally) -> [f64; 2] {
    let column = reading.columns[variable];
    if column.is_whole() && column.upper - column.lower <= 1.0 {
        return column.range();
    }
    let within = |ends: [f64; 2]| {
        let [low, high] = ends.map(|end| end.clamp(column.lower, column.upper));
        if column.is_whole() { [low.floor(), high.ceil()] } else { [low, high] }
    };
    let mean = reading.means[variable];
    let reach = 2.0 * (mean - 0f64.clamp(column.lower, column.upper)).abs().max(0.5);
    match (past.count > 0.0).then_some(past.range) {
        Some([low, high]) if low < high => [low, high],
        Some([only, _]) if column.is_whole() && only < column.upper => [only, only + 1.0],
        Some([only, _]) if column.is_whole() => [only - 1.0, only],
        Some([only, _]) if only == column.upper => within([only - reach, only]),
        Some([only, _]) => within([only, only + reach]),
        None => within([mean - reach, mean + reach]),
    }
}

fn share(value: f64, [low, high]: [f64; 2]) -> f64 {
    if low < high { ((value - low) / (high - low)).clamp(0.0, 1.0) } else { 0.0 }
}

impl Example {
    /// `model` with its solution `x`, as the network would see it had `memory` never met it. The `seed` hides a few names.
    pub fn new(memory: &Memory, model: &Formulation, reading: &Reading, x: &[f64], seed: u64) -> Self {
        let graph = Graph::new(reading, &memory.recall(model, reading, Some(seed)));
        let label =
            |i: usize| Some(share(reading.reduced(i, x[reading.sources[i]?.variable]), graph.ends[i]));
        let labels = (0..graph.ends.len()).map(|i| label(i).unwrap_or(0.0));
        let kinds = reading
            .columns
            .iter()
            .zip(&reading.sources)
            .map(|(own, source)| source.map(|_| own.is_decision()));
        let count =
            |is_decision: bool| kinds.clone().filter(|&kind| kind == Some(is_decision)).count() as f64;
        let weights = [OTHERS_WEIGHT / count(false), 1.0 / count(true)];
        let weights = kinds
            .clone()
            .map(|kind| kind.map_or(0.0, |is_decision| weights[usize::from(is_decision)]))
            .collect();
        Self { labels: labels.collect(), weights, graph }
    }
}
