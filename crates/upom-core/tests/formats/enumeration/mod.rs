//! Random tiny models, spelt in every format, must have the optimum that enumerating them gives.

mod spelling;

use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::{RngExt, SeedableRng};
use upom_core::policy::{Baseline, Update};
use upom_core::solver::{SolveOptions, Status, Stop, solve};

use crate::{best_within, formulation, grid};

/// A model as it is generated. It shares no code with the readers or the solver.
struct Tiny {
    maximises: bool,
    /// The least and greatest value of each whole variable.
    ranges: Vec<(i32, i32)>,
    objective: Sum,
    constant: f64,
    rows: Vec<TinyRow>,
}

struct Sum {
    linear: Vec<f64>,
    /// A pair of variables, the first not after the second, and its coefficient.
    product: Option<(usize, usize, f64)>,
}

struct TinyRow {
    lhs: Sum,
    lower: Option<f64>,
    upper: Option<f64>,
}

impl Sum {
    fn random(random: &mut Random, count: usize, may_be_quadratic: bool) -> Self {
        let linear = (0..count).map(|_| f64::from(random.random_range(-6..=6)) / 2.0).collect();
        let [i, j] = [0; 2].map(|_| random.random_range(0..count));
        let product = (i.min(j), i.max(j), f64::from(random.random_range(1..5)));
        Self { linear, product: (may_be_quadratic && random.random()).then_some(product) }
    }

    fn at(&self, x: &[f64]) -> f64 {
        let product = self.product.map_or(0.0, |(i, j, value)| value * x[i] * x[j]);
        self.linear.iter().zip(x).map(|(value, x)| value * x).sum::<f64>() + product
    }
}

impl Tiny {
    /// Unless it is `general`, it has only bits and linear rows.
    fn random(random: &mut Random, general: bool) -> Self {
        const RANGES: [(i32, i32); 8] = [(0, 1), (0, 1), (0, 1), (0, 0), (1, 1), (0, 3), (-2, 1), (-3, -1)];
        let (count, kinds) = (random.random_range(1..5), if general { RANGES.len() } else { 5 });
        let ranges = (0..count).map(|_| RANGES[random.random_range(0..kinds)]).collect();
        let rows = (0..random.random_range(0..3)).map(|_| {
            let side = f64::from(random.random_range(-3..4));
            let (lower, upper) = match random.random_range(0..6) {
                0 => (Some(side), Some(side)),
                1 => (Some(side - 2.0), Some(side + 1.0)),
                2 | 3 => (Some(side - 1.0), None),
                _ => (None, Some(side + 1.0)),
            };
            TinyRow { lhs: Sum::random(random, count, general), lower, upper }
        });
        let (rows, objective) = (rows.collect(), Sum::random(random, count, true));
        Self {
            maximises: random.random(),
            ranges,
            objective,
            constant: random.random_range(-2..3).into(),
            rows,
        }
    }

    fn optimum(&self) -> Option<f64> {
        let holds = |row: &TinyRow, x: &[f64]| {
            let value = row.lhs.at(x);
            row.lower.is_none_or(|lower| lower <= value) && row.upper.is_none_or(|upper| value <= upper)
        };
        let points =
            grid(self.ranges.clone()).into_iter().filter(|x| self.rows.iter().all(|row| holds(row, x)));
        let values = points.map(|x| self.objective.at(&x) + self.constant);
        values.reduce(if self.maximises { f64::max } else { f64::min })
    }
}

#[test]
fn every_spelling_of_a_model_has_its_optimum() {
    let (random, method) = (&mut Random::seed_from_u64(1), Baseline::new(Update::Upom { step_size: 0.1 }));
    let (mut solved, mut infeasible) = (0, 0);
    for case in 0..100 {
        let tiny = Tiny::random(random, case % 2 == 0);
        let optimum = tiny.optimum();
        for spell in [spelling::lp, spelling::free_mps, spelling::fixed_mps, spelling::json] {
            let text = spell(&tiny, random);
            let read = formulation(&text);
            assert_eq!(best_within(&read, 5.0), optimum, "{text}");
            let Ok(problem) = read.to_problem() else { continue };
            let solution = solve(problem, &method, &SolveOptions::default(), &Stop::default()).unwrap();
            let status = if optimum.is_some() { Status::Optimal } else { Status::Infeasible };
            assert_eq!((solution.status, solution.objective), (status, optimum), "{text}");
            (solved, infeasible) = (solved + 1, infeasible + usize::from(optimum.is_none()));
        }
    }
    assert!(
        solved >= 200 && (20..solved / 2).contains(&infeasible),
        "{infeasible} of {solved} are infeasible"
    );
}
