//! The public sampler op and the relaxation's layer on the device, against the CPU.

use upom_core::problem::Sense;
use upom_core::sampler::NativeSampler;

use super::tests::{REPEATS, assert_agrees, devices};
use super::{Adapter, DeviceSampler};
use crate::layer::Engine;
use crate::layer::tests::{assert_close, config, inputs, losses, mixed, pass, step_gradients};
use crate::unfold::tests::{exactly, op_gradient};
use crate::{Backend, Batch, Error};

#[test]
fn the_ops_gradients_in_fields_match_the_exact_ones() {
    let ([gpu, cpu], mut settings) = (devices(), NativeSampler::default());
    (settings.chains, settings.sweeps, settings.kept_samples) = (2, 3000, 3000);
    for is_penalised in [false, true] {
        let estimate = |seed: u64| {
            let start = |batch: &Batch| Backend::wgpu().unwrap().sampling(&settings, batch, seed).unwrap();
            op_gradient(start, (0, 0.0), is_penalised, &gpu)
        };
        let (found, exact) = (
            Vec::from_iter((0..REPEATS as u64).map(estimate)),
            op_gradient(exactly, (0, 0.0), is_penalised, &cpu),
        );
        assert_agrees(found.iter().map(|one| one.0), exact.0);
        for (place, &gradient) in exact.1.iter().enumerate() {
            assert_agrees(found.iter().map(|one| one.1[place]), gradient);
        }
    }
}

#[test]
fn the_layer_matches_its_compiled_twin_by_either_engine() {
    let [gpu, cpu] = devices();
    for (engine, movable, newton_steps, tolerance) in [
        (Engine::Tensors, false, 0, 1e-4),
        (Engine::Tensors, false, 200, 1e-2),
        (Engine::Tensors, true, 200, 1e-2),
        (Engine::Compiled, false, 200, 1e-4),
    ] {
        let [found, wanted] = [(engine, &gpu), (Engine::Compiled, &cpu)].map(|(engine, device)| {
            pass(
                &config(engine, movable, newton_steps).init(&mixed(Sense::Max), device).unwrap(),
                &inputs(movable),
                device,
            )
        });
        assert_close(&found.outputs, &wanted.outputs, tolerance);
        if newton_steps > 0 {
            assert_close(&found.gradients, &wanted.gradients, 3.0 * tolerance);
        }
    }
}

#[test]
fn each_loss_matches_its_compiled_twin_by_either_engine() {
    let [gpu, cpu] = devices();
    for (engine, tolerance) in [(Engine::Tensors, 2e-2), (Engine::Compiled, 1e-4)] {
        for (found, wanted) in losses(engine, &gpu).iter().zip(losses(Engine::Compiled, &cpu)) {
            assert_close(found, &wanted, tolerance);
        }
    }
}

#[test]
fn the_gradients_in_the_steps_match_the_cpus() {
    let [found, wanted] = devices().map(|device| step_gradients(&device).1);
    assert_close(&found, &wanted, 1e-3);
}

#[test]
fn an_adapter_with_too_few_storage_buffers_is_refused() {
    let downlevel = Adapter { storage_buffers: 4, ..Adapter::open().unwrap().clone() };
    let refusal = DeviceSampler::new(&downlevel, &NativeSampler::default()).err().unwrap();
    assert!(
        matches!(refusal, Error::Device(why) if why.contains("binds 6 storage buffers") && why.contains("allows 4"))
    );
}
