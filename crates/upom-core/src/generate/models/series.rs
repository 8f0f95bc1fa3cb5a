//! Series of daily models, on which to try a guide. A seed fixes the business, and each day has its own orders.
//!
//! The days differ in size, and a variable keeps its name from one to the next.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use super::Family;
use super::sketch::{Sketch, at_least, distance};
use crate::error::Result;
use crate::problem::Relation::{AtLeast, AtMost, Equal};
use crate::problem::{Formulation, Variable};
use crate::seed::split_seed;

/// A kind of model that is solved every day.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Series {
    /// Depots to open, one for each customer that orders today.
    Deliveries,
    /// Power stations to switch on and off, among those that are in service today.
    Commitment,
    /// Lanes to hire, over which today's shipments flow.
    Freight,
}

impl Series {
    /// Every series.
    pub const ALL: &'static [Self] = &[Self::Deliveries, Self::Commitment, Self::Freight];

    /// The model of this `day`, in the business that `seed` draws. It has about `size` non-zeros: the nearest of [`Family::SIZES`].
    ///
    /// # Errors
    /// Only if the program itself is damaged.
    pub fn formulation(self, size: usize, seed: u64, day: u64) -> Result<Formulation> {
        let size = size.clamp(*Family::SIZES.start(), *Family::SIZES.end());
        let day = split_seed(seed, day);
        let (business, mut today) = (&mut Sketch::new(size, seed), Sketch::new(size, day));
        match self {
            Self::Deliveries => deliveries(business, &mut today),
            Self::Commitment => commitment(business, &mut today),
            Self::Freight => freight(business, &mut today),
        }
        today.builder.name(format!("{self:?}-{day:016x}").to_lowercase());
        today.builder.build()
    }
}

impl Sketch {
    fn named(&mut self, variable: Variable, cost: f64) -> usize {
        let index = self.builder.variable(variable);
        self.cost(index, cost);
        index
    }
}

fn deliveries(business: &mut Sketch, today: &mut Sketch) {
    let sites = at_least(3, (business.size / 10.0).sqrt());
    let (places, customers) = (business.points(sites), business.points(6 * sites));
    let room = 500.0;
    let open = |site: usize| today.named(Variable::binary(format!("open_{site}")), business.whole(3e3, 6e3));
    let open: Vec<usize> = (0..sites).map(open).collect();
    let mut loads: Vec<_> = open.iter().map(|&site| vec![(site, -room)]).collect();
    let busy = today.uniform(0.7, 0.95);
    for (customer, &point) in customers.iter().enumerate() {
        let demand = (business.uniform(10.0, 50.0) * today.uniform(0.8, 1.2)).round();
        if !today.chance(busy) {
            continue;
        }
        let serve = |site: usize| {
            let variable = Variable::binary(format!("serve_{customer}_{site}"));
            let serves = today.named(variable, demand * distance(point, places[site]));
            loads[site].push((serves, demand));
            serves
        };
        let choices: Vec<usize> = (0..sites).map(serve).collect();
        today.count(choices, Equal, 1.0);
    }
    loads.into_iter().for_each(|load| today.row(load, AtMost, 0.0));
}

fn commitment(business: &mut Sketch, today: &mut Sketch) {
    const HOURS: usize = 24;
    let units = at_least(4, business.size / (13 * HOURS) as f64);
    let (mut outputs, mut reserves) = (vec![Vec::new(); HOURS], vec![Vec::new(); HOURS]);
    let mut capacity = 0.0;
    for unit in 0..units {
        let most = business.spread(20.0, 500.0).round();
        let [least, ramp] =
            [(0.3, 0.6), (0.3, 0.7)].map(|(low, high)| business.whole(low * most, high * most));
        let fuel = (100.0 * business.uniform(10.0, 40.0) * today.uniform(0.95, 1.05)).round() / 100.0;
        let [idling, starting] = [8.0, 40.0].map(|dearest| business.whole(most, dearest * most));
        let shortest = 2 + business.below(7);
        if unit > 0 && today.chance(0.1) {
            continue;
        }
        capacity += most;
        let mut hours: Vec<[usize; 3]> = Vec::new();
        for hour in 0..HOURS {
            let on = today.named(Variable::binary(format!("on_{unit}_{hour}")), idling);
            let start = today.named(Variable::binary(format!("start_{unit}_{hour}")), starting);
            let made = today.named(Variable::continuous(format!("made_{unit}_{hour}"), 0.0, most), fuel);
            today.row([(made, 1.0), (on, -most)], AtMost, 0.0);
            today.row([(made, 1.0), (on, -least)], AtLeast, 0.0);
            if let Some(&[was_on, _, had_made]) = hours.last() {
                today.row([(on, 1.0), (was_on, -1.0), (start, -1.0)], AtMost, 0.0);
                today.row([(made, 1.0), (had_made, -1.0), (start, -least)], AtMost, ramp);
            }
            hours.push([on, start, made]);
            let recent = hours.iter().rev().take(shortest).map(|own| (own[1], 1.0));
            today.row(recent.chain([(on, -1.0)]).collect::<Vec<_>>(), AtMost, 0.0);
            outputs[hour].push((made, 1.0));
            reserves[hour].push((on, most));
        }
    }
    let peak = today.uniform(0.6, 0.75) * capacity;
    for (hour, (output, reserve)) in outputs.into_iter().zip(reserves).enumerate() {
        let shape = 0.75 - 0.25 * (TAU * (hour as f64 - 3.0) / HOURS as f64).cos();
        let load = (peak * shape * today.uniform(0.97, 1.03)).round();
        today.row(output, AtLeast, load);
        today.row(reserve, AtLeast, (1.1 * load).round());
    }
}

fn freight(business: &mut Sketch, today: &mut Sketch) {
    const NEIGHBOURS: usize = 4;
    let count = at_least(NEIGHBOURS + 1, (business.size / 20.0).sqrt());
    let towns = business.points(count);
    // A ring keeps every town within reach.
    let mut lanes: Vec<[usize; 2]> = (0..count).map(|from| [from, (from + 1) % count]).collect();
    for from in 0..count {
        let mut others: Vec<usize> = (0..count).filter(|&to| to != from).collect();
        others.sort_by_key(|&to| distance(towns[from], towns[to]) as u64);
        lanes.extend(others.into_iter().take(NEIGHBOURS).flat_map(|to| [[from, to], [to, from]]));
    }
    lanes.sort_unstable();
    lanes.dedup();
    let length = |&[from, to]: &[usize; 2]| 1.0 + distance(towns[from], towns[to]);
    let hire = |lane @ [from, to]: &[usize; 2]| {
        let trucks = Variable::integer(format!("trucks_{from}_{to}"), 0.0, count as f64);
        vec![(today.named(trucks, (length(lane) * business.uniform(80.0, 120.0)).round()), -60.0)]
    };
    let mut loads: Vec<_> = lanes.iter().map(hire).collect();
    let busy = today.uniform(0.75, 0.95);
    for shipment in 0..3 * count / 2 {
        let ends = business.subset(2, count);
        let amount = (business.uniform(5.0, 25.0) * today.uniform(0.85, 1.15)).round();
        if !today.chance(busy) {
            continue;
        }
        let mut balances = vec![Vec::new(); count];
        for (lane @ &[from, to], load) in lanes.iter().zip(&mut loads) {
            let flow = Variable::continuous(format!("flow_{shipment}_{from}_{to}"), 0.0, amount);
            let flow = today.named(flow, length(lane));
            load.push((flow, 1.0));
            balances[from].push((flow, 1.0));
            balances[to].push((flow, -1.0));
        }
        for (town, balance) in balances.into_iter().enumerate() {
            today.row(balance, Equal, amount * (f64::from(town == ends[0]) - f64::from(town == ends[1])));
        }
    }
    loads.into_iter().for_each(|load| today.row(load, AtMost, 0.0));
}
