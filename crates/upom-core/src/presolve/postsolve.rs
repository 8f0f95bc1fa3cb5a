//! Takes a state of the reduced model back to the user's variables.

use super::definition::Definition;
use crate::problem::{Expression, Function};

/// One thing that presolve did to variables. Steps are undone last first.
#[derive(Clone, Debug)]
pub(super) enum Step {
    Define(Definition),
    /// Slack variables leave their `rests` just as far as it takes to keep a row.
    Absorb {
        /// The row without them, and its sides once they are at rest.
        lhs: Expression,
        sides: [f64; 2],
        rests: Vec<(usize, f64)>,
        /// What mends the lower side and what mends the upper, cheapest first.
        remedies: [Vec<Remedy>; 2],
    },
    /// A variable goes `way`, 1 or -1, until it meets its `bound` or one of the `limits`.
    Follow {
        column: usize,
        way: f64,
        bound: f64,
        limits: Vec<Definition>,
    },
    /// Variables that were only held on one side of a function's value take that value.
    Evaluate(Vec<Formula>),
}

/// A slack variable as a way to mend one side of its row.
#[derive(Clone, Copy, Debug)]
pub(super) struct Remedy {
    pub column: usize,
    /// How far the variable moves for each unit that it mends, and how many units it can.
    pub rate: f64,
    pub capacity: f64,
}

/// `x[result] = function(operands, constant)`, for the greatest or least of signed operands.
#[derive(Clone, Debug)]
pub(super) struct Formula {
    pub result: usize,
    /// 1 for the greatest, -1 for the least.
    pub way: f64,
    pub operands: Vec<(usize, f64)>,
    pub constant: Option<f64>,
}

impl Formula {
    /// `None` for the logical functions.
    pub fn new(result: usize, function: Function, operands: &[usize], constant: Option<f64>) -> Option<Self> {
        let (way, signs): (f64, &[f64]) = match function {
            Function::Max => (1.0, &[1.0]),
            Function::Min => (-1.0, &[1.0]),
            Function::Abs => (1.0, &[1.0, -1.0]),
            Function::And | Function::Or => return None,
        };
        let operands = operands.iter().flat_map(|&i| signs.iter().map(move |&sign| (i, sign))).collect();
        Some(Self { result, way, operands, constant })
    }

    fn value(&self, x: &[f64]) -> f64 {
        let values = self.operands.iter().map(|&(i, sign)| sign * x[i]).chain(self.constant);
        self.way * values.map(|value| self.way * value).fold(f64::NEG_INFINITY, f64::max)
    }
}

/// The one map from the reduced model back.
#[derive(Clone, Debug, Default)]
pub(crate) struct Postsolve {
    pub(super) steps: Vec<Step>,
    /// The draft's column for each variable of the reduced model.
    pub(super) kept: Vec<usize>,
    pub(super) columns: usize,
    /// The first so many columns are the user's variables.
    pub(super) variables: usize,
}

/// The user's variable whose value is `factor` times a reduced one's, plus `constant`.
#[derive(Clone, Copy)]
pub(crate) struct Source {
    pub variable: usize,
    factor: f64,
    constant: f64,
}

impl Source {
    pub fn reduced(self, value: f64) -> f64 {
        (value - self.constant) / self.factor
    }
}

impl Postsolve {
    /// The user's variables for any `state` of the reduced model, feasible or not.
    pub fn restore(&self, state: &[f64]) -> Vec<f64> {
        let mut x = vec![0.0; self.columns];
        self.kept.iter().zip(state).for_each(|(&column, &value)| x[column] = value);
        self.steps.iter().rev().for_each(|step| step.undo(&mut x));
        x.truncate(self.variables);
        x.iter_mut().for_each(|value| *value += 0.0);
        x
    }

    /// Costs of the user's variables as costs of the reduced model's, and a constant. `None` unless the one are sums of the other.
    pub fn reduce_costs(&self, costs: impl Iterator<Item = f64>) -> Option<(Vec<(usize, f64)>, f64)> {
        let (mut costs, mut constant): (Vec<f64>, _) = (costs.collect(), 0.0);
        costs.resize(self.columns, 0.0);
        for step in &self.steps {
            match step {
                Step::Define(definition) if definition.terms.quadratic.is_empty() => {
                    let cost = std::mem::take(&mut costs[definition.column]);
                    definition.terms.linear.iter().for_each(|&(i, factor)| costs[i] += cost * factor);
                    constant += cost * definition.constant.value;
                }
                Step::Evaluate(formulas) if formulas.is_empty() => {}
                _ => return None,
            }
        }
        Some((self.kept.iter().map(|&column| costs[column]).enumerate().collect(), constant))
    }

    /// What values of some of the user's variables say of the reduced model's.
    pub fn project(&self, known: &[Option<f64>]) -> Vec<Option<f64>> {
        self.carry(known.to_vec(), |value, factor, constant| (value - constant) / factor)
    }

    /// The user's variable that each of the reduced model's stands for, unless presolve has made it of several.
    pub fn sources(&self) -> Vec<Option<Source>> {
        let own = (0..self.variables).map(|variable| Some(Source { variable, factor: 1.0, constant: 0.0 }));
        self.carry(own.collect(), |source, factor, constant| Source {
            factor: source.factor * factor,
            constant: source.factor * constant + source.constant,
            ..source
        })
    }

    /// Takes what is `known` of the user's variables through each step that made one a factor times another, plus a constant.
    fn carry<T: Copy>(
        &self,
        mut known: Vec<Option<T>>,
        through: impl Fn(T, f64, f64) -> T,
    ) -> Vec<Option<T>> {
        known.resize(self.columns, None);
        for step in &self.steps {
            if let Step::Define(Definition { column, terms, constant, .. }) = step
                && let ([(other, factor)], [], Some(own)) =
                    (&terms.linear[..], &terms.quadratic[..], known[*column])
            {
                known[*other].get_or_insert(through(own, *factor, constant.value));
            }
        }
        self.kept.iter().map(|&column| known[column]).collect()
    }
}

impl Step {
    fn undo(&self, x: &mut [f64]) {
        match self {
            Self::Define(definition) => x[definition.column] = definition.value(x),
            Self::Absorb { lhs, sides, rests, remedies } => {
                rests.iter().for_each(|&(column, rest)| x[column] = rest);
                let activity = lhs.value(x);
                for (remedies, excess) in remedies.iter().zip([sides[0] - activity, activity - sides[1]]) {
                    let mut left = excess.max(0.0);
                    for remedy in remedies {
                        let mended = left.min(remedy.capacity);
                        x[remedy.column] += remedy.rate * mended;
                        left -= mended;
                    }
                }
            }
            Self::Follow { column, way, bound, limits } => {
                let limits = limits.iter().map(|limit| limit.value(x));
                x[*column] = way * limits.fold(way * bound, |nearest, limit| nearest.min(way * limit));
            }
            Self::Evaluate(formulas) => {
                // A function may take another's result, and each pass settles at least one more.
                for _ in formulas {
                    let mut settled = true;
                    for formula in formulas {
                        let value = formula.value(x);
                        settled &= std::mem::replace(&mut x[formula.result], value) == value;
                    }
                    if settled {
                        break;
                    }
                }
            }
        }
    }
}
