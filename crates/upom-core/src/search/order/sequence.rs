//! Anneals the order of tasks on machines. A move takes a task along its block of a critical path.

use std::collections::BinaryHeap;
use std::ops::Range;

use super::Ordering;
use crate::presolve::Orders;
use crate::rng::Rng;

/// Passing a latest start costs this many times what all costs together would.
const LATENESS: f64 = 10.0;
/// Waits that differ by less than this are equal.
const SAME_TIME: f64 = 1e-9;

/// For each task, the tasks at the other end of its arcs, with their lengths. Each of its machines has one place there.
struct Arcs {
    starts: Vec<usize>,
    list: Vec<(u32, f64)>,
    /// For each machine and each of its tasks, that place.
    places: Vec<Vec<usize>>,
}

impl Arcs {
    fn new(orders: &Orders, fixed: impl Iterator<Item = (usize, usize, f64)>) -> Self {
        let count = orders.variables.len();
        let mut lines = vec![Vec::new(); count];
        fixed.for_each(|(task, other, length)| lines[task].push((other as u32, length)));
        let mut add = |&task: &usize| (lines[task].len(), lines[task].push((count as u32, 0.0))).0;
        let mut places: Vec<Vec<usize>> =
            orders.machines.iter().map(|machine| machine.tasks.iter().map(&mut add).collect()).collect();
        let mut starts = vec![0];
        lines.iter().for_each(|line| starts.push(starts[starts.len() - 1] + line.len()));
        for (places, machine) in places.iter_mut().zip(&orders.machines) {
            places.iter_mut().zip(&machine.tasks).for_each(|(place, &task)| *place += starts[task]);
        }
        Self { starts, list: lines.concat(), places }
    }

    #[inline(always)]
    fn of(&self, task: usize) -> &[(u32, f64)] {
        &self.list[self.starts[task]..self.starts[task + 1]]
    }

    /// The longest way through one of a task's arcs, and no less than `least`.
    #[inline(always)]
    fn longest(&self, task: usize, least: f64, ways: &[f64]) -> f64 {
        let longer = |most: f64, &(other, length): &(u32, f64)| {
            let way = ways[other as usize] + length;
            if way > most { way } else { most }
        };
        self.of(task).iter().fold(least, longer)
    }
}

pub(crate) struct Sequencer<'a> {
    orders: &'a Orders,
    before: Arcs,
    after: Arcs,
    /// For each place in `before` that is a machine's: that machine, and the task's number on it.
    owners: Vec<Option<(usize, usize)>>,
    /// For each machine, its tasks' numbers in their order.
    sequences: Vec<Vec<usize>>,
    /// All tasks in an order that every arc follows, and each one's rank there.
    order: Vec<u32>,
    ranks: Vec<u32>,
    /// Each task's start and, if only one task costs anything, its longest way to that. Both end with one for no task.
    heads: Vec<f64>,
    tails: Vec<f64>,
    /// The tasks that can cost something, and what a unit past a latest start does.
    costly: Vec<usize>,
    lateness: f64,
    scale: f64,
    cost: f64,
    /// The blocks of one critical path: a machine, and the places on it.
    blocks: Vec<(usize, Range<usize>)>,
    /// The least cost so far, with its sequences and its starts.
    best: (f64, Vec<Vec<usize>>, Vec<f64>),
    spare: (Vec<f64>, Vec<u32>, Vec<u32>),
    work: usize,
}

impl<'a> Sequencer<'a> {
    pub fn new(orders: &'a Orders) -> Self {
        let (count, fixed) = (orders.variables.len(), orders.precedences.iter().copied());
        let before = Arcs::new(orders, fixed.clone().map(|(tail, head, length)| (head, tail, length)));
        let mut owners = vec![None; before.list.len()];
        for (machine, places) in before.places.iter().enumerate() {
            places.iter().enumerate().for_each(|(number, &place)| owners[place] = Some((machine, number)));
        }
        let mut prices = orders.costs.clone();
        orders.due_dates.iter().for_each(|&(task, _, cost)| prices[task] += cost.of(1.0));
        let (priced, total) =
            (prices.iter().filter(|&&price| price > 0.0).count(), prices.iter().sum::<f64>());
        let total = if priced == 0 { 1.0 } else { total };
        let lengths = || orders.machines.iter().flat_map(|machine| &machine.lengths);
        // A latest start that a later task's implies adds nothing.
        let mut is_limited: Vec<bool> = orders.windows.iter().map(|window| window[1].is_finite()).collect();
        for (tail, head, length) in fixed.clone() {
            is_limited[tail] &= orders.windows[head][1] - length > orders.windows[tail][1] + SAME_TIME;
        }
        Self {
            orders,
            before,
            after: Arcs::new(orders, fixed),
            owners,
            sequences: Vec::new(),
            order: Vec::new(),
            ranks: vec![u32::MAX; count + 1],
            heads: vec![f64::NEG_INFINITY; count + 1],
            tails: vec![f64::NEG_INFINITY; count + 1],
            costly: (0..count).filter(|&task| prices[task] > 0.0 || is_limited[task]).collect(),
            lateness: LATENESS * total,
            scale: total / (priced.max(1) as f64).sqrt() * lengths().map(|length| length.abs()).sum::<f64>()
                / lengths().count() as f64,
            cost: f64::INFINITY,
            blocks: Vec::new(),
            best: (f64::INFINITY, Vec::new(), Vec::new()),
            spare: (Vec::new(), Vec::new(), vec![0; count + 1]),
            work: 20 * lengths().count(),
        }
    }

    /// Sets the arcs into and out of these `places` of a machine.
    fn link(&mut self, machine: usize, places: Range<usize>) {
        let (own, sequence, none) =
            (&self.orders.machines[machine], &self.sequences[machine], self.orders.variables.len());
        for place in places.start..=places.end {
            let pair = (place.checked_sub(1).map(|place| sequence[place]), sequence.get(place).copied());
            let length = pair
                .0
                .zip(pair.1)
                .map_or(0.0, |(first, second)| own.lengths[first * sequence.len() + second]);
            for (arcs, number, other) in
                [(&mut self.after, pair.0, pair.1), (&mut self.before, pair.1, pair.0)]
            {
                if let Some(number) = number {
                    arcs.list[arcs.places[machine][number]] =
                        (other.map_or(none, |other| own.tasks[other]) as u32, length);
                }
            }
        }
    }

    fn task_at(&self, machine: usize, place: usize) -> usize {
        self.orders.machines[machine].tasks[self.sequences[machine][place]]
    }

    fn cost_of(&self, task: usize, start: f64) -> f64 {
        self.orders.costs[task] * start + self.lateness * (start - self.orders.windows[task][1]).max(0.0)
    }

    /// Works out the starts from this `rank` on, and gives their cost.
    fn evaluate(&mut self, rank: usize) -> f64 {
        for task in self.order[rank..].iter().map(|&task| task as usize) {
            self.heads[task] = self.before.longest(task, self.orders.windows[task][0], &self.heads);
        }
        self.work += 3 * (self.order.len() - rank + self.costly.len());
        let late =
            self.orders.due_dates.iter().map(|&(task, due, cost)| cost.of((self.heads[task] - due).max(0.0)));
        self.costly.iter().map(|&task| self.cost_of(task, self.heads[task])).chain(late).sum()
    }

    /// The one task whose start is all that costs anything, if there is one.
    fn last_task(&self) -> Option<usize> {
        self.costly.first().copied().filter(|_| self.costly.len() == 1 && self.orders.due_dates.is_empty())
    }

    /// Takes the present order for the state, after the tasks under this `rank` have moved.
    fn accept(&mut self, cost: f64, rank: usize) {
        self.cost = cost;
        self.blocks.clear();
        if let Some(last) = self.last_task() {
            for task in self.order[..rank].iter().rev().map(|&task| task as usize) {
                self.tails[task] =
                    self.after.longest(task, if task == last { 0.0 } else { f64::NEG_INFINITY }, &self.tails);
            }
            self.work += 3 * rank;
        }
        if cost < self.best.0 {
            self.best.0 = cost;
            self.best.1.clone_from(&self.sequences);
            self.best.2.clone_from(&self.heads);
        }
    }

    /// Follows the waits back from a task that costs something.
    fn find_blocks(&mut self, rng: &mut Rng) {
        let is_late = |task: usize| {
            let start = self.heads[task];
            self.cost_of(task, start) > self.cost_of(task, start - 1e-6)
                || self.orders.due_dates.iter().any(|due| due.0 == task && due.1 < start)
        };
        let first = rng.below(self.costly.len());
        let mut candidates = self.costly.iter().cycle().skip(first).take(self.costly.len()).copied();
        let (mut next, mut on) = (candidates.find(|&task| is_late(task)), None);
        while let Some(task) = next.take() {
            let (arcs, start) = (self.before.of(task), self.before.starts[task]);
            let (first, is_tight) = (rng.below(arcs.len()), |arc: (u32, f64)| {
                self.heads[arc.0 as usize] + arc.1 > self.heads[task] - SAME_TIME
            });
            let Some(at) = (first..arcs.len()).chain(0..first).find(|&at| is_tight(arcs[at])) else { break };
            let owner = self.owners[start + at];
            match (owner, self.blocks.last_mut()) {
                (Some((machine, _)), Some(block)) if on == Some(machine) => block.1.start -= 1,
                (Some((machine, number)), _) => {
                    let place =
                        self.sequences[machine].iter().position(|&other| other == number).unwrap_or(1);
                    self.blocks.push((machine, place - 1..place + 1));
                }
                _ => {}
            }
            (next, on, self.work) = (Some(arcs[at].0 as usize), owner.map(|owner| owner.0), self.work + 12);
        }
    }

    fn rotate(&mut self, machine: usize, places: Range<usize>, is_forward: bool) {
        let moved = &mut self.sequences[machine][places.clone()];
        if is_forward {
            moved.rotate_left(1)
        } else {
            moved.rotate_right(1)
        }
        self.work += 20 + 8 * places.len();
        self.link(machine, places);
    }

    /// About the cost of the longest path through these `places`, just moved, if the `last` task is all that costs.
    fn estimate(&mut self, machine: usize, places: Range<usize>, last: usize) -> f64 {
        let mut kept = std::mem::take(&mut self.spare.0);
        kept.clear();
        for task in
            places.clone().map(|place| self.orders.machines[machine].tasks[self.sequences[machine][place]])
        {
            kept.push(self.heads[task]);
            self.heads[task] = self.before.longest(task, self.orders.windows[task][0], &self.heads);
        }
        // A path that goes on along the machine is no longer than the one from the next task.
        let mut longest = f64::NEG_INFINITY;
        for (place, head) in places.clone().zip(&kept) {
            let task = self.task_at(machine, place);
            let along = (place + 1 < places.end).then(|| self.task_at(machine, place + 1) as u32);
            let leaving = self.after.of(task).iter().filter(|arc| Some(arc.0) != along);
            let tail =
                leaving.fold(f64::NEG_INFINITY, |most, arc| most.max(self.tails[arc.0 as usize] + arc.1));
            longest = longest.max(std::mem::replace(&mut self.heads[task], *head) + tail);
        }
        (self.spare.0, self.work) = (kept, self.work + 10 * places.len());
        self.cost_of(last, longest)
    }

    /// Sorts the tasks of these `ranks` anew, and says whether they have no cycle. Their old order is left in `spare`.
    fn sort(&mut self, ranks: Range<usize>) -> bool {
        let (_, old, waits) = &mut self.spare;
        let is_inside = |task: u32| ranks.contains(&(self.ranks[task as usize] as usize));
        old.clear();
        old.extend(&self.order[ranks.clone()]);
        let mut end = ranks.start;
        for &task in old.iter() {
            waits[task as usize] =
                self.before.of(task as usize).iter().filter(|arc| is_inside(arc.0)).count() as u32;
            self.order[end] = task;
            end += usize::from(waits[task as usize] == 0);
        }
        for rank in ranks.clone() {
            if rank == end {
                return false;
            }
            for &(next, _) in self.after.of(self.order[rank] as usize).iter().filter(|arc| is_inside(arc.0)) {
                waits[next as usize] -= 1;
                if waits[next as usize] == 0 {
                    self.order[end] = next;
                    end += 1;
                }
            }
        }
        self.work += 10 * ranks.len();
        true
    }
}

impl Ordering for Sequencer<'_> {
    fn step(&mut self, temperature: f64, rng: &mut Rng) {
        self.work += 30;
        if self.cost.is_finite()
            && (self.blocks.is_empty() || (self.last_task().is_none() && rng.chance(0.3)))
        {
            self.blocks.clear();
            self.find_blocks(rng);
        }
        let Some((machine, block)) = self.blocks.get(rng.below(self.blocks.len())).cloned() else { return };
        let length = 2 + rng.below(block.len() - 1).min(rng.below(block.len() - 1));
        let places =
            if rng.chance(0.5) { block.start..block.start + length } else { block.end - length..block.end };
        let rank = |place: usize| self.ranks[self.task_at(machine, place)] as usize;
        let (ranks, is_forward) = (rank(places.start)..rank(places.end - 1) + 1, rng.chance(0.5));
        let most = self.cost + self.scale * temperature * rng.exponential();
        self.rotate(machine, places.clone(), is_forward);
        if self.last_task().is_none_or(|last| self.estimate(machine, places.clone(), last) <= most) {
            if self.sort(ranks.clone()) {
                self.spare.0.clone_from(&self.heads);
                let cost = self.evaluate(ranks.start);
                if cost <= most {
                    ranks.clone().for_each(|rank| self.ranks[self.order[rank] as usize] = rank as u32);
                    return self.accept(cost, ranks.end);
                }
                std::mem::swap(&mut self.heads, &mut self.spare.0);
            }
            self.order[ranks].copy_from_slice(&self.spare.1);
        }
        self.rotate(machine, places, !is_forward);
    }

    /// Takes the tasks one by one, each once those that it always waits for are taken.
    fn start(&mut self, x: Option<&[f64]>, rng: &mut Rng) {
        let (orders, count) = (self.orders, self.orders.variables.len());
        let (mut waits, mut starts) =
            (vec![0; count], orders.windows.iter().map(|window| window[0]).collect::<Vec<_>>());
        let mut followers = vec![Vec::new(); count];
        for &(tail, head, length) in &orders.precedences {
            waits[head] += 1;
            followers[tail].push((head, length));
        }
        let mut entry = |task: usize, start: f64| {
            let key = x.map_or_else(
                || start * (0.5 + rng.uniform()) + 1e-3 * rng.uniform(),
                |x| x[orders.variables[task]],
            );
            ((-1e3 * key) as i64, task)
        };
        let mut ready: BinaryHeap<_> =
            (0..count).filter(|&task| waits[task] == 0).map(|task| entry(task, starts[task])).collect();
        self.order.clear();
        while let Some((_, task)) = ready.pop() {
            self.ranks[task] = self.order.len() as u32;
            self.order.push(task as u32);
            for &(next, length) in &followers[task] {
                (waits[next], starts[next]) = (waits[next] - 1, starts[next].max(starts[task] + length));
                ready.extend((waits[next] == 0).then(|| entry(next, starts[next])));
            }
        }
        self.sequences = orders.machines.iter().map(|machine| (0..machine.tasks.len()).collect()).collect();
        for (machine, own) in orders.machines.iter().enumerate() {
            self.sequences[machine].sort_by_key(|&number| self.ranks[own.tasks[number]]);
            self.link(machine, 0..own.tasks.len());
        }
        (self.best, self.work) =
            ((f64::INFINITY, self.sequences.clone(), Vec::new()), self.work + 100 * count);
        // Tasks that wait for each other in a circle leave nothing to move.
        if self.order.len() == count {
            let cost = self.evaluate(0);
            self.accept(cost, count);
        }
    }

    fn write_best(&self, x: &mut [f64]) {
        self.orders.variables.iter().zip(&self.best.2).for_each(|(&i, &start)| x[i] = start);
        for (machine, sequence) in self.orders.machines.iter().zip(&self.best.1) {
            let mut places = vec![0; sequence.len()];
            sequence.iter().enumerate().for_each(|(place, &number)| places[number] = place);
            for &(first, second, bit, value) in &machine.switches {
                x[bit] = f64::from(value == (places[first] < places[second]));
            }
        }
    }

    fn work(&self) -> usize {
        self.work
    }
}
