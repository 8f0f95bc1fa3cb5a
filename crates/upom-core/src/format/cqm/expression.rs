//! Reads the objective or a row's left side: an expression in version 2, and a whole model in version 1.

use std::collections::HashMap;

use serde::Deserialize;
use serde_json::Value;

use super::bytes::{Bytes, Decoded, Float, Whole};
use crate::format::fault::quoted;
use crate::problem::{Domain, Expression, Variable};

/// dimod's types, in the order of their codes.
const DOMAINS: [Domain; 4] = [Domain::Binary, Domain::Spin, Domain::Integer, Domain::Continuous];

/// Terms in the indices of the whole model, and a constant.
pub(super) type Sum = (Expression, f64);

/// The variables of the whole model. They have no names until all their labels are known.
#[derive(Default)]
pub(super) struct Variables {
    pub list: Vec<Variable>,
    pub labels: Vec<Value>,
    positions: HashMap<String, usize>,
}

#[derive(Deserialize)]
struct Header {
    /// How many variables and products there are.
    shape: (usize, usize),
    dtype: Float,
    itype: Whole,
    ntype: Option<Whole>,
    vartype: Option<String>,
    /// The labels, or whether a section holds them.
    #[serde(default)]
    variables: Value,
}

/// The part of a version 1 file that one model holds, in its own indices.
struct Part {
    variables: Vec<Variable>,
    costs: Vec<f64>,
    products: Vec<(usize, usize, f64)>,
    constant: f64,
}

/// Reads the type and bounds of `count` variables.
pub(super) fn declarations(bytes: &mut Bytes<'_>, count: usize, float: Float) -> Decoded<Vec<Variable>> {
    bytes.section("VTYP")?.items(count, |bytes| {
        let [code] = bytes.array()?;
        let domain =
            *DOMAINS.get(usize::from(code)).ok_or_else(|| format!("unknown variable type {code}"))?;
        Ok(Variable::new("", domain, bytes.float(float)?, bytes.float(float)?))
    })
}

pub(super) fn labels(json: &[u8]) -> Decoded<Vec<Value>> {
    super::labels::parse(json).map_err(|error| format!("the labels are damaged: {error}"))
}

/// The labels of variables that have none of their own.
pub(super) fn numbered(count: usize) -> Vec<Value> {
    (0..count).map(Value::from).collect()
}

/// Reads a version 2 expression.
pub(super) fn expression(mut bytes: Bytes<'_>) -> Decoded<Sum> {
    let (_, Header { shape: (count, pairs), dtype, itype, .. }) = bytes.header("DIMODEXPR")?;
    let indices = bytes.section("INDX")?.items(count, |bytes| bytes.whole(itype))?;
    let constant = bytes.section("OFFS")?.float(dtype)?;
    let costs = bytes.section("LINB")?.items(count, |bytes| bytes.float(dtype))?;
    let products = (bytes.section("QUAD")?)
        .items(pairs, |bytes| Ok((bytes.whole(itype)?, bytes.whole(itype)?, bytes.float(dtype)?)))?;
    Ok((renumbered(&indices, costs, products)?, constant))
}

/// Reads a version 1 model, quadratic or binary quadratic, and adds its new variables to `known`.
pub(super) fn model(mut bytes: Bytes<'_>, known: &mut Variables) -> Decoded<Sum> {
    let is_binary = bytes.0.starts_with(b"DIMODBQM");
    let (_, header): (_, Header) = bytes.header(if is_binary { "DIMODBQM" } else { "DIMODQM" })?;
    let part =
        if is_binary { binary_model(&mut bytes, &header) } else { quadratic_model(&mut bytes, &header) }?;
    let labels = match header.variables {
        Value::Array(labels) if !labels.is_empty() => labels,
        Value::Bool(true) => labels(bytes.section("VARS")?.0)?,
        _ => numbered(part.variables.len()),
    };
    if labels.len() != part.variables.len() {
        return Err(format!("there are {} labels for {} variables", labels.len(), part.variables.len()));
    }
    let indices =
        labels.into_iter().zip(part.variables).map(|(label, variable)| known.index(label, variable));
    let indices = indices.collect::<Decoded<Vec<_>>>()?;
    Ok((renumbered(&indices, part.costs, part.products)?, part.constant))
}

fn quadratic_model(bytes: &mut Bytes<'_>, header: &Header) -> Decoded<Part> {
    let &Header { shape: (count, _), dtype, itype, .. } = header;
    let variables = declarations(bytes, count, dtype)?;
    let constant = bytes.section("OFFS")?.float(dtype)?;
    let costs = bytes.section("LINB")?.items(count, |bytes| bytes.float(dtype))?;
    let mut products = Vec::new();
    for j in 0..count {
        let mut neighbours = bytes.section("NEIG")?;
        let degree = neighbours.whole(Whole::Int64)?;
        products.extend(neighbours.items(degree, |bytes| Ok((bytes.whole(itype)?, j, bytes.float(dtype)?)))?);
    }
    Ok(Part { variables, costs, products, constant })
}

/// Each product is stored twice, once with each of its variables.
fn binary_model(bytes: &mut Bytes<'_>, header: &Header) -> Decoded<Part> {
    let &Header { shape: (count, pairs), dtype, itype, ntype, .. } = header;
    let variable = match header.vartype.as_deref() {
        Some("BINARY") => Variable::binary(""),
        Some("SPIN") => Variable::new("", Domain::Spin, -1.0, 1.0),
        _ => return Err("the header names neither BINARY nor SPIN".to_owned()),
    };
    let constant = bytes.float(dtype)?;
    let linear =
        bytes.items(count, |bytes| Ok((bytes.whole(ntype.unwrap_or(itype))?, bytes.float(dtype)?)))?;
    let (starts, costs): (Vec<usize>, Vec<f64>) = linear.into_iter().unzip();
    let ends = starts.iter().copied().skip(1).chain([pairs.saturating_mul(2)]);
    let mut products = Vec::new();
    for (j, (&start, end)) in starts.iter().zip(ends).enumerate() {
        let degree = end.checked_sub(start).ok_or("the products are out of order")?;
        let neighbours = bytes.items(degree, |bytes| Ok((bytes.whole(itype)?, j, bytes.float(dtype)?)))?;
        products.extend(neighbours.into_iter().filter(|product| product.0 > j));
    }
    Ok(Part { variables: vec![variable; count], costs, products, constant })
}

fn renumbered(
    indices: &[usize],
    costs: Vec<f64>,
    mut products: Vec<(usize, usize, f64)>,
) -> Decoded<Expression> {
    for (i, j, _) in &mut products {
        let pair =
            indices.get(*i).zip(indices.get(*j)).ok_or("a product is of a variable that is not there")?;
        (*i, *j) = (*pair.0, *pair.1);
    }
    Ok(Expression { linear: indices.iter().copied().zip(costs).collect(), quadratic: products })
}

impl Variables {
    /// A binary quadratic model states no bounds, so those of several parts narrow one another.
    fn index(&mut self, label: Value, variable: Variable) -> Decoded<usize> {
        let index = *self.positions.entry(label.to_string()).or_insert(self.list.len());
        match self.list.get_mut(index) {
            None => {
                self.list.push(variable);
                self.labels.push(label);
            }
            Some(known) if known.domain == variable.domain => {
                (known.lower, known.upper) =
                    (known.lower.max(variable.lower), known.upper.min(variable.upper));
            }
            Some(_) => return Err(format!("the variable {} has two types", quoted(&label.to_string()))),
        }
        Ok(index)
    }
}
