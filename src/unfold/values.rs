//! A model's learned numbers apart from burn, by name.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use upom_core::{Error, Result};

use super::parameters::{Parameter, Parameters};
use super::{numbers_of, tensor};

/// What a parameter's numbers are stored under.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Naming {
    /// Its innermost field, together with those of the other layers: `step_size`.
    Field,
    /// Its whole path and its shape, which tell any two architectures apart: `hidden.weight [29, 8]`.
    Path,
}

impl Naming {
    pub fn of(self, Parameter { path, shape, .. }: &Parameter) -> String {
        match self {
            Self::Field => {
                path.iter().rfind(|name| name.parse::<usize>().is_err()).cloned().unwrap_or_default()
            }
            Self::Path => format!("{} {shape:?}", path.join(".")),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Values(pub BTreeMap<String, Vec<f64>>);

impl Values {
    pub fn of(model: &(impl Parameters + ?Sized), naming: Naming) -> Self {
        let mut values = Self::default();
        let parameters = model.list();
        for (parameter, own) in
            parameters.iter().zip(numbers_of(parameters.iter().map(|one| one.value.clone())))
        {
            values.0.entry(naming.of(parameter)).or_default().extend(own);
        }
        values
    }

    /// Under [`Naming::Path`], the name and the shape that the values at the path of `parameter` have.
    pub fn name_and_shape(&self, parameter: &Parameter) -> Option<(String, Vec<usize>)> {
        let (name, shape) = self.at_path(&parameter.path.join("."))?;
        Some((name.to_owned(), serde_json::from_str(shape).ok()?))
    }

    fn at_path(&self, path: &str) -> Option<(&str, &str)> {
        self.0.keys().find_map(|name| Some((name.as_str(), name.strip_prefix(path)?.strip_prefix(' ')?)))
    }

    /// The same, but with the `other` values for layer number `layer` of so many `layers`. What a layer sets for the
    /// sampler call after it is its own too.
    pub fn with_layer_of(&self, other: &Self, layer: usize, layers: usize) -> Self {
        let mut mixed = self.clone();
        for ((name, own), others) in mixed.0.iter_mut().zip(other.0.values()) {
            match name.split_once(' ') {
                Some((path, _)) if path.split('.').find_map(|part| part.parse().ok()) == Some(layer) => {
                    own.clone_from(others)
                }
                None if !name.ends_with("powers")
                    && name != "start"
                    && (layers..=layers + 1).contains(&own.len()) =>
                {
                    let at = layer + own.len() - layers;
                    own[at] = others[at];
                }
                _ => {}
            }
        }
        mixed
    }

    pub fn are_finite(&self) -> bool {
        self.0.values().flatten().all(|value| value.is_finite())
    }

    /// Puts these values in place of the model's own, or names the first parameter that does not fit.
    pub fn put_into(&self, model: &mut (impl Parameters + ?Sized), naming: Naming) -> Result<()> {
        let (parameters, mut counts) = (model.list(), BTreeMap::new());
        let place = |parameter: &Parameter| {
            let (name, length) = (naming.of(parameter), parameter.value.dims()[0]);
            let count = counts.entry(name.clone()).or_insert(0);
            *count += length;
            (name, *count - length..*count)
        };
        let places: Vec<_> = parameters.iter().map(place).collect();
        for name in places.iter().map(|place| &place.0).chain(self.0.keys()) {
            let (needed, given) =
                (counts.get(name).copied().unwrap_or(0), self.0.get(name).map_or(0, Vec::len));
            if needed != given {
                return Err(self.mismatch(name, needed, given));
            }
        }
        let value = |(parameter, (name, span)): (Parameter, (String, std::ops::Range<usize>))| {
            Some(tensor(self.0.get(&name)?[span.clone()].to_vec(), [span.len()], &parameter.value.device()))
        };
        model.set(parameters.into_iter().zip(places).map(value).collect());
        Ok(())
    }

    fn mismatch(&self, name: &str, needed: usize, given: usize) -> Error {
        let (path, shape) = name.split_once(' ').unwrap_or((name, ""));
        let message = match self.at_path(path) {
            _ if shape.is_empty() || needed.min(given) > 0 => {
                format!("the model has {needed} of '{name}', but {given} are given")
            }
            _ if needed == 0 => format!("the model has no parameter '{path}', for which values are given"),
            Some((_, stored)) => {
                format!("the model's '{path}' has the shape {shape}, but the given one has {stored}")
            }
            None => format!("no values are given for the model's parameter '{path}'"),
        };
        Error::mismatch(path, message)
    }
}
