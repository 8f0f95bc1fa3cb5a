//! The ways in which the built-in chains move.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// How a [`NativeSampler`](super::NativeSampler) moves.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Algorithm {
    /// Metropolis-Hastings at fixed beta. A visit proposes its flip 15 times in 16: were it always
    /// to, bits with no field would flip in step and look correlated.
    #[default]
    Metropolis,
    /// Heat-bath (Gibbs) updates at fixed beta.
    HeatBath,
    /// Simulated annealing. Each sample ends an anneal from a random state, from beta / 10 to beta.
    Annealing,
    /// Simulated quantum annealing by path integral, with 16 Trotter slices at beta. Each sample is
    /// one slice at the end of an anneal in which the transverse field falls from 32 / beta to nothing.
    QuantumAnnealing,
}

impl std::str::FromStr for Algorithm {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let name = serde::de::value::StrDeserializer::<serde::de::value::Error>::new(name);
        Self::deserialize(name).map_err(Error::invalid)
    }
}
