//! Random tiny formulations of every kind, each with what the reference needs to find its optimum.

use upom_core::problem::{
    Condition, Constraint, Domain, Expression, Formulation, FormulationBuilder, Function, Penalty, Relation,
    Requirement, Sense, Variable,
};
use upom_core::split_seed;

use crate::reference;

pub const RELATIONS: [Relation; 3] = [Relation::AtMost, Relation::AtLeast, Relation::Equal];
const MOST_STATES: usize = 600;

/// Gives some helpers their best values, from the variables before them.
type Completion = Box<dyn Fn(&mut [f64])>;

/// A formulation being drawn. The variables that the reference enumerates come first.
pub struct Sketch {
    seed: u64,
    draws: u64,
    pub builder: FormulationBuilder,
    /// 1 if it is minimised, and -1 if it is maximised.
    pub sign: f64,
    values: Vec<Vec<f64>>,
    bits: Vec<usize>,
    /// A state that most rows are made to fit, so that most models are feasible.
    pub planted: Vec<f64>,
    completions: Vec<Completion>,
}

impl Sketch {
    pub fn new(seed: u64) -> Self {
        let sense = [Sense::Min, Sense::Max][(split_seed(seed, 0) % 2) as usize];
        let (builder, sign) = (FormulationBuilder::new(sense), sense.sign());
        Self {
            seed,
            draws: 0,
            builder,
            sign,
            values: vec![],
            bits: vec![],
            planted: vec![],
            completions: vec![],
        }
    }

    pub fn below(&mut self, limit: usize) -> usize {
        self.draws += 1;
        (split_seed(self.seed, self.draws) % limit as u64) as usize
    }

    pub fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == 0
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    pub fn whole(&mut self, least: i32, most: i32) -> f64 {
        f64::from(least) + self.below((most - least + 1) as usize) as f64
    }

    /// Adds a variable for which the reference tries `values`.
    pub fn choice(&mut self, variable: Variable, values: Vec<f64>) -> usize {
        let planted = self.pick(&values);
        self.planted.push(planted);
        self.values.push(values);
        self.builder.variable(variable)
    }

    fn bit(&mut self) -> usize {
        let bit = self.choice(Variable::binary(""), vec![0.0, 1.0]);
        self.bits.push(bit);
        bit
    }

    /// An integer, some of whose bounds may be left for a row to give.
    fn integer(&mut self) {
        let (lower, width) = (self.whole(-3, 2), self.below(5));
        let (upper, values) = (lower + width as f64, (0..=width).map(|step| lower + step as f64).collect());
        let missing = [self.one_in(5), self.one_in(3)];
        let (least, most) =
            (if missing[0] { -f64::INFINITY } else { lower }, if missing[1] { f64::INFINITY } else { upper });
        let integer = self.choice(Variable::integer("", least, most), values);
        for (way, bound, _) in
            [(-1.0, lower, missing[0]), (1.0, upper, missing[1])].into_iter().filter(|end| end.2)
        {
            let (bit, scale) = (self.some_bit(), self.whole(2, 3));
            self.builder.row(
                "",
                [(integer, way * scale), (bit, 1.0)],
                Relation::AtMost,
                way * scale * bound + 1.0,
            );
        }
    }

    /// New bits under a one-hot, at-most-one or cardinality row, or in a permutation matrix.
    pub fn structure(&mut self) {
        let lines: Vec<Vec<usize>> = if self.one_in(4) {
            let (cells, turn): (Vec<usize>, _) = ((0..9).map(|_| self.bit()).collect(), self.below(3));
            (0..9).for_each(|at| self.planted[cells[at]] = f64::from((at / 3 + turn) % 3 == at % 3));
            let line =
                |k: usize| (0..3).map(|at| cells[if k < 3 { 3 * k + at } else { 3 * at + k - 3 }]).collect();
            (0..6).map(line).collect()
        } else {
            let groups = (0..1 + self.below(2)).map(|_| (0..2 + self.below(3)).map(|_| self.bit()).collect());
            let groups: Vec<Vec<usize>> = groups.collect();
            for group in &groups {
                let count = self.pick(&[1, 1, 2]);
                group.iter().enumerate().for_each(|(at, &i)| self.planted[i] = f64::from(at < count));
            }
            groups
        };
        for line in lines {
            let (count, relation) = (line.iter().map(|&i| self.planted[i]).sum(), self.pick(&[0, 2, 2, 2]));
            self.spell(Requirement::new(line.into_iter().map(|i| (i, 1.0)), RELATIONS[relation], count));
        }
    }

    /// Bits, spins and integers, with an objective over all the variables so far.
    pub fn variables(&mut self) {
        self.bit();
        for _ in 0..1 + self.below(6) {
            match self.below(6) {
                _ if self.values.iter().map(Vec::len).product::<usize>() > MOST_STATES / 3 => break,
                0 => _ = self.choice(Variable::new("", Domain::Spin, -1.0, 1.0), vec![-1.0, 1.0]),
                1..=3 => self.integer(),
                _ => _ = self.bit(),
            }
        }
        let (step, constant) = (self.pick(&[1.0, 1.0, 0.1, 1.0 / 3.0]), self.whole(-5, 5));
        let costs: Vec<_> = (0..self.values.len()).map(|i| (i, step * self.whole(-6, 6))).collect();
        let products = if self.one_in(3) { self.products(4, step) } else { Vec::new() };
        self.builder.objective(Expression::new(costs).with_products(products)).constant(constant);
    }

    pub fn some_bit(&mut self) -> usize {
        let at = self.below(self.bits.len());
        self.bits[at]
    }

    pub fn some_choice(&mut self) -> usize {
        self.below(self.values.len())
    }

    fn products(&mut self, count: usize, step: f64) -> Vec<(usize, usize, f64)> {
        (0..count).map(|_| (self.some_choice(), self.some_choice(), step * self.whole(-3, 3))).collect()
    }

    /// A few terms in the enumerated variables, with coefficients that are multiples of `step`.
    pub fn sum(&mut self, step: f64) -> Expression {
        let coefficients = [1.0, 1.0, 1.0, -1.0, -1.0, 2.0, -2.0, 3.0, 5.0];
        Expression::new((0..1 + self.below(4)).map(|_| (self.some_choice(), step * self.pick(&coefficients))))
    }

    /// The same, now and then with products.
    pub fn function(&mut self, step: f64) -> Expression {
        let count = self.pick(&[0, 0, 0, 2]);
        self.sum(step).with_products(self.products(count, step))
    }

    fn requirement(&mut self, steps: &[f64]) -> Requirement {
        let (step, relation) = (self.pick(steps), self.pick(&RELATIONS));
        let (lhs, room) = (self.function(step), step * self.pick(&[0.0, 0.0, 0.0, 1.0, 2.0, 0.5, -1.0]));
        let way = match relation {
            Relation::AtMost => 1.0,
            Relation::AtLeast => -1.0,
            Relation::Equal => f64::from(self.one_in(6)),
        };
        let rhs = reference::value(&lhs, &self.planted) + way * room;
        Requirement::new(lhs, relation, rhs)
    }

    /// Adds a hard row, once or twice, as a file might have it: scaled, turned round, or short of digits.
    fn spell(&mut self, row: Requirement) {
        for _ in 0..self.pick(&[1, 1, 1, 2]) {
            let (scale, digits) =
                (self.pick(&[1.0, 1.0, 1.0, -1.0, 1.0 / 3.0, -7.0 / 6.0, 0.1, 2.0]), self.below(5));
            let written = |value: f64| match digits {
                0 => f64::from((scale * value) as f32),
                1 | 2 => format!("{:.11e}", scale * value).parse().unwrap(),
                _ => scale * value,
            };
            let lhs = Expression::new(row.lhs.linear.iter().map(|&(i, value)| (i, written(value))))
                .with_products(row.lhs.quadratic.iter().map(|&(i, j, value)| (i, j, written(value))));
            let relation = match row.relation {
                Relation::AtMost if scale < 0.0 => Relation::AtLeast,
                Relation::AtLeast if scale < 0.0 => Relation::AtMost,
                relation => relation,
            };
            self.builder.row("", lhs, relation, written(row.rhs));
        }
    }

    pub fn add(&mut self, condition: Condition) {
        self.builder.constraint(Constraint::new("", condition));
    }

    /// A constraint of any kind on the enumerated variables.
    pub fn constraint(&mut self) {
        let requirement = self.requirement(&[1.0, 1.0, 0.1, 1e-7]);
        let condition = match self.below(12) {
            0..=4 => return self.spell(requirement),
            5 => {
                let mut requirement = self.requirement(&[1.0, 0.1]);
                let (big, on) = (self.pick(&[50.0, 1e6 / 3.0, 1e9]), self.whole(0, 1));
                requirement.lhs.linear.push((self.some_bit(), (2.0 * on - 1.0) * big));
                Condition::Hard(Requirement::new(
                    requirement.lhs,
                    Relation::AtMost,
                    requirement.rhs.round() + on * big,
                ))
            }
            6 | 7 => {
                let (weight, penalty) =
                    (self.pick(&[0.5, 1.0, 7.0]), self.pick(&[Penalty::Linear, Penalty::Quadratic]));
                Condition::Soft { requirement, weight, penalty }
            }
            8 => Condition::Indicator { variable: self.some_bit(), value: self.one_in(2), requirement },
            9 => Condition::Sos1((0..2 + self.below(2)).map(|_| self.some_choice()).collect()),
            10 => Condition::Defined {
                result: self.some_bit(),
                function: self.pick(&[Function::And, Function::Or]),
                operands: (0..self.below(4)).map(|_| self.some_bit()).collect(),
                constant: None,
            },
            _ => {
                let (result, (function, operands, constant)) =
                    (self.some_choice(), self.formula(self.values.len()));
                Condition::Defined { result, function, operands, constant }
            }
        };
        self.add(condition);
    }

    /// A MAX, MIN or ABS of some of the first so many `variables`.
    pub fn formula(&mut self, variables: usize) -> (Function, Vec<usize>, Option<f64>) {
        let function = self.pick(&[Function::Max, Function::Min, Function::Abs]);
        let count = if function == Function::Abs { 1 } else { 1 + self.below(3) };
        let constant = (function != Function::Abs && self.one_in(3)).then(|| self.whole(-1, 2));
        (function, (0..count).map(|_| self.below(variables)).collect(), constant)
    }

    /// Adds a variable that the reference does not enumerate, but sets to `best`.
    pub fn helper(&mut self, variable: Variable, best: impl Fn(&[f64]) -> f64 + 'static) -> usize {
        let index = self.builder.variable(variable);
        self.planted.push(best(&self.planted));
        self.completions.push(Box::new(move |x| x[index] = best(x)));
        index
    }

    /// The formulation, and its optimum if it has one.
    pub fn finish(self) -> (Formulation, Option<f64>) {
        let model = self.builder.build().unwrap();
        let optimum =
            reference::optimum(&model, &self.values, |x| self.completions.iter().for_each(|set| set(x)));
        (model, optimum)
    }
}

/// Whole variables under constraints of every kind.
pub fn whole_model(seed: u64, most_constraints: usize) -> Sketch {
    let mut sketch = Sketch::new(seed);
    if sketch.one_in(3) {
        sketch.structure();
    }
    sketch.variables();
    (0..sketch.below(most_constraints + 1)).for_each(|_| sketch.constraint());
    sketch
}

/// Continuous variables anywhere at all. The reference tries a few values of each, so its optimum can be beaten.
pub fn wild_model(seed: u64) -> Sketch {
    let mut sketch = Sketch::new(seed);
    for _ in 0..1 + sketch.below(3) {
        let (lower, upper) =
            (sketch.pick(&[0.0, 0.0, -1.5, -f64::INFINITY]), sketch.pick(&[2.0, 2.5, f64::INFINITY]));
        let values =
            [-1.5, 0.0, 0.5, 1.0, 2.0, 2.5].into_iter().filter(|value| (lower..=upper).contains(value));
        sketch.choice(Variable::continuous("", lower, upper), values.collect());
    }
    sketch.variables();
    (0..1 + sketch.below(4)).for_each(|_| sketch.constraint());
    sketch
}
