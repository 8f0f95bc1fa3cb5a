//! Opens the wgpu adapter, once for the whole process.

use std::sync::LazyLock;

use burn::tensor::Device;
use burn::tensor::wgpu::WgpuInitError;
use burn::tensor::wgpu::wgpu::DeviceType;
use upom_core::{Error, Result};

/// Keeps every index of a buffer well inside the kernel's 32-bit integers.
const MOST_BUFFER_BYTES: u64 = 1 << 31;

/// An open wgpu adapter.
#[derive(Clone, Debug)]
pub(crate) struct Adapter {
    pub device: Device,
    /// Its own name, and its graphics API.
    pub name: String,
    /// Whether the CPU stands in for a GPU.
    pub is_software: bool,
    /// The most 32-bit words in one buffer.
    pub(super) buffer_words: usize,
    /// The most storage buffers that a kernel may bind.
    pub(super) storage_buffers: u32,
}

impl Adapter {
    /// The adapter that wgpu prefers.
    pub fn open() -> Result<&'static Self> {
        // burn refuses to initialise a device twice.
        static ADAPTER: LazyLock<Result<Adapter, WgpuInitError>> = LazyLock::new(Adapter::request);
        ADAPTER.as_ref().map_err(|cause| {
            Error::Device(format!(
                "cannot open a wgpu adapter: install a Vulkan, Metal or DirectX 12 driver for the GPU, or use \
                 `--backend ndarray` ({cause})"
            ))
        })
    }

    fn request() -> Result<Self, WgpuInitError> {
        let (device, setup) = Device::wgpu_options().init_with_setup()?;
        let (info, limits) = (setup.adapter.get_info(), setup.device.limits());
        let bytes = limits.max_storage_buffer_binding_size.min(limits.max_buffer_size).min(MOST_BUFFER_BYTES);
        Ok(Self {
            device,
            name: format!("{} through {:?}", info.name, info.backend),
            is_software: info.device_type == DeviceType::Cpu,
            storage_buffers: limits.max_storage_buffers_per_shader_stage,
            buffer_words: bytes as usize / size_of::<f32>(),
        })
    }
}
