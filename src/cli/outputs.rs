//! Finds out before a command does its work that an output would cost the user a file.

use std::path::Path;

use same_file::Handle;
use upom_core::Result;

use super::options::bad_usage;
use crate::checkpoint::CHECKPOINT_FILE;
use crate::files::{Content, check_writable, place_of};

/// Checks that each output can be written, and replaces no input, no other output and no other command's result.
pub(super) fn check<'a>(
    inputs: impl IntoIterator<Item = &'a Path>,
    outputs: &[(&Path, Content)],
) -> Result<()> {
    let inputs: Vec<&Path> = inputs.into_iter().collect();
    for (at, &(output, _)) in outputs.iter().enumerate() {
        if let Some(input) = inputs.iter().find(|input| is_read_as(output, input)) {
            bad_usage(&format!("{} is the input {}; choose another file", output.display(), input.display()));
        }
        if let Some((other, _)) = outputs[..at].iter().find(|other| is_same(output, other.0)) {
            bad_usage(&format!(
                "{} is also the output {}; choose another file",
                output.display(),
                other.display()
            ));
        }
    }
    outputs
        .iter()
        .try_for_each(|&(output, content)| check_writable(output).and_then(|()| content.check_file(output)))
}

/// Whether both paths lead to one file, through any links, or to one place for a new one. Streams are all apart.
pub(super) fn is_same(path: &Path, other: &Path) -> bool {
    let is_one_place = place_of(path).is_some_and(|place| Some(place) == place_of(other));
    is_one_place || handle(path).is_some_and(|file| Some(file) == handle(other))
}

fn is_read_as(output: &Path, input: &Path) -> bool {
    let read = match input {
        _ if input == Path::new("-") => Handle::stdin().ok(),
        _ if input.is_dir() => handle(&input.join(CHECKPOINT_FILE)),
        _ => handle(input),
    };
    read.is_some() && read == handle(output)
}

/// Opening a pipe would wait for its other end, so only a file has one.
fn handle(path: &Path) -> Option<Handle> {
    path.is_file().then(|| Handle::from_path(path).ok()).flatten()
}
