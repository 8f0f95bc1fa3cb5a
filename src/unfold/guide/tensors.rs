//! The guide's layers on tensors, for any device. [`upom_core::guide::Network`] is the compiled twin.
//!
//! A batch is one graph, with the variables of all its examples one after another, and their rows likewise.

use burn::tensor::activation::{log_sigmoid, relu};
use burn::tensor::{Device, Tensor};
use upom_core::guide::{Example, FEATURES, FLOOR, LONGEST_MOVE};

use super::GuideLayer;
use crate::unfold::{SparseMatrix, bit_moments, function_of, function_of_one, long_sum, tensor};

/// The lines that are summed at once. No sum of a device is then long, and many run side by side.
const BLOCK: usize = 256;

/// Each tensor has a line for each variable, or for each row, in whole blocks.
pub(super) struct Graphs {
    features: Tensor<2>,
    fields: Tensor<2>,
    labels: Tensor<2>,
    weights: Tensor<2>,
    rows: SparseMatrix,
    /// The rows' magnitudes, times the sums of their columns'.
    magnitudes: SparseMatrix,
    /// The lower and the upper side, or 0; and 1 for each that is there.
    sides: [Tensor<2>; 2],
    has_sides: [Tensor<2>; 2],
}

struct State {
    multipliers: Tensor<2>,
    fields: Tensor<2>,
    /// `beta * (h + pull)`.
    exponents: Tensor<2>,
}

impl Graphs {
    pub fn new(examples: &[Example], device: &Device) -> Self {
        let graphs = || examples.iter().map(|example| &example.graph);
        let in_blocks = |count: usize| count.max(1).next_multiple_of(BLOCK);
        let variables = in_blocks(graphs().map(|graph| graph.fields.len()).sum());
        let rows = in_blocks(graphs().map(|graph| graph.sides.len()).sum());
        let padded = |values: &mut dyn Iterator<Item = f64>, shape: [usize; 2]| {
            tensor(values.chain(std::iter::repeat(0.0)).take(shape[0] * shape[1]).collect(), shape, device)
        };
        let by_variable =
            |of: fn(&Example) -> &[f64]| padded(&mut examples.iter().flat_map(of).copied(), [variables, 1]);
        let by_row = |of: &dyn Fn(f64) -> f64| {
            [0, 1].map(|end| {
                padded(&mut graphs().flat_map(|graph| &graph.sides).map(|sides| of(sides[end])), [rows, 1])
            })
        };
        let matrix = |of: fn(f64, f64) -> f64| {
            let mut entries = Vec::new();
            let (mut first_row, mut first_variable) = (0, 0);
            for graph in graphs() {
                let placed =
                    |(k, i, value)| (first_row + k, first_variable + i, of(value, graph.column_sums[i]));
                entries.extend(graph.entries().map(placed));
                first_row += graph.sides.len();
                first_variable += graph.fields.len();
            }
            SparseMatrix::within([rows, variables], entries)
        };
        Self {
            features: padded(
                &mut graphs().flat_map(|graph| graph.features.as_flattened()).copied(),
                [variables, FEATURES],
            ),
            fields: by_variable(|example| &example.graph.fields),
            labels: by_variable(|example| &example.labels),
            weights: by_variable(|example| &example.weights) / examples.len() as f64,
            rows: matrix(|value, _| value),
            magnitudes: matrix(|value, sum| value.abs() * sum),
            sides: by_row(&|side| if side.is_finite() { side } else { 0.0 }),
            has_sides: by_row(&|side| f64::from(side.is_finite())),
        }
    }

    pub fn loss(&self, layers: &[GuideLayer]) -> Tensor<2> {
        let first = State {
            multipliers: self.sides[0].zeros_like(),
            fields: self.fields.clone(),
            exponents: self.fields.clone(),
        };
        let exponents = layers.iter().fold(first, |state, layer| self.forward(layer, state)).exponents;
        let plain = exponents.clone().inner();
        let entropies = -log_sigmoid(-plain.clone()) - self.labels.clone() * plain.clone();
        let slopes = (bit_moments(plain).0 - self.labels.clone()) * self.weights.clone();
        let loss = total(entropies * self.weights.clone());
        function_of_one(exponents, loss, move |incoming| slopes.clone() * incoming)
    }

    fn forward(&self, layer: &GuideLayer, before: State) -> State {
        let means = means(before.exponents);
        let activities = self.rows.matmul(means.clone());
        let curvatures = self.magnitudes.matmul(means.clone() - means.clone().square()) + FLOOR;
        let [lower, upper] = [0, 1].map(|end| {
            let residuals = self.sides[end].clone() - activities.clone();
            let moves = residuals.clone() / (curvatures.clone() + residuals.abs() / LONGEST_MOVE);
            (before.multipliers.clone() + scaled(moves, layer.log_step_size.val().exp()))
                * self.has_sides[end].clone()
        });
        let multipliers = relu(lower) - relu(-upper);
        let pulls = self.rows.transposed().matmul(multipliers.clone());

        let own = [means * 2.0 - 1.0, softsign(before.fields.clone() * 0.25), softsign(pulls.clone())];
        let inputs = Tensor::cat([self.features.clone()].into_iter().chain(own).collect(), 1);
        let units = relu(product(inputs.clone(), layer.hidden.val()));
        let fields = before.fields + product(Tensor::cat(vec![inputs, units], 1), layer.output.val());
        State { multipliers, exponents: scaled(fields.clone() + pulls, layer.log_beta.val().exp()), fields }
    }
}

/// The covariance op for bits that are independent: its Jacobian is their variances.
fn means(exponents: Tensor<2>) -> Tensor<2> {
    let (means, variances) = bit_moments(exponents.clone().inner());
    function_of_one(exponents, means, move |incoming| incoming * variances.clone())
}

/// The sum of a column of whole blocks.
fn total(column: Tensor<2>) -> Tensor<2> {
    long_sum(column.reshape([-1, BLOCK as i32]), 0).sum_dim(1)
}

fn softsign(values: Tensor<2>) -> Tensor<2> {
    values.clone() / (values.abs() + 1.0)
}

/// A column times one number. Autodiff would give the sum in the number's gradient to one thread.
fn scaled(column: Tensor<2>, factor: Tensor<2>) -> Tensor<2> {
    let (values, number) = (column.clone().inner(), factor.clone().inner());
    function_of([Some(column), Some(factor)], values.clone() * number.clone(), move |incoming, _| {
        [Some(incoming.clone() * number.clone()), Some(total(incoming * values.clone()))]
    })
}

/// The variables' lines times `weights`, whose gradient is summed by blocks.
fn product(lines: Tensor<2>, weights: Tensor<2>) -> Tensor<2> {
    let (left, right) = (lines.clone().inner(), weights.clone().inner());
    function_of([Some(lines), Some(weights)], left.clone().matmul(right.clone()), move |incoming, _| {
        let in_blocks = |all: &Tensor<2>| all.clone().reshape([all.dims()[0] / BLOCK, BLOCK, all.dims()[1]]);
        let of_blocks = in_blocks(&left).swap_dims(1, 2).matmul(in_blocks(&incoming));
        [Some(incoming.matmul(right.clone().transpose())), Some(long_sum(of_blocks, 0).reshape(right.dims()))]
    })
}
