//! Why a schedule works: what its steps do to the multipliers, and what each of its layers is worth.

mod steps;

use upom_core::Result;
use upom_core::policy::Method;
use upom_core::problem::Problem;

use steps::{Trajectory, dual_optimum};

use super::{Contender, Curves, Evaluation};
use crate::checkpoint::Checkpoint;

/// The schedules are compared where the learned one first has this share of all that it gains over its start.
const TELLING_SHARE: f64 = 0.97;

pub(crate) struct Explanation {
    pub instances: usize,
    /// The first problem's first multiplier at the optimum of the dual, if that is known.
    pub dual_optimum: Option<f64>,
    /// The learned schedule, and its start.
    pub trajectories: [Trajectory; 2],
    pub curves: [Curves; 2],
    /// The iteration at which the layers are weighed, from 1.
    pub telling: usize,
    pub layers: Vec<Ablation>,
}

/// One layer's worth.
pub(crate) struct Ablation {
    /// From 1.
    pub layer: usize,
    /// The learned schedule with that layer put back to its start, and the start with that layer alone learned.
    pub without: Curves,
    pub alone: Curves,
}

impl Explanation {
    /// The layers of `checkpoint` that bear on so many iterations. In a mean-field model any knot may.
    pub fn layers_of(checkpoint: &Checkpoint, iterations: usize) -> usize {
        let (steps, layers) = (checkpoint.step_sizes().len(), checkpoint.recipe().layers());
        if steps > 0 && steps != layers { steps } else { layers.min(iterations - 1) }
    }

    pub fn new(checkpoint: &Checkpoint, evaluation: &Evaluation, problems: &[Problem]) -> Result<Self> {
        let (learned, first) = (checkpoint.values(), checkpoint.first_values()?);
        let (count, mut values) =
            (Self::layers_of(checkpoint, evaluation.iterations), vec![learned.clone(), first.clone()]);
        let layers = if checkpoint.step_sizes().is_empty() {
            checkpoint.recipe().layers()
        } else {
            checkpoint.step_sizes().len()
        };
        for layer in 0..count {
            values.extend([
                learned.with_layer_of(&first, layer, layers),
                first.with_layer_of(&learned, layer, layers),
            ]);
        }
        let methods: Vec<Box<dyn Method + Send>> =
            values.iter().map(|own| checkpoint.method_with(own)).collect::<Result<_>>()?;
        let names = ["learned", "start"].into_iter().chain(std::iter::repeat("a layer's trial"));
        let contenders: Vec<_> =
            names.zip(methods.iter().map(|method| Contender::Method(&**method))).collect();
        let mut all = evaluation.contest(&contenders, problems)?.methods.into_iter();
        let mut next = || all.next().unwrap_or_default();
        let curves = [next(), next()];
        let layers = (1..=count).map(|layer| Ablation { layer, without: next(), alone: next() }).collect();

        let optima: Vec<_> =
            problems.iter().map(|problem| dual_optimum(problem, &evaluation.stop)).collect::<Result<_>>()?;
        let [own, start] =
            [0, 1].map(|side| Trajectory::follow(&*methods[side], evaluation, problems, &optima));
        let leads: Vec<f64> = curves[0]
            .best_known_rate
            .iter()
            .zip(&curves[1].best_known_rate)
            .map(|(own, start)| own - start)
            .collect();
        let largest = leads.iter().copied().fold(0.0, f64::max);
        Ok(Self {
            instances: problems.len(),
            dual_optimum: optima[0].as_ref().and_then(|optimum| optimum.first().copied()),
            trajectories: [own?, start?],
            telling: leads
                .iter()
                .position(|&lead| lead > 0.0 && lead >= TELLING_SHARE * largest)
                .map_or(leads.len(), |at| at + 1),
            curves,
            layers,
        })
    }
}
