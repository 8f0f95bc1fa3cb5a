//! A method's schedule of sampler calls, exactly as it was learned, in restarts that grow longer.

mod encoding;
mod priced;

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

pub(crate) use encoding::Encoding;

use crate::error::{Error, Result};
use crate::instance::{ReducedModel, Units};
use crate::presolve::Bits;
use crate::problem::Formulation;
use crate::sampler::{Algorithm, Controls, LANES, NativeSampler, Sampler, Samples};
use crate::schedule::{Method, Rule, Search};
use crate::subsolver::{Choice, Origin, Outcome, Subsolver, Task, Worker};

/// Sweeps of each chain in one sampler call: in the first round of restarts, the growth from round to round, and at most.
const FIRST_SWEEPS: f64 = 16.0;
const GROWTH: f64 = 1.5;
const MOST_SWEEPS: f64 = 4096.0;
/// The restarts in a round. One schedule can be too short for the multipliers to settle, so all but the
/// first take them over from the round before.
const ROUND: usize = 8;
/// The built-in sampler's chains, and their sweeps in one call, where rows are priced into the couplings.
const PRICED_CHAINS: usize = 64;
const PRICED_SWEEPS: usize = 64;

pub(crate) struct Schedule<'a> {
    method: &'a dyn Method,
    /// The caller's, if the built-in one is not to be used.
    sampler: Option<Arc<dyn Sampler>>,
    algorithm: Algorithm,
    repairs: bool,
    encoding: Encoding,
    /// How the latest restarts ended, by their numbers.
    endings: Mutex<BTreeMap<usize, Ending>>,
}

struct Ending {
    /// What its best state breaks the rows by, and its objective.
    rank: [f64; 2],
    multipliers: Vec<f64>,
}

impl<'a> Schedule<'a> {
    /// # Errors
    /// If a row is soft or quadratic, and the method samples more than `f0 - u.F`.
    pub fn new(
        formulation: &Formulation,
        model: &ReducedModel,
        method: &'a dyn Method,
        sampler: Option<Arc<dyn Sampler>>,
        algorithm: Algorithm,
        repairs: bool,
    ) -> Result<Self> {
        let bits = Bits::new(model.presolved);
        let bits = if method.units() == Units::Natural { bits } else { bits.in_stated_units() };
        let encoding = Encoding::new(bits, |problem| method.prepare(problem));
        let Encoding { bits, instance } = &encoding;
        if let Some(row) = bits.rows.iter().find(|row| !row.is_hard_and_linear()) {
            let controls = method.rule(instance).start();
            if controls.penalty > 0.0
                || controls.tilt.is_some()
                || instance.variable_count() != bits.owners.len()
            {
                let name =
                    &formulation.constraints()[row.origin(row.upper.is_finite().into()).constraint].name;
                let kind =
                    if row.cost.is_some() { "soft, or priced by a continuous variable" } else { "quadratic" };
                return Err(Error::Unsupported(format!(
                    "constraint '{name}' is {kind}, which this checkpoint cannot take here; use the general one with its own \
                     samplers, or a penalty-free schedule that has no mean fields, such as quadratic-free"
                )));
            }
        }
        Ok(Self { method, sampler, algorithm, repairs, encoding, endings: Mutex::default() })
    }

    fn endings(&self) -> MutexGuard<'_, BTreeMap<usize, Ending>> {
        self.endings.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The multipliers that restart `number` takes over: the mean last ones of the better half of the round
    /// before. Under priced rows they are those of the restart before, and a caller's sampler gets none.
    fn inherited(&self, number: usize) -> Option<Vec<f64>> {
        let earlier = match self.encoding.bits.is_plain() {
            false => number.checked_sub(1)?..number,
            true if self.sampler.is_some() || number.is_multiple_of(ROUND) => return None,
            true => (number / ROUND).checked_sub(1)? * ROUND..number / ROUND * ROUND,
        };
        let endings = self.endings();
        let mut better: Vec<&Ending> = endings.range(earlier).map(|pair| pair.1).collect();
        better.sort_by(|a, b| a.rank[0].total_cmp(&b.rank[0]).then(a.rank[1].total_cmp(&b.rank[1])));
        better.truncate(better.len().div_ceil(2));
        let mean = |row: usize| {
            better.iter().map(|ending| ending.multipliers[row]).sum::<f64>() / better.len() as f64
        };
        Some((0..better.first()?.multipliers.len()).map(mean).collect())
    }
}

impl Subsolver for Schedule<'_> {
    fn name(&self) -> &str {
        "schedule"
    }

    fn worker<'a>(&'a self, _: &'a ReducedModel<'a>) -> Box<dyn Worker + 'a> {
        Box::new(ScheduleWorker { schedule: self, seconds_a_sweep: None })
    }

    fn adopts(&self) -> bool {
        false
    }

    /// Its caller is told the path of its multipliers, even for a model that was enumerated.
    fn is_owed_a_restart(&self, _: bool) -> bool {
        true
    }

    fn is_parallel(&self) -> bool {
        self.sampler.is_none() && self.encoding.bits.is_plain()
    }
}

struct ScheduleWorker<'a> {
    schedule: &'a Schedule<'a>,
    /// What one more sweep in each call added to the time of its last restart.
    seconds_a_sweep: Option<f64>,
}

impl ScheduleWorker<'_> {
    /// The sweeps of each call. A restart that the clock cut short would lose its cold end, so the last ones shrink to fit.
    fn sweeps(&self, task: &Task) -> usize {
        let Schedule { method, sampler, encoding, .. } = self.schedule;
        let rounds = if sampler.is_some() { 0 } else { task.number / ROUND };
        // Until it is measured, a coefficient is taken to cost 2 ns, and the restart gets a tenth of the time.
        let guess = 2e-8 * (encoding.instance.coefficient_count() * method.iterations()) as f64;
        let seconds = self.seconds_a_sweep.map_or(guess, |seconds| seconds / 0.9);
        let affordable = task.stop().remaining().map_or(f64::INFINITY, |left| left.as_secs_f64() / seconds);
        (FIRST_SWEEPS * GROWTH.powf(rounds as f64)).min(affordable).clamp(1.0, MOST_SWEEPS) as usize
    }
}

impl Worker for ScheduleWorker<'_> {
    fn choose(&self, _: &mut Choice) -> Origin {
        Origin::Fresh
    }

    fn run(&mut self, task: &Task) -> Result<Outcome> {
        let &Schedule { method, ref sampler, algorithm, repairs, ref encoding, .. } = self.schedule;
        let (Encoding { bits, instance }, started) = (encoding, Instant::now());
        let sweeps = if bits.is_plain() { self.sweeps(task) } else { PRICED_SWEEPS };
        let native = match bits.is_plain() {
            true => NativeSampler::searching(algorithm, LANES * sweeps, repairs),
            false => NativeSampler {
                algorithm,
                chains: PRICED_CHAINS,
                sweeps: PRICED_CHAINS * sweeps,
                ..NativeSampler::default()
            },
        };
        let mut search = Search::new(instance, method, sampler.as_deref().unwrap_or(&native));
        search.repair_sweeps = (repairs && bits.is_plain()).then_some(LANES * sweeps);
        let mut rule =
            WarmStart { rule: method.rule(instance), multipliers: self.schedule.inherited(task.number) };
        let (outcome, path) = encoding.run(task, search, &mut rule);

        self.seconds_a_sweep = Some(started.elapsed().as_secs_f64() / sweeps as f64);
        if let Some((record, last)) = outcome.record.as_ref().zip(path.last()) {
            let rank = [if record.broken > 0 { record.excess } else { 0.0 }, record.objective];
            let mut endings = self.schedule.endings();
            endings.retain(|&number, _| number + 2 * ROUND > task.number);
            endings.insert(task.number, Ending { rank, multipliers: last.clone() });
        }
        let (call_work, sweep_work) = instance.lanes_work();
        let work = outcome.work + path.len() * (call_work + sweeps as f64 * sweep_work) as usize;
        let path: Vec<_> = path.iter().map(|step| bits.multipliers(&instance.shadow_prices(step))).collect();
        Ok(Outcome { work, guide: task.guide().at_best_of(task.model(), &path), path, ..outcome })
    }
}

/// A rule that starts from given multipliers, if there are any.
struct WarmStart<'a> {
    rule: Box<dyn Rule + 'a>,
    multipliers: Option<Vec<f64>>,
}

impl Rule for WarmStart<'_> {
    fn start(&mut self) -> Controls {
        let controls = self.rule.start();
        // Other multipliers would not suit the fields of a tilt.
        let earlier = self.multipliers.take().filter(|_| controls.tilt.is_none());
        Controls { multipliers: earlier.unwrap_or(controls.multipliers), ..controls }
    }

    fn update(&mut self, iteration: usize, controls: Controls, samples: &Samples) -> Controls {
        self.rule.update(iteration, controls, samples)
    }
}
