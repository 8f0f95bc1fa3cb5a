"""The unfolded solver as a layer of a PyTorch network. It needs `pip install upom[torch]`."""

import os
from collections.abc import Hashable
from typing import Any, Literal, NamedTuple, Self, TypedDict, Unpack

import dimod
from numpy.typing import ArrayLike

try:
    import torch
except ImportError as error:
    raise ImportError("upom.torch needs PyTorch: pip install torch") from error
from torch import Tensor

from upom import _arrays, _autograd, _batch, _handles, _operators, _upom
from upom._arguments import positive, thread_count, whole
from upom._checkpoint import Checkpoint
from upom._operators import Call, ConvergenceWarning
from upom._transfer import at_least_single

__all__ = ["ConvergenceWarning", "Inputs", "Layer", "Relaxed"]

Kind = Literal["blend", "expected_cost", "fenchel_young", "spo_plus"]

_DEFAULT_BETA = 16.0
# The residuals that are aimed at: in double precision, and in any other for the means and for a loss.
_DOUBLE_TOLERANCE, _MEAN_TOLERANCE, _LOSS_TOLERANCE = 1e-10, 1e-5, 5e-3


class Relaxed(NamedTuple):
    """What `Layer.relax` gives for each example. All but `residual` have gradients."""

    mean: Tensor
    multipliers: Tensor
    value: Tensor
    residual: Tensor


class Inputs(TypedDict, total=False):
    """What a call may put in place of the model's own. Each may have batch dimensions, which broadcast."""

    coefficients: Tensor | None
    """`(..., m, n)`, dense or sparse, with 0 wherever the layer was built with 0."""
    bounds: tuple[Tensor | float | None, Tensor | float | None] | None
    """The variables' least and greatest values: each `(..., n)`, a number, or `None` for the model's."""
    quadratic: Tensor | None
    """`(..., n, n)`: the objective's products are then `x @ quadratic @ x`."""
    start: Tensor | None
    """`(..., m)`: the multipliers to start from, such as the examples' last. Zeros are no start."""


class Layer(torch.nn.Module):
    """Takes a batch of costs to the mean of `x` under the model's rows, differentiably.

    `source` is the path of a model's file, or a `dimod.ConstrainedQuadraticModel`. The costs replace
    the linear part of its objective. Its sense and its products stay. A cost that is infinitely bad is
    a mask: it holds its variable at its lower bound. Where the objective is strictly convex in
    continuous variables, their means are its exact minimiser.

    The larger `beta` is, the nearer the means are to a vertex; it is relative to each example's
    deviation of the costs. `checkpoint` has trained steps for the unfolded layers, or a guide for `decide`.
    `threads` is `torch.get_num_threads()` by default. `seed` is that of `decide`, and of the samples
    that the means come from where whole variables have products.
    """

    def __init__(
        self,
        source: str | os.PathLike[str] | dimod.ConstrainedQuadraticModel,
        *,
        beta: float | None = None,
        checkpoint: Checkpoint | str | os.PathLike[str] | None = None,
        threads: int | None = None,
        seed: int = 0,
    ) -> None:
        super().__init__()
        steps, guide = (None, None) if checkpoint is None else _steps_or_guide(checkpoint)
        default_beta = _DEFAULT_BETA if steps is None else steps[0]
        self.beta = default_beta if beta is None else positive("beta", beta)
        self.threads, self.seed = thread_count(threads), whole("seed", seed, 0, 2**64 - 1)
        (arrays,) = source if isinstance(source, _arrays.Stated) else _arrays.read(source)
        self._model, self._key, self._content = _handles.register(arrays, steps, guide)
        self._places = torch.from_numpy(arrays["term_places"].copy())
        self._largest, self._is_whole = self._model.native.values()
        self.variables: list[Hashable] = list(arrays["variables"])
        self.rows: list[Hashable] = list(arrays["rows"])
        if isinstance(source, dimod.ConstrainedQuadraticModel):
            self.variables, self.rows = list(source.variables), list(source.constraints)
        self._shape = len(self.rows), len(self.variables)
        self.maximize = arrays["maximize"]

    @classmethod
    def from_arrays(
        cls,
        A: Any,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        *,
        bounds: tuple[ArrayLike, ArrayLike] = (0, 1),
        integrality: ArrayLike = 1,
        quadratic: Any = None,
        weights: ArrayLike | None = None,
        penalty: Literal["linear", "quadratic"] = "linear",
        maximize: bool = False,
        **options: Any,
    ) -> Self:
        """The layer of `lower <= A x <= upper`, where `A` is dense or sparse and a side may be infinite.

        `bounds` are the variables' least and greatest values, which may be infinite, and `integrality`
        is 0 for a continuous one. The objective is `costs @ x + x @ quadratic @ x`. A row with a finite
        one of the `weights` is soft: breaking it costs that times the amount or, by `penalty`, its square.
        `options` are those of `Layer`. A tensor that needs a gradient is refused: give it to the call.
        """
        softness = weights, penalty
        return cls(
            _arrays.of_matrices(A, (lower, upper), bounds, integrality, quadratic, softness, bool(maximize)),
            **options,
        )

    @property
    def right_sides(self) -> Tensor:
        """Each row's own right side: its upper side, or else its lower, or else infinity."""
        return torch.tensor(self._model.native.right_sides(), dtype=torch.float64)

    def forward(
        self,
        costs: Tensor,
        right_sides: Tensor | None = None,
        *,
        coefficients: Tensor | None = None,
        bounds: tuple[Tensor | float | None, Tensor | float | None] | None = None,
        quadratic: Tensor | None = None,
        start: Tensor | None = None,
    ) -> Tensor:
        """The mean of `x` for each example of `costs`, which has the shape `(..., n)`.

        `right_sides`, of the shape `(..., m)`, and the other `Inputs` replace the model's, with gradients.
        """
        inputs: Inputs = {
            "coefficients": coefficients,
            "bounds": bounds,
            "quadratic": quadratic,
            "start": start,
        }
        batch, call, _ = self._call("costs", costs, right_sides, inputs)
        return self._relax(call, "raise")[0].reshape(*batch, self._shape[1])

    def relax(self, costs: Tensor, right_sides: Tensor | None = None, **inputs: Unpack[Inputs]) -> Relaxed:
        """As `forward`, with the multipliers, the smoothed optimum and how well the rows are kept.

        An example that no point satisfies is no error here. It has an infinite residual, and no gradient.
        """
        batch, call, _ = self._call("costs", costs, right_sides, inputs)
        return Relaxed(*[own.reshape((*batch, *own.shape[1:])) for own in self._relax(call, "mark")[:4]])

    def project(self, points: Tensor, right_sides: Tensor | None = None, **inputs: Unpack[Inputs]) -> Tensor:
        """The nearest points that keep the rows and bounds, as fractions, with gradients in all arguments.

        Neither the objective nor `beta` plays a part. A soft row is weighed against the squared distance.
        """
        if inputs.get("quadratic") is not None:
            raise ValueError("a projection takes no quadratic")
        batch, call, _ = self._call("points", points, right_sides, inputs)
        return self._relax(call, "project")[0].reshape(*batch, self._shape[1])

    def sample(
        self,
        costs: Tensor,
        count: int,
        right_sides: Tensor | None = None,
        *,
        generator: torch.Generator | None = None,
        **inputs: Unpack[Inputs],
    ) -> Tensor:
        """So many varied solutions of each example, as `(..., count, n)`. Each has the gradient of the means.

        Where the rows only count variables, as those of groups, subsets, matchings and flows do, the
        solutions have exactly the layer's means. Other rows are mended, which moves their means a little.
        Each call draws afresh, from `generator` or PyTorch's own. The type is that of `decide`.
        """
        count = whole("count", count, 1, 2**31)
        batch, call, _ = self._call("costs", costs, right_sides, inputs)
        means = self._relax(call, "raise", at_least_single(call.costs.dtype))[0]
        seeds = torch.randint(
            2**62, (1, 1), generator=generator, device=generator.device if generator else "cpu"
        )
        samples: Tensor = _operators.sample(
            *_detached(call), self._exact_type(call), count, means.detach(), seeds
        )
        if means.requires_grad:
            samples = samples + (means - means.detach()).to(samples)[:, None]
        return samples.reshape(*batch, count, self._shape[1])

    def standard_error(
        self, costs: Tensor, right_sides: Tensor | None = None, **inputs: Unpack[Inputs]
    ) -> Tensor:
        """The standard error of each mean. It is 0 unless whole variables have products."""
        batch, call, _ = self._call("costs", costs, right_sides, inputs)
        errors: Tensor = _operators.standard_errors(*_detached(call))
        return errors.reshape(*batch, self._shape[1])

    def loss(
        self,
        predicted: Tensor,
        costs: Tensor | None,
        solutions: Tensor | None = None,
        *,
        kind: Kind = "blend",
        reduction: Literal["mean", "sum", "none"] = "mean",
        right_sides: Tensor | None = None,
        **inputs: Unpack[Inputs],
    ) -> Tensor:
        """How badly the `predicted` costs decide under the true `costs`: by default the batch's mean.

        It is differentiable in `predicted` alone, and no other argument may need a gradient.
        Without `solutions`, the means under `costs` stand for them. The default `kind` adds the
        Fenchel-Young loss to the expected regret. Only `"fenchel_young"` can learn from solutions
        without their costs.
        """
        if reduction not in ("mean", "sum", "none"):
            raise ValueError(f"reduction must be 'mean', 'sum' or 'none', not {reduction!r}")
        if inputs.get("start") is not None:
            raise ValueError("a loss takes no start, since it gives no multipliers")
        labels = {"costs": costs, "solutions": solutions}
        batch, call, own = self._call("predicted", predicted, right_sides, inputs, labels, _LOSS_TOLERANCE)
        if reduction == "mean" and not call.costs.shape[0]:
            raise ValueError("an empty batch has no loss")
        others = _operators.BATCH.start + 1
        for name, tensor in zip([*labels, *Call._fields[others:]], [*own, *call[others:]], strict=True):
            if isinstance(tensor, Tensor):
                _arrays.check_constant(name, tensor)
        losses = _autograd.loss(*call, *own, kind)[0].reshape(batch)
        return losses if reduction == "none" else losses.sum() if reduction == "sum" else losses.mean()

    def decide(
        self,
        costs: Tensor,
        right_sides: Tensor | None = None,
        *,
        time_limit: float | None = None,
        restarts: int | None = None,
        **inputs: Unpack[Inputs],
    ) -> Tensor:
        """A solution for each example of `costs`, checked against the model. It has no gradient.

        An exact minimiser or a whole vertex of the relaxation is the answer at once. Otherwise the limits
        are those of each example's search, which by default has 16 restarts, and more if it has found
        nothing. Its solution is the best that was found, and need not be optimal. The type is that of
        the costs if that holds every value that a variable can have, and else `float64`.
        """
        batch, call, _ = self._call("costs", costs, right_sides, inputs)
        time_limit = None if time_limit is None else positive("time_limit", time_limit)
        restarts = None if restarts is None else whole("restarts", restarts, 1, 2**31)
        solutions: Tensor = _operators.decide(
            *_detached(call), self._exact_type(call), 1, time_limit, restarts
        )
        return solutions.reshape(*batch, self._shape[1])

    def extra_repr(self) -> str:
        sense = "maximize" if self.maximize else "minimize"
        return f"{len(self.variables)} variables, {len(self.rows)} rows, {sense}, beta={self.beta:g}"

    def _relax(self, call: Call, mode: str, dtype: torch.dtype | None = None) -> tuple[Tensor, ...]:
        if dtype is None:
            fits = self._largest <= torch.finfo(call.costs.dtype).max
            dtype = call.costs.dtype if fits else at_least_single(call.costs.dtype)
        return _autograd.relax(*call, mode, self._shape[0], dtype)

    def _exact_type(self, call: Call) -> torch.dtype:
        is_known = self._is_whole and call.lower is None and call.upper is None
        fits = is_known and self._largest <= 2 / torch.finfo(call.costs.dtype).eps
        return call.costs.dtype if fits else torch.float64

    def _call(
        self,
        name: str,
        costs: Tensor,
        right_sides: Tensor | None,
        inputs: Inputs,
        labels: dict[str, Tensor | None] | None = None,
        tolerance: float = _MEAN_TOLERANCE,
    ) -> tuple[_batch.Shape, Call, list[Tensor | None]]:
        """The batch's shape, what an operator takes, and the `labels` with a line for each example."""
        for keyword in inputs:
            if keyword not in ("coefficients", "bounds", "quadratic", "start"):
                raise TypeError(f"the layer got an unexpected keyword argument '{keyword}'")
        rows, count = self._shape
        bounds = inputs.get("bounds")
        if bounds is not None:
            _arrays.check_pair(bounds)
        lower, upper = (None, None) if bounds is None else bounds
        labels = labels or {}
        given = {
            **{label: (own, (count,)) for label, own in labels.items()},
            "right_sides": (right_sides, (rows,)),
            "coefficients": (inputs.get("coefficients"), (rows, count)),
            "bounds[0]": (lower, (count,)),
            "bounds[1]": (upper, (count,)),
            "quadratic": (inputs.get("quadratic"), (count, count)),
            "start": (inputs.get("start"), (rows,)),
        }
        costs = _batch.costs_of(name, costs)
        tensors: dict[str, tuple[Tensor | None, _batch.Shape]] = {name: (costs, (count,))}
        for label, (own, shape) in given.items():
            tensor = None if own is None else _batch.tensor_of(label, own)
            if tensor is not None and label == "coefficients" and tensor.layout != torch.strided:
                tensor, shape = _batch.terms_of(tensor, shape, self._places), (len(self._places),)
            elif tensor is not None and label.startswith("bounds") and tensor.shape[-1:] in ((), (1,)):
                tensor = tensor.expand(*tensor.shape[:-1], count)
            tensors[label] = tensor, shape
        batch, (first, *others) = _batch.lay_out(tensors, 1 + len(labels))
        tolerance = _DOUBLE_TOLERANCE if costs.dtype == torch.float64 else tolerance
        settings = float(self.beta), tolerance, self.seed - _operators.SEED_OFFSET, self.threads or 0
        call = Call(self._content, self._key, *settings, first, *others[len(labels) :])  # type: ignore[arg-type]
        return batch, call, others[: len(labels)]

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_model": None}  # type: ignore[no-untyped-call]

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({**state, "_model": _handles.find(state["_key"], state["_content"])})  # type: ignore[no-untyped-call]


def _detached(call: Call) -> list[Any]:
    return [own.detach() if isinstance(own, Tensor) else own for own in call]


def _steps_or_guide(
    checkpoint: Checkpoint | str | os.PathLike[str],
) -> "tuple[_upom._Steps | None, _upom.Checkpoint | None]":
    loaded = checkpoint if isinstance(checkpoint, Checkpoint) else Checkpoint.load(checkpoint)
    if loaded._native.is_guide():
        return None, loaded._native
    if (steps := loaded._native.layer_steps()) is None:
        raise ValueError("the checkpoint holds no steps of a layer: train one with `--model relaxation`")
    return steps, None
