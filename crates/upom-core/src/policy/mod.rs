//! What sets the controls of a sampler: multipliers, penalties and temperature.

mod baseline;
mod general;
mod mean_field;
mod method;

pub use baseline::{Baseline, Update};
#[doc(hidden)]
pub use general::Scale;
pub(crate) use general::{
    Annealing, Features, LanesRule, Setting, Settings, Situation, Uses, Weighting, blend,
};
pub use general::{Network, Policy};
#[doc(hidden)]
pub use mean_field::{MeanField, MeanFieldCall};
pub use method::{Method, Rule};
