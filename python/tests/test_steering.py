"""`initial_state` and `callback`."""

from typing import Any

import dimod
import numpy as np
import pytest

import upom
from models import knapsack


def needle() -> tuple[dimod.ConstrainedQuadraticModel, dict[tuple[str, int], int]]:
    """Equations on spins that only their hidden solution keeps, and that solution."""
    random = np.random.default_rng(0)
    hidden = {("s", i): int(value) for i, value in enumerate(random.choice([-1, 1], 60))}
    cqm = dimod.CQM()
    cqm.add_variables("SPIN", hidden)
    for row in range(4):
        weights = dict(zip(hidden, random.integers(1, 10**12, 60).tolist(), strict=True))
        rhs = sum(weights[label] * value for label, value in hidden.items())
        cqm.add_constraint(weights.items(), "==", rhs, label=row)
    return cqm, hidden


def test_a_start_may_be_whole_partial_or_a_sample_set() -> None:
    cqm, hidden = needle()
    sampler = upom.UpomSampler()
    with pytest.warns(upom.NoFeasibleSampleWarning, match=r"the best breaks \d by \d"):
        sampler.sample_cqm(cqm, restarts=2, seed=0)
    wrong = {label: -value for label, value in hidden.items()}
    earlier = dimod.SampleSet.from_samples_cqm([wrong, hidden], cqm)
    for start in (hidden, dict(list(hidden.items())[6:]), earlier):
        assert sampler.sample_cqm(cqm, restarts=16, seed=0, initial_state=start).first.sample == hidden


def test_a_label_that_the_model_has_lost_is_skipped_and_named() -> None:
    cqm, hidden = needle()
    with pytest.warns(UserWarning, match="skipped 'chairs', which the model lacks"):
        result = upom.UpomSampler().sample_cqm(cqm, restarts=1, initial_state={**hidden, "chairs": 1})
    assert result.first.sample == hidden


@pytest.mark.parametrize(
    ("start", "error", "words"),
    [
        ({"chairs": 1}, ValueError, "no variable 'chairs'"),
        ({"x0": float("nan")}, ValueError, "'x0' the value nan"),
        ([0, 1], TypeError, "mapping"),
    ],
)
def test_a_wrong_start_is_named(start: Any, error: type[Exception], words: str) -> None:
    with pytest.raises(error, match=words):
        upom.UpomSampler().sample_cqm(knapsack(), initial_state=start)


@pytest.mark.parametrize("child", [None, upom.MetropolisSampler()])
def test_a_callback_hears_each_improvement(child: dimod.Sampler | None) -> None:
    cqm, heard = knapsack(200, density=0.3), []
    empty = dict.fromkeys(cqm.variables, 0)
    sampler = upom.UpomSampler(child=child)
    best = sampler.sample_cqm(cqm, restarts=2, seed=0, initial_state=empty, callback=heard.append).first
    energies = [improvement.objective for improvement in heard]
    assert energies == sorted(set(energies), reverse=True)
    assert (heard[0].sample, energies[-1]) == (empty, best.energy)
    assert best.energy < 0
    assert all(cqm.objective.energy(each.sample) == each.objective for each in heard)


def test_a_callback_can_end_the_solve_or_raise() -> None:
    cqm, sampler = knapsack(200, density=0.3), upom.UpomSampler()
    assert sampler.sample_cqm(cqm, time_limit=600, callback=lambda _: True).info["stopped_by"] == "interrupt"
    with pytest.raises(ZeroDivisionError) as raised:
        sampler.sample_cqm(cqm, time_limit=600, callback=lambda _: 1 / 0)
    assert raised.value.sampleset.first.is_feasible


def test_a_gap_or_a_target_ends_the_solve() -> None:
    cqm, sampler = knapsack(300, density=0.2), upom.UpomSampler()
    # Under one row the first restart reaches the bound, which is a proof.
    unproved = knapsack(300)
    for weights in np.random.default_rng(0).integers(1, 1000, (10, 300)).tolist():
        unproved.add_constraint(list(zip(unproved.variables, weights, strict=True)), "<=", 30_000)
    near = sampler.sample_cqm(unproved, time_limit=600, gap=0.9)
    assert near.info["stopped_by"] == "gap"
    enough = sampler.sample_cqm(cqm, time_limit=600, target=-100.0)
    assert (enough.info["stopped_by"], enough.first.energy <= -100) == ("target", True)
    with pytest.raises(ValueError, match="gap"):
        sampler.sample_cqm(cqm, gap=-1)


def test_an_infeasible_model_has_its_conflict_and_relaxation_by_label() -> None:
    cqm = knapsack(40)
    cqm.add_constraint([(f"x{item}", 1) for item in range(3)], "<=", 3, label="harmless")
    cqm.add_constraint([(f"x{item}", 1) for item in range(40)], ">=", 30, label=("many", 1))
    with pytest.warns(upom.NoFeasibleSampleWarning, match="cannot hold together"):
        sampleset = upom.UpomSampler().sample_cqm(cqm, seed=0)
    assert sampleset.info["conflict"] == ["weight", ("many", 1)]
    assert sampleset.info["relaxation"] == cqm.violations(sampleset.first.sample, skip_satisfied=True)
    assert sampleset.to_serializable()["info"]["conflict"][0] == "weight"
