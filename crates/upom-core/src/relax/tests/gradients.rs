//! The backward pass against central differences.

use super::*;

const STEP: f64 = 1e-5;

/// Compares the gradient of a random sum of the outputs, along a random change of the costs and one
/// of the `movable` right sides. Redundant rows leave the multipliers open, so those are optional.
pub fn check(model: &SparseModel, costs: &[f64], settings: &Settings, reads_multipliers: bool) {
    let (relaxation, rng) = (Relaxation::new(model).unwrap(), &mut Rng::new(7));
    let (sides, rows) = (relaxation.right_sides(), model.rows.len());
    let (of_means, of_multipliers) = (numbers(rng, costs.len(), -1.0, 1.0), numbers(rng, rows, -1.0, 1.0));
    let upstream =
        Upstream { means: &of_means, multipliers: reads_multipliers.then_some(&of_multipliers), value: 0.7 };
    let forward = |costs: &[f64], sides: &[f64]| {
        relaxation.forward(costs, Some(sides), settings, &Stop::default()).unwrap()
    };
    let gradients = relaxation.backward(&forward(costs, &sides), upstream).unwrap();
    assert!(gradients.converged);
    let of_sides: Vec<f64> = model.rows.iter().map(|row| f64::from(row.movable) * rng.uniform()).collect();
    let changes =
        [(numbers(rng, costs.len(), -1.0, 1.0), vec![0.0; rows]), (vec![0.0; costs.len()], of_sides)];
    for (of_costs, of_sides) in changes {
        let loss = |length: f64| {
            let moved = |from: &[f64], by: &[f64]| {
                from.iter().zip(by).map(|(a, b)| a + length * b).collect::<Vec<_>>()
            };
            let relaxed = forward(&moved(costs, &of_costs), &moved(&sides, &of_sides));
            let multipliers = upstream.multipliers.map_or(0.0, |weights| dot(weights, &relaxed.multipliers));
            dot(&of_means, &relaxed.means) + multipliers + upstream.value * relaxed.value
        };
        let expected = (loss(STEP) - loss(-STEP)) / (2.0 * STEP);
        let found = dot(&gradients.costs, &of_costs) + dot(&gradients.right_sides, &of_sides);
        assert_close(&[found], &[expected], 2e-5 * (1.0 + expected.abs()));
    }
}

#[test]
fn on_every_kind_of_variable_and_row() {
    for seed in 0..24 {
        let (mut model, costs) = mixed(seed, Column::new(0.5, [0.9, 7.0][seed as usize / 2 % 2], 0.0));
        let settings = Settings { scale: (seed % 3 == 0).then_some(2.0), ..tight(4.0) };
        model.rows[2..6].iter_mut().for_each(|row| row.movable = true);
        check(&model, &costs, &settings, false);
        model.rows.pop();
        model.rows[6].movable = true;
        check(&model, &costs, &settings, true);
        model.rows.iter_mut().for_each(|row| row.movable = true);
        check(&model, &costs, &settings, true);
    }
}

#[test]
fn on_a_grid_by_the_factor() {
    let model = grid(7);
    assert!(Relaxation::new(&model).unwrap().plan.is_some());
    check(&model, &numbers(&mut Rng::new(1), model.columns.len(), 0.1, 2.0), &tight(8.0), false);
}

#[test]
fn on_a_random_cover_by_conjugate_gradients() {
    let rng = &mut Rng::new(2);
    let row = |k: usize| {
        (
            ones((0..6).map(|part| 400 * part + if part == 0 { k % 400 } else { rng.below(400) })),
            1.0,
            INFINITY,
        )
    };
    let mut model = model(vec![Column::BIT; 2400], (0..1500).map(row).collect());
    model.rows.iter_mut().for_each(|row| row.movable = true);
    assert!(Relaxation::new(&model).unwrap().plan.is_none());
    check(&model, &numbers(rng, 2400, 0.1, 2.0), &tight(2.0), true);
}

#[test]
fn the_depth_changes_neither_the_answer_nor_its_gradient() {
    let (model, costs) = mixed(3, Column::BIT);
    let relaxation = Relaxation::new(&model).unwrap();
    let at = |layers: usize, newton_steps: usize| {
        let mut steps = Step::ramp(layers.min(10), 2.0);
        steps.extend(steps.last().copied().into_iter().cycle().take(layers));
        let relaxed = relax(&model, &costs, &Settings { steps, newton_steps, ..tight(2.0) });
        [relaxation.backward(&relaxed, Upstream::of_means(&[1.0; 11])).unwrap().costs, relaxed.means].concat()
    };
    assert_close(&at(5000, 0), &at(0, 200), 1e-7);
}
