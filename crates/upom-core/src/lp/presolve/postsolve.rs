//! Takes a basis of the reduced program back to the whole one, with its duals.
//!
//! A row counts as a variable, its activity, and comes after the others. Its reduced cost is the row's dual.

use std::ops::Range;

/// Where a variable stands.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::lp) enum Status {
    Basic,
    Lower,
    Upper,
    /// At two equal bounds, of which its reduced cost says which one holds it.
    Fixed,
}

impl Status {
    /// That of a multiple of the variable.
    pub fn times(self, factor: f64) -> Self {
        match self {
            Self::Lower if factor < 0.0 => Self::Upper,
            Self::Upper if factor < 0.0 => Self::Lower,
            same => same,
        }
    }

    pub fn value_in(self, range: [f64; 2]) -> f64 {
        range[usize::from(self == Self::Upper)]
    }

    /// The bound that holds a variable with this reduced cost.
    fn under(self, reduced_cost: f64) -> Self {
        if self == Self::Fixed { Self::Lower.times(reduced_cost) } else { self }
    }
}

/// A range is one of [`Postsolve::entries`], and has a line as it was at the time.
pub(super) enum Step {
    Fix {
        variable: usize,
        status: Status,
        cost: f64,
        column: Range<usize>,
    },
    /// A row has fixed all its variables.
    Force {
        row: usize,
        status: Status,
        terms: Range<usize>,
    },
    /// A row was solved for a variable. The column is without the pivot.
    Substitute {
        row: usize,
        status: Status,
        variable: usize,
        pivot: f64,
        cost: f64,
        column: Range<usize>,
    },
    /// Of the two terms in an equation, one has taken its lower or its upper bound from the other.
    Transfer {
        row: usize,
        gone: (usize, f64),
        kept: (usize, f64),
        is_taken: [bool; 2],
    },
    /// A variable has become its equation's slack.
    Slack {
        row: usize,
        variable: usize,
        value: f64,
    },
}

pub(in crate::lp) struct Postsolve {
    variable_count: usize,
    row_count: usize,
    pub(super) steps: Vec<Step>,
    entries: Vec<(usize, f64)>,
    /// The whole program's number of each variable and row of the reduced one.
    pub kept: Vec<usize>,
    /// What the objective has shed.
    pub offset: f64,
}

impl Postsolve {
    pub(super) fn new(variable_count: usize, row_count: usize) -> Self {
        Self {
            variable_count,
            row_count,
            steps: Vec::new(),
            entries: Vec::new(),
            kept: Vec::new(),
            offset: 0.0,
        }
    }

    pub(super) fn keep(&mut self, line: impl Iterator<Item = (usize, f64)>) -> Range<usize> {
        let start = self.entries.len();
        self.entries.extend(line);
        start..self.entries.len()
    }

    /// The work of [`Self::restore`].
    pub fn work(&self) -> usize {
        2 * self.entries.len() + 10 * (self.variable_count + self.row_count)
    }

    /// The status and the reduced cost of each variable and row, from those of the `reduced` program.
    pub fn restore(&self, reduced: impl Iterator<Item = (Status, f64)>) -> Vec<(Status, f64)> {
        let mut all = vec![(Status::Basic, 0.0); self.variable_count + self.row_count];
        self.kept.iter().zip(reduced).for_each(|(&j, own)| all[j] = own);
        self.steps.iter().rev().for_each(|step| self.undo(step, &mut all));
        all
    }

    fn undo(&self, step: &Step, all: &mut [(Status, f64)]) {
        const BASIC: (Status, f64) = (Status::Basic, 0.0);
        let slack = |row: usize| self.variable_count + row;
        let paid = |column: &Range<usize>| -> f64 {
            self.entries[column.clone()].iter().map(|&(k, value)| value * all[slack(k)].1).sum()
        };
        match *step {
            Step::Fix { variable, status, cost, ref column } => all[variable] = (status, cost - paid(column)),
            Step::Substitute { row, status, variable, pivot, cost, ref column } => {
                all[slack(row)] = (status, (cost - paid(column)) / pivot);
                all[variable] = BASIC;
            }
            Step::Force { row, status, ref terms } => {
                // The row's dual is the least under which every variable wants the bound that it is at.
                let (terms, sign) = (&self.entries[terms.clone()], status.value_in([1.0, -1.0]));
                let needs = terms.iter().map(|&(j, value)| (j, sign * all[j].1 / value));
                if let Some((basic, need)) =
                    needs.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|most| most.1 > 0.0)
                {
                    terms.iter().for_each(|&(j, value)| all[j].1 -= sign * need * value);
                    (all[basic], all[slack(row)]) = (BASIC, (status, sign * need));
                }
            }
            Step::Transfer { row, gone, kept, is_taken } => {
                let (status, reduced_cost) = all[kept.0];
                let held = status.under(reduced_cost);
                if held == Status::Basic || !is_taken[usize::from(held == Status::Upper)] {
                    return all[kept.0].0 = held;
                }
                let rise = reduced_cost / kept.1;
                all[slack(row)].1 += rise;
                (all[kept.0], all[gone.0]) = (BASIC, (held.times(-gone.1 * kept.1), -rise * gone.1));
            }
            Step::Slack { row, variable, value } => {
                let (status, dual) = all[slack(row)];
                all[variable] = (status.under(dual).times(-value), -value * dual);
                all[slack(row)] = (Status::Fixed, dual);
            }
        }
    }
}
