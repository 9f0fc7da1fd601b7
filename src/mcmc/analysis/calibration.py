"""Simulation-based calibration: the rank of a true value among the draws should be uniform.

With N ranks from 0 to M, the number below j is Binomial(N, j / (M + 1)). The ranks are rejected if
any such number leaves a band that holds them all at once with a stated chance (Säilynoja, Bürkner
and Vehtari 2022, Graphical test for discrete uniformity). The chance is worked out, not simulated.
"""

import math
from functools import cache

import numpy as np
from scipy.special import bdtr, gammaln

from mcmc.arrays import Floats, Integers
from mcmc.simulation.watch import rank_sizes

FALSE_ALARMS = 0.01  # of a whole study, shared among its cells and quantities
FEWEST_RANKS = 200  # for a `yes`
_SPACING = 3.0  # correlation times between the draws of a rank, which leaves them 0.25% correlated
_REACH = 9.0  # standard deviations, beyond which a count has no chance that a float would show


def thinned_ranks(counts: Floats, length: int, memory: float, chance: Floats) -> tuple[Floats, int]:
    """Among as many draws as are independent, and that number. Ties are broken by `chance`.

    `counts` is that of `Fits` for one quantity, and `memory` its correlation time. There are never
    fewer than eight draws, so a chain that hardly moves is seen to miss the true values.
    """
    sizes = rank_sizes(length)
    level = _first(sizes, length / (_SPACING * memory))
    below, at_most = counts[:, level].T
    return below + np.floor(chance * (at_most - below + 1)), sizes[level]


def resampled_ranks(
    below: Floats, at_most: Floats, effective: float, chances: Floats
) -> tuple[Floats, int]:
    """The same for weighted draws, among some that are picked by weight. `chances` has two rows.

    Picking M from n effective draws moves the count of N ranks that are 0 by √(NM) / 2n of its
    standard deviation. That is kept under a quarter.
    """
    sizes = rank_sizes(1 << 30)
    size = sizes[_first(sizes, effective**2 / (4 * len(below)))]
    share = np.clip(below + chances[0] * (at_most - below), 0, 1)
    ranks = np.sum(bdtr(np.arange(size)[:, None], size, share) < chances[1], axis=0)
    return np.where(np.isnan(share), np.nan, ranks), size


def _first(sizes: list[int], most: float) -> int:
    return next((k for k, size in enumerate(sizes) if size <= most), len(sizes) - 1)


def rank_counts(ranks: Floats, most: int) -> Integers:
    """How many ranks are below j, for j from 1 to `most`. NaN is left out."""
    return np.cumsum(np.bincount(ranks[~np.isnan(ranks)].astype(int), minlength=most + 1))[:most]


def is_rejected(ranks: Floats, most: int, level: float) -> bool:
    counts, total = rank_counts(ranks, most), int(np.count_nonzero(~np.isnan(ranks)))
    if not total:
        return False
    low, high = band(total, most, level)
    return bool(((counts < low) | (counts > high)).any())


@cache
def band(total: int, most: int, level: float) -> tuple[Integers, Integers]:
    """The least and the greatest `rank_counts` of `total` ranks from 0 to `most`.

    Uniform ranks leave it somewhere with a chance of at most `level`.
    """
    share, reach = np.arange(1, most + 1)[:, None] / (most + 1), _reach(total / 4)
    k = np.round(total * share).astype(int) + np.arange(-reach, reach + 1)
    inside = np.clip(k, 0, total)
    logs = inside * np.log(share) + (total - inside) * np.log1p(-share)
    logs += gammaln(total + 1) - gammaln(inside + 1) - gammaln(total - inside + 1)
    chances = np.where(k == inside, np.exp(logs), 0)
    at_most, at_least = np.cumsum(chances, axis=1), np.cumsum(chances[:, ::-1], axis=1)

    def at(gamma: float) -> tuple[Integers, Integers]:
        short = (np.sum(tail < gamma / 2, axis=1) for tail in (at_most, at_least))
        return k[:, 0] + next(short), k[:, -1] - next(short)

    wide, narrow = level / most, level  # Bonferroni's bound, and that for a single j
    for _ in range(8):
        middle = math.sqrt(wide * narrow)
        holds = 1 - _chance_within(*at(middle), total) <= level
        wide, narrow = (middle, narrow) if holds else (wide, middle)
    return at(wide)


def _reach(variance: float) -> int:
    return int(_REACH * math.sqrt(variance)) + 30


def _chance_within(low: Integers, high: Integers, total: int) -> float:
    """Multinomial counts are independent Poisson counts, given their total."""
    rate = total / (len(low) + 1)
    steps = np.arange(max(0, int(rate) - _reach(rate)), int(rate) + _reach(rate))
    each, chances, first = _poisson(steps, rate), np.ones(1), 0
    for least, greatest in zip([*low, total], [*high, total], strict=True):
        first += steps[0]
        chances = np.convolve(chances, each)[max(0, least - first) : max(0, greatest - first + 1)]
        first = max(first, least)
        if not chances.size:
            return 0.0
    return float(chances[0] / _poisson(np.array(total), total))


def _poisson(k: Integers, rate: float) -> Floats:
    chances: Floats = np.exp(k * math.log(rate) - rate - gammaln(k + 1))
    return chances
