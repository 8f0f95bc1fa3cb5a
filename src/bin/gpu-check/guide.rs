//! The guide's updates, for the check and the timing.

use upom::Result;
use upom::burn::optim::{AdamConfig, GradientsParams};
use upom::generate::Series;
use upom::guide::{Example, Memory, Reading};
use upom::solver::Stop;
use upom::train::Backend;
use upom::unfold::{GuideBatch, GuideModel};

use crate::models::uniform;

/// As in the recipe.
const LAYERS: usize = 6;
/// The models of a batch, which repeats them.
const DAYS: u64 = 4;

/// So many days of about `size` non-zeros, with random labels.
pub fn batch(series: Series, size: usize, examples: usize, backend: &Backend) -> Result<GuideBatch> {
    let read = |day: u64| {
        let model = series.formulation(size, 0, day)?;
        Ok((Reading::new(&model, &Stop::default())?, model))
    };
    let days: Vec<_> = (0..DAYS).map(read).collect::<Result<_>>()?;
    let memory = Memory::new(&days.iter().map(|(reading, model)| (model, reading)).collect::<Vec<_>>());
    let example = |(seed, (reading, model)): (u64, &(Reading, upom::problem::Formulation))| {
        let x: Vec<f64> = (0..model.variables().len()).map(|i| f64::from(uniform(seed, i) < 0.1)).collect();
        Example::new(&memory, model, reading, &x, seed)
    };
    Ok(backend.guide_batch((0..).zip(days.iter().cycle().take(examples)).map(example).collect(), LAYERS))
}

/// Updates a new guide under Adam for as long as `goes_on` says, and gives the loss of each update.
pub fn train(batch: &GuideBatch, backend: &Backend, mut goes_on: impl FnMut() -> bool) -> Result<Vec<f64>> {
    let mut model = GuideModel::new(LAYERS, 0, &backend.device());
    let mut adam = AdamConfig::new().init();
    let mut losses = Vec::new();
    while goes_on() {
        let loss = model.loss(batch, LAYERS)?;
        let gradients = GradientsParams::from_grads(loss.backward(), &model);
        model = adam.step(0.005, model, gradients);
        losses.push(loss.into_scalar::<f64>());
    }
    Ok(losses)
}
