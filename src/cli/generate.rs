//! `upom generate`

use std::path::PathBuf;

use clap::builder::RangedU64ValueParser;
use upom_core::generate::{Family, Series, Source};
use upom_core::problem::exact_solution;
use upom_core::{Result, format, split_seed};

use super::options::{count, family, one_of, sized};
use super::outputs;
use super::terminal::{emit, note};
use crate::checkpoint::{load_dataset, shipped};
use crate::files::Content;

/// Draw random problems, as JSON Lines
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  upom generate --count 500 --optima --out test.jsonl\n  \
    upom generate --dataset quadratic --items 300 | upom solve -\n  upom generate --family job_shop --size 500 | upom solve -\n  \
    upom generate --series commitment --size 30000 --count 40 --out days.jsonl")]
pub(super) struct Args {
    /// A TOML file, or one of paper, selection, knapsack, multidimensional, quadratic, covering, packing and assignment
    #[arg(long, value_name = "NAME|FILE", default_value = "paper")]
    dataset: PathBuf,
    /// Draw from a family of the general policy's instead, with integers, soft rows and the like
    #[arg(long, value_name = "NAME", value_parser = family(), group = "sized", conflicts_with_all = ["dataset", "items", "optima"])]
    family: Option<Family>,
    /// Draw the days of one business instead, on which to train a guide
    #[arg(long, value_name = "NAME", value_parser = one_of(Series::ALL), group = "sized", conflicts_with_all = ["dataset", "items", "optima"])]
    series: Option<Series>,
    /// About how many non-zeros a problem of a family or a series has
    #[arg(long, value_name = "N", value_parser = size(), default_value_t = 10_000, requires = "sized")]
    size: usize,
    /// How many problems
    #[arg(long, value_name = "N", value_parser = count(), default_value_t = 1)]
    count: usize,
    /// The number of items [default: the distribution's]
    #[arg(long, value_name = "N", value_parser = count())]
    items: Option<usize>,
    /// The seed. `evaluate` draws the same problems of a dataset from the same seed
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Add each problem's exact optimum, where dynamic programming or enumeration can find it
    #[arg(long)]
    optima: bool,
    /// The file to write [default: standard output]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

fn size() -> RangedU64ValueParser<usize> {
    (*Family::SIZES.start() as u64..=*Family::SIZES.end() as u64).into()
}

pub(super) fn run(args: &Args) -> Result<()> {
    if let Some(out) = &args.out {
        let dataset =
            Some(&*args.dataset).filter(|_| !shipped::DATASETS.has(&args.dataset.to_string_lossy()));
        outputs::check(dataset, &[(out, Content::Json { are_drawn: true, are_several: args.count > 1 })])?;
    }
    let draw: &dyn Fn(u64) -> Result<_> = match (args.family, args.series) {
        (Some(family), _) => &move |index| family.formulation(args.size, split_seed(args.seed, index)),
        (_, Some(series)) => &move |day| series.formulation(args.size, args.seed, day),
        _ => return from_dataset(args),
    };
    emit(args.out.as_deref(), |out| {
        (0..args.count).try_for_each(|index| {
            format::write_formulation_json(&draw(index as u64).map_err(std::io::Error::other)?, &mut *out)
        })
    })
}

fn from_dataset(args: &Args) -> Result<()> {
    let distribution = sized(load_dataset(&args.dataset)?, args.items);
    let draw = |index: usize| distribution.problem(split_seed(args.seed, index as u64));
    // A wrong setting is found before the output is touched.
    draw(0)?;
    let mut unsolved = 0;
    emit(args.out.as_deref(), |out| {
        for index in 0..args.count {
            let mut problem = draw(index).map_err(std::io::Error::other)?;
            match args.optima.then(|| exact_solution(&problem)) {
                Some(Some(x)) => problem.set_optimum(problem.objective(&x)),
                Some(None) => unsolved += 1,
                None => {}
            }
            format::write_json(&problem, &mut *out)?;
        }
        Ok(())
    })?;
    if unsolved > 0 {
        note(format!(
            "warning: {unsolved} of the problems are beyond the exact methods, and have no optimum"
        ));
    }
    Ok(())
}
