"""What learning adds on quadratic and multidimensional knapsacks, at equal sweeps."""

import itertools
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from common import argument_parser, count, print_table, run

FAMILIES = ["quadratic", "multidimensional"]
ITERATIONS, SWEEPS = 10, 1000
# Five times the largest training instance.
LARGE = 500
TUNING_INSTANCES = 16
STEP_SIZES = [0.5, 0.1, 0.05, 0.01, 0.005, 0.001]
BETAS = [0.1, 0.5, 2.5]
# The fixed step may also spend its sweeps on more and shorter iterations.
SPLITS = [1, 4]


@dataclass(frozen=True)
class Sample:
    """Fresh instances of one family, at the training sizes or at `items`."""

    program: str
    family: str
    items: int | None
    instances: int
    seed: int = 1

    def best(self, checkpoint: str, methods: str, *options: object, split: int = 1) -> list[np.ndarray]:
        """Each method's final objectives. With no feasible sample it is 0, that of the empty knapsack."""
        command = [self.program, "evaluate", "--json", "--checkpoint", checkpoint, "--methods", methods]
        command += ["--dataset", self.family, "--instances", self.instances, "--seed", self.seed]
        command += ["--iterations", ITERATIONS * split, "--sweeps", SWEEPS // split]
        command += ["--items", self.items] if self.items else []
        results = json.loads(run(*command, *options))["methods"]
        return [np.array([steps[-1] or 0.0 for steps in result["best"]]) for result in results]

    def fixed_step(self, step_size: float, beta: float, split: int) -> np.ndarray:
        return self.best(self.family, "upom", "--step-size", step_size, "--beta", beta, split=split)[0]

    def tuned_fixed_step(self) -> np.ndarray:
        """UPOM at the grid's best setting, chosen on other instances of the same kind and size."""
        tuning = replace(self, instances=TUNING_INSTANCES, seed=self.seed + 1)
        grid = list(itertools.product(STEP_SIZES, BETAS, SPLITS))
        values = np.array([tuning.fixed_step(*setting) for setting in grid])
        return self.fixed_step(*grid[int((values / values.max(axis=0).clip(1)).mean(axis=1).argmax())])

    def results(self) -> dict[str, np.ndarray]:
        results = {
            "Greedy": self.best(self.family, "greedy")[0],
            "Best fixed-step UPOM": self.tuned_fixed_step(),
        }
        # All spend the same sweeps; the quadratic penalty-free schedules have twice the layers.
        is_quadratic = self.family == "quadratic"
        modes = [("Penalty-free", f"{self.family}-free", 1 + is_quadratic), ("Augmented", self.family, 1)]
        for mode, checkpoint, split in modes + [("Mean fields", "quadratic-fields", 2)] * is_quadratic:
            both = self.best(checkpoint, "untrained,du-upom", split=split)
            results[f"{mode}, untrained"], results[f"{mode}, trained"] = both
            results[f"{mode}, trained, repair"] = self.best(checkpoint, "du-upom", "--repair", split=split)[0]
        return results


def with_interval(values: np.ndarray) -> str:
    return f"{values.mean():.4f} ± {1.96 * values.std(ddof=1) / math.sqrt(len(values)):.4f}"


def column(sample: Sample) -> Iterator[tuple[str, str]]:
    results = sample.results()
    reference = np.max(list(results.values()), axis=0)
    gaps = {name: 100 * (1 - values / reference) for name, values in results.items()}
    for name, gap in gaps.items():
        yield name, f"{with_interval(gap)} ({100 * (gap == 0).mean():.0f}%)"
    for mode in [name.removesuffix(", trained") for name in gaps if name.endswith(", trained")]:
        yield (
            f"*{mode}: gain from training*",
            with_interval(gaps[f"{mode}, untrained"] - gaps[f"{mode}, trained"]),
        )


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--instances", type=count, default=500, metavar="N", help="default: 500")
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=FAMILIES)
    arguments = parser.parse_args()
    cases = list(itertools.product(sorted(arguments.families, key=FAMILIES.index), [None, LARGE]))
    columns = [dict(column(Sample(arguments.upom, *case, arguments.instances))) for case in cases]
    header = ["Method", *(f"{family.title()}, n = {items or '25 to 100'}" for family, items in cases)]
    print("Mean gap in percent to the best of all methods, its 95% interval, and the share at that best.\n")
    print_table(header, ([name, *(cells.get(name, "") for cells in columns)] for name in columns[0]))


if __name__ == "__main__":
    main()
