"""The PyTorch layer's samples, and its decisions where the relaxation is whole."""

from typing import Any

import numpy as np
import pytest
import torch
from scipy.optimize import linear_sum_assignment
from torch.testing import assert_close

from hosts import ctrl_c_soon
from test_torch import WEIGHTS, knapsack, random
from upom.torch import Layer


def assignment(side: int) -> np.ndarray:
    return np.vstack([np.repeat(np.eye(side), side, axis=1), np.tile(np.eye(side), side)])


def paths() -> dict[str, Any]:
    """Across a grid of 4 by 4."""
    arcs = [(node, node + 1) for node in range(16) if node % 4 < 3] + [(node, node + 4) for node in range(12)]
    supplies = np.eye(16)[0] - np.eye(16)[15]
    return {
        "A": np.stack([np.eye(16)[a] - np.eye(16)[b] for a, b in arcs], 1),
        "lower": supplies,
        "upper": supplies,
    }


NETWORKS = {
    "groups": {"A": np.repeat(np.eye(3), 4, axis=1), "lower": [1, 1, 0], "upper": 1},
    "subsets": {"A": np.ones((1, 12)), "lower": 5, "upper": 5},
    "at most": {"A": -3 * np.ones((1, 12)), "lower": -12, "maximize": True},
    "matchings": {"A": assignment(5), "lower": 1, "upper": 1},
    "transport": {
        "A": assignment(3),
        "lower": [4, 5, 6, 0, 0, 0],
        "upper": [4, 5, 6, 7, 7, 3],
        "bounds": (0, 9),
    },
    "paths": paths(),
}
OTHERS = {
    "knapsack": {"A": WEIGHTS, "upper": [20, 22], "maximize": True},
    "triangle": {"A": [[1, 1, 0], [0, 1, 1], [1, 0, 1]], "upper": 1, "maximize": True},
    "equation": {"A": [[3, 5, 7, 11, 13, 17, 19, 23]], "lower": 47, "upper": 47},
    "loads": {
        "A": np.vstack([np.tile(np.eye(5), 2), np.kron(np.eye(2), WEIGHTS[:1, :5])]),
        "lower": [1] * 5 + [0, 0],
        "upper": [1] * 5 + [14, 14],
    },
    "mixed": {
        "A": [[-4, -4, 0, 1, 0], [0, 0, -4, 0, 1], [0, 0, 0, 1, 1]],
        "lower": [-np.inf, -np.inf, 5],
        "upper": [0, 0, 5],
        "bounds": (0, [1, 1, 1, 9, 9]),
        "integrality": [1, 1, 1, 0, 0],
    },
}


@pytest.mark.parametrize("name", [*NETWORKS, *OTHERS])
def test_samples_are_varied_solutions_and_those_of_a_network_have_the_means(name: str) -> None:
    model, count = (NETWORKS | OTHERS)[name], 4000 if name in NETWORKS else 100
    layer = Layer.from_arrays(**model, beta=2)
    costs = random(3, len(layer.variables))
    samples = layer.sample(costs, count, generator=torch.Generator().manual_seed(0))
    activities = samples.numpy() @ np.transpose(model["A"])
    assert (activities >= np.array(model.get("lower", -np.inf)) - 1e-8).all()
    assert (activities <= np.array(model.get("upper", np.inf)) + 1e-8).all()
    assert not (samples.frac() * torch.tensor(model.get("integrality", 1))).any()
    assert (samples != samples[:, :1]).any(2).double().mean() > 0.02
    if name in NETWORKS:
        # Each value is one of two neighbours, so its deviation is at most a half.
        assert_close(samples.mean(1), layer(costs), atol=4 * 0.5 / count**0.5, rtol=0)


def test_samples_have_the_gradient_of_the_means_and_follow_the_seed() -> None:
    layer, costs, sides = knapsack(), random(2, 3, 10).requires_grad_(), (15 + random(3, 2)).requires_grad_()
    torch.manual_seed(0)
    first, second = layer.sample(costs, 8, sides), layer.sample(costs, 8, sides)
    torch.manual_seed(0)
    assert first.shape == (2, 3, 8, 10)
    assert torch.equal(first, knapsack(threads=3).sample(costs, 8, sides))
    assert not torch.equal(first, second)
    assert (first @ torch.tensor(WEIGHTS).T <= sides[:, None]).all()
    outputs = first.mean(2), layer(costs, sides)
    assert_close(*(torch.autograd.grad((own @ random(10)).sum(), (costs, sides)) for own in outputs))


def test_samples_keep_masks_and_bounds_and_name_an_example_without_any() -> None:
    costs = random(10).index_fill(0, torch.tensor(0), -torch.inf)
    samples = knapsack(beta=1).sample(costs, 50, bounds=(torch.eye(10)[1], 2.5))
    assert [samples[:, 0].max(), samples[:, 1].min(), samples.max()] == [0, 1, 2]
    with pytest.raises(ValueError, match="example 1: infeasible"):
        Layer.from_arrays([[2, 2]], 2, 2).sample(random(2), 4, torch.tensor([[2], [1]]))


@pytest.mark.parametrize("forbidding", [1.5, 1e6, 1e12, torch.inf])
def test_a_matching_is_decided_exactly(forbidding: float) -> None:
    costs = random(20, 8, 8).where(random(20, 8, 8, seed=1) < 1.8, forbidding)
    decided = Layer.from_arrays(assignment(8), 1, 1).decide(costs.flatten(1), restarts=1).view(20, 8, 8)
    for own, x in zip(costs, decided, strict=True):
        assert_close(own[x == 1].sum(), own[linear_sum_assignment(own)].sum(), atol=0, rtol=1e-12)


def test_ctrl_c_ends_a_batch_that_would_take_days() -> None:
    matrix = np.random.default_rng(0).uniform(1, 9, (30, 250))
    layer = Layer.from_arrays(matrix, upper=matrix.sum(1) / 3, maximize=True)
    with ctrl_c_soon(), pytest.raises(KeyboardInterrupt):
        layer.decide(random(250).expand(2000, 250), time_limit=600)
