"""PageRank: the stationary law of a surfer who follows links and sometimes starts afresh.

With probability d, the damping, the surfer follows a link chosen in proportion to its weight.
Otherwise, and always from a page with no links, the next page is drawn from the law v. If H holds
the link probabilities, a step takes x to d x H plus the missing mass spread as v, so the dense
transition matrix is never formed. A step contracts the 1-norm by d, which bounds the error.
"""

from mcmc.arrays import Floats
from mcmc.markov.storage import Sparse, dense, divide_rows

_TOLERANCE = 1e-12  # in the 1-norm


def pagerank(links: Sparse, damping: float, restart: Floats) -> Floats:
    links = divide_rows(links, dense(links.max(axis=1)).ravel())  # so that sums cannot overflow
    follow = damping * divide_rows(links, links.sum(axis=1))
    restart = restart / float(restart.max())
    restart /= restart.sum()

    ranks: Floats = restart
    error = 2.0
    while error > _TOLERANCE:
        previous, ranks = ranks, ranks @ follow
        ranks += (1 - ranks.sum()) * restart
        error = damping * min(error, abs(ranks - previous).sum() / (1 - damping))
    return ranks
