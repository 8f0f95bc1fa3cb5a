//! Where tensors live and where the sampler runs.

use std::fmt;
use std::sync::Arc;

use burn::tensor::Device;
use upom_core::guide::Example;
use upom_core::sampler::{NativeSampler, Sampler};
use upom_core::{Error, Result};

#[cfg(feature = "wgpu")]
use crate::gpu::{Adapter, DeviceGraphs, DeviceSampler};
use crate::unfold::{Batch, BatchSampler, GuideBatch, HostSampler, Sampling, cpu, is_cpu, on_device};

/// A burn backend, opened and ready. It displays as its name and, for wgpu, its adapter's.
#[derive(Clone, Debug)]
pub struct Backend {
    device: Device,
    #[cfg(feature = "wgpu")]
    adapter: Option<&'static Adapter>,
}

impl Backend {
    /// burn-ndarray in `f64`, with the samplers on the CPU's threads.
    pub fn ndarray() -> Self {
        Self {
            device: cpu(),
            #[cfg(feature = "wgpu")]
            adapter: None,
        }
    }

    /// burn-wgpu in `f32`, with the sampler on the device.
    ///
    /// # Errors
    /// If there is no adapter, or the crate was built without the `wgpu` feature.
    pub fn wgpu() -> Result<Self> {
        #[cfg(feature = "wgpu")]
        {
            Adapter::open().map(|adapter| Self { device: adapter.device.clone(), adapter: Some(adapter) })
        }
        #[cfg(not(feature = "wgpu"))]
        Err(Error::Device(
            "this build has no wgpu backend: build with `--features wgpu`, or use `--backend ndarray`".into(),
        ))
    }

    pub(crate) fn is_cpu(&self) -> bool {
        is_cpu(&self.device)
    }

    /// Runs `work`, in which a GPU may fail.
    pub(crate) fn guard<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        if self.is_cpu() { work() } else { on_device(work) }
    }

    /// Whether this is wgpu on an adapter that the CPU emulates.
    pub fn is_software_adapter(&self) -> bool {
        #[cfg(feature = "wgpu")]
        if let Some(adapter) = self.adapter {
            return adapter.is_software;
        }
        false
    }

    /// The device on which to make a model for training. It records gradients.
    pub fn device(&self) -> Device {
        self.device.clone().autodiff()
    }

    /// The sampler with these settings for the solve loop, on this backend.
    ///
    /// # Errors
    /// If the settings are wrong, or the backend cannot run them.
    pub fn sampler(&self, settings: &NativeSampler) -> Result<Arc<dyn Sampler>> {
        #[cfg(feature = "wgpu")]
        if let Some(adapter) = self.adapter {
            return Ok(Arc::new(DeviceSampler::new(adapter, settings)?));
        }
        settings.validate()?;
        Ok(Arc::new(settings.clone()))
    }

    /// Starts the sampler op on `batch`, with the built-in sampler on this backend.
    ///
    /// # Errors
    /// If the settings are wrong, the batch is on another device, or it is too large for this one.
    pub fn sampling(&self, settings: &NativeSampler, batch: &Batch, seed: u64) -> Result<Sampling> {
        if batch.device().inner() != self.device {
            return Err(Error::invalid(format!("the batch is not on the device of {self}")));
        }
        Sampling::start(&*self.batch_sampler(settings)?, batch, seed)
    }

    /// The `examples` on this backend, for a guide of up to so many `layers`. They go to a device once, however many
    /// updates they serve.
    #[cfg_attr(not(feature = "wgpu"), allow(unused_variables, reason = "only the kernels need the layers"))]
    pub fn guide_batch(&self, examples: Vec<Example>, layers: usize) -> GuideBatch {
        #[cfg(feature = "wgpu")]
        if self.adapter.is_some() {
            let kernels = DeviceGraphs::new(&examples, layers, &self.device).map(|own| Box::new(own) as _);
            return GuideBatch { examples, kernels };
        }
        examples.into()
    }

    /// The sampler with these settings for training, on this backend.
    pub(crate) fn batch_sampler(&self, settings: &NativeSampler) -> Result<Box<dyn BatchSampler>> {
        #[cfg(feature = "wgpu")]
        if let Some(adapter) = self.adapter {
            return Ok(Box::new(DeviceSampler::new(adapter, settings)?));
        }
        Ok(Box::new(HostSampler(self.sampler(settings)?)))
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        #[cfg(feature = "wgpu")]
        if let Some(adapter) = self.adapter {
            return write!(formatter, "wgpu on {}", adapter.name);
        }
        formatter.write_str("ndarray")
    }
}
