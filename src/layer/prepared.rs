//! A model as a layer keeps it, and its passes on tensors.

use std::sync::{Arc, OnceLock};

use burn::tensor::{Device, Tensor};
use upom_core::problem::Formulation;
use upom_core::relax::{Relaxation, Settings, SparseModel};
use upom_core::solver::Decider;
use upom_core::{Error, Result};

use super::Output;
use super::dual::Tables;
use super::settle::Settled;
use crate::unfold::{PerDevice, Steps};

/// The residual under which the steps' loss no longer falls.
pub(crate) const SETTLED: f64 = 1e-4;

/// A model, prepared for any costs.
pub(crate) struct Prepared {
    pub relaxation: Relaxation,
    formulation: Formulation,
    tables: PerDevice<Tables>,
    decider: OnceLock<Decider>,
}

impl Prepared {
    pub fn new(formulation: &Formulation, movable: bool) -> Result<Self> {
        if formulation.variables().is_empty() {
            return Err(Error::invalid("a layer needs a model with at least one variable"));
        }
        let relaxation = Relaxation::new(&SparseModel::new(formulation, movable)?)?;
        Ok(Self {
            relaxation,
            formulation: formulation.clone(),
            tables: PerDevice::default(),
            decider: OnceLock::new(),
        })
    }

    pub(super) fn tables(&self, device: &Device) -> Arc<Tables> {
        let device = device.clone().inner();
        self.tables.get(&device, || Tables::new(&self.relaxation, &device))
    }

    pub(super) fn decider(&self) -> &Decider {
        self.decider.get_or_init(|| Decider::new(&self.formulation))
    }

    /// `None` if the batch needs Newton's method, or the compiled code's word on what is wrong with it.
    pub(super) fn on_tensors(
        &self,
        costs: Tensor<2>,
        right_sides: Option<Tensor<2>>,
        settings: &Settings,
    ) -> Result<Option<Output>> {
        let tables = self.tables(&costs.device());
        let dual = tables.dual(costs, right_sides, settings.scale);
        let constant = dual.constant();
        let unfolded = constant.unfold(settings.steps.iter().map(|step| constant.step(step)));
        let Settled { point, residuals, converged } = constant.settle(unfolded, settings)?;
        if !converged && (settings.newton_steps > 0 || residuals.iter().any(|residual| residual.is_nan())) {
            return Ok(None);
        }
        let beta = point.beta.clone();
        let [means, multipliers, values] =
            dual.outputs(&dual.evaluate(dual.implicit(point, tables.clone()), beta));
        Ok(Some(Output { means, multipliers, values, residuals, converged }))
    }

    pub fn check_linear(&self) -> Result<()> {
        if self.relaxation.is_sampled() {
            let cause = "the steps train on linear models: this one's objective has products, so its moments are sampled";
            return Err(Error::Unsupported(cause.into()));
        }
        Ok(())
    }

    /// See [`Layer::residual_loss`](super::Layer::residual_loss). The residuals are those at the beta of `settings`.
    pub fn residual_loss(
        &self,
        steps: &Steps,
        depth: usize,
        costs: Tensor<2>,
        settings: &Settings,
    ) -> Result<Tensor<1>> {
        self.check_linear()?;
        let tables = self.tables(&costs.device());
        let dual = tables.dual(costs, None, settings.scale);
        let multipliers = dual.unfold((0..depth).map(|layer| steps.at(layer)));
        let slopes = dual.continuous_slopes(&dual.evaluate(multipliers, dual.number(settings.beta)));
        Ok((slopes.square().sum_dim(0) + SETTLED * SETTLED).log().mean() * 0.5)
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
