//! The relaxation's kernels as an autodiff op. The examples that they leave go to the compiled code, and only those.

mod loss;
#[cfg(test)]
mod tests;

use std::sync::{Arc, Mutex, PoisonError};

use burn::tensor::{DType, Device, IndexingUpdateOp, Int, Tensor, TensorData};
use upom_core::Result;
use upom_core::relax::{Relaxation, Settings};

use super::Lines;
use super::blocks::joined;
use super::compiled::{Job, Pass, lines_like};
use super::inputs::Checked;
use crate::gpu::{DEAREST_UNIT, DeviceRelaxation, Given, Outcome};
use crate::unfold::{function_of, on_device};

type OrCause<T> = Result<T, &'static str>;

/// A layer's relaxations on one device, or why they cannot be there. Each is known by the compiled one, and by whether
/// it takes an example's products.
#[derive(Default)]
pub(super) struct Relaxations(Mutex<Vec<Known>>);

type Known = (Arc<Relaxation>, bool, OrCause<Arc<DeviceRelaxation>>);

/// The kernels for one job, with its batch's inputs.
pub(super) struct Kernels {
    job: Job,
    relaxation: Arc<DeviceRelaxation>,
    /// A line of them for each example.
    inputs: Option<Tensor<2>>,
    given: Given,
    /// The most examples in one pass.
    capacity: usize,
}

/// A part of a batch that fits in the device's buffers. Its tensors have no autodiff.
struct Part {
    job: Job,
    /// The number of its first example in the batch.
    first: usize,
    costs: Tensor<2>,
    inputs: Option<Tensor<2>>,
    given: Given,
}

impl Relaxations {
    fn get(
        &self,
        own: &Arc<Relaxation>,
        takes_products: bool,
        device: &Device,
    ) -> OrCause<Arc<DeviceRelaxation>> {
        let mut all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = all.iter().find(|known| Arc::ptr_eq(&known.0, own) && known.1 == takes_products)
        {
            return known.2.clone();
        }
        let made = match takes_products {
            true => all_coupled(own).and_then(|coupled| DeviceRelaxation::new(&coupled, device)),
            false => DeviceRelaxation::new(own, device),
        };
        all.push_mut((own.clone(), takes_products, made.map(Arc::new))).2.clone()
    }
}

/// The same model with products that couple all its continuous variables, in whose place an example's then go.
fn all_coupled(relaxation: &Relaxation) -> OrCause<Relaxation> {
    let mut model = relaxation.model().clone();
    let is_continuous =
        |&i: &usize| model.columns[i].spacing == 0.0 && model.columns[i].lower < model.columns[i].upper;
    let members: Vec<usize> = (0..model.columns.len()).filter(is_continuous).collect();
    let sign = model.sense.sign();
    let chain = members.windows(2).map(|pair| (pair[0], pair[1], 0.5 * sign));
    model.couplings = members.iter().map(|&i| (i, i, sign)).chain(chain).collect();
    let cause = "the kernels take an example's products only among two or more continuous variables";
    Relaxation::new(&model).ok().filter(|_| members.len() > 1).ok_or(cause)
}

impl Kernels {
    /// # Errors
    /// Why there are none for this job on the device of the `costs`.
    pub fn new(job: &Job, costs: &Tensor<2>, inputs: &Checked) -> OrCause<Self> {
        let device = &costs.device().inner();
        let relaxations = job.prepared.kernels.get(device, Relaxations::default);
        let relaxation = relaxations.get(&job.relaxation, inputs.quadratic.is_some(), device)?;
        let given = Given::new(inputs.map(|lines| lines.dims()[1]));
        let capacity = relaxation.capacity(given)?;
        let [examples, _] = costs.dims();
        // The examples that go to the compiled code keep their precision.
        let is_wide = inputs.map(Tensor::dtype).into_array().contains(&Some(DType::F64));
        let dtype = if is_wide { DType::F64 } else { DType::F32 };
        let for_each = |lines: Tensor<2>| match lines.dims() {
            [1, _] if examples > 1 => lines.cast(dtype).repeat_dim(0, examples),
            _ => lines.cast(dtype),
        };
        let lines = inputs.clone().into_array().into_iter().flatten().map(for_each);
        let inputs = lines.reduce(|left, right| Tensor::cat(vec![left, right], 1));
        Ok(Self { job: job.clone(), relaxation, inputs, given, capacity })
    }

    pub fn forward(&self, costs: Tensor<2>) -> Result<Lines> {
        Ok(self.relax(costs, self.inputs.clone(), &self.job.settings)?.0)
    }

    /// Also tells whether a loss must be left to the compiled code: where an example's value is so large that single precision
    /// cannot subtract from it, or its own model may be of another kind than the kernels take.
    fn relax(
        &self,
        costs: Tensor<2>,
        inputs: Option<Tensor<2>>,
        settings: &Settings,
    ) -> Result<(Lines, bool)> {
        settings.validate()?;
        on_device(|| {
            let mut inputs = inputs.into_iter().flat_map(|inputs| self.parts(inputs));
            let firsts = (0..).step_by(self.capacity);
            let parts = self.parts(costs).into_iter().zip(firsts);
            let parts = parts.map(|(costs, first)| self.forward_part(first, costs, inputs.next(), settings));
            let (parts, spoil_a_loss): (Vec<Lines>, Vec<bool>) = parts.collect::<Result<_>>()?;
            let lines = Lines {
                residuals: parts.iter().flat_map(|part| part.residuals.iter().copied()).collect(),
                converged: parts.iter().all(|part| part.converged),
                standard_errors: parts.iter().flat_map(|part| part.standard_errors.iter().copied()).collect(),
                lines: joined(parts.into_iter().map(|part| part.lines).collect()),
            };
            Ok((lines, spoil_a_loss.contains(&true)))
        })
    }

    fn parts(&self, batch: Tensor<2>) -> Vec<Tensor<2>> {
        if batch.dims()[0] <= self.capacity { vec![batch] } else { batch.split(self.capacity, 0) }
    }

    fn forward_part(
        &self,
        first: usize,
        costs: Tensor<2>,
        inputs: Option<Tensor<2>>,
        settings: &Settings,
    ) -> Result<(Lines, bool)> {
        let part = Part {
            job: Job { settings: settings.clone(), ..self.job.clone() },
            first,
            costs: costs.clone().inner(),
            inputs: inputs.clone().map(Tensor::inner),
            given: self.given,
        };
        let (lines, mut outcomes, pass) =
            self.relaxation.forward(costs.clone(), (inputs.clone(), self.given), settings)?;
        let mut lines = lines.cast(costs.dtype());
        let mut spoils_a_loss = false;
        if let Some(rest) = part.rest(&outcomes)? {
            let largest = f64::from(DEAREST_UNIT) * costs.dims()[1] as f64;
            spoils_a_loss = self.given.varies_the_model()
                || rest.pass.examples().iter().any(|one| one.value.abs() > largest * one.scale);
            lines = rest.fill(lines, rest.pass.lines());
            for (outcome, relaxed) in
                outcomes.iter_mut().filter(|outcome| !outcome.is_given).zip(rest.pass.examples())
            {
                (outcome.converged, outcome.residual) = (relaxed.converged, relaxed.residual);
            }
        }
        let backward = move |gradient: Tensor<2>| {
            // burn's backward pass has no errors, and itself panics on a device that has failed.
            let (gradients, outcomes) =
                pass.backward(gradient.clone()).unwrap_or_else(|error| panic!("{error}"));
            match part.rest(&outcomes) {
                Ok(Some(rest)) => rest.fill(gradients, rest.backward(gradient, &part)),
                Ok(None) => gradients,
                Err(error) => {
                    part.job.prepared.say(format!("a gradient is NaN: {error}"));
                    gradients * f32::NAN
                }
            }
        };
        let lines = Lines {
            standard_errors: vec![0.0; costs.dims().iter().product()],
            lines: record(costs, inputs, lines, backward),
            residuals: outcomes.iter().map(|outcome| outcome.residual).collect(),
            converged: outcomes.iter().all(|outcome| outcome.converged),
        };
        Ok((lines, spoils_a_loss))
    }
}

/// The examples of a part that the kernels left.
struct Rest {
    places: Tensor<1, Int>,
    pass: Pass,
}

impl Part {
    fn rest(&self, outcomes: &[Outcome]) -> Result<Option<Rest>> {
        let left: Vec<usize> = (0..outcomes.len()).filter(|&line| !outcomes[line].is_given).collect();
        if left.is_empty() {
            return Ok(None);
        }
        let places = TensorData::new(left.iter().map(|&line| line as i32).collect(), [left.len()]);
        let places = Tensor::<1, Int>::from_data(places, &self.costs.device());
        let own = |all: Tensor<2>| all.select(0, places.clone());
        let examples: Vec<usize> = left.iter().map(|line| self.first + line).collect();
        let inputs =
            self.inputs.clone().map_or_else(Checked::default, |lines| apart(&own(lines), self.given));
        let pass = self.job.pass(&own(self.costs.clone()), &inputs, Some(&examples))?;
        self.job
            .prepared
            .say("the layer runs some examples on the CPU: the kernels do not settle them".into());
        Ok(Some(Rest { places, pass }))
    }
}

impl Rest {
    /// From the gradient in all the lines of their `part`, each one's in its costs and then in its inputs.
    fn backward(&self, gradient: Tensor<2>, part: &Part) -> Vec<f64> {
        let count = self.pass.examples().len();
        let wanted = part.given.spans().map(|&[_, width]| [count, width]);
        let all = self.pass.backward(gradient.select(0, self.places.clone()), wanted);
        let tables: Vec<_> =
            [all.costs].into_iter().chain(all.inputs.into_array().into_iter().flatten()).collect();
        let line = |at: usize| {
            tables.iter().map(move |table| &table[at * table.len() / count..][..table.len() / count])
        };
        (0..count).flat_map(line).collect::<Vec<_>>().concat()
    }

    /// Puts their `numbers` in their lines of `all`, which the kernels left at 0.
    fn fill(&self, all: Tensor<2>, numbers: Vec<f64>) -> Tensor<2> {
        let lines = lines_like(&all.clone().select(0, self.places.clone()))(numbers);
        all.select_assign(0, self.places.clone(), lines, IndexingUpdateOp::Add)
    }
}

/// Each input that is `given` in these lines.
fn apart(lines: &Tensor<2>, given: Given) -> Checked {
    given.spans().map(|&[first, width]| lines.clone().narrow(1, first, width))
}

/// Makes `lines` a function of the costs and the inputs, whose gradients `backward` gives side by side.
fn record(
    costs: Tensor<2>,
    inputs: Option<Tensor<2>>,
    lines: Tensor<2>,
    backward: impl Fn(Tensor<2>) -> Tensor<2> + Send + Sync + 'static,
) -> Tensor<2> {
    let [_, variables] = costs.dims();
    let types = [Some(costs.dtype()), inputs.as_ref().map(Tensor::dtype)];
    function_of([Some(costs), inputs], lines, move |gradient, needed| {
        let both = backward(gradient);
        let spans = [0..variables, variables..both.dims()[1]];
        std::array::from_fn(|input| {
            let dtype = types[input].filter(|_| needed[input])?;
            Some(both.clone().narrow(1, spans[input].start, spans[input].len()).cast(dtype))
        })
    })
}
