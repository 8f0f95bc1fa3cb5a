"""Tasks of predicting costs and then deciding, with data from PyEPO's generators and Gurobi as the judge."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import gurobipy
import numpy as np
import pyepo
from numpy.typing import NDArray
from pyepo.model import grb
from scipy import sparse

FEATURES = 5
Array = NDArray[Any]


class Data(NamedTuple):
    """What PyEPO's generators take besides a size. The last three are in their order."""

    examples: int
    degree: int
    noise: float
    seed: int


@dataclass
class Task:
    """Examples, the exact solver, and the arguments of `Layer.from_arrays`.

    The layer's first variables are those with costs, each of which `copies` of them share.
    """

    features: Array
    costs: Array
    solver: grb.optGrbModel
    arrays: dict[str, Any]
    copies: int = 1

    @property
    def sign(self) -> int:
        """1 if it is minimised, and -1 if it is maximised."""
        return -1 if self.arrays.get("maximize") else 1

    def objective(self, costs: Array, x: Array) -> Array:
        """The objective of each solution in `x`, under the costs in the same row."""
        products = self.arrays.get("quadratic")
        return (costs * x).sum(axis=1) + (0 if products is None else (x @ products * x).sum(axis=1))


class BinaryModel(grb.optGrbModel):
    """Bits under the rows of `Layer.from_arrays`, and its products."""

    def __init__(self, arrays: dict[str, Any]) -> None:
        self.arrays = arrays
        super().__init__()

    def _getModel(self) -> tuple[gurobipy.Model, gurobipy.MVar]:
        matrix, lower, upper = (self.arrays[key] for key in ("A", "lower", "upper"))
        model = gurobipy.Model()
        x = model.addMVar(matrix.shape[1], vtype=gurobipy.GRB.BINARY)
        model.addMConstr(matrix, x, np.where(lower == upper, "=", "<"), upper)
        if "quadratic" in self.arrays:
            model.setObjective(x @ self.arrays["quadratic"] @ x)
        model.ModelSense = -1 if self.arrays.get("maximize") else 1
        return model, x


def knapsack(data: Data, size: int = 64) -> Task:
    """Items under three capacities, each 30% of its row."""
    weights, features, costs = pyepo.data.knapsack.genData(data.examples, FEATURES, size, 3, *data[1:])
    capacities = np.floor(0.3 * weights.sum(axis=1))
    arrays = {"A": weights, "lower": None, "upper": capacities, "maximize": True}
    return Task(features, costs, grb.knapsackModel(weights, capacities), arrays)


def assignment(data: Data, size: int = 30) -> Task:
    """Jobs for five agents, with weights from 5 to 25, and room for 90% of an equal share at random."""
    agents = 5
    _, features, costs = pyepo.data.knapsack.genData(data.examples, FEATURES, agents * size, 1, *data[1:])
    weights = np.random.default_rng(data.seed).integers(5, 26, (agents, size)).astype(float)
    jobs, loads = sparse.hstack([sparse.eye(size)] * agents), sparse.block_diag(list(weights[:, None]))
    arrays = {
        "A": sparse.vstack([jobs, loads], format="csr"),
        "lower": np.r_[np.ones(size), np.full(agents, -np.inf)],
        "upper": np.r_[np.ones(size), np.floor(0.9 * weights.sum(axis=1) / agents)],
    }
    return Task(features, costs, BinaryModel(arrays), arrays)


def path(data: Data, size: int = 8) -> Task:
    """From one corner of a square grid to the other."""
    features, costs = pyepo.data.shortestpath.genData(data.examples, FEATURES, (size, size), *data[1:])
    solver = grb.shortestPathModel((size, size))
    supply = np.zeros(size * size)
    supply[[0, -1]] = 1, -1
    tails, heads = (_ends(solver.arcs, end, size * size) for end in (0, 1))
    return Task(features, costs, solver, {"A": tails - heads, "lower": supply, "upper": supply})


def tour(data: Data, size: int = 20) -> Task:
    """The layer has an arc each way for an edge, and Miller, Tucker and Zemlin's place for each city."""
    features, costs = pyepo.data.tsp.genData(data.examples, FEATURES, size, *data[1:])
    edges = list(itertools.combinations(range(size), 2))
    arcs = edges + [(head, tail) for tail, head in edges]
    tails, heads = _ends(arcs, 0, size), _ends(arcs, 1, size)
    inner = np.flatnonzero(np.min(arcs, axis=1) > 0)
    ahead = sparse.eye(len(arcs), format="csr")[inner]
    back = sparse.eye(len(arcs), format="csr")[(inner + len(edges)) % len(arcs)]
    blocks = [
        [tails, None],
        [heads, None],
        [(size - 1) * ahead + (size - 3) * back, (tails - heads).T[inner, 1:]],
    ]
    arrays = {
        "A": sparse.block_array(blocks),
        "lower": np.r_[np.ones(2 * size), np.full(len(inner), -np.inf)],
        "upper": np.r_[np.ones(2 * size), np.full(len(inner), size - 2)],
        "bounds": (0, np.r_[np.ones(len(arcs)), np.full(size - 1, size - 2)]),
    }
    return Task(features, costs, grb.tspDFJModel(size), arrays, copies=2)


def quadratic(data: Data, size: int = 20) -> Task:
    """Items under one capacity. A quarter of the pairs have a known bonus, and the values are predicted."""
    weights, features, costs = pyepo.data.knapsack.genData(data.examples, FEATURES, size, 1, *data[1:])
    random = np.random.default_rng(data.seed)
    bonuses = np.triu(random.uniform(0, 2, (size, size)) * (random.random((size, size)) < 0.25), 1)
    upper = np.floor(0.3 * weights.sum(axis=1))
    arrays = {
        "A": weights,
        "lower": np.array([-np.inf]),
        "upper": upper,
        "quadratic": bonuses,
        "maximize": True,
    }
    return Task(features, costs, BinaryModel(arrays), arrays)


TASKS: dict[str, Callable[..., Task]] = {
    task.__name__: task for task in (knapsack, assignment, path, tour, quadratic)
}


def _ends(arcs: list[tuple[int, int]], end: int, nodes: int) -> sparse.csr_array:
    """For each node, the arcs whose tail (0) or head (1) it is."""
    places = np.array(arcs)[:, end], np.arange(len(arcs))
    return sparse.csr_array((np.ones(len(arcs)), places), shape=(nodes, len(arcs)))
