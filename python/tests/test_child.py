"""`UpomSampler` over other dimod samplers."""

from collections.abc import Callable
from typing import Any

import dimod
import numpy as np
import openjij
import pytest
from dwave.samplers import PathIntegralAnnealingSampler, SimulatedAnnealingSampler, SteepestDescentSolver
from dwave.system import EmbeddingComposite
from dwave.system.testing import MockDWaveSampler

import upom
from models import enumerated_optimum, knapsack, knapsack_optimum

Edit = Callable[[dimod.SampleSet], Any]


class Spy:
    """A Metropolis child that declares what it is told to, records its calls and edits its answers."""

    def __init__(self, *declared: str, edit: Edit = lambda sampleset: sampleset) -> None:
        self.parameters = {name: [] for name in declared}
        self.edit = edit
        self.models: list[dimod.BQM] = []
        self.keywords: list[dict[str, Any]] = []

    def sample(self, bqm: dimod.BQM, **keywords: Any) -> dimod.SampleSet:
        self.models.append(bqm)
        self.keywords.append(keywords)
        sampler = upom.MetropolisSampler()
        return self.edit(sampler.sample(bqm, num_reads=200, num_sweeps=10, seed=len(self.models)))


def solve(child: Any, cqm: dimod.CQM | None = None, **keywords: Any) -> dimod.SampleSet:
    return upom.UpomSampler(child=child).sample_cqm(cqm or knapsack(), seed=0, **keywords)


def history(child: Any, **keywords: Any) -> list[float]:
    return solve(child, **keywords).info["multiplier_history"]["weight"]


@pytest.mark.parametrize(
    ("child", "keywords"),
    [
        (upom.MetropolisSampler(), {}),
        (SimulatedAnnealingSampler(), {"num_sweeps": 50}),
        (PathIntegralAnnealingSampler(), {"num_sweeps": 50}),
        (openjij.SASampler(), {"num_sweeps": 50}),
        (openjij.SQASampler(), {"num_sweeps": 50}),
    ],
)
def test_raw_samples_of_real_children_come_near_the_optimum(child: Any, keywords: dict[str, int]) -> None:
    first = solve(child, repair=False, **keywords).first
    assert first.is_feasible
    assert first.energy <= 0.97 * knapsack_optimum(knapsack())


def test_an_embedding_on_a_mock_qpu() -> None:
    cqm = knapsack(10, density=0.3)
    qpu = MockDWaveSampler(topology_type="pegasus", topology_shape=[3])
    sampleset = solve(EmbeddingComposite(qpu), cqm, restarts=2, embedding_parameters={"random_seed": 0})
    assert sampleset.first.is_feasible
    assert sampleset.first.energy <= 0.9 * enumerated_optimum(cqm)


def test_the_child_sees_every_variable_and_only_the_objectives_couplings() -> None:
    cqm, spy = knapsack(10, density=0.3), Spy()
    cqm.add_constraint(dimod.Spin(("forced", 0)) >= 1)
    assert solve(spy, cqm).first.sample["forced", 0] == 1
    assert len(spy.models) > 1
    for bqm in spy.models:
        assert set(bqm.variables) == set(cqm.variables)
        assert bqm.num_interactions == cqm.objective.num_interactions
        ratios = [bqm.quadratic[pair] / bias for pair, bias in cqm.objective.quadratic.items()]
        assert ratios == pytest.approx([abs(ratios[0])] * len(ratios))


def test_integers_reach_the_child_as_bits_after_the_users_own() -> None:
    a, b, spin = dimod.Binary("a"), dimod.Binary(("b", 0)), dimod.Spin("s")
    count, pair = dimod.Integer("count", upper_bound=5), dimod.Integer("pair", lower_bound=3, upper_bound=4)
    cqm, spy = dimod.CQM(), Spy()
    cqm.set_objective(-count + 3 * pair + 5 * a + 7 * b + 4 * spin)
    cqm.add_constraint(count - a <= 3)
    assert solve(spy, cqm).first.energy == enumerated_optimum(cqm)
    for bqm in spy.models:
        assert list(bqm.variables) == ["a", ("b", 0), "s", *(("upom", bit) for bit in range(4))]
        assert bqm.linear["s"] / bqm.linear["b", 0] == pytest.approx(8 / 7)
        assert bqm.num_interactions == 0


def test_quadratic_and_soft_rows_add_no_bits_and_move_the_couplings() -> None:
    cqm, spy = knapsack(10), Spy()
    x = [dimod.Binary(label) for label in cqm.variables]
    cqm.add_constraint(sum(x[i] * x[i + 1] for i in range(9)) <= 1, label="neighbours")
    cqm.add_constraint(sum(x) <= 3, label="few", weight=20)
    assert solve(spy, cqm, restarts=2).first.energy == enumerated_optimum(cqm)
    assert all(list(bqm.variables) == list(cqm.variables) and bqm.num_interactions <= 9 for bqm in spy.models)
    assert len({bqm.get_quadratic("x0", "x1", default=0) for bqm in spy.models}) > 2


def test_with_a_helper_the_childs_bits_are_numbered() -> None:
    x, overtime = list(dimod.Binaries("abc")), dimod.Real("overtime")
    cqm, spy = dimod.CQM(), Spy()
    cqm.set_objective(1.5 * overtime - 9 * x[0] - 7 * x[1] - 2 * x[2])
    cqm.add_constraint(4 * x[0] + 3 * x[1] + 3 * x[2] - overtime <= 6)
    assert solve(spy, cqm).first.sample == {"a": 1, "b": 1, "c": 0, "overtime": 1}
    assert list(spy.models[0].variables) == [0, 1, 2]


def test_the_child_gets_the_hamiltonian_times_beta_over_its_own() -> None:
    cqm, spy = knapsack(), Spy("beta")
    sampleset = upom.UpomSampler("paper", spy, child_beta=4).sample_cqm(cqm, seed=0)
    assert spy.keywords[0] == {"beta": 4}
    weights = cqm.constraints["weight"].lhs.linear
    for bqm, multiplier in zip(spy.models, sampleset.info["multiplier_history"]["weight"], strict=True):
        # The paper's beta is 0.5, and this objective is already in the paper's units.
        expected = {x: 0.5 / 4 * (cqm.objective.linear[x] - multiplier * weights[x]) for x in weights}
        assert dict(bqm.linear) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("declared", "given", "received"),
    [
        ([], {"anything": 1}, {"anything": 1}),
        ([], {"label": "mine"}, {}),
        (["label"], {"label": "mine"}, {"label": "mine"}),
        (["num_reads"], {}, {"num_reads": 64}),
        (["num_reads", "threads"], {"num_reads": 3, "threads": 1}, {"num_reads": 3, "threads": 1}),
        (["beta_range"], {}, {"beta_range": (0.1, 1)}),
        (["beta_min", "beta_max"], {}, {"beta_min": 0.1, "beta_max": 1}),
        (["beta_range"], {"beta_schedule": [2]}, {"beta_schedule": [2]}),
    ],
)
def test_keywords_reach_the_child(declared: list[str], given: dict, received: dict) -> None:
    spy = Spy(*declared)
    solve(spy, **given)
    assert spy.keywords[0] == spy.keywords[-1] == received


def test_each_call_has_its_own_seed_which_follows_from_the_callers() -> None:
    first, again = Spy("seed"), Spy("seed")
    solve(first, knapsack(density=0.2), restarts=2)
    solve(again, knapsack(density=0.2), restarts=2)
    assert first.keywords == again.keywords
    assert len({call["seed"] for call in first.keywords}) == len(first.keywords) > 1


def reversed_columns(sampleset: dimod.SampleSet) -> dimod.SampleSet:
    samples = sampleset.record.sample[:, ::-1], list(sampleset.variables)[::-1]
    return dimod.SampleSet.from_samples(samples, dimod.BINARY, sampleset.record.energy, sort_labels=False)


@pytest.mark.parametrize(
    "edit", [dimod.SampleSet.aggregate, reversed_columns, lambda sampleset: sampleset.change_vartype("SPIN")]
)
def test_the_form_of_the_childs_answer_does_not_matter(edit: Edit) -> None:
    assert history(Spy(edit=edit)) == pytest.approx(history(Spy()))


@pytest.mark.parametrize(
    ("child", "reads"), [(SimulatedAnnealingSampler(), 1), (SteepestDescentSolver(), 5)], ids=["one", "alike"]
)
def test_samples_without_variance_are_survived(child: Any, reads: int) -> None:
    sampleset = solve(child, num_reads=reads)
    assert sampleset.first.is_feasible
    assert np.isfinite(sampleset.info["multiplier_history"]["weight"]).all()


@pytest.mark.parametrize("error", [ConnectionError("the annealer is away"), KeyboardInterrupt()])
def test_the_childs_exception_comes_back_with_the_best_so_far(error: BaseException) -> None:
    def fail_third(sampleset: dimod.SampleSet) -> dimod.SampleSet:
        if len(spy.models) == 3:
            raise error
        return sampleset

    spy = Spy(edit=fail_third)
    with pytest.raises(type(error)) as caught:
        solve(spy)
    assert caught.value is error
    assert error.sampleset.first.is_feasible
    assert len(error.sampleset.info["multiplier_history"]["weight"]) == 2


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda sampleset: None, "not a dimod.SampleSet"),
        (lambda sampleset: sampleset.truncate(0), "no samples"),
        (lambda sampleset: dimod.drop_variables(sampleset, ["x3"]), "lack variable 'x3'"),
    ],
)
def test_a_wrong_answer_is_explained(edit: Edit, message: str) -> None:
    with pytest.raises((TypeError, ValueError), match=message) as caught:
        solve(Spy(edit=edit))
    assert len(caught.value.sampleset) == 0


def test_a_wrong_child_or_checkpoint_is_refused() -> None:
    with pytest.raises(ValueError, match="penalty-free"):
        upom.UpomSampler("quadratic", Spy())
    with pytest.raises(TypeError, match="instance"):
        upom.UpomSampler(child=SimulatedAnnealingSampler)


@pytest.mark.parametrize("kind", [openjij.SASampler, openjij.SQASampler])
def test_openjij_reads_differ_and_are_reproducible_with_any_labels(kind: type) -> None:
    class Recording(kind):
        def sample(self, bqm: dimod.BQM, **keywords: Any) -> dimod.SampleSet:
            sampleset = super().sample(bqm, **keywords)
            reads.extend(state.tobytes() for state in sampleset.record.sample)
            return sampleset

    cqm, reads = knapsack(), []
    cqm.relabel_variables({"x0": frozenset({0}), "x1": 1})
    # These have no bias at all, so independent reads differ in them.
    cqm.add_variables(dimod.BINARY, [("free", index) for index in range(20)])
    for _ in range(2):
        solve(Recording(), cqm, num_reads=8, num_sweeps=10)
    assert len(set(reads[:8])) == 8
    assert reads[: len(reads) // 2] == reads[len(reads) // 2 :]


class Echo:
    """Returns the state that it is told to start from."""

    def __init__(self) -> None:
        self.parameters = {"initial_state": []}

    def sample(self, bqm: dimod.BQM, initial_state: dict) -> dimod.SampleSet:
        return dimod.SampleSet.from_samples_bqm(initial_state, bqm)


@pytest.mark.parametrize("with_helper", [False, True])
def test_a_child_starts_from_the_initial_state_in_its_own_bits(with_helper: bool) -> None:
    count, spin, bit = dimod.Integer("n", lower_bound=-2, upper_bound=9), dimod.Spin("s"), dimod.Binary("b")
    cqm, top = dimod.CQM(), dimod.Real("top", lower_bound=-2, upper_bound=99)
    cqm.set_objective(count + 2 * spin + 3 * bit + (top if with_helper else 0))
    if with_helper:
        cqm.add_constraint(top - count == 0)
    # No state keeps it, so what comes back is the child's own sample and not the start.
    cqm.add_constraint(2 * count + 2 * bit + 4 * spin == 23)
    for value in range(-2, 10):
        start = {"n": value, "s": -1 if value % 2 else 1, "b": int(value % 3 == 0)}
        with pytest.warns(upom.NoFeasibleSampleWarning):
            first = solve(Echo(), cqm, initial_state=start, repair=False).first.sample
        assert {label: first[label] for label in start} == start


def test_each_kind_of_child_gets_the_start_as_it_takes_it() -> None:
    cqm = knapsack()
    start = {label: int(place < 2) for place, label in enumerate(cqm.variables)}
    reverse = {"anneal_schedule": [(0, 1), (5, 0.4), (10, 1)]}
    for declared, keywords, wanted in (
        (("initial_state", "initial_states"), {}, {"initial_states"}),
        (("initial_state", "anneal_schedule"), reverse, {"initial_state", "anneal_schedule"}),
        (("initial_state", "anneal_schedule"), {}, set()),
        ((), {}, set()),
    ):
        solve(child := Spy(*declared), cqm, initial_state=start, **keywords)
        assert all(call.keys() == wanted for call in child.keywords)
    assert solve(child := Spy("initial_state"), cqm).first.is_feasible
    assert not any(child.keywords)

    class Reversing(MockDWaveSampler):
        def sample(self, bqm: dimod.BQM, initial_state: dict, **_: Any) -> dimod.SampleSet:
            spins = {qubit: 2 * bit - 1 for qubit, bit in initial_state.items()}
            return dimod.SampleSet.from_samples_bqm(spins, bqm.spin).change_vartype(bqm.vartype)

    embedded = dimod.TrackingComposite(EmbeddingComposite(Reversing()))
    solve(embedded, cqm, initial_state=start, **reverse)
    assert embedded.output.first.sample == start
    for child in (SimulatedAnnealingSampler(), openjij.SASampler(), openjij.SQASampler()):
        assert solve(child, cqm, initial_state=start, num_reads=4, num_sweeps=20).first.is_feasible


def test_a_child_gets_its_share_of_the_time_limit() -> None:
    solve(child := Spy("time_limit"), time_limit=1000, restarts=1)
    limits = [call["time_limit"] for call in child.keywords]
    assert limits[0] * len(limits) == pytest.approx(1000, rel=0.1)
    assert 900 < limits[-1] < 1000

    child.keywords, child.min_time_limit = [], lambda _bqm: 3000
    solve(child, time_limit=1000, restarts=1)
    assert {call["time_limit"] for call in child.keywords} == {3000}
    solve(child := Spy("time_limit"))
    assert not any(child.keywords)
