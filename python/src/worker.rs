//! Runs long work without the GIL, while the calling thread answers signals.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use upom::Stop;

const POLL_INTERVAL: Duration = Duration::from_millis(20);

/// Seconds that Python has checked, of which too many are for ever.
pub fn duration(seconds: f64) -> Duration {
    Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)
}

/// Runs `work` on `threads` threads, or one for each core. If a signal handler raises, as Ctrl-C's
/// does, `work` is told to stop, and the exception is returned beside what it had by then.
pub fn run<T: Send>(
    py: Python<'_>,
    threads: Option<usize>,
    work: impl FnOnce(&Stop) -> T + Send,
) -> PyResult<(T, Option<PyErr>)> {
    // A pool for each call: the threads of a lasting one would be missing after a fork.
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads.unwrap_or(0))
        .build()
        .map_err(|cause| PyRuntimeError::new_err(format!("cannot start threads: {cause}")))?;
    let stop = &Stop::default();
    let finished = py.detach(|| {
        pool.in_place_scope(|scope| {
            let (sender, receiver) = channel();
            scope.spawn(move |_| drop(sender.send(work(stop))));
            let mut raised = None;
            loop {
                match receiver.recv_timeout(POLL_INTERVAL) {
                    Ok(result) => return Some((result, raised)),
                    Err(RecvTimeoutError::Disconnected) => return None,
                    Err(RecvTimeoutError::Timeout) => {}
                }
                if let Some(Err(error)) = Python::try_attach(|py| py.check_signals()) {
                    stop.interrupt();
                    raised.get_or_insert(error);
                }
            }
        })
    });
    finished.ok_or_else(|| PyRuntimeError::new_err("the worker thread ended without a result"))
}
