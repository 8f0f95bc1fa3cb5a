//! `upom export` and `upom import`

use std::path::PathBuf;

use upom_core::{Error, Result};

use super::options::bad_usage;
use super::outputs;
use super::terminal::print;
use crate::checkpoint::{Catalog, Checkpoint, WEIGHTS_EXTENSION};
use crate::files::Content;
use crate::report::Table;

/// Write a checkpoint's weights as safetensors
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  upom export paper --out paper.safetensors\n  upom solve model.lp --checkpoint paper.safetensors"
)]
pub(super) struct Export {
    /// A shipped checkpoint, a checkpoint file or a run's folder
    #[arg(value_name = "NAME|FILE")]
    checkpoint: PathBuf,
    /// The file to write, ending in .safetensors. It is a whole checkpoint too
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
}

/// Put the weights of a safetensors file into a checkpoint
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  upom import edited.safetensors --into paper --out edited.json")]
pub(super) struct Import {
    /// The weights, under the names and in the shapes that `export` gives
    file: PathBuf,
    /// The checkpoint whose model they are for [default: the one that the file was exported from]
    #[arg(long, value_name = "NAME|FILE")]
    into: Option<PathBuf>,
    /// The checkpoint to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
}

pub(super) fn export(args: &Export, catalog: &Catalog) -> Result<()> {
    if args.out.extension().is_none_or(|extension| !extension.eq_ignore_ascii_case(WEIGHTS_EXTENSION)) {
        bad_usage("--out must end in .safetensors");
    }
    outputs::check([&*args.checkpoint], &[(&args.out, Content::Checkpoint)])?;
    let checkpoint = catalog.checkpoint(&args.checkpoint)?;
    checkpoint.save(&args.out).and_then(|()| list(&checkpoint))
}

pub(super) fn import(args: &Import, catalog: &Catalog) -> Result<()> {
    outputs::check(
        args.into.as_deref().into_iter().chain([&*args.file]),
        &[(&args.out, Content::Checkpoint)],
    )?;
    let checkpoint = match &args.into {
        None => catalog.checkpoint(&args.file)?,
        Some(into) => {
            let (into, file) = (catalog.checkpoint(into)?, std::fs::read(&args.file));
            let file = file.map_err(|error| Error::io(&args.file, error))?;
            into.with_safetensors(&file).map_err(|cause| cause.within(args.file.display()))?
        }
    };
    checkpoint.save(&args.out).and_then(|()| list(&checkpoint))
}

fn list(checkpoint: &Checkpoint) -> Result<()> {
    let mut table = Table::new(["tensor", "shape"]);
    checkpoint
        .weights()?
        .into_iter()
        .for_each(|(name, weight)| table.push([name, format!("{:?}", weight.shape)]));
    print(table.to_string())
}
