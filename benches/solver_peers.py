"""Compares `upom solve` with CP-SAT, HiGHS and annealing on public benchmarks, at equal wall time."""

import csv
import json
import statistics
from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from fnmatch import fnmatch
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import solvers
from common import argument_parser, count, print_table, run
from model import Model
from solvers import Answer

# The seconds for each instance of a set, and the patterns of its files.
SETS = {
    "qkp": (0.2, ["qkp/*"]),
    "mknap": (1.0, ["mkp/mknap1.txt", "mkp/mknap2.txt", "mkp/mknapcb1.txt"]),
    "mknapcb5": (1.0, ["mkp/mknapcb5.txt"]),
    "mknapcb9": (5.0, ["mkp/mknapcb9.txt"]),
    "kp": (0.2, ["kp/*"]),
    "structured": (2.0, ["lp/qoblib/mis_*", "lp/scip/MANN*", "lp/dimod/*"]),
    "general": (5.0, ["lp/miplib3/*", "lp/qoblib/bqp_*"]),
}
PEERS = {"CP-SAT": solvers.cp_sat, "HiGHS": solvers.highs, "dimod + annealing": solvers.annealing}
NO_FEASIBLE_EXIT = 3
# A published value counts as reached within this relative gap.
REACHED = 1e-9


class Instance(NamedTuple):
    path: Path
    place: int
    model: Model
    published_cost: float

    def gap(self, answer: Answer) -> float | None:
        """How far the rechecked answer is behind the published value, as a share of it."""
        cost = self.model.cost(answer.x)
        return None if cost is None else (cost - self.published_cost) / (abs(self.published_cost) or 1)


def instances(arguments: Namespace, patterns: list[str]) -> Iterator[Instance]:
    with (arguments.data / "optima.csv").open(newline="") as file:
        listed = [row for row in csv.DictReader(file) if any(fnmatch(row["file"], own) for own in patterns)]
    listed = listed[:: arguments.every]
    kept = min(len(listed), arguments.most or len(listed))
    for row in (listed[(2 * k + 1) * len(listed) // (2 * kept)] for k in range(kept)):
        path, place = arguments.data / row["file"], int(row["index"])
        model = Model.from_json(run(arguments.upom, "convert", path, "--index", place, "--to", "json"))
        yield Instance(path, place, model, model.sign * float(row["value"]))


def upom_solve(program: str, instance: Instance, limit: float) -> Answer:
    options = ["--index", instance.place, "--time-limit", limit, "--threads", solvers.CORES, "--json"]
    answer = json.loads(run(program, "solve", instance.path, *options, allowed=(0, NO_FEASIBLE_EXIT)))
    return Answer(answer["x"], answer["seconds"])


def score(chosen: list[Instance], answers: list[Answer | None]) -> list[object]:
    tried = [pair for pair in zip(chosen, answers, strict=True) if pair[1] is not None]
    if not tried:
        return [0, "-", "-", "-", "-"]
    gaps = [gap for instance, answer in tried if (gap := instance.gap(answer)) is not None]
    mean_gap = f"{statistics.fmean(gaps):.4%}" if gaps else "-"
    seconds = statistics.fmean(answer.seconds for _, answer in tried)
    return [len(tried), len(gaps), sum(gap <= REACHED for gap in gaps), mean_gap, f"{seconds:.2f}"]


def rows(arguments: Namespace) -> Iterator[list[object]]:
    for name in arguments.sets:
        limit, patterns = SETS[name]
        chosen, title = list(instances(arguments, patterns)), f"{name}, {limit:g} s"
        yield [title, "upom", *score(chosen, [upom_solve(arguments.upom, own, limit) for own in chosen])]
        for peer, solve in PEERS.items():
            with ProcessPoolExecutor(1, get_context("spawn")) as process:
                answers = list(process.map(solve, [own.model for own in chosen], [limit] * len(chosen)))
            yield [title, peer, *score(chosen, answers)]


def main() -> None:
    parser = argument_parser(__doc__)
    layout = "the benchmark files, with an optima.csv whose columns are file, index and value"
    parser.add_argument("--data", type=Path, required=True, metavar="DIR", help=layout)
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--every", type=count, default=1, metavar="N", help="take every N-th instance")
    parser.add_argument("--most", type=count, metavar="N", help="take at most N of each set, evenly spaced")
    arguments = parser.parse_args()
    if not (arguments.data / "optima.csv").is_file():
        parser.error(f"{arguments.data} has no optima.csv")
    header = ["Set", "Solver", "Tried", "Feasible", "At the published value", "Mean gap", "Mean seconds"]
    print_table(header, rows(arguments))
    print("Gaps are over feasible answers. upom's time includes reading; the peers' omits model building.")
    print(f"HiGHS tries only linear files, and annealing at most {solvers.MOST_COUPLINGS:,} couplings.")


if __name__ == "__main__":
    main()
