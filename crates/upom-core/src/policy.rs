//! What sets the controls of a sampler: multipliers, penalties and temperature.

pub use crate::schedule::{Baseline, Method, Rule, Update};
#[doc(hidden)]
pub use crate::schedule::{MeanField, MeanFieldCall};
#[doc(hidden)]
pub use crate::settings::Scale;
pub use crate::settings::{Network, Policy};
