//! The device sampler against enumeration, closed forms and the CPU backend.

use std::sync::Arc;

use burn::tensor::{Device, Tensor};
use upom_core::problem::{Problem, ProblemBuilder, Relation, Sense};
use upom_core::sampler::{
    Algorithm, Controls, Enumeration, Incumbent, Instance, Moments, NativeSampler, Sampler, Units,
};
use upom_core::solver::Stop;
use upom_core::{Result, split_seed};

use super::DeviceSampler;
use crate::Error;
use crate::checkpoint::{Checkpoint, Recipe, shipped};
use crate::evaluate::Evaluation;
use crate::gpu::tests::{Traffic, devices};
use crate::gpu::{Adapter, LAUNCH_ITERATIONS};
use crate::train::{Backend, Run, Trainer};
use crate::unfold::tests::{exactly, op_gradient};
use crate::unfold::{
    Batch, BatchSampler, HostSampler, PaperConfig, Parameters, READS, Sampled, ScaleFreeConfig, State,
    numbers, unroll,
};
use crate::unfold::{BestOfMany, Draw, ExpectedPenalty, Loss, Model};

/// Independent repeats of an estimate, from which its standard error comes.
const REPEATS: usize = 24;
/// A penalty of 0 changes no chance, but takes a linear batch to the sweep kernel.
const BY_SWEEPS: Option<f64> = Some(0.0);
const PAPER: PaperConfig = PaperConfig { layers: 3, beta: 0.8, start: 1.0, step_size: 0.15 };

fn sampler(algorithm: Algorithm, chains: usize, sweeps_each: usize) -> DeviceSampler {
    let mut settings = NativeSampler::default();
    (settings.algorithm, settings.chains, settings.sweeps) = (algorithm, chains, chains * sweeps_each);
    settings.kept_samples = settings.sweeps;
    DeviceSampler::new(Adapter::open().unwrap(), &settings).unwrap()
}

fn metropolis(chains: usize, sweeps_each: usize) -> DeviceSampler {
    sampler(Algorithm::Metropolis, chains, sweeps_each)
}

fn exact() -> HostSampler {
    HostSampler(Arc::new(Enumeration))
}

/// Up to three rows, one of each relation; every `pair_step`-th pair is coupled, and none for 0.
fn problem(variables: usize, rows: usize, pair_step: usize) -> Problem {
    let number = |seed, i: usize| 0.5 + (split_seed(seed, i as u64) % 1000) as f64 / 700.0;
    let mut builder =
        ProblemBuilder::new(Sense::Max, (0..variables).map(|i| number(0, i)).collect::<Vec<_>>());
    let pairs = (0..variables).flat_map(|i| (0..i).map(move |j| (i, j))).enumerate();
    for (index, (i, j)) in pairs.filter(|(index, _)| pair_step > 0 && index.is_multiple_of(pair_step)) {
        builder.quadratic(i, j, number(9, index) - 1.3);
    }
    for (row, relation) in
        [Relation::AtMost, Relation::AtLeast, Relation::Equal].into_iter().take(rows).enumerate()
    {
        let terms = (row..variables).map(|i| (i, number(row as u64 + 1, i)));
        builder.row("", terms, relation, 0.4 * variables as f64);
    }
    builder.build().unwrap()
}

fn instance(variables: usize, rows: usize, pair_step: usize) -> Arc<Instance> {
    Arc::new(Instance::new(problem(variables, rows, pair_step), Units::Original))
}

/// Fails unless the mean of independent `estimates` is within five standard errors of `exact`.
#[track_caller]
fn assert_agrees(estimates: impl Iterator<Item = f64>, exact: f64) {
    let estimates: Vec<f64> = estimates.collect();
    let count = estimates.len() as f64;
    let mean = estimates.iter().sum::<f64>() / count;
    let error =
        (estimates.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count * (count - 1.0))).sqrt();
    let rounding = 1e-5 * (1.0 + exact.abs());
    assert!(error < 0.05 * (1.0 + exact.abs()), "{mean} +- {error} is too noisy to tell anything");
    assert!((mean - exact).abs() <= 5.0 * error + rounding, "{mean} +- {error} is not {exact}");
}

/// The second of two calls at the same state; the first brings the chains to equilibrium.
fn draw(
    sampler: &dyn BatchSampler,
    device: &Device,
    instances: &[Arc<Instance>],
    (multiplier, penalty): (f64, Option<f64>),
) -> Result<Sampled> {
    let batch = Batch::new(instances.to_vec(), device);
    let mut state = State::uniform(&batch, multiplier, 0.9);
    state.penalty = penalty.map(|penalty| batch.per_instance(|_| penalty));
    let mut chains = sampler.start(&batch, &(0..instances.len() as u64).collect::<Vec<_>>())?;
    chains.draw(&state)?;
    let sampled = chains.draw(&state)?;
    chains.finish().map(|()| sampled)
}

/// For each instance: the mean residuals, then the kept samples' first and second moments of `(f0, F - B)`.
fn moments(sampled: Sampled) -> Vec<Vec<f64>> {
    let [instances, _, rows] = sampled.residuals.dims();
    let [means, weights, objectives] =
        [sampled.mean_residuals, sampled.weights, sampled.objectives].map(numbers);
    let (residuals, count) = (numbers(sampled.residuals), weights.len() / instances);
    let of = |index: usize| {
        let mut sums = vec![0.0; (rows + 2) * (rows + 2)];
        for sample in index * count..(index + 1) * count {
            let values = [&[1.0, objectives[sample]], &residuals[sample * rows..][..rows]].concat();
            for (place, sum) in sums.iter_mut().enumerate() {
                *sum += weights[sample] * values[place / values.len()] * values[place % values.len()];
            }
        }
        [&means[index * rows..][..rows], &sums].concat()
    };
    (0..instances).map(of).collect()
}

#[test]
fn moments_match_enumeration_in_a_batch_of_mixed_sizes() {
    // At the multiplier -0.5 no bit of this one has a field, and Metropolis must not flip them in step.
    let mut flat = ProblemBuilder::new(Sense::Max, [0.5; 4]);
    flat.row("", (0..4).map(|i| (i, 1.0)), Relation::AtMost, 2.0);
    let flat = Arc::new(Instance::new(flat.build().unwrap(), Units::Original));
    let kinds = [instance(5, 1, 0), instance(9, 3, 1), instance(7, 2, 3), instance(3, 0, 1), flat];
    let batch: Vec<_> = kinds.iter().cycle().take(kinds.len() * REPEATS).cloned().collect();
    let [gpu, cpu] = devices();
    for algorithm in [Algorithm::Metropolis, Algorithm::HeatBath] {
        for controls in [(-0.5, None), (-0.3, Some(0.6))] {
            let mut sampler = sampler(algorithm, 3, 700);
            sampler.settings.kept_samples = 700;
            let found = moments(draw(&sampler, &gpu, &batch, controls).unwrap());
            for (kind, expected) in
                moments(draw(&exact(), &cpu, &kinds, controls).unwrap()).iter().enumerate()
            {
                for (place, &value) in expected.iter().enumerate() {
                    assert_agrees(found[kind..].iter().step_by(kinds.len()).map(|one| one[place]), value);
                }
            }
        }
    }
}

fn gradients(
    model: &impl Model,
    sampler: &dyn BatchSampler,
    batch: &Batch,
    loss: &dyn Loss,
    seed: u64,
) -> Vec<f64> {
    let seeds: Vec<u64> = (0..batch.instances().len() as u64).map(|index| split_seed(seed, index)).collect();
    let draws = unroll(model, batch, &mut *sampler.start(batch, &seeds).unwrap(), model.layers()).unwrap();
    model
        .gradients(&loss.loss(&draws).sum().backward())
        .into_iter()
        .flat_map(|one| numbers(one.unwrap()))
        .collect()
}

fn assert_gradients_agree<M: Model>(init: impl Fn(&Device) -> M, units: Units, loss: &dyn Loss) {
    let instances =
        [problem(6, 3, 2), problem(5, 1, 0)].map(|problem| Arc::new(Instance::new(problem, units)));
    let [gpu, cpu] = devices().map(|device| (init(&device), Batch::new(instances.to_vec(), &device)));
    let expected = gradients(&cpu.0, &exact(), &cpu.1, loss, 0);
    assert!(expected.iter().filter(|value| value.abs() > 0.01).count() >= 3, "{expected:?}");
    let found: Vec<_> =
        (0..REPEATS as u64).map(|seed| gradients(&gpu.0, &metropolis(2, 2000), &gpu.1, loss, seed)).collect();
    for (place, &value) in expected.iter().enumerate() {
        assert_agrees(found.iter().map(|one| one[place]), value);
    }
}

#[test]
fn the_papers_gradients_match_the_cpus() {
    assert_gradients_agree(|device| PAPER.init(device), Units::Original, &ExpectedPenalty::new(6.0));
}

fn scale_free() -> ScaleFreeConfig {
    let text = "layers = 2\nnewton_steps = 2\nstep_size = 0.7\ndamping = 0.1\nstart = 0.8\n\
        reference_size = 4\nreference_column = 2\n\
        beta = { first = 1, last = 2 }\npenalty = { first = 0.3, last = 0.5 }";
    toml::from_str(text).unwrap()
}

#[test]
fn the_gradients_in_beta_and_the_penalty_match_the_cpus() {
    assert_gradients_agree(|device| scale_free().init(device), Units::Natural, &ExpectedPenalty::new(2.0));
}

/// That loss depends on the number of samples, so enumeration is no reference. Both devices get the same samples instead.
#[test]
fn the_best_of_many_gradient_matches_the_cpus_on_the_same_samples() {
    let instances =
        [problem(7, 2, 2), problem(5, 1, 0)].map(|problem| Arc::new(Instance::new(problem, Units::Natural)));
    let loss = BestOfMany::new(1.5, 0.3, 0.5).with_mixing_costs(0.4, 0.7);
    let [gpu, cpu] = devices().map(|device| {
        gradients(&scale_free().init(&device), &exact(), &Batch::new(instances.to_vec(), &device), &loss, 0)
    });
    assert!(cpu.iter().filter(|value| value.abs() > 1e-3).count() >= 5, "{cpu:?}");
    let size = cpu.iter().map(|value| value.abs()).fold(0.0, f64::max);
    assert!(gpu.iter().zip(&cpu).all(|(gpu, cpu)| (gpu - cpu).abs() < 1e-3 * size), "{gpu:?} is not {cpu:?}");
}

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
fn the_kept_bits_are_those_of_the_kept_samples() {
    for pair_step in [0, 2] {
        let (instances, [gpu, _]) = (vec![instance(37, 2, pair_step), instance(5, 1, 0)], devices());
        let batch = Batch::new(instances.clone(), &gpu).keeping_bits(true);
        let mut chains = BatchSampler::start(&metropolis(3, 4), &batch, &[1, 2]).unwrap();
        let sampled = chains.draw(&State::uniform(&batch, -0.7, 0.5)).unwrap();
        let (bits, objectives) = (numbers(sampled.bits.unwrap()), numbers(sampled.objectives));
        assert_eq!((bits.len(), objectives.len()), (2 * 12 * 37, 2 * 12));
        for (sample, (line, objective)) in bits.chunks(37).zip(objectives).enumerate() {
            let (own, padding) = line.split_at(instances[sample / 12].variable_count());
            let x: Vec<bool> = own.iter().map(|&bit| bit == 1.0).collect();
            assert!(
                (instances[sample / 12].objective(&x) - objective).abs() < 1e-4 && !padding.contains(&1.0)
            );
        }
    }
}

#[test]
fn a_call_longer_than_the_drivers_loop_limit_is_right() {
    let (instance, [gpu, _]) = (instance(200, 2, 0), devices());
    let mut sampler = metropolis(1, 1000);
    sampler.settings.kept_samples = 1;
    let expected = Moments::closed_form(&instance, &Controls::new(vec![-0.7; 2], 0.9)).unwrap();
    for penalty in [None, BY_SWEEPS] {
        let found = moments(draw(&sampler, &gpu, &vec![instance.clone(); REPEATS], (-0.7, penalty)).unwrap());
        for (row, &mean) in expected.mean.iter().enumerate() {
            assert_agrees(found.iter().map(|one| one[row]), mean);
        }
    }
}

#[test]
fn both_kinds_of_kernel_draw_the_same_samples_and_hand_their_chains_over() {
    let [gpu, _] = devices();
    // A bit with no field is the slowest to forget where it was.
    let flat = Instance::new(ProblemBuilder::new(Sense::Max, [0.0; 3]).build().unwrap(), Units::Original);
    let batch =
        Batch::new(vec![instance(37, 3, 0), instance(5, 1, 0), Arc::new(flat)], &gpu).keeping_bits(true);
    let last_of = |sampler: &DeviceSampler, penalties: [Option<f64>; 3]| {
        let mut chains = BatchSampler::start(sampler, &batch, &[1, 2, 3]).unwrap();
        let mut state = State::uniform(&batch, -0.4, 0.9);
        state.fields = Some(batch.per_variable(|_, i| 0.05 * i as f64));
        let [.., last] = penalties.map(|penalty| {
            state.penalty = penalty.map(|penalty| batch.per_instance(|_| penalty));
            chains.draw(&state).unwrap()
        });
        let samples = [numbers(last.bits.unwrap()), numbers(last.objectives), numbers(last.residuals)];
        (samples, numbers(last.mean_residuals))
    };
    for (algorithm, chains, sweeps) in
        [(Algorithm::Metropolis, 3, 75), (Algorithm::Metropolis, 70, 1), (Algorithm::HeatBath, 2, 40)]
    {
        let mut whole = sampler(algorithm, chains, sweeps);
        whole.settings.kept_samples = 30;
        let cut = DeviceSampler { buffer_words: 500, launch_iterations: 200, ..whole.clone() };
        let (wanted, wanted_means) = last_of(&whole, [BY_SWEEPS; 3]);
        for (sampler, penalties) in [
            (&whole, [None; 3]),
            (&cut, [None; 3]),
            (&whole, [None, BY_SWEEPS, None]),
            (&whole, [None, None, BY_SWEEPS]),
        ] {
            let (found, means) = last_of(sampler, penalties);
            assert!(found == wanted, "{chains} chains under {penalties:?}");
            assert!(
                means.iter().zip(&wanted_means).all(|(a, b)| (a - b).abs() < 1e-4),
                "{means:?} is not {wanted_means:?}"
            );
        }
    }
}

#[test]
fn a_sweep_longer_than_the_limit_gives_the_same_samples_however_it_is_cut() {
    let (instances, [gpu, _]) = ([instance(300, 3, 1), instance(20, 1, 0)], devices());
    let cut = |launch_iterations| {
        let sampler = DeviceSampler { launch_iterations, ..metropolis(16, 3) };
        moments(draw(&sampler, &gpu, &instances, (-0.3, Some(0.1))).unwrap())
    };
    assert_eq!(cut(LAUNCH_ITERATIONS), cut(3000));
}

#[test]
fn a_launch_that_the_driver_cuts_short_is_an_error() {
    let (instances, [gpu, _]) = ([instance(200, 1, 0)], devices());
    let planned = moments(draw(&metropolis(1, 400), &gpu, &instances, (-0.7, BY_SWEEPS)).unwrap());
    let reckless = DeviceSampler { launch_iterations: 1 << 30, ..metropolis(1, 400) };
    match draw(&reckless, &gpu, &instances, (-0.7, BY_SWEEPS)) {
        Ok(sampled) => assert_eq!(moments(sampled), planned, "the driver has no limit, or it went unnoticed"),
        Err(error) => assert!(error.to_string().contains("cut the sampler short"), "{error}"),
    }
}

#[test]
fn an_updates_launches_do_not_grow_with_the_batch_nor_its_read_backs_with_the_layers() {
    let loss = ExpectedPenalty::new(1.0);
    // One read takes the loss, and under couplings another checks the launches.
    for (pair_step, reads) in [(0, 1), (2, 2)] {
        let problems = vec![problem(6, 2, pair_step)];
        let of_update = |layers: usize, batch_size: usize| {
            let [one, two] = [1, 2].map(|updates| {
                let mut trainer = Trainer::new(&problems, &loss);
                (trainer.backend, trainer.sampler.sweeps) = (Backend::wgpu().unwrap(), 10);
                let schedule = &mut trainer.schedule;
                (schedule.generations, schedule.first_layers) = (1, layers);
                (schedule.updates, schedule.batch_size) = (updates, batch_size);
                Traffic::of(|| {
                    trainer
                        .fit(PaperConfig { layers, ..PAPER }.init(&trainer.backend.device()), |_| ())
                        .unwrap()
                })
            });
            Traffic { launches: two.launches - one.launches, reads: two.reads - one.reads }
        };
        let [shallow, few, many] =
            [(1, 64), (6, 64), (6, 1024)].map(|(layers, batch_size)| of_update(layers, batch_size));
        assert_eq!([shallow.reads, few.reads, many.reads], [reads; 3]);
        assert!(
            shallow.launches < few.launches && many.launches <= few.launches,
            "{shallow:?}, {few:?}, {many:?}"
        );
    }
}

#[test]
fn a_batch_past_a_limit_is_split_and_gives_the_same_loss_and_gradient() {
    let (problems, loss) = (vec![problem(20, 2, 2), problem(9, 1, 3)], ExpectedPenalty::new(1.0));
    let mut trainer = Trainer::new(&problems, &loss);
    trainer.backend = Backend::wgpu().unwrap();
    let model = PAPER.init(&trainer.backend.device());
    let run = |(buffer_words, part_words)| {
        let (sampler, before) =
            (DeviceSampler { buffer_words, part_words, ..metropolis(2, 20) }, READS.get());
        let (loss, gradients) = trainer.batch_gradient(&model, &sampler, 2, 0)?;
        // Every problem has couplings, so each part is checked by a read.
        let parts = READS.get() - before - 1;
        Ok((parts, gradients.into_iter().flatten().flat_map(numbers).chain([loss]).collect::<Vec<_>>()))
    };
    let [whole, by_buffer, by_memory, refused]: [Result<_>; 4] =
        [(1 << 20, 1 << 20), (2000, 1 << 20), (1 << 20, 800), (100, 1 << 20)].map(run);
    let [whole, by_buffer, by_memory] = [whole, by_buffer, by_memory].map(Result::unwrap);
    assert_eq!([whole.0, by_buffer.0, by_memory.0, whole.1.len()], [1, 4, 5, 3]);
    for (_, split) in [by_buffer, by_memory] {
        assert!(
            whole.1.iter().zip(&split).all(|(a, b)| (a - b).abs() < 1e-4 * a.abs()),
            "{whole:?} is not {split:?}"
        );
    }
    assert!(
        matches!(refused, Err(Error::TooLarge(message)) if message.contains("one instance needs a buffer"))
    );
}

/// Asks the device for more memory than any has, once it is given three calls.
struct Greedy;

impl Loss for Greedy {
    fn loss(&self, draws: &[Draw]) -> Tensor<2> {
        let loss = ExpectedPenalty::new(1.0).loss(draws);
        let side = if draws.len() > 2 { 1 << 19 } else { 1 };
        loss.clone() + Tensor::<2>::ones([side, side], &loss.device()).narrow(0, 0, 1).narrow(1, 0, 1)
    }
}

#[test]
fn a_full_device_is_an_error_after_the_generations_that_fitted() {
    let problems = vec![problem(6, 1, 0)];
    let mut trainer = Trainer::new(&problems, &Greedy);
    (trainer.backend, trainer.sampler.sweeps, trainer.schedule.updates) = (Backend::wgpu().unwrap(), 10, 1);
    let mut finished = 0;
    let ended = trainer.fit(PAPER.init(&trainer.backend.device()), |_| finished += 1);
    assert!(matches!(ended, Err(Error::Device(message)) if message.contains("--backend ndarray")));
    assert_eq!(finished, 1);
}

#[test]
fn an_evaluation_takes_its_problems_together_and_finds_what_it_does_one_by_one() {
    let problems = [problem(20, 1, 2), problem(9, 2, 0), problem(14, 1, 0), problem(30, 1, 3)];
    let method = Checkpoint::load("knapsack").unwrap().method().unwrap();
    let run = |part_words| {
        let (sampler, before) = (DeviceSampler { part_words, ..metropolis(4, 10) }, READS.get());
        let comparison = Evaluation::new(&sampler, 1).compare(&[("only", &*method)], &problems).unwrap();
        let reads = READS.get() - before;
        let whole = Evaluation::new(&sampler, 4).compare(&[("only", &*method)], &problems).unwrap();
        (reads, serde_json::to_string(&comparison).unwrap(), serde_json::to_string(&whole).unwrap())
    };
    let (together, apart) = (run(1 << 20), run(1));
    // Each call is read back twice.
    assert_eq!(apart.0 - together.0, 2 * (problems.len() - 1));
    assert_eq!((together.1, together.2), (apart.1, apart.2));
}

#[test]
fn frozen_bits_are_at_rest_from_the_first_sample() {
    let (instance, mut incumbent) = (instance(200, 1, 0), Incumbent::default());
    let mut chains = Sampler::start(&metropolis(4, 1), instance, 0).unwrap();
    let samples = chains.draw(&Controls::new(vec![-95.0], 1.0), &mut incumbent, &Stop::default()).unwrap();
    assert_eq!(samples.objectives(), [0.0; 4]);
}

#[test]
fn a_row_that_is_met_exactly_has_no_residual() {
    let mut builder = ProblemBuilder::new(Sense::Max, [50.0, 50.0, 50.0, -50.0]);
    builder.row("", [(0, 0.1), (1, 0.7), (2, 0.3), (3, 900.1)], Relation::Equal, 1.1);
    let (instance, [gpu, _]) =
        (Arc::new(Instance::new(builder.build().unwrap(), Units::Original)), devices());
    for penalty in [None, BY_SWEEPS] {
        let sampled =
            draw(&metropolis(1, 20), &gpu, std::slice::from_ref(&instance), (0.0, penalty)).unwrap();
        assert_eq!(numbers(sampled.residuals), [0.0; 20]);
    }
}

#[test]
fn the_solve_loops_sampler_matches_enumeration_under_both_penalties() {
    let instance = instance(8, 3, 2);
    for two_sided in [false, true] {
        let mut controls = Controls::new(vec![-0.4, -0.1, 0.3], 0.8);
        (controls.penalty, controls.two_sided) = (0.7, two_sided);
        let means = |sampler: &dyn Sampler, seed| {
            let mut chains = Sampler::start(sampler, instance.clone(), seed).unwrap();
            let mut draw = || chains.draw(&controls, &mut Incumbent::default(), &Stop::default()).unwrap();
            draw();
            draw().mean_residuals().to_vec()
        };
        let found: Vec<_> = (0..REPEATS as u64).map(|seed| means(&metropolis(4, 300), seed)).collect();
        for (row, mean) in means(&Enumeration, 0).into_iter().enumerate() {
            assert_agrees(found.iter().map(|one| one[row]), mean);
        }
    }
}

/// One call for the solve loop: the states that came back, and the best feasible objective.
fn solve_once(
    sampler: &DeviceSampler,
    instance: Arc<Instance>,
    stop: &Stop,
) -> (Vec<Vec<bool>>, Option<f64>) {
    let (controls, mut incumbent) =
        (Controls::new(vec![-1.8; instance.row_count()], 0.7), Incumbent::default());
    let samples =
        Sampler::start(sampler, instance, 5).unwrap().draw(&controls, &mut incumbent, stop).unwrap();
    (samples.states().to_vec(), incumbent.objective())
}

#[test]
fn every_sample_counts_even_when_few_come_back() {
    let (instance, stop) = (instance(40, 1, 0), Stop::default());
    let (all, best) = solve_once(&metropolis(3, 2000), instance.clone(), &stop);
    let thinning = DeviceSampler { buffer_words: 400, ..metropolis(3, 2000) };
    let (few, best_of_few) = solve_once(&thinning, instance.clone(), &stop);
    let best_among = |states: &[Vec<bool>]| {
        let feasible = states.iter().filter(|x| instance.problem().is_feasible(x));
        feasible.map(|x| instance.problem().objective(x)).reduce(f64::max)
    };
    assert_eq!((all.len(), &all[..3]), (6000, &few[..3]));
    assert!(best_among(&few) < best);
    assert_eq!([best_among(&all), best_of_few], [best; 2]);
}

#[test]
fn a_stop_ends_a_long_call_early_with_what_was_drawn() {
    let stop = Stop::default();
    stop.interrupt();
    let sampler = DeviceSampler { launch_iterations: 1000, ..metropolis(1, 50_000) };
    let (states, best) = solve_once(&sampler, instance(10, 1, 0), &stop);
    assert!(best.is_some() && (1..5000).contains(&states.len()));
}

#[test]
fn problems_with_no_row_or_no_free_variable_are_sampled() {
    let mut fixed = ProblemBuilder::new(Sense::Max, [2.0]);
    fixed.fix(0, true);
    for (builder, optimum) in [(fixed, 2.0), (ProblemBuilder::new(Sense::Max, [3.0, -1.0]), 3.0)] {
        let instance = Arc::new(Instance::new(builder.build().unwrap(), Units::Original));
        assert_eq!(solve_once(&metropolis(2, 20), instance, &Stop::default()).1, Some(optimum));
    }
}

#[test]
fn what_the_kernel_cannot_do_is_refused() {
    let refusal = |algorithm, sweeps| {
        let mut settings = NativeSampler::default();
        (settings.algorithm, settings.sweeps) = (algorithm, sweeps);
        Backend::wgpu().unwrap().sampler(&settings).err().unwrap().to_string()
    };
    assert!(refusal(Algorithm::Annealing, 100).contains("metropolis or heat-bath only"));
    assert!(refusal(Algorithm::QuantumAnnealing, 100).contains("metropolis or heat-bath only"));
    assert!(refusal(Algorithm::Metropolis, 1 << 25).contains("use more chains"));

    let refusal =
        |sampler: &DeviceSampler, instance| Sampler::start(sampler, instance, 0).err().unwrap().to_string();
    let huge = Instance::new(ProblemBuilder::new(Sense::Max, [1e50]).build().unwrap(), Units::Original);
    assert!(refusal(&metropolis(1, 1), Arc::new(huge)).contains("single precision"));
    let cramped = DeviceSampler { launch_iterations: 30, ..metropolis(1, 1) };
    assert!(refusal(&cramped, instance(40, 1, 1)).contains("too many"));
}

#[test]
fn every_shipped_recipe_trains_or_is_refused_with_the_reason() {
    for name in shipped::RECIPES.names() {
        let mut run = Run::new(Recipe::load(name).unwrap());
        run.backend = Backend::wgpu().unwrap();
        if name.starts_with("general") || name == "quadratic-fields" {
            let refusal = run.train(|_| ()).unwrap_err();
            assert!(
                matches!(refusal, Error::Unsupported(why) if why.contains("trains on the CPU")),
                "{name}"
            );
            continue;
        }
        if name == "guide" {
            let day = |day| upom_core::generate::Series::Deliveries.formulation(300, 0, day).unwrap();
            run.formulations = (0..3).map(day).collect();
        }
        run.recipe.sampler.sweeps = 4 * run.recipe.sampler.chains;
        let schedule = &mut run.recipe.training;
        (schedule.generations, schedule.updates, schedule.first_layers) = (1, 1, 2);
        (schedule.batch_size, schedule.validation_size) = (2, 0);
        let mut checkpoints = Vec::new();
        run.train(|checkpoint| {
            let steps =
                checkpoint.learned().get("log_step_size").map_or(checkpoint.step_sizes(), Vec::as_slice);
            checkpoints.push(steps[..2].to_vec());
        })
        .unwrap_or_else(|error| panic!("{name}: {error}"));
        let moved = checkpoints[0].iter().zip(&checkpoints[1]).any(|(old, new)| (old - new).abs() > 1e-6);
        assert!(moved, "{name} learned nothing");
    }
}
