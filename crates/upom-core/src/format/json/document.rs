//! A problem as JSON states it, and the formulation that it stands for.

use serde::Deserialize;

use super::values::{self, Declared, Dense, Whole};
use super::{BINARY_VERSION, version_of};
use crate::format::fault::{Fault, Parsed, quoted};
use crate::format::limits;
use crate::problem::{
    Condition, Constraint, Domain, Expression, Formulation, FormulationBuilder, Function, Penalty, Relation,
    Requirement, Sense, Variable,
};

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a problem: an object with an \"objective\"")]
pub(super) struct Document {
    #[serde(default, deserialize_with = "values::version")]
    format_version: Option<u32>,
    name: Option<String>,
    #[serde(default, deserialize_with = "values::sense")]
    sense: Sense,
    variables: Option<Vec<Declared>>,
    optimum: Option<f64>,
    objective: Objective,
    #[serde(default)]
    constraints: Vec<Entry>,
    #[serde(default)]
    fixed: Vec<(Whole, f64)>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "an object with \"linear\", \"quadratic\" or \"constant\"")]
struct Objective {
    linear: Option<Dense>,
    quadratic: Vec<(Whole, Whole, f64)>,
    constant: f64,
}

/// A constraint of any kind. Its keys tell which.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a row: an object with \"sense\" and \"rhs\"")]
struct Entry {
    name: Option<String>,
    coefficients: Option<Dense>,
    terms: Option<Vec<(Whole, f64)>>,
    quadratic: Option<Vec<(Whole, Whole, f64)>>,
    #[serde(default, deserialize_with = "values::relation")]
    sense: Option<Relation>,
    rhs: Option<f64>,
    weight: Option<f64>,
    penalty: Option<Penalty>,
    when: Option<(Whole, Whole)>,
    sos1: Option<Vec<Whole>>,
    sos2: Option<Vec<Whole>>,
    define: Option<Box<Definition>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with \"result\", \"function\" and \"operands\"")]
struct Definition {
    result: Whole,
    function: Function,
    operands: Vec<Whole>,
    constant: Option<f64>,
}

impl Document {
    /// Its parts are all placed on `line`, where it starts.
    pub fn into_formulation(self, origin: &str, line: usize) -> Parsed<Formulation> {
        let count = limits::VARIABLES.check(self.variable_count(), None)?;
        let mut variables = variables(self.variables.unwrap_or_default(), count)?;
        variables.iter_mut().for_each(|variable| variable.line = Some(line));
        self.fixed.iter().try_for_each(|&(Whole(index), value)| fix(&mut variables, index, value))?;
        let mut builder = FormulationBuilder::new(self.sense);
        builder.origin(origin).name(self.name.unwrap_or_default()).named_variables(variables);
        let Objective { linear, quadratic, constant } = self.objective;
        let linear = linear.map(|dense| dense.terms).unwrap_or_default();
        builder.objective(Expression { linear, quadratic: products(quadratic) }).constant(constant);
        for (index, mut entry) in self.constraints.into_iter().enumerate() {
            let name = entry.name.take().unwrap_or_default();
            let condition = entry.into_condition(count);
            let condition =
                condition.map_err(|cause| Fault::whole(format!("constraints[{index}] {cause}")))?;
            builder.constraint(Constraint { name, condition, line: Some(line) });
        }
        if let Some(optimum) = self.optimum {
            builder.optimum(optimum);
        }
        let formulation = builder.build()?;
        match self.format_version.map(|stated| (stated, version_of(&formulation))) {
            Some((stated, needed)) if stated < needed => {
                let limit = match stated {
                    BINARY_VERSION => "only bits and hard linear rows",
                    _ => "no semi-continuous variables and no SOS2",
                };
                Err(Fault::whole(format!("format_version {stated} has {limit}: this model is {needed}")))
            }
            _ => Ok(formulation),
        }
    }

    /// The length of the first list with an entry a variable, or else one past the largest index.
    fn variable_count(&self) -> usize {
        let past_largest_index = || {
            let in_rows = self.constraints.iter().flat_map(Entry::variables);
            let in_pairs = self.objective.quadratic.iter().map(|&(Whole(i), Whole(j), _)| i.max(j));
            in_rows.chain(in_pairs).max().map_or(0, |index| index.saturating_add(1))
        };
        (self.objective.linear.as_ref().map(|dense| dense.length))
            .or(self.variables.as_ref().map(Vec::len))
            .or_else(|| self.constraints.iter().find_map(|row| Some(row.coefficients.as_ref()?.length)))
            .unwrap_or_else(past_largest_index)
    }
}

fn variables(declared: Vec<Declared>, count: usize) -> Parsed<Vec<Variable>> {
    match declared.len() {
        0 => Ok((0..count).map(|index| Variable::binary(format!("x{index}"))).collect()),
        names if names == count => Ok(declared.into_iter().map(|variable| variable.0).collect()),
        names => Err(Fault::whole(format!("{names} variable names for {count} linear coefficients"))),
    }
}

/// A fixed value is a pair of bounds, and narrows any that the variable has.
fn fix(variables: &mut [Variable], index: usize, value: f64) -> Parsed<()> {
    let count = variables.len();
    let Some(variable) = variables.get_mut(index) else {
        return Err(Fault::whole(format!("fixed: there is no variable {index}: the problem has {count}")));
    };
    if variable.domain == Domain::Binary && value != 0.0 && value != 1.0 {
        return Err(Fault::whole(format!("variable {index} is fixed at {value}, not at 0 or 1")));
    }
    let [lower, upper] =
        if value == 0.0 { [variable.lower, variable.upper] } else { variable.stated_bounds() };
    if !(lower..=upper).contains(&value) {
        let name = quoted(&variable.name);
        return Err(Fault::whole(if lower == upper {
            format!("{name} is fixed at both {} and {}", lower.min(value), lower.max(value))
        } else {
            format!("{name} is fixed at {value}, outside its bounds {lower} and {upper}")
        }));
    }
    (variable.lower, variable.upper, variable.threshold) = (value, value, 0.0);
    Ok(())
}

fn products(triples: Vec<(Whole, Whole, f64)>) -> Vec<(usize, usize, f64)> {
    triples.into_iter().map(|(Whole(i), Whole(j), value)| (i, j, value)).collect()
}

fn indices(list: Vec<Whole>) -> Vec<usize> {
    list.into_iter().map(|index| index.0).collect()
}

impl Entry {
    fn variables(&self) -> impl Iterator<Item = usize> {
        let in_terms = self.terms.iter().flatten().map(|term| term.0);
        let in_pairs = self.quadratic.iter().flatten().flat_map(|term| [term.0, term.1]);
        let in_definition = self.define.iter().flat_map(|call| call.operands.iter().chain([&call.result]));
        let in_lists = self.sos1.iter().chain(&self.sos2).flatten().chain(in_definition).copied();
        in_terms.chain(in_pairs).chain(in_lists).chain(self.when.map(|pair| pair.0)).map(|index| index.0)
    }

    fn into_condition(mut self, variables: usize) -> Result<Condition, String> {
        match (self.sos1.take(), self.sos2.take(), self.define.take()) {
            (None, None, None) => self.into_row(variables),
            (Some(members), None, None) if !self.has_row_keys() => Ok(Condition::Sos1(indices(members))),
            (None, Some(members), None) if !self.has_row_keys() => Ok(Condition::Sos2(indices(members))),
            (None, None, Some(definition)) if !self.has_row_keys() => {
                let Definition { result: Whole(result), function, operands, constant } = *definition;
                Ok(Condition::Defined { result, function, operands: indices(operands), constant })
            }
            _ => Err("may have only a name beside 'sos1', 'sos2' or 'define'".to_owned()),
        }
    }

    fn has_row_keys(&self) -> bool {
        let has_terms = self.coefficients.is_some() || self.terms.is_some() || self.quadratic.is_some();
        let has_kind = self.weight.is_some() || self.penalty.is_some() || self.when.is_some();
        has_terms || has_kind || self.sense.is_some() || self.rhs.is_some()
    }

    fn into_row(self, variables: usize) -> Result<Condition, String> {
        let linear = match (self.coefficients, self.terms) {
            (Some(dense), None) if dense.length == variables => dense.terms,
            (Some(dense), None) => {
                return Err(format!("has {} coefficients for {variables} variables", dense.length));
            }
            (None, Some(terms)) => terms.into_iter().map(|(Whole(i), value)| (i, value)).collect(),
            (None, None) if self.quadratic.is_some() => Vec::new(),
            _ => return Err("needs either 'coefficients' or 'terms', and not both".to_owned()),
        };
        let requirement = Requirement {
            lhs: Expression { linear, quadratic: products(self.quadratic.unwrap_or_default()) },
            relation: self.sense.ok_or("needs a 'sense'")?,
            rhs: self.rhs.ok_or("needs an 'rhs'")?,
        };
        match (self.weight, self.penalty, self.when) {
            (None, None, None) => Ok(Condition::Hard(requirement)),
            (Some(weight), penalty, None) => {
                Ok(Condition::Soft { requirement, weight, penalty: penalty.unwrap_or(Penalty::Linear) })
            }
            (None, None, Some((Whole(variable), Whole(value @ (0 | 1))))) => {
                Ok(Condition::Indicator { variable, value: value == 1, requirement })
            }
            (None, None, Some(_)) => Err("needs 0 or 1 as the value in 'when'".to_owned()),
            (None, Some(_), _) => Err("has a 'penalty' but no 'weight'".to_owned()),
            (Some(_), _, Some(_)) => Err("cannot have both a 'weight' and a 'when'".to_owned()),
        }
    }
}
