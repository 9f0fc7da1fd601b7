"""95% intervals for the measures of advice.csv, which hold from ten replicates up.

Each function gives the value, the low end and the high end along a new first axis.
"""

import numpy as np
from scipy.special import chdtri, fdtri, stdtrit

from mcmc.analysis.performance import counted, mean_and_error, root_mean_square
from mcmc.arrays import Floats

_LEAST_FREEDOM = 3  # below this, one or two replicates carry the whole error


def relative_variance(values: Floats) -> Floats:
    """The variance of the squares over their squared mean: 2 for normal values about zero."""
    with np.errstate(all="ignore"):
        error = mean_and_error((values / root_mean_square(values)) ** 2)[1]
    return np.nan_to_num(error**2 * counted(values))


def freedom(errors: Floats, se: Floats, batches: Floats) -> Floats:
    """Of the chi-square law that the mean squared error follows, for each replicate.

    It is 1 for unbiased normal errors, and more where a bias steadies them. Heavy tails lower it.
    A few errors seldom show their tail, so it is also read from the replicates' own standard
    errors, which rest on many more batches, and whatever is seen beyond the normal counts twice.
    """
    with np.errstate(all="ignore"):
        steady = np.nan_to_num((mean_and_error(errors)[0] / root_mean_square(errors)) ** 2)
        normal = np.maximum(2 * (1 - steady**2), 1e-30)
        uneven = np.nan_to_num(relative_variance(se) - 2 / (batches - 1), neginf=0)
    excess = np.maximum(relative_variance(errors) - normal, 1.5 * uneven * (1 - steady) ** 2)
    count = counted(errors)
    with np.errstate(all="ignore"):  # beside a large bias the error is a mean, as in Student's t
        student = (stdtrit(count - 1, 0.975) / 1.96) ** 2 * count / (count - 1)
    widened = normal * np.nan_to_num(1 + steady * (student - 1), nan=1)
    each: Floats = 2 / (widened + 2 * np.maximum(excess - 0.25 * normal, 0))
    return each


def root_interval(root: Floats, each: Floats, count: Floats) -> Floats:
    """For a root mean square over `count` replicates. Far from normal, its ends are withheld."""
    total = np.where((each < 0.5) & (each * count < _LEAST_FREEDOM / 2), np.nan, each * count)
    with np.errstate(all="ignore"):
        return np.array([root, *(root * np.sqrt(total / chdtri(total, p)) for p in (0.025, 0.975))])


def ratio_interval(ratio: Floats, above: Floats, below: Floats, level: float = 0.025) -> Floats:
    """For a ratio of two root mean squares, given the degrees of freedom of each."""
    with np.errstate(all="ignore"):
        ends = (ratio / np.sqrt(fdtri(above, below, p)) for p in (1 - level, level))
        return np.array([ratio, *ends])


def share_interval(hits: Floats) -> Floats:
    """Wilson's, for the share of ones among ones and zeros."""
    share, count, z = mean_and_error(hits)[0], counted(hits), 1.96
    with np.errstate(all="ignore"):
        half = z * np.sqrt(share * (1 - share) / count + (z / count / 2) ** 2)
        ends = ((share + z * z / count / 2 + s * half) / (1 + z * z / count) for s in (-1, 1))
        return np.array([share, *ends])
