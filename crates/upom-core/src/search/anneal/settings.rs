//! Steers a [`Chain`] through one anneal: its temperature, and after every sweep each row's
//! multiplier and penalty.

use super::{Chain, MoveMix, SweepCounts};
use crate::presolve::Gating;
use crate::settings::Setting::*;
use crate::settings::{Settings, blend};

/// A rate is judged on about this many uphill moves, so that chance does not swing the temperature.
const TELLING_MOVES: f64 = 20.0;
/// The rates of the rows are stated for an anneal of this many sweeps.
const REFERENCE_SWEEPS: f64 = 1000.0;
/// Temperatures and penalties stay within this factor of a typical move, so that they can come back.
const RANGE: f64 = 1e6;

struct RowRates {
    rise: f64,
    fall: f64,
    step_size: f64,
    /// The penalty at which a typical move of the row costs one of the objective.
    par: f64,
    /// For an inequality, its multiplier in the relaxation.
    relaxed: f64,
}

pub(crate) struct Annealing<'a> {
    /// The share of uphill moves, and of broken rows, at the start and the end.
    uphill: [f64; 2],
    focused_uphill: [f64; 2],
    broken: [f64; 2],
    /// The share of the relaxation's multipliers that is on the inequalities: at the start, at the end, and now.
    pulls: [f64; 2],
    pull: f64,
    curvature: f64,
    thermostat: f64,
    ceiling: f64,
    rates: Vec<RowRates>,
    /// What each variable costs at the multipliers of the relaxation, if the objective is linear.
    reduced_costs: Option<&'a [f64]>,
    /// The temperature at which the contenders for swaps were chosen.
    contenders_at: f64,
    sweeps: f64,
}

impl<'a> Annealing<'a> {
    /// Gives `chain` its first controls. `multipliers` are the relaxation's, for each row of the reduced model.
    pub fn start(
        settings: &Settings,
        chain: &mut Chain,
        multipliers: &[f64],
        reduced_costs: Option<&'a [f64]>,
    ) -> Self {
        let (matrix, scale, gates) = (chain.point.matrix, chain.point.model.scale, chain.point.model.gates);
        chain.mix = MoveMix {
            exchanges: settings.get(Exchanges),
            swaps: settings.get(Swaps),
            ejections: settings.get(Ejections),
            reach: settings.get(Reach),
            contenders: settings.get(Contenders).round() as usize,
            focus: settings.get(Focus),
            switches: settings.get(Switches),
            switch_heat: settings.get(SwitchHeat),
            reversals: settings.get(Reversals),
            insertions: settings.get(Insertions),
        };
        let start_row = |k: usize| {
            let (source, par, level) = (matrix.sources[k], scale / matrix.units[k], matrix.levels[k]);
            // A relaxation spreads a gate's cost over its capacity, which would hide that cost from the switch.
            let multiplier = if gates.rows[source] == Gating::None { multipliers[source] } else { 0.0 };
            let price = &mut chain.prices[k];
            price.penalty = par * settings.for_row(FirstPenalty, source);
            // A multiplier rewards an inequality's slack, so there only a share of it stays on.
            let relaxed = if level.upper - level.lower < matrix.units[k] { 0.0 } else { multiplier };
            price.multiplier = multiplier - relaxed;
            let [rise, fall, step_size] =
                [PenaltyRise, PenaltyFall, MultiplierStep].map(|setting| settings.for_row(setting, source));
            RowRates { rise, fall: rise * fall, step_size: step_size / matrix.units[k], par, relaxed }
        };
        let rates: Vec<RowRates> = (0..matrix.hard).map(start_row).collect();
        chain.point.work += 60 * rates.len();
        let broken =
            [settings.get(BrokenHot), (settings.get(BrokenCold) / (1.0 + rates.len() as f64)).min(0.5)];
        let (uphill, ceiling) = ([settings.get(Hot), settings.get(Cold)], scale * settings.get(Ceiling));
        chain.temperature = ceiling.min(scale);
        let thermostat = settings.get(Thermostat);
        let (pulls, curvature) = ([settings.get(PullHot), settings.get(PullCold)], settings.get(Curvature));
        let focused_uphill = [settings.get(FocusedHot), settings.get(FocusedCold)];
        Self {
            uphill,
            focused_uphill,
            broken,
            pulls,
            pull: 0.0,
            curvature,
            thermostat,
            ceiling,
            rates,
            reduced_costs,
            contenders_at: 0.0,
            sweeps: 0.0,
        }
    }

    /// Cools a chain that starts from a good state, so that its first sweep does not undo that.
    pub fn start_cold(chain: &mut Chain) {
        chain.temperature /= RANGE.cbrt();
    }

    /// The controls that follow a sweep, when `progress` of the anneal is done and a sweep is `pace` of it.
    pub fn update(&mut self, chain: &mut Chain, counts: SweepCounts, progress: f64, pace: f64) {
        let between = |ends: [f64; 2]| blend(ends, progress);
        self.sweeps += 1.0;
        let passed = counts.passed / (counts.passed + counts.sites).max(1.0);
        let wanted = blend([between(self.uphill), between(self.focused_uphill)], passed) * counts.sites;
        let error = (wanted - counts.uphill) / wanted.max(counts.uphill).max(TELLING_MOVES);
        let gain = self.thermostat.max(2.0 / (1.0 + self.sweeps).sqrt());
        let least = chain.point.model.scale / RANGE.powi(2);
        chain.temperature = (chain.temperature * (gain * error).exp()).min(self.ceiling).max(least);
        if !(0.8..1.25).contains(&(chain.temperature / self.contenders_at)) {
            self.contenders_at = chain.temperature;
            chain.find_contenders(self.reduced_costs);
        }
        chain.point.work += 80 + 4 * self.rates.len();
        if !self.rates.is_empty() {
            let broken = between(self.broken);
            self.update_rows(
                chain,
                broken / (1.0 - broken),
                between(self.pulls),
                (pace * REFERENCE_SWEEPS).sqrt(),
            );
        }
    }

    /// Penalties settle where rows are broken at these `odds`.
    fn update_rows(&mut self, chain: &mut Chain, odds: f64, pull: f64, haste: f64) {
        let last_pull = std::mem::replace(&mut self.pull, pull);
        let rows =
            self.rates.iter().zip(&mut chain.prices).zip(&chain.point.levels).zip(&chain.point.matrix.units);
        for (((rates, price), level), &unit) in rows {
            let (over, under) = (level.activity - level.upper, level.activity - level.lower);
            let change = if over > 0.0 || under < 0.0 { rates.rise } else { -rates.fall * odds };
            price.penalty = (price.penalty * (1.0 + (haste * change).clamp(-0.5, 1.0)))
                .clamp(rates.par / RANGE, rates.par * RANGE);
            price.curvature = self.curvature * price.penalty / unit;
            // The paper's `u += eta * (B - F)`, for each side, with the multiplier of a side kept to its sign.
            let step_size = haste * rates.step_size * price.penalty;
            let moved = |residual: f64| {
                price.multiplier - last_pull * rates.relaxed + step_size * residual.clamp(-unit, unit)
            };
            let (upward, downward) = (
                if level.upper.is_finite() { moved(over) } else { 0.0 },
                if level.lower.is_finite() { moved(under) } else { 0.0 },
            );
            price.multiplier = pull * rates.relaxed + upward.max(0.0) + downward.min(0.0);
        }
    }
}
