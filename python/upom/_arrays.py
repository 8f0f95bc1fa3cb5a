"""States `lower <= A x <= upper` for the extension, from dense or sparse matrices."""

from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray

from upom import _upom
from upom._program import Columns, Indices, Numbers, Program, Rows, products_of


def formulation(
    matrix: Any,
    lower: ArrayLike | None,
    upper: ArrayLike | None,
    bounds: tuple[ArrayLike, ArrayLike],
    integrality: ArrayLike,
    quadratic: Any,
) -> tuple[_upom.Formulation, list[int]]:
    """The model, and for each row the number of its constraints: two for a range, none without sides."""
    (height, width), (rows, variables, values) = _entries("A", matrix)
    least, most = _vector("lower", lower, height, -np.inf), _vector("upper", upper, height, np.inf)
    if (crossed := np.flatnonzero((least > most) | (least == np.inf) | (most == -np.inf))).size:
        row = crossed[0]
        raise ValueError(f"infeasible: nothing keeps row '{row}' between {least[row]} and {most[row]}")
    order = np.argsort(rows, kind="stable")
    terms = Rows(
        np.searchsorted(rows[order], range(height + 1)), variables[order], values[order], least, most
    )
    shape, products = (
        ((width, width), products_of()) if quadratic is None else _entries("quadratic", quadratic)
    )
    if shape != (width, width):
        raise ValueError(f"quadratic must have the shape {(width, width)}, not {shape}")
    program = Program(_columns(width, bounds, integrality), terms, np.zeros(width), products)
    return program.formulation(named=True), np.bincount(program.sides.rows, minlength=height).tolist()


def check_constant(name: str, tensor: torch.Tensor) -> None:
    """Refuses a tensor that would silently go without the gradient that it needs."""
    if tensor.requires_grad and torch.is_grad_enabled():
        raise ValueError(f"{name} requires a gradient, which the layer does not give it: pass it detached")


def _columns(count: int, bounds: tuple[ArrayLike, ArrayLike], integrality: ArrayLike) -> Columns:
    if not isinstance(bounds, tuple | list) or len(bounds) != 2:
        raise ValueError("bounds must be a pair: the variables' least values, and their greatest")
    least, most = _vector("bounds", bounds[0], count, -np.inf), _vector("bounds", bounds[1], count, np.inf)
    whole = _vector("integrality", integrality, count, 0.0)
    if not np.isin(whole, (0, 1)).all():
        raise ValueError("integrality must be 1 for a whole variable, and 0 for a continuous one")
    return Columns(whole.astype(np.uint8), least, most)


def _entries(name: str, matrix: Any) -> tuple[tuple[int, ...], tuple[Indices, Indices, Numbers]]:
    """The shape, and the row, column and value of each non-zero, of scipy's, torch's or numpy's matrix."""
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
    rows, columns, values = places[0].astype(np.uint32), places[1].astype(np.uint32), _numbers(name, values)
    if (wrong := np.flatnonzero(~np.isfinite(values))).size:
        at = wrong[0]
        raise ValueError(f"{name}[{rows[at]}, {columns[at]}] is {values[at]}, not a finite number")
    return shape, (rows, columns, values)


def _vector(name: str, given: ArrayLike | None, count: int, missing: float) -> Numbers:
    values = _numbers(name, missing if given is None else given)
    if values.shape not in ((), (1,), (count,)):
        raise ValueError(f"{name} must be a number or have the shape ({count},), not {values.shape}")
    if np.isnan(values).any():
        raise ValueError(f"{name} holds NaN")
    return np.broadcast_to(values, count)


def _numbers(name: str, given: Any) -> NDArray[np.float64]:
    if isinstance(given, torch.Tensor):
        check_constant(name, given)
        given = given.detach().cpu()
        given = (given.double() if given.is_floating_point() else given).numpy()
    if np.iscomplexobj(given):
        raise ValueError(f"{name} must hold real numbers")
    return np.asarray(given, dtype=np.float64, order="C")
