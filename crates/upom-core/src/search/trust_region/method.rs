//! A trained guide as a method of the solve loop.

use std::sync::{Arc, LazyLock};

use crate::guide::TrainedGuide;
use crate::instance::{Instance, Units};
use crate::schedule::{Method, Rule};
use crate::settings::Policy;

static GENERAL: LazyLock<Policy> = LazyLock::new(Policy::general);

impl Method for TrainedGuide {
    fn units(&self) -> Units {
        GENERAL.units()
    }

    fn iterations(&self) -> usize {
        GENERAL.iterations()
    }

    fn rule<'a>(&'a self, instance: &'a Arc<Instance>) -> Box<dyn Rule + 'a> {
        GENERAL.rule(instance)
    }

    fn policy(&self) -> Option<&Policy> {
        Some(&GENERAL)
    }

    fn guide(&self) -> Option<&TrainedGuide> {
        Some(self)
    }
}
