//! Which weights a model's search can depend on. Training leaves the others alone there, as all
//! that it could learn about them is chance.

use super::features::{NAMES, OF_ROW};
use super::table::DEFINITIONS;
use super::{Features, Policy, Setting};
use crate::instance::ReducedModel;

/// The parts of a model that some setting needs.
pub(crate) struct Uses {
    /// Those of the subsolvers that can take it.
    claims: Vec<Setting>,
    objective: bool,
    linear: bool,
    /// Hard rows, those of them that an anneal's moves do not keep, and those with two sides.
    rows: bool,
    priced_rows: bool,
    two_sides: bool,
    /// Multipliers from the relaxation.
    equation_multipliers: bool,
    inequality_multipliers: bool,
    free_variables: bool,
    groups: bool,
    /// Groups under nothing but an objective that counts conflicts.
    conflicts: bool,
    gates: bool,
    tours: bool,
}

impl Uses {
    /// `multipliers` are the relaxation's, for each row of the reduced model.
    pub fn new(model: &ReducedModel, multipliers: &[f64], claims: Vec<Setting>) -> Self {
        let (presolved, all, loose) = (model.presolved, &model.all_rows, model.loose_rows());
        let has_multiplier = |sources: &[usize], is_equation: bool| {
            sources
                .iter()
                .any(|&row| multipliers[row] != 0.0 && presolved.rows[row].is_equation() == is_equation)
        };
        let groups = model.structure.groups.iter().any(|group| !group.in_permutation);
        Self {
            claims,
            objective: model.has_objective(),
            linear: model.is_linear(),
            rows: all.hard > 0,
            priced_rows: loose.hard > 0,
            two_sides: presolved.rows.iter().any(|row| row.cost.is_none() && row.sides().count() == 2),
            equation_multipliers: has_multiplier(&all.sources[..all.hard], true),
            inequality_multipliers: has_multiplier(&loose.sources[..loose.hard], false),
            free_variables: (0..model.variable_count())
                .any(|i| model.is_free(i) && !loose.columns.span(i).is_empty()),
            groups,
            conflicts: groups && model.floor == 0.0 && loose.levels.is_empty(),
            gates: !model.gates.list.is_empty(),
            tours: presolved.reductions.tours > 0,
        }
    }

    fn includes(&self, setting: Setting) -> bool {
        use Setting::*;
        match setting {
            _ if setting.is_claim() => self.claims.contains(&setting),
            Founder
            | Finder
            | Pace
            | DescendGainers
            | DescendObjectiveWeight
            | DescendObjectiveRise
            | DescendObjectiveRiseBroken
            | FollowGainers
            | FollowObjectiveWeight
            | FollowObjectiveRise
            | FollowObjectiveRiseBroken => self.objective,
            FocusedHot | FocusedCold | Focus => self.conflicts,
            BrokenHot | BrokenCold | Curvature | FirstPenalty | PenaltyRise | PenaltyFall
            | MultiplierStep => self.priced_rows,
            PullHot | PullCold => self.inequality_multipliers,
            Exchanges => self.free_variables,
            Swaps | Ejections | Reach | Contenders => self.groups,
            Switches | SwitchHeat => self.gates,
            Reversals | Insertions => self.tours,
            CoreHot | CoreCold => self.linear,
            PricedHot | PricedCold => self.rows && !self.linear,
            Stiffness | LanesStep | Margin | Repair => self.rows,
            DescendSpill | TradeSpill | FollowSpill => self.two_sides,
            DescendPull | TradePull | FollowPull => self.equation_multipliers,
            _ => true,
        }
    }

    /// For each weight, whether its setting's name starts with `owner`, and the search can depend on it.
    pub fn weights(&self, owner: &str, features: &Features) -> Vec<bool> {
        let is_seen = |feature: usize| match feature.checked_sub(NAMES.len() - OF_ROW) {
            Some(of_row) => features.kinds_of_row.iter().any(|row| row[of_row] != 0.0),
            None => true,
        };
        let line = |setting: usize| {
            let definition = &DEFINITIONS[setting];
            let is_used =
                definition.name.split('.').next() == Some(owner) && self.includes(definition.setting);
            (0..NAMES.len())
                .map(move |feature| is_used && Policy::reads(setting, feature) && is_seen(feature))
        };
        (0..DEFINITIONS.len()).flat_map(line).collect()
    }
}
