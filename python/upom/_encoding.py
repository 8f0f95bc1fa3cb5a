"""States dimod's models over numbered bits, and reads bits back as their variables' values."""

import math
from collections.abc import Hashable
from typing import NamedTuple

import dimod
import numpy as np
from numpy.typing import NDArray

from upom import _upom

Numbers = NDArray[np.float64]
Indices = NDArray[np.uint32]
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
        constant += float((linear * shift).sum() + (head_pulls * shift[heads]).sum())
        return Objective(
            slope * (linear + pulls), heads, tails, values * slope[heads] * slope[tails], constant
        )

    def subject_to(self, rows: list["Row"]) -> _upom.Problem:
        """The problem of minimising this function of bits."""
        return _upom.Problem(self.linear, (self.heads, self.tails, self.values), self.constant, rows)


class Row(NamedTuple):
    """A linear constraint on bits."""

    variables: Indices
    coefficients: Numbers
    relation: str
    rhs: float

    def attainable(self) -> "Row":
        """The row with the nearest right side in the range of its left side."""
        least, most = math.fsum(self.coefficients.clip(max=0)), math.fsum(self.coefficients.clip(min=0))
        return self._replace(rhs=min(max(self.rhs, least), most))


class EncodedModel:
    """A constrained model over bits, numbered in the order of its variables."""

    def __init__(self, cqm: dimod.ConstrainedQuadraticModel) -> None:
        if not isinstance(cqm, dimod.ConstrainedQuadraticModel):
            raise TypeError(f"expected a dimod.ConstrainedQuadraticModel, not {type(cqm).__name__}")
        self._places = {label: place for place, label in enumerate(cqm.variables)}
        self.spins = np.array([_is_spin(label, cqm.vartype(label)) for label in cqm.variables], dtype=bool)
        self.objective = self._objective(cqm.objective).over_bits(self.spins)
        self.rows = [self._row(label, constraint) for label, constraint in cqm.constraints.items()]

    def problem(self) -> _upom.Problem:
        """The model, for the extension."""
        return self.objective.subject_to(self.rows)

    def _linear_terms(self, expression: dimod.QuadraticModel) -> tuple[Indices, Numbers]:
        terms = dict(expression.iter_linear())
        variables = np.array([self._places[label] for label in terms], dtype=np.uint32)
        return variables, np.array(list(terms.values()), dtype=np.float64)

    def _objective(self, expression: dimod.QuadraticModel) -> Objective:
        linear = np.zeros(len(self._places))
        variables, coefficients = self._linear_terms(expression)
        linear[variables] = coefficients
        products = ((self._places[u], self._places[v], bias) for u, v, bias in expression.iter_quadratic())
        table = np.fromiter(products, dtype=[("head", np.uint32), ("tail", np.uint32), ("bias", np.float64)])
        heads, tails, values = table["head"].copy(), table["tail"].copy(), table["bias"].copy()
        _require_finite("the objective", np.concatenate([linear, values, [expression.offset]]))
        return Objective(linear, heads, tails, values, expression.offset)

    def _row(self, label: Hashable, constraint: dimod.sym.Comparison) -> Row:
        lhs = constraint.lhs
        if lhs.is_soft():
            raise ValueError(f"constraint {label!r} is soft; upom takes only hard constraints")
        if any(bias for *_, bias in lhs.iter_quadratic()):
            raise ValueError(f"constraint {label!r} is quadratic; upom takes only linear constraints")
        variables, coefficients = self._linear_terms(lhs)
        _require_finite(f"constraint {label!r}", np.append(coefficients, [constraint.rhs, lhs.offset]))
        spins = self.spins[variables]
        rhs = math.fsum([constraint.rhs, -lhs.offset, *coefficients[spins]])
        return Row(variables, coefficients * (1 + spins), constraint.sense.value, rhs)


def decode(states: bytes, count: int, spins: Mask) -> NDArray[np.int8]:
    """A row of values for each of `count` states: 0 or 1, or -1 or 1 where `spins` is set."""
    bits = np.frombuffer(states, dtype=np.int8).reshape(count, len(spins))
    values: NDArray[np.int8] = bits + (bits - 1) * spins
    return values


def _is_spin(label: Hashable, vartype: dimod.Vartype) -> bool:
    if vartype not in (dimod.BINARY, dimod.SPIN):
        raise ValueError(f"variable {label!r} is {vartype.name}; upom takes only BINARY and SPIN variables")
    return vartype is dimod.SPIN


def _require_finite(owner: str, numbers: Numbers) -> None:
    if not np.isfinite(numbers).all():
        raise ValueError(f"{owner} holds a number that is not finite")
