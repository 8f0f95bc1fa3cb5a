//! The losses on the device's tensors, around the kernels. [`Loss`] has their formulas.

use std::cell::{Cell, OnceCell};

use burn::tensor::{Bool, DType, Tensor};
use upom_core::relax::{Loss, Settings};

use super::{Kernels, apart};
use crate::layer::blocks::joined;
use crate::layer::inputs::Checked;
use crate::layer::{Output, Truth};
use crate::unfold::{function_of_one, in_pieces, long_mean, long_sum, try_numbers};

/// One batch. Each tensor has a line for each example, and only `predicted` has autodiff.
struct Scorer<'a> {
    kernels: &'a Kernels,
    settings: &'a Settings,
    predicted: Tensor<2>,
    costs: Option<Tensor<2>>,
    solutions: Option<Tensor<2>>,
    inputs: Option<Tensor<2>>,
    quadratic: Option<Tensor<2>>,
    sign: f64,
    /// Each variable's unit, and its lower bound, in one line or in one for each example.
    units: Tensor<2>,
    lower: Tensor<2>,
    /// Those of the predicted and the true costs.
    scales: [OnceCell<Tensor<2>>; 2],
    /// The worst of its forward passes.
    residual: Cell<f64>,
}

/// The true costs as a regret counts them, and their deviation.
struct RegretCosts {
    costs: Tensor<2>,
    deviations: Tensor<2>,
}

impl Kernels {
    /// Each example's loss, and the worst residual behind them. `None` where the compiled code must do it, or say what is wrong.
    pub fn losses(&self, kind: Loss, predicted: Tensor<2>, truth: &Truth) -> Option<(Tensor<2>, f64)> {
        // Where only some variables are convex, a loss needs a scale for each example, which the compiled code's share of a pass cannot take.
        if !(self.relaxation.is_linear() || self.relaxation.is_exact()) {
            return None;
        }
        let inputs = self.inputs.clone().map(Tensor::inner);
        let own = inputs
            .as_ref()
            .map_or_else(Checked::default, |lines| apart(&lines.clone().cast(DType::F32), self.given));
        let dtype = predicted.dtype();
        let single = |tensor: Tensor<2>| tensor.cast(DType::F32);
        let [costs, solutions] = truth.parts().map(|part| part.map(single));
        let sign = self.relaxation.sign();
        let scorer = Scorer {
            kernels: self,
            settings: &self.job.settings,
            predicted: single(predicted),
            costs,
            solutions,
            inputs,
            quadratic: own.quadratic,
            sign,
            units: self.relaxation.units.clone(),
            lower: own.lower.unwrap_or_else(|| self.relaxation.lower_bounds.clone()),
            scales: Default::default(),
            residual: Cell::new(0.0),
        };
        let losses = (scorer.losses(kind)? * sign).cast(dtype);
        try_numbers(long_mean(losses.clone())).ok()?[0].is_finite().then(|| (losses, scorer.residual.get()))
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
            self.objective(self.unmasked(costs), target.clone()) - relaxed.values
        };
        Some(match kind {
            Loss::ExpectedCost => {
                let costs = self.costs.as_ref()?;
                let is_paid = self.masks(costs).bool_and(self.masks(predicted).bool_not());
                self.objective(self.unmasked(costs).mask_fill(is_paid, f32::NAN), warm()?.means)
            }
            Loss::FenchelYoung => {
                gap(predicted, warm()?, &self.target()?) / self.unless_exact(self.predicted_scale())
            }
            Loss::SpoPlus => {
                let target = &self.target()?;
                let unit = self.unless_exact(self.true_scale()?);
                let contrast = (predicted.clone() * 2.0 - self.stakes(target)?.costs) / unit.clone();
                gap(&contrast, self.relax_at_unit_scale(contrast.clone())?, target) * unit
            }
            Loss::Blend => {
                let target = &self.target()?;
                let RegretCosts { costs, deviations } = self.stakes(target)?;
                let relaxed = warm()?;
                let mut regret = dot(relaxed.means.clone() - target.clone(), &costs);
                let mut unit = self.predicted_scale();
                if let Some(products) = self.products(relaxed.means.clone()) {
                    regret = regret + products - self.products(target.clone())?;
                    unit = deviations.clone();
                }
                let regret = regret / deviations.clone();
                let weights = deviations.sqrt();
                let weights = weights.clone() / long_mean(weights).unsqueeze();
                (gap(predicted, relaxed, target) / unit + regret) * weights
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
        let scale = self.true_scale()?;
        let predicted_scale = self.predicted_scale().inner();
        let is_forbidden =
            self.forbids(&predicted, &predicted_scale).bool_and(self.forbids(costs, &scale).bool_not());
        let offered = costs
            .clone()
            .mask_where(is_forbidden, predicted.clone() / predicted_scale * scale)
            .mask_where(self.masks(&predicted), predicted);
        let scale = &self.scale(&offered);
        let is_far = self.forbids(&offered, scale).bool_or(self.forbids(&-offered.clone(), scale));
        let deviations = self.deviations(&offered, is_far);
        Some(self.relax_at_unit_scale(offered / self.unless_exact(deviations))?.means)
    }

    /// A unit that the true costs forbid, and the `target` does without, costs one scale more than any other.
    fn stakes(&self, target: &Tensor<2>) -> Option<RegretCosts> {
        let scale = &self.true_scale()?;
        let costs = self.costs.as_ref()?;
        let used = target.clone() - self.lower.clone() - self.units.clone() * Loss::UNUSED;
        let is_unused = used.lower_equal_elem(0.0).bool_or(self.masks(costs));
        let is_forbidden = self.forbids(costs, scale).bool_and(is_unused);
        let others = self.unmasked(costs).mask_fill(is_forbidden.clone(), 0.0);
        let dearest =
            in_pieces(others.clone() * self.units.clone() * self.sign, 1, Tensor::max_dim).clamp_min(0.0);
        let deviations = self.deviations(costs, is_forbidden.clone());
        Some(RegretCosts {
            costs: others
                .mask_where(is_forbidden, (dearest + scale.clone()) / self.units.clone() * self.sign),
            deviations,
        })
    }

    fn objective(&self, costs: Tensor<2>, x: Tensor<2>) -> Tensor<2> {
        self.products(x.clone()).into_iter().fold(dot(costs, &x), |sum, products| sum + products)
    }

    /// What the objective's products come to at `x`, if it has any.
    fn products(&self, x: Tensor<2>) -> Option<Tensor<2>> {
        let [examples, count] = x.dims();
        let slopes = match &self.quadratic {
            Some(lines) => (lines.clone().reshape([examples, count, count]) * x.clone().unsqueeze_dim(1))
                .sum_dim(2)
                .reshape([examples, count]),
            None if self.kernels.relaxation.is_linear() => return None,
            None => self.kernels.relaxation.products.matmul(x.clone().transpose()).transpose(),
        };
        Some(dot(slopes, &x))
    }

    /// An exact model's means depend on the size of its costs, so its `scales` are 1.
    fn unless_exact(&self, scales: Tensor<2>) -> Tensor<2> {
        if self.kernels.relaxation.is_exact() { scales.inner().ones_like() } else { scales }
    }

    fn forbids(&self, costs: &Tensor<2>, scale: &Tensor<2>) -> Tensor<2, Bool> {
        (costs.clone() * self.units.clone() / scale.clone() * self.sign).greater_elem(Loss::FORBIDDING)
    }

    fn masks(&self, costs: &Tensor<2>) -> Tensor<2, Bool> {
        (costs.clone().inner() * self.sign).greater_elem(f32::MAX)
    }

    fn unmasked(&self, costs: &Tensor<2>) -> Tensor<2> {
        costs.clone().mask_fill(self.masks(costs), 0.0)
    }

    fn predicted_scale(&self) -> Tensor<2> {
        self.scales[0].get_or_init(|| self.scale(&self.predicted)).clone()
    }

    fn true_scale(&self) -> Option<Tensor<2>> {
        let costs = self.costs.as_ref()?;
        Some(self.scales[1].get_or_init(|| self.scale(costs)).clone())
    }

    fn scale(&self, costs: &Tensor<2>) -> Tensor<2> {
        self.unless_given(costs, |costs| {
            let [scales, slopes] = self.kernels.relaxation.scales(costs.clone());
            function_of_one(costs, scales, move |gradient| slopes.clone() * gradient)
        })
    }

    /// The deviation of the `costs` that are not left out, outliers and all.
    fn deviations(&self, costs: &Tensor<2>, is_left_out: Tensor<2, Bool>) -> Tensor<2> {
        let kept = costs.clone().mask_fill(is_left_out, self.sign * f64::INFINITY);
        self.unless_given(&kept, |costs| self.kernels.relaxation.deviations(costs))
    }

    /// The scale of the settings, or else what `measure` finds of each part of the batch.
    fn unless_given(&self, costs: &Tensor<2>, measure: impl Fn(Tensor<2>) -> Tensor<2>) -> Tensor<2> {
        match self.settings.scale {
            Some(scale) => Tensor::full([costs.dims()[0], 1], scale, (&self.units.device(), DType::F32)),
            None => joined(self.kernels.parts(costs.clone()).into_iter().map(measure).collect()),
        }
    }

    fn relax_at_unit_scale(&self, costs: Tensor<2>) -> Option<Output> {
        let mut settings = self.settings.clone();
        settings.scale = Some(1.0);
        self.relax(costs, &settings)
    }

    fn relax(&self, costs: Tensor<2>, settings: &Settings) -> Option<Output> {
        let [_, variables] = costs.dims();
        let (lines, is_spoilt) = self.kernels.relax(costs, self.inputs.clone(), settings).ok()?;
        self.residual.set(lines.residuals.iter().copied().fold(self.residual.get(), f64::max));
        (!is_spoilt).then(|| lines.into_output(variables))
    }
}

fn dot(left: Tensor<2>, right: &Tensor<2>) -> Tensor<2> {
    long_sum(left * right.clone(), 1)
}
