"""The extension's relaxation as an operation of PyTorch's autograd."""

import warnings
from typing import Any, NamedTuple, NoReturn, cast

import numpy as np
import torch
from torch import Tensor

from upom import _upom
from upom._program import Numbers
from upom._transfer import Form, to_tensors, to_vectors

# Rows that are off by more than this share of their mean term are warned of.
_KEPT_WITHIN = 0.01


class ConvergenceWarning(RuntimeWarning):
    """The means of some examples do not keep the rows, or their gradients are rough."""


class Relaxed(NamedTuple):
    """What `Layer.relax` gives for each example. All but `residual` have gradients."""

    mean: Tensor
    multipliers: Tensor
    value: Tensor
    residual: Tensor


class _Relax(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any,
        costs: Tensor,
        right_sides: Tensor | None,
        native: _upom.Layer,
        forms: list[Form],
        choices: "_upom._Choices",
    ) -> tuple[Tensor, ...]:
        outputs = [form.empty() for form in forms]
        own_costs, (sides,) = to_vectors(costs, right_sides)
        ctx.native = native.forward(own_costs, sides, choices, outputs)
        ctx.forms = [Form.of(costs), forms[1] if right_sides is None else Form.of(right_sides)]
        ctx.save_for_backward(costs, right_sides)
        _warn_of(outputs[3])
        tensors = to_tensors(outputs, forms)
        ctx.mark_non_differentiable(tensors[3])
        return tuple(tensors)

    @staticmethod
    def backward(ctx: Any, *upstream: Tensor) -> tuple[Tensor | None, ...]:
        outputs = [form.empty() for form in ctx.forms]
        of_means, others = to_vectors(*upstream[:3])
        if count := ctx.native.backward([of_means, *others], outputs):
            message = f"the gradients of {count} examples are rough. A smaller beta makes them exact"
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        needed = [at for at in range(2) if ctx.needs_input_grad[at]]
        tensors = to_tensors([outputs[at] for at in needed], [ctx.forms[at] for at in needed])
        gradients = {at: _final(tensor, ctx, *upstream) for at, tensor in zip(needed, tensors, strict=True)}
        return gradients.get(0), gradients.get(1), None, None, None


class _Loss(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any,
        predicted: Tensor,
        labels: list[Tensor | None],
        native: _upom.Layer,
        kind: str,
        choices: "_upom._Choices",
    ) -> Tensor:
        batch = len(predicted)
        form = Form(predicted.shape, at_least_single(predicted.dtype), predicted.device)
        values = np.empty(batch)
        gradients = form.empty()
        residuals = np.empty(batch)
        native.loss(kind, *to_vectors(predicted, *labels), choices, [values, gradients, residuals])
        _warn_of(residuals)
        outputs = [values.mean(keepdims=True), gradients / batch]
        value, ctx.gradient = to_tensors(outputs, [form._replace(shape=()), form])
        ctx.save_for_backward(predicted)
        return value

    @staticmethod
    def backward(ctx: Any, upstream: Tensor) -> tuple[Tensor | None, ...]:
        return _final(upstream * ctx.gradient, ctx), None, None, None, None


class _Final(torch.autograd.Function):
    """A gradient, tied to all that it depends on, so that differentiating it fails and does not give 0."""

    @staticmethod
    def forward(_: Any, gradient: Tensor, *_sources: Tensor | None) -> Tensor:
        return gradient.clone()

    @staticmethod
    def backward(_: Any, *_upstream: Tensor) -> NoReturn:
        raise RuntimeError("upom's layer has no second derivatives: its gradients cannot be differentiated")


def _final(gradient: Tensor, ctx: Any, *upstream: Tensor) -> Tensor:
    if not torch.is_grad_enabled():
        return gradient
    return cast(Tensor, _Final.apply(gradient, *ctx.saved_tensors, *upstream))


def at_least_single(dtype: torch.dtype) -> torch.dtype:
    """The type of sums over numbers of `dtype`, which half precision could not hold."""
    return torch.promote_types(dtype, torch.float32)


def relax(
    costs: Tensor,
    right_sides: Tensor | None,
    native: _upom.Layer,
    forms: list[Form],
    choices: "_upom._Choices",
) -> Relaxed:
    """One forward pass over a batch. `forms` are those of its four outputs."""
    return Relaxed(*_Relax.apply(costs, right_sides, native, forms, choices))


def loss(
    predicted: Tensor, labels: list[Tensor | None], native: _upom.Layer, kind: str, choices: "_upom._Choices"
) -> Tensor:
    """The mean loss of a batch. `labels` are the true costs, the solutions and the right sides."""
    return cast(Tensor, _Loss.apply(predicted, labels, native, kind, choices))


def _warn_of(residuals: Numbers) -> None:
    if count := np.count_nonzero(residuals > _KEPT_WITHIN):
        warnings.warn(
            f"the relaxation has not converged on {count} of {len(residuals)} examples: a row is off by "
            f"{residuals.max():.2g} times its mean term. A smaller beta converges sooner",
            ConvergenceWarning,
            stacklevel=2,
        )
