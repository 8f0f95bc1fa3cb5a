//! One pass of the schedule within a solve, perhaps from earlier multipliers.

use std::sync::Arc;

use super::bound::Bound;
use crate::error::Error;
use crate::instance::{Incumbent, Instance};
use crate::policy::{Method, Rule};
use crate::sampler::{Controls, Sampler, Samples};
use crate::solve::{Search, Show};
use crate::stop::Stop;

/// What one restart found.
#[derive(Default)]
pub(super) struct Outcome {
    pub incumbent: Incumbent,
    pub bound: Option<Bound>,
    /// The multipliers of each sampler call.
    pub path: Vec<Vec<f64>>,
    pub failure: Option<Error>,
}

/// The mean of the last multipliers over the better half of `outcomes`.
pub(super) fn settled_multipliers(mut outcomes: Vec<&Outcome>) -> Option<Vec<f64>> {
    let ranks = |outcome: &Outcome| outcome.incumbent.rank();
    outcomes.sort_by(|a, b| ranks(a).0.total_cmp(&ranks(b).0).then(ranks(a).1.total_cmp(&ranks(b).1)));
    let lasts: Vec<&Vec<f64>> =
        outcomes[..outcomes.len().div_ceil(2)].iter().filter_map(|outcome| outcome.path.last()).collect();
    let mean = |row: usize| lasts.iter().map(|last| last[row]).sum::<f64>() / lasts.len() as f64;
    Some((0..lasts.first()?.len()).map(mean).collect())
}

pub(super) struct Restart<'a> {
    pub instance: &'a Arc<Instance>,
    pub method: &'a dyn Method,
    /// Multipliers to start from, in place of the method's own.
    pub warm_start: Option<&'a [f64]>,
    pub repair_sweeps: Option<usize>,
    pub seed: u64,
    pub show: Show<'a, bool>,
}

impl Restart<'_> {
    pub fn run(&self, sampler: &dyn Sampler, stop: &Stop) -> Outcome {
        let mut search = Search::new(self.instance, self.method, sampler);
        (search.repair_sweeps, search.seed) = (self.repair_sweeps, self.seed);
        let mut rule = Warmed { rule: self.method.rule(self.instance), multipliers: self.warm_start };
        let (mut outcome, mut shown) = (Outcome::default(), None);
        let ended = search.run_rule(&mut rule, &mut outcome.incumbent, stop, |controls, incumbent| {
            if std::mem::replace(&mut shown, incumbent.objective()) != shown {
                self.show.zip(incumbent.best()).inspect(|(show, best)| show(best));
            }
            outcome.bound =
                Bound::tighter(outcome.bound.take(), Bound::at(self.instance, &controls.multipliers));
            outcome.path.push(controls.multipliers.clone());
        });
        Outcome { failure: ended.err(), ..outcome }
    }
}

/// A rule that starts from given multipliers, if there are any.
struct Warmed<'a> {
    rule: Box<dyn Rule + 'a>,
    multipliers: Option<&'a [f64]>,
}

impl Rule for Warmed<'_> {
    fn start(&mut self) -> Controls {
        let controls = self.rule.start();
        // Other multipliers would not suit the fields of a tilt.
        let earlier = self.multipliers.filter(|_| controls.tilt.is_none());
        Controls { multipliers: earlier.map_or(controls.multipliers, <[f64]>::to_vec), ..controls }
    }

    fn update(&mut self, iteration: usize, controls: Controls, samples: &Samples) -> Controls {
        self.rule.update(iteration, controls, samples)
    }
}
