//! Predict-and-search: the regions of a model that a trained guide is sure of, each twice as open as the last.
//!
//! A region fixes variables at their predicted values, the surest first, each with what it forces. Once there is a
//! solution, those on which that disagrees stay open too, as in RINS. So each region holds the best solution so far.

mod method;

use crate::guide::Prediction;
use crate::instance::ReducedModel;
use crate::presolve::{Restricted, Restriction};
use crate::search::neighbourhood::{FEWEST_DECISIONS, Fixer, Plan, is_fixable};
use crate::stop::Stop;
use crate::subsolver::{Point, Record};

/// Every region leaves open the variables that have this doubt or more.
const FIRST_DOUBT: f64 = 0.2;
/// A region gets a full search from this many times the geometric mean of two counts: those variables, and all guesses.
const FULL_WIDTH: f64 = 1.25;
/// A continuous variable's doubt counts this many times, since a small mean may well be a small value.
const CONTINUOUS_CAUTION: f64 = 4.0;
/// A region with more than this share of the guesses open is no easier than the whole model.
const WIDEST: f64 = 0.7;

pub(crate) struct TrustRegion<'a> {
    model: &'a ReducedModel<'a>,
    prediction: Prediction,
    /// The variables that may be fixed, the surest first, each with its value.
    guesses: Vec<(usize, f64)>,
    fixer: Fixer,
    /// How many of those the next region leaves open.
    open: usize,
    /// How many the first region does that is worth a full search.
    full: usize,
}

impl<'a> TrustRegion<'a> {
    /// Whether `model` is worth a prediction. One with no decisions is left to its LP.
    pub fn suits(model: &ReducedModel, stop: &Stop) -> bool {
        model.columns.iter().any(|column| column.is_decision())
            && model.variable_count() >= FEWEST_DECISIONS
            && !stop.forbids(model.size())
    }

    /// `None` if there is too little to fix.
    pub fn new(model: &'a ReducedModel<'a>, prediction: Prediction, stop: &Stop) -> Option<Self> {
        let guess = |i: usize| {
            let (value, doubt) = prediction.guess(i, model.columns[i].is_whole());
            if model.columns[i].is_decision() {
                return is_fixable(model, i).then_some((doubt, i, value));
            }
            // Only at a bound of its own does a continuous variable come back to one value.
            let doubt = CONTINUOUS_CAUTION * doubt;
            (doubt < FIRST_DOUBT && model.presolved.own_ranges[i].contains(&value))
                .then_some((doubt, i, value))
        };
        let mut guesses: Vec<_> = (0..model.variable_count()).filter_map(guess).collect();
        if guesses.len() < FEWEST_DECISIONS {
            return None;
        }
        guesses.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        let doubtful = guesses.iter().filter(|guess| guess.0 >= FIRST_DOUBT).count();
        let least = doubtful.clamp(FEWEST_DECISIONS / 2, guesses.len() / 2);
        let full = ((FULL_WIDTH * ((least * guesses.len()) as f64).sqrt()) as usize).min(guesses.len() / 2);
        let open = full.div_ceil(1 << (full / least).ilog2());
        let guesses = guesses.into_iter().map(|(_, i, value)| (i, value)).collect();
        Some(Self { model, prediction, guesses, fixer: Fixer::new(model, stop), open, full })
    }

    /// The best of the past solutions that solves this model too.
    pub fn past_solution(&self) -> Option<Record> {
        let point = Point::new(self.model, &self.model.all_rows, self.prediction.past_solution.as_ref()?);
        Some(point.record).filter(|record| record.broken == 0)
    }

    pub fn mean(&self, variable: usize) -> f64 {
        self.prediction.mean(variable)
    }

    /// The share of a full search that the next region is worth. A narrow one gives an early solution, but seldom the best.
    pub fn worth(&self) -> f64 {
        (self.open as f64 / self.full as f64).min(1.0).powi(2)
    }

    /// Whether it has given way to the whole model.
    pub fn is_whole(&self) -> bool {
        self.open as f64 > WIDEST * self.guesses.len() as f64
    }

    /// The next region, which holds the solution `x`. `None` if presolve finds it empty.
    pub fn next(&mut self, x: Option<&[f64]>, work: &mut usize, stop: &Stop) -> Option<Restricted> {
        let sure = self.guesses[..self.guesses.len() - self.open].iter();
        let (aims, amounts): (Vec<_>, Vec<_>) = sure
            .filter(|&&(i, value)| x.is_none_or(|x| x[i] == value))
            .partition(|guess| self.model.columns[guess.0].is_decision());
        let before = self.fixer.work();
        let mut fixed =
            self.fixer.fix(self.model, &Plan { aims, enough: usize::MAX, held: Vec::new(), work: 0 });
        for (i, value) in amounts {
            fixed[i] = self.fixer.hold(i, value).then_some(value);
        }
        self.open *= 2;
        *work += self.fixer.work() - before;
        self.model.presolved.restricted(Restriction { fixed: &fixed, excused: &[], unsplit: &[] }, work, stop)
    }
}
