//! A custom autodiff op of up to four tensors, whose backward pass is a closure.
#![allow(deprecated, reason = "the macro and two impls name burn-ndarray, the required CPU backend")]

use std::sync::Arc;

#[cfg(feature = "wgpu")]
use burn::backend::Cube;
use burn::backend::autodiff::checkpoint::base::Checkpointer;
use burn::backend::autodiff::checkpoint::strategy::CheckpointStrategy;
use burn::backend::autodiff::grads::Gradients;
use burn::backend::autodiff::ops::{Backward, Ops, OpsKind};
use burn::backend::tensor::FloatTensor;
use burn::backend::{Autodiff, Backend, Dispatch, DispatchDevice, NdArray, backend_extension};
use burn::tensor::{DType, Device, Tensor};

use super::tensors::cpu;

const MOST_INPUTS: usize = 4;

/// Makes `value`, which was computed without autodiff, a function of the `inputs` that are given. From the
/// gradient in `value`, `backward` gives those in the inputs that need one; it sees no autodiff either.
pub(crate) fn function_of<const N: usize>(
    inputs: [Option<Tensor<2>>; N],
    value: Tensor<2>,
    backward: impl Fn(Tensor<2>, [bool; N]) -> [Option<Tensor<2>>; N] + Send + Sync + 'static,
) -> Tensor<2> {
    const { assert!(N <= MOST_INPUTS) };
    if !inputs.iter().flatten().any(Tensor::is_autodiff) {
        return value;
    }
    let rule = Rule(Arc::new(move |gradient, needed| {
        padded(backward(gradient, std::array::from_fn(|input| needed[input])))
    }));
    if is_registered(&value.device()) {
        record(padded(inputs), value, &rule)
    } else {
        record_on_cpu(padded(inputs), value, rule)
    }
}

/// [`function_of`] one input.
pub(crate) fn function_of_one(
    input: Tensor<2>,
    value: Tensor<2>,
    backward: impl Fn(Tensor<2>) -> Tensor<2> + Send + Sync + 'static,
) -> Tensor<2> {
    function_of([Some(input)], value, move |gradient, _| [Some(backward(gradient))])
}

type Inputs = [Option<Tensor<2>>; MOST_INPUTS];

fn padded<const N: usize>(tensors: [Option<Tensor<2>>; N]) -> Inputs {
    let mut tensors = tensors.into_iter();
    std::array::from_fn(|_| tensors.next().flatten())
}

/// burn routes an op only to the backends that it names when it is compiled, and a program may have others.
fn is_registered(device: &Device) -> bool {
    match device.clone().inner().as_dispatch() {
        DispatchDevice::NdArray(_) => true,
        #[cfg(feature = "wgpu")]
        DispatchDevice::Cube(_) => true,
        _ => false,
    }
}

fn record(inputs: Inputs, value: Tensor<2>, rule: &Rule) -> Tensor<2> {
    let [first, second, third, fourth] =
        inputs.map(|input| input.unwrap_or_else(|| value.clone().inner()).into_dispatch());
    Tensor::from_dispatch(Dispatch::function_of(first, second, third, fourth, value.into_dispatch(), rule))
}

/// Records the op between two of burn's own moves, which carry gradients between any backends.
fn record_on_cpu(inputs: Inputs, value: Tensor<2>, Rule(backward): Rule) -> Tensor<2> {
    let device = value.device().inner();
    let dtype = value.dtype();
    // burn-ndarray has no half precision.
    let wide = if dtype == DType::F64 { DType::F64 } else { DType::F32 };
    let onto_cpu = move |tensor: Tensor<2>| tensor.cast(wide).to_device(&cpu());
    let home = move |tensor: Tensor<2>| tensor.to_device(&device).cast(dtype);
    let back_home = home.clone();
    let rule = Rule(Arc::new(move |gradient, needed| {
        backward(back_home(gradient), needed).map(|gradient| gradient.map(onto_cpu))
    }));
    home(record(inputs.map(|input| input.map(onto_cpu)), onto_cpu(value), &rule))
}

#[derive(Clone)]
struct Rule(Arc<dyn Fn(Tensor<2>, [bool; MOST_INPUTS]) -> Inputs + Send + Sync>);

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
        third: FloatTensor<Self>,
        fourth: FloatTensor<Self>,
        value: FloatTensor<Self>,
        rule: &Rule,
    ) -> FloatTensor<Self> {
        value
    }
}

/// A backend whose own tensors a [`Rule`] can take.
trait Ruled: CustomOps {
    fn apply(
        rule: &Rule,
        gradient: FloatTensor<Self>,
        needed: [bool; MOST_INPUTS],
    ) -> [Option<FloatTensor<Self>>; MOST_INPUTS];
}

macro_rules! ruled {
    ($backend:ty) => {
        impl CustomOps for $backend {}

        impl Ruled for $backend {
            fn apply(
                rule: &Rule,
                gradient: FloatTensor<Self>,
                needed: [bool; MOST_INPUTS],
            ) -> [Option<FloatTensor<Self>>; MOST_INPUTS] {
                let own = |tensor: Tensor<2>| {
                    tensor.try_into_primitive::<Self>().expect("a gradient stays on its device")
                };
                rule.0(Tensor::from_primitive::<Self>(gradient), needed).map(|gradient| gradient.map(own))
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
        third: FloatTensor<Self>,
        fourth: FloatTensor<Self>,
        value: FloatTensor<Self>,
        rule: &Rule,
    ) -> FloatTensor<Self> {
        let parents = [first, second, third, fourth].map(|input| input.into_parts().1);
        let value = value.into_parts().0;
        match <ByRule as Backward<B, MOST_INPUTS>>::prepare::<C>(ByRule, parents).compute_bound().stateful() {
            OpsKind::Tracked(step) => step.finish(rule.clone(), value),
            OpsKind::UnTracked(step) => step.finish(value),
        }
    }
}

#[derive(Debug)]
struct ByRule;

impl<B: Ruled> Backward<B, MOST_INPUTS> for ByRule {
    type State = Rule;

    fn backward(self, ops: Ops<Rule, MOST_INPUTS>, grads: &mut Gradients, _: &mut Checkpointer) {
        let needed = ops.parents.each_ref().map(Option::is_some);
        let gradients = B::apply(&ops.state, grads.consume::<B>(&ops.node), needed);
        for (node, gradient) in
            ops.parents.into_iter().zip(gradients).filter_map(|(node, gradient)| node.zip(gradient))
        {
            grads.register::<B>(node.id, gradient);
        }
    }
}
