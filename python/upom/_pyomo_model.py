"""States a Pyomo model as a program."""

import math
from collections.abc import Container
from itertools import chain
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.expr.visitor import identify_variables
from pyomo.network import Port
from pyomo.repn import generate_standard_repn
from pyomo.repn.util import categorize_valid_components

from upom._program import WHOLE, Columns, Indices, Products, Program, Rows, products_of

_KNOWN = {
    *(pyo.Block, pyo.Constraint, pyo.SOSConstraint, pyo.Objective, pyo.Var, pyo.Param),
    *(pyo.Expression, pyo.ExternalFunction, pyo.Set, pyo.RangeSet, pyo.Suffix, Port),
}


class StatedModel:
    """A model's active parts, in the order of its `program`.

    Raises:
        ValueError: If a part is not linear or quadratic, or is of a kind that needs a transformation first.
    """

    def __init__(self, model: Any) -> None:
        _refuse_unknown_parts(model)
        self.constraints = _active(model, pyo.Constraint)
        objectives, sets = _active(model, pyo.Objective), _active(model, pyo.SOSConstraint)
        if len(objectives) > 1:
            raise ValueError(f"objective '{objectives[1].name}' is a second active one")
        objective = _polynomial(objectives[0].expr if objectives else 0, *objectives)
        bounded = [_bounded(row) for row in self.constraints]
        bodies = [_polynomial(parts[1], row) for parts, row in zip(bounded, self.constraints, strict=True)]
        members = [_members(own) for own in sets]

        factors = chain.from_iterable(pair for body in (objective, *bodies) for pair in body.quadratic_vars)
        linear = chain.from_iterable(body.linear_vars for body in (objective, *bodies))
        self.variables, places = _distinct([*linear, *factors, *chain.from_iterable(members)])
        self._places = {id(variable): place for place, variable in enumerate(self.variables)}
        self.variables += _cancelled(model, self._places, [*objectives, *self.constraints])

        ends = np.cumsum([len(body.linear_vars) for body in (objective, *bodies)])
        costs = np.zeros(len(self.variables))
        costs[places[: ends[0]]] = objective.linear_coefs
        constants = np.array([body.constant for body in bodies], dtype=np.float64)
        rows = Rows(
            ends - ends[0],
            places[ends[0] : ends[-1]],
            np.fromiter(chain.from_iterable(body.linear_coefs for body in bodies), dtype=np.float64),
            np.array([-math.inf if parts[0] is None else parts[0] for parts in bounded]) - constants,
            np.array([math.inf if parts[2] is None else parts[2] for parts in bounded]) - constants,
        )
        named = [*self.constraints, *sets]
        self.program = Program(
            _columns(self.variables),
            rows,
            costs,
            self._products(objective),
            float(objective.constant),
            maximize=any(own.sense == pyo.maximize for own in objectives),
            row_products={k: self._products(body) for k, body in enumerate(bodies) if body.quadratic_vars},
            sets=[
                (own.level, [self._places[id(member)] for member in some])
                for own, some in zip(sets, members, strict=True)
            ],
            variable_name=lambda place: str(self.variables[place].name),
            row_name=lambda row: str(named[row].name),
        )

    def _products(self, polynomial: Any) -> Products:
        terms = zip(polynomial.quadratic_vars, polynomial.quadratic_coefs, strict=True)
        return products_of((self._places[id(a)], self._places[id(b)], value) for (a, b), value in terms)


def _active(model: Any, kind: type) -> list[Any]:
    return list(model.component_data_objects(kind, active=True, descend_into=True))


def _distinct(variables: list[Any]) -> tuple[list[Any], Indices]:
    """Each variable once, as first met; and the place there of each of `variables`."""
    identities = np.fromiter(map(id, variables), dtype=np.uintp, count=len(variables))
    _, firsts, by_identity = np.unique(identities, return_index=True, return_inverse=True)
    order = np.argsort(firsts)
    places = np.argsort(order).astype(np.uint32)
    return [variables[first] for first in firsts[order].tolist()], places[by_identity]


def _cancelled(model: Any, stated: Container[int], parts: list[Any]) -> list[Any]:
    """The variables that `parts` hold only with a coefficient of zero. Without values, no part has one."""
    every = model.component_data_objects(pyo.Var, active=True, descend_into=True)
    rest = {id(variable) for variable in every if id(variable) not in stated and not variable.fixed}
    # A second walk is slow, and most models need none.
    held = chain.from_iterable(identify_variables(part.expr) for part in parts) if rest else ()
    return _distinct([variable for variable in held if id(variable) in rest])[0]


def _refuse_unknown_parts(model: Any) -> None:
    if not isinstance(model, BlockData):
        raise ValueError(f"a model must be a block of pyomo.environ, not a {type(model).__name__}")
    if not model.is_constructed():
        raise ValueError(f"model '{model.name}' is abstract: solve its create_instance()")
    for kind, parts in categorize_valid_components(model, valid=_KNOWN)[1].items():
        raise ValueError(f"{kind.__name__} '{parts[0].name}' must be transformed into constraints first")


def _bounded(row: Any) -> Any:
    try:
        return row.to_bounded_expression(evaluate_bounds=True)
    except (ArithmeticError, TypeError, ValueError) as error:
        raise ValueError(f"constraint '{row.name}': {error}") from error


def _polynomial(expression: Any, owner: Any = None) -> Any:
    """The terms of an expression, with its parameters and fixed variables at their values."""
    try:
        polynomial = generate_standard_repn(expression, quadratic=True)
        if polynomial.nonlinear_expr is not None:
            raise ValueError("it is neither linear nor quadratic")
    except (ArithmeticError, TypeError, ValueError) as error:
        raise ValueError(f"{owner.ctype.__name__.lower()} '{owner.name}': {error}") from error
    return polynomial


def _members(ordered_set: Any) -> list[Any]:
    if ordered_set.level not in (1, 2):
        raise ValueError(f"set '{ordered_set.name}' is of type {ordered_set.level}, not 1 or 2")
    return [variable for variable, _ in sorted(ordered_set.get_items(), key=lambda item: item[1])]


def _columns(variables: list[Any]) -> Columns:
    kinds: dict[int, int] = {}
    for variable in variables:
        if id(variable.domain) not in kinds:
            if not (variable.is_continuous() or variable.is_integer()):
                raise ValueError(f"variable '{variable.name}' has a domain that is not an interval")
            kinds[id(variable.domain)] = WHOLE * variable.is_integer()
    # Only a special ordered set can still hold a fixed variable. A missing bound becomes NaN at first.
    pairs = [(variable.value,) * 2 if variable.fixed else variable.bounds for variable in variables]
    bounds = np.array(pairs, dtype=np.float64).reshape(-1, 2)
    lower, upper = np.where(np.isnan(bounds), (-math.inf, math.inf), bounds).T
    return Columns(np.array([kinds[id(variable.domain)] for variable in variables], np.uint8), lower, upper)
