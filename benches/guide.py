"""Sets a trained guide beside what it would be without its network, and beside the untrained solve.

Each figure is the mean primal gap, in percent, to the best of these solves, and 100 with no solution.
"""

import json
import math
import tempfile
from pathlib import Path
from typing import Any

from common import argument_parser, print_table, run

NO_FEASIBLE_EXIT = 3
# The logarithm of a step size that moves no multiplier.
NO_STEP = -30.0
Numbers = dict[tuple[str, ...], float]


def read(upom: str, path: Path, folder: Path) -> dict[str, Any]:
    """The model of a file, in upom's JSON."""
    run(upom, "convert", path, "--out", folder / "model.json")
    model: dict[str, Any] = json.loads((folder / "model.json").read_text())
    (folder / "model.json").unlink()
    return model


def names(model: dict[str, Any]) -> list[str]:
    """Those of its variables."""
    return [own if isinstance(own, str) else own["name"] for own in model["variables"]]


def numbers(model: dict[str, Any]) -> Numbers:
    """Its costs, upper bounds and sides by name, where large ones differ by their ratio."""
    found = {
        ("cost", name): cost for name, cost in zip(names(model), model["objective"]["linear"], strict=True)
    }
    found |= {
        ("upper", own["name"]): own.get("upper") or 0 for own in model["variables"] if isinstance(own, dict)
    }
    found |= {("side", row["name"]): row.get("rhs", 0) for row in model["constraints"]}
    return {key: math.asinh(value) for key, value in found.items()}


def distance(first: Numbers, second: Numbers) -> float:
    """A number that one model lacks counts as 0."""
    return sum((first.get(key, 0.0) - second.get(key, 0.0)) ** 2 for key in first.keys() | second.keys())


def without_network(checkpoint: Path, path: Path) -> Path:
    """Writes the guide whose layers change nothing. Its means are the plain average of the past solutions."""
    stored = json.loads((checkpoint / "checkpoint.json").read_text())
    for name, value in [("output", 0.0), ("log_beta", 0.0), ("log_step_size", NO_STEP)]:
        stored["learned"][name] = [value] * len(stored["learned"][name])
    path.write_text(json.dumps(stored))
    return path


def main() -> None:
    """Prints one row."""
    parser = argument_parser(__doc__)
    parser.add_argument("--checkpoint", type=Path, required=True, help="the folder of the run")
    parser.add_argument("--past", type=Path, nargs="+", required=True, help="the files that it trained on")
    parser.add_argument("--new", type=Path, nargs="+", required=True, help="the files to solve")
    parser.add_argument("--time-limit", type=float, default=1.0)
    args = parser.parse_args()

    lines = map(json.loads, (args.checkpoint / "labels.jsonl").read_text().splitlines())
    labels = {line["name"]: line["x"] for line in lines if line["x"]}
    gaps = []
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        models = (read(args.upom, path, folder) for path in args.past)
        past = [(numbers(own), names(own), labels[own["name"]]) for own in models if own["name"] in labels]
        average, start = without_network(args.checkpoint, folder / "average.json"), folder / "start.sol"
        for path in args.new:
            today = numbers(read(args.upom, path, folder))
            _, known, values = min((distance(today, own[0]), *own[1:]) for own in past)
            start.write_text("".join(f"{name} {value}\n" for name, value in zip(known, values, strict=True)))
            solve = [
                args.upom,
                "solve",
                path,
                "--json",
                "--quiet",
                "--threads",
                1,
                "--time-limit",
                args.time_limit,
            ]
            variants = [["--checkpoint", args.checkpoint], ["--checkpoint", average], ["--start", start], []]
            answers = [json.loads(run(*solve, *flags, allowed=(0, NO_FEASIBLE_EXIT))) for flags in variants]
            sign = 1 if answers[0]["sense"] == "min" else -1
            found = [math.inf if own["objective"] is None else sign * own["objective"] for own in answers]
            best = min(found)
            gaps.append(
                [
                    1.0 if own == math.inf else min(1.0, (own - best) / max(abs(own), abs(best), 1e-9))
                    for own in found
                ]
            )
    means = [f"{100 * sum(column) / len(column):.2f}" for column in zip(*gaps, strict=True)]
    print_table(["Guide", "Network", "Average", "Nearest", "Untrained"], [[args.checkpoint.name, *means]])


if __name__ == "__main__":
    main()
