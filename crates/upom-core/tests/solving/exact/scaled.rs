//! Tiny models whose numbers span many orders of magnitude or nearly cancel, and their best states in exact arithmetic.
//!
//! A model has three small whole variables and a wide one. It may have a second that an equation defines, and a priced slack.

use dashu_ratio::RBig as Exact;
use upom_core::problem::{
    Condition, Constraint, Domain, Formulation, FormulationBuilder, Relation, Requirement, Sense, Variable,
};
use upom_core::split_seed;

const SMALL: usize = 3;
const WIDE: usize = 3;
const DEFINED: usize = 4;
const SLACK: usize = 5;

const PLAIN: [&str; 8] = ["1", "2", "3", "5", "7", "0.5", "0.1", "4.3"];
const WILD: [&str; 12] = [
    "1000",
    "100000000",
    "3e11",
    "1e15",
    "1e18",
    "7e22",
    "1e-4",
    "3e-8",
    "1e-11",
    "0.333333333333",
    "123456789.123",
    "99999999999999",
];
const NEAR_ONE: [&str; 8] = [
    "1.00000015",
    "1.0000001",
    "0.99999997",
    "1.000000001",
    "1.000000000003",
    "1.00000000000001",
    "1.001",
    "1",
];
const WIDTHS: [&str; 8] = ["20", "60000000", "5e8", "1e10", "3e12", "1e14", "1e15", "8e15"];

/// Whether a number means the decimal that was written, or the nearest `f64`. No claim may be false by either.
#[derive(Clone, Copy)]
pub enum Reading {
    Decimal,
    Binary,
}

impl Reading {
    fn of(self, number: &str) -> Exact {
        if let Self::Binary = self {
            return Exact::try_from(float(number)).unwrap();
        }
        let (digits, exponent) = number.split_once('e').unwrap_or((number, "0"));
        let decimals = digits.split_once('.').map_or(0, |parts| parts.1.len() as i32);
        let whole: Exact = digits.replace('.', "").parse().unwrap();
        let power = exponent.parse::<i32>().unwrap() - decimals;
        let scale = Exact::from(10).pow(power.unsigned_abs() as usize);
        if power < 0 { whole / scale } else { whole * scale }
    }
}

fn float(number: &str) -> f64 {
    number.parse().unwrap()
}

type Sum = Vec<(usize, String)>;

/// A row, perhaps switched on by a value of the first variable.
#[derive(Debug)]
struct Line(Sum, Relation, String, Option<bool>);

#[derive(Debug)]
pub struct Scaled {
    wide: (Domain, String, String),
    /// What the defined variable is, in the others.
    definition: Sum,
    slack: Domain,
    costs: Sum,
    /// The slack stands in the first, if in any.
    rows: Vec<Line>,
}

struct Draws(u64, u64);

impl Draws {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        self.1 += 1;
        choices[split_seed(self.0, self.1) as usize % choices.len()]
    }

    /// A number of either sign, which is wild one time in `odds`.
    fn number(&mut self, odds: usize) -> String {
        let is_wild = self.pick(&(0..odds).collect::<Vec<_>>()) == 0;
        format!("{}{}", self.pick(&["", "-"]), if is_wild { self.pick(&WILD) } else { self.pick(&PLAIN) })
    }

    fn sum(&mut self, defines: bool) -> Sum {
        let mut sum: Sum = (0..SMALL).map(|i| (i, self.number(10))).collect();
        sum.remove(self.pick(&[0, 1, 2]));
        match self.pick(&[0, 1, 1, 2, 2]) {
            0 => {}
            2 if defines => {
                let size = self.pick(&["1", "1", "3", "0.1"]);
                let [own, other] = self.pick(&[[WIDE, DEFINED], [DEFINED, WIDE]]);
                sum.extend([(own, size.to_owned()), (other, format!("-{size}"))]);
            }
            _ => sum.push((WIDE, self.number(2))),
        }
        sum
    }
}

impl Scaled {
    pub fn draw(seed: u64) -> Self {
        let draws = &mut Draws(seed, 0);
        let (domain, defines) =
            (draws.pick(&[Domain::Integer, Domain::Continuous]), draws.pick(&[true, false]));
        let lower =
            if draws.pick(&[true, false]) { "0".to_owned() } else { format!("-{}", draws.pick(&WIDTHS)) };
        let mut definition = vec![(WIDE, draws.pick(&NEAR_ONE).to_owned())];
        definition.extend(draws.pick(&[true, false]).then(|| (1, draws.number(4))));
        let mut costs = draws.sum(defines);
        let row = |draws: &mut Draws| {
            let relation = draws.pick(&[
                Relation::AtMost,
                Relation::AtMost,
                Relation::AtLeast,
                Relation::AtLeast,
                Relation::Equal,
            ]);
            let switch = draws.pick(&[None, None, None, None, Some(true), Some(false)]);
            Line(draws.sum(defines), relation, draws.number(6), switch)
        };
        let mut rows: Vec<Line> = (0..draws.pick(&[1, 2, 2, 3])).map(|_| row(draws)).collect();
        if draws.pick(&[true, false, false]) {
            rows[0].0.push((SLACK, "-1".to_owned()));
            rows[0].1 = Relation::AtMost;
            costs.push((SLACK, draws.pick(&PLAIN).to_owned()));
        }
        let (wide, slack) = (
            (domain, lower, draws.pick(&WIDTHS).to_owned()),
            draws.pick(&[Domain::Integer, Domain::Continuous]),
        );
        Self { wide, definition, slack, costs, rows }
    }

    pub fn formulation(&self) -> Formulation {
        let floats = |sum: &Sum| sum.iter().map(|(i, number)| (*i, float(number))).collect::<Vec<_>>();
        let mut builder = FormulationBuilder::new(Sense::Min);
        for variable in [
            Variable::binary(""),
            Variable::binary(""),
            Variable::integer("", 0.0, 2.0),
            Variable::new("", self.wide.0, float(&self.wide.1), float(&self.wide.2)),
            Variable::continuous("", f64::NEG_INFINITY, f64::INFINITY),
            Variable::new("", self.slack, 0.0, f64::INFINITY),
        ] {
            builder.variable(variable);
        }
        builder.objective(floats(&self.costs));
        builder.row("", floats(&self.definition).into_iter().chain([(DEFINED, -1.0)]), Relation::Equal, 0.0);
        for Line(sum, relation, rhs, switch) in &self.rows {
            let requirement = Requirement::new(floats(sum), *relation, float(rhs));
            let condition = match *switch {
                Some(value) => Condition::Indicator { variable: 0, value, requirement },
                None => Condition::Hard(requirement),
            };
            builder.constraint(Constraint::new("", condition));
        }
        builder.build().unwrap()
    }

    pub fn objective_magnitude(&self, x: &[f64]) -> f64 {
        self.costs.iter().map(|(i, cost)| (float(cost) * x[*i]).abs()).sum()
    }

    /// Whether `x` keeps each row to within the tolerance, or the rounding of its terms.
    pub fn nearly_holds(&self, x: &[f64]) -> bool {
        let exact: Vec<Exact> = x.iter().map(|&value| Exact::try_from(value).unwrap()).collect();
        self.rows.iter().all(|line| {
            let magnitude: f64 = line.0.iter().map(|(i, value)| (float(value) * x[*i]).abs()).sum::<f64>()
                + float(&line.2).abs();
            excess(line, &exact, Reading::Binary) <= Exact::try_from(1.001e-6 + 1e-15 * magnitude).unwrap()
        })
    }

    /// The least objective of the exactly feasible states in which the wide variable is at a bound, or next to where a row is tight.
    pub fn best(&self, reading: Reading) -> Option<Exact> {
        let [lower, upper] = [&self.wide.1, &self.wide.2].map(|bound| reading.of(bound));
        let mut objectives = Vec::new();
        for code in 0..12 {
            let state = |wide: Exact| {
                let mut x: Vec<Exact> =
                    [code % 2, code / 2 % 2, code / 4].map(|value: i32| Exact::from(value)).into();
                x.push(wide);
                x.extend([value(&self.definition, &x, reading), Exact::ZERO]);
                x
            };
            let mut candidates = vec![lower.clone(), upper.clone(), Exact::ZERO];
            for Line(sum, _, rhs, _) in &self.rows {
                let [at_zero, at_one] =
                    [Exact::ZERO, Exact::ONE].map(|wide| value(sum, &state(wide), reading));
                if at_one != at_zero {
                    let tight = (reading.of(rhs) - &at_zero) / (at_one - at_zero);
                    candidates.extend([tight.floor().into(), tight.ceil().into(), tight]);
                }
            }
            candidates.retain(|wide| {
                lower <= *wide && *wide <= upper && (wide.is_int() || self.wide.0 != Domain::Integer)
            });
            for mut x in candidates.into_iter().map(state) {
                let needed = excess(&self.rows[0], &x, reading).max(Exact::ZERO);
                x[SLACK] = if self.slack == Domain::Integer { needed.ceil().into() } else { needed };
                if self.rows.iter().all(|line| excess(line, &x, reading) <= Exact::ZERO) {
                    objectives.push(value(&self.costs, &x, reading));
                }
            }
        }
        objectives.into_iter().min()
    }
}

fn value(sum: &Sum, x: &[Exact], reading: Reading) -> Exact {
    sum.iter().map(|(i, number)| reading.of(number) * &x[*i]).fold(Exact::ZERO, |sum, term| sum + term)
}

fn excess(Line(sum, relation, rhs, switch): &Line, x: &[Exact], reading: Reading) -> Exact {
    let over = value(sum, x, reading) - reading.of(rhs);
    match relation {
        _ if switch.is_some_and(|on| on == x[0].is_zero()) => Exact::ZERO,
        Relation::AtMost => over,
        Relation::AtLeast => -over,
        Relation::Equal => over.clone().max(-over),
    }
}
