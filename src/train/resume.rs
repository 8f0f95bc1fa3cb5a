//! When a run may go on from the checkpoint in its folder.

use std::path::Path;

use upom_core::{Error, Result};

use super::Run;
use crate::checkpoint::{CHECKPOINT_FILE, Catalog, Checkpoint};

/// The checkpoint of the run in `folder`, if one has begun there. It must then be one to `resume`.
pub(super) fn stored_in(
    folder: Option<&Path>,
    resume: bool,
    catalog: &Catalog,
) -> Result<Option<Checkpoint>> {
    let Some(path) = folder.map(|folder| folder.join(CHECKPOINT_FILE)).filter(|path| path.exists()) else {
        return Ok(None);
    };
    if !resume {
        let cause = "this folder already holds a run; resume it (--resume), or choose another folder";
        return Err(Error::input(path.display(), None, cause));
    }
    catalog.checkpoint(path).map(Some)
}

impl Run {
    fn stored(&self) -> Result<Option<Checkpoint>> {
        stored_in(self.folder.as_deref(), self.resume, &self.recipe.catalog())
    }

    /// The checkpoint to go on from, once it is known to be of the very run that would begin as `fresh`.
    /// Only the number of generations may have changed.
    pub(super) fn earlier(&self, fresh: &Checkpoint) -> Result<Option<Checkpoint>> {
        let Some((mut earlier, folder)) = self.stored()?.zip(self.folder.as_ref()) else { return Ok(None) };
        let generations = fresh.recipe().training.generations;
        if generations >= earlier.history().len() {
            earlier.extend(generations);
        }
        let difference = if let Some(change) = earlier.recipe().first_change(fresh.recipe()) {
            format!("with a changed recipe: {change}")
        } else if earlier.seed() != fresh.seed() {
            format!("with seed {}: the run has seed {}", fresh.seed(), earlier.seed())
        } else if earlier.0.data_fingerprint != fresh.0.data_fingerprint {
            "with other training problems; give the same data, in the same order".to_owned()
        } else if self.start.as_ref().is_some_and(|start| !earlier.began_with(start)) {
            "from another start".to_owned()
        } else if (1..generations).contains(&earlier.history().len())
            && earlier.0.training.optimizer.is_empty()
        {
            "without Adam's state, which a shipped checkpoint lacks; fine-tune it with --from".to_owned()
        } else {
            return Ok(Some(earlier));
        };
        Err(Error::input(folder.join(CHECKPOINT_FILE).display(), None, format!("cannot resume {difference}")))
    }

    /// If this resumes a fine-tuning of a shipped checkpoint that has been retrained since, the run that
    /// goes on from the start in the folder, and by the plan that was made for that one.
    pub(super) fn under_retrained_start(&self) -> Result<Option<Self>> {
        let Some(start) = self.start.as_ref().filter(|_| self.resume) else { return Ok(None) };
        Ok(self.stored()?.filter(|earlier| earlier.began_with_forerunner_of(start)).map(|earlier| {
            let recipe =
                if self.plan.as_ref() == Some(&self.recipe) { earlier.recipe() } else { &self.recipe };
            Self { recipe: recipe.clone(), start: None, ..self.clone() }
        }))
    }
}
