//! The settings of a solve.

use std::sync::Arc;
use std::time::Duration;

use super::log::Log;
use super::observer::Observer;
use crate::error::{Error, Result};
use crate::sampler::{Algorithm, Sampler};
use crate::subsolver::{Guide, Subsolver};

/// What a solve with no limit of its own runs: this many restarts, but for no longer than this.
const DEFAULT_RESTARTS: usize = 64;
const DEFAULT_TIME: Duration = Duration::from_secs(10);

/// Settings of [`solve`](crate::solver::solve).
#[derive(Clone)]
#[non_exhaustive]
pub struct SolveOptions {
    /// Stop after this long. Default: none.
    pub time_limit: Option<Duration>,
    /// Stop after this many restarts. Without a time limit the result then depends on the seed alone.
    /// Default: none. With neither limit it stops after 64 restarts or 10 seconds, or after
    /// one restart with a custom sampler. With a gap or a target it has the 10 seconds whole.
    pub restarts: Option<usize>,
    /// Stop once [`Solution::gap`](super::Solution::gap) is at most this fraction. Default: none.
    pub gap: Option<f64>,
    /// Stop once the objective is at most this far from the bound. Default: none.
    pub absolute_gap: Option<f64>,
    /// Stop at a solution whose objective is this or better. Default: none.
    pub target: Option<f64>,
    /// The seed. Default: 0.
    pub seed: u64,
    /// Repair samples and improve them by local search. Default: yes.
    pub repair: bool,
    /// Make the reductions that a search can do without, and enumerate what is left if it is tiny. Default: yes.
    pub presolve: bool,
    /// The built-in sampler's algorithm. Default: Metropolis.
    pub algorithm: Algorithm,
    /// A sampler to use instead. Restarts then run one by one on the calling thread, each with the
    /// schedule exactly as it was learned. Default: none.
    pub sampler: Option<Arc<dyn Sampler>>,
    /// A place for each variable, with its value if that is known; see [`Formulation::start`](crate::problem::Formulation::start).
    /// The general policy completes it and searches from there, feasible or not. Under any method,
    /// the answer is never worse than a feasible start. Default: none.
    pub start: Option<Vec<Option<f64>>>,
    /// A mean for each variable. The general policy rounds them, the most certain first, and searches from
    /// there. Where `start` has a value, that counts. Default: none.
    pub guide: Option<Guide>,
    /// Subsolvers of your own, which share the work with those of the method. Default: none.
    pub subsolvers: Vec<Arc<dyn Subsolver>>,
    /// Hears of each better solution, and can end the solve. Default: none.
    pub observer: Option<Arc<Observer>>,
    /// Is kept up to date with the best value and the bound. Default: none.
    pub log: Option<Log>,
    /// Without a solution, look for a [conflict](super::Solution::conflict) and the [least relaxation](super::Solution::relaxation),
    /// within the time limit. A search that still has no solution leaves the last twentieth of its time for that. Default: no.
    pub diagnose: bool,
}

impl Default for SolveOptions {
    fn default() -> Self {
        let algorithm = Algorithm::default();
        Self {
            time_limit: None,
            restarts: None,
            gap: None,
            absolute_gap: None,
            target: None,
            seed: 0,
            repair: true,
            presolve: true,
            algorithm,
            sampler: None,
            start: None,
            guide: None,
            subsolvers: Vec::new(),
            observer: None,
            log: None,
            diagnose: false,
        }
    }
}

impl SolveOptions {
    pub(super) fn has_goal(&self) -> bool {
        self.gap.or(self.absolute_gap).or(self.target).is_some()
    }

    /// The same search, which nobody watches and no goal ends.
    pub(super) fn unwatched(&self) -> Self {
        Self {
            gap: None,
            absolute_gap: None,
            target: None,
            observer: None,
            log: None,
            diagnose: false,
            ..self.clone()
        }
    }

    pub(super) fn with_default_limits(&self) -> Result<Self> {
        if let Some(gap) =
            self.gap.into_iter().chain(self.absolute_gap).find(|gap| !(0.0..f64::INFINITY).contains(gap))
        {
            return Err(Error::invalid(format!("a gap must be 0 or a positive finite number, not {gap}")));
        }
        if let Some(target) = self.target.filter(|target| !target.is_finite()) {
            return Err(Error::invalid(format!("a target must be a finite number, not {target}")));
        }
        Ok(match (self.time_limit, self.restarts, &self.sampler) {
            (_, Some(0), _) => return Err(Error::invalid("restarts must be at least 1")),
            (None, None, Some(_)) => Self { restarts: Some(1), ..self.clone() },
            (None, None, None) => Self {
                restarts: (!self.has_goal()).then_some(DEFAULT_RESTARTS),
                time_limit: Some(DEFAULT_TIME),
                ..self.clone()
            },
            _ => self.clone(),
        })
    }
}
