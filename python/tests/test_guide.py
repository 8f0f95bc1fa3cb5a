"""A guide, trained from Python and used through each interface."""

import random
import warnings
from concurrent.futures import ThreadPoolExecutor

import dimod
import pulp
import pytest

import upom
import upom.pulp

SHORT = {"base": "guide", "model.layers": 2, "training.generations": 2, "training.updates": 5}


def orders(day):
    """Today's customers, each with a size and a cost at each of three depots."""
    today = random.Random(day)
    sizes = {customer: 3 + customer % 5 for customer in range(12) if today.random() < 0.85}
    costs = {
        f"x_{c}_{depot}": (7 * c + 11 * depot) % 13 + today.random() for c in sizes for depot in range(3)
    }
    return sizes, costs


def as_cqm(day, prefix=""):
    sizes, costs = orders(day)
    x, model = {name: dimod.Binary(prefix + name) for name in costs}, dimod.ConstrainedQuadraticModel()
    model.set_objective(dimod.quicksum(cost * x[name] for name, cost in costs.items()))
    for c in sizes:
        model.add_constraint(dimod.quicksum(x[f"x_{c}_{depot}"] for depot in range(3)) == 1)
    for depot in range(3):
        model.add_constraint(dimod.quicksum(size * x[f"x_{c}_{depot}"] for c, size in sizes.items()) <= 22)
    return model


def train(**keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", upom.NoGainWarning)
        return upom.train([as_cqm(day) for day in range(6)], recipe=SHORT, solve_time=0.05, **keywords)


@pytest.fixture(scope="module")
def guide():
    return train()


@pytest.mark.filterwarnings("error")
def test_the_sampler_follows_a_guide_that_knows_the_labels(guide):
    assert guide.speedup > 0
    assert "x_3_1" in guide.to_json()
    guided, plain = (upom.UpomSampler(checkpoint=own).sample_cqm(as_cqm(9), seed=0) for own in (guide, None))
    assert guided.first.energy == pytest.approx(plain.first.energy)
    with pytest.warns(upom.UnfamiliarModelWarning, match="names"):
        upom.UpomSampler(checkpoint=guide).sample_cqm(as_cqm(9, "other_"), seed=0)


@pytest.mark.filterwarnings("error::upom.UnfamiliarModelWarning")
def test_a_plug_in_gives_a_guide_its_names(guide):
    (sizes, costs), problem = orders(9), pulp.LpProblem("today")
    add = getattr(problem, "add_variable", pulp.LpVariable)
    x = {name: add(name, cat="Binary") for name in costs}
    problem += pulp.lpSum(cost * x[name] for name, cost in costs.items())
    for c in sizes:
        problem += pulp.lpSum(x[f"x_{c}_{depot}"] for depot in range(3)) == 1
    for depot in range(3):
        problem += pulp.lpSum(size * x[f"x_{c}_{depot}"] for c, size in sizes.items()) <= 22
    problem.solve(upom.pulp.Upom(msg=False, checkpoint=guide))
    best = upom.UpomSampler().sample_cqm(as_cqm(9), seed=0).first.energy
    assert pulp.value(problem.objective) == pytest.approx(best)


def test_an_executor_labels_the_models_and_a_run_resumes_whatever_the_rows_are_called(tmp_path):
    with ThreadPoolExecutor(2) as executor:
        first = train(executor=executor, out=tmp_path)
    assert len((tmp_path / "labels.jsonl").read_text().splitlines()) >= 4
    assert train(out=tmp_path, resume=True).history == first.history


def test_a_layer_decides_under_a_guide(guide):
    torch = pytest.importorskip("torch")
    model = as_cqm(9)
    guided, plain = (upom.torch.Layer(model, checkpoint=own) for own in (guide, None))
    costs = torch.tensor([[model.objective.linear[name] for name in plain.variables]])
    assert (guided.decide(costs) * costs).sum() == pytest.approx((plain.decide(costs) * costs).sum())


def test_a_layer_of_another_kind_says_that_it_decides_as_if_untrained(guide):
    torch = pytest.importorskip("torch")
    layer = upom.torch.Layer(as_cqm(9, prefix="other_"), checkpoint=guide)
    with pytest.warns(upom.UnfamiliarModelWarning, match="names"):
        layer.decide(torch.ones(1, len(layer.variables)))
