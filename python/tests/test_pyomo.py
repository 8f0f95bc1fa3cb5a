"""The Pyomo solver on both of Pyomo's interfaces, beside Pyomo's own for HiGHS."""

import io
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
import pytest
from pyomo import kernel
from pyomo.contrib.solver.common import factory, results, util
from pyomo.gdp import Disjunction

import upom.pyomo
from hosts import FRUITLESS, HARD, INFEASIBLE, MODELS, UNBOUNDED, Model, ctrl_c_soon, finite


def stated(model: Model) -> Any:
    own, columns = pyo.ConcreteModel(), range(len(model.costs))
    own.x = pyo.Var(
        columns,
        domain=lambda _, i: pyo.Integers if model.whole[i] else pyo.Reals,
        bounds=lambda _, i: (finite(model.lower[i]), finite(model.upper[i])),
    )

    def total(row: Any) -> Any:
        return sum(value * own.x[i] for i, value in enumerate(row.tolist()))

    sense = pyo.maximize if model.maximize else pyo.minimize
    own.value = pyo.Objective(expr=total(model.costs) + model.constant, sense=sense)
    own.row = pyo.Constraint(
        range(len(model.matrix)),
        rule=lambda _, k: (finite(model.least[k] + 1), total(model.matrix[k]) + 1, finite(model.most[k] + 1)),
    )
    own.dual, own.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return own


def values(own: Any) -> list[float]:
    return [variable.value for variable in own.x.values()]


def solve(own: Any, **keywords: Any) -> Any:
    return pyo.SolverFactory("upom").solve(own, **keywords)


@pytest.mark.parametrize("name", MODELS)
def test_it_agrees_with_highs(name: str) -> None:
    model = MODELS[name]
    ours, theirs = stated(model), stated(model)
    result = solve(ours)
    pyo.assert_optimal_termination(result)
    assert model.checked_value(values(ours)) == pytest.approx(model.optimum())
    assert result.problem.lower_bound == result.problem.upper_bound == pytest.approx(model.optimum())
    if not model.whole.any():
        pyo.SolverFactory("highs").solve(theirs)
        for suffix, parts in [("dual", "row"), ("rc", "x")]:
            mine, wanted = (
                [own.component(suffix)[part] for part in own.component(parts).values()]
                for own in (ours, theirs)
            )
            assert mine == pytest.approx(wanted, abs=1e-7)


def test_each_ending_has_its_condition() -> None:
    for model, keywords, condition, has_values in [
        (INFEASIBLE, {}, "infeasible", False),
        (UNBOUNDED, {}, "unbounded", False),
        (FRUITLESS, {"options": {"restarts": 4}}, "maxIterations", False),
        (HARD, {"timelimit": 0.2}, "maxTimeLimit", True),
        (HARD, {"timelimit": 600, "options": {"target": 1000}}, "minFunctionValue", True),
    ]:
        own = stated(model)
        result = solve(own, **keywords)
        assert (str(result.solver.termination_condition), None not in values(own)) == (condition, has_values)
        assert not pyo.check_optimal_termination(result)
    assert "'row[0]', 'row[2]'" in solve(stated(INFEASIBLE)).solver.termination_message


def test_a_solve_that_finds_nothing_leaves_no_value_of_the_last() -> None:
    own = stated(MODELS["blend"])
    own.x[0].fix(3)
    solve(own, keepfiles=True)
    assert None not in values(own)
    own.impossible = pyo.Constraint(expr=own.x[1] <= -1)
    solve(own, load_solutions=False)
    assert None not in values(own)
    solve(own)
    assert (values(own), len(own.dual)) == ([3, None, None, None], 0)


def test_the_newer_interface_raises_as_its_other_solvers_do() -> None:
    solver, stream = factory.SolverFactory("upom"), io.StringIO()
    assert isinstance(solver, upom.pyomo.Upom)
    assert solver.available()
    with pytest.raises(util.NoOptimalSolutionError):
        solver.solve(stated(HARD), time_limit=0.1)
    with pytest.raises(util.NoFeasibleSolutionError, match=r"row\[2\]"):
        solver.solve(stated(INFEASIBLE), raise_exception_on_nonoptimal_result=False)
    near = solver.solve(stated(HARD), time_limit=600, rel_gap=0.05, threads=1, tee=stream)
    assert near.solution_status == results.SolutionStatus.feasible
    assert near.incumbent_objective < near.objective_bound <= 1.05 * near.incumbent_objective
    assert "found by" in near.solver_log == stream.getvalue()


@pytest.mark.parametrize("name", ["blend", "knapsack"])
def test_a_solution_can_be_loaded_later(name: str) -> None:
    own = stated(MODELS[name])
    result = solve(own, load_solutions=False)
    assert set(values(own)) == {None}
    own.solutions.load_from(result)
    assert pyo.value(own.value) == pytest.approx(MODELS[name].optimum())


def test_a_warm_start_and_options_hold_for_their_own_call(capsys: pytest.CaptureFixture[str]) -> None:
    own, solver = stated(HARD), pyo.SolverFactory("upom")
    solver.options["restarts"] = 1
    solver.solve(own, options={"restarts": 40, "seed": 3}, tee=True)
    good = pyo.value(own.value)
    assert "found by" in capsys.readouterr().out
    solver.solve(own, warmstart=solver.warm_start_capable())
    assert pyo.value(own.value) >= good
    solver.solve(own)
    assert pyo.value(own.value) < good
    assert (capsys.readouterr().out, solver.options.value()) == ("", {"restarts": 1})


def test_blocks_parameters_fixed_variables_products_and_sets() -> None:
    own = pyo.ConcreteModel()
    own.x, own.held = pyo.Var(range(3), domain=pyo.Integers, bounds=(0, 4)), pyo.Var()
    own.held.fix(2)
    own.room, own.part = pyo.Param(initialize=1, mutable=True), pyo.Block()
    own.part.area = pyo.Constraint(expr=own.x[0] * own.x[1] + own.held * own.x[2] <= own.room)
    own.part.off = pyo.Constraint(expr=own.x[0] == 0)
    own.part.off.deactivate()
    own.either = pyo.SOSConstraint(var=own.x, index=[1, 2], sos=1)
    own.value = pyo.Objective(expr=own.x[0] ** 2 + 3 * own.x[1] + own.x[2] + own.held, sense=pyo.maximize)
    own.room = 10
    solve(own)
    assert (values(own), pyo.value(own.value)) == ([4, 2, 0], 24)


@pytest.mark.parametrize(
    "part",
    [
        lambda x: pyo.Constraint(expr=pyo.exp(x[0]) <= 2),
        lambda x: pyo.Constraint(expr=x[0] * x[1] * x[2] <= 2),
        lambda x: pyo.Constraint(expr=1e200 * x[0] <= 2),
        lambda x: pyo.Objective(expr=x[0]),
        lambda x: Disjunction(expr=[[x[0] == 0], [x[1] == 0]]),
    ],
)
def test_what_upom_cannot_take_is_pyomos_error_and_is_named(part: Any) -> None:
    own = stated(MODELS["blend"])
    own.awkward = part(own.x)
    with pytest.raises(util.IncompatibleModelError, match="'awkward"):
        solve(own)


def test_a_variable_with_only_zero_coefficients_has_a_value_and_an_unused_one_has_none() -> None:
    own = pyo.ConcreteModel()
    own.x, own.price = pyo.Var(range(4), bounds=(1, 2)), pyo.Param(initialize=0, mutable=True)
    own.value = pyo.Objective(expr=own.x[0] + own.price * own.x[1])
    own.row = pyo.Constraint(expr=own.x[0] + own.price * own.x[2] >= 1.5)
    solve(own)
    assert (pyo.value(own.value), pyo.value(own.row.body), own.x[3].value) == (1.5, 1.5, None)


def test_a_model_that_is_not_ready_is_refused() -> None:
    abstract, unset = pyo.AbstractModel(), stated(MODELS["blend"])
    abstract.x = pyo.Var()
    unset.room = pyo.Param(mutable=True)
    unset.awkward = pyo.Constraint(expr=unset.x[0] <= unset.room)
    for own, words in [
        (abstract, "create_instance"),
        (kernel.block(), "pyomo.environ"),
        (unset, "'awkward'"),
    ]:
        with pytest.raises(util.IncompatibleModelError, match=words):
            solve(own)


@pytest.mark.parametrize("tee", [False, True])
def test_the_log_goes_to_a_file(tee: bool, tmp_path: Path, capsys: pytest.CaptureFixture[str]) -> None:
    solve(stated(MODELS["blend"]), tee=tee, logfile=str(tmp_path / "log"))
    assert "optimal" in (log := (tmp_path / "log").read_text())
    assert capsys.readouterr().out == (log if tee else "")


def test_the_newer_interface_takes_its_usual_name_for_a_warm_start() -> None:
    own, solver = stated(HARD), factory.SolverFactory("upom")
    solver.config.raise_exception_on_nonoptimal_result = False
    good = solver.solve(own, solver_options={"restarts": 40, "seed": 3}).incumbent_objective
    warm = solver.solve(own, solver_options={"restarts": 1}, warmstart_discrete_vars=True)
    cold = solver.solve(own, solver_options={"restarts": 1})
    assert warm.incumbent_objective >= good > cold.incumbent_objective


def test_ctrl_c_is_a_condition_with_the_best_so_far() -> None:
    own = stated(HARD)
    with ctrl_c_soon():
        result = solve(own, timelimit=600)
    assert result.solver.termination_condition == pyo.TerminationCondition.resourceInterrupt
    assert HARD.checked_value(values(own)) > 0


def test_a_convex_quadratic_program_has_duals_and_reduced_costs() -> None:
    own = pyo.ConcreteModel()
    own.x = pyo.Var(range(3), bounds=(0, None))
    x, y, z = own.x.values()
    own.value = pyo.Objective(expr=(x - 1) ** 2 + (y - 2) ** 2 + (z + x) ** 2 + z)
    own.row = pyo.Constraint(expr=x + y <= 1.75)
    own.dual, own.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    pyo.assert_optimal_termination(solve(own))
    assert values(own) == pytest.approx([0.25, 1.5, 0])
    assert [own.dual[own.row], own.rc[x], own.rc[z]] == pytest.approx([-1, 0, 1.5], abs=1e-9)
