//! Families in which bits put things in order, and continuous times, loads or places follow through big-M rows.

use super::sketch::{Sketch, at_least, distance, pairs};
use crate::problem::Relation::{AtLeast, AtMost, Equal};

pub(super) fn routes(sketch: &mut Sketch) {
    let count = at_least(7, (sketch.size / 5.0).sqrt()).min(200);
    let (points, demands) = (sketch.points(count), sketch.wholes(count, 1.0, 30.0));
    let room = (demands[1..].iter().sum::<f64>() / sketch.spread(1.5, count as f64 / 4.0)).ceil().max(30.0);
    let loads: Vec<usize> = (0..count).map(|_| sketch.amount(room, 0.0)).collect();
    let mut degrees = vec![Vec::new(); 2 * count];
    for (from, to) in pairs(count).flat_map(|(i, j)| [(i, j), (j, i)]) {
        let arc = sketch.integer(1.0, distance(points[from], points[to]));
        degrees[from].push(arc);
        degrees[count + to].push(arc);
        if from > 0 && to > 0 {
            sketch.row([(loads[from], 1.0), (loads[to], -1.0), (arc, room)], AtMost, room - demands[to]);
        }
    }
    (1..count).for_each(|stop| sketch.row([(loads[stop], 1.0)], AtLeast, demands[stop]));
    let of_stops = degrees.into_iter().enumerate().filter(|pair| pair.0 % count > 0);
    of_stops.for_each(|(_, arcs)| sketch.count(arcs, Equal, 1.0));
}

pub(super) fn machines(sketch: &mut Sketch) {
    let machines = at_least(1, sketch.spread(1.0, 12.0));
    let jobs = at_least(4, (sketch.size / (3 * machines) as f64).sqrt());
    let lengths: Vec<Vec<f64>> = (0..jobs).map(|_| sketch.wholes(machines, 1.0, 99.0)).collect();
    let horizon: f64 = lengths.iter().flatten().sum();
    let (is_a_line, has_due_dates) = (sketch.chance(0.3), machines < 3 || sketch.chance(0.3));
    let (makespan, mut starts) = (sketch.amount(horizon, f64::from(!has_due_dates)), Vec::new());
    for lengths in &lengths {
        let own: Vec<usize> = (0..machines).map(|_| sketch.amount(horizon, 0.0)).collect();
        let way = if is_a_line { (0..machines).collect() } else { sketch.subset(machines, machines) };
        way.windows(2).for_each(|pair| {
            sketch.row([(own[pair[1]], 1.0), (own[pair[0]], -1.0)], AtLeast, lengths[pair[0]])
        });
        let (last, weight) = (way[machines - 1], sketch.whole(1.0, 9.0));
        let (end, due) = match has_due_dates {
            true => {
                (sketch.amount(f64::INFINITY, weight), sketch.whole(0.0, 40.0 * (jobs + machines) as f64))
            }
            false => (makespan, 0.0),
        };
        sketch.row([(end, 1.0), (own[last], -1.0)], AtLeast, lengths[last] - due);
        starts.push(own);
    }
    for ((a, b), machine) in pairs(jobs).flat_map(|pair| (0..machines).map(move |machine| (pair, machine))) {
        let (first, [at_a, at_b]) = (sketch.integer(1.0, 0.0), [a, b].map(|job| starts[job][machine]));
        sketch.row([(at_a, 1.0), (at_b, -1.0), (first, horizon)], AtMost, horizon - lengths[a][machine]);
        sketch.row([(at_b, 1.0), (at_a, -1.0), (first, -horizon)], AtMost, -lengths[b][machine]);
    }
}

pub(super) fn strips(sketch: &mut Sketch) {
    let count = at_least(5, (sketch.size / 8.0).sqrt()).min(60);
    let sizes: Vec<[f64; 2]> =
        (0..count).map(|_| [sketch.cents(1.0, 10.0), sketch.cents(1.0, 10.0)]).collect();
    let ends = [(5.0 * (count as f64).sqrt()).ceil().max(12.0), 10.0 * count as f64];
    let (height, mut corners) = (sketch.amount(ends[1], 1.0), Vec::new());
    for size in &sizes {
        let pull = sketch.cents(0.0, 0.1);
        let corner = [sketch.amount(ends[0] - size[0], 0.0), sketch.amount(ends[1] - size[1], pull)];
        sketch.row([(height, 1.0), (corner[1], -1.0)], AtLeast, size[1]);
        corners.push(corner);
    }
    for (i, j) in pairs(count) {
        let ways = sketch.choices(1, 4).remove(0);
        for (way, (a, b, axis)) in ways.into_iter().zip([(i, j, 0), (j, i, 0), (i, j, 1), (j, i, 1)]) {
            let terms = [(corners[a][axis], 1.0), (corners[b][axis], -1.0), (way, ends[axis])];
            sketch.row(terms, AtMost, ends[axis] - sizes[a][axis]);
        }
    }
}
