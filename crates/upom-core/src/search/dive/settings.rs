//! Steers a [`Dive`](super::Dive).

use super::DiveSettings;
use crate::settings::Setting::*;
use crate::settings::Settings;

impl Settings<'_> {
    pub fn for_dive(&self) -> DiveSettings {
        DiveSettings {
            patience: self.get(DivePatience),
            fading: self.get(DiveFading),
            loyalty: self.get(DiveLoyalty),
            greed: self.get(DiveGreed),
            length: self.get(DiveLength) as usize,
            memory: self.get(DiveMemory) as usize,
        }
    }
}
