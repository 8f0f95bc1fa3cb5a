//! The helper variables that people write, each with the reference's own way to its best value.

use upom_core::problem::Relation::{AtLeast, AtMost, Equal};
use upom_core::problem::{Condition, Domain, Expression, Relation, Requirement, Variable};

use crate::models::{Sketch, whole_model};
use crate::reference::{apply, value};

const ENDLESS: f64 = f64::INFINITY;

/// A whole model with one or two sets of helpers.
pub fn model_with_helpers(seed: u64) -> Sketch {
    let mut sketch = whole_model(seed, 2);
    for _ in 0..1 + sketch.below(2) {
        let domain = sketch.pick(&[Domain::Continuous, Domain::Continuous, Domain::Integer]);
        let step = if domain == Domain::Integer {
            1.0
        } else {
            sketch.pick(&[1.0, 0.25, 0.1, 1.0 / 3.0, 0.7_f64.sqrt()])
        };
        let add = sketch.pick(&KINDS);
        add(&mut Helpers { sketch: &mut sketch, domain, step });
    }
    sketch
}

const KINDS: [fn(&mut Helpers); 14] = [
    range_slack,
    overtime,
    deviations,
    distance,
    makespan,
    spread,
    inventory,
    backlog,
    objective_variable,
    fixed,
    completion_times,
    formulas,
    trucks,
    deviations_from_the_mean,
];

struct Helpers<'a> {
    sketch: &'a mut Sketch,
    domain: Domain,
    /// The unit of their rows' numbers.
    step: f64,
}

impl Helpers<'_> {
    fn add(
        &mut self,
        (lower, upper): (f64, f64),
        cost: f64,
        best: impl Fn(&[f64]) -> f64 + 'static,
    ) -> usize {
        let index = self.sketch.helper(Variable::new("", self.domain, lower, upper), best);
        self.sketch.builder.objective([(index, self.sketch.sign * cost)]);
        index
    }

    fn square(&mut self, index: usize, cost: f64) {
        self.sketch.builder.objective(Expression::default().with_products([(
            index,
            index,
            self.sketch.sign * cost,
        )]));
    }

    /// `sum + terms` against `rhs`.
    fn row(&mut self, sum: &Expression, terms: &[(usize, f64)], relation: Relation, rhs: f64) {
        let mut lhs = sum.clone();
        lhs.linear.extend(terms);
        self.sketch.builder.row("", lhs, relation, rhs);
    }

    /// A sum, a target that it comes near, and how far it is over that.
    fn excess(&mut self) -> (Expression, f64, impl Fn(&[f64]) -> f64 + Clone + use<>) {
        let sum = self.sketch.function(self.step);
        let target = value(&sum, &self.sketch.planted) + self.step * self.sketch.whole(-2, 2);
        (sum.clone(), target, move |x: &[f64]| value(&sum, x) - target)
    }

    fn price(&mut self) -> f64 {
        self.sketch.pick(&[0.5, 1.0, 2.0, 4.5])
    }

    fn limit(&mut self) -> f64 {
        self.sketch.pick(&[ENDLESS, ENDLESS, 1e9, 3.0, 8.0])
    }
}

fn range_slack(helpers: &mut Helpers) {
    let ((sum, target, excess), width) = (helpers.excess(), helpers.limit());
    let slack = helpers.add((0.0, width), 0.0, move |x| (-excess(x)).clamp(0.0, width));
    helpers.row(&sum, &[(slack, 1.0)], Equal, target);
}

fn overtime(helpers: &mut Helpers) {
    let ((sum, target, excess), tiers) = (helpers.excess(), 1 + helpers.sketch.below(3));
    let (mut terms, mut below, mut price) = (Vec::new(), 0.0, 0.0);
    for tier in 1..=tiers {
        let (hours, excess) =
            (if tier == tiers { helpers.limit() } else { helpers.sketch.whole(1, 2) }, excess.clone());
        price += helpers.price();
        terms.push((helpers.add((0.0, hours), price, move |x| (excess(x) - below).clamp(0.0, hours)), -1.0));
        below += hours;
    }
    helpers.row(&sum, &terms, AtMost, target);
}

fn deviations(helpers: &mut Helpers) {
    let (sum, target, excess) = helpers.excess();
    let terms = [1.0, -1.0].map(|way| {
        let (limit, price, excess, kind) =
            (helpers.limit(), helpers.price(), excess.clone(), helpers.sketch.below(4));
        let part = helpers.add((0.0, limit), if kind == 0 { 0.0 } else { price }, move |x| {
            (way * excess(x)).clamp(0.0, limit)
        });
        helpers.square(part, if kind < 2 { price } else { 0.0 });
        (part, -way)
    });
    helpers.row(&sum, &terms, Equal, target);
}

fn distance(helpers: &mut Helpers) {
    let ((sum, target, excess), price) = (helpers.excess(), helpers.price());
    let bounds = (helpers.sketch.pick(&[0.0, -ENDLESS, 1.0]), helpers.limit());
    let distance = helpers.add(bounds, price, move |x| excess(x).abs().max(bounds.0));
    helpers.row(&sum, &[(distance, -1.0)], AtMost, target);
    helpers.row(&sum, &[(distance, 1.0)], AtLeast, target);
}

/// The greatest of some loads over their speeds if `way` is 1, and the least if it is -1.
fn extreme(helpers: &mut Helpers, loads: &[(Expression, f64)], way: f64) -> usize {
    let (floor, limit, price) =
        (helpers.sketch.pick(&[0.0, -1e9, -ENDLESS]), helpers.limit(), helpers.price());
    let (own, is_whole) = (loads.to_vec(), helpers.domain == Domain::Integer);
    let best = move |x: &[f64]| {
        let furthest = own.iter().map(|(load, speed)| way * value(load, x) / speed).fold(floor, f64::max);
        way * if is_whole { furthest.ceil() } else { furthest }
    };
    let extreme = helpers.add(if way > 0.0 { (floor, limit) } else { (-limit, -floor) }, way * price, best);
    for (load, speed) in loads {
        helpers.row(load, &[(extreme, -speed)], if way > 0.0 { AtMost } else { AtLeast }, 0.0);
    }
    extreme
}

fn loads(helpers: &mut Helpers) -> Vec<(Expression, f64)> {
    let count = 2 + helpers.sketch.below(2);
    (0..count)
        .map(|_| (helpers.sketch.function(helpers.step), helpers.sketch.pick(&[1.0, 1.0, 2.0, 3.0])))
        .collect()
}

fn makespan(helpers: &mut Helpers) {
    let (loads, way) = (loads(helpers), helpers.sketch.pick(&[1.0, -1.0]));
    extreme(helpers, &loads, way);
}

fn spread(helpers: &mut Helpers) {
    let loads = loads(helpers);
    let ends = [1.0, -1.0].map(|way| (extreme(helpers, &loads, way), way));
    if helpers.sketch.one_in(2) {
        helpers.row(&Expression::default(), &ends, AtMost, 9.0);
    }
}

fn inventory(helpers: &mut Helpers) {
    let (mut last, price, limit) = (None, helpers.sketch.pick(&[0.0, 1.0, 0.3]), helpers.limit());
    let kept = if helpers.domain == Domain::Integer { 1.0 } else { helpers.sketch.pick(&[1.0, 1.0, 0.9]) };
    for _ in 0..2 + helpers.sketch.below(4) {
        let made = helpers.sketch.sum(helpers.step);
        let demand = value(&made, &helpers.sketch.planted) - helpers.step * helpers.sketch.whole(0, 1);
        let own = made.clone();
        let stock = helpers
            .add((0.0, limit), price, move |x| last.map_or(0.0, |i| kept * x[i]) + value(&own, x) - demand);
        let terms: Vec<_> =
            last.replace(stock).map(|i| (i, kept)).into_iter().chain([(stock, -1.0)]).collect();
        helpers.row(&made, &terms, Equal, demand);
    }
}

fn backlog(helpers: &mut Helpers) {
    let mut carried: Vec<(usize, f64)> = Vec::new();
    for _ in 0..2 + helpers.sketch.below(3) {
        let (mut sum, demand) = (helpers.sketch.sum(helpers.step), helpers.step * helpers.sketch.whole(0, 3));
        sum.linear.extend(carried.drain(..).map(|(i, value)| (i, -value)));
        for way in [1.0, -1.0] {
            let (own, price) = (sum.clone(), helpers.price());
            carried.push((
                helpers.add((0.0, ENDLESS), price, move |x| (way * (value(&own, x) - demand)).max(0.0)),
                -way,
            ));
        }
        helpers.row(&sum, &carried, Equal, demand);
    }
}

fn objective_variable(helpers: &mut Helpers) {
    let ((sum, target, excess), relation) = (helpers.excess(), helpers.sketch.pick(&[AtMost, Equal]));
    let variable = helpers.add((-ENDLESS, ENDLESS), 1.0, excess);
    helpers.row(&sum, &[(variable, -1.0)], relation, target);
}

fn fixed(helpers: &mut Helpers) {
    let ((sum, target, _), at, price) =
        (helpers.excess(), helpers.step * helpers.sketch.whole(-2, 3), helpers.price());
    let by_row = helpers.sketch.one_in(2);
    let variable = helpers.add(if by_row { (-ENDLESS, ENDLESS) } else { (at, at) }, price, move |_| at);
    if by_row {
        helpers.row(&Expression::default(), &[(variable, 2.0)], Equal, 2.0 * at);
    }
    helpers.row(&sum, &[(variable, 1.0)], AtMost, target + at);
}

/// Each job ends after the one before it, and after its release.
fn completion_times(helpers: &mut Helpers) {
    let (mut last, jobs) = (None, helpers.sketch.pick(&[2, 3, 20]));
    for job in 1..=jobs {
        let (mut start, release) = (helpers.sketch.sum(helpers.step), helpers.sketch.sum(helpers.step));
        start.linear.extend(last.map(|i| (i, 1.0)));
        let (own, price) =
            ([start.clone(), release.clone()], f64::from(job == jobs || helpers.sketch.one_in(2)));
        let end = helpers
            .add((0.0, ENDLESS), price, move |x| own.iter().map(|sum| value(sum, x)).fold(0.0, f64::max));
        [start, release].iter().for_each(|sum| helpers.row(sum, &[(end, -1.0)], AtMost, 0.0));
        last = Some(end);
    }
}

/// Results of MAX, MIN and ABS, which may be of each other, and wanted high or low.
fn formulas(helpers: &mut Helpers) {
    let first = helpers.sketch.planted.len();
    for count in 0..1 + helpers.sketch.below(3) {
        let (function, mut operands, constant) = helpers.sketch.formula(first + count);
        operands.iter_mut().filter(|i| **i < first).for_each(|i| *i = helpers.sketch.some_choice());
        let (own, lower, cost) =
            (operands.clone(), helpers.sketch.pick(&[0.0, -ENDLESS]), helpers.sketch.whole(-2, 2));
        let result = helpers
            .add((lower, ENDLESS), cost, move |x| apply(function, own.iter().map(|&i| x[i]).chain(constant)));
        helpers.sketch.add(Condition::Defined { result, function, operands, constant });
    }
}

/// An integer with no bound that only has to be large enough, and may need a depot to be open.
fn trucks(helpers: &mut Helpers) {
    let ((sum, target, excess), price, size) =
        (helpers.excess(), helpers.price(), helpers.sketch.whole(1, 3));
    helpers.domain = Domain::Integer;
    let trucks = helpers.add((0.0, ENDLESS), price, move |x| (excess(x) / size - 1e-9).ceil().max(0.0));
    helpers.row(&sum, &[(trucks, -size)], AtMost, target);
    if helpers.sketch.one_in(2) {
        let (variable, requirement) =
            (helpers.sketch.some_bit(), Requirement::new([(trucks, 1.0)], AtMost, 0.0));
        helpers.sketch.add(Condition::Indicator { variable, value: false, requirement });
    }
}

fn deviations_from_the_mean(helpers: &mut Helpers) {
    helpers.domain = Domain::Continuous;
    let loads: Vec<_> = (0..3).map(|_| helpers.sketch.sum(helpers.step)).collect();
    let total = Expression::new(loads.iter().flat_map(|load| load.linear.clone()));
    let (own, squared) = (total.clone(), helpers.sketch.one_in(2));
    let mean = helpers.add((-ENDLESS, ENDLESS), 0.0, move |x| value(&own, x) / 3.0);
    helpers.row(&total, &[(mean, -3.0)], Equal, 0.0);
    for load in loads {
        let own = load.clone();
        let off = move |x: &[f64]| value(&own, x) - x[mean];
        if squared {
            let deviation = helpers.add((-ENDLESS, ENDLESS), 0.0, off);
            helpers.square(deviation, 1.0);
            helpers.row(&load, &[(mean, -1.0), (deviation, -1.0)], Equal, 0.0);
        } else {
            let distance = helpers.add((0.0, ENDLESS), 1.0, move |x| off(x).abs());
            helpers.row(&load, &[(mean, -1.0), (distance, -1.0)], AtMost, 0.0);
            helpers.row(&load, &[(mean, -1.0), (distance, 1.0)], AtLeast, 0.0);
        }
    }
}
