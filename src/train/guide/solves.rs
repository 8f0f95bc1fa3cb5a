//! The solves that label a guide's models and judge it: each on one core, in waves, here or on an executor.

use std::borrow::Cow;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use upom_core::guide::TrainedGuide;
use upom_core::policy::{Emphasis, Method, Policy};
use upom_core::problem::Formulation;
use upom_core::solver::{Improvement, Score, SolveOptions, Stop, StoppedBy, solve_formulation};
use upom_core::{Error, Result};

use crate::train::executor::{Executor, Purpose, pack, send};

/// An executor has room for a wave twice as wide if one ends within this many times its longest solve.
const ROOMY: f64 = 1.5;
const WIDEST_WAVE: usize = 1024;
/// A solve's score counts its work in these.
pub(in crate::train) const MICROSECONDS: f64 = 1e6;

#[derive(Serialize, Deserialize)]
#[allow(clippy::large_enum_variant, reason = "there is one for each solve")]
pub(in crate::train) enum Search<'a> {
    Plain(Emphasis),
    Guided(Cow<'a, TrainedGuide>),
}

/// How to solve a model.
#[derive(Serialize, Deserialize)]
pub(in crate::train) struct Order<'a> {
    pub search: Search<'a>,
    pub start: Option<Vec<f64>>,
    pub seconds: f64,
    pub seed: u64,
}

#[derive(Serialize, Deserialize)]
pub(in crate::train) struct Solved {
    pub x: Option<Vec<f64>>,
    /// Whether no other solve could do better.
    pub is_proved: bool,
    /// The seconds and the objective, minimised, of each solution that beat all before it.
    pub milestones: Vec<[f64; 2]>,
    pub seconds: f64,
}

impl Order<'_> {
    pub fn run(&self, model: &Formulation, stop: &Stop) -> Result<Solved> {
        let began = Instant::now();
        let milestones = Arc::new(Mutex::new(Vec::new()));
        let (heard, sign) = (milestones.clone(), model.sense().sign());
        let mut options = SolveOptions::default();
        options.time_limit = Some(Duration::try_from_secs_f64(self.seconds).map_err(Error::invalid)?);
        options.seed = self.seed;
        options.start = self.start.as_ref().map(|x| x.iter().copied().map(Some).collect());
        options.observer = Some(Arc::new(move |found: &Improvement| {
            heard
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .push([found.seconds, sign * found.objective]);
            ControlFlow::Continue(())
        }));
        let method: &dyn Method = match &self.search {
            Search::Plain(emphasis) => &Policy::general().with_emphasis(*emphasis),
            Search::Guided(guide) => &**guide,
        };
        let core = rayon::ThreadPoolBuilder::new().num_threads(1).build().map_err(Error::invalid)?;
        let solution = core.install(|| solve_formulation(model, method, &options, stop))?;
        let milestones = milestones.lock().unwrap_or_else(PoisonError::into_inner).clone();
        let is_proved = solution.stopped_by == StoppedBy::Proof;
        Ok(Solved { x: solution.x, is_proved, milestones, seconds: began.elapsed().as_secs_f64() })
    }
}

impl Solved {
    pub fn score(&self) -> Score {
        let mut score = Score::default();
        score.milestones =
            self.milestones.iter().map(|&[seconds, value]| [seconds * MICROSECONDS, value]).collect();
        score.spent = self.seconds * MICROSECONDS;
        score.broken = self.milestones.is_empty().into();
        [score.work, score.objective] = score.milestones.last().copied().unwrap_or([score.spent, 0.0]);
        score.solved_at = score.milestones.first().map(|first| first[0]);
        score
    }
}

/// Where solves run.
pub(in crate::train) struct Workers<'a> {
    executor: Option<&'a dyn Executor>,
    /// The solves that run side by side. An executor does not say, so there it grows until they queue.
    pub width: usize,
    stop: &'a Stop,
}

impl<'a> Workers<'a> {
    pub fn new(executor: Option<&'a dyn Executor>, stop: &'a Stop) -> Self {
        Self { executor, width: rayon::current_num_threads(), stop }
    }

    /// One that an executor left out is `None`.
    pub fn run(&mut self, solves: &[(&Formulation, Order)]) -> Result<Vec<Option<Solved>>> {
        let mut answers = Vec::new();
        while answers.len() < solves.len() {
            answers
                .extend(self.run_wave(&solves[answers.len()..solves.len().min(answers.len() + self.width)])?);
        }
        Ok(answers)
    }

    fn run_wave(&mut self, wave: &[(&Formulation, Order)]) -> Result<Vec<Option<Solved>>> {
        let stop = self.stop;
        let Some(executor) = self.executor else {
            return wave
                .par_iter()
                .with_max_len(1)
                .map(|(model, order)| order.run(model, stop).map(Some))
                .collect();
        };
        let jobs = wave
            .par_iter()
            .map(|(model, order)| pack(Purpose::Guide, model, order))
            .collect::<Result<_>>()?;
        let began = Instant::now();
        let answers: Vec<Option<Solved>> = send(executor, jobs, stop)?;
        let longest = answers.iter().flatten().map(|solved| solved.seconds).fold(0.0, f64::max);
        let rounds = began.elapsed().as_secs_f64() / longest;
        if wave.len() == self.width && rounds < ROOMY {
            self.width = (2 * self.width).min(WIDEST_WAVE);
        }
        Ok(answers)
    }
}
