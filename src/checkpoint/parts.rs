//! The model and the loss of a recipe: their kinds, and the numbers that each allows.

use burn::tensor::Device;
use serde::{Deserialize, Serialize};
use upom_core::{Error, Result};

use super::general::{BestFeasible, GeneralConfig};
use super::own::Own;
use super::ranges::{require_count, require_finite, require_positive, require_share};
use crate::unfold::{
    BestOfMany, ExpectedPenalty, GuideConfig, GuideModel, Learner, LinearPolicy, MeanFieldConfig,
    PaperConfig, ScaleFreeConfig, StepsConfig,
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum ModelConfig {
    Paper(PaperConfig),
    ScaleFree(ScaleFreeConfig),
    MeanField(MeanFieldConfig),
    General(GeneralConfig),
    Own(Own),
    Relaxation(StepsConfig),
    Guide(GuideConfig),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub(crate) enum LossConfig {
    Expected(ExpectedPenalty),
    BestOfMany(BestOfMany),
    BestFeasible(BestFeasible),
    /// See [`Layer::residual_loss`](crate::layer::Layer::residual_loss).
    Residual {},
    /// Of a guide's means, against the best known solution.
    CrossEntropy {},
}

impl ModelConfig {
    /// The model before training, for a run of this seed.
    pub fn build(&self, seed: u64, device: &Device) -> Result<Learner> {
        Ok(match self {
            Self::Paper(config) => Learner::Unfolded(Box::new(config.init(device))),
            Self::ScaleFree(config) => Learner::Unfolded(Box::new(config.init(device))),
            Self::Relaxation(config) => Learner::Relaxation(Box::new(config.init(device))),
            Self::Guide(config) => Learner::Guide(Box::new(GuideModel::new(config.layers, seed, device))),
            Self::MeanField(config) => Learner::MeanField(Box::new(config.init(device))),
            Self::Own(own) | Self::General(GeneralConfig { network: Some(own), .. }) => {
                own.build(seed, device)?
            }
            Self::General(config) => {
                Learner::Policy(Box::new(LinearPolicy::new(config.feature_rate, device)))
            }
        })
    }

    /// The user's model, if it is one.
    pub fn own(&self) -> Option<&Own> {
        match self {
            Self::Own(own) | Self::General(GeneralConfig { network: Some(own), .. }) => Some(own),
            _ => None,
        }
    }

    pub(super) fn own_mut(&mut self) -> Option<&mut Own> {
        match self {
            Self::Own(own) | Self::General(GeneralConfig { network: Some(own), .. }) => Some(own),
            _ => None,
        }
    }

    /// Whether it learns from mirrored runs of its search, and not through the sampler op.
    pub fn learns_from_runs(&self) -> bool {
        matches!(self, Self::General(_) | Self::MeanField(_))
    }

    pub(super) fn validate(&self) -> Result<()> {
        match self {
            Self::General(config) => config.validate(),
            Self::Own(_) => Ok(()),
            Self::Guide(config) if !(1e-3..=1e6).contains(&config.solve_time) => Err(Error::invalid(
                format!("solve_time must be 0.001 to 1e6 seconds, not {}", config.solve_time),
            )),
            Self::Guide(_) => Ok(()),
            Self::Relaxation(config) => {
                if config.layer_rate != 0.0 && !(1e-3..=10.0).contains(&config.layer_rate) {
                    return Err(Error::invalid("layer_rate must be 0, or 0.001 to 10"));
                }
                require_positive("beta", config.beta)?;
                if !(0.0..=1e6).contains(&config.cost_noise) {
                    return Err(Error::invalid(format!(
                        "cost_noise must be 0 to 1e6, not {}",
                        config.cost_noise
                    )));
                }
                config.settings().validate()
            }
            Self::Paper(config) => {
                require_positive("beta", config.beta)?;
                require_finite([("start", config.start), ("step_size", config.step_size)])
            }
            Self::ScaleFree(config) => {
                require_count("newton_steps", config.newton_steps, 0..=100)?;
                require_positive("damping", config.damping)?;
                require_positive("reference_size", config.reference_size)?;
                require_positive("reference_column", config.reference_column)?;
                let pull = config.pull.unwrap_or(0.0);
                require_finite([("start", config.start), ("step_size", config.step_size), ("pull", pull)])?;
                config.penalty.iter().chain([&config.beta]).try_for_each(|ramp| {
                    require_positive("first", ramp.first).and(require_positive("last", ramp.last))?;
                    require_finite([("size_power", ramp.size_power), ("column_power", ramp.column_power)])
                })
            }
            Self::MeanField(config) => {
                require_count("knots", config.knots, 2..=config.layers + 1)?;
                require_positive("reference_size", config.reference_size)?;
                require_finite([("step_size", config.step_size)])?;
                config.beta.iter().try_for_each(|&beta| require_positive("beta", beta))?;
                let shares =
                    [("coupling", config.coupling), ("rate", config.rate), ("leader", config.leader)];
                shares.into_iter().try_for_each(|(name, share)| {
                    require_positive(name, share).and(require_share(name, share))
                })
            }
        }
    }
}

impl LossConfig {
    pub(super) fn validate(&self, model: &ModelConfig) -> Result<()> {
        if model.learns_from_runs() != matches!(self, Self::BestFeasible(_)) {
            return Err(Error::invalid(
                "[model.general] and [model.mean_field] go with [loss.best_feasible], and the other models with the other losses",
            ));
        }
        if matches!(model, ModelConfig::Relaxation(_)) != matches!(self, Self::Residual {}) {
            return Err(Error::invalid(
                "[model.relaxation] goes with [loss.residual], and no other model does",
            ));
        }
        if matches!(model, ModelConfig::Guide(_)) != matches!(self, Self::CrossEntropy {}) {
            return Err(Error::invalid(
                "[model.guide] goes with [loss.cross_entropy], and no other model does",
            ));
        }
        match self {
            Self::Residual {} | Self::CrossEntropy {} => Ok(()),
            Self::BestFeasible(loss) => {
                require_positive("noise", loss.noise)?;
                require_share("shrinkage", loss.shrinkage).and(require_share("prompt", loss.prompt))
            }
            Self::Expected(loss) => require_finite([("rho", loss.rho)]),
            Self::BestOfMany(loss) => require_finite([
                ("excess_cost", loss.excess_cost),
                ("infeasible_cost", loss.infeasible_cost),
                ("stiffness_cost", loss.stiffness_cost),
                ("cooling_cost", loss.cooling_cost),
                ("gap_power", loss.gap_power),
            ]),
        }
    }
}
