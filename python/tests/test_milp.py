"""`upom.milp` beside `scipy.optimize.milp`."""

import subprocess
import sys
from typing import Any

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse

import upom
from hosts import FRUITLESS, HARD, INFEASIBLE, MODELS, UNBOUNDED, ctrl_c_soon


@pytest.mark.parametrize("name", MODELS)
def test_it_agrees_with_highs(name: str) -> None:
    model = MODELS[name]
    ours, theirs = upom.milp(**model.arguments()), scipy.optimize.milp(**model.arguments())
    assert (ours.status, ours.success, ours.mip_gap) == (0, True, 0)
    assert ours.keys() >= theirs.keys()
    assert ours.fun == pytest.approx(theirs.fun) == ours.mip_dual_bound
    assert model.checked_value(ours.x) == pytest.approx(model.optimum())


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"constraints": []},
        {"bounds": (-2.5, 4), "integrality": 1},
        {"bounds": scipy.optimize.Bounds([2, 2.5], 6), "integrality": [2, 3], "constraints": ([1, 1], 1, 9)},
        {"constraints": scipy.optimize.LinearConstraint(scipy.sparse.coo_array([[1, 3]]), lb=2)},
        {"constraints": [([1, 3], 2), ([[1, 0], [0, 1]], 0.25, 9), ([1, 1], -np.inf, np.inf)]},
        {"constraints": ([1, 1], 3, 2)},
        {"bounds": (3, 2)},
        {"bounds": (0.2, 0.8), "integrality": 1},
    ],
)
def test_it_takes_each_spelling(arguments: dict[str, Any]) -> None:
    ours, theirs = upom.milp([1, 2], **arguments), scipy.optimize.milp([1, 2], **arguments)
    assert (ours.status, ours.fun) == (theirs.status, pytest.approx(theirs.fun))


def test_each_ending_has_its_status() -> None:
    infeasible = upom.milp(**INFEASIBLE.arguments())
    assert (infeasible.status, infeasible.x, infeasible.conflict) == (2, None, [0, 2])
    assert upom.milp(**UNBOUNDED.arguments()).status == 3
    fruitless = upom.milp(**FRUITLESS.arguments(), options={"restarts": 4})
    assert (fruitless.status, fruitless.x, fruitless.relaxation) == (1, None, {0: 1})
    unproved = upom.milp(**HARD.arguments(), options={"time_limit": 0.2})
    assert (unproved.status, unproved.success) == (1, False)
    assert unproved.mip_gap == pytest.approx(unproved.mip_dual_bound / unproved.fun - 1)
    near = upom.milp(**HARD.arguments(), options={"time_limit": np.inf, "mip_rel_gap": 0.05})
    assert near.status == 0
    assert 0 < near.mip_gap <= 0.05


def test_a_seed_fixes_the_result_and_a_start_is_kept(capsys: pytest.CaptureFixture[str]) -> None:
    def solve(**options: Any) -> Any:
        return upom.milp(**HARD.arguments(), options=options)

    good = solve(restarts=40, threads=1)
    assert (good.x == solve(restarts=40, threads=2).x).all()
    assert solve(restarts=1).fun > good.fun >= solve(restarts=1, x0=good.x).fun
    assert capsys.readouterr().out == ""
    solve(restarts=1, disp=True)
    assert "found by" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"constraints": [([1, 1], 0, 1), ([1, np.nan], 0, 1)]}, "row '1'"),
        ({"constraints": ([1, 1], np.nan, 1)}, "row '0'"),
        ({"constraints": ([1, 1, 1], 0, 1)}, "3 columns"),
        ({"constraints": 3}, "LinearConstraint"),
        ({"bounds": ([0, np.nan], 1)}, "variable 'x1'"),
        ({"integrality": 4}, "integrality"),
        ({"options": {"time_limit": -1}}, "time_limit"),
    ],
)
def test_bad_input_is_named(arguments: dict[str, Any], words: str) -> None:
    with pytest.raises(ValueError, match=words):
        upom.milp([1, 2], **arguments)


def test_an_option_of_no_use_is_a_warning_as_in_scipy() -> None:
    with pytest.warns(RuntimeWarning, match="node_limit"):
        assert upom.milp([1], options={"node_limit": 5}).success


def test_ctrl_c_keeps_the_best_so_far() -> None:
    with ctrl_c_soon(), pytest.raises(KeyboardInterrupt) as raised:
        upom.milp(**HARD.arguments(), options={"time_limit": 600})
    assert HARD.checked_value(raised.value.result.x) > 0


def test_importing_upom_loads_no_host() -> None:
    hosts = "{'cvxpy', 'pulp', 'pyomo', 'scipy', 'torch'}"
    script = f"import sys, upom; from upom import *; assert not {hosts} & set(sys.modules); upom.pulp.Upom()"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_an_unbounded_model_has_no_solution() -> None:
    result = upom.milp(**UNBOUNDED.arguments())
    assert (result.status, result.x, result.fun) == (3, None, None)
