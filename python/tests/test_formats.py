"""`upom convert` against HiGHS and dimod: each side must read what the other wrote."""

import io
import itertools
import json
import os
import shutil
import struct
import subprocess
import zipfile
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import dimod
import highspy
import numpy as np
import pytest
from dimod.serialization.fileview import make_header

AWKWARD_NAMES = ["E.x", "Scenario", "water filter", "inf", "st", "Constant"]
Model = dict[str, Any]


def convert(source: Path, target: str) -> Path:
    program = os.environ.get("UPOM_CLI") or shutil.which("upom")
    if program is None:
        pytest.skip("needs the program upom: on the path, or named by UPOM_CLI")
    out = source.with_name(f"{source.name}.{target}")
    subprocess.run([program, "convert", source, "--to", target, "--out", out], check=True)
    return out


def read(source: Path) -> Model:
    model: Model = json.loads(convert(source, "json").read_text())
    return model


def saved(path: Path, content: Model | bytes) -> Path:
    path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
    return path


def highs(path: Path) -> Any:
    solver: Any = highspy.Highs()
    solver.silent()
    assert solver.readModel(str(path)) == highspy.HighsStatus.kOk
    return solver


def highs_optimum(path: Path) -> float:
    solver = highs(path)
    solver.run()
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return float(solver.getObjectiveValue())


def dimod_optimum(cqm: Any) -> float:
    samples = dimod.ExactCQMSolver().sample_cqm(cqm)
    return float(samples.filter(lambda sample: sample.is_feasible).first.energy)


def knapsack(seed: int) -> tuple[Model, float]:
    """Bits and an integer under awkward names, with a constant; and the optimum, by enumeration."""
    random = np.random.default_rng(seed)
    values, weights = random.integers(1, 20, (2, len(AWKWARD_NAMES) + 1))
    capacity = int(weights.sum() // 2)
    model = {
        "sense": "max",
        "variables": [*AWKWARD_NAMES, {"name": "e1", "type": "integer", "lower": -2, "upper": 3}],
        "objective": {"linear": values.tolist(), "constant": -7.5},
        "constraints": [{"name": "end", "coefficients": weights.tolist(), "sense": "<=", "rhs": capacity}],
        "fixed": [[0, 0], [1, 1]],
    }
    points = itertools.product([0], [1], *[[0, 1]] * (len(AWKWARD_NAMES) - 2), range(-2, 4))
    return model, max(float(values @ x) for x in points if weights @ x <= capacity) - 7.5


@pytest.mark.parametrize("seed", range(3))
def test_highs_and_dimod_find_the_optimum_of_what_upom_writes(seed: int, tmp_path: Path) -> None:
    model, optimum = knapsack(seed)
    source = saved(tmp_path / "model", model)
    written = convert(source, "lp")
    assert highs_optimum(written) == pytest.approx(optimum)
    assert dimod_optimum(dimod.lp.load(str(written))) == pytest.approx(-optimum)
    assert read(written) == read(source)


@pytest.mark.parametrize("extension", ["lp", "mps"])
def test_a_model_keeps_its_optimum_through_highs_and_back(extension: str, tmp_path: Path) -> None:
    model, optimum = knapsack(0)
    solver = highs(convert(saved(tmp_path / "model", model), "lp"))
    solver.changeRowBounds(0, -3, solver.getLp().row_upper_[0])
    solver.changeObjectiveOffset(2)
    by_highs = tmp_path / f"highs.{extension}"
    solver.writeModel(str(by_highs))
    assert highs_optimum(convert(by_highs, "lp")) == pytest.approx(optimum + 2)


@pytest.mark.parametrize("has_objective", [True, False])
def test_a_quadratic_model_is_equal_after_dimods_lp_and_back(has_objective: bool, tmp_path: Path) -> None:
    a, n = dimod.Binary("a"), dimod.Integer("n", lower_bound=-3, upper_bound=4)
    cqm = dimod.ConstrainedQuadraticModel()
    if has_objective:
        cqm.set_objective(3 * a * n + n * n - 2 * n + a)
    cqm.add_constraint(2 * a * n - n * n + n >= -5, label="risk")
    cqm.add_constraint(a + n - dimod.Real("y", upper_bound=2.5) == 1, label="tie")
    written = convert(saved(tmp_path / "model", dimod.lp.dumps(cqm).encode()), "lp")
    again = dimod.lp.load(str(written))
    sample = {"a": 1, "n": -2, "y": 0.5}
    assert again.objective.energy(sample) == cqm.objective.energy(sample)
    assert again.violations(sample) == cqm.violations(sample)
    for v in sample:
        assert again.vartype(v) == cqm.vartype(v)
        assert (again.lower_bound(v), again.upper_bound(v)) == (
            cqm.lower_bound(v),
            cqm.upper_bound(v),
        )


def test_soft_rows_and_spins_keep_their_optimum_in_lp(tmp_path: Path) -> None:
    s, t, n = dimod.Spin("s"), dimod.Spin("t"), dimod.Integer("n", upper_bound=6)
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(3 * s - 2 * t - 2 * n + 1)
    cqm.add_constraint(n - s <= 2, weight=1.5)
    cqm.add_constraint(s - t >= 1, weight=0.25)
    cqm.add_constraint(s + t + n == 4, weight=3)
    written = convert(saved(tmp_path / "model", cqm.to_file().read()), "lp")
    assert highs_optimum(written) == pytest.approx(dimod_optimum(cqm))


def every_kind() -> Any:
    one, text = dimod.Binary(1), dimod.Binary("1")
    s, n = dimod.Spin(("s", 0)), dimod.Integer("n", lower_bound=-2, upper_bound=5)
    y = dimod.Real("y", upper_bound=2.5)
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(2 * one - text + 3 * s * n + n * n + 0.5 * y + 4)
    cqm.add_discrete([1, "1"], label="pick")
    cqm.add_constraint(2 * one * n + y + 1 <= 6, label=("cap", 2))
    cqm.add_constraint(one + 2 * one * text >= 1, label="wish", weight=1.5, penalty="quadratic")
    return cqm


def version_1(cqm: Any, dtype: type, bqm_version: int) -> bytes:
    """The layout of dimod 0.10 and 0.11, in which each part is a model of its own."""

    def part(expression: Any, variables: list[Hashable]) -> bytes:
        is_binary = all(cqm.vartype(v) is dimod.BINARY for v in variables)
        model = dimod.BQM("BINARY", dtype=dtype) if is_binary else dimod.QM(dtype=dtype)
        for v in variables:
            if is_binary:
                model.add_variable(v)
            else:
                lower, upper = cqm.lower_bound(v), cqm.upper_bound(v)
                model.add_variable(cqm.vartype(v), v, lower_bound=lower, upper_bound=upper)
        model.add_linear_from(expression.linear)
        model.add_quadratic_from(expression.quadratic)
        model.offset = expression.offset
        return bytes((model.to_file(version=bqm_version) if is_binary else model.to_file()).read())

    counts = {
        "num_variables": len(cqm.variables),
        "num_constraints": len(cqm.constraints),
        "num_biases": cqm.num_biases(),
    }
    file = io.BytesIO(make_header(b"DIMODCQM", counts, (1, 0)))
    with zipfile.ZipFile(file, "a") as archive:
        archive.writestr("objective", part(cqm.objective, list(cqm.variables)))
        for label, row in cqm.constraints.items():
            folder = f"constraints/{json.dumps(label)}"
            archive.writestr(f"{folder}/lhs", part(row.lhs, list(row.lhs.variables)))
            archive.writestr(f"{folder}/rhs", struct.pack("<d", row.rhs))
            archive.writestr(f"{folder}/sense", row.sense.value)
            archive.writestr(f"{folder}/discrete", bytes([row.lhs.is_discrete()]))
            if row.lhs.is_soft():
                archive.writestr(f"{folder}/weight", struct.pack("<d", row.lhs.weight()))
                archive.writestr(f"{folder}/penalty", row.lhs.penalty())
    return file.getvalue()


def value(terms: list[Any], products: list[Any], x: list[float]) -> float:
    return float(sum(c * x[i] for i, c in terms) + sum(c * x[i] * x[j] for i, j, c in products))


@pytest.mark.parametrize("compress", [False, True])
def test_a_cqm_file_has_dimods_values(compress: bool, tmp_path: Path) -> None:
    cqm = every_kind()
    cqm.add_constraint(dimod.Binary((("deep",), 2.5)) - dimod.Binary(1) >= 0, label="km/h é")
    model = read(saved(tmp_path / "model", cqm.to_file(compress=compress).read()))
    names = [v if isinstance(v, str) else v["name"] for v in model["variables"]]
    assert names == ["1'", "1", "('s', 0)", "n", "y", "(('deep',), 2.5)"]
    assert [row["name"] for row in model["constraints"]] == ["pick", "('cap', 2)", "wish", "km/h é"]
    assert [row.get("weight") for row in model["constraints"]] == [None, None, 1.5, None]
    x = [1, 1, -1, 4, 0.25, 0]
    sample, objective = dict(zip(cqm.variables, x, strict=True)), model["objective"]
    energy = value(list(enumerate(objective["linear"])), objective["quadratic"], x)
    assert energy + objective["constant"] == cqm.objective.energy(sample)
    for row, original in zip(model["constraints"], cqm.constraints.values(), strict=True):
        activity = value(row["terms"], row.get("quadratic", []), x)
        assert activity - row["rhs"] == original.lhs.energy(sample) - original.rhs
        assert row["sense"] == original.sense.value.replace("==", "=")


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("bqm_version", [1, 2])
@pytest.mark.parametrize("labelled", [True, False])
def test_a_version_1_cqm_file_reads_as_version_2(
    dtype: type, bqm_version: int, labelled: bool, tmp_path: Path
) -> None:
    cqm = every_kind()
    if not labelled:
        cqm.relabel_variables({v: index for index, v in enumerate(cqm.variables)})
    old = version_1(cqm, dtype, bqm_version)
    assert dimod.ConstrainedQuadraticModel.from_file(old).is_equal(cqm)
    assert read(saved(tmp_path / "old", old)) == read(saved(tmp_path / "new", cqm.to_file().read()))
