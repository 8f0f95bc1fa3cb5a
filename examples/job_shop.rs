//! Builds a job shop with whole start times, indicator constraints and a makespan, and solves it.

use upom::Result;
use upom::checkpoint::Checkpoint;
use upom::problem::{
    Condition, Constraint, Formulation, FormulationBuilder, Relation, Requirement, Sense, Variable,
};
use upom::solver::{SolveOptions, Stop, solve_formulation};

/// Each job's steps in order, as a machine and the hours on it.
const JOBS: [(&str, [(&str, f64); 3]); 4] = [
    ("chair", [("saw", 3.0), ("drill", 2.0), ("paint", 2.0)]),
    ("table", [("saw", 2.0), ("paint", 1.0), ("drill", 4.0)]),
    ("shelf", [("drill", 4.0), ("paint", 3.0), ("saw", 1.0)]),
    ("stool", [("paint", 2.0), ("saw", 4.0), ("drill", 1.0)]),
];

#[derive(Clone, Copy)]
struct Step {
    job: &'static str,
    machine: &'static str,
    hours: f64,
    start: usize,
}

impl Step {
    /// The row by which the variable `later` is not before this step's end.
    fn precedes(self, later: usize) -> Requirement {
        Requirement::new([(later, 1.0), (self.start, -1.0)], Relation::AtLeast, self.hours)
    }
}

pub fn job_shop() -> Result<Formulation> {
    let horizon = JOBS.iter().flat_map(|job| job.1).map(|step| step.1).sum();
    let mut builder = FormulationBuilder::new(Sense::Min);
    let makespan = builder.variable(Variable::continuous("makespan", 0.0, f64::INFINITY));
    builder.objective([(makespan, 1.0)]);

    let mut steps = Vec::new();
    for (job, route) in JOBS {
        let route = route.map(|(machine, hours)| {
            let start = builder.variable(Variable::integer(format!("{job}_{machine}"), 0.0, horizon));
            Step { job, machine, hours, start }
        });
        for (index, step) in route.iter().enumerate() {
            let row = step.precedes(route.get(index + 1).map_or(makespan, |next| next.start));
            builder
                .constraint(Constraint::new(format!("{job}_after_{}", step.machine), Condition::Hard(row)));
        }
        steps.extend(route);
    }

    // Of two steps on one machine, a binary says which goes first.
    for (index, first) in steps.iter().enumerate() {
        for second in steps[index + 1..].iter().filter(|other| other.machine == first.machine) {
            let name = format!("{}_{}_{}", first.machine, first.job, second.job);
            let variable = builder.variable(Variable::binary(&name));
            for (value, requirement) in
                [(true, first.precedes(second.start)), (false, second.precedes(first.start))]
            {
                let condition = Condition::Indicator { variable, value, requirement };
                builder.constraint(Constraint::new(format!("{name}_{value}"), condition));
            }
        }
    }
    builder.build()
}

fn main() -> Result<()> {
    let (model, method) = (job_shop()?, Checkpoint::load("general")?.method()?);
    let solution = solve_formulation(&model, &*method, &SolveOptions::default(), &Stop::default())?;
    println!("{:?}", solution.status);
    for (variable, value) in model.variables().iter().zip(solution.x.unwrap_or_default()) {
        if variable.upper > 1.0 {
            println!("{:<12} {value}", variable.name);
        }
    }
    Ok(())
}
