//! Where each number lies in the kernel's buffers, for the host and the device alike.
//!
//! Every buffer is a list of slots. A slot of the *tables* or the *controls* holds one word for each
//! instance, and a slot of the *state* or the *output* one for each chain. Neighbouring threads
//! therefore read the same word or neighbouring ones.

use std::sync::Arc;

use cubecl::prelude::*;
use upom_core::sampler::Instance;

/// Bits in a packed word: few enough for an `f32` of the output to hold it exactly.
pub(super) const WORD_BITS: usize = 16;

// The tables open with the two words of the seed, and the worth of the objective's integer 1.
pub(super) const SEED: usize = 0;
pub(super) const OBJECTIVE_UNIT: usize = 2;
const HEADER_SLOTS: usize = 3;

// A row's slots in the tables. A residual within `ROUNDING` of 0 may be exactly 0.
pub(super) const RHS: usize = 0;
pub(super) const ROUNDING: usize = 1;
pub(super) const UNIT: usize = 2;
pub(super) const IS_EQUALITY: usize = 3;
const ROW_SLOTS: usize = 4;

// A variable's slots in the tables. Its entries in the rows run from the slot `COLUMN` names to the
// one `COUPLINGS` names, and its couplings from there to the one `END` names.
pub(super) const LINEAR: usize = 0;
pub(super) const COLUMN: usize = 1;
pub(super) const COUPLINGS: usize = 2;
pub(super) const END: usize = 3;
const VARIABLE_SLOTS: usize = 4;

/// An entry is the index of a row or a variable, then a coefficient.
pub(super) const ENTRY_SLOTS: usize = 2;

// The controls. Each variable's field follows the multipliers, if the call has fields.
pub(super) const BETA: usize = 0;
pub(super) const PENALTY: usize = 1;
pub(super) const MULTIPLIERS: usize = 2;

// The state opens with `f0`, its least feasible value in this call, and each row's `F`.
pub(super) const OBJECTIVE: usize = 0;
pub(super) const BEST_OBJECTIVE: usize = 1;
pub(super) const ACTIVITIES: usize = 2;

// An output of states opens with whether any sample was feasible, and the best such.
pub(super) const HAS_BEST: usize = 0;
pub(super) const BEST_BITS: usize = 1;

/// The sizes of a batch. Smaller instances are padded with idle variables and empty rows.
#[derive(CubeType, CubeLaunch, Clone, Copy)]
pub(super) struct Layout {
    pub instances: usize,
    /// For each instance.
    pub chains: usize,
    pub variables: usize,
    pub rows: usize,
}

impl Layout {
    pub fn of(instances: &[Arc<Instance>], chains: usize) -> Self {
        let most = |size: fn(&Instance) -> usize| instances.iter().map(|one| size(one)).fold(1, usize::max);
        let (variables, rows) = (most(Instance::variable_count), most(Instance::row_count));
        Self { instances: instances.len(), chains, variables, rows }
    }

    pub fn argument(self) -> LayoutLaunch {
        LayoutLaunch::new(self.instances, self.chains, self.variables, self.rows)
    }
}

#[cube]
impl Layout {
    pub fn threads(&self) -> usize {
        self.instances * self.chains
    }

    /// The words that hold one chain's bits.
    pub fn words(&self) -> usize {
        self.variables.div_ceil(WORD_BITS)
    }

    /// Tables: the first slot of a row.
    pub fn row(&self, row: usize) -> usize {
        HEADER_SLOTS + ROW_SLOTS * row
    }

    /// Tables: the first slot of a variable.
    pub fn variable(&self, variable: usize) -> usize {
        self.row(self.rows) + VARIABLE_SLOTS * variable
    }

    /// Tables: the first slot of the entries, which come last.
    pub fn entries(&self) -> usize {
        self.variable(self.variables)
    }

    /// State: the sum of a variable's couplings to the bits that are set.
    pub fn field(&self, variable: usize) -> usize {
        ACTIVITIES + self.rows + variable
    }

    /// State: a word of the bits, which come last.
    pub fn word(&self, word: usize) -> usize {
        self.field(self.variables) + word
    }

    pub fn state_slots(&self) -> usize {
        self.word(self.words())
    }

    /// Output of moments: a kept sample's objective, with its residuals after it. The rows' means come first.
    pub fn kept_sample(&self, index: usize) -> usize {
        self.rows + (1 + self.rows) * index
    }

    /// Output of states: the first word of a kept state.
    pub fn kept_state(&self, index: usize) -> usize {
        BEST_BITS + self.words() * (1 + index)
    }
}
