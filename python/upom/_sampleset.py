"""The sample set of a solve, judged as the solve judged it."""

import json
import numbers
from collections.abc import Hashable
from typing import Any

import dimod
import numpy as np
from dimod.variables import serialize_variable

from upom import _upom
from upom._program import Numbers

_BY_CONSTRAINT = ("multipliers", "multiplier_history", "relaxation")


class SampleSet(dimod.SampleSet):  # type: ignore[misc]
    """dimod's sample set, whose `info` can be serialised whatever the constraints' labels are."""

    def to_serializable(self, *arguments: Any, **keywords: Any) -> Any:
        """As dimod's. A dictionary whose labels JSON cannot take as keys becomes a list of pairs."""
        info = dict(self.info)
        for key in _BY_CONSTRAINT:
            if isinstance(info.get(key), dict) and not all(
                isinstance(label, str | numbers.Real) for label in info[key]
            ):
                info[key] = [[serialize_variable(label), value] for label, value in info[key].items()]
        for key in info.keys() & {"constraint_labels", "impossible_constraint", "conflict"}:
            info[key] = serialize_variable(info[key])
        plain = dimod.SampleSet(self.record, self.variables, info, self.vartype)
        return plain.to_serializable(*arguments, **keywords)


def judged(
    cqm: dimod.ConstrainedQuadraticModel,
    formulation: _upom.Formulation,
    states: Numbers,
    values: Any,
    info: dict[str, Any],
) -> SampleSet:
    """As `from_samples_cqm` builds it for `values`, but by upom's tolerance, which the status follows."""
    count, samples = len(states), (values, list(cqm.variables))
    feasible, satisfied = np.zeros(count, dtype=bool), np.zeros((count, len(cqm.constraints)), dtype=bool)
    energies = cqm.objective.energies(samples)
    for index, state in enumerate(states):
        feasible[index], satisfied[index], cost = formulation.judge(state)
        energies[index] += cost
    sampleset: SampleSet = SampleSet.from_samples(
        samples, "INTEGER", energies, info=info, is_satisfied=satisfied, is_feasible=feasible
    )
    return sampleset


def labelled(report: str, constraints: list[Hashable]) -> dict[str, Any]:
    """The extension's report, with the labels of constraints in place of their numbers."""
    info: dict[str, Any] = json.loads(report)
    history = info["multiplier_history"]
    info["constraint_labels"] = constraints
    info["multipliers"] = dict(zip(constraints, info["multipliers"], strict=False))
    info["multiplier_history"] = {
        label: [step[row] for step in history] for row, label in enumerate(constraints)
    }
    if (row := info.pop("impossible_row")) is not None:
        info["impossible_constraint"] = constraints[row]
    if (rows := info.pop("conflict")) is not None:
        info["conflict"] = [constraints[row] for row in rows]
    if amounts := info.pop("relaxation"):
        info["relaxation"] = {constraints[row]: amount for row, amount in amounts}
    del info["objective"]
    return info
