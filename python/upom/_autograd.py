"""The gradients of the layer's operators."""

from collections.abc import Callable, Sequence
from typing import Any, NoReturn, cast

import torch
from torch import Tensor

from upom import _operators
from upom._operators import BATCH


def _keep_relaxed(ctx: Any, inputs: Sequence[Any], output: Sequence[Tensor]) -> None:
    ctx.plain = inputs[1 : BATCH.start], inputs[BATCH.stop :]
    ctx.save_for_backward(inputs[0], *inputs[BATCH.start : BATCH.stop], output[4])
    ctx.mark_non_differentiable(*output[3:])


def _relax_backward(
    ctx: Any, of_means: Tensor, of_multipliers: Tensor, of_values: Tensor, *_: Any
) -> tuple[Any, ...]:
    content, *batch, tickets = ctx.saved_tensors
    before, after = ctx.plain
    wanted = list(ctx.needs_input_grad[BATCH.start : BATCH.stop])
    upstream = of_means, of_multipliers, of_values[:, None]
    with torch.no_grad():
        gradients = _operators.relax_backward(content, *before, *batch, *after, tickets, *upstream, wanted)
    own = [
        _final(gradient, *batch, *upstream) if needed else None
        for gradient, needed in zip(gradients, wanted, strict=True)
    ]
    return *[None] * BATCH.start, *own, *[None] * len(after)


def _keep_loss(ctx: Any, inputs: Sequence[Any], output: Sequence[Tensor]) -> None:
    ctx.save_for_backward(inputs[BATCH.start], output[1])
    ctx.mark_non_differentiable(*output[1:])


def _loss_backward(ctx: Any, upstream: Tensor, *_: Any) -> tuple[Any, ...]:
    predicted, slopes = ctx.saved_tensors
    gradient = _final((upstream[:, None] * slopes).to(predicted.dtype), predicted)
    return tuple(gradient if at == BATCH.start else None for at in range(len(ctx.needs_input_grad)))


class _Final(torch.autograd.Function):
    """A gradient, tied to all that it depends on, so that differentiating it fails and does not give 0."""

    generate_vmap_rule = True

    @staticmethod
    def forward(gradient: Tensor, *_sources: Tensor | None) -> Tensor:
        return gradient.clone()

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Any) -> None:
        pass

    @staticmethod
    def backward(_: Any, *_upstream: Tensor) -> NoReturn:
        raise RuntimeError("upom's layer has no second derivatives: its gradients cannot be differentiated")


def _final(gradient: Tensor, *sources: Tensor | None) -> Tensor:
    return cast(Tensor, _Final.apply(gradient, *sources)) if torch.is_grad_enabled() else gradient


def _differentiable(
    operator: Any, keep: Callable[..., None], carry_back: Callable[..., tuple[Any, ...]]
) -> Callable[..., tuple[Tensor, ...]]:
    """Gives `operator` its gradient. `torch.func` needs it in a `Function`, and graphs on the operator."""
    torch.library.register_autograd(operator, carry_back, setup_context=keep)

    class Function(torch.autograd.Function):
        generate_vmap_rule = True
        setup_context = staticmethod(keep)
        backward = staticmethod(carry_back)

        @staticmethod
        def forward(*arguments: Any) -> Any:
            return operator(*arguments)

    def call(*arguments: Any) -> Any:
        return operator(*arguments) if torch.compiler.is_compiling() else Function.apply(*arguments)

    return call


relax = _differentiable(_operators.relax, _keep_relaxed, _relax_backward)
loss = _differentiable(_operators.loss, _keep_loss, _loss_backward)
