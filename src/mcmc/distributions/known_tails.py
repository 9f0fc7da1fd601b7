"""Tails that have no formula, worked out for known parameters.

SciPy's incomplete gamma and beta functions give them down to about 1e-300. Further out, the
family's own density is summed or integrated in the log domain.
"""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from mcmc.arrays import Floats
from mcmc.formulas.graph import Node, fixed

if TYPE_CHECKING:
    from mcmc.distributions.distribution import Distribution

_FAR = 1e-250  # a tail this small may have met underflow on its way
_MOST_TERMS = 2**20  # of a family with no `tails`, all of whose terms are summed
_TERMS = 2**14  # of a far tail are summed. If the rest counts, it is smooth enough to integrate
_STEP = 1 / 8  # of the trapezoid rule, whose error falls as exp(-1 / step)


def known_log_tails(law: "Distribution", x: Node) -> tuple[Node, Node] | None:
    """The log chances of x or less, and of more."""
    from scipy import special

    given = np.broadcast_arrays(*(node.value for node in (x, *law.ends, *law.parameters)))
    cases, which = np.unique(np.stack(given).reshape(len(given), -1), axis=1, return_inverse=True)
    at, low, high, *parameters = cases
    before, after = at < low if law.family.discrete else at <= low, at >= high
    inside = ~before & ~after
    chances = np.array([after, before], float)
    if tails := law.family.tails:
        chances[:, inside] = tails(special, at[inside], *(p[inside] for p in parameters))
    elif not law.family.discrete or np.any(high - low > _MOST_TERMS):
        return None
    with np.errstate(divide="ignore"):
        logs = np.log(chances)
    for side, case in np.argwhere(inside & ~(chances > _FAR)):
        one = replace(law, parameters=tuple(fixed(p[case]) for p in parameters))
        logs[side, case] = _from_density(one, at[case], (low, high)[side][case], 1 if side else -1)
    logs = np.where(logs < logs[::-1], logs, np.log1p(-np.exp(np.minimum(logs[::-1], -0.5))))
    below, above = logs[:, which.ravel()].reshape(2, *given[0].shape)
    return fixed(below), fixed(above)


def _from_density(law: "Distribution", x: float, end: float, outward: int) -> float:
    terms = np.empty(0)
    if law.family.discrete:
        x += outward > 0
        count = min(abs(end - x) + 1, _TERMS if law.family.tails else math.inf)
        batches = np.array_split(x + outward * np.arange(count), math.ceil(count / _TERMS))
        terms = np.concatenate([_log_density(law, batch) for batch in batches])
        x, end = x + outward * (count - 0.5), end + outward * 0.5
    if x != end:
        terms = np.append(terms, _integrand(law, x, end) + math.log(_STEP))
    return float(np.logaddexp.reduce(terms[~np.isnan(terms)], initial=-math.inf))


def _integrand(law: "Distribution", x: float, end: float) -> Floats:
    """The log density of t on a grid, where t is the log of the distance from x, or its logit."""
    t = np.arange(-700, 700, _STEP)
    if math.isinf(end):
        return _log_density(law, x + np.copysign(np.exp(t), end)) + t
    gone, left = -np.logaddexp(0, -t), -np.logaddexp(0, t)
    points = np.where(t < 0, x + (end - x) * np.exp(gone), end + (x - end) * np.exp(left))
    values = _log_density(law, points) + math.log(abs(end - x)) + gone + left
    return np.where(points == end, -math.inf, values)


def _log_density(law: "Distribution", x: Floats) -> Floats:
    return np.asarray(law.formula(law.family.log_density, x=fixed(x)).value)
