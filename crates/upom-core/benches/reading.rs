//! Measures how reading time and peak memory grow with the number of non-zeros.

use std::error::Error;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use upom_core::format::{self, Format, ReadOptions};
use upom_core::problem::{Problem, ProblemBuilder, Relation, Sense};

const SIZES: [usize; 4] = [100_000, 250_000, 500_000, 1_000_000];
const TERMS_PER_ROW: usize = 20;
const RUNS: usize = 9;

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

fn main() -> Outcome {
    match &std::env::args().collect::<Vec<_>>()[..] {
        [_, flag, path] if flag == "--measure" => measure(Path::new(path)),
        _ => report(),
    }
}

fn report() -> Outcome {
    let folder = tempfile::tempdir()?;
    let paths = SIZES.map(|size| folder.path().join(size.to_string()));
    println!("format  non-zeros  file MB      ms  peak MB  ns each  bytes each");
    for format in [Format::Lp, Format::Mps, Format::Json] {
        for (size, path) in SIZES.into_iter().zip(&paths) {
            write(&sparse_problem(size)?, format, File::create(path)?)?;
        }
        for ((size, path), (seconds, peak)) in SIZES.into_iter().zip(&paths).zip(fastest_runs(&paths)?) {
            let (file, count) = (fs::metadata(path)?.len() as f64 / 1e6, size as f64);
            print!("{format:<6} {size:>10} {file:>8.1} {:>7.1} {:>8.1}", seconds * 1e3, peak / 1e6);
            println!(" {:>8.0} {:>11.0}", seconds * 1e9 / count, peak / count);
        }
    }
    Ok(())
}

/// Each file's least time and its peak memory. The files take turns, so that a busy spell slows all
/// alike, and each run has a process of its own, since a process's peak memory never falls.
fn fastest_runs(paths: &[PathBuf]) -> Outcome<Vec<(f64, f64)>> {
    let mut fastest = vec![(f64::INFINITY, f64::NAN); paths.len()];
    for _ in 0..RUNS {
        for (best, path) in fastest.iter_mut().zip(paths) {
            let output = Command::new(std::env::current_exe()?).arg("--measure").arg(path).output()?;
            let text = String::from_utf8(output.stdout)?;
            let (seconds, peak) = text.trim().split_once(' ').ok_or(String::from_utf8(output.stderr)?)?;
            *best = (best.0.min(seconds.parse()?), peak.parse()?);
        }
    }
    Ok(fastest)
}

fn measure(path: &Path) -> Outcome {
    let start = Instant::now();
    let _contents = format::read(path, &ReadOptions::default())?;
    println!("{} {}", start.elapsed().as_secs_f64(), peak_bytes().unwrap_or(f64::NAN));
    Ok(())
}

/// The process's peak resident memory, which only Linux reports this way.
fn peak_bytes() -> Option<f64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.split_whitespace().next()?.parse::<f64>().ok()? * 1024.0)
}

fn sparse_problem(non_zeros: usize) -> upom_core::Result<Problem> {
    let variables = non_zeros / 10;
    let coefficient = |k: usize| (1 + k * 37 % 999) as f64;
    let mut builder = ProblemBuilder::new(Sense::Min, (0..variables).map(coefficient).collect::<Vec<_>>());
    for first in (0..non_zeros).step_by(TERMS_PER_ROW) {
        let terms = (first..first + TERMS_PER_ROW).map(|k| (k * 7919 % variables, coefficient(k)));
        builder.row("", terms, Relation::AtLeast, 1000.0);
    }
    builder.build()
}

fn write(problem: &Problem, format: Format, file: File) -> io::Result<()> {
    match format {
        Format::Lp => format::write_formulation_lp(&problem.into(), file),
        Format::Mps => write_mps(problem, BufWriter::new(file)),
        _ => format::write_json(problem, file),
    }
}

/// Enough of MPS for [`sparse_problem`].
fn write_mps(problem: &Problem, mut out: impl Write) -> io::Result<()> {
    let mut columns: Vec<_> = problem.linear().iter().map(|&cost| vec![("cost", cost)]).collect();
    writeln!(out, "NAME sparse\nROWS\n N cost")?;
    for row in problem.rows() {
        writeln!(out, " G {}", row.name())?;
        row.terms().iter().for_each(|&(i, value)| columns[i].push((row.name(), value)));
    }
    writeln!(out, "COLUMNS")?;
    for (name, entries) in problem.variables().iter().zip(columns) {
        entries.iter().try_for_each(|(row, value)| writeln!(out, " {name} {row} {value}"))?;
    }
    writeln!(out, "RHS")?;
    problem.rows().iter().try_for_each(|row| writeln!(out, " RHS {} {}", row.name(), row.rhs()))?;
    writeln!(out, "BOUNDS")?;
    problem.variables().iter().try_for_each(|name| writeln!(out, " BV BOUND {name}"))?;
    writeln!(out, "ENDATA")?;
    out.flush()
}
