"""The peer solvers, each given two cores and a time limit that leaves out building its model.

Each imports its own library, because OR-Tools and highspy cannot share a process.
"""

import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from model import Model

CORES = 2
# Squaring a row couples all of its variables, and beyond this the model takes gigabytes.
MOST_COUPLINGS = 5_000_000
# An anneal has as many sweeps as fit this share of the time, up to a limit.
ANNEAL_SHARE = 0.05
MOST_SWEEPS = 8192


class Answer(NamedTuple):
    """A solver's best state, if it has one, and the seconds that it searched."""

    x: list[int] | None
    seconds: float


def cp_sat(model: Model, limit: float) -> Answer:
    """OR-Tools CP-SAT, with a new variable for each product."""
    from ortools.sat.python import cp_model

    program = cp_model.CpModel()
    x = [program.new_bool_var("") for _ in model.linear]
    for terms, sense, rhs in (row.in_whole_numbers() for row in model.rows):
        lhs = cp_model.LinearExpr.weighted_sum([x[i] for i, _ in terms], [value for _, value in terms])
        least, most = cp_model.INT_MIN if sense == "<=" else rhs, cp_model.INT_MAX if sense == ">=" else rhs
        program.add_linear_constraint(lhs, least, most)
    products = [program.new_bool_var("") for _ in model.quadratic]
    for product, (i, j, _) in zip(products, model.quadratic, strict=True):
        program.add_implication(product, x[i])
        program.add_implication(product, x[j])
        program.add_bool_or(~x[i], ~x[j], product)
    costs = model.linear + [value for *_, value in model.quadratic]
    if all(cost.is_integer() for cost in costs):
        costs = [int(cost) for cost in costs]
    program.minimize(cp_model.LinearExpr.weighted_sum(x + products, costs))

    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = CORES, limit
    status = solver.solve(program)
    if status == cp_model.MODEL_INVALID:
        raise ValueError(f"CP-SAT refuses the model: {program.validate()}")
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return Answer([solver.value(bit) for bit in x] if found else None, solver.wall_time)


def highs(model: Model, limit: float) -> Answer | None:
    """HiGHS, or `None` for a quadratic objective."""
    import highspy

    if model.quadratic:
        return None
    solver, size = highspy.Highs(), len(model.linear)
    for option, value in {
        "output_flag": False,
        "threads": CORES,
        "time_limit": limit,
        "mip_rel_gap": 0.0,
    }.items():
        solver.setOptionValue(option, value)
    columns = np.arange(size, dtype=np.int32)
    solver.addVars(size, np.zeros(size), np.ones(size))
    solver.changeColsCost(size, columns, np.array(model.linear))
    solver.changeColsIntegrality(size, columns, np.ones(size, dtype=np.uint8))
    for row in model.rows:
        indices = np.array([i for i, _ in row.terms], dtype=np.int32)
        solver.addRow(*row.bounds(), len(indices), indices, np.array([value for _, value in row.terms]))

    started = time.perf_counter()
    solver.run()
    seconds, solution = time.perf_counter() - started, solver.getSolution()
    return Answer([round(value) for value in solution.col_value] if solution.value_valid else None, seconds)


def annealing(model: Model, limit: float) -> Answer | None:
    """dimod's `cqm_to_bqm` and dwave-samplers' simulated annealing, or `None` if the model is too large."""
    import dimod
    from dwave.samplers import SimulatedAnnealingSampler

    if sum(len(row.terms) ** 2 for row in model.rows) / 2 > MOST_COUPLINGS:
        return None
    variables, cqm = range(len(model.linear)), dimod.CQM()
    cqm.add_variables(dimod.BINARY, variables)
    cqm.set_objective([*enumerate(model.linear), *model.quadratic])
    for terms, sense, rhs in (row.in_whole_numbers() for row in model.rows if row.terms):
        cqm.add_constraint_from_iterable(terms, "==" if sense == "=" else sense, rhs)
    # dimod warns of every row that cannot bind.
    with warnings.catch_warnings(action="ignore"):
        bqm = dimod.cqm_to_bqm(cqm)[0].change_vartype(dimod.SPIN)

    sampler = SimulatedAnnealingSampler()
    settings = {"num_sweeps": 8, "beta_range": sampler.sample(bqm, num_sweeps=1).info["beta_range"]}
    while settings["num_sweeps"] < MOST_SWEEPS:
        if sampler.sample(bqm, **settings).info["timing"]["sampling_ns"] > 1e9 * ANNEAL_SHARE * limit:
            break
        settings["num_sweeps"] *= 2

    def is_late() -> bool:
        return time.perf_counter() - started >= limit

    def anneal(core: int) -> list[dimod.SampleSet]:
        batches = []
        while not is_late():
            seed = len(batches) * CORES + core
            batches.append(
                sampler.sample(bqm, num_reads=64, seed=seed, interrupt_function=is_late, **settings)
            )
        return batches

    started = time.perf_counter()
    with ThreadPoolExecutor(CORES) as pool:
        batches = [batch for own in pool.map(anneal, range(CORES)) for batch in own]
    seconds, reads = time.perf_counter() - started, dimod.concatenate(batches)
    states = (reads.record.sample[:, [reads.variables.index(i) for i in variables]] > 0).astype(np.int8)
    best_first = states[np.argsort(cqm.objective.energies((states, variables)))].tolist()
    return Answer(next((x for x in best_first if model.cost(x) is not None), None), seconds)
