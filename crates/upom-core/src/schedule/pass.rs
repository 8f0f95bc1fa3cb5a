//! The paper's loop: one pass of sampler calls, between which a rule, fixed or learned, sets the controls.

use std::sync::Arc;

use super::{Method, Rule};
use crate::error::{Error, Result};
use crate::instance::{Incumbent, Instance};
use crate::repair::Repair;
use crate::sampler::{Controls, Sampler, SamplerTogether, Samples};
use crate::seed::split_seed;
use crate::stop::Stop;

/// One pass of a method over one instance.
#[non_exhaustive]
pub struct Search<'a> {
    /// The instance, from [`Method::prepare`].
    pub instance: &'a Arc<Instance>,
    /// The method.
    pub method: &'a dyn Method,
    /// The sampler.
    pub sampler: &'a dyn Sampler,
    /// The number of sampler calls. Default: the method's own.
    pub iterations: usize,
    /// Repairs and improves samples after each call, with about half the work of this many sweeps.
    /// Default: `None`, for raw samples only.
    pub repair_sweeps: Option<usize>,
    /// The seed. Default: 0.
    pub seed: u64,
}

impl<'a> Search<'a> {
    /// A search with the default settings.
    pub fn new(instance: &'a Arc<Instance>, method: &'a dyn Method, sampler: &'a dyn Sampler) -> Self {
        Self { instance, method, sampler, iterations: method.iterations(), repair_sweeps: None, seed: 0 }
    }

    /// Samples and updates in turn, keeps the best in `incumbent`, and calls `observe` after each
    /// sampler call with the controls that it used.
    ///
    /// # Errors
    /// If the sampler fails or the rule cannot start. `incumbent` holds what was found until then.
    pub fn run(
        &self,
        incumbent: &mut Incumbent,
        stop: &Stop,
        observe: impl FnMut(&Controls, &Incumbent),
    ) -> Result<()> {
        self.run_rule(&mut *self.method.rule(self.instance), incumbent, stop, observe).map(drop)
    }

    /// The same under a given rule. Gives the work of the repairs.
    pub(crate) fn run_rule(
        &self,
        rule: &mut dyn Rule,
        incumbent: &mut Incumbent,
        stop: &Stop,
        observe: impl FnMut(&Controls, &Incumbent),
    ) -> Result<usize> {
        let mut chains = self.sampler.start(self.instance.clone(), self.sampler_seed())?;
        self.run_calls(rule, incumbent, stop, observe, |controls, call, incumbent| match &controls.tilt {
            Some(_) if !chains.takes_tilt() => controls.draw_anew(
                (self.sampler, split_seed(self.sampler_seed(), call as u64)),
                self.instance,
                incumbent,
                stop,
            ),
            _ => chains.draw(controls, incumbent, stop),
        })
    }

    /// The same, with the samples of each call from `draw`, which also gets the call's number.
    pub(crate) fn run_calls(
        &self,
        rule: &mut dyn Rule,
        incumbent: &mut Incumbent,
        stop: &Stop,
        mut observe: impl FnMut(&Controls, &Incumbent),
        mut draw: impl FnMut(&mut Controls, usize, &mut Incumbent) -> Result<Samples>,
    ) -> Result<usize> {
        let mut pass = Pass::new(self, rule)?;
        while !pass.is_over {
            let samples = draw(&mut pass.controls, pass.iteration, incumbent)?;
            pass.take(&samples, incumbent, stop, &mut observe)?;
        }
        Ok(pass.repair.map_or(0, |repair| repair.work))
    }

    /// As [`Self::run`] for searches of one length, whose sampler takes all their instances at once.
    /// `observe` also gets the place of the search.
    pub fn run_together(
        searches: &[Self],
        sampler: &dyn SamplerTogether,
        stop: &Stop,
        mut observe: impl FnMut(usize, &Controls, &Incumbent),
    ) -> Result<()> {
        let mut rules: Vec<_> = searches.iter().map(|search| search.method.rule(search.instance)).collect();
        let passes = searches.iter().zip(&mut rules).map(|(search, rule)| Pass::new(search, &mut **rule));
        let mut passes: Vec<Pass> = passes.collect::<Result<_>>()?;
        let mut incumbents = vec![Incumbent::default(); searches.len()];
        if passes.iter().any(|pass| pass.controls.tilt.is_some()) {
            return searches.iter().zip(&mut incumbents).enumerate().try_for_each(
                |(at, (search, incumbent))| {
                    search.run(incumbent, stop, |controls, incumbent| observe(at, controls, incumbent))
                },
            );
        }
        let (instances, seeds): (Vec<_>, Vec<_>) =
            searches.iter().map(|search| (search.instance.clone(), search.sampler_seed())).unzip();
        let mut chains = sampler.start_all(&instances, &seeds)?;
        while passes.last().is_some_and(|pass| !pass.is_over) {
            let controls: Vec<_> = passes.iter().map(|pass| &pass.controls).collect();
            let samples = chains.draw_all(&controls, &mut incumbents, stop)?;
            for (at, pass) in passes.iter_mut().enumerate() {
                pass.take(&samples[at], &mut incumbents[at], stop, |controls, best| {
                    observe(at, controls, best)
                })?;
            }
        }
        Ok(())
    }

    fn sampler_seed(&self) -> u64 {
        split_seed(self.seed, 0)
    }
}

/// A search between two sampler calls.
struct Pass<'a> {
    search: &'a Search<'a>,
    rule: &'a mut dyn Rule,
    repair: Option<Repair<'a>>,
    /// Those of the next call, and its number.
    controls: Controls,
    iteration: usize,
    is_over: bool,
}

impl<'a> Pass<'a> {
    fn new(search: &'a Search<'a>, rule: &'a mut dyn Rule) -> Result<Self> {
        let repair = search
            .repair_sweeps
            .map(|sweeps| Repair::new(search.instance, sweeps, split_seed(search.seed, 1)));
        let controls = rule.start();
        if !controls.is_finite() {
            return Err(Error::invalid("the rule's first controls are not finite"));
        }
        Ok(Self { search, rule, repair, controls, iteration: 0, is_over: search.iterations == 0 })
    }

    /// Takes in a call's samples, and sets the controls of the next.
    fn take(
        &mut self,
        samples: &Samples,
        incumbent: &mut Incumbent,
        stop: &Stop,
        observe: impl FnOnce(&Controls, &Incumbent),
    ) -> Result<()> {
        samples.check(self.search.instance)?;
        if let Some(repair) = &mut self.repair {
            repair.run(samples.states(), &self.controls.multipliers, incumbent, stop);
        }
        observe(&self.controls, incumbent);
        self.is_over = self.iteration + 1 == self.search.iterations || stop.is_due();
        if !self.is_over {
            // A step that overflows is not taken, so that one wild setting does not end a comparison.
            let next = self.rule.update(self.iteration, self.controls.clone(), samples);
            if next.is_finite() {
                self.controls = next;
            }
            self.iteration += 1;
        }
        Ok(())
    }
}
