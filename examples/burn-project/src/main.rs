//! Learns a knapsack's profits through the layer, on the project's own GPU and CPU devices.

use burn::module::{Module, Param};
use burn::optim::{AdamConfig, GradientsParams};
use burn::tensor::{Device, Tensor};
use upom::Result;
use upom::layer::Layer;
use upom::problem::{Formulation, FormulationBuilder, Relation, Sense, Variable};

const UPDATES: usize = 30;
const PROFITS: [[f32; 4]; 1] = [[1.0, 6.0, 2.0, 7.0]];

#[derive(Module, Debug)]
struct Network {
    guess: Param<Tensor<2>>,
    layer: Layer,
}

fn knapsack() -> Result<Formulation> {
    let mut builder = FormulationBuilder::new(Sense::Max);
    let items = ["a", "b", "c", "d"].map(|name| builder.variable(Variable::binary(name)));
    builder.row("weight", items.into_iter().zip([2.0, 3.0, 4.0, 5.0]), Relation::AtMost, 8.0);
    builder.build()
}

fn train(device: &Device) -> Result<Network> {
    let guess = Param::from_tensor(Tensor::from_floats([[0.4, 0.3, 0.5, 0.4]], device));
    let mut network = Network { guess, layer: Layer::new(&knapsack()?, device)? };
    let mut adam = AdamConfig::new().init();
    for _ in 0..UPDATES {
        let loss = network.layer.loss(network.guess.val(), Tensor::from_floats(PROFITS, device))?;
        let gradients = GradientsParams::from_grads(loss.backward(), &network);
        network = adam.step(0.02, network, gradients);
    }
    Ok(network)
}

fn main() -> Result<()> {
    for device in [Device::wgpu(Default::default()), Device::flex()] {
        let network = train(&device.autodiff())?;
        println!("{}", network.layer.decide(network.guess.val())?);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use upom::problem::ProblemBuilder;
    use upom::sampler::{Enumeration, NativeSampler, Units};
    use upom::train::Backend;
    use upom::unfold::{Batch, Sampling, State};

    use super::*;

    /// The project's own devices. It has used its GPU before it asks upom for anything.
    fn devices() -> [Device; 2] {
        let gpu = Device::wgpu(Default::default());
        assert_eq!(numbers(Tensor::ones([1, 1], &gpu)), [1.0]);
        [gpu.autodiff(), Device::flex().autodiff()]
    }

    fn numbers(tensor: Tensor<2>) -> Vec<f64> {
        tensor.into_data().iter().collect()
    }

    #[track_caller]
    fn assert_close(found: &[f64], wanted: &[f64], tolerance: f64) {
        assert!(wanted.iter().any(|value| value.abs() > 10.0 * tolerance) && found.len() == wanted.len());
        assert!(
            found.iter().zip(wanted).all(|(a, b)| (a - b).abs() < tolerance),
            "{found:?} is not {wanted:?}"
        );
    }

    #[test]
    fn it_learns_on_the_device_with_wgpu_and_by_the_compiled_code_with_flex() {
        for (device, notices) in devices().iter().zip([0, 1]) {
            let network = train(device).unwrap();
            assert_eq!(numbers(network.layer.decide(network.guess.val()).unwrap()), [0.0, 1.0, 0.0, 1.0]);
            assert_eq!(network.layer.notices().len(), notices, "{:?}", network.layer.notices());
        }
    }

    #[test]
    fn the_means_and_their_gradient_are_those_of_upoms_own_backend() {
        let pass = |device: &Device| {
            let leaf = Tensor::<2>::from_floats([[1.0, 1.2, 1.3, 1.4]], device).require_grad();
            // Operations on both sides of the layer, which burn may fuse.
            let means = Layer::new(&knapsack().unwrap(), device)
                .unwrap()
                .forward(leaf.clone().exp() * 2.0)
                .unwrap()
                .means;
            let gradient =
                leaf.grad(&(means.clone() * Tensor::from_floats(PROFITS, device)).sum().backward());
            [numbers(means), numbers(gradient.unwrap())].concat()
        };
        let wanted = pass(&Backend::ndarray().device());
        devices().iter().for_each(|device| assert_close(&pass(device), &wanted, 5e-3));
    }

    #[test]
    fn the_sampler_op_has_the_exact_gradient_on_every_device() {
        let problem = ProblemBuilder::new(Sense::Min, [0.5, -1.0, 0.2]).build().unwrap();
        let gradient = |device: &Device, start: &dyn Fn(&Batch) -> Result<Sampling>| {
            let batch = Batch::of([problem.clone()], Units::Original, device).unwrap();
            let fields = Tensor::zeros([1, 3], device).require_grad();
            let mut state = State::uniform(&batch, 0.0, 1.0);
            state.fields = Some(fields.clone());
            let means = start(&batch).unwrap().draw(&state).unwrap().means().unwrap();
            numbers(fields.grad(&means.sum().backward()).unwrap())
        };
        let wanted = [0.5_f64, -1.0, 0.2].map(|cost| -0.25 / (cost / 2.0).cosh().powi(2));
        let [gpu, flex] = devices();
        assert_close(
            &gradient(&flex, &|batch| Sampling::new(Arc::new(Enumeration), batch, 0)),
            &wanted,
            1e-5,
        );

        let mut sampler = NativeSampler::default();
        sampler.sweeps = 30_000;
        sampler.kept_samples = sampler.sweeps;
        assert_close(&gradient(&gpu, &|batch| Backend::wgpu()?.sampling(&sampler, batch, 0)), &wanted, 0.02);
    }
}
