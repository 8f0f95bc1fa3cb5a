//! Where each number lies in the guide's buffers, for the host and the device alike.
//!
//! A batch is one graph, with the variables of all its examples one after another, and their rows likewise. Each row and
//! each column is cut into *pieces*, which threads sum side by side. A float of the tables is stored as its bits.

use cubecl::prelude::*;
use upom_core::guide::{FEATURES, WEIGHTS_A_LAYER};

use crate::gpu::workgroup::WORKGROUP;

/// The variables whose shares of a gradient one workgroup adds up: so many at a time, and so many times.
pub(super) const TILE: usize = 64;
pub(super) const TILES: usize = 8;

// A line's record in the tables opens with its first piece, and the one after its last.
pub(super) const FIRST_PIECE: usize = 0;
pub(super) const END_PIECE: usize = 1;

// A variable's goes on with these.
pub(super) const FIRST_FIELD: usize = 2;
pub(super) const LABEL: usize = 3;
pub(super) const WEIGHT: usize = 4;
pub(super) const COLUMN_SUM: usize = 5;
pub(super) const FIRST_FEATURE: usize = 6;
pub(super) const VARIABLE_WORDS: usize = FIRST_FEATURE + FEATURES;

// A row's goes on with its two sides.
pub(super) const LOWER: usize = 2;
pub(super) const UPPER: usize = 3;
pub(super) const ROW_WORDS: usize = 4;

// The work's vectors by variable, at each level: before the first layer, and after each.
pub(super) const FIELDS: usize = 0;
pub(super) const PULLS: usize = 1;
pub(super) const MEANS: usize = 2;
// Those by row.
pub(super) const MULTIPLIERS: usize = 0;
pub(super) const ACTIVITIES: usize = 1;
pub(super) const CURVATURES: usize = 2;
/// There are as many of each. The gradients in them take one more level, the last.
const VECTORS: usize = 3;

/// The sizes of a graph.
#[derive(CubeType, CubeLaunch, Clone, Copy, Default)]
pub(super) struct Layout {
    pub variables: usize,
    pub rows: usize,
    /// The columns' pieces come first, and then the rows'.
    pub column_pieces: usize,
    pub row_pieces: usize,
    pub layers: usize,
}

impl Layout {
    pub fn argument(self) -> LayoutLaunch {
        LayoutLaunch::new(self.variables, self.rows, self.column_pieces, self.row_pieces, self.layers)
    }
}

#[cube]
impl Layout {
    /// Tables: where a variable's record starts.
    pub fn of_variable(&self, variable: usize) -> usize {
        variable * VARIABLE_WORDS
    }

    pub fn of_row(&self, row: usize) -> usize {
        self.of_variable(self.variables) + row * ROW_WORDS
    }

    /// Tables: the word that names the piece's first entry. The next names its end. An entry is an index and a coefficient.
    pub fn of_piece(&self, piece: usize) -> usize {
        self.of_row(self.rows) + piece
    }

    /// Work: a variable's word in a vector of a level.
    pub fn variable(&self, level: usize, vector: usize, variable: usize) -> usize {
        level * VECTORS * (self.variables + self.rows) + vector * self.variables + variable
    }

    pub fn row(&self, level: usize, vector: usize, row: usize) -> usize {
        self.variable(level, VECTORS, 0usize) + vector * self.rows + row
    }

    /// The level of the gradients.
    pub fn adjoint(&self) -> usize {
        self.layers + 1
    }

    /// Work: a variable's variance times its column's sum.
    pub fn spread(&self, variable: usize) -> usize {
        self.variable(self.layers + 2, 0usize, variable)
    }

    /// Work: a piece's sum by its coefficients. The next word has that by their magnitudes.
    pub fn piece(&self, piece: usize) -> usize {
        self.spread(self.variables) + 2 * piece
    }

    /// The workgroups that take the variables one each, the rows one each, and the variables by tiles.
    pub fn variable_groups(&self) -> usize {
        self.variables / WORKGROUP + 1
    }

    pub fn row_groups(&self) -> usize {
        self.rows / WORKGROUP + 1
    }

    pub fn tile_groups(&self) -> usize {
        self.variables / (TILE * TILES) + 1
    }

    /// Work: a workgroup's share of the loss.
    pub fn loss_share(&self, group: usize) -> usize {
        self.piece(self.column_pieces + self.row_pieces) + group
    }

    /// Its share of the gradient in a layer's step size.
    pub fn step_share(&self, layer: usize, group: usize) -> usize {
        self.loss_share(self.variable_groups()) + layer * self.row_groups() + group
    }

    /// Its share of the gradient in any other weight, by that one's place in the network.
    pub fn weight_share(&self, weight: usize, group: usize) -> usize {
        self.step_share(self.layers, 0usize) + weight * self.tile_groups() + group
    }

    pub fn work_words(&self) -> usize {
        self.weight_share(self.layers * WEIGHTS_A_LAYER, 0usize)
    }
}
