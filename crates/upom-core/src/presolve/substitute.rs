//! Writes variables out of the draft, by what they equal.

use super::definition::Definition;
use super::draft::Draft;
use super::postsolve::Step;
use super::rounded::Rounded;
use super::row::coefficient;
use super::terms::{Collected, Terms};
use crate::problem::Expression;

impl Draft {
    /// Replaces each defined variable everywhere, and says whether there was one. No definition may
    /// use a variable that another defines, and a quadratic one may not stand in a product.
    pub fn substitute(&mut self, definitions: Vec<Definition>) -> bool {
        let is_any = !definitions.is_empty();
        self.rewrite(&definitions);
        definitions.iter().for_each(|definition| self.gone[definition.column] = true);
        self.steps.extend(definitions.into_iter().map(Step::Define));
        is_any
    }

    /// Puts each definition in the place of its variable, which may stay if it is defined by itself.
    pub fn rewrite(&mut self, definitions: &[Definition]) {
        if definitions.is_empty() {
            return;
        }
        let mut meanings = vec![None; self.columns.len()];
        definitions.iter().for_each(|definition| meanings[definition.column] = Some(definition));
        self.restate(|expression, rounding| replace(expression, rounding, &meanings));
    }

    /// Makes the square of each variable that has become a bit into that bit.
    pub fn fold_squares(&mut self) {
        let has_square = |expression: &Expression| expression.quadratic.iter().any(|term| term.0 == term.1);
        self.restate(|expression, _| (has_square(expression).then(Terms::default), Vec::new()));
    }

    /// Ends a draft that seems impossible, though that proves nothing. What is left is one state, to show the user.
    pub fn give_up(&mut self) {
        self.rows.clear();
        let nearest_zero =
            |i: usize| Definition::constant(i, 0f64.max(self.columns[i].lower).min(self.columns[i].upper));
        self.substitute(self.live().map(nearest_zero).collect());
    }

    /// Numbers the terms by their column's place among those that are left, and lists those. It ends the work on a draft.
    pub fn renumber(&mut self) -> Vec<usize> {
        let kept: Vec<usize> = self.live().collect();
        let mut places = vec![usize::MAX; self.columns.len()];
        kept.iter().enumerate().for_each(|(place, &column)| places[column] = place);
        for expression in self.rows.iter_mut().map(|row| &mut row.lhs).chain([&mut self.objective]) {
            expression.linear.iter_mut().for_each(|term| term.0 = places[term.0]);
            expression
                .quadratic
                .iter_mut()
                .for_each(|term| (term.0, term.1) = (places[term.0], places[term.1]));
        }
        kept
    }

    /// Lets `edit` take terms out of the objective and of each row, and adds what it gives in their place.
    fn restate(&mut self, edit: impl Fn(&mut Expression, f64) -> Replacement) {
        let (mut objective, mut rounding) = (std::mem::take(&mut self.objective), self.objective_rounding);
        let (added, constants) = edit(&mut objective, rounding);
        if let Some(added) = added {
            let tolerance = self.tolerance.of_row(objective.coefficients());
            self.offset.error += self.add_terms(&mut objective, &mut rounding, added, tolerance);
        }
        (self.objective, self.objective_rounding) = (objective, rounding);
        self.offset += Rounded::total(constants);
        let mut rows = std::mem::take(&mut self.rows);
        for row in &mut rows {
            let (added, constants) = edit(&mut row.lhs, row.rounding.terms);
            if !constants.is_empty() {
                let magnitude = constants.iter().map(|constant| constant.value.abs()).sum();
                row.move_across(Rounded::total(constants), magnitude);
            }
            if let Some(added) = added {
                let error = self.add_terms(&mut row.lhs, &mut row.rounding.terms, added, row.allowance);
                row.add_error(error);
            }
        }
        self.rows = rows;
    }

    /// Adds terms to a sum whose own may be off by the share `rounding`, and gives the amount by which it may now be off too.
    pub fn add_terms(
        &mut self,
        sum: &mut Expression,
        rounding: &mut f64,
        added: Terms,
        tolerance: f64,
    ) -> f64 {
        let mut terms = Terms::default();
        terms.add(1.0, sum, *rounding);
        terms.linear.extend(added.linear);
        terms.quadratic.extend(added.quadratic);
        let Collected { expression, rounding: share, error } =
            terms.collect(&self.columns, tolerance, &mut self.remainders);
        (*sum, *rounding) = (expression, share);
        self.bounded_error(error)
    }

    /// An error with no bound ends all proofs. The reductions then go on as if there were none, for the search's sake.
    pub fn bounded_error(&mut self, error: f64) -> f64 {
        self.is_sound &= error.is_finite();
        if error.is_finite() { error } else { 0.0 }
    }
}

/// The terms, if the sum must be collected anew, and the constants that stand for what was taken out of it.
type Replacement = (Option<Terms>, Vec<Rounded>);

fn replace(expression: &mut Expression, rounding: f64, meanings: &[Option<&Definition>]) -> Replacement {
    let (mut added, mut constants) = (Terms::default(), Vec::new());
    expression.linear.retain(|&(i, value)| {
        let Some(definition) = meanings[i] else { return true };
        let value = coefficient(value, rounding);
        added.linear.extend(definition.linear().map(|(j, factor)| (j, value * factor)));
        added.quadratic.extend(definition.quadratic().map(|(j, k, factor)| (j, k, value * factor)));
        constants.push(value * definition.constant);
        false
    });
    expression.quadratic.retain(|&(i, j, value)| {
        if meanings[i].is_none() && meanings[j].is_none() {
            return true;
        }
        let itself = |i: usize| meanings[i].is_none().then_some((i, Rounded::from(1.0)));
        let linear = |i: usize| meanings[i].into_iter().flat_map(Definition::linear).chain(itself(i));
        let constant = |i: usize| meanings[i].map_or_else(Rounded::default, |known| known.constant);
        let value = coefficient(value, rounding);
        for (own, other) in [(i, j), (j, i)] {
            added.linear.extend(linear(own).map(|(k, factor)| (k, value * factor * constant(other))));
        }
        for (k, factor) in linear(i) {
            added.quadratic.extend(linear(j).map(|(l, other)| (k, l, value * factor * other)));
        }
        constants.push(value * constant(i) * constant(j));
        false
    });
    ((added.linear.len() + added.quadratic.len() > 0).then_some(added), constants)
}
