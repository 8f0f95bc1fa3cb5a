//! Steers a [`TabuSearch`]: each time that it is stuck, the rows that are broken gain weight, and all
//! earlier weight fades.

use super::{TabuKind, TabuSearch, TabuSettings};
use crate::instance::ReducedModel;
use crate::settings::Setting::{self, *};
use crate::settings::Settings;

/// Weights fade by later gains being larger. They are brought back to scale once those have grown
/// by the first factor and the work is paid for, and by the second in any case.
const RESCALE_FROM: [f64; 2] = [2.0, 1e8];
/// Rescaling reads the whole model, so it waits for this many times that work.
const READINGS_BETWEEN_RESCALES: usize = 20;

#[derive(Default)]
pub(crate) struct Weighting {
    /// For each hard row its least weight, and what it gains.
    floors: Vec<f64>,
    rises: Vec<f64>,
    /// What the objective gains when no row is broken, and when some are.
    objective_rises: [f64; 2],
    spill: f64,
    fading: f64,
    breadth: usize,
    /// How much larger a gain is now than at the last rescaling, and the work at which the next may come.
    boost: f64,
    rescale_at: usize,
}

fn settings_of(kind: TabuKind) -> &'static KindSettings {
    match kind {
        TabuKind::Descend => &DESCEND,
        TabuKind::Trade => &TRADE,
        TabuKind::Follow => &FOLLOW,
    }
}

impl Settings<'_> {
    /// After a restart that found nothing, the chances to adopt the best state of all, and else to start anew.
    pub fn chances_after_stall(&self, kind: TabuKind) -> [f64; 2] {
        [settings_of(kind).adopt, settings_of(kind).restart].map(|setting| self.get(setting))
    }

    fn for_walk(&self, own: &KindSettings) -> TabuSettings {
        let count = |setting: Option<Setting>| {
            setting.map_or(1, |setting| self.get(setting).round().max(1.0) as usize)
        };
        TabuSettings {
            rows: count(own.rows),
            candidates: count(Some(own.candidates)),
            gainers: count(Some(own.gainers)),
            tenure: self.get(own.tenure),
            depth: count(own.depth),
            tracking: own.tracking.map_or(0.0, |setting| self.get(setting)),
        }
    }
}

impl Weighting {
    /// A walk from `start` with its first weights. `multipliers` are the relaxation's, for each row of the reduced model.
    pub fn start<'a>(
        settings: &Settings,
        model: &'a ReducedModel<'a>,
        (kind, start, seed): (TabuKind, &[f64], u64),
        multipliers: &[f64],
    ) -> (TabuSearch<'a>, Self) {
        let (own, matrix) = (settings_of(kind), &model.all_rows);
        let sources = &matrix.sources[..matrix.hard];
        let floors: Vec<f64> = sources.iter().map(|&row| settings.for_row(own.weight, row)).collect();
        let weights = (floors.iter().copied(), settings.get(own.jump));
        let mut walk = TabuSearch::new(model, start, (kind, settings.for_walk(own)), weights, seed);
        walk.objective_weight = settings.get(own.objective_weight) / model.scale;
        // On the states that keep an equation its multiplier changes nothing, and elsewhere it is a guide.
        for (k, &row) in sources.iter().enumerate().filter(|&(_, &row)| multipliers[row] != 0.0) {
            if model.presolved.rows[row].is_equation() {
                let multiplier = settings.for_row(own.pull, row) * multipliers[row];
                matrix.rows.line(k).for_each(|(i, value)| walk.pulls[i] += multiplier * value);
            }
        }
        (walk, Self { floors, boost: 1.0, ..Self::default() })
    }

    /// Takes up the settings of a new restart.
    pub fn tune(&mut self, settings: &Settings, kind: TabuKind, walk: &mut TabuSearch) {
        let (own, matrix, scale) = (settings_of(kind), walk.point.matrix, walk.point.model.scale);
        self.rises =
            matrix.sources[..matrix.hard].iter().map(|&row| settings.for_row(own.rise, row)).collect();
        self.objective_rises = [own.objective_rise, own.objective_rise_broken]
            .map(|setting| setting.map_or(0.0, |setting| settings.get(setting) / scale));
        (self.fading, self.breadth) = (settings.get(own.fading), settings.get(own.breadth).ceil() as usize);
        self.spill = settings.get(own.spill);
        walk.settings = settings.for_walk(own);
        walk.point.work += 20 * matrix.hard;
    }

    #[inline]
    pub fn unstick(&mut self, walk: &mut TabuSearch) {
        let count = walk.point.broken.len();
        let first = if count > self.breadth { walk.rng.below(count - self.breadth + 1) } else { 0 };
        for at in first..count.min(first + self.breadth) {
            let row = walk.point.broken[at] as usize;
            walk.raise(row, self.boost * self.rises[row], self.spill);
        }
        if walk.lags() {
            walk.objective_weight += self.boost * self.objective_rises[usize::from(count > 0)];
        }
        self.boost *= 1.0 + self.fading;
        if self.boost > RESCALE_FROM[usize::from(walk.point.work < self.rescale_at)] {
            let boost = std::mem::replace(&mut self.boost, 1.0);
            walk.reweigh(|row, weight| (weight / boost).max(self.floors[row]));
            // An objective that has faded to nothing must still tell equal moves apart.
            walk.objective_weight = (walk.objective_weight / boost).max(1e-6 / walk.point.model.scale);
            self.rescale_at = walk.point.work + READINGS_BETWEEN_RESCALES * walk.point.model.size();
        }
    }
}

/// The settings of one kind. Those that it has no use for are `None`.
struct KindSettings {
    /// See [`TabuSettings`].
    rows: Option<Setting>,
    candidates: Setting,
    gainers: Setting,
    tenure: Setting,
    /// The share of a unit's breach that any breach costs.
    jump: Setting,
    /// The share by which all earlier weight fades each time that the walk is stuck, and the most rows that gain then.
    fading: Setting,
    breadth: Setting,
    /// After a restart that found nothing, the chances to go on from the best state of all, or to start anew.
    adopt: Setting,
    restart: Setting,
    /// The share of a broken side's gain that the row's other side gets too.
    spill: Setting,
    /// A row's first and least weight, what it gains when it is broken, and the share of its multiplier that counts.
    weight: Setting,
    rise: Setting,
    pull: Setting,
    /// The objective's first weight, and what that gains when the objective alone lags, and when rows are broken too.
    objective_weight: Setting,
    objective_rise: Option<Setting>,
    objective_rise_broken: Option<Setting>,
    tracking: Option<Setting>,
    depth: Option<Setting>,
}

const DESCEND: KindSettings = KindSettings {
    rows: Some(DescendRows),
    candidates: DescendCandidates,
    gainers: DescendGainers,
    tenure: DescendTenure,
    jump: DescendJump,
    fading: DescendFading,
    breadth: DescendBreadth,
    adopt: DescendAdopt,
    restart: DescendRestart,
    spill: DescendSpill,
    weight: DescendWeight,
    rise: DescendRise,
    pull: DescendPull,
    objective_weight: DescendObjectiveWeight,
    objective_rise: Some(DescendObjectiveRise),
    objective_rise_broken: Some(DescendObjectiveRiseBroken),
    tracking: None,
    depth: None,
};

const TRADE: KindSettings = KindSettings {
    rows: None,
    candidates: TradeCandidates,
    gainers: TradeGainers,
    tenure: TradeTenure,
    jump: TradeJump,
    fading: TradeFading,
    breadth: TradeBreadth,
    adopt: TradeAdopt,
    restart: TradeRestart,
    spill: TradeSpill,
    weight: TradeWeight,
    rise: TradeRise,
    pull: TradePull,
    objective_weight: TradeObjectiveWeight,
    objective_rise: None,
    objective_rise_broken: None,
    tracking: Some(TradeTracking),
    depth: Some(TradeDepth),
};

const FOLLOW: KindSettings = KindSettings {
    rows: Some(FollowRows),
    candidates: FollowCandidates,
    gainers: FollowGainers,
    tenure: FollowTenure,
    jump: FollowJump,
    fading: FollowFading,
    breadth: FollowBreadth,
    adopt: FollowAdopt,
    restart: FollowRestart,
    spill: FollowSpill,
    weight: FollowWeight,
    rise: FollowRise,
    pull: FollowPull,
    objective_weight: FollowObjectiveWeight,
    objective_rise: Some(FollowObjectiveRise),
    objective_rise_broken: Some(FollowObjectiveRiseBroken),
    tracking: None,
    depth: Some(FollowDepth),
};
