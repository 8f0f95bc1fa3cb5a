//! Losses of predicted costs, by the decisions that they lead to.

use serde::{Deserialize, Serialize};

use super::checks::{check_count, check_numbers};
use super::{Batch, Fault, Relaxation, Relaxed, Settings, Upstream, dot};
use crate::error::{Error, Result};
use crate::stop::Stop;

/// Below, `f(c, x)` is the objective of a minimisation, `p` the predicted costs and `c` the true
/// ones. `x*` is the given solution, or else the means under `c`.
///
/// What `p` masks or forbids is not on offer, so those means do without it too. What only `c` masks or forbids
/// counts as a little dearer than all else, so that it is learnt and does not drown the rest.
///
/// An [exact](Relaxation::is_exact) model's means depend on the size of `p`, so no loss is divided by that.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Loss {
    /// The Fenchel-Young loss, which has a slope however wrong `p` is, plus the expected regret over
    /// the deviation of `c`, which is what matters in the end. An example weighs by the root of that deviation.
    #[default]
    Blend,
    /// The mean of `f(c, x)` under `p`.
    ExpectedCost,
    /// `f(p, x*) - value(p)`, over the scale of `p`.
    FenchelYoung,
    /// `f(q, x*) - value(q)` with `q = 2p - c`, at the scale of `c`.
    SpoPlus,
}

impl Loss {
    /// All but SPO+ relax the predictions at this share of beta, since sharper means have little gradient.
    pub const SHARE_OF_BETA: f64 = 0.375;
    /// A unit that costs this many times the scale is forbidden.
    pub const FORBIDDING: f64 = 1e3;
    /// A solution does without a variable that is within this many units of its lower bound.
    pub const UNUSED: f64 = 1e-3;
}

impl std::str::FromStr for Loss {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let name = serde::de::value::StrDeserializer::<serde::de::value::Error>::new(name);
        Self::deserialize(name).map_err(Error::invalid)
    }
}

/// A batch to learn from. Each part holds one example after another.
#[derive(Clone, Copy, Debug)]
pub struct Examples<'a> {
    /// The predicted costs, with all else that differs from the model.
    pub predicted: Batch<'a>,
    /// The true costs. Only the Fenchel-Young loss does without, if it has solutions.
    pub costs: Option<&'a [f64]>,
    /// Solutions under the true costs.
    pub solutions: Option<&'a [f64]>,
}

/// One of them.
struct Labelled<'a> {
    predicted: &'a [f64],
    costs: Option<&'a [f64]>,
    solutions: Option<&'a [f64]>,
    right_sides: Option<&'a [f64]>,
}

/// One example's part in a loss. The batch's loss is the mean of the values.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ExampleLoss {
    /// The loss, times the example's weight.
    pub value: f64,
    /// Its gradient in the predicted costs.
    pub gradient: Vec<f64>,
    /// The worst [residual](Relaxed::residual) of its forward passes.
    pub residual: f64,
    /// Its weight. The mean of a batch's is 1.
    pub weight: f64,
}

/// A state or a distribution to compare with.
struct Target {
    means: Vec<f64>,
    products: f64,
    residual: f64,
}

/// The true costs, as a regret counts them.
struct RegretCosts {
    costs: Vec<f64>,
    /// That of all that are not forbidden. A regret has their outliers, so its divisor does too.
    deviation: f64,
}

/// One example of a batch.
struct Scorer<'a> {
    relaxation: &'a Relaxation,
    example: Labelled<'a>,
    settings: &'a Settings,
    stop: &'a Stop,
}

impl Relaxation {
    /// The loss of each example, on the current rayon pool.
    ///
    /// # Errors
    /// If `kind` needs costs that are not given, or as [`Self::forward_batch`].
    pub fn loss(
        &self,
        kind: Loss,
        batch: Examples,
        settings: &Settings,
        stop: &Stop,
    ) -> Result<Vec<ExampleLoss>> {
        let variables = self.variable_count();
        let count = self.count(&batch.predicted)?;
        for (what, numbers) in [("true cost", batch.costs), ("solution value", batch.solutions)] {
            numbers.map_or(Ok(()), |numbers| check_count(what, numbers, count * variables))?;
        }
        let mut losses = self.map_examples(&batch.predicted, stop, |index, variant| {
            let variant = variant.map_err(Fault::into_error)?;
            let relaxation = variant.as_deref().unwrap_or(self);
            let predicted = &batch.predicted.costs[index * variables..][..variables];
            let [costs, solutions] = [batch.costs, batch.solutions]
                .map(|numbers| numbers.map(|numbers| &numbers[index * variables..][..variables]));
            self.check_costs("predicted cost", predicted)?;
            costs.map_or(Ok(()), |costs| self.check_costs("true cost", costs))?;
            let right_sides = batch.predicted.inputs.of_example(index).right_sides;
            let example = Labelled { predicted, costs, solutions, right_sides };
            Scorer { relaxation, example, settings, stop }.loss(kind)
        })?;
        let mean_weight = losses.iter().map(|loss| loss.weight).sum::<f64>() / count as f64;
        for loss in &mut losses {
            loss.weight /= mean_weight;
            let weight = loss.weight;
            loss.gradient.iter_mut().chain([&mut loss.value]).for_each(|number| *number *= weight);
        }
        Ok(losses)
    }
}

impl Scorer<'_> {
    fn loss(&self, kind: Loss) -> Result<ExampleLoss> {
        let (relaxation, predicted) = (self.relaxation, self.example.predicted);
        let zeros = vec![0.0; predicted.len()];
        let none = || Target { means: zeros.clone(), products: 0.0, residual: 0.0 };
        let target = if kind == Loss::ExpectedCost { none() } else { self.target()? };
        let RegretCosts { costs, deviation } = &match kind {
            Loss::FenchelYoung => RegretCosts { costs: zeros.clone(), deviation: 1.0 },
            Loss::ExpectedCost => RegretCosts { costs: self.paid_costs()?, deviation: 1.0 },
            Loss::Blend | Loss::SpoPlus => self.stakes(&target.means)?,
        };
        let relaxed = match kind {
            Loss::SpoPlus => self.contrasted(costs)?,
            _ => {
                self.forward(predicted, &self.settings.with_beta(Loss::SHARE_OF_BETA * self.settings.beta))?
            }
        };
        // The factors on the Fenchel-Young gap and on the expected regret, and the example's weight.
        let unit = if relaxation.is_exact() { *deviation } else { relaxed.scale };
        let (of_gap, of_regret, weight) = match kind {
            Loss::Blend => (1.0 / unit, 1.0 / deviation, deviation.sqrt()),
            Loss::ExpectedCost => (0.0, 1.0, 1.0),
            Loss::FenchelYoung => (1.0 / unit, 0.0, 1.0),
            Loss::SpoPlus => (1.0, 0.0, 1.0),
        };
        let (of_gap, of_regret) = (relaxation.sense.sign() * of_gap, relaxation.sense.sign() * of_regret);
        let gap = of_gap
            * (dot(&relaxation.unmasked(&relaxed.costs), &target.means) + target.products - relaxed.value);
        let regret = dot(costs, &relaxed.means) + relaxation.mean_products(&relaxed)
            - dot(costs, &target.means)
            - target.products;

        let of_means: Vec<f64> = costs.iter().map(|cost| of_regret * cost).collect();
        let upstream = Upstream { means: &of_means, multipliers: None, value: -of_gap };
        let mut gradient = relaxation.carry_back(&relaxed, upstream, of_regret)?.costs;
        gradient.iter_mut().zip(&target.means).for_each(|(slope, mean)| *slope += of_gap * mean);
        relaxation.masks(predicted).for_each(|i| gradient[i] = 0.0);
        if kind == Loss::SpoPlus {
            gradient.iter_mut().for_each(|slope| *slope *= 2.0);
        } else if !relaxed.is_scale_given {
            relaxation.add_scale_gradient(predicted, -gap / relaxed.scale, &mut gradient);
        }
        let residual = relaxed.residual.max(target.residual);
        Ok(ExampleLoss { value: gap + of_regret * regret, gradient, residual, weight })
    }

    fn target(&self) -> Result<Target> {
        let relaxation = self.relaxation;
        if let Some(x) = self.example.solutions {
            self.check_solution(x)?;
            let products = relaxation.couplings.as_ref().map_or(0.0, |couplings| couplings.products_at(x));
            return Ok(Target {
                means: x.to_vec(),
                products: relaxation.sense.sign() * products
                    + relaxation.convex_part(x, &relaxation.sides(self.example.right_sides)?),
                residual: 0.0,
            });
        }
        let costs = self.offered(self.costs()?);
        let settings = Settings { scale: Some(self.target_scale(&costs)), ..self.settings.clone() };
        let relaxed = self.forward(&costs, &settings)?;
        Ok(Target {
            products: relaxation.mean_products(&relaxed),
            residual: relaxed.residual,
            means: relaxed.means,
        })
    }

    /// The deviation of the `costs` that neither forbid nor force. A heavy tail stays in: a softer target teaches more.
    fn target_scale(&self, costs: &[f64]) -> f64 {
        let scale = self.scale(costs);
        let mask = self.relaxation.sense.sign() * f64::INFINITY;
        let is_far = |i: usize| self.forbids(i, costs[i], scale) || self.forbids(i, -costs[i], scale);
        let kept: Vec<f64> = (0..costs.len()).map(|i| if is_far(i) { mask } else { costs[i] }).collect();
        self.settings.scale.unwrap_or_else(|| self.relaxation.cost_deviation(&kept))
    }

    fn check_solution(&self, x: &[f64]) -> Result<()> {
        let relaxation = self.relaxation;
        check_numbers("solution value", x, x.len())?;
        match relaxation.masks(self.example.predicted).find(|&i| x[i] > relaxation.bounds[i].lower) {
            Some(i) => Err(Error::invalid(format!(
                "predicted cost {i} is a mask, but the solution has {} of it",
                x[i]
            ))),
            None => Ok(()),
        }
    }

    /// The true `costs`, which also mask or forbid what the predicted ones do.
    fn offered(&self, costs: &[f64]) -> Vec<f64> {
        let predicted = self.example.predicted;
        let scale = self.scale(costs);
        let predicted_scale = self.scale(predicted);
        let offered = |i: usize| {
            if self.relaxation.sense.is_mask(predicted[i]) {
                predicted[i]
            } else if self.forbids(i, predicted[i], predicted_scale) && !self.forbids(i, costs[i], scale) {
                predicted[i] / predicted_scale * scale
            } else {
                costs[i]
            }
        };
        (0..costs.len()).map(offered).collect()
    }

    /// The true costs. A unit that they forbid, and the `target` does without, costs one scale more than any other.
    fn stakes(&self, target: &[f64]) -> Result<RegretCosts> {
        let Relaxation { sense, units, bounds, .. } = self.relaxation;
        let mut costs = self.costs()?.to_vec();
        let scale = self.scale(&costs);
        let is_unused =
            |i: usize| sense.is_mask(costs[i]) || target[i] - bounds[i].lower <= Loss::UNUSED * units[i];
        let moving = (0..costs.len()).filter(|&i| units[i] > 0.0);
        let (forbidden, others): (Vec<_>, Vec<_>) =
            moving.partition(|&i| self.forbids(i, costs[i], scale) && is_unused(i));
        let dearest = others.iter().map(|&i| sense.sign() * units[i] * costs[i]).fold(0.0, f64::max);
        forbidden.iter().for_each(|&i| costs[i] = sense.sign() * f64::INFINITY);
        let deviation = self.settings.scale.unwrap_or_else(|| self.relaxation.cost_deviation(&costs));
        let mut costs = self.relaxation.unmasked(&costs);
        forbidden.iter().for_each(|&i| costs[i] = sense.sign() * (dearest + scale) / units[i]);
        Ok(RegretCosts { costs, deviation })
    }

    fn forbids(&self, i: usize, cost: f64, scale: f64) -> bool {
        self.relaxation.sense.sign() * self.relaxation.units[i] * cost > Loss::FORBIDDING * scale
    }

    /// The true costs, of which the means pay for no mask.
    fn paid_costs(&self) -> Result<Vec<f64>> {
        let relaxation = self.relaxation;
        let costs = self.costs()?;
        match relaxation.masks(costs).find(|&i| !relaxation.sense.is_mask(self.example.predicted[i])) {
            Some(i) => Err(Error::invalid(format!(
                "true cost {i} is a mask and the predicted one is not, so the expected cost is infinite"
            ))),
            None => Ok(relaxation.unmasked(costs)),
        }
    }

    /// The relaxation under SPO+'s `2p - c`.
    fn contrasted(&self, costs: &[f64]) -> Result<Relaxed> {
        let contrast: Vec<f64> = self.example.predicted.iter().zip(costs).map(|(p, c)| 2.0 * p - c).collect();
        self.forward(&contrast, &Settings { scale: Some(self.scale(self.costs()?)), ..self.settings.clone() })
    }

    fn forward(&self, costs: &[f64], settings: &Settings) -> Result<Relaxed> {
        self.relaxation.forward(costs, self.example.right_sides, settings, self.stop)
    }

    fn scale(&self, costs: &[f64]) -> f64 {
        self.settings.scale.unwrap_or_else(|| self.relaxation.cost_scale(costs))
    }

    fn costs(&self) -> Result<&[f64]> {
        let cause =
            "the true costs are missing, and only the Fenchel-Young loss can learn from solutions alone";
        self.example.costs.ok_or_else(|| Error::invalid(cause))
    }
}
