//! What sets the controls of a sampler: multipliers, penalties and temperature.

pub use crate::schedule::{Baseline, MeanField, MeanFieldCall, Method, Rule, Update};
pub use crate::settings::{Emphasis, Network, Policy, Scale};
