"""Trains the paper's model on OpenJij's quantum annealing simulator, and on upom's own sampler.

Both schedules, and the fixed step, then solve fresh knapsacks on the simulator, from raw samples.
"""

import argparse
import warnings
from typing import Any

import dimod
import numpy as np
import openjij

import upom

ITEMS, CAPACITY, LAYERS = 60, 25, 5
RECIPE: dict[str, Any] = {
    "base": "paper",
    "data": {"items": ITEMS, "capacity": CAPACITY},
    "model.layers": LAYERS,
    "training": {"generations": 8, "updates": 6, "batch_size": 4, "learning_rate": 0.008, "decay": 0.85},
}
KEYWORDS = {"num_reads": 8, "num_sweeps": 50}


def knapsack(random: np.random.Generator) -> tuple[dimod.CQM, float]:
    """One of the recipe's knapsacks, and its optimum."""
    weights, profits = random.integers(100, 10_001, ITEMS), random.uniform(0.1, 100, ITEMS).round(3)
    best, cqm = np.zeros(1000 * CAPACITY + 1), dimod.CQM()
    for weight, profit in zip(weights, profits, strict=True):
        best[weight:] = np.maximum(best[weight:], best[:-weight] + profit)
    cqm.add_variables("BINARY", ITEMS)
    cqm.set_objective(enumerate(-profits))
    cqm.add_constraint(list(enumerate(weights / 1000)), "<=", CAPACITY)
    return cqm, best[-1]


def gaps(checkpoint: upom.Checkpoint, beta: float, cases: list[tuple[dimod.CQM, float]]) -> np.ndarray:
    """The gap of each case in percent, which is 100 without a solution."""
    child = openjij.SQASampler()
    sampler = upom.UpomSampler(checkpoint, child, child_beta=beta)
    # Naming its default temperature keeps the child as it was in training.
    results = [
        sampler.sample_cqm(cqm, seed=seed, repair=False, beta=5.0, **KEYWORDS).first
        for seed, (cqm, _) in enumerate(cases)
    ]
    values = np.array([-result.energy * result.is_feasible for result in results])
    return np.maximum(0, 100 * (1 - values / [optimum for _, optimum in cases]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--instances", type=int, default=100)
    args = parser.parse_args()
    warnings.simplefilter("ignore", upom.NoFeasibleSampleWarning)
    random = np.random.default_rng(0)
    cases = [knapsack(random) for _ in range(args.instances)]
    found: dict[str, list[np.ndarray]] = {"fixed step": [], "own sampler": [], "simulator": []}
    for seed in range(args.seeds):
        own = upom.train(recipe=RECIPE, seed=seed)
        through = upom.train(recipe=RECIPE, seed=seed, child=openjij.SQASampler(), child_keywords=KEYWORDS)
        assert through.child_beta is not None
        fixed = own.with_weights({"step_size": np.full(LAYERS, 0.1)})
        print(
            f"seed {seed}: beta {through.child_beta:.2f}", np.round([own.step_sizes, through.step_sizes], 3)
        )
        for name, checkpoint in zip(found, (fixed, own, through), strict=True):
            found[name].append(gaps(checkpoint, through.child_beta, cases))
    for name, runs in found.items():
        rates = ", ".join(f"{100 * np.mean(run < 1e-7):.0f}" for run in runs)
        print(f"{name:12} optimal % by seed {rates}; mean gap % by seed", np.round(np.mean(runs, axis=1), 2))


if __name__ == "__main__":
    main()
