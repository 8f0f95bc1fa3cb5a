"""upom as a solver for PuLP: `problem.solve(upom.pulp.Upom(timeLimit=5))`. It needs the extra `pulp`."""

import copy
from os import PathLike
from typing import Any, Self

try:
    import pulp
except ImportError as error:
    raise ImportError("upom.pulp needs PuLP: pip install pulp") from error

from upom._answer import Answer
from upom._modelling import Options, open_log, print_line, solve
from upom._pulp_model import IS_PULP_4, StatedProblem

__all__ = ["Upom"]

# Before PuLP 4, its own solvers call any solution Optimal, and tell one with no proof by a second status.
_STATUSES = {
    "optimal": ("LpStatusOptimal", "LpSolutionOptimal"),
    "feasible": ("LpStatusOptimal", "LpSolutionIntegerFeasible"),
    "infeasible": ("LpStatusInfeasible", "LpSolutionInfeasible"),
    "unbounded": ("LpStatusUnbounded", "LpSolutionUnbounded"),
    "no_feasible_found": ("LpStatusNotSolved", "LpSolutionNoSolutionFound"),
}
# PuLP 4's `LpSolveStatus`: by the answer's status where that is proved, and else by what stopped the solve.
_ENDINGS = {
    "optimal": "Optimal",
    "infeasible": "Infeasible",
    "unbounded": "Unbounded",
    "gap": "GapLimit",
    "target": "GapLimit",
    "time_limit": "TimeLimit",
    "budget": "IterationLimit",
    "interrupt": "Interrupted",
}
_OWN_NAMES = {"gapRel": "gap", "gapAbs": "absolute_gap", "randomSeed": "seed"}
# Scripts for PuLP's default solver pass these. They are about CBC's files and its tree, and upom has neither.
_OF_CBC = ("keepFiles", "path", "timeMode", "cuts", "strong", "maxNodes")
# The row by which `sequentialSolve` holds its first objective.
_FIRST_STAGE = "Sequence_Objective_0"


class Upom(pulp.LpSolver):  # type: ignore[misc]
    """The solver. After a solve, `problem.solverModel` is its `upom.Answer`.

    Its `status` says whether a solution is proved optimal. What upom cannot take raises `PulpSolverError`.
    Ctrl-C leaves the best solution so far in the variables, and is raised again.

    Args:
        mip: If false, every variable is continuous.
        msg: Print the log.
        timeLimit: Stop after this many seconds. Default: 10.
        gapRel: Stop within this fraction of the bound.
        gapAbs: Stop within this distance of the bound.
        threads: Default: one for each core.
        warmStart: Start from the values that the variables have.
        logPath: Write the log to this file.
        **options: upom's own, such as `seed`, `target`, `restarts` and `checkpoint`. Those that only
            CBC has use for, such as `keepFiles`, do nothing.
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

    def actualSolve(self, lp: pulp.LpProblem) -> Any:
        """Solves `lp`, and gives it its values. Gives its status or, in PuLP 4, its `LpSolveStats`."""
        started = pulp.apis.core.clocks() if IS_PULP_4 else None
        given = {
            _OWN_NAMES.get(name, name): value
            for name, value in self.optionsDict.items()
            if name not in _OF_CBC
        }
        is_warm, path = given.pop("warmStart", False), given.pop("logPath", None)
        with open_log(path) as file:

            def log(line: str) -> None:
                if self.msg:
                    print_line(line)
                if file is not None:
                    print(line, file=file, flush=True)

            try:
                stated = StatedProblem(lp, mip=self.mip)
                start = stated.values() if is_warm else None
                options = Options.of({"time_limit": self.timeLimit}, given, _no_list(self.options))
                answer, raised = solve(stated.program, options, start, log if self.msg or file else None)
            except (TypeError, ValueError) as refusal:
                raise pulp.PulpSolverError(f"upom: {refusal}") from refusal
        # `sequentialSolve` reads the values whatever the status, so a stage that fails leaves the last one's.
        if answer.x is not None or _FIRST_STAGE not in stated.constraints:
            stated.assign(answer)
        lp.solverModel = answer
        outcome = _status(lp, answer) if started is None else self._statistics(lp, answer, started)
        if raised is not None:
            raise raised
        return outcome

    def _statistics(self, lp: pulp.LpProblem, answer: Answer, started: tuple[float, float]) -> Any:
        ending = _ENDINGS.get(answer.status) or _ENDINGS.get(answer.stopped_by, "Stopped")
        has_solution = answer.status in ("optimal", "feasible")
        return self.buildStats(
            lp, pulp.LpSolveStatus[ending], has_solution, start=started, best_bound=answer.bound
        )


def _status(lp: pulp.LpProblem, answer: Answer) -> int:
    lp.assignStatus(*(getattr(pulp, name) for name in _STATUSES[answer.status]))
    return int(lp.status)


def _no_list(options: list[str]) -> dict[str, Any]:
    if options:
        raise ValueError("options are given by keyword, as in Upom(seed=1), and not as a list")
    return {}


# For `getSolver("UPOM")`, and so for what `toDict` and `toJson` save.
pulp.apis._all_solvers.append(Upom)
