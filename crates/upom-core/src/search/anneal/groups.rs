//! Moves within groups: a set bit shifts to another member, or two groups swap their labels.

use super::Chain;
use crate::instance::ReducedModel;
use crate::presolve::{Group, NONE};
use crate::subsolver::Change;

/// What each group has chosen. An optional group that is empty has chosen [`NONE`].
pub(super) struct Choices {
    /// For each group outside the permutations, its set members.
    chosen: Vec<Vec<u32>>,
    /// For each label, the groups whose choice has it; and each group's place in that list.
    holders: Vec<Vec<u32>>,
    places: Vec<usize>,
    /// For each group, the members that swaps consider; and whether each variable is one.
    contenders: Vec<Vec<u32>>,
    contends: Vec<bool>,
    /// Each group, once for each of its contenders.
    leaders: Vec<u32>,
    /// The members under a slice, with their costs.
    slice: Vec<(u32, f64)>,
}

impl Choices {
    pub fn new(model: &ReducedModel, x: &[f64]) -> Self {
        let (structure, count) = (model.structure, model.structure.groups.len());
        let mut choices = Self {
            chosen: vec![Vec::new(); count],
            holders: vec![Vec::new(); if count > 0 { structure.kept.len() } else { 0 }],
            places: vec![0; count],
            contenders: vec![Vec::new(); count],
            contends: vec![false; x.len()],
            leaders: Vec::new(),
            slice: Vec::new(),
        };
        for (g, group) in structure.groups.iter().enumerate().filter(|(_, group)| !group.in_permutation) {
            choices.chosen[g] = vec![NONE; group.count];
            let set = group.members.iter().filter(|&&i| x[i as usize] == 1.0);
            set.enumerate().for_each(|(slot, &i)| choices.choose(&structure.labels, (g, slot), i));
        }
        choices
    }

    /// The choice of a one-of group.
    #[inline(always)]
    pub fn held(&self, g: usize) -> u32 {
        self.chosen[g][0]
    }

    pub fn choose(&mut self, labels: &[u32], (g, slot): (usize, usize), member: u32) {
        let old = std::mem::replace(&mut self.chosen[g][slot], member);
        if let Some(holders) = self.holders.get_mut(label_of(labels, old) as usize) {
            holders.swap_remove(self.places[g]);
            if let Some(&moved) = holders.get(self.places[g]) {
                self.places[moved as usize] = self.places[g];
            }
        }
        if let Some(holders) = self.holders.get_mut(label_of(labels, member) as usize) {
            self.places[g] = holders.len();
            holders.push(g as u32);
        }
    }

    #[inline(always)]
    fn is_contender(&self, member: u32) -> bool {
        self.contends.get(member as usize).is_none_or(|&contends| contends)
    }
}

#[inline(always)]
fn label_of(labels: &[u32], member: u32) -> u32 {
    labels.get(member as usize).copied().unwrap_or(NONE)
}

/// The member of `group` with `label`. No label means no member, which only an optional group has.
#[inline(always)]
fn member_with(group: &Group, labels: &[u32], label: u32) -> Option<u32> {
    if label == NONE {
        return group.optional.then_some(NONE);
    }
    // Labels are rows, and those of one group mostly stand one after the other.
    let guess = label.wrapping_sub(labels[group.members[0] as usize]) as usize;
    let guessed = group.members.get(guess).filter(|&&i| labels[i as usize] == label);
    let searched = || group.members.binary_search_by_key(&label, |&i| labels[i as usize]).ok();
    guessed.copied().or_else(|| Some(group.members[searched()?]))
}

/// Up to four changes, of which those of [`NONE`] are left out.
#[derive(Default)]
struct Changes {
    list: [Change; 4],
    count: usize,
}

impl Changes {
    #[inline(always)]
    fn shift(&mut self, from: u32, to: u32) {
        for (member, step) in [(from, -1.0), (to, 1.0)] {
            if member != NONE {
                self.list[self.count] = (member as usize, step);
                self.count += 1;
            }
        }
    }

    #[inline(always)]
    fn all(&self) -> &[Change] {
        &self.list[..self.count]
    }
}

impl Chain<'_> {
    /// Confines swaps to the members whose `reduced_costs` are within reach of their group's least.
    /// With no such costs, every member with a label contends.
    pub fn find_contenders(&mut self, reduced_costs: Option<&[f64]>) {
        let (structure, choices) = (self.point.model.structure, &mut self.choices);
        let cost = |i: u32| reduced_costs.map_or(0.0, |costs| costs[i as usize]);
        for (group, contenders) in structure.groups.iter().zip(&mut choices.contenders) {
            let mut costs: Vec<f64> = group.members.iter().map(|&i| cost(i)).collect();
            let least = costs.iter().copied().fold(f64::INFINITY, f64::min);
            let last = *costs
                .select_nth_unstable_by(self.mix.contenders.clamp(1, group.members.len()) - 1, f64::total_cmp)
                .1;
            let furthest = last.max(least + self.mix.reach * self.temperature);
            contenders.clear();
            for &i in group.members.iter().filter(|_| !group.in_permutation) {
                choices.contends[i as usize] = cost(i) <= furthest && structure.labels[i as usize] != NONE;
                contenders.extend(choices.contends[i as usize].then_some(i));
            }
            contenders.extend((group.optional && !contenders.is_empty()).then_some(NONE));
            self.point.work += 20 + 6 * group.members.len();
        }
        choices.leaders.clear();
        choices
            .leaders
            .extend((0..).zip(&choices.contenders).flat_map(|(g, list)| std::iter::repeat_n(g, list.len())));
    }

    pub(super) fn sweep_groups(&mut self) {
        let (model, groups) = (self.point.model, &self.point.model.structure.groups);
        let focuses = self.mix.focus > 0.0 && model.floor == 0.0 && self.prices.is_empty();
        let moves_here = |group: &Group| !group.in_permutation && !model.is_switch(group.members[0] as usize);
        for (g, group) in groups.iter().enumerate().filter(|(_, group)| moves_here(group)) {
            if focuses && group.count == 1 {
                let cost = self.point.fields.get(self.choices.chosen[g][0] as usize).copied().unwrap_or(0.0);
                self.point.work += 2;
                if cost < 1e-9 * model.scale && self.rng.chance(self.mix.focus) {
                    self.counts.passed += 1.0;
                    continue;
                }
            }
            self.counts.sites += group.count as f64;
            for _ in 0..group.count {
                let slot = if group.count > 1 { self.rng.below(group.count) } else { 0 };
                self.shift(group, (g, slot));
            }
            if self.choices.contenders[g].len() > 1 && !(self.prices.is_empty() && model.is_linear()) {
                let tries = self.rng.about(self.mix.swaps * (self.choices.contenders[g].len() - 1) as f64);
                (0..tries).for_each(|_| _ = self.swap());
            }
        }
    }

    /// Slice sampling: moves a set bit to any other member whose cost is under one threshold.
    fn shift(&mut self, group: &Group, (g, slot): (usize, usize)) {
        let (held, threshold) = (self.choices.chosen[g][slot], self.threshold());
        let mut leaving = Changes::default();
        leaving.shift(held, NONE);
        let release: f64 =
            leaving.all().iter().map(|&change| self.displace(change) - self.point.fields[change.0]).sum();
        let mut slice = std::mem::take(&mut self.choices.slice);
        slice.clear();
        if self.prices.is_empty() && group.count == 1 {
            let (fields, most) = (&self.point.fields, threshold - release);
            let under = group.members.iter().filter(|&&i| fields[i as usize] < most && i != held);
            slice.extend(under.map(|&i| (i, release + fields[i as usize])));
            self.point.work += 15 + group.members.len();
        } else {
            for &member in &group.members {
                let change = (member as usize, 1.0);
                let mut cost = release + self.point.fields[change.0] + self.row_cost(change);
                if group.count > 1 {
                    cost += self.interplay((held as usize, -1.0), change);
                }
                if cost < threshold && self.point.x[change.0] == 0.0 {
                    slice.push((member, cost));
                }
                self.point.work += 2 + 2 * self.point.matrix.columns.span(change.0).len();
            }
        }
        if !self.point.model.gates.list.is_empty() {
            slice.retain(|&(member, _)| self.is_open(member));
        }
        slice.extend((group.optional && held != NONE && release < threshold).then_some((NONE, release)));
        self.restore(leaving.all());
        if !slice.is_empty() && self.rng.chance(crate::sampler::acceptance::PROPOSAL_RATE.into()) {
            let (member, cost) = slice[self.rng.below(slice.len())];
            leaving.shift(NONE, member);
            self.choices.choose(&self.point.model.structure.labels, (g, slot), member);
            self.make(leaving.all(), cost);
        }
        self.choices.slice = slice;
    }

    /// A group takes another label, and a group that has that label gives it up. The first is drawn,
    /// not taken in turn, because the way back may be led by the second.
    fn swap(&mut self) -> Option<()> {
        let (structure, choices) = (self.point.model.structure, &self.choices);
        let (labels, rng) = (&structure.labels[..], &mut self.rng);
        self.point.work += 15;
        let g = choices.leaders[rng.below(choices.leaders.len())] as usize;
        let (held, wanted) =
            (choices.chosen[g][0], choices.contenders[g][rng.below(choices.contenders[g].len())]);
        let holders = choices.holders.get(label_of(labels, wanted) as usize).filter(|_| wanted != held)?;
        let h = *holders.get(rng.below(holders.len()))? as usize;
        let odds;
        let given = choices.chosen[h][0];
        let taken = if rng.chance(self.mix.ejections) {
            odds = choices.contenders[h].len() as f64 / choices.contenders[g].len() as f64;
            *choices.contenders[h].get(rng.below(choices.contenders[h].len()))?
        } else {
            // The way back picks among the holders of the other label. From no label, `h` leads the way back.
            odds = match choices.holders.get(label_of(labels, held) as usize) {
                Some(others) => holders.len() as f64 / others.len() as f64,
                None => 1.0,
            };
            member_with(&structure.groups[h], labels, label_of(labels, held))?
        };
        if taken == given || ![held, given, taken].into_iter().all(|member| choices.is_contender(member)) {
            return None;
        }
        if !(self.is_open(wanted) && self.is_open(taken)) {
            return None;
        }
        let mut changes = Changes::default();
        changes.shift(held, wanted);
        let first = changes.count;
        changes.shift(given, taken);
        let mut cost = self.joint_row_cost(changes.all());
        cost += changes.all().iter().map(|&(i, step)| step * self.point.fields[i]).sum::<f64>();
        if !self.point.model.is_linear() {
            let (own, others) = changes.all().split_at(first);
            cost += own
                .iter()
                .flat_map(|&a| others.iter().map(move |&b| (a, b)))
                .map(|(a, b)| self.interplay(a, b))
                .sum::<f64>();
            self.point.work += 20;
        }
        let threshold = self.threshold();
        if cost < threshold + self.temperature * (odds - 1.0)
            && cost < threshold + self.temperature * odds.ln()
        {
            self.choices.choose(labels, (g, 0), wanted);
            self.choices.choose(labels, (h, 0), taken);
            self.make(changes.all(), cost);
        }
        Some(())
    }
}
