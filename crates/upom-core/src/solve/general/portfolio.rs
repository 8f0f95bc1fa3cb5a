//! Shares a solve's work among the samplers, restart by restart, as the policy says.

use super::kind::Kind;
use super::restart::{Arena, Ending, Outcome, Restart, Start};
use crate::policy::{Control, Settings, Situation};
use crate::sampler::moves::{Dice, Prospect, Record};
use crate::seed::split_seed;

/// A restart has at least the work of reading the model this often, or setting it up would be most of it.
const LEAST_READINGS: usize = 30;

struct Arm<'a> {
    kind: Kind,
    /// The work of its restarts, those under way included.
    spent: f64,
    /// Work and seconds of those that have ended, which tell how much fits in the time that is left.
    timed: (f64, f64),
    /// What its ended restarts left to go on from. There are several when they ran side by side.
    lines: Vec<Line<'a>>,
    /// Whether it may have more to find.
    is_open: bool,
}

/// A line of restarts, each going on from the last.
struct Line<'a> {
    sequel: Start<'a>,
    standing: Standing,
    stalled: bool,
}

#[derive(Clone, Copy)]
struct Standing {
    /// The arm with which the line's states began.
    founder: usize,
    /// The line's best: its broken rows, and its objective.
    best: (usize, f64),
}

/// What a restart must bring back with its outcome.
pub(super) struct Ticket {
    arm: usize,
    length: f64,
    standing: Standing,
}

/// What is left of a solve's budget.
#[derive(Clone, Copy)]
pub(super) struct Allowance {
    pub share: f64,
    /// The least and the most work that a restart may have, and whether a part of that which is left over would be lost.
    pub least: f64,
    pub work: f64,
    pub is_last: bool,
    pub seconds: Option<f64>,
}

/// What a search has done: see the fields of [`Solution`](crate::Solution) with these names.
#[derive(Default)]
pub(super) struct Effort {
    pub restarts: usize,
    pub work: u64,
    pub moves: u64,
}

/// The best state of a search, and the work by which it was found.
pub(super) struct Found {
    pub best: Option<Record>,
    pub found_at: f64,
    /// The work by which it had any solution.
    pub solved_at: Option<f64>,
    /// The work and the objective of each restart's solution that beat all before it.
    pub milestones: Vec<[f64; 2]>,
    /// Whether no state of the reduced model beats it.
    pub proved: bool,
    pub effort: Effort,
}

pub(super) struct Portfolio<'a> {
    arena: &'a Arena<'a>,
    arms: Vec<Arm<'a>>,
    budget: f64,
    /// The caller's state, from which each sampler that can makes its first restart.
    given: Option<Record>,
    best: Option<Record>,
    found_at: f64,
    solved_at: Option<f64>,
    milestones: Vec<[f64; 2]>,
    /// The arms that founded and that found the best state.
    credit: Option<(usize, usize)>,
    pub restarts: usize,
    moves: usize,
    dice: Dice,
}

impl<'a> Portfolio<'a> {
    /// For a solve of about `budget` work, perhaps from a caller's state.
    pub fn new(arena: &'a Arena<'a>, budget: f64, given: Option<Record>) -> Self {
        let arm = |&kind| Arm { kind, spent: 0.0, timed: (0.0, 0.0), lines: Vec::new(), is_open: true };
        let arms = arena.kinds.iter().map(arm).collect();
        let dice = Dice::new(split_seed(arena.seed, u64::MAX));
        Self {
            arena,
            arms,
            budget,
            found_at: 0.0,
            solved_at: given.as_ref().filter(|given| given.broken == 0).map(|_| 0.0),
            best: given.clone(),
            given,
            milestones: Vec::new(),
            credit: None,
            restarts: 0,
            moves: 0,
            dice,
        }
    }

    pub fn into_found(self, proved: bool) -> Found {
        let effort = Effort { restarts: self.restarts, work: self.spent() as u64, moves: self.moves as u64 };
        let Self { best, found_at, solved_at, milestones, .. } = self;
        Found { best, found_at, solved_at, milestones, proved, effort }
    }

    pub fn spent(&self) -> f64 {
        self.arms.iter().map(|arm| arm.spent).sum()
    }

    pub fn is_open(&self) -> bool {
        self.arms.iter().any(|arm| arm.is_open)
    }

    pub fn plan(&mut self, allowance: Allowance) -> (Restart<'a>, Ticket) {
        let situation = Situation { solved: self.solved_at.is_some(), left: allowance.share };
        let settings = &self.arena.settings(situation);
        let least = (LEAST_READINGS * self.arena.landscape.size()) as f64;
        let first = (settings.get(Control::FirstLength) * self.budget).max(least);
        let index = self.neediest(settings, first);
        let (start, standing) = self.start(index, settings);
        let arm = &self.arms[index];
        let wanted = first.max(settings.get(arm.kind.controls().1) * arm.spent);
        // An anneal that the clock cuts short loses its cold end, so it aims a little short of that.
        let speed =
            if arm.timed.1 > 0.0 { 0.95 * arm.timed.0 / arm.timed.1 } else { 0.5 * super::WORK_A_SECOND };
        let room = allowance.seconds.map_or(allowance.work, |seconds| allowance.work.min(speed * seconds));
        let takes_all = allowance.is_last && 1.5 * wanted > room;
        let length = if takes_all { room } else { wanted.min(room) }
            .max(allowance.least)
            .max(least / LEAST_READINGS as f64);
        let planned = self.issue(index, (start, standing), situation, length);
        self.restarts += 1;
        planned
    }

    /// An anneal that is not counted, if there is no solution and none has run. A walk sees few states, and
    /// a dive no broken one, so they alone say little about how close a state can come.
    pub fn plan_last_resort(&mut self, length: f64) -> Option<(Restart<'a>, Ticket)> {
        let is_unused = |arm: &Arm| matches!(arm.kind, Kind::Anneal) && arm.spent == 0.0;
        let index = self.arms.iter().position(is_unused).filter(|_| self.solved_at.is_none())?;
        let situation = Situation { solved: false, left: 0.0 };
        let settings = self.arena.settings(situation);
        let start = self.start(index, &settings);
        Some(self.issue(index, start, situation, length))
    }

    fn issue(
        &mut self,
        index: usize,
        (start, standing): (Start<'a>, Standing),
        situation: Situation,
        length: f64,
    ) -> (Restart<'a>, Ticket) {
        self.arms[index].spent += length;
        let seed = split_seed(self.arena.seed, self.restarts as u64);
        (Restart { start, situation, length: length as usize, seed }, Ticket { arm: index, length, standing })
    }

    /// The arm that has had the least of its claim.
    fn neediest(&self, settings: &Settings, first: f64) -> usize {
        let need = |index: usize| {
            let Arm { kind, spent, .. } = self.arms[index];
            let (founder, finder) =
                self.credit.map_or((false, false), |credit| (credit.0 == index, credit.1 == index));
            let bonuses = [
                (Control::Founder, founder && self.solved_at.is_some()),
                (Control::Finder, finder && self.solved_at.is_some()),
                (Control::Closest, finder && self.solved_at.is_none()),
                (Control::Untried, spent == 0.0),
                (kind.controls().0, true),
            ];
            let earned = bonuses.into_iter().filter(|bonus| bonus.1).map(|bonus| settings.get(bonus.0));
            (spent + first) / earned.product::<f64>()
        };
        let open = (0..self.arms.len()).filter(|&index| self.arms[index].is_open);
        open.min_by(|&a, &b| need(a).total_cmp(&need(b))).unwrap_or(0)
    }

    fn start(&mut self, index: usize, settings: &Settings) -> (Start<'a>, Standing) {
        let (arm, dice) = (&mut self.arms[index], &mut self.dice);
        let anew = Standing { founder: index, best: (usize::MAX, 0.0) };
        let line = arm.lines.pop();
        let given = self.given.as_ref().filter(|_| arm.spent == 0.0);
        match (arm.kind, line) {
            (Kind::Anneal, Some(line)) if dice.chance(settings.get(Control::Reheat)) => (line.sequel, anew),
            (Kind::Anneal, _) => {
                (Start::Anneal(given.filter(|given| given.broken == 0).map(|given| given.x.clone())), anew)
            }
            (Kind::Lanes, line) => (line.map_or(Start::Lanes(None), |line| line.sequel), anew),
            (Kind::Dive, line) => {
                let adopts = dice.chance(settings.get(Control::DiveAdopt));
                let aim = self.best.clone().filter(|best| best.broken == 0 || adopts);
                let dive =
                    line.and_then(|line| if let Start::Dive(dive, _) = line.sequel { dive } else { None });
                let founder = self.credit.filter(|_| aim.is_some()).map_or(index, |credit| credit.0);
                (Start::Dive(dive, aim), Standing { founder, ..anew })
            }
            (Kind::Walk(gait), None) => (Start::Walk(gait, given.map(|given| given.x.clone())), anew),
            (Kind::Walk(gait), Some(line)) => {
                let [adopt, restart] = settings.chances_after_stall(gait);
                let founder = self.credit.map_or(index, |credit| credit.0);
                match &self.best {
                    Some(best) if line.stalled && dice.chance(adopt) => (
                        Start::Walk(gait, Some(best.x.clone())),
                        Standing { founder, best: (best.broken, best.objective) },
                    ),
                    _ if line.stalled && dice.chance(restart) => (Start::Walk(gait, None), anew),
                    _ => (line.sequel, line.standing),
                }
            }
        }
    }

    /// Takes in a restart that ran for `seconds`. Its state counts only if it is `sound`.
    pub fn absorb(
        &mut self,
        Ticket { arm: index, length, standing }: Ticket,
        (outcome, sequel): Ending<'a>,
        sound: bool,
        seconds: f64,
    ) {
        let Outcome { record, work, idle, moves, prospect } = outcome;
        self.moves += moves;
        let arm = &mut self.arms[index];
        arm.spent += work as f64 - length;
        arm.timed = (0.5 * arm.timed.0 + work as f64, 0.5 * arm.timed.1 + seconds);
        arm.is_open &= prospect == Prospect::Open;
        if !sound {
            return;
        }
        let stalled =
            record.broken >= standing.best.0 && (record.broken > 0 || record.objective >= standing.best.1);
        arm.lines.push(Line {
            sequel,
            standing: Standing { best: (record.broken, record.objective), ..standing },
            stalled,
        });
        if self.best.as_ref().is_none_or(|best| record.beats(best, self.arena.landscape)) {
            self.found_at = self.spent() - idle as f64;
            self.solved_at = self.solved_at.or((record.broken == 0).then_some(self.found_at));
            self.milestones.extend((record.broken == 0).then_some([self.found_at, record.objective]));
            // An anneal cannot go on from another's state, so it keeps the credit for a line that others polish.
            let keeps_credit = matches!(self.arms[standing.founder].kind, Kind::Anneal | Kind::Lanes);
            let founder = if keeps_credit { standing.founder } else { index };
            (self.best, self.credit) = (Some(record), Some((founder, index)));
        }
    }
}
