//! Single-bit updates a second for each kernel, with one vector of chains on one thread.

use std::sync::Arc;
use std::time::Duration;

use criterion::{Criterion, Throughput, criterion_main};
use upom_core::generate::{Distribution, Source};
use upom_core::problem::{ProblemBuilder, Sense};
use upom_core::sampler::{Controls, Incumbent, Instance, NativeSampler, Sampler, Units};
use upom_core::solver::Stop;
use upom_core::split_seed;

const SWEEPS: usize = 16 * 256;

fn uniform(seed: u64, index: usize) -> f64 {
    split_seed(seed, index as u64) as f64 / u64::MAX as f64
}

/// Spins with couplings of variance `1 / degree`, written as bits.
fn spin_glass(count: usize, pairs: Vec<(usize, usize)>) -> Instance {
    let spread = (3.0 * count as f64 / (2 * pairs.len()) as f64).sqrt();
    let mut builder = ProblemBuilder::new(Sense::Min, vec![0.0; count]);
    for (index, (i, j)) in pairs.into_iter().enumerate() {
        let coupling = spread * (2.0 * uniform(0, index) - 1.0);
        builder.quadratic(i, j, 4.0 * coupling).quadratic(i, i, -2.0 * coupling).quadratic(
            j,
            j,
            -2.0 * coupling,
        );
    }
    Instance::new(builder.build().unwrap(), Units::Original)
}

fn generated(json: &str) -> Instance {
    Instance::new(serde_json::from_str::<Distribution>(json).unwrap().problem(0).unwrap(), Units::Natural)
}

fn kernels() {
    let dense =
        |count: usize| spin_glass(count, (0..count).flat_map(|i| (0..i).map(move |j| (i, j))).collect());
    let sparse =
        spin_glass(5000, (0..15_000).map(|edge| (edge / 3, (uniform(1, edge) * 4999.0) as usize)).collect());
    let knapsack = r#"{"knapsack": {"items": 200, "capacity": 50, "weight": [0.1, 10], "profit": [0.1, 100], "decimals": 3}}"#;
    let few_rows = r#"{"multidimensional": {"items": 250, "rows": 10, "weight": [1, 1000], "bonus": [0, 500], "tightness": 0.5}}"#;
    let many_rows =
        r#"{"covering": {"items": 5000, "rows_per_item": 0.2, "row_length": 20, "cost": [1, 100]}}"#;
    let cases = [
        ("linear", generated(knapsack), 60.0, 0.0),
        ("dense 200, beta 1", dense(200), 1.0, 0.0),
        ("dense 200, beta 3", dense(200), 3.0, 0.0),
        ("dense 1000, beta 1", dense(1000), 1.0, 0.0),
        ("sparse 5000", sparse, 1.0, 0.0),
        ("augmented, 10 dense rows", generated(few_rows), 80.0, 0.01),
        ("augmented, 1000 sparse rows", generated(many_rows), 6.0, 1.0),
    ];
    let quick = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(300));
    let mut criterion = quick.measurement_time(Duration::from_secs(1)).configure_from_args();
    let (mut group, mut sampler) = (criterion.benchmark_group("kernels"), NativeSampler::default());
    (sampler.chains, sampler.sweeps, sampler.kept_samples) = (16, SWEEPS, 16);
    for (name, instance, beta, penalty) in cases {
        let mut controls = Controls::new(vec![-instance.price(); instance.row_count()], beta);
        controls.penalty = penalty;
        group.throughput(Throughput::Elements((SWEEPS * instance.variable_count()) as u64));
        let (mut chains, stop) = (sampler.start(Arc::new(instance), 0).unwrap(), Stop::default());
        group.bench_function(name, |bencher| {
            bencher.iter(|| chains.draw(&controls, &mut Incumbent::closed(), &stop))
        });
    }
    group.finish();
}

criterion_main!(kernels);
