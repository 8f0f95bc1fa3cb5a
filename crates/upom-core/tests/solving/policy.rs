//! The general policy's search, on models too large to enumerate, and the families that it trains on.

use upom_core::generate::Family;
use upom_core::policy::Policy;
use upom_core::problem::{Expression, Formulation, FormulationBuilder, Relation, Sense, Variable};
use upom_core::solver::{Solution, SolveOptions, Status, Stop, Trial, solve_formulation};
use upom_core::split_seed;

fn solved(model: &Formulation, restarts: usize) -> Solution<f64> {
    let mut options = SolveOptions::default();
    options.restarts = Some(restarts);
    solve_formulation(model, &Policy::default(), &options, &Stop::default()).unwrap()
}

const SITES: usize = 9;
const CUSTOMERS: usize = 25;

/// Facility location, with `open` sites if that is given, and its optimum over all sets of sites.
fn facilities(seed: u64, open: Option<u32>, one_row_a_site: bool) -> (Formulation, f64) {
    let cost = |site: usize, customer: usize| (split_seed(seed, (site * 100 + customer) as u64) % 90) as f64;
    let rent = |site: usize| 40.0 + cost(site, 99);
    let mut builder = FormulationBuilder::new(Sense::Min);
    (0..SITES * (CUSTOMERS + 1)).for_each(|_| _ = builder.variable(Variable::binary("")));
    let serves = |site: usize, customer: usize| SITES * (customer + 1) + site;
    for site in 0..SITES {
        let own = (0..CUSTOMERS).map(|customer| serves(site, customer));
        builder.objective(own.clone().zip((0..).map(|at| cost(site, at))).chain([(site, rent(site))]));
        if one_row_a_site {
            builder.row("", own.map(|i| (i, 1.0)).chain([(site, -1e4)]), Relation::AtMost, 0.0);
        } else {
            own.for_each(|i| _ = builder.row("", [(i, 1.0), (site, -1.0)], Relation::AtMost, 0.0));
        }
    }
    for customer in 0..CUSTOMERS {
        builder.row("", (0..SITES).map(|site| (serves(site, customer), 1.0)), Relation::Equal, 1.0);
    }
    if let Some(count) = open {
        builder.row("", (0..SITES).map(|site| (site, 1.0)), Relation::Equal, count.into());
    }
    let total = |set: u32| {
        let sites = (0..SITES).filter(move |site| set >> site & 1 == 1);
        let nearest = |customer| sites.clone().map(|site| cost(site, customer)).fold(f64::INFINITY, f64::min);
        sites.clone().map(rent).sum::<f64>() + (0..CUSTOMERS).map(nearest).sum::<f64>()
    };
    let sets = (1..1_u32 << SITES).filter(|set| open.is_none_or(|count| set.count_ones() == count));
    (builder.build().unwrap(), sets.map(total).fold(f64::INFINITY, f64::min))
}

#[test]
fn the_chain_alone_moves_gates_to_the_best_set_of_sites() {
    let mut options = SolveOptions::default();
    (options.restarts, options.repair) = (Some(12), false);
    for seed in 0..8 {
        let (model, optimum) = facilities(seed, (seed % 4 >= 2).then_some(3), seed % 2 == 0);
        assert_eq!(model.reductions().unwrap().gates, SITES);
        let solution = solve_formulation(&model, &Policy::default(), &options, &Stop::default()).unwrap();
        assert_eq!(solution.objective, Some(optimum), "seed {seed}");
    }
}

#[test]
fn a_sum_of_rows_bounds_what_no_one_row_does() {
    let mut builder = FormulationBuilder::new(Sense::Max);
    let [a, b] = ["a", "b"].map(|name| builder.variable(Variable::integer(name, 0.0, f64::INFINITY)));
    builder.objective([(a, 2.0), (b, 3.0)]);
    builder.row("", [(a, 3.0), (b, -1.0)], Relation::AtMost, 10.0);
    builder.row("", [(a, -1.0), (b, 2.0)], Relation::AtMost, 10.0);
    let solution = solved(&builder.build().unwrap(), 4);
    assert_eq!((solution.status, solution.x), (Status::Optimal, Some(vec![6.0, 8.0])));
}

#[test]
fn a_product_of_wide_integers_comes_close_to_its_optimum() {
    let mut builder = FormulationBuilder::new(Sense::Max);
    let [n, m] = ["n", "m"].map(|name| builder.variable(Variable::integer(name, 0.0, f64::INFINITY)));
    builder.objective(Expression::default().with_products([(n, m, 1.0)]));
    builder.row("", [(n, 1.0), (m, 1.0)], Relation::AtMost, 2e5);
    let objective = solved(&builder.build().unwrap(), 64).objective.unwrap();
    assert!((0.999e10..=1e10).contains(&objective), "{objective}");
}

#[test]
fn every_family_is_fixed_by_its_seed_and_gets_a_solution() {
    for &family in Family::ALL {
        let model = family.formulation(600, 1).unwrap();
        assert_eq!(model, family.formulation(600, 1).unwrap());
        assert_ne!(model.constraints().len() + model.objective().quadratic.len(), 0);
        let twice = |trial: &Trial| [(); 2].map(|()| trial.run(&Policy::default(), 0));
        // Balances of whole amounts are slow to meet, and a dozen subsolvers share the work.
        let work = if family == Family::Shipping { 3e7 } else { 3e6 };
        let [score, again] = Trial::of(&model, work, &Stop::default(), twice).unwrap();
        assert_eq!(score, again, "{family:?}");
        assert!(score.broken == 0 && model.is_feasible(&score.x), "{family:?}");
    }
}

#[test]
fn a_trial_enumerates_what_a_solve_does() {
    let mut builder = FormulationBuilder::new(Sense::Max);
    (0..4).for_each(|_| _ = builder.variable(Variable::binary("")));
    let rising = |first: f64| (0..4).map(move |i| (i, first + i as f64));
    builder.objective(rising(3.0)).row("", rising(2.0), Relation::AtMost, 7.0);
    let model = builder.build().unwrap();
    let score = Trial::of(&model, 1e5, &Stop::default(), |trial| trial.run(&Policy::default(), 0)).unwrap();
    assert_eq!((score.broken, score.objective, score.spent), (0, -9.0, 0.0));
    assert_eq!((score.solved_at, score.milestones), (Some(0.0), vec![[0.0, -9.0]]));
}

#[test]
fn with_no_solution_one_restart_gives_only_the_nearest_states() {
    let mut builder = FormulationBuilder::new(Sense::Min);
    (0..42).for_each(|_| _ = builder.variable(Variable::binary("")));
    let weights = || (0..42).map(|i| (i, if i < 2 { 6.0 } else { 5.0 }));
    builder.objective((0..42).map(|i| (i, 1.0))).row("", weights(), Relation::Equal, 54.0);
    let model = builder.build().unwrap();
    for restarts in [1, 8] {
        let solution = solved(&model, restarts);
        let miss = |x: &Vec<f64>| (weights().map(|(i, weight)| weight * x[i]).sum::<f64>() - 54.0).abs();
        let misses: Vec<f64> = solution.samples.iter().map(miss).collect();
        assert!(misses.iter().all(|&miss| miss == misses[0]) && misses[0] <= 2.0, "{misses:?}");
    }
}

#[test]
fn the_policy_sees_quadratic_rows_and_balances_only_where_they_are() {
    let seen = |family: Family| {
        let model = family.formulation(2000, 1).unwrap();
        let features = Trial::of(&model, 1e6, &Stop::default(), |trial| trial.features(true)).unwrap();
        let place = |name| Policy::feature_names().iter().position(|&feature| feature == name).unwrap();
        ["quadratic_rows", "balances"].map(|name| features[place(name)] > 0.0)
    };
    assert_eq!(seen(Family::Interference), [true, false]);
    assert_eq!(seen(Family::Shipping), [false, true]);
    assert_eq!(seen(Family::Partitioning), [false, false]);
}
