"""The named distributions. A family is one entry: its parameters, support, density and variates."""

from mcmc.distributions import continuous, discrete, positive, vector
from mcmc.distributions.family import FAMILIES

__all__ = ["FAMILIES", "continuous", "discrete", "positive", "vector"]
