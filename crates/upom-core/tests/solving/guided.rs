//! A trained guide changes where a solve looks first, and never what it claims.

use upom_core::generate::{Family, Series};
use upom_core::guide::{Guidance, Memory, Network, Reading, TrainedGuide};
use upom_core::policy::{Emphasis, Method, Policy};
use upom_core::problem::{Formulation, Variable};
use upom_core::solver::{Solution, SolveOptions, Status, Stop, solve_formulation};

fn solve(model: &Formulation, method: &dyn Method, restarts: usize) -> Solution<f64> {
    let mut options = SolveOptions::default();
    options.restarts = Some(restarts);
    solve_formulation(model, method, &options, &Stop::default()).unwrap()
}

/// The guide that is sure of `x` for `model`.
fn sure_of(model: &Formulation, x: &[f64]) -> TrainedGuide {
    let reading = Reading::new(model, &Stop::default()).unwrap();
    let mut memory = Memory::new(&[(model, &reading); 2]);
    let solution = memory.recollection(model, &reading, x);
    memory.remember([&solution; 8].into_iter());
    TrainedGuide::new(memory, Network::default())
}

#[test]
fn a_guide_that_is_sure_and_wrong_costs_no_optimum_and_proves_nothing_false() {
    let mut proofs = 0;
    for (&family, seed) in Family::ALL.iter().zip(0..) {
        let model = &family.formulation(120, seed).unwrap();
        let plain = solve(model, &Policy::general(), 32);
        let far_end = |own: &Variable| if seed % 2 == 0 { own.lower } else { own.upper }.clamp(-1e6, 1e6);
        let mut guide = sure_of(model, &model.variables().iter().map(far_end).collect::<Vec<_>>());
        guide.memory.emphasis = Emphasis::ALL[seed as usize / 2 % Emphasis::ALL.len()];
        let guided = solve(model, &guide, 32);

        assert_eq!(guided.guidance, Some(Guidance::Followed));
        assert!(guided.x.iter().all(|x| model.is_feasible(x)), "{family:?}");
        let Some(value) = plain.objective else { continue };
        let play = 1e-6 * (1.0 + value.abs());
        assert!(guided.status != Status::Infeasible && guided.bound <= Some(value + play), "{family:?}");
        if plain.status == Status::Optimal {
            assert!(guided.objective.is_some_and(|own| own <= value + play), "{family:?}");
            proofs += 1;
        }
    }
    assert!(proofs > 20);
}

#[test]
fn another_days_solution_guides_a_short_solve_to_a_better_one_whatever_the_threads() {
    let [past, today] = [0, 1].map(|day| Series::Commitment.formulation(6000, 3, day).unwrap());
    let mut guide =
        sure_of(&past, &solve(&past, &Policy::general().with_emphasis(Emphasis::Lp), 24).x.unwrap());
    guide.memory.emphasis = Emphasis::Lp;
    let [guided, again] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| solve(&today, &guide, 2))
    });
    assert_eq!(guided.x, again.x);
    assert!(
        guided.objective.unwrap() < solve(&today, &Policy::general(), 2).objective.unwrap_or(f64::INFINITY)
    );
}

#[test]
fn an_unfamiliar_model_is_solved_exactly_as_if_untrained() {
    let past = Series::Deliveries.formulation(600, 0, 0).unwrap();
    let guide = sure_of(&past, &vec![0.0; past.variables().len()]);
    let today = Family::Roster.formulation(600, 0).unwrap();
    let [guided, plain] = [solve(&today, &guide, 4), solve(&today, &Policy::general(), 4)];
    assert!(guided.guidance.unwrap().reason().unwrap().contains("unlike"));
    assert_eq!((guided.samples, guided.work, plain.guidance), (plain.samples, plain.work, None));
}
