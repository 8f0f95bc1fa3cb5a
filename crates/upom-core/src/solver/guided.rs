//! The opening of a solve under a trained guide: a portfolio searches each of its regions, until that is spent.
//!
//! Only states leave a region. What is proved in one says nothing of the whole model.

use super::budget::Budget;
use super::lineup::Lineup;
use super::options::SolveOptions;
use super::portfolio::Portfolio;
use crate::error::{Error, Result};
use crate::instance::ReducedModel;
use crate::presolve::Restricted;
use crate::search::rounding;
use crate::search::trust_region::TrustRegion;
use crate::seed::split_seed;
use crate::settings::{Emphasis, Features};
use crate::stop::Stop;
use crate::subsolver::{Context, Finder, Guide, Monitor, Nesting, Point, Record, SolutionSink, Summary};

/// What the log calls a past solution.
const MEMORY: &str = "memory";
/// A region is spent once it has given nothing for the work of reading it this often, and for this share of the
/// solve's first horizon, times its worth. So the regions take only the first seconds of a long solve.
const PATIENT_READINGS: f64 = 3000.0;
const PATIENT_SHARE: f64 = 0.3;
/// Its search plans for this many times that work.
const HORIZON: f64 = 4.0;
/// The share of a time limit that is kept for the whole model, which gives the bound.
const RESERVE: f64 = 0.05;

pub(super) struct GuidedSearch<'a> {
    /// That of the whole model.
    pub context: Context<'a>,
    /// That of the first regions. A full search that is spent hands over to the next.
    pub emphasis: Emphasis,
    pub budget: Budget,
    pub options: &'a SolveOptions,
    pub lineup: &'a dyn Fn(&ReducedModel) -> Result<Lineup<'a>>,
}

/// The best solution of the whole model that the regions gave, and what they took.
#[derive(Default)]
pub(super) struct Guided {
    pub best: Option<Record>,
    /// The whole model's LP, as far as the guide took it.
    pub root: Guide,
    pub work: f64,
    pub moves: usize,
    pub failure: Option<Error>,
}

/// How one region is searched.
struct Effort {
    emphasis: Emphasis,
    /// Its share of a full search.
    worth: f64,
    seed: u64,
}

impl GuidedSearch<'_> {
    /// Begins at the caller's `start`, if that is a solution. It ends once the whole model's `root` LP proves one optimal.
    pub fn run(&self, mut trust: TrustRegion, root: Guide, start: Option<Record>) -> Result<Guided> {
        let Context { model, monitor, stop, .. } = self.context;
        let stop = &stop.sooner_by(RESERVE);
        monitor.offer_bound(root.bound());
        let mut guided = Guided { root, ..Guided::default() };
        let past =
            trust.past_solution().filter(|past| monitor.offer(&past.x, Finder { name: MEMORY, restart: 0 }));
        start.into_iter().chain(past).for_each(|record| guided.keep(record, model));
        let mut emphasis = self.emphasis;
        for turn in 0.. {
            let has_ended =
                stop.is_due() || monitor.is_content() || guided.is_proved(model) || guided.failure.is_some();
            if has_ended || trust.is_whole() || self.budget.is_spent_by(guided.work) {
                break;
            }
            let mut work = 0;
            let worth = trust.worth();
            let best = guided.best.as_ref().map(|best| &best.x[..]);
            if let Some(region) = trust.next(best, &mut work, stop) {
                let known = region.project(|i| Some(best.map_or_else(|| trust.mean(i), |x| x[i])));
                let seed = split_seed(!self.options.seed, turn);
                let summary = self.search(&region, known, Effort { emphasis, worth, seed }, stop)?;
                if summary.optimum.is_none() && worth == 1.0 {
                    emphasis = emphasis.next();
                }
                guided.work += summary.work + summary.guide.work as f64;
                guided.moves += summary.moves;
                guided.failure = summary.failure;
                if let Some(best) = summary.best {
                    guided.keep(Point::new(model, &model.all_rows, &region.restore(&best.x)).record, model);
                }
            }
            guided.work += work as f64;
        }
        Ok(guided)
    }

    /// Searches from the values that are `known`.
    fn search(
        &self,
        region: &Restricted,
        known: Vec<Option<f64>>,
        Effort { emphasis, worth, seed }: Effort,
        stop: &Stop,
    ) -> Result<Summary> {
        let model = &ReducedModel::new(&region.model);
        let sink = &Within { region, whole: self.context.monitor };
        let stop = &stop.for_search(model.size());
        let context = Context {
            model,
            policy: &self.context.policy.with_emphasis(emphasis),
            features: &Features::new(model),
            monitor: &Monitor::new(sink, &region.model),
            stop,
            nesting: Some(Nesting { cutoff: f64::INFINITY, exactness: 1.0 }),
            ..self.context
        };
        let lineup = (self.lineup)(model)?;
        let patience = worth
            * (PATIENT_READINGS * model.size() as f64).max(PATIENT_SHARE * self.budget.horizon(false, 0.0));
        let mut portfolio =
            Portfolio::new(context, &lineup, self.budget.for_region(HORIZON * patience, stop), seed);
        portfolio.patience = patience;
        portfolio.start_from(rounding::round(model, &Guide::from_values(known)).record, "rounding");
        portfolio.open(self.options, stop);
        Ok(portfolio.run())
    }
}

impl Guided {
    fn is_proved(&self, model: &ReducedModel) -> bool {
        self.best.as_ref().is_some_and(|best| self.root.proved_optimum(best, model).is_some())
    }

    fn keep(&mut self, record: Record, model: &ReducedModel) {
        if record.broken == 0 && self.best.as_ref().is_none_or(|best| record.beats(best, model)) {
            self.best = Some(record);
        }
    }
}

/// Passes a region's states on to the whole model, and none of its bounds.
struct Within<'a> {
    region: &'a Restricted,
    whole: &'a Monitor<'a>,
}

impl SolutionSink for Within<'_> {
    fn offer(&self, x: Vec<f64>, finder: Finder) -> bool {
        self.whole.offer(&self.region.with_fixed(x), finder)
    }

    fn offer_bound(&self, _least: f64) {}

    fn is_content(&self) -> bool {
        self.whole.is_content()
    }
}
