//! Moves of the switches that open members of groups. The groups follow at once to their best open
//! members, since a switch alone could only break rows or waste its cost.
//!
//! As they follow greedily, this is the one move that is not reversible. It samples the switches as
//! if the groups were always at their best.

use super::Chain;
use crate::presolve::{Gate, NONE};

/// A group, and the member that it held.
type Undo = (usize, u32);

impl Chain<'_> {
    /// Whether `member` may be chosen now.
    #[inline(always)]
    pub(super) fn is_open(&self, member: u32) -> bool {
        let switch = self.point.model.gates.switch_of.get(member as usize);
        switch.is_none_or(|&switch| switch == NONE || self.point.x[switch as usize] == 1.0)
    }

    pub(super) fn sweep_gates(&mut self) {
        let (model, gates) = (self.point.model, &self.point.model.gates.list);
        if gates.is_empty() {
            return;
        }
        let mean_cost = gates.iter().map(|gate| model.costs[gate.switch as usize].abs()).sum::<f64>()
            / gates.len() as f64;
        let heat = 1.0 + self.mix.switch_heat * (1.0 + mean_cost / model.scale);
        let is_on = |gate: &&Gate, x: &[f64]| x[gate.switch as usize] == 1.0;
        let group_of = |gate: &Gate| model.structure.group_of[gate.switch as usize];
        for _ in 0..self.rng.about(self.mix.switches * gates.len() as f64) {
            let gate = &gates[self.rng.below(gates.len())];
            let first = self.rng.below(gates.len());
            let wants_partner = group_of(gate) != NONE || self.rng.chance(0.5);
            let mut others = gates[first..].iter().chain(&gates[..first]).take_while(|_| wants_partner);
            let partner = others.find(|other| {
                is_on(other, &self.point.x) != is_on(&gate, &self.point.x)
                    && group_of(other) == group_of(gate)
            });
            let (opened, closed) =
                if is_on(&gate, &self.point.x) { (partner, Some(gate)) } else { (Some(gate), partner) };
            self.point.work += 40;
            if partner.is_some() || group_of(gate) == NONE {
                let threshold = heat * self.threshold();
                self.switch(opened, closed, threshold);
            }
        }
    }

    /// Opens one gate, closes another, or both; and takes it all back unless it costs under `threshold`.
    fn switch(&mut self, opened: Option<&Gate>, closed: Option<&Gate>, threshold: f64) {
        let (groups, group_of) = (&self.point.model.structure.groups, &self.point.model.structure.group_of);
        let changes =
            [(opened, 1.0), (closed, -1.0)].map(|(gate, step)| gate.map(|gate| (gate.switch as usize, step)));
        let mut cost: f64 = changes.iter().flatten().map(|&change| self.pay_for(change)).sum();
        let mut undos: Vec<Undo> = Vec::new();
        for &member in closed.iter().flat_map(|gate| &gate.members) {
            if self.point.x[member as usize] == 1.0 && cost.is_finite() {
                let g = group_of[member as usize] as usize;
                cost += self.follow(g, &groups[g].members, &mut undos);
            }
        }
        for member in opened.iter().flat_map(|gate| &gate.members) {
            cost +=
                self.follow(group_of[*member as usize] as usize, std::slice::from_ref(member), &mut undos);
        }
        self.point.work += closed.map_or(0, |gate| gate.members.len());
        if cost < threshold {
            return self.point.note();
        }
        for (g, member) in undos.into_iter().rev() {
            self.reassign(g, member);
        }
        changes.iter().flatten().for_each(|&(i, step)| self.point.shift((i, -step)));
    }

    /// Moves group `g` to the cheapest open one of `members`, if that gains or its own is closed.
    /// Gives the cost, which is infinite if it has nowhere to go.
    #[inline(always)]
    fn follow(&mut self, g: usize, members: &[u32], undos: &mut Vec<Undo>) -> f64 {
        let held = self.choices.held(g);
        let cost = |member: u32, step: f64| match member {
            NONE => 0.0,
            _ => step * self.point.fields[member as usize] + self.row_cost((member as usize, step)),
        };
        let nothing = self.point.model.structure.groups[g].optional.then_some(NONE);
        let open =
            members.iter().copied().filter(|&member| member != held && self.is_open(member)).chain(nothing);
        let best = open.map(|member| (cost(member, 1.0), member)).min_by(|a, b| a.0.total_cmp(&b.0));
        let best = best.filter(|best| !self.is_open(held) || best.0 + cost(held, -1.0) < 0.0);
        self.point.work += 4 + 2 * members.len();
        match best {
            Some((_, member)) => {
                undos.push((g, held));
                self.reassign(g, member)
            }
            None if self.is_open(held) => 0.0,
            None => f64::INFINITY,
        }
    }

    fn reassign(&mut self, g: usize, member: u32) -> f64 {
        let held = self.choices.held(g);
        self.choices.choose(&self.point.model.structure.labels, (g, 0), member);
        [(held, -1.0), (member, 1.0)]
            .into_iter()
            .filter(|change| change.0 != NONE)
            .map(|(i, step)| self.pay_for((i as usize, step)))
            .sum()
    }
}
