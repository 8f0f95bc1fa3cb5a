"""Fits a model into the ranges of a device's biases and couplings."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple, Self

import dimod
import numpy as np

# A spin is settled if the device would turn it against its field less often than `exp(-_SETTLED)`.
_SETTLED = 6.0
# Stays this far inside a range, so that rounding on the way to the device cannot leave it.
_INSIDE = 1 - 1e-9


class Ranges(NamedTuple):
    """The least and the greatest Ising bias, and coupling, that a device takes."""

    biases: tuple[float, float]
    couplings: tuple[float, float]

    @classmethod
    def of(cls, sampler: dimod.Sampler) -> Self | None:
        """Those that a sampler declares, or the one under its composites, or a clique sampler's QPU."""
        properties: Any = getattr(sampler, "properties", None)
        while isinstance(properties, Mapping):
            if "h_range" in properties and "j_range" in properties:
                biases, couplings = (_checked(name, properties[name]) for name in ("h_range", "j_range"))
                return cls(biases, couplings)
            properties = properties.get("child_properties", properties.get("qpu_properties"))
        return None

    def fit(
        self, bqm: dimod.BinaryQuadraticModel, beta: float
    ) -> tuple[dimod.BinaryQuadraticModel, dict[Hashable, bool]]:
        """The model within range, on the same graph, and the bits that must be set in its samples.

        A spin whose bias is out of range, and outweighs its couplings at the device's `beta`, is fixed: its
        couplings go into its neighbours' biases. The couplings that are left are scaled into range together
        with all biases, which only warms the model. Biases that are still too large are clipped.
        """
        labels = list(bqm.variables)
        biases, (heads, tails, couplings), _ = bqm.change_vartype(dimod.SPIN, inplace=False).to_numpy_vectors(
            labels
        )
        spins = np.zeros(len(labels))
        while True:
            held = sum(np.bincount(ends, np.abs(couplings), len(labels)) for ends in (heads, tails))
            is_outside = (biases < self.biases[0]) | (biases > self.biases[1])
            settled = (spins == 0) & is_outside & (2 * beta * (np.abs(biases) - held) > _SETTLED)
            if not settled.any():
                break
            spins[settled] = -np.sign(biases[settled])
            for own, other in ((heads, tails), (tails, heads)):
                biases = biases + np.bincount(own, couplings * spins[other] * (spins[own] == 0), len(labels))
            couplings = np.where(settled[heads] | settled[tails], 0.0, couplings)
        low, high = _INSIDE * np.array(self.couplings)
        scale = 1 / max(1, couplings.min(initial=0) / low, couplings.max(initial=0) / high)
        biases = (scale * biases).clip(*(_INSIDE * np.array(self.biases)))
        vectors = biases, (heads, tails, scale * couplings), 0.0, dimod.SPIN
        fitted = dimod.BinaryQuadraticModel.from_numpy_vectors(*vectors, variable_order=labels)
        fixed = {labels[place]: bool(spins[place] > 0) for place in np.flatnonzero(spins)}
        return fitted.change_vartype(dimod.BINARY), fixed


def _checked(name: str, ends: Any) -> tuple[float, float]:
    low, high = map(float, ends)
    if not low < 0 < high:
        raise ValueError(f"the child's {name} must go from under 0 to above 0, not {ends!r}")
    return low, high
