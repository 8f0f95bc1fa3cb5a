//! What the tests of the device share.

use std::cell::Cell;
use std::sync::{Arc, Once};

use burn::tensor::Device;
use cubecl::logging::{LaunchObservation, LaunchObserver};

use crate::train::Backend;
use crate::unfold::READS;

pub fn devices() -> [Device; 2] {
    [Backend::wgpu().unwrap().device(), Backend::ndarray().device()]
}

/// The launches, burn's own too, and the read-backs of some work on this thread.
#[derive(Debug)]
pub struct Traffic {
    pub launches: usize,
    pub reads: usize,
}

thread_local! {
    static LAUNCHES: Cell<usize> = const { Cell::new(0) };
}

struct Counter;

impl LaunchObserver for Counter {
    fn launched(&self, _: &'static str) {
        LAUNCHES.set(LAUNCHES.get() + 1);
    }
}

impl Traffic {
    pub fn of<T>(work: impl FnOnce() -> T) -> Self {
        static OBSERVING: Once = Once::new();
        OBSERVING.call_once(|| std::mem::forget(LaunchObservation::new(Arc::new(Counter))));
        let (launches, reads) = (LAUNCHES.get(), READS.get());
        work();
        Self { launches: LAUNCHES.get() - launches, reads: READS.get() - reads }
    }
}
