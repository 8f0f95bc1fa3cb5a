"""Moves tensors between their devices and the extension's vectors, with one copy each way for each device."""

import functools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from upom._program import Numbers


class Form(NamedTuple):
    """What a vector is to become."""

    shape: Sequence[int]
    dtype: torch.dtype
    device: torch.device

    @classmethod
    def of(cls, tensor: Tensor) -> "Form":
        return cls(tensor.shape, tensor.dtype, tensor.device)

    def empty(self) -> Numbers:
        """A vector of its size, for the extension to fill."""
        return np.empty(torch.Size(self.shape).numel())


def to_vectors(first: Tensor, *others: Tensor | None) -> tuple[Numbers, list[Numbers | None]]:
    """The values of floating-point tensors, as the extension reads them: the first's, and the others'."""
    tensors = [first, *others]
    flat = {at: tensor.detach().reshape(-1) for at, tensor in enumerate(tensors) if tensor is not None}
    for device in _apart(tensor.device for tensor in flat.values()):
        own = {at: tensor for at, tensor in flat.items() if tensor.device == device}
        packed = torch.cat(list(own.values())).cpu()
        flat.update(zip(own, torch.split(packed, [len(tensor) for tensor in own.values()]), strict=True))
    return _vector(flat[0]), [_vector(flat[at]) if at in flat else None for at in range(1, len(tensors))]


def to_tensors(vectors: Sequence[Numbers], forms: Sequence[Form]) -> list[Tensor]:
    """Each vector in its form. No two share their memory."""
    tensors = [
        torch.from_numpy(vector.reshape(form.shape)) for vector, form in zip(vectors, forms, strict=True)
    ]
    for device in _apart(form.device for form in forms):
        own = [at for at, form in enumerate(forms) if form.device == device]
        widest = functools.reduce(torch.promote_types, (forms[at].dtype for at in own))
        packed = torch.from_numpy(np.concatenate([vectors[at] for at in own])).to(widest).to(device)
        for at, part in zip(own, torch.split(packed, [len(vectors[at]) for at in own]), strict=True):
            tensors[at] = part.reshape(forms[at].shape).to(forms[at].dtype, copy=True)
    return [tensor.to(form.dtype) for tensor, form in zip(tensors, forms, strict=True)]


def _apart(devices: Iterable[torch.device]) -> set[torch.device]:
    return {device for device in devices if device.type != "cpu"}


def _vector(tensor: Tensor) -> Numbers:
    known = tensor if tensor.dtype == torch.float32 else tensor.double()
    return np.ascontiguousarray(known.numpy(force=True), dtype=np.float64)
