"""The sampler for constrained models."""

import json
import time
import warnings
from collections.abc import Hashable
from os import PathLike
from typing import Any

import dimod

from upom import _upom
from upom._arguments import positive, seed_or_random, thread_count, whole
from upom._checkpoint import Checkpoint
from upom._child import Child
from upom._encoding import EncodedModel, decode
from upom._partial import raise_with

_DEFAULT_ALGORITHM = "metropolis"
_MOST_RESTARTS = 2**32 - 1


class NoFeasibleSampleWarning(UserWarning):
    """No sample keeps every constraint, so the closest ones were returned."""


class UpomSampler:
    """Solves a constrained quadratic model by a learned schedule of multipliers.

    Args:
        checkpoint: A `Checkpoint`, a shipped one's name, or a file. Default: the shipped one that suits
            each model's structure.
        child: Any dimod sampler, to draw the samples in place of the native ones. It gets a binary model
            with the variables of the constrained one and only the couplings of its objective.
        child_beta: The inverse temperature at which the child samples. Its model is scaled to make up the
            difference to the schedule's.
    """

    def __init__(
        self,
        checkpoint: Checkpoint | str | PathLike[str] | None = None,
        child: dimod.Sampler | None = None,
        *,
        child_beta: float = 1.0,
    ) -> None:
        if checkpoint is not None and not isinstance(checkpoint, Checkpoint):
            checkpoint = Checkpoint.load(checkpoint)
        if child is not None:
            if isinstance(child, type) or not callable(getattr(child, "sample", None)):
                raise TypeError(f"child must be an instance of a dimod sampler, not {child!r}")
            if checkpoint is not None and not checkpoint.is_penalty_free:
                raise ValueError("a child needs a penalty-free checkpoint, and this one is augmented")
        self.checkpoint = checkpoint
        self.child = child
        self.child_beta = positive("child_beta", child_beta)

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The keyword arguments of `sample_cqm`, with those that the child declares."""
        others = ("threads", "algorithm") if self.child is None else getattr(self.child, "parameters", ())
        return {name: [] for name in ("time_limit", "seed", "restarts", "repair", *others)}

    @property
    def properties(self) -> dict[str, Any]:
        """The child's properties, if there is a child."""
        return {} if self.child is None else {"child_properties": getattr(self.child, "properties", {})}

    def sample_cqm(
        self,
        cqm: dimod.ConstrainedQuadraticModel,
        time_limit: float | None = None,
        seed: int | None = None,
        *,
        restarts: int | None = None,
        repair: bool = True,
        **keywords: Any,
    ) -> dimod.SampleSet:
        """The best distinct samples: all feasible or else, with a warning, the closest ones.

        With neither limit it stops after 64 restarts or 10 seconds, or after one restart with a child.

        Args:
            cqm: Binary and spin variables under hard linear constraints.
            time_limit: Stop after this many seconds. A call to the child is never cut short.
            seed: With `restarts` and no time limit, it fixes the result. Default: a random one.
            restarts: Stop after this many passes of the schedule.
            repair: Repair the samples and improve them by local search.
            **keywords: With a child, arguments for its `sample`. Without, `threads` (default: one for each
                core) and `algorithm` (`metropolis`, `heat-bath`, `annealing` or `quantum-annealing`).

        Raises:
            ValueError: If the model holds something else, which the message names.
            BaseException: Whatever the child or Ctrl-C raises. Its `sampleset` is the best so far.
        """
        started = time.monotonic()
        model = EncodedModel(cqm)
        problem = model.problem()
        name, checkpoint = self._schedule(problem)
        if time_limit is not None:
            time_limit = max(0.0, positive("time_limit", time_limit) - (time.monotonic() - started))
        child = None
        if self.child is not None:
            child, keywords = Child(self.child, self.child_beta, cqm.variables, keywords), {}
        settings: _upom._Settings = {
            "time_limit": time_limit,
            "restarts": None if restarts is None else whole("restarts", restarts, 1, _MOST_RESTARTS),
            "seed": seed_or_random(seed),
            "threads": thread_count(keywords.pop("threads", None)),
            "algorithm": keywords.pop("algorithm", _DEFAULT_ALGORITHM),
            "repair": bool(repair),
            "presolve": bool(repair),
        }
        if keywords:
            raise TypeError(f"unexpected argument {next(iter(keywords))!r}, and no child to pass it to")

        outcome = _upom.solve(problem, checkpoint, settings, child)
        info = _info(outcome["report"], list(cqm.constraints)) | {
            "checkpoint": name,
            "seed": settings["seed"],
        }
        if "impossible_constraint" in info:
            # That proof needed no samples, so the closest ones take a search of their own.
            relaxed = model.objective.subject_to([row.attainable() for row in model.rows])
            settings["presolve"] = False
            outcome = _upom.solve(relaxed, checkpoint, settings, child)

        samples = decode(outcome["states"], outcome["count"], model.spins), list(cqm.variables)
        sampleset = dimod.SampleSet.from_samples_cqm(samples, cqm, info=info)
        if feasible := sampleset.record.is_feasible.any():
            # dimod's tolerance differs from upom's, so its verdict can differ among the samples.
            sampleset = sampleset.filter(lambda sample: sample.is_feasible)
        if outcome["error"] is not None:
            raise_with(outcome["error"], "sampleset", sampleset)
        if not feasible:
            warnings.warn(f"{_shortfall(info)}; these are the closest samples", NoFeasibleSampleWarning, 2)
        return sampleset

    def _schedule(self, problem: _upom.Problem) -> tuple[str, _upom.Checkpoint]:
        if self.checkpoint is None:
            return _upom.Checkpoint.shipped_for(problem, penalty_free=self.child is not None)
        return "given", self.checkpoint._native


def _info(report: str, constraints: list[Hashable]) -> dict[str, Any]:
    """The extension's report, with the labels of constraints in place of their numbers."""
    info: dict[str, Any] = json.loads(report)
    history = info["multiplier_history"]
    info["multipliers"] = dict(zip(constraints, info["multipliers"], strict=False))
    info["multiplier_history"] = {
        label: [step[row] for step in history] for row, label in enumerate(constraints)
    }
    if (row := info.pop("impossible_row")) is not None:
        info["impossible_constraint"] = constraints[row]
    return info


def _shortfall(info: dict[str, Any]) -> str:
    if "impossible_constraint" in info:
        return f"the model is infeasible, as constraint {info['impossible_constraint']!r} cannot hold"
    return "the model is infeasible" if info["status"] == "infeasible" else "no feasible sample was found"
