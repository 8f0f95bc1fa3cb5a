"""Measures how the memory and time of `upom solve` grow, and how soon it answers on a huge set cover."""

import json
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

from common import argument_parser, count, print_table

SIZES = [(10_000, 1000), (100_000, 10_000)]
TERMS_IN_A_ROW = 30
COVER_COLUMNS, COVER_ROWS, COVER_NON_ZEROS = 1_000_000, 100_000, 4_000_000
COVER_LIMITS = [1, 5, 30]
MAXRSS_BYTES = 1 if sys.platform == "darwin" else 1024


class Measurement(NamedTuple):
    answer: dict[str, Any]
    megabytes: float
    seconds: float


def write_packing(path: Path, variables: int, rows: int) -> None:
    """Writes a sparse packing problem row by row: a child's peak memory starts at this process's own."""
    source = random.Random(0)
    profits = [source.randint(1, 100) for _ in range(variables)]
    with path.open("w") as file:
        file.write(f'{{"sense": "max", "objective": {{"linear": {profits}}}, "constraints": [')
        for row in range(rows):
            terms = [(i, source.randint(1, 100)) for i in source.sample(range(variables), TERMS_IN_A_ROW)]
            capacity = sum(weight for _, weight in terms) // 3
            file.write(("," if row else "") + json.dumps({"terms": terms, "sense": "<=", "rhs": capacity}))
        file.write("]}")


def write_cover(path: Path) -> None:
    """Writes a set cover as LP, line by line."""
    source = random.Random(0)
    with path.open("w") as file:
        file.write("Minimize\n")
        file.writelines(f" + {source.randint(1, 100)} x{i}\n" for i in range(COVER_COLUMNS))
        file.write("Subject To\n")
        for row in range(COVER_ROWS):
            columns = source.sample(range(COVER_COLUMNS), COVER_NON_ZEROS // COVER_ROWS)
            file.write(f" r{row}: {' + '.join(f'x{i}' for i in columns)} >= 1\n")
        file.write("Binaries\n")
        file.writelines(f" x{i}\n" for i in range(COVER_COLUMNS))
        file.write("End\n")


def measure(program: str, path: Path, *flags: object) -> Measurement:
    """Solves, and times the whole process, its output included."""
    command, started = [program, "solve", str(path), "--json", *map(str, flags)], time.monotonic()
    with tempfile.TemporaryFile() as output, subprocess.Popen(command, stdout=output) as process:
        *_, usage = os.wait4(process.pid, 0)
        seconds = time.monotonic() - started
        if not output.tell():
            raise SystemExit(f"{' '.join(command)} failed")
        output.seek(0)
        answer = {key: value for key, value in json.load(output).items() if not isinstance(value, list)}
    return Measurement(answer, usage.ru_maxrss * MAXRSS_BYTES / 1e6, seconds)


def print_growth(program: str, folder: Path, restarts: int) -> None:
    rows, figures = [], []
    for variables, row_count in SIZES:
        write_packing(folder / "packing.json", variables, row_count)
        answer, megabytes, _ = measure(program, folder / "packing.json", "--restarts", restarts)
        seconds = answer["seconds"] / answer["restarts"]
        figures.append((megabytes, seconds))
        rows.append(
            [f"{variables:,} x {row_count:,}", answer["status"], f"{megabytes:.0f} MB", f"{seconds:.3f} s"]
        )
    ratios = [f"{large / small:.1f}x" for small, large in zip(*figures, strict=True)]
    header = ["Variables x rows", "Status", "Peak memory", "Time a restart, reading included"]
    print_table(header, [*rows, ["Ratio", "", *ratios]])


def cover_row(program: str, model: Path, limit: int) -> list[object]:
    log = model.with_name(f"log-{limit}")
    answer, megabytes, seconds = measure(program, model, "--time-limit", limit, "--threads", 1, "--log", log)
    lines = log.read_text().splitlines() if log.exists() else []
    first = f"{json.loads(lines[0])['seconds']:.1f} s" if lines else "none"
    return [
        f"{limit} s",
        first,
        f"{seconds:.1f} s",
        answer["objective"],
        answer["bound"],
        f"{megabytes:.0f} MB",
    ]


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--restarts", type=count, default=8, metavar="N", help="default: 8")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        print_growth(arguments.upom, Path(folder), arguments.restarts)
        write_cover(model := Path(folder, "cover.lp"))
        header = ["Limit", "First solution", "Ended", "Objective", "Bound", "Peak memory"]
        print_table(header, (cover_row(arguments.upom, model, limit) for limit in COVER_LIMITS))


if __name__ == "__main__":
    main()
