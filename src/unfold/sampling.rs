//! The sampler op by itself, for any network.

use std::sync::Arc;

use upom_core::sampler::Sampler;
use upom_core::{Error, Result, split_seed};

use super::tensors::{long_sum, try_numbers};
use super::{Batch, BatchChains, BatchSampler, Draw, HostSampler, State};

/// Chains on a [`Batch`], which go on from one call to the next. Each call is the sampler op: what
/// its [`Draw`] gives has gradients in every tensor of the [`State`].
///
/// [`Backend::sampling`](crate::Backend::sampling) starts the built-in sampler.
///
/// ```
/// use upom::burn::tensor::Tensor;
/// use upom::problem::{ProblemBuilder, Sense};
/// use upom::sampler::{NativeSampler, Units};
/// use upom::train::Backend;
/// use upom::unfold::{Batch, State};
///
/// let (backend, mut problem) = (Backend::ndarray(), ProblemBuilder::new(Sense::Min, [0.0; 3]));
/// problem.quadratic(0, 1, -2.0);
/// let batch = Batch::of([problem.build()?], Units::Original, &backend.device())?;
/// let fields = Tensor::from_floats([[1.0, 1.0, 0.0]], &backend.device()).require_grad();
/// let mut state = State::uniform(&batch, 0.0, 1.0);
/// state.fields = Some(fields.clone());
///
/// let draw = backend.sampling(&NativeSampler::default(), &batch, 0)?.draw(&state)?;
/// let first = draw.means().expect("the op keeps the bits").narrow(1, 0, 1).sum();
/// let gradient = fields.grad(&first.backward()).expect("the means depend on the fields");
/// assert!(gradient.narrow(1, 1, 1).into_scalar::<f64>() < 0.0, "the first two bits go together");
/// # Ok::<(), upom::Error>(())
/// ```
pub struct Sampling {
    batch: Batch,
    chains: Box<dyn BatchChains>,
}

impl Sampling {
    /// Starts any sampler that runs on the CPU, such as [`Enumeration`](upom_core::sampler::Enumeration). The
    /// batch may be on any device. Under fields, a sampler that is not built in starts anew at each call.
    ///
    /// # Errors
    /// If the sampler cannot take an instance.
    pub fn new(sampler: Arc<dyn Sampler>, batch: &Batch, seed: u64) -> Result<Self> {
        Self::start(&HostSampler(sampler), batch, seed)
    }

    pub(crate) fn start(sampler: &dyn BatchSampler, batch: &Batch, seed: u64) -> Result<Self> {
        let (batch, count) = (batch.clone().keeping_bits(true), batch.instances().len());
        let most = sampler.batch_limit(batch.instances(), 1, true)?;
        if count > most {
            return Err(Error::TooLarge(format!(
                "the device takes {most} such instances at once, not {count}"
            )));
        }
        let seeds: Vec<u64> = (0..count as u64).map(|index| split_seed(seed, index)).collect();
        Ok(Self { chains: sampler.start(&batch, &seeds)?, batch })
    }

    /// Samples at `state`. The samples' bits are always kept.
    ///
    /// # Errors
    /// If a tensor of the state has the wrong shape or is not finite, or the sampler fails.
    pub fn draw(&mut self, state: &State) -> Result<Draw> {
        state.check(&self.batch)?;
        let constant = state.detached();
        let State { multipliers, beta, penalty, fields, .. } = constant.clone();
        let all = [multipliers, beta].into_iter().chain(penalty).chain(fields);
        let sums = long_sum(burn::tensor::Tensor::cat(all.collect(), 1), 1);
        if let Some(at) = try_numbers(sums)?.iter().position(|sum| !sum.is_finite()) {
            return Err(Error::invalid(format!(
                "the state of instance {at} has a number that is not finite"
            )));
        }
        let sampled = self.chains.draw(&constant)?;
        self.chains.finish().map(|()| Draw::new(&self.batch, state.clone(), sampled))
    }
}
