use super::*;
use crate::instance::ReducedModel;
use crate::presolve::{Plan, presolve_for};
use crate::problem::{Domain, FormulationBuilder, Relation, Sense, Variable};
use crate::stop::Stop;
use crate::subsolver::Guide;

/// The objective of what one plunge finds within so much `work` after the root.
fn plunged(builder: FormulationBuilder, least_allowance: f64, work: usize) -> Option<f64> {
    let stop = &Stop::default();
    let presolved =
        presolve_for(Plan { growth: Some(2.0), ..Plan::LEAST }, &builder.build().unwrap(), stop).unwrap();
    let model = &ReducedModel::new(&presolved);
    let guide = Guide::by_lp(model, usize::MAX / 4, stop);
    let mut node = LpNode::new(model, guide.root.clone().unwrap().engine, guide.multipliers(), (0, stop));
    let settings = PlungeSettings { patience: 0.0, haste: 0.0, least_allowance, steepness: 4.0 };
    let mut plunge = Plunge::new(&node, settings);
    assert!(plunge.begin(&mut node, settings));
    let limit = Limit { work: node.work() + work, stop };
    plunge.advance(&mut node, None, limit);
    node.record.map(|record| record.objective + presolved.offset)
}

fn amount(builder: &mut FormulationBuilder) -> usize {
    builder.variable(Variable::new("", Domain::Continuous, 0.0, 10.0))
}

#[test]
fn a_step_that_is_far_dearer_than_the_others_is_taken_back() {
    // Each bit is 0.6 in the LP. Setting it costs 0.4, or 400 for three of them, and clearing it 6.
    let builder = || {
        let mut builder = FormulationBuilder::new(Sense::Min);
        let mut costs = Vec::new();
        for i in 0..20 {
            let bit = builder.variable(Variable::binary(""));
            let [under, over] = [(); 2].map(|()| amount(&mut builder));
            builder.row("", [(bit, 1.0), (under, 1.0), (over, -1.0)], Relation::Equal, 0.6);
            costs.extend([(under, 10.0), (over, if i % 7 == 3 { 1000.0 } else { 1.0 })]);
        }
        builder.objective(costs);
        builder
    };
    let [wary, rash] = [0.5, 1e9].map(|allowance| plunged(builder(), allowance, usize::MAX / 4).unwrap());
    assert!((wary - (17.0 * 0.4 + 3.0 * 6.0)).abs() < 1e-6, "{wary}");
    assert!(rash > 1200.0, "{rash}");
}

#[test]
fn fractions_that_no_row_minds_give_a_solution_at_once() {
    const COUNT: usize = 2000;
    let mut builder = FormulationBuilder::new(Sense::Min);
    let mut costs = Vec::new();
    for _ in 0..COUNT {
        let is_open = builder.variable(Variable::binary(""));
        let [flow, bought] = [(); 2].map(|()| amount(&mut builder));
        builder.row("", [(flow, 1.0), (is_open, -10.0)], Relation::AtMost, 0.0);
        builder.row("", [(flow, 1.0), (bought, 1.0)], Relation::Equal, 3.0);
        costs.extend([(is_open, 5.0), (bought, 4.0)]);
    }
    builder.objective(costs);
    // That is too little work to round them one by one.
    assert_eq!(plunged(builder, 0.002, 500 * COUNT), Some(5.0 * COUNT as f64));
}
