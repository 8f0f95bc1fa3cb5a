//! Where each number lies in the kernels' buffers, for the host and the device alike.
//!
//! The *tables* and the *controls* hold one instance after another. A slot of the *state* or the *output*
//! holds one word for each chain, so that neighbouring threads of a sweep read neighbouring words.

use std::sync::Arc;

use cubecl::prelude::*;
use rayon::prelude::*;
use upom_core::sampler::Instance;

/// Threads in a workgroup: whole warps and wavefronts, and within WebGPU's least limit of 256.
pub(super) const WORKGROUP: usize = 64;
/// Bits in a packed word: few enough for an `f32` of the output to hold it exactly.
pub(super) const WORD_BITS: usize = 16;

// The tables open with the two words of the seed, and the worth of the objective's integer 1.
pub(super) const SEED: usize = 0;
pub(super) const OBJECTIVE_UNIT: usize = 2;
const HEADER_SLOTS: usize = 3;

// A row's slots in the tables. A residual within `ROUNDING` of 0 may be exactly 0. Its entries run from
// the slot `TERMS` names to the one `TERMS_END` names.
pub(super) const RHS: usize = 0;
pub(super) const ROUNDING: usize = 1;
pub(super) const UNIT: usize = 2;
pub(super) const IS_EQUALITY: usize = 3;
pub(super) const TERMS: usize = 4;
pub(super) const TERMS_END: usize = 5;
const ROW_SLOTS: usize = 6;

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
    /// The most entries of an instance: each coupling twice, and each coefficient by its row and by its variable.
    pub entries: usize,
}

impl Layout {
    pub fn of(instances: &[Arc<Instance>], chains: usize) -> Self {
        let most = |size: fn(&Instance) -> usize| {
            instances.par_iter().with_min_len(64).map(|one| size(one)).reduce(|| 1, usize::max)
        };
        let (variables, rows) = (most(Instance::variable_count), most(Instance::row_count));
        let entries = most(|one| {
            (0..one.variable_count()).map(|i| 2 * one.column(i).len() + one.couplings(i).len()).sum()
        });
        Self { instances: instances.len(), chains, variables, rows, entries }
    }

    pub fn argument(self) -> LayoutLaunch {
        LayoutLaunch::new(self.instances, self.chains, self.variables, self.rows, self.entries)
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
    pub fn first_entry(&self) -> usize {
        self.variable(self.variables)
    }

    pub fn table_slots(&self) -> usize {
        self.first_entry() + ENTRY_SLOTS * self.entries
    }

    /// Tables: where an instance's slots start.
    pub fn table(&self, instance: usize) -> usize {
        instance * self.table_slots()
    }

    /// The index of one chain's word in a slot of the state or the output.
    pub fn own(&self, slot: usize, instance: usize, chain: usize) -> usize {
        slot * self.threads() + instance * self.chains + chain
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

/// What all launches of one sampler call share. Each flag is 0 or 1.
#[derive(CubeType, CubeLaunch)]
pub(super) struct Call {
    /// The sweeps that each chain made before this call.
    pub clock: u32,
    pub sweeps: usize,
    /// Every `stride`-th sample is kept, counting back from the last.
    pub stride: usize,
    pub heat_bath: u32,
    pub two_sided: u32,
    pub has_fields: u32,
    /// Whether the output is states, not moments.
    pub keeps_states: u32,
    /// Whether the moments come with the kept samples' bits.
    pub keeps_bits: u32,
}

#[cube]
impl Call {
    /// The samples that each chain keeps.
    pub fn kept(&self) -> usize {
        self.sweeps.div_ceil(self.stride)
    }

    pub fn keeps(&self, sweep: usize) -> bool {
        (self.sweeps - 1 - sweep).is_multiple_of(self.stride)
    }

    /// The place of a kept sample among its chain's, where the last comes first.
    pub fn kept_index(&self, sweep: usize) -> usize {
        (self.sweeps - 1 - sweep) / self.stride
    }
}
