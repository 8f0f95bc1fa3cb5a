"""The PuLP solver, beside PuLP's own for HiGHS."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pulp
import pytest

from hosts import FRUITLESS, HARD, INFEASIBLE, MODELS, UNBOUNDED, Model, ctrl_c_soon, finite
from upom.pulp import Upom

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")
IS_PULP_4 = not hasattr(pulp, "LpStatus")


def variable(problem: Any, *arguments: Any, **keywords: Any) -> Any:
    return (problem.add_variable if IS_PULP_4 else pulp.LpVariable)(*arguments, **keywords)


def rows_of(problem: Any) -> list[Any]:
    return problem.constraints() if IS_PULP_4 else list(problem.constraints.values())


def ending(problem: Any, solver: Any) -> tuple[str, Any]:
    """The status, and the solution's or in PuLP 4 whether there is one."""
    outcome = problem.solve(solver)
    if IS_PULP_4:
        assert outcome.objective == (problem.objective.value() if outcome.has_solution else None)
        return outcome.status.name, outcome.has_solution
    assert outcome == problem.status
    return pulp.LpStatus[problem.status], pulp.LpSolution[problem.sol_status]


def stated(model: Model) -> Any:
    problem = pulp.LpProblem("model", pulp.LpMaximize if model.maximize else pulp.LpMinimize)
    x = [
        variable(problem, f"v{i}", finite(lower), finite(upper), "Integer" if whole else "Continuous")
        for i, (lower, upper, whole) in enumerate(zip(model.lower, model.upper, model.whole, strict=True))
    ]
    problem += pulp.lpDot(model.costs.tolist(), x) + model.constant
    for k, (row, least, most) in enumerate(zip(model.matrix.tolist(), model.least, model.most, strict=True)):
        if least == most:
            problem += pulp.lpDot(row, x) == most, f"is{k}"
        if -math.inf < least != most:
            problem += pulp.lpDot(row, x) >= least, f"over{k}"
        if least != most < math.inf:
            problem += pulp.lpDot(row, x) + 1 <= most + 1, f"under{k}"
    return problem, x


def values(x: Any) -> list[float]:
    return [own.value() for own in x]


def solved(model: Model, **options: Any) -> Any:
    problem, x = stated(model)
    problem.solve(Upom(msg=False, **options))
    return problem, x


@pytest.mark.parametrize("mip", [True, False])
@pytest.mark.parametrize("name", MODELS)
def test_it_agrees_with_highs(name: str, mip: bool) -> None:
    model = MODELS[name]
    (ours, x), (theirs, _) = stated(model), stated(model)
    proved = "Optimal", IS_PULP_4 or "Optimal Solution Found"
    assert ending(ours, Upom(msg=False, mip=mip)) == proved
    assert ending(theirs, pulp.HiGHS(msg=False, mip=mip, gapRel=0)) == proved
    assert model._replace(whole=model.whole & mip).checked_value(values(x)) == pytest.approx(
        theirs.objective.value()
    )
    assert ours.solverModel.objective == pytest.approx(theirs.objective.value())


@pytest.mark.skipif(IS_PULP_4 and not pulp.COIN_CMD().available(), reason="PuLP 4 comes without CBC")
@pytest.mark.parametrize("name", ["blend", "maximised blend"])
def test_a_linear_program_has_duals_and_slacks_as_from_cbc(name: str) -> None:
    (ours, x), (theirs, y) = solved(MODELS[name]), stated(MODELS[name])
    theirs.solve((pulp.COIN_CMD if IS_PULP_4 else pulp.PULP_CBC_CMD)(msg=False))
    # PuLP 4 hands CBC a maximisation negated, and leaves the duals so.
    sign = -1 if IS_PULP_4 and MODELS[name].maximize else 1
    rows = [[(way * row.pi, row.slack) for row in rows_of(own)] for own, way in ((ours, 1), (theirs, sign))]
    assert np.count_nonzero(rows[1]) > 3
    np.testing.assert_allclose(*rows, atol=1e-5)
    np.testing.assert_allclose([own.dj for own in x], [sign * own.dj for own in y], atol=1e-5)


def test_each_ending_has_its_status() -> None:
    found = "Optimal", "Solution Found"
    for model, options, statuses, in_pulp_4, stopped_by in [
        (INFEASIBLE, {}, ("Infeasible", "No Solution Exists"), ("Infeasible", False), "proof"),
        (UNBOUNDED, {}, ("Unbounded", "Solution is Unbounded"), ("Unbounded", False), "proof"),
        (
            FRUITLESS,
            {"restarts": 4},
            ("Not Solved", "No Solution Found"),
            ("IterationLimit", False),
            "budget",
        ),
        (HARD, {"timeLimit": 0.2}, found, ("TimeLimit", True), "time_limit"),
        (HARD, {"timeLimit": 600, "gapRel": 0.05}, found, ("GapLimit", True), "gap"),
        (HARD, {"timeLimit": 600, "gapAbs": 3000}, found, ("GapLimit", True), "gap"),
        (HARD, {"timeLimit": 600, "target": 1000}, found, ("GapLimit", True), "target"),
    ]:
        problem, _ = stated(model)
        assert ending(problem, Upom(msg=False, **options)) == (in_pulp_4 if IS_PULP_4 else statuses)
        assert problem.solverModel.stopped_by == stopped_by


def test_an_infeasible_model_names_its_conflict_and_keeps_no_old_values(
    capsys: pytest.CaptureFixture[str], tmp_path: Path
) -> None:
    problem, x = stated(INFEASIBLE)
    x[0].setInitialValue(3)
    problem.solve(Upom(logPath=tmp_path / "log").copy())
    assert (problem.solverModel.conflict, values(x)) == (["over0", "under2"], [None, None])
    assert "'over0', 'under2'" in capsys.readouterr().out
    assert "'over0', 'under2'" in (tmp_path / "log").read_text()


def test_a_warm_start_is_used_only_when_asked_for(capsys: pytest.CaptureFixture[str]) -> None:
    problem, _ = solved(HARD, restarts=40, seed=3, threads=1)
    good = problem.objective.value()
    problem.solve(Upom(msg=False, restarts=1, warmStart=True))
    assert problem.objective.value() >= good
    problem.solve(Upom(msg=False, restarts=1))
    assert problem.objective.value() < good
    assert capsys.readouterr().out == ""


def test_special_ordered_sets_follow_their_weights() -> None:
    problem = pulp.LpProblem("sets", pulp.LpMaximize)
    a, b, c, d, lone = (variable(problem, name, 0, 1) for name in "abcde")
    problem += 5 * a + 4 * b + c + 3 * d
    curve, either = {a: 1, b: 3, c: 2}, {c: 1, d: 2, lone: 3}
    if IS_PULP_4:
        problem.add_sos_group(pulp._rustcore.SosKind.Sos2, "curve", curve)
        problem.add_sos_group(pulp._rustcore.SosKind.Sos1, None, either)
    else:
        problem.sos2["curve"], problem.sos1["either"] = curve, either
    problem.solve(Upom(msg=False))
    assert values([a, b, c, d, lone]) == [1, 0, 0, 1, 0]


@pytest.mark.parametrize("objective", [None, 4])
def test_a_model_needs_no_objective(objective: Any) -> None:
    problem = pulp.LpProblem("plain")
    x = variable(problem, "x", cat="Integer")
    if objective is not None:
        problem += objective
    problem += 2 * x == 6
    problem.solve(Upom(msg=False))
    assert (problem.solverModel.status, x.value(), problem.solverModel.objective) == (
        "optimal",
        3,
        objective or 0,
    )


def test_a_script_for_cbc_keeps_its_options(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    of_cbc = {
        "keepFiles": True,
        "path": "cbc",
        "timeMode": "elapsed",
        "cuts": True,
        "strong": 5,
        "maxNodes": 9,
    }
    both = [solved(HARD, restarts=2, **options) for options in ({"randomSeed": 5, **of_cbc}, {"seed": 5})]
    assert values(both[0][1]) == values(both[1][1])
    assert not list(tmp_path.iterdir())


def test_a_solve_that_finds_nothing_leaves_no_number_of_the_last() -> None:
    problem, x = solved(MODELS["blend"])
    assert all(math.isfinite(row.pi + row.slack) for row in rows_of(problem))
    problem += x[0] <= -1
    problem.solve(Upom(msg=False))
    left = [*values(x), *(own.dj for own in x), *(n for row in rows_of(problem) for n in (row.pi, row.slack))]
    assert all(number is None or math.isnan(number) for number in left)


def test_what_upom_cannot_take_is_pulps_error_and_names_the_row() -> None:
    problem, x = stated(MODELS["blend"])
    problem += 1e200 * x[0] <= 1, "vast"
    for solver, words in [
        (Upom(), "row 'vast'"),
        (Upom(sed=1), "no option 'sed'"),
        (Upom(timeLimit="5"), "time_limit"),
    ]:
        with pytest.raises(pulp.PulpSolverError, match=words):
            problem.solve(solver)


@pytest.mark.skipif(IS_PULP_4, reason="PuLP 4 refuses other categories itself")
def test_only_the_integer_category_is_whole_as_for_cbc() -> None:
    problem, x = pulp.LpProblem("plain", pulp.LpMaximize), pulp.LpVariable("x", 0, 2.5, "continuous")
    problem += x
    problem.solve(Upom(msg=False))
    assert x.value() == 2.5


def test_a_stage_of_a_sequence_that_fails_leaves_the_values_of_the_last() -> None:
    problem = pulp.LpProblem("stages", pulp.LpMaximize)
    x = variable(problem, "x", 0, 2)
    statuses = problem.sequentialSolve([2 * x, -x], absoluteTols=[1, 0], solver=Upom(msg=False))
    assert ([own.status if IS_PULP_4 else own for own in statuses], x.value()) == ([1, -1], 2)


def test_a_saved_solver_comes_back() -> None:
    saved = Upom(timeLimit=3, gapRel=0.1, seed=2).toDict()
    assert pulp.getSolverFromDict(dict(saved)).toDict() == saved


def test_ctrl_c_leaves_the_best_so_far_in_the_variables() -> None:
    problem, x = stated(HARD)
    with ctrl_c_soon(), pytest.raises(KeyboardInterrupt):
        problem.solve(Upom(msg=False, timeLimit=600))
    assert problem.solverModel.status == "feasible"
    assert IS_PULP_4 or problem.sol_status == pulp.LpSolutionIntegerFeasible
    assert HARD.checked_value(values(x)) > 0
