//! Where tensors live and where the sampler runs.

use std::sync::{Arc, LazyLock};

use burn::tensor::{Device, FloatDType, Tensor, TensorData};
use upom_core::{Error, NativeSampler, Result, Sampler};

use crate::unfold::{BatchSampler, HostSampler};

/// A burn backend, opened and ready.
#[derive(Clone, Debug)]
pub struct Backend {
    device: Device,
}

impl Backend {
    /// burn-ndarray in `f64`, with the samplers on the CPU's threads.
    pub fn ndarray() -> Self {
        Self { device: cpu() }
    }

    /// burn-wgpu in `f32`, with the sampler on the device.
    ///
    /// # Errors
    /// If there is no adapter, or the crate was built without the `wgpu` feature.
    pub fn wgpu() -> Result<Self> {
        Err(Error::invalid(
            "this build has no wgpu backend: build with `--features wgpu`, or use `--backend ndarray`",
        ))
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
        settings.validate()?;
        Ok(Arc::new(settings.clone()))
    }

    /// The sampler with these settings for training, on this backend.
    pub(crate) fn batch_sampler(&self, settings: &NativeSampler) -> Result<Box<dyn BatchSampler>> {
        Ok(Box::new(HostSampler(self.sampler(settings)?)))
    }
}

/// The burn-ndarray device.
pub(crate) fn cpu() -> Device {
    static DEVICE: LazyLock<Device> = LazyLock::new(|| {
        #[allow(deprecated, reason = "burn-ndarray is the project's required CPU backend")]
        let mut device = Device::ndarray();
        // This fails only when the calling program has already chosen a precision, which then stands.
        device.configure(FloatDType::F64).ok();
        device
    });
    DEVICE.clone()
}

/// A tensor in the device's own precision.
pub(crate) fn tensor<const D: usize>(values: Vec<f64>, shape: [usize; D], device: &Device) -> Tensor<D> {
    Tensor::from_data(TensorData::new(values, shape), device)
}

/// Reads a tensor back from its device. Every read of the project goes through here.
pub(crate) fn numbers<const D: usize>(tensor: Tensor<D>) -> Vec<f64> {
    tensor.into_data().iter::<f64>().collect()
}
