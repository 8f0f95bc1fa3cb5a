"""Fine-tuning from Python, in this process and on executors."""

import os
import signal
from collections.abc import Callable
from concurrent import futures
from pathlib import Path
from typing import Any

import dimod
import pytest
from dask.distributed import Client

import upom
from models import knapsack

# The plan for a time limit could be cut short by a slow machine, so these give a recipe.
RECIPE = """
[model.general]
feature_rate = 1.0
families = ["knapsack"]
work = [1e5, 3e5]
effort = [200, 600]
[loss.best_feasible]
noise = 0.45
shrinkage = 0
prompt = 0.02
[training]
generations = 3
updates = 2
batch_size = 4
learning_rate = 0.03
validation_size = 6
"""
# Two updates of four problems, and eight duels on the validation problems.
JOBS_A_GENERATION = 2 * 4 + 8

pytestmark = pytest.mark.filterwarnings("ignore::upom.NoGainWarning", "ignore::upom.UnfinishedWarning")
Tune = Callable[..., upom.Checkpoint]


def mixed(seed: int) -> dimod.CQM:
    """A model with an integer, a soft row and a quadratic one, under labels that differ from call to call."""
    cqm = knapsack(40, seed, density=0.2)
    x, extra = [dimod.Binary(label) for label in cqm.variables], dimod.Integer("extra", upper_bound=9)
    cqm.add_constraint(sum(x[:20]) - extra <= 4, weight=7.5)
    cqm.add_constraint(sum(a * b for a, b in zip(x[:10], x[10:20], strict=True)) + extra <= 5)
    return cqm


@pytest.fixture
def tune(tmp_path: Path) -> Tune:
    (tmp_path / "recipe.toml").write_text(RECIPE)

    def tune(**keywords: Any) -> upom.Checkpoint:
        models = [mixed(seed) for seed in range(5)]
        return upom.train(models, start_from="general", recipe=tmp_path / "recipe.toml", seed=3, **keywords)

    return tune


class Watched(futures.Executor):
    """Calls `before` with the number of each job, and then hands it on."""

    def __init__(self, executor: futures.Executor, before: Callable[[int], None]) -> None:
        self.executor, self.before, self.count = executor, before, 0

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> futures.Future:
        self.count += 1
        self.before(self.count)
        return self.executor.submit(function, *arguments)


def test_it_gives_a_verdict_a_report_and_a_checkpoint_that_solves(tmp_path: Path) -> None:
    models = [mixed(seed) for seed in range(6)]
    checkpoint = upom.train(models, start_from="general", time_limit=2, solve_time=0.002, out=tmp_path)
    verdict = checkpoint.verdict
    assert verdict.problems == min(2, verdict.wins + verdict.ties + verdict.losses)
    assert (checkpoint.learned == upom.Checkpoint.load("general").learned) != verdict.helped
    assert f"{verdict.wins} wins, {verdict.ties} ties" in (tmp_path / "report.html").read_text()
    assert upom.UpomSampler(checkpoint).sample_cqm(mixed(9), restarts=4, seed=0).first.is_feasible


def test_with_nothing_to_gain_it_warns_and_keeps_the_start() -> None:
    with pytest.warns(upom.NoGainWarning, match="keeps the values of its start"):
        checkpoint = upom.train(
            [knapsack(3, seed) for seed in range(5)], start_from="general", time_limit=0.5
        )
    assert checkpoint.learned == upom.Checkpoint.load("general").learned


def test_a_cut_run_says_so_and_resumes_by_its_own_recipe(tune: Tune, tmp_path: Path) -> None:
    with pytest.warns(upom.UnfinishedWarning, match="after 0 generations"):
        tune(time_limit=1e-9, out=tmp_path / "run")
    models = [mixed(seed) for seed in range(5)]
    assert upom.train(models, out=tmp_path / "run", resume=True) == tune()


def test_any_executor_gives_the_same_checkpoint(tune: Tune) -> None:
    alone = tune(threads=1)
    assert len(alone.history) == 3
    for kind in (futures.ThreadPoolExecutor, futures.ProcessPoolExecutor):
        with kind(2) as executor:
            watched = Watched(executor, lambda count: None)
            assert tune(executor=watched) == alone
        assert watched.count == 3 * JOBS_A_GENERATION + 6


def test_a_dask_worker_is_killed_midway(tune: Tune) -> None:
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        before = set(client.run(os.getpid).values())

        def kill(count: int) -> None:
            if count == 12:
                os.kill(min(before), signal.SIGKILL)

        assert tune(executor=Watched(client.get_executor(), kill)) == tune()
        client.wait_for_workers(2, timeout=60)
        assert min(before) not in client.run(os.getpid).values()


def test_a_lost_job_is_tried_again_and_a_lost_executor_leaves_the_last_generation(
    tune: Tune, tmp_path: Path
) -> None:
    class Flaky(futures.ThreadPoolExecutor):
        def submit(self, function: Callable[..., Any], /, *arguments: Any) -> futures.Future:
            seen.append(arguments)
            return (
                super().submit(lambda: 1 / 0) if len(seen) % 5 == 0 else super().submit(function, *arguments)
            )

    def fail(count: int) -> None:
        if count > JOBS_A_GENERATION + 4:
            raise ConnectionError("the cluster is gone")

    seen: list[Any] = []
    with Flaky(1) as executor, pytest.raises(ConnectionError) as caught:
        tune(executor=Watched(executor, fail), out=tmp_path / "run")
    assert len(caught.value.checkpoint.history) == 1
    assert tune(out=tmp_path / "run", resume=True) == tune()


def test_bad_input_is_explained() -> None:
    models = [knapsack(seed=seed) for seed in range(5)]
    with pytest.raises(ValueError, match="at least 5"):
        upom.train(models[:4], start_from="general")
    with pytest.raises(ValueError, match="solve_time"):
        upom.train(models, start_from="knapsack", solve_time=1)
    with pytest.raises(TypeError, match="get_executor"):
        upom.train(models, start_from="general", executor=object())
    with (
        futures.ThreadPoolExecutor() as executor,
        pytest.raises(ValueError, match="only a guide or a general policy"),
    ):
        upom.train(models, recipe="knapsack", executor=executor)
    models[2].objective.add_linear(models[2].add_variable("INTEGER", "endless", lower_bound=9.001e15), -1)
    with pytest.raises(ValueError, match="'endless'"):
        upom.train(models, start_from="general")
