//! Every kernel, on every instruction set that this processor has, against exact distributions.

use std::sync::Arc;

use fearless_simd::Level;

use super::*;
use crate::instance::Units;
use crate::problem::{ProblemBuilder, Relation, Sense};
use crate::seed::split_seed;

fn levels() -> Vec<Level> {
    let levels = [
        Some(Level::new()),
        Some(Level::fallback()),
        #[cfg(target_arch = "x86_64")]
        Level::new().as_avx2().map(Level::Avx2),
        #[cfg(target_arch = "x86_64")]
        Level::new().as_sse4_2().map(Level::Sse4_2),
    ];
    levels.into_iter().flatten().collect()
}

fn number(seed: u64, stream: usize) -> f64 {
    split_seed(seed, stream as u64) as f64 / u64::MAX as f64 * 2.0 - 1.0
}

/// A problem with a row of each kind, one of them sparse, and two more that are dense.
fn instance(count: usize, pairs: &[(usize, usize)]) -> Arc<Instance> {
    let mut builder = ProblemBuilder::new(Sense::Min, (0..count).map(|i| number(1, i)).collect::<Vec<_>>());
    for (index, &(i, j)) in pairs.iter().enumerate() {
        builder.quadratic(i, j, number(2, index));
    }
    let dense = |seed| (0..count).map(move |i| (i, 0.6 + 0.5 * number(seed, i)));
    builder.row("", dense(3), Relation::AtMost, 2.5).row("", dense(4), Relation::AtLeast, 1.5);
    builder.row("", dense(5), Relation::AtMost, 3.5).row("", dense(6), Relation::AtMost, 3.0);
    builder.row("", [(0, 1.0), (1, 1.0), (5, -1.0)], Relation::Equal, 1.0);
    Arc::new(Instance::new(builder.build().unwrap(), Units::Original))
}

fn all_pairs(count: usize) -> Vec<(usize, usize)> {
    (0..count).flat_map(|i| (0..i).map(move |j| (i, j))).collect()
}

fn shapes() -> [Arc<Instance>; 3] {
    [instance(9, &[]), instance(9, &[(0, 3), (3, 7), (2, 8), (1, 2)]), instance(9, &all_pairs(9))]
}

fn controls(penalty: f64, two_sided: bool) -> Controls {
    Controls { penalty, two_sided, ..Controls::new(vec![-0.3, -0.1, -0.2, 0.0, 0.4], 1.3) }
}

fn draw(chains: &mut dyn Chains, controls: &Controls) -> Samples {
    chains.draw(controls, &mut Incumbent::default(), &Stop::default()).unwrap()
}

fn statistics(samples: &Samples) -> Vec<f64> {
    let objective =
        samples.objectives().iter().zip(samples.weights()).map(|(value, weight)| value * weight).sum();
    [vec![objective], samples.mean_residuals().to_vec(), Moments::of(samples).covariance.concat()].concat()
}

/// Compares means and covariances with enumeration, within five standard errors over 32 calls.
fn assert_exact(chains: &mut dyn Chains, instance: &Arc<Instance>, controls: &Controls, label: &str) {
    assert_statistics(
        chains,
        controls,
        &draw(&mut *Enumeration.start(instance.clone(), 0).unwrap(), controls),
        label,
    );
}

fn assert_statistics(chains: &mut dyn Chains, controls: &Controls, exact: &Samples, label: &str) {
    let exact = statistics(exact);
    draw(chains, controls);
    let calls: Vec<Vec<f64>> = (0..32).map(|_| statistics(&draw(chains, controls))).collect();
    for (index, exact) in exact.into_iter().enumerate() {
        let mean = calls.iter().map(|call| call[index]).sum::<f64>() / 32.0;
        let error = (calls.iter().map(|call| (call[index] - mean).powi(2)).sum::<f64>() / 31.0 / 32.0).sqrt();
        assert!(
            (mean - exact).abs() < 5.0 * error + 1e-6,
            "{label}, statistic {index}: {mean} is not {exact}"
        );
        assert!(error < 0.05, "{label}: too noisy to tell");
    }
}

fn sampler(algorithm: Algorithm, chains: usize) -> NativeSampler {
    NativeSampler { algorithm, chains, sweeps: 8000, kept_samples: 8000, ..NativeSampler::default() }
}

#[test]
fn every_kernel_matches_enumeration() {
    for (level, instance) in levels().into_iter().flat_map(|level| shapes().map(|shape| (level, shape))) {
        for controls in [controls(0.0, false), controls(0.8, false), controls(0.3, true)] {
            for (algorithm, chains) in [(Algorithm::Metropolis, 19), (Algorithm::HeatBath, 5)] {
                let mut chains = sampler(algorithm, chains).start_at(level, instance.clone(), 7);
                assert_exact(
                    &mut chains,
                    &instance,
                    &controls,
                    &format!("{level:?} {algorithm:?} {controls:?}"),
                );
            }
        }
    }
}

#[test]
fn slow_anneals_end_in_the_boltzmann_distribution() {
    for algorithm in [Algorithm::Annealing, Algorithm::QuantumAnnealing] {
        let instance = instance(9, &all_pairs(9));
        let settings = NativeSampler { anneal_sweeps: 200, sweeps: 100_000, ..sampler(algorithm, 10) };
        let mut chains = settings.start(instance.clone(), 3).unwrap();
        assert_exact(&mut *chains, &instance, &controls(0.3, false), &format!("{algorithm:?}"));
    }
}

#[test]
fn bits_with_no_field_are_uncorrelated() {
    for coupled in [false, true] {
        let mut builder = ProblemBuilder::new(Sense::Min, [0.0; 4]);
        builder.quadratic(2, 3, f64::from(coupled));
        builder.row("", [(0, 1.0)], Relation::AtMost, 0.0).row("", [(1, 1.0)], Relation::AtMost, 0.0);
        let instance = Arc::new(Instance::new(builder.build().unwrap(), Units::Original));
        let mut chains = sampler(Algorithm::Metropolis, 1).start(instance.clone(), 5).unwrap();
        assert_exact(&mut *chains, &instance, &Controls::new(vec![0.0; 2], 1.0), "no field");
    }
}

#[test]
fn the_closed_form_matches_enumeration() {
    let (instance, controls) = (instance(9, &[]), controls(0.0, false));
    let exact = Moments::of(&draw(&mut *Enumeration.start(instance.clone(), 0).unwrap(), &controls));
    let closed = Moments::closed_form(&instance, &controls).unwrap();
    let flat = |moments: Moments| [moments.mean, moments.covariance.concat()].concat();
    assert!(flat(exact).into_iter().zip(flat(closed)).all(|(a, b)| (a - b).abs() < 1e-12));
    assert_eq!(Moments::closed_form(&shapes()[1], &controls), None);
}

#[test]
fn running_sums_do_not_drift_over_long_runs() {
    let instance = instance(60, &all_pairs(60));
    for level in levels() {
        // The last sample comes just before a refresh would, where the drift is largest.
        let settings = NativeSampler {
            sweeps: 16 * (256 * 80 + 1),
            kept_samples: 16,
            ..sampler(Algorithm::Metropolis, 16)
        };
        let controls = Controls { beta: 0.2, ..controls(0.01, false) };
        let samples = draw(&mut settings.start_at(level, instance.clone(), 1), &controls);
        assert_eq!(samples.objectives().len(), 16);
        for (chain, x) in samples.states().iter().enumerate() {
            assert!((samples.objectives()[chain] - instance.objective(x)).abs() < 2e-3);
            let running = &samples.residuals()[5 * chain..];
            assert!(
                instance.residuals(x).zip(running).all(|(exact, running)| (exact - running).abs() < 5e-4)
            );
        }
    }
}

#[test]
fn one_seed_gives_one_result_on_any_number_of_threads() {
    for instance in shapes() {
        let on = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let mut chains = sampler(Algorithm::Metropolis, 70).start(instance.clone(), 9).unwrap();
            pool.install(|| draw(&mut *chains, &controls(0.0, false)))
        };
        assert_eq!(on(1), on(3));
    }
}

#[test]
fn the_best_sample_reaches_the_incumbent() {
    for instance in shapes() {
        let best = instance.problem().objective(&crate::problem::exact_solution(instance.problem()).unwrap());
        let mut incumbent = Incumbent::default();
        let mut chains = sampler(Algorithm::Metropolis, 16).start(instance, 2).unwrap();
        chains
            .draw(&Controls { beta: 0.1, ..controls(0.0, false) }, &mut incumbent, &Stop::default())
            .unwrap();
        assert_eq!(incumbent.objective(), Some(best));
    }
}

#[test]
fn frozen_bits_fall_into_place_in_one_sweep() {
    for instance in shapes() {
        let mut chains =
            NativeSampler { sweeps: 16, ..sampler(Algorithm::Metropolis, 16) }.start(instance, 4).unwrap();
        let samples = draw(&mut *chains, &Controls::new(vec![-1000.0, 0.0, 0.0, 0.0, 0.0], 1.0));
        assert!(samples.states().iter().flatten().all(|&bit| !bit));
    }
}

#[test]
fn exchanges_keep_the_distribution() {
    let instance = instance(9, &[]);
    for level in levels() {
        let settings = NativeSampler { searching: true, ..sampler(Algorithm::Metropolis, 16) };
        assert_exact(
            &mut settings.start_at(level, instance.clone(), 8),
            &instance,
            &controls(0.8, false),
            "exchanges",
        );
    }
}

#[test]
fn a_tilt_samples_as_the_tilted_instance_does_and_is_judged_by_the_true_one() {
    let tilt = Tilt { fields: (0..9).map(|i| number(7, i)).collect(), coupling_share: 0.3 };
    for (level, instance) in levels().into_iter().flat_map(|level| shapes().map(|shape| (level, shape))) {
        let plain = Controls { keeps_states: true, ..controls(0.0, false) };
        let tilted = Arc::new(instance.tilted(&tilt.fields, tilt.coupling_share));
        let exact = draw(&mut *Enumeration.start(tilted, 0).unwrap(), &plain);
        let exact = exact.moved_to(&instance, &mut Incumbent::closed()).unwrap();
        let mut chains = sampler(Algorithm::Metropolis, 19).start_at(level, instance.clone(), 4);
        let controls = Controls { tilt: Some(tilt.clone()), ..plain };
        assert_statistics(&mut chains, &controls, &exact, "tilted");
        let samples = draw(&mut chains, &controls);
        assert_eq!(samples.states().len(), samples.objectives().len());
        let mut kept = samples.states().iter().zip(samples.objectives());
        assert!(kept.all(|(x, objective)| (instance.objective(x) - objective).abs() < 1e-3));
    }
}

#[test]
fn fields_count_under_a_penalty_too() {
    let fields: Vec<f64> = (0..9).map(|i| number(7, i)).collect();
    for (level, instance) in levels().into_iter().flat_map(|level| shapes().map(|shape| (level, shape))) {
        let controls = controls(0.8, false).with_fields(fields.clone());
        let exact =
            controls.draw_anew((&Enumeration, 0), &instance, &mut Incumbent::closed(), &Stop::default());
        let mut chains = sampler(Algorithm::Metropolis, 19).start_at(level, instance.clone(), 4);
        assert_statistics(&mut chains, &controls, &exact.unwrap(), "fields");
    }
}
