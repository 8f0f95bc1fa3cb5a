//! The Lagrangian bound at given multipliers, with every rounding counted against it. Every bound comes from here.

use crate::presolve::{Presolved, Rounded, Row};

/// The objective plus each row's multiplier times its excess over the side that it presses on.
pub(crate) struct Lagrangian {
    /// What each variable costs in it.
    pub costs: Vec<Rounded>,
    /// Its constant as a plain sum, and what that has lost.
    constant: (f64, Rounded),
}

impl Lagrangian {
    pub fn new(costs: Vec<Rounded>) -> Self {
        Self { costs, constant: Default::default() }
    }

    /// That of a reduced model without its products or, unless it `has_costs`, of its hard rows alone. The
    /// multipliers must be [allowed](allowed).
    pub fn of(model: &Presolved, multipliers: impl Iterator<Item = Rounded>, has_costs: bool) -> Self {
        let mut sum = Self::new(vec![Rounded::default(); model.columns.len()]);
        model.costs().filter(|_| has_costs).for_each(|(i, cost)| sum.costs[i] = cost);
        for (row, multiplier) in
            model.rows.iter().zip(multipliers).filter(|pair| pair.1 != Rounded::default())
        {
            let side = row.side(multiplier.value) + (model.leeway * row.allowance).copysign(multiplier.value);
            sum.add_row(multiplier, row.terms(), side);
            if let Some(cost) = row.cost.filter(|cost| cost.square > 0.0) {
                let [price, square] = [cost.linear, cost.square].map(|value| model.least_price(value));
                let beyond =
                    Rounded::from(((multiplier * multiplier.value.signum()) - price).most().max(0.0));
                sum.add_constant(-(beyond * beyond) / (4.0 * square));
            }
        }
        sum
    }

    /// Adds `multiplier * (terms - side)`.
    pub fn add_row(
        &mut self,
        multiplier: Rounded,
        terms: impl Iterator<Item = (usize, Rounded)>,
        side: Rounded,
    ) {
        terms.for_each(|(i, value)| self.costs[i] += multiplier * value);
        self.add_constant(-side * multiplier);
    }

    /// Adds the tangent of `value` times the product of two variables, each at its point.
    pub fn add_tangent(&mut self, value: Rounded, [(i, at_i), (j, at_j)]: [(usize, Rounded); 2]) {
        self.costs[i] += value * at_j;
        self.add_row(value * at_i, std::iter::once((j, 1.0.into())), at_j);
    }

    pub fn constant(&self) -> Rounded {
        self.constant.1 + self.constant.0
    }

    fn add_constant(&mut self, term: Rounded) {
        self.constant = term.added_to(self.constant);
    }

    /// A value that it is not under within the variables' `ranges`. That may be minus infinity.
    pub fn least(&self, ranges: impl Iterator<Item = [f64; 2]>) -> f64 {
        let terms =
            self.costs.iter().zip(ranges).map(|(&cost, range)| Rounded::from(least_term(cost, range)));
        let least = (Rounded::total(terms) + self.constant()).least();
        if least.is_finite() { least } else { f64::NEG_INFINITY }
    }
}

/// A value that `cost` times a variable in `range` is not under.
pub(super) fn least_term(cost: Rounded, range: [f64; 2]) -> f64 {
    let at = |end: f64| match end.is_finite() {
        true => (cost * end).least(),
        false if (cost * end.signum()).least() >= 0.0 => f64::INFINITY,
        false => f64::NEG_INFINITY,
    };
    if cost == Rounded::default() { 0.0 } else { at(range[0]).min(at(range[1])) }
}

/// The least and the greatest multiplier that a row can have. It must press on a side that the row has, and may not
/// pass the price of a soft row with no square.
pub(crate) fn allowed(model: &Presolved, row: &Row, has_costs: bool) -> [f64; 2] {
    let most = match row.cost {
        _ if !row.lhs.quadratic.is_empty() => 0.0,
        Some(_) if !has_costs => 0.0,
        Some(cost) if cost.square == 0.0 => model.least_price(cost.linear),
        _ => f64::INFINITY,
    };
    [(row.lower, -most), (row.upper, most)].map(|(side, most)| if side.is_finite() { most } else { 0.0 })
}

/// The allowed multipliers nearest to these.
pub(crate) fn nearest_allowed(model: &Presolved, multipliers: &[f64], has_costs: bool) -> Vec<f64> {
    let nearest = |(row, &multiplier): (&Row, &f64)| {
        let [least, most] = allowed(model, row, has_costs);
        if multiplier.is_finite() { multiplier.clamp(least, most) } else { 0.0 }
    };
    model.rows.iter().zip(multipliers).map(nearest).collect()
}
