//! The losses on the device's tensors, around the kernels. [`Loss`] has their formulas.

use std::cell::Cell;

use burn::tensor::{Bool, DType, Tensor};
use upom_core::relax::{Loss, Settings};

use super::{Kernels, joined};
use crate::layer::compiled::long_mean;
use crate::layer::{Output, Truth};
use crate::unfold::{function_of_one, long_sum, try_numbers};

/// One batch. Each tensor has a line for each example, and only `predicted` has autodiff.
struct Scorer<'a> {
    kernels: &'a Kernels,
    settings: &'a Settings,
    predicted: Tensor<2>,
    costs: Option<Tensor<2>>,
    solutions: Option<Tensor<2>>,
    right_sides: Option<Tensor<2>>,
    sign: f64,
    /// `[1, variables]`: each one's unit, and its lower bound.
    units: Tensor<2>,
    lower: Tensor<2>,
    /// The worst of its forward passes.
    residual: Cell<f64>,
}

impl Kernels {
    /// The mean loss, and the worst residual behind it. `None` where the compiled code must do it, or say what is wrong.
    pub fn loss(
        &self,
        kind: Loss,
        predicted: Tensor<2>,
        truth: &Truth,
        settings: &Settings,
    ) -> Option<(Tensor<1>, f64)> {
        let dtype = predicted.dtype();
        let single = |tensor: Tensor<2>| tensor.cast(DType::F32);
        let [costs, solutions, right_sides] = truth.parts().map(|part| part.map(single));
        let sign = self.relaxation.sign();
        let scorer = Scorer {
            kernels: self,
            settings,
            predicted: single(predicted),
            costs,
            solutions,
            right_sides,
            sign,
            units: self.relaxation.units.clone(),
            lower: self.relaxation.lower_bounds.clone(),
            residual: Cell::new(0.0),
        };
        let loss = (long_mean(scorer.losses(kind)?) * sign).cast(dtype);
        try_numbers(loss.clone()).ok()?[0].is_finite().then(|| (loss, scorer.residual.get()))
    }
}

impl Scorer<'_> {
    /// Those of a minimisation times the sign, and NaN for an example that is wrong.
    fn losses(&self, kind: Loss) -> Option<Tensor<2>> {
        let predicted = &self.predicted;
        let warm = || {
            self.relax(predicted.clone(), &self.settings.with_beta(Loss::SHARE_OF_BETA * self.settings.beta))
        };
        let gap = |costs: &Tensor<2>, relaxed: Output, target: &Tensor<2>| {
            dot(self.unmasked(costs), target) - relaxed.values
        };
        Some(match kind {
            Loss::ExpectedCost => {
                let costs = self.costs.as_ref()?;
                let is_paid = self.masks(costs).bool_and(self.masks(predicted).bool_not());
                dot(warm()?.means, &self.unmasked(costs).mask_fill(is_paid, f32::NAN))
            }
            Loss::FenchelYoung => gap(predicted, warm()?, &self.target()?) / self.scale(predicted),
            Loss::SpoPlus => {
                let target = &self.target()?;
                let unit = self.scale(self.costs.as_ref()?);
                let mut at_unit_scale = self.settings.clone();
                at_unit_scale.scale = Some(1.0);
                let contrast = (predicted.clone() * 2.0 - self.capped_costs(target, &unit)?) / unit.clone();
                gap(&contrast, self.relax(contrast.clone(), &at_unit_scale)?, target) * unit
            }
            Loss::Blend => {
                let target = &self.target()?;
                let scale = self.scale(self.costs.as_ref()?);
                let relaxed = warm()?;
                let regret = dot(relaxed.means.clone() - target.clone(), &self.capped_costs(target, &scale)?)
                    / scale.clone();
                let weights = scale.sqrt();
                let weights = weights.clone() / long_mean(weights).unsqueeze();
                (gap(predicted, relaxed, target) / self.scale(predicted) + regret) * weights
            }
            _ => return None,
        })
    }

    /// The solutions, or else the means under the true costs, which also mask or forbid what the predicted ones do.
    fn target(&self) -> Option<Tensor<2>> {
        let predicted = self.predicted.clone().inner();
        if let Some(solutions) = self.solutions.clone() {
            let is_masked =
                self.masks(&predicted).bool_and((solutions.clone() - self.lower.clone()).greater_elem(0.0));
            return Some(solutions.mask_fill(is_masked, f32::NAN));
        }
        let costs = self.costs.as_ref()?;
        let [scale, predicted_scale] = [costs, &predicted].map(|own| self.scale(own));
        let forbids = |costs: &Tensor<2>, scale: &Tensor<2>| {
            (costs.clone() * self.units.clone() / scale.clone() * self.sign).greater_elem(Loss::FORBIDDING)
        };
        let is_forbidden = forbids(&predicted, &predicted_scale).bool_and(forbids(costs, &scale).bool_not());
        let offered = costs
            .clone()
            .mask_where(is_forbidden, predicted.clone() / predicted_scale * scale)
            .mask_where(self.masks(&predicted), predicted);
        Some(self.relax(offered, self.settings)?.means)
    }

    /// The true costs, where none is much worse than the whole `target`.
    fn capped_costs(&self, target: &Tensor<2>, scale: &Tensor<2>) -> Option<Tensor<2>> {
        let costs = self.costs.as_ref()?;
        let unmasked = self.unmasked(costs);
        let cap = long_sum((unmasked.clone() * target.clone()).abs(), 1) + scale.clone() * Loss::DEAREST;
        let capped = (costs.clone() * self.sign).min_pair(cap / self.units.clone()) * self.sign;
        let used = target.clone() - self.lower.clone() - self.units.clone() / Loss::FORBIDDING;
        let is_needed = used.greater_elem(0.0).bool_and(self.masks(costs).bool_not());
        let is_fixed = self.units.clone().equal_elem(0.0).expand(costs.dims());
        Some(capped.mask_where(is_needed.bool_or(is_fixed), unmasked))
    }

    fn masks(&self, costs: &Tensor<2>) -> Tensor<2, Bool> {
        (costs.clone().inner() * self.sign).greater_elem(f32::MAX)
    }

    fn unmasked(&self, costs: &Tensor<2>) -> Tensor<2> {
        costs.clone().mask_fill(self.masks(costs), 0.0)
    }

    fn scale(&self, costs: &Tensor<2>) -> Tensor<2> {
        if let Some(scale) = self.settings.scale {
            return Tensor::full([costs.dims()[0], 1], scale, &self.units.device());
        }
        let of_part = |costs: Tensor<2>| {
            let [scales, slopes] = self.kernels.relaxation.scales(costs.clone());
            function_of_one(costs, scales, move |gradient| slopes.clone() * gradient)
        };
        joined(self.kernels.parts(costs.clone()).into_iter().map(of_part).collect())
    }

    fn relax(&self, costs: Tensor<2>, settings: &Settings) -> Option<Output> {
        let [_, variables] = costs.dims();
        let lines = self.kernels.forward(costs, self.right_sides.clone(), settings).ok()?;
        self.residual.set(lines.residuals.iter().copied().fold(self.residual.get(), f64::max));
        Some(lines.into_output(variables))
    }
}

fn dot(left: Tensor<2>, right: &Tensor<2>) -> Tensor<2> {
    long_sum(left * right.clone(), 1)
}
