"""Reasons not to trust a cell's advice. Each is one function under `@doubt`.

A doubt is raised only when its effect is both clear of the noise and large enough to matter.
"""

from mcmc.analysis.doubts import annealing, gradient, modes, runs, sampler, target  # noqa: F401 (to register)
from mcmc.analysis.doubts.base import DOUBTS, Evidence, find_doubts

__all__ = ["DOUBTS", "Evidence", "find_doubts"]
