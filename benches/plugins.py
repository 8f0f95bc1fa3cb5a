"""What each plug-in takes to hand over a million non-zeros and read the answer back, beside HiGHS's.

Both solvers get no time to search, and CVXPY has compiled its problem before.
"""

import argparse
import contextlib
import time
import warnings
from collections.abc import Callable
from typing import Any

import cvxpy
import numpy as np
import pulp
import pyomo.environ as pyo
import scipy.optimize
import scipy.sparse

import upom
import upom.pyomo

Solves = tuple[Callable[[], object], Callable[[], object]]
NO_TIME = 1e-6


def in_scipy(costs: Any, matrix: Any, terms: list[list[int]]) -> Solves:
    model = {"integrality": 1, "bounds": (0, 1), "constraints": (matrix, 1, np.inf)}
    return (
        lambda: upom.milp(costs, **model, options={"time_limit": NO_TIME}),
        lambda: scipy.optimize.milp(costs, **model, options={"time_limit": NO_TIME}),
    )


def in_pulp(costs: Any, matrix: Any, terms: list[list[int]]) -> Solves:
    problem = pulp.LpProblem()
    x = [problem.add_variable(f"x{i}", cat="Binary") for i in range(len(costs))]
    problem += pulp.lpDot(costs.tolist(), x)
    for row in terms:
        problem += pulp.lpSum(x[i] for i in row) >= 1
    return (
        lambda: problem.solve(upom.pulp.Upom(msg=False, timeLimit=NO_TIME)),
        lambda: problem.solve(pulp.HiGHS(msg=False, timeLimit=NO_TIME)),
    )


def in_pyomo(costs: Any, matrix: Any, terms: list[list[int]]) -> Solves:
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(costs)), domain=pyo.Binary)
    model.cost = pyo.Objective(expr=sum(cost * model.x[i] for i, cost in enumerate(costs.tolist())))
    model.row = pyo.Constraint(range(len(terms)), rule=lambda own, k: sum(own.x[i] for i in terms[k]) >= 1)
    return (
        lambda: pyo.SolverFactory("upom").solve(model, timelimit=NO_TIME, load_solutions=False),
        lambda: pyo.SolverFactory("highs").solve(model, timelimit=NO_TIME, load_solutions=False),
    )


def in_cvxpy(costs: Any, matrix: Any, terms: list[list[int]]) -> Solves:
    def solve_by(solver: Any) -> Callable[[], object]:
        x = cvxpy.Variable(len(costs), boolean=True)
        problem = cvxpy.Problem(cvxpy.Minimize(costs @ x), [matrix @ x >= 1])
        problem.get_problem_data(solver)
        return lambda: problem.solve(solver=solver, time_limit=NO_TIME, warm_start=False)

    return solve_by(upom.cvxpy.Upom()), solve_by(cvxpy.HIGHS)


def seconds(solve: Callable[[], object]) -> float:
    started = time.perf_counter()
    with contextlib.suppress(cvxpy.SolverError):
        solve()
    return time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=50_000)
    parser.add_argument("--variables", type=int, default=100_000)
    sizes = parser.parse_args()
    warnings.simplefilter("ignore")
    random = np.random.default_rng(0)
    matrix = scipy.sparse.random_array(
        (sizes.rows, sizes.variables), density=1e6 / sizes.rows / sizes.variables, format="csr", rng=random
    )
    matrix.data[:] = 1
    terms = [row.tolist() for row in np.split(matrix.indices, matrix.indptr[1:-1])]
    costs = 1 + random.random(sizes.variables)
    print("| Tool | upom | HiGHS | Ratio |\n|---|---|---|---|")
    for name, state in {"PuLP": in_pulp, "Pyomo": in_pyomo, "CVXPY": in_cvxpy, "SciPy": in_scipy}.items():
        ours, theirs = (min(seconds(solve) for _ in range(2)) for solve in state(costs, matrix, terms))
        print(f"| {name} | {ours:.2f} s | {theirs:.2f} s | {ours / theirs:.2f} |", flush=True)


if __name__ == "__main__":
    main()
