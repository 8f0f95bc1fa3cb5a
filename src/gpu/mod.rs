//! The wgpu backend: the sampler, the relaxation and the guide as CubeCL kernels on burn's tensors.

mod adapter;
mod buffer;
mod guide;
mod moments;
mod relax;
mod sampler;
#[cfg(test)]
pub(crate) mod tests;
mod workgroup;

pub(crate) use adapter::Adapter;
pub(crate) use guide::DeviceGraphs;
pub(crate) use relax::{DEAREST_UNIT, DeviceRelaxation, Given, Outcome};
pub(crate) use sampler::DeviceSampler;

/// The most loop iterations of one thread in one launch. Mesa's software driver silently ends a
/// thread's loops after 65,535.
const LAUNCH_ITERATIONS: usize = 50_000;
/// The most storage buffers that a kernel binds, with CubeCL's one for lengths and numbers. It is WebGPU's default limit.
const STORAGE_BUFFERS: u32 = 8;
