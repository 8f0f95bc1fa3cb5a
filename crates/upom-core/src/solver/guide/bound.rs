//! The Lagrangian bound of a linear model at given multipliers, with every rounding counted against it.

use crate::instance::ReducedModel;
use crate::presolve::{NONE, Rounded};

/// A value that no feasible state is under. A multiplier must press on a side that its row has, and
/// that of a soft row with no square may not pass its price. Those of the groups' rows are 0.
pub(super) fn lagrangian_bound(model: &ReducedModel, multipliers: &[f64]) -> f64 {
    let (mut costs, mut terms): (Vec<Rounded>, _) =
        (model.costs.iter().map(|&cost| cost.into()).collect(), Vec::new());
    for (row, &multiplier) in model.presolved.rows.iter().zip(multipliers).filter(|pair| *pair.1 != 0.0) {
        row.lhs.linear.iter().for_each(|&(i, value)| costs[i] += Rounded::from(multiplier) * value);
        let side = Rounded::from(row.side(multiplier).value) + row.allowance.copysign(multiplier);
        terms.push(side * -multiplier);
        if let Some(cost) = row.cost.filter(|cost| multiplier.abs() > cost.linear) {
            let beyond = Rounded::from(multiplier.abs()) - cost.linear;
            terms.push(-(beyond * beyond) / (4.0 * cost.square));
        }
    }
    let free = (0..costs.len()).filter(|&i| model.structure.group_of[i] == NONE).map(|i| {
        let [at_lower, at_upper] =
            [model.columns[i].lower, model.columns[i].upper].map(|end| (costs[i] * end).least());
        at_lower.min(at_upper)
    });
    let least: Vec<f64> = costs.iter().map(|cost| cost.least()).collect();
    let chosen =
        model.structure.groups.iter().flat_map(|group| group.cheapest(&least)).map(|i| least[i as usize]);
    Rounded::total(free.chain(chosen).map(Rounded::from).chain(terms)).least()
}
