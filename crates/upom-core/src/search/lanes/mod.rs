//! Annealing in the 16-lane kernels, under the paper's update and a penalty.

mod settings;

use std::sync::OnceLock;

use crate::error::Result;
use crate::instance::{Instance, ReducedModel, Units};
use crate::presolve::Bits;
use crate::sampler::{Algorithm, LANES, MOST_WATCHED_ROWS, NativeSampler};
use crate::schedule::Search;
use crate::search::schedule::Encoding;
use crate::settings::Setting;
use crate::subsolver::{Choice, Origin, Outcome, Subsolver, Task, Worker};
use settings::LanesRule;

pub(crate) struct Lanes {
    algorithm: Algorithm,
    repairs: bool,
    /// Made by the first restart, if there is one.
    encoding: OnceLock<Encoding>,
}

impl Lanes {
    pub fn new(algorithm: Algorithm, repairs: bool) -> Self {
        Self { algorithm, repairs, encoding: OnceLock::new() }
    }
}

impl Subsolver for Lanes {
    fn name(&self) -> &str {
        "lanes"
    }

    /// No other subsolver has the other algorithms, so with those it takes any model.
    fn suits(&self, model: &ReducedModel) -> bool {
        let has_choices = model.structure.groups.iter().any(|group| group.count == 1 && !group.optional);
        let is_fast =
            model.presolved.is_plain() && model.presolved.rows.len() <= MOST_WATCHED_ROWS && !has_choices;
        is_fast || self.algorithm != Algorithm::default()
    }

    fn worker<'a>(&'a self, _: &'a ReducedModel<'a>) -> Box<dyn Worker + 'a> {
        Box::new(LanesWorker { lanes: self, multipliers: None })
    }

    fn adopts(&self) -> bool {
        false
    }
}

struct LanesWorker<'a> {
    lanes: &'a Lanes,
    /// The last ones of its last anneal.
    multipliers: Option<Vec<f64>>,
}

impl Worker for LanesWorker<'_> {
    fn choose(&self, _: &mut Choice) -> Origin {
        Origin::Fresh
    }

    fn run(&mut self, task: &Task) -> Result<Outcome> {
        let &Lanes { algorithm, repairs, ref encoding } = self.lanes;
        let encoding @ Encoding { bits, instance } = encoding.get_or_init(|| {
            Encoding::new(Bits::new(task.model().presolved), |problem| Instance::new(problem, Units::Natural))
        });
        let guide = task.guide();
        let relaxed =
            guide.bound().map(|_| instance.multipliers_for(&bits.shadow_prices(guide.multipliers())));
        let repair =
            if repairs && instance.row_count() > 0 { task.settings.get(Setting::Repair) } else { 0.0 };
        let ((call_work, sweep_work), calls) = (instance.lanes_work(), LanesRule::CALLS as f64);
        let sweeps =
            ((task.work as f64 / calls - call_work) / (sweep_work * (1.0 + 0.5 * repair))).max(1.0).floor();
        let mut rule =
            LanesRule::new(&task.settings, instance, calls * sweeps, self.multipliers.take(), relaxed);
        let sampler = NativeSampler::searching(algorithm, LANES * sweeps as usize, repairs);
        let mut search = Search::new(instance, task.context.policy, &sampler);
        search.repair_sweeps = (repair > 0.0).then_some((repair * sweeps) as usize * LANES);
        let (outcome, mut path) = encoding.run(task, search, &mut rule);
        self.multipliers = path.pop();
        // The built-in sampler fails only on a model too large for its chains, which the other subsolvers may still take.
        Ok(Outcome {
            work: outcome.work + (calls * (call_work + sweeps * sweep_work)) as usize,
            failure: None,
            ..outcome
        })
    }
}
