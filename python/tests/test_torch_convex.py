"""The PyTorch layer's exact minimisers, projections, per-example inputs and soft rows."""

import functools
import itertools
from typing import Any

import cvxpy
import dimod
import numpy as np
import pytest
import torch
from scipy import sparse
from torch.autograd import gradcheck
from torch.testing import assert_close

from test_torch import KINDS, WEIGHTS, knapsack, random
from upom.torch import ConvergenceWarning, Layer


def normal(*shape: int, seed: int = 0) -> torch.Tensor:
    return torch.randn(shape, dtype=torch.float64, generator=torch.Generator().manual_seed(seed))


def program(count: int, shape: str, seed: int = 0) -> dict[str, Any]:
    """Equations, one of them twice, inequalities and ranges, over free, half-bounded and boxed variables."""
    generator, height = np.random.default_rng(seed), 3 + count // 2
    matrix = generator.normal(size=(height, count)) * (generator.random((height, count)) < 4 / count**0.75)
    matrix[0] = 2 * matrix[1]
    centre = matrix @ generator.random(count)
    is_equation = np.arange(height) < 2 + count // 8
    lower = np.where(is_equation, centre, centre - generator.choice([0.3, np.inf], height))
    roots = generator.normal(size=(count, count))
    steps = np.diff(np.eye(count), axis=0)
    quadratic = {
        "squares": np.diag(10 ** generator.uniform(-2, 1, count)),
        "dense": roots @ roots.T / count + 0.01 * np.eye(count),
        "banded": steps.T @ steps + 0.01 * np.eye(count),
        "both": np.diag(generator.uniform(1, 2, count)) + 0.3 * np.diag(np.arange(count - 1) < 3, 1),
    }[shape]
    return {
        "A": matrix,
        "lower": lower,
        "upper": np.where(is_equation, centre, centre + 0.2),
        "bounds": (generator.choice([0, -np.inf], count), generator.choice([1, np.inf], count)),
        "quadratic": quadratic,
        "integrality": 0,
    }


def minimiser(model: dict[str, Any], costs: torch.Tensor) -> torch.Tensor:
    x = cvxpy.Variable(len(costs), bounds=list(model["bounds"]))
    matrix, lower, upper = model["A"], model["lower"], model["upper"]
    weights = np.broadcast_to(model.get("weights", np.inf), len(matrix))
    broken = cvxpy.pos(cvxpy.maximum(np.maximum(lower, -1e3) - matrix @ x, matrix @ x - upper))
    amounts = broken**2 if model.get("penalty") == "quadratic" else broken
    is_hard, symmetric = np.isinf(weights), (model["quadratic"] + model["quadratic"].T) / 2
    objective = costs.numpy() @ x + cvxpy.quad_form(x, cvxpy.psd_wrap(symmetric))
    objective += 0 if is_hard.all() else weights[~is_hard] @ amounts[~is_hard]
    has_lower = is_hard & np.isfinite(lower)
    rows = [matrix[has_lower] @ x >= lower[has_lower], matrix[is_hard] @ x <= upper[is_hard]]
    problem = cvxpy.Problem(cvxpy.Minimize(objective), rows)
    problem.solve(cvxpy.CLARABEL, tol_gap_abs=1e-12, tol_gap_rel=1e-12, tol_feas=1e-12)
    return torch.tensor(x.value)


@pytest.mark.parametrize(
    ("count", "shape"), list(itertools.product([8, 70], ["squares", "dense", "banded", "both"]))
)
def test_the_means_of_a_convex_model_are_its_minimiser_at_any_beta(count: int, shape: str) -> None:
    model, costs = program(count, shape), 3 * normal(2, count)
    right = torch.stack([minimiser(model, own) for own in costs])
    for beta in (0.01, 1e6):
        assert_close(Layer.from_arrays(**model, beta=beta)(costs), right, atol=1e-5, rtol=1e-6)
    negated = Layer.from_arrays(**model | {"quadratic": -model["quadratic"]}, maximize=True)
    assert_close(negated(-costs), right, atol=1e-5, rtol=1e-6)
    assert_close(negated.decide(-costs), right, atol=1e-5, rtol=1e-6)


def test_a_semidefinite_objective_has_its_minimiser_and_others_are_refused() -> None:
    returns = np.random.default_rng(0).normal(size=(4, 12))
    model = {
        "A": np.ones((1, 12)),
        "lower": np.ones(1),
        "upper": np.ones(1),
        "bounds": (0, 1),
        "integrality": 0,
    }
    model["quadratic"] = returns.T @ returns
    assert_close(Layer.from_arrays(**model)(normal(12)), minimiser(model, normal(12)), atol=1e-4, rtol=0)
    for quadratic, integrality, cause in [
        ([[1, 3], [0, 1]], 0, "not convex in its continuous"),
        ([[1, 0], [0, -1]], 0, "not convex in the continuous variable 1"),
        ([[1, 1], [0, 1]], [0, 1], "the continuous variable 0 and the whole variable 1"),
    ]:
        layer = Layer.from_arrays([[1, 1]], 1, 1, integrality=integrality, quadratic=quadratic)
        assert layer.decide(normal(2)).sum() == pytest.approx(1)
        with pytest.raises(ValueError, match=cause):
            layer(normal(2))


@pytest.mark.parametrize("size", [1e-8, 1, 1e8])
def test_a_projection_is_the_nearest_point_at_any_size(size: float) -> None:
    points = size * normal(5, 30)
    simplex = Layer.from_arrays(np.ones((1, 30)), 1, 1, maximize=True)
    ordered = points.sort(descending=True).values
    level = ((ordered.cumsum(1) - 1) / torch.arange(1, 31)).max(1, keepdim=True).values
    assert_close(
        simplex.project(points), (points - level).clamp(min=0), atol=1e-9 * max(size / 100, 1), rtol=0
    )
    plane = Layer.from_arrays(np.ones((1, 30)), 0, 0, bounds=(-np.inf, np.inf))
    assert_close(
        plane.project(points) / size, (points - points.mean(1, keepdim=True)) / size, atol=1e-9, rtol=0
    )


MODELS = {
    "linear": {"integrality": 0, "quadratic": None},
    "whole": {"integrality": 1, "quadratic": None},
    "squares": {"quadratic": np.diag([1, 0.5, 2, 1, 0.2, 1])},
    "dense": {"quadratic": np.eye(6) + 0.2},
    "mixed": {
        "integrality": [1, 0, 0, 0, 0, 0],
        "quadratic": np.diag([0, 0, 1, 1, 1, 1]) + 0.3 * np.diag([0, 0, 1, 0, 0], 1),
    },
}


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("softness", [None, "linear", "quadratic"])
@pytest.mark.parametrize("kind", MODELS)
def test_every_input_has_the_gradient_of_finite_differences(
    kind: str, softness: str | None, maximize: bool
) -> None:
    sign, matrix = -1 if maximize else 1, random(3, 6)
    model = {"integrality": 0, "maximize": maximize, "beta": 3} | MODELS[kind]
    model |= {"weights": [np.inf, 0.2, 0.3], "penalty": softness} if softness else {}
    model["quadratic"] = None if model["quadratic"] is None else sign * model["quadratic"]
    centre = 0.4 * matrix.sum(1).numpy()
    layer = Layer.from_arrays(matrix, centre - [0, np.inf, 0.1], centre + np.array([0, 0, 0.1]), **model)
    costs, sides = 2 * normal(2, 6), layer.right_sides + 0.02 * normal(2, 3)
    given = [costs, sides, matrix + 0.03 * normal(2, 3, 6), 0.1 * random(6) - 0.1, 0.6 * random(2, 6, seed=1)]
    is_convex = kind in ("squares", "dense")
    given += [torch.tensor(model["quadratic"])] if is_convex else []

    def outputs(costs: Any, sides: Any, matrix: Any, lower: Any, upper: Any, quadratic: Any = None) -> Any:
        inputs = {"coefficients": matrix, "bounds": (lower, upper)}
        return *layer.relax(costs, sides, quadratic=quadratic, **inputs)[:3], layer.project(
            costs, sides, **inputs
        )

    assert gradcheck(outputs, [own.requires_grad_() for own in given], eps=1e-5, atol=1e-4)
    for loss in KINDS:
        score = functools.partial(layer.loss, costs=normal(2, 6, seed=3), kind=loss)
        assert gradcheck(score, costs, eps=1e-5, atol=1e-4)


def test_a_large_sparse_hessian_has_its_gradient() -> None:
    layer, costs, way = (
        Layer.from_arrays(**program(70, "banded")),
        normal(70).requires_grad_(),
        normal(70, seed=1),
    )
    (gradient,) = torch.autograd.grad(layer(costs) @ way, costs)
    # The Jacobian is symmetric.
    assert_close(
        gradient, (layer(costs + 1e-5 * way) - layer(costs - 1e-5 * way)) / 2e-5, atol=1e-4, rtol=1e-5
    )


def test_an_example_with_its_own_inputs_is_the_layer_that_is_built_of_them() -> None:
    costs, matrices = random(2, 3, 10), torch.tensor(WEIGHTS) * random(3, 2, 10, seed=1)
    upper, quadratic = (random(2, 1, 10, seed=2) > 1.2).double(), -0.3 * random(10, 10, seed=3)
    inputs = {"coefficients": matrices, "bounds": (0, upper)}
    means, decided = (
        knapsack()(costs, coefficients=matrices),
        knapsack().decide(costs, quadratic=quadratic, **inputs),
    )
    for i, j in itertools.product(range(2), range(3)):
        model = {"A": matrices[j], "upper": [20, 22], "maximize": True}
        assert_close(means[i, j], Layer.from_arrays(**model)(costs[i, j]))
        own = Layer.from_arrays(**model, bounds=(0, upper[i, 0]), quadratic=quadratic)
        assert torch.equal(decided[i, j], own.decide(costs[i, j]))
    assert (knapsack()(costs, **inputs) <= upper).all()
    assert knapsack().loss(costs, costs[0], reduction="none", **inputs).shape == (2, 3)


def test_sparse_coefficients_are_the_dense_ones_within_the_pattern() -> None:
    dense = torch.tensor(WEIGHTS) * (random(2, 10) > 1.3)
    layer, costs = Layer.from_arrays(dense, upper=[12, 14], maximize=True), random(3, 10)
    batch = (dense * random(3, 2, 10) * (random(3, 2, 10, seed=1) > 1.1)).requires_grad_()
    found, right = (layer(costs, coefficients=own) for own in (batch.to_sparse(), batch))
    assert torch.equal(found, right)
    gradients = [torch.autograd.grad(own.square().sum(), batch)[0].to_dense() for own in (found, right)]
    assert_close(gradients[0], gradients[1] * (batch != 0))
    assert torch.equal(layer(costs, coefficients=sparse.csr_array(dense)), layer(costs, coefficients=dense))
    for outside in (dense + 1, (dense + 1).to_sparse()):
        with pytest.raises(ValueError, match="built with none there"):
            layer(costs, coefficients=outside)


def test_the_products_of_bits_have_a_gradient_and_their_means_an_error() -> None:
    quadratic, costs, way = (
        (0.3 * normal(6, 6)).triu(1).requires_grad_(),
        normal(6, seed=1),
        normal(6, seed=2),
    )
    layers = [Layer.from_arrays(np.zeros((0, 6)), beta=1.5, seed=seed) for seed in range(40)]
    means = torch.stack([layer(costs, quadratic=quadratic) for layer in layers])
    states = torch.tensor(list(itertools.product([0.0, 1.0], repeat=6)), dtype=torch.float64)
    scale = (
        costs.var(correction=0) + 1e-4 * costs.mean() ** 2 + (quadratic + quadratic.T).square().sum() / 24
    ).sqrt()
    right = (-1.5 * (states @ costs + (states @ quadratic * states).sum(1)) / scale).softmax(0) @ states
    found, exact = (torch.autograd.grad(own @ way, quadratic)[0] for own in (means.mean(0), right))
    assert (found - exact).norm() < 0.1 * exact.norm()
    errors = torch.stack([layer.standard_error(costs, quadratic=quadratic) for layer in layers])
    assert 0.7 < errors.square().mean().sqrt() / (means - right).square().mean().sqrt() < 1.4
    assert not layers[0].standard_error(costs).any()


@pytest.mark.parametrize("penalty", ["linear", "quadratic"])
@pytest.mark.parametrize("shape", ["squares", "dense"])
def test_soft_rows_are_broken_at_their_price(shape: str, penalty: str) -> None:
    model, costs = program(16, shape), 3 * normal(16)
    model |= {"weights": np.r_[np.inf, np.inf, np.geomspace(0.05, 20, 9)], "penalty": penalty}
    assert_close(Layer.from_arrays(**model)(costs), minimiser(model, costs), atol=1e-5, rtol=0)


def test_a_soft_row_of_dimod_counts_in_the_means_and_the_decisions() -> None:
    cqm, bits = dimod.CQM(), list(dimod.Binaries("abc"))
    cqm.add_constraint(sum(bits) <= 1, weight=2.0)
    layer, costs = Layer(cqm, beta=100), torch.tensor([[-5.0, -3, -1], [-5, -1.5, -1]])
    assert layer.decide(costs).tolist() == [[1, 1, 0], [1, 0, 0]]
    assert_close(layer(costs), layer.decide(costs), atol=1e-3, rtol=0)
    assert layer.relax(costs).multipliers[0].item() == pytest.approx(-2)


@pytest.mark.parametrize("shape", [None, "squares", "dense"])
def test_an_infeasible_example_is_marked_and_costs_the_others_nothing(shape: str | None) -> None:
    quadratic = {None: None, "squares": np.eye(3), "dense": np.eye(3) + 0.5}[shape]
    bounds = (-np.inf, np.inf) if shape else (-5, 5)
    layer = Layer.from_arrays(
        [[1, 2, 1], [-1, -2, -1]], upper=[1, 1], bounds=bounds, integrality=0, quadratic=quadratic
    )
    costs, sides = normal(4, 3).requires_grad_(), torch.tensor([[1.0, 1], [1, -2], [2, 0], [1, 1]]).double()
    upper = torch.tensor([bounds[1]] * 3 + [-9.0]).double()[:, None]
    lower = torch.tensor([bounds[0]] * 3 + [0.0]).double()[:, None]
    with pytest.warns(ConvergenceWarning, match="2 of 4 examples are infeasible, first example 1"):
        relaxed = layer.relax(costs, sides, bounds=(lower, upper))
    assert relaxed.residual.isinf().tolist() == [False, True, False, True]
    alone = layer(costs[::2], sides[::2])
    assert_close(relaxed.mean[::2], alone)
    assert_close(*(torch.autograd.grad(own.square().sum(), costs) for own in (relaxed.mean, alone)))
    for call in (
        layer,
        layer.project,
        layer.decide,
        lambda own, sides: layer.loss(own, own.detach(), right_sides=sides),
    ):
        with pytest.raises(ValueError, match="example 1: infeasible"):
            call(costs, sides)


@pytest.mark.parametrize("shape", ["squares", "dense"])
def test_a_mask_holds_a_convex_variable_at_its_lower_bound(shape: str) -> None:
    model, costs = program(8, shape) | {"bounds": (np.full(8, 0.01), np.full(8, 9.0))}, normal(8)
    model["lower"], model["upper"] = model["lower"] - 1, model["upper"] + 1
    held = model | {"bounds": (model["bounds"][0], np.r_[0.01, np.full(7, 9.0)])}
    masked = costs.index_fill(0, torch.tensor(0), torch.inf)
    assert_close(Layer.from_arrays(**model)(masked), minimiser(held, costs), atol=1e-6, rtol=0)


def test_any_start_gives_the_same_means() -> None:
    for layer, costs in [
        (knapsack(), random(4, 10)),
        (Layer.from_arrays(**program(8, "dense")), normal(4, 8)),
    ]:
        relaxed = layer.relax(costs)
        for start in (relaxed.multipliers, -1e3 * relaxed.multipliers, relaxed.multipliers[0]):
            assert_close(layer(costs, start=start), relaxed.mean)
        assert torch.equal(layer(costs, start=torch.zeros(len(layer.rows))), relaxed.mean)
