"""Moves tensors between their devices and the extension's arrays, with one copy each way for each device."""

import functools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor


class Form(NamedTuple):
    """What a vector is to become."""

    shape: Sequence[int]
    dtype: torch.dtype
    device: torch.device

    @classmethod
    def of(cls, tensor: Tensor) -> "Form":
        return cls(tensor.shape, tensor.dtype, tensor.device)

    def empty(self) -> Tensor:
        return torch.empty(self.shape, dtype=self.dtype, device=self.device)


def to_arrays(tensors: Sequence[Tensor | None]) -> list[NDArray[np.float64] | None]:
    """The values of floating-point tensors, as the extension reads them."""
    given = {at: tensor.detach() for at, tensor in enumerate(tensors) if tensor is not None}
    for device in _apart(tensor.device for tensor in given.values()):
        own = {at: tensor for at, tensor in given.items() if tensor.device == device}
        packed = torch.cat([tensor.reshape(-1) for tensor in own.values()]).cpu()
        parts = torch.split(packed, [tensor.numel() for tensor in own.values()])
        given.update((at, part.reshape(own[at].shape)) for at, part in zip(own, parts, strict=True))
    return [_array(given[at]) if at in given else None for at in range(len(tensors))]


def to_tensors(vectors: Sequence[NDArray[np.float64]], forms: Sequence[Form]) -> list[Tensor]:
    """Each vector in its form. No two share their memory."""
    tensors = [
        torch.from_numpy(vector.reshape(form.shape)) for vector, form in zip(vectors, forms, strict=True)
    ]
    for device in _apart(form.device for form in forms):
        own = [at for at, form in enumerate(forms) if form.device == device]
        widest = functools.reduce(torch.promote_types, (forms[at].dtype for at in own))
        packed = (
            torch.from_numpy(np.concatenate([vectors[at] for at in own], axis=None)).to(widest).to(device)
        )
        for at, part in zip(own, torch.split(packed, [vectors[at].size for at in own]), strict=True):
            tensors[at] = part.reshape(forms[at].shape).to(forms[at].dtype, copy=True)
    return [tensor.to(form.dtype) for tensor, form in zip(tensors, forms, strict=True)]


def at_least_single(dtype: torch.dtype) -> torch.dtype:
    """The type of sums over numbers of `dtype`, which half precision could not hold."""
    return torch.promote_types(dtype, torch.float32)


def with_doubles(device: torch.device) -> torch.device:
    """`device`, or the processor in place of Apple's GPU, which has no `float64`."""
    return torch.device("cpu") if device.type == "mps" else device


def _apart(devices: Iterable[torch.device]) -> set[torch.device]:
    return {device for device in devices if device.type != "cpu"}


def _array(tensor: Tensor) -> NDArray[np.float64]:
    known = tensor if tensor.dtype == torch.float32 else tensor.double()
    return np.require(known.numpy(force=True), np.float64, ["C", "A"])
