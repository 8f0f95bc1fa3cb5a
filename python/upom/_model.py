"""States a constrained model for the extension, and reads its states back as dimod's values."""

import math
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import dimod
import numpy as np
from numpy.typing import NDArray

from upom import _upom
from upom._encoding import Objective
from upom._program import Columns, Indices, Numbers, Products, Program, Rows, products_of

# dimod's stand-ins for a missing bound are above this.
_WIDEST_BOUND = 2.0**52


class Terms(NamedTuple):
    """A function of some of a model's variables, which it numbers by their place in `variables`."""

    variables: Indices
    function: Objective

    def products(self) -> Products:
        """Its products, by the model's numbers."""
        return self.variables[self.function.heads], self.variables[self.function.tails], self.function.values


class Row(NamedTuple):
    """A constraint. A soft one has a weight, and whether its breach is squared."""

    name: str
    lhs: Terms
    relation: str
    rhs: float
    softness: tuple[float, bool] | None


class EncodedModel:
    """A constrained model, numbered in the order of its variables, with a bit for each spin."""

    def __init__(self, cqm: dimod.ConstrainedQuadraticModel, tolerance: float | None = None) -> None:
        if not isinstance(cqm, dimod.ConstrainedQuadraticModel):
            raise TypeError(f"expected a dimod.ConstrainedQuadraticModel, not {type(cqm).__name__}")
        self.labels: list[Hashable] = list(cqm.variables)
        self._places = {label: place for place, label in enumerate(self.labels)}
        self._tolerance = tolerance
        kinds = np.array([cqm.vartype(label).name for label in self.labels], dtype=str)
        self._spins, self._whole = kinds == "SPIN", kinds != "REAL"
        self._small = bool(np.isin(kinds, ["BINARY", "SPIN"]).all())
        bounds = np.array(
            [[bound(label) for label in self.labels] for bound in (cqm.lower_bound, cqm.upper_bound)]
        )
        self.lower, self.upper = np.where(self._spins, (bounds + 1) / 2, bounds)
        self.objective = self._terms("the objective", cqm.objective)
        self.rows = [
            self._row(name, constraint)
            for name, constraint in zip(_names(cqm.constraints), cqm.constraints.values(), strict=True)
        ]

    def formulation(self) -> _upom.Formulation:
        """The model, for the extension."""
        return self.restated(self.objective, self.rows)

    def restated(self, objective: Terms, rows: Sequence[Row], *, named: bool = True) -> _upom.Formulation:
        """The model's variables under another objective and other rows."""
        costs = np.zeros(len(self.labels))
        costs[objective.variables] = objective.function.linear
        terms = Rows(
            np.cumsum([0, *(len(row.lhs.variables) for row in rows)]),
            np.concatenate([np.empty(0, np.uint32), *(row.lhs.variables for row in rows)]),
            np.concatenate([np.empty(0), *(row.lhs.function.linear for row in rows)]),
            np.array([-math.inf if row.relation == "<=" else row.rhs for row in rows]),
            np.array([math.inf if row.relation == ">=" else row.rhs for row in rows]),
        )
        program = Program(
            Columns(self._whole.astype(np.uint8), self.lower, self.upper),
            terms,
            costs,
            objective.products(),
            objective.function.constant,
            row_products={
                k: row.lhs.products() for k, row in enumerate(rows) if len(row.lhs.function.values)
            },
            soft={k: row.softness for k, row in enumerate(rows) if row.softness is not None},
            variable_name=_names(self.labels).__getitem__,
            row_name=lambda k: rows[k].name,
            no_side_from=math.inf,
        )
        return program.formulation(self._tolerance, named=named)

    def bit_labels(self, count: int) -> list[Hashable]:
        """Labels for the `count` bits that a child sees: the user's free bits, and then the integers'.

        A helper or a missing bound sets presolve to work, which may take any bit out. Then they are numbered.
        """
        least, most = self._whole_bounds()
        if self._whole.all() and (np.abs([least, most]) < _WIDEST_BOUND).all():
            own = [self.labels[place] for place in np.flatnonzero((least == 0) & (most == 1))]
            expected = sum(int(width).bit_length() for width in most - least)
            labels = [*own, *(("upom", number) for number in range(expected - len(own)))]
            if len(set(labels)) == expected == count:
                return labels
        return list(range(count))

    def origin(self) -> Numbers:
        """The state nearest to zero within the bounds."""
        lower, upper = np.where(self._whole, self._whole_bounds(), (self.lower, self.upper))
        return np.zeros(len(self.labels)).clip(lower, upper)

    def encoded(self, label: Hashable, value: float) -> tuple[int, float] | None:
        """The number of a variable, if there is such a one, and `value` as the extension has it."""
        if (place := self._places.get(label)) is None:
            return None
        return place, (value + 1) / 2 if self._spins[place] else value

    def values(self, states: Numbers) -> NDArray[Any]:
        """States as values of the user's variables, in the narrowest of dimod's usual types."""
        kind = np.int8 if self._small else np.int64 if self._whole.all() else np.float64
        return np.where(self._spins, 2 * states - 1, states).astype(kind)

    def _whole_bounds(self) -> tuple[Numbers, Numbers]:
        return np.ceil(self.lower), np.floor(self.upper)

    def _terms(self, owner: str, expression: dimod.QuadraticModel) -> Terms:
        biases = dict(expression.iter_linear())
        own = {label: place for place, label in enumerate(biases)}
        products = ((own[u], own[v], bias) for u, v, bias in expression.iter_quadratic())
        heads, tails, values = products_of(products)
        linear = np.array(list(biases.values()), dtype=np.float64)
        _require_finite(owner, np.concatenate([linear, values, [expression.offset]]))
        variables = np.array([self._places[label] for label in biases], dtype=np.uint32)
        function = Objective(linear, heads, tails, values, float(expression.offset))
        return Terms(variables, function.over_bits(self._spins[variables]))

    def _row(self, name: str, constraint: dimod.sym.Comparison) -> Row:
        lhs, owner = constraint.lhs, f"constraint '{name}'"
        terms = self._terms(owner, lhs)
        rhs = constraint.rhs - terms.function.constant
        if asks_nothing(constraint):
            # It keeps its place as a row that always holds.
            terms, rhs = self._terms(owner, dimod.QuadraticModel()), 0.0
        if not math.isfinite(rhs):
            raise ValueError(f"{owner} has a right side that is not finite")
        softness = (float(lhs.weight()), lhs.penalty() == "quadratic") if lhs.is_soft() else None
        return Row(name, terms, constraint.sense.value, rhs, softness)


def asks_nothing(constraint: dimod.sym.Comparison) -> bool:
    """Whether its side is infinite, so that it always holds."""
    return (constraint.sense.value, constraint.rhs) in (("<=", math.inf), (">=", -math.inf))


def _names(labels: Iterable[Hashable]) -> list[str]:
    """What messages call each label. No two are alike."""
    names = [
        label if isinstance(label, str) and label and label.isprintable() else repr(label) for label in labels
    ]
    if len(set(names)) < len(names):
        return [f"{name} (number {place})" for place, name in enumerate(names)]
    return names


def _require_finite(owner: str, numbers: Numbers) -> None:
    if not np.isfinite(numbers).all():
        raise ValueError(f"{owner} holds a number that is not finite")
