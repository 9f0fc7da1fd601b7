"""The samplers. One class gives a method its Python form, its validation, schema and docs."""

from mcmc.samplers.base import Sampler
from mcmc.samplers.compound import Cycle, Mixture
from mcmc.samplers.direct import Direct
from mcmc.samplers.ensemble import Ensemble
from mcmc.samplers.external import PythonSampler
from mcmc.samplers.gibbs import Gibbs
from mcmc.samplers.gradient.barker import Barker
from mcmc.samplers.gradient.hmc import Hmc
from mcmc.samplers.gradient.mala import Mala
from mcmc.samplers.gradient.nuts import Nuts
from mcmc.samplers.hastings import Independence, MetropolisHastings
from mcmc.samplers.importance import Importance
from mcmc.samplers.random_walk import RandomWalk
from mcmc.samplers.rejection import Rejection
from mcmc.samplers.slice import Slice
from mcmc.samplers.smc import Smc
from mcmc.samplers.tempering import Tempering

__all__ = [
    "Barker",
    "Cycle",
    "Direct",
    "Ensemble",
    "Gibbs",
    "Hmc",
    "Importance",
    "Independence",
    "Mala",
    "MetropolisHastings",
    "Mixture",
    "Nuts",
    "PythonSampler",
    "RandomWalk",
    "Rejection",
    "Sampler",
    "Slice",
    "Smc",
    "Tempering",
]
