//! Mehrotra's predictor and corrector, from a start that need not keep the rows or the bounds.

use super::newton::{HELD, Newton, Pair, largest};
use crate::lp::Program;
use crate::lp::scaled::{Scaled, median_magnitude};
use crate::stop::Stop;

const MOST_ITERATIONS: usize = 120;
/// It seldom needs more than the work of so many factors.
const USUAL_FACTORS: usize = 25;
/// The share of the way to a bound that a step goes.
const DAMPING: f64 = 0.995;
/// A point is near the optimum when its gap and its residuals are the first share of their terms, and at it at the second.
const NEAR: f64 = 1e-7;
const THERE: f64 = 1e-16;
/// The guess at the bounds that hold is corrected so often, and each guess gets so many of Newton's steps.
const MOST_GUESSES: usize = 4;
const STEPS_A_GUESS: usize = 3;
/// A guess is wrong if a value or a slope is on the wrong side by this share of the typical one.
const WRONG: f64 = 1e-11;

/// A point near the optimum, with a multiplier for each row, in the program's units.
pub(crate) struct Candidate {
    pub x: Vec<f64>,
    pub multipliers: Vec<f64>,
}

/// A bound: `way * (x - value)` is to be `gap`, which is not negative.
struct Barrier {
    variable: usize,
    way: f64,
    value: f64,
    gap: f64,
    dual: f64,
}

pub(crate) struct Interior {
    newton: Newton,
    bounds: Vec<[f64; 2]>,
    barriers: Vec<Barrier>,
    point: Pair,
    /// The size of a typical value, and of a typical slope.
    typical: f64,
    iterations: usize,
    has_ended: bool,
    /// Whether the present point has yet to be given.
    is_waiting: bool,
}

impl Interior {
    /// `None` if it would take more than so much work.
    pub fn new(program: &Program, most_work: usize) -> Option<Self> {
        let model = Scaled::new(program);
        let bounds: Vec<_> = model.own_bounds(program).collect();
        let terms = (0..model.variable_count()).map(|j| (model.costs[j] * model.units[j], model.square(j)));
        let sides = bounds[model.variable_count()..].iter().flatten().copied();
        let typical = median_magnitude(sides.chain(terms.clone().map(|(cost, square)| cost / square)))
            .or_else(|| median_magnitude(bounds.iter().flatten().copied()))
            .unwrap_or(1.0);
        let slope =
            median_magnitude(terms.map(|(cost, square)| cost.abs().max(square * typical))).unwrap_or(1.0);
        let newton = Newton::new(model, (typical / slope).log2().round().exp2())?;
        let point = Pair { x: Vec::new(), y: vec![0.0; program.sides.len()] };
        let is_affordable = newton.work_of_a_factor() < most_work / USUAL_FACTORS;
        let mut interior = Self {
            newton,
            bounds,
            barriers: Vec::new(),
            point,
            typical,
            iterations: 0,
            has_ended: false,
            is_waiting: false,
        };
        (is_affordable && interior.start()).then_some(interior)
    }

    pub fn work(&self) -> usize {
        self.newton.work
    }

    /// The next point that may be the optimum. Those on a face and those within the bounds take turns.
    pub fn next_candidate(&mut self, stop: &Stop) -> Option<Candidate> {
        while !std::mem::take(&mut self.is_waiting) {
            if self.has_ended || stop.is_due() {
                return None;
            }
            let distance = self.iterate()?;
            self.iterations += 1;
            self.has_ended = distance <= THERE || self.iterations == MOST_ITERATIONS;
            self.is_waiting = distance <= NEAR || self.has_ended;
            if let Some(point) = self.is_waiting.then(|| self.on_its_face(stop)).flatten() {
                return Some(self.unscaled(&point));
            }
        }
        Some(self.present())
    }

    /// The point as far as it has come.
    pub fn present(&self) -> Candidate {
        self.unscaled(&self.point)
    }

    fn unscaled(&self, point: &Pair) -> Candidate {
        let Newton { model, weight, .. } = &self.newton;
        let (units, slack_units) = model.units.split_at(model.variable_count());
        Candidate {
            x: point.x.iter().zip(units).map(|(value, unit)| value * unit).collect(),
            multipliers: point
                .y
                .iter()
                .zip(slack_units)
                .map(|(value, unit)| value / (unit * weight))
                .collect(),
        }
    }

    /// So much for each variable and slack that is not fixed.
    fn stiffness(&self, own: f64) -> Vec<f64> {
        self.bounds.iter().map(|range| if range[0] < range[1] { own } else { HELD }).collect()
    }

    /// Takes the optimum that stays near 0 in place of the bounds, and then gives all gaps the same product with their duals.
    fn start(&mut self) -> bool {
        self.point.x = self.bounds.iter().map(|range| 0f64.max(range[0]).min(range[1])).collect();
        if !self.newton.factor(self.stiffness(1.0)) {
            return false;
        }
        let residuals = self.newton.residuals(&self.point);
        let step = self.newton.step(&residuals);
        self.point.advance(&step, 1.0);
        let margin = 2.0 * largest(&step.x).max(self.typical);
        for (variable, range) in self.bounds.iter().enumerate().filter(|pair| pair.1[0] < pair.1[1]) {
            for (way, value) in
                [(1.0, range[0]), (-1.0, range[1])].into_iter().filter(|end| end.1.is_finite())
            {
                let gap = way * (self.point.x[variable] - value) + margin;
                self.barriers.push(Barrier { variable, way, value, gap, dual: margin * margin / gap });
            }
        }
        true
    }

    /// Makes one step, and gives the distance from the optimum after it. `None` if the numbers have gone bad.
    fn iterate(&mut self) -> Option<f64> {
        let mut stiffness = self.stiffness(0.0);
        self.barriers.iter().for_each(|own| stiffness[own.variable] += own.dual / own.gap);
        self.newton.factor(stiffness).then_some(())?;
        let residuals = self.newton.residuals(&self.point);
        let (_, predicted) = self.direction(&residuals, &vec![0.0; self.barriers.len()]);
        let products = self.products(&predicted, 0.0);
        let shrinking = self.products(&predicted, self.longest(&predicted).min(1.0)) / products;
        let aim = shrinking.powi(3).min(1.0) * products / self.barriers.len() as f64;
        let aims: Vec<f64> = predicted.iter().map(|rates| aim - rates[0] * rates[1]).collect();
        let (step, rates) = self.direction(&residuals, &aims);
        let length = (DAMPING * self.longest(&rates)).min(1.0);
        self.point.advance(&step, length);
        for (own, [gap, dual]) in self.barriers.iter_mut().zip(rates) {
            (own.gap, own.dual) = (own.gap + length * gap, own.dual + length * dual);
        }
        self.newton.work += 40 * self.barriers.len();
        let is_sound = self.point.x.iter().chain(&self.point.y).all(|value| value.abs() < HELD);
        is_sound.then(|| self.distance(&residuals, 1.0 - length))
    }

    /// The step to where each gap times its dual is at its aim, and the rates of those two.
    fn direction(&mut self, residuals: &Pair, aims: &[f64]) -> (Pair, Vec<[f64; 2]>) {
        let off = |own: &Barrier| own.way * (self.point.x[own.variable] - own.value) - own.gap;
        let mut residuals = residuals.clone();
        for (own, aim) in self.barriers.iter().zip(aims) {
            residuals.x[own.variable] -= own.way * (aim - own.dual * off(own)) / own.gap;
        }
        let step = self.newton.step(&residuals);
        let rates = self.barriers.iter().zip(aims).map(|(own, aim)| {
            let gap = own.way * step.x[own.variable] + off(own);
            [gap, (aim - own.dual * gap) / own.gap - own.dual]
        });
        let rates = rates.collect();
        (step, rates)
    }

    fn longest(&self, rates: &[[f64; 2]]) -> f64 {
        let falls = self
            .barriers
            .iter()
            .zip(rates)
            .map(|(own, rates)| (-rates[0] / own.gap).max(-rates[1] / own.dual));
        1.0 / falls.fold(f64::MIN_POSITIVE, f64::max)
    }

    /// The sum of the gaps times their duals, after a step of this `length`.
    fn products(&self, rates: &[[f64; 2]], length: f64) -> f64 {
        let product = |(own, rates): (&Barrier, &[f64; 2])| {
            (own.gap + length * rates[0]) * (own.dual + length * rates[1])
        };
        self.barriers.iter().zip(rates).map(product).sum()
    }

    /// The duality gap over the objective's terms, or what is left of the rows' `residuals` if that is more.
    fn distance(&self, residuals: &Pair, left: f64) -> f64 {
        let Newton { model, weight, .. } = &self.newton;
        let x = &self.point.x;
        let term = |j: usize| {
            (x[j] * model.costs[j] * model.units[j]).abs() + (x[j] * model.curvature.dot(j, x)).abs()
        };
        let terms = weight * (0..model.variable_count()).map(term).sum::<f64>() + NEAR * self.typical.powi(2);
        let gap: f64 = self.barriers.iter().map(|own| own.gap * own.dual).sum();
        (gap / terms).max(left * largest(&residuals.y) / largest(x).max(self.typical))
    }

    /// The optimum with the bounds held that seem to hold, if it breaks no other and each of those presses.
    fn on_its_face(&mut self, stop: &Stop) -> Option<Pair> {
        let mut holds: Vec<bool> = self.barriers.iter().map(|own| own.gap < own.dual).collect();
        for _ in (0..MOST_GUESSES).take_while(|_| !stop.is_due()) {
            let (mut point, mut stiffness) = (self.point.clone(), self.stiffness(0.0));
            for (own, _) in self.barriers.iter().zip(&holds).filter(|pair| *pair.1) {
                (point.x[own.variable], stiffness[own.variable]) = (own.value, HELD);
            }
            let held: Vec<_> =
                (0..stiffness.len()).filter(|&j| stiffness[j] == HELD).map(|j| (j, point.x[j])).collect();
            self.newton.factor(stiffness).then_some(())?;
            let mut residuals = self.newton.residuals(&point);
            for _ in 0..STEPS_A_GUESS {
                point.advance(&self.newton.step(&residuals), 1.0);
                held.iter().for_each(|&(j, value)| point.x[j] = value);
                residuals = self.newton.residuals(&point);
            }
            let mut is_right = true;
            for (own, holds) in self.barriers.iter().zip(&mut holds) {
                let room = if *holds { residuals.x[own.variable] } else { point.x[own.variable] - own.value };
                if own.way * room < -WRONG * self.typical {
                    (*holds, is_right) = (!*holds, false);
                }
            }
            held.iter().for_each(|&(j, _)| residuals.x[j] = 0.0);
            if is_right {
                let size = largest(&point.x).max(largest(&point.y)).max(self.typical);
                return (largest(&residuals.x).max(largest(&residuals.y)) <= WRONG * size).then_some(point);
            }
        }
        None
    }
}
