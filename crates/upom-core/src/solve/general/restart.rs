//! The one loop: a sampler moves, and the policy answers with new controls, until the work is done.

use std::sync::{Arc, OnceLock};

use super::kind::Kind;
use super::lookout::Lookout;
use super::relaxation::Relaxation;
use crate::instance::{Incumbent, Instance, Landscape, Units};
use crate::policy::{Annealing, Control, Features, LanesRule, Policy, Settings, Situation, Weighting};
use crate::presolve::Bits;
use crate::sampler::moves::{Chain, Dive, Gait, Point, Prospect, Record, Walk};
use crate::sampler::{Controls, LANES, NativeSampler};
use crate::solve::{Search, SolveOptions};
use crate::stop::Stop;

/// The clock is read once in this much work, which is about a tenth of a millisecond.
const WORK_BETWEEN_CLOCKS: usize = 1 << 17;

/// Where a restart begins.
pub(super) enum Start<'a> {
    /// An anneal, from the best state of an earlier one or else from a random state.
    Anneal(Option<Vec<f64>>),
    /// An anneal in the 16-lane kernels, from the last multipliers of an earlier one if there was one.
    Lanes(Option<Vec<f64>>),
    /// A new walk, from this state or else from the origin.
    Walk(Gait, Option<Vec<f64>>),
    Resume(Gait, Box<(Walk<'a>, Weighting)>),
    /// A dive, new or going on, and another sampler's state for it to aim at.
    Dive(Option<Box<Dive<'a>>>, Option<Record>),
}

pub(super) struct Restart<'a> {
    pub start: Start<'a>,
    pub situation: Situation,
    pub length: usize,
    pub seed: u64,
}

pub(super) struct Outcome {
    pub record: Record,
    pub work: usize,
    /// The part of that work which came after the record.
    pub idle: usize,
    pub moves: usize,
    pub prospect: Prospect,
}

/// How a restart ended, and what a later one of the same sampler can go on from.
pub(super) type Ending<'a> = (Outcome, Start<'a>);

/// What a sampler had done when a restart took it up.
#[derive(Clone, Copy, Default)]
struct Past {
    work: usize,
    moves: usize,
}

impl Past {
    fn of(point: &Point) -> Self {
        Self { work: point.work, moves: point.moves }
    }
}

impl Outcome {
    /// What `point` has done since `past`.
    fn of(point: &Point, past: Past) -> Self {
        Self {
            record: point.record.clone(),
            work: point.work - past.work,
            idle: point.work - point.saved_at.max(past.work),
            moves: point.moves - past.moves,
            prospect: Prospect::Open,
        }
    }
}

/// A sampler that makes one move at a time.
pub(super) trait Mover {
    /// Whether its point is where it searches, so that the rows broken there are the hard ones.
    const BREAKS_ROWS: bool = true;
}

impl Mover for Chain<'_> {}
impl Mover for Walk<'_> {}
impl Mover for Dive<'_> {
    const BREAKS_ROWS: bool = false;
}

/// What every restart of a solve shares.
pub(super) struct Arena<'a> {
    pub landscape: &'a Landscape<'a>,
    pub relaxation: &'a Relaxation,
    pub features: &'a Features,
    pub policy: &'a Policy,
    pub options: &'a SolveOptions,
    pub kinds: &'a [Kind],
    pub seed: u64,
    pub stop: &'a Stop,
    pub lookout: &'a Lookout<'a>,
    pub lanes: &'a OnceLock<(Bits, Arc<Instance>)>,
}

impl<'a> Arena<'a> {
    pub fn settings(&self, situation: Situation) -> Settings<'a> {
        self.policy.settings(self.features, situation)
    }

    pub fn run(&self, Restart { start, situation, length, seed }: Restart<'a>) -> Ending<'a> {
        let settings = &self.settings(situation);
        match start {
            Start::Anneal(from) => self.anneal(settings, from, length, seed),
            Start::Lanes(multipliers) => self.anneal_in_lanes(settings, multipliers, length, seed),
            Start::Walk(gait, from) => {
                let from = from.unwrap_or_else(|| self.landscape.origin());
                let walker = Weighting::start(
                    settings,
                    self.landscape,
                    (gait, &from, seed),
                    &self.relaxation.multipliers,
                );
                self.walk(settings, gait, Box::new(walker), Past::default(), length)
            }
            Start::Resume(gait, walker) => {
                let past = Past::of(&walker.0.point);
                self.walk(settings, gait, walker, past, length)
            }
            Start::Dive(dive, aim) => {
                let past = dive.as_ref().map_or_else(Past::default, |dive| Past::of(&dive.point));
                let new = || Dive::new(self.landscape, &self.relaxation.multipliers, settings.manner(), seed);
                self.dive(settings, dive.unwrap_or_else(|| Box::new(new())), aim, past, length)
            }
        }
    }

    /// Advances a sampler until it gives no point, its work reaches `end`, its best state is proved
    /// optimal, or the solve must stop.
    #[inline(always)]
    pub fn until<S: Mover>(
        &self,
        end: usize,
        sampler: &mut S,
        mut advance: impl for<'s> FnMut(&'s mut S) -> Option<&'s Point<'a>>,
    ) {
        let (mut next_clock, mut shown_at) = (0, None);
        while let Some(point @ Point { work, record, .. }) = advance(sampler) {
            if *work >= next_clock.min(end) {
                self.lookout.show_record(point, &mut shown_at);
                if S::BREAKS_ROWS && next_clock > 0 {
                    self.lookout.count_breaches(point);
                }
                if *work >= end
                    || self.stop.is_due()
                    || self.relaxation.proves_optimal(record, self.landscape)
                {
                    return;
                }
                next_clock = work + WORK_BETWEEN_CLOCKS;
            }
        }
    }

    fn anneal(&self, settings: &Settings, from: Option<Vec<f64>>, length: usize, seed: u64) -> Ending<'a> {
        let Relaxation { multipliers, reduced_costs, bound, .. } = self.relaxation;
        let mut chain = Chain::new(self.landscape, from.as_deref(), seed);
        let mut annealing =
            Annealing::start(settings, &mut chain, multipliers, bound.map(|_| &reduced_costs[..]));
        let skipped = if from.is_some() { settings.get(Control::ReheatFrom) } else { 0.0 };
        if from.is_some() {
            Annealing::start_cold(&mut chain);
        }
        let (first, share) = (chain.point.work, (1.0 - skipped) / length as f64);
        self.until(first + length, &mut chain, |chain| {
            let (before, agitation) = (chain.point.work, chain.sweep());
            let (progress, pace) = (
                skipped + share * (chain.point.work - first) as f64,
                share * (chain.point.work - before) as f64,
            );
            annealing.update(chain, agitation, progress.min(1.0), pace);
            Some(&chain.point)
        });
        (Outcome::of(&chain.point, Past::default()), Start::Anneal(Some(chain.point.record.x)))
    }

    fn walk(
        &self,
        settings: &Settings,
        gait: Gait,
        mut walker: Box<(Walk<'a>, Weighting)>,
        past: Past,
        length: usize,
    ) -> Ending<'a> {
        let (walk, weighting) = &mut *walker;
        weighting.tune(settings, gait, walk);
        self.until(past.work + length, walk, |walk| {
            walk.step(|walk| weighting.unstick(walk));
            Some(&walk.point)
        });
        (Outcome::of(&walk.point, past), Start::Resume(gait, walker))
    }

    fn dive(
        &self,
        settings: &Settings,
        mut dive: Box<Dive<'a>>,
        aim: Option<Record>,
        past: Past,
        length: usize,
    ) -> Ending<'a> {
        dive.manner = settings.manner();
        aim.iter().for_each(|aim| dive.aim_at(aim));
        self.until(past.work + length, &mut *dive, Dive::advance);
        let outcome = Outcome { prospect: dive.prospect, ..Outcome::of(&dive.point, past) };
        (outcome, Start::Dive(Some(dive), None))
    }

    fn anneal_in_lanes(
        &self,
        settings: &Settings,
        earlier: Option<Vec<f64>>,
        length: usize,
        seed: u64,
    ) -> Ending<'a> {
        let (bits, instance) = self.lanes.get_or_init(|| {
            let bits = Bits::new(self.landscape.reduced);
            let instance = Instance::new(bits.problem(&bits.objective, &bits.rows), Units::Natural);
            (bits, Arc::new(instance))
        });
        let relaxed = || {
            let prices: Vec<f64> = bits.rows.iter().map(|row| -self.relaxation.multipliers[row.0]).collect();
            self.relaxation.bound.map(|_| instance.multipliers_for(&prices))
        };
        let repair =
            if self.options.repair && instance.row_count() > 0 { settings.get(Control::Repair) } else { 0.0 };
        let (call_work, sweep_work) = instance.lanes_work();
        let sweeps = ((length as f64 / LanesRule::CALLS as f64 - call_work)
            / (sweep_work * (1.0 + 0.5 * repair)))
            .max(1.0)
            .floor();
        let mut rule =
            LanesRule::new(settings, instance, LanesRule::CALLS as f64 * sweeps, earlier, relaxed());
        let sampler =
            NativeSampler::searching(self.options.algorithm, LANES * sweeps as usize, self.options.repair);
        let mut search = Search::new(instance, self.policy, &sampler);
        (search.repair_sweeps, search.seed) =
            ((repair > 0.0).then_some((repair * sweeps) as usize * LANES), seed);
        let (mut incumbent, mut last) = (Incumbent::default(), None);
        // The built-in sampler fails only on a model too large for its chains, which then finds nothing.
        let observe = |controls: &Controls, incumbent: &Incumbent| {
            last = Some(controls.multipliers.clone());
            self.lookout.show.zip(incumbent.best()).inspect(|(show, best)| show(&bits.decode(best)));
        };
        let repairs = search.run_rule(&mut rule, &mut incumbent, self.stop, observe).unwrap_or(0);
        let x = incumbent.closest().map_or_else(|| self.landscape.origin(), |closest| bits.decode(closest));
        let outcome = Outcome::of(&Point::new(self.landscape, &self.landscape.all_rows, &x), Past::default());
        let work = LanesRule::CALLS as f64 * (call_work + sweeps * sweep_work);
        (Outcome { work: work as usize + repairs, idle: 0, moves: 0, ..outcome }, Start::Lanes(last))
    }
}
