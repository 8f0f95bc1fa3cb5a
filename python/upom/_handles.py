"""What stands for the extension's objects in PyTorch's operators, which take only plain values."""

import collections
import io
import itertools
import json
import uuid
import weakref
from dataclasses import dataclass
from typing import cast

import numpy as np
import torch
from torch import Tensor

from upom import _upom


@dataclass
class Model:
    """A layer's model, with its trained steps or its guide if it has any."""

    native: _upom.Layer
    steps: "_upom._Steps | None"
    guide: _upom.Guide | None


_MODELS: weakref.WeakValueDictionary[str, Model] = weakref.WeakValueDictionary()
# An exported program has no layer that would keep its model.
_LAST_READ: collections.deque[Model] = collections.deque(maxlen=16)
_PASSES: dict[int, _upom.Pass] = {}
_NUMBERS = itertools.count()


def register(
    arrays: "_upom._Arrays", steps: "_upom._Steps | None", guide: _upom.Checkpoint | None
) -> tuple[Model, str, Tensor]:
    """The model, a key that finds it while it lives, and the bytes that make it again."""
    key = uuid.uuid4().hex
    model = _MODELS[key] = Model(_upom.Layer(arrays), steps, guide and guide.guide())
    vectors = {name: own for name, own in arrays.items() if isinstance(own, np.ndarray)}
    rest = json.dumps(
        [{name: own for name, own in arrays.items() if name not in vectors}, steps, guide and guide.to_json()]
    )
    np.savez(file := io.BytesIO(), rest=np.frombuffer(rest.encode(), np.uint8), **vectors)  # type: ignore[arg-type]
    return model, key, torch.frombuffer(bytearray(file.getvalue()), dtype=torch.uint8)


def find(key: str, content: Tensor) -> Model:
    """The model of `register`, in this or any other process."""
    if (model := _MODELS.get(key)) is None:
        vectors = dict(np.load(io.BytesIO(content.cpu().numpy().tobytes())))
        rest, steps, guide = json.loads(vectors.pop("rest").tobytes())
        native = _upom.Layer(cast("_upom._Arrays", vectors | rest))
        model = _MODELS[key] = Model(
            native, steps and (steps[0], steps[1]), guide and _upom.Checkpoint.from_json(guide).guide()
        )
        _LAST_READ.append(model)
    return model


def issue(forward: _upom.Pass, count: int) -> Tensor:
    """A ticket for each example of a forward pass, which is kept as long as they are."""
    tickets = np.empty((count, 2), np.int64)
    tickets[:, 0] = number = next(_NUMBERS)
    tickets[:, 1] = np.arange(count)
    _PASSES[number] = forward
    weakref.finalize(tickets, _PASSES.pop, number)
    return torch.from_numpy(tickets)


def redeem(tickets: Tensor) -> _upom.Pass | None:
    """Their forward pass, unless only a copy of them was kept."""
    numbers = tickets.numpy(force=True)[:, 0]
    return _PASSES.get(int(numbers[0])) if len(numbers) and (numbers == numbers[0]).all() else None
