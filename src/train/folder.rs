//! The folder of a run: claimed by one process, and never overwritten by another run.

use std::fs::{File, TryLockError};
use std::path::Path;

use upom_core::{Error, Result};

use crate::checkpoint::{CHECKPOINT_FILE, Checkpoint};
use crate::files::{create_folder, csv_text, write_atomically, write_for_readers};

const METRICS_FILE: &str = "metrics.csv";
const LOCK_FILE: &str = ".lock";

/// Claimed until it is dropped or the process dies.
pub(super) struct Folder<'a> {
    path: &'a Path,
    _lock: File,
}

impl<'a> Folder<'a> {
    pub fn claim(path: &'a Path) -> Result<Self> {
        create_folder(path)?;
        let lock = File::create(path.join(LOCK_FILE)).map_err(|error| Error::io(path, error))?;
        match lock.try_lock() {
            Err(TryLockError::WouldBlock) => {
                Err(Error::input(path.display(), None, "another run is using this folder"))
            }
            // Some network file systems have no locks, which is no reason not to train.
            Ok(()) | Err(TryLockError::Error(_)) => Ok(Self { path, _lock: lock }),
        }
    }

    /// The checkpoint to go on from, once it is known to be of the very run that would begin as `fresh`.
    pub fn earlier(&self, fresh: &Checkpoint, resume: bool) -> Result<Option<Checkpoint>> {
        let path = self.path.join(CHECKPOINT_FILE);
        if !path.exists() {
            return Ok(None);
        }
        let refuse = |cause: &str| Err(Error::input(path.display(), None, cause));
        if !resume {
            return refuse("this folder already holds a run; resume it (--resume), or choose another folder");
        }
        let earlier = fresh.recipe().catalog().checkpoint(&path)?;
        if let Some(change) = earlier.recipe().first_change(fresh.recipe()) {
            return refuse(&format!("cannot resume with a changed recipe: {change}"));
        }
        if earlier.seed() != fresh.seed() {
            return refuse(&format!(
                "cannot resume with seed {}: the run has seed {}",
                fresh.seed(),
                earlier.seed()
            ));
        }
        if earlier.0.data_fingerprint != fresh.0.data_fingerprint {
            return refuse(
                "cannot resume with other training problems; give the same data, in the same order",
            );
        }
        if fresh.0.start.is_some() && earlier.0.start != fresh.0.start {
            return refuse("cannot resume from another start");
        }
        Ok(Some(earlier))
    }

    pub fn write(&self, checkpoint: &Checkpoint) -> Result<()> {
        write_atomically(&self.path.join(CHECKPOINT_FILE), &checkpoint.to_json())?;
        write_for_readers(&self.path.join(METRICS_FILE), &csv_text(checkpoint.history())?)
    }
}
