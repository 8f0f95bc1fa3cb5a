//! Dependent rounding (Gandhi, Khuller, Parthasarathy and Srinivasan): whole values whose means are the given ones.
//!
//! Rows that count variables are the nodes of a network, and the variables its edges. Each step finds a cycle of
//! fractional edges, and pushes flow round it one way or the other until one is whole, with chances that keep every mean.
//! So each of those rows ends at the floor or the ceiling of its mean.

use crate::relax::{Column, SparseModel, SparseRow};
use crate::rng::Rng;

/// Fractions are counted in whole parts of this, so that flow is conserved exactly.
const ONE: i64 = 1 << 40;
/// The node at every end that no row has.
const GROUND: usize = 0;
const NONE: usize = usize::MAX;

/// The rows that rounding keeps.
pub(super) struct Network {
    /// The node that each variable adds to, and the one that it takes from. After them comes each node's slack.
    ends: Vec<[usize; 2]>,
    nodes: usize,
}

/// One example's means, to be rounded any number of times.
pub(super) struct Rounding<'a> {
    network: &'a Network,
    columns: &'a [Column],
    /// The means, with each whole variable's rounded down.
    floors: Vec<f64>,
    fractions: Vec<i64>,
    /// The edges that have a fraction, and where each node's start among `adjacent`.
    edges: Vec<usize>,
    starts: Vec<usize>,
    flows: Vec<i64>,
    adjacent: Vec<usize>,
    /// For each node, its first edge that may still be fractional.
    cursors: Vec<usize>,
    /// The nodes that the walk has left, each with its edge; and for each node its place there.
    path: Vec<(usize, usize)>,
    places: Vec<usize>,
}

/// Which nodes must be negated, so that each edge adds to one end and takes from the other: a union-find with parities.
#[derive(Default)]
struct Orientation(Vec<(usize, bool)>);

impl Network {
    /// Takes each hard row that still fits, equations first.
    pub fn new(model: &SparseModel) -> Self {
        let counts = |row: &&SparseRow| {
            let mut steps = row.terms.iter().map(|&(i, value)| value.abs() * model.columns[i].spacing);
            let unit = steps.next().unwrap_or(0.0);
            row.softness.is_none() && row.terms.len() > 1 && unit > 0.0 && steps.all(|step| step == unit)
        };
        let mut rows: Vec<&SparseRow> = model.rows.iter().filter(counts).collect();
        rows.sort_by_key(|row| row.lower != row.upper);
        // Each variable's nodes, and whether its coefficient there is negative.
        let mut met = vec![[None::<(usize, bool)>; 2]; model.columns.len()];
        let mut orientation = Orientation(vec![(GROUND, false)]);
        for row in rows {
            if row.terms.iter().any(|term| met[term.0][1].is_some()) {
                continue;
            }
            let demand = |&(i, value): &(usize, f64)| {
                let (other, is_negative) = met[i][0]?;
                let (root, is_negated) = orientation.find(other);
                Some((root, is_negated ^ (is_negative == (value < 0.0))))
            };
            let mut demands: Vec<(usize, bool)> = row.terms.iter().filter_map(demand).collect();
            demands.sort_unstable();
            demands.dedup();
            if demands.windows(2).all(|pair| pair[0].0 != pair[1].0) {
                let node = orientation.0.len();
                orientation.0.push((node, false));
                demands.into_iter().for_each(|(root, differs)| orientation.0[root] = (node, differs));
                for &(i, value) in &row.terms {
                    let end = usize::from(met[i][0].is_some());
                    met[i][end] = Some((node, value < 0.0));
                }
            }
        }
        let nodes = orientation.0.len();
        let edge = |own: [Option<(usize, bool)>; 2]| {
            let mut ends = [GROUND; 2];
            for (node, is_negative) in own.into_iter().flatten() {
                ends[usize::from(is_negative ^ orientation.find(node).1)] = node;
            }
            ends
        };
        Self { ends: met.into_iter().map(edge).chain((0..nodes).map(|node| [GROUND, node])).collect(), nodes }
    }

    pub fn rounding<'a>(&'a self, columns: &'a [Column], means: &[f64]) -> Rounding<'a> {
        let mut floors = Vec::with_capacity(means.len());
        let mut fractions = vec![0; self.ends.len()];
        for (i, (column, mean)) in columns.iter().zip(means).enumerate() {
            let mean = mean.clamp(column.lower, column.upper);
            if column.spacing == 0.0 {
                floors.push(mean);
                continue;
            }
            let steps = (mean - column.anchor()) / column.spacing;
            floors.push(column.anchor() + column.spacing * steps.floor());
            fractions[i] = ((steps - steps.floor()) * ONE as f64).round() as i64;
            for (node, sign) in self.ends[i].into_iter().zip([1, -1]).filter(|end| end.0 != GROUND) {
                fractions[means.len() + node] =
                    (fractions[means.len() + node] + sign * fractions[i]).rem_euclid(ONE);
            }
        }
        let edges: Vec<usize> = (0..fractions.len()).filter(|&edge| is_fraction(fractions[edge])).collect();
        let mut starts = vec![0; self.nodes + 1];
        edges.iter().flat_map(|&edge| self.ends[edge]).for_each(|node| starts[node + 1] += 1);
        (0..self.nodes).for_each(|node| starts[node + 1] += starts[node]);
        Rounding {
            network: self,
            columns,
            floors,
            flows: fractions.clone(),
            adjacent: vec![0; 2 * edges.len()],
            cursors: vec![0; self.nodes],
            path: Vec::new(),
            places: vec![NONE; self.nodes],
            fractions,
            edges,
            starts,
        }
    }
}

impl Rounding<'_> {
    /// Writes one draw. Continuous variables keep their means.
    pub fn draw(&mut self, rng: &mut Rng, x: &mut [f64]) {
        self.flows.copy_from_slice(&self.fractions);
        // In a fixed order, neighbours would hardly ever be taken together.
        rng.shuffle(&mut self.edges);
        self.cursors.copy_from_slice(&self.starts[1..]);
        for &edge in &self.edges {
            for node in self.network.ends[edge] {
                self.cursors[node] -= 1;
                self.adjacent[self.cursors[node]] = edge;
            }
        }
        (0..self.network.nodes).for_each(|node| self.walk(node, rng));
        for (i, value) in x.iter_mut().enumerate() {
            *value = self.floors[i] + self.columns[i].spacing * f64::from(self.flows[i] == ONE);
        }
    }

    /// Rounds every edge of `node`. Flow is conserved, so only there can the walk find no way on.
    fn walk(&mut self, mut node: usize, rng: &mut Rng) {
        while let Some(edge) = self.next_edge(node) {
            self.places[node] = self.path.len();
            self.path.push((node, edge));
            let [from, to] = self.network.ends[edge];
            node ^= from ^ to;
            if self.places[node] != NONE {
                let first = self.push_round(self.places[node], rng);
                node = self.path[first].0;
                self.path.drain(first..).for_each(|(left, _)| self.places[left] = NONE);
            }
        }
    }

    /// A fractional edge of `node` other than the one that led to it.
    fn next_edge(&mut self, node: usize) -> Option<usize> {
        let last = self.path.last().map_or(NONE, |step| step.1);
        loop {
            let at = self.cursors[node];
            let rest = &mut self.adjacent[at..self.starts[node + 1]];
            let ahead = usize::from(*rest.first()? == last);
            let edge = *rest.get(ahead)?;
            if is_fraction(self.flows[edge]) {
                return Some(edge);
            }
            rest[ahead] = rest[0];
            self.cursors[node] += 1;
        }
    }

    /// Pushes flow round the cycle that starts at this place of the path. Gives the place of its first whole edge.
    fn push_round(&mut self, start: usize, rng: &mut Rng) -> usize {
        let cycle = &self.path[start..];
        let is_along = |node: usize, edge: usize| self.network.ends[edge][0] == node;
        let (mut forward, mut backward) = (ONE, ONE);
        for &(node, edge) in cycle {
            let behind = if is_along(node, edge) { self.flows[edge] } else { ONE - self.flows[edge] };
            forward = forward.min(ONE - behind);
            backward = backward.min(behind);
        }
        let push =
            if rng.uniform() * ((forward + backward) as f64) < backward as f64 { forward } else { -backward };
        let mut first = 0;
        for (at, &(node, edge)) in cycle.iter().enumerate().rev() {
            self.flows[edge] += if is_along(node, edge) { push } else { -push };
            first = if is_fraction(self.flows[edge]) { first } else { at };
        }
        start + first
    }
}

impl Orientation {
    /// The root of `node`, and whether the two differ.
    fn find(&mut self, mut node: usize) -> (usize, bool) {
        let mut differs = false;
        while self.0[node].0 != node {
            let (parent, own) = self.0[node];
            self.0[node] = (self.0[parent].0, own ^ self.0[parent].1);
            differs ^= self.0[node].1;
            node = self.0[node].0;
        }
        (node, differs)
    }
}

fn is_fraction(flow: i64) -> bool {
    flow & (ONE - 1) != 0
}
