//! What an example may bring beside its costs, and the model that it then has.

use super::checks::{check_count, check_numbers};
use super::{Column, Relaxation, SparseModel, SparseRow};
use crate::error::{Error, Result};

/// What may differ from the model, for each example. `T` is the numbers, or their gradient, or whatever stands for those.
#[derive(Clone, Copy, Debug)]
pub struct Inputs<T> {
    /// One for each row; see [`SparseRow::right_side`].
    pub right_sides: Option<T>,
    /// The rows' coefficients: one for each of their terms in turn, or the whole matrix row by row. Where the model has no
    /// term, that must have 0.
    pub coefficients: Option<T>,
    /// The least value of each variable.
    pub lower: Option<T>,
    /// The greatest.
    pub upper: Option<T>,
    /// A square matrix `Q`, row by row. The objective's products are then `x' Q x`.
    pub quadratic: Option<T>,
    /// The multipliers to start from, such as the example's last. All 0 is no start. They change the time and not the
    /// answer, so their gradient is 0.
    pub start: Option<T>,
}

/// A line of numbers for each example, or one line for all.
#[derive(Clone, Copy, Debug)]
pub struct Table<'a> {
    /// Line after line.
    pub numbers: &'a [f64],
    /// How many.
    pub lines: usize,
}

/// Why an example has no answer.
pub(crate) enum Fault {
    /// No point keeps its rows and bounds.
    Infeasible(Error),
    Other(Error),
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Other(error)
    }
}

impl Fault {
    pub fn into_error(self) -> Error {
        let (Self::Infeasible(error) | Self::Other(error)) = self;
        error
    }
}

impl<T> Default for Inputs<T> {
    fn default() -> Self {
        std::array::from_fn(|_| None).into()
    }
}

impl<T> From<[Option<T>; 6]> for Inputs<T> {
    fn from([right_sides, coefficients, lower, upper, quadratic, start]: [Option<T>; 6]) -> Self {
        Self { right_sides, coefficients, lower, upper, quadratic, start }
    }
}

impl<T> Inputs<T> {
    /// What messages call the fields.
    pub const NAMES: [&'static str; 6] =
        ["right sides", "coefficients", "lower bounds", "upper bounds", "products", "starting multipliers"];

    /// The fields in their order.
    pub fn into_array(self) -> [Option<T>; 6] {
        [self.right_sides, self.coefficients, self.lower, self.upper, self.quadratic, self.start]
    }

    /// The same fields, each with `change` made to it.
    pub fn map<'a, U>(&'a self, mut change: impl FnMut(&'a T) -> U) -> Inputs<U> {
        let Self { right_sides, coefficients, lower, upper, quadratic, start } = self;
        [right_sides, coefficients, lower, upper, quadratic, start]
            .map(|field| field.as_ref().map(&mut change))
            .into()
    }

    /// Whether they can change which rows are groups, so that all must be [movable](SparseRow::movable).
    pub fn move_rows(&self) -> bool {
        self.right_sides.is_some()
            || self.coefficients.is_some()
            || self.lower.is_some()
            || self.upper.is_some()
    }

    /// Those that need a relaxation of their own.
    pub(crate) fn of_the_model(&self) -> impl Iterator<Item = &T> {
        [&self.coefficients, &self.lower, &self.upper, &self.quadratic].into_iter().flatten()
    }
}

impl<'a> Inputs<Table<'a>> {
    pub(crate) fn of_example(&self, example: usize) -> Inputs<&'a [f64]> {
        self.map(|table| {
            let width = table.numbers.len() / table.lines;
            &table.numbers[example % table.lines * width..][..width]
        })
    }
}

impl SparseModel {
    /// The number of terms in all its rows.
    pub fn term_count(&self) -> usize {
        self.rows.iter().map(|row| row.terms.len()).sum()
    }

    /// The model under an example's coefficients, bounds and products.
    pub(crate) fn varied(&self, inputs: Inputs<&[f64]>) -> Result<Self, Fault> {
        let count = self.columns.len();
        let mut model = Self {
            sense: self.sense,
            columns: self.columns.clone(),
            rows: self.rows.clone(),
            couplings: Vec::new(),
        };
        if let Some(coefficients) = inputs.coefficients {
            model.set_coefficients(coefficients)?;
        }
        for (side, ends) in [inputs.lower, inputs.upper].into_iter().enumerate() {
            let Some(ends) = ends else { continue };
            check_count(["lower bound", "upper bound"][side], ends, count)?;
            for (column, &end) in model.columns.iter_mut().zip(ends) {
                *[&mut column.lower, &mut column.upper][side] = end;
            }
        }
        let range = |i: usize| {
            format!("variable {i} cannot run from {} to {}", model.columns[i].lower, model.columns[i].upper)
        };
        if let Some(i) = model.columns.iter().position(|column| !column.has_ends()) {
            return Err(Error::invalid(range(i)).into());
        }
        if let Some(i) = model.columns.iter().position(|column| column.lower > column.upper) {
            return Err(Fault::Infeasible(Error::invalid(format!("infeasible: {}", range(i)))));
        }
        let Some(matrix) = inputs.quadratic else {
            return Ok(Self { couplings: self.couplings.clone(), ..model });
        };
        check_numbers("quadratic coefficient", matrix, count * count)?;
        for i in 0..count {
            for j in i..count {
                let value = matrix[i * count + j] + if i == j { 0.0 } else { matrix[j * count + i] };
                if value != 0.0 {
                    model.couplings.push((i, j, value));
                }
            }
        }
        Ok(model)
    }

    /// Moves every row to its right side. A hard one may then miss its sides by the share `rounding` of those.
    pub(crate) fn set_right_sides(&mut self, right_sides: &[f64], rounding: f64) -> Result<()> {
        check_count("right side", right_sides, self.rows.len())?;
        for (row, &side) in self.rows.iter_mut().zip(right_sides) {
            row.movable = true;
            let [lower, upper] = row.sides_under(side)?;
            let play = |side: f64| {
                if side.is_finite() && row.softness.is_none() { rounding * side.abs() } else { 0.0 }
            };
            [row.lower, row.upper] = [lower - play(lower), upper + play(upper)];
        }
        Ok(())
    }

    fn set_coefficients(&mut self, coefficients: &[f64]) -> Result<()> {
        let (count, terms) = (self.columns.len(), self.term_count());
        let is_whole = coefficients.len() == self.rows.len() * count;
        check_numbers("coefficient", coefficients, if is_whole { coefficients.len() } else { terms })?;
        if !is_whole {
            let own = self.rows.iter_mut().flat_map(|row| &mut row.terms);
            own.zip(coefficients).for_each(|(term, &value)| term.1 = value);
            return Ok(());
        }
        for (SparseRow { name, terms, .. }, line) in self.rows.iter_mut().zip(coefficients.chunks(count)) {
            terms.iter_mut().for_each(|term| term.1 = line[term.0]);
            let taken = terms.iter().filter(|term| term.1 != 0.0).count();
            if taken < line.iter().filter(|&&value| value != 0.0).count() {
                let i =
                    (0..count).find(|&i| line[i] != 0.0 && terms.iter().all(|term| term.0 != i)).unwrap_or(0);
                return Err(Error::invalid(format!(
                    "the coefficient of variable {i} in row '{name}' is {}, but the layer was built with none there",
                    line[i]
                )));
            }
        }
        Ok(())
    }
}

impl Relaxation {
    /// The relaxation under an example's coefficients, bounds and products. It keeps this one's units, so that its means
    /// are smooth in those.
    pub(super) fn varied(&self, inputs: Inputs<&[f64]>) -> Result<Self, Fault> {
        if (Inputs { right_sides: None, ..inputs }).move_rows()
            && !self.model.rows.iter().all(|row| row.movable)
        {
            return Err(
                Error::invalid("to take other coefficients or bounds, every row must be movable").into()
            );
        }
        let model = self.model.varied(inputs)?;
        let unit = |(&unit, column): (&f64, &Column)| {
            if unit > 0.0 { unit } else { column.width().min(column.spacing.max(1.0)) }
        };
        let units = self.units.iter().zip(&model.columns).map(unit).collect();
        Ok(Self::prepared(model, units, Some(self)))
    }
}
