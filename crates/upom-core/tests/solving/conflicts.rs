//! A model with no solution gets a conflict, and its least relaxation.

use upom_core::policy::Policy;
use upom_core::problem::Relation::{AtLeast, AtMost, Equal};
use upom_core::problem::{Formulation, FormulationBuilder, Sense, Variable};
use upom_core::solver::{Solution, SolveOptions, Status, Stop, StoppedBy, solve_formulation};

use crate::ways::options;

pub fn diagnosed(model: &Formulation, restarts: usize) -> Solution<f64> {
    let mut options = options(restarts, true);
    options.diagnose = true;
    solve_formulation(model, &Policy::default(), &options, &Stop::default()).unwrap()
}

fn names(model: &Formulation, rows: impl IntoIterator<Item = usize>) -> Vec<&str> {
    rows.into_iter().map(|k| model.constraints()[k].name.as_str()).collect()
}

/// Twelve nurses and two shifts on each of fourteen days. Each works one shift a day, and so many in all.
fn roster(most_shifts: f64, need: impl Fn(usize) -> f64) -> Formulation {
    let mut builder = FormulationBuilder::new(Sense::Min);
    let works = |nurse: usize, day: usize, shift: usize| ((nurse * 14 + day) * 2 + shift, 1.0);
    for i in 0..12 * 14 * 2 {
        builder.variable(Variable::binary(""));
        builder.objective([(i, (i * 7 % 5) as f64)]);
    }
    for nurse in 0..12 {
        let all: Vec<_> = (0..28).map(|at| works(nurse, at / 2, at % 2)).collect();
        builder.row(format!("load_{nurse}"), all, AtMost, most_shifts);
        for day in 0..14 {
            builder.row(
                format!("once_{nurse}_{day}"),
                [0, 1].map(|shift| works(nurse, day, shift)),
                AtMost,
                1.0,
            );
        }
    }
    for (day, shift) in (0..28).map(|at| (at / 2, at % 2)) {
        let staff: Vec<_> = (0..12).map(|nurse| works(nurse, day, shift)).collect();
        builder.row(format!("cover_{day}_{shift}"), staff, AtLeast, need(day));
    }
    builder.build().unwrap()
}

fn total(solution: &Solution<f64>) -> f64 {
    solution.relaxation().iter().map(|pair| pair.1).sum()
}

#[test]
fn a_roster_that_is_short_on_one_day_is_told_that_day() {
    let model = roster(12.0, |day| if day == 9 { 7.0 } else { 3.0 });
    let solution = diagnosed(&model, 64);
    let conflict = solution.conflict.clone().unwrap();
    let (minimal, rows) = (conflict.is_minimal, names(&model, conflict.rows));
    assert_eq!((solution.status, solution.stopped_by), (Status::Infeasible, StoppedBy::Proof));
    // One nurse may work both shifts, and 13 are still too few.
    assert_eq!((&rows[11..], minimal), (&["cover_9_0", "cover_9_1"][..], true));
    assert!(rows[..11].iter().all(|name| name.starts_with("once_") && name.ends_with("_9")), "{rows:?}");
    assert_eq!(total(&solution), 2.0);
}

#[test]
fn a_roster_that_is_short_overall_keeps_only_as_many_shifts_as_show_it() {
    // 12 nurses give 96 shifts, which 25 covers of 4 exceed.
    let model = roster(8.0, |_| 4.0);
    let solution = diagnosed(&model, 64);
    let conflict = solution.conflict.clone().unwrap();
    let count = |kind: &str| {
        names(&model, conflict.rows.clone()).iter().filter(|name| name.starts_with(kind)).count()
    };
    assert_eq!((["load", "cover", "once"].map(count), conflict.is_minimal), ([12, 25, 0], true));
    assert_eq!(total(&solution), 16.0);
}

#[test]
fn a_conflict_that_no_lp_sees_is_found_among_harmless_rows() {
    let mut builder = FormulationBuilder::new(Sense::Max);
    (0..40).for_each(|_| _ = builder.variable(Variable::binary("")));
    for i in 0..38 {
        builder.row("harmless", [(i, 1.0), (i + 1, 1.0), (i + 2, 1.0)], AtMost, 2.0);
        if let Some(j) = [(5, 17), (17, 30), (30, 5)].iter().find(|pair| pair.0 == i).map(|pair| pair.1) {
            builder.row(format!("odd_{i}"), [(i, 1.0), (j, 1.0)], Equal, 1.0);
        }
    }
    let model = builder.build().unwrap();
    assert_eq!(names(&model, diagnosed(&model, 64).conflict.unwrap().rows), ["odd_5", "odd_17", "odd_30"]);
}

#[test]
fn without_a_proof_there_is_a_relaxation_and_no_conflict() {
    // Sums of these weights are 0, 1 or 2 over a multiple of 5.
    let mut builder = FormulationBuilder::new(Sense::Min);
    (0..42).for_each(|_| _ = builder.variable(Variable::binary("")));
    builder.row("sum", (0..42).map(|i| (i, if i < 40 { 5.0 } else { 6.0 })).collect::<Vec<_>>(), Equal, 54.0);
    let solution = diagnosed(&builder.build().unwrap(), 4);
    assert_eq!((solution.status, &solution.conflict), (Status::NoFeasibleFound, &None));
    assert_eq!(solution.relaxation(), [(0, 1.0)]);
}

#[test]
fn a_stop_leaves_a_conflict_that_is_true_but_not_called_minimal() {
    let mut builder = FormulationBuilder::new(Sense::Min);
    let x = builder.variable(Variable::binary("x"));
    builder.row("fine", [(x, 1.0)], AtMost, 1.0).row("never", [(x, 1.0)], AtLeast, 2.0);
    let (model, stop, mut options) = (builder.build().unwrap(), Stop::default(), SolveOptions::default());
    options.diagnose = true;
    stop.interrupt();
    let conflict = solve_formulation(&model, &Policy::default(), &options, &stop).unwrap().conflict.unwrap();
    assert_eq!((conflict.rows, conflict.is_minimal), (vec![0, 1], false));
    assert_eq!(diagnosed(&model, 4).conflict.unwrap().rows, [1]);
}
