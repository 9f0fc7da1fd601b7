"""The reasons why a result is undefined or doubtful, and the one warning that reports them."""

import warnings
from collections.abc import Iterable
from enum import IntFlag, auto
from typing import NamedTuple

import numpy as np

from mcmc.arrays import Booleans, Floats, Integers
from mcmc.errors import McmcWarning

# Vehtari et al. (2021): with fewer effective draws in each chain, the ESS is itself unreliable.
LEAST_ESS_PER_CHAIN = 100
RHAT_LIMIT = 1.01


class Flag(IntFlag):
    """One bit for each reason, so that an array of integers holds the reasons of many runs."""

    NOT_FINITE = auto()
    TOO_FEW = auto()
    CONSTANT = auto()
    STUCK = auto()
    DISAGREE = auto()
    TOO_SHORT = auto()
    TRUNCATED = auto()
    CAPPED = auto()
    BAD_WEIGHT = auto()
    NO_WEIGHT = auto()
    NO_TAIL = auto()

    def where(self, condition: Booleans) -> Integers:
        """This flag where the condition holds, and none elsewhere."""
        return condition * np.int64(self.value)


_REASONS = {
    Flag.NOT_FINITE: "some draws are NaN or infinite",
    Flag.TOO_FEW: "too few draws per chain",
    Flag.CONSTANT: "the draws are constant",
    Flag.STUCK: "a chain is stuck at one value",
    Flag.DISAGREE: f"R-hat is above {RHAT_LIMIT}, so the chains have not mixed",
    Flag.TOO_SHORT: f"too short, with under {LEAST_ESS_PER_CHAIN} effective draws per chain",
    Flag.TRUNCATED: "the correlation outlasts the lags or batches, so the estimate is too low",
    Flag.CAPPED: "the ESS of n draws is capped at n log10(n)",
    Flag.BAD_WEIGHT: "some log weights are NaN or +inf",
    Flag.NO_WEIGHT: "every weight is zero",
    Flag.NO_TAIL: "the largest weights are too few or tied, which leaves no tail to fit",
}


class Estimate(NamedTuple):
    """A value for each run, and beside it the union of the flags that apply."""

    values: Floats
    flags: Integers


def describe(flags: int, mishaps: Iterable[str] = ()) -> str:
    return "; ".join([*mishaps, *(reason for flag, reason in _REASONS.items() if flags & flag)])


def report(name: str, estimate: Estimate, mishaps: Iterable[str] = ()) -> float | Floats:
    """The values, after at most one warning, which points at the public function's caller."""
    values, flags = estimate
    reasons = [f"{name} is doubtful: {mishap}." for mishap in mishaps]
    for flag, reason in _REASONS.items():
        flagged = (flags & flag) != 0
        if flagged.any():
            state = "undefined" if np.isnan(values[flagged]).all() else "doubtful"
            share = f" in {flagged.sum()} of {flags.size} cases" if flags.size > 1 else ""
            reasons.append(f"{name} is {state}{share}: {reason}.")
    if reasons:
        warnings.warn(" ".join(reasons), McmcWarning, stacklevel=3)
    return float(values) if values.ndim == 0 else values
