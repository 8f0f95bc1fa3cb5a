//! Collects a problem's parts in any order, then checks and tidies them once.

use super::expression::{collect_linear, collect_products};
use super::names::{first_repeat, name_row, variable_name};
use super::validate::{check_index, check_number};
use super::{Problem, Relation, Row, Sense};
use crate::error::{Error, Result};

/// Builds a [`Problem`]. Repeated terms add up, and `x * x` counts as `x`.
#[derive(Clone, Debug)]
pub struct ProblemBuilder(Problem);

impl ProblemBuilder {
    /// Starts a problem with one variable for each coefficient of the linear objective.
    pub fn new(sense: Sense, linear: impl Into<Vec<f64>>) -> Self {
        Self(Problem { sense, linear: linear.into(), ..Problem::default() })
    }

    /// Names the problem.
    pub fn name(&mut self, name: impl Into<String>) -> &mut Self {
        self.0.name = name.into();
        self
    }

    /// Names the variables.
    pub fn variables(&mut self, names: Vec<String>) -> &mut Self {
        self.0.variables = names;
        self
    }

    /// Adds `value * x_i * x_j` to the objective.
    pub fn quadratic(&mut self, i: usize, j: usize, value: f64) -> &mut Self {
        self.0.quadratic.push((i.min(j), i.max(j), value));
        self
    }

    /// Adds a constant to the objective.
    pub fn constant(&mut self, value: f64) -> &mut Self {
        self.0.constant += value;
        self
    }

    /// Adds a row from pairs of variable and coefficient. An empty name gets a default.
    pub fn row(
        &mut self,
        name: impl Into<String>,
        terms: impl IntoIterator<Item = (usize, f64)>,
        relation: Relation,
        rhs: f64,
    ) -> &mut Self {
        self.0.rows.push(Row {
            name: name.into(),
            terms: terms.into_iter().collect(),
            relation,
            rhs,
            allowance: 0.0,
        });
        self
    }

    /// Gives a variable its value.
    pub fn fix(&mut self, variable: usize, value: bool) -> &mut Self {
        self.0.fixed.push((variable, value));
        self
    }

    /// Records a known optimum, for reports.
    pub fn optimum(&mut self, value: f64) -> &mut Self {
        self.0.optimum = Some(value);
        self
    }

    /// Checks the parts and makes the problem.
    ///
    /// # Errors
    /// An index past the last variable, a number that is not finite or exceeds 1e100, a repeated
    /// variable name, or a variable fixed at both values.
    pub fn build(self) -> Result<Problem> {
        let mut problem = self.0;
        name_variables(&mut problem)?;
        tidy_objective(&mut problem)?;
        let count = problem.linear.len();
        for (index, row) in problem.rows.iter_mut().enumerate() {
            name_row(&mut row.name, index);
            tidy_row(row, count).map_err(|cause| Error::invalid(format!("row '{}': {cause}", row.name)))?;
            row.allow(problem.tolerance);
        }
        tidy_fixed(&mut problem)?;
        Ok(problem)
    }

    /// Makes a problem of presolve's, whose parts are known to fit and whose rows bring their own allowances.
    pub(crate) fn build_allowing(self, allowances: impl Iterator<Item = f64>) -> Problem {
        let mut problem = self.0;
        let count = problem.linear.len();
        // All that these can object to is a number past the limit on input, which does no harm here.
        name_variables(&mut problem).and(tidy_objective(&mut problem)).ok();
        for (row, allowance) in problem.rows.iter_mut().zip(allowances) {
            tidy_row(row, count).ok();
            row.allowance = allowance;
        }
        problem
    }
}

fn name_variables(problem: &mut Problem) -> Result<()> {
    let (names, count) = (problem.variables.len(), problem.linear.len());
    if names == 0 {
        problem.variables = (0..count).map(variable_name).collect();
        return Ok(());
    }
    if names != count {
        return Err(Error::invalid(format!("{names} variable names for {count} linear coefficients")));
    }
    first_repeat(problem.variables.iter()).map_or(Ok(()), |(_, cause)| Err(Error::invalid(cause)))
}

fn tidy_objective(problem: &mut Problem) -> Result<()> {
    let in_objective = |cause: Error| Error::invalid(format!("objective: {cause}"));
    for &(i, j, value) in &problem.quadratic {
        check_index(j, problem.linear.len()).map_err(in_objective)?;
        if i == j {
            problem.linear[i] += value;
        }
    }
    problem.quadratic.retain(|&(i, j, _)| i != j);
    collect_products(&mut problem.quadratic);
    problem.quadratic.shrink_to_fit();
    let pairs = problem.quadratic.iter().map(|term| &term.2);
    let mut numbers = problem.linear.iter().chain(pairs).chain([&problem.constant]).chain(&problem.optimum);
    numbers.try_for_each(|&value| check_number(value)).map_err(in_objective)
}

fn tidy_row(row: &mut Row, variables: usize) -> Result<()> {
    row.terms.iter().try_for_each(|term| check_index(term.0, variables))?;
    collect_linear(&mut row.terms);
    row.terms.shrink_to_fit();
    row.terms.iter().map(|term| term.1).chain([row.rhs]).try_for_each(check_number)
}

fn tidy_fixed(problem: &mut Problem) -> Result<()> {
    problem.fixed.sort_unstable();
    problem.fixed.dedup();
    problem.fixed.iter().try_for_each(|&(index, _)| check_index(index, problem.linear.len()))?;
    match problem.fixed.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        Some(pair) => {
            Err(Error::invalid(format!("'{}' is fixed at both 0 and 1", problem.variables[pair[0].0])))
        }
        None => Ok(()),
    }
}
