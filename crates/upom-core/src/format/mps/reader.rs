//! What is known of an MPS file while it is read. Each section's own file fills in its part.

use std::collections::HashSet;
use std::fmt::Display;

use super::fields::{Form, Section};
use crate::format::fault::{Fault, quoted};
use crate::format::model::Model;
use crate::format::name_map::NameMap;
use crate::problem::{Expression, Function, Relation, Sense};

#[derive(Default)]
pub(super) struct Reader<'a> {
    pub model: Model<'a>,
    pub line: usize,
    /// How far the line is indented.
    pub indent: usize,
    pub rows: Rows<'a>,
    pub columns: Columns,
    pub bounds: Bounds<'a>,
    pub products: Products,
    /// Whether a row is to order the marked sets, which is not supported for SOS2.
    pub has_reference_row: bool,
    /// The set or general constraint whose members are being listed.
    pub group: Option<Group<'a>>,
    pub section: Option<Section>,
    pub sense: Option<Sense>,
    /// The first set of each of RHS, RANGES and BOUNDS, and whether it has others.
    pub vectors: Vec<(Section, &'a str, bool)>,
}

impl<'a> Reader<'a> {
    pub fn fault(&self, cause: impl Display) -> Fault {
        Fault::at(self.line, cause)
    }

    pub fn wrong_fields(&self) -> Fault {
        self.fault("the line has too many or too few fields for its section")
    }

    /// Whether a line of the set `vector` counts. Further sets are alternatives to the first, as the format has it.
    pub fn is_first_set(&mut self, section: Section, vector: &[&'a str]) -> bool {
        let &[name] = vector else { return true };
        let Some((_, first, has_others)) = self.vectors.iter_mut().find(|known| known.0 == section) else {
            self.vectors.push((section, name, false));
            return true;
        };
        if *first != name && !std::mem::replace(has_others, true) {
            self.model.warnings.push(format!(
                "only a section's first set, {}, is read; {} on line {} and any others are left out, though some solvers merge them",
                quoted(first),
                quoted(name),
                self.line
            ));
        }
        *first == name
    }
}

#[derive(Default)]
pub(super) struct Rows<'a> {
    pub objective: Option<&'a str>,
    /// What each name stands for. A further N row stands for nothing.
    pub targets: NameMap<'a, Option<Target>>,
    /// One for each row of the model.
    pub sides: Vec<Sides>,
    pub objective_rhs: Option<f64>,
}

/// The objective or a row, as a number that indexes both: 0, or one past the row's index.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Target(pub u32);

impl Target {
    pub const OBJECTIVE: Self = Self(0);

    pub fn row(self) -> Option<usize> {
        (self.0 as usize).checked_sub(1)
    }

    pub fn terms<'m>(self, model: &'m mut Model<'_>) -> &'m mut Expression {
        self.row().map_or(&mut model.objective, |row| &mut model.rows[row].lhs)
    }
}

pub(super) struct Sides {
    pub relation: Relation,
    pub rhs: Option<f64>,
    pub range: Option<f64>,
}

#[derive(Default)]
pub(super) struct Columns {
    /// The row, variable and value of each coefficient, in the file's order.
    pub entries: Vec<(Target, u32, f64)>,
    pub in_integers: bool,
    /// For each target, its last variable so far.
    pub last_in_row: Vec<Option<u32>>,
    /// The place of every entry, kept only once a variable's lines turn out not to stand together.
    pub places: Option<HashSet<(Target, u32)>>,
}

#[derive(Default)]
pub(super) struct Bounds<'a> {
    /// For each variable up to the last that BOUNDS mentions, its lower and upper bound if it has them.
    pub stated: Vec<[Option<f64>; 2]>,
    /// The first variable that is in BOUNDS but not in COLUMNS, with its line.
    pub first_undeclared: Option<(&'a str, usize)>,
    /// The first variable that has one bound twice with different values, with its line.
    pub first_replaced: Option<(&'a str, usize)>,
}

#[derive(Default)]
pub(super) struct Products {
    /// What the open section belongs to, unless that is left out.
    pub target: Option<Target>,
    pub entries: Vec<Entry>,
}

pub(super) struct Entry {
    pub target: Target,
    pub form: Form,
    pub variables: (u32, u32),
    pub value: f64,
    pub line: usize,
}

/// A constraint that opens on one line, and lists its members on those that follow.
pub(super) struct Group<'a> {
    pub name: &'a str,
    pub line: usize,
    pub indent: usize,
    pub kind: Kind<'a>,
    pub members: Vec<usize>,
    /// Those that a set gives its members.
    pub weights: Vec<f64>,
}

pub(super) enum Kind<'a> {
    /// With its type, such as `S1`.
    Set(&'a str),
    /// With its constant operands. The first member is the result.
    Function(Function, Vec<f64>),
}
