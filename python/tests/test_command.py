"""The `upom` command that the package installs, and what other programs make of its output."""

import json
import os
import pty
import signal
import subprocess
import sys
from pathlib import Path

import pyscipopt
import pytest

COMMAND = [sys.executable, "-m", "upom"]
MODEL = """Maximize
 obj: 3 a + 2.5 name_b + c
Subject To
 room: 2 a + name_b + 3 c <= 7.25
Bounds
 a <= 2
 name_b <= 2.125
General
 a
Binary
 c
End
"""


def run(*arguments: str | Path) -> subprocess.CompletedProcess[str]:
    return subprocess.run([*COMMAND, *arguments], capture_output=True, text=True)


@pytest.fixture
def model(tmp_path: Path) -> Path:
    (tmp_path / "model.lp").write_text(MODEL)
    return tmp_path / "model.lp"


def test_it_has_the_programs_exit_codes(model: Path) -> None:
    assert json.loads(run("solve", model, "--json").stdout)["objective"] == 11.3125
    model.write_text(MODEL.replace("7.25", "-1"))
    assert [run("solve", *given).returncode for given in (["missing.lp"], [], [model])] == [1, 2, 3]


def test_scip_reads_the_solution(model: Path) -> None:
    assert run("solve", model, "--out", model.with_suffix(".sol")).returncode == 0
    scip = pyscipopt.Model()
    scip.readProblem(str(model))
    solution = scip.readSolFile(str(model.with_suffix(".sol")))
    assert scip.checkSol(solution)
    assert scip.getSolObjVal(solution) == 11.3125


def test_a_terminal_has_a_live_log_and_ctrl_c_gives_the_best_so_far(tmp_path: Path) -> None:
    hard = tmp_path / "hard.json"
    run("generate", "--dataset", "multidimensional", "--items", "300", "--out", hard)
    screen, terminal = pty.openpty()
    solve = [*COMMAND, "solve", hard, "--time-limit", "600", "--json"]
    with subprocess.Popen(
        solve, stdout=subprocess.PIPE, stderr=terminal, env=os.environ | {"TERM": "xterm"}
    ) as child:
        os.close(terminal)
        shown = b""
        while not (b"%" in shown and b"of 600 s" in shown):
            shown += os.read(screen, 4096)
        child.send_signal(signal.SIGINT)
        answer = json.loads(child.stdout.read())
    os.close(screen)
    assert b"found by" in shown
    assert (child.returncode, answer["status"], answer["stopped_by"]) == (0, "feasible", "interrupt")
