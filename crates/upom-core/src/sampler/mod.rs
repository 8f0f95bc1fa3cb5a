//! Samplers: the [`Instance`] that they see, what they are asked for, and what they give back.

pub mod acceptance;
mod algorithm;
mod exact;
mod kernel;
mod native;
mod samples;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use algorithm::Algorithm;
pub use exact::{Enumeration, Moments};
pub(crate) use kernel::{LANES, MOST_WATCHED_ROWS};
pub use native::NativeSampler;
pub use samples::Samples;

use crate::error::{Error, Result};
pub use crate::instance::{Incumbent, Instance, Units};
pub use crate::repair::greedy;
use crate::stop::Stop;

/// What an update rule sets for one sampler call.
///
/// The sampler draws from `exp(-beta * H)`, where `H = f0 + sum_k (-u_k c_k + penalty / 2 * c_k^2)`.
/// `c_k` is the residual `F_k - B_k`. Under a one-sided penalty an inequality's `c_k` is at least
/// `u_k / penalty`, which is the augmented Lagrangian's hinge. With no penalty, `H` is the paper's
/// `f0 - u.F`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Controls {
    /// The paper's `u`, one for each row.
    pub multipliers: Vec<f64>,
    /// The inverse temperature.
    pub beta: f64,
    /// The strength of the squared residual; 0 for none.
    pub penalty: f64,
    /// Whether the penalty also punishes room left in an inequality, as unbalanced penalization does.
    pub two_sided: bool,
    /// Whether [`Samples::states`] must have the bits of every kept sample.
    pub keeps_states: bool,
    /// Other samplers than this crate's are handed an instance that has it built in.
    pub(crate) tilt: Option<Tilt>,
}

/// A change to the `f0` that is sampled, which adds no coupling. Samples are still judged by the true one.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Tilt {
    /// What is added to each variable's cost.
    pub fields: Vec<f64>,
    /// The factor on every coupling. Under a penalty it is 1.
    pub coupling_share: f64,
}

impl Controls {
    /// Controls with no penalty.
    pub fn new(multipliers: Vec<f64>, beta: f64) -> Self {
        Self { multipliers, beta, penalty: 0.0, two_sided: false, keeps_states: false, tilt: None }
    }

    /// The same, with `fields[i] * x_i` added to `H` for each variable. Samples are still judged by `f0`.
    pub fn with_fields(self, fields: Vec<f64>) -> Self {
        Self { tilt: Some(Tilt { fields, coupling_share: 1.0 }), ..self }
    }

    /// What [`Self::with_fields`] gave, if anything.
    pub fn fields(&self) -> Option<&[f64]> {
        self.tilt.as_ref().map(|tilt| tilt.fields.as_slice())
    }

    /// Draws from a sampler whose chains take no fields, by starting it anew on an instance that has them built in.
    ///
    /// # Errors
    /// If the sampler fails.
    pub fn draw_anew(
        &self,
        (sampler, seed): (&dyn Sampler, u64),
        instance: &Arc<Instance>,
        incumbent: &mut Incumbent,
        stop: &Stop,
    ) -> Result<Samples> {
        let tilted = |tilt: &Tilt| Arc::new(instance.tilted(&tilt.fields, tilt.coupling_share));
        let mut chains = sampler.start(self.tilt.as_ref().map_or_else(|| instance.clone(), tilted), seed)?;
        let plain = Self { tilt: None, ..self.clone() };
        chains.draw(&plain, &mut Incumbent::closed(), stop)?.moved_to(instance, incumbent)
    }

    /// The least value of `c_k`.
    pub(crate) fn floor(&self, instance: &Instance, row: usize) -> f64 {
        let hinged = self.penalty > 0.0 && !self.two_sided && !instance.equalities[row];
        if hinged { self.multipliers[row] / self.penalty } else { f64::NEG_INFINITY }
    }

    /// What the tilt adds to a variable's cost.
    pub(crate) fn field(&self, variable: usize) -> f64 {
        self.tilt.as_ref().map_or(0.0, |tilt| tilt.fields[variable])
    }

    pub(crate) fn is_finite(&self) -> bool {
        let fields = self.tilt.iter().flat_map(|tilt| &tilt.fields);
        self.multipliers
            .iter()
            .chain([&self.beta, &self.penalty])
            .chain(fields)
            .all(|value| value.is_finite())
    }

    /// Checks that they are for `instance`.
    ///
    /// # Errors
    /// If there is not one multiplier for each of its rows.
    pub fn check(&self, instance: &Instance) -> Result<()> {
        if self.multipliers.len() == instance.row_count() {
            return Ok(());
        }
        Err(Error::invalid("the controls need one multiplier for each row"))
    }
}

/// A way to draw samples. Implement it to put another sampler, or an annealer, under the solve loop.
pub trait Sampler: Send + Sync {
    /// Sets up the state that is carried from one call to the next.
    ///
    /// # Errors
    /// If the sampler cannot take this instance.
    fn start(&self, instance: Arc<Instance>, seed: u64) -> Result<Box<dyn Chains>>;

    /// The same sampler, if it gains by taking many instances at once.
    fn together(&self) -> Option<&dyn SamplerTogether> {
        None
    }
}

/// A sampler that takes many instances at once, as a GPU does.
pub trait SamplerTogether: Sync {
    /// How many of these it can take at once.
    fn most(&self, instances: &[Arc<Instance>]) -> Result<usize>;

    /// As [`Sampler::start`], for each.
    fn start_all(&self, instances: &[Arc<Instance>], seeds: &[u64]) -> Result<Box<dyn ChainsTogether>>;
}

/// A [`SamplerTogether`] at work.
pub trait ChainsTogether: Send {
    /// As [`Chains::draw`], for each.
    fn draw_all(
        &mut self,
        controls: &[&Controls],
        incumbents: &mut [Incumbent],
        stop: &Stop,
    ) -> Result<Vec<Samples>>;
}

/// A sampler at work on one instance.
pub trait Chains: Send {
    /// Draws samples and offers the promising ones to `incumbent`; [`Samples::from_states`] does
    /// the bookkeeping. Long calls should end early once `stop` is due.
    ///
    /// # Errors
    /// If the sampler fails. What was offered to `incumbent` stays.
    fn draw(&mut self, controls: &Controls, incumbent: &mut Incumbent, stop: &Stop) -> Result<Samples>;

    /// Whether [`Self::draw`] reads the tilt of its controls, which only this crate can.
    #[doc(hidden)]
    fn takes_tilt(&self) -> bool {
        false
    }
}
