//! A model's learned numbers apart from burn, grouped by the name of the field that holds them.

use std::collections::BTreeMap;

use burn::module::{Module, ModuleMapper, ModuleVisitor, Param};
use burn::tensor::Tensor;
use serde::{Deserialize, Serialize};
use upom_core::{Error, Result};

use crate::backend::{numbers, tensor};

/// For each field name, the numbers of every parameter with that name, in the order of the layers.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Values(pub BTreeMap<String, Vec<f64>>);

impl Values {
    pub fn of(model: &impl Module) -> Self {
        let mut walk = Walk::default();
        model.visit(&mut walk);
        walk.values
    }

    pub fn are_finite(&self) -> bool {
        self.0.values().flatten().all(|value| value.is_finite())
    }

    /// `model` with these values in place of its own.
    pub fn put_into<M: Module>(&self, model: M) -> Result<M> {
        let own = Self::of(&model);
        for name in own.0.keys().chain(self.0.keys()) {
            let [needed, given] = [&own, self].map(|values| values.0.get(name).map_or(0, Vec::len));
            if needed != given {
                return Err(Error::invalid(format!(
                    "the model has {needed} of '{name}', but {given} are given"
                )));
            }
        }
        Ok(model.map(&mut Walk { path: Vec::new(), values: self.clone() }))
    }
}

#[derive(Default)]
struct Walk {
    path: Vec<String>,
    values: Values,
}

impl Walk {
    /// The list for the innermost field, passing over positions in vectors.
    fn list(&mut self) -> &mut Vec<f64> {
        let name = self.path.iter().rfind(|name| name.parse::<usize>().is_err());
        self.values.0.entry(name.cloned().unwrap_or_default()).or_default()
    }
}

impl ModuleVisitor for Walk {
    fn enter_module(&mut self, name: &str, _container: &str) {
        self.path.push(name.to_owned());
    }

    fn exit_module(&mut self, _name: &str, _container: &str) {
        self.path.pop();
    }

    fn visit_float<const D: usize>(&mut self, param: &Param<Tensor<D>>) {
        self.list().extend(numbers(param.val()));
    }
}

impl ModuleMapper for Walk {
    fn enter_module(&mut self, name: &str, container: &str) {
        ModuleVisitor::enter_module(self, name, container);
    }

    fn exit_module(&mut self, name: &str, container: &str) {
        ModuleVisitor::exit_module(self, name, container);
    }

    fn map_float<const D: usize>(&mut self, param: Param<Tensor<D>>) -> Param<Tensor<D>> {
        param.map(|old| {
            let values = self.list().drain(..old.shape().num_elements()).collect();
            tensor(values, old.dims(), &old.device()).set_require_grad(old.is_require_grad())
        })
    }
}
