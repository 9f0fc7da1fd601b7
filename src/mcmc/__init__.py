"""Monte Carlo simulation studies: which sampler, how long, and can the error bars be trusted?

The public interface is what `__all__` names. Every other module is private and may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from mcmc import moved as _moved  # noqa: F401 (it lets stored pickles find their classes)

if TYPE_CHECKING:
    from mcmc import diagnostics
    from mcmc.analysis.in_process import run_study
    from mcmc.analysis.result import StudyResult, load_result
    from mcmc.chessboard import Flip
    from mcmc.draws.integrate import Integral, integrate
    from mcmc.draws.result import Draws
    from mcmc.draws.sample import sample
    from mcmc.errors import InputError, McmcError, McmcWarning, SamplingError
    from mcmc.grid import update_grid
    from mcmc.locations import snakefile
    from mcmc.markov import MarkovChain
    from mcmc.samplers import (
        Barker,
        Cycle,
        Direct,
        Ensemble,
        Gibbs,
        Hmc,
        Importance,
        Independence,
        Mala,
        MetropolisHastings,
        Mixture,
        Nuts,
        PythonSampler,
        RandomWalk,
        Rejection,
        Sampler,
        Slice,
        Smc,
        Tempering,
    )
    from mcmc.targets.target import Target

__version__ = "0.1.0"

__all__ = [
    "Barker",
    "Cycle",
    "Direct",
    "Draws",
    "Ensemble",
    "Flip",
    "Gibbs",
    "Hmc",
    "Importance",
    "Independence",
    "InputError",
    "Integral",
    "Mala",
    "MarkovChain",
    "McmcError",
    "McmcWarning",
    "MetropolisHastings",
    "Mixture",
    "Nuts",
    "PythonSampler",
    "RandomWalk",
    "Rejection",
    "Sampler",
    "SamplingError",
    "Slice",
    "Smc",
    "StudyResult",
    "Target",
    "Tempering",
    "diagnostics",
    "integrate",
    "load_result",
    "run_study",
    "sample",
    "snakefile",
    "update_grid",
]

# Names load on first use, so that a job imports only what it needs. The rest are samplers.
_HOMES = {
    **dict.fromkeys(("InputError", "McmcError", "McmcWarning", "SamplingError"), "errors"),
    **dict.fromkeys(("Integral", "integrate"), "draws.integrate"),
    **dict.fromkeys(("StudyResult", "load_result"), "analysis.result"),
    "Draws": "draws.result",
    "Flip": "chessboard",
    "MarkovChain": "markov",
    "Target": "targets.target",
    "run_study": "analysis.in_process",
    "sample": "draws.sample",
    "snakefile": "locations",
    "update_grid": "grid",
}


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:  # so that a type checker still catches a misspelt name

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module 'mcmc' has no attribute '{name}'")
        if name == "diagnostics":
            return importlib.import_module("mcmc.diagnostics")
        return getattr(importlib.import_module(f"mcmc.{_HOMES.get(name, 'samplers')}"), name)
