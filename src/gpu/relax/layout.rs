//! Where each number lies in the relaxation's buffers, for the host and the device alike.
//!
//! The *tables* hold the model, and the *work* one example after another. Both are lists of vectors, each with
//! a word for every variable, row or group. A float of the tables is stored as its bits.

use cubecl::prelude::*;

pub(super) use crate::gpu::workgroup::{HUGE, WORKGROUP};

/// The index of what is not there.
pub(super) const NONE: i32 = -1;

// The tables' vectors by variable. Its column's entries run from the word that `FIRST` names to the one that `END` does.
pub(super) const FIRST: usize = 0;
pub(super) const END: usize = 1;
pub(super) const GROUP: usize = 2;
pub(super) const LOWER: usize = 3;
pub(super) const UPPER: usize = 4;
pub(super) const SPACING: usize = 5;
pub(super) const UNIT: usize = 6;
pub(super) const COLUMN_SUM: usize = 7;
pub(super) const LEAST_MEAN: usize = 8;
pub(super) const MOST_MEAN: usize = 9;
/// A convex variable's own entry in the inverse of the Hessian, and 0 for any other.
pub(super) const COMPLIANCE: usize = 10;
/// A coupled variable's place among those, and the row that keeps its bounds.
pub(super) const PLACE: usize = 11;
pub(super) const BOUND_ROW: usize = 12;
const VARIABLE_TABLES: usize = 13;

// Those by row. A row that a softmax keeps names its group.
pub(super) const LOWER_SIDE: usize = 0;
pub(super) const UPPER_SIDE: usize = 1;
pub(super) const RANGE: usize = 2;
pub(super) const ROW_SCALE: usize = 3;
pub(super) const CEILING: usize = 4;
pub(super) const KEPT_BY: usize = 5;
/// The median of its terms at a unit of each variable, where that is under their mean of 1. Under an example's own
/// coefficients it is their geometric mean.
pub(super) const TYPICAL_TERM: usize = 6;
const ROW_TABLES: usize = 7;

// Those by group.
pub(super) const IS_OPTIONAL: usize = 0;
pub(super) const GROUP_ROW: usize = 1;
const GROUP_TABLES: usize = 2;

// A round of teams has these vectors by thread, after `FIRST` and `END`. The threads of a team take every
// `LANES`-th entry of their line, and its first adds up the parts.
pub(super) const LINE: usize = 2;
pub(super) const LANES: usize = 3;
pub(super) const ROUND_TABLES: usize = 4;

/// An entry is the index of a row or a variable, then a coefficient.
pub(super) const ENTRY_WORDS: usize = 2;

// An example's work opens with the numbers that all its threads hold alike.
pub(super) const PHASE: usize = 0;
/// The layers so far, or the iterations of conjugate gradients.
pub(super) const COUNT: usize = 1;
pub(super) const STEPS: usize = 2;
/// The temperatures still to pass before the answer's, the step at which this one began, and how many a new start has.
pub(super) const STAGE: usize = 3;
pub(super) const STAGE_START: usize = 4;
pub(super) const STAGES: usize = 5;
pub(super) const REVISIONS: usize = 6;
pub(super) const DAMPING: usize = 7;
pub(super) const RESIDUAL: usize = 8;
/// The residual over what single precision can keep.
pub(super) const EXCESS: usize = 9;
pub(super) const VALUE: usize = 10;
pub(super) const ROUNDING: usize = 11;
pub(super) const LENGTH: usize = 12;
pub(super) const PROMISED: usize = 13;
/// The size of the remainder of conjugate gradients, and that at which they end.
pub(super) const LEFT: usize = 14;
pub(super) const GOAL: usize = 15;
/// What the targets of the backward pass were divided by; 0 in the forward pass.
pub(super) const TARGET_SIZE: usize = 16;
pub(super) const SHARED_NUMBERS: usize = 17;
// These two are 0 or 1, and any thread may set them.
pub(super) const IS_REFUSED: usize = SHARED_NUMBERS;
pub(super) const IS_CUT_SHORT: usize = SHARED_NUMBERS + 1;
/// The scale of its costs, and that over the beta at which it was last evaluated.
pub(super) const SCALE: usize = SHARED_NUMBERS + 2;
pub(super) const TEMPERATURE: usize = SHARED_NUMBERS + 3;
const HEADER: usize = 32;

// The work's vectors by variable. The rows' sums are taken of `TERMS` and `WEIGHTS`.
pub(super) const COSTS: usize = 0;
pub(super) const MEANS: usize = 1;
pub(super) const VARIANCES: usize = 2;
/// What the damping is multiplied by, to be added to the variance.
pub(super) const FLOORS: usize = 3;
pub(super) const TERMS: usize = 4;
pub(super) const WEIGHTS: usize = 5;
/// The gradient in the fields.
pub(super) const OF_FIELDS: usize = 6;
pub(super) const FIELDS: usize = 7;
pub(super) const SPARE: usize = 8;
const VARIABLE_VECTORS: usize = 9;

// Those by row. The columns' sums are taken of `PROBE`.
pub(super) const LOWERS: usize = 0;
pub(super) const UPPERS: usize = 1;
pub(super) const MULTIPLIERS: usize = 2;
pub(super) const ACTIVITIES: usize = 3;
pub(super) const SLOPES: usize = 4;
pub(super) const PROBE: usize = 5;
pub(super) const SUMS: usize = 6;
pub(super) const WEIGHT_SUMS: usize = 7;
pub(super) const DIRECTION: usize = 8;
pub(super) const REMAINDER: usize = 9;
/// 0 for a row that is not solved for; else one over its diagonal.
pub(super) const SCALING: usize = 10;
pub(super) const ROW_DAMPING: usize = 11;
const ROW_VECTORS: usize = 12;

// Those by group: the likeliest choice's field, the partition function over its weight, and a mean.
pub(super) const TOPS: usize = 0;
pub(super) const TOTALS: usize = 1;
pub(super) const CENTRES: usize = 2;
const GROUP_VECTORS: usize = 3;

// What a pass reports of each example: a phase, and the residual.
pub(super) const REPORT_WORDS: usize = 2;

// The phases. Each of the first five is one product with the columns and one with the rows.
pub(super) const LAYER: f32 = 0.0;
/// At the multipliers themselves.
pub(super) const POINT: f32 = 1.0;
pub(super) const TRIAL: f32 = 2.0;
/// What the direction so far leaves of the targets.
pub(super) const RESIDUE: f32 = 3.0;
pub(super) const CONJUGATE: f32 = 4.0;
// These three pass before the next product.
pub(super) const ACCEPTED: f32 = 5.0;
pub(super) const SOLVED: f32 = 6.0;
pub(super) const PROPOSED: f32 = 7.0;
pub(super) const CONVERGED: f32 = 8.0;
/// Its steps are used up.
pub(super) const ROUGH: f32 = 9.0;
/// It is for the compiled code.
pub(super) const FAILED: f32 = 10.0;

/// The sizes of a model.
#[derive(CubeType, CubeLaunch, Clone, Copy)]
pub(super) struct Layout {
    pub variables: usize,
    pub rows: usize,
    /// The rows without those that keep the bounds of coupled variables.
    pub own_rows: usize,
    pub groups: usize,
    /// The variables in which the objective is strictly convex, and those of them that have products with each other.
    pub convex: usize,
    pub coupled: usize,
    /// The entries of the rows.
    pub terms: usize,
    /// The words of the tables without the sources, and those from one example's to the next's: 0 if they share them.
    pub table_words: usize,
    pub table_stride: usize,
    /// The rounds of teams that sum the rows, and then those for the groups.
    pub row_rounds: usize,
    pub group_rounds: usize,
    /// 1 to minimise, and -1 to maximise.
    pub sign: f32,
}

impl Layout {
    pub fn argument(self) -> LayoutLaunch {
        LayoutLaunch::new(
            self.variables,
            self.rows,
            self.own_rows,
            self.groups,
            self.convex,
            self.coupled,
            self.terms,
            self.table_words,
            self.table_stride,
            self.row_rounds,
            self.group_rounds,
            self.sign,
        )
    }
}

#[cube]
impl Layout {
    /// Tables: a variable's word in one of their vectors.
    pub fn of_variable(&self, vector: usize, variable: usize) -> usize {
        vector * self.variables + variable
    }

    pub fn of_row(&self, vector: usize, row: usize) -> usize {
        VARIABLE_TABLES * self.variables + vector * self.rows + row
    }

    pub fn of_group(&self, vector: usize, group: usize) -> usize {
        self.of_row(ROW_TABLES, 0usize) + vector * self.groups + group
    }

    pub fn of_round(&self, round: usize, vector: usize, thread: usize) -> usize {
        self.of_group(GROUP_TABLES, 0usize) + (round * ROUND_TABLES + vector) * WORKGROUP + thread
    }

    /// Tables: the coupled variable in this place.
    pub fn of_member(&self, place: usize) -> usize {
        self.of_round(self.row_rounds + self.group_rounds, 0usize, 0usize) + place
    }

    /// Tables: an entry of the inverse of their Hessian.
    pub fn of_inverse(&self, line: usize, column: usize) -> usize {
        self.of_member(self.coupled) + line * self.coupled + column
    }

    /// Tables: the entries come next: the columns', the rows' and the groups'.
    pub fn first_entry(&self) -> usize {
        self.of_inverse(self.coupled, 0usize)
    }

    /// Tables: the entry of the rows' terms that has this number, and the other way round.
    pub fn of_term(&self, term: usize) -> usize {
        self.first_entry() + ENTRY_WORDS * (self.terms + term)
    }

    pub fn term_of(&self, entry: usize) -> usize {
        (entry - self.of_term(0usize)) / ENTRY_WORDS
    }

    /// Tables: the sources come last. Each is the number of the term that an entry of the columns repeats.
    pub fn source_of(&self, entry: usize) -> usize {
        self.table_words + (entry - self.first_entry()) / ENTRY_WORDS
    }

    /// Where an example's tables start.
    pub fn first_table(&self, example: usize) -> usize {
        example * self.table_stride
    }

    pub fn work_words(&self) -> usize {
        HEADER + VARIABLE_VECTORS * self.variables + ROW_VECTORS * self.rows + GROUP_VECTORS * self.groups
    }

    /// Work: where this workgroup's example starts.
    pub fn example(&self, example: usize) -> usize {
        example * self.work_words()
    }

    /// The words of an example's output: the means, the multipliers and the value.
    pub fn output_words(&self) -> usize {
        self.variables + self.own_rows + 1
    }
}

/// A workgroup's example in the work.
#[derive(CubeType)]
pub(super) struct Place {
    pub first: usize,
    pub variables: usize,
    pub rows: usize,
    pub groups: usize,
}

#[cube]
impl Place {
    pub fn new(layout: &Layout) -> Place {
        Place {
            first: layout.example(CUBE_POS),
            variables: layout.variables,
            rows: layout.rows,
            groups: layout.groups,
        }
    }

    pub fn variable(&self, vector: usize, variable: usize) -> usize {
        self.first + HEADER + vector * self.variables + variable
    }

    pub fn row(&self, vector: usize, row: usize) -> usize {
        self.variable(VARIABLE_VECTORS, 0usize) + vector * self.rows + row
    }

    pub fn group(&self, vector: usize, group: usize) -> usize {
        self.row(ROW_VECTORS, 0usize) + vector * self.groups + group
    }
}
