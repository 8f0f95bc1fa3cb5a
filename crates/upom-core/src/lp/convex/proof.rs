//! The bound of a convex objective: the Lagrangian of its tangent at a point, plus the least that it curves from there.
//!
//! A variable with no bound and no curvature needs a reduced cost of exactly 0. The point and the multipliers are then
//! widened to ranges that hold some under which it is.

use super::Candidate;
use super::definite::least_squares;
use crate::instance::Sparse;
use crate::lp::bound::{Lagrangian, allowed, least_term, nearest_allowed};
use crate::lp::exact::{Signed, enclose, is_semidefinite};
use crate::presolve::{Presolved, Rounded};

/// A bound further from the point than this, for each unit of its size, would multiply a rounding into a gap.
const DISTANT: f64 = 1e6;
/// Widening can bring other variables into doubt, which then join the first so many times.
const MOST_ROUNDS: usize = 3;
/// The work of a Lagrangian, for each term.
const TERM: usize = 20;

pub(crate) struct ConvexProver<'a> {
    model: &'a Presolved,
    /// The products are never under the sum of the variables' squares times these.
    curvatures: Vec<f64>,
    /// Whether exact fractions may yet serve. They are slow, and do not where they have failed once.
    may_be_exact: bool,
    pub work_left: usize,
}

/// The variables, and then a multiplier for each row.
type Enclosure = Vec<Rounded>;

impl<'a> ConvexProver<'a> {
    /// `None` unless the objective is convex, at least to within rounding.
    pub fn new(model: &'a Presolved, mut work_left: usize) -> Option<Self> {
        let mut diagonal = vec![Rounded::default(); model.columns.len()];
        model.products().filter(|term| term.0 == term.1).for_each(|(i, _, value)| diagonal[i] = value);
        let pairs = model
            .products()
            .filter(|term| term.0 != term.1)
            .map(|(i, j, value)| (i.max(j), i.min(j), value * 0.5));
        let mut pairs: Vec<_> = pairs.collect();
        pairs.sort_unstable_by_key(|term| (term.0, term.1));
        let mut curvatures =
            least_squares(&diagonal, &Sparse::new(diagonal.len(), pairs.into_iter()), &mut work_left)?;
        let is_open =
            |(curvature, range): (&f64, &[f64; 2])| *curvature < 0.0 && range[1] - range[0] > DISTANT;
        if curvatures.iter().zip(&model.ranges).any(is_open)
            && model.objective_rounding == 0.0
            && is_semidefinite(&model.objective.quadratic)
        {
            curvatures.iter_mut().for_each(|curvature| *curvature = curvature.max(0.0));
        }
        Some(Self { model, curvatures, may_be_exact: true, work_left })
    }

    /// A value that no feasible state is under.
    pub fn bound(&mut self, candidate: &Candidate) -> Option<f64> {
        let (model, count) = (self.model, self.model.columns.len());
        let multipliers = nearest_allowed(model, &candidate.multipliers, true);
        let point: Vec<f64> = candidate.x[..count].iter().chain(&multipliers).copied().collect();
        let exact: Enclosure = point.iter().map(|&value| value.into()).collect();
        let open = |(range, value): (&[f64; 2], &f64)| {
            range.map(|end| {
                if (end - value).abs() > DISTANT * (1.0 + value.abs()) {
                    (end - value) * f64::INFINITY
                } else {
                    end
                }
            })
        };
        let opened: Vec<_> = model.ranges.iter().zip(&point).map(open).collect();
        let own = self.least(&exact, &model.ranges, &[]).ok();
        let mut is_zero = vec![false; count];
        let mut least = self.least(&exact, &opened, &is_zero);
        for _ in 0..MOST_ROUNDS {
            let Err(doubtful) = &least else { break };
            doubtful.iter().for_each(|&i| is_zero[i] = true);
            let Some(widened) = self.widened(&point, &is_zero) else { break };
            least = self.least(&widened, &opened, &is_zero);
        }
        if least.is_err() && own.is_none() && self.may_be_exact {
            let mended = self.mended(&point, &opened);
            least = mended.map_or(least, |(mended, is_zero)| self.least(&mended, &opened, &is_zero));
            self.may_be_exact = least.is_ok();
        }
        own.into_iter().chain(least.ok()).filter(|least| least.is_finite()).reduce(f64::max)
    }

    fn tangent(&mut self, at: &[Rounded]) -> Lagrangian {
        let (model, (x, multipliers)) = (self.model, at.split_at(self.model.columns.len()));
        let terms = model.reductions.row_non_zeros + 3 * model.objective.quadratic.len() + 4 * x.len();
        self.work_left = self.work_left.saturating_sub(TERM * terms);
        let mut sum = Lagrangian::of(model, multipliers.iter().copied(), true);
        model.products().for_each(|(i, j, value)| sum.add_tangent(value, [(i, x[i]), (j, x[j])]));
        sum
    }

    /// The bound where some reduced costs are known to be 0, or the variables that leave it in doubt.
    fn least(&mut self, at: &[Rounded], ranges: &[[f64; 2]], is_zero: &[bool]) -> Result<f64, Vec<usize>> {
        let sum = self.tangent(at);
        let term = |(i, range): (usize, &[f64; 2])| {
            let cost = if is_zero.get(i) == Some(&true) { Rounded::default() } else { sum.costs[i] };
            let (straight, curvature) = (least_term(cost, *range), self.curvatures[i]);
            if curvature > 0.0 {
                straight.max((cost * at[i] - cost * cost / (4.0 * curvature)).least())
            } else if curvature < 0.0 {
                let far = Rounded::from((at[i] - range[0]).most().max(-(at[i] - range[1]).least()));
                (far * far * curvature + straight).least()
            } else {
                straight
            }
        };
        let terms: Vec<f64> = ranges.iter().enumerate().map(term).collect();
        match terms.iter().all(|term| term.is_finite()) {
            true => Ok((Rounded::total(terms.into_iter().map(Into::into)) + sum.constant()).least()),
            false => Err((0..terms.len()).filter(|&i| !terms[i].is_finite()).collect()),
        }
    }

    /// Whether each variable of the tangent's point may move, which all may, and each multiplier.
    fn movable(&self, point: &[f64]) -> Vec<bool> {
        let (x, multipliers) = point.split_at(self.model.columns.len());
        let has_room = |(row, &own)| {
            let [least, most] = allowed(self.model, row, true);
            least < own && own < most && (own != 0.0 || row.lower == row.upper)
        };
        x.iter().map(|_| true).chain(self.model.rows.iter().zip(multipliers).map(has_room)).collect()
    }

    /// Each reduced cost's rates in the variables and the multipliers: its own variable, the other, and the rate.
    fn rates(&self) -> impl Iterator<Item = (usize, usize, Rounded)> {
        let (model, count) = (self.model, self.model.columns.len());
        let products = model.products().flat_map(|(i, j, value)| {
            [Some((i, j, if i == j { value * 2.0 } else { value })), (i != j).then_some((j, i, value))]
        });
        let rows = model
            .rows
            .iter()
            .zip(count..)
            .flat_map(|(row, at)| row.terms().map(move |(i, value)| (i, at, value)));
        products.flatten().chain(rows)
    }

    fn is_allowed(&self, at: &[Rounded]) -> bool {
        self.model.rows.iter().zip(&at[self.model.columns.len()..]).all(|(row, own)| {
            let [least, most] = allowed(self.model, row, true);
            let is_equation = row.is_equation() && row.side(-1.0) == row.side(1.0);
            least <= own.least() && own.most() <= most && (is_equation || own.error <= 0.5 * own.value.abs())
        })
    }

    /// Ranges around `point` in which these reduced costs are 0 somewhere. With their rates `R` and values `r`, the step
    /// `R' (R R')^-1 r` makes them so, and its square is at most `r' (R R')^-1 r`.
    fn widened(&mut self, point: &[f64], is_zero: &[bool]) -> Option<Enclosure> {
        let (movable, mut at): (_, Enclosure) =
            (self.movable(point), point.iter().map(|&value| value.into()).collect());
        let zeros: Vec<usize> = (0..is_zero.len()).filter(|&i| is_zero[i]).collect();
        let rates = self.rates().filter(|rate| is_zero[rate.0] && movable[rate.1]);
        let mut rates: Vec<_> =
            rates.map(|(i, other, rate)| (zeros.partition_point(|&own| own < i), other, rate)).collect();
        rates.sort_unstable_by_key(|rate| (rate.0, rate.1));
        let lines = Sparse::new(zeros.len(), rates.iter().copied());
        let crossing =
            Sparse::new(point.len(), rates.iter().map(|&(place, other, rate)| (other, place, rate)));
        let work = (0..point.len()).map(|other| TERM / 4 * crossing.span(other).len().pow(2)).sum();
        self.work_left = self.work_left.checked_sub(work)?;
        let (diagonal, before) = gram(&lines, &crossing);
        let weights = least_squares(&diagonal, &before, &mut self.work_left)?;
        weights.iter().all(|&weight| weight > 0.0).then_some(())?;
        let costs = self.tangent(&at).costs;
        let square =
            Rounded::total(zeros.iter().zip(weights).map(|(&i, weight)| costs[i] * costs[i] / weight));
        let radius = square.most().sqrt().next_up();
        rates.iter().for_each(|rate| at[rate.1].error = radius);
        self.is_allowed(&at).then_some(at)
    }

    /// The same in exact fractions, which also serve where the rates depend on each other. It finds the zeros itself.
    fn mended(&mut self, point: &[f64], ranges: &[[f64; 2]]) -> Option<(Enclosure, Vec<bool>)> {
        let model = self.model;
        (model.objective_rounding == 0.0 && model.rows.iter().all(|row| row.rounding.terms == 0.0))
            .then_some(())?;
        let open = |(range, &curvature): (&[f64; 2], &f64)| Signed {
            terms: Vec::new(),
            constant: 0.0,
            may_be: [range[1], range[0]].map(|end| end.is_finite() || curvature > 0.0),
        };
        let mut sums: Vec<Signed> = ranges.iter().zip(&self.curvatures).map(open).collect();
        model.objective.linear.iter().for_each(|&(i, cost)| sums[i].constant = cost);
        for &(i, j, value) in &model.objective.quadratic {
            // A square comes twice, since its double need not print as twice its decimal.
            [(i, j), (j, i)].into_iter().for_each(|(own, other)| sums[own].terms.push((other, value)));
        }
        for (row, at) in model.rows.iter().zip(ranges.len()..) {
            row.lhs.linear.iter().for_each(|&(i, value)| sums[i].terms.push((at, value)));
        }
        let mut work = 0;
        let mended = enclose(&sums, point, &self.movable(point), &mut work);
        self.work_left = self.work_left.saturating_sub(work);
        mended.filter(|mended| self.is_allowed(&mended.0))
    }
}

/// A matrix times its transpose, from its `lines` and those `crossing` them: the diagonal, and the entries before that.
fn gram(lines: &Sparse<Rounded>, crossing: &Sparse<Rounded>) -> (Vec<Rounded>, Sparse<Rounded>) {
    let size = lines.line_count();
    let (mut sums, mut met, mut entries) = (vec![None::<Rounded>; size], Vec::new(), Vec::new());
    let mut diagonal = Vec::with_capacity(size);
    for i in 0..size {
        for (other, value) in lines.line(i) {
            for (j, factor) in crossing.line(other).take_while(|entry| entry.0 <= i) {
                met.extend(sums[j].is_none().then_some(j));
                *sums[j].get_or_insert_default() += value * factor;
            }
        }
        diagonal.push(sums[i].take().unwrap_or_default());
        met.sort_unstable();
        entries.extend(met.drain(..).filter_map(|j| Some((i, j, sums[j].take()?))));
    }
    (diagonal, Sparse::new(size, entries.into_iter()))
}
