//! Lowers and reduces a formulation to bounded variables under rows, finds its structure, and keeps
//! the one map that takes any state back. Two spellings of a model should leave here as one.

mod bits;
mod boxes;
mod certainty;
mod definition;
mod draft;
mod effort;
mod encode;
mod gates;
mod lower;
mod mixed;
mod overflow;
mod paths;
mod postsolve;
mod reach;
mod reduce;
mod report;
mod restrict;
mod rounded;
mod row;
mod splits;
mod structure;
mod substitute;
mod switched;
mod terms;
#[cfg(test)]
mod tests;
mod tour;
mod usage;

pub(crate) use bits::{Bits, binary_weights};
use certainty::ObjectiveError;
use draft::{Draft, Halt, Progress};
use effort::{Effort, heed};
pub(crate) use gates::{Gate, Gates, Gating};
pub(crate) use paths::{Leg, Orders, Routes};
pub(crate) use postsolve::{Postsolve, Source};
pub(crate) use reach::magnitude;
pub use report::Reductions;
pub(crate) use restrict::{Restricted, Restriction};
pub(crate) use rounded::{ROUNDING, Rounded};
use row::Origin;
pub(crate) use row::{Column, Cost, Row};
pub(crate) use structure::{Group, NONE, Permutation, Structure};
use terms::Remainders;

use crate::error::{Error, Result};
use crate::problem::{Expression, Formulation, Problem, Sum};
use crate::stop::Stop;

/// A reduction can open the way for another, but seldom for long. This keeps the time linear.
const MOST_ROUNDS: usize = 12;
/// Each round substitutes about half of a chain of continuous variables.
const MOST_CONTINUOUS_ROUNDS: usize = 64;
/// A row that is broken by more than this share of its allowance is not so by rounding.
const LEANING: f64 = 0.01;

/// What the search gets: an objective to minimise over bounded variables.
#[derive(Clone, Debug, Default)]
pub(crate) struct Presolved {
    /// One that lacks a bound has a box here.
    pub columns: Vec<Column>,
    /// Their bounds without that box.
    pub ranges: Vec<[f64; 2]>,
    /// The same without the bounds that the rows imply for continuous variables. Such a bound lies just beyond
    /// its row, so an LP that rested on it would break the row and leave it no price.
    pub own_ranges: Vec<[f64; 2]>,
    /// How far the boxes reach, if there are any; and whether a big-M rests on one, so that the `ranges` are boxed too.
    pub radius: Option<f64>,
    pub is_confined: bool,
    pub objective: Expression,
    /// With this added, the objective is the formulation's, minimised and without its constant.
    pub offset: f64,
    pub rows: Vec<Row>,
    pub structure: Structure,
    pub gates: Gates,
    pub orders: Option<Orders>,
    pub routes: Option<Routes>,
    /// `None` if there is no telling what rounding has done, and then nothing that is proved here holds for the formulation.
    pub error: Option<ObjectiveError>,
    /// Whether going through the states within the columns' bounds proves anything. If not, only a Lagrangian bound does.
    pub is_countable: bool,
    /// The share of each row's allowance that such a bound must grant.
    pub leeway: f64,
    /// The share by which rounding may have changed each term of the objective, and each soft row's price.
    pub objective_rounding: f64,
    price_rounding: f64,
    pub postsolve: Postsolve,
    pub reductions: Reductions,
}

impl Presolved {
    /// The objective at `x` with the cost of the soft rows, summed afresh.
    pub fn objective_at(&self, x: &[f64]) -> f64 {
        let soft_cost = |row: &Row| Some(row.cost?.of(row.excess(x)));
        self.rows.iter().filter_map(soft_cost).fold(self.objective.sum_at(x), Sum::plus).value()
    }

    /// A value that no solution's merit is under, if no feasible state's objective is under `least`.
    pub fn least_merit(&self, least: f64) -> Option<f64> {
        Some((self.error?.around(least) + self.offset).least())
    }

    /// A value that the objective is never under, from each of its terms alone.
    pub fn floor(&self) -> Rounded {
        let ranged = |(column, &[lower, upper]): (&Column, &[f64; 2])| Column { lower, upper, ..*column };
        let columns: Vec<Column> = self.columns.iter().zip(&self.ranges).map(ranged).collect();
        let rounding = if self.is_countable { 0.0 } else { self.objective_rounding };
        reach::End::least(1.0, (&self.objective, rounding), Rounded::default(), &columns).value()
    }

    /// The objective's linear terms, with what rounding may have done to them.
    pub fn costs(&self) -> impl Iterator<Item = (usize, Rounded)> {
        self.objective.linear.iter().map(|&(i, cost)| (i, row::coefficient(cost, self.objective_rounding)))
    }

    /// The same for its products.
    pub fn products(&self) -> impl Iterator<Item = (usize, usize, Rounded)> {
        let terms = self.objective.quadratic.iter();
        terms.map(|&(i, j, value)| (i, j, row::coefficient(value, self.objective_rounding)))
    }

    /// A number that a soft row's exact `price` is not under.
    pub fn least_price(&self, price: f64) -> f64 {
        Rounded::within(price, self.price_rounding).least().max(0.0)
    }

    /// Whether every variable is one that a search must choose.
    pub fn has_only_decisions(&self) -> bool {
        self.columns.iter().all(Column::is_decision)
    }

    /// For each of the user's constraints that a row stands for, the rate at which the objective changes with its right side.
    pub fn shadow_prices(&self, formulation: &Formulation, multipliers: &[f64]) -> Vec<Option<f64>> {
        let mut prices = vec![None; formulation.constraints().len()];
        for (row, &multiplier) in self.rows.iter().zip(multipliers) {
            for (side, _) in row.sides() {
                let Origin { constraint, scale } = row.origin(side);
                // The paper's rule lets the multiplier of a row with one side take either sign.
                let is_held = side * multiplier > 0.0 || row.sides().count() == 1;
                let pressure = if is_held { multiplier } else { 0.0 };
                if let Some(price) = prices.get_mut(constraint).filter(|_| scale != 0.0) {
                    *price.get_or_insert(0.0) -= formulation.sense().sign() * pressure * scale;
                }
            }
        }
        prices
    }

    /// For each of the user's constraints, the largest of the `shares` of the rows that stand for it.
    pub fn largest_shares(&self, formulation: &Formulation, shares: &[f64]) -> Vec<f64> {
        let mut largest = vec![0.0; formulation.constraints().len()];
        for (row, &share) in self.rows.iter().zip(shares) {
            for constraint in row.sides().map(|(side, _)| row.origin(side).constraint) {
                largest.get_mut(constraint).into_iter().for_each(|largest| *largest = share.max(*largest));
            }
        }
        largest
    }

    /// Whether `x` may owe some of its objective to the tolerance, which only a continuous variable can make use of.
    pub fn leans_on_tolerance(&self, x: &[f64]) -> bool {
        self.reductions.continuous > 0
            && self.rows.iter().any(|row| row.cost.is_none() && row.breach(x) > LEANING * row.allowance)
    }

    /// Whether it has only bits and hard linear rows.
    pub fn is_plain(&self) -> bool {
        self.columns.iter().all(Column::is_bit) && self.rows.iter().all(Row::is_hard_and_linear)
    }
}

impl Formulation {
    /// The binary problem that a schedule's sampler sees, and whether it is the whole model. A soft or
    /// quadratic row has only a linear likeness there.
    pub fn sampled_problem(&self) -> Result<(Problem, bool)> {
        let bits = Bits::new(&presolve_for(
            Plan { may_soften: false, growth: None, ..Plan::FULL },
            self,
            &Stop::default(),
        )?);
        Ok((bits.problem(&bits.objective, &bits.rows), bits.is_plain()))
    }

    /// What presolve finds in the model and removes from it.
    ///
    /// # Errors
    /// If the model's sums overflow, or an integer lies beyond the whole numbers that an `f64` holds.
    pub fn reductions(&self) -> Result<Reductions> {
        Ok(presolve(self, &Stop::default())?.reductions)
    }
}

/// What presolve may do.
#[derive(Clone, Copy)]
pub(crate) struct Plan {
    /// Make the reductions that a search can do without.
    pub reduces: bool,
    /// Put a soft row in the place of a priced integer. Some samplers take those badly, or not at all.
    pub may_soften: bool,
    /// Keep an optimum for any linear costs that are added later.
    pub costs_vary: bool,
    /// Leave in the continuous variables that do not follow from the others, and box those with no bounds. This is the
    /// factor by which the boxes have grown. Without it, such a model is refused.
    pub growth: Option<f64>,
}

impl Plan {
    pub const FULL: Self = Self { reduces: true, may_soften: true, costs_vary: false, growth: Some(1.0) };
    pub const LEAST: Self = Self { reduces: false, ..Self::FULL };
}

/// If [`Reductions::impossible_row`] is set, the rest of the result is empty. Once `stop` is due it does only
/// what it must or, for a large model, ends with [`Error::Interrupted`].
pub(crate) fn presolve(formulation: &Formulation, stop: &Stop) -> Result<Presolved> {
    presolve_for(Plan::FULL, formulation, stop)
}

/// The same as [`presolve`], within `plan`.
pub(crate) fn presolve_for(plan: Plan, formulation: &Formulation, stop: &Stop) -> Result<Presolved> {
    let may_stay_mixed = plan.growth.is_some();
    let reduce = |plan: Plan, remainders: Remainders| -> Result<Presolved, (Halt, Remainders)> {
        let mut draft = lower::lower(formulation, remainders, plan).map_err(|halt| (halt, remainders))?;
        let reduced = match plan.growth {
            None => remove_continuous(&mut draft, may_stay_mixed, stop)
                .and_then(|()| reduce_whole(&mut draft, plan, stop)),
            // An LP is left as it is, so that each of its rows gets its multiplier.
            Some(_) if !plan.reduces || draft.live().all(|i| !draft.columns[i].is_whole()) => {
                mixed::reduce_mixed(&mut draft, 0, stop)
            }
            Some(_) => mixed::reduce_mixed(&mut draft, MOST_ROUNDS, stop),
        };
        match reduced {
            Ok(()) => {}
            Err(Halt::Impossible(_)) if !draft.is_sound => draft.give_up(),
            Err(halt) => return Err((halt, draft.remainders)),
        }
        Ok(finish(draft, formulation.variables().len()))
    };
    // Terms that were meant to cancel can leave a remainder that makes a model seem unbounded, or impossible.
    let attempt = |plan: Plan| {
        reduce(plan, Remainders::NoneSoFar).or_else(|(halt, remainders)| match remainders {
            Remainders::Kept => reduce(plan, Remainders::Dropped).map_err(|_| halt),
            _ => Err(halt),
        })
    };
    // A model that comes down to whole variables is open to every subsolver, so that is tried first.
    let is_pure_lp =
        !formulation.variables().is_empty() && formulation.variables().iter().all(|own| !own.is_whole());
    let presolved = match plan.growth {
        Some(growth) if growth > 1.0 || is_pure_lp => attempt(plan),
        growth => attempt(Plan { growth: None, ..plan }).or_else(|halt| match halt {
            Halt::Refused(..) if growth.is_some() => attempt(plan),
            halt => Err(halt),
        }),
    };
    presolved.or_else(|halt| match halt {
        Halt::Impossible(row) => {
            let reductions = Reductions { impossible_row: Some(row), ..Reductions::default() };
            Ok(Presolved { reductions, ..Presolved::default() })
        }
        Halt::Refused(index, reason) => {
            let variable = &formulation.variables()[index];
            let placed = formulation.fault(variable.line, format!("variable '{}' {reason}", variable.name));
            Err(Error::Unsupported(placed.to_string()))
        }
        Halt::Stopped => Err(Error::Interrupted),
        Halt::Overflow(constraint) => Err(formulation.overflow(constraint)),
    })
}

/// If the model `may_stay_mixed`, this gives up once it has grown much, or has been read often.
fn remove_continuous(draft: &mut Draft, may_stay_mixed: bool, stop: &Stop) -> Progress {
    let (mut effort, mut has_substituted, first_size) = (Effort::new(), false, draft.size());
    for round in 0..MOST_CONTINUOUS_ROUNDS {
        if !draft.has_continuous() {
            break;
        }
        heed(stop, draft)?;
        let (is_affordable, is_futile) =
            (effort.affords_round(draft), may_stay_mixed && effort.has_outgrown(first_size));
        if is_futile || (!is_affordable && has_substituted && reduce::are_all_dependent(draft)) {
            break;
        }
        let changed = reduce::merge_parallel_rows(draft)?
            | reduce::settle_continuous(draft)?
            | reduce::drop_redundant_sides(draft)?
            | reduce::split_deviations(draft)
            | reduce::absorb_slacks(draft);
        heed(stop, draft)?;
        let substitutes = !changed || round >= MOST_ROUNDS;
        has_substituted |= substitutes;
        if !((substitutes && reduce::substitute_continuous(draft)?) || changed) {
            break;
        }
    }
    reduce::put_dependents_on_grids(draft)
}

fn reduce_whole(draft: &mut Draft, plan: Plan, stop: &Stop) -> Progress {
    let unbounded = |draft: &Draft| draft.live().find(|&i| !draft.columns[i].is_bounded());
    let last_round = effort::for_rounds(stop, draft);
    let is_hurried = || !plan.reduces || last_round.is_due();
    heed(stop, draft)?;
    if is_hurried() {
        reduce::check_each_row(draft)?;
        reduce::bound_what_is_missing(draft)?;
    }
    let mut effort = Effort::new();
    for _ in 0..MOST_ROUNDS {
        if (is_hurried() || !effort.affords_round(draft)) && unbounded(draft).is_none() {
            break;
        }
        let mut changed = reduce::propagate(draft)? | reduce::remove_fixed(draft);
        heed(stop, draft)?;
        changed |= reduce::simplify_whole(draft, stop)?;
        if !(changed || (unbounded(draft).is_some() && reduce::bound_by_row_sums(draft)?)) {
            break;
        }
    }
    heed(stop, draft)?;
    reduce::bound_what_is_missing(draft)?;
    if unbounded(draft).is_some() {
        reduce::cap_distant_bounds(draft);
    }
    if let Some(column) = unbounded(draft) {
        let missing = if draft.columns[column].upper.is_infinite() { "upper" } else { "lower" };
        return draft
            .refuse(column, format!("has no {missing} bound, and none follows from the rows; give it one"));
    }
    reduce::finish_reducing(draft)?;
    heed(stop, draft)
}

/// Numbers the variables that are left, and finds their structure.
fn finish(mut draft: Draft, variables: usize) -> Presolved {
    draft.fold_squares();
    draft.rows.shrink_to_fit();
    draft.rows.iter_mut().for_each(|row| row.lhs.linear.shrink_to_fit());
    let open_variables = draft.live().filter(|&i| !draft.columns[i].is_bounded()).count();
    let counted = (open_variables == 0 && !draft.has_continuous()).then(|| draft.objective_error()).flatten();
    let (error, price_rounding, leeway) =
        (counted.or(draft.offset_error()), draft.cost_rounding(), draft.leeway());
    let kept = draft.renumber();
    let mut columns: Vec<Column> = kept.iter().map(|&i| draft.columns[i]).collect();
    let ranges = columns.iter().map(Column::range).collect();
    let own_range = |&i: &usize| draft.own_ranges.get(&i).copied().unwrap_or(draft.columns[i].range());
    let own_ranges = kept.iter().map(own_range).collect();
    let radius =
        (open_variables > 0).then(|| boxes::radius(&columns, draft.rows.iter(), draft.growth.unwrap_or(1.0)));
    radius
        .into_iter()
        .for_each(|radius| columns.iter_mut().for_each(|column| *column = column.boxed(radius)));
    let Draft { mut objective, rows, .. } = draft;
    let mut structure = Structure::find(&columns, &rows);
    objective.quadratic.retain(|&(i, j, _)| !structure.excludes(i, j));
    tour::order_tours(&mut structure.permutations, &objective.quadratic, columns.len());
    let gates = Gates::find(&columns, &rows, &structure);
    let groups = |is_counted: fn(&Group) -> bool| {
        structure.groups.iter().filter(|group| !group.in_permutation && is_counted(group)).count()
    };
    let bits = columns.iter().filter(|column| column.is_bit()).count();
    let continuous = columns.iter().filter(|column| !column.is_whole()).count();
    let reductions = Reductions {
        one_hot_groups: groups(|group| group.count == 1 && !group.optional),
        at_most_one_groups: groups(|group| group.optional),
        cardinality_rows: groups(|group| group.count > 1),
        permutations: structure.permutations.iter().map(|matrix| matrix.size).collect(),
        tours: structure.permutations.iter().filter(|matrix| matrix.tour.is_some()).count(),
        gates: gates.list.len(),
        bits,
        integers: columns.len() - bits - continuous,
        continuous,
        open_variables,
        rows: rows.len(),
        row_non_zeros: rows.iter().map(Row::size).sum(),
        ..draft.reductions
    };
    let postsolve = Postsolve { steps: draft.steps, kept, columns: draft.columns.len(), variables };
    let mut presolved = Presolved {
        columns,
        ranges,
        own_ranges,
        orders: None,
        routes: None,
        radius: draft.confined_to.or(radius),
        is_confined: draft.confined_to.is_some(),
        is_countable: counted.is_some(),
        leeway,
        objective_rounding: draft.objective_rounding,
        price_rounding,
        objective,
        offset: draft.offset.value,
        rows,
        structure,
        gates,
        error,
        postsolve,
        reductions,
    };
    (presolved.orders, presolved.routes) = (Orders::find(&presolved), Routes::find(&presolved));
    presolved.reductions.ordered_tasks = presolved.orders.as_ref().map_or(0, |orders| orders.variables.len());
    presolved.reductions.route_stops = presolved.routes.as_ref().map_or(0, |routes| routes.stops);
    presolved
}
