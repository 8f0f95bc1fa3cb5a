"""A layer's model as the extension takes it: from dense or sparse matrices, a file or a dimod model."""

import copy
import os
import warnings
from typing import Any, NamedTuple

import dimod
import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray

from upom import _upom
from upom._model import asks_nothing
from upom._program import Numbers


class Stated(NamedTuple):
    """A model that has been read."""

    arrays: "_upom._Arrays"


def of_matrices(
    matrix: Any,
    sides: tuple[ArrayLike | None, ArrayLike | None],
    bounds: tuple[ArrayLike, ArrayLike],
    integrality: ArrayLike,
    quadratic: Any,
    softness: tuple[ArrayLike | None, str],
    maximize: bool,
) -> Stated:
    """The model of `lower <= matrix x <= upper`."""
    (height, width), term_places, terms = _entries("A", matrix)
    lower, upper = _vector("lower", sides[0], height, -np.inf), _vector("upper", sides[1], height, np.inf)
    if (crossed := np.flatnonzero((lower > upper) | (lower == np.inf) | (upper == -np.inf))).size:
        row = crossed[0]
        raise ValueError(f"infeasible: nothing keeps row '{row}' between {lower[row]} and {upper[row]}")
    shape, product_places, products = (
        ((width, width), term_places[:0], terms[:0])
        if quadratic is None
        else _entries("quadratic", quadratic)
    )
    if shape != (width, width):
        raise ValueError(f"quadratic must have the shape {(width, width)}, not {shape}")
    check_pair(bounds)
    spacings = _vector("integrality", integrality, width, 0.0)
    if not np.isin(spacings, (0, 1)).all():
        raise ValueError("integrality must be 1 for a whole variable, and 0 for a continuous one")
    weights, penalty = softness
    if penalty not in ("linear", "quadratic"):
        raise ValueError(f"penalty must be 'linear' or 'quadratic', not {penalty!r}")
    arrays: _upom._Arrays = {
        "maximize": maximize,
        "tolerance": None,
        "variables": [f"x{at}" for at in range(width)],
        "least": _vector("bounds", bounds[0], width, -np.inf),
        "most": _vector("bounds", bounds[1], width, np.inf),
        "spacings": spacings,
        "thresholds": np.zeros(width),
        "rows": [str(at) for at in range(height)],
        "lower": lower,
        "upper": upper,
        "weights": _vector("weights", weights, height, np.inf),
        "squared": np.full(height, penalty == "quadratic"),
        "term_places": term_places,
        "terms": terms,
        "product_places": product_places,
        "products": products,
    }
    return Stated(arrays)


def read(source: str | os.PathLike[str] | dimod.ConstrainedQuadraticModel) -> Stated:
    """The model of a file or of dimod."""
    idle = []
    if isinstance(source, dimod.ConstrainedQuadraticModel):
        labels = list(source.constraints)
        idle = [at for at, row in enumerate(source.constraints.values()) if asks_nothing(row)]
        stated = copy.deepcopy(source) if idle else source
        for at in idle:
            stated.remove_constraint(labels[at])
        with stated.to_file() as file:
            formulation, notes = _upom.Formulation.parse(file.read(), "the model")
    elif isinstance(source, str | os.PathLike):
        formulation, notes = _upom.Formulation.read(source)
    else:
        raise TypeError(
            f"expected a path or a dimod.ConstrainedQuadraticModel, not {type(source).__name__}; "
            "Layer.from_arrays takes a matrix"
        )
    for note in notes:
        warnings.warn(note, stacklevel=3)
    arrays = _upom.Layer.arrays_of(formulation)
    for at in idle:
        _insert_open_row(arrays, at)
    return Stated(arrays)


def check_pair(bounds: object) -> None:
    """Refuses bounds that are not two things."""
    if not isinstance(bounds, tuple | list) or len(bounds) != 2:
        raise ValueError("bounds must be a pair: the variables' least values, and their greatest")


def check_constant(name: str, tensor: torch.Tensor) -> None:
    """Refuses a tensor that would silently go without the gradient that it needs."""
    if tensor.requires_grad and torch.is_grad_enabled():
        raise ValueError(f"{name} requires a gradient, which it does not get here: pass it detached")


def _insert_open_row(arrays: "_upom._Arrays", at: int) -> None:
    arrays["rows"].insert(at, str(at))
    arrays["lower"] = np.insert(arrays["lower"], at, -np.inf)
    arrays["upper"] = np.insert(arrays["upper"], at, np.inf)
    arrays["weights"] = np.insert(arrays["weights"], at, np.inf)
    arrays["squared"] = np.insert(arrays["squared"], at, False)
    width = len(arrays["variables"])
    arrays["term_places"][arrays["term_places"] >= at * width] += width


def _entries(name: str, matrix: Any) -> tuple[tuple[int, ...], NDArray[np.int64], Numbers]:
    """The shape, and each non-zero's rising place and value, of scipy's, torch's or numpy's matrix."""
    places: Any
    if hasattr(matrix, "tocoo"):
        matrix = matrix.tocoo()
        shape, places, values = matrix.shape, (matrix.row, matrix.col), matrix.data
    elif isinstance(matrix, torch.Tensor):
        check_constant(name, matrix)
        matrix = matrix.detach().cpu().to_sparse(layout=torch.sparse_coo).coalesce()
        shape, places, values = tuple(matrix.shape), matrix.indices().numpy(), matrix.values()
    else:
        matrix = np.atleast_2d(_numbers(name, matrix))
        shape, places, values = matrix.shape, np.nonzero(matrix), matrix[matrix != 0]
    if len(shape) != 2:
        raise ValueError(f"{name} must be a matrix, not of the shape {shape}")
    rows, columns, values = places[0].astype(np.int64), places[1].astype(np.int64), _numbers(name, values)
    if (wrong := np.flatnonzero(~np.isfinite(values))).size:
        at = wrong[0]
        raise ValueError(f"{name}[{rows[at]}, {columns[at]}] is {values[at]}, not a finite number")
    places, inverse = np.unique(rows * shape[1] + columns, return_inverse=True)
    sums = np.bincount(inverse, values, len(places)).astype(np.float64)
    return shape, places[sums != 0], sums[sums != 0]


def _vector(name: str, given: ArrayLike | None, count: int, missing: float) -> Numbers:
    values = _numbers(name, missing if given is None else given)
    if values.shape not in ((), (1,), (count,)):
        raise ValueError(f"{name} must be a number or have the shape ({count},), not {values.shape}")
    if np.isnan(values).any():
        raise ValueError(f"{name} holds NaN")
    return np.full(count, values)


def _numbers(name: str, given: Any) -> NDArray[np.float64]:
    if isinstance(given, torch.Tensor):
        check_constant(name, given)
        given = given.detach().cpu()
        given = (given.double() if given.is_floating_point() else given).numpy()
    if np.iscomplexobj(given):
        raise ValueError(f"{name} must hold real numbers")
    return np.asarray(given, dtype=np.float64, order="C")
