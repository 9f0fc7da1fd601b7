"""The truth that a `reference` gives, where nothing better does."""

import warnings
from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from mcmc.analysis.truth import Truth, typed_rounding
from mcmc.arrays import Booleans, Floats
from mcmc.diagnostics._hamiltonian import sampler_warnings
from mcmc.diagnostics._precision import standard_error
from mcmc.diagnostics._summary import tabulate
from mcmc.draws.weighted import weight_health
from mcmc.errors import McmcWarning
from mcmc.files.draws_file import DrawsFile
from mcmc.formatting import with_error
from mcmc.runs.statistics import Statistic
from mcmc.study.quantities import Quantities
from mcmc.study.reference import Reference

_FALSE_ALARMS = 0.001  # the chance that any of a reference's values is further off than allowed
_FREEDOM = 50  # about that of its estimates of error
_FEWEST = 10  # draws that differ from the usual value, or lie beyond a quantile
_REACH = 3  # standard errors of a quantile's probability, over which its slope is taken
_MOST_DIAGNOSED = 200


def reference_truth(reference: Reference, quantities: Quantities) -> Truth:
    """Where it has no value, the method is a sentence that says why."""
    count, notes = len(quantities.names), []
    methods = [f"The reference {reference.name} does not give it."] * count
    if draws := reference.draws:
        values, errors = np.full((2, count), np.nan)
        method = f"reference draws in {reference.name}"
        given = ~np.isnan(draws.values).all(axis=(0, 1)) & ~quantities.are("log_evidence")
        for q in np.flatnonzero(given).tolist():
            with np.errstate(all="ignore"):
                values[q], errors[q] = _estimate(draws, q, quantities.statistics[q])
            methods[q] = (
                "Too few of the reference draws bear on it."
                if np.isfinite(draws.values[..., q]).all()
                else "It is not finite at some of the reference draws."
            )
        if faults := _faults(draws, np.isfinite(values + errors)):
            notes.append(
                f"The reference {reference.name} fails its own diagnostics, so the truths from it "
                f"may be wrong by more than their errors. {' '.join(faults)} Run `mcmc diagnose` "
                "on it, and give longer or better chains."
            )
    else:
        assert reference.means is not None
        values, errors = reference.means
        errors = errors + [typed_rounding(value) for value in np.nan_to_num(values)]
        method = f"reference means in {reference.name}"
    known = np.isfinite(values + errors)
    reach = -stdtrit(_FREEDOM, _FALSE_ALARMS / 2 / max(known.sum(), 1))
    values, errors = np.where(known, [values, errors], np.nan)
    return Truth(values, errors, np.where(known, method, methods).tolist(), notes, reach)


def _estimate(draws: DrawsFile, q: int, statistic: Statistic) -> tuple[float, float]:
    """Its error is that of the mean of each draw's influence, which allows for autocorrelation."""
    x, logs = draws.values[..., q], draws.log_weights
    weights = np.ones(x.shape) if logs is None else np.exp(logs - logs.max())
    weights /= weights.mean()
    if not np.isfinite(x + weights).all() or np.sum(x != np.median(x)) < _FEWEST:
        return np.nan, np.nan

    def averaged(terms: Floats) -> tuple[float, float]:
        mean = float(np.mean(weights * terms))
        return mean, float(standard_error(weights * (terms - mean)).values)

    if statistic.kind == "mean":
        return averaged(x)
    if (p := statistic.probability) is None:
        variance, error = averaged((x - averaged(x)[0]) ** 2)
        return variance**0.5, error / (2 * variance**0.5)

    def quantile(probability: float) -> float:
        return float(
            np.quantile(x.ravel(), probability, weights=weights.ravel(), method="inverted_cdf")
        )

    value = quantile(p)
    sides = [averaged(side.astype(np.float64))[1] for side in (x <= value, x < value)]
    margin = _REACH * np.fmax.reduce(sides)
    if not margin < min(p, 1 - p) or min(p, 1 - p) * x.size < _FEWEST:
        return np.nan, np.nan
    return value, max(quantile(p + margin) - value, value - quantile(p - margin)) / _REACH


def _faults(draws: DrawsFile, used: Booleans) -> list[str]:
    faults = [*draws.warnings, *sampler_warnings(draws.statistics, draws.labels)]
    if draws.log_weights is not None:
        return [*faults, *filter(None, [weight_health(draws.log_weights).warning])]
    # The ranks of an event or a count say little, and their tails have no effective size.
    varied = [q for q in np.flatnonzero(used) if len(np.unique(draws.values[0, :500, q])) > 20]
    chosen = varied[:: len(varied) // _MOST_DIAGNOSED + 1] or list(np.flatnonzero(used)[:1])
    if chosen:
        with warnings.catch_warnings(action="ignore", category=McmcWarning):
            names = [draws.names[q] for q in chosen]
            table = tabulate(draws.values[..., chosen], names, draws.labels)[0]
        doubted = table[table["warning"] != ""].groupby("warning", sort=False)
        faults += [f"For {', '.join(rows.index[:3])}: {why}." for why, rows in doubted][:3]
    return faults


def with_reference(truth: Truth, reference: Truth, names: list[str], lacking: Booleans) -> Truth:
    """`lacking` marks the quantities that are known to have no value."""
    allowed = reference.margins + 10 * truth.errors + 1e-12 * np.abs(truth.values)
    clashing = np.abs(reference.values - truth.values) > allowed
    messages = [*truth.warnings, *reference.warnings]
    for q in np.flatnonzero(clashing)[:1]:
        others = f", and it is off for {clashing.sum() - 1} more" * int(clashing.sum() > 1)
        messages.append(
            f"The reference gives {with_error(reference.values[q], reference.errors[q])} for "
            f"{names[q]}, which conflicts with the exact {truth.values[q]:.8g}{others}. The exact "
            "value is used. Check that `reference` is for the same model and data, since any "
            "other truths from it are in doubt too."
        )
    sharper = (reference.margins > 0) & (reference.margins < truth.errors) & ~clashing
    taken = (np.isnan(truth.values) | sharper) & ~np.isnan(reference.values) & ~lacking
    methods = list(truth.methods)
    for q, method in enumerate(reference.methods):
        if taken[q]:
            methods[q] = method
        elif np.isnan(truth.values[q]) and not lacking[q]:
            methods[q] = f"{methods[q]} {method}"
    return replace(
        truth,
        values=np.where(taken, reference.values, truth.values),
        errors=np.where(taken, reference.errors, truth.errors),
        methods=methods,
        warnings=messages,
        reach=np.where(taken, reference.reach, truth.reach),
    )
