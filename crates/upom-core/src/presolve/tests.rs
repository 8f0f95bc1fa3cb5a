//! Two spellings of a model leave presolve as one, and structure is found from the rows alone.

use super::{Presolved, presolve};
use crate::problem::Relation::{AtLeast, AtMost, Equal};
use crate::problem::{Expression, FormulationBuilder, Relation, Sense, Variable};
use crate::seed::split_seed;
use crate::stop::Stop;

type Line = (Vec<(usize, f64)>, Relation, f64);

fn reduce(bits: usize, objective: Expression, rows: &[Line], stop: &Stop) -> Presolved {
    let mut builder = FormulationBuilder::new(Sense::Min);
    (0..bits).for_each(|_| _ = builder.variable(Variable::binary("")));
    builder.objective(objective);
    rows.iter().for_each(|(terms, relation, rhs)| _ = builder.row("", terms.clone(), *relation, *rhs));
    presolve(&builder.build().unwrap(), stop).unwrap()
}

fn counting(members: impl IntoIterator<Item = usize>, relation: Relation, count: f64) -> Line {
    (members.into_iter().map(|i| (i, 1.0)).collect(), relation, count)
}

/// Four sites, whose bits come first, and six customers.
fn facility_rows(big: f64) -> Vec<Line> {
    let serves = |site: usize, customer: usize| 4 + 4 * customer + site;
    let served = (0..6).map(|customer| counting((0..4).map(|site| serves(site, customer)), Equal, 1.0));
    let open = (0..4).map(|site| {
        ((0..6).map(|customer| (serves(site, customer), 1.0)).chain([(site, -big)]).collect(), AtMost, 0.0)
    });
    let room = (0..4).map(|site| {
        ((0..6).map(|customer| (serves(site, customer), 2.0 + customer as f64)).collect(), AtMost, 14.0)
    });
    served.chain(open).chain(room).collect()
}

/// Everything that a search reads.
fn reduced_facilities(rows: &[Line]) -> String {
    let costs = Expression::new((0..28).map(|i| (i, (1 + split_seed(0, i as u64) % 20) as f64)));
    let Presolved { columns, objective, offset, rows, structure, .. } =
        reduce(28, costs, rows, &Stop::default());
    let rows: Vec<_> =
        rows.iter().map(|row| (&row.lhs, row.lower, row.upper, row.allowance, row.cost)).collect();
    format!("{columns:?}\n{objective:?} {offset}\n{rows:?}\n{structure:?}")
}

#[test]
fn facility_location_is_one_model_however_it_is_spelled() {
    let (plain, loose) = (facility_rows(6.0), facility_rows(1e6 / 3.0));
    let rewritten = |rows: &[Line], write: fn(f64) -> f64| -> Vec<Line> {
        let row = |(terms, relation, rhs): &Line| {
            (terms.iter().map(|&(i, value)| (i, write(value))).collect(), *relation, write(*rhs))
        };
        rows.iter().map(row).collect()
    };
    let thirds: fn(f64) -> f64 = |value| value / 3.0;
    let short_thirds: fn(f64) -> f64 = |value| format!("{:.11e}", value / 3.0).parse().unwrap();
    let mut turned = rewritten(&plain, |value| -value);
    turned.iter_mut().filter(|row| row.1 == AtMost).for_each(|row| row.1 = AtLeast);
    let always_true = [counting(0..28, AtMost, 28.0)];
    let spellings = [
        ("a big-M", loose.clone()),
        ("a row that is always true", [&always_true[..], &plain].concat()),
        ("rows twice", [&plain[..], &plain].concat()),
        ("thirds", rewritten(&plain, thirds)),
        ("thirds in twelve digits", rewritten(&plain, short_thirds)),
        ("rows turned round", turned),
        ("all at once", [&always_true[..], &rewritten(&loose, short_thirds), &loose].concat()),
    ];
    for (name, rows) in spellings {
        assert_eq!(reduced_facilities(&rows), reduced_facilities(&plain), "{name}");
    }
}

fn shuffled(count: usize, seed: u64) -> Vec<usize> {
    let mut order: Vec<usize> = (0..count).collect();
    order.sort_by_key(|&i| split_seed(seed, i as u64));
    order
}

/// Reduces a model whose bits all gain 1, with its bits and rows in a random order. Gives each bit's first index too.
fn reduce_shuffled(
    bits: usize,
    products: &[(usize, usize, f64)],
    rows: &[Line],
    seed: u64,
) -> (Presolved, Vec<usize>) {
    let (places, mut firsts) = (shuffled(bits, seed), vec![0; bits]);
    places.iter().enumerate().for_each(|(first, &place)| firsts[place] = first);
    let row =
        |k: usize| (rows[k].0.iter().map(|&(i, value)| (places[i], value)).collect(), rows[k].1, rows[k].2);
    let rows: Vec<Line> = shuffled(rows.len(), !seed).into_iter().map(row).collect();
    let products = products.iter().map(|&(i, j, value)| (places[i], places[j], value));
    (
        reduce(
            bits,
            Expression::new((0..bits).map(|i| (i, -1.0))).with_products(products),
            &rows,
            &Stop::default(),
        ),
        firsts,
    )
}

#[test]
fn groups_are_found_in_any_order() {
    let rows = [
        counting(0..4, Equal, 1.0),
        counting(4..8, AtMost, 1.0),
        counting(4..8, AtLeast, 1.0),
        ((8..12).map(|i| (i, -0.5)).collect(), AtLeast, -0.5),
        counting(12..17, Equal, 2.0),
        counting([0, 4, 8, 12], AtMost, 1.0),
    ];
    for seed in 0..20 {
        let (presolved, firsts) = reduce_shuffled(17, &[], &rows, seed);
        let described = presolved.structure.groups.iter().map(|group| {
            let mut members: Vec<usize> = group.members.iter().map(|&i| firsts[i as usize]).collect();
            members.sort_unstable();
            (members, group.count, group.optional)
        });
        let mut groups: Vec<_> = described.collect();
        groups.sort();
        let expected = [(0..4, 1, false), (4..8, 1, false), (8..12, 1, true), (12..17, 2, false)];
        assert_eq!(groups, expected.map(|(members, count, optional)| (members.collect(), count, optional)));
    }
}

const SIZE: usize = 6;

fn square(places: Relation) -> Vec<Line> {
    let lines = (0..SIZE).map(|line| counting((0..SIZE).map(|at| line * SIZE + at), Equal, 1.0));
    lines.chain((0..SIZE).map(|line| counting((0..SIZE).map(|at| at * SIZE + line), places, 1.0))).collect()
}

#[test]
fn permutations_are_found_in_any_order() {
    for (seed, places) in (0..20).zip([Equal, AtMost].into_iter().cycle()) {
        let (presolved, firsts) = reduce_shuffled(SIZE * SIZE, &[], &square(places), seed);
        assert_eq!(
            (&presolved.reductions.permutations[..], presolved.reductions.one_hot_groups),
            (&[SIZE][..], 0)
        );
        let matrix = &presolved.structure.permutations[0];
        let mut x = [0.0; SIZE * SIZE];
        shuffled(SIZE, seed)
            .into_iter()
            .enumerate()
            .for_each(|(place, item)| x[firsts[matrix.cell(place, item)]] = 1.0);
        assert!(square(Equal).iter().all(|row| Expression::new(row.0.clone()).value(&x) == 1.0));
    }
}

#[test]
fn tours_are_found_in_any_order() {
    for (seed, legs) in (0..20).zip([SIZE, SIZE - 1].into_iter().cycle()) {
        let pairs =
            (0..legs).flat_map(|leg| (0..SIZE * SIZE).map(move |pair| (leg, pair / SIZE, pair % SIZE)));
        let products: Vec<_> = pairs
            .map(|(leg, a, b)| (leg * SIZE + a, (leg + 1) % SIZE * SIZE + b, (1 + a + b) as f64))
            .collect();
        let (presolved, firsts) = reduce_shuffled(SIZE * SIZE, &products, &square(Equal), seed);
        let matrix = &presolved.structure.permutations[0];
        assert_eq!(matrix.tour.map(|tour| tour.closed), Some(legs == SIZE));
        let stops: Vec<usize> = (0..SIZE).map(|place| firsts[matrix.cell(place, 0)] / SIZE).collect();
        let is_leg = |gap: usize| gap == 1 || (gap == SIZE - 1 && legs == SIZE);
        assert!(stops.windows(2).all(|pair| is_leg(pair[0].abs_diff(pair[1]))), "{stops:?}");
    }
}

#[test]
fn once_the_time_is_up_nothing_is_reduced() {
    let (rows, gains) = (facility_rows(1e6), || Expression::new((0..28).map(|i| (i, 1.0))));
    let tightened = |stop: &Stop| reduce(28, gains(), &rows, stop).reductions.tightened_coefficients;
    assert_eq!(
        (tightened(&Stop::default()), tightened(&Stop::default().with_limit(Default::default()))),
        (4, 0)
    );
}
