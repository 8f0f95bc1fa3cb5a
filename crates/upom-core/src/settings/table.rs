//! Everything that the general policy sets, with its value before training.
//!
//! Checkpoints know a setting by its name in quotes, and keep their own start and spread for it. So
//! those two may change, and settings may be added or reordered. A name and its link never change.

/// How a setting follows from a sum of weighted features, which is 0 before training.
#[derive(Clone, Copy)]
pub(super) enum Link {
    /// The start times the sum's exponential, up to this much.
    Amount(f64),
    /// A share, whose odds are the start's times that exponential.
    Share,
    /// The start plus this times the sum.
    Signed(f64),
}

/// What gives a setting's weights their meaning.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Scale {
    /// The setting's value at a sum of 0.
    pub start: f64,
    /// The factor on the sum: large for a setting that must change a lot before a search notices.
    pub spread: f64,
}

/// What a setting holds for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    /// One value for the whole model.
    Plain,
    /// A value for each row.
    PerRow,
    /// A subsolver's claim on the work.
    Claim,
}

pub(super) struct Definition {
    pub setting: Setting,
    pub name: &'static str,
    /// For a new policy.
    pub scale: Scale,
    pub link: Link,
    pub role: Role,
}

impl Definition {
    pub fn allows(&self, Scale { start, spread }: Scale) -> bool {
        let starts_inside = match self.link {
            Link::Amount(_) => start > 0.0,
            Link::Share => start > 0.0 && start < 1.0,
            Link::Signed(_) => true,
        };
        starts_inside && start.abs() < 1e30 && spread > 0.0 && spread.is_finite()
    }

    pub fn value(&self, Scale { start, spread }: Scale, sum: f64) -> f64 {
        let sum = (spread * sum).clamp(-20.0, 20.0);
        let factor = sum.exp();
        match self.link {
            Link::Amount(most) => (start * factor).min(most),
            Link::Share => start * factor / (start * factor + 1.0 - start),
            Link::Signed(unit) => start + unit * sum,
        }
    }
}

macro_rules! settings {
    (@role) => { Role::Plain };
    (@role $role:ident) => { Role::$role };
    ($($(#[$doc:meta])* $setting:ident $name:literal = $start:expr, $spread:expr, $link:expr $(, $role:ident)?;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub(crate) enum Setting { $($(#[$doc])* $setting),* }

        pub(super) const DEFINITIONS: &[Definition] = &[
            $(Definition {
                setting: Setting::$setting,
                name: $name,
                scale: Scale { start: $start, spread: $spread },
                link: $link,
                role: settings!(@role $($role)?),
            }),*
        ];
    };
}

impl Setting {
    /// The claim on the work of the subsolver with this `name`, if the policy has one for it.
    pub fn claim_of(name: &str) -> Option<Self> {
        Self::named(&format!("mix.{name}")).filter(|claim| claim.is_claim())
    }

    pub fn is_claim(self) -> bool {
        DEFINITIONS[self as usize].role == Role::Claim
    }

    /// How the restarts of the subsolver with this `name` grow.
    pub fn growth_of(name: &str) -> Self {
        Self::named(&format!("{name}.growth")).unwrap_or(Self::WalkGrowth)
    }

    /// The last part of its name, which for a claim is the subsolver's.
    pub fn own_name(self) -> &'static str {
        DEFINITIONS[self as usize].name.rsplit('.').next().unwrap_or_default()
    }

    pub(super) fn named(name: &str) -> Option<Self> {
        DEFINITIONS.iter().find(|definition| definition.name == name).map(|definition| definition.setting)
    }
}

use Link::{Amount, Share, Signed};

// Each line has a setting, its name, its start, its spread, its link and, unless that is plain, its role.
settings! {
    /// Each subsolver's claim on the work.
    AnnealClaim "mix.anneal" = 1.5, 2.0, Amount(1e3), Claim;
    LanesClaim "mix.lanes" = 20.0, 2.0, Amount(1e3), Claim;
    DescendClaim "mix.descend" = 1.0, 2.0, Amount(1e3), Claim;
    TradeClaim "mix.trade" = 1.0, 2.0, Amount(1e3), Claim;
    FollowClaim "mix.follow" = 1.0, 2.0, Amount(1e3), Claim;
    DiveClaim "mix.dive" = 1.0, 2.0, Amount(1e3), Claim;
    SimplexClaim "mix.simplex" = 5.0, 2.0, Amount(1e3), Claim;
    PlungeClaim "mix.plunge" = 2.5, 2.0, Amount(1e3), Claim;
    BranchClaim "mix.branch" = 1.5, 2.0, Amount(1e3), Claim;
    RoundClaim "mix.round" = 1.0, 2.0, Amount(1e3), Claim;
    MendClaim "mix.mend" = 1.5, 2.0, Amount(1e3), Claim;
    NeighbourhoodClaim "mix.neighbourhood" = 4.0, 2.0, Amount(1e3), Claim;
    UnsplitClaim "mix.unsplit" = 40.0, 1.0, Amount(1e3), Claim;
    SequenceClaim "mix.sequence" = 100.0, 1.0, Amount(1e3), Claim;
    RouteClaim "mix.route" = 100.0, 1.0, Amount(1e3), Claim;
    PartitionClaim "mix.partition" = 20.0, 1.0, Amount(1e3), Claim;
    /// The factors on the claim of the subsolver whose line of states led to the best one, and of the one that found it.
    Founder "mix.founder" = 6.0, 1.5, Amount(1e3);
    Finder "mix.finder" = 2.0, 1.5, Amount(1e3);
    /// What is added to a factor of 1 for the subsolver that has lately gained most for its work. The others get less, in proportion.
    Pace "mix.pace" = 20.0, 1.5, Amount(1e3);
    /// Those factors and the next fade as the best state grows old: their exponent is the share of the work that came
    /// before it, to this power.
    Staleness "mix.staleness" = 0.5, 1.0, Amount(10.0);
    /// With no solution yet, the factor on the claim of the subsolver that came closest.
    Closest "mix.closest" = 3.0, 1.5, Amount(1e3);
    /// The factor on the claim of a subsolver that has not run yet.
    Untried "mix.untried" = 20.0, 1.5, Amount(1e4);
    /// The first restart's share of the budget. A `growth` is a later one's length over its subsolver's work so far.
    FirstLength "mix.first_length" = 0.005, 1.5, Amount(0.5);
    WalkGrowth "mix.walk_growth" = 0.4, 1.5, Amount(30.0);

    AnnealGrowth "anneal.growth" = 1.0, 1.5, Amount(30.0);
    /// Uphill moves for each site in a sweep, at the start of an anneal and at its end.
    Hot "anneal.hot" = 0.15, 1.0, Share;
    Cold "anneal.cold" = 0.001, 1.0, Share;
    /// The same for a sweep that passes over nearly all sites, and dwells on conflicts.
    FocusedHot "anneal.focused_hot" = 0.04, 0.7, Share;
    FocusedCold "anneal.focused_cold" = 0.007, 0.7, Share;
    /// How fast the temperature follows those rates, and its limit in typical moves.
    Thermostat "anneal.thermostat" = 0.05, 1.0, Amount(1.0);
    Ceiling "anneal.ceiling" = 1.0, 1.0, Amount(1e3);
    /// The chance that an anneal goes on from the best state of the last, and how far in it then starts.
    Reheat "anneal.reheat" = 0.1, 2.0, Share;
    ReheatFrom "anneal.reheat_from" = 0.4, 1.0, Share;
    /// The share of the rows to leave broken at the start, and their number at the end.
    BrokenHot "anneal.broken_hot" = 0.2, 1.0, Share;
    BrokenCold "anneal.broken_cold" = 1.0, 1.0, Amount(1e3);
    /// The share of an inequality's multiplier in the relaxation that stays on it, at the start and the end.
    PullHot "anneal.pull_hot" = 0.95, 1.0, Share;
    PullCold "anneal.pull_cold" = 0.88, 1.0, Share;
    /// What a breach of one unit costs by its square, over what it costs by its size.
    Curvature "anneal.curvature" = 0.1, 2.0, Amount(1e3);
    /// See [`MoveMix`](crate::search::anneal::MoveMix).
    Exchanges "anneal.exchanges" = 0.5, 1.0, Amount(30.0);
    Swaps "anneal.swaps" = 4.0, 1.0, Amount(200.0);
    Ejections "anneal.ejections" = 0.3, 1.0, Share;
    Reach "anneal.reach" = 6.0, 0.7, Amount(1e3);
    Contenders "anneal.contenders" = 3.0, 0.7, Amount(1e3);
    Focus "anneal.focus" = 0.998, 0.7, Share;
    Switches "anneal.switches" = 2.0, 1.0, Amount(100.0);
    SwitchHeat "anneal.switch_heat" = 0.5, 1.0, Amount(1e3);
    Reversals "anneal.reversals" = 0.6, 1.0, Share;
    Insertions "anneal.insertions" = 0.9, 1.0, Share;
    /// A row's first penalty in typical moves, and the share by which a sweep that breaks it raises that.
    FirstPenalty "anneal.first_penalty" = 1.0, 2.0, Amount(1e3), PerRow;
    PenaltyRise "anneal.penalty_rise" = 0.05, 1.0, Amount(1.0), PerRow;
    /// The rate at which a row's penalty falls while it holds, over the rate that the broken share asks for.
    PenaltyFall "anneal.penalty_fall" = 1.0, 1.0, Amount(1e2), PerRow;
    /// The paper's step size, in the row's penalties for each unit of residual.
    MultiplierStep "anneal.step_size" = 0.0005, 2.0, Amount(1.0), PerRow;

    LanesGrowth "lanes.growth" = 0.4, 1.5, Amount(30.0);
    /// Beta at the start and the end, where a relaxation gives reduced costs: over the cost that a core of variables is within.
    CoreHot "lanes.core_hot" = 1.3, 0.5, Amount(1e3);
    CoreCold "lanes.core_cold" = 2.8, 0.5, Amount(1e3);
    /// Otherwise in natural units: for each contested variable where rows have a price, and as it is where they have none.
    PricedHot "lanes.priced_hot" = 1.0, 0.5, Amount(1e3);
    PricedCold "lanes.priced_cold" = 1.5, 0.5, Amount(1e3);
    FreeHot "lanes.free_hot" = 1.6, 0.5, Amount(1e3);
    FreeCold "lanes.free_cold" = 12.0, 0.5, Amount(1e3);
    /// Beta times the penalty times the rows of a variable.
    Stiffness "lanes.stiffness" = 20.0, 0.7, Amount(1e4);
    /// The paper's step size in penalties, and the standard deviations by which it aims inside a row.
    LanesStep "lanes.step_size" = 0.5, 1.0, Amount(3.0);
    Margin "lanes.margin" = 0.2, 1.0, Signed(0.3);
    /// The work of repairing samples, in sweeps.
    Repair "lanes.repair" = 0.3, 1.0, Amount(30.0);

    /// For each kind, the values that `search/tabu/settings.rs` describes, in its order.
    DescendRows "descend.rows" = 6.0, 1.0, Amount(100.0);
    DescendCandidates "descend.candidates" = 200.0, 2.0, Amount(1e5);
    DescendGainers "descend.gainers" = 30.0, 2.0, Amount(1e5);
    DescendTenure "descend.tenure" = 2.5, 1.0, Amount(100.0);
    DescendJump "descend.jump" = 0.4, 1.0, Share;
    DescendFading "descend.fading" = 3e-6, 3.0, Amount(0.3);
    DescendBreadth "descend.breadth" = 50.0, 2.0, Amount(1e4);
    DescendAdopt "descend.adopt" = 0.3, 2.0, Share;
    DescendRestart "descend.restart" = 0.15, 2.0, Share;
    DescendSpill "descend.spill" = 0.5, 1.0, Share;
    DescendWeight "descend.first_weight" = 1.0, 2.0, Amount(1e3), PerRow;
    DescendRise "descend.rise" = 1.0, 2.0, Amount(1e3), PerRow;
    DescendPull "descend.pull" = 0.7, 1.0, Share, PerRow;
    DescendObjectiveWeight "descend.first_pressure" = 0.3, 2.0, Amount(1e3);
    DescendObjectiveRise "descend.urge" = 0.5, 2.0, Amount(1e3);
    DescendObjectiveRiseBroken "descend.nudge" = 0.005, 2.0, Amount(1e3);

    TradeCandidates "trade.candidates" = 1000.0, 2.0, Amount(1e5);
    TradeGainers "trade.gainers" = 1000.0, 2.0, Amount(1e5);
    TradeTenure "trade.tenure" = 1.5, 1.0, Amount(100.0);
    TradeJump "trade.jump" = 0.2, 1.0, Share;
    TradeFading "trade.fading" = 1e-5, 2.0, Amount(0.3);
    TradeBreadth "trade.breadth" = 50.0, 2.0, Amount(1e4);
    TradeAdopt "trade.adopt" = 0.2, 2.0, Share;
    TradeRestart "trade.restart" = 0.1, 2.0, Share;
    TradeSpill "trade.spill" = 0.5, 1.0, Share;
    TradeWeight "trade.first_weight" = 1.0, 2.0, Amount(1e3), PerRow;
    TradeRise "trade.rise" = 0.1, 2.0, Amount(1e3), PerRow;
    TradePull "trade.pull" = 0.2, 1.0, Share, PerRow;
    TradeObjectiveWeight "trade.first_pressure" = 0.3, 2.0, Amount(1e3);
    TradeTracking "trade.tracking" = 0.05, 1.0, Share;
    TradeDepth "trade.depth" = 5.0, 1.0, Amount(1e3);

    FollowRows "follow.rows" = 1.0, 1.0, Amount(100.0);
    FollowCandidates "follow.candidates" = 200.0, 2.0, Amount(1e5);
    FollowGainers "follow.gainers" = 3.0, 2.0, Amount(1e5);
    FollowTenure "follow.tenure" = 3.0, 1.0, Amount(100.0);
    FollowJump "follow.jump" = 0.2, 1.0, Share;
    FollowFading "follow.fading" = 2e-3, 2.0, Amount(0.3);
    FollowBreadth "follow.breadth" = 10.0, 2.0, Amount(1e4);
    FollowAdopt "follow.adopt" = 0.5, 2.0, Share;
    FollowRestart "follow.restart" = 0.15, 2.0, Share;
    FollowSpill "follow.spill" = 0.5, 1.0, Share;
    FollowWeight "follow.first_weight" = 1.0, 2.0, Amount(1e3), PerRow;
    FollowRise "follow.rise" = 1.0, 2.0, Amount(1e3), PerRow;
    FollowPull "follow.pull" = 0.7, 1.0, Share, PerRow;
    FollowObjectiveWeight "follow.first_pressure" = 0.3, 2.0, Amount(1e3);
    FollowObjectiveRise "follow.urge" = 0.1, 2.0, Amount(1e3);
    FollowObjectiveRiseBroken "follow.nudge" = 0.005, 2.0, Amount(1e3);
    FollowDepth "follow.depth" = 12.0, 1.0, Amount(1e3);

    /// See [`DiveSettings`](crate::search::dive::DiveSettings).
    DivePatience "dive.patience" = 50.0, 2.0, Amount(1e5);
    DiveFading "dive.fading" = 0.05, 1.5, Amount(1.0);
    DiveLoyalty "dive.loyalty" = 0.7, 2.0, Share;
    DiveGreed "dive.greed" = 0.01, 3.0, Share;
    DiveLength "dive.length" = 60.0, 2.0, Amount(1e6);
    DiveMemory "dive.memory" = 2e5, 1.5, Amount(4e6);
    /// With no solution yet, the chance that a restart aims at the state that breaks the fewest rows.
    DiveAdopt "dive.adopt" = 0.5, 2.0, Share;

    /// See [`PlungeSettings`](crate::search::plunge::PlungeSettings).
    PlungePatience "plunge.patience" = 8.0, 1.5, Amount(1e3);
    PlungeHaste "plunge.haste" = 0.2, 1.5, Share;
    PlungeAllowance "plunge.allowance" = 0.002, 1.5, Amount(1e3);
    PlungeSteepness "plunge.steepness" = 4.0, 1.0, Amount(1e3);
    /// With no solution yet, the plunges between two runs of the feasibility pump. Half as many come before the first.
    PumpInterval "plunge.pump_interval" = 2.0, 1.0, Amount(1e3);

    /// For each way to choose a part of the model: the share of the planned work that one part gets, the share of the
    /// decisions that a first one leaves open, and the factor on the claims of an LP's searches within it.
    RoundEffort "round.effort" = 0.01, 1.0, Amount(0.2);
    RoundOpen "round.open" = 0.1, 1.5, Share;
    RoundExactness "round.exactness" = 3.0, 1.5, Amount(1e3);
    MendEffort "mend.effort" = 0.003, 1.0, Amount(0.2);
    MendOpen "mend.open" = 0.1, 1.5, Share;
    MendExactness "mend.exactness" = 3.0, 1.5, Amount(1e3);
    NeighbourhoodEffort "neighbourhood.effort" = 0.003, 1.0, Amount(0.2);
    NeighbourhoodOpen "neighbourhood.open" = 0.15, 1.5, Share;
    NeighbourhoodExactness "neighbourhood.exactness" = 8.0, 1.5, Amount(1e3);

    UnsplitGrowth "unsplit.growth" = 2.0, 1.0, Amount(30.0);

    /// The temperatures at the start of an anneal over orders and at its end, in typical moves, and the chance that it
    /// goes on from the best state of all.
    SequenceGrowth "sequence.growth" = 1.0, 1.0, Amount(30.0);
    SequenceHot "sequence.hot" = 0.25, 0.5, Amount(1e2);
    SequenceCold "sequence.cold" = 0.03, 0.5, Amount(1e2);
    SequenceAdopt "sequence.adopt" = 0.5, 2.0, Share;
    RouteGrowth "route.growth" = 1.0, 1.0, Amount(30.0);
    RouteHot "route.hot" = 1.0, 0.7, Amount(1e2);
    RouteCold "route.cold" = 0.02, 0.7, Amount(1e2);
    RouteAdopt "route.adopt" = 0.5, 2.0, Share;
}
