//! A sample of an instance, with its running objective, residuals and flip costs in double precision.

use crate::index_set::IndexSet;
use crate::instance::Instance;

pub(super) struct Flips<'a> {
    pub instance: &'a Instance,
    pub x: Vec<bool>,
    pub objective: f64,
    pub residuals: Vec<f64>,
    /// The rows that do not hold.
    pub broken: IndexSet,
    /// The change of the objective on setting each bit.
    gains: Vec<f64>,
    tolerances: Vec<f64>,
    /// Coefficients touched so far: a clock that is the same in every run.
    pub work: usize,
}

impl<'a> Flips<'a> {
    pub fn new(instance: &'a Instance) -> Self {
        let tolerance =
            |k: usize| instance.leeway[k] + 1e-13 * (instance.rhs[k].abs() + instance.rows.typical(k));
        Self {
            instance,
            x: Vec::new(),
            objective: 0.0,
            residuals: Vec::new(),
            broken: IndexSet::new(instance.row_count()),
            gains: Vec::new(),
            tolerances: (0..instance.row_count()).map(tolerance).collect(),
            work: 0,
        }
    }

    pub fn move_to(&mut self, x: &[bool]) {
        let instance = self.instance;
        self.x = x.to_vec();
        self.gains = (0..x.len()).map(|i| instance.linear[i] + instance.couplings.chosen_sum(i, x)).collect();
        self.objective =
            (0..x.len()).filter(|&i| x[i]).map(|i| 0.5 * (instance.linear[i] + self.gains[i])).sum();
        self.residuals = instance.residuals(x).collect();
        self.broken.clear();
        (0..instance.row_count()).for_each(|row| self.file(row));
        self.work += x.len() + instance.rows.non_zeros() + instance.couplings.non_zeros();
    }

    /// How a flip changes the bit: 1 or -1.
    #[inline]
    pub fn sign(&self, variable: usize) -> f64 {
        1.0 - 2.0 * f64::from(self.x[variable])
    }

    /// How a flip changes the objective.
    #[inline]
    pub fn cost(&self, variable: usize) -> f64 {
        self.sign(variable) * self.gains[variable]
    }

    /// By how much `residual` breaks `row`; exactly 0 within the tolerance.
    #[inline]
    pub fn excess(&self, row: usize, residual: f64) -> f64 {
        let excess = self.instance.excess(row, residual);
        if excess > self.tolerances[row] { excess } else { 0.0 }
    }

    /// For each row of `variable`, its excess now and after a flip.
    #[inline]
    pub fn excesses(&self, variable: usize) -> impl Iterator<Item = (usize, f64, f64)> {
        let sign = self.sign(variable);
        self.instance.columns.line(variable).map(move |(row, value)| {
            let residual = self.residuals[row];
            (row, self.excess(row, residual), self.excess(row, residual + sign * value))
        })
    }

    /// Whether every row holds after a flip.
    #[inline]
    pub fn is_feasible_after(&self, variable: usize) -> bool {
        let mut mended = 0;
        for (_, before, after) in self.excesses(variable) {
            if after > 0.0 {
                return false;
            }
            mended += usize::from(before > 0.0);
        }
        mended == self.broken.len()
    }

    pub fn flip(&mut self, variable: usize) {
        let (instance, sign) = (self.instance, self.sign(variable));
        self.objective += self.cost(variable);
        self.x[variable] ^= true;
        for (other, value) in instance.couplings.line(variable) {
            self.gains[other] += sign * value;
        }
        for (row, value) in instance.columns.line(variable) {
            self.residuals[row] += sign * value;
            self.file(row);
        }
        self.work += 1 + instance.couplings.line(variable).len() + 2 * instance.columns.line(variable).len();
    }

    /// Lists or unlists `row` as broken.
    #[inline]
    fn file(&mut self, row: usize) {
        self.broken.set(row, self.excess(row, self.residuals[row]) > 0.0);
    }
}
