"""Measures how the memory and time of `upom solve` grow, up to 100,000 variables and 10,000 rows."""

import json
import os
import random
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from common import argument_parser, count, print_table

SIZES = [(10_000, 1000), (100_000, 10_000)]
TERMS_IN_A_ROW = 30
MAXRSS_BYTES = 1 if sys.platform == "darwin" else 1024


class Measurement(NamedTuple):
    status: str
    megabytes: float
    seconds_a_restart: float


def write_problem(path: Path, variables: int, rows: int) -> None:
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


def measure(program: str, variables: int, rows: int, restarts: int) -> Measurement:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "problem.json")
        write_problem(path, variables, rows)
        command = [program, "solve", str(path), "--restarts", str(restarts), "--json"]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
            output = process.stdout.read()
            *_, usage = os.wait4(process.pid, 0)
    if not output:
        raise SystemExit(f"{' '.join(command)} failed")
    answer = json.loads(output)
    return Measurement(
        answer["status"], usage.ru_maxrss * MAXRSS_BYTES / 1e6, answer["seconds"] / answer["restarts"]
    )


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--restarts", type=count, default=8, metavar="N", help="default: 8")
    arguments = parser.parse_args()
    small, large = results = [measure(arguments.upom, *size, arguments.restarts) for size in SIZES]
    rows = [
        [f"{variables:,} x {rows:,}", own.status, f"{own.megabytes:.0f} MB", f"{own.seconds_a_restart:.3f} s"]
        for (variables, rows), own in zip(SIZES, results, strict=True)
    ]
    memory, seconds = large.megabytes / small.megabytes, large.seconds_a_restart / small.seconds_a_restart
    header = ["Variables x rows", "Status", "Peak memory", "Time a restart, reading included"]
    print_table(header, [*rows, ["Ratio", "", f"{memory:.1f}x", f"{seconds:.1f}x"]])


if __name__ == "__main__":
    main()
