"""Looser models, whose solutions come close to keeping the rows of one that has none."""

import math
from collections.abc import Iterator

import numpy as np

from upom import _upom
from upom._model import EncodedModel, Row, Terms


def loosened(model: EncodedModel, impossible: int) -> Iterator[_upom.Formulation]:
    """The most faithful first. Each may be refused, or be infeasible still."""
    objective, rows = model.objective, model.rows
    attainable = model.restated(objective, [_attainable(row, model) for row in rows])
    if attainable.is_problem():
        # Its rows stay hard, so any checkpoint can search it.
        yield attainable
    soft = [row._replace(softness=(1.0, False)) for row in rows if row.softness is None]
    yield model.restated(Terms(objective.variables, objective.function.times(0.0)), soft)
    yield model.restated(objective, rows[:impossible] + rows[impossible + 1 :])


def _attainable(row: Row, model: EncodedModel) -> Row:
    """A linear row with the nearest right side in the range of its left side."""
    variables, function = row.lhs
    if len(function.values):
        return row
    ends = np.array([model.lower[variables], model.upper[variables]]) * function.linear
    least, most = math.fsum(ends.min(axis=0)), math.fsum(ends.max(axis=0))
    return row._replace(rhs=min(max(row.rhs, least), most))
