//! Takes the input for a tiny model, and holds what presolve and its proofs claim against a grid of states.

use upom::policy::Policy;
use upom::problem::{
    Condition, Constraint, Domain, Expression, Formulation, FormulationBuilder, Function, Penalty, Relation,
    Requirement, Sense, Variable,
};
use upom::solver::{SolveOptions, Status, Stop, solve_formulation};

/// Sums of these are exact, so no state leans on the tolerance.
const PLAIN: [f64; 16] =
    [1.0, -1.0, 0.0, 2.0, -2.0, 3.0, -3.0, 0.5, -0.5, 1.5, 4.0, 5.0, -7.0, 0.25, 1024.0, -1024.0];
/// With these the answer is only rechecked.
const WILD: [f64; 8] = [1.0 / 3.0, -0.1, 1e-7, -1e-12, 1e9, -1e15, 1e100, 1e-300];
const MOST_VARIABLES: usize = 6;
const MOST_ROWS: usize = 8;
/// The values that are tried of each variable.
const GRID: usize = 4;

pub fn check(bytes: &[u8]) {
    let mut source = Source { bytes: bytes.iter(), variables: 0, is_wild: false };
    let Ok(model) = source.model() else { return };
    let mut options = SolveOptions::default();
    options.restarts = Some(1);
    let Ok(solution) = solve_formulation(&model, &Policy::default(), &options, &Stop::default()) else {
        return;
    };
    if let Some(x) = &solution.x {
        assert!(model.is_feasible(x), "{x:?} is no solution of {model:?}");
        assert_eq!(solution.objective, Some(model.objective_at(x)), "{model:?}");
    }
    let sign = model.sense().sign();
    let floor = match solution.status {
        Status::Infeasible => Some(f64::INFINITY),
        Status::Optimal => solution.objective.map(|objective| sign * objective),
        _ => solution.bound.map(|bound| sign * bound),
    };
    let Some(floor) = floor.filter(|_| !source.is_wild) else { return };
    for x in grid(&model).filter(|x| model.is_feasible(x)) {
        let value = sign * model.objective_at(&x);
        assert!(value + 1e-4 * (1.0 + value.abs()) >= floor, "{x:?} is under {floor} in {model:?}");
    }
}

fn grid(model: &Formulation) -> impl Iterator<Item = Vec<f64>> {
    let values = |variable: &Variable| {
        let first = if variable.lower.is_finite() { variable.lower } else { variable.upper.min(1.0) - 2.0 };
        let step = if variable.is_whole() { 1.0 } else { 0.5 };
        let values = (0..GRID - 1).map(|at| first + step * at as f64).filter(|&value| value < variable.upper);
        values.chain(Some(variable.upper).filter(|upper| upper.is_finite())).collect::<Vec<_>>()
    };
    let axes: Vec<_> = model.variables().iter().map(values).collect();
    (0..axes.iter().map(Vec::len).product()).map(move |mut number: usize| {
        let digit = |axis: &Vec<f64>| {
            let at = number % axis.len();
            number /= axis.len();
            axis[at]
        };
        axes.iter().map(digit).collect()
    })
}

/// The input as a stream of choices. Past its end each is the first.
struct Source<'a> {
    bytes: std::slice::Iter<'a, u8>,
    variables: usize,
    is_wild: bool,
}

impl Source<'_> {
    fn model(&mut self) -> upom::Result<Formulation> {
        let mut builder = FormulationBuilder::new(self.pick(&[Sense::Min, Sense::Max]));
        self.variables = 1 + self.below(MOST_VARIABLES);
        for _ in 0..self.variables {
            builder.variable(self.variable());
        }
        builder.objective(self.expression());
        for _ in 0..self.below(MOST_ROWS + 1) {
            builder.constraint(Constraint::new("", self.condition()));
        }
        builder.build()
    }

    fn variable(&mut self) -> Variable {
        let mut range = |domain| {
            let lower = self.pick(&[0.0, 0.0, 1.0, -2.0, f64::NEG_INFINITY]);
            Variable::new("", domain, lower, self.pick(&[1.0, 2.0, 3.0, 6.0, 1000.0, f64::INFINITY]))
        };
        let [integer, continuous] = [Domain::Integer, Domain::Continuous].map(&mut range);
        let spin = Variable::new("", Domain::Spin, -1.0, 1.0);
        self.pick(&[Variable::binary(""), Variable::binary(""), integer, continuous, spin])
    }

    fn condition(&mut self) -> Condition {
        match self.below(8) {
            0..4 => Condition::Hard(self.requirement()),
            4 => Condition::Soft {
                requirement: self.requirement(),
                weight: self.number().abs(),
                penalty: self.pick(&[Penalty::Linear, Penalty::Quadratic]),
            },
            5 => Condition::Indicator {
                variable: self.index(),
                value: self.pick(&[true, false]),
                requirement: self.requirement(),
            },
            6 => Condition::Sos1(self.some(Self::index)),
            _ => Condition::Defined {
                result: self.index(),
                function: self.pick(&[
                    Function::And,
                    Function::Or,
                    Function::Max,
                    Function::Min,
                    Function::Abs,
                ]),
                operands: self.some(Self::index),
                constant: self.pick(&[false, true]).then(|| self.number()),
            },
        }
    }

    fn requirement(&mut self) -> Requirement {
        let relation = self.pick(&[Relation::AtMost, Relation::AtLeast, Relation::Equal]);
        Requirement::new(self.expression(), relation, self.number())
    }

    fn expression(&mut self) -> Expression {
        let linear = Expression::new(self.some(|source| (source.index(), source.number())));
        match self.below(4) {
            3 => linear.with_products(self.some(|source| (source.index(), source.index(), source.number()))),
            _ => linear,
        }
    }

    fn number(&mut self) -> f64 {
        let choice = self.below(256);
        self.is_wild |= choice == 255;
        if choice == 255 { self.pick(&WILD) } else { PLAIN[choice % PLAIN.len()] }
    }

    fn some<T>(&mut self, draw: impl Fn(&mut Self) -> T) -> Vec<T> {
        (0..=self.index()).map(|_| draw(self)).collect()
    }

    fn index(&mut self) -> usize {
        self.below(self.variables)
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    fn below(&mut self, count: usize) -> usize {
        self.bytes.next().map_or(0, |&byte| usize::from(byte) % count)
    }
}
