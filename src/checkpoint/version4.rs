//! Opens a guide of format version 4, whose fields did not see the LP. Their weights for it begin at 0.

use upom_core::guide::HIDDEN;

use super::Stored;

/// The inputs of a field then, the place of those that version 5 adds, and their number.
const INPUTS: usize = 21;
const PLACE: usize = 14;
const ADDED: usize = 3;
/// A layer's parameters in their order: the name, the numbers for each input, and all numbers.
const PARAMETERS: [(&str, usize, usize); 4] = [
    ("log_step_size", 0, 1),
    ("log_beta", 0, 1),
    ("hidden", HIDDEN, INPUTS * HIDDEN),
    ("output", 1, INPUTS + HIDDEN),
];

/// Numbers that do not fit stay so, for the checks that follow.
pub(super) fn add_inputs(stored: &mut Stored) {
    let widen = |numbers: &mut Vec<f64>, (_, width, size): (&str, usize, usize)| {
        let wider = |layer: &[f64]| {
            let (before, after) = layer.split_at(layer.len().min(PLACE * width));
            [before, &vec![0.0; ADDED * width], after].concat()
        };
        *numbers = numbers.chunks(size).flat_map(wider).collect();
    };
    for values in [&mut stored.learned.0, &mut stored.training.latest.0] {
        for parameter in PARAMETERS {
            values.get_mut(parameter.0).into_iter().for_each(|numbers| widen(numbers, parameter));
        }
    }
    for (moments, parameter) in stored.training.optimizer.iter_mut().zip(PARAMETERS.into_iter().cycle()) {
        for moments in moments.iter_mut() {
            widen(&mut moments.first, parameter);
            widen(&mut moments.second, parameter);
        }
    }
    stored.format_version = 5;
}
