//! A Python callable as the sampler of the solve loop.

use std::sync::Arc;

use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use upom::sampler::{Chains, Controls, Incumbent, Instance, Sampler, Samples};
use upom::solver::Stop;
use upom::{Error, Result, split_seed};

/// Calls `draw(linear, couplings, beta, seed)` with the terms of `f0 - u.F`. That returns the
/// states, a line of bits each, and how often each occurred.
pub struct Child {
    pub draw: Arc<Py<PyAny>>,
}

impl Sampler for Child {
    fn start(&self, instance: Arc<Instance>, seed: u64) -> Result<Box<dyn Chains>> {
        let pairs_of = |i: usize| {
            instance.couplings(i).filter(move |&(j, _)| i < j).map(move |(j, value)| (i, j, value))
        };
        let couplings = (0..instance.variable_count()).flat_map(pairs_of).collect();
        Ok(Box::new(Calls { draw: self.draw.clone(), instance, couplings, seed }))
    }
}

struct Calls {
    draw: Arc<Py<PyAny>>,
    instance: Arc<Instance>,
    couplings: Vec<(usize, usize, f64)>,
    seed: u64,
}

impl Calls {
    fn call(&self, py: Python<'_>, controls: &Controls) -> PyResult<Vec<(Vec<bool>, f64)>> {
        let linear: Vec<f64> = self.instance.reduced_costs(&controls.multipliers).collect();
        let drawn = self.draw.bind(py).call1((linear, &self.couplings, controls.beta, self.seed))?;
        let (states, counts): (PyReadonlyArray2<bool>, PyReadonlyArray1<f64>) = drawn.extract()?;
        let (states, counts) = (states.as_array(), counts.as_array());
        Ok(states.outer_iter().map(|state| state.to_vec()).zip(counts.iter().copied()).collect())
    }
}

impl Chains for Calls {
    fn draw(&mut self, controls: &Controls, incumbent: &mut Incumbent, _: &Stop) -> Result<Samples> {
        self.seed = split_seed(self.seed, 0);
        let states = Python::attach(|py| self.call(py, controls));
        Samples::from_states(
            &self.instance,
            states.map_err(|raised| Error::Sampler(raised.into()))?,
            incumbent,
        )
    }
}
