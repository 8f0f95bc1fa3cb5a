//! Judges values against a formulation as its user wrote it, in `f64`. It shares no code with presolve.

use super::{
    Condition, Domain, Formulation, Function, Penalty, Relation, Requirement, SAME_VALUE, Sum, Tolerance,
    is_exact_whole,
};

/// An LP's optimum is known to this share of its terms.
const SAME_OPTIMUM: f64 = 1e-9;

/// How one constraint stands. A logical one is shown as a row: SOS1 counts the variables that are
/// not zero, SOS2 the places from the first such to the last, and a function compares its result with its value.
pub(crate) struct Verdict {
    pub activity: f64,
    pub relation: Relation,
    pub rhs: f64,
    /// The room left. It is negative exactly when the constraint is broken.
    pub slack: f64,
    pub holds: bool,
    /// What it costs, if it is soft.
    pub cost: Option<f64>,
}

impl Verdict {
    /// `slack` may be under zero by the tolerance though the constraint `holds`.
    pub fn new((activity, relation, rhs): (f64, Relation, f64), slack: f64, holds: bool) -> Self {
        Self { activity, relation, rhs, slack: if holds { slack.max(0.0) } else { slack }, holds, cost: None }
    }
}

impl Formulation {
    /// The objective at `x`, with its constant and the cost of the soft rows that `x` breaks.
    ///
    /// # Panics
    /// If `x` is shorter than the list of variables.
    pub fn objective_at(&self, x: &[f64]) -> f64 {
        self.objective_sum(x).plus(self.constant()).value()
    }

    /// Whether `x` is within every variable's domain and keeps every constraint that is not soft.
    ///
    /// # Panics
    /// If `x` is shorter than the list of variables.
    pub fn is_feasible(&self, x: &[f64]) -> bool {
        let allowed = self.variables().iter().enumerate().all(|(index, variable)| {
            let value = x[index];
            let (of_its_type, play) = match variable.domain {
                Domain::Continuous => {
                    (value.is_finite(), Tolerance::or_rounding(self.tolerance.value(), value.abs()))
                }
                Domain::Spin => (value.abs() == 1.0, 0.0),
                Domain::Binary | Domain::Integer => (value.fract() == 0.0, 0.0),
            };
            let is_past_threshold = value.abs() <= play || value.abs() >= variable.threshold.abs() - play;
            of_its_type
                && is_past_threshold
                && variable.lower - play <= value
                && value <= variable.upper + play
        });
        allowed && self.verdicts(x).all(|verdict| verdict.holds || verdict.cost.is_some())
    }

    /// The objective to minimise, without the constant, which would drown small differences.
    pub(crate) fn merit(&self, x: &[f64]) -> f64 {
        self.sense().sign() * self.objective_sum(x).value()
    }

    /// The merit of `x`, if it is a solution: feasible, with an objective that does not overflow.
    pub(crate) fn merit_of_solution(&self, x: &[f64]) -> Option<f64> {
        self.is_feasible(x).then(|| self.merit(x)).filter(|merit| merit.is_finite())
    }

    /// By how much a solution may beat the solution `x` that is called optimal: 1e-6, or less in proportion
    /// if a cost is under 1, and the rounding of the objective's terms, which is coarser if an LP `is_behind` the proof.
    pub(crate) fn objective_tolerance(&self, x: &[f64], is_behind: bool) -> f64 {
        let least_cost = self.objective().coefficients().map(f64::abs).reduce(f64::min);
        let magnitude = self.objective().terms_at(x).map(f64::abs).sum::<f64>() + self.merit(x).abs();
        Tolerance::default().of_row(least_cost.into_iter())
            + if is_behind { SAME_OPTIMUM } else { SAME_VALUE } * magnitude
    }

    pub(crate) fn verdicts(&self, x: &[f64]) -> impl Iterator<Item = Verdict> {
        self.constraints().iter().map(|constraint| self.judge(&constraint.condition, x))
    }

    fn objective_sum(&self, x: &[f64]) -> Sum {
        let soft = self.constraints().iter().filter(|row| matches!(row.condition, Condition::Soft { .. }));
        let costs = soft.filter_map(|row| self.judge(&row.condition, x).cost);
        costs.fold(self.objective().sum_at(x), |sum, cost| sum.plus(self.sense().sign() * cost))
    }

    fn judge(&self, condition: &Condition, x: &[f64]) -> Verdict {
        match condition {
            Condition::Hard(requirement) => self.judge_row(requirement, x),
            Condition::Soft { requirement, weight, penalty } => {
                let verdict = self.judge_row(requirement, x);
                let broken_by = 0.0 - verdict.slack.min(0.0);
                let amount = if *penalty == Penalty::Quadratic { broken_by * broken_by } else { broken_by };
                Verdict { cost: Some(weight * amount), ..verdict }
            }
            Condition::Indicator { variable, value, requirement } => {
                let verdict = self.judge_row(requirement, x);
                let holds = verdict.holds || x[*variable] != f64::from(*value);
                Verdict::new((verdict.activity, verdict.relation, verdict.rhs), verdict.slack, holds)
            }
            Condition::Sos1(members) => {
                let activity =
                    members.iter().filter(|&&i| x[i].abs() > self.tolerance.value()).count() as f64;
                Verdict::new((activity, Relation::AtMost, 1.0), 1.0 - activity, activity <= 1.0)
            }
            Condition::Sos2(members) => {
                let mut places =
                    (0..members.len()).filter(|&at| x[members[at]].abs() > self.tolerance.value());
                let span =
                    places.next().map_or(0, |first| places.next_back().unwrap_or(first) - first + 1) as f64;
                Verdict::new((span, Relation::AtMost, 2.0), 2.0 - span, span <= 2.0)
            }
            Condition::Defined { result, function, operands, constant } => {
                let values = operands.iter().map(|&i| x[i]).chain(*constant);
                let rhs = match function {
                    Function::And => values.fold(1.0, f64::min),
                    Function::Or => values.fold(0.0, f64::max),
                    Function::Max => values.fold(f64::NEG_INFINITY, f64::max),
                    Function::Min => values.fold(f64::INFINITY, f64::min),
                    Function::Abs => values.map(f64::abs).sum(),
                };
                let slack = Relation::Equal.slack(x[*result], rhs);
                let rounded = if self.variables()[*result].is_whole() { 0.0 } else { rhs.abs() };
                let holds = -slack <= Tolerance::or_rounding(self.tolerance.value(), rounded);
                Verdict::new((x[*result], Relation::Equal, rhs), slack, holds)
            }
        }
    }

    fn judge_row(&self, row @ &Requirement { ref lhs, relation, rhs }: &Requirement, x: &[f64]) -> Verdict {
        let (sum, magnitude) = (lhs.sum_at(x), lhs.terms_at(x).map(f64::abs).sum::<f64>() + rhs.abs());
        let (slack, allowance) =
            (relation.slack(sum.plus(-rhs).value(), 0.0), self.tolerance.of_row(lhs.coefficients()));
        let is_rounding = || -slack <= Tolerance::or_rounding(allowance, magnitude) && !self.is_whole(row);
        let holds = magnitude.is_finite() && (-slack <= allowance || is_rounding());
        Verdict::new((sum.value(), relation, rhs), slack, holds)
    }

    /// Whether all numbers and variables of `row` are whole, so that its sum has no rounding to forgive.
    fn is_whole(&self, row: &Requirement) -> bool {
        row.lhs.coefficients().chain([row.rhs]).all(is_exact_whole)
            && row.lhs.variables().all(|i| self.variables()[i].is_whole())
    }
}
