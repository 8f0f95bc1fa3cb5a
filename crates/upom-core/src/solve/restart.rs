//! One pass of the schedule within a solve, at a shifted temperature and penalty.

use std::sync::Arc;

use super::bound::Bound;
use crate::{Controls, Error, Incumbent, Instance, Method, Rule, Sampler, Samples, Search, Stop, Units};

/// Logarithms of the factors by which a restart scales the schedule's beta and penalty.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Shift {
    pub beta: f64,
    pub penalty: f64,
}

/// What one restart found.
#[derive(Default)]
pub(super) struct Outcome {
    pub incumbent: Incumbent,
    pub bound: Option<Bound>,
    /// The multipliers of each sampler call.
    pub path: Vec<Vec<f64>>,
    pub failure: Option<Error>,
}

pub(super) struct Restart<'a> {
    pub instance: &'a Arc<Instance>,
    pub method: &'a dyn Method,
    pub shift: Shift,
    pub repair: Option<usize>,
    pub seed: u64,
}

impl Restart<'_> {
    pub fn run(&self, sampler: &dyn Sampler, stop: &Stop) -> Outcome {
        let search =
            Search { repair: self.repair, seed: self.seed, ..Search::new(self.instance, self, sampler) };
        let mut outcome = Outcome::default();
        let ended = search.run(&mut outcome.incumbent, stop, |controls, _| {
            outcome.bound =
                Bound::tighter(outcome.bound.take(), Bound::at(self.instance, &controls.multipliers));
            outcome.path.push(controls.multipliers.clone());
        });
        Outcome { failure: ended.err(), ..outcome }
    }
}

impl Method for Restart<'_> {
    fn units(&self) -> Units {
        self.method.units()
    }

    fn iterations(&self) -> usize {
        self.method.iterations()
    }

    fn rule<'a>(&'a self, instance: &'a Arc<Instance>) -> Box<dyn Rule + 'a> {
        Box::new(Shifted { rule: self.method.rule(instance), shift: self.shift })
    }
}

/// A rule whose controls are shifted on their way to the sampler.
struct Shifted<'a> {
    rule: Box<dyn Rule + 'a>,
    shift: Shift,
}

impl Shifted<'_> {
    fn apply(&self, controls: Controls) -> Controls {
        let (beta, penalty) =
            (controls.beta * self.shift.beta.exp(), controls.penalty * self.shift.penalty.exp());
        Controls { beta, penalty, ..controls }
    }
}

impl Rule for Shifted<'_> {
    fn start(&mut self) -> Controls {
        let controls = self.rule.start();
        self.apply(controls)
    }

    fn update(&mut self, iteration: usize, controls: Controls, samples: &Samples) -> Controls {
        let controls = self.rule.update(iteration, controls, samples);
        self.apply(controls)
    }
}
