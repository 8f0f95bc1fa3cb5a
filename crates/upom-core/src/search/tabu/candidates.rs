//! Finds a walk's next move: in a broken row, or among the variables that would lower the objective.

use super::TabuSearch;
use crate::instance::Level;
use crate::subsolver::Change;

/// Scores this close are equal, and the variable that has rested longer wins.
const TIE: f64 = 1e-9;
/// Room for less than this share of a natural step of a continuous variable is only rounding.
const LEAST_STEP: f64 = 1e-6;

#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub change: Change,
    /// Smaller is better.
    pub score: f64,
}

impl Candidate {
    const NONE: Self = Self { change: (0, 0.0), score: f64::INFINITY };

    fn found(self) -> Option<Self> {
        (self.score < f64::INFINITY).then_some(self)
    }
}

impl TabuSearch<'_> {
    /// Keeps in `best` the best move that brings `row` nearer to holding.
    pub(super) fn mend(&mut self, row: usize, best: &mut Option<Candidate>) {
        let (matrix, level) = (self.point.matrix, self.point.levels[row]);
        let way = if level.activity > level.upper { -1.0 } else { 1.0 };
        let (span, (variables, values)) = (matrix.rows.span(row), matrix.rows.slices(row));
        let (first, mut scored, mut work) = (self.rng.below(span.len()), 0, 0);
        let (is_linear, mut held) = (matrix.is_linear(), best.unwrap_or(Candidate::NONE));
        'row: for stretch in [first..span.len(), 0..first] {
            for at in stretch {
                let i = variables[at] as usize;
                let slope = if is_linear {
                    values[at]
                } else {
                    self.point.slopes[matrix.entries[span.start + at] as usize]
                };
                let step = if self.is_bit[i] {
                    self.scores.flip_of(i)
                } else {
                    self.tightening_step(i, way * slope, &level, matrix.plays[row])
                };
                work += 1;
                if step == 0.0 || (self.is_bit[i] && way * slope * step <= 0.0) {
                    continue;
                }
                let (breach, cost) = self.score((i, step), &mut work);
                self.keep_better(
                    &mut held,
                    (i, step),
                    breach + self.objective_weight * (cost + step * self.pulls[i]),
                );
                scored += 1;
                if scored >= self.settings.candidates && held.score < f64::INFINITY {
                    break 'row;
                }
            }
        }
        self.point.work += 10 + work;
        *best = held.found();
    }

    /// The step that makes a row tight. A whole one comes nearest where it could overshoot the other side, and a
    /// continuous one leaves the row's `play` unused. `help` is by how much a step of 1 mends the row.
    #[inline]
    fn tightening_step(&self, i: usize, help: f64, level: &Level, play: f64) -> f64 {
        let (column, value) = (self.point.model.columns[i], self.point.x[i]);
        let tight = if help == 0.0 { 1.0 } else { level.excess() / help.abs() };
        let size = match column.is_whole() {
            true if level.upper - level.lower < help.abs() => tight.round().max(1.0),
            true => tight.ceil(),
            false => tight + if help == 0.0 { 0.0 } else { play / help.abs() },
        };
        (value + size.copysign(help)).clamp(column.lower, column.upper) - value
    }

    /// Keeps in `best` the best of some moves that lower the objective, by `rank` of their breach, cost and pull.
    pub(super) fn gain(&mut self, best: &mut Option<Candidate>, rank: impl Fn(f64, f64, f64) -> f64) {
        let (count, wanted) = (self.gainers.len(), self.settings.gainers);
        let (mut at, mut scored, mut work) = (self.rng.below(count), 0, 0);
        let (scattered, mut held) = (count > 4 * wanted, best.unwrap_or(Candidate::NONE));
        for _ in 0..count.min(4 * wanted) {
            at = if scattered {
                self.rng.below(count)
            } else if at == 0 {
                count - 1
            } else {
                at - 1
            };
            let i = self.gainers[at] as usize;
            let step = if self.is_bit[i] { self.scores.flip_of(i) } else { self.gainful_step(i) };
            let (breach, cost) = self.score((i, step), &mut work);
            if cost < 0.0 {
                self.keep_better(&mut held, (i, step), rank(breach, cost, step * self.pulls[i]));
                scored += 1;
                if scored >= wanted && held.score < f64::INFINITY {
                    break;
                }
            }
        }
        self.point.work += 10 + work * (1 + usize::from(scattered));
        *best = held.found();
    }

    /// A step down the objective: as far as its rows allow or, if they allow none, any way into them.
    fn gainful_step(&mut self, i: usize) -> f64 {
        let (point, column) = (&self.point, self.point.model.columns[i]);
        let way = match point.fields[i] {
            0.0 => [-1.0, 1.0][self.rng.below(2)],
            field => -field.signum(),
        };
        let mut room = if way > 0.0 { column.upper - point.x[i] } else { point.x[i] - column.lower };
        if point.model.squares[i] > 0.0 {
            let to_minimum = 0.5 * point.fields[i].abs() / point.model.squares[i];
            room = room.min(if column.is_whole() { to_minimum.round() } else { to_minimum });
        }
        let (mut free, mut natural) = (room, f64::INFINITY);
        point.for_each_effect((i, way), |k, effect| {
            let level = &point.levels[k];
            let left = if effect > 0.0 { level.upper - level.activity } else { level.activity - level.lower };
            let left = if column.is_whole() { left } else { left - point.matrix.plays[k] };
            (free, natural) =
                (free.min(left / effect.abs()), natural.min(point.matrix.units[k] / effect.abs()));
        });
        self.point.work += 20 + 6 * point.matrix.columns.span(i).len();
        let reach = natural.min(room);
        way * match column.is_whole() {
            true if free >= 1.0 => free.floor(),
            true => self.rng.stride(reach).min(room),
            false if free > LEAST_STEP * reach => free,
            false => (2.0 * self.rng.fraction() * natural).min(room),
        }
    }

    /// What a change does to the weighted breach, and to the objective.
    #[inline(always)]
    fn score(&self, change @ (i, step): Change, work: &mut usize) -> (f64, f64) {
        if self.is_bit[i] {
            let (breach, soft) = self.scores.of_flip(&self.point, i);
            *work += self.work_of_flip;
            return (breach, soft + step * self.point.fields[i]);
        }
        let (breach, soft) = self.scores.of_step(&self.point, change);
        *work += 10 + 2 * self.point.matrix.columns.span(i).len();
        (breach, soft + self.point.own_cost(change))
    }

    #[inline(always)]
    fn keep_better(&self, held: &mut Candidate, change: Change, score: f64) {
        let tie = TIE * score.abs();
        if score - tie <= held.score
            && self.is_allowed(change)
            && (score + tie < held.score || self.memory[change.0].moved < self.memory[held.change.0].moved)
        {
            *held = Candidate { change, score };
        }
    }
}
