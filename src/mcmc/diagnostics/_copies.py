"""Chains that are not independent, as when they were run from one seed. Runs are (chain, draw)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mcmc.arrays import Floats

_LEAST_SURPRISES = 32  # each is at least about a coin toss that two chains must call alike
_LEAST_STEP_SIZES = 12
_LEAST_JOINT_MOVES = 64
_MOST_CHAINS = 128  # that are compared one by one with the others
_ODD = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio, for multiplicative hashing
_ADVICE = "so the ESS is too high and R-hat too low (give each chain its own seed)"


def copies(run: Floats, labels: Sequence[str]) -> str:
    """Which chains end in a long stretch that is also found elsewhere, at any offset."""
    length = run.shape[1]
    width = max(length // 4, min(length - 1, 2 * _LEAST_STEP_SIZES))
    prints = _fingerprints(run, width)
    ends, counts = np.unique(prints[:, -1], return_counts=True)
    earlier = prints[:, :-1]
    repeated = np.union1d(ends[counts > 1], earlier[np.isin(earlier, ends)])
    groups: list[set[int]] = []
    for chain in np.flatnonzero(np.isin(prints[:, -1], repeated))[:_MOST_CHAINS]:
        if not any(chain in group for group in groups) and _is_unlikely(run[chain, -width - 1 :]):
            groups.append({*np.flatnonzero((prints == prints[chain, -1]).any(axis=1)).tolist()})
    if several := [_listed(group, labels) for group in groups if len(group) > 1]:
        others = "".join(f", as are {each}" for each in several[1:4])
        return f"{several[0]} are copies of one another{others}, {_ADVICE}"
    if groups:
        return (
            f"the last draws of {_listed(groups[0], labels)} are a copy of earlier ones, so the "
            "ESS is too high (keep each draw once, and give each run its own seed)"
        )
    return ""


def shared_randomness(run: Floats, labels: Sequence[str]) -> str:
    """Which chains step the same way at the same time, as one seed does from different starts."""
    signs = np.sign(np.diff(run[:_MOST_CHAINS])).astype(np.float32)
    moves = np.abs(signs)
    joint = moves @ moves.T
    # Chains that drift or swing steadily agree two steps apart too, with no common cause.
    excess = signs @ signs.T - np.abs(signs[:, 2:] @ signs[:, :-2].T)
    tied = np.triu((joint >= _LEAST_JOINT_MOVES) & (excess > 0.7 * joint), 1)
    if not tied.any():
        return ""
    chains = {*np.argwhere(tied).ravel().tolist()}
    return f"{_listed(chains, labels)} move in step, like copies from one seed, {_ADVICE}"


def _fingerprints(run: Floats, width: int) -> NDArray[np.uint64]:
    """A hash of every stretch of `width` steps, as a difference of running sums modulo 2⁶⁴."""
    bits = (run + 0.0).view(np.uint64)  # −0 becomes 0
    bits = (bits ^ (bits >> 32)) * _ODD
    steps = bits[:, 1:] + (bits[:, :-1] ^ (bits[:, :-1] >> 29)) * _ODD
    steps = (steps ^ (steps >> 32)) * _ODD
    # Powers of an odd number weight each step by its place, and their inverses shift a stretch.
    places = np.full(steps.shape[1], _ODD).cumprod()
    back = np.full(steps.shape[1] - width + 1, pow(int(_ODD), -1, 2**64), np.uint64).cumprod()
    sums = np.zeros(run.shape, np.uint64)
    np.cumsum(steps * places, axis=1, out=sums[:, 1:])
    return np.asarray((sums[:, width:] - sums[:, :-width]) * back)


def _is_unlikely(stretch: Floats) -> bool:
    """Whether chance would not repeat it, as it does a stretch that sticks, swings or drifts."""
    steps = np.diff(stretch)
    if not steps.any():
        return False
    steps = (steps / np.abs(steps).max()).astype(np.float32)  # equal steps differ by rounding
    surprises = (steps[2:] != 0) & (steps[2:] != steps[1:-1]) & (steps[2:] != steps[:-2])
    sizes = np.unique(np.abs(steps))
    return bool(surprises.sum() >= _LEAST_SURPRISES or len(sizes) >= _LEAST_STEP_SIZES)


def _listed(chains: set[int], labels: Sequence[str]) -> str:
    names = [labels[chain] for chain in sorted(chains)]
    if len(names) > 8:
        names[7:] = [f"{len(names) - 7} more"]
    *first, last = names
    return f"chains {', '.join(first)} and {last}" if first else f"chain {last}"
