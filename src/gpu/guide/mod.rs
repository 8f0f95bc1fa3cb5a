//! The guide's loss and its gradient on the device, in single precision. [`Network`](upom_core::guide::Network) is the
//! compiled twin.
//!
//! [`tables`] puts a batch on the device as [`layout`] describes. A layer is four launches each way, whatever the batch:
//! two of [`sums`], and two of [`forward`] or of [`backward`].

mod backward;
mod forward;
mod layout;
mod sums;
mod tables;

use burn::tensor::{Device, Tensor};
use cubecl::CubeDim;
use upom_core::guide::{Example, WEIGHTS_A_LAYER};

use self::layout::*;
use self::tables::Tables;
use super::buffer::{Buffer, Queue};
use super::workgroup::WORKGROUP;
use crate::unfold::GuideKernels;

/// A batch on a device.
pub(crate) struct DeviceGraphs {
    queue: Queue,
    device: Device,
    /// The most that the parts leave room for.
    layers: usize,
    /// As many as it takes for each to fit in the device's buffers.
    parts: Vec<Part>,
}

struct Part {
    layout: Layout,
    tables: Buffer,
}

/// One part on its way through the layers and back.
struct Pass<'a> {
    queue: &'a Queue,
    layout: Layout,
    tables: &'a Buffer,
    weights: &'a Buffer,
    work: Buffer,
}

impl DeviceGraphs {
    /// The `examples`, for up to so many `layers`.
    ///
    /// # Errors
    /// Why the kernels cannot take them on this device.
    pub fn new(examples: &[Example], layers: usize, device: &Device) -> Result<Self, &'static str> {
        Self::within(usize::MAX, examples, layers, device)
    }

    /// The same in buffers of at most so many `words`.
    fn within(
        words: usize,
        examples: &[Example],
        layers: usize,
        device: &Device,
    ) -> Result<Self, &'static str> {
        let queue = Queue::of(device).ok_or("upom has no kernels for this device")?;
        let capacity = words.min(queue.buffer_words());
        let mut parts = Vec::new();
        let mut rest = examples;
        while !rest.is_empty() {
            let mut words = 0;
            let fits = |example: &&Example| {
                words += Tables::most_words(&example.graph, layers);
                words <= capacity
            };
            let own = rest.split_off(..rest.iter().take_while(fits).count()).filter(|own| !own.is_empty());
            let own = own.ok_or("a model is too large for the device's buffers")?;
            let Tables { layout, words } = Tables::new(own, 1.0 / examples.len() as f64);
            parts.push(Part { layout, tables: queue.upload(words) });
        }
        Ok(Self { queue, device: device.clone(), layers, parts })
    }
}

impl GuideKernels for DeviceGraphs {
    fn loss(&self, weights: Tensor<2>) -> Result<[Tensor<2>; 2], &'static str> {
        let [_, count] = weights.dims();
        if weights.device() != self.device || count > self.layers * WEIGHTS_A_LAYER {
            return Err("its batch was made for another device, or for fewer layers");
        }
        let dtype = weights.dtype();
        let weights = &Buffer::of(weights);
        let of_part = |Part { layout, tables }: &Part| {
            let layout = Layout { layers: count / WEIGHTS_A_LAYER, ..*layout };
            let pass = Pass {
                queue: &self.queue,
                layout,
                tables,
                weights,
                work: self.queue.empty(layout.work_words()),
            };
            pass.forward();
            pass.backward();
            pass.totals(count + 1).into_tensor([1, count + 1])
        };
        let totals =
            self.parts.iter().map(of_part).reduce(|sum, own| sum + own).expect("a batch has examples");
        Ok([totals.clone().narrow(1, count, 1), totals.narrow(1, 0, count)].map(|part| part.cast(dtype)))
    }
}

/// Launches one of a layer's kernels, in so many workgroups of so many threads.
macro_rules! launch {
    ($pass:expr, $kernel:path, $groups:expr, $threads:expr, $layer:expr) => {
        $kernel(
            &$pass.queue.client,
            $pass.queue.workgroups($groups * $threads, $threads),
            CubeDim::new_1d($threads as u32),
            $pass.tables.argument(),
            $pass.weights.argument(),
            $pass.work.argument(),
            $pass.layout.argument(),
            $layer,
        )
    };
}

impl Pass<'_> {
    fn forward(&self) {
        let Self { queue, layout, tables, work, .. } = self;
        forward::begin::launch(
            &queue.client,
            queue.workgroups(1 + layout.variables.max(layout.rows), WORKGROUP),
            CubeDim::new_1d(WORKGROUP as u32),
            tables.argument(),
            work.argument(),
            layout.argument(),
        );
        for layer in 0..layout.layers {
            self.sum_rows([layout.variable(layer, MEANS, 0), layout.spread(0)]);
            launch!(self, forward::rows::launch, layout.row_groups(), WORKGROUP, layer);
            self.sum_columns([layout.row(layer + 1, MULTIPLIERS, 0); 2]);
            launch!(self, forward::variables::launch, layout.variable_groups(), WORKGROUP, layer);
        }
    }

    fn backward(&self) {
        let layout = &self.layout;
        for layer in (0..layout.layers).rev() {
            if layer + 1 < layout.layers {
                self.sum_columns(
                    [ACTIVITIES, CURVATURES].map(|vector| layout.row(layout.adjoint(), vector, 0)),
                );
            }
            launch!(self, backward::variables::launch, layout.tile_groups(), TILE, layer);
            self.sum_rows([layout.variable(layout.adjoint(), PULLS, 0); 2]);
            launch!(self, backward::rows::launch, layout.row_groups(), WORKGROUP, layer);
        }
    }

    fn totals(&self, count: usize) -> Buffer {
        let totals = self.queue.empty(count);
        sums::of_shares::launch(
            &self.queue.client,
            self.queue.workgroups(count * WORKGROUP, WORKGROUP),
            CubeDim::new_1d(WORKGROUP as u32),
            self.work.argument(),
            totals.argument(),
            self.layout.argument(),
        );
        totals
    }

    fn sum_columns(&self, vectors: [usize; 2]) {
        self.sum_pieces(0, self.layout.column_pieces, vectors);
    }

    fn sum_rows(&self, vectors: [usize; 2]) {
        self.sum_pieces(self.layout.column_pieces, self.layout.row_pieces, vectors);
    }

    fn sum_pieces(&self, first: usize, count: usize, [signed, absolute]: [usize; 2]) {
        sums::of_pieces::launch(
            &self.queue.client,
            self.queue.workgroups(count.max(1), WORKGROUP),
            CubeDim::new_1d(WORKGROUP as u32),
            self.tables.argument(),
            self.work.argument(),
            self.layout.argument(),
            first,
            first + count,
            signed,
            absolute,
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gpu::tests::devices;
    use crate::unfold::guide::tests::{assert_alike, examples};
    use crate::unfold::{numbers_of, tensor};

    #[test]
    fn a_batch_that_does_not_fit_is_split_and_gives_the_same_numbers() {
        let device = &devices()[0].clone().inner();
        let examples = examples(2, 400);
        let largest = examples.iter().map(|own| Tables::most_words(&own.graph, 2)).max().unwrap();
        let within = |capacity| DeviceGraphs::within(capacity, &examples, 2, device);
        let [whole, split] = [usize::MAX, largest].map(|capacity| within(capacity).unwrap());
        assert!(whole.parts.len() == 1 && split.parts.len() > 2 && within(largest - 1).is_err());

        let weights = (0..2 * WEIGHTS_A_LAYER).map(|at| 0.3 * (at as f64 + 1.0).sin()).collect();
        let weights = tensor(weights, [1, 2 * WEIGHTS_A_LAYER], device);
        let [whole, split] = [whole, split].map(|graphs| numbers_of(graphs.loss(weights.clone()).unwrap()));
        assert_alike(&split, &whole, 1e-5);
    }
}
