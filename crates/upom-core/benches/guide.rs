//! Times a guide's forward pass, and an update on one example, on generated series of growing size.

use std::time::Instant;

use upom_core::Result;
use upom_core::generate::Series;
use upom_core::guide::{Example, Memory, Network, Reading, WEIGHTS_A_LAYER};
use upom_core::solver::Stop;

const SIZES: [usize; 3] = [10_000, 100_000, 1_000_000];
/// As after the recipe on forty models.
const LAYERS: usize = 6;
const SOLUTIONS: usize = 32;
const REPEATS: usize = 3;

/// The least milliseconds that `work` takes, and its result.
fn timed<T>(work: impl Fn() -> T) -> (f64, T) {
    let once = |_| {
        let began = Instant::now();
        let result = work();
        (1e3 * began.elapsed().as_secs_f64(), result)
    };
    (0..REPEATS).map(once).min_by(|a, b| a.0.total_cmp(&b.0)).expect("there are repeats")
}

fn print_line(series: Series, size: usize) -> Result<()> {
    let stop = &Stop::default();
    let (past, today) = (series.formulation(size, 0, 0)?, series.formulation(size, 0, 1)?);
    let past_reading = Reading::new(&past, stop)?;
    let mut memory = Memory::new(&[(&past, &past_reading); 2]);
    let values = |count: usize| (0..count).map(|i| f64::from(i % 10 == 0)).collect::<Vec<_>>();
    let solution = memory.recollection(&past, &past_reading, &values(past.variables().len()));
    memory.remember([&solution; SOLUTIONS].into_iter());
    let network = Network::try_from(vec![0.01; LAYERS * WEIGHTS_A_LAYER])?;

    let presolving = timed(|| today.reductions()).0;
    let (reading_time, reading) = timed(|| Reading::new(&today, stop));
    let (reading, label) = (reading?, values(today.variables().len()));
    let (recalling, example) = timed(|| Example::new(&memory, &today, &reading, &label, 0));
    let layers = timed(|| network.means(&example.graph)).0;
    let update = timed(|| network.loss(std::slice::from_ref(&example))).0;

    let rows = today.constraints().iter().filter_map(|row| row.condition.requirement());
    let non_zeros: usize = rows.map(|row| row.lhs.linear.len()).sum();
    let relaxing = reading_time - presolving;
    let forward = relaxing + recalling + layers;
    println!(
        "| {series:?} | {non_zeros} | {relaxing:.0} | {recalling:.0} | {layers:.0} | {forward:.0} | {update:.0} |"
    );
    Ok(())
}

fn main() -> Result<()> {
    println!("| Series | Non-zeros | Relaxation, ms | Memory | Layers | Forward pass | Update |");
    println!("|---|---|---|---|---|---|---|");
    Series::ALL.iter().try_for_each(|&series| SIZES.into_iter().try_for_each(|size| print_line(series, size)))
}
