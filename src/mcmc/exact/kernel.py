"""Exact acceptance rates and correlation times of Metropolis–Hastings in one dimension.

The interval is cut into equal cells. The chain that proposes cell to cell and accepts by the
cells' masses is finite and reversible, so Poisson's equation gives the asymptotic variance of a
quantity's cell means. What is left of the quantity, its spread inside a cell, is drawn afresh at
each accepted move: with rejection probability r it adds that spread × (1 + r) / (1 − r).

For smooth problems the error is of order h² in the cell width h. The last two grids give the
error estimate, and Richardson's extrapolation is applied where a third confirms that order.
An integer variable has a cell for each value, and no such error.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from mcmc.arrays import Floats, Integers
from mcmc.markov import gth
from mcmc.markov.averages import time_average
from mcmc.markov.metropolis import accepted_moves
from mcmc.markov.powers import power
from mcmc.markov.storage import DENSE_STATES

_GRIDS = (64, 128, 256, 512, 1024)  # cells; used in turn until the errors are small
_POINTS_PER_CELL = 16  # for masses and moments, so that a jump inside a cell costs little
_SMALL_ERROR = 0.004  # relative, as is the next
_AGREEMENT = 0.02
_EMPTY = -600.0  # log density, relative to the peak, below which a point counts as outside
_FAR_TAIL = 1e-8  # mass at either end that must not matter, as the interval cuts it short


@dataclass(frozen=True)
class Walk:
    """A symmetric step whose `scale` is its sd, Laplace scale or half-width; ±1 for integers."""

    step: Literal["normal", "laplace", "uniform"]
    scale: float


@dataclass(frozen=True)
class Proposal:
    """Any proposal: `log_density(x (n, 1), y (1, n))` is log q(y | x), normalised, as (n, n)."""

    log_density: Callable[[Floats, Floats], Floats]


@dataclass(frozen=True)
class KernelTheory:
    """A chain in equilibrium. Arrays are (quantity,); errors are absolute; NaN is unknown."""

    acceptance: float
    variance: Floats
    correlation_time: Floats  # in kept draws
    acceptance_error: float
    variance_error: Floats
    correlation_time_error: Floats


class _Cells(NamedTuple):
    """The cells that hold any mass."""

    place: Integers  # (cell,) index in the whole grid
    mass: Floats  # (cell,)
    mean: Floats  # (cell, quantity), centred
    spread: Floats  # (cell, quantity) variance inside the cell


def kernel_theory(
    log_density: Callable[[Floats], Floats],
    quantities: Callable[[Floats], Floats],
    moves: Sequence[tuple[float, Walk | Proposal]],
    lower: float,
    upper: float,
    *,
    integer: bool = False,
    thin: int = 1,
) -> KernelTheory | None:
    """The theory of a mixture of `moves`, each with its weight and its own Metropolis test.

    `log_density` maps (n,) to (n,) and `quantities` maps (n,) to (n, quantity). The finite
    interval [lower, upper] holds all but negligible mass. The result is None if no correlation
    time can be trusted.
    """

    def solve(left: float, width: float, size: int) -> Floats | None:
        points = 1 if integer else _POINTS_PER_CELL
        x = left + (np.arange(size * points) + 0.5) * (width / points)
        # The formulas may be undefined in places; whatever is not finite ends as NaN or None.
        with np.errstate(all="ignore"):
            cells = _cells(log_density, quantities, x.reshape(size, points))
            if cells is None:
                return None
            centres = left + (cells.place + 0.5) * width
            accepted = np.zeros((len(centres), len(centres)))
            for weight, move in moves:
                chances = _proposals(move, cells.place, centres, width, integer)
                accepted += weight * accepted_moves(
                    chances, chances.T, cells.mass[:, None], cells.mass
                )
            return _measure(cells, accepted / sum(weight for weight, _ in moves), thin)

    if integer:
        size = math.floor(upper) - math.ceil(lower) + 1
        exact = solve(math.ceil(lower) - 0.5, 1.0, size) if 1 < size <= DENSE_STATES else None
        return None if exact is None else _theory(exact, 0 * exact)

    results: list[Floats] = []
    for size in _GRIDS:
        result = solve(lower, (upper - lower) / size, size)
        results = [] if result is None else [*results, result]
        if len(results) >= 3:
            values, errors = _extrapolate(*results[-3:])
            settled = (errors <= _SMALL_ERROR * values) | np.isnan(results[-1])
            if size == _GRIDS[-1] or settled.all():
                return _theory(values, errors)
    return None


def _cells(
    log_density: Callable[[Floats], Floats], quantities: Callable[[Floats], Floats], x: Floats
) -> _Cells | None:
    """The masses and moments of cells, by the midpoint rule on `x` (cell, point)."""
    heights = log_density(x.ravel()).reshape(x.shape)
    inside = heights - heights.max() > _EMPTY  # nowhere, if any height is NaN or +inf
    index = np.flatnonzero(inside.any(axis=1))
    if len(index) < 2:
        return None
    inside, heights = inside[index], heights[index]
    weights = np.where(inside, np.exp(heights - heights.max()), 0)
    weights /= weights.sum()
    mass = weights.sum(axis=1)

    found = np.asarray(quantities(x[index][inside]), dtype=np.float64)
    found = found - found[weights[inside].argmax()]  # a constant becomes exactly 0
    values = np.zeros((*inside.shape, found.shape[1]))
    values[inside] = found - weights[inside] @ found
    shares = (weights / mass[:, None])[..., None]
    mean = (shares * values).sum(axis=1)
    return _Cells(index, mass, mean, (shares * (values - mean[:, None]) ** 2).sum(axis=1))


def _proposals(
    move: Walk | Proposal, index: Integers, centres: Floats, width: float, integer: bool
) -> Floats:
    """(cell, cell) the chance of proposing each from each. The rest falls outside the support."""
    if isinstance(move, Walk):
        lags = np.arange(index[-1] - index[0] + 1)
        by_lag = 0.5 * (lags == 1) if integer else _step_chances(move, lags, width / move.scale)
        return np.asarray(by_lag[abs(index[:, None] - index)])
    log_chances = move.log_density(centres[:, None], centres[None, :])
    chances: Floats = width * np.exp(np.broadcast_to(log_chances, (len(index), len(index))))
    chances /= np.maximum(chances.sum(axis=1, keepdims=True), 1)  # the midpoint rule can overshoot
    return chances


def _step_chances(walk: Walk, lags: Integers, h: float) -> Floats:
    """The chance of stepping `lags` = 0, 1, … cells one way, for cells `h` scales wide.

    Sampling a smooth density gets the step's variance right to high order, which matters most
    when steps are short. Lag 0 takes what the other lags of an endless grid leave.
    """
    z = h * lags
    match walk.step:
        case "normal":
            chances = h * np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
            if h > 1:  # below this, the samples sum to 1 within 1e-8
                beyond = h * np.arange(1, 10)
                chances[0] = 1 - h * math.sqrt(2 / math.pi) * np.exp(-(beyond**2) / 2).sum()
        case "laplace":
            chances = h * np.exp(-z) / 2
            chances[0] = 1 - h / np.expm1(h)
        case "uniform":
            # Its edge would fall anywhere between samples, so average over both cells instead:
            # their points differ by z plus a triangular variable on [−h, h].
            chances = h / 2 * (_triangular_cdf((1 - z) / h) - _triangular_cdf((-1 - z) / h))
    return np.asarray(chances)


def _triangular_cdf(t: Floats) -> Floats:
    t = t.clip(-1, 1)
    return np.where(t < 0, (1 + t) ** 2 / 2, 1 - (1 - t) ** 2 / 2)


def _measure(cells: _Cells, accepted: Floats, thin: int) -> Floats | None:
    """The acceptance rate, the variances and the correlation times on one grid, end to end."""
    acceptance = accepted.sum(axis=1).clip(max=1)
    matrix = accepted + np.diag(1 - acceptance)
    usable = np.isfinite(cells.mean + cells.spread).all(axis=0)
    try:
        average = time_average(power(matrix, thin), cells.mass, np.where(usable, cells.mean, 0))
    except gth.OutOfRangeError:  # the chain on this grid falls into separate parts
        return None

    renewal = -np.expm1(thin * np.log1p(-acceptance))  # 1 − r, for r the chance of `thin` refusals
    holding = cells.mass * (2 / renewal - 1)
    variance = average.variance + cells.mass @ cells.spread
    asymptotic = average.asymptotic_variance + holding @ cells.spread

    # If sticking in the far tails matters, the answer depends on where they were cut; the true
    # one may be infinite, as for an independence sampler whose proposal has light tails.
    far = np.minimum(cells.mass.cumsum(), cells.mass[::-1].cumsum()[::-1]) < _FAR_TAIL
    from_tails = holding[far] @ (cells.mean**2 + cells.spread)[far]
    trusted = usable & average.reliable & (from_tails <= _AGREEMENT * asymptotic)
    times = np.where(trusted, asymptotic / variance, np.nan)
    return np.concatenate([[cells.mass @ acceptance], variance, times])


def _extrapolate(coarse: Floats, middle: Floats, fine: Floats) -> tuple[Floats, Floats]:
    """Values and errors from grids that halve in width; NaN where they disagree."""
    earlier, later = middle - coarse, fine - middle
    second_order = abs(earlier - 4 * later) <= abs(later)
    values = np.where(second_order, fine + later / 3, fine)
    # Where the changes shrink slowly or not at all, more of the same is still to come.
    errors = np.where(
        abs(earlier) >= 3 * abs(later),
        np.where(second_order, abs(later) / 3, abs(earlier) / 3),
        abs(earlier) + abs(later),
    )
    agreed = np.maximum(abs(later), errors) <= _AGREEMENT * abs(fine)
    return np.where(agreed, values, np.nan), np.where(agreed, errors, np.nan)


def _theory(values: Floats, errors: Floats) -> KernelTheory | None:
    variance, time = np.split(values[1:], 2)
    variance_error, time_error = np.split(errors[1:], 2)
    unknown = np.isnan(variance + time)
    if unknown.all():
        return None
    return KernelTheory(
        acceptance=float(np.minimum(values[0], 1)),
        variance=variance,
        correlation_time=np.where(unknown, np.nan, time),
        acceptance_error=float(errors[0]),
        variance_error=variance_error,
        correlation_time_error=np.where(unknown, np.nan, time_error),
    )
