//! The short cuts of large programs: each is taken, and leaves every ending its certificate.

use super::*;
use crate::lp::tests::{assert_certified, shaped, unlimited};
use crate::rng::Rng;
use crate::stop::Stop;

/// Solves in pieces, fixes some variables and solves again. Counts the pieces that end with the short cut taken.
fn pieces_with(mut program: Program, seed: u64, is_taken: impl Fn(&Simplex) -> bool) -> usize {
    let (mut simplex, mut rng, stop) = (Simplex::new(&program, seed), Rng::new(seed), &Stop::default());
    let mut count = 0;
    for _ in 0..4 {
        while simplex.solve(f64::INFINITY, Limit { work: simplex.work() + 50_000, stop })
            == Ending::Unfinished
        {
            count += usize::from(is_taken(&simplex));
        }
        assert_certified(&program, &mut *simplex.fork());
        for _ in 0..3 {
            let i = rng.below(program.costs.len());
            program.bounds[i] = [simplex.value(i).round(); 2];
            simplex.set_bounds(i, program.bounds[i]);
        }
    }
    count
}

#[test]
fn a_tall_program_lets_rows_fall_dormant() {
    for seed in 0..2 {
        let mut program = shaped(seed, [3000, 300], 6.0);
        program.sides.iter_mut().for_each(|sides| *sides = [f64::NEG_INFINITY, sides[1] + 0.5]);
        let has_dormant_rows = |simplex: &Simplex| match &simplex.start {
            Start::Reduced(reduced) => reduced.simplex.dormant.count > 0,
            _ => simplex.dormant.count > 0,
        };
        assert!(pieces_with(program, seed, has_dormant_rows) > 0);
    }
}

#[test]
fn a_wide_program_is_sifted() {
    for seed in 0..2 {
        let mut program = shaped(seed, [60, 6000], 600.0);
        program.costs.iter_mut().zip(0..).for_each(|(cost, j)| *cost += f64::from(j).sin());
        assert!(pieces_with(program, seed, |simplex| simplex.sifting.candidates.is_some()) > 0);
    }
}

#[test]
fn the_basis_of_a_presolved_program_is_optimal_for_the_whole() {
    for seed in 0..60 {
        let (program, stop) =
            (shaped(seed, [250, 200 + 5 * seed as usize], 2.0 + 0.02 * seed as f64), &Stop::default());
        let mut simplex = Simplex::new(&program, seed);
        assert!(simplex.solve_reduced(f64::INFINITY, unlimited(stop)));
        let basis = simplex.basis.clone();
        assert!(basis.len() == 250 && basis.iter().any(|&j| (j as usize) < program.costs.len()));
        assert_eq!(assert_certified(&program, &mut simplex), Ending::Optimal);
        assert_eq!(simplex.basis, basis, "seed {seed}");
    }
}
