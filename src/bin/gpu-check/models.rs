//! The layer's models and costs for the checks and the timings.

use upom::burn::tensor::{Device, Tensor, TensorData};
use upom::problem::{Domain, Expression, Formulation, FormulationBuilder, Relation, Sense, Variable};
use upom::{Result, split_seed};

/// A model of about so many variables.
pub type Family = fn(usize) -> Result<Formulation>;

pub const FAMILIES: [(&str, Family); 7] = [
    ("knapsack", knapsack),
    ("packing", packing),
    ("assignment", assignment),
    ("path", path),
    ("amounts", amounts),
    ("squares", squares),
    ("chain", chain),
];

/// The dense rows of the models of amounts.
pub const CAPACITIES: usize = 5;

/// Number `index` of the stream `seed`, from 0 to 1. Single precision holds it exactly.
pub fn uniform(seed: u64, index: usize) -> f64 {
    (split_seed(seed, index as u64) >> 44) as f64 / f64::from(1 << 20)
}

/// Numbers from 1 to 2, in the device's own precision.
pub fn random(seed: u64, shape: [usize; 2], device: &Device) -> Tensor<2> {
    let values = (0..shape[0] * shape[1]).map(|index| 1.0 + uniform(seed, index));
    Tensor::from_data(TensorData::new(values.collect(), shape), device)
}

fn bits(sense: Sense, count: usize) -> FormulationBuilder {
    let mut builder = FormulationBuilder::new(sense);
    for i in 0..count {
        builder.variable(Variable::binary(format!("x{i}")));
    }
    builder
}

/// Row `k` lets these variables have `share` of their summed weights.
fn capacity(builder: &mut FormulationBuilder, k: usize, variables: impl Iterator<Item = usize>, share: f64) {
    let terms: Vec<_> = variables.map(|i| (i, 3.0 + 5.0 * uniform(k as u64 + 100, i))).collect();
    let side = share * terms.iter().map(|term| term.1).sum::<f64>();
    builder.row(format!("capacity{k}"), terms, Relation::AtMost, side);
}

/// Ten dense capacities.
fn knapsack(count: usize) -> Result<Formulation> {
    let mut builder = bits(Sense::Max, count);
    (0..10).for_each(|k| capacity(&mut builder, k, 0..count, 0.3));
    builder.build()
}

/// A capacity for every five variables, each over twenty of them.
fn packing(count: usize) -> Result<Formulation> {
    let mut builder = bits(Sense::Max, count);
    for k in 0..count / 5 {
        capacity(&mut builder, k, (0..20).map(|term| (uniform(k as u64, term) * count as f64) as usize), 0.3);
    }
    builder.build()
}

/// Jobs for ten agents.
fn assignment(count: usize) -> Result<Formulation> {
    let mut builder = bits(Sense::Min, count);
    for job in 0..count / 10 {
        builder.row(format!("job{job}"), (0..10).map(|agent| (10 * job + agent, 1.0)), Relation::Equal, 1.0);
    }
    (0..10).for_each(|agent| capacity(&mut builder, agent, (agent..count).step_by(10), 0.08));
    builder.build()
}

/// The shortest way across a square grid, going right and down.
fn path(count: usize) -> Result<Formulation> {
    let side = (count / 2).isqrt() + 1;
    let right = (0..side * side).filter(|node| (node + 1) % side != 0).map(|node| [node, node + 1]);
    let arcs: Vec<_> = right.chain((0..side * (side - 1)).map(|node| [node, node + side])).collect();
    let mut balances = vec![Vec::new(); side * side];
    for (arc, &[from, to]) in arcs.iter().enumerate() {
        balances[from].push((arc, 1.0));
        balances[to].push((arc, -1.0));
    }
    let mut builder = bits(Sense::Min, arcs.len());
    for (node, terms) in balances.into_iter().enumerate() {
        let supply = f64::from(node == 0) - f64::from(node + 1 == side * side);
        builder.row(format!("node{node}"), terms, Relation::Equal, supply);
    }
    builder.build()
}

fn amounts(count: usize) -> Result<Formulation> {
    amounts_of([Domain::Integer, Domain::Continuous], count).build()
}

/// Continuous amounts whose returns diminish.
fn squares(count: usize) -> Result<Formulation> {
    concave(count, (0..count).map(|i| (i, i, -0.3)))
}

/// The same where each also takes from its neighbour's.
fn chain(count: usize) -> Result<Formulation> {
    concave(count, (0..count).map(|i| (i, i, -0.2)).chain((1..count).map(|i| (i - 1, i, -0.15))))
}

fn concave(count: usize, products: impl Iterator<Item = (usize, usize, f64)>) -> Result<Formulation> {
    let mut builder = amounts_of([Domain::Continuous; 2], count);
    builder.objective(Expression::default().with_products(products));
    builder.build()
}

/// Amounts of up to 4 from these `domains` in turn, under dense capacities.
fn amounts_of(domains: [Domain; 2], count: usize) -> FormulationBuilder {
    let mut builder = FormulationBuilder::new(Sense::Max);
    for i in 0..count {
        builder.variable(Variable::new(format!("x{i}"), domains[i % 2], 0.0, 4.0));
    }
    (0..CAPACITIES).for_each(|k| capacity(&mut builder, k, 0..count, 1.2));
    builder
}
