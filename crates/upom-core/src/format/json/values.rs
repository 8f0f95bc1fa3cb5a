//! The small values of a JSON problem, each checked as it is read, while its line is known.

use serde::de::{Error as _, MapAccess, Visitor, value::MapAccessDeserializer};
use serde::{Deserialize, Deserializer};

use super::{BINARY_VERSION, LATEST_VERSION};
use crate::format::fault::quoted;
use crate::format::model::sense_named;
use crate::format::number;
use crate::problem::{Domain, Relation, Sense, Variable};

/// An index or a bit. It may be written `2.0`, as it is when it comes from an array of floats.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "f64")]
pub(super) struct Whole(pub usize);

impl TryFrom<f64> for Whole {
    type Error = String;

    fn try_from(value: f64) -> Result<Self, String> {
        number::whole(value)
            .map(Self)
            .ok_or_else(|| format!("expected a whole number from 0 up, found {value}"))
    }
}

/// A dense row, kept without its zeros.
#[derive(Deserialize)]
#[serde(from = "Vec<f64>")]
pub(super) struct Dense {
    pub length: usize,
    pub terms: Vec<(usize, f64)>,
}

impl From<Vec<f64>> for Dense {
    fn from(values: Vec<f64>) -> Self {
        Self {
            length: values.len(),
            terms: values.into_iter().enumerate().filter(|term| term.1 != 0.0).collect(),
        }
    }
}

/// A variable: the name of a bit, or an object.
pub(super) struct Declared(pub Variable);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Described {
    name: String,
    #[serde(rename = "type")]
    domain: Domain,
    lower: Option<f64>,
    upper: Option<f64>,
    #[serde(default)]
    semi: bool,
}

impl<'de> Deserialize<'de> for Declared {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_any(DeclaredVisitor).map(Self)
    }
}

struct DeclaredVisitor;

impl<'de> Visitor<'de> for DeclaredVisitor {
    type Value = Variable;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("a variable: a name, or an object with a \"name\" and a \"type\"")
    }

    fn visit_str<E>(self, name: &str) -> Result<Variable, E> {
        Ok(Variable::binary(name))
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Variable, A::Error> {
        let Described { name, domain, lower, upper, semi } =
            Described::deserialize(MapAccessDeserializer::new(map))?;
        let variable =
            Variable::new(name, domain, lower.unwrap_or(f64::NEG_INFINITY), upper.unwrap_or(f64::INFINITY));
        Ok(if semi { variable.or_zero() } else { variable })
    }
}

pub(super) fn version<'de, D: Deserializer<'de>>(input: D) -> Result<Option<u32>, D::Error> {
    match u32::deserialize(input)? {
        version @ BINARY_VERSION..=LATEST_VERSION => Ok(Some(version)),
        other => Err(D::Error::custom(format!(
            "format_version is {other}, and this upom reads {BINARY_VERSION} to {LATEST_VERSION}"
        ))),
    }
}

pub(super) fn sense<'de, D: Deserializer<'de>>(input: D) -> Result<Sense, D::Error> {
    sense_named(&String::deserialize(input)?).map_err(D::Error::custom)
}

pub(super) fn relation<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Relation>, D::Error> {
    match String::deserialize(input)?.trim() {
        "<=" => Ok(Some(Relation::AtMost)),
        ">=" => Ok(Some(Relation::AtLeast)),
        "=" | "==" => Ok(Some(Relation::Equal)),
        other => Err(D::Error::custom(format!("a row's sense is '<=', '>=' or '=', not {}", quoted(other)))),
    }
}
