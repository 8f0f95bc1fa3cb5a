"""The PyTorch layer's means, gradients, losses and decisions."""

import itertools
import re
from pathlib import Path
from typing import Any

import dimod
import numpy as np
import pytest
import torch
from scipy import sparse
from scipy.optimize import linprog
from torch.autograd import gradcheck

from upom.torch import Layer

KINDS = ["blend", "expected_cost", "fenchel_young", "spo_plus"]
WEIGHTS = np.random.default_rng(0).uniform(3, 8, (2, 10)).round(2)
STATES = torch.tensor(list(itertools.product([0.0, 1.0], repeat=10)), dtype=torch.float64)


def knapsack(**options: Any) -> Layer:
    return Layer.from_arrays(WEIGHTS, upper=[20, 22], maximize=True, **options)


def random(*shape: int, seed: int = 0) -> torch.Tensor:
    return 1 + torch.rand(shape, dtype=torch.float64, generator=torch.Generator().manual_seed(seed))


def mixed(**options: Any) -> tuple[Layer, np.ndarray, Any]:
    """A one-hot row, a range, an equation twice and a row with no sides, over every kind of variable."""
    rows = [[1, 1, 1, 0, 0, 0], [2, 0, 1, 3, 1, -1], [0, 1, 0, 1, 2, 1], [0, 2, 0, 2, 4, 2], [1] * 6]
    sides = [1, 1, 4, 8, -np.inf], [1, 2, 4, 8, np.inf]
    bounds = [0, 0, 0, 0, -1, 0], [1, 1, 1, 1, 3, 5]
    return Layer.from_arrays(rows, *sides, bounds=bounds, **options), np.array(rows), sides


def test_the_means_keep_the_rows_and_near_the_linear_program() -> None:
    costs = random(8, 10)
    relaxed = knapsack(beta=1000).relax(costs)
    for example, row in enumerate(costs.numpy()):
        exact = linprog(-row, A_ub=WEIGHTS, b_ub=[20, 22], bounds=(0, 1))
        np.testing.assert_allclose(relaxed.value[example], -exact.fun, atol=1e-3)
        np.testing.assert_allclose(relaxed.multipliers[example], -exact.ineqlin.marginals, atol=2e-3)
    assert (relaxed.mean.numpy() @ WEIGHTS.T <= np.array([20, 22]) + 1e-8).all()
    layer, rows, (lower, upper) = mixed(integrality=[1, 1, 1, 1, 1, 0])
    activities = layer(random(8, 6) - 1.5).numpy() @ rows.T
    assert (np.array(lower) - 1e-8 <= activities).all()
    assert (activities <= np.array(upper) + 1e-8).all()


def test_the_gradients_are_those_of_finite_differences() -> None:
    layer, _, _ = mixed(integrality=[1, 1, 1, 1, 1, 0], beta=4)
    assert gradcheck(layer, (random(3, 6) - 1.5).requires_grad_())
    sides = (19 + random(3, 2)).requires_grad_()
    assert gradcheck(lambda *given: knapsack().relax(*given)[:3], (random(3, 10).requires_grad_(), sides))
    assert gradcheck(knapsack(), (random(3, 10), sides[0].detach().requires_grad_()))


@pytest.mark.parametrize("kind", KINDS)
def test_each_loss_has_its_gradient_and_teaches_better_decisions(kind: str) -> None:
    layer, costs = knapsack(), random(6, 10) ** 3
    predicted = random(6, 10, seed=1).requires_grad_()
    assert gradcheck(lambda given: layer.loss(given, costs, kind=kind), predicted)
    assert gradcheck(lambda given: layer.loss(given, costs, STATES[5:11], kind=kind), predicted)

    def regret() -> torch.Tensor:
        return ((layer.decide(costs) - layer.decide(predicted)) * costs).sum()

    before, optimizer = regret(), torch.optim.Adam([predicted], 0.05)
    for _ in range(150):
        optimizer.zero_grad()
        layer.loss(predicted, costs, kind=kind).backward()
        optimizer.step()
    assert 0 <= regret() < 0.25 * before


def test_maximising_is_minimising_the_negation() -> None:
    least, costs, predicted = Layer.from_arrays(WEIGHTS, upper=[20, 22]), random(4, 10), random(4, 10, seed=1)
    assert torch.equal(knapsack()(costs), least(-costs))
    for kind in KINDS:
        assert knapsack().loss(predicted, costs, kind=kind) == least.loss(-predicted, -costs, kind=kind)


def test_nothing_depends_on_the_scale_of_a_row_or_of_the_costs() -> None:
    factors, costs, predicted = np.array([1e6, 1e-5]), random(4, 10), random(4, 10, seed=1)
    scaled = Layer.from_arrays(factors[:, None] * WEIGHTS, upper=factors * [20, 22], maximize=True)
    torch.testing.assert_close(scaled(1e-9 * costs), knapsack()(costs))
    torch.testing.assert_close(scaled.loss(50 * predicted, 1e9 * costs), knapsack().loss(predicted, costs))


@pytest.mark.parametrize("quadratic", [None, np.triu(np.random.default_rng(1).normal(size=(10, 10)), 1)])
def test_decisions_are_the_optima_under_any_right_sides(quadratic: np.ndarray | None) -> None:
    layer, costs = knapsack(quadratic=quadratic), random(5, 10)
    products = 0 if quadratic is None else (STATES @ torch.tensor(quadratic) * STATES).sum(1)
    for sides in (None, 10 * random(5, 2)):
        capacities = layer.right_sides.expand(5, 2) if sides is None else sides
        fits = (capacities[:, None] >= STATES @ torch.tensor(WEIGHTS).T).all(2)
        best = (costs @ STATES.T + products).where(fits, -np.inf).argmax(1)
        assert torch.equal(layer.decide(costs.clone().requires_grad_(), sides), STATES[best])
        assert (layer(costs, sides) @ torch.tensor(WEIGHTS).T <= capacities + 1e-8).all()


def test_a_range_moves_whole_with_its_right_side() -> None:
    layer = Layer.from_arrays([[1, 1, 1, 1], [1, 0, 0, 0]], [1, -np.inf], [2, np.inf])
    costs, sides = torch.tensor([[1.0, 2, 3, 4], [-1, -2, -3, -4]]), torch.tensor([3.0, np.inf])
    assert layer.right_sides.tolist() == [2, np.inf]
    assert layer.decide(costs, sides).tolist() == [[1, 1, 0, 0], [0, 1, 1, 1]]
    torch.testing.assert_close(layer(costs, sides).sum(1), torch.tensor([2.0, 3.0]), atol=1e-4, rtol=0)


def test_a_file_keeps_its_sense_and_order_and_loses_its_costs(tmp_path: Path) -> None:
    file = tmp_path / "model.lp"
    file.write_text("Maximize\n 9 b + a\nSubject To\n cap: 2 a + 3 b <= 7\nGeneral\n a b\nEnd\n")
    layer = Layer(file)
    assert (layer.variables, layer.rows, layer.maximize) == (["b", "a"], ["cap"], True)
    assert layer.decide(torch.tensor([1.0, 5.0])).tolist() == [0, 3]
    assert "2 variables, 1 rows, maximize" in repr(Layer(str(file)))


def test_a_dimod_model_keeps_its_labels_and_its_spins() -> None:
    cqm, count, spin, bit = dimod.CQM(), dimod.Integer(("z", 1)), dimod.Spin("s"), dimod.Binary(0)
    cqm.set_objective(count + spin + bit)
    cqm.add_constraint(count + spin <= 3, label="second")
    cqm.add_constraint(2 * bit - spin >= 1, label=("first", 1))
    layer, costs = Layer(cqm), torch.tensor([-1.0, 1.0, 3.0])
    assert (layer.variables, layer.rows) == ([("z", 1), "s", 0], ["second", ("first", 1)])
    assert layer.right_sides.tolist() == [3, 1]
    assert layer.decide(costs).tolist() == [4, -1, 0]
    torch.testing.assert_close(layer(costs), torch.tensor([4.0, -1.0, 0.0]), atol=0.01, rtol=0)


def test_a_dimod_row_with_an_infinite_side_keeps_its_place_and_asks_for_nothing() -> None:
    cqm, (a, b, c), costs = dimod.CQM(), dimod.Binaries("abc"), -random(3)
    cqm.add_constraint(a + b + c >= -np.inf, label="count")
    cqm.add_constraint(2 * a + 3 * b + 4 * c <= 5, label="weight")
    layer = Layer(cqm)
    assert (layer.rows, list(cqm.constraints)) == (["count", "weight"],) * 2
    assert torch.equal(layer(costs, layer.right_sides), Layer.from_arrays([[2, 3, 4]], upper=5)(costs))


def test_a_mask_and_a_forbidding_cost_leave_the_model_without_their_item() -> None:
    without, costs = Layer.from_arrays(WEIGHTS[:, 1:], upper=[20, 22], maximize=True), random(4, 9)
    for bad, sides in itertools.product([-1e6, -np.inf, torch.finfo(torch.float64).min], [None, [20, 22]]):
        masked = torch.nn.functional.pad(costs, (1, 0), value=bad).requires_grad_()
        for method in (Layer.forward, Layer.decide):
            right = torch.nn.functional.pad(method(without, costs, sides), (1, 0))
            torch.testing.assert_close(method(knapsack(), masked, sides), right)
        loss = knapsack().loss(masked, masked.detach().flip(0), right_sides=sides)
        torch.testing.assert_close(loss, without.loss(costs, costs.flip(0), right_sides=sides))
        assert torch.autograd.grad(loss, masked)[0].isfinite().all()


def test_single_precision_sides_that_balance_have_means_and_decisions() -> None:
    matrix = np.vstack([np.repeat(np.eye(3), 4, axis=1), np.tile(np.eye(4), 3)])
    supplies = 500 * random(6, 3).float()
    sides = torch.cat([supplies, random(6, 4).float().softmax(1) * supplies.sum(1, keepdim=True)], 1)
    layer = Layer.from_arrays(matrix, sides[0], sides[0], bounds=(0, np.inf), integrality=0)
    for x in (layer(random(6, 12), sides), layer.decide(random(6, 12), sides)):
        torch.testing.assert_close(x @ torch.tensor(matrix).T, sides.double(), atol=3e-4, rtol=5e-7)
    with pytest.raises(ValueError, match="infeasible"):
        layer.decide(random(6, 12), sides.double())


def test_every_kind_of_matrix_gives_the_same_layer() -> None:
    dense, costs = torch.tensor(WEIGHTS), random(2, 10)
    for matrix in (
        WEIGHTS.tolist(),
        sparse.csc_array(WEIGHTS),
        sparse.csr_matrix(WEIGHTS),
        dense,
        dense.to_sparse(),
    ):
        layer = Layer.from_arrays(matrix, -np.inf, torch.tensor([20, 22]), maximize=True)
        assert torch.equal(layer(costs), knapsack()(costs))
    assert Layer.from_arrays(np.zeros((0, 2)))(torch.tensor([-1.0, 1.0])).round().tolist() == [1, 0]


@pytest.mark.parametrize("mask", ["0", "-1e6", "-torch.inf"])
def test_the_tutorial_runs_also_with_an_item_masked(mask: str, capsys: pytest.CaptureFixture[str]) -> None:
    manual = (Path(__file__).parents[2] / "docs" / "layer.md").read_text()
    tutorial = re.search(r"^## Tutorial in PyTorch$(.*?)^## ", manual, re.M | re.S)[1]
    code = "\n".join(re.findall(r"```python\n(.*?)```", tutorial, re.S))
    if mask != "0":
        code = f"def masked(costs): return costs.index_fill(1, torch.tensor(0), {mask})\n{code}"
        code = code.replace("train(layer.loss)", "train(lambda *both: layer.loss(*map(masked, both)))")
        code = re.sub(r"decide\((.*?\]\)?)\)", r"decide(masked(\1))", code)
    exec(code, {})
    squares, layer = map(float, re.findall(r"([\d.]+)%", capsys.readouterr().out))
    assert layer < min(0.75 * squares, 1)


def test_the_examples_of_the_three_jobs_run() -> None:
    manual = (Path(__file__).parents[2] / "docs" / "layer.md").read_text()
    blocks = re.findall(
        r"```python\n(.*?)```", re.search(r"^## Three more jobs$(.*?)^## ", manual, re.M | re.S)[1], re.S
    )
    assert [block.count("assert ") for block in blocks] == [1, 1, 1]
    torch.manual_seed(0)
    exec("\n".join(blocks), {})
