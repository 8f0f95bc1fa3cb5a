"""The PyTorch layer under `torch.func`, `compile` and `export`."""

import gc
import subprocess
import sys
from pathlib import Path

import pytest
import torch
from torch import Tensor, func
from torch.autograd.functional import jacobian
from torch.testing import assert_close

from test_torch import WEIGHTS, knapsack, random
from upom import _handles


class Network(torch.nn.Module):
    """Uses each of the layer's calls that has a gradient, and `decide`."""

    def __init__(self) -> None:
        super().__init__()
        self.matrix = torch.nn.Parameter(torch.tensor(WEIGHTS))
        self.layer = knapsack(beta=4)

    def forward(self, costs: Tensor) -> Tensor:
        means = self.layer(costs, coefficients=self.matrix) + self.layer.project(costs, bounds=(0, costs / 2))
        loss = self.layer.loss(costs, costs.detach().flip(-1)) + self.layer.relax(costs).value.sum()
        return (means * (1 + self.layer.decide(costs, restarts=1))).square().sum() + loss


def test_func_agrees_with_autograd() -> None:
    network, costs = Network(), random(3, 2, 10)
    assert_close(func.grad(network)(costs), jacobian(network, costs))
    assert_close(func.jacrev(network.layer)(costs[0]), jacobian(network.layer, costs[0]))
    assert_close(func.vmap(network, in_dims=1)(costs), torch.stack([network(own) for own in costs.unbind(1)]))

    def score(matrix: Tensor, own: Tensor) -> Tensor:
        return func.functional_call(network, {"matrix": matrix}, own)

    found = func.vmap(func.grad(score, (0, 1)), in_dims=(None, 0))(network.matrix, costs)
    right = [jacobian(score, (network.matrix, own)) for own in costs]
    assert_close(found, tuple(map(torch.stack, zip(*right, strict=True))))
    assert_close(jacobian(lambda own: func.vmap(network)(own).sum(), costs), found[1])
    samples = func.vmap(lambda own: network.layer.sample(own, 5), randomness="different")(costs)
    assert samples.shape == (3, 2, 5, 10)


def test_it_compiles_as_one_graph() -> None:
    network = Network()
    compiled = torch.compile(network, fullgraph=True, backend="aot_eager")
    for count in (2, 5):
        costs = random(count, 10).requires_grad_()
        found, right = (
            torch.autograd.grad(own(costs), (costs, network.matrix)) for own in (compiled, network)
        )
        assert_close(found, right)
    sample = torch.compile(lambda own: network.layer.sample(own, 4), fullgraph=True, backend="aot_eager")
    assert (sample(costs) @ network.matrix.T <= 22).all()


def test_an_exported_program_has_gradients_and_runs_in_another_process(tmp_path: Path) -> None:
    network, costs = Network(), random(5, 10)
    program = torch.export.export(network, (random(3, 10),), dynamic_shapes=({0: torch.export.Dim.AUTO},))
    assert_close(jacobian(program.module(), costs), jacobian(network, costs))
    torch.export.save(program, tmp_path / "network.pt2")
    torch.save(costs, tmp_path / "costs.pt")
    code = "import torch, upom.torch; network = torch.export.load('network.pt2').module()"
    code += "; print(network(torch.load('costs.pt')).item())"
    finished = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert float(finished.stdout) == pytest.approx(network(costs).item())


def test_a_forward_pass_is_kept_as_long_as_its_graph_or_else_run_again() -> None:
    layer, costs = knapsack(), random(3, 10).requires_grad_()
    gc.collect()
    before = len(_handles._PASSES)
    score = layer(costs).square().sum()
    assert len(_handles._PASSES) == before + 1
    right = torch.autograd.grad(score, costs)
    with torch.autograd.graph.saved_tensors_hooks(torch.clone, lambda saved: saved):
        score = layer(costs).square().sum()
    assert len(_handles._PASSES) == before
    assert_close(torch.autograd.grad(score, costs), right)


def test_a_loss_is_reduced_as_pytorch_does() -> None:
    layer, predicted, costs = knapsack(), random(2, 3, 10).requires_grad_(), random(2, 3, 10, seed=1) ** 4
    each = layer.loss(predicted, costs, reduction="none")
    assert_close(
        [each.mean(), each.sum()], [layer.loss(predicted, costs, reduction=own) for own in ("mean", "sum")]
    )
    (gradient,) = torch.autograd.grad(each[1, 2], predicted)
    assert gradient.any(2).tolist() == [[False] * 3, [False, False, True]]
