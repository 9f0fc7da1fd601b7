"""Doubts from checking a sampler against the density beside it."""

import numpy as np

from mcmc.analysis.control import control_means
from mcmc.analysis.doubts.base import Evidence, Finding, doubt
from mcmc.analysis.fit import misfit, wrong_conditional
from mcmc.analysis.performance import mean_and_error
from mcmc.analysis.preview import preview
from mcmc.analysis.reach import out_of_reach
from mcmc.arrays import Booleans
from mcmc.formatting import with_error
from mcmc.samplers import Direct, PythonSampler, Rejection


@doubt(
    "the sampler cannot reach part of the target",
    "Give it a distribution that reaches everywhere, or put it in a `mixture` with a "
    "`random_walk`. If the variable really ends there, give it that `lower` or `upper`.",
    grave=True,
    explains=("rate", "bias", "wrong_law", "conditional"),
)
def reach(evidence: Evidence) -> Finding:
    found = out_of_reach(evidence.recipe, evidence.points)
    return Finding(bool(found), found)


@doubt(
    "a Gibbs conditional contradicts the density",
    "Check both: `normal` takes an sd, and `gamma` a rate. A variable that is left out of "
    "`conditionals` gets a slice update from the density.",
    grave=True,
    explains=("rate", "bias"),
)
def conditional(evidence: Evidence) -> Finding:
    found = wrong_conditional(evidence.recipe, evidence.points, _harmless(evidence))
    return Finding(bool(found), found)


def _harmless(evidence: Evidence) -> float:
    """A misfit of the log density with this sd moves a mean by under a fifth of a run's error."""
    return 0.2 / float(np.sqrt(evidence.cell.lengths[-1]))


@doubt(
    "the draws do not follow the density",
    "Check the sampler against `log_density`, and compare it with a `slice` sampler.",
)
def wrong_law(evidence: Evidence) -> Finding | None:
    """For samplers that are taken on trust, where no truth can show them wrong."""
    recipe, sampler = evidence.recipe, evidence.recipe.sampler
    unchecked = evidence.judged & ~evidence.accuracy.sharp
    if not unchecked.any() or not evidence.model.has_density or evidence.model.name:
        return None
    if recipe.weighted:
        return None if recipe.self_normalized else _unnormalized(evidence, unchecked)
    if isinstance(sampler, Direct) and sampler.distribution:
        laws = sampler._in_order(recipe.model)
        differs = misfit(recipe, laws, evidence.points) > _harmless(evidence)
        return Finding(unchecked & differs, "Its `distribution` is another law.")
    violates = isinstance(sampler, Rejection) and sampler.allow_violation
    if not (violates or isinstance(sampler, Direct | PythonSampler)):
        return None
    if len(evidence.points) < np.isfinite(evidence.estimates.final).all(axis=1).sum():
        return Finding(unchecked, "Some lie where the density is zero.")
    return _against_control(evidence, unchecked)


@doubt(
    "the true values do not rank uniformly among the draws, so the fits are not the posterior",
    "If the fits have few effective draws, try longer `lengths` and `burn_in`. Otherwise the "
    "sampler follows another law: check its acceptance ratio, any Jacobian, and its data.",
)
def uncalibrated(evidence: Evidence) -> None:
    """It takes simulated data, so `precision` raises it."""


def _against_control(evidence: Evidence, unchecked: Booleans) -> Finding:
    accuracy, names = evidence.accuracy, evidence.cell.quantities.names
    runs = control_means(evidence.cell, evidence.points)
    mean, mcse = mean_and_error(runs)
    # A statistic's own bias is in proportion to its variance, so the control's may be the larger.
    growth = np.where(accuracy.stepped, 1, mcse**2 * len(runs) / accuracy.sd**2)
    gap = np.abs(accuracy.mean - mean) - np.nan_to_num(accuracy.own_bias * (1 + growth))
    gap -= accuracy.stepped * mcse * np.sqrt(len(runs))
    bar = accuracy.clear(count=np.minimum(accuracy.count, len(runs)))
    found = unchecked & (gap > bar * np.hypot(mcse, accuracy.mean_mcse)) & (gap > 0.4 * accuracy.sd)
    q = np.argmax(found)
    return Finding(
        found,
        f"They give {with_error(accuracy.mean[q], accuracy.mean_mcse[q])} for {names[q]}, but "
        f"slice samplers that start from them give {with_error(mean[q], mcse[q])}.",
    )


def _unnormalized(evidence: Evidence, unchecked: Booleans) -> Finding | None:
    """Plain importance sampling is off by the density's integral, which its mean weight shows."""
    log_weights = preview(evidence.cell, full_block=True).log_weights
    if log_weights is None or not log_weights.size:
        return None
    weights = np.exp(log_weights.ravel() - log_weights.max())
    if weights.sum() ** 2 < 1000 * np.sum(weights**2):  # as for a rare event: too wild to tell
        return None
    total, error = (float(x * np.exp(log_weights.max())) for x in mean_and_error(weights))
    return Finding(
        unchecked & (abs(total - 1) > 5 * error + 1e-6),
        f"The target is marked `normalized`, but integrates to {with_error(total, error)}.",
    )
