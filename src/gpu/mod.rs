//! The wgpu backend: the Markov-chain sampler as a CubeCL kernel on burn's tensors.
//!
//! One thread runs one chain. [`tables`] puts a batch on the device as [`layout`] describes,
//! [`plan`] cuts a call into launches of the [`kernel`], and [`chains`] makes them. [`training`]
//! and [`solving`] give the results to the unfolded layers and to the solve loop.

mod adapter;
mod chains;
mod kernel;
#[cfg(test)]
mod layer_tests;
mod layout;
mod plan;
mod sampler;
mod solving;
mod tables;
#[cfg(test)]
mod tests;
mod training;

pub(crate) use adapter::Adapter;
pub(crate) use sampler::DeviceSampler;
