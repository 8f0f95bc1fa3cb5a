//! A model as a layer keeps it, and what has been said of it.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use burn::tensor::{Device, Tensor};
use upom_core::decision::Model;
use upom_core::problem::Formulation;
use upom_core::relax::{Relaxation, Settings};
use upom_core::{Error, Result};

use super::dual::Tables;
use crate::unfold::{PerDevice, Steps};

/// A model, prepared for any costs.
pub(crate) struct Prepared {
    pub relaxation: Arc<Relaxation>,
    pub(super) model: Model,
    #[cfg(feature = "wgpu")]
    pub(super) kernels: PerDevice<super::device::Relaxations>,
    tables: PerDevice<Tables>,
    notices: Mutex<Vec<String>>,
}

impl Prepared {
    pub fn new(formulation: &Formulation, movable: bool) -> Result<Self> {
        let model = Model::new(formulation)?;
        Ok(Self {
            relaxation: model.relaxation(movable).clone(),
            model,
            #[cfg(feature = "wgpu")]
            kernels: PerDevice::default(),
            tables: PerDevice::default(),
            notices: Mutex::default(),
        })
    }

    /// Writes `notice` to standard error, unless it has before. A backward pass and a loss have no other way to speak.
    pub(super) fn say(&self, notice: String) {
        let mut notices = self.lock_notices();
        if !notices.contains(&notice) {
            eprintln!("upom: {notice}");
            notices.push(notice);
        }
    }

    pub(super) fn notices(&self) -> Vec<String> {
        self.lock_notices().clone()
    }

    fn lock_notices(&self) -> MutexGuard<'_, Vec<String>> {
        self.notices.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn check_linear(&self) -> Result<()> {
        if !self.relaxation.is_linear() {
            let cause =
                "the steps train on linear models: this one's objective has products, or it has soft rows";
            return Err(Error::Unsupported(cause.into()));
        }
        Ok(())
    }

    /// See [`Layer::residual_loss`](super::Layer::residual_loss). `costs` hold one example after another, and the
    /// residuals are those at the beta of `settings`.
    pub fn residual_loss(
        &self,
        steps: &Steps,
        depth: usize,
        (costs, device): (&[f64], &Device),
        settings: &Settings,
    ) -> Result<Tensor<1>> {
        self.check_linear()?;
        let variables = self.relaxation.variable_count();
        if let Some(at) = costs.iter().position(|cost| !cost.is_finite()) {
            let (example, variable) = (at / variables, at % variables);
            return Err(Error::invalid(format!(
                "example {example}: cost {variable} is {}, not a finite number",
                costs[at]
            )));
        }
        let scaled = costs.chunks(variables).flat_map(|own| {
            let scale = settings.scale.unwrap_or_else(|| self.relaxation.cost_scale(own));
            own.iter().map(move |cost| cost / scale)
        });
        let device = &device.clone().inner();
        let tables = self.tables.get(device, || Tables::new(&self.relaxation, device));
        tables.residual_loss(scaled.collect(), (0..depth).map(|layer| steps.at(layer)), settings.beta)
    }
}

impl std::fmt::Debug for Prepared {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(
            formatter,
            "{} variables, {} rows",
            self.relaxation.variable_count(),
            self.relaxation.row_count()
        )
    }
}
