//! Solves one model under many linear costs, as a network predicts them.

use rayon::prelude::*;

use super::entry::solve_formulation;
use super::options::SolveOptions;
use super::solution::Solution;
use super::stages::Solver;
use crate::error::{Error, Result};
use crate::presolve::{Plan, Presolved, presolve_for};
use crate::problem::Formulation;
use crate::schedule::Method;
use crate::stop::Stop;

/// A model that is presolved once, for any linear costs. They take the place of its own; its products and soft rows stay.
///
/// ```
/// use upom_core::policy::Policy;
/// use upom_core::problem::{FormulationBuilder, Relation, Sense, Variable};
/// use upom_core::solver::{Decider, SolveOptions, Stop};
///
/// let mut builder = FormulationBuilder::new(Sense::Max);
/// let [a, b] = ["a", "b"].map(|name| builder.variable(Variable::binary(name)));
/// builder.row("one", [(a, 1.0), (b, 1.0)], Relation::AtMost, 1.0);
/// let decider = Decider::new(&builder.build()?);
/// let costs = [[3.0, 1.0], [1.0, 2.0]];
/// let solutions = decider.decide(&costs, &Policy::default(), &SolveOptions::default(), &Stop::default())?;
/// assert_eq!(solutions[0].x, Some(vec![1.0, 0.0]));
/// assert_eq!(solutions[1].x, Some(vec![0.0, 1.0]));
/// # Ok::<(), upom_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Decider {
    formulation: Formulation,
    /// Unless a continuous variable or a missing bound makes presolve depend on the costs.
    presolved: Option<Presolved>,
}

impl Decider {
    /// Prepares `formulation`. If presolve cannot do without the costs, it runs again for each of them.
    pub fn new(formulation: &Formulation) -> Self {
        Self::until(formulation, &Stop::default())
    }

    pub(crate) fn until(formulation: &Formulation, stop: &Stop) -> Self {
        let mut formulation = formulation.clone();
        let plan = Plan { costs_vary: true, growth: None, ..Plan::FULL };
        let presolved = formulation.set_costs(&[]).and_then(|()| presolve_for(plan, &formulation, stop));
        Self { formulation, presolved: presolved.ok() }
    }

    /// A checked solution for each list of `costs`, on the current rayon pool. `options` hold for each by itself.
    ///
    /// # Errors
    /// If a list has not a finite cost or a [mask](crate::problem::Sense::is_mask) for each variable;
    /// and as [`solve_formulation`].
    pub fn decide(
        &self,
        costs: &[impl AsRef<[f64]> + Sync],
        method: &dyn Method,
        options: &SolveOptions,
        stop: &Stop,
    ) -> Result<Vec<Solution<f64>>> {
        let solve = |copy: &mut Self, (at, costs): (usize, _)| {
            self.solve(copy, AsRef::as_ref(costs), method, options, stop)
                .map_err(|error| error.within(format!("costs {at}")))
        };
        costs.par_iter().enumerate().map_init(|| self.clone(), solve).collect()
    }

    /// One solution, for which a `copy` of this takes the costs.
    pub(crate) fn solve(
        &self,
        copy: &mut Self,
        costs: &[f64],
        method: &dyn Method,
        options: &SolveOptions,
        stop: &Stop,
    ) -> Result<Solution<f64>> {
        let options = &options.with_default_limits()?;
        if costs.iter().any(|&cost| self.formulation.sense().is_mask(cost)) {
            return solve_formulation(&self.formulation.with_costs(costs)?, method, options, stop);
        }
        copy.take_costs(costs)?;
        match copy.presolved.as_mut().and_then(|presolved| self.reprice(presolved, costs)) {
            Some(presolved) => {
                Solver::new(&copy.formulation, method, options, &stop.after(options.time_limit))?
                    .solve(presolved)
            }
            None => solve_formulation(&copy.formulation, method, options, stop),
        }
    }

    fn take_costs(&mut self, costs: &[f64]) -> Result<()> {
        let (given, needed) = (costs.len(), self.formulation.variables().len());
        if given != needed {
            return Err(Error::invalid(format!("there are {given} for {needed} variables")));
        }
        self.formulation.set_costs(costs)
    }

    /// Gives a `copy` of the presolved model these costs. Their sums are rounded, so nothing is then proved.
    fn reprice<'a>(&self, copy: &'a mut Presolved, costs: &[f64]) -> Option<&'a Presolved> {
        let (prepared, sign) = (self.presolved.as_ref()?, self.formulation.sense().sign());
        let (terms, constant) = prepared.postsolve.reduce_costs(costs.iter().map(|cost| sign * cost))?;
        copy.objective.linear = [&prepared.objective.linear[..], &terms].concat();
        copy.objective.collect_terms(|_| false);
        (copy.offset, copy.error) = (prepared.offset + constant, None);
        Some(copy)
    }
}
