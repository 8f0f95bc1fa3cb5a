//! What sets the controls of a sampler: multipliers, penalties and temperature.

mod baseline;
mod general;
mod mean_field;
mod method;

pub use baseline::{Baseline, Update};
pub(crate) use general::{Annealing, Control, Features, LanesRule, Settings, Situation, Uses, Weighting};
pub use general::{Network, Policy, Scale};
pub use mean_field::{MeanField, MeanFieldCall};
pub use method::{Method, Rule};
