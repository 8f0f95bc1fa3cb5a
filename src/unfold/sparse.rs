//! A constant sparse matrix, and its differentiable product with a tensor.

use std::sync::Arc;

use burn::tensor::{Device, Int, Tensor, TensorData};
use upom_core::{Error, Result};

use super::custom::function_of_one;
use super::tensors::{PerDevice, is_cpu, long_sum, numbers, tensor};

/// A constant sparse matrix. A product with it, and the backward pass of that, take time and memory
/// linear in the non-zeros, on any device. Clones share the entries.
#[derive(Clone)]
pub struct SparseMatrix {
    own: Arc<Lines>,
    transposed: Arc<Lines>,
}

/// The entries of each row, as column and value.
struct Lines {
    lines: Vec<Vec<(usize, f64)>>,
    padded: PerDevice<Padded>,
}

/// The same for a device. It adds up rows of about one length together, so that no two threads write one sum.
struct Padded {
    /// For each length that is a power of two, the columns and the `[rows, length, 1]` values of the rows that fit it best.
    classes: Vec<(Tensor<1, Int>, Tensor<3>)>,
    /// The place of each row among those of all classes.
    places: Tensor<1, Int>,
}

impl SparseMatrix {
    /// The matrix of this shape with these entries of row, column and value. Those in one place add up.
    ///
    /// # Errors
    /// If the shape has a 0, or an entry lies outside it.
    pub fn new(shape: [usize; 2], entries: impl IntoIterator<Item = (usize, usize, f64)>) -> Result<Self> {
        let entries: Vec<_> = entries.into_iter().collect();
        match entries.iter().find(|entry| entry.0 >= shape[0] || entry.1 >= shape[1]) {
            _ if shape.contains(&0) => {
                Err(Error::invalid(format!("a matrix cannot have the shape {shape:?}")))
            }
            Some((row, column, _)) => {
                Err(Error::invalid(format!("the entry ({row}, {column}) is outside {shape:?}")))
            }
            None => Ok(Self::within(shape, entries)),
        }
    }

    pub(crate) fn within(shape: [usize; 2], entries: Vec<(usize, usize, f64)>) -> Self {
        let [mut rows, mut columns] = shape.map(|count| vec![Vec::new(); count]);
        for (row, column, value) in entries {
            rows[row].push((column, value));
            columns[column].push((row, value));
        }
        let [own, transposed] =
            [rows, columns].map(|lines| Arc::new(Lines { lines, padded: PerDevice::default() }));
        Self { own, transposed }
    }

    /// `[rows, columns]`.
    pub fn shape(&self) -> [usize; 2] {
        [self.own.lines.len(), self.transposed.lines.len()]
    }

    /// Its transpose, at no cost.
    pub fn transposed(&self) -> Self {
        Self { own: self.transposed.clone(), transposed: self.own.clone() }
    }

    /// The row, the column and the value of each entry, for a network that treats each by itself. `None` if there are none.
    pub fn to_tensors(&self, device: &Device) -> Option<(Tensor<1, Int>, Tensor<1, Int>, Tensor<1>)> {
        let (rows, (columns, values)): (Vec<_>, (Vec<_>, Vec<_>)) =
            self.entries().map(|(row, column, value)| (row, (column, value))).unzip();
        let shape = [values.len()];
        (shape != [0])
            .then(|| (indices(&rows, device), indices(&columns, device), tensor(values, shape, device)))
    }

    /// `[rows, width]` from `[columns, width]`.
    ///
    /// # Panics
    /// If `dense` has not a line for each column, as a product of tensors does.
    pub fn matmul(&self, dense: Tensor<2>) -> Tensor<2> {
        let (shape, given) = (self.shape(), dense.dims());
        assert!(shape[1] == given[0], "a {shape:?} matrix cannot multiply a {given:?} tensor");
        let (value, transposed) = (self.own.times(dense.clone().inner()), self.transposed.clone());
        function_of_one(dense, value, move |gradient| transposed.times(gradient))
    }

    fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let lines = self.own.lines.iter().enumerate();
        lines.flat_map(|(row, line)| line.iter().map(move |&(column, value)| (row, column, value)))
    }
}

impl std::fmt::Debug for SparseMatrix {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "SparseMatrix {:?}", self.shape())
    }
}

impl Lines {
    fn times(&self, dense: Tensor<2>) -> Tensor<2> {
        if is_cpu(&dense.device()) { self.times_in_memory(dense) } else { self.times_on_device(dense) }
    }

    fn times_in_memory(&self, dense: Tensor<2>) -> Tensor<2> {
        let (width, device, dtype) = (dense.dims()[1], dense.device(), dense.dtype());
        let sums = upom_core::sparse_product(&self.lines, &numbers(dense), width);
        Tensor::from_data(TensorData::new(sums, [self.lines.len(), width]), (&device, dtype))
    }

    fn times_on_device(&self, dense: Tensor<2>) -> Tensor<2> {
        let (width, device) = (dense.dims()[1], dense.device());
        let padded = self.padded.get(&device, || self.pad(&device));
        let sums = |(columns, values): &(Tensor<1, Int>, Tensor<3>)| {
            let [rows, length, _] = values.dims();
            let terms =
                dense.clone().select(0, columns.clone()).reshape([rows, length, width]) * values.clone();
            long_sum(terms, 1).reshape([rows, width])
        };
        Tensor::cat(padded.classes.iter().map(sums).collect(), 0).select(0, padded.places.clone())
    }

    fn pad(&self, device: &Device) -> Padded {
        let length = |row: &usize| self.lines[*row].len().next_power_of_two();
        let (mut order, mut places): (Vec<usize>, _) =
            ((0..self.lines.len()).collect(), vec![0; self.lines.len()]);
        order.sort_by_key(length);
        order.iter().enumerate().for_each(|(place, &row)| places[row] = place);
        let class = |rows: &[usize]| {
            let length = length(&rows[0]);
            let padded = |&row: &usize| {
                self.lines[row].iter().copied().chain(std::iter::repeat((0, 0.0))).take(length)
            };
            let (columns, values): (Vec<_>, Vec<_>) = rows.iter().flat_map(padded).unzip();
            (indices(&columns, device), tensor(values, [rows.len(), length, 1], device))
        };
        Padded {
            classes: order.chunk_by(|a, b| length(a) == length(b)).map(class).collect(),
            places: indices(&places, device),
        }
    }
}

fn indices(values: &[usize], device: &Device) -> Tensor<1, Int> {
    Tensor::from_data(
        TensorData::new(values.iter().map(|&value| value as i64).collect(), [values.len()]),
        device,
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::unfold::cpu;

    #[test]
    fn both_products_and_the_gradient_are_those_of_the_dense_matrix() {
        let value = |row: usize, column: usize| if column < row { (row * 7 + column) as f64 } else { 0.0 };
        let cells = || (0..6).flat_map(|row| (0..5).map(move |column| (row, column, value(row, column))));
        let sparse = SparseMatrix::new([6, 5], cells().filter(|cell| cell.2 != 0.0)).unwrap();
        let dense = tensor(cells().map(|cell| cell.2).collect(), [6, 5], &cpu());
        let x = tensor((0..10).map(f64::from).collect(), [5, 2], &cpu().autodiff()).require_grad();
        let [by_sparse, by_dense] = [sparse.matmul(x.clone()), dense.matmul(x.clone())];
        assert_eq!(numbers(by_sparse.clone()), numbers(by_dense.clone()));
        assert_eq!(numbers(sparse.own.times_on_device(x.clone().inner())), numbers(by_dense.clone()));
        let [own, wanted] =
            [by_sparse, by_dense].map(|y| numbers(x.grad(&y.square().sum().backward()).unwrap()));
        assert_eq!(own, wanted);
        assert!(SparseMatrix::new([6, 4], cells()).unwrap_err().to_string().contains("(0, 4) is outside"));
    }
}
