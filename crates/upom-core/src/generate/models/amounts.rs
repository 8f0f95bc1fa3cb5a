//! Families in which continuous amounts follow some decisions.

use super::sketch::{Sketch, at_least, distance};
use crate::problem::Relation::{AtLeast, AtMost, Equal};

pub(super) fn batches(sketch: &mut Sketch) {
    let periods = at_least(4, sketch.spread(6.0, 30.0));
    let goods = at_least(2, sketch.size / (7 * periods) as f64);
    let (mut loads, mut needed) = (vec![Vec::new(); periods], vec![0.0; periods]);
    let spare = sketch.uniform(1.02, 1.4);
    for _ in 0..goods {
        let demands: Vec<f64> = (0..periods).map(|_| sketch.cents(0.0, 100.0)).collect();
        let (keeping, rate, delay) =
            (sketch.cents(0.5, 3.0), sketch.cents(0.5, 2.0), sketch.cents(0.0, 40.0));
        let (setting, mut stock) = (sketch.spread(100.0, 1500.0).round(), None);
        for (period, &demand) in demands.iter().enumerate() {
            let (made, kept) = (sketch.amount(f64::INFINITY, 0.0), sketch.amount(f64::INFINITY, keeping));
            let (runs, earlier) =
                (sketch.integer(1.0, setting), stock.replace(kept).map(|earlier| (earlier, 1.0)));
            sketch.row([(made, 1.0), (kept, -1.0)].into_iter().chain(earlier), Equal, demand);
            sketch.row([(made, 1.0), (runs, -demands[period..].iter().sum::<f64>().ceil())], AtMost, 0.0);
            loads[period].extend([(made, rate), (runs, delay)]);
            needed[period] += rate * demand + delay;
        }
    }
    loads
        .into_iter()
        .zip(needed)
        .for_each(|(load, needed)| sketch.row(load, AtMost, (spare * needed).ceil()));
}

pub(super) fn pipes(sketch: &mut Sketch) {
    let (goods, degree) = (at_least(1, sketch.spread(0.6, 8.0)), at_least(3, sketch.spread(3.0, 7.0)));
    let count = at_least(degree + 2, sketch.size / (degree * (3 * goods + 1)) as f64);
    let (points, dearness) = (sketch.points(count), sketch.spread(10.0, 300.0));
    let mut balances = vec![(Vec::new(), 0.0); count * goods];
    for good in balances.chunks_mut(count) {
        let places = sketch.subset(at_least(2, count as f64 / (2 * goods) as f64), count);
        for &sink in &places[1..] {
            good[sink].1 = sketch.cents(1.0, 20.0);
            good[places[0]].1 -= good[sink].1;
        }
    }
    let total = balances.iter().map(|balance| balance.1.max(0.0)).sum::<f64>().ceil();
    let narrowest = sketch.spread(0.1, 1.0);
    for from in 0..count {
        let mut near: Vec<usize> = (0..count).filter(|&to| to != from && to != (from + 1) % count).collect();
        near.sort_by(|&a, &b| {
            distance(points[from], points[a]).total_cmp(&distance(points[from], points[b]))
        });
        // A ring that can carry everything makes sure of a solution.
        for (at, to) in [(from + 1) % count].into_iter().chain(near).take(degree).enumerate() {
            let length = 1.0 + distance(points[from], points[to]);
            let width = if at == 0 { total } else { (total * sketch.uniform(narrowest, 1.0)).ceil() };
            let mut load = vec![(sketch.integer(1.0, (dearness * length).round()), -width)];
            for good in balances.chunks_mut(count) {
                let flow = sketch.amount(f64::INFINITY, length);
                good[from].0.push((flow, -1.0));
                good[to].0.push((flow, 1.0));
                load.push((flow, 1.0));
            }
            sketch.row(load, AtMost, 0.0);
        }
    }
    balances.into_iter().for_each(|(terms, demand)| sketch.row(terms, Equal, demand));
}

pub(super) fn depots(sketch: &mut Sketch) {
    let sites = at_least(4, (sketch.size / sketch.spread(4.0, 24.0)).sqrt());
    let customers = at_least(sites, sketch.size / (2 * sites) as f64);
    let (places, demands) = (sketch.points(sites), sketch.wholes(customers, 5.0, 35.0));
    let room = (sketch.spread(1.5, 10.0) * demands.iter().sum::<f64>() / sites as f64).ceil();
    let (rent, is_linked) = (sketch.spread(3.0, 40.0) * room, sketch.chance(0.3));
    let rents: Vec<f64> = (0..sites).map(|_| (rent * sketch.uniform(0.6, 1.4)).round()).collect();
    let open = sketch.bits(rents);
    let mut loads: Vec<_> = open.iter().map(|&site| vec![(site, -room)]).collect();
    for (point, demand) in sketch.points(customers).into_iter().zip(demands) {
        let shares: Vec<usize> =
            places.iter().map(|&place| sketch.amount(1.0, demand * distance(point, place))).collect();
        for (site, &share) in shares.iter().enumerate() {
            loads[site].push((share, demand));
            is_linked.then(|| sketch.row([(share, 1.0), (open[site], -1.0)], AtMost, 0.0));
        }
        sketch.count(shares, Equal, 1.0);
    }
    loads.into_iter().for_each(|load| sketch.row(load, AtMost, 0.0));
}

pub(super) fn power(sketch: &mut Sketch) {
    let periods = at_least(6, sketch.spread(8.0, 48.0));
    let units = at_least(4, sketch.size / (18 * periods) as f64);
    let (mut outputs, mut reserves, mut total) = (vec![Vec::new(); periods], vec![Vec::new(); periods], 0.0);
    for _ in 0..units {
        let most = sketch.spread(20.0, 500.0).round();
        let (least, ramp) = (sketch.cents(0.15 * most, 0.35 * most), sketch.cents(0.4 * most, most));
        let (fuel, idling, starting) =
            (sketch.cents(10.0, 40.0), sketch.whole(most, 6.0 * most), sketch.whole(most, 30.0 * most));
        let (on, starts) = (sketch.bits(vec![idling; periods]), sketch.bits(vec![starting; periods]));
        let made: Vec<usize> = (0..periods).map(|_| sketch.amount(most, fuel)).collect();
        let shortest = 1 + sketch.below(6);
        for period in 0..periods {
            sketch.row([(made[period], 1.0), (on[period], -most)], AtMost, 0.0);
            sketch.row([(made[period], 1.0), (on[period], -least)], AtLeast, 0.0);
            let recent =
                starts[(period + 1).saturating_sub(shortest)..=period].iter().map(|&start| (start, 1.0));
            sketch.row(recent.chain([(on[period], -1.0)]), AtMost, 0.0);
            if period > 0 {
                sketch.row([(on[period], 1.0), (on[period - 1], -1.0), (starts[period], -1.0)], AtMost, 0.0);
                sketch.row([(made[period], 1.0), (made[period - 1], -1.0)], AtMost, ramp);
            }
            outputs[period].push(made[period]);
            reserves[period].push((on[period], most));
        }
        total += most;
    }
    let phase = sketch.uniform(0.0, 6.0);
    for (period, (output, reserve)) in outputs.into_iter().zip(reserves).enumerate() {
        let demand = (total
            * (0.6 + 0.2 * (phase + 0.26 * period as f64).sin() + sketch.uniform(-0.04, 0.04)))
        .round();
        sketch.count(output, Equal, demand);
        sketch.row(reserve, AtLeast, (1.1 * demand).round());
    }
}

pub(super) fn outliers(sketch: &mut Sketch) {
    let width = at_least(2, sketch.spread(3.0, 25.0).min(sketch.size.sqrt() / 3.0));
    let (hidden, noise): (Vec<f64>, _) =
        ((0..width).map(|_| sketch.uniform(-1.0, 1.0)).collect(), sketch.spread(0.2, 1.0));
    let weights: Vec<usize> = (0..width).map(|_| sketch.amount(10.0, 0.0)).collect();
    for _ in 0..at_least(12, sketch.size / (width + 1) as f64) {
        let point: Vec<f64> = (0..width).map(|_| sketch.cents(-1.0, 1.0)).collect();
        let score: f64 = point.iter().zip(&hidden).map(|(value, weight)| value * weight).sum();
        let label = (score + noise * (width as f64).sqrt() * sketch.uniform(-0.5, 0.5)).signum();
        let (size, cost) = (point.iter().map(|value| value.abs()).sum::<f64>(), sketch.whole(1.0, 3.0));
        let excuse = (sketch.integer(1.0, cost), (1.0 + 5.0 * size).ceil());
        let terms = weights.iter().zip(&point).map(|(&i, value)| (i, label * value));
        sketch.row(terms.chain([excuse]), AtLeast, 1.0 + 5.0 * label * point.iter().sum::<f64>());
    }
}
