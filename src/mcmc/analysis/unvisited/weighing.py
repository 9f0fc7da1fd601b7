"""The mass around a peak, and that of the ground which runs have covered.

Both estimates lean the same way. Importance sampling tends to fall short of a mode's mass, and its
reciprocal form tends to overstate the ground's, so a poor fit makes a missed mode look smaller.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mcmc.analysis.unvisited.landscape import Landscape, scale_of
from mcmc.arrays import Floats
from mcmc.exact.modes import Mode

_FALL = 2.0  # in log density, at which a width is measured: two sds of a normal
_PROBES = 7  # for each width
_MOST_DENSE = 200  # coordinates
_FREEDOM = 6  # of the Student's t proposal
_CAPPED = 4  # of the largest weights, which all count as the least of them
_CELL_SD = 0.4  # the least width of an integer, so that draws fill its cell
_SLACK = 1.0  # in log density, by which a draw may seem to lie beyond the peak's own slopes


@dataclass(frozen=True)
class Weighed:
    fit: Mode  # the centre and frame of its draws
    log_mass: float
    draws: Floats  # (n, coordinate)
    weights: Floats  # (n,), which sum to 1
    peak: Floats | None  # if it is just the slopes of one, and not an image of the runs

    def distances(self, positions: Floats) -> Floats:
        return _distances(self.fit, positions)

    @property
    def radius(self) -> float:
        """The distance within which nearly all of its mass lies."""
        order = np.argsort(distances := self.distances(self.draws))
        return float(distances[order][np.searchsorted(np.cumsum(self.weights[order]), 0.99)])


def shape(landscape: Landscape, peak: Floats, height: float, scale: Floats, most: float) -> Mode:
    """A normal fit, for about `most` evaluations at the most.

    The curvature gives only its axes. Its widths are measured, so that a kink or a wall does too.
    """
    frame = np.diag(scale * _widths(landscape, peak, height, np.diag(scale)))
    reals, count = landscape.reals, len(landscape.reals)
    if 1 < count <= _MOST_DENSE and 2 * count * (landscape.slope_cost + 1 + 2 * _PROBES) <= most:
        widths = frame.diagonal()
        around = peak + np.concatenate([frame[reals], -frame[reals]]) / 8
        slopes = (landscape.slopes(around, landscape.heights(around), widths) * widths)[:, reals]
        curvature = 4 * (slopes[count:] - slopes[:count])
        values, axes = np.linalg.eigh(np.nan_to_num(curvature + curvature.T).clip(-1e9, 1e9) / 2)
        frame[np.ix_(reals, reals)] @= axes / np.sqrt(np.abs(values).clip(1e-6, 1e6))
        frame[:, reals] *= _widths(landscape, peak, height, frame.T[reals])
    whole = np.flatnonzero(landscape.integer)
    frame[whole, whole] = np.maximum(frame[whole, whole], _CELL_SD)
    return Mode(peak, frame, height)


def _widths(landscape: Landscape, peak: Floats, height: float, directions: Floats) -> Floats:
    """The sd along each direction, in its own length, from how far off the density has fallen."""
    both = np.stack([directions, -directions])
    reach = np.full(both.shape[:2], 2.0)
    near, far = np.zeros_like(reach), np.full_like(reach, np.inf)
    for _ in range(_PROBES):
        fall = height - landscape.heights(peak + reach[..., None] * both)
        near, far = np.where(fall < _FALL, reach, near), np.where(fall < _FALL, far, reach)
        factor = np.where(fall < np.inf, np.sqrt(_FALL / fall.clip(min=1e-3)), 0.2)
        guess = reach * factor.clip(min=1e-3)  # which is right for a normal
        inside = (near <= guess) & (guess <= far) & ((fall < np.inf) | (near == 0))
        reach = np.where(inside, guess, np.sqrt(near * far))
        if (np.abs(fall - _FALL) < 0.2).all():
            break
    return np.asarray(reach.mean(axis=0) / 2)


def laplace(fit: Mode) -> float:
    """The log of its mass, if it is normal."""
    return fit.log_mass + len(fit.centre) / 2 * math.log(2 * math.pi)


def weigh(landscape: Landscape, peak: Mode, count: int) -> Weighed | None:
    """By `count` draws from a Student's t, which two smaller rounds have fitted to the mode."""
    random, fit, size = np.random.default_rng(0), peak, len(peak.centre)
    for draws_now in (count // 4, count // 4, count):
        z = random.standard_normal((draws_now, size))
        z /= np.sqrt(random.chisquare(_FREEDOM, (draws_now, 1)) / _FREEDOM)
        draws = fit.centre + z @ fit.frame.T
        heights, halfway = landscape.heights(np.stack([draws, (draws + peak.centre) / 2]))
        own = (heights < peak.log_height + _SLACK) & (halfway > heights - _SLACK)
        logs = (
            _capped(np.where(own, heights - _log_t(z), -np.inf)) + np.linalg.slogdet(fit.frame)[1]
        )
        if not np.isfinite(log_mass := _log_mean(logs)):
            return None
        weights = np.exp(logs - log_mass) / draws_now
        trust = 1 / (1 + (size + 4) * np.sum(weights**2))  # few effective draws move it little
        mean = weights @ z
        variance = 1 + trust * (weights @ (z - mean) ** 2 - 1)
        fit = Mode(
            fit.centre + trust * fit.frame @ mean, fit.frame * np.sqrt(variance), peak.log_height
        )
    return Weighed(fit, log_mass, draws[weights > 0], weights[weights > 0], peak.centre)


def carried(
    landscape: Landscape, visited: Floats, ground: float, home: Floats, peak: Floats
) -> Weighed | None:
    """The mode at `peak`, if it is much like the `visited` one at `home`, of log mass `ground`.

    The runs' own positions are then its best proposal, however odd its shape. They are carried
    across by a shift, a change of signs or a change of labels, none of which alters a volume.
    """
    labels = np.empty(len(peak), int)
    labels[np.argsort(np.abs(peak), kind="stable")] = np.argsort(np.abs(home), kind="stable")
    both, scale = np.vstack([home, visited]), scale_of(visited)
    flips = (both[:, own] * np.copysign(1, home[own] * peak) for own in (slice(None), labels))
    heights, best, most = landscape.heights(visited), None, len(visited) / 2
    for images in (both + (peak - home), *flips):
        if np.sum(((images[0] - peak) / scale) ** 2) > np.sum(((home - peak) / scale) ** 2) / 4:
            continue
        draws = images[1:]
        way = (draws - visited).mean(axis=0) / scale**2
        if not (draws @ way).min() - (visited @ way).max() > 2 * np.std(visited @ way):
            continue  # they would fall partly on the runs' own ground
        logs = landscape.heights(draws) - heights
        weights = np.exp(logs - (log_odds := _log_mean(logs))) / len(logs)
        if (effective := 1 / np.sum(weights**2)) > most:
            fit = Mode(weights @ draws, np.diag(scale_of(draws)), -np.inf)
            best, most = Weighed(fit, ground + log_odds, draws, weights, None), effective
    return best


def ground_mass(landscape: Landscape, visited: Floats, modes: Sequence[Weighed]) -> float:
    """The log of the mass from which the `visited` positions were drawn, with these modes in it.

    For any density q, the mean of q / p over draws from p is 1 over that mass (Gelfand and Dey
    1994). Here q is each mode's normal fit, or that of the other half of the positions.
    """
    heights = landscape.heights(visited)
    spread = visited + landscape.integer * np.random.default_rng(0).uniform(
        -0.5, 0.5, visited.shape
    )
    crossed = np.empty(len(visited))
    for half in (0, 1):
        other = spread[1 - half :: 2]
        z = (spread[half::2] - other.mean(axis=0)) / (scale := scale_of(other))
        crossed[half::2] = -np.sum(z**2 / 2 + np.log(scale), axis=1)
    fits = [crossed]
    for fit in (mode.fit for mode in modes):
        fits.append(-(_distances(fit, spread) ** 2) / 2 - np.linalg.slogdet(fit.frame)[1])
    constant = landscape.dimension / 2 * math.log(2 * math.pi)
    most = constant - max(_log_mean(_capped(logs - heights)) for logs in fits)
    # Runs that have not settled break that rule, and the modes themselves then count for more.
    return max(most, float(np.logaddexp.reduce([-np.inf, *(mode.log_mass for mode in modes)])))


def _distances(fit: Mode, positions: Floats) -> Floats:
    z = (positions - fit.centre) @ np.linalg.inv(fit.frame).T
    return np.asarray(np.linalg.norm(z, axis=1))


def _log_t(z: Floats) -> Floats:
    size = z.shape[1]
    power = (_FREEDOM + size) / 2
    constant = (
        math.lgamma(power) - math.lgamma(_FREEDOM / 2) - size / 2 * math.log(_FREEDOM * np.pi)
    )
    return np.asarray(constant - power * np.log1p(np.sum(z**2, axis=1) / _FREEDOM))


def _capped(logs: Floats) -> Floats:
    """So that no few lucky draws decide a mean."""
    return np.asarray(np.minimum(logs, np.sort(logs)[-_CAPPED]))


def _log_mean(logs: Floats) -> float:
    return float(np.logaddexp.reduce(logs) - math.log(len(logs)))
