"""Deep-unfolded constrained binary optimisation, as dimod samplers."""

from upom._checkpoint import Checkpoint, Verdict
from upom._metropolis import MetropolisSampler
from upom._sampler import NoFeasibleSampleWarning, UpomSampler
from upom._steering import Improvement
from upom._train import NoGainWarning, UnfinishedWarning, train

__all__ = [
    "Checkpoint",
    "Improvement",
    "MetropolisSampler",
    "NoFeasibleSampleWarning",
    "NoGainWarning",
    "UnfinishedWarning",
    "UpomSampler",
    "Verdict",
    "train",
]
