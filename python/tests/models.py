"""Small models for the tests, and their optima by methods that share nothing with upom."""

import dimod
import numpy as np


def knapsack(items: int = 30, seed: int = 0, density: float = 0.0) -> dimod.ConstrainedQuadraticModel:
    """A knapsack whose constraint is `weight`. A share `density` of its pairs have a profit too."""
    random = np.random.default_rng(seed)
    labels = [f"x{item}" for item in range(items)]
    weights, profits = random.integers(1, 30, items).tolist(), random.integers(1, 100, items)
    pairs = np.triu(random.integers(1, 30, (items, items)) * (random.random((items, items)) < density), 1)
    objective = dimod.BQM(-profits, -pairs, 0, dimod.BINARY).relabel_variables(dict(enumerate(labels)))
    cqm = dimod.CQM()
    cqm.set_objective(objective)
    cqm.add_constraint(zip(labels, weights, strict=True), "<=", sum(weights) // 3, label="weight")
    return cqm


def knapsack_optimum(cqm: dimod.ConstrainedQuadraticModel) -> float:
    """The least energy of a linear `knapsack`, by dynamic programming."""
    row = cqm.constraints["weight"]
    least = np.zeros(int(row.rhs) + 1)
    for label, bias in row.lhs.linear.items():
        weight = int(bias)
        least[weight:] = np.minimum(least[weight:], least[:-weight] + cqm.objective.linear[label])
    return least[-1]


def enumerated_optimum(cqm: dimod.ConstrainedQuadraticModel) -> float:
    """The least feasible energy, by looking at every state."""
    record = dimod.ExactCQMSolver().sample_cqm(cqm).record
    return record.energy[record.is_feasible].min()
