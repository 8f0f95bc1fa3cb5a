"""Compares the speed of `MetropolisSampler` with dwave-samplers and OpenJij, on the same jobs."""

import math
import os
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import dimod
import networkx
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler

import upom
from common import argument_parser, count, print_table, run
from model import Model

READS = 64
# The paper's training samples this many sweeps of its knapsacks.
TRAINING_SWEEPS = 13_250_000
# A call is repeated for this many seconds, and its best time counts.
REPEAT_FOR = 1.0
# Threads are compared on this many times the sweeps: converting the model takes one thread either way.
THREADS_LENGTHEN = 20


class Job(NamedTuple):
    name: str
    bqm: dimod.BQM
    beta: float
    sweeps: int

    def __str__(self) -> str:
        return f"{self.name}, n = {self.bqm.num_variables:,}, beta {self.beta:g}"


class Timing(NamedTuple):
    seconds: float
    energy: str


def with_upom(job: Job, threads: int = 1) -> dimod.SampleSet:
    sampler = upom.MetropolisSampler()
    return sampler.sample(
        job.bqm, beta=job.beta, num_reads=READS, num_sweeps=job.sweeps, seed=0, threads=threads
    )


def with_dwave(job: Job) -> dimod.SampleSet:
    sampler = SimulatedAnnealingSampler()
    return sampler.sample(
        job.bqm, beta_range=(job.beta, job.beta), num_reads=READS, num_sweeps=job.sweeps, seed=0
    )


def with_openjij(job: Job) -> dimod.SampleSet:
    # OpenMP reads this when OpenJij is loaded.
    os.environ["OMP_NUM_THREADS"] = "1"
    import openjij

    # No seed: some versions would give it to every read.
    return openjij.SASampler().sample(job.bqm, schedule=[[job.beta, job.sweeps]], num_reads=READS)


def knapsack_near_its_multiplier(program: str) -> dimod.BQM:
    """`f0 - u.F` of one of the paper's knapsacks, at the `u` where a greedy choice fills it."""
    model = Model.from_json(run(program, "generate", "--dataset", "paper"))
    costs, weights = np.array(model.linear), np.array([weight for _, weight in model.rows[0].terms])
    order = np.argsort(costs / weights)
    marginal = order[np.searchsorted(weights[order].cumsum(), model.rows[0].rhs)]
    return dimod.BQM(costs - costs[marginal] / weights[marginal] * weights, {}, 0, dimod.BINARY)


def spin_glass(graph: networkx.Graph) -> dimod.BQM:
    """Gaussian couplings of deviation 1 / sqrt(degree), on a regular graph."""
    couplings = np.random.default_rng(0).normal(0, graph.degree[0] ** -0.5, graph.number_of_edges())
    return dimod.BQM(np.zeros(len(graph)), dict(zip(graph.edges, couplings, strict=True)), 0, dimod.SPIN)


def jobs(program: str) -> Iterator[Job]:
    yield Job("The paper's knapsack", knapsack_near_its_multiplier(program), 0.5, 10_000)
    for size, sweeps in [(200, 2000), (1000, 300)]:
        bqm = spin_glass(networkx.complete_graph(size))
        yield from (Job("Dense spin glass", bqm, beta, sweeps) for beta in (1.0, 3.0))
    yield Job("Spin glass of degree 6", spin_glass(networkx.random_regular_graph(6, 5000, seed=0)), 1.0, 1000)


def measure(sample: Callable[[Job], dimod.SampleSet], job: Job) -> Timing:
    """The time of the whole call, and the reads' mean energy with its standard error."""
    times: list[float] = []
    while sum(times) < REPEAT_FOR:
        started = time.perf_counter()
        sampleset = sample(job)
        times.append(time.perf_counter() - started)
    energies = job.bqm.energies(sampleset)
    return Timing(min(times), f"{energies.mean():.1f} ± {energies.std(ddof=1) / math.sqrt(READS):.1f}")


def training_seconds(program: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        run(program, "train", "--model", "paper", "--threads", 1, "--out", folder)
        return time.perf_counter() - started


def speed_row(job: Job, timings: list[Timing]) -> list[object]:
    own, *peers = (timing.seconds for timing in timings)
    updates = READS * job.sweeps * job.bqm.num_variables
    rates = [f"{updates / timing.seconds / 1e6:,.1f}" for timing in timings]
    longer = job._replace(sweeps=THREADS_LENGTHEN * job.sweeps)
    one, two = (measure(partial(with_upom, threads=threads), longer).seconds for threads in (1, 2))
    return [job, f"{job.sweeps:,}", *rates, f"{min(peers) / own:.1f}x", f"{one / two:.2f}x"]


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--shorten", type=count, default=1, metavar="N", help="divide the sweeps by N")
    parser.add_argument("--no-training", action="store_true", help="leave out the paper's training")
    arguments = parser.parse_args()
    samplers = {"upom": with_upom, "dwave-samplers": with_dwave, "OpenJij": with_openjij}
    shortened = (
        job._replace(sweeps=math.ceil(job.sweeps / arguments.shorten)) for job in jobs(arguments.upom)
    )
    results = [(job, [measure(sample, job) for sample in samplers.values()]) for job in shortened]

    print(f"Million single-bit updates a second, over the whole call: {READS} reads, one thread.\n")
    header = ["Hamiltonian", "Sweeps", *samplers, "upom over the faster peer", "upom, two threads over one"]
    print_table(header, (speed_row(job, timings) for job, timings in results))
    print("Mean energy of the reads, with its standard error.\n")
    print_table(
        ["Hamiltonian", *samplers], ([job, *(own.energy for own in timings)] for job, timings in results)
    )
    if not arguments.no_training:
        knapsack, (_, dwave, _) = results[0]
        own, peer = (
            training_seconds(arguments.upom),
            dwave.seconds * TRAINING_SWEEPS / (READS * knapsack.sweeps),
        )
        header = [
            "`upom train`, one thread",
            f"dwave-samplers, {TRAINING_SWEEPS:,} sweeps (extrapolated)",
            "Share",
        ]
        print_table(header, [[f"{own:.1f} s", f"{peer:.1f} s", f"{own / peer:.2f}"]])


if __name__ == "__main__":
    main()
