//! Models that are made of another, to ask one question of it.

use super::{Condition, Constraint, Expression, Formulation, Penalty};

impl Formulation {
    /// The same model with nothing to minimise, so that any solution is optimal.
    pub(crate) fn without_objective(&self) -> Self {
        self.restated(self.variables().to_vec(), self.hard_constraints().cloned().collect())
    }

    /// The model of breaking the hard rows by as little as can be, in all. Logical constraints and bounds must still hold.
    pub(crate) fn elastic(&self) -> Self {
        let loosened = |constraint: &Constraint| match constraint.condition.clone() {
            Condition::Hard(requirement) => {
                Condition::Soft { requirement, weight: 1.0, penalty: Penalty::Linear }
            }
            logical => logical,
        };
        let constraints = self.hard_constraints().map(|row| Constraint::new("", loosened(row)));
        self.restated(self.variables().to_vec(), constraints.collect())
    }

    /// These constraints alone, over the variables that they hold, and with nothing to minimise.
    pub(crate) fn only(&self, rows: &[usize]) -> Self {
        let conditions = || rows.iter().map(|&k| &self.constraints()[k].condition);
        let mut kept: Vec<usize> = conditions().flat_map(Condition::variables).collect();
        kept.sort_unstable();
        kept.dedup();
        let renumbered = |condition: &Condition| {
            let mut condition = condition.clone();
            condition.renumber(|i| *i = kept.partition_point(|other| other < i));
            Constraint::new("", condition)
        };
        self.restated(
            kept.iter().map(|&i| self.variables()[i].clone()).collect(),
            conditions().map(renumbered).collect(),
        )
    }

    fn hard_constraints(&self) -> impl Iterator<Item = &Constraint> {
        self.constraints().iter().filter(|constraint| !matches!(constraint.condition, Condition::Soft { .. }))
    }

    /// About the numbers that state its variables and constraints.
    pub(crate) fn size(&self) -> usize {
        self.variables().len()
            + self.constraints().iter().map(|row| 1 + row.condition.variables().count()).sum::<usize>()
    }
}

impl Condition {
    /// The variables that it holds, some perhaps more than once.
    pub(crate) fn variables(&self) -> impl Iterator<Item = usize> {
        let (own, members): (_, &[usize]) = match self {
            Self::Hard(_) | Self::Soft { .. } => (None, &[]),
            Self::Indicator { variable, .. } => (Some(*variable), &[]),
            Self::Sos1(members) | Self::Sos2(members) => (None, members),
            Self::Defined { result, operands, .. } => (Some(*result), operands),
        };
        self.requirement()
            .into_iter()
            .flat_map(|row| row.lhs.variables())
            .chain(own)
            .chain(members.iter().copied())
    }

    /// The `change` must keep the variables' order.
    fn renumber(&mut self, change: impl Fn(&mut usize) + Copy) {
        let terms = |Expression { linear, quadratic }: &mut Expression| {
            linear.iter_mut().map(|term| &mut term.0).for_each(change);
            quadratic.iter_mut().flat_map(|(i, j, _)| [i, j]).for_each(change);
        };
        match self {
            Self::Hard(requirement) | Self::Soft { requirement, .. } => terms(&mut requirement.lhs),
            Self::Indicator { variable, requirement, .. } => {
                change(variable);
                terms(&mut requirement.lhs);
            }
            Self::Sos1(members) | Self::Sos2(members) => members.iter_mut().for_each(change),
            Self::Defined { result, operands, .. } => operands.iter_mut().chain([result]).for_each(change),
        }
    }
}
