//! A graph network that gives each variable a field, and the loss that trains it through the sampler op.

use upom::burn;
use upom::burn::module::{Initializer, Module};
use upom::burn::nn::{Linear, LinearConfig};
use upom::burn::tensor::activation::{relu, sigmoid};
use upom::burn::tensor::{Device, Tensor};
use upom::unfold::{Batch, Draw, Loss, Model, State};

use super::sets::FEATURES;

const WIDTH: usize = 12;
const ROUNDS: usize = 4;
/// Keeps a sum over a variable's rows at about the size of one term.
const SHARE_OF_A_ROW: f64 = 0.2;

/// Messages from the variables to their rows, and back.
#[derive(Module, Debug)]
struct Round {
    of_row: Linear,
    of_variable: Linear,
}

#[derive(Module, Debug)]
pub struct Network {
    input: Linear,
    rounds: Vec<Round>,
    output: Linear,
}

impl Network {
    pub fn new(device: &Device) -> Self {
        let linear = |from, to| LinearConfig::new(from, to).init(device);
        let round = |_| Round { of_row: linear(WIDTH, WIDTH), of_variable: linear(2 * WIDTH, WIDTH) };
        let (input, rounds) = (linear(FEATURES, WIDTH), (0..ROUNDS).map(round).collect());
        Self {
            input,
            rounds,
            output: LinearConfig::new(WIDTH, 1).with_initializer(Initializer::Zeros).init(device),
        }
    }

    /// The chance that it gives each variable: `[instances, variables]`. With no couplings, that is the sampler's mean.
    pub fn means(&self, batch: &Batch) -> Tensor<2> {
        sigmoid(self.logits(batch))
    }

    fn logits(&self, batch: &Batch) -> Tensor<2> {
        let (features, rows) = (batch.features().expect("the source gives features"), batch.rows());
        let [instances, variables, _] = features.dims();
        let mut hidden: Tensor<2> = self.input.forward(features.flatten(0, 1));
        for round in &self.rounds {
            let of_rows = relu(round.of_row.forward(rows.matmul(hidden.clone())));
            let heard = rows.transposed().matmul(of_rows) * SHARE_OF_A_ROW;
            hidden = hidden.clone() + round.of_variable.forward(Tensor::cat(vec![hidden, heard], 1)).tanh();
        }
        self.output.forward(hidden).reshape([instances, variables])
    }
}

impl Model for Network {
    fn layers(&self) -> usize {
        1
    }

    fn reads_bits(&self) -> bool {
        true
    }

    fn start(&self, batch: &Batch) -> State {
        State::uniform(batch, 0.0, 1.0)
    }

    fn forward(&self, _layer: usize, batch: &Batch, draw: &Draw) -> State {
        // A field adds to a variable's cost, so this one puts the network's word in its place.
        let mut state = draw.state();
        state.fields = Some(-self.logits(batch) - batch.per_variable(|instance, i| instance.linear()[i]));
        state
    }
}

/// The squared distance from the last call's means to the labels.
pub struct Brier;

impl Loss for Brier {
    fn loss(&self, draws: &[Draw]) -> Tensor<2> {
        let last = &draws[draws.len() - 1];
        let labels = last.batch().labels().expect("the source gives labels");
        (last.means().expect("the model reads bits") - labels).square().mean_dim(1)
    }
}
