//! dimod's constrained quadratic models: a header, then a zip archive with an entry for each part.

mod archive;
mod bytes;
mod expression;
mod labels;

use archive::Archive;
use bytes::{Bytes, Decoded, Float};
use expression::{Sum, Variables};
use serde::Deserialize;

use super::fault::{Fault, Parsed, quoted};
use super::limits;
use crate::problem::{
    Condition, Constraint, Formulation, FormulationBuilder, Penalty, Relation, Requirement, Sense,
};

const MAGIC: &str = "DIMODCQM";
/// How dimod's files of other models start.
const OTHER_MODELS: [&[u8]; 3] = [b"DIMODBQM", b"DIMODQM", b"DIMODDQM"];

#[derive(Deserialize)]
struct Header {
    num_variables: usize,
    num_constraints: usize,
    num_weighted_constraints: Option<usize>,
}

struct Reader<'a> {
    archive: Archive<'a>,
    variables: Variables,
    /// In version 1, each part declares its own variables.
    is_legacy: bool,
}

pub(super) fn is_by_dimod(bytes: &[u8]) -> bool {
    OTHER_MODELS.iter().chain([&MAGIC.as_bytes()]).any(|magic| bytes.starts_with(magic))
}

/// Its entries may unpack to `limit` bytes together.
pub(super) fn read(bytes: &[u8], limit: usize, origin: &str) -> Parsed<Formulation> {
    if !bytes.starts_with(MAGIC.as_bytes()) {
        return Err(Fault::whole("this model of dimod's is not a ConstrainedQuadraticModel: save it as one"));
    }
    let (version, header): (_, Header) = Bytes(bytes).header(MAGIC).map_err(Fault::whole)?;
    if !([1, 0]..=[2, 0]).contains(&version) {
        let [major, minor] = version;
        return Err(Fault::whole(format!(
            "the file is of version {major}.{minor}, and upom reads 1.0 to 2.0"
        )));
    }
    limits::VARIABLES.check(header.num_variables, None)?;
    let archive = Archive::new(bytes, limit)?;
    let mut reader = Reader { archive, variables: Variables::default(), is_legacy: version[0] == 1 };
    if !reader.is_legacy {
        reader.declare(header.num_variables)?;
    }
    let (objective, constant) = reader.sum("objective")?;
    let constraints = reader.constraints()?;
    let Variables { mut list, labels, .. } = reader.variables;
    let soft = constraints.iter().filter(|row| matches!(row.condition, Condition::Soft { .. })).count();
    for (stated, found, of) in [
        (header.num_variables, list.len(), "variables"),
        (header.num_variables, labels.len(), "labels"),
        (header.num_constraints, constraints.len(), "constraints"),
        (header.num_weighted_constraints.unwrap_or(soft), soft, "soft constraints"),
    ] {
        if stated != found {
            return Err(Fault::whole(format!("the header states {stated} {of}, and the file holds {found}")));
        }
    }
    list.iter_mut().zip(labels::names(&labels)).for_each(|(variable, name)| variable.name = name);
    let mut builder = FormulationBuilder::new(Sense::Min);
    builder.origin(origin).named_variables(list).objective(objective).constant(constant);
    for constraint in constraints.into_iter().filter(has_side) {
        builder.constraint(constraint);
    }
    Ok(builder.build()?)
}

impl Reader<'_> {
    fn declare(&mut self, count: usize) -> Parsed<()> {
        let declarations = |bytes: &[u8]| expression::declarations(&mut Bytes(bytes), count, Float::Float64);
        self.variables.list = self.archive.read("varinfo", declarations)?;
        let labels = self.archive.read_if_there("variable_labels.json", expression::labels)?;
        self.variables.labels = labels.unwrap_or_else(|| expression::numbered(count));
        Ok(())
    }

    fn sum(&mut self, entry: &str) -> Parsed<Sum> {
        self.archive.read(entry, |bytes| match self.is_legacy {
            true => expression::model(Bytes(bytes), &mut self.variables),
            false => expression::expression(Bytes(bytes)),
        })
    }

    fn constraints(&mut self) -> Parsed<Vec<Constraint>> {
        let folders = self.archive.constraint_labels()?;
        let label = |json: &String| {
            labels::parse(json.as_bytes())
                .map_err(|_| Fault::whole(format!("the label {} is damaged", quoted(json))))
        };
        let names = labels::names(&folders.iter().map(label).collect::<Parsed<Vec<_>>>()?);
        let constraint =
            |(name, folder): (String, &String)| Ok(Constraint::new(name, self.condition(folder)?));
        names.into_iter().zip(&folders).map(constraint).collect()
    }

    /// A discrete constraint is stored as its one-hot equation, so its mark adds nothing.
    fn condition(&mut self, folder: &str) -> Parsed<Condition> {
        let entry = |part: &str| format!("constraints/{folder}/{part}");
        let (lhs, constant) = self.sum(&entry("lhs"))?;
        let (relation, rhs) =
            (self.archive.read(&entry("sense"), relation)?, self.archive.read(&entry("rhs"), float)?);
        let requirement = Requirement { lhs, relation, rhs: rhs - constant };
        Ok(match self.archive.read_if_there(&entry("weight"), float)? {
            None | Some(f64::INFINITY) => Condition::Hard(requirement),
            Some(weight) => Condition::Soft {
                requirement,
                weight,
                penalty: self.archive.read(&entry("penalty"), penalty)?,
            },
        })
    }
}

/// A row that is at most infinity, or at least its negative, asks for nothing.
fn has_side(constraint: &Constraint) -> bool {
    let is_open = |row: &Requirement| {
        [(Relation::AtMost, f64::INFINITY), (Relation::AtLeast, f64::NEG_INFINITY)]
            .contains(&(row.relation, row.rhs))
    };
    !constraint.condition.requirement().is_some_and(is_open)
}

fn float(bytes: &[u8]) -> Decoded<f64> {
    Bytes(bytes).float(Float::Float64)
}

fn relation(bytes: &[u8]) -> Decoded<Relation> {
    match bytes {
        b"<=" => Ok(Relation::AtMost),
        b">=" => Ok(Relation::AtLeast),
        b"==" => Ok(Relation::Equal),
        _ => Err("the sense is not '<=', '>=' or '=='".to_owned()),
    }
}

fn penalty(bytes: &[u8]) -> Decoded<Penalty> {
    match bytes {
        b"linear" => Ok(Penalty::Linear),
        b"quadratic" => Ok(Penalty::Quadratic),
        _ => Err("the penalty is neither 'linear' nor 'quadratic'".to_owned()),
    }
}
