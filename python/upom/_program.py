"""A model as a few long vectors. Every modelling tool's model becomes one, and then the extension's."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from upom import _upom

Numbers: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.uint32]
# The two variables and the coefficient of each product.
Products: TypeAlias = tuple[Indices, Indices, Numbers]

# The bits of a variable's kind, as SciPy numbers them.
WHOLE, SEMI = 1, 2


def products_of(terms: Iterable[tuple[int, int, float]] = ()) -> Products:
    """Triples of two variables and a coefficient, as vectors."""
    table = np.fromiter(terms, dtype=[("head", np.uint32), ("tail", np.uint32), ("value", np.float64)])
    return table["head"].copy(), table["tail"].copy(), table["value"].copy()


class Columns(NamedTuple):
    """The variables' kinds and bounds."""

    kinds: NDArray[np.uint8]
    lower: Numbers
    upper: Numbers


class Rows(NamedTuple):
    """`lower <= A x <= upper`. The terms of row `k` are those from `starts[k]` to `starts[k + 1]`."""

    starts: NDArray[np.integer]
    variables: NDArray[np.integer]
    values: Numbers
    lower: Numbers
    upper: Numbers


NO_ROWS = Rows(np.zeros(1, np.intp), np.empty(0, np.intp), np.empty(0), np.empty(0), np.empty(0))


class Sides(NamedTuple):
    """The constraints that state the rows: two for a range, and none for a row with no side."""

    rows: NDArray[np.intp]
    # -1, 0 or 1 for at most, equal or at least.
    relations: NDArray[np.int8]
    values: Numbers


@dataclass
class Program:
    """A model. Its names are asked for only when a message needs one, as a host can be slow to give them."""

    columns: Columns
    rows: Rows
    costs: Numbers
    products: Products = field(default_factory=products_of)
    constant: float = 0.0
    maximize: bool = False
    row_products: dict[int, Products] = field(default_factory=dict)
    # The weight of each soft row, and whether its breach is squared.
    soft: dict[int, tuple[float, bool]] = field(default_factory=dict)
    # The type and the ordered members of each special ordered set. They are numbered after the rows.
    sets: Sequence[tuple[int, list[int]]] = ()
    variable_name: Callable[[int], str] = "x{}".format
    row_name: Callable[[int], str] = str
    # A side this far out is none. Solvers write a missing one as 1e20 or 1e30.
    no_side_from: float = 1e20

    @cached_property
    def sides(self) -> Sides:
        """The rows as the extension takes them."""
        lower, upper = self.rows.lower, self.rows.upper
        is_equation = lower == upper
        # A side that is NaN stays, for the extension to refuse.
        is_stated = [
            ~(lower <= -self.no_side_from) | is_equation,
            ~(upper >= self.no_side_from) & ~is_equation,
        ]
        rows, is_upper = np.nonzero(np.column_stack(is_stated))
        relations = np.where(is_equation[rows], 0, 1 - 2 * is_upper).astype(np.int8)
        return Sides(rows, relations, np.where(is_upper, upper[rows], lower[rows]))

    def formulation(self, tolerance: float | None = None, *, named: bool = False) -> _upom.Formulation:
        """The model, for the extension. Its messages need `in_own_words`, unless it is `named`."""
        (rows, relations, sides), starts = self.sides, self.rows.starts.astype(np.uint64)
        quadratic = np.flatnonzero(np.isin(rows, list(self.row_products))).tolist()
        soft = np.flatnonzero(np.isin(rows, list(self.soft))).tolist()
        return _upom.formulate(
            {
                "kinds": np.ascontiguousarray(self.columns.kinds, dtype=np.uint8),
                "lower": _plain(self.columns.lower),
                "upper": _plain(self.columns.upper),
                "costs": _plain(self.costs),
                "products": self.products,
                "constant": self.constant,
                "maximize": self.maximize,
                "variables": self.rows.variables.astype(np.uint32),
                "values": _plain(self.rows.values),
                "begins": starts[rows],
                "ends": starts[rows + 1],
                "relations": relations,
                "sides": _plain(sides),
                "row_products": [(k, self.row_products[rows[k]]) for k in quadratic],
                "soft": [(k, *self.soft[rows[k]]) for k in soft],
                "variable_names": list(map(self.variable_name, range(len(self.costs)))) if named else [],
                "names": list(map(self.row_name, rows.tolist())) if named else [],
                "sets": self.sets,
                "tolerance": tolerance,
            }
        )

    def constraint_name(self, constraint: int) -> str:
        """The name of the row or set that one of the extension's constraints states."""
        rows = self.sides.rows
        beyond = constraint - len(rows)
        return self.row_name(int(rows[constraint]) if beyond < 0 else len(self.rows.lower) + beyond)

    def in_own_words(self, message: str) -> str:
        """A message of the extension, with the model's names in place of numbers."""
        names = {"x": self.variable_name, "c": self.constraint_name}
        return re.sub(r"'([xc])(\d+)'", lambda found: f"'{names[found[1]](int(found[2]))}'", message)

    def has_duals(self) -> bool:
        """Whether it has only continuous variables and linear rows."""
        return not (self.columns.kinds.any() or self.row_products or self.sets)

    def activities(self, x: Numbers) -> Numbers:
        """The linear part of each row at `x`."""
        terms = self.rows.values * x[self.rows.variables]
        return np.bincount(self._rows_of_terms(), terms, len(self.rows.lower)).astype(np.float64)

    def reduced_costs(self, x: Numbers, duals: Numbers) -> Numbers:
        """The objective's slope along each variable at `x`, less what its rows pay for it."""
        first, second, values = self.products
        slopes = self.costs.copy()
        np.add.at(slopes, first, values * x[second])
        np.add.at(slopes, second, values * x[first])
        terms = self.rows.values * duals[self._rows_of_terms()]
        return slopes - np.bincount(self.rows.variables, terms, len(self.costs))

    def _rows_of_terms(self) -> NDArray[np.intp]:
        return np.repeat(np.arange(len(self.rows.lower)), np.diff(self.rows.starts))


def _plain(numbers: Numbers) -> Numbers:
    return np.ascontiguousarray(numbers, dtype=np.float64)
