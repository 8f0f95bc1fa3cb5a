"""Times a forward and a backward pass of upom's layer and of its peers, on the same rows and one thread.

A linear program has no gradient, so the peers get the usual small quadratic term. cvxpylayers runs with
each of Moreau's two methods. Set `RAYON_NUM_THREADS=1` and `OMP_NUM_THREADS=1`; times are processor times.
"""

import argparse
import statistics
import time
from collections.abc import Callable
from typing import NamedTuple

import cvxpy
import numpy as np
import torch
from cvxpylayers.torch import CvxpyLayer
from numpy.typing import NDArray
from proxsuite.torch.qplayer import QPFunction as ProxFunction
from qpth.qp import QPFunction
from scipy import sparse
from torch import Tensor

from common import count, print_table
from upom.torch import Layer

Rows = tuple[sparse.csr_array, NDArray[np.float64], NDArray[np.float64]]
Solver = Callable[..., Tensor]
SMOOTHING = 0.1
# A peer that takes longer than this for two examples is timed on those alone.
SLOW_SECONDS = 0.3


class Task(NamedTuple):
    """The least `costs @ x + x @ quadratic @ x`, with `x` from 0 to `most` or free. Rows are `=` or `<=`."""

    rows: Rows
    most: NDArray[np.float64] | None
    quadratic: sparse.csr_array
    # The costs, and perhaps each example's own quadratic and coefficients.
    given: list[Tensor]
    # Whether upom's layer has bits and no quadratic, so that its means are not the peers' minimiser.
    is_linear: bool = False


def knapsack(variables: int, random: np.random.Generator) -> Rows:
    """Ten dense capacities."""
    matrix = random.uniform(3, 8, (10, variables))
    return sparse.csr_array(matrix), np.full(10, -np.inf), 0.3 * matrix.sum(axis=1)


def packing(variables: int, random: np.random.Generator) -> Rows:
    """A sparse capacity for every five variables, over 2% of them."""
    matrix = random.uniform(3, 8, (variables // 5, variables)) * (
        random.random((variables // 5, variables)) < 0.02
    )
    return sparse.csr_array(matrix), np.full(len(matrix), -np.inf), 0.3 * matrix.sum(axis=1)


def assignment(variables: int, random: np.random.Generator) -> Rows:
    """Jobs for ten agents."""
    weights = random.integers(5, 26, (10, variables // 10)).astype(float)
    jobs, ones = sparse.hstack([sparse.eye(variables // 10)] * 10), np.ones(variables // 10)
    matrix = sparse.csr_array(sparse.vstack([jobs, sparse.block_diag(list(weights[:, None]))]))
    return matrix, np.r_[ones, np.full(10, -np.inf)], np.r_[ones, 0.08 * weights.sum(axis=1)]


def linear(family: Callable[[int, np.random.Generator], Rows]) -> Callable[[int, np.random.Generator], Task]:
    """1,000 bits under the rows of `family`."""

    def task(batch: int, random: np.random.Generator) -> Task:
        rows, costs = family(1000, random), torch.tensor(random.normal(-2, 1, (batch, 1000)))
        return Task(rows, np.ones(1000), SMOOTHING * sparse.eye_array(1000).tocsr(), [costs], True)

    return task


def battery(batch: int, random: np.random.Generator) -> Task:
    """Donti, Amos and Kolter's day of charges, discharges and levels, at their weakest squares."""
    before, sides = np.eye(24, k=-1), np.eye(24)[0] / 2
    matrix = sparse.csr_array(np.c_[-0.9 * before, before, np.eye(24) - before])
    prices = 35 * np.exp(-0.3 * np.cos(np.arange(24) * np.pi / 12) + random.normal(0, 0.1, (batch, 24)))
    costs = torch.tensor(np.c_[prices, -prices, np.full_like(prices, -0.1)])
    squares = sparse.diags_array(np.repeat([0.05, 0.05, 0.1], 24)).tocsr()
    return Task((matrix, sides, sides), np.repeat([0.5, 0.2, 1], 24), squares, [costs])


def projection(batch: int, random: np.random.Generator) -> Task:
    """Normal points onto the packing's 200 rows, at half their capacities, and the unit box."""
    matrix, lower, upper = packing(1000, random)
    costs = torch.tensor(-2 * random.normal(size=(batch, 1000)))
    return Task((matrix, lower, upper / 2), np.ones(1000), sparse.eye_array(1000).tocsr(), [costs])


def dense(batch: int, random: np.random.Generator) -> Task:
    """100 free variables under 100 dense rows."""
    roots, matrix = random.normal(size=(2, 100, 100))
    rows = (
        sparse.csr_array(matrix),
        np.full(100, -np.inf),
        matrix @ random.normal(size=100) + random.random(100),
    )
    quadratic = sparse.csr_array(roots @ roots.T / 100 + 0.01 * np.eye(100))
    return Task(rows, None, quadratic, [torch.tensor(random.normal(size=(batch, 100)))])


def dense_each(batch: int, random: np.random.Generator) -> Task:
    """The same with each example's own matrices, and gradients in them."""
    task, others = dense(batch, random), [dense(1, random) for _ in range(batch)]
    quadratics = torch.tensor(np.array([other.quadratic.toarray() for other in others]))
    matrices = torch.tensor(task.rows[0].toarray() + 0.1 * random.normal(size=(batch, 100, 100)))
    return task._replace(given=[*task.given, quadratics, matrices])


def upom_layer(task: Task) -> Solver:
    if task.is_linear:
        return Layer.from_arrays(*task.rows)
    bounds = (-np.inf, np.inf) if task.most is None else (0, task.most)
    layer = Layer.from_arrays(*task.rows, bounds=bounds, integrality=0, quadratic=task.quadratic)
    return lambda costs, quadratic=None, matrix=None: layer(costs, quadratic=quadratic, coefficients=matrix)


def moreau(method: str) -> Callable[[Task], Solver]:
    def solver(task: Task) -> Solver:
        (matrix, lower, upper), size = task.rows, task.quadratic.shape[0]
        x, equal, parameters = cvxpy.Variable(size), lower == upper, [cvxpy.Parameter(size)]
        quadratic = cvxpy.psd_wrap(task.quadratic)
        if len(task.given) > 1:
            parameters += [
                quadratic := cvxpy.Parameter((size, size), PSD=True),
                matrix := cvxpy.Parameter(matrix.shape),
            ]
        # The active-set method takes no plain bound at 0.
        rows = [] if task.most is None else [x >= (0 if method == "ipm" else -1e-12), x <= task.most]
        rows += [(matrix @ x)[~equal] <= upper[~equal]] if not equal.all() else []
        rows += [(matrix @ x)[equal] == upper[equal]] if equal.any() else []
        problem = cvxpy.Problem(cvxpy.Minimize(parameters[0] @ x + cvxpy.quad_form(x, quadratic)), rows)
        layer = CvxpyLayer(problem, parameters, [x], solver=cvxpy.MOREAU, solver_args={"solver": method})
        return lambda *given: layer(*given)[0]

    return solver


def dense_peer(is_prox: bool) -> Callable[[Task], Solver]:
    """qpth's layer or ProxSuite's, which take the bounds as rows."""

    def solver(task: Task) -> Solver:
        (matrix, lower, upper), size = task.rows, task.quadratic.shape[0]
        whole, equal = matrix.toarray(), lower == upper
        rows, least, most = whole[~equal], np.full((~equal).sum(), -1e20), upper[~equal]
        if task.most is not None:
            rows, least, most = (
                np.r_[rows, np.eye(size)],
                np.r_[least, np.zeros(size)],
                np.r_[most, task.most],
            )
        if task.most is not None and not is_prox:
            rows, most = np.r_[rows, -np.eye(size)], np.r_[most, np.zeros(size)]
        fixed = [torch.tensor(own) for own in (task.quadratic.toarray(), rows, least, most)]
        equations = [
            torch.tensor(own) if equal.any() else torch.empty(0).double()
            for own in (whole[equal], upper[equal])
        ]

        def solve(costs: Tensor, quadratic: Tensor = fixed[0], matrix: Tensor = fixed[1]) -> Tensor:
            if is_prox:
                hessians = (2 * quadratic).expand(len(costs), size, size)
                return ProxFunction(eps=1e-7)(hessians, costs, *equations, matrix, *fixed[2:])[0]
            return QPFunction(verbose=-1, check_Q_spd=False)(
                2 * quadratic, costs, matrix, fixed[3], *equations
            )

        return solve

    return solver


TASKS = {own.__name__: own for own in (battery, projection, dense, dense_each)} | {
    own.__name__: linear(own) for own in (knapsack, packing, assignment)
}
PEERS = {"Moreau, interior point": moreau("ipm"), "Moreau, active set": moreau("active_set")} | {
    "qpth": dense_peer(False),
    "ProxSuite": dense_peer(True),
}


def timed(solver: Solver, given: list[Tensor]) -> tuple[float, Tensor]:
    """The seconds an example of both passes, and the solutions."""
    leaves, weights = [own.clone().requires_grad_() for own in given], torch.randn_like(given[0])
    started = time.process_time()
    x = solver(*leaves)
    (x * weights).sum().backward()
    return (time.process_time() - started) / len(x), x.detach()


def typical(solver: Solver, given: list[Tensor], repeats: int) -> tuple[float, Tensor]:
    """The median of `timed`, after a call that sets the solver up."""
    few = [own[:2] for own in given]
    if (first := timed(solver, few))[0] > 10 * SLOW_SECONDS or 2 * (first := timed(solver, few))[
        0
    ] > SLOW_SECONDS:
        return first
    runs = [timed(solver, given) for _ in range(repeats)]
    return statistics.median(run[0] for run in runs), runs[0][1]


def compare(name: str, arguments: argparse.Namespace) -> list[str]:
    """One line of the table: milliseconds an example, and each peer's distance from upom's minimiser."""
    task = TASKS[name](arguments.batch, np.random.default_rng(0))
    ours, x = typical(upom_layer(task), task.given, 3 * arguments.repeats)
    cells, fastest = [], np.inf
    for peer in arguments.peers:
        seconds, theirs = typical(PEERS[peer](task), task.given, arguments.repeats)
        distance = "" if task.is_linear else f" ({(theirs - x[: len(theirs)]).abs().max():.0e})"
        cells.append(f"{1e3 * seconds:.3g}{distance}")
        fastest = min(fastest, seconds)
    return [name, f"{1e3 * ours:.3g}", *cells, f"{fastest / ours:.1f}"]


if __name__ == "__main__":
    torch.set_num_threads(1)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tasks", nargs="+", choices=TASKS, default=list(TASKS))
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=list(PEERS))
    parser.add_argument("--batch", type=count, default=64)
    parser.add_argument("--repeats", type=count, default=3)
    arguments = parser.parse_args()
    header = ["Task", "upom (ms)", *arguments.peers, "The fastest over upom"]
    print_table(header, (compare(name, arguments) for name in arguments.tasks))
