//! Leanings of a policy towards one kind of search, of which a trained guide picks that which suits its models.

use serde::{Deserialize, Serialize};

use super::Policy;
use super::table::Setting::{self, *};

/// Which subsolvers get most of the work.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Emphasis {
    /// Those that the policy picks.
    #[default]
    Balanced,
    /// The LP, its dives, and branch and bound.
    Lp,
    /// The LP's dives alone, which take many dead ends before they give up.
    Diving,
}

impl Emphasis {
    /// Every emphasis.
    pub const ALL: [Self; 3] = [Self::Balanced, Self::Lp, Self::Diving];

    /// The one to try where this has given nothing more. Models that need dives leave other searches little chance.
    pub(crate) fn next(self) -> Self {
        match self {
            Self::Balanced => Self::Lp,
            Self::Lp => Self::Balanced,
            Self::Diving => Self::Diving,
        }
    }

    fn factors(self) -> &'static [(Setting, f64)] {
        match self {
            Self::Balanced => &[],
            Self::Lp => &[(SimplexClaim, 30.0), (PlungeClaim, 30.0), (BranchClaim, 30.0)],
            Self::Diving => &[(PlungeClaim, 1000.0), (PlungePatience, 8.0), (PumpInterval, 30.0)],
        }
    }
}

impl Policy {
    /// The same policy, leaning as `emphasis` says.
    pub fn with_emphasis(&self, emphasis: Emphasis) -> Self {
        let mut scales = self.scales.to_vec();
        emphasis.factors().iter().for_each(|&(setting, factor)| scales[setting as usize].start *= factor);
        Self { scales: scales.into(), ..self.clone() }
    }
}
