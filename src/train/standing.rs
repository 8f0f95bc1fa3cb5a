//! Sets a fine-tuned model against its start: on validation problems after each generation, and on held-out ones at the end.

use upom_core::solver::{Stop, Trial};
use upom_core::{Result, split_seed};

use super::data::{Data, Part};
use super::judge::{Duels, PROMPT, judge, schedule_duels};
use super::{Run, VALIDATION_STREAM};
use crate::checkpoint::{Checkpoint, Verdict};
use crate::evaluate::margin;
use crate::unfold::Values;

/// The runs of each side by which a generation is scored: for a policy, and for a schedule.
pub(super) const VALIDATION_RUNS: [usize; 2] = [8, 32];

impl Run {
    /// By how much the model with `values` trails its start on the validation problems: the mean margin, in percent.
    pub(super) fn standing(
        &self,
        checkpoint: &Checkpoint,
        values: &Values,
        data: &Data,
        stop: &Stop,
    ) -> Result<f64> {
        let config = self.recipe.general();
        let (count, work) =
            (VALIDATION_RUNS[usize::from(config.is_none())], config.map(|config| config.work[0]));
        let (duels, (budget, _)) =
            self.duels((checkpoint, values), (data, Part::Validation), (count, work), stop)?;
        let margins = duels.iter().flatten().map(|[tuned, start]| margin(start, tuned, PROMPT * budget));
        Ok(100.0 * margins.sum::<f64>() / count as f64 + 0.0)
    }

    /// Sets the latest values against those that fine-tuning began with, on the problems that were held out.
    pub(super) fn verdict(&self, checkpoint: &Checkpoint, data: &Data, stop: &Stop) -> Result<Verdict> {
        let runs =
            (self.recipe.training.validation_size, self.recipe.general().map(|config| config.scoring_work()));
        let (duels, budget) =
            self.duels((checkpoint, &checkpoint.0.training.latest), (data, Part::HeldOut), runs, stop)?;
        Ok(judge(&duels, data.count(Part::HeldOut), budget, checkpoint.history().len()))
    }

    /// So many duels, each of that `work` for a policy; with their budget, and its unit of time.
    fn duels(
        &self,
        (checkpoint, values): (&Checkpoint, &Values),
        (data, part): (&Data, Part),
        (count, work): (usize, Option<f64>),
        stop: &Stop,
    ) -> Result<(Duels, (f64, f64))> {
        let (tuned, start) = (checkpoint.method_with(values)?, checkpoint.untrained_method()?);
        let course = self.policy_course(checkpoint, (data, part), &self.recipe.training, stop);
        if let Some(((course, work), (tuned, start))) =
            course.zip(work).zip(tuned.policy().zip(start.policy()))
        {
            return Ok((
                course.duels([tuned.clone(), start.clone()], count, work)?,
                (work, Trial::WORK_A_SECOND),
            ));
        }
        let (problems, seed) = ((&data.problems(part)[..], count), split_seed(self.seed, VALIDATION_STREAM));
        let sampler = self.sampler.as_deref().unwrap_or(&self.recipe.sampler);
        Ok((
            schedule_duels([&*tuned, &*start], problems, sampler, seed, stop)?,
            (start.iterations() as f64, 1.0),
        ))
    }
}
