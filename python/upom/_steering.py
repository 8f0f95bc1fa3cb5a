"""A solve's start, and the improvements that it reports."""

import math
import numbers
import warnings
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import dimod
import numpy as np

from upom import _upom
from upom._model import EncodedModel
from upom._program import Numbers

InitialState: TypeAlias = Mapping[Hashable, float] | dimod.SampleSet


@dataclass(frozen=True)
class Improvement:
    """A feasible sample that is better than all before it in its solve."""

    seconds: float
    objective: float
    sample: dict[Hashable, float]


Callback: TypeAlias = Callable[[Improvement], bool | None]


def start_of(state: InitialState, model: EncodedModel) -> list[float | None]:
    """A place for each of the model's variables, with the value that `state` gives it."""
    if isinstance(state, dimod.SampleSet):
        state = _best_sample(state)
    if not isinstance(state, Mapping):
        raise TypeError(f"initial_state must be a mapping or a SampleSet, not {type(state).__name__}")
    start: list[float | None] = [None] * len(model.labels)
    unknown: list[str] = []
    for label, value in state.items():
        if not isinstance(value, numbers.Real | np.bool_) or not math.isfinite(value):
            raise ValueError(f"initial_state gives {label!r} the value {value!r}, which is no finite number")
        if (encoded := model.encoded(label, float(value))) is None:
            unknown.append(str(label))
        else:
            start[encoded[0]] = encoded[1]
    if (warning := _upom.Formulation.skip_unknown(start, unknown)) is not None:
        warnings.warn(f"initial_state: {warning}", stacklevel=3)
    return start


def relay(callback: Callback, model: EncodedModel) -> Callable[[float, float, Numbers], bool]:
    """What the extension calls in place of `callback`."""
    if not callable(callback):
        raise TypeError(f"callback must be callable, not {callback!r}")

    def call(seconds: float, objective: float, state: Numbers) -> bool:
        values = model.values(state).tolist()
        return bool(callback(Improvement(seconds, objective, dict(zip(model.labels, values, strict=True)))))

    return call


def _best_sample(sampleset: dimod.SampleSet) -> dict[Hashable, float]:
    """The feasible sample of least energy or, if there is none, any of least energy."""
    if not len(sampleset):
        raise ValueError("initial_state is a SampleSet with no samples")
    feasible = sampleset.data_vectors.get("is_feasible", np.ones(len(sampleset), dtype=bool))
    best = np.lexsort((sampleset.record.energy, ~feasible))[0]
    return dict(zip(sampleset.variables, sampleset.record.sample[best].tolist(), strict=True))
