"""Draws the solve loop's samples from any dimod sampler."""

import time
from collections.abc import Callable, Hashable, Mapping
from typing import Any, Literal, TypeAlias

import dimod
import numpy as np
from numpy.typing import NDArray

from upom._arguments import positive, whole
from upom._program import Numbers
from upom._ranges import Ranges
from upom._temperature import fitted_beta

Beta: TypeAlias = float | Literal["fit"]

_DEFAULT_READS = 64
# dwave-samplers takes no larger seed.
_SEEDS = 2**31
# An anneal starts at this share of its last beta, as the native one does.
_FIRST_BETA_SHARE = 0.1
# A child's time limit must be positive, even after the deadline.
_LEAST_SECONDS = 1e-3
# A caller who gives one of these has taken over the child's temperature.
_TEMPERATURE_KEYWORDS = {
    "beta",
    "beta_range",
    "beta_min",
    "beta_max",
    "beta_schedule",
    "schedule",
    "Hp_field",
}


def checked_child(child: dimod.Sampler) -> dimod.Sampler:
    """`child`, if it can sample."""
    if isinstance(child, type) or not callable(getattr(child, "sample", None)):
        raise TypeError(f"child must be an instance of a dimod sampler, not {child!r}")
    return child


def checked_beta(beta: Beta) -> Beta:
    """`beta`, if it is a positive number or asks for a fit."""
    return "fit" if isinstance(beta, str) and beta == "fit" else positive("child_beta", beta)


class Child:
    """The callback by which the extension samples `f0 - u.F`."""

    def __init__(
        self,
        sampler: dimod.Sampler,
        own_beta: Beta,
        labels_for: Callable[[int], list[Hashable]],
        keywords: Mapping[str, Any],
    ) -> None:
        self._sampler = sampler
        # Unless it is given, the first call fits it, and the child keeps its own temperature.
        self.beta = None if isinstance(own_beta, str) else own_beta
        self._is_openjij = any(kind.__module__.startswith("openjij.") for kind in type(sampler).__mro__)
        self._labels_for = labels_for
        self._labels: list[Hashable] = []
        self._declared = set(getattr(sampler, "parameters", None) or ())
        self._ranges = Ranges.of(sampler)
        self._keywords = self._defaults(keywords) | dict(keywords)
        self._start: list[bool] | None = None
        self._deadline: float | None = None
        self._calls, self._calls_made = 1, 0

    def begin(self, start: list[bool] | None, deadline: float | None, calls: int) -> None:
        """Before a solve: its start in the child's bits, when it ends, and the calls of one restart."""
        self._start, self._deadline, self._calls, self._calls_made = start, deadline, calls, 0

    def __call__(
        self, linear: list[float], couplings: list[tuple[int, int, float]], beta: float, seed: int
    ) -> tuple[NDArray[np.bool_], Numbers]:
        if len(linear) != len(self._labels):
            # OpenJij takes only a few types of label, and no mixture of them.
            self._labels = list(range(len(linear))) if self._is_openjij else self._labels_for(len(linear))
        if not self._labels:
            return np.zeros((1, 0), np.bool_), np.ones(1)
        bqm = dimod.BinaryQuadraticModel(dimod.BINARY)
        bqm.add_linear_from(zip(self._labels, linear, strict=True))
        bqm.add_quadratic_from((self._labels[i], self._labels[j], bias) for i, j, bias in couplings)
        if self.beta is None:
            self.beta = self._fit(beta * bqm, seed)
        drawn = self._draw(bqm, beta, self.beta, seed)
        self._calls_made += 1
        return drawn

    def _fit(self, exponent: dimod.BinaryQuadraticModel, seed: int) -> float:
        seeds = np.random.default_rng(seed)

        def draw(own_beta: float) -> tuple[Numbers, Numbers]:
            states, counts = self._draw(exponent.copy(), 1.0, own_beta, int(seeds.integers(_SEEDS)))
            return states.astype(np.float64), counts

        return fitted_beta(exponent, draw)

    def _draw(
        self, bqm: dimod.BinaryQuadraticModel, beta: float, own_beta: float, seed: int
    ) -> tuple[NDArray[np.bool_], Numbers]:
        bqm.scale(beta / own_beta)
        bqm, fixed = (bqm, {}) if self._ranges is None else self._ranges.fit(bqm, own_beta)
        samplesets = self._sample(bqm, seed, self._initial_state() | self._time_limit(bqm))
        states = np.concatenate([self._states(sampleset, fixed) for sampleset in samplesets])
        counts = np.concatenate([sampleset.record.num_occurrences for sampleset in samplesets])
        return states, counts.astype(np.float64)

    def _defaults(self, given: Mapping[str, Any]) -> dict[str, Any]:
        defaults: dict[str, Any] = {}
        if self._is_openjij or "num_reads" in self._declared:
            defaults["num_reads"] = _DEFAULT_READS
        if self._ranges is not None and "auto_scale" in self._declared:
            # The coefficients carry the temperature, and are fitted into the ranges here.
            defaults["auto_scale"] = False
        if (
            self._ranges is not None
            and not (defaults | dict(given)).get("auto_scale", True)
            and "chain_strength" in self._declared
        ):
            # An embedding's own choice can be out of range, and nothing would scale it back.
            defaults["chain_strength"] = -self._ranges.couplings[0]
        if self.beta is not None and _TEMPERATURE_KEYWORDS.isdisjoint(given):
            first, last = _FIRST_BETA_SHARE * self.beta, self.beta
            forms: list[dict[str, Any]] = [
                {"beta": last},
                {"beta_range": (first, last)},
                {"beta_min": first, "beta_max": last},
            ]
            defaults |= next((form for form in forms if form.keys() <= self._declared), {})
        return defaults

    def _initial_state(self) -> dict[str, Any]:
        if self._start is None or "initial_states" in self._keywords:
            return {}
        state = {label: int(bit) for label, bit in zip(self._labels, self._start, strict=True)}
        if "initial_states" in self._declared:
            return {"initial_states": dimod.SampleSet.from_samples(state, dimod.BINARY, energy=0)}
        if self._is_openjij or ("initial_state" in self._declared and not self._anneals_forward()):
            return {"initial_state": state}
        return {}

    def _anneals_forward(self) -> bool:
        """Whether it is a QPU whose anneal does not begin at s = 1, and so cannot take a state."""
        if "anneal_schedule" not in self._declared or "anneal_schedules" in self._declared:
            return False
        schedule = self._keywords.get("anneal_schedule")
        return schedule is None or bool(schedule[0][1] != 1)

    def _time_limit(self, bqm: dimod.BinaryQuadraticModel) -> dict[str, Any]:
        """An even share of the time that is left, among the calls that this restart has left."""
        if self._deadline is None or "time_limit" not in self._declared:
            return {}
        share = (self._deadline - time.monotonic()) / (self._calls - self._calls_made % self._calls)
        # Leap's hybrid samplers refuse less than this.
        least = getattr(self._sampler, "min_time_limit", None)
        return {"time_limit": max(share, least(bqm) if callable(least) else _LEAST_SECONDS)}

    def _sample(
        self, bqm: dimod.BinaryQuadraticModel, seed: int, steering: dict[str, Any]
    ) -> list[dimod.SampleSet]:
        if self._is_openjij:
            # Its samplers can use one seed for all the reads of a call, which makes them identical.
            reads = whole("num_reads", self._keywords["num_reads"], 1, _SEEDS)
            seeds = np.random.default_rng(seed).integers(_SEEDS, size=reads).tolist()
            calls = [{"num_reads": 1, "seed": own} for own in seeds]
        else:
            calls = [{"seed": seed % _SEEDS} if "seed" in self._declared else {}]
        return [self._sampler.sample(bqm, **(self._keywords | steering | call)) for call in calls]

    def _states(self, sampleset: dimod.SampleSet, fixed: Mapping[Hashable, bool]) -> NDArray[np.bool_]:
        if not isinstance(sampleset, dimod.SampleSet):
            raise TypeError(f"the child returned {type(sampleset).__name__}, not a dimod.SampleSet")
        if len(sampleset) == 0:
            raise ValueError("the child returned no samples")
        columns = {label: column for column, label in enumerate(sampleset.variables)}
        if missing := [label for label in self._labels if label not in columns]:
            raise ValueError(f"the child's samples lack variable {missing[0]!r}")
        values = sampleset.record.sample[:, [columns[label] for label in self._labels]]
        if not np.isin(values, (-1, 0, 1)).all():
            raise ValueError("the child's samples hold values that are neither binary nor spin")
        bits: NDArray[np.bool_] = values > 0
        for place, label in enumerate(self._labels):
            if label in fixed:
                bits[:, place] = fixed[label]
        return bits
