"""A child that, like a real annealer, refuses what is out of range and does not set the rest exactly."""

from functools import partial
from typing import Any

import dimod
import numpy as np
import pytest
from dwave.system import DWaveCliqueSampler, LazyFixedEmbeddingComposite
from dwave.system.testing import MockDWaveSampler
from minorminer import find_embedding

import upom
from models import knapsack, knapsack_optimum
from upom._ranges import Ranges

H_RANGE, J_RANGE = (-4.0, 4.0), (-1.0, 1.0)
BETA, CONTROL_NOISE = 3.0, 0.02


class StrictQpu(MockDWaveSampler):
    """Samples at `BETA`. With `declares=False` it keeps its ranges to itself."""

    def __init__(self, *, declares: bool = True) -> None:
        super().__init__(topology_type="pegasus", topology_shape=[4])
        self.properties.update(h_range=list(H_RANGE), j_range=list(J_RANGE))
        if not declares:
            del self.properties["h_range"]
        self.random = np.random.default_rng(0)

    def sample(self, bqm: dimod.BQM, num_reads: int = 1, auto_scale: bool = True) -> dimod.SampleSet:
        assert not auto_scale
        ising = bqm.change_vartype(dimod.SPIN, inplace=False)
        for values, (low, high) in ((ising.linear, H_RANGE), (ising.quadratic, J_RANGE)):
            for key, value in list(values.items()):
                if not low - 1e-12 <= value <= high + 1e-12:
                    raise ValueError(f"{value} is out of range")
                values[key] = value + self.random.normal(0, CONTROL_NOISE)
        seed = int(self.random.integers(2**31))
        drawn = upom.MetropolisSampler().sample(
            ising, beta=BETA, num_reads=num_reads, num_sweeps=30, seed=seed
        )
        return drawn.change_vartype(bqm.vartype)


def on(qpu: StrictQpu, cqm: dimod.CQM, **keywords: bool) -> dimod.SampleSet:
    child = LazyFixedEmbeddingComposite(qpu, find_embedding=partial(find_embedding, random_seed=0))
    sampler = upom.UpomSampler(child=child, child_beta=BETA)
    return sampler.sample_cqm(cqm, seed=0, repair=False, num_reads=100, **keywords)


def test_raw_samples_of_a_strict_and_noisy_device_come_near_the_optimum() -> None:
    linear, quadratic = knapsack(40), knapsack(25, density=0.15)
    best = upom.UpomSampler().sample_cqm(quadratic, restarts=16, seed=0).first.energy
    for cqm, optimum in ((linear, knapsack_optimum(linear)), (quadratic, best)):
        first = on(StrictQpu(), cqm).first
        assert first.is_feasible
        assert first.energy <= 0.98 * optimum
    with pytest.raises(ValueError, match="out of range"):
        on(StrictQpu(declares=False), linear, auto_scale=False)


def test_a_dominant_bias_is_fixed_and_the_rest_is_scaled_and_clipped() -> None:
    biases = {"strong": 30, "next": -9, "torn": 10, "calm": 0.5}
    couplings = {("strong", "next"): 6, ("next", "calm"): 0.5, ("torn", "calm"): -8}
    fitted, fixed = Ranges(H_RANGE, (-4, 1)).fit(dimod.BQM(biases, couplings, 0, dimod.SPIN), 1.0)
    assert fixed == {"strong": False, "next": True}
    assert dict(fitted.spin.linear) == pytest.approx({"strong": 4, "next": -4, "torn": 4, "calm": 0.5})
    assert [fitted.spin.quadratic[pair] for pair in couplings] == pytest.approx([0, 0, -4])


def test_a_model_within_range_stays_as_it_is() -> None:
    bqm = dimod.generators.uniform(6, dimod.BINARY, low=-1, high=1, seed=0)
    fitted, fixed = Ranges(H_RANGE, J_RANGE).fit(bqm, 10.0)
    fitted.offset = bqm.offset
    assert not fixed
    assert fitted.is_almost_equal(bqm)


@pytest.mark.parametrize("ends", [[0, 1], [2, -2]])
def test_a_range_without_both_signs_is_refused(ends: Any) -> None:
    qpu = StrictQpu()
    qpu.properties["j_range"] = ends
    with pytest.raises(ValueError, match="j_range"):
        on(qpu, knapsack())


def test_a_clique_sampler_has_the_ranges_of_its_qpu(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr("dwave.system.samplers.clique.DWaveSampler", lambda **_: StrictQpu())
    clique = DWaveCliqueSampler()
    assert Ranges.of(clique) == Ranges.of(dimod.TrackingComposite(clique)) == (H_RANGE, J_RANGE)
