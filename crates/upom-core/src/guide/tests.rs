use super::runs::Runs;
use super::*;
use crate::generate::{Family, Series};
use crate::seed::split_seed;

fn uniform(seed: u64, index: usize) -> f64 {
    (split_seed(seed, index as u64) >> 11) as f64 / (1u64 << 53) as f64
}

/// Models with their readings and random values, and a memory of those.
fn remembered(models: Vec<Formulation>) -> (Memory, Vec<(Formulation, Reading, Vec<f64>)>) {
    let read = |(model, seed): (Formulation, u64)| {
        let value =
            |(i, own): (usize, &crate::problem::Variable)| (uniform(seed, i) * own.upper.min(3.0)).round();
        let x = model.variables().iter().enumerate().map(value).collect();
        let reading = Reading::new(&model, &Stop::default()).unwrap();
        (model, reading, x)
    };
    let all: Vec<(_, _, Vec<f64>)> = models.into_iter().zip(0..).map(read).collect();
    let mut memory = Memory::new(&all.iter().map(|own| (&own.0, &own.1)).collect::<Vec<_>>());
    let solutions: Vec<_> =
        all.iter().map(|(model, reading, x)| memory.recollection(model, reading, x)).collect();
    memory.remember(solutions.iter());
    (memory, all)
}

fn days(series: Series, size: usize) -> Vec<Formulation> {
    (0..4).map(|day| series.formulation(size, 1, day).unwrap()).collect()
}

#[test]
fn the_gradient_is_that_of_finite_differences() {
    for &series in Series::ALL {
        let (memory, all) = remembered(days(series, 400));
        let examples: Vec<_> =
            all[..2].iter().map(|(model, reading, x)| Example::new(&memory, model, reading, x, 7)).collect();
        let first =
            |at: usize| if at % WEIGHTS_A_LAYER < 2 { 1.0 } else { 0.0 } + 0.4 * (uniform(3, at) - 0.5);
        let weights: Vec<f64> = (0..3 * WEIGHTS_A_LAYER).map(first).collect();
        let loss = |weights: &[f64]| Network::try_from(weights.to_vec()).unwrap().loss(&examples);
        let gradient = loss(&weights).1;
        for at in (0..weights.len()).filter(|at| at % WEIGHTS_A_LAYER < 2 || at % 7 == 0) {
            let [up, down] = [1e-7, -1e-7].map(|step| {
                let mut moved = weights.clone();
                moved[at] += step;
                loss(&moved).0
            });
            let (wanted, found) = ((up - down) / 2e-7, gradient[at]);
            assert!(
                (wanted - found).abs() < 1e-6 + 1e-4 * wanted.abs(),
                "{series:?} {at}: {found} for {wanted}"
            );
        }
        assert!(gradient.chunks(WEIGHTS_A_LAYER).all(|layer| layer[0] != 0.0 && layer[1] != 0.0));
    }
}

#[test]
fn an_example_never_sees_its_own_label() {
    let (mut memory, all) = remembered(days(Series::Deliveries, 600));
    let (model, reading, x) = &all[0];
    let with_its_own = Example::new(&memory, model, reading, x, 0);
    let others: Vec<_> =
        all[1..].iter().map(|(model, reading, x)| memory.recollection(model, reading, x)).collect();
    memory.remember(others.iter());
    assert_eq!(with_its_own.graph.features, Example::new(&memory, model, reading, x, 0).graph.features);
    memory.remember(others[1..].iter());
    assert_ne!(with_its_own.graph.features, Example::new(&memory, model, reading, x, 0).graph.features);
}

#[test]
fn every_kind_of_model_has_finite_features() {
    for &family in Family::ALL {
        let (memory, all) = remembered((0..3).map(|seed| family.formulation(300, seed).unwrap()).collect());
        let (model, reading, x) = &all[0];
        let example = Example::new(&memory, model, reading, x, 0);
        let (loss, gradient) = Network::try_from(vec![0.1; 2 * WEIGHTS_A_LAYER]).unwrap().loss(&[example]);
        assert!(loss.is_finite() && gradient.iter().all(|own| own.is_finite()), "{family:?}");
    }
}

#[test]
fn a_guide_knows_its_own_series_at_another_size_and_no_other() {
    for &series in Series::ALL {
        let guide = TrainedGuide::new(remembered(days(series, 6000)).0, Network::default());
        for &other in Series::ALL {
            let guidance = guide.guidance(&other.formulation(9000, 1, 9).unwrap());
            assert_eq!(guidance == Guidance::Followed, other == series, "{series:?} {other:?} {guidance:?}");
        }
    }
}

#[test]
fn a_memory_is_stored_exactly_and_a_damaged_one_is_refused() {
    let memory = remembered(days(Series::Commitment, 1500)).0;
    let text = serde_json::to_string(&memory).unwrap();
    assert_eq!(serde_json::from_str::<Memory>(&text).unwrap(), memory);
    let longer = text.replacen("\"values\":\"", "\"values\":\"1 ", 1);
    assert!(serde_json::from_str::<Memory>(&longer).unwrap().validate().is_err());
    let mut doubled: serde_json::Value = serde_json::from_str(&text).unwrap();
    let names = doubled["names"].as_array_mut().unwrap();
    names.insert(0, names[1].clone());
    assert!(serde_json::from_value::<Memory>(doubled).unwrap().validate().is_err());

    let numbers = Runs::new(&[Some(0.0), Some(0.0), None, Some(0.1 + 0.2), Some(-3.0)]);
    assert_eq!(String::from(numbers), "0*2 - 0.30000000000000004 -3");
    for damaged in ["1*", "*2", "nan", "1*99999999999", "1*-1"] {
        assert!(Runs::try_from(damaged.to_owned()).unwrap_err().contains(damaged));
    }
}
