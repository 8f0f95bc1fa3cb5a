"""`MetropolisSampler` as a dimod sampler, and as a sampler of the Boltzmann distribution."""

import unittest
from typing import Any

import dimod
import dimod.testing
import numpy as np
import pytest

from upom import MetropolisSampler


@dimod.testing.load_sampler_bqm_tests(MetropolisSampler)
class TestDimodsOwnChecks(unittest.TestCase):
    def test_api(self) -> None:
        dimod.testing.assert_sampler_api(MetropolisSampler())


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.parametrize("beta", [0, 0.4, 1])
@pytest.mark.parametrize("density", [0, 1])
def test_states_occur_as_often_as_enumeration_says(vartype: str, beta: float, density: int) -> None:
    random, reads = np.random.default_rng(0), 20_000
    bqm = dimod.BQM(vartype)
    bqm.add_linear_from(zip([2, 0, 3, 1], random.uniform(-1, 1, 4), strict=True))
    bqm.add_quadratic_from((i, j, density * random.uniform(-1, 1)) for i in range(4) for j in range(i))
    sampleset = MetropolisSampler().sample(bqm, beta=beta, num_reads=reads, num_sweeps=100, seed=0)
    exact = dimod.ExactSolver().sample(bqm).record.energy
    chances = np.exp(-beta * exact) / np.exp(-beta * exact).sum()
    # Every state has an energy of its own.
    shares = np.isclose(sampleset.record.energy[:, None], exact).mean(axis=0)
    assert (np.abs(shares - chances) < 5 * np.sqrt(chances * (1 - chances) / reads)).all()


@pytest.mark.parametrize("sweeps", [0, 1, 10])
def test_reads_are_independent_on_a_flat_landscape(sweeps: int) -> None:
    variables = 2000
    sampleset = MetropolisSampler().sample(
        dimod.BQM(variables, "SPIN"), num_reads=40, num_sweeps=sweeps, seed=0
    )
    spins = sampleset.record.sample.astype(float)
    assert np.abs(spins @ spins.T / variables - np.eye(40)).max() < 5 / np.sqrt(variables)


def test_an_empty_model_gives_every_read() -> None:
    sampleset = MetropolisSampler().sample(dimod.BQM({}, {}, 1.5, "SPIN"), num_reads=3)
    assert sampleset.record.energy.tolist() == [1.5] * 3


def test_the_seed_fixes_the_samples_on_any_number_of_threads() -> None:
    def run(seed: int | None, threads: int) -> bytes:
        bqm = dimod.generators.ran_r(1, 30, seed=0)
        sampleset = MetropolisSampler().sample(bqm, beta=0.1, num_reads=50, seed=seed, threads=threads)
        return sampleset.record.sample.tobytes()

    assert run(1, 1) == run(1, 2) != run(2, 1)
    assert run(None, 1) != run(None, 1)


def test_the_model_is_left_as_it_was() -> None:
    bqm = dimod.generators.ran_r(1, 5, seed=0)
    MetropolisSampler().sample(bqm, beta=3)
    assert bqm == dimod.generators.ran_r(1, 5, seed=0)


@pytest.mark.parametrize(
    ("name", "value"), [("beta", -1), ("beta", np.inf), ("beta", 1e40), ("num_reads", 0), ("num_sweeps", -1)]
)
def test_bad_arguments_are_named(name: str, value: Any) -> None:
    with pytest.raises(ValueError, match=name):
        MetropolisSampler().sample_ising({"a": 1}, {}, **{name: value})


def test_a_bias_that_is_no_number_is_refused() -> None:
    with pytest.raises(ValueError, match="finite"):
        MetropolisSampler().sample_ising({"a": np.nan}, {})
