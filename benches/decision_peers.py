"""Trains one linear predictor of costs through upom's layer and by PyEPO's methods, on one thread.

Regret is what decisions lose on held-out examples, as a share of their optima. Gurobi makes every
method's decisions, so that only the training differs. Times are processor time.
"""

import argparse
import json
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pyepo
import torch
from torch import Tensor

from common import count, print_table
from decision_tasks import TASKS, Array, Data, Task
from upom.torch import Layer

BATCH, LEARNING_RATE = 32, 0.01
# About a second of Gurobi's. A few assignments would take minutes to prove, and keep their best solution.
MOST_WORK = 1.0
# From the predictions, the true costs, and their optimal solutions and values.
Loss = Callable[[Tensor, Tensor, Tensor, Tensor], Tensor]


def peer_loss(task: Task, method: str) -> Loss:
    """One of PyEPO's losses. PFY draws one perturbation, as in PyEPO's paper, and PFY-10 the default ten."""
    if method == "SPO+":
        return pyepo.func.SPOPlus(task.solver)
    if method in ("PFY", "PFY-10"):
        perturbed = pyepo.func.perturbedFenchelYoung(task.solver, n_samples=1 if method == "PFY" else 10)
        return lambda predicted, costs, solutions, values: perturbed(predicted, solutions)
    if method == "PG":
        difference = pyepo.func.perturbationGradient(task.solver, two_sides=True)
        return lambda predicted, costs, solutions, values: difference(predicted, costs)
    implicit = pyepo.func.adaptiveImplicitMLE(task.solver, n_samples=1, two_sides=True)
    return lambda predicted, costs, solutions, values: task.sign * (implicit(predicted) * costs).sum(1).mean()


def layer_loss(task: Task, method: str) -> Loss:
    """One of the layer's losses. It is given no solutions."""
    layer = Layer.from_arrays(**task.arrays)
    kind = {} if method == "layer" else {"kind": method}
    return lambda predicted, costs, *_: layer.loss(spread(task, predicted), spread(task, costs), **kind)


def spread(task: Task, costs: Tensor) -> Tensor:
    """A cost for each of the layer's variables."""
    missing = task.arrays["A"].shape[1] - task.copies * costs.shape[1]
    return torch.nn.functional.pad(costs.repeat(1, task.copies), (0, missing)) if missing else costs


PEERS = ["SPO+", "PFY", "PFY-10", "PG", "AIMLE"]
METHODS = ["least-squares", *PEERS, "layer", "expected_cost", "fenchel_young", "spo_plus"]


class Trial:
    """One task under one seed. Exact solves and the peers' results are kept in `cache`, if there is one."""

    def __init__(self, name: str, seed: int, arguments: argparse.Namespace) -> None:
        self.seed, self.examples, self.epochs = seed, arguments.examples, arguments.epochs
        data = Data(self.examples + arguments.tests, arguments.degree, arguments.noise, seed)
        self.task = TASKS[name](data, *arguments.size)
        self.task.solver._model.Params.Threads = 1
        self.task.solver._model.Params.WorkLimit = MOST_WORK
        key = "-".join(map(str, [name, self.task.costs.shape[1], *data, self.examples, self.epochs]))
        self.folder = arguments.cache and arguments.cache / key
        self.solutions = np.array(self.cached("solutions", lambda: self.solve(self.task.costs).tolist()))
        self.values = self.task.objective(self.task.costs, self.solutions)

    def cached(self, name: str, compute: Callable[[], list]) -> list:
        """What `compute` gives, or gave."""
        if self.folder is None:
            return compute()
        if not (file := self.folder / f"{name}.json").exists():
            self.folder.mkdir(parents=True, exist_ok=True)
            file.write_text(json.dumps(compute()))
        return json.loads(file.read_text())

    def solve(self, costs: Array) -> Array:
        """Gurobi's solution of each."""
        solutions = []
        for row in costs:
            self.task.solver.setObj(row)
            solutions.append(np.round(self.task.solver.solve()[0]))
        return np.array(solutions, dtype=float)

    def regret(self, decisions: Array) -> float:
        """Of a decision for each held-out example."""
        costs, values = self.task.costs[self.examples :], self.values[self.examples :]
        return self.task.sign * (self.task.objective(costs, decisions) - values).sum() / np.abs(values).sum()

    def train(self, loss: Loss) -> tuple[Array, float, float]:
        """The predictions for the held-out examples, the seconds of an epoch, and those of one exact solve
        of each example. The solves run between the epochs, so that a busy machine slows both alike."""
        torch.manual_seed(self.seed)
        arrays = (self.task.features, self.task.costs, self.solutions, self.values[:, None])
        features, *labels = (torch.tensor(array, dtype=torch.float32) for array in arrays)
        predictor = torch.nn.Linear(features.shape[1], labels[0].shape[1])
        optimizer = torch.optim.Adam(predictor.parameters(), LEARNING_RATE)
        training = solving = 0.0
        for share in np.array_split(self.task.costs[: self.examples], self.epochs):
            started = time.process_time()
            for batch in torch.randperm(self.examples).split(BATCH):
                optimizer.zero_grad()
                loss(predictor(features[batch]), *(label[batch] for label in labels)).backward()
                optimizer.step()
            trained = time.process_time()
            self.solve(share)
            training, solving = training + trained - started, solving + time.process_time() - trained
        return predictor(features[self.examples :]).detach().numpy(), training / self.epochs, solving

    def measure(self, method: str) -> list[float]:
        """The regret, and the two times of `train`."""
        if method == "least-squares":
            features = np.c_[self.task.features, np.ones(len(self.task.features))]
            weights = np.linalg.lstsq(features[: self.examples], self.task.costs[: self.examples])[0]
            predicted, *seconds = features[self.examples :] @ weights, 0.0, 0.0
        else:
            predicted, *seconds = self.train(
                (peer_loss if method in PEERS else layer_loss)(self.task, method)
            )
        return [self.regret(self.solve(predicted)), *seconds]

    def result(self, method: str) -> list[float]:
        """As `measure`. The layer's is never taken from the cache."""
        is_kept = method in ("least-squares", *PEERS)
        return self.cached(method, lambda: self.measure(method)) if is_kept else self.measure(method)


def rows(name: str, arguments: argparse.Namespace) -> Iterator[list[str]]:
    """A line for each method, with means over the seeds."""
    trials = [Trial(name, seed, arguments) for seed in arguments.seeds]
    for method in arguments.methods:
        regret, epoch, exact = np.mean([trial.result(method) for trial in trials], axis=0)
        timing = [f"{epoch:.3g}", f"{exact:.3g}", f"{epoch / exact:.3g}"] if exact else [""] * 3
        yield [name, method, f"{regret:.2%}", *timing]


def parser() -> argparse.ArgumentParser:
    """The arguments."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tasks", nargs="+", choices=TASKS, default=list(TASKS))
    parser.add_argument(
        "--methods", nargs="+", choices=METHODS, default=["least-squares", "SPO+", "PFY", "layer"]
    )
    parser.add_argument("--seeds", nargs="+", type=int, default=[1])
    parser.add_argument(
        "--size", nargs=1, type=count, default=[], help="items, jobs, a grid's side or cities"
    )
    parser.add_argument("--degree", type=count, default=6, help="of the polynomial from features to costs")
    parser.add_argument("--noise", type=float, default=0.5)
    parser.add_argument("--examples", type=count, default=1000, help="to train on")
    parser.add_argument("--tests", type=count, default=1000, help="held-out examples")
    parser.add_argument("--epochs", type=count, default=10)
    parser.add_argument("--cache", type=Path, help="a folder that keeps the optima and the peers' results")
    return parser


if __name__ == "__main__":
    torch.set_num_threads(1)
    given = parser().parse_args()
    header = ["Task", "Method", "Regret", "An epoch (s)", "One exact solve of each example (s)", "Ratio"]
    print_table(header, (line for name in given.tasks for line in rows(name, given)))
