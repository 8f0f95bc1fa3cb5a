//! The CPU device, and the way between tensors and plain numbers.
#![allow(deprecated, reason = "burn-ndarray is the project's required CPU backend")]

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use burn::backend::DispatchDevice;
use burn::tensor::{Device, FloatDType, Tensor, TensorData, Transaction};
use upom_core::{Error, Result};

/// The most terms that one thread of a GPU is given to add.
pub(crate) const LONGEST_SUM: usize = 1 << 15;

/// The burn-ndarray device.
pub(crate) fn cpu() -> Device {
    static DEVICE: LazyLock<Device> = LazyLock::new(|| {
        let mut device = Device::ndarray();
        // This fails only when the calling program has already chosen a precision, which then stands.
        device.configure(FloatDType::F64).ok();
        device
    });
    DEVICE.clone()
}

pub(crate) fn is_cpu(device: &Device) -> bool {
    matches!(device.clone().inner().as_dispatch(), DispatchDevice::NdArray(_))
}

/// Reduces along `dim` in pieces. On wgpu one thread makes a whole reduction, and a software driver ends a long one early.
pub(crate) fn in_pieces<const D: usize>(
    tensor: Tensor<D>,
    dim: usize,
    reduce: fn(Tensor<D>, usize) -> Tensor<D>,
) -> Tensor<D> {
    if tensor.dims()[dim] <= LONGEST_SUM || is_cpu(&tensor.device()) {
        return reduce(tensor, dim);
    }
    let pieces = tensor.split(LONGEST_SUM, dim).into_iter().map(|piece| reduce(piece, dim));
    reduce(Tensor::cat(pieces.collect(), dim), dim)
}

pub(crate) fn long_sum<const D: usize>(tensor: Tensor<D>, dim: usize) -> Tensor<D> {
    in_pieces(tensor, dim, Tensor::sum_dim)
}

/// A tensor in the device's own precision.
pub(crate) fn tensor<const D: usize>(values: Vec<f64>, shape: [usize; D], device: &Device) -> Tensor<D> {
    Tensor::from_data(TensorData::new(values, shape), device)
}

/// Constant tensors, made for the device on which they were last needed.
pub(crate) struct PerDevice<T>(Mutex<Option<(Device, Arc<T>)>>);

impl<T> Default for PerDevice<T> {
    fn default() -> Self {
        Self(Mutex::new(None))
    }
}

impl<T> PerDevice<T> {
    pub fn get(&self, device: &Device, make: impl FnOnce() -> T) -> Arc<T> {
        let mut kept = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        kept.take_if(|kept| kept.0 != *device);
        kept.get_or_insert_with(|| (device.clone(), Arc::new(make()))).1.clone()
    }
}

#[cfg(all(test, feature = "wgpu"))]
thread_local! {
    /// The tensors that this thread has read back.
    pub(crate) static READS: std::cell::Cell<usize> = const { std::cell::Cell::new(0) };
}

/// Reads tensors back from their device, waiting for it once. Every read of the project goes through here.
pub(crate) fn try_numbers_of<const D: usize>(
    tensors: impl IntoIterator<Item = Tensor<D>>,
) -> Result<Vec<Vec<f64>>> {
    let mut tensors = tensors.into_iter().map(Tensor::inner).peekable();
    if tensors.peek().is_none() {
        return Ok(Vec::new());
    }
    #[cfg(all(test, feature = "wgpu"))]
    READS.set(READS.get() + 1);
    let all =
        tensors.fold(Transaction::default(), Transaction::register).try_execute().map_err(device_failure)?;
    all.into_iter().map(|data| data.try_into_vec_as().map_err(device_failure)).collect()
}

/// [`try_numbers_of`] one tensor.
pub(crate) fn try_numbers<const D: usize>(tensor: Tensor<D>) -> Result<Vec<f64>> {
    Ok(try_numbers_of([tensor])?.swap_remove(0))
}

/// [`try_numbers_of`] tensors that are on the CPU, or whose device has just been read without fault.
pub(crate) fn numbers_of<const D: usize>(tensors: impl IntoIterator<Item = Tensor<D>>) -> Vec<Vec<f64>> {
    try_numbers_of(tensors).unwrap_or_else(|error| panic!("{error}"))
}

/// [`numbers_of`] one tensor.
pub(crate) fn numbers<const D: usize>(tensor: Tensor<D>) -> Vec<f64> {
    numbers_of([tensor]).swap_remove(0)
}

/// What a user is told when the GPU is lost or full.
pub(crate) fn device_failure(cause: impl std::fmt::Display) -> Error {
    Error::Device(format!(
        "the device was lost or is out of memory; use fewer chains or kept samples, or `--backend ndarray` ({cause})"
    ))
}

/// Runs `work` on a GPU. wgpu and burn report a device that is full or lost by a panic, which this makes an error.
pub(crate) fn on_device<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
        Err(device_failure(text.unwrap_or("no reason was given")))
    })
}

/// The mean of `[examples, 1]`.
pub(crate) fn long_mean(values: Tensor<2>) -> Tensor<1> {
    let [examples, _] = values.dims();
    long_sum(values / examples as f64, 0).squeeze_dim(1)
}
