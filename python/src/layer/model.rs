//! A layer's model as a dictionary of numpy's vectors, which is how Python builds, pickles and exports one.

use numpy::{PyArray1, PyArrayMethods, ToPyArray};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use upom::decision::Model;
use upom::problem::{Domain, Formulation, Penalty, Sense, Variable};
use upom::relax::{Column, SparseModel, SparseRow};

use crate::error::exception;

type Vector<'py, T> = Bound<'py, PyArray1<T>>;

#[derive(FromPyObject, IntoPyObject)]
#[pyo3(from_item_all)]
pub struct Arrays<'py> {
    maximize: bool,
    tolerance: Option<f64>,
    variables: Vec<String>,
    /// For each variable: its bounds, the step between its values, and its threshold.
    least: Vector<'py, f64>,
    most: Vector<'py, f64>,
    spacings: Vector<'py, f64>,
    thresholds: Vector<'py, f64>,
    rows: Vec<String>,
    /// For each row: its sides, its weight, which is infinite if it is hard, and whether its penalty is a square.
    lower: Vector<'py, f64>,
    upper: Vector<'py, f64>,
    weights: Vector<'py, f64>,
    squared: Vector<'py, bool>,
    /// The rows' matrix and the products': each entry's rising place, counted row by row, and its value.
    term_places: Vector<'py, i64>,
    terms: Vector<'py, f64>,
    product_places: Vector<'py, i64>,
    products: Vector<'py, f64>,
}

impl<'py> Arrays<'py> {
    pub fn of(py: Python<'py>, formulation: &Formulation) -> PyResult<Self> {
        let SparseModel { rows, couplings, .. } = SparseModel::new(formulation, false).map_err(exception)?;
        let variables = formulation.variables();
        let by_variable = |own: fn(&Variable) -> f64| PyArray1::from_iter(py, variables.iter().map(own));
        let by_row = |own: fn(&SparseRow) -> f64| PyArray1::from_iter(py, rows.iter().map(own));
        let place = |line: usize, index: usize| (line * variables.len() + index) as i64;
        let terms = rows
            .iter()
            .enumerate()
            .flat_map(|(k, row)| row.terms.iter().map(move |&(i, value)| (place(k, i), value)));
        let (term_places, terms): (Vec<_>, Vec<_>) = terms.unzip();
        let (product_places, products): (Vec<_>, Vec<_>) =
            couplings.iter().map(|&(i, j, value)| (place(i, j), value)).unzip();
        let is_squared = |row: &SparseRow| matches!(row.softness, Some((_, Penalty::Quadratic)));
        Ok(Self {
            maximize: formulation.sense() == Sense::Max,
            tolerance: Some(formulation.tolerance()),
            variables: variables.iter().map(|variable| variable.name.clone()).collect(),
            least: by_variable(|variable| variable.lower),
            most: by_variable(|variable| variable.upper),
            spacings: by_variable(|variable| Column::of(variable).spacing),
            thresholds: by_variable(|variable| variable.threshold),
            rows: rows.iter().map(|row| row.name.clone()).collect(),
            lower: by_row(|row| row.lower),
            upper: by_row(|row| row.upper),
            weights: by_row(|row| row.softness.map_or(f64::INFINITY, |softness| softness.0)),
            squared: PyArray1::from_iter(py, rows.iter().map(is_squared)),
            term_places: term_places.to_pyarray(py),
            terms: terms.to_pyarray(py),
            product_places: product_places.to_pyarray(py),
            products: products.to_pyarray(py),
        })
    }

    pub fn model(self) -> PyResult<Model> {
        let (count, height) = (self.variables.len(), self.rows.len());
        let [least, most, spacings, thresholds] =
            [self.least, self.most, self.spacings, self.thresholds].map(|own| sized(&own, count));
        let (least, most, spacings, thresholds) = (least?, most?, spacings?, thresholds?);
        let variable = |(i, name): (usize, String)| {
            let domain = match spacings[i] {
                0.0 => Domain::Continuous,
                2.0 => Domain::Spin,
                _ => Domain::Integer,
            };
            let mut variable = Variable::new(name, domain, least[i], most[i]);
            variable.threshold = thresholds[i];
            variable
        };
        let variables = self.variables.into_iter().enumerate().map(variable).collect();

        let [lower, upper, weights] = [self.lower, self.upper, self.weights].map(|own| sized(&own, height));
        let (lower, upper, weights, squared) = (lower?, upper?, weights?, sized(&self.squared, height)?);
        let row = |(k, name): (usize, String)| {
            let mut row = SparseRow::new(name, Vec::new(), lower[k], upper[k]);
            let penalty = if squared[k] { Penalty::Quadratic } else { Penalty::Linear };
            row.softness = (weights[k] != f64::INFINITY).then_some((weights[k], penalty));
            row
        };
        let mut sparse = SparseModel::default();
        sparse.sense = if self.maximize { Sense::Max } else { Sense::Min };
        sparse.rows = self.rows.into_iter().enumerate().map(row).collect();
        for (k, i, value) in entries(&self.term_places, &self.terms, [height, count])? {
            sparse.rows[k].terms.push((i, value));
        }
        sparse.couplings = entries(&self.product_places, &self.products, [count, count])?;
        Model::from_parts(variables, sparse, self.tolerance).map_err(exception)
    }
}

fn sized<T: numpy::Element>(vector: &Vector<'_, T>, count: usize) -> PyResult<Vec<T>> {
    Some(vector.to_vec()?).filter(|own| own.len() == count).ok_or_else(misfit)
}

fn entries(
    places: &Vector<'_, i64>,
    values: &Vector<'_, f64>,
    [height, width]: [usize; 2],
) -> PyResult<Vec<(usize, usize, f64)>> {
    let places = places.to_vec()?;
    let entry = |(&place, value): (&i64, f64)| {
        let place = usize::try_from(place).ok().filter(|&place| place < height * width).ok_or_else(misfit)?;
        Ok((place / width, place % width, value))
    };
    places.iter().zip(sized(values, places.len())?).map(entry).collect()
}

fn misfit() -> PyErr {
    PyValueError::new_err("the layer's arrays do not fit together")
}
