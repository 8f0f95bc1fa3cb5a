//! What `upom solve` prints, as JSON and as text.

use std::time::Duration;

use serde::Serialize;
use upom_core::guide::Guidance;
use upom_core::problem::{Domain, Formulation, Sense, Variable};
use upom_core::solver::{RowReport, Solution, Status, StoppedBy};

use crate::cli::terminal::inert;
use crate::report::{Finding, Table, findings, plain, short, sides};

/// The text form lists at most this many rows and variables; JSON has them all.
const MOST_ROWS: usize = 20;
const MOST_FOUND_ROWS: usize = 50;
const MOST_VARIABLES: usize = 1000;

#[derive(Serialize)]
pub(super) struct Answer<'a> {
    status: Status,
    stopped_by: StoppedBy,
    sense: Option<Sense>,
    objective: Option<f64>,
    bound: Option<f64>,
    gap: Option<f64>,
    variables: Vec<&'a str>,
    x: Option<Vec<Value>>,
    rows: &'a [RowReport],
    impossible_row: Option<&'a str>,
    conflict: Option<Vec<&'a str>>,
    conflict_is_minimal: Option<bool>,
    relaxation: Option<Vec<Loosening<'a>>>,
    stated_optimum: Option<f64>,
    checkpoint: String,
    /// Under a guide, whether it was followed; and if not, why.
    #[serde(skip_serializing_if = "Option::is_none")]
    guided: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    unguided_because: Option<&'a str>,
    restarts: usize,
    work: u64,
    moves: u64,
    seconds: f64,
    #[serde(skip)]
    findings: Vec<Finding>,
}

#[derive(Serialize)]
struct Loosening<'a> {
    name: &'a str,
    amount: f64,
}

/// A variable's value, which JSON shows with a fraction only if the variable is continuous.
#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(untagged)]
enum Value {
    Bit(u8),
    Whole(i128),
    Real(f64),
}

impl Value {
    fn of((variable, &value): (&Variable, &f64)) -> Self {
        match variable.domain {
            Domain::Binary => Self::Bit(value as u8),
            _ if variable.is_whole() && value.abs() < i128::MAX as f64 => Self::Whole(value as i128),
            _ => Self::Real(value + 0.0),
        }
    }
}

impl<'a> Answer<'a> {
    pub fn new(
        model: &'a Formulation,
        solution: &'a Solution<f64>,
        checkpoint: String,
        elapsed: Duration,
    ) -> Self {
        let (name, conflict) =
            (|row: usize| model.constraints()[row].name.as_str(), solution.conflict.as_ref());
        let relaxation =
            solution.relaxation().into_iter().map(|(row, amount)| Loosening { name: name(row), amount });
        Self {
            status: solution.status,
            stopped_by: solution.stopped_by,
            sense: Some(model.sense()),
            objective: solution.objective,
            bound: solution.bound,
            gap: solution.gap(),
            variables: model.variables().iter().map(|variable| variable.name.as_str()).collect(),
            x: solution.x.as_ref().map(|x| model.variables().iter().zip(x).map(Value::of).collect()),
            rows: &solution.rows,
            impossible_row: solution.impossible_row.map(name),
            conflict: conflict.map(|conflict| conflict.rows.iter().copied().map(name).collect()),
            conflict_is_minimal: conflict.map(|conflict| conflict.is_minimal),
            relaxation: Some(relaxation.collect::<Vec<_>>()).filter(|rows| !rows.is_empty()),
            findings: findings(model, solution, MOST_FOUND_ROWS),
            stated_optimum: model.optimum(),
            checkpoint,
            guided: solution.guidance.as_ref().map(|guidance| *guidance == Guidance::Followed),
            unguided_because: solution.guidance.as_ref().and_then(Guidance::reason),
            restarts: solution.restarts,
            work: solution.work,
            moves: solution.moves,
            seconds: elapsed.as_secs_f64(),
        }
    }

    /// The answer when the time ran out before the model was read.
    pub fn unread(elapsed: Duration) -> Self {
        Self {
            status: Status::NoFeasibleFound,
            stopped_by: StoppedBy::TimeLimit,
            sense: None,
            objective: None,
            bound: None,
            gap: None,
            variables: Vec::new(),
            x: None,
            rows: &[],
            impossible_row: None,
            conflict: None,
            conflict_is_minimal: None,
            relaxation: None,
            findings: Vec::new(),
            stated_optimum: None,
            checkpoint: "none".to_owned(),
            guided: None,
            unguided_because: None,
            restarts: 0,
            work: 0,
            moves: 0,
            seconds: elapsed.as_secs_f64(),
        }
    }

    pub fn describe(&self) -> String {
        let shown = |Finding { text, table, left_out, .. }: &Finding| {
            format!("{text}\n{table}{}", more(*left_out, 0))
        };
        let details = match &self.x {
            None => self.findings.iter().map(shown).collect(),
            Some(x) => vec![self.all_rows(), self.bits(x), self.numbers(x)],
        };
        details.iter().filter(|part| !part.is_empty()).fold(self.heading(), |text, part| text + "\n" + part)
    }

    pub fn heading(&self) -> String {
        let mut text = format!("status      {}\n", word(self.status));
        if let Some(objective) = self.objective {
            text += &format!("objective   {} ({})\n", plain(objective), word(self.sense));
            let costs = || self.rows.iter().filter_map(|row| row.cost);
            if let soft @ 1.. = costs().count() {
                let (broken, cost) = (costs().filter(|&cost| cost > 0.0).count(), plain(costs().sum()));
                text += &format!(
                    "soft rows   {broken} of {soft} broken, at a cost of {cost} that the objective includes\n"
                );
            }
        }
        if self.status == Status::Unbounded {
            text +=
                "            The objective improves without end: a bound or a row is likely to be missing.\n";
        }
        if let Some((bound, gap)) = self.bound.zip(self.gap) {
            text += &format!("bound       {} (gap {:.4}%)\n", plain(bound), 100.0 * gap);
        }
        if let Some(optimum) = self.stated_optimum {
            text += &format!("file states {}\n", plain(optimum));
        }
        text += &format!("checkpoint  {}\n", inert(&self.checkpoint));
        if let Some(reason) = self.unguided_because {
            text += &format!("            Solved as if untrained: {reason}.\n");
        }
        text + &format!(
            "stopped by  {} after {:.2} s and {} restart{}\n",
            word(self.stopped_by),
            self.seconds,
            self.restarts,
            if self.restarts == 1 { "" } else { "s" }
        )
    }

    /// The rows that cost something come first, so that a long list does not hide them.
    fn all_rows(&self) -> String {
        let mut reports: Vec<_> = self.rows.iter().collect();
        reports.sort_by_key(|row| row.satisfied);
        if reports.is_empty() { String::new() } else { rows(&reports) }
    }

    /// The binary variables that are 1.
    fn bits(&self, x: &[Value]) -> String {
        let count = x.iter().filter(|value| matches!(value, Value::Bit(_))).count();
        let named = self.variables.iter().zip(x);
        let set: Vec<_> = named.filter(|pair| *pair.1 == Value::Bit(1)).map(|pair| *pair.0).collect();
        let (kind, listed) =
            (if count < x.len() { "binary " } else { "" }, &set[..set.len().min(MOST_VARIABLES)]);
        if count == 0 {
            return String::new();
        }
        format!(
            "{} of {count} {kind}variables are 1: {}\n{}",
            set.len(),
            inert(&listed.join(", ")),
            more(set.len(), MOST_VARIABLES)
        )
    }

    /// The values of the other variables. Zeros come last when there are too many to list.
    fn numbers(&self, x: &[Value]) -> String {
        let shown = |(&name, value): (&&'a str, &Value)| match *value {
            Value::Bit(_) => None,
            Value::Whole(value) => Some((name, value.to_string())),
            Value::Real(value) => Some((name, plain(value))),
        };
        let mut values: Vec<_> = self.variables.iter().zip(x).filter_map(shown).collect();
        let (count, mut table) = (values.len(), Table::new(["variable", "value"]));
        values.sort_by_key(|value| count > MOST_VARIABLES && value.1 == "0");
        for (name, value) in values.into_iter().take(MOST_VARIABLES) {
            table.push([name.to_owned(), value]);
        }
        if count == 0 { String::new() } else { format!("{table}{}", more(count, MOST_VARIABLES)) }
    }
}

fn rows(reports: &[&RowReport]) -> String {
    let shown = &reports[..reports.len().min(MOST_ROWS)];
    let cost = shown.iter().any(|row| row.cost.is_some()).then_some("cost");
    let mut table = Table::new(["row", "activity", "", "rhs", "slack", "multiplier"].into_iter().chain(cost));
    for row in shown {
        table.push(sides(row).chain([plain(row.slack), short(row.multiplier)]).chain(row.cost.map(plain)));
    }
    format!("{table}{}", more(reports.len(), MOST_ROWS))
}

fn more(count: usize, shown: usize) -> String {
    if count > shown {
        format!("... and {} more; --json lists them all\n", count - shown)
    } else {
        String::new()
    }
}

/// The name that JSON gives a status or a sense.
fn word(value: impl Serialize) -> String {
    serde_json::to_string(&value).unwrap_or_default().replace('"', "")
}
