//! Losses of predicted costs, by the decisions that they lead to. [`Loss`] has their formulas.

use burn::tensor::Tensor;
use upom_core::Result;
use upom_core::relax::{Loss, Settings};

use super::{Layer, Output, check_shape, compiled};
use crate::unfold::try_numbers;

/// What is known of a batch after the fact. Each tensor has a line for each example, and gets no gradient.
#[derive(Clone, Debug, Default)]
pub struct Truth {
    /// The true costs. Only the Fenchel-Young loss does without, if it has solutions.
    pub costs: Option<Tensor<2>>,
    /// Solutions under them. Default: the means under them.
    pub solutions: Option<Tensor<2>>,
    /// For a movable layer, other right sides than the model's.
    pub right_sides: Option<Tensor<2>>,
}

impl Truth {
    /// The costs, the solutions and the right sides, without autodiff.
    pub(super) fn parts(&self) -> [Option<Tensor<2>>; 3] {
        [&self.costs, &self.solutions, &self.right_sides].map(|part| part.clone().map(Tensor::inner))
    }
}

impl Layer {
    /// How badly the `predicted` costs decide under the true `costs`, by the default [`Loss`]. It needs no solved examples.
    ///
    /// # Errors
    /// As [`Self::forward`], for either.
    pub fn loss(&self, predicted: Tensor<2>, costs: Tensor<2>) -> Result<Tensor<1>> {
        self.loss_of(Loss::default(), predicted, &Truth { costs: Some(costs), ..Truth::default() })
    }

    /// The mean over the batch of a loss of this `kind`.
    ///
    /// # Errors
    /// As [`Self::forward_with`], or if `truth` lacks what `kind` needs.
    pub fn loss_of(&self, kind: Loss, predicted: Tensor<2>, truth: &Truth) -> Result<Tensor<1>> {
        self.check_costs("predicted costs", &predicted)?;
        self.check_right_sides(truth.right_sides.as_ref(), &predicted)?;
        for (name, part) in [("true costs", &truth.costs), ("solutions", &truth.solutions)] {
            part.iter().try_for_each(|part| check_shape(name, part, predicted.dims()))?;
        }
        let settings = &self.settings()?;
        if self.prefers_tensors(&predicted)
            && let Some(loss) = self.loss_on_tensors(kind, predicted.clone(), truth, settings)
        {
            return Ok(loss);
        }
        Ok(compiled::losses(&self.prepared, kind, predicted, truth, settings)?.mean())
    }

    /// `None` where the compiled code must do it, or say what is wrong.
    pub(super) fn loss_on_tensors(
        &self,
        kind: Loss,
        predicted: Tensor<2>,
        truth: &Truth,
        settings: &Settings,
    ) -> Option<Tensor<1>> {
        let ([costs, solutions, right_sides], tables) =
            (truth.parts(), self.prepared.tables(&predicted.device()));
        let relax = |costs, settings: &Settings| {
            self.prepared.on_tensors(costs, right_sides.clone(), settings).ok()?
        };
        let scale = |costs: &Tensor<2>| tables.scale(costs.clone().transpose(), settings.scale).transpose();
        let dot = |costs: &Tensor<2>, x: &Tensor<2>| (costs.clone() * x.clone()).sum_dim(1);
        let target = || solutions.clone().or_else(|| Some(relax(costs.clone()?, settings)?.means));
        let gap = |costs: &Tensor<2>, relaxed: &Output, target: &Tensor<2>| {
            dot(costs, target) - relaxed.values.clone()
        };
        let warm = || relax(predicted.clone(), &settings.with_beta(Loss::SHARE_OF_BETA * settings.beta));
        let losses = match kind {
            Loss::ExpectedCost => dot(costs.as_ref()?, &warm()?.means),
            Loss::FenchelYoung => gap(&predicted, &warm()?, &target()?) / scale(&predicted),
            Loss::SpoPlus => {
                let (unit, mut at_unit_scale) = (scale(costs.as_ref()?), settings.clone());
                at_unit_scale.scale = Some(1.0);
                let contrast = (predicted.clone() * 2.0 - costs.clone()?) / unit.clone();
                gap(&contrast, &relax(contrast.clone(), &at_unit_scale)?, &target()?) * unit
            }
            Loss::Blend => {
                let (costs, relaxed, target) = (costs.as_ref()?, warm()?, target()?);
                let regret = dot(costs, &(relaxed.means.clone() - target.clone())) / scale(costs);
                let weights = scale(costs).sqrt();
                (gap(&predicted, &relaxed, &target) / scale(&predicted) + regret) * weights.clone()
                    / weights.mean_dim(0)
            }
            _ => return None,
        };
        let loss = losses.mean() * tables.sign;
        try_numbers(loss.clone()).ok()?[0].is_finite().then_some(loss)
    }
}
