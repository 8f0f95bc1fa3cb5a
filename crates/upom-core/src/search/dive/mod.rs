//! Fix-and-propagate with nogood learning. A dive sets one variable after another, narrows the rest to what the rows
//! then allow, and learns a nogood from each dead end. It finds solutions where rows are so tight that no move keeps them.

mod completing;
mod learning;
mod nogoods;
mod order;
mod settings;
mod subsolver;
#[cfg(test)]
mod tests;

use learning::Conflict;
use nogoods::Nogoods;
use order::VariableOrder;
pub(crate) use subsolver::Diving;

use crate::instance::ReducedModel;
use crate::lp::Completion;
use crate::presolve::Column;
use crate::propagation::{ADDITIONS_WITHIN_DRIFT, Bound, Domain, Reason};
use crate::rng::Rng;
use crate::subsolver::{Point, Record, SearchSpace};

/// Bounds of wide integers can creep towards each other for ever. A dive starts again when it has
/// this many changes for each variable, beside this many in all.
const MOST_CHANGES: [usize; 2] = [16, 1 << 17];
/// The changes that one step follows, so that the clock is read now and then.
const CHANGES_A_STEP: usize = 1000;

/// How a dive chooses, and what it remembers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DiveSettings {
    /// The dead ends after which it starts again, times a term of Luby's sequence.
    pub patience: f64,
    /// The share of a variable's activity that fades at each dead end.
    pub fading: f64,
    /// The chance that a descent aims at the best state, and not at each variable's last value.
    pub loyalty: f64,
    /// The share of the variables that a descent aims at their cheaper end instead.
    pub greed: f64,
    /// A nogood of more bounds than this is shortened, at some cost to its strength.
    pub length: usize,
    /// The bounds that all nogoods may have.
    pub memory: usize,
}

impl DiveSettings {
    /// The same, with every choice aimed at the best state.
    pub fn faithful(self) -> Self {
        Self { loyalty: 1.0, greed: 0.0, ..self }
    }
}

pub(crate) struct Dive<'a> {
    /// The last state that was reached or shown to it.
    pub point: Point<'a>,
    pub settings: DiveSettings,
    pub space: SearchSpace,
    rng: Rng,
    domain: Domain,
    nogoods: Nogoods,
    order: VariableOrder,
    conflict: Conflict,
    /// What sets the variables that are no decisions, unless choices can.
    completion: Option<Completion<'a>>,
    /// What a solution must be under.
    cutoff: f64,
    /// For each variable its value at the multipliers, its last value, and that in the best state.
    cheap: Vec<f64>,
    last: Vec<f64>,
    aims: Vec<f64>,
    /// Without a solution, the best state is the longest trail with no dead end.
    longest: usize,
    is_loyal: bool,
    descents: usize,
    dead_ends_left: usize,
}

impl<'a> Dive<'a> {
    /// The hard rows must be linear. `multipliers` are the relaxation's, for each row of the reduced model.
    pub fn new(model: &'a ReducedModel<'a>, multipliers: &[f64], settings: DiveSettings, seed: u64) -> Self {
        let (mut domain, reduced_costs) = Domain::new(model, multipliers);
        let mut rng = Rng::new(seed);
        // Start times can be chosen one by one, but amounts that must balance cannot.
        let mut equations = model.presolved.rows.iter().filter(|row| row.is_equation());
        let has_balance = equations.any(|row| row.lhs.variables().any(|i| !model.columns[i].is_decision()));
        let completion = (model.has_continuous || (has_balance && model.suits_an_engine()))
            .then(|| Completion::new(model.presolved, Column::is_decision, None, seed));
        domain.cuts.are_exact &= completion.is_none();
        let mut cheap = model.origin();
        let mut activity: Vec<f64> = cheap.iter().map(|_| 1e-6 * rng.uniform()).collect();
        for (i, cost) in reduced_costs.into_iter().filter(|term| term.1 != 0.0) {
            cheap[i] = if cost > 0.0 { model.columns[i].lower } else { model.columns[i].upper };
            activity[i] += 1e-3 * cost.abs() / (cost.abs() + model.scale);
        }
        Self {
            point: Point::new(model, &model.all_rows, &model.origin()),
            settings,
            space: SearchSpace::Open,
            rng,
            nogoods: Nogoods::new(domain.trail.least.len()),
            domain,
            order: VariableOrder::new(activity),
            conflict: Conflict::default(),
            completion,
            cutoff: f64::INFINITY,
            last: cheap.clone(),
            aims: cheap.clone(),
            cheap,
            longest: 0,
            is_loyal: true,
            descents: 0,
            dead_ends_left: 0,
        }
    }

    /// Starts again, aiming at another sampler's state. If that is a solution, only better ones are sought.
    pub fn aim_at(&mut self, state: &Record) {
        self.start_again();
        self.last.clone_from(&state.x);
        self.aims.clone_from(&state.x);
        self.longest = 0;
        self.visit_last();
    }

    /// Seeks only solutions under `cutoff`. No choice may stand.
    pub fn set_cutoff(&mut self, cutoff: f64) {
        self.cutoff = self.cutoff.min(cutoff);
        self.domain.set_cutoff(cutoff);
    }

    /// Sets these variables before the others, the most certain first, until dead ends say otherwise.
    pub fn favour(&mut self, certainties: impl Iterator<Item = (usize, f64)>) {
        for (variable, certainty) in certainties {
            self.order.bump(variable, certainty);
            self.order.reopen(variable);
        }
    }

    /// Takes a step and gives the point, unless there is nothing left to find.
    pub fn advance(&mut self) -> Option<&Point<'a>> {
        (self.space == SearchSpace::Open).then(|| {
            self.step();
            &self.point
        })
    }

    /// Draws consequences, learns from a dead end, or makes one choice.
    fn step(&mut self) {
        let most = MOST_CHANGES[0] * self.last.len() + MOST_CHANGES[1];
        match self.follow() {
            Err(broken) => {
                self.meet_dead_end(|dive| dive.name_causes(broken, dive.domain.trail.changes.len()))
            }
            Ok(()) if self.domain.trail.changes.len() > most && !self.domain.trail.choices.is_empty() => {
                self.start_again()
            }
            Ok(()) if self.domain.followed < self.domain.trail.changes.len() => {}
            Ok(()) if self.dead_ends_left == 0 => self.start_again(),
            Ok(()) => self.choose(),
        }
        let parts = [&mut self.domain.sides.work, &mut self.nogoods.work, &mut self.order.work];
        self.point.work += 20 + parts.into_iter().map(std::mem::take).sum::<usize>();
    }

    fn follow(&mut self) -> Result<(), Reason> {
        while let Some(read) = self.domain.read_next() {
            read?;
        }
        for _ in 0..CHANGES_A_STEP {
            let Some(view) = self.domain.next_view() else { break };
            self.point.moves += 1;
            self.domain.follow_next()?;
            self.nogoods.follow(&mut self.domain.trail, view)?;
        }
        if self.domain.trail.choices.is_empty() && 2 * self.domain.followed >= self.domain.trail.changes.len()
        {
            self.domain.trail.changes.drain(..std::mem::take(&mut self.domain.followed));
        }
        Ok(())
    }

    fn meet_dead_end(&mut self, name_causes: impl FnOnce(&mut Self)) {
        let sound = self.domain.trail.choices.last().copied().unwrap_or(0);
        if sound > self.longest && self.point.record.broken > 0 {
            self.longest = sound;
            self.point.work += 2 * sound;
            for variable in self.domain.trail.changes[..sound].iter().map(|change| change.bound.view / 2) {
                self.aims[variable] = self.domain.trail.least[2 * variable];
            }
        }
        self.dead_ends_left = self.dead_ends_left.saturating_sub(1);
        if self.domain.trail.choices.is_empty() || !self.learn(name_causes) {
            self.check_drift();
            self.space =
                if self.domain.cuts.are_exact { SearchSpace::Exhausted } else { SearchSpace::Abandoned };
        }
    }

    /// Gives up on a proof if the cuts' running sums may have drifted past their margin.
    fn check_drift(&mut self) {
        self.domain.cuts.are_exact &= self.domain.sides.updates + self.last.len() < ADDITIONS_WITHIN_DRIFT;
    }

    fn choose(&mut self) {
        if self.domain.sides.updates > ADDITIONS_WITHIN_DRIFT / 8 && self.domain.cuts.are_exact {
            self.check_drift();
            self.domain.sides.sum_afresh(self.domain.first_cut, &self.domain.trail);
        }
        let (columns, completes) = (self.point.model.columns, self.completion.is_some());
        let Some(i) = self
            .order
            .next(|i| self.domain.trail.width(2 * i) > 0.0 && (!completes || columns[i].is_decision()))
        else {
            if completes {
                return self.complete();
            }
            self.last
                .iter_mut()
                .zip(self.domain.trail.least.iter().step_by(2))
                .for_each(|(last, &now)| *last = now);
            self.start_again();
            return self.visit_last();
        };
        let aims = if self.rng.chance(self.settings.greed) {
            &self.cheap
        } else if self.is_loyal {
            &self.aims
        } else {
            &self.last
        };
        let (lower, upper) = (self.domain.trail.least[2 * i], -self.domain.trail.least[2 * i + 1]);
        self.domain.trail.choose(match aims[i].min(upper) {
            value if value > lower => Bound { view: 2 * i, value },
            _ => Bound { view: 2 * i + 1, value: -lower },
        });
    }

    /// Moves the point to the last values. If the record is then a solution, it is what must be beaten.
    fn visit_last(&mut self) {
        for (i, &value) in self.last.iter().enumerate() {
            if value != self.point.x[i] {
                self.point.shift((i, value - self.point.x[i]));
            }
        }
        self.point.note();
        self.point.work += 4 * self.last.len();
        if self.point.record.broken == 0 {
            self.aims.clone_from(&self.point.record.x);
            self.set_cutoff(self.domain.cuts.bar_under(self.point.model.objective_at(&self.point.record.x)));
            if !self.domain.cuts.can_improve() {
                self.space = SearchSpace::Abandoned;
            }
        }
    }

    fn start_again(&mut self) {
        self.backtrack(0);
        if self.nogoods.size > self.settings.memory {
            self.nogoods.thin();
            self.longest = 0;
        }
        self.descents += 1;
        self.dead_ends_left = (self.settings.patience * luby(self.descents) as f64).ceil() as usize;
        self.is_loyal = self.rng.chance(self.settings.loyalty);
    }

    /// Takes back all but the first `depth` choices, and what followed from them.
    fn backtrack(&mut self, depth: usize) {
        self.domain.backtrack(depth, |trail, view, _| {
            let variable = view / 2;
            if trail.width(2 * variable) == 0.0 {
                self.last[variable] = trail.least[2 * variable];
            }
            self.order.reopen(variable);
            self.point.work += 6;
        });
    }
}

/// Term `index` of 1, 1, 2, 1, 1, 2, 4, ..., counted from 1.
fn luby(index: usize) -> usize {
    match (index + 1).next_power_of_two() {
        power if power == index + 1 => power / 2,
        power => luby(index + 1 - power / 2),
    }
}
