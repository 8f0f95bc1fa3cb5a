"""upom as a solver for CVXPY: `problem.solve(solver=upom.cvxpy.Upom())`. It needs the extra `cvxpy`."""

import dataclasses
import importlib
import math
import threading
from itertools import accumulate
from typing import Any
from weakref import WeakSet

import numpy as np

try:
    import cvxpy
    from cvxpy import settings
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers import utilities
    from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver
    from scipy import sparse
except ImportError as error:
    raise ImportError("upom.cvxpy needs CVXPY: pip install cvxpy") from error

from upom._answer import Answer
from upom._modelling import Options, print_line, solve
from upom._program import WHOLE, Columns, Program, Rows

__all__ = ["Upom"]

_PROVED = {"optimal": settings.OPTIMAL, "infeasible": settings.INFEASIBLE, "unbounded": settings.UNBOUNDED}
# CVXPY passes this option of its own on to the solver.
_NOT_OURS = "use_quad_obj"
_LONGEST_QUOTE = 200
# CVXPY negates these problems' objectives, and shows a solver the problem itself only in `can_solve`.
_MAXIMIZED: WeakSet[Any] = WeakSet()
_MAXIMIZED_LOCK = threading.Lock()


class Upom(QpSolver):  # type: ignore[misc]
    """The solver, for linear and quadratic objectives under linear constraints, with or without integers.

    Options such as `time_limit`, `gap`, `threads` and `seed` are given here or to `problem.solve`, where
    `verbose` prints the log and `warm_start` starts from the variables' values. A solution with no proof is
    `user_limit`, or `optimal_inaccurate` within a gap. `problem.solver_stats.extra_stats` is the
    `upom.Answer`. What upom cannot take raises `SolverError`, and so does a solve that ends with neither
    solution nor proof.
    """

    MIP_CAPABLE = True
    BOUNDED_VARIABLES = True

    def __init__(self, **options: Any) -> None:
        super().__init__()
        Options.of(options)
        self._options = options

    def name(self) -> str:
        """What CVXPY calls it."""
        return "UPOM"

    def import_solver(self) -> None:
        """Loads the extension."""
        importlib.import_module("upom._upom")

    def cite(self, data: dict[str, Any]) -> str:
        """The method's paper."""
        return "upom, after the UPOM and DU-UPOM methods of Ryo Hagiwara, Shunta Arai and Satoshi Takabe"

    def can_solve(self, problem_form: Any) -> bool:
        """True, or else a `SolverError` that names the first part with a cone that is not linear."""
        can_solve, problem = super().can_solve, problem_form._problem
        if isinstance(problem.objective, cvxpy.Maximize):
            with _MAXIMIZED_LOCK:
                _MAXIMIZED.add(problem)
        if can_solve(problem_form):
            return True
        parts = [
            (f"constraint {k}", own, (cvxpy.Minimize(0), [own])) for k, own in enumerate(problem.constraints)
        ]
        for place, part, alone in [("the objective", problem.objective, (problem.objective,)), *parts]:
            if not can_solve(type(problem_form)(cvxpy.Problem(*alone))):
                quote = str(part)[:_LONGEST_QUOTE]
                raise cvxpy.SolverError(f"upom: {place}, {quote}, needs a cone that is not linear")
        return False

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: Any = None,
    ) -> tuple[Answer, int]:
        """Solves the matrices that CVXPY has made. The sign turns the answer's objective into theirs."""
        options = Options.of(self._options, {**solver_opts, _NOT_OURS: None})
        options.settings()
        start = utilities.stack_vals(data[settings.PARAM_PROB].variables, math.nan) if warm_start else None
        if start is not None and (last := (solver_cache or {}).get(self.name())) is not None:
            start = np.where(np.isnan(start), last, start) if np.shape(start) == last.shape else start
        with _MAXIMIZED_LOCK:
            maximize = any(problem._solver_cache is solver_cache for problem in _MAXIMIZED)
        try:
            program = _negated(_program(data)) if maximize else _program(data)
            answer, raised = solve(program, options, start, print_line if verbose else None)
        except ValueError as refusal:
            raise cvxpy.SolverError(f"upom: {refusal}") from refusal
        if raised is not None:
            raise raised
        if answer.status == "no_feasible_found":
            raise cvxpy.SolverError(str(answer))
        if solver_cache is not None:
            solver_cache[self.name()] = answer.x
        return answer, -1 if maximize else 1

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        """CVXPY's matrices, with the objective's constant, which a gap and a target count."""
        data, inverse_data = super().apply(problem)
        return data | {settings.OFFSET: inverse_data[settings.OFFSET]}, inverse_data

    def invert(self, outcome: tuple[Answer, int], inverse_data: Any) -> Solution:
        """The answer in CVXPY's terms."""
        answer, sign = outcome
        unproved = settings.OPTIMAL_INACCURATE if answer.stopped_by == "gap" else settings.USER_LIMIT
        status = _PROVED.get(answer.status, unproved)
        statistics = {settings.SOLVE_TIME: answer.seconds, settings.EXTRA_STATS: answer}
        if status not in settings.SOLUTION_PRESENT:
            return failure_solution(status, statistics)
        duals = None
        if answer.duals is not None:
            constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
            duals = utilities.get_dual_values(-sign * answer.duals, utilities.extract_dual_value, constraints)
        value = None if answer.objective is None else sign * answer.objective
        return Solution(status, value, {inverse_data[self.VAR_ID]: answer.x}, duals, statistics)


def _program(data: dict[str, Any]) -> Program:
    """CVXPY minimises `x P x / 2 + q x` under `A x = b` and `F x <= g`."""
    matrix = sparse.vstack([data[settings.A], data[settings.F]], format="csr")
    equal, most, squares = data[settings.B], data[settings.G], data[settings.P].tocoo()
    lower = np.concatenate([equal, np.full(len(most), -math.inf)])
    stuffed = data[settings.PARAM_PROB]
    return Program(
        _columns(data),
        Rows(matrix.indptr, matrix.indices, matrix.data, lower, np.concatenate([equal, most])),
        np.ravel(data[settings.Q]),
        (squares.row.astype(np.uint32), squares.col.astype(np.uint32), squares.data / 2.0),
        float(data[settings.OFFSET]),
        variable_name=lambda place: _entry(stuffed.variables, place, lambda variable: variable.name()),
        row_name=lambda row: _entry(
            stuffed.constraints, row, lambda constraint: f"constraint {constraint.id}"
        ),
    )


def _negated(program: Program) -> Program:
    """The maximisation as it was written, so that a target, the log and the answer have its sign."""
    heads, tails, values = program.products
    return dataclasses.replace(
        program,
        costs=-program.costs,
        products=(heads, tails, -values),
        constant=-program.constant,
        maximize=True,
    )


def _columns(data: dict[str, Any]) -> Columns:
    count, bits = data["n_var"], data[settings.BOOL_IDX]
    lower, upper = (
        np.full(count, missing) if data[key] is None else np.array(data[key], dtype=np.float64)
        for key, missing in ((settings.LOWER_BOUNDS, -math.inf), (settings.UPPER_BOUNDS, math.inf))
    )
    lower[bits], upper[bits] = np.maximum(lower[bits], 0), np.minimum(upper[bits], 1)
    kinds = np.zeros(count, dtype=np.uint8)
    kinds[[*bits, *data[settings.INT_IDX]]] = WHOLE
    return Columns(kinds, lower, upper)


def _entry(parts: list[Any], place: int, name: Any) -> str:
    """The name of an entry of the vector that stacks `parts`."""
    ends = accumulate(part.size for part in parts)
    part, end = next(pair for pair in zip(parts, ends, strict=True) if pair[1] > place)
    return f"{name(part)}[{place - end + part.size}]" if part.size > 1 else str(name(part))
