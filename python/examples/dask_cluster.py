"""Spreads many problems over a Dask cluster."""

import dimod
from dask.distributed import Client

import upom


def solve(seed: int, sampler: upom.UpomSampler) -> dimod.SampleSet:
    cqm = dimod.generators.random_knapsack(100, seed=seed)
    return sampler.sample_cqm(cqm, restarts=8, seed=seed, threads=1)


if __name__ == "__main__":
    sampler = upom.UpomSampler(upom.Checkpoint.load("knapsack"))
    # For a cluster that is already running, give its scheduler's address instead.
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        for sampleset in client.gather(client.map(solve, range(8), sampler=sampler)):
            print(sampleset.first.energy, sampleset.first.is_feasible)
