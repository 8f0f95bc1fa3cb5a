//! Measures how presolve's time and peak memory grow with the number of non-zeros.

use std::error::Error;
use std::fs;
use std::process::Command;
use std::time::Instant;

use upom_core::problem::Relation::{AtLeast, AtMost, Equal};
use upom_core::problem::{Formulation, FormulationBuilder, Sense, Variable};
use upom_core::split_seed;

const SIZES: [usize; 2] = [500_000, 2_000_000];
const RUNS: usize = 2;

type Outcome<T = ()> = Result<T, Box<dyn Error>>;
/// Adds variables, and rows with about so many non-zeros.
type Shape = fn(&mut FormulationBuilder, usize);

const SHAPES: [(&str, Shape); 7] = [
    ("long-rows", long_rows),
    ("pairs", pairs),
    ("triples", triples),
    ("integer-chain", |builder, size| chain(builder, size, Variable::integer("", 0.0, f64::INFINITY))),
    ("continuous-chain", |builder, size| chain(builder, size, Variable::continuous("", 0.0, f64::INFINITY))),
    ("deviations", deviations),
    ("makespan", makespan),
];

fn main() -> Outcome {
    match &std::env::args().collect::<Vec<_>>()[..] {
        [_, flag, shape, size] if flag == "--measure" => measure(shape, size.parse()?),
        _ => report(),
    }
}

/// Each run has a process of its own, since a process's peak memory never falls. That peak includes the model.
fn report() -> Outcome {
    println!("shape            non-zeros      ms  peak MB  model MB  ns each");
    for (shape, size) in SHAPES.iter().flat_map(|shape| SIZES.map(|size| (shape.0, size))) {
        let mut fastest = [f64::INFINITY; 3];
        for _ in 0..RUNS {
            let output = Command::new(std::env::current_exe()?)
                .args(["--measure", shape, &size.to_string()])
                .output()?;
            let figures: Vec<f64> =
                String::from_utf8(output.stdout)?.split_whitespace().flat_map(str::parse).collect();
            let [seconds, peak, model] = figures[..] else {
                return Err(String::from_utf8(output.stderr)?.into());
            };
            fastest = [seconds.min(fastest[0]), peak / 1e6, model / 1e6];
        }
        let [seconds, peak, model] = fastest;
        println!(
            "{shape:<16} {size:>9} {:>7.0} {peak:>8.0} {model:>9.0} {:>8.0}",
            seconds * 1e3,
            seconds * 1e9 / size as f64
        );
    }
    Ok(())
}

fn measure(name: &str, size: usize) -> Outcome {
    let mut builder = FormulationBuilder::new(Sense::Min);
    SHAPES.iter().find(|shape| shape.0 == name).ok_or("no such shape")?.1(&mut builder, size);
    let model: Formulation = builder.build()?;
    let (before, start) = (status_bytes("VmRSS:"), Instant::now());
    if let Some(row) = model.reductions()?.impossible_row {
        return Err(format!("row {row} cannot hold").into());
    }
    println!("{} {} {before}", start.elapsed().as_secs_f64(), status_bytes("VmHWM:"));
    Ok(())
}

/// A figure of the process's resident memory, which only Linux reports this way.
fn status_bytes(key: &str) -> f64 {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kilobytes =
        status.lines().find_map(|line| line.strip_prefix(key)?.split_whitespace().next()?.parse().ok());
    1024.0 * kilobytes.unwrap_or(f64::NAN)
}

fn below(limit: usize, draw: usize) -> usize {
    (split_seed(0, draw as u64) % limit as u64) as usize
}

fn priced(builder: &mut FormulationBuilder, variable: Variable, sign: f64) -> usize {
    let index = builder.variable(variable);
    builder.objective([(index, sign * (1 + below(99, index)) as f64)]);
    index
}

fn bits(builder: &mut FormulationBuilder, count: usize, sign: f64) {
    (0..count).for_each(|_| _ = priced(builder, Variable::binary(""), sign));
}

/// The `row`th of some sums of `length` terms in the first `count` variables.
fn load(row: usize, length: usize, count: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
    (row * length..(row + 1) * length)
        .map(move |term| (below(count, term), 0.1 * (1 + below(97, !term)) as f64))
}

fn long_rows(builder: &mut FormulationBuilder, size: usize) {
    let count = size / 20;
    bits(builder, count, -1.0);
    for row in 0..20 {
        builder.row(
            "",
            (0..count).map(|i| (i, (1 + below(999, row * count + i)) as f64 / 3.0)),
            AtMost,
            40.0 * count as f64,
        );
    }
}

fn pairs(builder: &mut FormulationBuilder, size: usize) {
    let count = size / 20;
    bits(builder, count, -1.0);
    (0..size / 2)
        .for_each(|row| _ = builder.row("", load(row, 2, count).map(|term| (term.0, 1.0)), AtMost, 1.0));
}

fn triples(builder: &mut FormulationBuilder, size: usize) {
    let count = size / 10;
    bits(builder, count, 1.0);
    (0..size / 3).for_each(|row| _ = builder.row("", load(row, 3, count), AtLeast, 0.3));
}

/// One stock, carried from each period to the next.
fn chain(builder: &mut FormulationBuilder, size: usize, stock: Variable) {
    let mut last = None;
    for period in 0..size / 3 {
        let made = priced(builder, Variable::integer("", 0.0, 9.0), 1.0);
        let next = priced(builder, stock.clone(), 1.0);
        let carried = last.replace(next).map(|last| (last, 1.0));
        builder.row(
            "",
            [(made, 2.0), (next, -1.0)].into_iter().chain(carried),
            Equal,
            below(12, period) as f64,
        );
    }
}

/// Targets that are missed at a price: by turns with a variable for each direction, and with one for the distance.
fn deviations(builder: &mut FormulationBuilder, size: usize) {
    let count = size / 20;
    bits(builder, count, 1.0);
    for row in 0..size / 28 {
        let [over, under, distance] =
            [(); 3].map(|()| priced(builder, Variable::continuous("", 0.0, f64::INFINITY), 1.0));
        builder.row("", load(2 * row, 8, count).chain([(over, -1.0), (under, 1.0)]), Equal, 20.0);
        builder.row("", load(2 * row + 1, 8, count).chain([(distance, -1.0)]), AtMost, 20.0);
        builder.row("", load(2 * row + 1, 8, count).chain([(distance, 1.0)]), AtLeast, 20.0);
    }
}

fn makespan(builder: &mut FormulationBuilder, size: usize) {
    let (machines, jobs) = (50, size / 100);
    bits(builder, machines * jobs, 0.0);
    let end = priced(builder, Variable::continuous("", 0.0, f64::INFINITY), 1.0);
    (0..jobs)
        .for_each(|job| _ = builder.row("", (0..machines).map(|at| (job * machines + at, 1.0)), Equal, 1.0));
    for machine in 0..machines {
        let times = load(machine, jobs, 1).enumerate().map(|(job, term)| (job * machines + machine, term.1));
        builder.row("", times.chain([(end, -1.0)]), AtMost, 0.0);
    }
}
