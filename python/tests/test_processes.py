"""Threads, signals, pickles, forks and the examples."""

import multiprocessing
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path

import dimod
import pytest

import upom
from models import knapsack, knapsack_optimum

EXAMPLES = Path(__file__).parents[1] / "examples"


def interrupted(work: Callable[[], object]) -> KeyboardInterrupt:
    """Presses Ctrl-C from another Python thread, which can run only if `work` releases the GIL."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer, started = threading.Timer(1.0, signal.raise_signal, [signal.SIGINT]), time.monotonic()
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            work()
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)
    assert time.monotonic() - started < 10
    return caught.value


@pytest.mark.parametrize("child", [None, upom.MetropolisSampler()])
def test_ctrl_c_ends_a_solve_and_keeps_the_best(child: dimod.Sampler | None) -> None:
    cqm = knapsack(density=0.3)
    error = interrupted(lambda: upom.UpomSampler(child=child).sample_cqm(cqm, time_limit=30, seed=0))
    assert error.sampleset.first.is_feasible


def test_ctrl_c_ends_sampling() -> None:
    bqm = dimod.generators.ran_r(1, 100, seed=0)
    interrupted(lambda: upom.MetropolisSampler().sample(bqm, num_sweeps=10**8))


def test_ctrl_c_ends_training_and_keeps_the_checkpoint() -> None:
    models = [knapsack(200, seed, density=0.2) for seed in range(2)]
    checkpoint = interrupted(lambda: upom.train(models, recipe="quadratic-fields", threads=1)).checkpoint
    assert checkpoint.recipe == upom.Checkpoint.load("quadratic-fields").recipe
    assert len(checkpoint.history) < len(upom.Checkpoint.load("quadratic-fields").history)


def test_samplers_and_checkpoints_pickle() -> None:
    sampler = upom.UpomSampler("knapsack", upom.MetropolisSampler(), child_beta=2)
    copy = pickle.loads(pickle.dumps(sampler))
    assert copy.checkpoint == sampler.checkpoint
    assert copy.sample_cqm(knapsack(), seed=0).info == sampler.sample_cqm(knapsack(), seed=0).info


def best_energy() -> float:
    return upom.UpomSampler().sample_cqm(knapsack(), restarts=16, seed=0).first.energy


@pytest.mark.skipif(sys.platform != "linux", reason="forking is safe only on Linux")
def test_a_forked_process_can_solve_after_its_parent_did() -> None:
    best_energy()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(best_energy).get(timeout=30) == knapsack_optimum(knapsack())


def run_example(name: str) -> list[str]:
    return subprocess.check_output([sys.executable, EXAMPLES / name], text=True, timeout=120).splitlines()


def test_the_quickstart_example() -> None:
    assert run_example("quickstart.py") == ["['a', 'b'] -11.0 True"]


def test_the_roster_example_has_the_optimum_of_its_lp_file() -> None:
    assert run_example("roster.py")[-1] == "cost 166, with 1 shift short"


def test_the_dask_example_agrees_with_one_process() -> None:
    def line(seed: int) -> str:
        cqm = dimod.generators.random_knapsack(100, seed=seed)
        return f"{upom.UpomSampler('knapsack').sample_cqm(cqm, restarts=8, seed=seed).first.energy} True"

    assert run_example("dask_cluster.py") == [line(seed) for seed in range(8)]
