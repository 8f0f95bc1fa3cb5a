//! Many examples at once, on the current rayon pool.

use std::sync::Arc;

use rayon::prelude::*;

use super::checks::check_count;
use super::inputs::{Fault, Inputs, Table};
use super::{Gradients, Relaxation, Relaxed, Settings, Upstream};
use crate::error::{Error, Result};
use crate::stop::Stop;

/// An example's own relaxation, if it has one.
type Variant = Option<Arc<Relaxation>>;

/// Examples of one model.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Batch<'a> {
    /// One example's after another.
    pub costs: &'a [f64],
    /// All else that they bring.
    pub inputs: Inputs<Table<'a>>,
    /// Whether an example that no point satisfies is [marked](Relaxed::conflict) by a forward pass, and is no error.
    pub marks_conflicts: bool,
    /// What errors call the examples, if not by their places.
    pub numbers: Option<&'a [usize]>,
}

/// The forward pass of a [`Batch`].
#[derive(Clone, Debug)]
pub struct Pass {
    /// That of each example.
    pub examples: Vec<Relaxed>,
    variants: Vec<Variant>,
}

/// The gradients of a loss in a [`Batch`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BatchGradients {
    /// In the costs, one example's after another.
    pub costs: Vec<f64>,
    /// In the inputs that were asked for, each in its shape.
    pub inputs: Inputs<Vec<f64>>,
    /// The number of examples whose gradients have not [converged](Gradients::converged).
    pub rough: usize,
}

impl<'a> Batch<'a> {
    /// One in which an infeasible example is an error.
    pub fn new(costs: &'a [f64], inputs: Inputs<Table<'a>>) -> Self {
        Self { costs, inputs, ..Self::default() }
    }

    /// The number of its examples, in a model of so many `variables`.
    ///
    /// # Errors
    /// If a table has lines for another number.
    pub(crate) fn count(&self, variables: usize) -> Result<usize> {
        let count = self.costs.len() / variables.max(1);
        check_count("cost", self.costs, count * variables)?;
        for (name, table) in Inputs::<()>::NAMES.into_iter().zip(self.inputs.into_array()) {
            let Some(Table { numbers, lines }) = table else { continue };
            if (lines != 1 && lines != count) || !numbers.len().is_multiple_of(lines) {
                let given = numbers.len();
                return Err(Error::invalid(format!(
                    "{given} {name} in {lines} lines do not fit {count} examples"
                )));
            }
        }
        Ok(count)
    }

    /// What `work` gives for each of its `count` examples, or the first error, with its example's number.
    pub(crate) fn map<T: Send>(
        &self,
        count: usize,
        stop: &Stop,
        work: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let numbered = |place: usize| {
            if stop.is_interrupted() {
                return Err(Error::Interrupted);
            }
            let number = self.numbers.and_then(|numbers| numbers.get(place).copied()).unwrap_or(place);
            work(place).map_err(|error| error.within(format!("example {number}")))
        };
        (0..count).into_par_iter().map(numbered).collect::<Vec<_>>().into_iter().collect()
    }
}

impl Relaxation {
    /// As [`Self::forward`] for each example.
    ///
    /// # Errors
    /// The first example's that has one, with its number; or if `stop` is interrupted.
    pub fn forward_batch(&self, batch: &Batch, settings: &Settings, stop: &Stop) -> Result<Pass> {
        let variables = self.variable_count();
        let both = self.map_examples(batch, stop, |example, variant| {
            let Inputs { right_sides, start, .. } = batch.inputs.of_example(example);
            let costs = &batch.costs[example * variables..][..variables];
            let outcome = variant.and_then(|variant| {
                let own = variant.as_deref().unwrap_or(self);
                Ok((own.forward_from(costs, right_sides, start, settings, stop)?, variant))
            });
            match outcome {
                Err(Fault::Infeasible(conflict)) if batch.marks_conflicts => {
                    Ok((self.marked(&conflict), None))
                }
                other => other.map_err(Fault::into_error),
            }
        })?;
        let (examples, variants) = both.into_iter().unzip();
        Ok(Pass { examples, variants })
    }

    /// As [`Self::backward`] for each pair of an example's place in `pass` and its upstream. `wanted` has the number of
    /// lines and the width of each input whose gradient is needed. One line gets the sum over the pairs.
    ///
    /// # Errors
    /// If the sizes do not fit.
    pub fn backward_batch(
        &self,
        pass: &Pass,
        upstream: &[(usize, Upstream)],
        wanted: Inputs<[usize; 2]>,
    ) -> Result<BatchGradients> {
        self.check_shapes(wanted, upstream.len())?;
        if upstream.iter().any(|pair| pair.0 >= pass.examples.len()) {
            return Err(Error::invalid("the forward pass had fewer examples"));
        }
        let own =
            |example: usize| (pass.variants[example].as_deref().unwrap_or(self), &pass.examples[example]);
        let backward = |&(example, upstream): &(usize, Upstream)| {
            let (relaxation, relaxed) = own(example);
            relaxation.backward(relaxed, upstream)
        };
        let all: Vec<Gradients> = upstream.par_iter().map(backward).collect::<Result<_>>()?;
        let table = |shape: Option<[usize; 2]>, add: fn(&Self, &Relaxed, &Gradients, &mut [f64])| {
            let [lines, width] = shape?;
            let add_one = |at: usize, sums: &mut [f64]| {
                let (relaxation, relaxed) = own(upstream[at].0);
                add(relaxation, relaxed, &all[at], sums);
            };
            let mut sums = vec![0.0; lines * width];
            if lines == 1 {
                (0..all.len()).for_each(|at| add_one(at, &mut sums));
            } else {
                sums.par_chunks_mut(width.max(1)).enumerate().for_each(|(at, sums)| add_one(at, sums));
            }
            Some(sums)
        };
        let inputs = Inputs {
            right_sides: table(wanted.right_sides, |_, _, own, sums| {
                super::lines::add_scaled(sums, 1.0, &own.right_sides)
            }),
            coefficients: table(wanted.coefficients, Self::add_coefficient_gradient),
            lower: table(wanted.lower, Self::add_bound_gradient::<0>),
            upper: table(wanted.upper, Self::add_bound_gradient::<1>),
            quadratic: table(wanted.quadratic, Self::add_product_gradient),
            start: table(wanted.start, |_, _, _, _| ()),
        };
        let costs = all.iter().map(|own| &own.costs[..]).collect::<Vec<_>>().concat();
        Ok(BatchGradients { costs, inputs, rough: all.iter().filter(|own| !own.converged).count() })
    }

    pub(super) fn count(&self, batch: &Batch) -> Result<usize> {
        batch.count(self.variable_count())
    }

    /// What `work` gives for each example's place and variant. A variant that all share is prepared once.
    pub(super) fn map_examples<T: Send>(
        &self,
        batch: &Batch,
        stop: &Stop,
        work: impl Fn(usize, Result<Variant, Fault>) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let count = self.count(batch)?;
        let variant = |example: usize| match batch.inputs.of_the_model().next() {
            Some(_) => self.varied(batch.inputs.of_example(example)).map(|own| Some(Arc::new(own))),
            None => Ok(None),
        };
        let is_shared = count > 0 && batch.inputs.of_the_model().all(|table| table.lines == 1);
        let shared = is_shared.then(|| variant(0).ok()).flatten();
        batch.map(count, stop, |example| work(example, shared.clone().map_or_else(|| variant(example), Ok)))
    }

    fn check_shapes(&self, shapes: Inputs<[usize; 2]>, count: usize) -> Result<()> {
        let (variables, rows) = (self.variable_count(), self.row_count());
        let is_whole = shapes.coefficients.is_some_and(|shape| shape[1] == rows * variables);
        let terms = if is_whole { rows * variables } else { self.model.term_count() };
        let widths = [rows, terms, variables, variables, variables * variables, rows];
        for ((name, shape), width) in Inputs::<()>::NAMES.into_iter().zip(shapes.into_array()).zip(widths) {
            if let Some(shape) = shape.filter(|&shape| shape != [1, width] && shape != [count, width]) {
                return Err(Error::invalid(format!(
                    "the gradient in the {name} cannot have the shape {shape:?}"
                )));
            }
        }
        Ok(())
    }
}
