//! A first look at where a problem is decided: add its inequalities up into one row, and fill that greedily.

use super::Instance;

/// Under couplings a variable's worth depends on the others, so the fill is repeated this often.
const ROUNDS: usize = 4;
/// A variable is contested when its reduced cost is within about this share of the marginal worth.
const CONTESTED: f64 = 0.15;

pub(super) struct Margin {
    /// The price of the summed row at which it becomes full.
    pub price: f64,
    /// What a typical variable is worth at that price.
    pub worth: f64,
    /// About how many variables are close to being worth their price.
    pub contested: f64,
}

impl Margin {
    /// For problems with equalities, or whose rows the greedy choice does not fill.
    pub fn none(instance: &Instance) -> Self {
        Self { price: 0.0, worth: instance.typical_flip(), contested: instance.variable_count() as f64 }
    }

    pub fn of(instance: &Instance) -> Option<Self> {
        if instance.equalities.contains(&true) {
            return None;
        }
        let variables = 0..instance.variable_count();
        let loads: Vec<f64> =
            variables.clone().map(|i| instance.column(i).map(|term| term.1).sum()).collect();
        let capacity: f64 = instance.rhs.iter().sum();
        let share = capacity / loads.iter().sum::<f64>();
        let mut fill = vec![if share > 0.0 { share.min(1.0) } else { 0.0 }; loads.len()];
        let mut margin = None;
        for _ in 0..if instance.is_linear() { 1 } else { ROUNDS } {
            let costs: Vec<f64> =
                variables.clone().map(|i| instance.linear[i] + instance.couplings.dot(i, &fill)).collect();
            let Some((price, worth)) = filling_price(&costs, &loads, capacity) else { break };
            let presolved = costs.iter().zip(&loads).map(|(cost, load)| (cost + price * load) / worth);
            // Half steps keep repelling variables from being all in and all out by turns.
            fill.iter_mut()
                .zip(presolved.clone())
                .for_each(|(fill, cost)| *fill = 0.5 * (*fill + f64::from(cost <= 0.0)));
            let contested = presolved.map(|cost| (-(cost / CONTESTED).powi(2)).exp()).sum();
            margin = Some(Self { price, worth, contested });
        }
        // A margin far below every other cost would leave those too large for single precision.
        margin.filter(|margin| margin.worth > 1e-6 * instance.typical_flip())
    }
}

/// The least price at which the variables that pay for their load fit, and a typical load's worth at it.
fn filling_price(costs: &[f64], loads: &[f64], capacity: f64) -> Option<(f64, f64)> {
    let (mut overload, mut switches) = (-capacity, Vec::new());
    for (&cost, &load) in costs.iter().zip(loads) {
        if cost < 0.0 || (cost == 0.0 && load < 0.0) {
            overload += load;
        }
        if cost * load < 0.0 {
            switches.push((-cost / load, load.abs()));
        }
    }
    if overload <= 0.0 {
        return None;
    }
    switches.sort_by(|a, b| a.0.total_cmp(&b.0));
    let typical_load = switches.iter().map(|switch| switch.1).sum::<f64>() / switches.len() as f64;
    let (price, _) = switches.into_iter().find(|&(_, load)| {
        overload -= load;
        overload <= 1e-9
    })?;
    Some((price, price * typical_load))
}
