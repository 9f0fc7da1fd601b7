"""Doubts about the question itself: a density or a quantity that has no answer to give."""

import numpy as np

from mcmc.analysis.doubts.base import Evidence, Finding, doubt
from mcmc.analysis.performance import mean_and_error
from mcmc.analysis.statistics import of_sample
from mcmc.arrays import Booleans
from mcmc.diagnostics._tails import NO_MEAN, NO_VARIANCE
from mcmc.exact.underflow import underflow_warning
from mcmc.targets.definite import singular_warning
from mcmc.targets.plain import UNREPEATABLE

_SYMPTOMS = ("rate", "disagree", "slow", "stray", "drift")


@doubt(
    "the density looks improper, so there is no law to sample",
    "Check the target: give each variable a proper `prior`, or `lower` and `upper`.",
    grave=True,
    explains=(*_SYMPTOMS, "no_mean", "no_variance", "divergences", "depth", "energy"),
)
def improper(evidence: Evidence) -> Finding:
    found = evidence.existence
    return Finding(bool(found.improper), found.improper)


@doubt("the density is not the same twice", "", grave=True)
def unrepeatable(evidence: Evidence) -> Finding | None:
    if not (function := evidence.model.function):
        return None
    seen = (note for note in evidence.notes if note.startswith(UNREPEATABLE))
    note = next(seen, "") or function.unrepeatable(evidence.points)
    return Finding(bool(note), f"The function {note.removeprefix(UNREPEATABLE)}")


@doubt("floating point cuts off part of the target", "", grave=True)
def underflow(evidence: Evidence) -> Finding:
    if found := underflow_warning(evidence.model, evidence.points):
        return Finding(True, found)
    test = evidence.recipe.sampled.indefinite if (evidence.estimates.indefinite > 0).any() else None
    if found := singular_warning(test, evidence.points):
        return Finding(True, found)
    # A draw closer to 0 or 1 than a float can be stops at the last one. Few quantities can tell.
    final, quantities = evidence.estimates.final, evidence.integrals.quantities
    least, below_one = np.finfo(float).tiny, 1 - np.finfo(float).epsneg
    moved = np.select([final == least, final == below_one], [1e3 * least, 1 - 1e-13], final)
    if np.array_equal(moved, final, equal_nan=True):
        return Finding(False)
    alive, wanted = ~np.isnan(final).any(axis=1), evidence.cell.quantities
    after, before = quantities(moved), quantities(final)
    change = of_sample(wanted, after[alive]) - of_sample(wanted, before[alive])
    change = np.abs(np.where(wanted.are("mean"), mean_and_error(after - before)[0], change))
    return Finding(
        change > 0.01 * evidence.accuracy.sd,
        "Many draws are closer to 0 or 1 than a float can be. Make the logarithm the variable.",
    )


@doubt(
    "the mean does not exist, or the tails are so heavy that it seems not to",
    "No length will settle it. Under `quantities`, ask for something bounded, such as the chance "
    "of passing a value, or for a logarithm.",
    grave=True,
    explains=(*_SYMPTOMS, "no_variance"),
)
def no_mean(evidence: Evidence) -> Finding:
    shown = evidence.existence.no_mean
    found = shown | (not evidence.recipe.weighted_singly and evidence.tail_shapes > NO_MEAN)
    return Finding(found, _for_an_sd(evidence, found))


def _for_an_sd(evidence: Evidence, found: Booleans) -> str:
    words = "For an sd it is that of the square. Two quantiles would show the spread instead."
    return words if (found & evidence.cell.quantities.are("sd")).any() else ""


@doubt(
    "the variance is infinite, or the tails are so heavy that it seems so, and then neither the "
    "error bars nor the rate n^-1/2 hold",
    "Under `quantities`, ask for something with lighter tails, such as a logarithm or the chance "
    "of passing a value.",
    grave=True,
    explains=_SYMPTOMS,
)
def no_variance(evidence: Evidence) -> Finding | None:
    if evidence.recipe.weighted_singly:  # a proposal can tame the quantity; `weights` judges that
        return None
    shown = evidence.existence.no_variance
    found = shown | (evidence.tail_shapes > NO_VARIANCE)
    return Finding(found, _for_an_sd(evidence, found))


@doubt(
    "a few weights dominate, so neither the estimate nor its error can be trusted",
    "Give `proposal` heavier tails, as `student_t` has, and centre it on the mass. For "
    "`reweight_from`, choose constants nearer the target's.",
    explains=("stray",),
)
def weights(evidence: Evidence) -> Finding | None:
    if not evidence.recipe.weighted_singly:
        return None
    shapes = evidence.tail_shapes
    return Finding(shapes > NO_VARIANCE, f"The tail has Pareto k = {np.fmax.reduce(shapes):.2f}.")
