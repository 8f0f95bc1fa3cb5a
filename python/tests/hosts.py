"""Small models of several kinds as plain arrays, each host's spelling of them, and Ctrl-C."""

import contextlib
import os
import signal
import threading
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize


class Model(NamedTuple):
    costs: np.ndarray
    matrix: np.ndarray
    least: np.ndarray
    most: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    whole: np.ndarray
    maximize: bool = False
    constant: float = 0.0

    def arguments(self) -> dict[str, Any]:
        return {
            "c": -self.costs if self.maximize else self.costs,
            "integrality": self.whole.astype(int),
            "bounds": (self.lower, self.upper),
            "constraints": (self.matrix, self.least, self.most),
        }

    def optimum(self) -> float:
        """By HiGHS."""
        result = scipy.optimize.milp(**self.arguments(), options={"mip_rel_gap": 0})
        assert result.status == 0
        return self.value(result.x)

    def value(self, x: Any) -> float:
        return self.costs @ x + self.constant

    def checked_value(self, x: Any) -> float:
        x = np.array(x, dtype=float)
        rows = self.matrix @ x
        assert (x[self.whole] == x[self.whole].round()).all()
        assert ((self.lower - 1e-6 <= x) & (x <= self.upper + 1e-6)).all()
        assert ((self.least - 1e-6 <= rows) & (rows <= self.most + 1e-6)).all()
        return self.value(x)


def model(
    costs: Any, matrix: Any, least: Any, most: Any, lower: Any, upper: Any, whole: Any, **rest: Any
) -> Model:
    matrix = np.array(matrix, dtype=float)
    rows = (np.broadcast_to(side, len(matrix)).astype(float) for side in (least, most))
    columns = (np.broadcast_to(side, len(costs)).astype(float) for side in (lower, upper))
    whole = np.broadcast_to(whole, len(costs)).astype(bool)
    return Model(np.array(costs, dtype=float), matrix, *rows, *columns, whole, **rest)


def knapsack(items: int, rows: int) -> Model:
    random = np.random.default_rng(0)
    weights = random.integers(1, 1000, (rows, items))
    gains = weights.mean(axis=0).round() + random.integers(0, 500, items)
    return model(gains, weights, -np.inf, weights.sum(axis=1) // 4, 0, 1, True, maximize=True, constant=7.5)


def facilities() -> Model:
    random, (sites, clients) = np.random.default_rng(1), (4, 6)
    served = np.hstack([np.zeros((clients, sites)), np.tile(np.eye(clients), sites)])
    loads = np.hstack([-22 * np.eye(sites), np.kron(np.eye(sites), np.ones(clients))])
    costs, demands = np.r_[random.integers(20, 40, sites), random.random(24) * 5], random.random(clients) * 12
    least, most = np.r_[demands, [-np.inf] * sites], np.r_[demands, [0] * sites]
    return model(
        costs, np.vstack([served, loads]), least, most, 0, [1] * 4 + [np.inf] * 24, np.arange(28) < 4
    )


def blend(maximize: bool) -> Model:
    sign, rows = -1 if maximize else 1, [[1, 1, 1, 0], [0.3, 0.1, 0.6, 0], [2, 0, 1, -1], [1, -1, 0, 0]]
    sides = [10, 3.5, -np.inf, -2], [10, np.inf, 4, 1]
    costs = sign * np.array([2, 1.5, 4.25, 0.125])
    return model(costs, rows, *sides, [0, 0, 0, -np.inf], np.inf, False, maximize=maximize, constant=-3)


MODELS = {
    "knapsack": knapsack(14, 2),
    "facilities": facilities(),
    "blend": blend(False),
    "maximised blend": blend(True),
    "free integers": model([3, -2], [[2, -3], [1, 1]], [0.5, -7], [np.inf, 9], -np.inf, np.inf, True),
}
HARD = knapsack(250, 10)
# Its first and last rows conflict.
INFEASIBLE = model([1, 1], [[1, 1], [1, -1], [2, 2]], [5, -9, -np.inf], [np.inf, np.inf, 7], 0, 10, True)
UNBOUNDED = model([-1, 0], [[1, -1]], -np.inf, 3, 0, np.inf, [True, False])
# Sums of its weights are 0, 1 or 2 over a multiple of 5, which no short search proves.
FRUITLESS = model([1] * 42, [[5] * 40 + [6] * 2], 54, 54, 0, 1, True)


def finite(bound: float) -> float | None:
    return float(bound) if np.isfinite(bound) else None


@contextlib.contextmanager
def ctrl_c_soon() -> Iterator[None]:
    timer = threading.Timer(1.5, os.kill, (os.getpid(), signal.SIGINT))
    # A shell starts a background job with Ctrl-C ignored.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, handler)
