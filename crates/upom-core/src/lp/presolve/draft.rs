//! A linear program while presolve changes it, and the few changes that all reductions are made of.

use super::postsolve::{Postsolve, Status, Step};
use crate::instance::Sparse;
use crate::lp::Program;
use crate::lp::lists::Lists;

/// Two bounds this close are equal, in the scaled program's units.
pub(super) const TOLERANCE: f64 = 1e-9;
/// A term beyond this counts as infinite, since it would swamp the other terms of an activity.
const HUGE: f64 = 1e10;
/// A sum under this share of its terms has cancelled.
const CANCELLED: f64 = 1e-11;

/// The rows, or the columns.
pub(super) struct Lines {
    /// For each line, the crossing lines and the places of their values. A value that is 0 has been removed.
    entries: Lists<u32>,
    pub lengths: Vec<u32>,
    /// The sides of a row, or the bounds of a variable.
    pub ranges: Vec<[f64; 2]>,
    pub is_gone: Vec<bool>,
    /// Those that have changed since they were last looked at.
    waiting: Vec<u32>,
    is_waiting: Vec<bool>,
}

impl Lines {
    fn new(ranges: &[[f64; 2]], entries: impl Iterator<Item = (u32, u32, u32)> + Clone) -> Self {
        let mut lists = Lists::default();
        lists.fill(ranges.len(), entries);
        Self {
            lengths: (0..ranges.len()).map(|line| lists.len(line) as u32).collect(),
            entries: lists,
            ranges: ranges.to_vec(),
            is_gone: vec![false; ranges.len()],
            waiting: (0..ranges.len() as u32).collect(),
            is_waiting: vec![true; ranges.len()],
        }
    }

    pub fn live(&self) -> impl Iterator<Item = usize> {
        (0..self.is_gone.len()).filter(|&line| !self.is_gone[line])
    }

    pub fn note(&mut self, line: usize) {
        if !std::mem::replace(&mut self.is_waiting[line], true) {
            self.waiting.push(line as u32);
        }
    }

    /// Those that wait. Each must then be [taken up](Self::take_up).
    pub fn take_waiting(&mut self) -> Vec<u32> {
        std::mem::take(&mut self.waiting)
    }

    /// Says whether the line is still there.
    pub fn take_up(&mut self, line: usize) -> bool {
        self.is_waiting[line] = false;
        !self.is_gone[line]
    }

    fn line<'a>(&'a self, line: usize, values: &'a [f64]) -> impl Iterator<Item = (usize, f64)> + Clone {
        let entries = self.entries.get(line).iter();
        entries.map(|&(other, at)| (other as usize, values[at as usize])).filter(|entry| entry.1 != 0.0)
    }
}

/// The least or the greatest activity of a row: the sum of its finite terms, and the count of the others.
#[derive(Clone, Copy, Default)]
struct Activity {
    finite: f64,
    infinite: i32,
}

impl Activity {
    fn add(&mut self, term: f64, sign: i32) {
        if term.abs() < HUGE { self.finite += f64::from(sign) * term } else { self.infinite += sign }
    }
}

pub(super) struct Draft {
    pub rows: Lines,
    pub columns: Lines,
    values: Vec<f64>,
    pub costs: Vec<f64>,
    activities: Vec<[Activity; 2]>,
    pub postsolve: Postsolve,
    /// The count of the rows and columns that are gone.
    pub removed: usize,
    pub is_infeasible: bool,
    pub work: usize,
}

/// The least and the greatest of `value` times a number in `range`.
pub(super) fn times(value: f64, [lower, upper]: [f64; 2]) -> [f64; 2] {
    if value > 0.0 { [value * lower, value * upper] } else { [value * upper, value * lower] }
}

impl Draft {
    pub fn new(program: &Program) -> Self {
        let entries = program.rows.entries().zip(0..).map(|((k, j, _), at)| (k as u32, j as u32, at));
        let entries = entries.filter(|entry| program.rows.values()[entry.2 as usize] != 0.0);
        let mut draft = Self {
            rows: Lines::new(&program.sides, entries.clone()),
            columns: Lines::new(&program.bounds, entries.map(|(k, j, at)| (j, k, at))),
            values: program.rows.values().to_vec(),
            costs: program.costs.clone(),
            activities: vec![Default::default(); program.sides.len()],
            postsolve: Postsolve::new(program.costs.len(), program.sides.len()),
            removed: 0,
            is_infeasible: false,
            work: 12 * (program.rows.non_zeros() + program.sides.len() + program.costs.len()),
        };
        let terms = program.rows.entries().filter(|entry| entry.2 != 0.0);
        terms.for_each(|(k, j, value)| draft.count_term(k, j, value, 1));
        draft
    }

    pub fn row(&self, k: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        self.rows.line(k, &self.values)
    }

    pub fn column(&self, j: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        self.columns.line(j, &self.values)
    }

    /// Drops the removed entries of a row, so that it is read in the time of its length.
    pub fn tidy_row(&mut self, k: usize) {
        self.work += 5 + 2 * self.rows.entries.len(k);
        if self.rows.entries.len(k) > self.rows.lengths[k] as usize {
            self.rows.entries.retain(k, |at| self.values[at as usize] != 0.0);
        }
    }

    /// The number of a row among the variables, as postsolve counts them.
    pub fn slack(&self, k: usize) -> usize {
        self.costs.len() + k
    }

    /// The least and the greatest activity of row `k`, without a term that has this range.
    pub fn activity_without(&self, k: usize, term: [f64; 2]) -> [f64; 2] {
        [(0, f64::NEG_INFINITY), (1, f64::INFINITY)].map(|(end, open)| {
            let mut activity = self.activities[k][end];
            activity.add(term[end], -1);
            if activity.infinite > 0 { open } else { activity.finite }
        })
    }

    fn count_term(&mut self, k: usize, j: usize, value: f64, sign: i32) {
        let ends = times(value, self.columns.ranges[j]);
        (0..2).for_each(|end| self.activities[k][end].add(ends[end], sign));
    }

    /// Gives the entry at this place a new value.
    fn set_value(&mut self, (k, j): (usize, usize), at: u32, value: f64) {
        let before = std::mem::replace(&mut self.values[at as usize], value);
        for (value, sign) in [(before, -1), (value, 1)].into_iter().filter(|pair| pair.0 != 0.0) {
            self.count_term(k, j, value, sign);
            self.rows.lengths[k] = self.rows.lengths[k].wrapping_add_signed(sign);
            self.columns.lengths[j] = self.columns.lengths[j].wrapping_add_signed(sign);
            self.rows.note(k);
            self.columns.note(j);
        }
        self.work += 10;
    }

    /// The place of the entry in row `k` and column `j`, if there is one.
    pub fn find(&mut self, k: usize, j: usize) -> Option<u32> {
        let (row, column) = (self.rows.entries.get(k), self.columns.entries.get(j));
        let (line, other) = if row.len() < column.len() { (row, j) } else { (column, k) };
        self.work += 4 + line.len() / 2;
        let is_it = |entry: &&(u32, u32)| entry.0 == other as u32 && self.values[entry.1 as usize] != 0.0;
        line.iter().find(is_it).map(|entry| entry.1)
    }

    fn add_to_entry(&mut self, k: usize, j: usize, amount: f64) {
        let at = self.find(k, j).unwrap_or_else(|| {
            let at = self.values.len() as u32;
            self.values.push(0.0);
            self.rows.entries.push(k, j as u32, at);
            self.columns.entries.push(j, k as u32, at);
            at
        });
        self.set_value((k, j), at, sum_or_zero(self.values[at as usize], amount));
    }

    pub fn set_bounds(&mut self, j: usize, bounds: [f64; 2]) {
        for &(k, at) in self.columns.entries.get(j) {
            let value = self.values[at as usize];
            if value != 0.0 {
                let (before, after) = (times(value, self.columns.ranges[j]), times(value, bounds));
                for (end, activity) in self.activities[k as usize].iter_mut().enumerate() {
                    activity.add(before[end], -1);
                    activity.add(after[end], 1);
                }
                self.rows.note(k as usize);
            }
        }
        self.work += 8 * self.columns.entries.len(j);
        self.columns.ranges[j] = bounds;
        self.columns.note(j);
    }

    pub fn remove_row(&mut self, k: usize) {
        for place in 0..self.rows.entries.len(k) {
            let (j, at) = self.rows.entries.get(k)[place];
            self.set_value((k, j as usize), at, 0.0);
        }
        self.rows.is_gone[k] = true;
        self.removed += 1;
    }

    pub fn remove_column(&mut self, j: usize) {
        for place in 0..self.columns.entries.len(j) {
            let (k, at) = self.columns.entries.get(j)[place];
            self.set_value((k as usize, j), at, 0.0);
        }
        self.columns.is_gone[j] = true;
        self.removed += 1;
    }

    /// Removes a variable at the bound that `status` names.
    pub fn fix(&mut self, j: usize, status: Status) {
        let value = status.value_in(self.columns.ranges[j]);
        let column = self.postsolve.keep(self.columns.line(j, &self.values));
        self.postsolve.steps.push(Step::Fix { variable: j, status, cost: self.costs[j], column });
        self.postsolve.offset += self.costs[j] * value;
        for (k, coefficient) in self.columns.line(j, &self.values) {
            self.rows.ranges[k] = self.rows.ranges[k].map(|side| side - coefficient * value);
        }
        self.remove_column(j);
    }

    /// Takes `factor` times row `k`, which stands at `side`, from the objective.
    fn price_row(&mut self, k: usize, side: f64, factor: f64) {
        if factor != 0.0 {
            for (j, value) in self.rows.line(k, &self.values) {
                self.costs[j] = sum_or_zero(self.costs[j], -factor * value);
                self.columns.note(j);
            }
            self.postsolve.offset += factor * side;
            self.work += 3 * self.rows.entries.len(k);
        }
    }

    /// Removes row `k`, held at the side that `status` names, and variable `j`, which has the coefficient `pivot` there
    /// and needs no bounds.
    pub fn substitute(&mut self, k: usize, status: Status, (j, pivot): (usize, f64)) {
        let side = status.value_in(self.rows.ranges[k]);
        let others: Vec<_> = self.column(j).filter(|entry| entry.0 != k).collect();
        let terms: Vec<_> = self.row(k).filter(|entry| entry.0 != j).collect();
        let column = self.postsolve.keep(others.iter().copied());
        let cost = self.costs[j];
        self.postsolve.steps.push(Step::Substitute { row: k, status, variable: j, pivot, cost, column });
        self.price_row(k, side, cost / pivot);
        self.remove_row(k);
        self.remove_column(j);
        for (other, value) in others {
            let factor = value / pivot;
            self.rows.ranges[other] = self.rows.ranges[other].map(|own| own - factor * side);
            terms.iter().for_each(|&(i, term)| self.add_to_entry(other, i, -factor * term));
        }
    }

    /// The program that is left of the `whole`.
    pub fn finish(mut self, whole: &Program) -> (Program, Postsolve) {
        let variables: Vec<usize> = self.columns.live().collect();
        let rows: Vec<usize> = self.rows.live().collect();
        let mut numbers = vec![0; self.costs.len()];
        variables.iter().enumerate().for_each(|(number, &j)| numbers[j] = number);
        let numbers = &numbers;
        let row = |(number, &k)| self.row(k).map(move |(j, value)| (number, numbers[j], value));
        let program = Program {
            rows: Sparse::new(rows.len(), rows.iter().enumerate().flat_map(row)),
            sides: rows.iter().map(|&k| self.rows.ranges[k]).collect(),
            bounds: variables.iter().map(|&j| self.columns.ranges[j]).collect(),
            implied: variables.iter().map_while(|&j| whole.implied.get(j).copied()).collect(),
            costs: variables.iter().map(|&j| self.costs[j]).collect(),
            products: Vec::new(),
            is_whole: vec![false; variables.len()],
        };
        self.postsolve.kept =
            variables.into_iter().chain(rows.into_iter().map(|k| numbers.len() + k)).collect();
        (program, self.postsolve)
    }
}

fn sum_or_zero(a: f64, b: f64) -> f64 {
    if (a + b).abs() > CANCELLED * b.abs() { a + b } else { 0.0 }
}
