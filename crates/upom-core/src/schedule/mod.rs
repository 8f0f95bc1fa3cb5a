//! The paper's loop of sampler calls, in `pass`, and the rules that update the multipliers between them.

mod baseline;
mod mean_field;
mod method;
mod pass;

pub use baseline::{Baseline, Update};
pub use mean_field::{MeanField, MeanFieldCall};
pub use method::{Method, Rule};
pub use pass::Search;
