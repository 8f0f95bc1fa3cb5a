"""What fine-tuning gains on families that `general` never saw, on fresh instances and by the clock."""

import json
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from common import argument_parser, count, print_table, run

FAMILIES = ["domination", "portfolio", "job_shop"]
TRAINING_INSTANCES = 20
NO_SOLUTION = 3
# The solves that run side by side, on one thread each.
JOBS = 2


@dataclass(frozen=True)
class Trial:
    program: str
    folder: Path
    size: int
    instances: int
    tuning_time: float
    solve_time: float

    def files(self, family: str, seed: int, instances: int) -> list[Path]:
        """Each instance has a file, so that no solve spends its time on reading the others."""
        flags = ["--family", family, "--size", self.size, "--count", instances, "--seed", seed]
        lines = run(self.program, "generate", *flags).splitlines()
        paths = [self.folder / f"{family}-{seed}-{index}.json" for index in range(instances)]
        for path, line in zip(paths, lines, strict=True):
            path.write_text(line)
        return paths

    def objectives(self, files: list[Path], checkpoint: object, seconds: float) -> np.ndarray:
        """Every family minimises. With no solution it is infinite."""

        def solve(path: Path) -> float:
            flags = ["--checkpoint", checkpoint, "--time-limit", seconds, "--threads", 1, "--json"]
            value = json.loads(run(self.program, "solve", path, *flags, allowed=(0, NO_SOLUTION)))[
                "objective"
            ]
            return np.inf if value is None else float(value)

        with ThreadPoolExecutor(JOBS) as pool:
            return np.array(list(pool.map(solve, files)))

    def row(self, family: str) -> list[str]:
        tuned, fresh = self.folder / family, self.files(family, 2, self.instances)
        flags = ["--time-limit", self.tuning_time, "--solve-time", self.solve_time, "--out", tuned]
        run(
            self.program,
            "train",
            "--from",
            "general",
            *flags,
            "--data",
            *self.files(family, 1, TRAINING_INSTANCES),
        )
        verdict = json.loads((tuned / "checkpoint.json").read_text())["verdict"]
        times = [self.solve_time, self.solve_time / 3]
        values = np.array([self.objectives(fresh, one, time) for time in times for one in ("general", tuned)])
        best = values.min(axis=0)
        with np.errstate(invalid="ignore"):
            gaps = np.nan_to_num((values - best) / np.maximum(np.maximum(abs(values), abs(best)), 1), nan=1)
        duels = [
            [(own < rival).sum(), (own == rival).sum(), (own > rival).sum()]
            for rival, own in (values[:2], values[2:])
        ]
        tallies = [[verdict[key] for key in ("wins", "ties", "losses")], *duels]
        cells = [*(f"{100 * gap.mean():.3f}%" for gap in gaps), *("/".join(map(str, one)) for one in tallies)]
        return [family if verdict["helped"] else f"{family} (start kept)", *cells]


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--families", nargs="+", default=FAMILIES, metavar="NAME")
    parser.add_argument("--size", type=count, default=20000, metavar="N", help="non-zeros; default: 20000")
    parser.add_argument("--instances", type=count, default=30, metavar="N", help="fresh ones; default: 30")
    parser.add_argument(
        "--time-limit", type=float, default=300, metavar="SECONDS", help="of tuning; default: 300"
    )
    parser.add_argument("--solve-time", type=float, default=1, metavar="SECONDS", help="default: 1")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="for the problems and the runs")
    given = parser.parse_args()
    header = [
        "Family",
        "general",
        "Tuned",
        "general, a third",
        "Tuned, a third",
        "Held out",
        "Fresh",
        "Fresh, a third",
    ]
    print("Mean gap to the best of the four; then the tuned policy's wins/ties/losses at equal time.\n")
    with tempfile.TemporaryDirectory() as scratch:
        folder = given.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        trial = Trial(given.upom, folder, given.size, given.instances, given.time_limit, given.solve_time)
        print_table(header, map(trial.row, given.families))


if __name__ == "__main__":
    main()
