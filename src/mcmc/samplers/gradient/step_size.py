"""Tuning the step size during burn-in, by the Robbins-Monro recursion with Kesten's rule.

The gain falls only when the acceptance crosses its target, so a size that is far off closes in
at a steady pace and needs no search. Unlike dual averaging the recursion settles, so the size that
is kept gives the acceptance that was asked for, and differs little between replicates.

Divergences show a region that is too tight for the step that suits the rest. Unless the user has
chosen the target, those late in burn-in raise it, as the user would otherwise be told to do. So
does a curvature that varies much from place to place, since a short burn-in may miss such regions.
"""

import math
from dataclasses import dataclass

from mcmc.engine import memory
from mcmc.engine.kernels import inlined
from mcmc.engine.maths import exp, maximum, minimum
from mcmc.engine.memory import Struct
from mcmc.engine.vectors import Mask, Vector, where
from mcmc.samplers.transitions import Report

_WARINESS, _MOST_WANTED = 0.6, 0.95  # a divergence scales the wanted rate of rejection, so far
_UNSETTLED, _EXCUSED = 0.4, 0.001  # shares of burn-in: too early to count, and of divergences
_BAD_MISFIT, _SLOPE = 0.7, 0.4  # funnels have at least that misfit, and mild skews under 0.3
_LEAST, _MOST = 1e-100, 100.0
_MOST_AFTER_RESCALING = 2.0  # beyond which the leapfrog is unstable on a whitened normal


@dataclass(eq=False)
class Tuner(Struct):
    size: Vector
    tunes: int  # 0 if the size is fixed
    wanted: Vector
    wary_after: float  # the step from which `wanted` may be raised
    excused: float  # the divergences that do not raise it
    divergences: Vector
    crossings: Vector  # from 1
    last_miss: Vector


@inlined
def tune(tuner: Tuner, report: Report, number: Vector, lanes: Mask) -> None:
    """After the step `number` of burn-in."""
    if tuner.tunes:
        # No step, however short, keeps a trajectory from the edge of the support.
        unstable = report.diverged - report.walled - report.undefined > 0.0
        diverged = lanes & unstable & (number > tuner.wary_after)
        tuner.divergences += where(diverged, 1.0, 0.0)
        raised = minimum(1.0 - _WARINESS * (1.0 - tuner.wanted), _MOST_WANTED)
        tuner.wanted = where(diverged & (tuner.divergences > tuner.excused), raised, tuner.wanted)
        # The rate of rejection grows about as the square of the size, which makes this Newton's.
        miss = (report.acceptance - tuner.wanted) / (2.0 * (1.0 - tuner.wanted))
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


@inlined
def beware_of(tuner: Tuner, misfit: Vector, number: float, lanes: Mask) -> None:
    """A dense metric allows long steps, which is rash if the target is still far from normal."""
    if number > tuner.wary_after:
        raised = minimum(_MOST_WANTED + _SLOPE * (misfit - _BAD_MISFIT), _MOST_WANTED)
        tuner.wanted = where(lanes & (raised > tuner.wanted), raised, tuner.wanted)


def new_tuner(size: Vector, tunes: bool, wanted: float, wary: bool, burn_in: int) -> Tuner:
    return Tuner(
        size=size,
        tunes=tunes,
        wanted=memory.vector(wanted),
        wary_after=_UNSETTLED * burn_in if wary else math.inf,
        excused=1.0 + _EXCUSED * burn_in,
        divergences=memory.vector(),
        crossings=memory.vector(1.0),
        last_miss=memory.vector(),
    )
