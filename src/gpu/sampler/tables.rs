//! A batch's coefficients as 32-bit fixed-point numbers, whose running sums never drift.

use std::sync::Arc;

use rayon::prelude::*;
use upom_core::sampler::Instance;
use upom_core::{Error, Result};

use super::layout::{
    COLUMN, COUPLINGS, END, ENTRY_SLOTS, IS_EQUALITY, LINEAR, Layout, OBJECTIVE_UNIT, RHS, ROUNDING, SEED,
    TERMS, TERMS_END, UNIT,
};

/// The magnitudes in a row, or in the objective, add up to at most 2 to this power.
const SUM_BITS: f64 = 30.0;

/// The worth of the integer 1 in a row or an objective. It is a power of two, so whole numbers stay exact.
#[derive(Clone, Copy)]
struct Unit(f64);

impl Unit {
    fn of(values: impl Iterator<Item = f64>) -> Result<Self> {
        let total: f64 = values.map(f64::abs).sum();
        let unit = if total == 0.0 { 1.0 } else { (total.log2().ceil() - SUM_BITS).exp2() };
        if (unit as f32).is_normal() && (total as f32).is_finite() {
            return Ok(Self(unit));
        }
        Err(Error::Unsupported(format!(
            "coefficients that add up to {total:e} are beyond the single precision of the wgpu backend: \
             rescale them, or use `--backend ndarray`"
        )))
    }

    fn count(self, value: f64) -> i32 {
        (value / self.0).round() as i32
    }

    /// The furthest that rounding can move a sum of any of these values.
    fn rounding(self, values: impl Iterator<Item = f64>) -> i32 {
        let errors = values.map(|value| f64::from(self.count(value)) - value / self.0);
        let (up, down) =
            errors.fold((0.0, 0.0), |(up, down), error| (up + error.max(0.0), down - error.min(0.0)));
        f64::max(up, down).ceil() as i32
    }

    fn bits(self) -> i32 {
        (self.0 as f32).to_bits().cast_signed()
    }
}

/// The words of the tables.
pub(super) fn tables(instances: &[Arc<Instance>], seeds: &[u64], layout: Layout) -> Result<Vec<i32>> {
    let mut words = vec![0; layout.table(layout.instances)];
    let each = words.par_chunks_mut(layout.table_slots()).zip(instances).zip(seeds);
    each.try_for_each(|((table, instance), &seed)| write(instance, seed, layout, table))?;
    Ok(words)
}

fn write(instance: &Instance, seed: u64, layout: Layout, table: &mut [i32]) -> Result<()> {
    let mut set = |slot: usize, word: i32| table[slot] = word;
    let pairs =
        (0..instance.variable_count()).flat_map(|i| instance.couplings(i).filter(move |pair| pair.0 < i));
    let objective_unit = Unit::of(instance.linear().iter().copied().chain(pairs.map(|pair| pair.1)))?;
    set(SEED, seed as i32);
    set(SEED + 1, (seed >> 32) as i32);
    set(OBJECTIVE_UNIT, objective_unit.bits());

    let mut slot = layout.first_entry();
    let mut row_units = Vec::with_capacity(instance.row_count());
    for (row, &rhs) in instance.rhs().iter().enumerate() {
        let terms = || instance.row(row).map(|entry| entry.1).chain([-rhs]);
        let (unit, first) = (Unit::of(terms())?, layout.row(row));
        set(first + RHS, unit.count(rhs));
        set(first + ROUNDING, unit.rounding(terms()));
        set(first + UNIT, unit.bits());
        set(first + IS_EQUALITY, instance.equalities()[row].into());
        set(first + TERMS, slot as i32);
        for (variable, value) in instance.row(row) {
            set(slot, variable as i32);
            set(slot + 1, unit.count(value));
            slot += ENTRY_SLOTS;
        }
        set(first + TERMS_END, slot as i32);
        row_units.push(unit);
    }

    for (variable, &linear) in instance.linear().iter().enumerate() {
        let first = layout.variable(variable);
        let column = instance.column(variable).map(|(row, value)| (row, row_units[row].count(value)));
        let couplings =
            instance.couplings(variable).map(|(other, value)| (other, objective_unit.count(value)));
        set(first + LINEAR, objective_unit.count(linear));
        set(first + COLUMN, slot as i32);
        set(first + COUPLINGS, (slot + ENTRY_SLOTS * column.len()) as i32);
        for (index, value) in column.chain(couplings) {
            set(slot, index as i32);
            set(slot + 1, value);
            slot += ENTRY_SLOTS;
        }
        set(first + END, slot as i32);
    }
    Ok(())
}
