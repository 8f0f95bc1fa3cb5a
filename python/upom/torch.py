"""The unfolded solver as a layer of a PyTorch network. It needs `pip install upom[torch]`."""

import copy
import os
import warnings
from collections.abc import Hashable
from typing import Any, Literal, Self

import dimod
import numpy as np
from numpy.typing import ArrayLike

try:
    import torch
except ImportError as error:
    raise ImportError("upom.torch needs PyTorch: pip install torch") from error
from torch import Tensor

from upom import _arrays, _autograd, _upom
from upom._arguments import positive, thread_count, whole
from upom._autograd import ConvergenceWarning, Relaxed, at_least_single
from upom._checkpoint import Checkpoint
from upom._model import asks_nothing
from upom._transfer import Form, to_tensors, to_vectors

__all__ = ["ConvergenceWarning", "Layer", "Relaxed"]

Kind = Literal["blend", "expected_cost", "fenchel_young", "spo_plus"]

_DEFAULT_BETA = 16.0
# The residuals that are aimed at: in double precision, and in any other for the means and for a loss.
_DOUBLE_TOLERANCE, _MEAN_TOLERANCE, _LOSS_TOLERANCE = 1e-10, 1e-5, 5e-3


class Layer(torch.nn.Module):
    """Takes a batch of costs to the mean of `x` under the model's rows, differentiably.

    `source` is the path of a model's file, or a `dimod.ConstrainedQuadraticModel`. The costs replace
    the linear part of its objective. Its sense and its products stay. A cost that is infinitely bad is
    a mask: it holds its variable at its lower bound.

    The larger `beta` is, the nearer the means are to a vertex; it is relative to each example's
    deviation of the costs. `checkpoint` has trained steps for the unfolded layers. `threads` is
    `torch.get_num_threads()` by default. `seed` is that of `decide`, and of the samples that a
    quadratic model's means come from.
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
        self._steps = None if checkpoint is None else _steps(checkpoint)
        default_beta = _DEFAULT_BETA if self._steps is None else self._steps[0]
        self.beta = default_beta if beta is None else positive("beta", beta)
        self.threads, self.seed = thread_count(threads), whole("seed", seed, 0, 2**64 - 1)
        self._native = source if isinstance(source, _upom.Layer) else _upom.Layer(*_read(source), None)
        rows = self._native.rows()
        self.variables: list[Hashable] = list(self._native.variables())
        self.rows: list[Hashable] = [name for name, _ in rows]
        if isinstance(source, dimod.ConstrainedQuadraticModel):
            self.variables, self.rows = list(source.variables), list(source.constraints)
        self.maximize = self._native.maximizes()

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
        maximize: bool = False,
        **options: Any,
    ) -> Self:
        """The layer of `lower <= A x <= upper`, where `A` is dense or sparse and a side may be infinite.

        `bounds` are the variables' least and greatest values, which may be infinite, and `integrality`
        is 0 for a continuous one. The objective is `costs @ x + x @ quadratic @ x`. `options` are those
        of `Layer`. None of these gets a gradient, so a tensor that needs one is refused.
        """
        formulation, counts = _arrays.formulation(A, lower, upper, bounds, integrality, quadratic)
        return cls(_upom.Layer(formulation, counts, bool(maximize)), **options)

    @property
    def right_sides(self) -> Tensor:
        """Each row's own right side: its upper side, or else its lower, or else infinity."""
        return torch.tensor([side for _, side in self._native.rows()], dtype=torch.float64)

    def forward(self, costs: Tensor, right_sides: Tensor | None = None) -> Tensor:
        """The mean of `x` for each row of `costs`, which has the shape `(batch, n)` or `(n,)`.

        `right_sides`, of the shape `(batch, m)` or `(m,)`, replace the model's, and have a gradient too.
        """
        return self.relax(costs, right_sides).mean

    def relax(self, costs: Tensor, right_sides: Tensor | None = None) -> Relaxed:
        """As `forward`, with the multipliers, the smoothed optimum and how well the rows are kept."""
        batch, sides = self._batch(costs, right_sides)
        sums = Form((len(batch),), at_least_single(batch.dtype), batch.device)
        fits = self._native.values()[0] <= torch.finfo(batch.dtype).max
        means = Form(batch.shape, batch.dtype if fits else sums.dtype, batch.device)
        forms = [means, sums._replace(shape=(len(batch), len(self.rows))), sums, sums]
        relaxed = _autograd.relax(batch, sides, self._native, forms, self._choices(batch, _MEAN_TOLERANCE))
        return Relaxed(*(output[0] for output in relaxed)) if np.ndim(costs) == 1 else relaxed

    def loss(
        self,
        predicted: Tensor,
        costs: Tensor | None,
        solutions: Tensor | None = None,
        *,
        kind: Kind = "blend",
        right_sides: Tensor | None = None,
    ) -> Tensor:
        """How badly the `predicted` costs decide under the true `costs`, as a scalar to minimise.

        It is differentiable in `predicted` alone, and no other argument may need a gradient.
        Without `solutions`, the means under `costs` stand for them. The default `kind` adds the
        Fenchel-Young loss to the expected regret. Only `"fenchel_young"` can learn from solutions
        without their costs.
        """
        batch, sides = self._batch(predicted, right_sides, "predicted")
        if not len(batch):
            raise ValueError("an empty batch has no loss")
        labels = {
            name: None if label is None else _matrix(name, label, len(self.variables), len(batch))
            for name, label in (("costs", costs), ("solutions", solutions))
        } | {"right_sides": sides}
        for name, label in labels.items():
            if label is not None:
                _arrays.check_constant(name, label)
        choices = self._choices(batch, _LOSS_TOLERANCE)
        return _autograd.loss(batch, list(labels.values()), self._native, kind, choices)

    def decide(
        self,
        costs: Tensor,
        right_sides: Tensor | None = None,
        *,
        time_limit: float | None = None,
        restarts: int | None = None,
    ) -> Tensor:
        """A solution for each row of `costs`, checked against the model. It has no gradient.

        The limits are those of each example's search, which by default has 16 restarts, and more if it
        has found nothing. A solution is the best that was found, and need not be optimal. Its type
        is that of the costs if that holds every value that a variable can have, and else `float64`.
        """
        batch, sides = self._batch(costs, right_sides)
        limits: _upom._Limits = {
            "time_limit": None if time_limit is None else positive("time_limit", time_limit),
            "restarts": None if restarts is None else whole("restarts", restarts, 1, 2**31),
            "seed": self.seed,
            "rounded_sides": sides is not None and sides.dtype != torch.float64,
            "threads": self._threads(),
        }
        largest, are_whole = self._native.values()
        is_exact = are_whole and largest <= 2 / torch.finfo(batch.dtype).eps
        form = Form(np.shape(costs), batch.dtype, batch.device)
        if not is_exact:
            form = Form(form.shape, torch.float64, _with_doubles(batch.device))
        solutions = form.empty()
        own_costs, (own_sides,) = to_vectors(batch, sides)
        self._native.decide(own_costs, own_sides, limits, solutions)
        return to_tensors([solutions], [form])[0]

    def extra_repr(self) -> str:
        sense = "maximize" if self.maximize else "minimize"
        return f"{len(self.variables)} variables, {len(self.rows)} rows, {sense}, beta={self.beta:g}"

    def _choices(self, batch: Tensor, tolerance: float) -> "_upom._Choices":
        return {
            "beta": positive("beta", self.beta),
            "steps": self._steps,
            "tolerance": _DOUBLE_TOLERANCE if batch.dtype == torch.float64 else tolerance,
            "seed": self.seed,
            "threads": self._threads(),
        }

    def _threads(self) -> int:
        return self.threads or torch.get_num_threads()

    def _batch(
        self, costs: Tensor, right_sides: Tensor | None, name: str = "costs"
    ) -> tuple[Tensor, Tensor | None]:
        batch = _matrix(name, costs, len(self.variables))
        if not (isinstance(costs, Tensor | np.ndarray) and torch.as_tensor(costs).is_floating_point()):
            batch = batch.to(costs.device if isinstance(costs, Tensor) else None, torch.get_default_dtype())
        if right_sides is None:
            return batch, None
        return batch, _matrix("right_sides", right_sides, len(self.rows), len(batch))

    def __getstate__(self) -> dict[str, Any]:
        formulation, counts = self._native.parts()
        return {**super().__getstate__(), "_native": (formulation.to_json(), counts)}  # type: ignore[no-untyped-call]

    def __setstate__(self, state: dict[str, Any]) -> None:
        content, counts = state["_native"]
        native = _upom.Layer(_upom.Formulation.parse(content, "the pickled layer")[0], counts, None)
        super().__setstate__({**state, "_native": native})  # type: ignore[no-untyped-call]


def _read(
    source: str | os.PathLike[str] | dimod.ConstrainedQuadraticModel,
) -> tuple[_upom.Formulation, list[int] | None]:
    """The model, and the number of constraints that state each row of a dimod model: 1, or 0 with no side."""
    counts = None
    if isinstance(source, dimod.ConstrainedQuadraticModel):
        idle = [label for label, row in source.constraints.items() if asks_nothing(row)]
        counts = [int(not asks_nothing(row)) for row in source.constraints.values()]
        stated = copy.deepcopy(source) if idle else source
        for label in idle:
            stated.remove_constraint(label)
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
    return formulation, counts


def _with_doubles(device: torch.device) -> torch.device:
    """`device`, or the processor in place of Apple's GPU, which has no `float64`."""
    return torch.device("cpu") if device.type == "mps" else device


def _steps(checkpoint: Checkpoint | str | os.PathLike[str]) -> "_upom._Steps":
    loaded = checkpoint if isinstance(checkpoint, Checkpoint) else Checkpoint.load(checkpoint)
    if (steps := loaded._native.layer_steps()) is None:
        raise ValueError("the checkpoint holds no steps of a layer: train one with `--model relaxation`")
    return steps


def _matrix(name: str, given: Tensor, width: int, height: int | None = None) -> Tensor:
    """`given` as floating-point rows of `width`. A vector stands for each of `height` rows."""
    tensor = given if isinstance(given, Tensor) else torch.as_tensor(np.asarray(given))
    if tensor.is_complex():
        raise ValueError(f"{name} must be real numbers, not {tensor.dtype}")
    rows = 1 if height is None else height
    if tensor.shape not in ((width,), (len(tensor) if height is None and tensor.ndim else rows, width)):
        expected = f"({'batch' if height is None else height}, {width}) or ({width},)"
        raise ValueError(f"{name} must have the shape {expected}, not {tuple(tensor.shape)}")
    tensor = tensor if tensor.is_floating_point() else tensor.to(_with_doubles(tensor.device)).double()
    return tensor.expand(rows, width) if tensor.ndim == 1 else tensor
