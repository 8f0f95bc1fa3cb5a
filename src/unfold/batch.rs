//! Instances side by side, with what a layer may know about them as tensors.

use std::sync::{Arc, OnceLock};

use burn::tensor::{Device, Tensor};
use upom_core::problem::Problem;
use upom_core::sampler::{Instance, Units};
use upom_core::{Error, Result};

use super::SparseMatrix;
use super::tensors::tensor;

/// Instances that go through a model together. Those with fewer rows are padded with empty equalities.
#[derive(Clone)]
pub struct Batch {
    instances: Arc<[Arc<Instance>]>,
    rows: Arc<OnceLock<SparseMatrix>>,
    inequalities: Tensor<2>,
    row_lengths: Tensor<2>,
    column_lengths: Tensor<2>,
    /// Whether the sampler must keep the samples' bits.
    pub(crate) keeps_bits: bool,
}

impl Batch {
    /// `problems` in the standard form of an [`Instance`], in `units`, for use outside a model.
    ///
    /// # Errors
    /// If there are none.
    pub fn of(problems: impl IntoIterator<Item = Problem>, units: Units, device: &Device) -> Result<Self> {
        let instances: Vec<_> =
            problems.into_iter().map(|problem| Arc::new(Instance::new(problem, units))).collect();
        if instances.is_empty() {
            return Err(Error::invalid("a batch needs at least one problem"));
        }
        Ok(Self::new(instances, device))
    }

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
            instances: instances.into(),
            rows: Arc::default(),
            keeps_bits: false,
        }
    }

    pub(crate) fn keeping_bits(self, keeps_bits: bool) -> Self {
        Self { keeps_bits, ..self }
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

    /// 1 for each row that an instance has, and 0 for its padding: `[instances, rows]`.
    pub fn row_mask(&self) -> Tensor<2> {
        self.per_row(|_, _| 1.0)
    }

    /// The same for its variables: `[instances, variables]`.
    pub fn variable_mask(&self) -> Tensor<2> {
        self.per_variable(|_, _| 1.0)
    }

    /// 1 for each equality, and 0 for the other rows and the padding: `[instances, rows]`.
    pub fn equalities(&self) -> Tensor<2> {
        self.per_row(|instance, row| instance.equalities()[row].into())
    }

    /// 1 for each inequality, and 0 for the other rows and the padding: `[instances, rows]`.
    pub fn inequalities(&self) -> Tensor<2> {
        self.inequalities.clone()
    }

    /// One number for each instance: `[instances, 1]`.
    pub fn per_instance(&self, value: impl Fn(&Instance) -> f64) -> Tensor<2> {
        let values = self.instances.iter().map(|instance| value(instance)).collect();
        tensor(values, [self.instances.len(), 1], &self.device())
    }

    /// One number for each row, and 0 for the padding: `[instances, rows]`.
    pub fn per_row(&self, value: impl Fn(&Instance, usize) -> f64) -> Tensor<2> {
        self.padded(self.shape()[1], Instance::row_count, &value)
    }

    /// One number for each variable, and 0 for the padding: `[instances, variables]`.
    pub fn per_variable(&self, value: impl Fn(&Instance, usize) -> f64) -> Tensor<2> {
        self.padded(self.variables(), Instance::variable_count, &value)
    }

    /// Four numbers for each row that no scaling changes, and 0 for the padding: `[instances, rows, 4]`.
    /// They are whether it is an equality, the logarithm of its length, its right side over the sum of its
    /// coefficients' sizes, and the share of that sum which is negative.
    pub fn row_features(&self) -> Tensor<3> {
        let share = |part: fn(&Instance, usize) -> f64| {
            self.per_row(|instance, row| match instance.row(row).map(|term| term.1.abs()).sum() {
                0.0 => 0.0,
                total => part(instance, row) / total,
            })
        };
        let features = [
            self.equalities(),
            self.row_lengths().log(),
            share(|instance, row| instance.rhs()[row]),
            share(|instance, row| instance.row(row).map(|term| (-term.1).max(0.0)).sum()),
        ];
        Tensor::stack(features.into(), 2)
    }

    /// The coefficients of all rows, with one instance after another along the diagonal:
    /// `[instances * rows, instances * variables]`. A product with it sums over each row's variables,
    /// and one with its transpose over each variable's rows.
    pub fn rows(&self) -> SparseMatrix {
        let ([count, rows], variables) = (self.shape(), self.variables());
        let entries = self.instances.iter().enumerate().flat_map(|(index, instance)| {
            (0..instance.row_count()).flat_map(move |k| {
                instance.row(k).map(move |(i, value)| (index * rows + k, index * variables + i, value))
            })
        });
        self.rows
            .get_or_init(|| SparseMatrix::within([count * rows, count * variables], entries.collect()))
            .clone()
    }

    /// The problems' [features](Problem::set_features), and 0 for the padding: `[instances, variables, features]`.
    /// `None` unless each problem has some, and as many for a variable as the others.
    pub fn features(&self) -> Option<Tensor<3>> {
        self.annotations(Problem::features)
    }

    /// The problems' [labels](Problem::set_labels), and 0 for the padding: `[instances, variables]`.
    /// `None` unless each problem has them.
    pub fn labels(&self) -> Option<Tensor<2>> {
        Some(self.annotations(Problem::labels)?.squeeze_dim(2))
    }

    fn annotations(&self, of: fn(&Problem) -> &[f64]) -> Option<Tensor<3>> {
        let width = |instance: &Arc<Instance>| {
            of(instance.problem()).len() / instance.problem().linear().len().max(1)
        };
        let shape @ [_, variables, first] =
            [self.instances.len(), self.variables(), width(&self.instances[0])];
        if first == 0 || self.instances.iter().any(|instance| width(instance) != first) {
            return None;
        }
        let mut values = Vec::new();
        for (index, instance) in self.instances.iter().enumerate() {
            let all = of(instance.problem());
            values.extend(
                instance.variable_origins().iter().flat_map(|&origin| &all[origin * first..][..first]),
            );
            values.resize((index + 1) * variables * first, 0.0);
        }
        Some(tensor(values, shape, &self.device()))
    }

    /// The variables of the largest instance, at least 1.
    pub fn variables(&self) -> usize {
        self.instances.iter().map(|instance| instance.variable_count()).fold(1, usize::max)
    }

    fn padded(
        &self,
        width: usize,
        count: fn(&Instance) -> usize,
        value: &dyn Fn(&Instance, usize) -> f64,
    ) -> Tensor<2> {
        let mut values = vec![0.0; self.instances.len() * width];
        for (line, instance) in values.chunks_mut(width).zip(self.instances()) {
            line[..count(instance)].iter_mut().enumerate().for_each(|(at, cell)| *cell = value(instance, at));
        }
        tensor(values, [self.instances.len(), width], &self.device())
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
