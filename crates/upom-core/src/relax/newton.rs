//! Settles the multipliers by Newton's method: damped, projected, and with a line search.

use super::dual::{Dual, Point};
use super::system::{Request, System};
use crate::error::Result;
use crate::stop::Stop;

/// The damping is this factor times the residual. It is added to the variances, so it holds back the
/// fields and not the multipliers, which along a path must move far for the fields to move a little.
const FIRST_DAMPING: f64 = 0.1;
/// The share of it that is added to each row, for the sake of redundant ones.
const ROW_DAMPING: f64 = 1e-4;
const DAMPING_RANGE: [f64; 2] = [1e-12, 1e6];
/// Its factors after a timid step, and after any other over that one's length. Where the dual is piecewise quadratic,
/// a step says less about the next.
const ADAPTATION: [f64; 2] = [0.25, 1.5];
const PIECEWISE_ADAPTATION: [f64; 2] = [0.5, 1.0];
/// A step must gain this share of what its slope promises.
const SUFFICIENT_GAIN: f64 = 1e-4;
const BACKTRACKING: f64 = 0.3;
const MOST_BACKTRACKS: usize = 30;
/// The most times that a step is solved again for the rows that it takes to 0.
const MOST_REVISIONS: usize = 3;
/// A step that takes rows to 0 gets this many trials. Then they are taken there one by one, up to so many
/// times. That needs precise solves, and so a factor.
const BOLD_BACKTRACKS: usize = 4;
const MOST_TURNS: usize = 32;
const TURN_PRECISION: f64 = 1e-8;
const MOST_ITERATIONS: usize = 300;
/// It looks for a proof that the rows cannot hold after every so many steps.
const STEPS_A_LOOK: usize = 8;
/// A step under this share of the largest multiplier is added to the fields. Computed afresh they would have the
/// multipliers' rounding, which a large variance turns into a broken row.
const FINE_STEP: f64 = 1e-3;

/// One run of Newton's method.
#[derive(Clone, Copy)]
pub(super) struct Stage {
    pub beta: f64,
    /// That of its first step.
    pub damping: f64,
    pub most_steps: usize,
}

impl Stage {
    /// One that may start anywhere.
    pub fn first(beta: f64, most_steps: usize) -> Self {
        Self { beta, damping: FIRST_DAMPING, most_steps }
    }
}

struct Newton<'a> {
    dual: Dual<'a>,
    beta: f64,
    system: System<'a>,
    damping: f64,
    adaptation: [f64; 2],
    floors: Vec<f64>,
    slopes: Vec<f64>,
    /// The rows that the step is solved for. The others' multipliers go to 0.
    is_free: Vec<bool>,
    /// The step in beta times the multipliers.
    direction: Vec<f64>,
    /// What the trial takes of it.
    taken: Vec<f64>,
    trial: Point,
}

impl Dual<'_> {
    /// Evaluates `point`, and improves it until its residual is within `tolerance`. Gives the number of steps.
    ///
    /// # Errors
    /// If the multipliers come to prove that the rows cannot hold.
    pub fn settle(
        &self,
        point: &mut Point,
        beta: f64,
        tolerance: f64,
        most_steps: usize,
        stop: &Stop,
    ) -> Result<usize> {
        self.settle_unless(point, Stage::first(beta, most_steps), tolerance, stop, |_, _| false)
    }

    /// The same, but it also ends before a step whose number and point make `is_enough` true.
    pub fn settle_unless(
        &self,
        point: &mut Point,
        Stage { beta, damping, most_steps }: Stage,
        tolerance: f64,
        stop: &Stop,
        mut is_enough: impl FnMut(usize, &Point) -> bool,
    ) -> Result<usize> {
        self.evaluate(point, beta);
        let rows = self.sides.len();
        let blocks = &self.relaxation.blocks;
        let is_piecewise = blocks.are_exact() && blocks.convex.coupled.is_none();
        let mut newton = Newton {
            dual: *self,
            beta,
            system: System::new(self.relaxation),
            damping,
            adaptation: if is_piecewise { PIECEWISE_ADAPTATION } else { ADAPTATION },
            floors: vec![0.0; self.costs.len()],
            slopes: vec![0.0; rows],
            is_free: vec![false; rows],
            direction: vec![0.0; rows],
            taken: vec![0.0; rows],
            trial: point.clone(),
        };
        for step in 0..most_steps {
            let residual = self.residual(point);
            if residual <= self.goal(point, tolerance) || stop.is_due() || is_enough(step, point) {
                return Ok(step);
            }
            if !newton.step(point, residual) {
                return self.refute(&point.multipliers, tolerance).map(|()| step);
            }
            if (step + 1) % STEPS_A_LOOK == 0 {
                self.refute(&point.multipliers, tolerance)?;
            }
        }
        Ok(most_steps)
    }
}

impl Newton<'_> {
    /// Moves `point` uphill, if it finds a way.
    fn step(&mut self, point: &mut Point, residual: f64) -> bool {
        self.open(point);
        self.set_floors(point, self.damping * residual);
        let precision = residual.sqrt().clamp(1e-4, 0.1);
        self.solve(point, residual, precision);
        let mut is_revised = false;
        for _ in 0..MOST_REVISIONS {
            if !self.release(point) {
                break;
            }
            self.solve(point, residual, precision);
            is_revised = true;
        }
        if is_revised && self.dual.relaxation.plan.is_some() {
            if self.search(point, residual, BOLD_BACKTRACKS) {
                return true;
            }
            self.walk(point, residual);
        }
        self.search(point, residual, MOST_BACKTRACKS) || {
            // Along the slopes there is always a way, short of rounding.
            self.adapt(10.0);
            self.direction.copy_from_slice(&self.slopes);
            self.search(point, residual, MOST_BACKTRACKS)
        }
    }

    /// Frees every row that is broken or has a multiplier, unless that presses on its limit.
    fn open(&mut self, point: &Point) {
        for k in 0..self.slopes.len() {
            self.slopes[k] = self.dual.slope(point, k);
            self.is_free[k] = self.slopes[k] != 0.0 || self.dual.is_held(k, point.multipliers[k]);
            self.direction[k] = 0.0;
        }
    }

    /// The active-set method on the dual's quadratic model: it goes to where the first multiplier is 0, takes that
    /// row out, and solves again. So it stays uphill even where more rows are tight than variables can move.
    fn walk(&mut self, point: &Point, residual: f64) {
        self.open(point);
        let beta = self.beta;
        let mut reached = self.direction.clone();
        for _ in 0..MOST_TURNS {
            self.solve(point, residual, TURN_PRECISION);
            let turn = |k: usize| {
                let multiplier = point.multipliers[k];
                let wall =
                    self.wall(point, k, multiplier + self.direction[k] / beta).filter(|_| self.is_free[k]);
                wall.map_or((f64::INFINITY, 0.0), |wall| {
                    let way = beta * (wall - multiplier);
                    (((way - reached[k]) / (self.direction[k] - reached[k])).max(0.0), way)
                })
            };
            let turns: Vec<(f64, f64)> = (0..reached.len()).map(turn).collect();
            let length = turns.iter().map(|turn| turn.0).fold(f64::INFINITY, f64::min);
            if length >= 1.0 {
                return;
            }
            for (k, (share, way)) in turns.into_iter().enumerate() {
                reached[k] += length * (self.direction[k] - reached[k]);
                if share == length {
                    self.is_free[k] = false;
                    reached[k] = way;
                }
            }
            self.direction.copy_from_slice(&reached);
        }
    }

    fn solve(&mut self, point: &Point, residual: f64, precision: f64) {
        let request = Request {
            is_free: &self.is_free,
            damping: ROW_DAMPING * self.damping * residual,
            floors: &self.floors,
            precision,
            most_iterations: MOST_ITERATIONS,
            refinements: 0,
        };
        self.system.solve(point, None, &request, &self.slopes, &mut self.direction);
    }

    /// A variable may move its field by about as much as it has before its variance matters.
    fn set_floors(&mut self, point: &Point, strength: f64) {
        let blocks = &self.dual.relaxation.blocks;
        for &i in blocks.bits.iter().chain(&blocks.ranges) {
            let unit = self.dual.relaxation.units[i].min(self.dual.columns[i].width());
            self.floors[i] = strength * unit * unit / (1.0 + unit * point.fields[i].abs());
        }
        // A square on its bound has no variance until its field lets go, and then no more than its own.
        for &(i, compliance) in &blocks.convex.squares {
            let own = point.temperature * compliance;
            let unit = self.dual.relaxation.units[i].min(self.dual.columns[i].width());
            let floor =
                strength * unit / ((point.fields[i] - point.means[i] / own).abs() + f64::MIN_POSITIVE);
            self.floors[i] = floor.min(own - point.variances[i]);
        }
        for group in &blocks.groups {
            let top = group.top(&point.fields);
            group.members.iter().for_each(|&i| self.floors[i] = strength / (1.0 + top - point.fields[i]));
        }
    }

    /// Takes the rows whose multipliers would pass a wall out of the system. Whether there were any.
    fn release(&mut self, point: &Point) -> bool {
        let mut found = false;
        for (k, &multiplier) in point.multipliers.iter().enumerate() {
            if self.is_free[k]
                && let Some(wall) = self.wall(point, k, multiplier + self.direction[k] / self.beta)
            {
                (self.is_free[k], self.direction[k], found) = (false, self.beta * (wall - multiplier), true);
            }
        }
        found
    }

    /// Where a multiplier must stop on its way to `moved`: at 0, beyond which an inequality's slope is another, or at
    /// its limit.
    fn wall(&self, point: &Point, row: usize, moved: f64) -> Option<f64> {
        let side = if point.multipliers[row] == 0.0 { self.slopes[row] } else { point.multipliers[row] };
        if !self.dual.is_equation(row) && moved * side.signum() <= 1e-14 * point.multipliers[row].abs() {
            return Some(0.0);
        }
        let limit = self.dual.limit(row);
        (moved.abs() >= (1.0 - 1e-14) * limit).then_some(limit.copysign(moved))
    }

    fn search(&mut self, point: &mut Point, residual: f64, trials: usize) -> bool {
        let mut length = 1.0;
        for _ in 0..trials {
            let mut promised = 0.0;
            for (k, &multiplier) in point.multipliers.iter().enumerate() {
                let moved = multiplier + length * self.direction[k] / self.beta;
                let wall = self.wall(point, k, moved).filter(|_| self.direction[k] != 0.0);
                self.trial.multipliers[k] = wall.unwrap_or(moved);
                self.taken[k] =
                    wall.map_or(length * self.direction[k], |wall| self.beta * (wall - multiplier));
                promised += self.slopes[k] * self.taken[k] / self.beta;
            }
            if promised > 0.0 {
                self.evaluate_trial(point);
                let (gain, is_measurable) = (self.trial.value - point.value, promised > point.rounding);
                let is_better = match is_measurable {
                    true => gain >= SUFFICIENT_GAIN * promised,
                    false => gain >= -point.rounding && self.dual.residual(&self.trial) < residual,
                };
                if is_better && gain.is_finite() {
                    // A full step on a quadratic gains half of what it promises, and a timid one more.
                    let is_timid = length == 1.0 && (!is_measurable || gain > 0.4 * promised);
                    let [easing, stiffening] = self.adaptation;
                    self.adapt(if is_timid { easing } else { stiffening / length });
                    std::mem::swap(point, &mut self.trial);
                    return true;
                }
            }
            length *= BACKTRACKING;
        }
        false
    }

    fn evaluate_trial(&mut self, point: &Point) {
        let largest = |numbers: &[f64]| numbers.iter().fold(0.0, |largest, number| number.abs().max(largest));
        if largest(&self.taken) < FINE_STEP * self.beta * largest(&point.multipliers) {
            self.trial.fields.copy_from_slice(&point.fields);
            self.dual.relaxation.rows.add(&self.taken, &mut self.trial.fields);
        } else {
            self.dual.set_fields(&mut self.trial, self.beta);
        }
        self.dual.set_moments(&mut self.trial, self.beta);
    }

    fn adapt(&mut self, factor: f64) {
        self.damping = (self.damping * factor).clamp(DAMPING_RANGE[0], DAMPING_RANGE[1]);
    }
}
