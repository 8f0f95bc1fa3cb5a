//! A model of any kind and type, as recipes make them and checkpoints hold them.

use upom_core::policy::{Method, Policy, Scale};
use upom_core::sampler::Units;
use upom_core::{Error, Result};

use super::mean_field::MeanFieldModel;
use super::parameters::Parameters;
use super::{Batch, Draw, GuideModel, Learned, Model, State, Steps, TrainablePolicy};

/// A [`Model`] of any type.
pub(crate) trait Unfolded: Parameters {
    fn depth(&self) -> usize;

    fn needs_bits(&self) -> bool;

    /// The state for sampler call number `call`, which follows `draw` unless it is the first.
    fn state(&self, call: usize, batch: &Batch, draw: Option<&Draw>) -> State;

    fn method<'a>(&self, units: Units) -> Box<dyn Method + Send + 'a>
    where
        Self: 'a;
}

impl<M: Model> Unfolded for M {
    fn depth(&self) -> usize {
        self.layers()
    }

    fn needs_bits(&self) -> bool {
        self.reads_bits()
    }

    fn state(&self, call: usize, batch: &Batch, draw: Option<&Draw>) -> State {
        draw.map_or_else(|| self.start(batch), |draw| self.forward(call - 1, batch, draw))
    }

    fn method<'a>(&self, units: Units) -> Box<dyn Method + Send + 'a>
    where
        Self: 'a,
    {
        Box::new(Learned::new(self, units))
    }
}

pub(crate) enum Learner {
    Unfolded(Box<dyn Unfolded>),
    MeanField(Box<MeanFieldModel>),
    Policy(Box<dyn TrainablePolicy>),
    Relaxation(Box<Steps>),
    Guide(Box<GuideModel>),
}

impl Learner {
    pub fn parameters(&mut self) -> &mut dyn Parameters {
        match self {
            Self::Unfolded(model) => &mut **model,
            Self::MeanField(model) => &mut **model,
            Self::Policy(model) => &mut **model,
            Self::Relaxation(steps) => &mut **steps,
            Self::Guide(model) => &mut **model,
        }
    }

    /// `scales` are for a policy, and `units` for the others.
    pub fn method(&self, units: Units, scales: &[Scale]) -> Result<Box<dyn Method + Send>> {
        Ok(match self {
            Self::Unfolded(model) => model.method(units),
            Self::MeanField(model) => Box::new(model.compiled(&model.numbers())),
            Self::Policy(model) => Box::new(model.compiled()?.with_scales(scales)?),
            // Without a memory of past models, there is nothing to guide by.
            Self::Guide(_) => Box::new(Policy::general()),
            Self::Relaxation(_) => {
                let cause = "this checkpoint holds the steps of a layer, which is no method for a solve; give it to a Layer";
                return Err(Error::Unsupported(cause.into()));
            }
        })
    }
}
