//! Tasks that wait for each other, where bits choose which of two goes first: job shops and their kin.

use std::collections::{BTreeMap, BTreeSet};

use super::{Difference, differences};
use crate::presolve::row::Cost;
use crate::presolve::{NONE, Presolved};

/// A task joins a machine if it has a choice with this share of those already there. Presolve may have settled the rest.
const SHARE_OF_A_MACHINE: f64 = 0.6;

/// Every variable but the bits is the start of a task, and is best as early as it can be.
#[derive(Clone, Debug, Default)]
pub(crate) struct Orders {
    /// For each task its variable, its earliest and its latest start, and what a later start costs.
    pub variables: Vec<usize>,
    pub windows: Vec<[f64; 2]>,
    pub costs: Vec<f64>,
    /// A task, the start from which it is late, and what that costs.
    pub due_dates: Vec<(usize, f64, Cost)>,
    /// A task, one that always waits for it, and for how long.
    pub precedences: Vec<(usize, usize, f64)>,
    pub machines: Vec<Machine>,
}

/// Tasks that are in some order.
#[derive(Clone, Debug)]
pub(crate) struct Machine {
    pub tasks: Vec<usize>,
    /// For each two of them by their places, how long the second waits if it follows the first.
    pub lengths: Vec<f64>,
    /// Two places, and the bit and the value that make the second follow the first.
    pub switches: Vec<(usize, usize, usize, bool)>,
}

/// For a task and one that may follow it: the length, the bit and its value.
type Choices = BTreeMap<(usize, usize), (f64, usize, bool)>;

impl Orders {
    pub(in crate::presolve) fn find(model: &Presolved) -> Option<Self> {
        let columns = &model.columns;
        let variables: Vec<usize> = (0..columns.len()).filter(|&i| !columns[i].is_bit()).collect();
        let is_regular = |&(i, cost): &(usize, f64)| cost > 0.0 && !columns[i].is_bit();
        if variables.len() < 2
            || !model.objective.quadratic.is_empty()
            || !model.objective.linear.iter().all(is_regular)
        {
            return None;
        }
        let mut tasks = vec![NONE as usize; columns.len()];
        variables.iter().enumerate().for_each(|(task, &i)| tasks[i] = task);
        let mut orders = Self {
            windows: variables.iter().map(|&i| [columns[i].lower, model.ranges[i][1]]).collect(),
            costs: variables.iter().map(|&i| model.objective.coefficient(i)).collect(),
            variables,
            ..Self::default()
        };
        let mut choices = Choices::new();
        for row in model.rows.iter().filter(|row| row.lhs.variables().any(|i| !columns[i].is_bit())) {
            for Difference { tail, head, length, bits, cost } in differences(row, columns)? {
                match (tail.map(|i| tasks[i]), head.map(|i| tasks[i]), &bits[..], cost) {
                    (Some(tail), Some(head), [], None) => orders.precedences.push((tail, head, length)),
                    (Some(task), None, [], Some(cost)) => orders.due_dates.push((task, -length, cost)),
                    (Some(task), None, [], None) => {
                        orders.windows[task][1] = orders.windows[task][1].min(-length)
                    }
                    (None, Some(task), [], None) => {
                        orders.windows[task][0] = orders.windows[task][0].max(length)
                    }
                    (Some(tail), Some(head), &[(bit, value)], None) => {
                        choices.insert((tail, head), (length + value.max(0.0), bit, value > 0.0));
                    }
                    _ => return None,
                }
            }
        }
        let is_a_choice = choices.keys().all(|&(tail, head)| choices.contains_key(&(head, tail)));
        let switched: BTreeSet<usize> = choices.values().map(|choice| choice.1).collect();
        orders.machines = machines(&choices, orders.variables.len());
        (is_a_choice && !choices.is_empty() && switched.len() + orders.variables.len() == columns.len())
            .then_some(orders)
    }
}

/// Covers the choices with sets of tasks of which nearly every two have one.
fn machines(choices: &Choices, count: usize) -> Vec<Machine> {
    let mut rivals = vec![Vec::new(); count];
    choices.keys().for_each(|&(task, rival)| rivals[task].push(rival));
    let (mut covered, mut machines) = (BTreeSet::new(), Vec::new());
    for &(first, second) in choices.keys() {
        if covered.contains(&(first, second)) {
            continue;
        }
        let (mut tasks, mut met) = (Vec::new(), BTreeMap::<usize, usize>::new());
        let (mut waiting, mut joined) = (vec![second, first], BTreeSet::new());
        while let Some(task) = waiting.pop() {
            tasks.push(task);
            joined.insert(task);
            rivals[task].iter().for_each(|&rival| *met.entry(rival).or_default() += 1);
            let outside = met.iter().filter(|pair| waiting.is_empty() && !joined.contains(pair.0));
            let closest = outside
                .max_by_key(|pair| pair.1)
                .filter(|pair| *pair.1 as f64 >= SHARE_OF_A_MACHINE * tasks.len() as f64);
            waiting.extend(closest.map(|pair| *pair.0));
        }
        let mut machine = Machine { lengths: Vec::new(), switches: Vec::new(), tasks };
        for (before, &tail) in machine.tasks.iter().enumerate() {
            let own = || machine.tasks.iter().map(|&head| choices.get(&(tail, head)));
            let shortest = own().flatten().map(|choice| choice.0).fold(f64::INFINITY, f64::min);
            for (after, choice) in own().enumerate() {
                machine.lengths.push(choice.map_or(shortest, |choice| choice.0));
                if covered.insert((tail, machine.tasks[after])) {
                    machine.switches.extend(choice.map(|&(_, bit, value)| (before, after, bit, value)));
                }
            }
        }
        machines.push(machine);
    }
    machines
}
