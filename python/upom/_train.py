"""Trains a recipe or fine-tunes a checkpoint, on a distribution or on the caller's models."""

import functools
import json
import os
import time
import warnings
from collections.abc import Callable, Hashable, Iterable, Mapping
from concurrent.futures import Executor
from os import PathLike
from typing import Any

import dimod
import numpy as np

from upom import _upom
from upom._arguments import positive, seed_or_random, thread_count
from upom._checkpoint import Checkpoint
from upom._child import Beta, Child, checked_beta, checked_child
from upom._executor import Batch
from upom._model import EncodedModel
from upom._partial import raise_with


class NoGainWarning(UserWarning):
    """Training on the caller's models showed no gain over its start, or ended worse than greedy."""


class UnfinishedWarning(UserWarning):
    """The time limit came before training, or the judging of its result, was done."""


def train(
    source: Iterable[dimod.ConstrainedQuadraticModel] | str | PathLike[str] | None = None,
    *,
    recipe: str | PathLike[str] | Mapping[str, Any] | None = None,
    start_from: Checkpoint | str | PathLike[str] | None = None,
    time_limit: float | None = None,
    solve_time: float | None = None,
    seed: int | None = None,
    out: str | PathLike[str] | None = None,
    resume: bool = False,
    threads: int | None = None,
    executor: Executor | None = None,
    callback: Callable[[dict[str, Any]], object] | None = None,
    child: dimod.Sampler | None = None,
    child_beta: Beta = "fit",
    child_keywords: Mapping[str, Any] | None = None,
) -> Checkpoint:
    """Trains as `upom train` does: the same recipe and seed give the same file.

    Args:
        source: The models to train on, which need no optima; or the recipe, to train on its distribution.
            A guide or a policy takes any model that can be solved, and a schedule bits or spins under
            hard linear rows. Of five or more, a fifth and at least two are held out. The result's
            `verdict` and `placings` say how it did on those, and a `NoGainWarning` says if that was no gain.
        recipe: A shipped recipe's name, or a TOML file. Default: with `start_from`, one that fits the time;
            else `guide`; but a penalty-free schedule with a `child`, or for binary models that the solver
            proves at once; and without models, `paper`.
            A dictionary, with nested or dotted keys, is a whole recipe or holds what differs: from the
            recipe under its `base`, or else from the default.
        start_from: A checkpoint to fine-tune, such as `"general"`, on five models or more. If the
            result is no better, the start is kept.
        time_limit: Stop after this many seconds. In fine-tuning it also sets the work, which is what two
            cores do in that time, so more cores end sooner. A guide plans its solves by it.
            Default: for those two 300, and else none.
        solve_time: The seconds of one core that the solves have which a guide or a tuned policy is for.
            Default: 1.
        seed: Fixes the result, whatever the threads or the executor, unless the time limit cuts it short.
            A guide's solves go by the clock, so its result varies. Default: 0, or a resumed run's own.
        out: A folder that gets `checkpoint.json`, `metrics.csv` and TensorBoard's events after each
            generation, and after training on your models `report.html`.
        resume: Go on from the checkpoint in `out`, by its own recipe unless one is given.
        threads: Default: one for each core.
        executor: Makes a guide's solves or a policy's runs: any `concurrent.futures` executor whose
            workers have this build of upom, such as Dask's `client.get_executor()`.
        callback: Called after each generation, on another thread, with its record in `history`, its
            `gradient_norm` and its `step_sizes`. A true result ends training.
        child: Any dimod sampler, on whose samples a penalty-free schedule trains. It is called from one
            thread, once for each layer of each problem.
        child_beta: The inverse temperature at which the child samples. Default: it is fitted at the first
            call, and the result's `child_beta` has it.
        child_keywords: Arguments for the child's `sample`.

    Raises:
        ValueError: If a model holds what cannot be trained on, which the message names.
        BaseException: Whatever the executor, the callback, the child or Ctrl-C raises. Its `checkpoint`
            is that of the last whole generation.
    """
    started, models, changes = time.monotonic(), [], None
    if isinstance(recipe, Mapping):
        recipe, changes = None, json.dumps(recipe, default=_plain, allow_nan=False)
    if isinstance(source, str | PathLike):
        if recipe is not None:
            raise ValueError(f"two recipes were given: {source} and {recipe}")
        recipe = source
    elif isinstance(source, dimod.ConstrainedQuadraticModel):
        raise TypeError("give a list of models to train on, not one model")
    elif isinstance(source, Mapping):
        raise TypeError("give a recipe's dictionary as recipe=")
    elif source is not None:
        models = [EncodedModel(cqm) for cqm in source]
        if not models:
            raise ValueError("the list of models to train on is empty")
    if start_from is not None and not isinstance(start_from, Checkpoint):
        start_from = Checkpoint.load(start_from)
    if solve_time is not None and start_from is not None and (recipe is not None or start_from.step_sizes):
        raise ValueError(
            "solve_time is for fine-tuning a policy: give start_from, such as 'general', and no recipe"
        )
    if resume and out is None:
        raise ValueError("resume needs the run's folder, as `out`")
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            f"executor must be an Executor, such as Dask's client.get_executor(), not {executor!r}"
        )
    if child is None and child_keywords is not None:
        raise ValueError("child_keywords needs a child")
    draw = None
    if child is not None:
        draw = Child(checked_child(child), checked_beta(child_beta), _numbered, child_keywords or {})
    ended: list[bool] = []

    def relay(record: str) -> bool:
        ended.append(callback is not None and bool(callback(json.loads(record))))
        return ended[-1]

    named = [model.formulation() for model in models]
    unnamed = [model.restated(model.objective, model.rows, named=False) for model in models]
    settings: _upom._Training = {
        "recipe": recipe,
        "changes": changes,
        "start": None if start_from is None else start_from._native,
        "time_limit": None if time_limit is None else positive("time_limit", time_limit),
        "elapsed": time.monotonic() - started,
        "solve_time": None if solve_time is None else positive("solve_time", solve_time),
        "seed": None if seed is None else seed_or_random(seed),
        "folder": out,
        "resume": resume,
        "threads": thread_count(threads) if draw is None else 1,
        "submit": None if executor is None else functools.partial(Batch, executor),
        "callback": None if callback is None else relay,
        "draw": draw,
    }
    native, error = _upom.train(unnamed, named, settings)
    checkpoint = Checkpoint(native)
    checkpoint.child_beta = None if draw is None else draw.beta
    if error is not None:
        raise_with(error, "checkpoint", checkpoint)
    if (warning := native.warning()) is not None:
        warnings.warn(warning, stacklevel=2)
    if not native.is_finished() and not any(ended):
        done = f"after {len(checkpoint.history)} generations"
        warnings.warn(
            f"the time limit ended training {done}; with `out`, a resume goes on", UnfinishedWarning, 2
        )
    if (failure := native.failure()) is not None:
        warnings.warn(failure, NoGainWarning, 2)
    return checkpoint


def _numbered(count: int) -> list[Hashable]:
    return list(range(count))


def _plain(value: object) -> object:
    """A recipe's value that JSON does not know, as one that it does."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, PathLike):
        return os.fspath(value)
    raise TypeError(f"a recipe cannot hold {value!r}")
