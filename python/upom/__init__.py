"""Deep-unfolded constrained optimisation: dimod samplers, a PyTorch layer, and a solver for modelling tools.

Each name is loaded when it is first used, so `import upom` loads no other package.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from upom._answer import Answer
    from upom._checkpoint import Checkpoint, Placing, UnfamiliarModelWarning, Verdict
    from upom._metropolis import MetropolisSampler
    from upom._milp import milp
    from upom._sampler import NoFeasibleSampleWarning, UnboundedWarning, UpomSampler
    from upom._steering import Improvement
    from upom._train import NoGainWarning, UnfinishedWarning, train

__all__ = [
    "Answer",
    "Checkpoint",
    "Improvement",
    "MetropolisSampler",
    "NoFeasibleSampleWarning",
    "NoGainWarning",
    "Placing",
    "UnboundedWarning",
    "UnfamiliarModelWarning",
    "UnfinishedWarning",
    "UpomSampler",
    "Verdict",
    "milp",
    "train",
]

_HOMES = {
    "_answer": ["Answer"],
    "_checkpoint": ["Checkpoint", "Placing", "UnfamiliarModelWarning", "Verdict"],
    "_metropolis": ["MetropolisSampler"],
    "_milp": ["milp"],
    "_sampler": ["NoFeasibleSampleWarning", "UnboundedWarning", "UpomSampler"],
    "_steering": ["Improvement"],
    "_train": ["NoGainWarning", "UnfinishedWarning", "train"],
}
_EXTRAS = ("cvxpy", "pulp", "pyomo", "torch")

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _EXTRAS:
            return importlib.import_module(f"upom.{name}")
        for home, names in _HOMES.items():
            if name in names:
                return globals().setdefault(name, getattr(importlib.import_module(f"upom.{home}"), name))
        raise AttributeError(f"module 'upom' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
