//! Runs long work without the GIL, while the calling thread answers signals.

use std::cell::Cell;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::ThreadPool;
use upom::solver::Stop;

const POLL_INTERVAL: Duration = Duration::from_millis(20);

type Poll<'a> = &'a (dyn Fn(Python<'_>) -> PyResult<()> + Sync);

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
    run_polling(py, threads, work, &|_| Ok(()))
}

/// As [`run`], while the calling thread also calls `poll` now and then. What that raises counts as a signal handler's.
pub fn run_polling<T: Send>(
    py: Python<'_>,
    threads: Option<usize>,
    work: impl FnOnce(&Stop) -> T + Send,
    poll: Poll,
) -> PyResult<(T, Option<PyErr>)> {
    run_on(py, &pool(threads.unwrap_or(0))?, work, poll)
}

/// As [`run`], for work that is short beside starting threads. The calling thread keeps them for its next call.
pub fn run_again<T: Send>(
    py: Python<'_>,
    threads: usize,
    work: impl FnOnce(&Stop) -> T + Send,
) -> PyResult<(T, Option<PyErr>)> {
    let kept = KEPT.take().filter(|kept| kept.process == std::process::id() && kept.threads == threads);
    let kept = kept.map_or_else(|| KeptPool::new(threads), Ok)?;
    let finished = run_on(py, kept.pool.as_ref().expect("it is taken only when dropped"), work, &|_| Ok(()));
    KEPT.set(Some(kept));
    finished
}

thread_local! {
    static KEPT: Cell<Option<KeptPool>> = const { Cell::new(None) };
}

struct KeptPool {
    pool: Option<ThreadPool>,
    threads: usize,
    process: u32,
}

impl KeptPool {
    fn new(threads: usize) -> PyResult<Self> {
        Ok(Self { pool: Some(pool(threads)?), threads, process: std::process::id() })
    }
}

impl Drop for KeptPool {
    /// After a fork the threads are missing, and may have left their locks taken.
    fn drop(&mut self) {
        if self.process != std::process::id() {
            std::mem::forget(self.pool.take());
        }
    }
}

fn pool(threads: usize) -> PyResult<ThreadPool> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map_err(|cause| PyRuntimeError::new_err(format!("cannot start threads: {cause}")))
}

fn run_on<T: Send>(
    py: Python<'_>,
    pool: &ThreadPool,
    work: impl FnOnce(&Stop) -> T + Send,
    poll: Poll,
) -> PyResult<(T, Option<PyErr>)> {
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
                if let Some(Err(error)) = Python::try_attach(|py| py.check_signals().and_then(|()| poll(py)))
                {
                    stop.interrupt();
                    raised.get_or_insert(error);
                }
            }
        })
    });
    finished.ok_or_else(|| PyRuntimeError::new_err("the worker thread ended without a result"))
}
