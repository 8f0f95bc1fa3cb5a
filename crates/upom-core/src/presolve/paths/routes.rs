//! Routes from a depot that visit each stop once, where a bit chooses each arc and loads or times grow along the way.

use std::collections::BTreeMap;

use super::links::{Link, Links, narrower};
use crate::presolve::Presolved;

/// With fewer stops, any search does.
const FEWEST_STOPS: usize = 4;
/// The legs are kept for every pair of stops, so this share of the pairs must have an arc.
const LEAST_DENSITY: f64 = 0.02;

/// The depot comes after the stops.
#[derive(Clone, Debug)]
pub(crate) struct Routes {
    pub stops: usize,
    /// For each place and each next one: the bit, if there is one, and its cost, which is otherwise infinite.
    pub bits: Vec<Option<usize>>,
    pub costs: Vec<f64>,
    /// The same pairs, for each resource, such as load or time.
    pub legs: Vec<Vec<Leg>>,
    /// The least and the most routes.
    pub fleet: [usize; 2],
}

/// What an arc does to a resource. The amount is at most `leave_by` before it, grows by `length` or to the start of
/// the `window`, and must then be within that.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Leg {
    pub leave_by: f64,
    pub length: f64,
    pub window: [f64; 2],
}

/// For each bit the node that it leaves and the node that it enters, where those are known.
type Ends = Vec<[Option<usize>; 2]>;

impl Routes {
    pub(in crate::presolve) fn find(model: &Presolved) -> Option<Self> {
        let columns = &model.columns;
        let has_choices = model.rows.iter().filter(|row| row.is_equation()).count() >= FEWEST_STOPS
            && !columns.iter().all(|column| column.is_bit());
        let found = (has_choices && model.objective.quadratic.is_empty()).then(|| Links::find(model))?;
        let resources = resources(&found.links);
        let mut ends: Ends = vec![[None; 2]; columns.len()];
        resources.first()?.iter().for_each(|link| ends[link.bit] = link.ends.map(Some));
        let stops = label_by_degrees(model, &mut ends);
        let (depot, width) = (stops.len(), stops.len() + 1);
        let bits = || (0..columns.len()).filter(|&i| columns[i].is_bit());
        if depot < FEWEST_STOPS || (bits().count() as f64) < LEAST_DENSITY * (width * width) as f64 {
            return None;
        }
        let place =
            |node: &Option<usize>| node.and_then(|node| stops.binary_search(&node).ok()).unwrap_or(depot);
        let arcs: Vec<[usize; 2]> = ends.iter().map(|ends| ends.each_ref().map(place)).collect();
        let (no_bits, costs) = (vec![None; width * width], vec![f64::INFINITY; width * width]);
        let mut routes = Self { stops: depot, bits: no_bits, costs, legs: Vec::new(), fleet: [0, depot] };
        for bit in bits() {
            let pair = arcs[bit][0] * width + arcs[bit][1];
            routes.costs[pair] = model.objective.coefficient(bit);
            if routes.bits[pair].replace(bit).is_some() {
                return None;
            }
        }
        routes.costs[width * width - 1] = 0.0;
        routes.count_fleet(model, &arcs);
        routes.legs = resources.iter().filter_map(|links| routes.legs_of(links, &found, &arcs)).collect();
        Some(routes)
    }

    /// Reads the rows that count all the arcs out of the depot, or all those into it.
    fn count_fleet(&mut self, model: &Presolved, arcs: &[[usize; 2]]) {
        for end in 0..2 {
            let is_at_depot = |i: usize| arcs[i][end] == self.stops && model.columns[i].is_bit();
            let count = (0..arcs.len()).filter(|&i| is_at_depot(i)).count();
            for row in model.rows.iter().filter(|row| row.size() == count && row.is_hard_and_linear()) {
                if row.lhs.linear.iter().all(|&(i, value)| value == 1.0 && is_at_depot(i)) {
                    self.fleet =
                        [self.fleet[0].max(row.lower.ceil() as usize), self.fleet[1].min(row.upper as usize)];
                }
            }
        }
    }

    /// The legs of the resource with these `links`, unless they disagree on where its nodes are.
    fn legs_of(&self, links: &[Link], found: &Links, arcs: &[[usize; 2]]) -> Option<Vec<Leg>> {
        // A resource that falls along the route is counted by its negative.
        let places = |is_reversed: bool| {
            let mut places = BTreeMap::new();
            let ends = links.iter().flat_map(|link| {
                [0, 1].map(|end| (link.ends[end], arcs[link.bit][end ^ usize::from(is_reversed)]))
            });
            ends.into_iter()
                .all(|(node, place)| *places.entry(node).or_insert(place) == place)
                .then_some((places, is_reversed))
        };
        let (places, is_reversed) = places(false).or_else(|| places(true))?;
        let turned = |window: [f64; 2]| if is_reversed { [-window[1], -window[0]] } else { window };
        let (width, open) = (self.stops + 1, [f64::NEG_INFINITY, f64::INFINITY]);
        let mut windows = vec![open; width];
        places
            .iter()
            .filter(|pair| *pair.1 < self.stops)
            .for_each(|(node, &place)| windows[place] = turned(found.windows[node]));
        let leg = |pair: usize| Leg {
            leave_by: f64::INFINITY,
            length: f64::NEG_INFINITY,
            window: windows[pair % width],
        };
        let mut legs: Vec<Leg> = (0..width * width).map(leg).collect();
        for link in links {
            let ([from, to], mut nodes) = (arcs[link.bit], link.ends);
            nodes.rotate_left(usize::from(is_reversed));
            let (leg, [first, second]) =
                (&mut legs[from * width + to], nodes.map(|node| turned(found.windows[&node])));
            match (from == self.stops, to == self.stops) {
                (true, _) => leg.window[0] = leg.window[0].max(first[0] + link.length),
                (_, true) => leg.leave_by = leg.leave_by.min(second[1] - link.length),
                _ => leg.length = leg.length.max(link.length),
            }
        }
        for &(bit, node, window) in &found.limits {
            let ([from, to], window) = (arcs[bit], turned(window));
            let leg = &mut legs[from * width + to];
            match places.get(&node).copied().filter(|&place| place < self.stops) {
                Some(place) if place == to => leg.window = narrower(leg.window, window),
                Some(place) if place == from => {
                    leg.leave_by = leg.leave_by.min(window[1]);
                    leg.window[0] = leg.window[0].max(window[0] + leg.length);
                }
                _ => {}
            }
        }
        Some(legs)
    }
}

/// The links of each connected set of nodes, the largest first.
fn resources(links: &[Link]) -> Vec<Vec<Link>> {
    let mut touching = BTreeMap::<usize, Vec<&Link>>::new();
    links
        .iter()
        .for_each(|link| link.ends.iter().for_each(|&node| touching.entry(node).or_default().push(link)));
    let mut resources = Vec::new();
    while let Some(&first) = touching.keys().next() {
        let (mut resource, mut waiting) = (Vec::new(), vec![first]);
        while let Some(node) = waiting.pop() {
            for link in touching.remove(&node).unwrap_or_default() {
                waiting.extend(link.ends);
                resource.extend((link.ends[0] == node).then_some(*link));
            }
        }
        resources.push(resource);
    }
    resources.sort_by_key(|links| usize::MAX - links.len());
    resources
}

/// Gives the bits of a row that counts a node's arcs that node for an end. Lists the nodes that are left and entered once.
fn label_by_degrees(model: &Presolved, ends: &mut Ends) -> Vec<usize> {
    let (linked, mut degrees) = (ends.clone(), BTreeMap::<usize, [bool; 3]>::new());
    let counts = |&(i, value): &(usize, f64)| value.abs() == 1.0 && model.columns[i].is_bit();
    for row in model.rows.iter().filter(|row| row.is_equation() && row.lhs.linear.iter().all(counts)) {
        for (sign, end) in [(1.0, 0), (1.0, 1), (-1.0, 0), (-1.0, 1)] {
            let bits = || row.lhs.linear.iter().filter(|term| term.1 == sign).map(|term| term.0);
            let mut nodes = bits().filter_map(|i| linked[i][end]);
            let (Some(node), Some(second)) = (nodes.next(), nodes.next()) else { continue };
            if node == second && nodes.all(|other| other == node) && row.upper.abs() <= 1.0 {
                bits().for_each(|i| ends[i][end] = Some(node));
                let known = degrees.entry(node).or_default();
                (known[end], known[2]) = (true, known[2] || row.upper != 0.0);
            }
        }
    }
    degrees.into_iter().filter(|pair| pair.1 == [true; 3]).map(|pair| pair.0).collect()
}
