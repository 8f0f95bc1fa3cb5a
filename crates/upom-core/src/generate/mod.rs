//! Distributions of random problems, as the files in `datasets/` describe them.

mod knapsacks;
mod models;
mod span;
mod structured;

use knapsacks::{Knapsack, Multidimensional, Quadratic};
pub use models::{Family, Series};
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus as Random;
use serde::{Deserialize, Serialize};
use span::Span;
use structured::{Assignment, Covering, Packing, Selection};

use crate::error::{Error, Result};
use crate::problem::{Problem, ProblemBuilder};
use crate::seed::split_seed;

/// No generated problem has more coefficients than this.
const MOST_COEFFICIENTS: f64 = 5e7;
/// Nor does a list of them have more than this, about 10 GB, with a variable and its name counted as ten.
const MOST_HELD: f64 = 5e8;

/// Anything that makes problems from seeds. Implement it to train or evaluate on your own. They may
/// carry [features](Problem::set_features) for a model and [labels](Problem::set_labels) for a loss.
pub trait Source: Sync {
    /// The problem for `seed`; the same each time.
    ///
    /// # Errors
    /// If the problem cannot be made.
    fn problem(&self, seed: u64) -> Result<Problem>;

    /// The first `count` problems of the stream that `seed` starts.
    ///
    /// # Errors
    /// If a problem cannot be made, or they would not fit in memory.
    fn problems(&self, count: usize, seed: u64) -> Result<Vec<Problem>> {
        let mut coefficients = 0;
        let draw = |index: usize| {
            let problem = self.problem(split_seed(seed, index as u64))?;
            let in_rows: usize = problem.rows().iter().map(|row| row.terms().len()).sum();
            coefficients += 10 * problem.linear().len() + problem.quadratic().len() + in_rows;
            // The average so far speaks for the rest, so that an absurd count is refused at once.
            if coefficients as f64 / (index + 1) as f64 * count as f64 > MOST_HELD {
                return Err(Error::invalid(format!(
                    "{count} such problems would not fit in memory; ask for fewer"
                )));
            }
            Ok(problem)
        };
        (0..count).map(draw).collect()
    }
}

/// A list gives one of its problems at random, and its first few, each once, when asked for several.
impl Source for Vec<Problem> {
    fn problem(&self, seed: u64) -> Result<Problem> {
        let index =
            seed.checked_rem(self.len() as u64).ok_or_else(|| Error::invalid("there are no problems"))?;
        Ok(self[index as usize].clone())
    }

    fn problems(&self, count: usize, _seed: u64) -> Result<Vec<Problem>> {
        Ok(self.iter().take(count).cloned().collect())
    }
}

/// A family of random problems with its settings, read with serde from a table named for the family.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Distribution(Settings);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Settings {
    Knapsack(Knapsack),
    Multidimensional(Multidimensional),
    Quadratic(Quadratic),
    Covering(Covering),
    Packing(Packing),
    Assignment(Assignment),
    Selection(Selection),
}

impl Distribution {
    /// The same distribution with `size` as its number of items.
    pub fn with_items(mut self, size: usize) -> Self {
        *match &mut self.0 {
            Settings::Knapsack(family) => &mut family.items,
            Settings::Multidimensional(family) => &mut family.items,
            Settings::Quadratic(family) => &mut family.items,
            Settings::Covering(family) => &mut family.items,
            Settings::Packing(family) => &mut family.items,
            Settings::Assignment(family) => &mut family.items,
            Settings::Selection(family) => &mut family.items,
        } = Span::One(size as f64);
        self
    }
}

impl Source for Distribution {
    fn problem(&self, seed: u64) -> Result<Problem> {
        let random = &mut Random::seed_from_u64(seed);
        let (name, builder): (_, Result<ProblemBuilder>) = match &self.0 {
            Settings::Knapsack(family) => ("knapsack", family.draw(random)),
            Settings::Multidimensional(family) => ("multidimensional", family.draw(random)),
            Settings::Quadratic(family) => ("quadratic", family.draw(random)),
            Settings::Covering(family) => ("covering", family.draw(random)),
            Settings::Packing(family) => ("packing", family.draw(random)),
            Settings::Assignment(family) => ("assignment", family.draw(random)),
            Settings::Selection(family) => ("selection", family.draw(random)),
        };
        let mut builder = builder.map_err(|cause| Error::invalid(format!("[{name}] {cause}")))?;
        builder.name(format!("{name}-{seed:016x}"));
        builder.build()
    }
}

fn check_size(coefficients: f64) -> Result<()> {
    if coefficients <= MOST_COEFFICIENTS {
        return Ok(());
    }
    Err(Error::invalid(format!(
        "would have {coefficients:e} coefficients; the limit is {MOST_COEFFICIENTS:e}"
    )))
}
