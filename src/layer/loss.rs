//! Losses of predicted costs, by the decisions that they lead to. [`Loss`] has their formulas.

use burn::tensor::Tensor;
use upom_core::relax::Loss;
use upom_core::{Error, Result};

use super::inputs::Checked;
use super::{Inputs, Layer, Truth, at_least_single, check_beside};
use crate::unfold::long_mean;

/// A loss whose means are further off a row than this is reported.
const KEPT_WITHIN: f64 = 0.01;

impl Layer {
    /// How badly the `predicted` costs decide under the true `costs`, by the default [`Loss`]. It needs no solved examples.
    ///
    /// # Errors
    /// As [`Self::forward`], for either.
    pub fn loss(&self, predicted: Tensor<2>, costs: Tensor<2>) -> Result<Tensor<1>> {
        self.loss_of(Loss::default(), predicted, &Truth { costs: Some(costs), ..Truth::default() })
    }

    /// The mean over the batch of a loss of this `kind`, in at least single precision.
    ///
    /// # Errors
    /// As [`Self::forward_with`], or if `truth` lacks what `kind` needs.
    pub fn loss_of(&self, kind: Loss, predicted: Tensor<2>, truth: &Truth) -> Result<Tensor<1>> {
        self.loss_lines(kind, predicted, truth, &Inputs::default()).map(long_mean)
    }

    /// Each example's part in that mean, under other `inputs`, which get no gradient.
    ///
    /// # Errors
    /// As [`Self::loss_of`].
    pub fn losses(
        &self,
        kind: Loss,
        predicted: Tensor<2>,
        truth: &Truth,
        inputs: &Inputs,
    ) -> Result<Tensor<1>> {
        Ok(self.loss_lines(kind, predicted, truth, inputs)?.squeeze_dim(1))
    }

    fn loss_lines(
        &self,
        kind: Loss,
        predicted: Tensor<2>,
        truth: &Truth,
        inputs: &Inputs,
    ) -> Result<Tensor<2>> {
        if inputs.right_sides.is_some() && truth.right_sides.is_some() {
            return Err(Error::invalid("the right sides are given twice: in the truth, and in the inputs"));
        }
        let right_sides = inputs.right_sides.clone().or_else(|| truth.right_sides.clone());
        let inputs =
            self.checked("predicted costs", &predicted, &Inputs { right_sides, ..inputs.clone() })?;
        for (name, part) in [("true costs", &truth.costs), ("solutions", &truth.solutions)] {
            part.iter().try_for_each(|part| check_beside(name, part, &predicted, predicted.dims()[1]))?;
        }
        // A loss relaxes other costs too, which one start does not suit.
        let inputs = Checked { start: None, ..inputs };
        let job = self.job(&inputs, false)?;
        let settings = &job.settings;
        let predicted = at_least_single(predicted);
        let kernels = self.kernels(&job, &predicted, &inputs);
        let on_device = kernels.as_ref().and_then(|kernels| kernels.losses(kind, predicted.clone(), truth));
        let has_fallen_back = kernels.is_some() && on_device.is_none();
        let on_cpu = || job.losses(kind, predicted, truth, &inputs);
        let (loss, residual) = on_device.map_or_else(on_cpu, Ok)?;
        if has_fallen_back {
            self.prepared.say("the layer runs some losses on the CPU: the kernels do not serve them".into());
        }
        if residual > KEPT_WITHIN.max(settings.tolerance) {
            self.prepared.say(format!(
                "a loss has not converged: a row is off by over {KEPT_WITHIN} of its typical term. A smaller beta converges sooner"
            ));
        }
        Ok(loss)
    }
}
