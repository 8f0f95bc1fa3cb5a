//! Makes first states of a guide, before any restart: by rounding, by a greedy repair, and by a dive.

use crate::instance::{Matrix, ReducedModel};
use crate::search::dive::Dive;
use crate::stop::Stop;
use crate::subsolver::{Change, Guide, Point, Record, Task};

/// The share of the planned work that goes to a dive from the caller's values. It gets one short restart's in any case.
pub(crate) const DIVE_SHARE: f64 = 0.05;
/// A greedy repair does at most the work of reading the model this often.
const GREEDY_READINGS: usize = 10;
const ORDERED_READINGS: usize = 30;

/// The caller's values, rounded, with the other variables nearest zero.
pub(crate) fn round<'a>(model: &'a ReducedModel, guide: &Guide) -> Point<'a> {
    let mut x = model.origin();
    for ((value, given), column) in x.iter_mut().zip(&guide.given).zip(model.columns) {
        *value = given.map_or(*value, |given| {
            if column.is_whole() { given.round() } else { given }.clamp(column.lower, column.upper)
        });
    }
    Point::new(model, &model.all_rows, &x)
}

/// A solution that a dive finds within the task's work, aiming at `rounded` and setting the caller's most certain values first.
pub(crate) fn dive(task: &Task, rounded: &Record) -> Option<Record> {
    let mut dive =
        Dive::new(task.model(), task.guide().multipliers(), task.settings.for_dive().faithful(), task.seed());
    // A new dive stands at the origin. Were that a solution, it would be the one found.
    dive.point = Point::new(task.model(), &task.model().all_rows, &rounded.x);
    dive.aim_at(rounded);
    let certainty =
        |(i, given): (usize, &Option<f64>)| given.map(|mean| (i, 1.0 - (mean - mean.round()).abs()));
    dive.favour(task.guide().given.iter().enumerate().filter_map(certainty));
    task.advance(&mut dive, task.accesses(), |dive| {
        if dive.point.record.broken > 0 { dive.advance() } else { None }
    });
    Some(dive.point.record).filter(|found| found.broken == 0)
}

/// A solution from `point`, if one pass finds it: each broken row gets the move that costs least for what
/// it mends. Then each variable moves to its cheaper end if no row minds: first those that gain
/// most, or most at these `reduced_costs`.
pub(crate) fn repair_greedily(
    mut point: Point,
    reduced_costs: Option<&[f64]>,
    stop: &Stop,
) -> Option<Record> {
    let (model, matrix) = (point.model, point.matrix);
    let end = point.work + GREEDY_READINGS * model.size();
    for row in 0..matrix.hard {
        while point.broken.contains(row) {
            let change = cheapest_repair(&mut point, row).filter(|_| point.work < end && !stop.is_due())?;
            point.shift(change);
        }
    }
    let cheaper = |point: &Point, i: usize| {
        let column = model.columns[i];
        (i, if point.fields[i] > 0.0 { column.lower } else { column.upper } - point.x[i])
    };
    let mut gains: Vec<_> = (0..point.x.len())
        .map(|i| (point.own_cost(cheaper(&point, i)), i))
        .filter(|gain| gain.0 < 0.0)
        .map(|(cost, i)| (reduced_costs.map_or(cost, |costs| costs[i] * cheaper(&point, i).1), i))
        .collect();
    gains.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    for (_, i) in gains {
        let (change, mut breaks) = (cheaper(&point, i), false);
        point.for_each_effect(change, |k, effect| {
            let level = &point.levels[k];
            breaks |= level.excess_at(level.activity + effect) > level.excess();
        });
        if !breaks && point.own_cost(change) < 0.0 {
            point.shift(change);
        }
    }
    point.note();
    Some(point.record).filter(|record| record.broken == 0)
}

/// A solution from `point`, if its rows can be mended one after another and leave the earlier ones alone, as those of a plan
/// through time can. Each gets the move that leaves its variable the most room.
pub(crate) fn repair_in_order(mut point: Point, stop: &Stop) -> Option<Record> {
    let (model, matrix) = (point.model, point.matrix);
    let end = point.work + ORDERED_READINGS * model.size();
    for row in 0..matrix.hard {
        while point.broken.contains(row) {
            let mut best = None;
            for change @ (i, step) in repairs(&point, row) {
                let mut harms = step == 0.0;
                point.for_each_effect(change, |k, effect| {
                    let level = &point.levels[k];
                    harms |= k < row && level.excess_at(level.activity + effect) > 0.0;
                });
                let room = (model.presolved.own_ranges[i][usize::from(step > 0.0)] - point.x[i]) / step;
                let rank = (room, -point.own_cost(change));
                if !harms && best.is_none_or(|(most, _)| rank > most) {
                    best = Some((rank, change));
                }
            }
            point.work += work_of_repairs(matrix, row);
            point.shift(best.filter(|_| point.work < end && !stop.is_due())?.1);
        }
    }
    point.note();
    Some(point.record).filter(|record| record.broken == 0)
}

/// For each variable of a broken `row`, the move that makes that hold, or comes nearest.
fn repairs<'p>(point: &'p Point, row: usize) -> impl Iterator<Item = Change> + 'p {
    let (matrix, level) = (point.matrix, point.levels[row]);
    let way = if level.activity > level.upper { -1.0 } else { 1.0 };
    matrix.rows.line(row).filter(|term| term.1 != 0.0).map(move |(i, value)| {
        let column = point.model.columns[i];
        let tight = if column.is_whole() {
            (level.excess() / value.abs()).ceil()
        } else {
            (level.excess() + matrix.plays[row]) / value.abs()
        };
        (i, (point.x[i] + tight.copysign(way * value)).clamp(column.lower, column.upper) - point.x[i])
    })
}

fn work_of_repairs(matrix: &Matrix, row: usize) -> usize {
    matrix.rows.line(row).map(|(i, _)| 1 + matrix.columns.span(i).len()).sum()
}

/// The move in a broken `row` that lessens the hard rows' excess at the least cost a unit.
fn cheapest_repair(point: &mut Point, row: usize) -> Option<Change> {
    let (matrix, mut best) = (point.matrix, None::<(f64, Change)>);
    for change in repairs(point, row) {
        let mut mended = 0.0;
        point.for_each_effect(change, |k, effect| {
            let level = &point.levels[k];
            if k < matrix.hard {
                mended += (level.excess() - level.excess_at(level.activity + effect)) / matrix.units[k];
            }
        });
        let price = point.own_cost(change) / mended;
        if mended > 0.0 && best.is_none_or(|(least, _)| price < least) {
            best = Some((price, change));
        }
    }
    point.work += work_of_repairs(matrix, row);
    best.map(|best| best.1)
}
