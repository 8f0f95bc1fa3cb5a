"""Times the readers of several builds of upom in one run, by turns, so that a busy spell slows all alike."""

import json
import resource
import subprocess
import tempfile
from pathlib import Path

from common import argument_parser, count, print_table, run
from scaling import TERMS_IN_A_ROW, write_packing

NON_ZEROS = 1_000_000


def reading_seconds(program: str, path: Path) -> float:
    """The processor time of a solve that ends once the file is read, because it has no such instance."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    finished = subprocess.run(
        [program, "solve", str(path), "--index", "1"], capture_output=True, text=True, check=False
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if "instance" not in finished.stderr:
        raise SystemExit(f"{program} did not read {path.name}:\n{finished.stderr}")
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def row(programs: list[str], path: Path, runs: int) -> list[str]:
    rounds = [[reading_seconds(program, path) for program in programs] for _ in range(runs)]
    own, *others = map(min, zip(*rounds, strict=True))
    return [
        path.suffix[1:].upper(),
        f"{1e3 * own:.0f} ms",
        *(f"{1e3 * other:.0f} ms ({other / own:.2f}x)" for other in others),
    ]


def write_mps(source: Path, path: Path) -> None:
    """Writes the packing problem of `source` as free MPS."""
    problem = json.loads(source.read_text())
    columns = [[f"cost {profit}"] for profit in problem["objective"]["linear"]]
    for k, constraint in enumerate(problem["constraints"]):
        for i, weight in constraint["terms"]:
            columns[i].append(f"c{k} {weight}")
    with path.open("w") as file:
        file.write("NAME packing\nOBJSENSE\n MAX\nROWS\n N cost\n")
        file.writelines(f" L c{k}\n" for k in range(len(problem["constraints"])))
        file.write("COLUMNS\n")
        file.writelines(f" x{i} {entry}\n" for i, entries in enumerate(columns) for entry in entries)
        file.write("RHS\n")
        file.writelines(f" rhs c{k} {own['rhs']}\n" for k, own in enumerate(problem["constraints"]))
        file.write("BOUNDS\n")
        file.writelines(f" BV bound x{i}\n" for i in range(len(columns)))
        file.write("ENDATA\n")


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument(
        "others", nargs="*", metavar="PATH", help="other builds, such as those of earlier releases"
    )
    parser.add_argument(
        "--runs", type=count, default=9, metavar="N", help="the fastest of so many counts; default: 9"
    )
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        lp, mps, own = (Path(folder, f"packing.{ending}") for ending in ["lp", "mps", "json"])
        write_packing(own, NON_ZEROS // 10, NON_ZEROS // TERMS_IN_A_ROW)
        run(arguments.upom, "convert", own, "--to", "lp", "--out", lp)
        write_mps(own, mps)
        programs = [arguments.upom, *arguments.others]
        print_table(["Format", *programs], (row(programs, path, arguments.runs) for path in [lp, mps, own]))


if __name__ == "__main__":
    main()
