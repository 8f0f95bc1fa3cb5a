//! States a formulation as rows alone: logical constraints become linear, and spins become bits.

use std::collections::VecDeque;

use super::definition::Definition;
use super::draft::{Draft, Halt, Progress};
use super::postsolve::{Formula, Step};
use super::reach::{self, Slope};
use super::reduce::{bound_what_is_missing, implied_bounds};
use super::row::{Column, Cost, Kind, LARGEST_WHOLE, Origin, Row};
use super::switched::Switched;
use super::terms::Remainders;
use super::{Plan, boxes};
use crate::problem::{
    Condition, Domain, Expression, Formulation, Function, Penalty, Relation, Requirement, Tolerance, Variable,
};

/// The pulls on a variable that is wanted both ways in a manner that cannot be counted.
const MANY: usize = usize::MAX / 2;

pub(super) fn lower(formulation: &Formulation, remainders: Remainders, plan: Plan) -> Progress<Draft> {
    let is_too_far =
        |v: &Variable| v.is_whole() && v.lower < v.upper && v.lower.max(-v.upper) > LARGEST_WHOLE;
    if let Some(i) = formulation.variables().iter().position(is_too_far) {
        return Err(Halt::Refused(
            i,
            format!("lies beyond {LARGEST_WHOLE:e}, where whole numbers are no longer told apart"),
        ));
    }
    let mut objective = formulation.objective().clone();
    objective.coefficients_mut().for_each(|value| *value *= formulation.sense().sign());
    let columns = formulation.variables().iter().map(column_of).collect();
    let Plan { may_soften, costs_vary, growth, .. } = plan;
    let draft = Draft {
        remainders,
        may_soften,
        costs_vary,
        growth,
        ..Draft::new(columns, objective, formulation.tolerance)
    };
    let mut lowering = Lowering { draft, switched: Vec::new(), formulas: Vec::new() };
    for (index, constraint) in formulation.constraints().iter().enumerate() {
        lowering.add(index, &constraint.condition);
    }
    lowering.add_thresholds(formulation);
    lowering.close_formulas(formulation.variables());
    let mut draft = lowering.switch_rows()?;
    let spins =
        formulation.variables().iter().enumerate().filter(|(_, variable)| variable.domain == Domain::Spin);
    let definitions = spins.map(|(i, spin)| {
        let bit = Column {
            lower: f64::from(spin.lower > 0.0),
            upper: f64::from(spin.upper > 0.0),
            kind: Kind::Whole,
        };
        Definition::affine(i, [(draft.add_column(bit, i), 2.0)], -1.0)
    });
    let definitions = definitions.collect();
    draft.substitute(definitions);
    Ok(draft)
}

fn column_of(variable: &Variable) -> Column {
    let [lower, upper] = range_of(variable);
    Column { lower, upper, kind: if variable.is_whole() { Kind::Whole } else { Kind::Continuous } }
}

/// A variable's bounds, without one beyond the whole numbers that can be told apart. That only relaxes the model.
fn range_of(variable: &Variable) -> [f64; 2] {
    let is_lost =
        |bound: f64| variable.is_whole() && variable.lower < variable.upper && bound.abs() > LARGEST_WHOLE;
    [(variable.lower, f64::NEG_INFINITY), (variable.upper, f64::INFINITY)]
        .map(|(bound, none)| if is_lost(bound) { none } else { bound })
}

struct Lowering {
    draft: Draft,
    switched: Vec<Switched>,
    /// Each with the index of its constraint.
    formulas: Vec<(usize, Formula)>,
}

impl Lowering {
    fn add(&mut self, index: usize, condition: &Condition) {
        match condition {
            Condition::Hard(requirement) => self.draft.rows.push(self.row(index, requirement.clone())),
            &Condition::Soft { ref requirement, weight, penalty } => {
                let (linear, square) = if penalty == Penalty::Linear { (weight, 0.0) } else { (0.0, weight) };
                let row = Row { cost: Some(Cost { linear, square }), ..self.row(index, requirement.clone()) };
                self.draft.rows.push(row);
            }
            &Condition::Indicator { variable, value, ref requirement } => {
                self.switched.push(Switched {
                    bit: variable,
                    value,
                    row: self.row(index, requirement.clone()),
                });
            }
            Condition::Sos1(members) => {
                let bits: Vec<_> =
                    members.iter().map(|&member| (self.nonzero_bit(index, member), 1.0)).collect();
                self.require(index, bits, Relation::AtMost, 1.0);
            }
            Condition::Sos2(members) => self.neighbours(index, members),
            &Condition::Defined { result, function, ref operands, constant } => {
                match Formula::new(result, function, operands, constant) {
                    Some(formula) => self.bound_by_operands(index, formula),
                    None => self.logical(index, result, function, operands),
                }
            }
        }
    }

    fn row(&self, constraint: usize, Requirement { lhs, relation, rhs }: Requirement) -> Row {
        // Terms that cancel are rounded too. A big-M among them must not excuse a breach by the others.
        let (sum, least) = lhs
            .coefficients()
            .fold((0.0, f64::INFINITY), |(sum, least), value| (sum + value.abs(), value.abs().min(least)));
        let magnitude = 2.0 * rhs.abs() + f64::min(sum, 1e4 * least);
        let allowance = self.draft.tolerance.of_row(lhs.coefficients());
        let mut row = Row::new(constraint, lhs, relation, rhs, allowance);
        if !row.is_whole(&self.draft.columns) {
            row.allowance = Tolerance::or_rounding(allowance, magnitude);
        }
        row
    }

    /// A row of presolve's own, whose multiplier says nothing about the user's constraint.
    fn own_row(&self, index: usize, terms: impl Into<Expression>, relation: Relation, rhs: f64) -> Row {
        let origins = [Origin { constraint: index, scale: 0.0 }; 2];
        let mut row = Row { origins, ..self.row(index, Requirement::new(terms, relation, rhs)) };
        row.lhs.collect_terms(|_| false);
        row
    }

    fn require(&mut self, index: usize, terms: impl Into<Expression>, relation: Relation, rhs: f64) {
        self.draft.rows.push(self.own_row(index, terms, relation, rhs));
    }

    /// A bit without which `member` is zero.
    fn nonzero_bit(&mut self, index: usize, member: usize) -> usize {
        if self.draft.columns[member].is_bit() {
            return member;
        }
        let bit = self.draft.add_column(Column::BIT, member);
        let row = self.own_row(index, [(member, 1.0)], Relation::Equal, 0.0);
        self.switched.push(Switched { bit, value: false, row });
        bit
    }

    /// Chooses one pair of neighbours, outside which all `members` are zero.
    fn neighbours(&mut self, index: usize, members: &[usize]) {
        if members.len() <= 2 {
            return;
        }
        let pairs: Vec<usize> =
            members[1..].iter().map(|&member| self.draft.add_column(Column::BIT, member)).collect();
        self.require(index, pairs.iter().map(|&pair| (pair, 1.0)), Relation::Equal, 1.0);
        for (at, &member) in members.iter().enumerate() {
            let own = pairs[at.saturating_sub(1)..pairs.len().min(at + 1)].iter().map(|&pair| (pair, -1.0));
            let bit = self.nonzero_bit(index, member);
            self.require(index, own.chain([(bit, 1.0)]), Relation::AtMost, 0.0);
        }
    }

    /// Keeps each semi-continuous variable at zero or past its threshold. Its rows are put down to a constraint that holds it.
    fn add_thresholds(&mut self, formulation: &Formulation) {
        let mut semis =
            formulation.variables().iter().enumerate().filter(|pair| pair.1.threshold != 0.0).peekable();
        let mut holders = vec![0; if semis.peek().is_some() { self.draft.columns.len() } else { return }];
        for row in self.draft.rows.iter().chain(self.switched.iter().map(|switched| &switched.row)) {
            row.lhs.variables().for_each(|i| holders[i] = row.origins[0].constraint);
        }
        for (i, &Variable { threshold, .. }) in semis {
            let (bit, way) = (self.nonzero_bit(holders[i], i), threshold.signum());
            self.require(holders[i], [(i, way), (bit, -way * threshold)], Relation::AtLeast, 0.0);
        }
    }

    fn logical(&mut self, index: usize, result: usize, function: Function, operands: &[usize]) {
        let (each, all, rhs) = match function {
            Function::And => (Relation::AtMost, Relation::AtLeast, 1.0 - operands.len() as f64),
            _ => (Relation::AtLeast, Relation::AtMost, 0.0),
        };
        for &operand in operands {
            self.require(index, [(result, 1.0), (operand, -1.0)], each, 0.0);
        }
        self.require(index, operands.iter().map(|&operand| (operand, -1.0)).chain([(result, 1.0)]), all, rhs);
    }

    /// The rows `way * result <= way * operand`, one for each operand of `formula`.
    fn comparisons(&self, index: usize, formula: &Formula, way: f64) -> Vec<Row> {
        let relation = if way > 0.0 { Relation::AtMost } else { Relation::AtLeast };
        let own = (formula.result, 1.0);
        let rows =
            formula.operands.iter().map(|&(i, sign)| self.own_row(index, [own, (i, -sign)], relation, 0.0));
        rows.chain(formula.constant.map(|value| self.own_row(index, [own], relation, value))).collect()
    }

    /// The half of a maximum that needs no choice: it is at least each operand.
    fn bound_by_operands(&mut self, index: usize, formula: Formula) {
        self.draft.rows.extend(self.comparisons(index, &formula, -formula.way));
        self.formulas.push((index, formula));
    }

    /// Adds the other half, that a maximum is at most one chosen operand, wherever something would
    /// gain from a result beyond its operands. Elsewhere postsolve brings the result back to them.
    fn close_formulas(&mut self, variables: &[Variable]) {
        let formulas = std::mem::take(&mut self.formulas);
        if formulas.is_empty() {
            return;
        }
        formulas.iter().for_each(|(_, formula)| self.make_result_whole(formula));
        let (mut pulls, mut formula_of) = (self.pulls(), vec![None; self.draft.columns.len()]);
        for (at, (_, Formula { result, .. })) in formulas.iter().enumerate() {
            // Postsolve could not suit two functions at once, nor know that a spin is never 0.
            if formula_of[*result].replace(at).is_some() || variables[*result].domain == Domain::Spin {
                pulls[*result] = [MANY; 2];
            }
        }
        let (mut waiting, mut open): (VecDeque<usize>, _) =
            ((0..formulas.len()).collect(), vec![true; formulas.len()]);
        while let Some(at) = waiting.pop_front() {
            let (index, formula) = &formulas[at];
            if open[at] && !self.may_stay_open(formula, &pulls) {
                open[at] = false;
                for &(i, _) in &formula.operands {
                    pulls[i] = [MANY; 2];
                    waiting.extend(formula_of[i].take());
                }
                self.choose_operand(*index, formula);
            }
        }
        let (open, closed): (Vec<_>, Vec<_>) = formulas.into_iter().zip(open).partition(|pair| pair.1);
        self.draft.steps.push(Step::Evaluate(open.into_iter().map(|((_, formula), _)| formula).collect()));
        self.formulas = closed.into_iter().map(|pair| pair.0).collect();
    }

    /// For each variable, how many rows and costs would like it lower, and how many higher.
    fn pulls(&self) -> Vec<[usize; 2]> {
        let columns = &self.draft.columns;
        let gains = |slope: &Slope, column: &Column, way: f64| {
            usize::from(slope.useless_from(way, *column) > reach::of_term(way, *column)[0])
        };
        let slopes = self.draft.slopes();
        let mut pulls: Vec<_> = slopes
            .iter()
            .zip(columns)
            .map(|(slope, column)| [-1.0, 1.0].map(|way| gains(slope, column, way)))
            .collect();
        for row in self.draft.rows.iter().chain(self.switched.iter().map(|switched| &switched.row)) {
            for (side, _) in row.sides() {
                row.lhs.linear.iter().for_each(|&(i, value)| pulls[i][usize::from(side * value < 0.0)] += 1);
            }
            row.lhs.quadratic.iter().flat_map(|term| [term.0, term.1]).for_each(|i| pulls[i] = [MANY; 2]);
        }
        for Switched { bit, row, .. } in &self.switched {
            // A continuous result gets the bounds that a switched row needs only by being closed.
            let loose = row.lhs.variables().filter(|&i| !columns[i].is_whole() && !columns[i].is_bounded());
            loose.chain([*bit]).for_each(|i| pulls[i] = [MANY; 2]);
        }
        pulls
    }

    fn may_stay_open(&self, formula: &Formula, pulls: &[[usize; 2]]) -> bool {
        let (columns, way) = (&self.draft.columns, formula.way);
        let own_rows = formula.operands.len() + usize::from(formula.constant.is_some());
        let floors = formula.operands.iter().map(|&(i, sign)| reach::of_term(way * sign, columns[i])[0]);
        let is_magnitude = formula.operands.iter().any(|operand| operand.1 < 0.0);
        let known = formula.constant.map(|value| way * value).or(is_magnitude.then_some(0.0));
        let floor = floors.chain(known).fold(f64::NEG_INFINITY, f64::max);
        pulls[formula.result][usize::from(way > 0.0)] <= own_rows
            && reach::of_term(way, columns[formula.result])[0] <= floor
            && (!columns[formula.result].is_whole() || self.is_whole(formula))
            && formula.operands.iter().all(|operand| operand.0 != formula.result)
    }

    fn is_whole(&self, formula: &Formula) -> bool {
        formula.constant.is_none_or(|value| value.fract() == 0.0)
            && formula.operands.iter().all(|&(i, _)| self.draft.columns[i].is_whole())
    }

    fn make_result_whole(&mut self, formula: &Formula) {
        let Column { lower, upper, .. } = self.draft.columns[formula.result];
        if self.is_whole(formula) && lower.ceil() <= upper.floor() {
            self.draft.columns[formula.result] =
                Column { lower: lower.ceil(), upper: upper.floor(), kind: Kind::Whole };
        }
    }

    fn choose_operand(&mut self, index: usize, formula: &Formula) {
        let mut bits = Vec::new();
        for row in self.comparisons(index, formula, formula.way) {
            let bit = self.draft.add_column(Column::BIT, formula.result);
            self.switched.push(Switched { bit, value: true, row });
            bits.push((bit, 1.0));
        }
        self.require(index, bits, Relation::Equal, 1.0);
    }

    /// Bounds for the switched rows' variables. A function's result has them once its operands do.
    fn switched_bounds(&mut self) -> Progress<Vec<Column>> {
        let mut waiting = std::mem::take(&mut self.formulas);
        for _ in 0..super::MOST_ROUNDS {
            self.bound_switched_integers()?;
            let (mut columns, count) = (implied_bounds(&self.draft)?, waiting.len());
            waiting.retain(|(index, formula)| !self.bound_result(*index, formula, &mut columns));
            if waiting.len() == count {
                return Ok(columns);
            }
        }
        implied_bounds(&self.draft)
    }

    /// Keeps a maximum under the most that an operand can be, and says whether there is such a value.
    fn bound_result(&mut self, index: usize, formula: &Formula, columns: &mut [Column]) -> bool {
        let way = formula.way;
        let reaches = formula.operands.iter().map(|&(i, sign)| reach::of_term(way * sign, columns[i])[1]);
        let furthest =
            reaches.chain(formula.constant.map(|value| way * value)).fold(f64::MIN, f64::max).ceil();
        if furthest.is_finite() {
            self.require(index, [(formula.result, way)], Relation::AtMost, furthest);
            let column = &mut columns[formula.result];
            let end = if way > 0.0 { &mut column.upper } else { &mut column.lower };
            *end = way * furthest.min(way * *end);
        }
        furthest.is_finite()
    }

    /// Finds the bounds that whole variables lack, which holds whether a switched row is on or off.
    fn bound_switched_integers(&mut self) -> Progress {
        let (columns, rows) = (&self.draft.columns, self.draft.rows.len());
        if self.switched.iter().all(|switched| switched.row.lhs.variables().all(|i| columns[i].is_bounded()))
        {
            return Ok(());
        }
        // Like a soft row, it implies no bound, and yet a variable may be wanted to keep it.
        let cost = Some(Cost { linear: 1.0, square: 0.0 });
        self.draft.rows.extend(self.switched.iter().map(|switched| Row { cost, ..switched.row.clone() }));
        bound_what_is_missing(&mut self.draft)?;
        self.draft.rows.truncate(rows);
        Ok(())
    }

    /// Where a switched row could be off by any amount, ends its variables' `ranges` at a box, if the plan has one.
    fn confine(&mut self, ranges: &mut [Column]) {
        let Some(growth) = self.draft.growth else { return };
        let switched = || self.switched.iter().map(|switched| &switched.row);
        let is_open = |row: &&Row| {
            row.sides().any(|(side, _)| row.least_slack(side, ranges).value().value.is_infinite())
        };
        let loose: Vec<usize> = switched().filter(is_open).flat_map(|row| row.lhs.variables()).collect();
        if loose.is_empty() {
            return;
        }
        let radius = boxes::radius(ranges, self.draft.rows.iter().chain(switched()), growth);
        (self.draft.confined_to, self.draft.is_sound) = (Some(radius), false);
        for i in loose {
            let (boxed, column) = (ranges[i].boxed(radius), &mut self.draft.columns[i]);
            if ranges[i].lower.is_infinite() {
                column.lower = boxed.lower;
            }
            if ranges[i].upper.is_infinite() {
                column.upper = boxed.upper;
            }
            ranges[i] = boxed;
        }
    }

    fn switch_rows(mut self) -> Progress<Draft> {
        if !self.switched.is_empty() {
            let mut columns = self.switched_bounds()?;
            self.confine(&mut columns);
            self.switched.into_iter().try_for_each(|switched| switched.add_to(&mut self.draft, &columns))?;
        }
        Ok(self.draft)
    }
}
