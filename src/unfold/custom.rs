//! An autodiff op of two tensors whose backward pass is a closure.
#![allow(deprecated, reason = "the macro and two impls name burn-ndarray, the required CPU backend")]

use std::sync::Arc;

#[cfg(feature = "wgpu")]
use burn::backend::Cube;
use burn::backend::autodiff::checkpoint::base::Checkpointer;
use burn::backend::autodiff::checkpoint::strategy::CheckpointStrategy;
use burn::backend::autodiff::grads::Gradients;
use burn::backend::autodiff::ops::{Backward, Ops, OpsKind};
use burn::backend::tensor::FloatTensor;
use burn::backend::{Autodiff, Backend, Dispatch, NdArray, backend_extension};
use burn::tensor::Tensor;

/// Makes `value`, which was computed without autodiff, a function of `inputs`. From the gradient in
/// `value`, `backward` gives those in the inputs; it sees no autodiff either.
pub(crate) fn function_of(
    [first, second]: [Tensor<2>; 2],
    value: Tensor<2>,
    backward: impl Fn(Tensor<2>) -> [Option<Tensor<2>>; 2] + Send + Sync + 'static,
) -> Tensor<2> {
    if !(first.is_autodiff() || second.is_autodiff()) {
        return value;
    }
    let rule = &Rule(Arc::new(backward));
    Tensor::from_dispatch(Dispatch::function_of(
        first.into_dispatch(),
        second.into_dispatch(),
        value.into_dispatch(),
        rule,
    ))
}

/// [`function_of`] one input.
pub(crate) fn function_of_one(
    input: Tensor<2>,
    value: Tensor<2>,
    backward: impl Fn(Tensor<2>) -> Tensor<2> + Send + Sync + 'static,
) -> Tensor<2> {
    function_of([input, value.clone()], value, move |gradient| [Some(backward(gradient)), None])
}

#[derive(Clone)]
struct Rule(Arc<dyn Fn(Tensor<2>) -> [Option<Tensor<2>>; 2] + Send + Sync>);

impl std::fmt::Debug for Rule {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("Rule")
    }
}

#[backend_extension(Autodiff, NdArray, Cube: cfg(feature = "wgpu"))]
trait CustomOps: Backend {
    #[allow(unused_variables, reason = "only autodiff reads them")]
    fn function_of(
        first: FloatTensor<Self>,
        second: FloatTensor<Self>,
        value: FloatTensor<Self>,
        rule: &Rule,
    ) -> FloatTensor<Self> {
        value
    }
}

/// A backend whose own tensors a [`Rule`] can take.
trait Ruled: CustomOps {
    fn apply(rule: &Rule, gradient: FloatTensor<Self>) -> [Option<FloatTensor<Self>>; 2];
}

macro_rules! ruled {
    ($backend:ty) => {
        impl CustomOps for $backend {}

        impl Ruled for $backend {
            fn apply(rule: &Rule, gradient: FloatTensor<Self>) -> [Option<FloatTensor<Self>>; 2] {
                let own = |tensor: Tensor<2>| {
                    tensor.try_into_primitive::<Self>().expect("a gradient stays on its device")
                };
                rule.0(Tensor::from_primitive::<Self>(gradient)).map(|gradient| gradient.map(own))
            }
        }
    };
}

ruled!(NdArray);
#[cfg(feature = "wgpu")]
ruled!(Cube);

impl<B: Ruled, C: CheckpointStrategy> CustomOps for Autodiff<B, C> {
    fn function_of(
        first: FloatTensor<Self>,
        second: FloatTensor<Self>,
        value: FloatTensor<Self>,
        rule: &Rule,
    ) -> FloatTensor<Self> {
        let (parents, value) = ([first, second].map(|input| input.into_parts().1), value.into_parts().0);
        match <ByRule as Backward<B, 2>>::prepare::<C>(ByRule, parents).compute_bound().stateful() {
            OpsKind::Tracked(step) => step.finish(rule.clone(), value),
            OpsKind::UnTracked(step) => step.finish(value),
        }
    }
}

#[derive(Debug)]
struct ByRule;

impl<B: Ruled> Backward<B, 2> for ByRule {
    type State = Rule;

    fn backward(self, ops: Ops<Rule, 2>, grads: &mut Gradients, _: &mut Checkpointer) {
        let gradients = B::apply(&ops.state, grads.consume::<B>(&ops.node));
        for (node, gradient) in
            ops.parents.into_iter().zip(gradients).filter_map(|(node, gradient)| node.zip(gradient))
        {
            grads.register::<B>(node.id, gradient);
        }
    }
}
