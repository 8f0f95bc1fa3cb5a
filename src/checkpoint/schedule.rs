//! The `[training]` table of a recipe.

use burn::optim::lr_scheduler::step::StepLrSchedulerConfig;
use serde::{Deserialize, Serialize};
use upom_core::{Error, Result};

use super::ranges::{require_count, require_positive};

/// How long and how fast to train. The defaults are the paper's.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Schedule {
    /// Each generation trains one layer more than the last, until all are in. Default: 50.
    pub generations: usize,
    /// The layers that the first generation trains. Default: 1.
    pub first_layers: usize,
    /// Parameter updates in a generation. Default: 10.
    pub updates: usize,
    /// Problems in an update. Default: 10.
    pub batch_size: usize,
    /// Adam's first learning rate. Default: 8e-4.
    pub learning_rate: f64,
    /// StepLR's factor on the learning rate after each generation. Default: 0.95.
    pub decay: f64,
    /// Problems on which each generation is scored; the best one is kept. Default: 0, to keep the last.
    /// In fine-tuning, the runs on held-out problems by which the result is judged.
    pub validation_size: usize,
}

impl Default for Schedule {
    fn default() -> Self {
        Self {
            generations: 50,
            first_layers: 1,
            updates: 10,
            batch_size: 10,
            learning_rate: 8e-4,
            decay: 0.95,
            validation_size: 0,
        }
    }
}

impl Schedule {
    pub(crate) fn validate(&self) -> Result<()> {
        require_count("generations", self.generations, 1..=100_000)?;
        require_count("first_layers", self.first_layers, 1..=100_000)?;
        require_count("updates", self.updates, 1..=100_000)?;
        require_count("batch_size", self.batch_size, 1..=1_000_000)?;
        require_count("validation_size", self.validation_size, 0..=100_000)?;
        require_positive("learning_rate", self.learning_rate)?;
        require_positive("decay", self.decay)?;
        if self.learning_rate > 1.0 || self.decay > 1.0 {
            return Err(Error::invalid("learning_rate and decay must be at most 1"));
        }
        Ok(())
    }

    /// The learning rate of each generation, by burn's StepLR.
    pub(crate) fn learning_rates(&self) -> Result<impl Iterator<Item = f64>> {
        let rates = StepLrSchedulerConfig::new(self.learning_rate, 1).with_gamma(self.decay);
        let mut rates = rates.init().map_err(Error::invalid)?;
        Ok((0..self.generations).map(move |_| rates.step().base()))
    }

    /// The layers that generation `generation`, counted from 0, trains.
    pub(crate) fn depth(&self, generation: usize, layers: usize) -> usize {
        (self.first_layers + generation).min(layers)
    }
}
