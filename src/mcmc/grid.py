"""Sequential Bayesian updating on a grid: each posterior is the prior for the next observation."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmc.arrays import Floats
from mcmc.errors import InputError
from mcmc.reals import real_array, refuse_masked


def update_grid(
    prior: ArrayLike, log_likelihood: Callable[[Any], ArrayLike], observations: Iterable[Any]
) -> Floats:
    """The probabilities on a grid before any observation and after each, along a new first axis.

    Args:
        prior: A weight for each point of the grid, of any shape. It need not sum to one.
        log_likelihood: From one observation to its log likelihood at each point.
        observations: Independent given the point.
    """
    weights = real_array(prior, "The prior")
    if not np.all((weights >= 0) & np.isfinite(weights)) or not weights.any():
        raise InputError("The prior's weights must be finite, not negative, and not all zero.")
    with np.errstate(divide="ignore"):
        logs = [np.log(weights)]  # on the log scale, a point can come back from far behind
    for position, observation in enumerate(observations):
        refuse_masked(observation, f"Observation {position}")
        term = real_array(
            log_likelihood(observation), f"Observation {position}: the log likelihood"
        )
        if term.shape != weights.shape or not np.all(term < np.inf):
            raise InputError(
                f"Observation {position}: the log likelihood must have the prior's shape, "
                f"{weights.shape}, with no NaN or +inf."
            )
        logs.append(logs[-1] + term)
        if logs[-1].max() == -np.inf:
            raise InputError(f"Observation {position} is impossible at every point that is left.")
    scaled = [np.exp(log - log.max()) for log in logs]
    return np.array([posterior / posterior.sum() for posterior in scaled])
