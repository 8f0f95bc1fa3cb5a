"""Times a forward and a backward pass of upom's layer and of cvxpylayers, on the same rows and one thread.

A linear program has no gradient, so cvxpylayers gets the usual small quadratic term.
"""

import argparse
import time
from collections.abc import Callable

import cvxpy
import numpy as np
import torch
from cvxpylayers.torch import CvxpyLayer
from numpy.typing import NDArray
from scipy import sparse
from torch import Tensor

from common import count, print_table
from upom.torch import Layer

Rows = tuple[sparse.csr_array, NDArray[np.float64], NDArray[np.float64]]
SMOOTHING = 0.1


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


def convex_layer(matrix: sparse.csr_array, lower: NDArray, upper: NDArray) -> Callable[[Tensor], Tensor]:
    """cvxpylayers' layer, with its default solver."""
    x, costs, equal = cvxpy.Variable(matrix.shape[1]), cvxpy.Parameter(matrix.shape[1]), lower == upper
    rows = [matrix[~equal] @ x <= upper[~equal], x >= 0, x <= 1]
    rows += [matrix[equal] @ x == upper[equal]] if equal.any() else []
    problem = cvxpy.Problem(cvxpy.Minimize(costs @ x + SMOOTHING * cvxpy.sum_squares(x)), rows)
    layer = CvxpyLayer(problem, [costs], [x])
    return lambda given: layer(given, solver_args={"n_jobs_forward": 1, "n_jobs_backward": 1})[0]


def timed(layer: Callable[[Tensor], Tensor], costs: Tensor, rows: Rows) -> tuple[float, float]:
    """The seconds of both passes, and how far a row is off at worst, over its mean coefficient."""
    matrix, lower, upper = rows
    weights, costs = torch.randn_like(costs), costs.clone().requires_grad_()
    started = time.process_time()
    mean = layer(costs)
    (mean * weights).sum().backward()
    seconds = time.process_time() - started
    activities = mean.detach().numpy() @ matrix.T
    typical = abs(matrix).sum(axis=1) / (matrix != 0).sum(axis=1)
    return seconds, (np.maximum(lower - activities, activities - upper) / typical).max(initial=0)


def compare(family: Callable[[int, np.random.Generator], Rows], variables: int, batch: int) -> list[str]:
    """One line of the table. Each layer first sees one example, untimed."""
    torch.manual_seed(0)
    rows = family(variables, np.random.default_rng(0))
    costs = torch.randn(batch, rows[0].shape[1], dtype=torch.float64) - 2
    layers = Layer.from_arrays(*rows), convex_layer(*rows)
    (ours, our_error), (theirs, their_error) = (
        [timed(layer, part, rows) for part in (costs[:1], costs)][1] for layer in layers
    )
    times = [f"{ours:.3g}", f"{theirs:.3g}", f"{theirs / ours:.0f}"]
    return [family.__name__, str(rows[0].shape[0]), *times, f"{our_error:.0e}", f"{their_error:.0e}"]


if __name__ == "__main__":
    torch.set_num_threads(1)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--variables", type=count, default=1000)
    parser.add_argument("--batch", type=count, default=64)
    arguments = parser.parse_args()
    header = ["Model", "Rows", "upom (s)", "cvxpylayers (s)", "Ratio", "upom's worst row", "cvxpylayers'"]
    print_table(
        header,
        (compare(family, arguments.variables, arguments.batch) for family in (knapsack, packing, assignment)),
    )
