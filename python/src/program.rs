//! Carries a whole model in at once, as a few long vectors.

use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use upom::problem::{
    Condition, Constraint, Domain, Expression, FormulationBuilder, Penalty, Relation, Requirement, Sense,
    Variable,
};

use crate::error::exception;
use crate::formulation::Formulation;

/// The bits of a variable's kind, as SciPy numbers them.
const WHOLE: u8 = 1;
const SEMI: u8 = 2;

/// The two variables and the coefficient of each product.
type Couplings = (PyBuffer<u32>, PyBuffer<u32>, PyBuffer<f64>);

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Program {
    kinds: PyBuffer<u8>,
    lower: PyBuffer<f64>,
    upper: PyBuffer<f64>,
    costs: PyBuffer<f64>,
    products: Couplings,
    constant: f64,
    maximize: bool,
    /// The terms of every row, one after the other.
    variables: PyBuffer<u32>,
    values: PyBuffer<f64>,
    /// For each constraint where its terms begin and end, -1, 0 or 1 for at most, equal or at least, and its right side.
    begins: PyBuffer<u64>,
    ends: PyBuffer<u64>,
    relations: PyBuffer<i8>,
    sides: PyBuffer<f64>,
    /// The products of the constraints that have any, in their order.
    row_products: Vec<(usize, Couplings)>,
    /// Those that are soft, in their order, each with its weight and whether its breach is squared.
    soft: Vec<(usize, f64, bool)>,
    /// A name for each variable and for each constraint, or for none.
    variable_names: Vec<String>,
    names: Vec<String>,
    /// Special ordered sets of type 1 or 2.
    sets: Vec<(u8, Vec<usize>)>,
    tolerance: Option<f64>,
}

/// The formulation of `program`. What has no name is named by its number, as in `x0` and `c0`.
#[pyfunction]
pub fn formulate(py: Python<'_>, program: Program) -> PyResult<Formulation> {
    let mut builder = FormulationBuilder::new(if program.maximize { Sense::Max } else { Sense::Min });
    let bounds = program.lower.to_vec(py)?.into_iter().zip(program.upper.to_vec(py)?);
    for (i, (kind, (lower, upper))) in program.kinds.to_vec(py)?.into_iter().zip(bounds).enumerate() {
        let variable = Variable::new(
            program.variable_names.get(i).map_or("", String::as_str),
            if kind & WHOLE > 0 { Domain::Integer } else { Domain::Continuous },
            lower,
            upper,
        );
        builder.variable(if kind & SEMI > 0 { variable.or_zero() } else { variable });
    }
    let costs = Expression::new(program.costs.to_vec(py)?.into_iter().enumerate());
    builder.objective(costs.with_products(products(py, &program.products)?)).constant(program.constant);
    add_rows(py, &program, &mut builder)?;
    for (order, members) in program.sets {
        builder.constraint(Constraint::new(
            "",
            if order == 1 { Condition::Sos1(members) } else { Condition::Sos2(members) },
        ));
    }
    let mut model = py.detach(|| builder.build()).map_err(exception)?;
    program.tolerance.map_or(Ok(()), |tolerance| model.set_tolerance(tolerance)).map_err(exception)?;
    Ok(Formulation(model))
}

fn products(
    py: Python<'_>,
    (heads, tails, values): &Couplings,
) -> PyResult<impl Iterator<Item = (usize, usize, f64)> + use<>> {
    let terms = heads.to_vec(py)?.into_iter().zip(tails.to_vec(py)?).zip(values.to_vec(py)?);
    Ok(terms.map(|((head, tail), value)| (head as usize, tail as usize, value)))
}

fn add_rows(py: Python<'_>, program: &Program, builder: &mut FormulationBuilder) -> PyResult<()> {
    let terms: Vec<(usize, f64)> = std::iter::zip(program.variables.to_vec(py)?, program.values.to_vec(py)?)
        .map(|(i, value)| (i as usize, value))
        .collect();
    let spans = program.begins.to_vec(py)?.into_iter().zip(program.ends.to_vec(py)?);
    let sides = program.relations.to_vec(py)?.into_iter().zip(program.sides.to_vec(py)?);
    let mut quadratic = program.row_products.iter().peekable();
    let mut soft = program.soft.iter().peekable();
    for (k, ((begin, end), (relation, side))) in spans.zip(sides).enumerate() {
        let own = terms
            .get(begin as usize..end as usize)
            .ok_or_else(|| PyValueError::new_err("a row lies beyond the terms"))?;
        let mut lhs = Expression::default();
        lhs.linear = own.to_vec();
        if let Some((_, couplings)) = quadratic.next_if(|pair| pair.0 == k) {
            lhs = lhs.with_products(products(py, couplings)?);
        }
        let relation = match relation {
            ..0 => Relation::AtMost,
            0 => Relation::Equal,
            1.. => Relation::AtLeast,
        };
        let requirement = Requirement::new(lhs, relation, side);
        let condition = match soft.next_if(|soft| soft.0 == k) {
            Some(&(_, weight, true)) => Condition::Soft { requirement, weight, penalty: Penalty::Quadratic },
            Some(&(_, weight, false)) => Condition::Soft { requirement, weight, penalty: Penalty::Linear },
            None => Condition::Hard(requirement),
        };
        builder.constraint(Constraint::new(program.names.get(k).map_or("", String::as_str), condition));
    }
    Ok(())
}
