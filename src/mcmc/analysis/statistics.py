"""How an sd or a quantile differs from a mean, for those who judge its estimates.

It has a small bias of its own, which falls as 1 / length. It averages something other than the
quantity's value, with other tails. And a quantile of a discrete quantity moves in steps.
"""

import numpy as np

from mcmc.arrays import Booleans, Floats, unit_of
from mcmc.study.quantities import Quantities

_FEWEST_BEYOND = 5
SPARSE = f"A run has under {_FEWEST_BEYOND} effective draws there."


def is_stepped(quantities: Quantities, estimates: Floats) -> Booleans:
    """The quantiles on which replicates tie. `estimates` is (replicate, quantity)."""
    stepped = quantities.are("quantile")
    stepped[stepped] = (np.diff(np.sort(estimates[:, stepped], axis=0), axis=0) == 0).any(axis=0)
    return stepped


def own_bias(quantities: Quantities, stepped: Booleans, sd: Floats, variance: Floats) -> Floats:
    """A bound on the bias that sound runs give, from their `sd` and the influence's `variance`.

    It is about sd / √m, where m counts the effective draws that decide the estimate: for a quantile
    those beyond it. On a step, nearly half of the runs may take the value next to the right one.
    """
    tails = [p * (1 - p) if (p := own.probability) else 1 / 9 for own in quantities.statistics]
    with np.errstate(all="ignore"):
        share = np.fmin(sd / np.sqrt(variance * np.array(tails)), 0.5)
    share = np.where(stepped, 1.0, share)
    share = np.where(quantities.are("log_evidence"), np.fmin(sd, 1) / 2, share)
    return np.where(quantities.are("mean"), 0.0, np.nan_to_num(share * sd))


def sparse_tails(quantities: Quantities, ess: Floats) -> Booleans:
    """The quantiles that have too few of their `ess` effective draws beyond them."""
    tails = [min(p, 1 - p) if (p := own.probability) else np.nan for own in quantities.statistics]
    sparse: Booleans = ess * np.array(tails) < _FEWEST_BEYOND
    return sparse


def averaged(quantities: Quantities, values: Floats, bulk: Floats) -> Floats:
    """What has the tails of each statistic's influence, from `values` (n, quantity).

    For an sd that is a square about the middle of the `bulk`, and for a quantile a constant.
    """
    terms, sds = np.where(quantities.are("quantile"), 1.0, values), quantities.are("sd")
    if sds.any():
        with np.errstate(all="ignore"):
            middle = np.median(np.nan_to_num(bulk[:, sds]), axis=0)
            terms[:, sds] = ((values[:, sds] - middle) / unit_of(bulk[:, sds] - middle)) ** 2
    return terms


def influence(
    quantities: Quantities, values: Floats, weights: Floats, estimate: Floats, dividing: bool
) -> Floats:
    """Up to a factor, what weighted draws average for each statistic. Means' columns are kept.

    `dividing` says whether a share is taken of the sum of the weights.
    """
    terms = values.copy()
    for q, own in enumerate(quantities.statistics):
        if p := own.probability:
            beyond = values[:, q] > estimate[q] if p > 0.5 else values[:, q] <= estimate[q]
            terms[:, q] = beyond - dividing * min(p, 1 - p)
        elif own.kind == "sd":
            mean = np.average(np.where(weights > 0, values[:, q], 0.0), weights=weights)
            terms[:, q] = ((values[:, q] - mean) / estimate[q]) ** 2 - 1
    return terms


def of_sample(quantities: Quantities, values: Floats) -> Floats:
    """Each statistic of a few points' `values` (n, quantity)."""
    found: Floats = values.mean(axis=0)
    for q, own in enumerate(quantities.statistics):
        if own.kind in ("sd", "quantile"):
            p = own.probability
            found[q] = np.quantile(values[:, q], p) if p else values[:, q].std()
    return found
