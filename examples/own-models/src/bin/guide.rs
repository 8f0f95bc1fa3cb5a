//! Trains the graph network, and measures it against the plain relaxation at its own size and at ten times that.

use own_models::guide::{Sets, learned_means, relaxed_means, rounded, solved, train};
use upom::Result;
use upom::generate::Source;

const VERTICES: usize = 100;
const EXAMPLES: usize = 300;
const GENERATIONS: usize = 30;
/// For each test, the vertices, the graphs, and the restarts of the solve that gaps are measured from.
const TESTS: [(usize, usize, usize); 2] = [(VERTICES, 60, 12), (10 * VERTICES, 10, 16)];

fn main() -> Result<()> {
    let examples = Sets::new(VERTICES, 6)?.problems(EXAMPLES, 0)?;
    let network = train(&examples, GENERATIONS, |done| {
        eprintln!("generation {}: loss {:.4}", done.generation, done.loss)
    })?;

    println!("Mean gap in percent: the means rounded, and as the guide of a solve of 1 restart and of 4.");
    println!("{:>8}  {:<12}{:>8}{:>8}{:>8}", "vertices", "means", "rounded", "1", "4");
    for (vertices, count, restarts) in TESTS {
        let (sets, mut gaps) = (Sets::new(vertices, restarts)?, [[0.0; 3]; 3]);
        for problem in &sets.problems(count, 1)? {
            let (plain, learned) = (relaxed_means(problem)?, learned_means(&network, problem)?);
            let mut weights = Vec::new();
            for means in [None, Some(&plain[..]), Some(&learned[..])] {
                let first = rounded(problem, means.unwrap_or(problem.linear()));
                weights.extend([first, solved(&sets, problem, means, 1)?, solved(&sets, problem, means, 4)?]);
            }
            let labelled =
                problem.linear().iter().zip(problem.labels()).map(|(weight, label)| weight * label).sum();
            let best = weights.iter().copied().fold(labelled, f64::max);
            for (gap, weight) in gaps.as_flattened_mut().iter_mut().zip(weights) {
                *gap += 100.0 * (1.0 - weight / best) / count as f64;
            }
        }
        for (name, [first, short, long]) in ["none", "relaxation", "network"].into_iter().zip(gaps) {
            println!("{vertices:>8}  {name:<12}{first:>8.2}{short:>8.2}{long:>8.2}");
        }
    }
    println!("With no means, rounding takes the heaviest vertex first.");
    Ok(())
}
