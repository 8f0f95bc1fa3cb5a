//! Anneals routes by ruin and recreate, after Christiaens and Vanden Berghe: a move takes out strings of stops that lie
//! near each other, and puts each stop back where it costs least.

use super::Ordering;
use crate::presolve::{Leg, Routes};
use crate::rng::Rng;

/// The stops that a move takes out on average, and the most from one route.
const MEAN_RUIN: f64 = 10.0;
const LONGEST_STRING: f64 = 10.0;
/// The chance that the best place so far is overlooked.
const BLINK: f64 = 0.02;
/// An amount may pass its limit by this much.
const PLAY: f64 = 1e-7;

impl Leg {
    /// The amount after it, from `amount` before. It is infinite if that breaks a limit.
    #[inline(always)]
    fn forward(&self, amount: f64) -> f64 {
        let after = self.window[0].max(amount + self.length);
        if amount <= self.leave_by + PLAY && after <= self.window[1] + PLAY && amount < f64::INFINITY {
            after
        } else {
            f64::INFINITY
        }
    }

    /// Whether `amount` before it leaves at most `most` after it.
    #[inline(always)]
    fn fits(&self, amount: f64, most: f64) -> bool {
        let after = self.forward(amount);
        after < f64::INFINITY && after <= most + PLAY
    }

    /// The most before it that leaves at most `most` after it.
    fn backward(&self, most: f64) -> f64 {
        self.leave_by.min(most.min(self.window[1]) - self.length)
    }
}

#[derive(Clone, Default)]
struct Route {
    /// From the depot to the depot.
    places: Vec<usize>,
    /// For each resource and each place, the least amount there and the most that the rest of the route allows.
    amounts: Vec<[f64; 2]>,
    /// It is infinite if the route breaks a limit.
    cost: f64,
}

impl Route {
    fn stop_count(&self) -> usize {
        self.places.len() - 2
    }

    fn update(&mut self, routes: &Routes) {
        let (count, width) = (self.places.len(), routes.stops + 1);
        let pair = |at: usize| self.places[at] * width + self.places[at + 1];
        self.cost = (0..count - 1).map(|at| routes.costs[pair(at)]).sum();
        self.amounts.clear();
        self.amounts.resize(count * routes.legs.len(), [f64::NEG_INFINITY, f64::INFINITY]);
        for (legs, amounts) in routes.legs.iter().zip(self.amounts.chunks_mut(count)) {
            (1..count).for_each(|at| amounts[at][0] = legs[pair(at - 1)].forward(amounts[at - 1][0]));
            (0..count - 1).rev().for_each(|at| amounts[at][1] = legs[pair(at)].backward(amounts[at + 1][1]));
            if amounts[count - 1][0] == f64::INFINITY {
                self.cost = f64::INFINITY;
            }
        }
    }

    /// Whether every resource allows `stop` after the place `at`.
    #[inline]
    fn allows(&self, routes: &Routes, at: usize, stop: usize) -> bool {
        let width = routes.stops + 1;
        routes.legs.iter().zip(self.amounts.chunks(self.places.len())).all(|(legs, amounts)| {
            let amount = legs[self.places[at] * width + stop].forward(amounts[at][0]);
            legs[stop * width + self.places[at + 1]].fits(amount, amounts[at + 1][1])
        })
    }
}

#[derive(Clone, Default)]
struct Plan {
    /// None is empty.
    routes: Vec<Route>,
    unserved: Vec<usize>,
    cost: f64,
}

pub(crate) struct Router<'a> {
    routes: &'a Routes,
    /// For each stop, all stops by their distance from it.
    neighbours: Vec<Vec<usize>>,
    /// The typical cost of a short arc, and what a stop that is not served or a route too few costs.
    scale: f64,
    penalty: f64,
    empty: Route,
    plan: Plan,
    best: Plan,
    work: usize,
}

impl<'a> Router<'a> {
    pub fn new(routes: &'a Routes) -> Self {
        let (depot, width) = (routes.stops, routes.stops + 1);
        let distance = |a: usize, b: usize| {
            if a == b { f64::MIN } else { routes.costs[a * width + b].min(routes.costs[b * width + a]) }
        };
        let sorted = |stop: usize| {
            let mut all: Vec<usize> = (0..depot).collect();
            all.sort_by(|&a, &b| distance(stop, a).total_cmp(&distance(stop, b)));
            all
        };
        let neighbours: Vec<Vec<usize>> = (0..depot).map(sorted).collect();
        let near =
            neighbours.iter().map(|all| distance(all[0], all[3]).abs()).filter(|cost| cost.is_finite());
        let dearest =
            routes.costs.iter().map(|cost| cost.abs()).filter(|cost| cost.is_finite()).fold(0.0, f64::max);
        let scale = near.sum::<f64>() / depot as f64;
        let mut empty = Route { places: vec![depot; 2], ..Route::default() };
        empty.update(routes);
        Self {
            routes,
            neighbours,
            scale: if scale > 0.0 { scale } else { 1.0 + 0.1 * dearest },
            penalty: 1.0 + 4.0 * dearest,
            empty,
            plan: Plan::default(),
            best: Plan::default(),
            work: 30 * width * width,
        }
    }

    fn ruin(&mut self, plan: &mut Plan, rng: &mut Rng) {
        let longest = LONGEST_STRING.min(self.routes.stops as f64 / plan.routes.len().max(1) as f64);
        let strings = 1 + (rng.uniform() * (4.0 * MEAN_RUIN / (1.0 + longest) - 1.0)) as usize;
        let mut places = vec![None; self.routes.stops + 1];
        for (number, route) in plan.routes.iter().enumerate() {
            route.places.iter().enumerate().for_each(|(at, &stop)| places[stop] = Some((number, at)));
        }
        // One long route gives several strings.
        let (mut taken, mut is_out) = (vec![0; plan.routes.len()], vec![false; places.len()]);
        let near = self.neighbours[rng.below(self.routes.stops)].iter();
        for &stop in near {
            let Some((number, at)) = places[stop].filter(|_| !is_out[stop]) else { continue };
            let (route, count) = (&plan.routes[number], plan.routes[number].stop_count());
            if 3.0 * LONGEST_STRING * taken[number] as f64 >= count as f64 {
                continue;
            }
            let length = 1 + (rng.uniform() * longest.min(count as f64)) as usize;
            let kept = if length > 1 && rng.chance(0.5) {
                rng.below(count - length + 1).min(rng.below(count - length + 1))
            } else {
                0
            };
            let first = at.saturating_sub(rng.below(length + kept)).clamp(1, count + 1 - length - kept);
            let split = first + rng.below(length);
            (first..split)
                .chain(split + kept..first + length + kept)
                .for_each(|at| is_out[route.places[at]] = true);
            taken[number] += 1;
            if taken.iter().sum::<usize>() == strings {
                break;
            }
        }
        for (route, _) in plan.routes.iter_mut().zip(taken).filter(|pair| pair.1 > 0) {
            plan.unserved.extend(route.places.extract_if(.., |stop| is_out[*stop]));
            route.update(self.routes);
            if route.cost.is_infinite() {
                plan.unserved.extend(route.places.drain(1..route.places.len() - 1));
            }
        }
        plan.routes.retain(|route| route.stop_count() > 0);
        self.work += 400 + 15 * self.routes.stops;
    }

    fn recreate(&mut self, plan: &mut Plan, rng: &mut Rng) {
        let (routes, width) = (self.routes, self.routes.stops + 1);
        let mut stops = std::mem::take(&mut plan.unserved);
        rng.shuffle(&mut stops);
        let (kind, from_depot) = (rng.below(11), |stop: usize| routes.stops * width + stop);
        let key = |&stop: &usize| match (kind, routes.legs.first()) {
            (0..4, Some(legs)) => legs[from_depot(stop)].window[1] - legs[from_depot(stop)].window[0],
            (4..6, _) => -routes.costs[from_depot(stop)],
            (6, _) => routes.costs[from_depot(stop)],
            _ => 0.0,
        };
        stops.sort_by(|a, b| key(a).total_cmp(&key(b)));
        for stop in stops {
            let (mut best, mut least, count) = (None, f64::INFINITY, plan.routes.len());
            for (number, route) in
                plan.routes.iter().chain((count < routes.fleet[1]).then_some(&self.empty)).enumerate()
            {
                let reward = if number == count && count < routes.fleet[0] {
                    rng.uniform() * self.penalty
                } else {
                    0.0
                };
                for (at, pair) in route.places.windows(2).enumerate() {
                    let cost = |from: usize, to: usize| routes.costs[from * width + to];
                    let added = cost(pair[0], stop) + cost(stop, pair[1]) - cost(pair[0], pair[1]) - reward;
                    if added < least && route.allows(routes, at, stop) && !rng.chance(BLINK) {
                        (best, least) = (Some((number, at)), added);
                    }
                }
            }
            self.work += 60 + 2 * (routes.stops + count);
            let Some((number, at)) = best else {
                plan.unserved.push(stop);
                continue;
            };
            plan.routes.extend((number == count).then(|| self.empty.clone()));
            plan.routes[number].places.insert(at + 1, stop);
            plan.routes[number].update(routes);
            self.work += 5 * plan.routes[number].amounts.len();
        }
        let faults = plan.unserved.len() + routes.fleet[0].saturating_sub(plan.routes.len());
        plan.cost = plan.routes.iter().map(|route| route.cost).sum::<f64>() + self.penalty * faults as f64;
    }

    /// The routes that the state `x` has whole and within their limits.
    fn read(&self, x: &[f64]) -> Vec<Route> {
        let (depot, width) = (self.routes.stops, self.routes.stops + 1);
        let is_set =
            |from: usize, to: usize| self.routes.bits[from * width + to].is_some_and(|bit| x[bit] == 1.0);
        let mut is_seen = vec![false; width];
        let follow = |first: usize| {
            let mut route = Route { places: vec![depot], ..Route::default() };
            let mut next = Some(first);
            while let Some(stop) = next.filter(|&stop| !std::mem::replace(&mut is_seen[stop], true)) {
                route.places.push(stop);
                next = (0..depot).find(|&to| is_set(stop, to));
            }
            route.places.push(depot);
            route.update(self.routes);
            (route.cost.is_finite() && route.stop_count() > 0).then_some(route)
        };
        (0..depot)
            .filter(|&first| is_set(depot, first))
            .filter_map(follow)
            .take(self.routes.fleet[1])
            .collect()
    }
}

impl Ordering for Router<'_> {
    fn step(&mut self, temperature: f64, rng: &mut Rng) {
        let mut plan = self.plan.clone();
        self.ruin(&mut plan, rng);
        self.recreate(&mut plan, rng);
        if plan.cost < self.best.cost {
            self.best = plan.clone();
        }
        if plan.cost < self.plan.cost + self.scale * temperature * rng.exponential() {
            self.plan = plan;
        }
    }

    fn start(&mut self, x: Option<&[f64]>, rng: &mut Rng) {
        let routes = x.map(|x| self.read(x)).unwrap_or_default();
        let unserved = (0..self.routes.stops)
            .filter(|stop| routes.iter().all(|route| !route.places.contains(stop)))
            .collect();
        let mut plan = Plan { routes, unserved, cost: 0.0 };
        self.recreate(&mut plan, rng);
        (self.best, self.plan) = (plan.clone(), plan);
    }

    fn write_best(&self, x: &mut [f64]) {
        self.routes.bits.iter().flatten().for_each(|&bit| x[bit] = 0.0);
        let pairs = self.best.routes.iter().flat_map(|route| route.places.windows(2));
        pairs
            .filter_map(|pair| self.routes.bits[pair[0] * (self.routes.stops + 1) + pair[1]])
            .for_each(|bit| x[bit] = 1.0);
    }

    fn work(&self) -> usize {
        self.work
    }
}
