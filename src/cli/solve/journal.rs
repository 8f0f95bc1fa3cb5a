//! Keeps a solve's improvements for its report, and writes each to its log at once.

use std::fs::File;
use std::io::Write;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use serde_json::json;
use upom_core::solver::{Improvement, Observer};
use upom_core::{Error, Result};

use crate::files::create_log;

pub(super) struct Journal(Arc<Mutex<Entries>>);

#[derive(Default)]
struct Entries {
    /// Seconds and objective.
    curve: Vec<(f64, f64)>,
    log: Option<(PathBuf, File)>,
    /// A log that cannot be written does not cost the answer: this is told after it.
    fault: Option<Error>,
}

impl Journal {
    pub fn new(log: Option<&Path>) -> Result<Self> {
        let open = |path: &Path| Ok((path.to_owned(), create_log(path)?));
        let log = log.map(open).transpose()?;
        Ok(Self(Arc::new(Mutex::new(Entries { log, ..Entries::default() }))))
    }

    /// Its seconds count from `started`, as the time limit does.
    pub fn observer(&self, started: Instant) -> Arc<Observer> {
        let entries = self.0.clone();
        Arc::new(move |&Improvement { objective, found_by, .. }: &Improvement| {
            let (seconds, mut entries) =
                (started.elapsed().as_secs_f64(), entries.lock().unwrap_or_else(PoisonError::into_inner));
            entries.curve.push((seconds, objective));
            if let Some((path, mut file)) = entries.log.take() {
                let line = format!(
                    "{}\n",
                    json!({ "seconds": seconds, "objective": objective, "found_by": found_by })
                );
                match file.write_all(line.as_bytes()) {
                    Ok(()) => entries.log = Some((path, file)),
                    Err(error) => entries.fault = Some(Error::io(path, error)),
                }
            }
            ControlFlow::Continue(())
        })
    }

    /// The curve, and why the log is not whole, if it is not.
    pub fn close(self) -> (Vec<(f64, f64)>, Option<Error>) {
        let Entries { curve, fault, .. } =
            std::mem::take(&mut *self.0.lock().unwrap_or_else(PoisonError::into_inner));
        (curve, fault)
    }
}
