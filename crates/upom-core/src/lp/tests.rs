//! The engine against its own certificate: a point that keeps the rows, and multipliers whose bound meets its objective.

use super::*;
use crate::instance::Sparse;
use crate::rng::Rng;

pub(super) fn unlimited(stop: &Stop) -> Limit<'_> {
    Limit { work: usize::MAX / 2, stop }
}

/// A bounded program around a hidden point, with many ties and rows of very different sizes.
fn random(seed: u64, count: usize) -> Program {
    shaped(seed, [1 + Rng::new(!seed).below(count), count], 4.0)
}

/// The same with so many rows and variables, and about so many `terms` in a row.
pub(super) fn shaped(seed: u64, [rows, count]: [usize; 2], terms: f64) -> Program {
    let mut rng = Rng::new(seed);
    let hidden: Vec<f64> = (0..count).map(|_| rng.below(4) as f64).collect();
    let (mut entries, mut sides) = (Vec::new(), Vec::new());
    for k in 0..rows {
        let (size, mut activity) = (10f64.powi(rng.below(5) as i32 - 2), 0.0);
        for (i, value) in hidden.iter().enumerate() {
            if rng.chance(terms / count as f64) {
                entries.push((k, i, size * [-2.0, -1.0, 1.0, 3.0][rng.below(4)]));
                activity += entries[entries.len() - 1].2 * value;
            }
        }
        sides.push([-1.0, 1.0].map(|side| activity + side * [0.0, size, f64::INFINITY][rng.below(3)]));
    }
    let costs = (0..count).map(|_| rng.below(7) as f64 - 3.0).collect();
    let rows = Sparse::new(sides.len(), entries.into_iter());
    Program {
        implied: Vec::new(),
        rows,
        sides,
        bounds: vec![[0.0, 5.0]; count],
        costs,
        products: Vec::new(),
        is_whole: vec![false; count],
    }
}

/// The least of the Lagrangian at the engine's multipliers, with or without the costs.
fn dual_value(program: &Program, engine: &dyn Engine, weight: f64) -> f64 {
    let (mut costs, mut value): (Vec<f64>, _) =
        (program.costs.iter().map(|cost| weight * cost).collect(), 0.0);
    for (k, multiplier) in engine.multipliers().into_iter().enumerate() {
        let side = program.sides[k][usize::from(multiplier > 0.0)];
        if side.is_finite() {
            program.rows.line(k).for_each(|(i, term)| costs[i] += multiplier * term);
            value -= multiplier * side;
        }
    }
    value
        + costs
            .iter()
            .zip(&program.bounds)
            .map(|(cost, range)| (cost * range[0]).min(cost * range[1]))
            .sum::<f64>()
}

fn assert_feasible(program: &Program, engine: &dyn Engine) -> Vec<f64> {
    let x: Vec<f64> = (0..program.costs.len()).map(|i| engine.value(i)).collect();
    let is_within = |value: f64, range: &[f64; 2]| range[0] - 1e-7 <= value && value <= range[1] + 1e-7;
    assert!(x.iter().zip(&program.bounds).all(|(&value, range)| is_within(value, range)));
    assert!(program.sides.iter().enumerate().all(|(k, sides)| is_within(program.rows.dot(k, &x), sides)));
    x
}

pub(super) fn assert_certified(program: &Program, engine: &mut dyn Engine) -> Ending {
    let stop = &Stop::default();
    let ending = engine.solve(f64::INFINITY, unlimited(stop));
    if ending == Ending::Infeasible {
        assert!(dual_value(program, engine, 0.0) > 0.0);
        return ending;
    }
    assert_eq!([ending, engine.polish(unlimited(stop))], [Ending::Optimal; 2]);
    let x = assert_feasible(program, engine);
    let objective: f64 = x.iter().zip(&program.costs).map(|(value, cost)| value * cost).sum();
    assert!((objective - dual_value(program, engine, 1.0)).abs() < 1e-7 * (1.0 + objective.abs()));
    ending
}

#[test]
fn every_ending_has_its_certificate_as_bounds_change() {
    let mut refuted = 0;
    for seed in 0..120 {
        let (mut program, mut rng) = (random(seed, 3 + 2 * seed as usize), Rng::new(seed));
        let mut engine = engine(&program, seed);
        assert_eq!(assert_certified(&program, &mut *engine), Ending::Optimal);
        for _ in 0..10 {
            let (i, value) = (rng.below(program.costs.len()), rng.below(6) as f64);
            program.bounds[i] = if rng.chance(0.8) { [value; 2] } else { [0.0, 5.0] };
            engine.set_bounds(i, program.bounds[i]);
            refuted += usize::from(assert_certified(&program, &mut *engine) == Ending::Infeasible);
        }
    }
    assert!((100..1100).contains(&refuted), "{refuted}");
}

#[test]
fn a_solve_in_pieces_takes_the_path_of_a_whole_one() {
    let (program, stop) = (random(5, 300), &Stop::default());
    let (mut whole, mut pieces, mut count) = (engine(&program, 0), engine(&program, 0), 0);
    whole.solve(f64::INFINITY, unlimited(stop));
    while pieces.solve(f64::INFINITY, Limit { work: pieces.work() + 2000, stop }) == Ending::Unfinished {
        count += 1;
    }
    assert!(count > 3);
    assert!((0..300).all(|i| whole.value(i) == pieces.value(i)));
}

#[test]
fn a_stop_and_a_cutoff_end_a_solve() {
    let (program, stop) = (random(5, 300), &Stop::default());
    let mut solved = engine(&program, 0);
    solved.solve(f64::INFINITY, unlimited(stop));
    assert_eq!(engine(&program, 0).solve(solved.objective() - 1.0, unlimited(stop)), Ending::CutOff);
    stop.interrupt();
    assert_eq!(engine(&program, 0).solve(f64::INFINITY, unlimited(stop)), Ending::Unfinished);
}

#[test]
fn a_solve_that_is_cut_short_has_a_bound_and_a_point_that_meets_it() {
    let (program, stop) = (shaped(3, [400, 600], 3.0), &Stop::default());
    let mut whole = engine(&program, 0);
    whole.solve(f64::INFINITY, unlimited(stop));
    let mut part = engine(&program, 0);
    assert_eq!(part.solve(f64::INFINITY, Limit { work: whole.work() / 2, stop }), Ending::Unfinished);
    let (bound, snapshot) = (dual_value(&program, &*part, 1.0), part.snapshot());
    let objective: f64 = program.costs.iter().enumerate().map(|(i, cost)| cost * snapshot.value(i)).sum();
    assert!(
        bound < whole.objective() && (objective - bound).abs() < 1e-3 * bound.abs(),
        "{objective}, {bound}"
    );
}
