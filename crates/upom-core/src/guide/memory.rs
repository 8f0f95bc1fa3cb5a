//! What a guide keeps of past models: the names that recur, what is usual for each, and some solutions.

use serde::{Deserialize, Serialize};

use super::names::Names;
use super::profile::Profile;
use super::reading::{BUCKETS, Reading, SIGNALS};
use super::runs::Runs;
use crate::error::{Error, Result};
use crate::problem::Formulation;
use crate::settings::Emphasis;

/// It keeps as many solutions as have about this many values, but within this range.
const MOST_VALUES: usize = 2_000_000;
const SOLUTIONS: [usize; 2] = [8, 64];
/// A model is another kind's if it has under this part of the share of known names that the past ones had.
const LEAST_KNOWN: f64 = 0.25;
/// The weight of a past solution falls by a factor of e from the nearest model to the one at this place.
const NEIGHBOURS: usize = 4;

/// All of a [`TrainedGuide`](super::TrainedGuide) but its network.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Memory {
    /// The search that did best in their regions.
    pub emphasis: Emphasis,
    profile: Profile,
    /// The least share of a past model's variables that are among the names.
    known_share: f64,
    names: Names,
    /// The mean and the deviation of each signal, for each name.
    usual: [[Runs; 2]; SIGNALS],
    solutions: Vec<Recollection>,
}

/// One past model's solution, in the order of its memory's names.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Recollection {
    signature: Vec<f64>,
    values: Runs,
    /// 1 for each variable that presolve left. Any other's value was forced, and says nothing of the next model's.
    open: Runs,
}

/// A memory, in the variables of one reading.
pub(super) struct Recalled<'a> {
    memory: &'a Memory,
    /// The place of each variable's name.
    pub places: Vec<Option<usize>>,
    /// What a past value of 0 says of each variable. Most past values are that.
    at_zero: Vec<f64>,
    /// The nearest first, each with its weight.
    solutions: Vec<(&'a Recollection, f64)>,
}

impl Memory {
    /// A memory of these models, as yet with no solution.
    pub fn new(models: &[(&Formulation, &Reading)]) -> Self {
        let names = Names::recurring(models.iter().map(|pair| pair.0));
        let profile = Profile::of(models.iter().map(|pair| pair.0));
        let mut memory = Self {
            emphasis: Emphasis::default(),
            profile,
            known_share: 1.0,
            names,
            usual: Default::default(),
            solutions: Vec::new(),
        };

        let mut sums = vec![[[0.0; 3]; SIGNALS]; memory.names.len()];
        for (model, reading) in models {
            let places = memory.names.places(model);
            memory.known_share = memory.known_share.min(share_of_known(&places));
            for (source, signals) in reading.sources.iter().zip(&reading.signals) {
                let Some(place) = source.and_then(|source| places[source.variable]) else { continue };
                for ([count, sum, squares], signal) in sums[place].iter_mut().zip(signals) {
                    (*count, *sum, *squares) = (*count + 1.0, *sum + signal, *squares + signal * signal);
                }
            }
        }
        let rounded = |value: f64| (1e4 * value).round() / 1e4 + 0.0;
        memory.usual = std::array::from_fn(|signal| {
            [0, 1].map(|moment| {
                let of = |sums: &[[f64; 3]; SIGNALS]| {
                    let [count, sum, squares] = sums[signal];
                    let mean = sum / count;
                    (count > 0.0)
                        .then(|| rounded([mean, (squares / count - mean * mean).max(0.0).sqrt()][moment]))
                };
                Runs::new(&sums.iter().map(of).collect::<Vec<_>>())
            })
        });
        memory
    }

    /// The number of names that it knows, and of solutions that it holds.
    pub fn size(&self) -> [usize; 2] {
        [self.names.len(), self.solutions.len()]
    }

    /// The solution `x` of `model`, in the form in which this memory would hold it.
    pub fn recollection(&self, model: &Formulation, reading: &Reading, x: &[f64]) -> Recollection {
        let places = self.names.places(model);
        let mut values = vec![None; self.names.len()];
        let mut open = values.clone();
        places
            .iter()
            .zip(x)
            .for_each(|(place, &value)| place.iter().for_each(|&at| values[at] = Some(value)));
        let sources = reading.sources.iter().flatten();
        sources.filter_map(|source| places[source.variable]).for_each(|at| open[at] = Some(1.0));
        Recollection {
            signature: reading.signature.clone(),
            values: Runs::new(&values),
            open: Runs::new(&open),
        }
    }

    /// Holds the last of these `solutions`, as many as it has room for, in place of its own.
    pub fn remember<'a>(&mut self, solutions: impl DoubleEndedIterator<Item = &'a Recollection>) {
        let room = (MOST_VALUES / self.names.len().max(1)).clamp(SOLUTIONS[0], SOLUTIONS[1]);
        self.solutions = solutions.rev().take(room).cloned().collect();
    }

    /// Checks a memory that was read from a file.
    ///
    /// # Errors
    /// If one of its lists does not fit its names, or a name stands twice.
    pub fn validate(&self) -> Result<()> {
        let of_solutions = self.solutions.iter().flat_map(|own| [&own.values, &own.open]);
        let mut lists = self.usual.iter().flatten().chain(of_solutions);
        let is_sound = self.names.are_distinct()
            && lists.all(|list| list.len() == self.names.len())
            && self.solutions.iter().all(|own| own.signature.len() == BUCKETS);
        if is_sound {
            Ok(())
        } else {
            Err(Error::invalid("a list in the guide's memory has the wrong length"))
        }
    }

    /// How `model` is unlike the past ones, if it is.
    pub(super) fn difference(&self, model: &Formulation) -> Option<String> {
        if let Some(measure) = self.profile.first_difference(model) {
            return Some(format!("the model's {measure} is unlike that of the training models"));
        }
        (share_of_known(&self.names.places(model)) < LEAST_KNOWN * self.known_share)
            .then(|| "the variables' names are not those of the training models".to_owned())
    }

    /// What it holds for the variables of `reading`. An example for training is `blind` to the solutions of its own
    /// model, and to a few names that this seed picks, as the next model will be.
    pub(super) fn recall(&self, model: &Formulation, reading: &Reading, blind: Option<u64>) -> Recalled<'_> {
        let of_user = self.names.places(model);
        let is_hidden =
            |i: usize| blind.is_some_and(|seed| crate::seed::split_seed(seed, i as u64).is_multiple_of(32));
        let place = |i: usize| of_user[reading.sources[i]?.variable].filter(|_| !is_hidden(i));

        let distance = |own: &Recollection| {
            own.signature.iter().zip(&reading.signature).map(|(a, b)| (a - b) * (a - b)).sum::<f64>()
        };
        let mut solutions: Vec<_> = self.solutions.iter().map(|own| (own, distance(own))).collect();
        solutions.retain(|pair| blind.is_none() || pair.1 > 0.0);
        solutions.sort_by(|a, b| a.1.total_cmp(&b.1));
        let distance_at = |rank: usize| solutions.get(rank).or(solutions.last()).map_or(0.0, |pair| pair.1);
        let nearest = distance_at(0);
        let width = (distance_at(NEIGHBOURS) - nearest).max(f64::MIN_POSITIVE);
        solutions.iter_mut().for_each(|pair| pair.1 = ((nearest - pair.1) / width).exp().max(1e-9));
        let variables = 0..reading.columns.len();
        let at_zero = variables.clone().map(|i| reading.reduced(i, 0.0)).collect();
        Recalled { memory: self, places: variables.map(place).collect(), at_zero, solutions }
    }
}

fn share_of_known(places: &[Option<usize>]) -> f64 {
    places.iter().flatten().count() as f64 / places.len().max(1) as f64
}

impl Recalled<'_> {
    /// How each variable did in the past models that left it open.
    pub fn tallies(&self, reading: &Reading) -> Vec<Tally> {
        let mut tallies = vec![Tally::default(); self.places.len()];
        let (mut values, mut open) = (Vec::new(), Vec::new());
        for &(own, weight) in &self.solutions {
            own.values.expand(&mut values);
            own.open.expand(&mut open);
            for (i, tally) in tallies.iter_mut().enumerate() {
                let value = self.places[i].map_or(f64::NAN, |place| open[place] * values[place]);
                if let Some(value) = self.reduced(reading, i, value) {
                    tally.add(value, weight);
                }
            }
        }
        tallies
    }

    /// The mean and the deviation of a signal in the past models, for each variable.
    pub fn usual(&self, signal: usize) -> Vec<Option<[f64; 2]>> {
        let [means, deviations] = self.memory.usual[signal].each_ref().map(|list| {
            let mut numbers = Vec::new();
            list.expand(&mut numbers);
            numbers
        });
        self.places
            .iter()
            .map(|&place| {
                Some([means[place?], deviations[place?]]).filter(|pair| !(pair[0] + pair[1]).is_nan())
            })
            .collect()
    }

    /// Each solution as a state of `reading`, the nearest first. What it lacks is nearest zero.
    pub fn states(&self, reading: &Reading) -> impl Iterator<Item = Vec<f64>> {
        let mut values = Vec::new();
        self.solutions.iter().map(move |(own, _)| {
            own.values.expand(&mut values);
            let value = |(i, place): (usize, &Option<usize>)| {
                let known = place.and_then(|place| self.reduced(reading, i, values[place]));
                known.unwrap_or_else(|| 0f64.clamp(reading.columns[i].lower, reading.columns[i].upper))
            };
            self.places.iter().enumerate().map(value).collect()
        })
    }

    /// As [`Reading::reduced`], and `None` for a gap.
    #[inline]
    fn reduced(&self, reading: &Reading, variable: usize, value: f64) -> Option<f64> {
        match value {
            0.0 => Some(self.at_zero[variable]),
            _ if value.is_nan() => None,
            _ => Some(reading.reduced(variable, value)),
        }
    }
}

/// The values that a variable had in past solutions.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    pub count: f64,
    pub range: [f64; 2],
    /// That in the nearest model.
    pub nearest: f64,
    sum: f64,
    /// The sum by nearness, and that of the weights.
    weighted: [f64; 2],
}

impl Tally {
    fn add(&mut self, value: f64, weight: f64) {
        if self.count == 0.0 {
            (self.range, self.nearest) = ([value; 2], value);
        }
        self.count += 1.0;
        self.range = [self.range[0].min(value), self.range[1].max(value)];
        self.sum += value;
        self.weighted = [self.weighted[0] + weight * value, self.weighted[1] + weight];
    }

    /// The plain mean, and that by nearness.
    pub fn means(&self) -> [f64; 2] {
        [self.sum / self.count, self.weighted[0] / self.weighted[1]]
    }
}
