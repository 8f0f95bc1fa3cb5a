use upom_core::generate::Series;
use upom_core::guide::{Memory, Reading};
use upom_core::solver::Stop;
use upom_core::split_seed;

use super::*;
use crate::unfold::{Parameters, cpu, numbers, numbers_of};

/// So many days of each series, with random labels.
pub(crate) fn examples(days: u64, size: usize) -> Vec<Example> {
    let example = |series: Series, day: u64| {
        let model = series.formulation(size, 0, day).unwrap();
        let reading = Reading::new(&model, &Stop::default()).unwrap();
        let x: Vec<f64> =
            (0..model.variables().len()).map(|i| (split_seed(day, i as u64) % 2) as f64).collect();
        Example::new(&Memory::new(&[(&model, &reading); 2]), &model, &reading, &x, day)
    };
    Series::ALL.iter().flat_map(|&series| (0..days).map(move |day| example(series, day))).collect()
}

/// Three layers in which no weight is 0.
pub(crate) fn model(device: &Device) -> GuideModel {
    let mut model = GuideModel::new(3, 5, device);
    let moved = model.list().into_iter().map(|parameter| {
        let count = parameter.value.dims()[0];
        let shifts = (0..count).map(|at| 0.2 * (at as f64 + 1.0).sin()).collect();
        Some(parameter.value + tensor(shifts, [count], &device.clone().inner()))
    });
    model.set(moved.collect());
    model
}

/// The loss, and then its gradient in each parameter.
pub(crate) fn loss_and_gradient(model: &GuideModel, loss: Tensor<2>) -> Vec<Vec<f64>> {
    let gradients = model.gradients(&loss.backward());
    [vec![numbers(loss)], numbers_of(gradients.into_iter().map(Option::unwrap))].concat()
}

/// Asserts that each part is within this `share` of the norm of the wanted one.
pub(crate) fn assert_alike(found: &[Vec<f64>], wanted: &[Vec<f64>], share: f64) {
    assert_eq!(found.len(), wanted.len());
    for (part, (found, wanted)) in found.iter().zip(wanted).enumerate() {
        let error: f64 = found.iter().zip(wanted).map(|(a, b)| (a - b) * (a - b)).sum();
        let size: f64 = wanted.iter().map(|own| own * own).sum();
        assert!(size > 0.0 && error < share * share * size, "part {part}: {found:?} for {wanted:?}");
    }
}

#[test]
fn the_gradient_in_each_parameter_is_the_losss_slope() {
    let batch = examples(1, 400).into();
    let loss = |model: &GuideModel| model.loss(&batch, 3).unwrap();
    let trained = model(&cpu().autodiff());
    let gradients = loss_and_gradient(&trained, loss(&trained)).split_off(1);
    let slope = |(part, gradient): (usize, &Vec<f64>)| {
        let [ahead, behind] = [1e-7, -1e-7].map(|step| {
            let mut moved = model(&cpu().autodiff());
            let mut values: Vec<_> =
                moved.list().into_iter().map(|parameter| Some(parameter.value)).collect();
            values[part] = values[part].take().map(|value| value + step);
            moved.set(values);
            numbers(loss(&moved))[0]
        });
        ((ahead - behind) / 2e-7, gradient.iter().sum::<f64>())
    };
    let (slopes, sums) = gradients.iter().enumerate().map(slope).unzip();
    assert_alike(&[sums], &[slopes], 1e-4);
}

#[cfg(feature = "wgpu")]
mod gpu {
    use super::*;
    use crate::gpu::tests::Traffic;
    use crate::train::Backend;

    #[test]
    fn a_device_has_the_cpus_loss_and_gradient() {
        let [on_gpu, on_cpu] = [Backend::wgpu().unwrap(), Backend::ndarray()].map(|backend| {
            let model = model(&backend.device());
            let batch = backend.guide_batch(examples(2, 1000), 3);
            assert_eq!(batch.kernels.is_err(), backend.is_cpu());
            loss_and_gradient(&model, model.loss(&batch, 3).unwrap())
        });
        assert_alike(&on_gpu, &on_cpu, 5e-3);
    }

    #[test]
    fn an_updates_launches_do_not_grow_with_the_batch_and_it_reads_nothing_back() {
        let backend = Backend::wgpu().unwrap();
        let model = model(&backend.device());
        let [few, many] = [4, 16].map(|days| {
            let batch = backend.guide_batch(examples(days, 400), 3);
            let update = || model.gradients(&model.loss(&batch, 3).unwrap().backward());
            update();
            Traffic::of(update)
        });
        assert!(many.launches <= few.launches && few.launches < 80 && many.reads == 0, "{few:?} {many:?}");
    }
}
