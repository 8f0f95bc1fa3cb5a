"""The PyTorch layer as a module: types, copies, threads, errors and warnings."""

import copy
import io
import multiprocessing
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import dimod
import numpy as np
import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode

from test_torch import knapsack, mixed, random
from upom._transfer import Form, to_arrays, to_tensors
from upom.torch import ConvergenceWarning, Layer


def test_importing_upom_leaves_torch_alone() -> None:
    code = (
        "import sys, upom; assert 'torch' not in sys.modules; sys.modules['torch'] = None; import upom.torch"
    )
    finished = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert "ImportError: upom.torch needs PyTorch" in finished.stderr


@pytest.mark.parametrize("dtype", [torch.float64, torch.float32, torch.bfloat16])
def test_results_have_the_type_of_the_costs_and_sums_at_least_single_precision(dtype: torch.dtype) -> None:
    layer, costs = knapsack(), random(10, 3).to(dtype).T.requires_grad_()
    sides = torch.tensor([20.0, 21.0], requires_grad=True)
    results = [*layer.relax(costs, sides), layer.decide(costs), layer.loss(costs, random(3, 10).numpy())]
    sums = torch.promote_types(dtype, torch.float32)
    assert [result.dtype for result in results] == [dtype, sums, sums, sums, dtype, sums]
    assert [result.requires_grad for result in results] == [True, True, True, False, False, True]
    assert results[-1].shape == ()
    (results[0].sum() + results[-1]).backward()
    assert (costs.grad.dtype, sides.grad.dtype) == (dtype, torch.float32)
    torch.testing.assert_close(layer(costs), layer(costs.double()).to(dtype), atol=1e-4, rtol=0.01)


@pytest.mark.parametrize("dtype", [torch.float32, torch.float16, torch.bfloat16])
def test_a_decision_is_what_was_checked(dtype: torch.dtype) -> None:
    costs = torch.tensor([2, 1], dtype=dtype)
    for most in (1003, 2**24 + 1):
        layer = Layer.from_arrays([[1, 1]], upper=most, bounds=(0, most), maximize=True)
        assert layer.decide(costs).tolist() == [most, 0]
        assert layer(costs).isfinite().all()
    shares = Layer.from_arrays([[3, 7]], upper=2000, bounds=(0, 1000), integrality=0, maximize=True)
    assert shares.decide(costs).tolist() == pytest.approx([2000 / 3, 0], abs=1e-6)


def test_a_half_precision_loss_does_not_overflow() -> None:
    predicted, costs = random(4, 10).half().requires_grad_(), 1e5 * random(4, 10, seed=1)
    right = knapsack().loss(predicted.double(), costs, kind="expected_cost")
    found = knapsack().loss(predicted, costs, kind="expected_cost")
    assert right < -65_504
    torch.testing.assert_close(found.double(), right, atol=0, rtol=0.01)
    assert torch.autograd.grad(found / 1000, predicted)[0].isfinite().all()


def test_second_derivatives_are_refused_and_a_graph_of_the_first_is_not() -> None:
    layer, costs, sides = knapsack(), random(10).requires_grad_(), (19 + random(2)).requires_grad_()
    for score, given in [
        (lambda costs: layer(costs)[0], costs),
        (lambda sides: layer(costs.detach(), sides)[0], sides),
        (lambda costs: layer.loss(costs, random(10, seed=1)), costs),
    ]:
        with pytest.raises(RuntimeError, match="no second derivatives"):
            torch.autograd.functional.hessian(score, given)
        kept, plain = (
            torch.autograd.grad(score(given), given, create_graph=keep)[0] for keep in (True, False)
        )
        assert torch.equal(kept, plain)


class _Copies(TorchDispatchMode):
    """Lists the device that each copy between two devices goes to."""

    def __init__(self) -> None:
        super().__init__()
        self.targets: list[str] = []

    def __torch_dispatch__(self, operation: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        result = operation(*args, **(kwargs or {}))
        sources = {given.device.type for given in args if isinstance(given, torch.Tensor)}
        target = result.device.type if isinstance(result, torch.Tensor) else "cpu"
        if sources - {target} and not isinstance(result, list | tuple):
            self.targets.append(target)
        return result


@pytest.mark.skipif(not torch.cuda.is_available(), reason="it needs CUDA")
@pytest.mark.parametrize("dtype", [torch.float64, torch.float32, torch.bfloat16])
def test_tensors_on_a_gpu_take_one_copy_each_way(dtype: torch.dtype) -> None:
    def results(device: str) -> list[torch.Tensor]:
        layer = knapsack()
        costs = random(3, 10).to(device, dtype).requires_grad_()
        sides = (19 + random(3, 2)).to(device, torch.float32).requires_grad_()
        true_costs, solutions = random(3, 10, seed=1).to(device), torch.zeros(10, device=device)
        relaxed = layer.relax(costs, sides)
        total = relaxed.mean[:, 0].sum() + relaxed.multipliers.sum() + relaxed.value.sum()
        gradients = torch.autograd.grad(total, (costs, sides))
        loss = layer.loss(costs, true_costs, solutions, right_sides=sides.detach())
        return [*relaxed, *gradients, loss, *torch.autograd.grad(loss, costs), layer.decide(costs, sides)]

    found = results("cuda")
    with _Copies() as copies:
        to_tensors(to_arrays(found), [Form.of(tensor) for tensor in found])
    assert copies.targets == ["cpu", "cuda"]
    for tensor, right in zip(found, results("cpu"), strict=True):
        assert tensor.is_cuda
        torch.testing.assert_close(tensor.cpu(), right)


def test_a_copy_of_a_compiled_layer_is_its_own() -> None:
    layer, costs = knapsack(), random(2, 10)
    right = layer(costs)
    layer.compile(backend="eager")
    twins = copy.deepcopy(layer), pickle.loads(pickle.dumps(layer))
    layer.beta = 100.0
    assert all(torch.equal(twin(costs), right) for twin in twins)


def test_vectors_whole_numbers_and_empty_batches() -> None:
    layer, costs = knapsack(), torch.arange(10)
    assert torch.equal(layer(costs), layer(costs.float()[None])[0])
    assert layer.decide(costs).shape == (10,)
    empty = torch.zeros(0, 10, requires_grad=True)
    layer(empty).sum().backward()
    assert layer.decide(empty).shape == empty.grad.shape == (0, 10)


def test_it_sits_in_a_network_with_and_without_gradients() -> None:
    network = torch.nn.Sequential(torch.nn.Linear(3, 10), knapsack()).double()
    mean = network(random(4, 3))
    for context in (torch.no_grad, torch.inference_mode):
        with context():
            assert torch.equal(quiet := network(random(4, 3)), mean)
            assert not quiet.requires_grad
    first, second = (
        torch.autograd.grad(mean[:, 0].sum(), network[0].weight, retain_graph=True) for _ in "12"
    )
    assert torch.equal(first[0], second[0])
    assert list(network.state_dict()) == ["0.weight", "0.bias"]


def test_a_predictor_that_starts_at_zero_has_a_gradient() -> None:
    predicted = torch.zeros(4, 10, requires_grad=True)
    knapsack().loss(predicted, random(4, 10)).backward()
    assert 0 < predicted.grad.abs().sum() < np.inf


@pytest.mark.parametrize("layer", [mixed(beta=3, seed=5)[0], knapsack(quadratic=np.eye(10, k=1), seed=7)])
def test_copies_give_the_same_answers(layer: Layer) -> None:
    torch.save(layer, file := io.BytesIO())
    saved = torch.load(io.BytesIO(file.getvalue()), weights_only=False)
    costs = random(2, len(layer.variables))
    for other in (pickle.loads(pickle.dumps(layer)), copy.deepcopy(layer), saved):
        assert (other.rows, repr(other)) == (layer.rows, repr(layer))
        assert torch.equal(other(costs), layer(costs))
        assert torch.equal(other.decide(costs), layer.decide(costs))


def test_trained_steps_reach_the_same_answer_by_another_way() -> None:
    file = Path(__file__).parents[2] / "tests" / "fixtures" / "steps-v3.json"
    trained, costs = pickle.loads(pickle.dumps(knapsack(checkpoint=file))), random(4, 10).float()
    plain = knapsack(beta=trained.beta)
    torch.testing.assert_close(trained(costs), plain(costs), atol=1e-4, rtol=0)
    assert not torch.equal(trained.relax(costs).residual, plain.relax(costs).residual)


def test_other_threads_run_meanwhile_and_the_count_of_its_own_changes_nothing() -> None:
    layer, costs, ticks = knapsack(threads=1), random(40_000, 10), []
    worker = threading.Thread(target=layer, args=(costs,))
    worker.start()
    while worker.is_alive():
        ticks.append(time.sleep(0.001))
    assert len(ticks) > 30
    assert torch.equal(layer(costs[:50]), knapsack(threads=3)(costs[:50]))


@pytest.mark.skipif(sys.platform != "linux", reason="it forks")
def test_it_goes_on_after_a_fork() -> None:
    layer, costs = knapsack(), random(4, 10)
    mean = layer(costs)
    child = multiprocessing.get_context("fork").Process(
        target=lambda: sys.exit(not layer(costs).equal(mean)), daemon=True
    )
    child.start()
    child.join(60)
    assert child.exitcode == 0


def test_a_pass_that_has_not_converged_warns_and_is_finite() -> None:
    rows = np.random.default_rng(0).normal(size=(30, 60))
    layer = Layer.from_arrays(rows, rows.sum(1) / 2, rows.sum(1) / 2, beta=1e12)
    costs = (1e30 ** (random(2, 60) - 1)).requires_grad_()
    with pytest.warns(ConvergenceWarning, match="not converged on 2 of 2 examples"):
        relaxed = layer.relax(costs)
    assert relaxed.residual.min() > 0.01
    assert all(output.isfinite().all() for output in relaxed)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda layer: layer(torch.ones(2, 9)), r"costs must have the shape \(batch, 10\).*not \(2, 9\)"),
        (lambda layer: layer(random(2, 10), quadratic=random(3, 10, 10)), r"quadratic must .* \(2, 10, 10\)"),
        (lambda layer: layer(random(10), coefficients=random(2, 10) * np.nan), "coefficient 0 is NaN"),
        (lambda layer: layer(random(10), bounds=random(10)), "bounds must be a pair"),
        (lambda layer: layer(random(10), bounds=(np.nan, 1)), "variable 0 cannot run from NaN"),
        (lambda layer: layer(random(10), bounds=(1, 0)), "example 0: infeasible: variable 0"),
        (lambda layer: layer(random(10), start=random(2) * np.inf), "starting multiplier 0 is inf"),
        (lambda layer: layer.project(random(10), quadratic=random(10, 10)), "takes no quadratic"),
        (lambda layer: layer.sample(random(10), 0), "count must be"),
        (lambda layer: layer.loss(random(10), random(10), reduction="max"), "reduction must be"),
        (lambda _: Layer.from_arrays([[1, 1]], 0, 1, weights=0), "row '0' has the weight 0"),
        (lambda _: Layer.from_arrays([[1, 1]], 0, 1, penalty="cubic"), "penalty must be"),
        (lambda layer: layer.decide(torch.tensor(1.0)), "costs must have the shape"),
        (lambda layer: layer(torch.ones(10) * 1j), "must be real"),
        (
            lambda layer: layer(torch.tensor([[1.0] * 10, [1, 2, np.nan, *[1] * 7]])),
            "example 1: cost 2 is NaN",
        ),
        (lambda layer: layer.decide(torch.full((1, 10), np.nan)), "example 0: .*NaN"),
        (lambda layer: layer(torch.full((1, 10), np.inf)), "cost 0 is inf"),
        (lambda layer: layer(random(2, 10), random(3, 2)), r"right_sides must have the shape \(2, 2\)"),
        (
            lambda layer: layer(random(2, 10), torch.tensor([[1, 1], [1, -1]])),
            "example 1: infeasible.*row '1'",
        ),
        (lambda layer: layer.decide(random(10), torch.tensor([1, -1])), "example 0: infeasible.*row '1'"),
        (lambda layer: layer.loss(random(2, 10), random(3, 10)), r"costs must have the shape \(2, 10\)"),
        (lambda layer: layer.loss(random(10), random(10) * np.nan), "true cost 0 is NaN"),
        (lambda layer: layer.loss(random(10), None, random(10)), "the true costs are missing"),
        (lambda layer: layer.loss(random(10), random(10), kind="spo"), "kind: .*`spo_plus`"),
        (lambda layer: layer.loss(random(0, 10), random(0, 10)), "empty batch"),
        (lambda _: Layer.from_arrays([[1, 1]], 3, 4), "infeasible.*row '0'"),
        (lambda _: Layer.from_arrays([[1, 1], [1, 1]], [0, 1.5], [1.2, 2]), "infeasible.*together"),
        (lambda _: Layer.from_arrays([[1, 1]], 2, 1), "row '0' between 2.0 and 1.0"),
        (lambda _: Layer.from_arrays([[2, 2]], 1, 1).decide(random(2)), "infeasible"),
        (lambda _: Layer.from_arrays([[1, np.nan]], 0, 1), r"A\[0, 1\] is nan"),
        (lambda _: Layer.from_arrays([[1, 1]], [0, 0], 1), r"lower must .* \(1,\)"),
        (lambda _: Layer.from_arrays([[1, 1]], 0, np.nan), "upper holds NaN"),
        (
            lambda _: Layer.from_arrays([[1, -1]], 0, 1, bounds=(0, np.inf))(-random(2)),
            "unbounded: .* variable 0, so give it an upper bound",
        ),
        (lambda _: Layer.from_arrays([[1, 1]], upper=np.inf)(random(2), [1]), "'0' was made without a side"),
        (lambda _: Layer.from_arrays([[1, 1]]).decide(random(2), [1]), "'0' was made without a side"),
        (lambda _: Layer.from_arrays(random(1, 2).requires_grad_(), 0, 1), "A requires a gradient"),
        (lambda _: Layer.from_arrays([[1, 1]], 0, random(1).requires_grad_()), "upper requires a gradient"),
        (lambda layer: layer.loss(random(10), random(10).requires_grad_()), "costs requires a gradient"),
        (
            lambda layer: layer.loss(random(10), random(10), right_sides=random(2).requires_grad_()),
            "right_sides requires a gradient",
        ),
        (lambda _: Layer.from_arrays([[1, 1]], 0, 1, integrality=2), "integrality must be"),
        (lambda _: Layer.from_arrays([[1, 1]], 0, 1, quadratic=np.eye(3)), "quadratic must have the shape"),
        (lambda _: Layer(dimod.CQM()), "no variables"),
        (lambda _: knapsack(checkpoint="paper"), "no steps of a layer"),
        (lambda _: knapsack(beta=0), "beta must be"),
    ],
)
def test_bad_input_is_named(call: Callable[[Layer], object], message: str) -> None:
    with pytest.raises(ValueError, match=message):
        call(knapsack())


def test_other_sources_are_refused(tmp_path: Path) -> None:
    with pytest.raises(TypeError, match="from_arrays"):
        Layer(np.ones((2, 2)))
    with pytest.raises(FileNotFoundError, match=r"absent\.lp"):
        Layer(tmp_path / "absent.lp")
    cqm = dimod.CQM()
    cqm.add_constraint(dimod.Binary("a") * dimod.Binary("b") <= 0, label="both")
    with pytest.raises(ValueError, match="'both' is quadratic"):
        Layer(cqm)
