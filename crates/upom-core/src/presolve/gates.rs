//! Finds the bits that open members of groups, as a facility must be open to be chosen.

use super::row::{Column, Row};
use super::structure::{Group, NONE, Structure};

/// A bit without which none of its `members` is set. Each member is in a one-of group.
#[derive(Clone, Debug)]
pub(crate) struct Gate {
    pub switch: u32,
    pub members: Vec<u32>,
}

/// What a row has to do with the gates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Gating {
    None,
    /// It says no more than that its gate must be open.
    Only,
    /// It also limits what may pass.
    WithCapacity,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Gates {
    pub list: Vec<Gate>,
    /// For each variable the switch that opens it, or [`NONE`]; and whether it is a switch.
    pub switch_of: Vec<u32>,
    pub is_switch: Vec<bool>,
    pub rows: Vec<Gating>,
}

impl Gates {
    pub(super) fn find(columns: &[Column], rows: &[Row], structure: &Structure) -> Self {
        let mut switches: Vec<Option<usize>> =
            rows.iter().map(|row| switch_in(row, columns, structure)).collect();
        let mut is_switch = vec![false; columns.len()];
        switches.iter().flatten().for_each(|&i| is_switch[i] = true);
        // A group of switches, such as "open five", moves by one switch taking another's place.
        let of_switches: Vec<bool> = structure
            .groups
            .iter()
            .map(|group| group.count > 1 && group.members.iter().all(|&i| is_switch[i as usize]))
            .collect();
        for switch in &mut switches {
            *switch = switch.filter(|&i| of_switches.get(structure.group_of[i] as usize) != Some(&false));
        }
        let (switch_of, is_switch) = (vec![NONE; columns.len()], vec![false; columns.len()]);
        let mut gates = Self { list: Vec::new(), switch_of, is_switch, rows: vec![Gating::None; rows.len()] };
        let mut places = vec![usize::MAX; columns.len()];
        for (k, switch) in switches.into_iter().enumerate().filter_map(|(k, switch)| Some((k, switch?))) {
            if !std::mem::replace(&mut gates.is_switch[switch], true) {
                places[switch] = gates.list.len();
                gates.list.push(Gate { switch: switch as u32, members: Vec::new() });
            }
            gates.add(k, &rows[k], places[switch]);
        }
        // A group follows a switch by one member, so no switch may open two of its members.
        let has_way_out = |gate: &Gate| {
            let mut groups: Vec<u32> = gate.members.iter().map(|&i| structure.group_of[i as usize]).collect();
            groups.sort_unstable();
            groups.windows(2).all(|pair| pair[0] != pair[1])
        };
        // Where only some switches are on, every group must have an open member whichever those are.
        let in_groups =
            gates.list.iter().filter(|gate| structure.group_of[gate.switch as usize] != NONE).count();
        let is_served = |group: &Group| {
            let waits = |i: &u32| {
                structure
                    .group_of
                    .get(gates.switch_of[*i as usize] as usize)
                    .is_some_and(|&group| group != NONE)
            };
            group.optional || !group.members.iter().all(waits) || group.members.len() == in_groups
        };
        if gates.list.iter().all(has_way_out) && structure.groups.iter().all(is_served) {
            gates
        } else {
            Self { rows: vec![Gating::None; rows.len()], ..Self::default() }
        }
    }

    /// A member keeps its first switch. A row that gives it a second is left to its price.
    fn add(&mut self, k: usize, row: &Row, place: usize) {
        let gate = &mut self.list[place];
        let members = row.lhs.linear.iter().map(|term| term.0).filter(|&i| i != gate.switch as usize);
        if members.clone().any(|i| ![NONE, gate.switch].contains(&self.switch_of[i])) {
            return;
        }
        for i in members {
            if std::mem::replace(&mut self.switch_of[i], gate.switch) == NONE {
                gate.members.push(i as u32);
            }
        }
        let all_set: f64 = row.lhs.coefficients().sum();
        self.rows[k] =
            if (row.lower..=row.upper).contains(&all_set) { Gating::Only } else { Gating::WithCapacity };
    }
}

/// The switch of a row `members - capacity * switch <= 0`.
fn switch_in(row: &Row, columns: &[Column], structure: &Structure) -> Option<usize> {
    let (side, _) = row
        .sides()
        .next()
        .filter(|side| side.1 == 0.0 && row.sides().count() == 1 && row.is_hard_and_linear())?;
    let chooses = |i: usize| {
        structure
            .groups
            .get(structure.group_of[i] as usize)
            .is_some_and(|group| group.count == 1 && !group.in_permutation)
    };
    let mut others =
        row.lhs.linear.iter().filter(|&&(i, value)| side * value <= row.allowance || !chooses(i));
    let &(switch, value) = others.next()?;
    (others.next().is_none() && side * value < 0.0 && columns[switch].is_bit() && row.size() > 1)
        .then_some(switch)
}
