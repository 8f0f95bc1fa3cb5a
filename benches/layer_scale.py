"""Times the layer's samples and decisions beside its forward pass, and how its time grows along a grid.

Times are the median processor times on one thread, in `float64`.
"""

import statistics
import time
from collections.abc import Callable

import numpy as np
import torch
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from common import print_table
from upom.torch import Layer

BATCH, COUNT = 64, 16


def milliseconds(work: Callable[[], object], repeats: int = 9) -> float:
    def once() -> float:
        started = time.process_time()
        work()
        return 1e3 * (time.process_time() - started)

    return statistics.median(once() for _ in range(repeats))


def matching() -> Layer:
    return Layer.from_arrays(np.vstack([np.repeat(np.eye(10), 10, axis=1), np.tile(np.eye(10), 10)]), 1, 1)


def samples(name: str, layer: Layer) -> list[str]:
    """The times, and how far the mean of 4,096 samples is from a mean at worst."""
    costs = torch.randn(BATCH, len(layer.variables), dtype=torch.float64)
    forward, sample = milliseconds(lambda: layer(costs)), milliseconds(lambda: layer.sample(costs, COUNT))
    distance = (layer.sample(costs[:8], 4096).mean(1) - layer(costs[:8])).abs().max()
    return [name, f"{forward:.3g}", f"{sample:.3g}", f"{sample / forward:.1f}", f"{distance:.3f}"]


def grid(side: int) -> list[str]:
    """A path from corner to corner, on four examples: cold, and from the multipliers of costs 1% away."""
    line, same = (
        sparse.eye_array(side, side - 1) - sparse.eye_array(side, side - 1, k=-1),
        sparse.eye_array(side),
    )
    supplies = np.r_[1, np.zeros(side * side - 2), -1]
    layer = Layer.from_arrays(
        sparse.hstack([sparse.kron(same, line), sparse.kron(line, same)]), supplies, supplies
    )
    costs = 1 + torch.rand(4, len(layer.variables), dtype=torch.float64)
    last = layer.relax(costs + 0.01 * torch.rand_like(costs)).multipliers
    times = [milliseconds(lambda: layer(costs, start=start), 3) / len(costs) for start in (None, last)]  # noqa: B023
    return [f"{len(layer.variables):,}", *(f"{own:.3g}" for own in times)]


if __name__ == "__main__":
    torch.set_num_threads(1)
    torch.manual_seed(0)
    weights = np.random.default_rng(0).uniform(3, 8, (3, 100))
    layers = {
        "10 of 100": Layer.from_arrays(np.ones((1, 100)), 10, 10),
        "Matching, 10 by 10": matching(),
        "Knapsack, 100 items and 3 rows": Layer.from_arrays(weights, upper=weights.sum(1) / 4),
    }
    header = ["Model", "Forward (ms)", f"{COUNT} samples (ms)", "Ratio", "Worst marginal"]
    print_table(header, (samples(*pair) for pair in layers.items()))
    layer, costs = matching(), torch.rand(BATCH, 100, dtype=torch.float64)
    squares = costs.view(BATCH, 10, 10).numpy()
    times = (
        milliseconds(lambda: layer.decide(costs)),
        milliseconds(lambda: list(map(linear_sum_assignment, squares))),
    )
    print_table(
        ["A matching's `decide` (ms)", "Hungarian method (ms)"], [[f"{own / BATCH:.3g}" for own in times]]
    )
    print_table(["Variables of a grid", "Forward (ms)", "Warm (ms)"], map(grid, (7, 22, 71, 142, 224)))
