//! Times the solver on the continuous relaxation of each model file that it is given, beside the library microlp.
//!
//! `cargo bench -p upom-core --profile dev --bench lp -- FILE...`

use std::error::Error;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use microlp::{ComparisonOp, OptimizationDirection, Problem};
use upom_core::policy::Policy;
use upom_core::problem::{Condition, Formulation, FormulationBuilder, Relation, Sense, Variable};
use upom_core::solver::{SolveOptions, Status, Stop, solve_formulation};
use upom_core::{Result, format};

const LIMIT: Duration = Duration::from_secs(5);

fn main() -> std::result::Result<(), Box<dyn Error>> {
    let (mut ratios, mut solved, mut count) = (Vec::new(), [0; 2], 0);
    println!("{:>9} {:>9}  seconds to the optimum", "upom", "microlp");
    for file in std::env::args().skip(1).filter(|argument| !argument.starts_with('-')) {
        let model = relaxed(&format::read_formulations(file.as_ref(), &Default::default())?.formulations[0])?;
        let times = [own(&model)?, library(&model)];
        let [own, library] = times.map(|time| time.map_or("-".to_owned(), |seconds| format!("{seconds:.3}")));
        println!("{own:>9} {library:>9}  {file}");
        solved.iter_mut().zip(times).for_each(|(count, time)| *count += usize::from(time.is_some()));
        ratios.extend(times[0].zip(times[1]).map(|(own, library)| (library / own).ln()));
        count += 1;
    }
    let ratio = (ratios.iter().sum::<f64>() / ratios.len() as f64).exp();
    println!(
        "Of {count}, upom solves {} and microlp {}. Where both do, microlp takes {ratio:.1} times as long.",
        solved[0], solved[1]
    );
    Ok(())
}

/// The same hard rows and objective, over continuous variables.
fn relaxed(model: &Formulation) -> Result<Formulation> {
    let mut builder = FormulationBuilder::new(model.sense());
    model
        .variables()
        .iter()
        .for_each(|own| _ = builder.variable(Variable::continuous("", own.lower, own.upper)));
    let hard = model.constraints().iter().filter(|own| matches!(own.condition, Condition::Hard(_)));
    hard.for_each(|own| _ = builder.constraint(own.clone()));
    builder.objective(model.objective().linear.clone());
    builder.build()
}

/// With the check of the solution, and the proof of its bound.
fn own(model: &Formulation) -> Result<Option<f64>> {
    let (started, mut options) = (Instant::now(), SolveOptions::default());
    options.time_limit = Some(LIMIT);
    let solution = solve_formulation(model, &Policy::default(), &options, &Stop::default())?;
    Ok((solution.status == Status::Optimal).then(|| started.elapsed().as_secs_f64()))
}

fn library(model: &Formulation) -> Option<f64> {
    let direction = if model.sense() == Sense::Max {
        OptimizationDirection::Maximize
    } else {
        OptimizationDirection::Minimize
    };
    let (mut problem, mut costs) = (Problem::new(direction), vec![0.0; model.variables().len()]);
    model.objective().linear.iter().for_each(|&(i, cost)| costs[i] = cost);
    let variables: Vec<_> = model
        .variables()
        .iter()
        .zip(costs)
        .map(|(own, cost)| problem.add_var(cost, (own.lower, own.upper)))
        .collect();
    for row in model.constraints().iter().filter_map(|own| own.condition.requirement()) {
        let relation = match row.relation {
            Relation::AtMost => ComparisonOp::Le,
            Relation::AtLeast => ComparisonOp::Ge,
            _ => ComparisonOp::Eq,
        };
        problem.add_constraint(
            row.lhs.linear.iter().map(|&(i, value)| (variables[i], value)),
            relation,
            row.rhs,
        );
    }
    problem.set_time_limit(LIMIT);
    // It can overrun its limit, so it is not waited for.
    let (started, (done, outcome)) = (Instant::now(), mpsc::channel());
    std::thread::spawn(move || done.send(problem.solve().is_ok()));
    let is_solved = outcome.recv_timeout(2 * LIMIT).unwrap_or(false);
    Some(started.elapsed()).filter(|&time| is_solved && time < LIMIT).map(|time| time.as_secs_f64())
}
