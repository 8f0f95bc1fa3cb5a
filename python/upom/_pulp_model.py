"""States a PuLP problem as a `Program`, and writes an answer back. PuLP 4 keeps its problems in Rust."""

import math
from collections.abc import Iterable
from itertools import chain
from operator import attrgetter
from typing import Any

import numpy as np
import pulp

from upom._answer import Answer
from upom._program import WHOLE, Columns, Numbers, Program, Rows

IS_PULP_4 = hasattr(pulp, "LpSolveStats")
# What PuLP tells its variables apart by. It is quicker than their `__hash__`.
_identity = attrgetter("id" if IS_PULP_4 else "hash")


class StatedProblem:
    """A problem's variables, its constraints by name, and its program."""

    def __init__(self, lp: pulp.LpProblem, *, mip: bool) -> None:
        sets = _sets(lp)
        # A special ordered set may hold variables that nothing else does.
        every = chain(lp.variables(), *(members for _, members in sets.values()))
        self.variables = list({_identity(variable): variable for variable in every}.values())
        self.constraints = _constraints(lp)
        self._places = {_identity(variable): place for place, variable in enumerate(self.variables)}
        objective = lp.objective
        if isinstance(objective, int | float | None):
            objective = pulp.LpAffineExpression(objective)
        costs = np.zeros(len(self.variables))
        costs[self._numbered(objective.keys())] = list(objective.values())
        self.program = Program(
            self._columns(mip),
            self._rows(),
            costs,
            constant=float(objective.constant),
            maximize=lp.sense == pulp.LpMaximize,
            sets=[(order, self._numbered(members).tolist()) for order, members in sets.values() if mip],
            variable_name=lambda place: str(self.variables[place].name),
            row_name=[*self.constraints, *sets].__getitem__,
        )

    def values(self) -> Numbers:
        """What the variables hold, with NaN for nothing."""
        return _numbers((variable.varValue for variable in self.variables), math.nan)

    def assign(self, answer: Answer) -> None:
        """Leaves nothing of an earlier solve."""
        x, duals = answer.x, answer.duals
        rows = list(self.constraints.values())
        _set(self.variables, "varValue", x)
        _set(
            self.variables, "dj", None if x is None or duals is None else self.program.reduced_costs(x, duals)
        )
        _set(rows, "pi", duals)
        sides = np.array([-row.constant for row in rows], dtype=np.float64)
        _set(rows, "slack", None if x is None else sides - self.program.activities(x))

    def _numbered(self, variables: Iterable[pulp.LpVariable]) -> Any:
        return np.fromiter(map(self._places.__getitem__, map(_identity, variables)), dtype=np.uint32)

    def _columns(self, mip: bool) -> Columns:
        is_whole = np.array(
            [mip and variable.cat == pulp.LpInteger for variable in self.variables], dtype=bool
        )
        return Columns(
            (WHOLE * is_whole).astype(np.uint8),
            _numbers((variable.lowBound for variable in self.variables), -math.inf),
            _numbers((variable.upBound for variable in self.variables), math.inf),
        )

    def _rows(self) -> Rows:
        rows = self.constraints.values()
        members = [row.keys() for row in rows]
        return Rows(
            np.cumsum([0, *map(len, members)]),
            self._numbered(chain.from_iterable(members)),
            np.fromiter(chain.from_iterable(row.values() for row in rows), dtype=np.float64),
            _numbers((row.getLb() for row in rows), -math.inf),
            _numbers((row.getUb() for row in rows), math.inf),
        )


def _constraints(lp: pulp.LpProblem) -> dict[str, pulp.LpConstraint]:
    """By name. PuLP 3.3 warns of the public dictionary, and its list lacks the names that it made up."""
    if not IS_PULP_4:
        return dict(lp._constraints if hasattr(lp, "_constraints") else lp.constraints)
    named: dict[str, pulp.LpConstraint] = {}
    for row in lp.constraints():
        name = row.name
        while name in named:
            name = f"{name} (number {row.id})"
        named[name] = row
    return named


def _sets(lp: pulp.LpProblem) -> dict[str, tuple[int, list[pulp.LpVariable]]]:
    """The type and the ordered members of each special ordered set, by name."""
    if IS_PULP_4:
        variables = lp.variables() if lp.has_sos() else []
        stated = [
            (order, place if name is None else name, [(variables[i], weight) for i, weight in weights])
            for place, (order, name, weights) in enumerate(lp.toRustModel().sos_export())
        ]
    else:
        groups = ((1, lp.sos1), (2, lp.sos2))
        stated = [(order, name, list(own.items())) for order, group in groups for name, own in group.items()]
    return {
        f"sos{order}[{name}]": (
            order,
            [variable for variable, _ in sorted(weights, key=lambda pair: pair[1])],
        )
        for order, name, weights in stated
    }


def _set(parts: list[Any], field: str, numbers: Numbers | None) -> None:
    """What is not known becomes `None`, or NaN where PuLP 4 would keep the old number."""
    if numbers is not None:
        for part, number in zip(parts, numbers.tolist(), strict=True):
            setattr(part, field, number)
        return
    for part in parts:
        setattr(part, field, None)
        if getattr(part, field) is not None:
            setattr(part, field, math.nan)


def _numbers(values: Iterable[float | None], missing: float) -> Numbers:
    return np.fromiter((missing if value is None else value for value in values), dtype=np.float64)
