"""The sampler for constrained models."""

import contextlib
import time
import warnings
from collections.abc import Callable
from os import PathLike
from typing import Any

import dimod
import numpy as np

from upom import _upom
from upom._answer import listed
from upom._arguments import finite, positive, restart_count, seed_or_random, thread_count
from upom._checkpoint import Checkpoint, warn_if_unguided
from upom._child import Beta, Child, checked_beta, checked_child
from upom._closest import loosened
from upom._model import EncodedModel
from upom._partial import raise_with
from upom._program import Numbers
from upom._sampleset import judged, labelled
from upom._steering import Callback, InitialState, relay, start_of

_DEFAULT_ALGORITHM = "metropolis"


class NoFeasibleSampleWarning(UserWarning):
    """No sample keeps every constraint, so the closest ones were returned."""


class UnboundedWarning(UserWarning):
    """The energy falls without end, so no sample was returned."""


class UpomSampler:
    """Solves a constrained quadratic model under learned multipliers.

    Args:
        checkpoint: A `Checkpoint`, a shipped one's name, or a file. Default: `general` or, with a child,
            the penalty-free schedule that suits each model's structure.
        child: Any dimod sampler, to draw the samples in place of the native ones. It gets a binary model
            with no slack bits, and only the couplings of the objective and of quadratic rows.
        child_beta: The inverse temperature at which the child samples. Its model is scaled to make up the
            difference to the schedule's. With `"fit"` it is found from five calls more in each solve.
    """

    def __init__(
        self,
        checkpoint: Checkpoint | str | PathLike[str] | None = None,
        child: dimod.Sampler | None = None,
        *,
        child_beta: Beta = 1.0,
    ) -> None:
        if checkpoint is not None and not isinstance(checkpoint, Checkpoint):
            checkpoint = Checkpoint.load(checkpoint)
        if child is not None:
            checked_child(child)
            if checkpoint is not None and not checkpoint.is_penalty_free:
                raise ValueError("a child needs a penalty-free checkpoint, and this one is augmented")
        self.checkpoint = checkpoint
        self.child = child
        self.child_beta = checked_beta(child_beta)

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The keyword arguments of `sample_cqm`, with those that the child declares."""
        others = ("threads", "algorithm") if self.child is None else getattr(self.child, "parameters", ())
        own = ("time_limit", "seed", "restarts", "repair", "tolerance", "label", "initial_state", "callback")
        return {name: [] for name in (*own, "gap", "target", *others)}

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
        tolerance: float | None = None,
        label: str | None = None,
        initial_state: InitialState | None = None,
        callback: Callback | None = None,
        gap: float | None = None,
        target: float | None = None,
        **keywords: Any,
    ) -> dimod.SampleSet:
        """The best distinct samples: all feasible or else, with a warning, the closest ones.

        With neither limit it stops after 64 restarts or 10 seconds, or after one restart with a child.

        Args:
            cqm: Any model. Under a child or a schedule, its integers must have bounds, given or implied,
                and its real variables must follow from the others, as a slack or a makespan does.
            time_limit: Stop after this many seconds. A call to the child is never cut short, but one that
                declares `time_limit` gets its share of what is left.
            seed: With `restarts` and no time limit, it fixes the result. Default: a random one.
            restarts: Stop after this many restarts.
            repair: Repair the samples and improve them by local search.
            tolerance: How far a constraint may be off and still hold, from 0 to 0.1; less if its
                coefficients are all under 1. Default: 1e-6.
            label: Returned as `info["problem_label"]`, and passed to a child that declares it.
            initial_state: Values of some or all variables to start from, feasible or not, or a sample set
                whose best sample is that. The answer is never worse than a feasible start. A child that
                declares `initial_state` or `initial_states` gets it too. Labels that the model lacks are
                skipped, with a warning.
            callback: Called with each `Improvement`, perhaps on another thread. A true result ends the solve.
            gap: Stop within this fraction of the bound. A child that declares it gets it instead.
            target: Stop at a solution of this energy or less. A child that declares it gets it instead.
            **keywords: With a child, arguments for its `sample`. Without, `threads` (default: one for each
                core) and `algorithm` (`metropolis`, `heat-bath`, `annealing` or `quantum-annealing`).

        Raises:
            ValueError: If a variable cannot be solved for, or `initial_state` is another model's.
            BaseException: Whatever the child, the callback or Ctrl-C raises. Its `sampleset` is the best yet.
        """
        started = time.monotonic()
        deadline = None if time_limit is None else started + positive("time_limit", time_limit)
        if not isinstance(label, str | None):
            raise TypeError(f"label must be a string, not {label!r}")
        model = EncodedModel(
            cqm, None if tolerance is None else positive("tolerance", tolerance, or_zero=True)
        )
        formulation = model.formulation()
        name, checkpoint = self._checkpoint_for(formulation)
        child = None
        if self.child is not None:
            declared = getattr(self.child, "parameters", None) or ()
            shared = {"label": label, "gap": gap, "target": target}
            keywords |= {
                name: value for name, value in shared.items() if value is not None and name in declared
            }
            gap, target = None if "gap" in declared else gap, None if "target" in declared else target
            child, keywords = Child(self.child, self.child_beta, model.bit_labels, keywords), {}
        settings: _upom._Settings = {
            "time_limit": None,
            "restarts": restart_count(restarts),
            "gap": None if gap is None else positive("gap", gap, or_zero=True),
            "absolute_gap": None,
            "target": None if target is None else finite("target", target),
            "seed": seed_or_random(seed),
            "threads": thread_count(keywords.pop("threads", None)),
            "algorithm": keywords.pop("algorithm", _DEFAULT_ALGORITHM),
            "repair": bool(repair),
            "presolve": bool(repair),
            "diagnose": child is None and bool(repair),
            "log": None,
            "start": None if initial_state is None else start_of(initial_state, model),
            "callback": None if callback is None else relay(callback, model),
        }
        if keywords:
            raise TypeError(f"unexpected argument {next(iter(keywords))!r}, and no child to pass it to")

        def search(formulation: _upom.Formulation) -> "_upom._Outcome":
            settings["time_limit"] = None if deadline is None else max(0.0, deadline - time.monotonic())
            if child is not None and checkpoint is not None:
                start = settings["start"]
                bits = None if start is None else formulation.sampled_start(start)
                child.begin(bits, deadline, checkpoint.calls())
            return _upom.solve(formulation, checkpoint, settings, child)

        outcome, constraints = search(formulation), list(cqm.constraints)
        info = labelled(outcome["report"], constraints)
        warn_if_unguided(info.pop("unguided_because"))
        info |= {"checkpoint": name, "seed": settings["seed"]}
        if label is not None:
            info["problem_label"] = label
        if child is not None and self.child_beta == "fit":
            info["child_beta"] = child.beta
        states, error = outcome["states"], outcome["error"]
        if "impossible_constraint" in info and error is None:
            # That proof needed no samples, so the closest ones take a search of their own.
            settings |= {"presolve": False, "diagnose": False, "callback": None, "gap": None, "target": None}
            states, error = _closest(model, constraints.index(info["impossible_constraint"]), search)

        sampleset = judged(cqm, formulation, states, model.values(states), info)
        if error is not None:
            raise_with(error, "sampleset", sampleset)
        if info["status"] == "unbounded":
            message = (
                "the energy falls without end, so no sample is best; is a bound or a constraint missing?"
            )
            warnings.warn(message, UnboundedWarning, 2)
        elif not sampleset.record.is_feasible.any():
            message = f"{_shortfall(info)}; these are the closest samples{_breaches(cqm, sampleset)}"
            warnings.warn(message, NoFeasibleSampleWarning, 2)
        return sampleset

    def _checkpoint_for(self, formulation: _upom.Formulation) -> tuple[str, _upom.Checkpoint | None]:
        """The extension has the default policy without its checkpoint."""
        if self.checkpoint is not None:
            return "given", self.checkpoint._native
        return ("general", None) if self.child is None else _upom.Checkpoint.for_child(formulation)


def _closest(
    model: EncodedModel, impossible: int, search: Callable[[_upom.Formulation], "_upom._Outcome"]
) -> tuple[Numbers, BaseException | None]:
    """The states of the first looser model that has some, and the exception that cut its search short."""
    for formulation in loosened(model, impossible):
        # Without a row that held it, a variable may be refused.
        with contextlib.suppress(ValueError):
            outcome = search(formulation)
            if len(outcome["states"]) or outcome["error"] is not None:
                return outcome["states"], outcome["error"]
    return model.origin()[np.newaxis], None


def _shortfall(info: dict[str, Any]) -> str:
    if len(conflict := info.get("conflict", ())) > 1:
        return f"the model is infeasible, as {listed(list(map(repr, conflict)))} cannot hold together"
    if "impossible_constraint" in info:
        return f"the model is infeasible, as constraint {info['impossible_constraint']!r} cannot hold"
    return "the model is infeasible" if info["status"] == "infeasible" else "no feasible sample was found"


def _breaches(cqm: dimod.ConstrainedQuadraticModel, sampleset: dimod.SampleSet) -> str:
    """Which hard constraints the closest sample breaks, the worst first, and by how much."""
    satisfied = sampleset.record.is_satisfied
    closest = int(satisfied.sum(axis=1).argmax())
    amounts = cqm.violations((sampleset.record.sample[closest], sampleset.variables))
    broken = [
        label
        for label, holds in zip(cqm.constraints, satisfied[closest], strict=True)
        if not holds and not cqm.constraints[label].lhs.is_soft()
    ]
    broken.sort(key=lambda label: -amounts[label])
    named = [f"{label!r} by {amounts[label]:g}" for label in broken]
    return f", of which the best breaks {listed(named)}" if broken else ""
