"""The extension's relaxation as an operation of PyTorch's autograd."""

import warnings
from typing import Any, NamedTuple, cast

import numpy as np
import torch
from torch import Tensor

from upom import _upom
from upom._program import Numbers

# Rows that are off by more than this share of their mean coefficient are warned of.
_KEPT_WITHIN = 0.01


class ConvergenceWarning(RuntimeWarning):
    """The means of some examples do not keep the rows, or their gradients are rough."""


class Relaxed(NamedTuple):
    """What `Layer.relax` gives for each example. All but `residual` have gradients."""

    mean: Tensor
    multipliers: Tensor
    value: Tensor
    residual: Tensor


def numbers(tensor: Tensor) -> Numbers:
    """The values of a tensor on any device, as the extension reads them."""
    return (
        (tensor if tensor.dtype == torch.float32 else tensor.cpu().double())
        .numpy(force=True)
        .astype(np.float64)
        .ravel()
    )


def tensor_like(model: Tensor, values: Numbers, *shape: int) -> Tensor:
    """`values` with the type and the device of `model`."""
    return torch.from_numpy(values.reshape(shape)).to(model.dtype).to(model.device)


class _Relax(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any,
        costs: Tensor,
        right_sides: Tensor | None,
        native: _upom.Layer,
        rows: int,
        choices: "_upom._Choices",
    ) -> tuple[Tensor, ...]:
        batch, variables = costs.shape
        shapes = [(batch, variables), (batch, rows), (batch,), (batch,)]
        outputs = [np.empty(size) for size in (batch * variables, batch * rows, batch, batch)]
        sides = None if right_sides is None else numbers(right_sides)
        ctx.native, ctx.shapes = native.forward(numbers(costs), sides, choices, outputs), shapes[:2]
        _warn_of(outputs[3])
        tensors = [tensor_like(costs, values, *shape) for values, shape in zip(outputs, shapes, strict=True)]
        ctx.mark_non_differentiable(tensors[3])
        return tuple(tensors)

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, *upstream: Tensor) -> tuple[Tensor | None, ...]:
        outputs = [np.empty(batch * width) for batch, width in ctx.shapes]
        if count := ctx.native.backward([numbers(gradient) for gradient in upstream[:3]], outputs):
            message = f"the gradients of {count} examples are rough. A smaller beta makes them exact"
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        gradients = [
            tensor_like(upstream[0], values, *shape) if is_needed else None
            for values, shape, is_needed in zip(outputs, ctx.shapes, ctx.needs_input_grad, strict=False)
        ]
        return *gradients, None, None, None


class _Loss(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any,
        predicted: Tensor,
        labels: list[Numbers | None],
        native: _upom.Layer,
        kind: str,
        choices: "_upom._Choices",
    ) -> Tensor:
        batch = len(predicted)
        values, gradients, residuals = np.empty(batch), np.empty(predicted.numel()), np.empty(batch)
        native.loss(kind, numbers(predicted), labels, choices, [values, gradients, residuals])
        _warn_of(residuals)
        ctx.gradient = tensor_like(predicted, gradients / batch, *predicted.shape)
        return predicted.new_tensor(values.mean())

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, upstream: Tensor) -> tuple[Tensor | None, ...]:
        return upstream * ctx.gradient, None, None, None, None


def relax(
    costs: Tensor, right_sides: Tensor | None, native: _upom.Layer, rows: int, choices: "_upom._Choices"
) -> Relaxed:
    """One forward pass over a batch."""
    return Relaxed(*_Relax.apply(costs, right_sides, native, rows, choices))


def loss(
    predicted: Tensor, labels: list[Tensor | None], native: _upom.Layer, kind: str, choices: "_upom._Choices"
) -> Tensor:
    """The mean loss of a batch. `labels` are the true costs, the solutions and the right sides."""
    given = [None if label is None else numbers(label) for label in labels]
    return cast(Tensor, _Loss.apply(predicted, given, native, kind, choices))


def _warn_of(residuals: Numbers) -> None:
    if count := np.count_nonzero(residuals > _KEPT_WITHIN):
        warnings.warn(
            f"the relaxation has not converged on {count} of {len(residuals)} examples: a row is off by "
            f"{residuals.max():.2g} times its mean coefficient. A smaller beta converges sooner",
            ConvergenceWarning,
            stacklevel=2,
        )
