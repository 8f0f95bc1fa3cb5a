"""Recipes as dictionaries, trackers, weights, and training on a child's samples."""

import csv
from pathlib import Path
from typing import Any

import dimod
import numpy as np
import pytest
import safetensors.numpy
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import upom

SMALL = {
    "base": "paper",
    "data.items": 30,
    "data.capacity": 20,
    "model": {"layers": 3},
    "training": {"generations": 3, "updates": 2, "batch_size": np.int64(2), "validation_size": 2},
}


class Warm(dimod.Sampler):  # type: ignore[misc]
    """Samples at a temperature that it does not tell."""

    parameters: Any = {"seed": [], "num_reads": []}  # noqa: RUF012
    properties: Any = {}  # noqa: RUF012

    def __init__(self, beta: float, calls: int = -1) -> None:
        self._beta, self.calls_left = beta, calls

    def sample(self, bqm: dimod.BQM, **keywords: Any) -> dimod.SampleSet:
        self.calls_left -= 1
        if self.calls_left == 0:
            raise ConnectionError("the device is gone")
        return upom.MetropolisSampler().sample(bqm, beta=self._beta, num_sweeps=50, threads=1, **keywords)


def test_a_dictionary_is_a_whole_recipe_or_what_differs(tmp_path: Path) -> None:
    first = upom.train(recipe=SMALL, out=tmp_path)
    assert (len(first.step_sizes), len(first.history)) == (3, 3)
    assert upom.train("paper", recipe={key: SMALL[key] for key in SMALL if key != "base"}) == first
    longer = upom.train(out=tmp_path, resume=True, recipe={"training.generations": 5})
    assert longer == upom.train(recipe=SMALL | {"training.generations": 5})
    with pytest.raises(ValueError, match="did you mean `generations`"):
        upom.train(recipe={"training": {"generatons": 2}})


def test_tensorboard_and_the_callback_see_what_the_metrics_have(tmp_path: Path) -> None:
    records, seen = [], []

    def track(record: dict[str, Any]) -> bool:
        records.append(record)
        seen.append(len(EventAccumulator(str(tmp_path)).Reload().Scalars("loss")))
        return len(records) == 2

    assert len(upom.train(recipe=SMALL, out=tmp_path, callback=track).history) == 2
    upom.train(out=tmp_path, resume=True, callback=track)
    assert [record["generation"] for record in records] == seen == [1, 2, 3]

    events = EventAccumulator(str(tmp_path)).Reload()
    lines = list(csv.DictReader((tmp_path / "metrics.csv").read_text().splitlines()))
    for name in ("loss", "validation_gap", "gradient_norm", "learning_rate"):
        wanted = [record[name] for record in records]
        assert [float(line[name]) for line in lines] == wanted
        assert [event.value for event in events.Scalars(name)] == pytest.approx(wanted, rel=1e-6)
    steps = [record["step_sizes"][0] for record in records]
    assert [event.value for event in events.Scalars("step_size/01")] == pytest.approx(steps)
    assert len(set(steps)) == 3
    assert all(record["gradient_norm"] > 0 for record in records)


def test_a_callbacks_exception_has_the_checkpoint() -> None:
    with pytest.raises(ZeroDivisionError) as raised:
        upom.train(recipe=SMALL, callback=lambda record: 1 / 0)
    assert len(raised.value.checkpoint.history) == 1


@pytest.mark.parametrize("name", ["paper", "general", "quadratic-fields", "multidimensional"])
def test_weights_go_out_and_back_in(name: str, tmp_path: Path) -> None:
    checkpoint, file = upom.Checkpoint.load(name), tmp_path / "weights.safetensors"
    checkpoint.save(file)
    arrays = safetensors.numpy.load_file(file)
    assert arrays.keys() == checkpoint.weights.keys()
    assert all(np.array_equal(arrays[key], own) for key, own in checkpoint.weights.items())
    assert upom.Checkpoint.load(file) == checkpoint == checkpoint.with_weights(arrays)
    key = max(arrays)
    halved = checkpoint.with_weights({key: arrays[key] / 2})
    assert np.array_equal(upom.Checkpoint.from_json(halved.to_json()).weights[key], arrays[key] / 2)
    with pytest.raises(ValueError, match=f"'{key}' must have the shape"):
        checkpoint.with_weights({key: np.zeros((2, 2, 2))})


@pytest.mark.parametrize("beta", [0.05, 3.0, 40.0])
def test_a_childs_beta_is_fitted(beta: float) -> None:
    checkpoint = upom.train(recipe=SMALL | {"data.items": 200, "training.generations": 1}, child=Warm(beta))
    assert checkpoint.child_beta == pytest.approx(beta, rel=0.25)


def test_a_fit_sees_through_couplings() -> None:
    random, bits, cqm = np.random.default_rng(0), list(dimod.Binaries(range(40))), dimod.CQM()
    pairs = zip(bits, bits[1:] + bits[:1], strict=True)
    cqm.set_objective(dimod.quicksum(random.normal() * a * b + random.normal() * a for a, b in pairs))
    cqm.add_constraint(dimod.quicksum(bits) <= 12, label="few")
    sampler = upom.UpomSampler("quadratic-free", child=Warm(2.5), child_beta="fit")
    assert sampler.sample_cqm(cqm, seed=0, num_reads=400).info["child_beta"] == pytest.approx(2.5, rel=0.25)


def test_training_is_on_the_childs_own_samples() -> None:
    trained = [upom.train(recipe=SMALL, child=Warm(beta), child_beta=1.0) for beta in (1.0, 1.0, 0.01)]
    assert trained[0] == trained[1] != trained[2]
    with pytest.raises(ConnectionError) as raised:
        upom.train(recipe=SMALL, child=Warm(1.0, calls=20), child_beta=1.0)
    assert len(raised.value.checkpoint.history) == 1
    with pytest.raises(ValueError, match="penalty-free schedule"):
        upom.train("covering", child=Warm(1.0))
