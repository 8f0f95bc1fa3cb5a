//! A model while presolve works on it: minimised, with two-sided rows, and a record of how to go back.

use std::collections::BTreeMap;

use super::postsolve::Step;
use super::reach::Slope;
use super::report::Reductions;
use super::rounded::Rounded;
use super::row::{Column, Row};
use super::terms::Remainders;
use super::usage::Usage;
use crate::problem::{Expression, Tolerance};

/// Why presolve cannot go on.
#[derive(Debug)]
pub(super) enum Halt {
    /// This constraint cannot hold, alone or with the values that others force.
    Impossible(usize),
    /// This variable cannot be solved for, and the reason, which follows its name.
    Refused(usize, String),
    /// This constraint, or else the objective, has numbers that an `f64` cannot sum.
    Overflow(Option<usize>),
    /// The stop came before there was anything to search.
    Stopped,
}

pub(super) type Progress<T = ()> = Result<T, Halt>;

pub(super) struct Draft {
    pub columns: Vec<Column>,
    /// The bounds that continuous columns had before they took those that the rows imply.
    pub own_ranges: BTreeMap<usize, [f64; 2]>,
    /// The user's variable that each column is, or was made for.
    pub owners: Vec<usize>,
    /// The columns that were fixed or substituted, and stand nowhere any more.
    pub gone: Vec<bool>,
    pub objective: Expression,
    /// The share by which rounding may have changed each of its coefficients.
    pub objective_rounding: f64,
    /// The same for the prices of the soft rows that stand for slacks.
    pub price_rounding: f64,
    /// What the objective has shed. The user's constant is no part of it. Its error also covers the terms that were dropped.
    pub offset: Rounded,
    pub rows: Vec<Row>,
    pub steps: Vec<Step>,
    pub reductions: Reductions,
    pub tolerance: Tolerance,
    /// Whether every step so far has kept an optimum, to within the rounding that is on record.
    pub is_sound: bool,
    pub remainders: Remainders,
    /// Whether any linear costs may yet be added, so that no reduction may rest on the objective.
    pub costs_vary: bool,
    /// Whether the cost of a whole slack may become a soft row. A continuous one's always may.
    pub may_soften: bool,
    /// How often propagation ran out of work with bounds still moving.
    pub creeps: usize,
    /// Set if continuous and open variables may stay: the factor by which the boxes of the latter have grown.
    pub growth: Option<f64>,
    /// The radius of a box that a big-M rests on, if one does.
    pub confined_to: Option<f64>,
}

impl Draft {
    /// A draft with no rows yet.
    pub fn new(columns: Vec<Column>, objective: Expression, tolerance: Tolerance) -> Self {
        Self {
            owners: (0..columns.len()).collect(),
            gone: vec![false; columns.len()],
            columns,
            own_ranges: BTreeMap::new(),
            objective,
            objective_rounding: 0.0,
            price_rounding: 0.0,
            offset: Rounded::default(),
            rows: Vec::new(),
            steps: Vec::new(),
            reductions: Reductions::default(),
            tolerance,
            is_sound: true,
            remainders: Remainders::NoneSoFar,
            may_soften: true,
            costs_vary: false,
            creeps: 0,
            growth: None,
            confined_to: None,
        }
    }

    pub fn add_column(&mut self, column: Column, owner: usize) -> usize {
        self.columns.push(column);
        self.owners.push(owner);
        self.gone.push(false);
        self.columns.len() - 1
    }

    /// The columns that are still there.
    pub fn live(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.columns.len()).filter(|&i| !self.gone[i])
    }

    pub fn usage(&self) -> Usage {
        Usage::new(&self.rows, self.columns.len())
    }

    pub fn slopes(&self) -> Vec<Slope> {
        match self.costs_vary {
            true => vec![Slope::UNKNOWN; self.columns.len()],
            false => Slope::all(&self.objective, self.objective_rounding, &self.columns),
        }
    }

    pub fn has_only_bits(&self) -> bool {
        self.live().all(|i| self.columns[i].is_bit())
    }

    pub fn has_continuous(&self) -> bool {
        self.live().any(|i| !self.columns[i].is_whole())
    }

    pub fn is_mixed(&self) -> bool {
        self.growth.is_some()
    }

    /// The share of a row's allowance that the optimum which is kept may need. An LP's bound must grant it.
    pub fn leeway(&self) -> f64 {
        if self.is_mixed() { 0.0 } else { 1.0 }
    }

    /// About the time of reading it once, in terms.
    pub fn size(&self) -> usize {
        self.non_zeros() + 8 * self.rows.len() + 2 * self.live().count()
    }

    pub fn non_zeros(&self) -> usize {
        self.rows.iter().map(Row::size).sum()
    }

    pub fn refuse<T>(&self, column: usize, reason: impl Into<String>) -> Progress<T> {
        Err(Halt::Refused(self.owners[column], reason.into()))
    }

    /// Removes the rows that are marked in `dropped`, which may be shorter than the list.
    pub fn drop_rows(&mut self, dropped: &[bool]) {
        let mut marks = dropped.iter();
        self.rows.retain(|_| marks.next() != Some(&true));
    }
}
