//! The family: weighted independent sets, whose LP says little. A solve gives each its labels.

use upom::checkpoint::Checkpoint;
use upom::generate::Source;
use upom::policy::Method;
use upom::problem::{Formulation, Problem, ProblemBuilder, Relation, Sense};
use upom::relax::{Relaxation, Settings, SparseModel};
use upom::solver::{SolveOptions, Stop, solve};
use upom::{Result, split_seed};

/// A vertex's weight, and its mean in the plain relaxation.
pub const FEATURES: usize = 2;
const EDGES_A_VERTEX: usize = 4;
const HEAVIEST: u64 = 20;

/// Random graphs of one size, with features and labels.
pub struct Sets {
    vertices: usize,
    /// Those of the solve that labels a graph.
    restarts: usize,
    pub solver: Box<dyn Method + Send>,
}

impl Sets {
    pub fn new(vertices: usize, restarts: usize) -> Result<Self> {
        Ok(Self { vertices, restarts, solver: Checkpoint::load("general")?.method()? })
    }

    fn graph(&self, seed: u64) -> Result<Problem> {
        let mut draws = (0..).map(|at| split_seed(seed, at));
        let weights: Vec<f64> =
            draws.by_ref().take(self.vertices).map(|draw| (1 + draw % HEAVIEST) as f64).collect();
        let mut builder = ProblemBuilder::new(Sense::Max, weights);
        for draw in draws.take(EDGES_A_VERTEX * self.vertices) {
            let (first, gap) =
                ((draw >> 32) as usize % self.vertices, 1 + draw as u32 as usize % (self.vertices - 1));
            builder.row("", [(first, 1.0), ((first + gap) % self.vertices, 1.0)], Relation::AtMost, 1.0);
        }
        builder.build()
    }
}

impl Source for Sets {
    fn problem(&self, seed: u64) -> Result<Problem> {
        let (mut problem, mut options) = (self.graph(seed)?, SolveOptions::default());
        let pairs = problem.linear().iter().zip(relaxed_means(&problem)?);
        let features =
            pairs.flat_map(|(weight, mean)| [4.0 * (weight / HEAVIEST as f64 - 0.5), 4.0 * (mean - 0.5)]);
        problem.set_features(features.collect())?;
        options.restarts = Some(self.restarts);
        let best = solve(problem.clone(), &*self.solver, &options, &Stop::default())?.x;
        let labels = best.unwrap_or_else(|| vec![false; self.vertices]).into_iter().map(f64::from);
        problem.set_labels(labels.collect()).map(|()| problem)
    }
}

/// The means of the plain relaxation.
pub fn relaxed_means(problem: &Problem) -> Result<Vec<f64>> {
    let relaxation = Relaxation::new(&SparseModel::new(&Formulation::from(problem), false)?)?;
    let mut settings = Settings::default();
    settings.tolerance = 1e-3;
    Ok(relaxation.forward(problem.linear(), None, &settings, &Stop::default())?.means)
}
