//! Shares a solve's work among the subsolvers, as the policy says, and keeps their workers between restarts.

use crate::instance::ReducedModel;
use crate::settings::{Setting, Settings};
use crate::solver::budget::{Remainder, WORK_A_SECOND};
use crate::subsolver::{Nesting, Outcome, SearchSpace, Standing, Subsolver, Worker};

/// A restart has at least the work of reading the model this often, or setting it up would be most of it.
pub(super) const LEAST_READINGS: usize = 30;
/// The share of its recent gains and work that a subsolver keeps at each restart.
const MEMORY: f64 = 0.3;
/// Idle workers keep what they have built while their number times the model's size is under this. The second number always do.
const KEPT_SIZE: usize = 2_500_000;
const FEWEST_KEPT: usize = 1;

/// One subsolver's account.
pub(super) struct Share<'a> {
    pub subsolver: &'a dyn Subsolver,
    claim: Option<Setting>,
    growth: Setting,
    /// The work of its restarts, those under way included.
    pub spent: f64,
    /// Work and seconds of those that have ended, which tell how much fits in the time that is left.
    timed: (f64, f64),
    /// Under a time limit, by how much work its restarts' seconds exceed what they counted. A claim is then one on time.
    surcharge: f64,
    pub progress: Progress,
    /// The workers whose restarts have ended. There are several when they ran side by side.
    pub idle: Vec<Line<'a>>,
    /// Whether it may have more to find.
    pub is_open: bool,
    /// Its restarts that are under way.
    pub running: usize,
}

/// A worker, and how its line of restarts stands.
pub(super) struct Line<'a> {
    pub worker: Box<dyn Worker + 'a>,
    /// The subsolver with which the line's states began.
    pub founder: usize,
    /// The line's best: its broken rows, and its objective.
    pub best: (usize, f64),
    pub has_stalled: bool,
    /// The restarts that had ended when its last did.
    pub ended_after: usize,
}

/// The subsolvers that began the best state's line, and that found it.
#[derive(Clone, Copy)]
pub(super) struct Credit {
    pub founder: usize,
    pub finder: usize,
}

/// How a subsolver has lately lowered the best objective: fading sums over its restarts.
#[derive(Clone, Copy, Default)]
pub(super) struct Progress {
    gain: f64,
    work: f64,
    /// The share of them that gained.
    hits: f64,
}

impl Progress {
    pub fn note(&mut self, gain: f64, work: f64) {
        self.gain = MEMORY * self.gain + gain;
        self.work = MEMORY * self.work + work;
        self.hits = MEMORY * self.hits + (1.0 - MEMORY) * f64::from(gain > 0.0);
    }

    fn pace(&self) -> f64 {
        self.gain / self.work.max(1.0)
    }
}

impl<'a> Share<'a> {
    pub fn new(subsolver: &'a dyn Subsolver) -> Self {
        let (claim, growth) = (Setting::claim_of(subsolver.name()), Setting::growth_of(subsolver.name()));
        Self {
            subsolver,
            claim,
            growth,
            spent: 0.0,
            timed: (0.0, 0.0),
            surcharge: 0.0,
            progress: Progress::default(),
            idle: Vec::new(),
            is_open: true,
            running: 0,
        }
    }

    /// Its work so far, or under a time limit the work that its time is worth.
    pub fn used(&self) -> f64 {
        (self.spent + self.surcharge).max(0.0)
    }

    /// The most work that fits in what is `left`.
    pub fn room(&self, left: Remainder) -> f64 {
        // An anneal that the clock cuts short loses its cold end, so it aims a little short of that.
        let speed = if self.timed.1 > 0.0 { 0.95 * self.timed.0 / self.timed.1 } else { 0.5 * WORK_A_SECOND };
        left.seconds.map_or(left.most, |seconds| left.most.min(speed * seconds))
    }

    /// The work of its next restart, if a first one has `first`.
    pub fn length(&self, settings: &Settings, first: f64, left: Remainder, model: &ReducedModel) -> f64 {
        let wanted = first.max(settings.get(self.growth) * self.spent);
        let room = self.room(left);
        let takes_all = left.is_last && 1.5 * wanted > room;
        if takes_all { room } else { wanted.min(room) }.max(left.least).max(model.size() as f64)
    }

    /// Books a restart that was given `length` work, and ran for `seconds`.
    pub fn settle(&mut self, length: f64, outcome: &Outcome, seconds: f64, is_timed: bool) {
        self.spent += outcome.work as f64 - length;
        self.surcharge += f64::from(is_timed) * (WORK_A_SECOND * seconds - outcome.work as f64);
        self.timed = (0.5 * self.timed.0 + outcome.work as f64, 0.5 * self.timed.1 + seconds);
        self.is_open &= outcome.space == SearchSpace::Open;
        self.running -= 1;
    }
}

/// The work of a subsolver's first restart.
pub(super) fn first_length(settings: &Settings, horizon: f64, model: &ReducedModel) -> f64 {
    (settings.get(Setting::FirstLength) * horizon)
        .max((LEAST_READINGS * model.size()) as f64 * model.work_of_access())
}

/// A subsolver that is ready, and has had less than its due.
pub(super) fn overdue<'s>(shares: &[Share], standing: impl Fn(&Share) -> Standing<'s>) -> Option<usize> {
    shares.iter().position(|share| {
        let (Share { subsolver, is_open, .. }, standing) = (share, &standing(share));
        *is_open && share.used() < subsolver.due_work(standing) && subsolver.is_ready(standing)
    })
}

/// A subsolver that is ready but has had no restart, once the dues of a search for a first solution may leave it none.
pub(super) fn passed_over<'s>(shares: &[Share], standing: impl Fn(&Share) -> Standing<'s>) -> Option<usize> {
    shares.iter().position(|share| {
        let standing = &standing(share);
        let is_pressed = standing.is_late() && standing.spent_in_need() > 0.0;
        is_pressed && share.is_open && share.spent == 0.0 && share.subsolver.is_ready(standing)
    })
}

/// Of the subsolvers that are ready, the one that has had the least of its claim. One that the policy does not know has a claim of 1.
pub(super) fn neediest(
    shares: &[Share],
    settings: &Settings,
    first: f64,
    (credit, is_solved, freshness): (Option<Credit>, bool, f64),
    nesting: Option<Nesting>,
    is_ready: impl Fn(&Share) -> bool,
) -> Option<usize> {
    let fastest = shares.iter().map(|share| share.progress.pace()).fold(f64::MIN_POSITIVE, f64::max);
    let need = |index: usize| {
        let Share { claim, spent, surcharge, subsolver, progress, .. } = shares[index];
        let (founder, finder) =
            credit.map_or((false, false), |credit| (credit.founder == index, credit.finder == index));
        let bonuses = [
            (Setting::Founder, founder && is_solved),
            (Setting::Finder, finder && is_solved),
            (Setting::Closest, finder && !is_solved),
        ];
        let earned: f64 =
            bonuses.into_iter().filter(|bonus| bonus.1).map(|bonus| settings.get(bonus.0)).product();
        let earned = earned * (1.0 + settings.get(Setting::Pace) * progress.hits * progress.pace() / fastest);
        let untried = (spent == 0.0 && nesting.is_none()).then_some(Setting::Untried);
        let own: f64 = claim.into_iter().chain(untried).map(|setting| settings.get(setting)).product();
        // The longer that no search comes nearer to a solution, the less the policy's preference counts.
        let own = if is_solved { own } else { own.powf(freshness.sqrt()) };
        let favour = nesting.filter(|_| subsolver.is_exact()).map_or(1.0, |nesting| nesting.exactness);
        (spent + surcharge + first)
            / (favour * own * earned.powf(freshness.powf(settings.get(Setting::Staleness))))
    };
    let ready = (0..shares.len()).filter(|&index| shares[index].is_open && is_ready(&shares[index]));
    ready.min_by(|&a, &b| need(a).total_cmp(&need(b)))
}

/// In a model of a large `size`, has the workers that have been idle longest give up their memory.
pub(super) fn shed_the_idle(shares: &mut [Share], size: usize) {
    let idle = shares.iter_mut().flat_map(|share| &mut share.idle);
    let mut lines: Vec<_> = idle.filter(|line| line.worker.can_shed()).collect();
    lines.sort_by_key(|line| std::cmp::Reverse(line.ended_after));
    lines.into_iter().skip(FEWEST_KEPT.max(KEPT_SIZE / size)).for_each(|line| line.worker.shed());
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

    use super::*;
    use crate::generate::Family;
    use crate::presolve::presolve;
    use crate::settings::{Features, Policy, Situation};
    use crate::stop::Stop;
    use crate::subsolver::Task;

    /// Notes whether its worker was asked to shed.
    #[derive(Default)]
    struct Idler(AtomicBool);

    impl Subsolver for Idler {
        fn name(&self) -> &str {
            "idler"
        }

        fn worker<'a>(&'a self, _: &'a ReducedModel<'a>) -> Box<dyn Worker + 'a> {
            Box::new(self)
        }
    }

    impl Worker for &Idler {
        fn run(&mut self, task: &Task) -> crate::Result<Outcome> {
            Ok(Outcome::nothing(task))
        }

        fn can_shed(&self) -> bool {
            true
        }

        fn shed(&mut self) {
            self.0.store(true, Relaxed);
        }
    }

    #[test]
    fn the_larger_the_model_the_fewer_idle_workers_keep_their_memory() {
        for (size, wanted) in
            [(1000, [false; 3]), (KEPT_SIZE / 2, [false, true, false]), (9 * KEPT_SIZE, [true, true, false])]
        {
            let idlers: [Idler; 3] = Default::default();
            let mut shares = idlers.each_ref().map(|idler| Share::new(idler));
            for ((share, idler), ended_after) in shares.iter_mut().zip(&idlers).zip([5, 2, 7]) {
                share.idle.push(Line {
                    worker: Box::new(idler),
                    founder: 0,
                    best: (0, 0.0),
                    has_stalled: false,
                    ended_after,
                });
            }
            shed_the_idle(&mut shares, size);
            assert_eq!(idlers.each_ref().map(|idler| idler.0.load(Relaxed)), wanted);
        }
    }

    #[test]
    fn the_subsolver_that_gains_fastest_goes_first_until_it_stops_gaining() {
        let presolved = presolve(&Family::Covering.formulation(300, 0).unwrap(), &Stop::default()).unwrap();
        let (policy, features) = (Policy::default(), Features::new(&ReducedModel::new(&presolved)));
        let settings = policy.settings(&features, Situation { solved: true, left: 0.5, horizon: 1e6 });
        let idler = Idler::default();
        let mut shares = [1.0, 2.0, 3.0].map(|spent| Share { spent, ..Share::new(&idler) });
        let next = |shares: &[Share]| neediest(shares, &settings, 1.0, (None, true, 1.0), None, |_| true);
        assert_eq!(next(&shares), Some(0));
        shares[1].progress.note(1.0, 1.0);
        shares[2].progress.note(100.0, 1.0);
        assert_eq!(next(&shares), Some(2));
        (0..8).for_each(|_| shares[1..].iter_mut().for_each(|share| share.progress.note(0.0, 1.0)));
        assert_eq!(next(&shares), Some(0));
    }
}
