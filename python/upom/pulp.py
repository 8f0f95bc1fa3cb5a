"""upom as a solver for PuLP: `problem.solve(upom.pulp.Upom(timeLimit=5))`. It needs the extra `pulp`."""

import copy
import math
from collections.abc import Iterable
from itertools import chain
from operator import attrgetter
from os import PathLike
from typing import Any, Self

import numpy as np

try:
    import pulp
except ImportError as error:
    raise ImportError("upom.pulp needs PuLP: pip install pulp") from error

from upom._answer import Answer
from upom._modelling import Options, open_log, print_line, solve
from upom._program import WHOLE, Columns, Numbers, Program, Rows

__all__ = ["Upom"]

# PuLP's own solvers call any solution Optimal, and tell one with no proof by the solution's status.
_STATUSES = {
    "optimal": (pulp.LpStatusOptimal, pulp.LpSolutionOptimal),
    "feasible": (pulp.LpStatusOptimal, pulp.LpSolutionIntegerFeasible),
    "infeasible": (pulp.LpStatusInfeasible, pulp.LpSolutionInfeasible),
    "unbounded": (pulp.LpStatusUnbounded, pulp.LpSolutionUnbounded),
    "no_feasible_found": (pulp.LpStatusNotSolved, pulp.LpSolutionNoSolutionFound),
}
_OWN_NAMES = {"gapRel": "gap", "gapAbs": "absolute_gap"}
# What PuLP tells its variables apart by. It is quicker than their `__hash__`.
_identity = attrgetter("hash")
# The row by which `sequentialSolve` holds its first objective.
_FIRST_STAGE = "Sequence_Objective_0"


class Upom(pulp.LpSolver):  # type: ignore[misc]
    """The solver. After a solve, `problem.solverModel` is its `upom.Answer`.

    `problem.sol_status` says whether a solution is proved optimal. What upom cannot take raises
    `PulpSolverError`. Ctrl-C leaves the best solution so far in the variables, and is raised again.

    Args:
        mip: If false, every variable is continuous.
        msg: Print the log.
        timeLimit: Stop after this many seconds. Default: 10.
        gapRel: Stop within this fraction of the bound.
        gapAbs: Stop within this distance of the bound.
        threads: Default: one for each core.
        warmStart: Start from the values that the variables have.
        logPath: Write the log to this file.
        **options: upom's own, such as `seed`, `target`, `restarts` and `checkpoint`.
    """

    name = "UPOM"

    def __init__(
        self,
        mip: bool = True,
        msg: bool = True,
        timeLimit: float | None = None,
        gapRel: float | None = None,
        gapAbs: float | None = None,
        threads: int | None = None,
        warmStart: bool = False,
        logPath: str | PathLike[str] | None = None,
        **options: Any,
    ) -> None:
        options |= {"gapRel": gapRel, "gapAbs": gapAbs, "threads": threads, "logPath": logPath}
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit, warmStart=warmStart, **options)

    def available(self) -> bool:
        """It always is."""
        return True

    def copy(self) -> Self:
        """A solver with the same options."""
        twin = copy.copy(self)
        twin.optionsDict = dict(self.optionsDict)
        return twin

    def actualSolve(self, lp: pulp.LpProblem) -> int:
        """Solves `lp`, and gives it its values and its status."""
        given = {_OWN_NAMES.get(name, name): value for name, value in self.optionsDict.items()}
        is_warm, path = given.pop("warmStart", False), given.pop("logPath", None)
        variables, constraints = _variables(lp), _constraints(lp)
        start = _numbers((variable.varValue for variable in variables), math.nan) if is_warm else None
        with open_log(path) as file:

            def log(line: str) -> None:
                if self.msg:
                    print_line(line)
                if file is not None:
                    print(line, file=file, flush=True)

            try:
                program = _program(lp, variables, constraints, self.mip)
                options = Options.of({"time_limit": self.timeLimit}, given, _no_list(self.options))
                answer, raised = solve(program, options, start, log if self.msg or file else None)
            except (TypeError, ValueError) as refusal:
                raise pulp.PulpSolverError(f"upom: {refusal}") from refusal
        # `sequentialSolve` reads the values whatever the status, so a stage that fails leaves the last one's.
        if answer.x is not None or _FIRST_STAGE not in constraints:
            _assign(answer, program, variables, constraints.values())
        lp.solverModel = answer
        lp.assignStatus(*_STATUSES[answer.status])
        if raised is not None:
            raise raised
        return int(lp.status)


def _no_list(options: list[str]) -> dict[str, Any]:
    if options:
        raise ValueError("options are given by keyword, as in Upom(seed=1), and not as a list")
    return {}


def _constraints(lp: pulp.LpProblem) -> dict[str, pulp.LpConstraint]:
    """By name. PuLP 3.3 warns of the public dictionary, and its list lacks the names that it made up."""
    return dict(lp._constraints if hasattr(lp, "_constraints") else lp.constraints)


def _variables(lp: pulp.LpProblem) -> list[pulp.LpVariable]:
    """With those that only a special ordered set holds."""
    every = chain(lp.variables(), *lp.sos1.values(), *lp.sos2.values())
    return list({_identity(variable): variable for variable in every}.values())


def _program(
    lp: pulp.LpProblem, variables: list[pulp.LpVariable], constraints: dict[str, pulp.LpConstraint], mip: bool
) -> Program:
    places = {_identity(variable): place for place, variable in enumerate(variables)}

    def numbered(some: Iterable[pulp.LpVariable]) -> Any:
        return np.fromiter(map(places.__getitem__, map(_identity, some)), dtype=np.uint32)

    rows, objective = constraints.values(), lp.objective or pulp.LpAffineExpression(lp.objective)
    costs = np.zeros(len(variables))
    costs[numbered(objective.keys())] = list(objective.values())
    is_whole = np.array([mip and variable.cat == pulp.LpInteger for variable in variables], dtype=bool)
    sets = {
        f"sos{order}[{name}]": (order, numbered(sorted(weights, key=weights.get)).tolist())
        for order, group in ((1, lp.sos1), (2, lp.sos2))
        for name, weights in group.items()
        if mip
    }
    return Program(
        Columns(
            (WHOLE * is_whole).astype(np.uint8),
            _numbers((variable.lowBound for variable in variables), -math.inf),
            _numbers((variable.upBound for variable in variables), math.inf),
        ),
        Rows(
            np.cumsum([0, *(len(row.keys()) for row in rows)]),
            numbered(chain.from_iterable(row.keys() for row in rows)),
            np.fromiter(chain.from_iterable(row.values() for row in rows), dtype=np.float64),
            _numbers((row.getLb() for row in rows), -math.inf),
            _numbers((row.getUb() for row in rows), math.inf),
        ),
        costs,
        constant=float(objective.constant),
        maximize=lp.sense == pulp.LpMaximize,
        sets=list(sets.values()),
        variable_name=lambda place: str(variables[place].name),
        row_name=[*constraints, *sets].__getitem__,
    )


def _assign(
    answer: Answer, program: Program, variables: list[pulp.LpVariable], rows: Iterable[pulp.LpConstraint]
) -> None:
    """What is not known becomes `None`, so that nothing is left of an earlier solve."""
    x, duals = answer.x, answer.duals
    values = _or_none(x, len(variables))
    reduced_costs = _or_none(None if duals is None else program.reduced_costs(duals), len(variables))
    for variable, value, cost in zip(variables, values, reduced_costs, strict=True):
        variable.varValue, variable.dj = value, cost
    count = len(program.rows.lower)
    activities = _or_none(None if x is None else program.activities(x), count)
    for row, activity, dual in zip(rows, activities, _or_none(duals, count), strict=True):
        row.slack, row.pi = None if activity is None else -row.constant - activity, dual


def _or_none(numbers: Numbers | None, count: int) -> list[float | None]:
    return [None] * count if numbers is None else list(numbers.tolist())


def _numbers(values: Iterable[float | None], missing: float) -> Numbers:
    return np.fromiter((missing if value is None else value for value in values), dtype=np.float64)


# For `getSolver("UPOM")`, and so for what `toDict` and `toJson` save.
pulp.apis._all_solvers.append(Upom)
