//! What presolve found and removed.

use serde::Serialize;

/// What presolve did to a formulation, and what is left for the search.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Reductions {
    /// Variables with one value: given, forced by the rows, or best whatever the others are.
    pub fixed_variables: usize,
    /// Whole variables that an equation defines, or that are a row's slack.
    pub substituted_variables: usize,
    /// Continuous variables whose best value follows from the others.
    pub continuous_helpers: usize,
    /// Continuous variables that are whole at some optimum, and so are treated as integers.
    pub implied_integers: usize,
    /// Integers whose missing bounds follow from the rows.
    pub inferred_bounds: usize,
    /// Rows that no state breaks.
    pub redundant_rows: usize,
    /// Rows with the left side of another.
    pub merged_rows: usize,
    /// Big-M coefficients that were shrunk.
    pub tightened_coefficients: usize,
    /// Groups of bits of which exactly one is set, outside permutations.
    pub one_hot_groups: usize,
    /// Groups of bits of which at most one is set.
    pub at_most_one_groups: usize,
    /// Groups of bits of which a given number, two or more, are set.
    pub cardinality_rows: usize,
    /// The size of each permutation matrix.
    pub permutations: Vec<usize>,
    /// The permutations whose cost runs along a path or a cycle.
    pub tours: usize,
    /// The bits that open members of groups, as a facility does.
    pub gates: usize,
    /// The bits that are left.
    pub bits: usize,
    /// The general integers that are left.
    pub integers: usize,
    /// The continuous variables that are left.
    pub continuous: usize,
    /// The variables that are left with no bound on a side, and are searched within a box.
    pub open_variables: usize,
    /// The variables that follow by a longest path from an order of tasks.
    pub ordered_tasks: usize,
    /// The stops that routes must visit.
    pub route_stops: usize,
    /// The rows that are left, those of the groups and permutations among them.
    pub rows: usize,
    /// The terms in those rows.
    pub row_non_zeros: usize,
    /// The index of a constraint that cannot hold. Nothing else is counted then.
    pub impossible_row: Option<usize>,
}
