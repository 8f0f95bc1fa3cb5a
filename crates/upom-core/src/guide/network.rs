//! The guide's unfolded layers and their backward pass, compiled. `upom` has the same layers as kernels for a GPU.
//!
//! A layer moves the multipliers `u` towards the rows by its step, adds to each variable's field `h` what a small
//! perceptron makes of it, and takes the means under `exp(beta * (h.x + u.F))`.

use fearless_simd::{Level, dispatch};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::graph::{Example, FEATURES, Graph};
use crate::error::{Error, Result};
use crate::relax::{add_scaled, dot};

/// A field sees the features, and the variable's last mean, its last field and its rows' pull.
pub const INPUTS: usize = FEATURES + 3;
/// The perceptron's hidden units.
pub const HIDDEN: usize = 16;
/// The step size and beta; a line of `HIDDEN` for each input; and a weight for each input and then each hidden unit.
pub const WEIGHTS_A_LAYER: usize = 2 + INPUTS * HIDDEN + INPUTS + HIDDEN;
/// What is added to a row's curvature.
pub const FLOOR: f64 = 0.05;
/// No multiplier moves by more than this many times the step size.
pub const LONGEST_MOVE: f64 = 2.0;

/// The weights of a guide's layers, one layer after another.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<f64>", into = "Vec<f64>")]
pub struct Network(Vec<f64>);

struct Layer<'a> {
    step_size: f64,
    beta: f64,
    hidden: &'a [[f64; HIDDEN]],
    direct: &'a [f64],
    output: &'a [f64],
}

/// What a layer leaves for the next, and for the backward pass.
struct State {
    multipliers: Vec<f64>,
    /// The activity and the curvature of each row, by which its multiplier moved.
    rows: Vec<[f64; 2]>,
    fields: Vec<f64>,
    /// `u.F` along each variable.
    pulls: Vec<f64>,
    means: Vec<f64>,
}

/// The loss's gradient in a [`State`].
struct Adjoint {
    multipliers: Vec<f64>,
    fields: Vec<f64>,
    /// In `beta * (h + pull)`.
    exponents: Vec<f64>,
}

impl TryFrom<Vec<f64>> for Network {
    type Error = Error;

    fn try_from(weights: Vec<f64>) -> Result<Self> {
        if !weights.len().is_multiple_of(WEIGHTS_A_LAYER) || !weights.iter().all(|own| own.is_finite()) {
            return Err(Error::invalid(format!(
                "a guide has {WEIGHTS_A_LAYER} finite weights for each layer"
            )));
        }
        Ok(Self(weights))
    }
}

impl From<Network> for Vec<f64> {
    fn from(network: Network) -> Self {
        network.0
    }
}

impl Network {
    /// The mean of each variable after the last layer.
    pub fn means(&self, graph: &Graph) -> Vec<f64> {
        self.layers().fold(State::first(graph), |state, layer| layer.forward(graph, &state)).means
    }

    /// The mean cross-entropy of the examples' labels, and its gradient in the weights.
    pub fn loss(&self, examples: &[Example]) -> (f64, Vec<f64>) {
        let each: Vec<_> = examples.par_iter().with_max_len(1).map(|example| self.loss_of(example)).collect();
        let share = 1.0 / examples.len() as f64;
        let gradient = (0..self.0.len()).map(|at| share * each.iter().map(|own| own.1[at]).sum::<f64>());
        (share * each.iter().map(|own| own.0).sum::<f64>(), gradient.collect())
    }

    fn loss_of(&self, Example { graph, labels, weights }: &Example) -> (f64, Vec<f64>) {
        let mut states = vec![State::first(graph)];
        self.layers().for_each(|layer| states.push(layer.forward(graph, &states[states.len() - 1])));
        let last = &states[states.len() - 1];
        let beta = self.layers().next_back().map_or(1.0, |layer| layer.beta);
        let entropy = |i: usize| {
            let exponent = beta * (last.fields[i] + last.pulls[i]);
            let log_partition = exponent.max(0.0) - last.means[i].max(1.0 - last.means[i]).ln();
            weights[i] * (log_partition - labels[i] * exponent)
        };
        let mut adjoint = Adjoint {
            multipliers: vec![0.0; graph.sides.len()],
            fields: vec![0.0; labels.len()],
            exponents: (0..labels.len()).map(|i| weights[i] * (last.means[i] - labels[i])).collect(),
        };
        let mut gradient = vec![0.0; self.0.len()];
        let parts = self.layers().zip(states.windows(2)).zip(gradient.chunks_mut(WEIGHTS_A_LAYER));
        for ((layer, states), gradient) in parts.rev() {
            dispatch!(Level::new(), _ => layer.backward(graph, [&states[0], &states[1]], &mut adjoint, gradient));
        }
        ((0..labels.len()).map(entropy).sum(), gradient)
    }

    fn layers(&self) -> impl DoubleEndedIterator<Item = Layer<'_>> + ExactSizeIterator {
        self.0.chunks(WEIGHTS_A_LAYER).map(|weights| {
            let (hidden, rest) = weights[2..].split_at(INPUTS * HIDDEN);
            let (direct, output) = rest.split_at(INPUTS);
            Layer { step_size: weights[0], beta: weights[1], hidden: hidden.as_chunks().0, direct, output }
        })
    }
}

impl State {
    fn first(graph: &Graph) -> Self {
        Self {
            multipliers: vec![0.0; graph.sides.len()],
            rows: Vec::new(),
            fields: graph.fields.clone(),
            pulls: vec![0.0; graph.fields.len()],
            means: graph.fields.iter().map(|&field| mean(field)).collect(),
        }
    }
}

impl Layer<'_> {
    fn forward(&self, graph: &Graph, before: &State) -> State {
        let spreads: Vec<f64> = before
            .means
            .iter()
            .zip(&graph.column_sums)
            .map(|(mean, sum)| mean * (1.0 - mean) * sum)
            .collect();
        let mut pulls = vec![0.0; spreads.len()];
        let (multipliers, rows) = (0..graph.sides.len())
            .map(|k| {
                let row = graph.rows.line(k).fold([0.0, FLOOR], |[activity, curvature], (i, value)| {
                    [activity + value * before.means[i], curvature + value.abs() * spreads[i]]
                });
                let moved = |side: f64| before.multipliers[k] + self.step_size * Move::new(side, row).length;
                // An infinite side gives NaN, which `max` and `min` pass over.
                let multiplier = moved(graph.sides[k][0]).max(0.0) + moved(graph.sides[k][1]).min(0.0);
                if multiplier != 0.0 {
                    graph.rows.line(k).for_each(|(i, value)| pulls[i] += value * multiplier);
                }
                (multiplier, row)
            })
            .unzip();
        let fields = dispatch!(Level::new(), _ => self.fields(graph, before, &pulls));
        let means = fields.iter().zip(&pulls).map(|(field, pull)| mean(self.beta * (field + pull))).collect();
        State { multipliers, rows, fields, pulls, means }
    }

    #[inline(always)]
    fn fields(&self, graph: &Graph, before: &State, pulls: &[f64]) -> Vec<f64> {
        let mut fields = before.fields.clone();
        for (i, field) in fields.iter_mut().enumerate() {
            let inputs = inputs(graph, before, i, pulls[i]);
            *field += dot(&inputs, self.direct) + dot(&self.units(&inputs), self.output);
        }
        fields
    }

    /// Takes `adjoint` from the state `after` the layer to the one `before` it.
    #[inline(always)]
    fn backward(
        &self,
        graph: &Graph,
        [before, after]: [&State; 2],
        adjoint: &mut Adjoint,
        gradient: &mut [f64],
    ) {
        let ([of_step_size, of_beta], rest) = gradient.split_first_chunk_mut().expect("a layer has weights");
        let (of_hidden, rest) = rest.split_at_mut(INPUTS * HIDDEN);
        let (of_direct, of_output) = rest.split_at_mut(INPUTS);
        let of_hidden = of_hidden.as_chunks_mut::<HIDDEN>().0;

        let count = after.fields.len();
        let (mut of_pulls, mut of_means) = (vec![0.0; count], vec![0.0; count]);
        for i in 0..count {
            *of_beta += adjoint.exponents[i] * (after.fields[i] + after.pulls[i]);
            let of_sum = self.beta * adjoint.exponents[i];
            let of_field = adjoint.fields[i] + of_sum;
            let inputs = inputs(graph, before, i, after.pulls[i]);
            let units = self.units(&inputs);
            let of_units: [f64; HIDDEN] =
                std::array::from_fn(|at| if units[at] > 0.0 { of_field * self.output[at] } else { 0.0 });
            add_scaled(of_output, of_field, &units);
            add_scaled(of_direct, of_field, &inputs);
            of_hidden.iter_mut().zip(inputs).for_each(|(line, input)| add_scaled(line, input, &of_units));
            let [of_mean, of_last_field, of_pull] = std::array::from_fn(|at| {
                of_field * self.direct[FEATURES + at] + dot(&self.hidden[FEATURES + at], &of_units)
            });
            of_means[i] = 2.0 * of_mean;
            adjoint.fields[i] = of_field + 0.25 * of_last_field * softsign_slope(0.25 * before.fields[i]);
            of_pulls[i] = of_sum + of_pull * softsign_slope(after.pulls[i]);
        }

        for (k, of_multiplier) in adjoint.multipliers.iter_mut().enumerate() {
            if after.multipliers[k] == 0.0 {
                *of_multiplier = 0.0;
                continue;
            }
            *of_multiplier += graph.rows.dot(k, &of_pulls);
            let own = Move::new(graph.sides[k][usize::from(after.multipliers[k] < 0.0)], after.rows[k]);
            *of_step_size += *of_multiplier * own.length;
            let [of_activity, of_curvature] = own.slopes.map(|slope| *of_multiplier * self.step_size * slope);
            for (i, value) in graph.rows.line(k) {
                let of_spread = value.abs() * graph.column_sums[i] * (1.0 - 2.0 * before.means[i]);
                of_means[i] += of_activity * value + of_curvature * of_spread;
            }
        }
        // The Jacobian of the means is their covariance.
        for ((of_exponent, of_mean), mean) in adjoint.exponents.iter_mut().zip(of_means).zip(&before.means) {
            *of_exponent = of_mean * mean * (1.0 - mean);
        }
    }

    #[inline(always)]
    fn units(&self, inputs: &[f64; INPUTS]) -> [f64; HIDDEN] {
        let mut sums = [0.0; HIDDEN];
        self.hidden.iter().zip(inputs).for_each(|(line, &input)| add_scaled(&mut sums, input, line));
        sums.map(|sum| if sum > 0.0 { sum } else { 0.0 })
    }
}

/// A multiplier's move towards one side of its row, for a step size of 1: Newton's, but held within [`LONGEST_MOVE`].
struct Move {
    length: f64,
    /// In the row's activity, and in its curvature.
    slopes: [f64; 2],
}

impl Move {
    #[inline(always)]
    fn new(side: f64, [activity, curvature]: [f64; 2]) -> Self {
        let residual = side - activity;
        let rate = 1.0 / (curvature + residual.abs() / LONGEST_MOVE);
        Self { length: rate * residual, slopes: [-curvature * rate * rate, -residual * rate * rate] }
    }
}

#[inline(always)]
fn inputs(graph: &Graph, before: &State, variable: usize, pull: f64) -> [f64; INPUTS] {
    let mut inputs = [0.0; INPUTS];
    inputs[..FEATURES].copy_from_slice(&graph.features[variable]);
    let own = [2.0 * before.means[variable] - 1.0, softsign(0.25 * before.fields[variable]), softsign(pull)];
    inputs[FEATURES..].copy_from_slice(&own);
    inputs
}

fn mean(exponent: f64) -> f64 {
    1.0 / (1.0 + (-exponent).exp())
}

fn softsign(value: f64) -> f64 {
    value / (1.0 + value.abs())
}

fn softsign_slope(value: f64) -> f64 {
    (1.0 + value.abs()).powi(-2)
}
