"""States dimod's quadratic functions over numbered variables, with bits in place of spins."""

import math
from typing import NamedTuple

import dimod
import numpy as np
from numpy.typing import NDArray

from upom._program import Indices, Numbers

Mask = NDArray[np.bool_]


class Objective(NamedTuple):
    """A quadratic function of numbered variables."""

    linear: Numbers
    heads: Indices
    tails: Indices
    values: Numbers
    constant: float

    @classmethod
    def of(cls, bqm: dimod.BinaryQuadraticModel) -> "Objective":
        """The energy of `bqm`, numbered in the order of its variables."""
        linear, (heads, tails, values), offset = bqm.to_numpy_vectors(list(bqm.variables))
        linear, values = linear.astype(np.float64), values.astype(np.float64)
        return cls(linear, heads.astype(np.uint32), tails.astype(np.uint32), values, float(offset))

    def at(self, samples: NDArray[np.int8]) -> Numbers:
        """The value at each row of `samples`, by a full matrix in which no pair may be repeated."""
        matrix, states = np.zeros((len(self.linear),) * 2), samples.astype(np.float64)
        matrix[self.heads, self.tails] = self.values
        # Unlike a matrix product, this starts no threads.
        fields = np.einsum("ri,ij->rj", states, matrix) + self.linear
        values: Numbers = (fields * states).sum(axis=1) + self.constant
        return values

    def over_bits(self, spins: Mask) -> "Objective":
        """The same function, with `2 x - 1` in place of each variable marked in `spins`."""
        if not spins.any():
            return self
        slope, shift = 1.0 + spins, -1.0 * spins
        linear, heads, tails, values, constant = self
        head_pulls = values * shift[tails]
        pulls = np.bincount(heads, head_pulls, len(spins)) + np.bincount(
            tails, values * shift[heads], len(spins)
        )
        constant = math.fsum([constant, *(linear * shift), (head_pulls * shift[heads]).sum()])
        return Objective(
            slope * (linear + pulls), heads, tails, values * slope[heads] * slope[tails], constant
        )

    def times(self, factor: float) -> "Objective":
        """The function without its constant, times `factor`."""
        return self._replace(linear=factor * self.linear, values=factor * self.values, constant=0.0)
