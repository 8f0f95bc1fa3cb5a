"""The native Metropolis kernel as a plain dimod sampler."""

from typing import Any

import dimod
import numpy as np

from upom import _upom
from upom._arguments import positive, seed_or_random, thread_count, whole
from upom._encoding import Mask, Objective
from upom._program import NO_ROWS, WHOLE, Columns, Program

# The kernel sums in single precision, which ends at 3e38.
_LARGEST_EXPONENT = 1e30
# With more couplings than this share of a full matrix, that matrix gives energies faster than dimod.
_DENSE = 0.1
_MOST_READS = 2**24
_MOST_SWEEPS = 2**40


class MetropolisSampler(dimod.Sampler):  # type: ignore[misc]
    """Samples a binary quadratic model from `exp(-beta * energy)`."""

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The keyword arguments of `sample`."""
        return {name: [] for name in ("beta", "num_reads", "num_sweeps", "seed", "threads")}

    @property
    def properties(self) -> dict[str, Any]:
        """There are none."""
        return {}

    def sample(
        self,
        bqm: dimod.BinaryQuadraticModel,
        *,
        beta: float = 1.0,
        num_reads: int = 1,
        num_sweeps: int = 1000,
        seed: int | None = None,
        threads: int | None = None,
        **unknown: Any,
    ) -> dimod.SampleSet:
        """Runs `num_reads` independent chains from random states, and returns the last state of each.

        Args:
            bqm: The model.
            beta: The inverse temperature, which stays fixed.
            num_reads: The number of chains.
            num_sweeps: How often each chain visits every variable.
            seed: Fixes the samples, whatever the number of threads. Default: a random one.
            threads: Default: one for each core.
        """
        self.remove_unknown_kwargs(**unknown)
        if not isinstance(bqm, dimod.BinaryQuadraticModel):
            raise TypeError(f"expected a dimod.BinaryQuadraticModel, not {type(bqm).__name__}")
        beta = positive("beta", beta, or_zero=True)
        reads = whole("num_reads", num_reads, 1, _MOST_READS)
        sweeps = whole("num_sweeps", num_sweeps, 0, _MOST_SWEEPS // reads)
        seed, threads = seed_or_random(seed), thread_count(threads)

        labels = list(bqm.variables)
        spins = np.full(len(labels), bqm.vartype is dimod.SPIN)
        energy = Objective.of(bqm)
        linear, heads, tails, values, _ = _exponent(energy, spins, beta)
        if sweeps and labels:
            columns = Columns(
                np.full(len(labels), WHOLE, np.uint8), np.zeros(len(labels)), np.ones(len(labels))
            )
            formulation = Program(columns, NO_ROWS, linear, (heads, tails, values)).formulation()
            bits = _upom.metropolis(formulation, reads, sweeps, seed, threads).view(np.int8)
        else:
            bits = np.random.default_rng(seed).integers(2, size=(reads, len(labels)), dtype=np.int8)
        samples = bits + (bits - 1) * spins
        if len(energy.values) > _DENSE * len(labels) ** 2:
            energies = energy.at(samples)
        else:
            energies = bqm.energies((samples, labels))
        info = {"beta": beta, "seed": seed}
        return dimod.SampleSet.from_samples((samples, labels), bqm.vartype, energies, info=info)


def _exponent(energy: Objective, spins: Mask, beta: float) -> Objective:
    """`beta * energy` over bits, less its constant."""
    largest = float(np.maximum(np.abs(energy.linear).max(initial=0), np.abs(energy.values).max(initial=0)))
    if not beta * largest <= _LARGEST_EXPONENT:
        raise ValueError(f"beta times each bias must be a finite number within {_LARGEST_EXPONENT:g}")
    return energy.times(beta).over_bits(spins)
