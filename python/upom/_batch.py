"""Broadcasts a call's tensors, and lays each out as a matrix with a line for each example."""

import math
from typing import Any

import numpy as np
import torch
from torch import Tensor

from upom._transfer import with_doubles

Shape = tuple[int, ...]


def tensor_of(name: str, given: Any) -> Tensor:
    """`given` as a floating-point tensor."""
    if hasattr(given, "tocoo"):
        given = given.tocoo()
        places = torch.as_tensor(np.stack([given.row, given.col]))
        given = torch.sparse_coo_tensor(places, given.data, given.shape, check_invariants=True)
    tensor = given if isinstance(given, Tensor) else torch.as_tensor(np.array(given))
    if tensor.is_complex():
        raise ValueError(f"{name} must be real numbers, not {tensor.dtype}")
    return tensor if tensor.is_floating_point() else tensor.to(with_doubles(tensor.device)).double()


def costs_of(name: str, given: Any) -> Tensor:
    """The same for the costs, whose type the results get: whole numbers and lists have the default one."""
    tensor = tensor_of(name, given)
    if isinstance(given, Tensor):
        return tensor if given.is_floating_point() else tensor.to(given.device, torch.get_default_dtype())
    is_typed = isinstance(given, np.ndarray) and given.dtype.kind == "f"
    return tensor if is_typed else tensor.to(torch.get_default_dtype())


def terms_of(matrix: Tensor, shape: Shape, places: Tensor) -> Tensor:
    """The values of a sparse `matrix` at the rising `places`, which count row by row."""
    _check_end("coefficients", matrix, shape, ())
    matrix = matrix.to_sparse(layout=torch.sparse_coo).coalesce()
    if matrix.dense_dim():
        raise ValueError("coefficients must be sparse in all their dimensions, or in none")
    *batch, rows, columns = matrix.indices()
    own = rows * shape[1] + columns
    # The last place stands for all that the pattern lacks.
    places = torch.cat([places, places.new_tensor([math.prod(shape)])]).to(own.device)
    found = torch.searchsorted(places, own)
    if len(strays := ((places[found] != own) & (matrix.values() != 0)).nonzero()):
        place = f"variable {int(columns[strays[0]])} in row {int(rows[strays[0]])}"
        raise ValueError(f"coefficients has an entry for {place}, but the layer was built with none there")
    found = found.where(places[found] == own, len(places) - 1)
    terms = matrix.values().new_zeros((*matrix.shape[:-2], len(places)))
    return terms.index_put((*batch, found), matrix.values())[..., :-1]


def lay_out(
    tensors: dict[str, tuple[Tensor | None, Shape]], spread: int
) -> tuple[Shape, list[Tensor | None]]:
    """The batch's shape, and each tensor as a matrix. Each comes with the shape of one example's.

    The first `spread` get a line for each example. Any other that all examples share keeps one line.
    """
    batch: Shape = ()
    for name, (tensor, shape) in tensors.items():
        if tensor is not None:
            _check_end(name, tensor, shape, batch)
            own = tuple(tensor.shape[: -len(shape)])
            length = max(len(own), len(batch))
            pairs = list(
                zip((1,) * (length - len(own)) + own, (1,) * (length - len(batch)) + batch, strict=True)
            )
            if any(new != old and new != 1 and old != 1 for new, old in pairs):
                raise _misfit(name, tensor, shape, batch)
            batch = tuple(old if new == 1 else new for new, old in pairs)

    def matrix(at: int, tensor: Tensor, shape: Shape) -> Tensor:
        tensor = tensor if tensor.layout == torch.strided else tensor.to_dense()
        if at >= spread and math.prod(tensor.shape[: -len(shape)]) == 1:
            return tensor.reshape(1, math.prod(shape))
        return tensor.expand(*batch, *shape).reshape(math.prod(batch), math.prod(shape))

    own_tensors = enumerate(tensors.values())
    return batch, [
        None if tensor is None else matrix(at, tensor, shape) for at, (tensor, shape) in own_tensors
    ]


def _check_end(name: str, tensor: Tensor, shape: Shape, batch: Shape) -> None:
    if tuple(tensor.shape[-len(shape) :]) != shape:
        raise _misfit(name, tensor, shape, batch)


def _misfit(name: str, tensor: Tensor, shape: Shape, batch: Shape) -> ValueError:
    expected = ", ".join(map(str, [*(batch or ["batch"]), *shape]))
    return ValueError(
        f"{name} must have the shape ({expected}), with batch dimensions that broadcast or with none, "
        f"not {tuple(tensor.shape)}"
    )
