"""`upom.train` and its checkpoints."""

import json
import os
import shutil
import subprocess
from io import BytesIO
from pathlib import Path

import dimod
import pytest

import upom
from models import knapsack
from upom._modelling import open_log

RECIPE = """
dataset = "knapsack"
[model.scale_free]
layers = 2
newton_steps = 0
step_size = 1.0
damping = 0.02
start = 1.0
reference_size = 25
reference_column = 1
beta = { first = 20, last = 60, size_power = 0.5 }
[sampler]
sweeps = 100
[loss.expected]
rho = 6
[training]
generations = 2
updates = 2
batch_size = 2
learning_rate = 0.02
decay = 0.9
"""


@pytest.fixture
def recipe(tmp_path: Path) -> Path:
    path = tmp_path / "recipe.toml"
    path.write_text(RECIPE)
    return path


def test_the_file_is_the_command_lines(recipe: Path, tmp_path: Path) -> None:
    program = os.environ.get("UPOM_CLI") or shutil.which("upom")
    if program is None:
        pytest.skip("needs the program upom: on the path, or named by UPOM_CLI")
    subprocess.run(
        [program, "train", "--model", recipe, "--seed", "3", "--out", tmp_path / "run"], check=True
    )
    upom.train(recipe, seed=3, threads=1).save(tmp_path / "python.json")
    assert (tmp_path / "python.json").read_bytes() == (tmp_path / "run" / "checkpoint.json").read_bytes()


def test_training_on_models_follows_them_and_gives_a_schedule_that_solves(recipe: Path) -> None:
    def on(seeds: range) -> upom.Checkpoint:
        return upom.train([knapsack(seed=seed) for seed in seeds], recipe=recipe, seed=5)

    checkpoint = on(range(3))
    assert checkpoint == on(range(3))
    assert checkpoint.step_sizes != on(range(3, 6)).step_sizes
    assert (checkpoint.seed, len(checkpoint.history), checkpoint.is_penalty_free) == (5, 2, True)
    assert checkpoint.learned
    assert upom.UpomSampler(checkpoint).sample_cqm(knapsack(), restarts=1, seed=0).first.is_feasible


def test_training_on_models_ends_with_a_verdict_and_warns_of_a_failure(tmp_path: Path) -> None:
    short = {"base": "paper", "model.layers": 1, "training.generations": 1, "training.updates": 1}
    models = [knapsack(seed=seed) for seed in range(10)]
    with pytest.warns(upom.NoGainWarning, match="worse than greedy"):
        checkpoint = upom.train(models, recipe=short, out=tmp_path)
    placings = checkpoint.placings
    assert (checkpoint.verdict.problems, list(placings)) == (2, ["trained", "start", "greedy", "solve"])
    assert (placings["solve"].gap, placings["solve"].wins) == (0, 0)
    assert "has failed" in (tmp_path / "report.html").read_text()
    with pytest.warns(upom.NoGainWarning, match="no problem was held out"):
        upom.train(models[:4], recipe=short)


def test_no_call_writes_over_a_run_or_a_model(recipe: Path, tmp_path: Path) -> None:
    checkpoint = upom.train(recipe, out=tmp_path / "run")
    (tmp_path / "model.lp").write_text(dimod.lp.dumps(knapsack()))
    (tmp_path / "figure.svg").symlink_to("run/metrics.csv")
    files = [tmp_path / name for name in ("run/checkpoint.json", "model.lp", "figure.svg")]
    before = [file.read_bytes() for file in files]
    for file in files:
        for write in (checkpoint.save, open_log):
            with pytest.raises(ValueError, match="would be lost"):
                write(file)
    with pytest.raises(ValueError, match="would be lost"):
        checkpoint.plot(files[2])
    assert [file.read_bytes() for file in files] == before
    for _ in range(2):
        checkpoint.save(tmp_path / "checkpoint.json")
        checkpoint.plot(tmp_path / "own.svg")


def test_a_folder_is_resumed_but_never_overwritten(recipe: Path, tmp_path: Path) -> None:
    out = tmp_path / "run"
    checkpoint = upom.train(recipe, out=out)
    with pytest.raises(ValueError, match="already holds a run"):
        upom.train(recipe, out=out)
    assert upom.train(recipe, out=out, resume=True) == checkpoint == upom.Checkpoint.load(out)


def test_a_checkpoints_recipe_trains_it_again(recipe: Path) -> None:
    checkpoint = upom.train(recipe)
    recipe.write_text(checkpoint.recipe)
    assert upom.train(recipe) == checkpoint


def test_a_checkpoint_saves_loads_and_plots(tmp_path: Path) -> None:
    checkpoint, path = upom.Checkpoint.load("paper"), tmp_path / "paper.json"
    checkpoint.save(path)
    assert upom.Checkpoint.load(path) == checkpoint != upom.Checkpoint.load("knapsack")
    figure = checkpoint.plot(tmp_path / "paper.svg")
    assert list(figure.axes[0].lines[0].get_ydata()) == json.loads(path.read_text())["step_sizes"]
    assert "<svg" in (tmp_path / "paper.svg").read_text()


def test_changing_what_a_checkpoint_gave_leaves_it_as_it_was() -> None:
    used, fresh = upom.Checkpoint.load("knapsack"), upom.Checkpoint.load("knapsack")
    for part in [used.step_sizes, used.history[0], *used.learned.values()]:
        part.clear()
    assert (used.step_sizes, used.history, used.learned) == (fresh.step_sizes, fresh.history, fresh.learned)


@pytest.mark.parametrize(
    ("name", "count", "stage"), [("paper", 50, "layer"), ("quadratic-fields", 3, "knot")]
)
def test_a_schedule_says_what_its_step_sizes_belong_to(name: str, count: int, stage: str) -> None:
    checkpoint = upom.Checkpoint.load(name)
    assert f"{count} {stage}s," in repr(checkpoint)
    assert checkpoint.plot().axes[0].get_xlabel() == stage


def test_the_general_checkpoint_describes_itself() -> None:
    checkpoint = upom.Checkpoint.load("general")
    assert "a general policy, augmented" in repr(checkpoint)
    assert [axes.get_ylabel() for axes in checkpoint.plot().axes] == ["loss"]


@pytest.mark.parametrize(
    ("constraint", "weight", "message"),
    [
        (dimod.Integer("count", upper_bound=5) <= 3, None, "'count' is a general integer"),
        (dimod.Real("flow") <= 3, None, "'flow' is continuous"),
        (dimod.Binary("x0") * dimod.Binary("x1") <= 0, None, "'rule' is quadratic"),
        (dimod.Binary("x0") <= 0, 2.0, "'rule' is soft"),
    ],
)
def test_a_model_that_is_not_plain_is_refused_by_name(
    constraint: dimod.sym.Comparison, weight: float | None, message: str
) -> None:
    cqm = knapsack()
    cqm.add_constraint(constraint, label="rule", weight=weight)
    with pytest.raises(ValueError, match=message):
        upom.train([knapsack(), cqm], recipe="knapsack")


def test_bad_input_is_explained(recipe: Path, tmp_path: Path) -> None:
    with pytest.raises(ValueError, match="empty"):
        upom.train([])
    with pytest.raises(TypeError, match="list of models"):
        upom.train(knapsack())
    with pytest.raises(ValueError, match="two recipes"):
        upom.train("paper", recipe=recipe)
    with pytest.raises(ValueError, match="`out`"):
        upom.train(recipe, resume=True)
    with pytest.raises(ValueError, match="papre"):
        upom.train("papre")
    with pytest.raises(ValueError, match="not a checkpoint"):
        upom.Checkpoint.load(recipe)
    with pytest.raises(OSError, match="recipe"):
        upom.Checkpoint.load("paper").save(recipe / "inside a file")


def test_a_plot_that_fails_leaves_the_old_file(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    checkpoint = upom.Checkpoint.load("paper")
    checkpoint.plot(tmp_path / "plot")
    before = (tmp_path / "plot.png").read_bytes()
    assert before.startswith(b"\x89PNG")

    def fail_halfway(_figure: object, file: BytesIO, **_: object) -> None:
        file.write(b"half")
        raise MemoryError

    monkeypatch.setattr("matplotlib.figure.Figure.savefig", fail_halfway)
    with pytest.raises(MemoryError):
        checkpoint.plot(tmp_path / "plot.png")
    assert (tmp_path / "plot.png").read_bytes() == before
