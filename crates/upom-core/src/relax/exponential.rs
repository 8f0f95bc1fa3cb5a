//! The exponential of a whole vector, in plain arithmetic that the compiler turns into SIMD.

use fearless_simd::{Level, dispatch};

/// A weaker weight than `exp(-this)` counts as that, which keeps subnormal numbers out of the sums.
const FAINTEST: f64 = 100.0;
/// Adding this rounds a small number to a whole one, which then stands in the sum's lowest bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;
/// The logarithm of 2 in two parts, of which the first times a small whole number is exact.
const LN_2_HIGH: f64 = f64::from_bits(std::f64::consts::LN_2.to_bits() & !0xffff_ffff);
const LN_2_LOW: f64 = (std::f64::consts::LN_2 - LN_2_HIGH) + 2.319_046_813_846_299_6e-17;
/// One over each factorial. The next term is under the rounding of an `f64`.
const SERIES: [f64; 13] = {
    let (mut terms, mut power) = ([1.0; 13], 1);
    while power < terms.len() {
        terms[power] = terms[power - 1] / power as f64;
        power += 1;
    }
    terms
};

/// Replaces each field, none of which is positive, by its [`weight`].
pub(super) fn weigh(fields: &mut [f64]) {
    dispatch!(Level::new(), _ => weigh_each(fields));
}

#[inline(always)]
fn weigh_each(fields: &mut [f64]) {
    for field in fields {
        *field = weight(*field);
    }
}

/// `exp(field)`, for a field that is not positive. It fuses no operation, so every processor gives the same.
#[inline(always)]
pub(super) fn weight(field: f64) -> f64 {
    let field = if field < -FAINTEST { -FAINTEST } else { field };
    let rounded = field * std::f64::consts::LOG2_E + ROUNDER;
    let doublings = rounded - ROUNDER;
    let rest = field - doublings * LN_2_HIGH - doublings * LN_2_LOW;
    let (square, mut even, mut odd) = (rest * rest, SERIES[12], 0.0);
    for pair in (0..6).rev() {
        (even, odd) = (even * square + SERIES[2 * pair], odd * square + SERIES[2 * pair + 1]);
    }
    (even + rest * odd) * f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52)
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_is_the_exponential_to_rounding() {
        let fields: Vec<f64> = (0..=20_001).map(|at| -0.006 * f64::from(at)).collect();
        let mut weights = fields.clone();
        super::weigh(&mut weights);
        for (field, weight) in fields.into_iter().zip(weights) {
            assert_eq!(weight, super::weight(field));
            assert!((weight / field.max(-100.0).exp() - 1.0).abs() < 1e-15, "{field}");
        }
    }
}
