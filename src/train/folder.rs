//! The folder of a run: claimed by one process, and never overwritten by another run.

use std::fs::{File, TryLockError};
use std::path::Path;

use upom_core::{Error, Result};

use super::logs::Logs;
use crate::checkpoint::{CHECKPOINT_FILE, Checkpoint};
use crate::files::{create_folder, write_atomically};

const LOCK_FILE: &str = ".lock";

/// Claimed until it is dropped or the process dies.
pub(super) struct Folder<'a> {
    path: &'a Path,
    logs: Logs<'a>,
    _lock: File,
}

impl<'a> Folder<'a> {
    pub fn claim(path: &'a Path) -> Result<Self> {
        create_folder(path)?;
        let lock = File::options().append(true).create(true).open(path.join(LOCK_FILE));
        let lock = lock.map_err(|error| Error::io(path, error))?;
        match lock.try_lock() {
            Err(TryLockError::WouldBlock) => {
                Err(Error::input(path.display(), None, "another run is using this folder"))
            }
            // Some network file systems have no locks, which is no reason not to train.
            Ok(()) | Err(TryLockError::Error(_)) => Ok(Self { path, logs: Logs::open(path)?, _lock: lock }),
        }
    }

    pub fn write(&mut self, checkpoint: &Checkpoint) -> Result<()> {
        self.logs.measure(checkpoint)?;
        write_atomically(&self.path.join(CHECKPOINT_FILE), &checkpoint.to_json())?;
        self.logs.write(checkpoint)
    }
}
