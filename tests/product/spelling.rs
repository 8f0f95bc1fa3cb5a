//! How a model is written changes neither its answer nor its checkpoint.

use upom::checkpoint::{Checkpoint, Mode, load_dataset};
use upom::generate::Source;
use upom::problem::{Formulation, FormulationBuilder, Relation, Sense, Variable};
use upom::solver::{SolveOptions, Stop, solve_formulation};
use upom::split_seed;

const SITES: usize = 10;
const CUSTOMERS: usize = 30;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Spelling {
    Plain,
    BigM,
    ForbiddingCost,
    AlwaysTrueRow,
    DuplicatedRow,
    RowsInThirds,
}

fn random(stream: u64, index: usize) -> f64 {
    (split_seed(stream, index as u64) % 100) as f64
}

fn opening_cost(site: usize) -> f64 {
    100.0 + random(0, site)
}

fn distance(customer: usize, site: usize) -> f64 {
    (random(1, customer) - random(2, site)).hypot(random(3, customer) - random(4, site)).round()
}

/// Each customer goes to the nearest open site, so it is enough to try every set of sites.
fn optimum() -> f64 {
    let cost = |set: usize| {
        let open = (0..SITES).filter(move |site| set >> site & 1 == 1);
        let nearest = |customer| open.clone().map(|site| distance(customer, site)).fold(f64::MAX, f64::min);
        open.clone().map(opening_cost).chain((0..CUSTOMERS).map(nearest)).sum()
    };
    (1..1 << SITES).map(cost).fold(f64::MAX, f64::min)
}

fn facility_location(spelling: Spelling) -> Formulation {
    let mut builder = FormulationBuilder::new(Sense::Min);
    let mut bit = || builder.variable(Variable::binary(""));
    let opens = [(); SITES].map(|()| bit());
    let serves = [(); CUSTOMERS].map(|()| [(); SITES].map(|()| bit()));
    builder.objective((0..SITES).map(|site| (opens[site], opening_cost(site))));
    let unit = if spelling == Spelling::RowsInThirds { 1.0 / 3.0 } else { 1.0 };
    for (customer, sites) in serves.iter().enumerate() {
        builder.objective((0..SITES).map(|site| (sites[site], distance(customer, site))));
        builder.row("", sites.map(|bit| (bit, unit)), Relation::Equal, unit);
    }
    let big = if spelling == Spelling::BigM { 1e6 / 3.0 } else { CUSTOMERS as f64 };
    let link =
        |site: usize| serves.map(|sites| (sites[site], unit)).into_iter().chain([(opens[site], -big * unit)]);
    for site in (0..SITES).chain((spelling == Spelling::DuplicatedRow).then_some(0)) {
        builder.row("", link(site), Relation::AtMost, 0.0);
    }
    if spelling == Spelling::ForbiddingCost {
        let furthest = (0..SITES).max_by_key(|&site| distance(0, site) as u64).unwrap();
        builder.objective([(serves[0][furthest], 1e6)]);
    }
    if spelling == Spelling::AlwaysTrueRow {
        builder.row("", opens.map(|bit| (bit, 1.0)), Relation::AtMost, SITES as f64);
    }
    builder.build().unwrap()
}

#[test]
fn no_spelling_of_facility_location_moves_the_answer_by_a_percent() {
    use Spelling::*;
    let (method, mut options) =
        (Checkpoint::load("general").unwrap().method().unwrap(), SolveOptions::default());
    options.restarts = Some(48);
    let optimum = optimum();
    for spelling in [Plain, BigM, ForbiddingCost, AlwaysTrueRow, DuplicatedRow, RowsInThirds] {
        let solution = solve_formulation(&facility_location(spelling), &*method, &options, &Stop::default());
        let found = solution.unwrap().objective.unwrap();
        assert!((optimum..1.01 * optimum).contains(&found), "{spelling:?}: {found} for {optimum}");
    }
}

#[test]
fn an_idle_row_does_not_change_the_penalty_free_checkpoint() {
    let knapsack = load_dataset("knapsack").unwrap().problem(0).unwrap();
    let row = &knapsack.rows()[0];
    for (relation, rhs) in [(Relation::AtLeast, 0.0), (row.relation(), row.rhs())] {
        let mut builder = upom::problem::ProblemBuilder::new(knapsack.sense(), knapsack.linear().to_vec());
        builder.row("", row.terms().iter().copied(), row.relation(), row.rhs());
        builder.row("", row.terms().iter().copied(), relation, rhs);
        let model = Formulation::from(&builder.build().unwrap());
        assert_eq!(Checkpoint::shipped_for_formulation(&model, Mode::PenaltyFree).unwrap().0, "knapsack");
    }
}
