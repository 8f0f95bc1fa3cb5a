//! Follows the fixed point from a high temperature, where Newton's method alone makes slow headway.

use super::dual::{Dual, Point};
use crate::error::Result;
use crate::stop::Stop;

/// The steps that Newton's method gets by itself, and at each temperature on the way.
const STEPS_A_STAGE: usize = 20;
/// Under this residual it is near enough to finish, or to go on to the next temperature.
const NEAR: f64 = 0.1;
/// The factor from each beta to the next, or more if the stages would be too many.
const GROWTH: f64 = 4.0;
const MOST_STAGES: i32 = 12;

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
        if self.relaxation.blocks.are_exact() {
            return self.settle(point, beta, tolerance, most_steps, stop);
        }
        let mut steps = self.settle(point, beta, tolerance, most_steps.min(STEPS_A_STAGE), stop)?;
        if self.residual(point) > NEAR.max(tolerance) && 4 * steps < most_steps && !stop.is_due() {
            let spans = self.costs.iter().zip(self.columns).map(|(cost, x)| (cost * x.width()).powi(2));
            let spans = spans.filter(|span| span.is_finite());
            let typical = (spans.sum::<f64>() / self.costs.len() as f64).sqrt();
            let stages = ((beta * typical).log(GROWTH) as i32).min(MOST_STAGES);
            let growth = GROWTH.max((beta * typical).powf(1.0 / f64::from(MOST_STAGES)));
            point.multipliers.fill(0.0);
            for stage in (1..=stages).rev() {
                let share = STEPS_A_STAGE.min((most_steps - steps) / (stage as usize + 1));
                steps += self.settle(point, beta / growth.powi(stage), NEAR, share, stop)?;
            }
        }
        Ok(steps + self.settle(point, beta, tolerance, most_steps - steps, stop)?)
    }
}
