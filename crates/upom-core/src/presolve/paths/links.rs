//! What grows along a route, however it is spelt: a load or a time at each stop, or a flow on each arc.

use std::collections::BTreeMap;

use super::{Difference, differences};
use crate::presolve::{NONE, Presolved};

/// A *node* is an amount at one stop. It is a variable or, after all of those, the row that balances a flow there.
pub(super) struct Links {
    pub links: Vec<Link>,
    /// The least and the greatest amount at each node.
    pub windows: BTreeMap<usize, [f64; 2]>,
    /// A bit, a node, and the amounts that it leaves that node when it is set.
    pub limits: Vec<(usize, usize, [f64; 2])>,
}

/// With `bit` set, the amount at the second node is at least that at the first, plus `length`.
#[derive(Clone, Copy)]
pub(super) struct Link {
    pub bit: usize,
    pub ends: [usize; 2],
    pub length: f64,
}

impl Links {
    pub fn find(model: &Presolved) -> Self {
        let (columns, mut found) =
            (&model.columns, Self { links: Vec::new(), windows: BTreeMap::new(), limits: Vec::new() });
        let hard = model.rows.iter().filter(|row| row.cost.is_none());
        for side in hard.filter_map(|row| differences(row, columns)).flatten() {
            let setters = side.bits.iter().copied().filter(|bit| bit.1 > 0.0);
            match side {
                Difference { tail: Some(tail), head: Some(head), .. } => {
                    let Some((bit, _)) = setters.max_by(|a, b| a.1.total_cmp(&b.1)) else { continue };
                    // An equation's other side has a negative length, and says nothing new.
                    let link = Link { bit, ends: [tail, head], length: side.length_under(bit) };
                    found.links.extend(Some(link).filter(|link| link.length > 0.0));
                }
                Difference { tail: Some(node), .. } | Difference { head: Some(node), .. } => {
                    let mildest = side.length_under(NONE as usize);
                    let window = |length: f64| match side.head {
                        Some(_) => [length, f64::INFINITY],
                        None => [f64::NEG_INFINITY, -length],
                    };
                    let own = found.windows.entry(node).or_insert(model.ranges[node]);
                    *own = narrower(*own, window(mildest));
                    found.limits.extend(setters.map(|(bit, value)| (bit, node, window(mildest + value))));
                }
                _ => {}
            }
        }
        for node in found.links.iter().flat_map(|link| link.ends) {
            found.windows.entry(node).or_insert(model.ranges[node]);
        }
        found.add_flows(model);
        found
    }

    /// A flow carries what is still to be delivered. Its negative grows by each stop's demand.
    fn add_flows(&mut self, model: &Presolved) {
        let (columns, mut demands) = (&model.columns, BTreeMap::new());
        for (k, row) in
            model.rows.iter().enumerate().filter(|pair| pair.1.is_equation() && pair.1.upper != 0.0)
        {
            let unit = row.lhs.coefficients().next().unwrap_or(1.0).abs();
            if row.lhs.linear.iter().all(|&(i, value)| value.abs() == unit && !columns[i].is_bit()) {
                demands.insert(k, row.upper.abs() / unit);
            }
        }
        // The depot's row gives what all the others take.
        let total: f64 = demands.values().sum();
        demands.retain(|_, demand| (2.0 * *demand - total).abs() > 1e-9 * total);
        let mut ends = BTreeMap::<usize, [Option<usize>; 2]>::new();
        for (&k, &demand) in &demands {
            self.windows.insert(columns.len() + k, [f64::NEG_INFINITY, -demand]);
            for &(flow, value) in &model.rows[k].lhs.linear {
                ends.entry(flow).or_default()[usize::from(value * model.rows[k].upper > 0.0)] = Some(k);
            }
        }
        let pairs = model.rows.iter().filter(|row| !ends.is_empty() && row.size() == 2 && row.cost.is_none());
        for side in pairs.filter_map(|row| differences(row, columns)).flatten() {
            let (Some(flow), 0.0, &[(bit, capacity @ ..0.0)]) = (side.tail, side.length, &side.bits[..])
            else {
                continue;
            };
            let Some(&[tail, Some(head)]) = ends.get(&flow) else { continue };
            let least = capacity.max(-model.ranges[flow][1]);
            self.limits.push((bit, columns.len() + head, [least, f64::INFINITY]));
            let link = |tail: usize| Link {
                bit,
                ends: [tail, head].map(|k| columns.len() + k),
                length: demands[&tail],
            };
            self.links.extend(tail.map(link));
        }
    }
}

pub(super) fn narrower(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0].max(b[0]), a[1].min(b[1])]
}
