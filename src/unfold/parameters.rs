//! The learned numbers of any burn module, as flat tensors, so that what trains and stores them
//! need not know its type.

use burn::module::{Module, ModuleMapper, ModuleVisitor, Param};
use burn::tensor::{Gradients, Tensor};

/// A flat tensor that records no gradient for each parameter, or none, in the order of [`Parameters::list`].
pub(crate) type Flat = Vec<Option<Tensor<1>>>;

pub(crate) struct Parameter {
    /// The fields, and the places in vectors, that lead to it.
    pub path: Vec<String>,
    pub shape: Vec<usize>,
    pub value: Tensor<1>,
}

pub(crate) trait Parameters: Send + Sync {
    /// Every float parameter, in the order in which the module visits them.
    fn list(&self) -> Vec<Parameter>;

    fn gradients(&self, gradients: &Gradients) -> Flat;

    /// Replaces those for which there is a value.
    fn set(&mut self, values: Flat);
}

impl<M: Module + Sync> Parameters for M {
    fn list(&self) -> Vec<Parameter> {
        let mut lister = Lister::default();
        self.visit(&mut lister);
        lister.found
    }

    fn gradients(&self, gradients: &Gradients) -> Flat {
        let mut reader = GradientReader(gradients, Vec::new());
        self.visit(&mut reader);
        reader.1
    }

    fn set(&mut self, values: Flat) {
        *self = self.clone().map(&mut Setter(values.into_iter()));
    }
}

fn flat<const D: usize>(tensor: Tensor<D>) -> Tensor<1> {
    let count = tensor.shape().num_elements();
    if tensor.is_autodiff() { tensor.inner() } else { tensor }.reshape([count])
}

#[derive(Default)]
struct Lister {
    path: Vec<String>,
    found: Vec<Parameter>,
}

impl ModuleVisitor for Lister {
    fn enter_module(&mut self, name: &str, _container: &str) {
        self.path.push(name.to_owned());
    }

    fn exit_module(&mut self, _name: &str, _container: &str) {
        self.path.pop();
    }

    fn visit_float<const D: usize>(&mut self, param: &Param<Tensor<D>>) {
        let value = param.val();
        self.found.push(Parameter {
            path: self.path.clone(),
            shape: value.dims().into(),
            value: flat(value),
        });
    }
}

struct GradientReader<'a>(&'a Gradients, Flat);

impl ModuleVisitor for GradientReader<'_> {
    fn visit_float<const D: usize>(&mut self, param: &Param<Tensor<D>>) {
        let value = Some(param.val()).filter(Tensor::is_autodiff);
        self.1.push(value.and_then(|value| value.grad(self.0)).map(flat));
    }
}

struct Setter(std::vec::IntoIter<Option<Tensor<1>>>);

impl ModuleMapper for Setter {
    fn map_float<const D: usize>(&mut self, param: Param<Tensor<D>>) -> Param<Tensor<D>> {
        let Some(new) = self.0.next().flatten() else { return param };
        param.map(|old| match new.reshape(old.dims()) {
            new if old.is_autodiff() => Tensor::from_inner(new).set_require_grad(old.is_require_grad()),
            new => new,
        })
    }
}
