//! Lazy rows: those that have long held with room to spare are left out of the solves, and looked at now and then.

use super::Simplex;
use crate::presolve::NONE;

/// Rows fall dormant if a pivot's solves take more than this share of the work of reading the program.
const COSTLY: f64 = 0.02;
/// A row stays awake for so many factorisations after it was last needed.
const VIGIL: u32 = 2;
/// A factorisation after fewer pivots does not count.
const FEWEST_PIVOTS: usize = 20;

#[derive(Clone)]
pub(super) struct DormantRows {
    pub is_dormant: Vec<bool>,
    pub count: usize,
    /// For each row, the factorisation at which it was last tight or broken; and the present one.
    needed_at: Vec<u32>,
    now: u32,
    /// Whether the solves have been costly.
    are_wanted: bool,
}

impl DormantRows {
    pub fn new(rows: usize) -> Self {
        Self {
            is_dormant: vec![false; rows],
            count: 0,
            needed_at: vec![0; rows],
            now: VIGIL,
            are_wanted: false,
        }
    }
}

impl Simplex {
    /// Works out the slack of each dormant row, and says whether any is past a bound.
    pub(super) fn review_rows(&mut self) -> bool {
        if self.dormant.count == 0 {
            return false;
        }
        let (model, mut is_broken) = (&*self.model, false);
        for k in (0..self.basis.len()).filter(|&k| self.dormant.is_dormant[k]) {
            let slack = model.variable_count() + k;
            let value = -model.rows.dot(k, &self.x);
            self.x[slack] = value;
            let [lower, upper] = self.limits(slack);
            is_broken |= value < lower || value > upper;
            self.own_work += 5 + model.rows.span(k).len() / 2;
        }
        is_broken
    }

    /// Chooses the rows that the next factors leave out, and gives those that wake.
    pub(super) fn choose_dormant_rows(&mut self) -> Vec<usize> {
        let pivots = self.factors.update_count();
        let work_a_pivot = (self.factors.work - self.factored_at) as f64 / pivots as f64;
        self.dormant.are_wanted |=
            pivots >= FEWEST_PIVOTS && work_a_pivot > COSTLY * self.model.size() as f64;
        let mut woken = Vec::new();
        if self.dormant.are_wanted {
            self.review_rows();
            self.dormant.now += u32::from(pivots >= FEWEST_PIVOTS);
            for (k, slack) in (self.model.variable_count()..self.x.len()).enumerate() {
                let ([lower, upper], dormant) = (self.limits(slack), &mut self.dormant);
                let is_equation = self.bounds[slack][0] == self.bounds[slack][1];
                if self.positions[slack] == NONE
                    || self.x[slack] < lower
                    || self.x[slack] > upper
                    || is_equation
                {
                    dormant.needed_at[k] = dormant.now;
                }
                let sleeps = dormant.now - dormant.needed_at[k] >= VIGIL;
                if std::mem::replace(&mut dormant.is_dormant[k], sleeps) && !sleeps {
                    woken.push(slack);
                }
                if sleeps && self.costs[slack] != 0.0 {
                    // Its variables take over what the slack costs.
                    let cost = std::mem::take(&mut self.costs[slack]);
                    self.model.rows.line(k).for_each(|(j, value)| self.costs[j] -= cost * value);
                }
            }
            self.dormant.count = self.dormant.is_dormant.iter().filter(|&&sleeps| sleeps).count();
            self.own_work += 4 * self.basis.len();
        }
        woken
    }

    /// Wakes every row, as the primal method needs.
    pub(super) fn wake_all_rows(&mut self) {
        if self.dormant.count > 0 {
            self.review_rows();
            self.dormant.is_dormant.fill(false);
            (self.dormant.count, self.is_stale) = (0, true);
        }
    }
}
