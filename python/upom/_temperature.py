"""Fits the inverse temperature at which a sampler draws, which hardware does not report."""

from collections.abc import Callable

import dimod
import numpy as np

from upom._program import Numbers

_ROUNDS = 5
# One round moves the estimate by at most this factor.
_LONGEST_STEP = 8.0
_BISECTIONS = 40


def fitted_beta(model: dimod.BinaryQuadraticModel, draw: Callable[[float], tuple[Numbers, Numbers]]) -> float:
    """The `beta` for which the samples of `model / beta` look most like those of `exp(-model)`.

    `draw(beta)` gives those samples as bits, in the model's order, and their counts. An annealer freezes
    sooner on a stronger model, so the fit is repeated at the scale that it has found.
    """
    linear, (heads, tails, values), _ = model.to_numpy_vectors(list(model.variables))
    beta, fitted = 1.0, None
    for _ in range(_ROUNDS):
        bits, counts = draw(beta)
        fields = np.tile(linear, (len(bits), 1))
        for own, other in ((heads, tails), (tails, heads)):
            np.add.at(fields.T, own, values[:, np.newaxis] * bits.T[other])
        factor = _likeliest_factor(fields * (1 - 2 * bits), counts)
        beta *= factor
        fitted = beta if 1 / _LONGEST_STEP < factor < _LONGEST_STEP else fitted
    if fitted is None:
        raise ValueError(
            "the child's beta cannot be fitted, as its samples are all at a minimum or all at random; "
            "give child_beta a number"
        )
    return fitted


def _likeliest_factor(flip_costs: Numbers, counts: Numbers) -> float:
    """Maximises the pseudo-likelihood: that of each bit, given the others in its sample."""

    def slope(factor: float) -> float:
        chances_to_flip = 0.5 * (1 - np.tanh(0.5 * factor * flip_costs))
        return float(counts @ (flip_costs * chances_to_flip).sum(axis=1))

    low, high = 1 / _LONGEST_STEP, _LONGEST_STEP
    if slope(high) >= 0 or slope(low) <= 0:
        return high if slope(high) >= 0 else low
    for _ in range(_BISECTIONS):
        middle = (low * high) ** 0.5
        low, high = (middle, high) if slope(middle) > 0 else (low, middle)
    return low
