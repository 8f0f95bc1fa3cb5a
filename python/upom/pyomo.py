"""upom as a solver for Pyomo: importing this registers `SolverFactory("upom")`. It needs that extra."""

import contextlib
import datetime
import importlib.metadata
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

try:
    from pyomo.common.collections import ComponentMap
    from pyomo.common.config import Bool, ConfigValue
    from pyomo.common.gc_manager import PauseGC
    from pyomo.common.timing import HierarchicalTimer
    from pyomo.contrib.solver.common import util
    from pyomo.contrib.solver.common.base import Availability, LegacySolverWrapper, SolverBase
    from pyomo.contrib.solver.common.config import BranchAndBoundConfig, TextIO_or_Logger
    from pyomo.contrib.solver.common.factory import SolverFactory
    from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
    from pyomo.contrib.solver.common.solution_loader import SolutionLoader
    from pyomo.core.staleflag import StaleFlagManager
except ImportError as error:
    raise ImportError("upom.pyomo needs Pyomo 6.11 or later: pip install --upgrade pyomo") from error

from upom._answer import Answer
from upom._modelling import Options, open_log, solve
from upom._program import Numbers
from upom._pyomo_model import StatedModel

__all__ = ["Upom"]

# By the answer's status where that is proved, and else by what stopped the solve.
_CONDITIONS = {
    "optimal": TerminationCondition.convergenceCriteriaSatisfied,
    "infeasible": TerminationCondition.provenInfeasible,
    "unbounded": TerminationCondition.unbounded,
    "gap": TerminationCondition.convergenceCriteriaSatisfied,
    "target": TerminationCondition.objectiveLimit,
    "time_limit": TerminationCondition.maxTimeLimit,
    "budget": TerminationCondition.iterationLimit,
    "interrupt": TerminationCondition.interrupted,
}
_STATUSES = {"optimal": SolutionStatus.optimal, "feasible": SolutionStatus.feasible}


class Upom(SolverBase):  # type: ignore[misc]
    """The solver, on Pyomo's newer interface. `results.extra_info.answer` is its `upom.Answer`.

    It takes `time_limit`, `rel_gap`, `abs_gap`, `threads`, `tee` and `warmstart`, and upom's own options as
    `solver_options`. What upom cannot take raises `IncompatibleModelError`. Ctrl-C ends a solve as
    `interrupted`.
    """

    CONFIG = BranchAndBoundConfig()
    CONFIG.declare("warmstart", ConfigValue(False, Bool, "Start from the values that the variables have."))
    CONFIG.declare(
        "warmstart_discrete_vars", ConfigValue(False, Bool, "The same, as HiGHS and Gurobi call it.")
    )

    def available(self) -> Availability:
        """It always is."""
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        """upom's version."""
        return tuple(map(int, re.findall(r"\d+", importlib.metadata.version("upom"))[:3]))

    def solve(self, model: Any, **keywords: Any) -> Results:
        """Solves `model`, and loads its solution unless `load_solutions` is false."""
        started = datetime.datetime.now(datetime.UTC)
        config = self.config(value=keywords, preserve_implicit=True)
        timer, lines = config.timer or HierarchicalTimer(), []
        usual = {"time_limit": config.time_limit, "gap": config.rel_gap, "absolute_gap": config.abs_gap}
        options = Options.of(usual, {"threads": config.threads}, config.solver_options.value())
        # A wrong option is no fault of the model's.
        options.settings()

        def log(line: str) -> None:
            lines.append(f"{line}\n")
            for stream in config.tee:
                print(line, file=stream, flush=True)

        StaleFlagManager.mark_all_as_stale()
        try:
            # As in Pyomo's own writers: the collector would walk the whole model many times.
            with _timed(timer, "state the model"), PauseGC():
                stated = StatedModel(model)
            is_warm = config.warmstart or config.warmstart_discrete_vars
            start = np.array([own.value for own in stated.variables], float) if is_warm else None
            with _timed(timer, "solve"):
                answer, raised = solve(stated.program, options, start, log)
        except ValueError as refusal:
            raise util.IncompatibleModelError(f"upom: {refusal}") from refusal
        if raised is not None and not isinstance(raised, KeyboardInterrupt):
            raise raised

        results = _results(answer, maximize=stated.program.maximize)
        results.solution_loader = _Loader(model, stated, answer)
        results.solver_name, results.solver_version = self.name, self.version()
        results.solver_config, results.solver_log = config, "".join(lines)
        results.timing_info.start_timestamp, results.timing_info.timer = started, timer
        results.timing_info.wall_time = (datetime.datetime.now(datetime.UTC) - started).total_seconds()
        has_converged = results.termination_condition == TerminationCondition.convergenceCriteriaSatisfied
        if config.raise_exception_on_nonoptimal_result and not has_converged:
            raise util.NoOptimalSolutionError(f"{answer} {util.NoOptimalSolutionError.default_message}")
        if config.load_solutions and results.solution_loader.get_number_of_solutions():
            results.solution_loader.load_solution()
        elif config.load_solutions and isinstance(self, LegacySolverWrapper):
            # Nothing is raised, so an earlier solve's values would pass for this one's.
            for variable in stated.variables:
                if not variable.fixed:
                    variable.set_value(None)
        elif config.load_solutions:
            raise util.NoFeasibleSolutionError(f"{answer} {util.NoFeasibleSolutionError.default_message}")
        return results


class _Legacy(LegacySolverWrapper, Upom):  # type: ignore[misc]
    """The solver of `pyomo.environ.SolverFactory`. Finding no solution is no error, and leaves no values."""

    def solve(
        self,
        model: Any,
        tee: Any = False,
        *arguments: Any,
        warmstart: bool = False,
        logfile: str | None = None,
        **keywords: Any,
    ) -> Any:
        before = self.config.value()
        self.config.warmstart = warmstart or self.config.warmstart
        try:
            with open_log(logfile) as file:
                streams = tee if file is None else [*TextIO_or_Logger(tee), file]
                return LegacySolverWrapper.solve(self, model, streams, *arguments, **keywords)
        finally:
            # The wrapper would keep one call's arguments for the next.
            self.config.solver_options.reset()
            self.config.set_value(before)

    def warm_start_capable(self) -> bool:
        return True

    def _map_results(self, model: Any, results: Results) -> Any:
        legacy_results, solution = super()._map_results(model, results)
        legacy_results.solver.name = self.name
        legacy_results.solver.termination_message = str(results.extra_info.answer)
        return legacy_results, solution

    def _solution_handler(self, load_solutions: bool, model: Any, results: Results, *rest: Any) -> Any:
        # The wrapper reads only the model's suffixes, and would raise for duals that there are not.
        suffixes = None if results.extra_info.answer.duals is None else model
        return super()._solution_handler(load_solutions, suffixes, results, *rest)


class _Loader(SolutionLoader):  # type: ignore[misc]
    def __init__(self, model: Any, stated: StatedModel, answer: Answer) -> None:
        self._pyomo_model, self._stated, self._answer = model, stated, answer

    def get_number_of_solutions(self) -> int:
        return int(self._answer.status in _STATUSES)

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> ComponentMap:
        if self._answer.x is None or not self.get_number_of_solutions():
            raise util.NoSolutionError
        return _chosen(self._stated.variables, self._answer.x, vars_to_load)

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> dict[Any, float]:
        if self._answer.duals is None:
            raise util.NoDualsError
        return dict(_chosen(self._stated.constraints, self._answer.duals, cons_to_load).items())

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> ComponentMap:
        if self._answer.x is None or self._answer.duals is None:
            raise util.NoReducedCostsError
        costs = self._stated.program.reduced_costs(self._answer.x, self._answer.duals)
        return _chosen(self._stated.variables, costs, vars_to_load)

    def load_import_suffixes(self) -> None:
        if self._answer.duals is None:
            self._collect_and_clear_import_suffixes()
        else:
            super().load_import_suffixes()


@contextlib.contextmanager
def _timed(timer: HierarchicalTimer, step: str) -> Iterator[None]:
    timer.start(step)
    try:
        yield
    finally:
        timer.stop(step)


def _results(answer: Answer, *, maximize: bool) -> Results:
    results = Results()
    results.termination_condition = _CONDITIONS.get(answer.status) or _CONDITIONS[answer.stopped_by]
    results.solution_status = _STATUSES.get(answer.status, SolutionStatus.noSolution)
    results.incumbent_objective = answer.objective if answer.status in _STATUSES else None
    no_bound = math.inf if maximize else -math.inf
    results.objective_bound = no_bound if answer.bound is None else answer.bound
    results.extra_info.answer = answer
    return results


def _chosen(parts: list[Any], numbers: Numbers, wanted: Sequence[Any] | None) -> ComponentMap:
    every = ComponentMap(zip(parts, numbers.tolist(), strict=True))
    return every if wanted is None else ComponentMap((part, every[part]) for part in wanted if part in every)


SolverFactory.register("upom", doc="The upom solver")(Upom, _Legacy)
