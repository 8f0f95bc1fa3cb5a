//! Labels the training models by short solves, each under the guide as it then stands.

use std::borrow::Cow;
use std::time::Instant;

use rayon::prelude::*;
use upom_core::guide::{Example, Memory, Network, Reading, Recollection, TrainedGuide};
use upom_core::policy::Emphasis;
use upom_core::problem::Formulation;
use upom_core::solver::Stop;
use upom_core::{Error, Result, split_seed};

use super::labels::Labels;
use super::race::Race;
use super::solves::{Order, Search, Solved, Workers};
use crate::evaluate::primal_gap;
use crate::train::general::scattered;

/// The visits that each model has, if the time allows. A visit is two solves, of which the first has this share of the time.
const VISITS: f64 = 3.5;
const TRANSFER_SHARE: f64 = 0.35;
/// A visit has from once to so many times the time of those that the guide is for.
const LONGEST_SOLVE: f64 = 10.0;
/// The share of all labelling that the first solves take, and of a generation's that its races do.
const OPENING_SHARE: f64 = 0.2;
const RACING_SHARE: f64 = 0.18;
/// A label's promise until it has improved, and what is left of that each time that it serves.
const FIRST_PROMISE: f64 = 0.01;
const FADING: f64 = 0.6;
/// That of the first labels, which owe nothing to each other.
const OPENING_PROMISE: f64 = 1.0;
/// A model that has had this many visits has had enough.
const MOST_VISITS: u32 = 12;

pub(super) struct Labelling<'a> {
    models: &'a [Formulation],
    readings: Vec<Reading>,
    labels: Labels<'a>,
    /// Each label as the memory holds it.
    recollections: Vec<Option<Recollection>>,
    pub guide: TrainedGuide,
    /// How much each label is worth as a donor: the share by which it last improved, less each time that it serves.
    promise: Vec<f64>,
    race: Race,
    /// The races so far.
    races: usize,
    workers: Workers<'a>,
    /// The seconds that the guide is for, and those that all labelling has.
    times: [f64; 2],
    seed: u64,
    stop: &'a Stop,
}

impl<'a> Labelling<'a> {
    pub fn new(
        models: &'a [Formulation],
        labels: Labels<'a>,
        workers: Workers<'a>,
        times: [f64; 2],
        seed: u64,
        stop: &'a Stop,
    ) -> Result<Self> {
        let read = |model| if stop.is_due() { Err(Error::Interrupted) } else { Reading::new(model, stop) };
        let readings: Vec<Reading> = models.par_iter().map(read).collect::<Result<_>>()?;
        let memory = Memory::new(&models.iter().zip(&readings).collect::<Vec<_>>());
        let guide = TrainedGuide::new(memory, Network::default());
        let recollections = vec![None; models.len()];
        let mut labelling = Self {
            models,
            readings,
            labels,
            recollections,
            guide,
            promise: vec![FIRST_PROMISE; models.len()],
            race: Race::default(),
            races: 0,
            workers,
            times,
            seed,
            stop,
        };
        labelling.remember(&Vec::from_iter(0..models.len()));
        Ok(labelling)
    }

    /// Makes the first labels, by long solves of the whole model under each emphasis. All later ones descend from
    /// those, so they must be good. A resumed run has its labels, and the `earlier` emphasis.
    ///
    /// # Errors
    /// If every model is proved to have no solution.
    pub fn open(&mut self, earlier: Option<Emphasis>) -> Result<()> {
        self.race = earlier.map(Race::led_by).unwrap_or_default();
        let [solve_time, labelling_time] = self.times;
        let time = OPENING_SHARE * labelling_time;
        let races = self.races_in(time, LONGEST_SOLVE * solve_time);
        let mut seconds = time / (races * Emphasis::ALL.len()).div_ceil(self.workers.width) as f64;
        seconds = seconds.min(2.0 * LONGEST_SOLVE * solve_time);
        while self.labels.is_empty() && !self.stop.is_due() {
            let places = self.neediest(races, u32::MAX);
            if places.is_empty() {
                return Err(Error::invalid(
                    "no training model has a best solution: each is infeasible or unbounded",
                ));
            }
            self.run_races(&places, seconds)?;
            for &at in &places {
                self.labels.all[at].visits += 1;
                self.promise[at] = OPENING_PROMISE;
            }
            seconds *= 2.0;
        }
        self.guide.memory.emphasis = self.race.leader();
        Ok(())
    }

    /// Visits the models that have had the fewest visits, until about `deadline`. Then races the emphases as the user's solves will meet them.
    pub fn improve(&mut self, deadline: Instant) -> Result<()> {
        let [solve_time, labelling_time] = self.times;
        let left = || deadline.saturating_duration_since(Instant::now()).as_secs_f64();
        let for_races = RACING_SHARE * left();
        let share = labelling_time * self.workers.width.min(self.models.len()) as f64
            / (VISITS * self.models.len() as f64);
        let wanted = share.min(LONGEST_SOLVE * solve_time).max(solve_time.min(labelling_time / VISITS));
        while let places @ [_, ..] = &self.neediest(self.workers.width, MOST_VISITS)[..]
            && let time = left() - for_races
            && time > 0.3 * wanted
            && !self.stop.is_due()
        {
            let seconds = time / (time / wanted).round().max(1.0);
            self.transfer(places, TRANSFER_SHARE * seconds)?;
            self.refine(places, (1.0 - TRANSFER_SHARE) * seconds)?;
            places.iter().for_each(|&at| self.labels.all[at].visits += 1);
        }
        let count = self.races_in(for_races, solve_time);
        let seconds =
            solve_time.min(for_races / (count * Emphasis::ALL.len()).div_ceil(self.workers.width) as f64);
        let places: Vec<usize> =
            (0..count).map(|turn| scattered(self.races + turn, self.models.len())).collect();
        self.run_races(&places, seconds)?;
        self.guide.memory.emphasis = self.race.leader();
        Ok(())
    }

    /// Solves each of these models afresh, under one other label alone. So a better pattern spreads from the few
    /// labels that have it, where the average of all would hide it, or join two patterns into a poor one.
    fn transfer(&mut self, places: &[usize], seconds: f64) -> Result<()> {
        let pairs: Vec<_> = places.iter().filter_map(|&at| Some((at, self.donor_for(at)?))).collect();
        let order = |&(at, donor): &(usize, usize)| {
            let guide = Cow::Owned(recalling(&self.guide, &self.recollections, |own| own == donor));
            let seed = !self.seed_of_visit(at);
            (&self.models[at], Order { search: Search::Guided(guide), start: None, seconds, seed })
        };
        let solved = self.workers.run(&pairs.iter().map(order).collect::<Vec<_>>())?;
        self.take(pairs.iter().map(|pair| pair.0).zip(solved))
    }

    /// Solves each of these models from its label, under the whole guide.
    fn refine(&mut self, places: &[usize], seconds: f64) -> Result<()> {
        let places: Vec<usize> =
            places.iter().copied().filter(|&at| !self.labels.all[at].is_proved).collect();
        let guide = &self.guide;
        let order = |&at: &usize| {
            let (search, start) = (Search::Guided(Cow::Borrowed(guide)), self.labels.all[at].x.clone());
            (&self.models[at], Order { search, start, seconds, seed: self.seed_of_visit(at) })
        };
        let wave: Vec<_> = places.iter().map(order).collect();
        let solved = self.workers.run(&wave)?;
        self.take(places.into_iter().zip(solved))
    }

    fn seed_of_visit(&self, place: usize) -> u64 {
        split_seed(split_seed(self.seed, place as u64), self.labels.all[place].visits.into())
    }

    /// The other label that has the most promise.
    fn donor_for(&mut self, place: usize) -> Option<usize> {
        let others = (0..self.models.len()).filter(|&at| at != place && self.recollections[at].is_some());
        let donor = others.max_by(|&a, &b| self.promise[a].total_cmp(&self.promise[b]))?;
        self.promise[donor] *= FADING;
        Some(donor)
    }

    /// The races that fit in `time`, if a solve has about so many `seconds`.
    fn races_in(&self, time: f64, seconds: f64) -> usize {
        let solves = (time / seconds) as usize * self.workers.width;
        (solves.max(self.workers.width) / Emphasis::ALL.len()).clamp(1, self.models.len())
    }

    /// At most `count` of the models that may have a better solution, and have had under so many `visits`.
    fn neediest(&self, count: usize, visits: u32) -> Vec<usize> {
        let all = &self.labels.all;
        let mut open: Vec<usize> =
            (0..all.len()).filter(|&at| !all[at].is_proved && all[at].visits < visits).collect();
        open.sort_by_key(|&at| (all[at].visits, all[at].x.is_some()));
        open.truncate(count);
        open
    }

    /// Solves each of these models under every emphasis: guided by the others' labels, if there are any.
    fn run_races(&mut self, places: &[usize], seconds: f64) -> Result<()> {
        let entries = || places.iter().flat_map(|&at| Emphasis::ALL.map(|emphasis| (at, emphasis)));
        let order = |(at, emphasis): (usize, Emphasis)| {
            let mut guide = recalling(&self.guide, &self.recollections, |own| own != at);
            guide.memory.emphasis = emphasis;
            let search = if self.labels.is_empty() {
                Search::Plain(emphasis)
            } else {
                Search::Guided(Cow::Owned(guide))
            };
            (
                &self.models[at],
                Order {
                    search,
                    start: None,
                    seconds,
                    seed: split_seed(!self.seed, (self.races + at) as u64),
                },
            )
        };
        let orders: Vec<_> = entries().map(order).collect();
        let solved = self.workers.run(&orders)?;
        solved.chunks(Emphasis::ALL.len()).for_each(|race| self.race.count(race));
        self.races += places.len();
        self.take(entries().map(|entry| entry.0).zip(solved))
    }

    /// Takes in the solves of the models at these places.
    fn take(&mut self, solves: impl Iterator<Item = (usize, Option<Solved>)>) -> Result<()> {
        let mut improved = Vec::new();
        for (at, solved) in solves {
            let Some(solved) = solved else { continue };
            let value = |labels: &Labels| labels.all[at].x.as_ref().map(|x| self.models[at].objective_at(x));
            let before = value(&self.labels);
            improved.extend(self.labels.offer(at, solved.x, solved.is_proved)?.then_some(at));
            if let Some((before, after)) = before.zip(value(&self.labels)) {
                self.promise[at] = self.promise[at].max(primal_gap(before, after).abs());
            }
        }
        self.remember(&improved);
        Ok(())
    }

    /// Brings the memory up to date with the labels at these `places`.
    fn remember(&mut self, places: &[usize]) {
        let memory = &mut self.guide.memory;
        for &at in places {
            let recollect = |x: &Vec<f64>| memory.recollection(&self.models[at], &self.readings[at], x);
            self.recollections[at] = self.labels.all[at].x.as_ref().map(recollect);
        }
        memory.remember(self.recollections.iter().flatten());
    }

    /// At most `count` of the labelled models, in an order that `seed` picks.
    pub fn examples(&self, count: usize, seed: u64) -> Vec<Example> {
        let labels = self.labels.all.iter().enumerate();
        let mut labelled: Vec<_> = labels.filter_map(|(at, label)| Some((at, label.x.as_ref()?))).collect();
        labelled.sort_by_key(|&(at, _)| split_seed(seed, at as u64));
        labelled.truncate(count);
        let (memory, models, readings) = (&self.guide.memory, self.models, &self.readings);
        let example = |(at, x): (usize, &Vec<f64>)| {
            Example::new(memory, &models[at], &readings[at], x, split_seed(!seed, at as u64))
        };
        labelled.into_par_iter().map(example).collect()
    }
}

/// `guide`, with only those of the `recollections` whose places are `wanted`.
fn recalling(
    guide: &TrainedGuide,
    recollections: &[Option<Recollection>],
    wanted: impl Fn(usize) -> bool,
) -> TrainedGuide {
    let mut guide = guide.clone();
    let kept = recollections.iter().enumerate().filter(|pair| wanted(pair.0));
    guide.memory.remember(kept.filter_map(|pair| pair.1.as_ref()));
    guide
}
