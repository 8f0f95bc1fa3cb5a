//! Makes whole variables of the continuous ones that depend on the others, as a makespan does: the
//! objective pushes each one way, until the first of several rows stops it.

use std::collections::BTreeSet;

use super::equations::{UNBOUNDED, solved_for};
use super::implied_bounds;
use super::whole_rows::common_unit;
use crate::presolve::definition::Definition;
use crate::presolve::draft::{Draft, Progress};
use crate::presolve::postsolve::Step;
use crate::presolve::reach::{self, End};
use crate::presolve::rounded::{ROUNDING, Rounded};
use crate::presolve::row::{Column, Kind};
use crate::problem::{grain, is_exact_whole};

/// Where its limits share no step, a dependent moves in this share of its greatest magnitude.
const FINE_STEP: f64 = 1.0 / (1_u64 << 32) as f64;
/// Numbers that are this close to a fraction, as a share, differ from it by rounding alone.
const ROUNDED: f64 = 1e-14;

struct Dependent {
    column: usize,
    way: f64,
    bound: f64,
    limits: Vec<Definition>,
}

pub(in crate::presolve) fn are_all_dependent(draft: &Draft) -> bool {
    in_order(draft).is_ok()
}

/// Leaves no continuous variable: those that do not follow are refused.
pub(in crate::presolve) fn put_dependents_on_grids(draft: &mut Draft) -> Progress {
    if !draft.has_continuous() {
        return Ok(());
    }
    let (dependents, mut ranges) = (in_order(draft)?, implied_bounds(draft)?);
    let mut steps: Vec<f64> = draft.columns.iter().map(|column| f64::from(column.is_whole())).collect();
    let (mut definitions, mut errors) = (Vec::new(), vec![0.0; steps.len()]);
    for dependent @ &Dependent { column, .. } in &dependents {
        let (reached, range_error) = dependent.range(&ranges);
        ranges[column] = reached;
        let (step, off_grid) = dependent.step(reached, &steps);
        let (rounding, error) = dependent.error(off_grid, (&ranges, &errors));
        let error = draft.bounded_error(error + range_error + if off_grid.is_none() { step } else { 0.0 });
        (steps[column], errors[column]) =
            (step, error + if rounding > 0.0 { rounding * reached.extent() } else { 0.0 });
        let (declared, margin) =
            (draft.columns[column], |end: f64| 1e-6 + 4.0 * ROUNDING * (end / step).abs().min(1e15));
        let lower = (declared.lower / step - margin(declared.lower))
            .ceil()
            .max((reached.lower / step + 1e-6).floor());
        let upper = (declared.upper / step + margin(declared.upper))
            .floor()
            .min((reached.upper / step - 1e-6).ceil());
        let count = Column { lower: lower + 0.0, upper: upper.max(lower) + 0.0, kind: Kind::Implied };
        let terms = [(draft.add_column(count, draft.owners[column]), step)];
        definitions
            .push(Definition { rounding, ..Definition::affine(column, terms, Rounded::new(0.0, error)) });
    }
    draft.reductions.continuous_helpers += dependents.len();
    let exact_values = dependents.into_iter().rev();
    draft.steps.extend(exact_values.map(|Dependent { column, way, bound, limits }| Step::Follow {
        column,
        way,
        bound,
        limits,
    }));
    draft.substitute(definitions);
    draft.check_magnitudes()
}

impl Dependent {
    /// The values that it takes in feasible states, when the others keep to their `ranges`; and what rounding may have done to those ends.
    fn range(&self, ranges: &[Column]) -> (Column, f64) {
        let Column { lower, upper, kind } = ranges[self.column];
        let [least, most] = [1.0, -1.0].map(|side: f64| {
            let end = |limit: &Definition| {
                End::least(side, (&limit.terms, limit.rounding), limit.constant * side, ranges).value()
                    * (side * self.way)
            };
            let nearer = |a: Rounded, b: Rounded| if b.value < a.value { b } else { a };
            self.limits.iter().map(end).fold(Rounded::from(self.way * self.bound), nearer) * self.way
        });
        // An end that is clearly past the bounds is not used.
        let error = |end: Rounded| if end.least() > upper || end.most() < lower { 0.0 } else { end.error };
        let range =
            Column { lower: least.value.clamp(lower, upper), upper: most.value.clamp(lower, upper), kind };
        (range, error(least).max(error(most)))
    }

    /// How far its exact value can be from the one that its limits give: a share of that value, and an amount. Each
    /// number in them is off the grid by the share `off_grid`, and each variable by its place in `errors`.
    fn error(&self, off_grid: Option<f64>, (ranges, errors): (&[Column], &[f64])) -> (f64, f64) {
        let of_limit = |limit: &Definition| {
            let share = limit.rounding + off_grid.unwrap_or(2.0 * ROUNDING);
            let cancelling = reach::cancelling(&limit.terms, ranges) + 2.0 * limit.constant.value.abs();
            let inherited: f64 = limit.terms.linear.iter().map(|&(i, value)| value.abs() * errors[i]).sum();
            (share, limit.constant.error + inherited + if share > 0.0 { share * cancelling } else { 0.0 })
        };
        let of_bound = (off_grid.unwrap_or(0.0), 0.0);
        self.limits.iter().map(of_limit).fold(of_bound, |most, own| (most.0.max(own.0), most.1.max(own.1)))
    }

    /// The step of its grid. If every value that it takes is on that, also the share by which its numbers miss it.
    fn step(&self, range: Column, steps: &[f64]) -> (f64, Option<f64>) {
        let numbers = self.limits.iter().flat_map(|limit| {
            let linear = limit.terms.linear.iter().map(|&(i, value)| value * steps[i]);
            linear.chain(limit.terms.quadratic.iter().map(|term| term.2)).chain([limit.constant.value])
        });
        let bound =
            Some(self.bound).filter(|bound| bound.is_finite() && (range.lower..=range.upper).contains(bound));
        let numbers = numbers.chain(bound).filter(|&value| value != 0.0);
        let Some(largest) = numbers.clone().map(f64::abs).reduce(f64::max) else { return (1.0, Some(0.0)) };
        let fine = FINE_STEP * Some(range.extent()).filter(|size| size.is_normal()).unwrap_or(largest);
        let exact = grain(numbers.clone())
            .or_else(|| common_unit(numbers.clone(), ROUNDED))
            .filter(|&step| step > fine.min(FINE_STEP * largest));
        let miss = |step: f64, value: f64| {
            let miss = Rounded::from(step) * (value / step).round() - value;
            // A term's own product with an earlier grid's step may have been rounded.
            (miss.value.abs() + miss.error) / value.abs()
                + if is_exact_whole(value) { 0.0 } else { 2.0 * ROUNDING }
        };
        (exact.unwrap_or(fine), exact.map(|step| numbers.map(|value| miss(step, value)).fold(0.0, f64::max)))
    }
}

/// The continuous variables, each after those that its limits hold.
fn in_order(draft: &Draft) -> Progress<Vec<Dependent>> {
    let (usage, slopes) = (draft.usage(), draft.slopes());
    let mut open: Vec<bool> =
        draft.columns.iter().zip(&draft.gone).map(|(column, gone)| !column.is_whole() && !gone).collect();
    let mut open_in: Vec<usize> =
        draft.rows.iter().map(|row| row.lhs.linear.iter().filter(|term| open[term.0]).count()).collect();
    // A variable in many rows is dear to try, so it waits for those in few.
    let turn = |i: usize| (usage.rows(i).len(), i);
    let mut waiting: BTreeSet<_> = (0..open.len()).filter(|&i| open[i]).map(turn).collect();
    let mut dependents = Vec::new();
    let follow = |i: usize, open_in: &[usize]| {
        let column = draft.columns[i];
        if usage.multiplied[i] {
            return Err("it stands in a product within a row");
        }
        if let Some(row) =
            usage.rows(i).filter(|&k| open_in[k] == 1).map(|k| &draft.rows[k]).find(|row| row.is_equation())
        {
            return Ok(Dependent {
                column: i,
                way: 1.0,
                bound: f64::INFINITY,
                limits: vec![solved_for(row, i, 1.0)],
            });
        }
        let mut reason = "the objective does not push it one way";
        for way in [-1.0, 1.0] {
            let bound = way * reach::of_term(way, column)[1];
            if slopes[i].useless_from(-way, column) > -way * bound {
                continue;
            }
            let stops = usage.rows(i).flat_map(|k| {
                let row = &draft.rows[k];
                row.sides()
                    .filter(move |side| side.0 * way * row.lhs.coefficient(i) > 0.0)
                    .map(move |side| (k, side.0))
            });
            let mut rows = stops.clone().map(|stop| stop.0);
            if let Some(k) = rows.find(|&k| draft.rows[k].cost.is_some() || open_in[k] > 1) {
                reason = match draft.rows[k].cost {
                    Some(_) => "it trades its cost against a soft row's",
                    None => "it shares a row with another continuous variable",
                };
            } else if bound.is_infinite() && stops.clone().next().is_none() {
                reason = UNBOUNDED;
            } else {
                let limits = stops.map(|(k, side)| solved_for(&draft.rows[k], i, side)).collect();
                return Ok(Dependent { column: i, way, bound, limits });
            }
        }
        Err(reason)
    };
    while let Some((_, i)) = waiting.pop_first() {
        let Some(dependent) = open[i].then(|| follow(i, &open_in).ok()).flatten() else { continue };
        open[i] = false;
        dependents.push(dependent);
        for k in usage.rows(i) {
            open_in[k] -= 1;
            if open_in[k] == 1 {
                waiting
                    .extend(draft.rows[k].lhs.linear.iter().map(|term| term.0).find(|&j| open[j]).map(turn));
            }
        }
    }
    match (0..open.len()).filter(|&i| open[i]).find_map(|i| Some((i, follow(i, &open_in).err()?))) {
        Some((i, UNBOUNDED)) => draft.refuse(i, UNBOUNDED),
        Some((i, reason)) => draft.refuse(
            i,
            format!("is continuous, and its best value does not follow from the other variables: {reason}. Only the general policy, with its own samplers, searches such a model"),
        ),
        None => Ok(dependents),
    }
}
