//! Opens the wgpu adapter, once for the whole process.

use std::sync::LazyLock;

use burn::tensor::Device;
use burn::tensor::wgpu::WgpuInitError;
use upom_core::{Error, Result};

use super::STORAGE_BUFFERS;
use super::buffer::Queue;

/// An open wgpu adapter.
pub(crate) struct Adapter {
    pub device: Device,
    pub name: String,
    /// Whether the CPU stands in for a GPU.
    pub is_software: bool,
    pub(super) queue: Queue,
}

impl Adapter {
    /// The adapter that wgpu prefers.
    pub fn open() -> Result<&'static Self> {
        // burn refuses to initialise a device twice.
        static ADAPTER: LazyLock<Result<Adapter, String>> = LazyLock::new(Adapter::request);
        ADAPTER.as_ref().map_err(|cause| {
            Error::Device(format!(
                "cannot open a wgpu adapter: install a Vulkan, Metal or DirectX 12 driver for the GPU, or use \
                 `--backend ndarray` ({cause})"
            ))
        })
    }

    fn request() -> Result<Self, String> {
        let device = match Device::wgpu_options().init() {
            // The program has used its GPU already.
            Err(WgpuInitError::Registration { .. }) => Device::wgpu(Default::default()),
            opened => opened.map_err(|cause| cause.to_string())?,
        };
        let identity = device.identity().ok_or("it does not say what it is")?;
        let too_few = || {
            format!("the kernels bind {STORAGE_BUFFERS} storage buffers, and {} allows fewer", identity.name)
        };
        let queue = Queue::of(&device).ok_or_else(too_few)?;
        Ok(Self { device, name: identity.name, is_software: identity.physical.is_none(), queue })
    }
}

impl std::fmt::Debug for Adapter {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(&self.name)
    }
}
