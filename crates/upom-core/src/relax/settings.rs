//! The layers' steps, and the other settings of a forward pass.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// The numbers of one layer.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Step {
    /// The inverse temperature, on costs of unit scale.
    pub beta: f64,
    /// The step size, as a multiple of one that is safe while the variances stay as they are.
    pub size: f64,
    /// The share of the last layer's move that is made again.
    pub momentum: f64,
    /// What is added to each variance, over the square of the variable's width, in case it grows.
    pub floor: f64,
}

impl Step {
    /// The default steps: constants, with beta rising geometrically to `beta`.
    pub fn ramp(layers: usize, beta: f64) -> Vec<Self> {
        let first = beta.min(1.0);
        let step = |layer: usize| {
            let beta = first * (beta / first).powf((layer + 1) as f64 / layers as f64);
            Self { beta, size: 1.0, momentum: 0.7, floor: 0.02 }
        };
        (0..layers).map(step).collect()
    }
}

/// Settings of [`Relaxation::forward`](super::Relaxation::forward).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// One for each layer. Default: a [ramp](Step::ramp) of 4.
    pub steps: Vec<Step>,
    /// The inverse temperature of the answer, on costs of unit scale. The larger it is, the nearer
    /// the means are to a vertex. Default: 16.
    pub beta: f64,
    /// The most steps of Newton's method after the layers. Default: 300.
    pub newton_steps: usize,
    /// The [residual](super::Relaxed::residual) at which Newton's method ends. Default: 1e-6.
    pub tolerance: f64,
    /// What the costs are divided by. Default: each example's own [scale](super::Relaxation::cost_scale).
    pub scale: Option<f64>,
    /// The samples that give the moments of a quadratic model. Default: 256.
    pub samples: usize,
    /// Their seed. Every example of a batch has the same. Default: 0.
    pub seed: u64,
}

impl Default for Settings {
    fn default() -> Self {
        Self::at(16.0)
    }
}

impl Settings {
    /// Every positive number is within this factor of 1, so that their products stay finite.
    const WIDEST: f64 = 1e12;
    pub(super) const NEWTON_STEPS: usize = 300;

    /// The defaults, with the steps and the answer at another `beta`.
    pub fn at(beta: f64) -> Self {
        let steps = Step::ramp(4, beta);
        Self {
            steps,
            beta,
            newton_steps: Self::NEWTON_STEPS,
            tolerance: 1e-6,
            scale: None,
            samples: 256,
            seed: 0,
        }
    }

    /// The same settings with the answer at another `beta`, and each step's beta in proportion.
    pub fn with_beta(&self, beta: f64) -> Self {
        let steps = self.steps.iter().map(|&step| Step { beta: step.beta * beta / self.beta, ..step });
        Self { steps: steps.collect(), beta, ..*self }
    }

    /// Checks them.
    ///
    /// # Errors
    /// If a number is out of its range. The error names the first.
    pub fn validate(&self) -> Result<()> {
        let (least, most) = (1.0 / Self::WIDEST, Self::WIDEST);
        let own = [
            ("beta", self.beta, least, most),
            ("tolerance", self.tolerance, 0.0, most),
            ("scale", self.scale.unwrap_or(1.0), f64::MIN_POSITIVE, f64::MAX),
            ("samples", self.samples as f64, 1.0, 1e7),
        ];
        let steps = self.steps.iter().flat_map(|step| {
            [
                ("a step's beta", step.beta, least, most),
                ("a step's size", step.size, 0.0, most),
                ("a step's momentum", step.momentum, -most, most),
                ("a step's floor", step.floor, 0.0, most),
            ]
        });
        match own.into_iter().chain(steps).find(|&(_, value, least, most)| !(least..=most).contains(&value)) {
            Some((name, value, least, most)) => {
                Err(Error::invalid(format!("{name} must be {least:e} to {most:e}, not {value}")))
            }
            None => Ok(()),
        }
    }
}
