"""A layer's learned steps against constants that were trained in the same way, each on one model."""

import os
import re
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from common import argument_parser, print_table, run

RECIPE = Path(__file__).parent.parent / "models" / "relaxation.toml"
# The recipe was developed on other models of these kinds, from seeds 0 and 1.
MODELS = {
    "Generalised assignment": ["--dataset", "assignment", "--items", "30"],
    "Multidimensional knapsack": ["--dataset", "multidimensional", "--items", "60"],
    "Set covering": ["--dataset", "covering", "--items", "80"],
}
GRID = 8


def grid_path(side: int) -> str:
    """A shortest path across a grid, as LP, with costs from 1 to 10."""
    nodes = [(row, column) for row in range(side) for column in range(side)]
    arcs = [(tail, head) for tail in nodes for head in ((tail[0] + 1, tail[1]), (tail[0], tail[1] + 1))]
    arcs = [(tail, head) for tail, head in arcs if max(head) < side]
    lines = [
        "Minimize",
        " ".join(f"+ {1 + at * at % 101 % 10} x{at}" for at in range(len(arcs))),
        "Subject To",
    ]
    for node in nodes:
        terms = (f"{'+' if node == arc[0] else '-'} x{at}" for at, arc in enumerate(arcs) if node in arc)
        lines.append(f"{' '.join(terms)} = {(node == nodes[0]) - (node == nodes[-1])}")
    return "\n".join([*lines, "Binary", *(f"x{at}" for at in range(len(arcs))), "End\n"])


def residuals(upom: str, model: Path, recipe: str, seed: int) -> list[str]:
    """What the trained layers leave, and as many untrained ones."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "recipe.toml")).write_text(recipe)
        text = run(upom, "train", "--model", path, "--data", model, "--seed", seed, "--out", folder)
    return [line.split()[2] for line in text.splitlines() if line.startswith(("learned", "untrained"))][:2]


def changed(recipe: str, **values: float) -> str:
    for key, value in values.items():
        recipe = re.sub(rf"(?m)^{key} = .*", f"{key} = {value}", recipe)
    return recipe


def recipes() -> dict[str, str]:
    """The shipped recipe; its ramp alone; and a ramp of twice the depth, with as many generations at that."""
    learned = RECIPE.read_text()
    tables = tomllib.loads(learned)
    layers, schedule = tables["model"]["relaxation"]["layers"], tables["training"]
    generations = schedule["generations"] + layers
    decay = schedule["decay"] ** (schedule["generations"] / generations)
    deeper = changed(learned, layer_rate=0, layers=2 * layers, generations=generations, decay=decay)
    ramp = changed(learned, layer_rate=0)
    return {f"Learned, {layers}": learned, f"Constants, {layers}": ramp, f"Constants, {2 * layers}": deeper}


def compare(upom: str, seed: int, text: str) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        (model := Path(folder, "model")).write_text(text)
        results = [residuals(upom, model, recipe, seed) for recipe in recipes().values()]
    return [results[0][1], *(trained for trained, _ in results)]


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--seed", type=int, default=2, metavar="N", help="default: 2")
    arguments = parser.parse_args()
    upom, seed = arguments.upom, arguments.seed
    texts = {name: run(upom, "generate", *flags, "--seed", seed) for name, flags in MODELS.items()}
    texts["Shortest path"] = grid_path(GRID)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        rows = zip(texts, pool.map(partial(compare, upom, seed), texts.values()), strict=True)
        print_table(["Model", "Untrained", *recipes()], ([name, *cells] for name, cells in rows))


if __name__ == "__main__":
    main()
