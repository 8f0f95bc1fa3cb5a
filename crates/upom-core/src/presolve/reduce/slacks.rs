//! Takes out variables that stand in one row alone: slacks, overtime and deviations. What they can
//! mend widens the row, and what that costs becomes soft rows.

use crate::presolve::draft::Draft;
use crate::presolve::postsolve::{Remedy, Step};
use crate::presolve::reach::{self, Slope};
use crate::presolve::rounded::Rounded;
use crate::presolve::row::coefficient;
use crate::presolve::row::{Column, Cost, Row};

/// Each price of a row's slacks takes a copy of the row, so a row may have only so many of them.
const MOST_PRICES: usize = 8;

/// A slack that would rest this many of its row's allowances from zero drowns the row's other digits.
const FURTHEST_REST: f64 = 1e13;

#[derive(Clone, Copy)]
struct Slack {
    column: usize,
    coefficient: Rounded,
    /// Where it costs least.
    rest: f64,
    slope: Slope,
}

/// A remedy, with the cost of the units that it mends, and the error of its capacity.
type Offer = (Remedy, Cost, f64);

pub(in crate::presolve) fn absorb_slacks(draft: &mut Draft) -> bool {
    if draft.has_only_bits() {
        return false;
    }
    let (usage, slopes) = (draft.usage(), draft.slopes());
    let mut changed = false;
    for k in 0..draft.rows.len() {
        let (row, columns) = (&draft.rows[k], &draft.columns);
        let as_slack = |&(column, coefficient): &(usize, f64)| {
            let (slope, own) = (slopes[column], columns[column]);
            let alone = usage.rows(column).len() == 1 && !usage.multiplied[column];
            let cost_suits = slope.square == 0.0 && (draft.may_soften || slope.least == 0.0);
            let steps_finely = !own.is_whole() || (!own.is_bit() && coefficient.abs() == 1.0 && cost_suits);
            let rest = slope.rest(own).filter(|rest| alone && steps_finely && rest.is_finite())?;
            Some(Slack { column, coefficient: row.coefficient(column), rest, slope })
        };
        let mut slacks: Vec<Slack> = row.lhs.linear.iter().filter_map(as_slack).collect();
        if slacks.is_empty() || row.cost.is_some() {
            continue;
        }
        if !row.is_whole(columns) {
            slacks.retain(|slack| !columns[slack.column].is_whole());
        }
        // A continuous variable under a soft row could no longer be solved for.
        let continuous = row.lhs.variables().filter(|&i| !columns[i].is_whole()).count();
        // Such a one stays if it can be bounded or solved for instead.
        slacks.retain(|&Slack { column, coefficient, rest, slope }| {
            let can_stay = columns[column].is_whole() || (continuous == 1 && slope.square == 0.0);
            !can_stay || (coefficient.value * rest).abs() <= FURTHEST_REST * row.allowance.max(1e-6)
        });
        if continuous > slacks.len() {
            slacks.retain(|slack| slack.slope.least == 0.0 && slack.slope.square == 0.0);
        }
        let offers = [(-1.0, row.lower), (1.0, row.upper)].map(|(side, bound)| {
            if bound.is_finite() { offers(&slacks, side, columns) } else { Some(Vec::new()) }
        });
        if let (false, [Some(lower), Some(upper)]) = (slacks.is_empty(), offers) {
            absorb(draft, k, &slacks, [lower, upper]);
            changed = true;
        }
    }
    let gone = &draft.gone;
    draft.objective.linear.retain(|term| !gone[term.0]);
    draft.objective.quadratic.retain(|term| !gone[term.0]);
    changed
}

/// What the slacks offer to mend `side`, cheapest first. `None` if the cost is not a sum of soft
/// rows, which is when a rising price passes another, or if there are too many prices.
fn offers(slacks: &[Slack], side: f64, columns: &[Column]) -> Option<Vec<Offer>> {
    let offer = |slack: &Slack| {
        let rate = -side / slack.coefficient.value;
        let furthest = reach::of_term(rate.signum(), columns[slack.column])[1];
        let room = Rounded::stated(furthest) - Rounded::stated(rate.signum() * slack.rest);
        let Rounded { value: capacity, error } =
            room / (Rounded::from(-side * rate.signum()) / slack.coefficient);
        let price = (rate * (slack.slope.least + 2.0 * slack.slope.square * slack.rest)).max(0.0);
        let cost = Cost { linear: price, square: slack.slope.square * rate * rate };
        (capacity > 0.0).then_some((Remedy { column: slack.column, rate, capacity }, cost, error))
    };
    let mut offers: Vec<Offer> = slacks.iter().filter_map(offer).collect();
    offers.sort_by(|a, b| a.1.linear.total_cmp(&b.1.linear).then(a.1.square.total_cmp(&b.1.square)));
    if let Some(endless) =
        offers.iter().position(|(remedy, cost, _)| remedy.capacity.is_infinite() && cost.square == 0.0)
    {
        offers.truncate(endless + 1);
    }
    let prices = offers.windows(2).filter(|pair| pair[0].1 != pair[1].1).count();
    (prices < MOST_PRICES && offers.iter().rev().skip(1).all(|offer| offer.1.square == 0.0)).then_some(offers)
}

fn absorb(draft: &mut Draft, k: usize, slacks: &[Slack], offers: [Vec<Offer>; 2]) {
    for &Slack { column, coefficient: own, rest, slope } in slacks {
        let [linear, square] =
            [slope.least, slope.square].map(|value| coefficient(value, draft.objective_rounding));
        draft.gone[column] = true;
        draft.offset += (square * rest + linear) * rest;
        draft.price_rounding = draft.price_rounding.max(2.0 * draft.rows[k].rounding.terms);
        draft.rows[k].move_across(own * Rounded::stated(rest), (own.value * rest).abs());
        let count = if draft.columns[column].is_whole() {
            &mut draft.reductions.substituted_variables
        } else {
            &mut draft.reductions.continuous_helpers
        };
        *count += 1;
    }
    let row = &mut draft.rows[k];
    row.lhs.linear.retain(|term| !draft.gone[term.0]);
    let (sides, mut soft_rows) = ([row.lower, row.upper], Vec::new());
    let mut widened = [-1.0, 1.0].map(|side| row.side(side));
    for ((side, bound), offers) in [-1.0, 1.0].into_iter().zip(&mut widened).zip(&offers) {
        let mut price = 0.0;
        for &(remedy, Cost { linear, square }, error) in offers {
            let rise = Cost { linear: linear - std::mem::replace(&mut price, linear), square };
            if bound.value.is_finite() && (rise.linear > 0.0 || square > 0.0) {
                soft_rows.push(Row { cost: Some(rise), ..row.one_sided(side, *bound) });
            }
            *bound += Rounded::new(side * remedy.capacity, error);
        }
    }
    draft.steps.push(Step::Absorb {
        lhs: row.lhs.clone(),
        sides,
        rests: slacks.iter().map(|slack| (slack.column, slack.rest)).collect(),
        remedies: offers.map(|offers| offers.into_iter().map(|offer| offer.0).collect()),
    });
    row.set_sides(widened);
    draft.rows.append(&mut soft_rows);
}
