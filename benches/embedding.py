"""Counts the physical qubits that slack, UP and UPOM need on a whole Pegasus P16 graph."""

import math
import tempfile
from collections.abc import Iterator
from pathlib import Path

import minorminer
import networkx
from dwave.graphs import pegasus_graph
from minorminer import busclique

from common import argument_parser, print_table, run
from model import Model, Row

SIZES = [20, 50, 100, 170, 200]
MEAN_DEGREE = 4
QUADRATIC = """
[quadratic]
items = {items}
density = {density}
weight = [1, 50]
profit = [1, 100]
tightness = 0.5
"""


def slack_bits(row: Row) -> int:
    """The bits that encode every slack of a capacity row, in its coefficients' common step."""
    terms, _, capacity = row.in_whole_numbers()
    return (capacity // math.gcd(capacity, *(weight for _, weight in terms))).bit_length()


def qubits(graph: networkx.Graph, chip: networkx.Graph) -> str:
    """The embedding's size and longest chain. Complete graphs get the clique embedder, which suits them."""
    if networkx.density(graph) == 1:
        chains = busclique.find_clique_embedding(len(graph), chip, use_cache=False, seed=0)
    else:
        chains = minorminer.find_embedding(graph, chip, random_seed=0)
    lengths = [len(chain) for chain in chains.values()]
    return f"{sum(lengths):,} ({max(lengths)})" if lengths else "not embedded"


def models(program: str) -> Iterator[tuple[str, Model]]:
    for items in SIZES:
        yield "Knapsack", Model.from_json(run(program, "generate", "--dataset", "paper", "--items", items))
    with tempfile.TemporaryDirectory() as folder:
        dataset = Path(folder, "sparse.toml")
        for items in SIZES:
            dataset.write_text(QUADRATIC.format(items=items, density=MEAN_DEGREE / (items - 1)))
            yield "Sparse quadratic knapsack", Model.from_json(run(program, "generate", "--dataset", dataset))


def table_row(name: str, model: Model, chip: networkx.Graph) -> list[object]:
    items, bits = len(model.linear), slack_bits(model.rows[0])
    objective = networkx.empty_graph(items)
    objective.add_edges_from((i, j) for i, j, _ in model.quadratic)
    # Slack and UP square the row, which couples all of its variables.
    graphs = [networkx.complete_graph(items + bits), networkx.complete_graph(items), objective]
    return [name, items, bits, *(qubits(graph, chip) for graph in graphs)]


def main() -> None:
    arguments, chip = argument_parser(__doc__).parse_args(), pegasus_graph(16)
    print(f"Physical qubits out of {len(chip):,}, with the longest chain in brackets.\n")
    rows = (table_row(name, model, chip) for name, model in models(arguments.upom))
    print_table(["Problem", "Items", "Slack bits", "Slack", "UP", "UPOM"], rows)


if __name__ == "__main__":
    main()
