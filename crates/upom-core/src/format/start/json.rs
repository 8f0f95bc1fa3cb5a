//! Solutions in JSON: upom's own answers, and Gurobi's.

use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::Value;

use super::{Values, no_solution};
use crate::format::fault::{Fault, Parsed, quoted};

#[derive(Deserialize)]
struct Answer {
    variables: Vec<String>,
    x: Option<Vec<Option<f64>>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Gurobi {
    solution_info: Option<Info>,
    vars: Option<Vec<Variable>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Info {
    obj_val: Option<IgnoredAny>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Variable {
    var_name: Option<String>,
    /// What stands for the name, once any variable has one.
    #[serde(default)]
    v_tag: Vec<String>,
    /// A number, or in older versions its text.
    x: Option<Value>,
}

pub(super) fn read(text: &str, values: &mut Values) -> Parsed<()> {
    let unreadable = |error: serde_json::Error| {
        Fault::at(
            error.line(),
            format!("not what `solve --json` prints, nor a solution of Gurobi's: {error}"),
        )
    };
    match serde_json::from_str(text).map_err(unreadable)? {
        Gurobi { solution_info: None, vars: None } => {
            answer(serde_json::from_str(text).map_err(unreadable)?, values)
        }
        Gurobi { vars: Some(variables), .. } if !variables.is_empty() => {
            variables.iter().try_for_each(|variable| variable.give(values))
        }
        // Gurobi leaves out the variables at 0, which may be all.
        Gurobi { solution_info, .. } => {
            solution_info.and_then(|info| info.obj_val).map(drop).ok_or_else(no_solution)
        }
    }
}

fn answer(Answer { variables, x }: Answer, values: &mut Values) -> Parsed<()> {
    let x = x.ok_or_else(no_solution)?;
    if x.len() != variables.len() {
        return Err(Fault::whole(format!("x has {} values for {} variables", x.len(), variables.len())));
    }
    let mut given = variables.iter().zip(x).filter_map(|(name, value)| Some((name, value?)));
    given.try_for_each(|(name, value)| values.set(name, value).map_err(Fault::whole))
}

impl Variable {
    fn give(&self, values: &mut Values) -> Parsed<()> {
        let name = self.var_name.as_ref().or(self.v_tag.first());
        let name = name.ok_or_else(|| Fault::whole("a variable has neither a VarName nor a VTag"))?;
        let x = self.x.as_ref().ok_or_else(no_solution)?;
        let value = x.as_f64().or_else(|| x.as_str()?.parse().ok());
        let value =
            value.ok_or_else(|| Fault::whole(format!("the X of {} is not a number", quoted(name))))?;
        values.set(name, value).map_err(Fault::whole)
    }
}
