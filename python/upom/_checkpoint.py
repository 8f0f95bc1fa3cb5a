"""A trained schedule that saves, loads, pickles and plots."""

import io
import json
import warnings
from collections.abc import Callable, Mapping
from copy import deepcopy
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from upom import _upom

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Placing(NamedTuple):
    """How one method did in a verdict's runs: `trained`, `start`, `greedy` or `solve`.

    `solved` counts its runs with a solution, and `gap` is their mean distance to the best known value.
    The `wins`, `ties` and `losses` are the trained model's against it.
    """

    solved: int
    gap: float | None
    wins: int
    ties: int
    losses: int


class Verdict(NamedTuple):
    """How a trained model did against its start, in runs on `problems` that were held out.

    `sooner` and `later` count the ties by which of the two had its solution first.
    """

    helped: bool
    problems: int
    wins: int
    ties: int
    losses: int
    sooner: int
    later: int


class UnfamiliarModelWarning(UserWarning):
    """The model is unlike those that the guide was trained on, so it was solved as if untrained."""


def warn_if_unguided(reason: str | None) -> None:
    """Tells the caller why a solve did not follow its guide, if it did not."""
    if reason is not None:
        warnings.warn(f"solved as if untrained: {reason}", UnfamiliarModelWarning, 3)


class Checkpoint:
    """A trained schedule, from `Checkpoint.load` or `upom.train`. Its file is the command line's."""

    def __init__(self, native: _upom.Checkpoint) -> None:
        if not isinstance(native, _upom.Checkpoint):
            raise TypeError("make a checkpoint with Checkpoint.load or upom.train")
        self._native = native
        self.child_beta: float | None = None
        """After `train` with a child, the inverse temperature of that child. No file keeps it."""

    @classmethod
    def load(cls, name_or_path: str | PathLike[str]) -> Self:
        """The shipped checkpoint of this name, or else the file or the run's folder at this path.

        A name that is both is refused: write `./NAME` or `shipped:NAME`.
        """
        return cls(_upom.Checkpoint.load(name_or_path))

    @classmethod
    def from_json(cls, text: str) -> Self:
        """Reads the text of a checkpoint's file."""
        return cls(_upom.Checkpoint.from_json(text))

    def to_json(self) -> str:
        """The text of the checkpoint's file."""
        return self._native.to_json()

    def save(self, path: str | PathLike[str]) -> None:
        """Writes the file, as safetensors if its name ends so. It is replaced whole or not at all.

        Raises:
            ValueError: If it holds a model, a part of a run, or any result but a checkpoint.
        """
        self._native.save(path)

    @property
    def step_sizes(self) -> list[float]:
        """The step size of each layer, or of each knot of a mean-field model. A policy has none."""
        return list(self._stored["step_sizes"])

    @property
    def learned(self) -> dict[str, list[float]]:
        """The other learned values by name, each in the order of the layers."""
        return {name: list(values) for name, values in self._stored["learned"].items()}

    @property
    def weights(self) -> dict[str, NDArray[np.float64]]:
        """A copy of all learned values, as arrays by name."""
        return {name: np.reshape(values, shape) for name, (shape, values) in self._native.weights().items()}

    def with_weights(self, weights: Mapping[str, ArrayLike]) -> Self:
        """The same model with these arrays in place of its own of the same names, and no history."""
        if not isinstance(weights, Mapping):
            raise TypeError(f"expected arrays by name, not {type(weights).__name__}")
        arrays = self.weights | {name: np.asarray(own, dtype=np.float64) for name, own in weights.items()}
        shaped = {name: (list(own.shape), own.ravel().tolist()) for name, own in arrays.items()}
        return type(self)(self._native.with_weights(shaped))

    @property
    def history(self) -> list[dict[str, Any]]:
        """Each finished `generation`, with its `layers`, `learning_rate`, `loss` and `validation_gap`."""
        return deepcopy(list(self._stored["training"]["history"]))

    @property
    def verdict(self) -> Verdict | None:
        """After training on your models, how it did against its start on those that were held out."""
        stored = self._stored.get("verdict")
        return None if stored is None else Verdict(*(stored[field] for field in Verdict._fields))

    @property
    def speedup(self) -> float | None:
        """In a guide's verdict, how many times sooner the trained solve had the untrained one's quality."""
        speedup: float | None = self._stored.get("verdict", {}).get("speedup")
        return speedup

    @property
    def placings(self) -> dict[str, Placing]:
        """How the model, its start, greedy and `solve` did in the runs of that verdict."""
        stored = self._stored.get("verdict", {}).get("placings", [])
        return {own["method"]: Placing(*(own[field] for field in Placing._fields)) for own in stored}

    @property
    def seed(self) -> int:
        """The seed that it was trained with."""
        return int(self._stored["seed"])

    @property
    def recipe(self) -> str:
        """The recipe that it was trained by, as TOML."""
        return self._native.recipe()

    @property
    def is_penalty_free(self) -> bool:
        """Whether it samples `f0 - u.F` alone, as a child sampler needs."""
        return self._native.is_penalty_free()

    def plot(self, path: str | PathLike[str] | None = None) -> "Figure":
        """A matplotlib figure of the step sizes and the training loss, also saved to `path` if given."""
        try:
            from matplotlib.figure import Figure
        except ImportError as error:
            raise ImportError("plotting needs matplotlib: pip install matplotlib") from error
        figure = Figure(figsize=(9, 3.5), layout="constrained")
        curves = [
            (self._stage(), "step size", self.step_sizes),
            ("generation", "loss", [record["loss"] for record in self.history]),
        ]
        curves = curves if self.step_sizes else curves[1:]
        for place, (across, up, values) in enumerate(curves, start=1):
            axes = figure.add_subplot(1, len(curves), place, xlabel=across, ylabel=up)
            axes.plot(range(1, len(values) + 1), values, marker=".")
            axes.locator_params(axis="x", integer=True)
        if path is not None:
            _save_figure(figure, path)
        return figure

    def _stage(self) -> str:
        """What each step size belongs to."""
        return "knot" if "mean_field" in self._stored["recipe"]["model"] else "layer"

    @cached_property
    def _stored(self) -> Any:
        """The file's content. Callers hand out copies of its parts."""
        return json.loads(self.to_json())

    def __reduce__(self) -> tuple[Callable[[str], Self], tuple[str]]:
        return type(self).from_json, (self.to_json(),)

    def __eq__(self, other: object) -> bool:
        return self.to_json() == other.to_json() if isinstance(other, Checkpoint) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.to_json())

    def __repr__(self) -> str:
        mode = "penalty-free" if self.is_penalty_free else "augmented"
        other = "a layer's steps" if "relaxation" in self._stored["recipe"]["model"] else "a general policy"
        model = f"{len(self.step_sizes)} {self._stage()}s" if self.step_sizes else other
        return f"<upom.Checkpoint: {model}, {mode}, {len(self.history)} generations>"


def _save_figure(figure: "Figure", path: str | PathLike[str]) -> None:
    """As `savefig`, which also takes an open file and supplies a missing suffix, but whole or not at all."""
    if hasattr(path, "write"):
        figure.savefig(path)
        return
    file, content = Path(path), io.BytesIO()
    if not file.suffix:
        file = file.with_name(f"{file.name.rstrip('.')}.{figure.canvas.get_default_filetype()}")
    figure.savefig(content, format=file.suffix[1:])
    _upom.replace_file(file, content.getvalue())
