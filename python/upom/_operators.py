"""The layer's work as custom operators of PyTorch, which `compile`, `export` and `vmap` take.

Every operator starts with the fields of `Call`. Each tensor after its model is a matrix with a line for
each example. An input may instead have one line for all.
"""

import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, cast

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from upom import _handles, _upom
from upom._checkpoint import warn_if_unguided
from upom._transfer import Form, at_least_single, to_arrays, to_tensors, with_doubles

# Rows that are off by more than this share of their mean term are warned of.
_KEPT_WITHIN = 0.01
# A schema's integers have a sign, and seeds have none.
SEED_OFFSET = 2**63


class ConvergenceWarning(RuntimeWarning):
    """The means of some examples do not keep the rows, or their gradients are rough."""


class Call(NamedTuple):
    """A layer's model and settings, and a batch."""

    content: Tensor
    key: str
    beta: float
    tolerance: float
    seed: int
    threads: int
    costs: Tensor
    right_sides: Tensor | None
    coefficients: Tensor | None
    lower: Tensor | None
    upper: Tensor | None
    quadratic: Tensor | None
    start: Tensor | None


# The places of the costs and the inputs among an operator's arguments.
BATCH = range(Call._fields.index("costs"), len(Call._fields))
_CALL = (
    "Tensor content, str key, float beta, float tolerance, int seed, int threads, Tensor costs, "
    + ", ".join(f"Tensor? {name}" for name in Call._fields[BATCH.start + 1 :])
)
_RELAX = "str mode, int rows, ScalarType dtype"
_LIBRARY = torch.library.Library("upom", "DEF")  # type: ignore[no-untyped-call]


def _read(
    call: Call, *others: Tensor | None
) -> tuple[_upom.Layer, "_upom._Given", "_upom._Choices", list[Any]]:
    """What the extension takes: the layer, the batch, the choices, and the values of `others`."""
    model = _handles.find(call.key, call.content)
    costs, *rest = to_arrays([*cast(Sequence[Tensor | None], call[BATCH.start :]), *others])
    choices: _upom._Choices = {
        "beta": call.beta,
        "steps": model.steps,
        "tolerance": call.tolerance,
        "seed": call.seed + SEED_OFFSET,
        "threads": call.threads or torch.get_num_threads(),
    }
    given = cast(NDArray[np.float64], costs), rest[: len(BATCH) - 1]
    return model.native, given, choices, rest[len(BATCH) - 1 :]


def _forward(call: Call, mode: str) -> _upom.Pass:
    native, given, choices, _ = _read(call)
    return native.forward(given, choices, mode == "project", mode == "mark")


def _relax_forms(call: Call, _mode: str, rows: int, dtype: torch.dtype) -> list[Form]:
    count = call.costs.shape[0]
    sums = Form((count,), at_least_single(call.costs.dtype), call.costs.device)
    tickets = Form((count, 2), torch.int64, torch.device("cpu"))
    return [
        Form.of(call.costs)._replace(dtype=dtype),
        sums._replace(shape=(count, rows)),
        sums,
        sums,
        tickets,
    ]


def _relax(forms: list[Form], call: Call, mode: str, *_: object) -> list[Tensor]:
    forward = _forward(call, mode)
    outputs = forward.outputs()
    _warn_of(outputs[3])
    return [*to_tensors(outputs, forms[:4]), _handles.issue(forward, len(call.costs))]


def _backward_forms(call: Call, *rest: Any) -> list[Form]:
    none = Form.of(call.costs)._replace(shape=(call.costs.shape[0], 0))
    tensors = cast(Sequence[Tensor], call[BATCH.start :])
    return [Form.of(tensor) if wanted else none for tensor, wanted in zip(tensors, rest[-1], strict=True)]


def _backward(forms: list[Form], call: Call, mode: str, *rest: Any) -> list[Tensor]:
    *_, tickets, of_means, of_multipliers, of_values, wanted = rest
    examples = tickets.numpy(force=True)[:, 1]
    if (forward := _handles.redeem(tickets)) is None:
        forward, examples = _forward(call, mode), np.arange(len(tickets), dtype=np.int64)
    shapes = [tuple(form.shape) if own else None for form, own in zip(forms, wanted, strict=True)]
    gradients, rough = forward.backward(
        examples, to_arrays([of_means, of_multipliers, of_values]), shapes[1:]
    )
    if rough:
        message = f"the gradients of {rough} examples are rough. A smaller beta makes them exact"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    vectors = [
        own if own is not None and needed else np.empty(0)
        for own, needed in zip(gradients, wanted, strict=True)
    ]
    return to_tensors(vectors, forms)


def _loss_forms(call: Call, *_: object) -> list[Form]:
    gradients = Form.of(call.costs)._replace(dtype=at_least_single(call.costs.dtype))
    sums = gradients._replace(shape=call.costs.shape[:1])
    return [sums, gradients, sums]


def _loss(
    forms: list[Form], call: Call, costs: Tensor | None, solutions: Tensor | None, kind: str
) -> list[Tensor]:
    native, given, choices, labels = _read(call, costs, solutions)
    *outputs, residuals = native.loss(given, choices, kind, labels)
    _warn_of(residuals)
    return to_tensors(outputs, forms)


def _solution_forms(call: Call, dtype: torch.dtype, count: int, *_: object) -> list[Form]:
    device = with_doubles(call.costs.device) if dtype == torch.float64 else call.costs.device
    return [Form((call.costs.shape[0], count, call.costs.shape[1]), dtype, device)]


def _decide(forms: list[Form], call: Call, *rest: Any) -> list[Tensor]:
    *_, time_limit, restarts = rest
    native, given, choices, _ = _read(call)
    is_rounded = call.right_sides is not None and call.right_sides.dtype != torch.float64
    guide = _handles.find(call.key, call.content).guide
    values, unguided_because = native.decide(given, choices, (time_limit, restarts), is_rounded, guide)
    warn_if_unguided(unguided_because)
    return to_tensors([values], forms)


def _sample(
    forms: list[Form], call: Call, _: object, count: int, means: Tensor, seeds: Tensor
) -> list[Tensor]:
    native, given, choices, (own_means,) = _read(call, means)
    choices["seed"] ^= int(seeds[:1].sum())
    return to_tensors([native.sample(given, choices, own_means, count)], forms)


def _errors_forms(call: Call) -> list[Form]:
    return _loss_forms(call)[1:2]


def _errors(forms: list[Form], call: Call) -> list[Tensor]:
    return to_tensors([_forward(call, "raise").standard_errors()], forms)


def _warn_of(residuals: NDArray[np.float64]) -> None:
    if (infeasible := np.flatnonzero(np.isinf(residuals))).size:
        message = (
            f"{len(infeasible)} of {len(residuals)} examples are infeasible, first example {infeasible[0]}: "
            "their residuals are infinite, and they have no gradient"
        )
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    if (off := residuals[(residuals > _KEPT_WITHIN) & np.isfinite(residuals)]).size:
        warnings.warn(
            f"the relaxation has not converged on {len(off)} of {len(residuals)} examples: a row is off by "
            f"{off.max():.2g} times its mean term. A smaller beta converges sooner",
            ConvergenceWarning,
            stacklevel=2,
        )


def _as_one_batch(
    operator: Any, size: int, dims: Sequence[int | None], arguments: Sequence[Any]
) -> list[Tensor]:
    """The outputs for `size` batches, from one call on all their examples."""
    stacked = {
        at: tensor[None] if dims[at] is None else tensor.movedim(cast(int, dims[at]), 0)
        for at, tensor in enumerate(arguments)
        if at >= BATCH.start and isinstance(tensor, Tensor)
    }
    count = stacked[BATCH.start].shape[1]
    is_backward = operator is relax_backward
    joined = list(arguments)
    for at, tensor in stacked.items():
        is_shared = at in BATCH[1:] and dims[at] is None and tensor.shape[1] == 1
        if not is_shared or (is_backward and arguments[-1][at - BATCH.start]):
            joined[at] = tensor.expand(size, count, -1).flatten(0, 1)
    outputs = operator(*joined)
    outputs = [
        own.unflatten(0, (size, count)) for own in ([outputs] if isinstance(outputs, Tensor) else outputs)
    ]
    if is_backward:
        # An input that a batch shares has the sum of its examples' gradients.
        sums = [wanted and stacked[at].shape[1] == 1 for at, wanted in zip(BATCH, arguments[-1], strict=True)]
        return [
            own.sum(1, keepdim=True) if is_sum else own for own, is_sum in zip(outputs, sums, strict=True)
        ]
    if operator is loss:
        # Each batch's weights have a mean of 1.
        mean = outputs[2].mean(1, keepdim=True)
        return [outputs[0] / mean, outputs[1] / mean[..., None], outputs[2] / mean]
    return cast(list[Tensor], outputs)


def _define(
    name: str, more: str, count: int, forms: Callable[..., list[Form]], run: Callable[..., list[Tensor]]
) -> Any:
    """The operator of a `Call` and `more`. `run` makes `count` tensors, whose `forms` it gets first."""

    def split(arguments: Sequence[Any]) -> tuple[Any, ...]:
        return Call(*arguments[: BATCH.stop]), *arguments[BATCH.stop :]

    def result(outputs: Sequence[Any]) -> Any:
        return tuple(outputs) if count > 1 else outputs[0]

    def real(*arguments: Any) -> Any:
        own = split(arguments)
        return result(run(forms(*own), *own))

    def fake(*arguments: Any) -> Any:
        return result([form.empty() for form in forms(*split(arguments))])

    def mapped(info: Any, dims: Sequence[int | None], *arguments: Any) -> tuple[Any, Any]:
        return result(_as_one_batch(operator, info.batch_size, dims, arguments)), result([0] * count)

    _LIBRARY.define(f"{name}({', '.join(filter(None, [_CALL, more]))}) -> ({', '.join(['Tensor'] * count)})")  # type: ignore[no-untyped-call]
    _LIBRARY.impl(name, real, "CompositeExplicitAutograd")  # type: ignore[no-untyped-call]
    operator = getattr(torch.ops.upom, name).default
    torch.library.register_fake(operator, fake, lib=_LIBRARY)
    torch.library.register_vmap(operator, mapped, lib=_LIBRARY)
    return operator


# Its mode is "raise" or "mark", for an infeasible example, or "project". It gives the means, the
# multipliers, the values, the residuals, and the tickets for its backward pass.
relax = _define("relax", _RELAX, 5, _relax_forms, _relax)
relax_backward = _define(
    "relax_backward",
    f"{_RELAX}, Tensor tickets, Tensor of_means, Tensor of_multipliers, Tensor of_values, bool[] wanted",
    len(BATCH),
    _backward_forms,
    _backward,
)
# It gives the losses, their gradients and their weights.
loss = _define("loss", "Tensor? true_costs, Tensor? solutions, str kind", 3, _loss_forms, _loss)
decide = _define(
    "decide", "ScalarType dtype, int count, float? time_limit, int? restarts", 1, _solution_forms, _decide
)
sample = _define(
    "sample", "ScalarType dtype, int count, Tensor means, Tensor seeds", 1, _solution_forms, _sample
)
standard_errors = _define("standard_errors", "", 1, _errors_forms, _errors)
