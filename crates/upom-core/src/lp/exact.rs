//! Mends a point in exact fractions, where a proof needs some sums to be 0 and rounding leaves them only near it.
//!
//! A coefficient counts as the shortest decimal that prints it, which is what its user wrote.

use std::collections::BTreeMap;

use dashu_ratio::RBig;

use crate::presolve::{ROUNDING, Rounded};
use crate::problem::Relation;

/// Mending some sums can bring others into doubt, which then join them so many times.
const MOST_ROUNDS: usize = 4;
/// The work of one product of short fractions, and the most for all of them.
const PRODUCT: usize = 200;
const MOST_WORK: usize = 400_000_000;

/// A sum that may not be negative, or not positive, or neither.
pub(super) struct Signed {
    pub terms: Vec<(usize, f64)>,
    pub constant: f64,
    /// Whether it may be under 0, and over.
    pub may_be: [bool; 2],
}

impl Signed {
    /// The sum of `terms`, in this `relation` to 0.
    pub fn comparing(terms: Vec<(usize, f64)>, relation: Relation) -> Self {
        Self { terms, constant: 0.0, may_be: [relation == Relation::AtMost, relation == Relation::AtLeast] }
    }

    pub fn at(&self, x: &[Rounded]) -> Rounded {
        let terms = self.terms.iter().map(|&(i, value)| Rounded::stated(value) * x[i]);
        Rounded::total(terms) + Rounded::stated(self.constant)
    }

    fn holds_at(&self, x: &[Rounded]) -> bool {
        let sum = self.at(x);
        (self.may_be[0] || sum.least() >= 0.0) && (self.may_be[1] || sum.most() <= 0.0)
    }
}

/// Encloses a point near `x` at which all `sums` have their signs, and says which of them are exactly 0 there.
/// It differs from `x` only in the `movable` variables.
pub(super) fn enclose(
    sums: &[Signed],
    x: &[f64],
    movable: &[bool],
    work: &mut usize,
) -> Option<(Vec<Rounded>, Vec<bool>)> {
    let (mut point, mut is_zero): (Vec<_>, _) =
        (x.iter().map(|&x| Rounded::from(x)).collect(), vec![false; sums.len()]);
    let mut system = System { pivots: Vec::new(), places: vec![None; x.len()], work: 0 };
    let mut mend = || {
        for _ in 0..MOST_ROUNDS {
            let mut doubtful: Vec<_> =
                (0..sums.len()).filter(|&k| !is_zero[k] && !sums[k].holds_at(&point)).collect();
            if doubtful.is_empty() {
                return Some(());
            }
            doubtful.sort_by_key(|&k| sums[k].terms.len());
            for k in doubtful {
                is_zero[k] = true;
                system.add(&sums[k], x, movable)?;
            }
            for (i, step) in system.solve()? {
                let nearest = (RBig::try_from(x[i]).ok()? + step).to_f64();
                let is_exact = nearest.error_ref().is_none();
                let value = nearest.value();
                let error = if is_exact { 0.0 } else { 2.0 * ROUNDING * value.abs() + f64::MIN_POSITIVE };
                point[i] = Rounded::new(value, error);
            }
        }
        None
    };
    let mended = mend();
    *work += system.work;
    mended.map(|()| (point, is_zero))
}

/// Whether the sum of these `products` is never negative. It is not known to be once the work has run out.
pub(super) fn is_semidefinite(products: &[(usize, usize, f64)]) -> bool {
    let eliminate = || {
        // Twice the matrix, from the diagonal on.
        let (mut lines, mut work) = (BTreeMap::<usize, BTreeMap<usize, RBig>>::new(), 0);
        for &(i, j, value) in products {
            let entry = product(&decimal(value)?, &RBig::from(1 + u8::from(i == j)), &mut work)?;
            *lines.entry(i.min(j)).or_default().entry(i.max(j)).or_default() += entry;
        }
        while let Some((i, mut line)) = lines.pop_first() {
            let pivot = line.remove(&i).unwrap_or_default();
            line.retain(|_, value| !value.is_zero());
            (pivot > RBig::ZERO || (pivot.is_zero() && line.is_empty())).then_some(())?;
            for (&j, value) in &line {
                let factor = value / &pivot;
                for (&k, value) in line.range(j..) {
                    *lines.entry(j).or_default().entry(k).or_default() -= product(&factor, value, &mut work)?;
                }
            }
        }
        Some(())
    };
    eliminate().is_some()
}

/// `step[variable] + terms + constant = 0`.
struct Pivot {
    variable: usize,
    terms: BTreeMap<usize, RBig>,
    constant: RBig,
}

/// Equations on the steps of the movable variables. None holds the variable of an earlier one.
struct System {
    pivots: Vec<Pivot>,
    places: Vec<Option<usize>>,
    work: usize,
}

impl System {
    /// Asks that `sum` be 0. `None` if it cannot be, or the work has run out.
    fn add(&mut self, sum: &Signed, x: &[f64], movable: &[bool]) -> Option<()> {
        let (mut terms, mut constant) = (BTreeMap::<_, RBig>::new(), decimal(sum.constant)?);
        for &(i, value) in &sum.terms {
            let value = decimal(value)?;
            constant += product(&value, &RBig::try_from(x[i]).ok()?, &mut self.work)?;
            if movable[i] {
                *terms.entry(i).or_default() += value;
            }
        }
        while let Some(place) = terms.keys().filter_map(|&i| self.places[i]).min() {
            let pivot = &self.pivots[place];
            let factor = terms.remove(&pivot.variable)?;
            constant -= product(&factor, &pivot.constant, &mut self.work)?;
            for (&i, value) in &pivot.terms {
                *terms.entry(i).or_default() -= product(&factor, value, &mut self.work)?;
            }
            terms.retain(|_, value| !value.is_zero());
        }
        // The largest term can take the step with the least danger to its own sign.
        let size = |(&i, value): (&usize, &RBig)| (i, (value.to_f64().value() * (x[i].abs() + 1e-9)).abs());
        let Some((variable, _)) = terms.iter().map(size).max_by(|a, b| a.1.total_cmp(&b.1)) else {
            return constant.is_zero().then_some(());
        };
        let inverse = RBig::ONE / terms.remove(&variable)?;
        for value in terms.values_mut().chain([&mut constant]) {
            *value = product(value, &inverse, &mut self.work)?;
        }
        self.places[variable] = Some(self.pivots.len());
        self.pivots.push(Pivot { variable, terms, constant });
        Some(())
    }

    /// The steps of the pivots' variables, when no other moves.
    fn solve(&mut self) -> Option<BTreeMap<usize, RBig>> {
        let mut steps = BTreeMap::new();
        for Pivot { variable, terms, constant } in self.pivots.iter().rev() {
            let mut step = -constant.clone();
            for (value, other) in terms.iter().filter_map(|(i, value)| Some((value, steps.get(i)?))) {
                step -= product(value, other, &mut self.work)?;
            }
            steps.insert(*variable, step);
        }
        Some(steps)
    }
}

fn product(a: &RBig, b: &RBig, work: &mut usize) -> Option<RBig> {
    let words = |value: &RBig| value.denominator().as_words().len();
    *work += PRODUCT + 10 * (words(a) + words(b)).pow(2);
    (*work < MOST_WORK).then(|| a * b)
}

fn decimal(value: f64) -> Option<RBig> {
    let text = value.to_string();
    let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
    format!("{whole}{fraction}/1{}", "0".repeat(fraction.len())).parse().ok()
}
