//! The other end of an [`Executor`](super::Executor).

use upom_core::solver::Stop;
use upom_core::{Error, Result};

use super::executor::{Purpose, purpose_of, unpack};
use super::{general, guide};

/// Does a job that an [`Executor`](super::Executor) was given, and gives its answer.
///
/// # Errors
/// If the job is damaged or comes from another build of upom, or `stop` cut it short.
pub fn run_job(job: &str, stop: &Stop) -> Result<String> {
    match purpose_of(job)? {
        Purpose::Policy => {
            let (model, order): (_, general::Order) = unpack(job)?;
            serde_json::to_string(&order.run(model, stop)?.ok_or(Error::Interrupted)?)
        }
        Purpose::Guide => {
            let (model, order): (_, guide::Order) = unpack(job)?;
            serde_json::to_string(&order.run(&model, stop)?)
        }
    }
    .map_err(Error::invalid)
}
