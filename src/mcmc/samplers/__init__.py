"""The samplers. One class gives a method its Python form, its validation, schema and docs."""

from mcmc.samplers.base import Sampler
from mcmc.samplers.compound import Cycle, Mixture
from mcmc.samplers.direct import Direct
from mcmc.samplers.external import PythonSampler
from mcmc.samplers.gibbs import Gibbs
from mcmc.samplers.hastings import Independence, MetropolisHastings
from mcmc.samplers.importance import Importance
from mcmc.samplers.random_walk import RandomWalk
from mcmc.samplers.rejection import Rejection
from mcmc.samplers.slice import Slice
from mcmc.samplers.tempering import Tempering

__all__ = [
    "Cycle",
    "Direct",
    "Gibbs",
    "Importance",
    "Independence",
    "MetropolisHastings",
    "Mixture",
    "PythonSampler",
    "RandomWalk",
    "Rejection",
    "Sampler",
    "Slice",
    "Tempering",
]
