//! A user's own model in a recipe: its name, its settings, and the function that builds it.

use std::fmt;
use std::panic::RefUnwindSafe;
use std::sync::{Arc, Mutex, PoisonError};

use burn::tensor::Device;
use serde::{Deserialize, Serialize};
use upom_core::problem::{ProblemBuilder, Relation, Sense};
use upom_core::sampler::{Instance, Units};
use upom_core::{Error, Result};

use crate::unfold::{Batch, Learner, cpu};

pub(super) type Settings = serde_json::Map<String, serde_json::Value>;
pub(super) type Builder = Arc<dyn Fn(&Settings, &Device) -> Result<Learner> + Send + Sync + RefUnwindSafe>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Own {
    pub name: String,
    /// For an unfolded model. Default: natural ones.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub units: Option<Units>,
    #[serde(default)]
    settings: Settings,
    #[serde(skip)]
    pub(super) found: Found,
}

/// What the catalog had under the name. It is no part of the recipe's value.
#[derive(Clone, Default)]
pub(super) struct Found {
    pub builder: Option<Builder>,
    pub layers: usize,
    pub is_penalty_free: bool,
}

impl PartialEq for Found {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl fmt::Debug for Found {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Found").finish_non_exhaustive()
    }
}

impl Own {
    /// Takes `builder`, once it is seen to make a policy, or else an unfolded model, of the settings.
    pub(super) fn bind(&mut self, builder: Builder, is_policy: bool) -> Result<()> {
        self.found.builder = Some(builder);
        (self.found.layers, self.found.is_penalty_free) = match self.build(0, &cpu())? {
            Learner::Policy(_) if is_policy && self.units.is_some() => {
                return Err(Error::invalid("a policy takes no `units`"));
            }
            Learner::Policy(policy) if is_policy => policy.compiled().map(|_| (1, false))?,
            Learner::Unfolded(model) if !is_policy => {
                let mut probe = ProblemBuilder::new(Sense::Max, [1.0, 2.0]);
                probe.row("", [(0, 1.0), (1, 1.0)], Relation::AtMost, 1.0);
                let batch = Batch::new(vec![Arc::new(Instance::new(probe.build()?, self.units()))], &cpu());
                (model.depth(), model.depth() > 0 && model.state(0, &batch, None).penalty.is_none())
            }
            _ => {
                let table = if is_policy { "[model.own]" } else { "[model.general.network]" };
                return Err(Error::invalid(format!(
                    "'{}' is of the kind that goes under {table}",
                    self.name
                )));
            }
        };
        Ok(())
    }

    pub(super) fn units(&self) -> Units {
        self.units.unwrap_or(Units::Natural)
    }

    pub(super) fn build(&self, seed: u64, device: &Device) -> Result<Learner> {
        let builder =
            self.found.builder.as_ref().ok_or_else(|| Error::unknown_model("the recipe", &self.name))?;
        // burn has one generator for the whole process, and draws a parameter's values when they are first read.
        static SEEDING: Mutex<()> = Mutex::new(());
        let _alone = SEEDING.lock().unwrap_or_else(PoisonError::into_inner);
        device.seed(seed);
        let mut learner = builder(&self.settings, device)?;
        learner.parameters().list();
        Ok(learner)
    }
}
