"""The CVXPY solver, beside CVXPY's own for HiGHS."""

import itertools
from typing import Any

import cvxpy as cp
import numpy as np
import pytest

from hosts import FRUITLESS, HARD, INFEASIBLE, MODELS, UNBOUNDED, Model, ctrl_c_soon
from upom.cvxpy import Upom

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")


def stated(model: Model) -> Any:
    whole = tuple(np.nonzero(model.whole)) if model.whole.any() else False
    x = cp.Variable(len(model.costs), integer=whole, bounds=[model.lower, model.upper])
    equal = model.least == model.most
    over, under = np.isfinite(model.least) & ~equal, np.isfinite(model.most) & ~equal
    rows = [model.matrix[over] @ x >= model.least[over]] if over.any() else []
    rows += [model.matrix[equal] @ x == model.most[equal]] if equal.any() else []
    rows += [model.matrix[under] @ x <= model.most[under]] if under.any() else []
    return cp.Problem((cp.Maximize if model.maximize else cp.Minimize)(model.value(x)), rows), x


@pytest.mark.parametrize("name", MODELS)
def test_it_agrees_with_highs(name: str) -> None:
    model = MODELS[name]
    (ours, x), (theirs, _) = stated(model), stated(model)
    assert ours.solve(solver=Upom()) == pytest.approx(theirs.solve(solver=cp.HIGHS, mip_rel_gap=0))
    assert (ours.status, ours.solver_stats.solver_name) == (cp.OPTIMAL, "UPOM")
    assert model.checked_value(x.value) == pytest.approx(ours.solution.opt_val)
    for mine, wanted in zip(ours.constraints, theirs.constraints, strict=True):
        assert mine.dual_value == (None if model.whole.any() else pytest.approx(wanted.dual_value, abs=1e-7))


def test_matrices_of_bits_with_norms_and_parameters() -> None:
    x, wanted = cp.Variable((3, 4), boolean=True), cp.Parameter((3, 4))
    rows = [cp.sum(x, axis=0) == 1, cp.max(cp.sum(x, axis=1)) <= 2]
    problem = cp.Problem(cp.Minimize(cp.sum(cp.abs(x - wanted))), rows)
    for seed in range(2):
        wanted.value = np.random.default_rng(seed).random((3, 4))
        assert problem.solve(solver=Upom()) == pytest.approx(problem.solve(solver=cp.HIGHS, mip_rel_gap=0))


def test_a_quadratic_objective_over_integers() -> None:
    random = np.random.default_rng(0)
    matrix, wanted, x = random.normal(size=(6, 4)), 4 * random.normal(size=6), cp.Variable(4, integer=True)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(matrix @ x - wanted) + 2), [x >= -3, x <= 3])
    states = np.array(list(itertools.product(range(-3, 4), repeat=4)))
    least = ((states @ matrix.T - wanted) ** 2).sum(axis=1).min() + 2
    assert problem.solve(solver=Upom(restarts=64)) == pytest.approx(least)
    assert problem.solution.opt_val == pytest.approx(least)


def test_each_ending_has_its_status() -> None:
    for model, options, status in [
        (INFEASIBLE, {}, cp.INFEASIBLE),
        (UNBOUNDED, {}, cp.UNBOUNDED),
        (HARD, {"time_limit": 0.2}, cp.USER_LIMIT),
        (HARD, {"time_limit": 600, "gap": 0.05, "threads": 1}, cp.OPTIMAL_INACCURATE),
    ]:
        problem, _ = stated(model)
        problem.solve(solver=Upom(), **options)
        assert problem.status == status
    with pytest.raises(cp.SolverError, match=r"no_feasible_found.* by 1"):
        stated(FRUITLESS)[0].solve(solver=Upom(restarts=4))


def test_a_conflict_names_the_constraints_by_their_ids() -> None:
    problem, _ = stated(INFEASIBLE)
    problem.solve(solver=Upom())
    over, under = (constraint.id for constraint in problem.constraints)
    assert problem.solver_stats.extra_stats.conflict == [f"constraint {over}[0]", f"constraint {under}"]


def test_a_warm_start_comes_from_the_variables(capsys: pytest.CaptureFixture[str]) -> None:
    (problem, x), (fresh, y) = stated(HARD), stated(HARD)
    good = problem.solve(solver=Upom(restarts=40, seed=3))
    y.value = x.value
    assert fresh.solve(solver=Upom(restarts=1)) >= good
    assert problem.solve(solver=Upom(restarts=40), restarts=1) >= good
    assert capsys.readouterr().out == ""
    assert problem.solve(solver=Upom(restarts=1), warm_start=False, verbose=True) < good
    assert "found by" in capsys.readouterr().out


def test_what_upom_cannot_take_is_cvxpys_error_and_is_named() -> None:
    x = cp.Variable(2, name="x")
    with pytest.raises(cp.SolverError, match=r"constraint 1, .*x"):
        cp.Problem(cp.Minimize(x[0]), [x >= -5, cp.norm(x) <= 1]).solve(solver=Upom())
    with pytest.raises(cp.SolverError, match="the objective"):
        cp.Problem(cp.Minimize(cp.exp(x[0])), [x >= 0]).solve(solver=Upom())
    with pytest.raises(ValueError, match="no option 'sed'"):
        Upom(sed=1)


@pytest.mark.parametrize("ignore_dpp", [False, True])
def test_a_target_and_the_answer_have_the_problems_own_sense(ignore_dpp: bool) -> None:
    (most, x), solver = stated(HARD), Upom(restarts=2, threads=1)
    least = cp.Problem(cp.Minimize(cp.Parameter(value=-1) * HARD.value(x)), most.constraints)
    for problem, target, stopped_by in [
        (most, 1e9, "budget"),
        (least, -1e9, "budget"),
        (most, 1000, "target"),
        (least, -1000, "target"),
    ]:
        value = problem.solve(solver=solver, target=target, ignore_dpp=ignore_dpp)
        answer = problem.solver_stats.extra_stats
        assert answer.stopped_by == stopped_by
        assert answer.objective == pytest.approx(value) == problem.solution.opt_val
        assert answer.bound / value > 1


def test_a_quadratic_objective_is_maximised() -> None:
    x = cp.Variable(integer=True, bounds=[-5, 5])
    problem = cp.Problem(cp.Maximize(3 + 4 * x - cp.square(x)))
    assert problem.solve(solver=Upom(restarts=4)) == problem.solver_stats.extra_stats.objective == 7


def test_ctrl_c_is_raised() -> None:
    problem, _ = stated(HARD)
    with ctrl_c_soon(), pytest.raises(KeyboardInterrupt):
        problem.solve(solver=Upom(time_limit=600))


def test_a_row_on_a_fixed_variable_has_its_dual() -> None:
    x, y = cp.Variable(bounds=[1, 1]), cp.Variable()
    rows = [x == 1, y >= 4]
    cp.Problem(cp.Minimize(3 * x + 2 * y), rows).solve(solver=Upom())
    assert [row.dual_value for row in rows] == pytest.approx([-3, 2])


@pytest.mark.parametrize("lasso", [0, 2])
def test_a_convex_quadratic_program_is_proved_with_its_duals(lasso: float) -> None:
    source = np.random.default_rng(0)
    matrix, targets = source.normal(size=(60, 40)), source.normal(size=60)
    x = cp.Variable(40)
    rows = [x[:30] >= 0, cp.sum(x) == 1]
    # The norm is on the free variables: at a bound its kink would leave the duals open.
    problem = cp.Problem(cp.Minimize(cp.sum_squares(matrix @ x - targets) + lasso * cp.norm1(x[30:])), rows)
    optimum = problem.solve(solver=cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11)
    duals = np.hstack([row.dual_value for row in rows])
    assert problem.solve(solver=Upom()) == pytest.approx(optimum)
    assert problem.status == cp.OPTIMAL
    assert np.hstack([row.dual_value for row in rows]) == pytest.approx(duals, abs=1e-5)
