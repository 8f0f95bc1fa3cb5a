"""What the scripts share: their arguments, calls of the program, and Markdown tables."""

import argparse
import shutil
import subprocess
from collections.abc import Iterable, Sequence


def argument_parser(description: str | None) -> argparse.ArgumentParser:
    """A parser that has `--upom` already."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--upom", type=_program, default="upom", metavar="PATH", help="the program upom")
    return parser


def count(text: str) -> int:
    """An argument that is a whole number from 1."""
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def run(*command: object, allowed: Sequence[int] = (0,)) -> str:
    """The standard output of `command`. Any exit code that is not `allowed` ends the script."""
    words = [str(word) for word in command]
    finished = subprocess.run(words, capture_output=True, text=True, check=False)
    if finished.returncode not in allowed:
        raise SystemExit(f"{' '.join(words)} failed:\n{finished.stderr}")
    return finished.stdout


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Prints each row as soon as it is ready."""
    print(_line(header), "|---" * len(header) + "|", sep="\n", flush=True)
    for row in rows:
        print(_line(row), flush=True)
    print()


def _line(cells: Sequence[object]) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def _program(name: str) -> str:
    path = shutil.which(name)
    if path is None:
        raise argparse.ArgumentTypeError(f"there is no program {name}")
    return path
