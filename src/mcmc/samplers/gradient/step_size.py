"""Tuning the step size during burn-in, by the Robbins-Monro recursion with Kesten's rule.

The gain falls only when the acceptance crosses its target, so a size that is far off closes in
at a steady pace and needs no search. Unlike dual averaging the recursion settles, so the size that
is kept gives the acceptance that was asked for, and differs little between replicates.
"""

from dataclasses import dataclass

from mcmc.engine.kernels import inlined
from mcmc.engine.maths import exp, maximum, minimum
from mcmc.engine.memory import Struct
from mcmc.engine.vectors import Mask, Vector, where

_LEAST, _MOST = 1e-100, 100.0
_MOST_AFTER_RESCALING = 2.0  # beyond which the leapfrog is unstable on a whitened normal


@dataclass(eq=False)
class Tuner(Struct):
    size: Vector
    tunes: int  # 0 if the size is fixed
    wanted: float
    crossings: Vector  # from 1
    last_miss: Vector


@inlined
def tune(tuner: Tuner, acceptance: Vector, lanes: Mask) -> None:
    if tuner.tunes:
        # The rate of rejection grows about as the square of the size, which makes this Newton's.
        miss = (acceptance - tuner.wanted) / (2.0 * (1.0 - tuner.wanted))
        tuner.crossings += where(lanes & (miss * tuner.last_miss < 0.0), 1.0, 0.0)
        tuner.last_miss = where(lanes, miss, tuner.last_miss)
        size = tuner.size * exp(maximum(miss / tuner.crossings, -2.0))
        tuner.size = where(lanes, minimum(maximum(size, _LEAST), _MOST), tuner.size)


@inlined
def retune(tuner: Tuner, factor: Vector, draws: Vector, lanes: Mask) -> None:
    """For a new metric, learnt from so many `draws`, that should suit `factor` times the size."""
    if tuner.tunes:
        size = minimum(tuner.size * factor, _MOST_AFTER_RESCALING)
        tuner.size = where(lanes & (size > _LEAST), size, tuner.size)
        tuner.crossings = where(lanes, 1.0 + draws / 20.0, tuner.crossings)
