//! Splits the caller's models into those that train a model, those that score its generations, and those that judge it.

use upom_core::problem::{Formulation, Problem};

/// Every this-many-th model is held out.
pub(super) const HELD_OUT: usize = 5;
/// With fewer models left than this, none can be spared to score the generations.
const FEWEST_TO_SPARE: usize = 8;

#[derive(Clone, Copy)]
pub(super) enum Part {
    Training,
    /// Those that give the verdict.
    HeldOut,
    /// Those that score the generations.
    Validation,
}

/// One of the two kinds is empty.
#[derive(Default)]
pub(super) struct Data {
    problems: [Vec<Problem>; 3],
    formulations: [Vec<Formulation>; 3],
    /// Whether the models that give the verdict serve for nothing else.
    pub is_held_out: bool,
}

/// How to split.
#[derive(Clone, Copy)]
pub(super) struct Split {
    pub validates: bool,
    pub is_tuning: bool,
    /// The checkpoint's, so that a resumed run keeps its split.
    pub least_held_out: Option<usize>,
}

impl Split {
    pub fn of_problems(self, problems: Vec<Problem>) -> Data {
        Data {
            is_held_out: self.holds_out(problems.len()),
            problems: self.parts(problems),
            ..Data::default()
        }
    }

    pub fn of_formulations(self, formulations: Vec<Formulation>) -> Data {
        Data {
            is_held_out: self.holds_out(formulations.len()),
            formulations: self.parts(formulations),
            ..Data::default()
        }
    }

    fn holds_out(self, count: usize) -> bool {
        count >= HELD_OUT && (self.is_tuning || self.least_held_out.is_some())
    }

    /// Too few to split serve for all.
    pub fn parts<T: Clone>(self, models: Vec<T>) -> [Vec<T>; 3] {
        let [rest, held_out] = match self.holds_out(models.len()) {
            true => hold_out(models, self.least_held_out.unwrap_or(0)),
            false => [models.clone(), models],
        };
        let [training, validation] = match self.least_held_out {
            _ if !self.validates => [rest, Vec::new()],
            Some(least) if rest.len() >= FEWEST_TO_SPARE => hold_out(rest, least),
            None if !self.is_tuning && rest.len() >= HELD_OUT => hold_out(rest, 0),
            _ => [rest.clone(), rest],
        };
        [training, held_out, validation]
    }
}

fn hold_out<T>(models: Vec<T>, least: usize) -> [Vec<T>; 2] {
    let (mut parts, period) = ([Vec::new(), Vec::new()], HELD_OUT.min(models.len() / least.max(1)));
    let end = period * least.max(models.len() / HELD_OUT);
    for (index, model) in models.into_iter().enumerate() {
        parts[usize::from(index < end && index % period == period - 1)].push(model);
    }
    parts
}

impl Data {
    pub fn problems(&self, part: Part) -> &Vec<Problem> {
        &self.problems[part as usize]
    }

    pub fn formulations(&self, part: Part) -> &[Formulation] {
        &self.formulations[part as usize]
    }

    pub fn count(&self, part: Part) -> usize {
        self.problems(part).len() + self.formulations(part).len()
    }
}

#[cfg(test)]
mod tests {
    use super::Split;

    #[test]
    fn the_models_that_judge_serve_for_nothing_else() {
        for count in 5..40 {
            let [training, held_out, validation] =
                Split { validates: true, is_tuning: false, least_held_out: Some(2) }
                    .parts((0..count).collect());
            assert!(held_out.len() >= 2 && validation.len() >= 2 && training.len() >= 3, "{count}");
            assert!(
                held_out.iter().all(|model| !training.contains(model) && !validation.contains(model)),
                "{count}"
            );
            assert_eq!(validation.iter().any(|model| training.contains(model)), count < 10, "{count}");
        }
    }
}
