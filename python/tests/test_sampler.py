"""`UpomSampler` over the native samplers."""

import time
from typing import Any

import dimod
import numpy as np
import pytest

import upom
from models import enumerated_optimum, knapsack, knapsack_optimum


@pytest.mark.parametrize("algorithm", ["metropolis", "heat-bath", "annealing", "quantum-annealing"])
def test_each_algorithm_finds_the_optimum(algorithm: str) -> None:
    cqm = knapsack()
    sampleset = upom.UpomSampler().sample_cqm(cqm, restarts=16, seed=0, algorithm=algorithm)
    assert sampleset.first.energy == knapsack_optimum(cqm)
    assert sampleset.record.is_feasible.all()


def test_the_sampleset_is_dimods_own_with_the_multipliers() -> None:
    cqm = knapsack(60)
    sampleset = upom.UpomSampler().sample_cqm(cqm, restarts=4, seed=0)
    rebuilt = dimod.SampleSet.from_samples_cqm((sampleset.record.sample, sampleset.variables), cqm)
    assert np.array_equal(sampleset.record, rebuilt.record)
    info = sampleset.info
    assert (info["constraint_labels"], info["checkpoint"], info["seed"]) == (["weight"], "general", 0)
    assert info["multipliers"]["weight"] < 0, "more capacity lowers the energy"
    assert info["multiplier_history"]["weight"][-1] == info["multipliers"]["weight"]
    assert info["bound"] <= knapsack_optimum(cqm) + 1e-9


def test_a_schedule_reports_the_multipliers_of_each_call() -> None:
    info = upom.UpomSampler("knapsack").sample_cqm(knapsack(60), restarts=4, seed=0).info
    assert len(info["multiplier_history"]["weight"]) >= len(upom.Checkpoint.load("knapsack").step_sizes)
    assert info["multipliers"]["weight"] < 0


@pytest.mark.parametrize("seed", range(8))
def test_mixed_variables_labels_and_senses_agree_with_enumeration(seed: int) -> None:
    random = np.random.default_rng(seed)
    labels = ["a", 3, ("t", 1), frozenset({2}), 2.5, 0, b"raw", "only in rows"]
    terms = [(dimod.Spin if random.random() < 0.5 else dimod.Binary)(label) for label in labels]
    planted = {label: max(term.vartype.value) for label, term in zip(labels, terms, strict=True)}
    cqm = dimod.CQM()
    cqm.set_objective(
        sum(random.normal() * terms[i] * (terms[j] + 1) for i in range(7) for j in range(i)) + 2
    )
    for label, sense, room in [(("row", 0), "<=", 1), (7, ">=", -1), ("equal", "==", 0)]:
        lhs = sum(int(random.integers(-2, 3)) * term for term in terms) + 1.5
        cqm.add_constraint(lhs, sense, lhs.energy(planted) + room, label=label)

    sampleset = upom.UpomSampler().sample_cqm(cqm, seed=0)
    assert set(sampleset.variables) == set(labels)
    assert cqm.check_feasible(sampleset.first.sample)
    assert sampleset.first.energy == pytest.approx(enumerated_optimum(cqm))
    assert sampleset.info["bound"] == pytest.approx(sampleset.first.energy)
    assert list(sampleset.info["multipliers"]) == [("row", 0), 7, "equal"]


def test_discrete_constraints_are_one_hot() -> None:
    cqm = dimod.CQM()
    cqm.add_discrete("abc", label="choice")
    cqm.set_objective([("a", 3), ("b", 1), ("c", 2)])
    assert upom.UpomSampler().sample_cqm(cqm, seed=0).first.sample == {"a": 0, "b": 1, "c": 0}


@pytest.mark.parametrize("child", [None, dimod.ExactSolver()])
def test_an_empty_model_has_one_empty_sample(child: dimod.Sampler | None) -> None:
    first = upom.UpomSampler(child=child).sample_cqm(dimod.CQM()).first
    assert (first.sample, first.energy, first.is_feasible) == ({}, 0, True)


X, Y = dimod.Binaries("xy")


@pytest.mark.parametrize("constraint", [np.inf * X <= 1, dimod.Binary("x") >= np.inf])
def test_a_number_that_is_not_finite_is_named(constraint: Any) -> None:
    cqm = dimod.CQM()
    cqm.add_constraint(constraint, label="rule")
    with pytest.raises(ValueError, match=r"'rule' .* is not finite"):
        upom.UpomSampler().sample_cqm(cqm)


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("time_limit", -1, ValueError),
        ("time_limit", float("nan"), ValueError),
        ("time_limit", "1", TypeError),
        ("seed", -1, ValueError),
        ("seed", 0.5, TypeError),
        ("restarts", 0, ValueError),
        ("threads", 0, ValueError),
        ("algorithm", "tabu", ValueError),
        ("tolerance", -1e-6, ValueError),
        ("tolerance", 0.5, ValueError),
        ("label", 5, TypeError),
        ("num_reads", 5, TypeError),
    ],
)
def test_bad_arguments_are_named(name: str, value: Any, error: type[Exception]) -> None:
    with pytest.raises(error, match=name):
        upom.UpomSampler().sample_cqm(knapsack(), **{name: value})


def test_an_impossible_constraint_gives_a_warning_and_the_closest_sample() -> None:
    cqm = dimod.CQM()
    cqm.set_objective(X + Y)
    cqm.add_constraint(X + Y >= 3, label="three")
    with pytest.warns(upom.NoFeasibleSampleWarning, match="'three' cannot hold"):
        sampleset = upom.UpomSampler().sample_cqm(cqm, seed=0)
    assert (sampleset.first.sample, sampleset.first.is_feasible) == ({"x": 1, "y": 1}, False)
    assert sampleset.info["status"] == "infeasible"


def test_constraints_that_contradict_each_other_give_samples_too() -> None:
    cqm = dimod.CQM()
    cqm.add_constraint(X + Y >= 2)
    cqm.add_constraint(X + Y <= 0)
    with pytest.warns(upom.NoFeasibleSampleWarning, match="infeasible"):
        assert not upom.UpomSampler().sample_cqm(cqm, restarts=1, seed=0).first.is_feasible


def test_a_fruitless_search_gives_a_warning_and_the_closest_samples() -> None:
    # Sums of these are 0, 1 or 2 over a multiple of 5.
    cqm = dimod.CQM()
    cqm.add_constraint(sum(5 * x for x in dimod.Binaries(range(40))) + 6 * X + 6 * Y == 54, label="odd")
    with pytest.warns(upom.NoFeasibleSampleWarning, match="no feasible sample"):
        sampleset = upom.UpomSampler().sample_cqm(cqm, restarts=2, seed=0)
    assert cqm.violations(sampleset.first.sample) == {"odd": 1}


@pytest.mark.parametrize("checkpoint", [None, "quadratic"])
def test_the_seed_fixes_the_result_on_any_number_of_threads(checkpoint: str | None) -> None:
    def run(seed: int, threads: int) -> dimod.SampleSet:
        cqm = knapsack(200, density=0.3)
        return upom.UpomSampler(checkpoint).sample_cqm(
            cqm, restarts=4, seed=seed, threads=threads, repair=False
        )

    first, again, other = run(1, 1), run(1, 2), run(2, 1)
    assert first == again
    assert first.info == again.info
    assert first != other or first.info["multiplier_history"] != other.info["multiplier_history"]


def test_the_time_limit_ends_the_search() -> None:
    cqm, started = knapsack(60, density=0.3), time.monotonic()
    assert upom.UpomSampler().sample_cqm(cqm, time_limit=0.3, seed=0).info["stopped_by"] == "time_limit"
    assert 0.25 < time.monotonic() - started < 3


def test_an_infinite_side_asks_for_nothing() -> None:
    cqm = knapsack()
    optimum, first = knapsack_optimum(cqm), dimod.Binary(cqm.variables[0])
    cqm.add_constraint(first <= np.inf)
    cqm.add_constraint(first >= -np.inf)
    best = upom.UpomSampler().sample_cqm(cqm, seed=0).first
    assert best.energy == pytest.approx(optimum)
    assert best.is_satisfied.tolist() == [True] * 3
