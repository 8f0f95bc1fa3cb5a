//! Subsolvers and guides of the caller's own.

use std::sync::{Arc, Mutex};

use upom_core::Result;
use upom_core::generate::Family;
use upom_core::policy::{Method, Policy};
use upom_core::problem::Formulation;
use upom_core::solver::{
    Guide, Outcome, ReducedModel, Solution, SolveOptions, Stop, StoppedBy, Subsolver, Task, Worker,
    solve_formulation,
};

use crate::steering::needle;
use crate::ways::{Brief, options};

/// Answers each task by a function.
struct Scripted<F>(F);

impl<F: Fn(&Task) -> Result<Outcome> + Send + Sync> Subsolver for Scripted<F> {
    fn name(&self) -> &str {
        "scripted"
    }

    fn worker<'a>(&'a self, _: &'a ReducedModel<'a>) -> Box<dyn Worker + 'a> {
        Box::new(self)
    }
}

impl<F: Fn(&Task) -> Result<Outcome> + Sync> Worker for &Scripted<F> {
    fn run(&mut self, task: &Task) -> Result<Outcome> {
        self.0(task)
    }
}

fn with_own(
    model: &Formulation,
    method: &dyn Method,
    script: impl Fn(&Task) -> Result<Outcome> + Send + Sync + 'static,
) -> Solution<f64> {
    let mut options = options(24, true);
    options.subsolvers.push(Arc::new(Scripted(script)));
    solve_formulation(model, method, &options, &Stop::default()).unwrap()
}

#[test]
fn a_subsolver_of_ones_own_joins_any_method() {
    let (model, hidden) = needle();
    for method in [&Policy::default() as &dyn Method, &Brief::new(3)] {
        let bits: Vec<f64> = hidden.iter().map(|&spin| f64::from(spin > 0.0)).collect();
        let solution = with_own(&model, method, move |task| Ok(Outcome::new(task, &bits)?.last()));
        assert_eq!(solution.x.as_ref(), Some(&hidden));
    }
}

#[test]
fn it_reads_the_model_the_guide_and_the_best_state() {
    let (model, seen) = (Family::Covering.formulation(3000, 1).unwrap(), Arc::new(Mutex::new(Vec::new())));
    let notes = seen.clone();
    with_own(&model, &Policy::default(), move |task| {
        let (model, guide) = (task.model(), task.guide());
        let means: Vec<f64> = (0..model.variable_count()).map(|i| guide.mean(i).unwrap()).collect();
        let cover =
            model.rows().map(|row| row.lhs.value(&means).min(1.0)).sum::<f64>() / model.rows().len() as f64;
        notes
            .lock()
            .unwrap()
            .extend(task.best().map(|best| (cover, guide.bound().unwrap(), model.objective_at(best))));
        Ok(Outcome::nothing(task).with_work(1000))
    });
    let seen = seen.lock().unwrap();
    assert!(!seen.is_empty());
    assert!(
        seen.iter().all(|&(cover, bound, best)| cover > 0.8 && 0.5 * best < bound && bound <= best),
        "{seen:?}"
    );
}

#[test]
fn a_state_that_does_not_fit_is_a_failure_and_costs_no_answer() {
    let model = Family::Covering.formulation(3000, 1).unwrap();
    for (value, extra, words) in [(0.5, 0, "cannot take"), (2.0, 0, "cannot take"), (1.0, 1, "values for")] {
        let script =
            move |task: &Task| Outcome::new(task, &vec![value; task.model().variable_count() + extra]);
        let solution = with_own(&model, &Policy::default(), script);
        assert!(solution.stopped_by == StoppedBy::Failure && solution.x.is_some());
        assert!(solution.failure.unwrap().to_string().contains(words));
    }
}

#[test]
fn means_guide_a_solve_where_they_are_certain() {
    let ((model, hidden), mut options) = (needle(), options(16, true));
    // The six means that are wrong are the least certain.
    let mean = |i: usize| hidden[i] * if i % 10 == 3 { -0.1 } else { 0.9 };
    options.guide = Some(Guide::from_means((0..60).map(mean)));
    assert_eq!(
        solve_formulation(&model, &Policy::default(), &options, &Stop::default()).unwrap().x.as_ref(),
        Some(&hidden)
    );
    for (means, words) in [(vec![0.0; 3], "the guide has 3 places for 60"), (vec![f64::NAN; 60], "'x0'")] {
        options.guide = Some(Guide::from_means(means));
        let error = solve_formulation(&model, &Policy::default(), &options, &Stop::default()).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[test]
fn means_that_round_to_no_solution_guide_even_one_restart() {
    let model = Family::Independent.formulation(8000, 1).unwrap();
    let solve = |options: &SolveOptions| {
        solve_formulation(&model, &Policy::default(), options, &Stop::default()).unwrap()
    };
    let (good, mut options) = (solve(&options(32, true)), options(1, true));
    assert!(solve(&options).objective > good.objective);
    options.guide = Some(Guide::from_means(good.x.unwrap().iter().map(|bit| 0.6 + 0.35 * bit)));
    assert!(solve(&options).objective <= good.objective);
}
