//! What a dive does once every decision is made in a mixed model: an LP sets the other variables. Its multipliers
//! then name the decisions that keep the state from being better, or from being a solution, as a dead end would.

use super::Dive;
use crate::lp::{Ending, Limit};
use crate::stop::Stop;

/// The LP's work in one step, so that the clock is read now and then.
const WORK_A_STEP: usize = 1 << 20;

impl Dive<'_> {
    pub(super) fn complete(&mut self) {
        let Some(completion) = &mut self.completion else { return };
        let (before, stop) = (completion.work(), &Stop::default());
        let (x, mut cutoff): (Vec<f64>, _) = (
            self.domain.trail.least.iter().step_by(2).copied().collect(),
            self.point.threshold.min(self.cutoff),
        );
        let ending = completion.solve(&x, cutoff, Limit { work: before + WORK_A_STEP, stop });
        if matches!(ending, Ending::Optimal | Ending::Unbounded) {
            let work = completion.work() + WORK_A_STEP + 50 * self.point.model.size();
            self.last = completion.state(Limit { work, stop });
        } else if ending == Ending::Infeasible {
            cutoff = f64::INFINITY;
        }
        let cut = matches!(ending, Ending::Infeasible | Ending::CutOff).then(|| completion.cut(&x, cutoff));
        self.point.work += completion.work() - before + x.len();
        match cut {
            Some((slopes, excess)) => self.meet_dead_end(|dive| dive.name_decisions(&slopes, excess)),
            None if ending == Ending::Unfinished => {}
            None => {
                let state = self.last.clone();
                self.start_again();
                self.last = state;
                self.visit_last();
            }
        }
    }

    /// Names bounds that keep the sum of the `slopes` from falling by `excess`, leaving out those that it can spare.
    fn name_decisions(&mut self, slopes: &[(usize, f64)], mut excess: f64) {
        let end = self.domain.trail.changes.len();
        let cause = |&(i, slope): &(usize, f64)| {
            let view = 2 * i + usize::from(slope < 0.0);
            let part = slope.abs() * (self.domain.trail.least[view] - self.domain.trail.root[view]);
            self.domain.trail.last_before(view, end).filter(|_| slope.abs() > 1e-9).map(|place| (part, place))
        };
        let mut causes: Vec<_> = slopes.iter().filter_map(cause).collect();
        causes.sort_by(|a, b| a.0.total_cmp(&b.0));
        self.point.work += 10 * slopes.len();
        for (part, place) in causes {
            if part < excess { excess -= part } else { self.conflict.name(place) }
        }
    }
}
