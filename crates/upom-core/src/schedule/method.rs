//! What every update rule, fixed or learned, offers the solve loop.

use std::sync::Arc;

use crate::guide::TrainedGuide;
use crate::instance::{Instance, Units};
use crate::problem::Problem;
use crate::sampler::{Controls, Samples};
use crate::settings::Policy;

/// A way to set the sampler's controls, for any problem.
pub trait Method: Sync {
    /// The units in which the rule expects an instance.
    fn units(&self) -> Units;

    /// The instance that the method samples for `problem`.
    fn prepare(&self, problem: Arc<Problem>) -> Instance {
        Instance::new(problem, self.units())
    }

    /// The number of sampler calls in the method's schedule. A search may go on for longer.
    fn iterations(&self) -> usize;

    /// The rule for one search of `instance`.
    fn rule<'a>(&'a self, instance: &'a Arc<Instance>) -> Box<dyn Rule + 'a>;

    /// The general policy, if the method is one. A solve's portfolio then holds the subsolvers that it
    /// steers, in place of the method's schedule. Default: none.
    fn policy(&self) -> Option<&Policy> {
        None
    }

    /// The guide in whose regions a solve begins, if the method has one. Default: none.
    fn guide(&self) -> Option<&TrainedGuide> {
        None
    }
}

/// An update rule at work on one instance.
pub trait Rule {
    /// The controls of the first sampler call.
    fn start(&mut self) -> Controls;

    /// The controls that follow sampler call number `iteration`, counted from 0.
    fn update(&mut self, iteration: usize, controls: Controls, samples: &Samples) -> Controls;
}
