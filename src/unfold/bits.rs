//! The moments of independent bits, on tensors. burn's own sigmoid rounds to single precision.

use burn::tensor::{Bool, Tensor};

/// The means and the variances under `exp(fields . x)`.
pub(crate) fn bit_moments(fields: Tensor<2>) -> (Tensor<2>, Tensor<2>) {
    let (is_positive, rates) = sign_and_size(fields);
    let odds = (-rates).exp();
    let likelier = (odds.clone() + 1.0).recip();
    let rarer = odds * likelier.clone();
    (rarer.clone().mask_where(is_positive, likelier.clone()), rarer * likelier)
}

/// Unlike `abs`, the size has a slope at 0: that of the side on which 0 is counted.
pub(crate) fn sign_and_size(fields: Tensor<2>) -> (Tensor<2, Bool>, Tensor<2>) {
    let is_positive = fields.clone().greater_elem(0.0);
    (is_positive.clone(), (-fields.clone()).mask_where(is_positive, fields))
}
