//! Device memory as kernels take it, and the way to it from burn's tensors, whether or not burn fuses operations.

use burn::backend::tensor::FloatTensor;
use burn::backend::{Backend, Cube, DispatchDevice, TensorMetadata};
use burn::tensor::{DType, Device, Shape, Tensor, TensorData};
use burn_cubecl::kernel::into_contiguous;
use burn_cubecl::tensor::CubeTensor;
use burn_cubecl::{CubeBackend, CubeDevice};
use burn_fusion::stream::StreamId;
use burn_fusion::{Fusion, FusionBackend, NoOp, get_client};
use burn_ir::{InitOperationIr, OperationIr};
use cubecl::client::Client;
use cubecl::prelude::BufferArg;
use cubecl::{CubeCount, CubeDim, calculate_cube_count_elemwise};
use upom_core::Result;

use super::STORAGE_BUFFERS;
use crate::unfold::device_failure;

/// Keeps every index of a buffer well inside the kernels' 32-bit integers.
const MOST_BUFFER_BYTES: u64 = 1 << 31;
/// The most shared memory that a kernel of the layer or the guide declares.
const SHARED_BYTES: usize = 18 << 10;

/// A wgpu device's queue of launches, and its memory.
#[derive(Clone)]
pub(super) struct Queue {
    pub client: Client,
    device: CubeDevice,
}

/// 32-bit words on the device, with no gaps. A kernel says whether they are integers or floats.
#[derive(Clone)]
pub(super) struct Buffer(CubeTensor);

impl Queue {
    /// `None` for a device that the kernels do not run on.
    pub fn of(device: &Device) -> Option<Self> {
        let device = device.clone().inner();
        let DispatchDevice::Cube(device @ CubeDevice::Wgpu(_)) = device.as_dispatch() else { return None };
        let queue = Self { client: device.client(), device: device.clone() };
        let hardware = &queue.client.properties().hardware;
        (hardware.max_bindings >= STORAGE_BUFFERS - 1 && hardware.max_shared_memory_size >= SHARED_BYTES)
            .then_some(queue)
    }

    /// The most words in one buffer.
    pub fn buffer_words(&self) -> usize {
        self.client.properties().memory.max_page_size.min(MOST_BUFFER_BYTES) as usize / size_of::<f32>()
    }

    /// Words that nothing has written yet; at least one.
    pub fn empty(&self, words: usize) -> Buffer {
        let words = words.max(1);
        self.buffer(self.client.empty(words * size_of::<f32>()), words)
    }

    pub fn upload(&self, words: Vec<i32>) -> Buffer {
        let count = words.len();
        self.buffer(self.client.create(TensorData::new(words, [count]).into_parts().0), count)
    }

    pub fn upload_floats(&self, values: impl Iterator<Item = f64>) -> Buffer {
        self.upload(values.map(|value| (value as f32).to_bits().cast_signed()).collect())
    }

    /// The workgroups for so many threads. There may be a few more than they need.
    pub fn workgroups(&self, threads: usize, width: usize) -> CubeCount {
        calculate_cube_count_elemwise(&self.client, threads, CubeDim::new_1d(width as u32))
    }

    /// Submits the launches so far, so that a driver's watchdog times the next ones by themselves.
    pub fn submit(&self) -> Result<()> {
        self.client.flush().map_err(device_failure)
    }

    fn buffer(&self, handle: cubecl::server::Handle, words: usize) -> Buffer {
        let shape = Shape::new([words]);
        Buffer(CubeTensor::new_contiguous(
            self.client.clone(),
            self.device.clone(),
            shape,
            handle,
            DType::F32,
        ))
    }
}

impl Buffer {
    /// The numbers of a tensor on a [`Queue`]'s device, in single precision.
    pub fn of<const D: usize>(tensor: Tensor<D>) -> Self {
        let floats = tensor.inner().cast(DType::F32);
        let primitive = floats.try_into_primitive::<Cube>().expect("the tensor is on the queue's device");
        Self(into_contiguous(Cube::resolve(primitive)))
    }

    pub fn argument(&self) -> BufferArg {
        self.0.clone().into_buffer_arg()
    }

    /// Its floats, without autodiff. Nothing may write them afterwards.
    pub fn into_tensor<const D: usize>(self, shape: [usize; D]) -> Tensor<D> {
        let CubeTensor { client, device, handle, dtype, .. } = self.0;
        let shaped = CubeTensor::new_contiguous(client, device, Shape::new(shape), handle, dtype);
        Tensor::from_primitive::<Cube>(Cube::adopt(shaped))
    }
}

/// Any crate of a program may turn on burn's feature `fusion`, which makes [`Cube`] the second of these.
trait OverCubeCl: Backend {
    fn resolve(tensor: FloatTensor<Self>) -> CubeTensor;

    fn adopt(tensor: CubeTensor) -> FloatTensor<Self>;
}

impl OverCubeCl for CubeBackend {
    fn resolve(tensor: CubeTensor) -> CubeTensor {
        tensor
    }

    fn adopt(tensor: CubeTensor) -> CubeTensor {
        tensor
    }
}

impl<B: OverCubeCl + FusionBackend> OverCubeCl for Fusion<B> {
    fn resolve(tensor: FloatTensor<Self>) -> CubeTensor {
        B::resolve(tensor.client.clone().resolve_tensor_float::<B>(tensor))
    }

    fn adopt(tensor: CubeTensor) -> FloatTensor<Self> {
        let inner = B::adopt(tensor);
        let client = get_client::<B>(&inner.device());
        let operation = InitOperationIr::create(inner.shape(), inner.dtype(), || {
            client.register_tensor_handle(B::float_tensor_handle(inner.clone()))
        });
        client.register(StreamId::current(), OperationIr::Init(operation), NoOp::<B>::new()).remove(0)
    }
}
