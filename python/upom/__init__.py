"""Deep-unfolded constrained binary optimisation, as dimod samplers."""

from upom._checkpoint import Checkpoint
from upom._metropolis import MetropolisSampler
from upom._sampler import NoFeasibleSampleWarning, UpomSampler
from upom._train import train

__all__ = ["Checkpoint", "MetropolisSampler", "NoFeasibleSampleWarning", "UpomSampler", "train"]
