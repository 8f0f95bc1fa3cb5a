//! Instances side by side, with what a layer may know about them as tensors.

use std::sync::Arc;

use burn::tensor::{Device, Tensor};
use upom_core::Instance;

use crate::backend::tensor;

/// Instances that go through a model together. Those with fewer rows are padded with empty equalities.
pub struct Batch {
    instances: Vec<Arc<Instance>>,
    inequalities: Tensor<2>,
    row_lengths: Tensor<2>,
    column_lengths: Tensor<2>,
}

impl Batch {
    pub(crate) fn new(instances: Vec<Arc<Instance>>, device: &Device) -> Self {
        let rows = instances.iter().map(|instance| instance.row_count()).max().unwrap_or(0).max(1);
        let shape = [instances.len(), rows];
        let (mut inequalities, mut lengths) = (vec![0.0; shape[0] * rows], vec![1.0; shape[0] * rows]);
        for (index, instance) in instances.iter().enumerate() {
            for (row, &equality) in instance.equalities().iter().enumerate() {
                inequalities[index * rows + row] = f64::from(!equality);
                lengths[index * rows + row] = instance.row(row).len().max(1) as f64;
            }
        }
        let column_lengths = instances.iter().map(|instance| mean_column_length(instance)).collect();
        Self {
            inequalities: tensor(inequalities, shape, device),
            row_lengths: tensor(lengths, shape, device),
            column_lengths: tensor(column_lengths, [shape[0], 1], device),
            instances,
        }
    }

    /// The instances.
    pub fn instances(&self) -> &[Arc<Instance>] {
        &self.instances
    }

    /// The shape of the multipliers: `[instances, rows]`.
    pub fn shape(&self) -> [usize; 2] {
        self.inequalities.dims()
    }

    /// The device of every tensor.
    pub fn device(&self) -> Device {
        self.inequalities.device()
    }

    /// 1 for each inequality and 0 for each equality: `[instances, rows]`.
    pub fn inequalities(&self) -> Tensor<2> {
        self.inequalities.clone()
    }

    /// One number for each instance: `[instances, 1]`.
    pub fn per_instance(&self, value: impl Fn(&Instance) -> f64) -> Tensor<2> {
        let values = self.instances.iter().map(|instance| value(instance)).collect();
        tensor(values, [self.instances.len(), 1], &self.device())
    }

    /// Projects multipliers, so that those of inequalities are at most 0.
    pub fn project(&self, multipliers: Tensor<2>) -> Tensor<2> {
        multipliers.clone() - multipliers.clamp_min(0.0) * self.inequalities()
    }

    /// The number of coefficients in each row, at least 1: `[instances, rows]`.
    pub(super) fn row_lengths(&self) -> Tensor<2> {
        self.row_lengths.clone()
    }

    /// The mean number of rows that a variable is in, at least 1: `[instances, 1]`.
    pub(super) fn column_lengths(&self) -> Tensor<2> {
        self.column_lengths.clone()
    }
}

fn mean_column_length(instance: &Instance) -> f64 {
    let coefficients: usize = (0..instance.row_count()).map(|row| instance.row(row).len()).sum();
    (coefficients as f64 / instance.variable_count().max(1) as f64).max(1.0)
}
