"""Solves a program for a modelling tool. A plug-in only states its host's model, and words the answer."""

import contextlib
import dataclasses
import json
import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Self, TextIO

import numpy as np

from upom import _upom
from upom._answer import Answer
from upom._arguments import finite, positive, restart_count, seed_or_random, thread_count
from upom._checkpoint import Checkpoint, warn_if_unguided
from upom._program import SEMI, WHOLE, Numbers, Program

_DEFAULT_SECONDS = 10.0
# A bound this close to a whole number is that number, as in the extension.
_WHOLE_WITHIN = 1e-6


@dataclass(frozen=True)
class Options:
    """upom's own options, which every plug-in takes beside its host's."""

    time_limit: float | None = None
    gap: float | None = None
    absolute_gap: float | None = None
    target: float | None = None
    threads: int | None = None
    seed: int | None = 0
    restarts: int | None = None
    presolve: bool = True
    tolerance: float | None = None
    checkpoint: Checkpoint | str | PathLike[str] | None = None

    @classmethod
    def names(cls) -> list[str]:
        """The name of each option."""
        return [option.name for option in dataclasses.fields(cls)]

    @classmethod
    def of(cls, *layers: Mapping[str, Any]) -> Self:
        """The options that the `layers` give, the later over the earlier. `None` gives nothing."""
        given = {name: value for layer in layers for name, value in layer.items() if value is not None}
        if unknown := sorted(given.keys() - set(cls.names())):
            raise ValueError(f"upom has no option {unknown[0]!r}; it has {', '.join(cls.names())}")
        return cls(**given)

    def settings(self) -> "_upom._Settings":
        """The extension's settings. With no limit, a solve has some seconds to find its proof."""
        limit = _DEFAULT_SECONDS if self.time_limit is None and self.restarts is None else self.time_limit
        gap = _not_negative("gap", self.gap)
        return {
            "time_limit": limit if limit == math.inf else _not_negative("time_limit", limit),
            "restarts": restart_count(self.restarts),
            # Hosts measure a gap against the objective, and upom against the larger of that and the bound.
            "gap": None if gap is None else gap / (1 + gap),
            "absolute_gap": _not_negative("absolute_gap", self.absolute_gap),
            "target": None if self.target is None else finite("target", self.target),
            "seed": seed_or_random(self.seed),
            "threads": thread_count(self.threads or None),
            "repair": True,
            "presolve": bool(self.presolve),
            "diagnose": True,
            "algorithm": "metropolis",
            "start": None,
            "callback": None,
            "log": None,
        }


def solve(
    program: Program,
    options: Options,
    start: Numbers | None = None,
    log: Callable[[str], object] | None = None,
) -> tuple[Answer, BaseException | None]:
    """The answer, and what cut the solve short, as Ctrl-C does. `start` has NaN for a value that is unknown.

    Raises:
        ValueError: If upom cannot take the model or an option. The message names the row or the variable.
    """
    started, settings = time.monotonic(), options.settings()
    settings["log"] = log
    if start is not None and not np.isnan(start).all():
        settings["start"] = [None if math.isnan(value) else value for value in start.tolist()]
    checkpoint = options.checkpoint
    if checkpoint is not None and not isinstance(checkpoint, Checkpoint):
        checkpoint = Checkpoint.load(checkpoint)
    if (empty := _variable_with_no_value(program)) is not None:
        answer, error = Answer("infeasible", "proof", 0.0, conflict=[f"the bounds of {empty}"]), None
    else:
        named = checkpoint is not None and checkpoint._native.is_guide()
        try:
            formulation = program.formulation(_not_negative("tolerance", options.tolerance), named=named)
            outcome = _upom.solve(
                formulation, None if checkpoint is None else checkpoint._native, settings, None
            )
        except ValueError as refusal:
            raise ValueError(str(refusal) if named else program.in_own_words(str(refusal))) from None
        answer, error = _answer(program, outcome, time.monotonic() - started), outcome["error"]
    if log is not None:
        log(str(answer))
    return answer, error


def open_log(path: str | PathLike[str] | None) -> contextlib.AbstractContextManager[TextIO | None]:
    """The file of a log, if one is wanted. It never takes the place of a model or of upom's results."""
    if not path:
        return contextlib.nullcontext()
    _upom.check_output(path)
    return Path(path).open("w", encoding="utf-8")


def print_line(line: str) -> None:
    """A log that goes to standard output at once."""
    print(line, flush=True)


def _answer(program: Program, outcome: "_upom._Outcome", seconds: float) -> Answer:
    report = json.loads(outcome["report"])
    warn_if_unguided(report["unguided_because"])
    objective, bound, conflict = report["objective"], report["bound"], report["conflict"]
    x = duals = gap = None
    if objective is not None:
        x = outcome["states"][0, : len(program.costs)] + 0.0
    if objective is not None and bound is not None:
        gap = (
            0.0 if objective == bound else abs(objective - bound) / abs(objective) if objective else math.inf
        )
    if report["status"] == "optimal" and program.has_duals():
        duals = np.zeros(len(program.rows.lower))
        np.add.at(duals, program.sides.rows, report["multipliers"])
    if conflict is not None:
        conflict = list(dict.fromkeys(map(program.constraint_name, conflict)))
    relaxation = {program.constraint_name(row): amount for row, amount in report["relaxation"]}
    status, stopped_by = report["status"], report["stopped_by"]
    return Answer(status, stopped_by, seconds, x, objective, bound, gap, duals, conflict, relaxation)


def _variable_with_no_value(program: Program) -> str | None:
    """The extension takes such a variable for a mistake, and the hosts for an infeasible model."""
    kinds, lower, upper = program.columns
    has_no_whole = (kinds == WHOLE) & (np.ceil(lower - _WHOLE_WITHIN) > np.floor(upper + _WHOLE_WITHIN))
    empty = np.flatnonzero(((lower > upper) & (kinds < SEMI)) | has_no_whole)
    return program.variable_name(int(empty[0])) if empty.size else None


def _not_negative(name: str, value: float | None) -> float | None:
    return None if value is None else positive(name, value, or_zero=True)
