//! The closed-form moments of one variable under `exp(field * x)`, in single precision.

use cubecl::prelude::*;

/// Under this product of field and span the closed forms cancel, and their series take over.
const SERIES_BELOW: f32 = 0.5;

#[derive(CubeType)]
pub(super) struct Moments {
    pub mean: f32,
    pub variance: f32,
    pub log_partition: f32,
}

#[cube]
pub(super) fn of_bit(field: f32) -> Moments {
    let odds = (-field.abs()).exp();
    let likelier = 1.0f32 / (1.0f32 + odds);
    let rarer = odds * likelier;
    Moments {
        mean: select(field > 0.0f32, likelier, rarer),
        variance: rarer * likelier,
        log_partition: field.max(0.0f32) + (1.0f32 + odds).ln(),
    }
}

/// A range is the continuous one of its span, which is its width plus its spacing, less that of its spacing.
#[cube]
pub(super) fn of_range(field: f32, lower: f32, upper: f32, spacing: f32) -> Moments {
    let span = upper - lower + spacing;
    let wide = of_interval(field.abs() * span);
    let narrow = of_interval(field.abs() * spacing);
    let distance = wide.mean * span - narrow.mean * spacing;
    let log_count = select(spacing > 0.0f32, (span / spacing).ln(), 0.0f32);
    let at_end = field * select(field > 0.0f32, upper, lower);
    Moments {
        mean: select(field > 0.0f32, upper - distance, lower + distance),
        variance: (wide.variance * span * span - narrow.variance * spacing * spacing).max(0.0f32),
        log_partition: at_end + wide.log_partition - narrow.log_partition + log_count,
    }
}

/// On 0 to 1 under `exp(-rate * x)`.
#[cube]
fn of_interval(rate: f32) -> Moments {
    let is_small = rate < SERIES_BELOW;
    let small = rate.min(SERIES_BELOW);
    let square = small * small;
    let mean = 0.5f32 - small / 12.0f32 * (1.0f32 - square / 60.0f32 * (1.0f32 - square / 42.0f32));
    let variance =
        (1.0f32 - square / 20.0f32 * (1.0f32 - square / 25.2f32 * (1.0f32 - square / 28.6f32))) / 12.0f32;
    let logarithm =
        square / 24.0f32 * (1.0f32 - square / 120.0f32 * (1.0f32 - square / 63.0f32)) - 0.5f32 * small;

    let large = rate.max(SERIES_BELOW);
    let inverse = 1.0f32 / large;
    let decay = (-large).exp();
    let tail = decay / (1.0f32 - decay);
    Moments {
        mean: select(is_small, mean, inverse - tail),
        variance: select(is_small, variance, inverse * inverse - tail * (tail + 1.0f32)),
        log_partition: select(is_small, logarithm, ((1.0f32 - decay) * inverse).ln()),
    }
}

/// The slopes of a range's mean, and of the logarithm of its partition function, in one of its ends.
#[derive(CubeType)]
pub(super) struct EndSlopes {
    pub of_mean: f32,
    pub of_logarithm: f32,
}

/// The lower end's are what these leave of 1 and of the field.
#[cube]
pub(super) fn slopes_in_the_upper_end(field: f32, width: f32, spacing: f32) -> EndSlopes {
    let span = width + spacing;
    let tilt = field.abs() * span;
    let unit = of_interval(tilt);
    // These two are in the end that the field shuns.
    let of_mean = unit.mean - tilt * unit.variance;
    let widening = select(spacing > 0.0f32, 1.0f32 / span, 0.0f32) - field.abs() * unit.mean;
    EndSlopes {
        of_mean: select(field > 0.0f32, 1.0f32 - of_mean, of_mean),
        of_logarithm: widening + field.max(0.0f32),
    }
}
