//! A model as its user wrote it: typed variables; linear, quadratic, soft and logical constraints.

use std::fmt::Display;

use super::names::{first_repeat, name_row, variable_name};
use super::validate::check_number;
use super::{
    Condition, Constraint, Domain, Expression, Problem, ProblemBuilder, Relation, Requirement, Sense,
    Tolerance, Variable,
};
use crate::error::{Error, Result};

/// A model over binary, integer and continuous variables. Made by [`FormulationBuilder`].
///
/// ```
/// use upom_core::problem::{FormulationBuilder, Relation, Sense, Variable};
///
/// let mut builder = FormulationBuilder::new(Sense::Max);
/// let chairs = builder.variable(Variable::integer("chairs", 0.0, f64::INFINITY));
/// let overtime = builder.variable(Variable::continuous("overtime", 0.0, 4.0));
/// builder.objective([(chairs, 11.0), (overtime, -1.5)]);
/// builder.row("hours", [(chairs, 3.0), (overtime, -1.0)], Relation::AtMost, 40.0);
/// let formulation = builder.build()?;
/// assert_eq!(formulation.objective_at(&[14.0, 2.0]), 151.0);
/// assert!(!formulation.is_feasible(&[14.0, 1.0]));
/// # Ok::<(), upom_core::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Formulation {
    name: String,
    /// The file that it was read from, for messages.
    origin: Option<String>,
    sense: Sense,
    variables: Vec<Variable>,
    objective: Expression,
    constant: f64,
    constraints: Vec<Constraint>,
    optimum: Option<f64>,
    pub(crate) tolerance: Tolerance,
    /// Whether it came from a file in which other solvers find its variables, under these names, and no others.
    pub(crate) has_shared_names: bool,
}

impl Formulation {
    /// The model's name, which may be empty.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether the objective is minimised or maximised.
    pub fn sense(&self) -> Sense {
        self.sense
    }

    /// The variables. Their names differ, and their bounds are their least and greatest values.
    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// The objective's terms, without its constant and the cost of soft rows.
    pub fn objective(&self) -> &Expression {
        &self.objective
    }

    /// The objective's constant.
    pub fn constant(&self) -> f64 {
        self.constant
    }

    /// The constraints.
    pub fn constraints(&self) -> &[Constraint] {
        &self.constraints
    }

    /// The optimum that the file states. It is for reports; no search reads it.
    pub fn optimum(&self) -> Option<f64> {
        self.optimum
    }

    /// How far a row may be off and still hold.
    pub fn tolerance(&self) -> f64 {
        self.tolerance.value()
    }

    /// Sets how far a row may be off and still hold, as [`Problem::set_tolerance`] does.
    ///
    /// # Errors
    /// If it is not from 0 to 0.1.
    pub fn set_tolerance(&mut self, tolerance: f64) -> Result<()> {
        Tolerance::new(tolerance).map(|tolerance| self.tolerance = tolerance)
    }

    /// The same model as a [`Problem`].
    ///
    /// # Errors
    /// If a variable is not a bit, or a constraint is not a hard linear row. The error names the first.
    pub fn to_problem(&self) -> Result<Problem> {
        let mut linear = vec![0.0; self.variables.len()];
        self.objective.linear.iter().for_each(|&(i, value)| linear[i] = value);
        let mut builder = ProblemBuilder::new(self.sense, linear);
        for constraint in &self.constraints {
            let row = self.as_plain_row(constraint)?;
            builder.row(&constraint.name, row.lhs.linear.iter().copied(), row.relation, row.rhs);
        }
        for (index, value) in self.fixed_bits()? {
            builder.fix(index, value);
        }
        builder.name(&self.name).constant(self.constant);
        builder.variables(self.variables.iter().map(|variable| variable.name.clone()).collect());
        for &(i, j, value) in &self.objective.quadratic {
            builder.quadratic(i, j, value);
        }
        if let Some(optimum) = self.optimum {
            builder.optimum(optimum);
        }
        let mut problem = builder.build()?;
        problem.set_tolerance(self.tolerance.value())?;
        Ok(problem)
    }

    /// Whether it has only bits and hard linear rows, so that [`Self::to_problem`] succeeds.
    pub fn is_problem(&self) -> bool {
        self.constraints.iter().all(|row| self.as_plain_row(row).is_ok()) && self.fixed_bits().is_ok()
    }

    /// Makes `costs`, one for each variable, the linear part of the objective.
    pub(crate) fn set_costs(&mut self, costs: &[f64]) -> Result<()> {
        costs.iter().copied().try_for_each(check_number)?;
        self.objective.linear = costs.iter().copied().enumerate().filter(|term| term.1 != 0.0).collect();
        Ok(())
    }

    /// The same model with `costs` as the linear part of its objective. A [mask](Sense::is_mask) fixes its variable.
    ///
    /// # Errors
    /// If there is not a finite cost or a mask for each variable, or a masked variable has no lower bound.
    pub fn with_costs(&self, costs: &[f64]) -> Result<Self> {
        if costs.len() != self.variables.len() {
            let needed = self.variables.len();
            return Err(Error::invalid(format!("there are {} costs for {needed} variables", costs.len())));
        }
        self.sense.check_costs("cost", costs)?;
        let mut model = self.clone();
        let mut costs = costs.to_vec();
        for (variable, cost) in model.variables.iter_mut().zip(&mut costs) {
            if self.sense.is_mask(*cost) {
                if variable.lower.is_infinite() {
                    let name = &variable.name;
                    return Err(Error::invalid(format!(
                        "variable '{name}' is masked, but has no lower bound"
                    )));
                }
                (variable.upper, variable.threshold, *cost) = (variable.lower, 0.0, 0.0);
            }
        }
        model.set_costs(&costs).map(|()| model)
    }

    /// Gives each variable the name that `other` has in its place, if the two have as many.
    pub fn name_variables_as(&mut self, other: &Self) {
        if self.variables.len() == other.variables.len() {
            self.variables
                .iter_mut()
                .zip(&other.variables)
                .for_each(|(own, other)| own.name.clone_from(&other.name));
        }
    }

    /// A minimisation of nothing under these tidy parts, with this model's tolerance.
    pub(super) fn restated(&self, variables: Vec<Variable>, constraints: Vec<Constraint>) -> Self {
        Self {
            variables,
            constraints,
            origin: self.origin.clone(),
            tolerance: self.tolerance,
            sense: Sense::Min,
            ..Self::default()
        }
    }

    /// An error about `line` of the model's file, or about the model if it comes from none.
    pub(crate) fn fault(&self, line: Option<usize>, cause: impl Display) -> Error {
        match &self.origin {
            Some(file) => Error::input(file, line, cause),
            None => Error::invalid(cause),
        }
    }

    /// The refusal of a model in which this constraint, or else the objective, outgrows an `f64`.
    pub(crate) fn overflow(&self, constraint: Option<usize>) -> Error {
        let constraint = constraint.map(|index| &self.constraints[index]);
        let part = constraint.map_or("the objective".into(), |row| format!("constraint '{}'", row.name));
        let cause = format!(
            "{part} reaches numbers too large for double precision. Rescale the model's largest and smallest numbers"
        );
        Error::Unsupported(self.fault(constraint.and_then(|row| row.line), cause).to_string())
    }

    fn as_plain_row<'a>(&self, constraint: &'a Constraint) -> Result<&'a Requirement> {
        match &constraint.condition {
            Condition::Hard(row) if row.lhs.quadratic.is_empty() => Ok(row),
            other => Err(self.fault(
                constraint.line,
                format!(
                    "constraint '{}' is {}: only hard linear rows fit here",
                    constraint.name,
                    other.kind()
                ),
            )),
        }
    }

    fn fixed_bits(&self) -> Result<Vec<(usize, bool)>> {
        let mut fixed = Vec::new();
        for (index, &Variable { ref name, domain, lower, upper, line, .. }) in
            self.variables.iter().enumerate()
        {
            let cause = match (domain, lower, upper) {
                (Domain::Binary, 0.0, 1.0) => continue,
                (_, 0.0, 0.0) | (_, 1.0, 1.0) => {
                    fixed.push((index, lower == 1.0));
                    continue;
                }
                _ if lower == upper => format!("is fixed at {lower}"),
                (Domain::Continuous, ..) => "is continuous".to_owned(),
                (Domain::Spin, ..) => "is a spin".to_owned(),
                _ => format!("is a general integer from {lower} to {upper}"),
            };
            return Err(
                self.fault(line, format!("variable '{name}' {cause}: every variable must be 0 or 1 here"))
            );
        }
        Ok(fixed)
    }
}

impl From<&Problem> for Formulation {
    fn from(problem: &Problem) -> Self {
        let mut variables: Vec<Variable> = problem.variables().iter().map(Variable::binary).collect();
        for &(index, value) in problem.fixed() {
            (variables[index].lower, variables[index].upper) = (value.into(), value.into());
        }
        let costs = problem.linear().iter().copied().enumerate().filter(|term| term.1 != 0.0);
        let constraints = problem.rows().iter().map(|row| {
            let requirement = Requirement::new(row.terms().iter().copied(), row.relation(), row.rhs());
            Constraint::new(row.name(), Condition::Hard(requirement))
        });
        Self {
            name: problem.name().to_owned(),
            origin: None,
            has_shared_names: false,
            sense: problem.sense(),
            variables,
            objective: Expression::new(costs).with_products(problem.quadratic().iter().copied()),
            constant: problem.constant(),
            constraints: constraints.collect(),
            optimum: problem.optimum(),
            tolerance: problem.tolerance,
        }
    }
}

/// Builds a [`Formulation`]. Repeated terms add up.
#[derive(Clone, Debug)]
pub struct FormulationBuilder(Formulation);

impl FormulationBuilder {
    /// Starts a model with no variables.
    pub fn new(sense: Sense) -> Self {
        Self(Formulation { sense, ..Formulation::default() })
    }

    /// Names the model.
    pub fn name(&mut self, name: impl Into<String>) -> &mut Self {
        self.0.name = name.into();
        self
    }

    /// Names the file that messages about the model point to, with the lines of its parts.
    pub fn origin(&mut self, file: impl Into<String>) -> &mut Self {
        self.0.origin = Some(file.into());
        self
    }

    /// Adds a variable, and gives the index by which terms name it.
    pub fn variable(&mut self, mut variable: Variable) -> usize {
        let index = self.variable_count();
        if variable.name.is_empty() {
            variable.name = variable_name(index);
        }
        self.0.variables.push(variable);
        index
    }

    pub(crate) fn variable_count(&self) -> usize {
        self.0.variables.len()
    }

    /// Sets all the variables, with their names as a file gives them, even an empty one.
    pub(crate) fn named_variables(&mut self, variables: Vec<Variable>) -> &mut Self {
        self.0.variables = variables;
        self
    }

    /// Adds to the objective an [`Expression`], or pairs of variable and coefficient.
    pub fn objective(&mut self, terms: impl Into<Expression>) -> &mut Self {
        let Expression { mut linear, mut quadratic } = terms.into();
        self.0.objective.linear.append(&mut linear);
        self.0.objective.quadratic.append(&mut quadratic);
        self
    }

    /// Adds a constant to the objective.
    pub fn constant(&mut self, value: f64) -> &mut Self {
        self.0.constant += value;
        self
    }

    /// Adds a hard row, linear or quadratic.
    pub fn row(
        &mut self,
        name: impl Into<String>,
        lhs: impl Into<Expression>,
        relation: Relation,
        rhs: f64,
    ) -> &mut Self {
        self.constraint(Constraint::new(name, Condition::Hard(Requirement::new(lhs, relation, rhs))))
    }

    /// Adds a constraint of any kind.
    pub fn constraint(&mut self, constraint: Constraint) -> &mut Self {
        self.0.constraints.push(constraint);
        self
    }

    /// Records a known optimum, for reports.
    pub fn optimum(&mut self, value: f64) -> &mut Self {
        self.0.optimum = Some(value);
        self
    }

    /// Checks the parts and makes the formulation.
    ///
    /// # Errors
    /// An index past the last variable, a number that is not finite or exceeds 1e100, a repeated
    /// variable name, a variable with no value within its bounds, a weight that is not positive,
    /// or a logical constraint on a variable that is not binary.
    pub fn build(self) -> Result<Formulation> {
        let mut model = self.0;
        match model.tidy() {
            Ok(()) => Ok(model),
            Err((line, cause)) => Err(model.fault(line, cause)),
        }
    }
}

impl Formulation {
    /// Fails with the line and the cause.
    fn tidy(&mut self) -> Result<(), (Option<usize>, String)> {
        for variable in &mut self.variables {
            variable
                .tidy()
                .map_err(|cause| (variable.line, format!("variable '{}' {cause}", variable.name)))?;
        }
        if let Some((index, cause)) = first_repeat(self.variables.iter().map(|variable| &variable.name)) {
            return Err((self.variables[index].line, cause));
        }
        let numbers = self.optimum.into_iter().chain([self.constant]).try_for_each(check_number);
        self.objective
            .tidy(&self.variables)
            .and(numbers)
            .map_err(|cause| (None, format!("objective: {cause}")))?;
        for (index, row) in self.constraints.iter_mut().enumerate() {
            name_row(&mut row.name, index);
            row.condition
                .tidy(&self.variables)
                .map_err(|cause| (row.line, format!("row '{}': {cause}", row.name)))?;
        }
        Ok(())
    }
}
