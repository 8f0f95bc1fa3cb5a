//! Solves a tiny linear program in exact fractions, by Fourier and Motzkin's elimination.

use dashu_ratio::RBig;

/// Better answers are smaller.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exact {
    Unbounded,
    Optimum(RBig),
    Infeasible,
}

/// `terms . x <= side`.
pub type Half = (Vec<RBig>, RBig);

pub fn minimise(costs: &[RBig], rows: &[Half]) -> Exact {
    // One more variable stands over the objective, and is the last that is left.
    let extended = |terms: &[RBig], last: RBig| [terms, &[last]].concat();
    let mut rows: Vec<Half> =
        rows.iter().map(|(terms, side)| (extended(terms, RBig::ZERO), side.clone())).collect();
    rows.push((extended(costs, -RBig::ONE), RBig::ZERO));
    for i in 0..costs.len() {
        let (mut next, signed): (Vec<_>, Vec<_>) = rows.into_iter().partition(|row| row.0[i].is_zero());
        let (rising, falling): (Vec<_>, Vec<_>) = signed.into_iter().partition(|row| row.0[i] > RBig::ZERO);
        // With an equation, the sums that leave it out say nothing new.
        let is_opposite =
            |up: &Half, down: &Half| up.1 == -&down.1 && up.0.iter().zip(&down.0).all(|(a, b)| *a == -b);
        let pairs = || rising.iter().flat_map(|up| falling.iter().map(move |down| (up, down)));
        let equation = pairs().find(|pair| is_opposite(pair.0, pair.1));
        for (up, down) in pairs().filter(|pair| equation.is_none_or(|own| own.0 == pair.0 || own.1 == pair.1))
        {
            let sum = |a: &RBig, b: &RBig| a / &up.0[i] - b / &down.0[i];
            next.push((up.0.iter().zip(&down.0).map(|(a, b)| sum(a, b)).collect(), sum(&up.1, &down.1)));
        }
        next.sort();
        next.dedup_by(|looser, kept| looser.0 == kept.0);
        rows = next;
    }
    let (plain, floors): (Vec<_>, Vec<_>) = rows.into_iter().partition(|row| row.0[costs.len()].is_zero());
    if plain.iter().any(|row| row.1 < RBig::ZERO) {
        return Exact::Infeasible;
    }
    floors
        .into_iter()
        .map(|(terms, side)| side / &terms[costs.len()])
        .max()
        .map_or(Exact::Unbounded, Exact::Optimum)
}
