//! Restates what LP has no words for, with helper variables: soft rows, spins and quadratic indicators.

use std::borrow::Cow;
use std::collections::HashSet;

use crate::problem::{
    Condition, Constraint, Domain, Expression, Formulation, Penalty, Relation, Requirement, Variable,
};

/// A formulation's parts, with the same optimum. The helpers follow the user's own.
pub(super) struct Lowered<'a> {
    pub variables: Cow<'a, [Variable]>,
    pub objective: Cow<'a, Expression>,
    pub constraints: Vec<Cow<'a, Constraint>>,
    /// The names of the variables, once a helper needs one of its own.
    taken: HashSet<String>,
}

impl<'a> Lowered<'a> {
    pub fn new(model: &'a Formulation) -> Self {
        let mut lowered = Self {
            variables: Cow::Borrowed(model.variables()),
            objective: Cow::Borrowed(model.objective()),
            constraints: Vec::with_capacity(model.constraints().len()),
            taken: HashSet::new(),
        };
        for constraint in model.constraints() {
            let name = &constraint.name;
            match constraint.condition {
                Condition::Soft { ref requirement, weight, penalty } => {
                    lowered.soft(name, requirement.clone(), model.sense().sign() * weight, penalty);
                }
                Condition::Indicator { variable, value, ref requirement }
                    if !requirement.lhs.quadratic.is_empty() =>
                {
                    let requirement = lowered.linear_stand_in(name, requirement);
                    lowered.add(name.clone(), Condition::Indicator { variable, value, requirement });
                }
                _ => lowered.constraints.push(Cow::Borrowed(constraint)),
            }
        }
        let spins = model.variables().iter().enumerate().filter(|pair| pair.1.domain == Domain::Spin);
        for (index, spin) in spins.filter(|pair| pair.1.lower < pair.1.upper) {
            let bit = lowered.helper(Variable::binary(format!("{}_up", spin.name)));
            let tie = Requirement::new([(index, 1.0), (bit, -2.0)], Relation::Equal, -1.0);
            lowered.add(format!("{}_spin", spin.name), Condition::Hard(tie));
        }
        lowered
    }

    /// The values `own` of the user's variables, and then those that they give the helpers.
    pub fn values(&self, own: &[f64]) -> Vec<f64> {
        let mut x = own.to_vec();
        x.resize(self.variables.len(), 0.0);
        for constraint in &self.constraints {
            let Condition::Hard(row) = &constraint.condition else { continue };
            for &(helper, coefficient) in row.lhs.linear.iter().filter(|term| term.0 >= own.len()) {
                let Variable { lower, upper, .. } = self.variables[helper];
                x[helper] = ((row.rhs - row.lhs.value(&x)) / coefficient).clamp(lower, upper);
            }
        }
        x
    }

    /// A deviation for each way in which the row can be broken, at `cost` in the objective's own sense.
    fn soft(&mut self, name: &str, mut row: Requirement, cost: f64, penalty: Penalty) {
        for (suffix, sign, needless) in [("over", -1.0, Relation::AtLeast), ("under", 1.0, Relation::AtMost)]
        {
            if row.relation == needless {
                continue;
            }
            let deviation = self.helper(Variable::continuous(format!("{name}_{suffix}"), 0.0, f64::INFINITY));
            row.lhs.linear.push((deviation, sign));
            let objective = self.objective.to_mut();
            match penalty {
                Penalty::Linear => objective.linear.push((deviation, cost)),
                Penalty::Quadratic => objective.quadratic.push((deviation, deviation, cost)),
            }
        }
        self.add(name.to_owned(), Condition::Hard(row));
    }

    /// The same requirement of a variable that equals the left side.
    fn linear_stand_in(&mut self, name: &str, row: &Requirement) -> Requirement {
        let name = format!("{name}_value");
        let value = self.helper(Variable::continuous(&name, f64::NEG_INFINITY, f64::INFINITY));
        let mut definition = Requirement::new(row.lhs.clone(), Relation::Equal, 0.0);
        definition.lhs.linear.push((value, -1.0));
        self.add(name, Condition::Hard(definition));
        Requirement::new([(value, 1.0)], row.relation, row.rhs)
    }

    fn helper(&mut self, mut variable: Variable) -> usize {
        if self.taken.is_empty() {
            self.taken.extend(self.variables.iter().map(|variable| variable.name.clone()));
        }
        let stem = variable.name.clone();
        if self.taken.contains(&stem) {
            variable.name = format!("{stem}{}", self.variables.len());
        }
        while !self.taken.insert(variable.name.clone()) {
            variable.name.push('_');
        }
        self.variables.to_mut().push(variable);
        self.variables.len() - 1
    }

    fn add(&mut self, name: String, condition: Condition) {
        self.constraints.push(Cow::Owned(Constraint::new(name, condition)));
    }
}
