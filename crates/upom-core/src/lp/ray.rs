//! Finds a direction in which a formulation's objective falls for ever. It reads the user's own constraints, and no presolve.

use super::Ending;
use super::direction::cheapest_direction;
use super::exact::{Signed, enclose};
use crate::presolve::Rounded;
use crate::problem::{Condition, Formulation, Function, Penalty, Relation, Requirement, Variable};
use crate::stop::Stop;

/// dimod has no infinite bound for an integer, and gives one that has none this.
const DIMOD_NO_BOUND: f64 = 9_007_199_254_740_991.0;

/// Whether the objective may fall for ever in a direction that the hard rows allow.
pub(crate) fn has_ray(formulation: &Formulation, stop: &Stop) -> bool {
    let cone = Cone::new(formulation, None);
    // A product of an open variable with one that is not has a slope that depends on the solution.
    let is_open = |i: usize| cone.may_go[i] != [false; 2];
    cone.products.iter().any(|&(i, j, _)| is_open(i) != is_open(j)) || cone.has_falling_ray(stop)
}

/// Whether it is proved that the objective falls for ever from the solution `x`.
pub(crate) fn is_unbounded_from(formulation: &Formulation, x: &[f64], stop: &Stop) -> bool {
    Cone::new(formulation, Some(x)).has_falling_ray(stop)
}

/// Whether a variable lacks a lower bound, and an upper one.
fn open_ends(variable: &Variable) -> [bool; 2] {
    [-variable.lower, variable.upper]
        .map(|end| end.is_infinite() || (variable.is_whole() && end == DIMOD_NO_BOUND))
}

/// The directions that keep a solution one, however far it goes.
struct Cone {
    /// Whether each variable may fall, and rise. After the user's come the excesses of soft rows.
    may_go: Vec<[bool; 2]>,
    rows: Vec<Signed>,
    /// The objective, minimised.
    costs: Vec<f64>,
    products: Vec<(usize, usize, f64)>,
    /// What products with variables that stay at the solution add to the costs.
    tilts: Vec<(usize, Rounded)>,
}

impl Cone {
    /// Without `x`, the logical constraints are left out.
    fn new(formulation: &Formulation, x: Option<&[f64]>) -> Self {
        let (variables, sign) = (formulation.variables(), formulation.sense().sign());
        let mut cone = Self {
            may_go: variables.iter().map(open_ends).collect(),
            rows: Vec::new(),
            costs: vec![0.0; variables.len()],
            products: formulation
                .objective()
                .quadratic
                .iter()
                .map(|&(i, j, value)| (i, j, sign * value))
                .collect(),
            tilts: Vec::new(),
        };
        formulation.objective().linear.iter().for_each(|&(i, cost)| cone.costs[i] = sign * cost);
        if let Some(x) = x {
            for (i, j, value) in std::mem::take(&mut cone.products) {
                match [(i, j), (j, i)].into_iter().find(|pair| cone.may_go[pair.1] == [false; 2]) {
                    Some((open, held)) => cone.tilts.push((open, Rounded::stated(value) * x[held])),
                    None => cone.products.push((i, j, value)),
                }
            }
        }
        if cone.aims().iter().all(Option::is_none) {
            return cone;
        }
        for constraint in formulation.constraints() {
            match (&constraint.condition, x) {
                (Condition::Soft { requirement, weight, penalty: Penalty::Linear }, _) => {
                    cone.price(requirement, *weight)
                }
                (Condition::Hard(requirement) | Condition::Soft { requirement, .. }, _) => {
                    cone.keep(requirement)
                }
                (logical, Some(x)) => cone.keep_choice(logical, x),
                (_, None) => {}
            }
        }
        cone
    }

    fn keep(&mut self, Requirement { lhs, relation, .. }: &Requirement) {
        lhs.quadratic.iter().flat_map(|term| [term.0, term.1]).for_each(|i| self.may_go[i] = [false; 2]);
        self.rows.push(Signed::comparing(lhs.linear.clone(), *relation));
    }

    fn price(&mut self, requirement: &Requirement, weight: f64) {
        let mut row = requirement.clone();
        for side in [-1.0, 1.0] {
            row.lhs.linear.push((self.costs.len(), side));
            self.costs.push(weight);
            self.may_go.push([false, true]);
        }
        self.keep(&row);
    }

    /// Keeps a logical constraint in the way that it holds at `x`.
    fn keep_choice(&mut self, condition: &Condition, x: &[f64]) {
        let mut compare = |terms: Vec<(usize, f64)>, relation| {
            let mut row = Requirement::new(terms, relation, 0.0);
            row.lhs.collect_terms(|_| false);
            self.keep(&row);
        };
        match *condition {
            Condition::Indicator { variable, value, ref requirement } if x[variable] == f64::from(value) => {
                self.keep(requirement);
            }
            Condition::Sos1(ref members) | Condition::Sos2(ref members) => {
                let width = if matches!(condition, Condition::Sos1(_)) { 1 } else { 2 };
                let weight = |at: usize| members[at..].iter().take(width).map(|&i| x[i].abs()).sum::<f64>();
                let first = (0..members.len()).max_by(|&a, &b| weight(a).total_cmp(&weight(b))).unwrap_or(0);
                let held =
                    members.iter().enumerate().filter(|pair| !(first..first + width).contains(&pair.0));
                held.for_each(|(_, &i)| self.may_go[i] = [false; 2]);
            }
            Condition::Defined { result, function, ref operands, constant } => {
                let (way, signs): (f64, &[f64]) = match function {
                    Function::And | Function::Or => return,
                    Function::Max => (1.0, &[1.0]),
                    Function::Min => (-1.0, &[1.0]),
                    Function::Abs => (1.0, &[1.0, -1.0]),
                };
                let signed = operands
                    .iter()
                    .flat_map(|&i| signs.iter().map(move |&sign| (vec![(i, -sign)], sign * x[i])));
                let mut operands: Vec<_> = signed.chain(constant.map(|value| (Vec::new(), value))).collect();
                operands.sort_by(|a, b| (way * b.1).total_cmp(&(way * a.1)));
                let behind = if way > 0.0 { Relation::AtLeast } else { Relation::AtMost };
                for (at, (terms, _)) in operands.into_iter().enumerate() {
                    compare(
                        [vec![(result, 1.0)], terms].concat(),
                        if at == 0 { Relation::Equal } else { behind },
                    );
                }
            }
            _ => {}
        }
    }

    /// The costs to look under, where they can fall at all: the linear ones, and ones that draw out the concave squares.
    fn aims(&self) -> [Option<Vec<f64>>; 2] {
        let mut outwards = vec![0.0; self.costs.len()];
        for &(i, j, value) in self.products.iter().filter(|term| term.2 < 0.0 || term.0 != term.1) {
            let way = if self.may_go[i][1] { -1.0 } else { 1.0 };
            (outwards[i], outwards[j]) = (way, if value < 0.0 { way } else { -way });
        }
        let can_fall = |costs: &Vec<f64>| {
            costs
                .iter()
                .zip(&self.may_go)
                .any(|(&cost, may_go)| cost != 0.0 && may_go[usize::from(cost < 0.0)])
        };
        let mut linear = self.costs.clone();
        self.tilts.iter().for_each(|&(i, tilt)| linear[i] += tilt.value);
        [linear, outwards].map(|costs| Some(costs).filter(can_fall))
    }

    fn has_falling_ray(&self, stop: &Stop) -> bool {
        let [linear, outwards] = self.aims();
        let mut outside_products = self.may_go.clone();
        self.products.iter().flat_map(|term| [term.0, term.1]).for_each(|i| outside_products[i] = [false; 2]);
        let slope = |ray: Vec<Rounded>| {
            let costs = self.costs.iter().map(|&cost| Rounded::stated(cost)).enumerate();
            Rounded::total(costs.chain(self.tilts.iter().copied()).map(|(i, cost)| cost * ray[i]))
        };
        let curve = |ray: Vec<Rounded>| {
            Rounded::total(
                self.products.iter().map(|&(i, j, value)| Rounded::stated(value) * ray[i] * ray[j]),
            )
        };
        let falls = |change: Rounded| change.most() < 0.0;
        linear.and_then(|costs| self.ray(costs, &outside_products, stop)).map(slope).is_some_and(falls)
            || outwards.and_then(|costs| self.ray(costs, &self.may_go, stop)).map(curve).is_some_and(falls)
    }

    /// Encloses the direction of at most unit steps that is cheapest under `costs`.
    fn ray(&self, costs: Vec<f64>, may_go: &[[bool; 2]], stop: &Stop) -> Option<Vec<Rounded>> {
        let (engine, ending) = cheapest_direction(&self.rows, may_go, costs, stop);
        let steps: Vec<f64> = (0..may_go.len())
            .map(|i| engine.value(i))
            .map(|step| if step.abs() > 1e-13 { step } else { 0.0 })
            .collect();
        let movable: Vec<bool> = steps.iter().map(|&step| step != 0.0).collect();
        let (ray, _) = (ending == Ending::Optimal && engine.objective() < 0.0)
            .then(|| enclose(&self.rows, &steps, &movable, &mut 0))??;
        let is_allowed = |(step, may): (&Rounded, &[bool; 2])| {
            (may[0] || step.least() >= 0.0) && (may[1] || step.most() <= 0.0)
        };
        ray.iter().zip(may_go).all(is_allowed).then_some(ray)
    }
}
