"""Times `upom solve` and HiGHS on the continuous relaxation of each model, on one thread."""

import json
import math
import os
import statistics
import tempfile
import time
from pathlib import Path

import highspy

from common import argument_parser, print_table, run

NO_SOLUTION = 3
# Added to each time before the geometric mean, so that the shortest do not decide it.
SHIFT = 0.1


def read(path: Path) -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    if highs.readModel(str(path)) == highspy.HighsStatus.kError:
        raise SystemExit(f"HiGHS cannot read {path}")
    return highs


def by_upom(program: str, path: Path, limit: float) -> tuple[float, float | None]:
    """The processor time, and the optimum if it is proved."""
    before = sum(os.times()[2:4])
    flags = ["--json", "--quiet", "--threads", 1, "--time-limit", limit]
    answer = json.loads(run(program, "solve", path, *flags, allowed=(0, NO_SOLUTION)))
    return sum(os.times()[2:4]) - before, answer["objective"] if answer["status"] == "optimal" else None


def by_highs(path: Path, limit: float) -> tuple[float, float | None]:
    before = time.process_time()
    highs = read(path)
    highs.setOptionValue("time_limit", limit)
    highs.run()
    is_optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return time.process_time() - before, highs.getObjectiveValue() if is_optimal else None


def compare(program: str, path: Path, limit: float) -> list[float]:
    """Each one's time, which is infinite if it proves nothing."""
    with tempfile.TemporaryDirectory() as folder:
        relaxed, highs = Path(folder) / "relaxed.mps", read(path)
        highs.clearIntegrality()
        highs.writeModel(str(relaxed))
        results = by_upom(program, relaxed, limit), by_highs(relaxed, limit)
    (_, ours), (_, theirs) = results
    if ours is not None and theirs is not None and not math.isclose(ours, theirs, rel_tol=1e-5, abs_tol=1e-5):
        raise SystemExit(f"{path}: upom has the optimum {ours}, and HiGHS {theirs}")
    return [math.inf if optimum is None else seconds for seconds, optimum in results]


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("files", nargs="+", type=Path, help="models that HiGHS reads")
    parser.add_argument("--time-limit", type=float, default=10.0, help="an unproved LP counts as twice this")
    arguments = parser.parse_args()
    times = [compare(arguments.upom, path, arguments.time_limit) for path in arguments.files]
    rows = (
        [path.name, *(f"{own:.2f}" for own in pair)]
        for path, pair in zip(arguments.files, times, strict=True)
    )
    print_table(["Model", "upom, s", "HiGHS, s"], rows)
    columns = list(zip(*times, strict=True))
    proved = [sum(map(math.isfinite, column)) for column in columns]
    ours, theirs = (
        statistics.geometric_mean(min(own, 2 * arguments.time_limit) + SHIFT for own in column)
        for column in columns
    )
    print(f"upom proves {proved[0]} and HiGHS {proved[1]}. upom takes {ours / theirs:.2f} times as long.")


if __name__ == "__main__":
    main()
