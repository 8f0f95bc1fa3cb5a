"""Integers, helpers, quadratic and soft rows, and the verdicts on their samples."""

import json
import pickle
from collections.abc import Hashable
from typing import Any

import dimod
import numpy as np
import pytest

import upom
from models import enumerated_optimum

X, Y = dimod.Binaries("xy")
CHILDREN = pytest.mark.parametrize("child", [None, upom.MetropolisSampler()], ids=["native", "child"])


def model(objective: Any, *constraints: Any) -> dimod.CQM:
    cqm = dimod.CQM()
    cqm.set_objective(objective)
    for index, constraint in enumerate(constraints):
        cqm.add_constraint(constraint, label=f"row {index}")
    return cqm


def solve(cqm: dimod.CQM, child: Any = None, **keywords: Any) -> dimod.SampleSet:
    return upom.UpomSampler(child=child).sample_cqm(cqm, seed=0, restarts=4, **keywords)


@pytest.mark.parametrize("seed", range(12))
def test_models_of_every_kind_agree_with_enumeration_and_with_dimod(seed: int) -> None:
    random = np.random.default_rng(seed)
    bits = [X, Y, dimod.Spin(("s", 0))]
    terms = [*bits, dimod.Integer(3, lower_bound=-2, upper_bound=2), dimod.Integer("3", upper_bound=3)]

    def function(terms: list[Any], products: int) -> Any:
        pairs = random.integers(len(terms), size=(products, 2))
        linear = sum(int(random.integers(-4, 5)) * term for term in terms)
        return linear + sum(int(random.integers(-3, 4)) * terms[i] * terms[j] for i, j in pairs) + 1

    planted = {"x": 1, "y": 0, ("s", 0): -1, 3: -1, "3": 2}
    linear, quadratic = function(terms, 0), function(terms, 3)
    cqm = model(function(terms, 4), linear >= linear.energy(planted), quadratic <= quadratic.energy(planted))
    cqm.add_constraint(function(terms, 1) == 2, weight=1.5)
    cqm.add_constraint(function(bits, 0) >= 3, weight=0.25, penalty="quadratic")

    sampleset = solve(cqm)
    assert sampleset.first.energy == enumerated_optimum(cqm)
    rebuilt = dimod.SampleSet.from_samples_cqm((sampleset.record.sample, sampleset.variables), cqm)
    assert np.array_equal(sampleset.record, rebuilt.record)


@CHILDREN
def test_dimods_default_bounds_give_way_to_the_rows(child: Any) -> None:
    chairs, tables = dimod.Integers(["chairs", "tables"])
    cqm = model(-3 * chairs - 500 * tables, chairs + 200 * tables <= 700, chairs <= 300)
    first = solve(cqm, child).first
    assert (first.sample, first.energy) == ({"chairs": 300, "tables": 2}, -1900)


def test_an_integer_from_0_to_1_is_a_bit() -> None:
    bit = dimod.Integer("bit", upper_bound=1)
    assert solve(model(-2 * bit * bit - X, bit + X <= 1)).first.sample == {"bit": 1, "x": 0}


def test_a_makespan_follows_from_the_assignment() -> None:
    lengths, makespan = [3.5, 2.5, 2.0, 4.25], dimod.Real("makespan")
    load = sum(length * x for length, x in zip(lengths, dimod.Binaries(range(4)), strict=True))
    first = solve(model(makespan, load - makespan <= 0, sum(lengths) - load - makespan <= 0)).first
    assert first.energy == first.sample["makespan"] == 6.25


@CHILDREN
def test_the_bounds_of_a_binary_hold(child: Any) -> None:
    cqm = dimod.lp.loads("Minimize\n obj: 3 a - 2 b - c\nBounds\n a = 1\n b <= 0\nBinary\n a b c\nEnd\n")
    assert (cqm.lower_bound("a"), cqm.upper_bound("b")) == (1, 0)
    assert solve(cqm, child).first.sample == {"a": 1, "b": 0, "c": 1}


def test_real_variables_that_trade_against_each_other_are_solved() -> None:
    oil, gas = dimod.Reals(["oil", "gas"])
    cqm = model(0.5 * X - oil - gas, oil + 2 * gas - 3 * X <= 4, 3 * oil + gas <= 5)
    result = upom.UpomSampler().sample_cqm(cqm, seed=0, restarts=32)
    assert result.info["status"] == "optimal"
    assert result.first.sample == pytest.approx({"x": 1, "oil": 0.6, "gas": 3.2})


def test_an_unbounded_model_says_so() -> None:
    count = dimod.Integer("count")
    with pytest.warns(upom.UnboundedWarning, match="without end"):
        result = solve(model(-count, count - X >= 0))
    assert (result.info["status"], len(result)) == ("unbounded", 0)


@pytest.mark.parametrize(("label", "name"), [("n", "'n'"), (("stock", 4), r"\('stock', 4\)")])
def test_a_childs_refusal_names_the_variable(label: Hashable, name: str) -> None:
    child = upom.MetropolisSampler()
    count = dimod.Integer(label)
    with pytest.raises(ValueError, match=f"{name}.* no upper bound"):
        solve(model(-count, count - X >= 0), child)
    flow, other = dimod.Real(label), dimod.Real("other")
    with pytest.raises(ValueError, match=f"({name}|'other').* is continuous"):
        solve(model(X - flow - other, flow + 2 * other - X <= 4, 3 * flow + other + X <= 5), child)


@pytest.mark.filterwarnings("ignore::upom.NoFeasibleSampleWarning")
@pytest.mark.parametrize(
    ("constraint", "tolerance", "feasible"),
    [
        (1e10 * X + Y >= 1e10 + 2, None, False),
        (X + Y >= 2.0000015, None, False),
        (X - 1.0000005 * Y >= 0, None, True),
        (X + Y >= 2.001, 0.01, True),
        (X + Y >= 2 + 1e-9, 0, False),
    ],
)
def test_the_verdicts_follow_the_status_where_dimods_differ(
    constraint: Any, tolerance: float | None, feasible: bool
) -> None:
    cqm = model(-X - Y, constraint)
    sampleset = solve(cqm, tolerance=tolerance)
    first = sampleset.first
    assert (first.sample["x"], first.sample["y"]) == (1, 1)
    assert cqm.check_feasible(first.sample) != feasible
    assert sampleset.info["status"] == ("optimal" if feasible else "infeasible")
    assert (sampleset.record.is_feasible == feasible).all()
    assert (sampleset.record.is_satisfied == feasible).all()


COUNT, SPARE = dimod.Integer("count"), dimod.Real("spare")


@CHILDREN
@pytest.mark.parametrize(
    ("constraints", "least_violation"),
    [
        ([COUNT <= 3, COUNT + X >= 6], 2),
        ([X * Y >= 2], 1),
        ([COUNT + X <= -1], 1),
        ([SPARE + X <= -1], 1),
    ],
)
def test_an_infeasible_model_of_any_kind_gives_its_closest_samples(
    child: Any, constraints: list[Any], least_violation: float
) -> None:
    cqm = model(X + Y, *constraints)
    with pytest.warns(upom.NoFeasibleSampleWarning):
        sampleset = solve(cqm, child)
    assert not sampleset.record.is_feasible.any()
    violations = [sum(cqm.violations(sample, clip=True).values()) for sample in sampleset.samples()]
    assert min(violations) == least_violation


@CHILDREN
def test_a_helper_between_contradicting_rows_keeps_one_of_them(child: Any) -> None:
    with pytest.warns(upom.NoFeasibleSampleWarning, match="cannot hold"):
        first = solve(model(X + Y, SPARE + X <= 1, SPARE - X >= 3), child).first
    assert (first.is_feasible, first.is_satisfied.sum()) == (False, 1)


@pytest.mark.parametrize("label", ["plain", 7, np.int64(7), ("cover", 1), ("a", (1, 2.5)), frozenset({1})])
def test_a_sampleset_serialises_whatever_the_labels(label: Hashable) -> None:
    cqm = model(-3 * COUNT - X)
    cqm.add_constraint(COUNT + 2 * X <= 300, label=label)
    sampleset = solve(cqm, label="monday")
    multiplier = sampleset.info["multipliers"][label]
    assert pickle.loads(pickle.dumps(sampleset)).info == sampleset.info

    for copy in (sampleset, sampleset.filter(lambda sample: sample.is_feasible).truncate(1)):
        stored = json.loads(json.dumps(copy.to_serializable()))
        assert dimod.SampleSet.from_serializable(stored).first.sample == {"count": 300, "x": 0}
        info = stored["info"]
        assert info["problem_label"] == "monday"
        assert info["multipliers"] in ({str(label): multiplier}, [[info["constraint_labels"][0], multiplier]])
