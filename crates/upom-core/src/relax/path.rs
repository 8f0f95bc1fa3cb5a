//! Follows the fixed point from a high temperature, where Newton's method alone makes slow headway.

use super::dual::{Dual, Point};
use super::newton::Stage;
use super::system::{Request, System};
use crate::error::Result;
use crate::stop::Stop;

/// The steps that Newton's method gets by itself, and at each temperature on the way.
const STEPS_A_STAGE: usize = 20;
/// It gives up sooner if so many steps do not halve the sum of the slopes.
const STEPS_A_HALVING: usize = 4;
/// Under this residual it is near enough to finish. To go on to the next temperature, the sum of the slopes must be,
/// since a large network can lose all its flow by a little at each node.
const NEAR: f64 = 0.1;
/// The factor from each beta to the next, or more if the stages would be too many.
const GROWTH: f64 = 4.0;
const MOST_STAGES: i32 = 12;
/// On the path Newton's method starts near its goal, and needs little damping.
const PATH_DAMPING: f64 = 1e-3;
/// The tangent's linear system.
const DAMPING: f64 = 1e-10;
const PRECISION: f64 = 1e-3;
const MOST_ITERATIONS: usize = 300;

impl Dual<'_> {
    /// As [`Self::settle`]. If that starts too far away, it starts again at a beta under which no
    /// cost decides its variable, and raises that in stages.
    pub fn converge(
        &self,
        point: &mut Point,
        beta: f64,
        tolerance: f64,
        most_steps: usize,
        stop: &Stop,
    ) -> Result<usize> {
        if self.relaxation.blocks.are_exact() || most_steps <= 4 * STEPS_A_STAGE {
            return self.settle(point, beta, tolerance, most_steps, stop);
        }
        let mut last = f64::INFINITY;
        let mut is_lost = false;
        let mut steps =
            self.settle_unless(point, Stage::first(beta, most_steps), tolerance, stop, |step, point| {
                if step <= STEPS_A_STAGE && step % STEPS_A_HALVING == 0 {
                    let total = self.total_slope(point);
                    let is_slow = step == STEPS_A_STAGE || 2.0 * total > std::mem::replace(&mut last, total);
                    is_lost = is_slow && self.residual(point) > NEAR;
                }
                is_lost
            })?;
        if self.residual(point) <= tolerance || steps == most_steps || stop.is_due() {
            return Ok(steps);
        }
        if self.residual(point) <= NEAR {
            return Ok(steps + self.settle(point, beta, tolerance, most_steps - steps, stop)?);
        }
        let spans = self.costs.iter().zip(self.columns).map(|(cost, x)| (cost * x.width()).powi(2));
        let typical = (spans.filter(|span| span.is_finite()).sum::<f64>() / self.costs.len() as f64).sqrt();
        let stages = ((beta * typical).log(GROWTH) as i32).min(MOST_STAGES);
        let growth = GROWTH.max((beta * typical).powf(1.0 / f64::from(MOST_STAGES)));
        let is_near = |point: &Point| self.total_slope(point) <= NEAR;
        point.multipliers.fill(0.0);
        for left in (1..=stages).rev() {
            let share = (2 * STEPS_A_STAGE).min((most_steps - steps) / (left as usize + 1));
            let stage = Stage { beta: beta / growth.powi(left), damping: PATH_DAMPING, most_steps: share };
            steps += self.settle_unless(point, stage, tolerance, stop, |_, point| is_near(point))?;
            if is_near(point) {
                self.predict(point, stage.beta, growth);
            }
        }
        let last = Stage { beta, damping: PATH_DAMPING, most_steps: most_steps - steps };
        Ok(steps + self.settle_unless(point, last, tolerance, stop, |_, _| false)?)
    }

    fn total_slope(&self, point: &Point) -> f64 {
        (0..self.sides.len()).map(|row| self.slope(point, row).abs()).sum()
    }

    /// Moves the multipliers of a point at `beta` along the path's tangent, to where beta is `growth` times that.
    fn predict(&self, point: &mut Point, beta: f64, growth: f64) {
        let relaxation = self.relaxation;
        let mut drift = point.fields.clone();
        relaxation.blocks.covary(point, &mut drift);
        relaxation.blocks.convex.variables().for_each(|i| drift[i] = 0.0);
        let rows = 0..self.sides.len();
        let targets: Vec<f64> =
            rows.clone().map(|k| (1.0 - growth) * relaxation.rows.dot(k, &drift)).collect();
        let is_free: Vec<bool> = rows.clone().map(|k| self.is_held(k, point.multipliers[k])).collect();
        let request = Request {
            is_free: &is_free,
            damping: DAMPING,
            floors: &vec![0.0; drift.len()],
            precision: PRECISION,
            most_iterations: MOST_ITERATIONS,
            refinements: 0,
        };
        let mut direction = vec![0.0; rows.len()];
        System::new(relaxation).solve(point, None, &request, &targets, &mut direction);
        let mut predicted = point.clone();
        for (k, multiplier) in predicted.multipliers.iter_mut().enumerate() {
            let moved = (*multiplier + direction[k] / (growth * beta)).clamp(-self.limit(k), self.limit(k));
            *multiplier = if self.is_equation(k) || moved * *multiplier > 0.0 { moved } else { 0.0 };
        }
        // Where rows are nearly redundant, the tangent may lead far astray.
        [&mut *point, &mut predicted].into_iter().for_each(|own| self.evaluate(own, growth * beta));
        if predicted.value > point.value {
            *point = predicted;
        }
    }
}
