"""Find where a density is cut off by the range or the precision of a float, next to real mass.

Lines run outwards through the outermost draws to where the density ends. A true edge of the support
is a clean drop or a smooth descent. Underflow, like a probability that rounds to 1, comes down a
staircase, as some number passes through 3, 2 and 1 units of its last place. Overflow is a clean
drop too, so it is told by the infinity that appears on the way.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from mcmc.arrays import Floats
from mcmc.exact.values import values_of
from mcmc.formulas.enclosure import enclose
from mcmc.formulas.graph import usual_arguments, walk
from mcmc.targets.constraints import in_support
from mcmc.targets.model import Model

_Profile = Callable[[Floats], Floats]  # the log density at places along a line

_DROP = 8.0  # in log density from the outermost draw; any lower, the mass is of no account
_MOST_COORDINATES = 8
_MOST_EDGES = 4
_STAIRS = np.log([2, 3 / 2, 4 / 3])
_LEAST_STEP = 0.01
_LOG_LEAST = -1074 * math.log(2)


def underflow_warning(model: Model, points: Floats) -> str:
    """A warning if rounding cuts the density off beside these draws (n, row), and else ""."""
    points = points[np.isfinite(points).all(axis=1)]
    if not model.has_density or not len(points):
        return ""
    with np.errstate(all="ignore"):
        for start, inside, outside in islice(_edges(model, points), _MOST_EDGES):
            if _overflows(model, inside, outside):
                return _message(model, outside, "overflows")
            if _is_subnormal(model, inside) or _is_staircase(model, inside, start):
                return _message(model, outside, "underflows or rounds to zero")
    return ""


def _message(model: Model, point: Floats, event: str) -> str:
    remedy = (
        "In the function, add up logarithms in place of multiplying, and use log1p, expm1 and "
        "logaddexp; or give log_density as a formula, which does so by itself."
        if model.function
        else f"Write {model.key} with NAME_logpdf, inv_logit, normal_cdf, log1p, expm1 or "
        "logaddexp, or rescale the variables and data."
    )
    return (
        f"Part of the density {event} at {model.layout.describe(point)}, where the target still "
        f"has mass, so the draws and any exact value leave that mass out. {remedy}"
    )


def _edges(model: Model, points: Floats) -> Iterator[tuple[Floats, Floats, Floats]]:
    """A point far back along a line, and two neighbours between which the density ends."""
    layout, centre = model.layout, np.median(points, axis=0)
    for name in (name for name, slot in layout.variables.items() if slot.simplex):
        centre[layout.rows[name]] = points[:, layout.rows[name]].mean(
            axis=0
        )  # medians miss the sum

    def rounded(places: Floats) -> Floats:
        return np.clip(
            np.where(layout.integer, np.round(places), places), layout.lower, layout.upper
        )

    rows = np.unique(np.linspace(0, layout.dimension - 1, _MOST_COORDINATES).astype(int))
    rays = []
    for extreme, outwards in ((np.argmin, -1), (np.argmax, 1)):
        for row in rows:
            draw = points[extreme(points[:, row])]
            direction = np.where(layout.integer, 0, draw - centre)
            if layout.integer[row]:
                direction = np.eye(1, layout.dimension, row)[0] * (draw - centre + outwards)
            rays.append((draw, direction))
    draws, directions = np.swapaxes(rays, 0, 1)
    lines = rounded(draws[:, None] + np.linspace(0, 1, 5)[:, None] * directions[:, None])
    profiles = model.evaluate(np.concatenate(lines), forgiving=True).reshape(len(lines), -1)
    for (draw, direction), line, heights in zip(rays, lines, profiles, strict=True):
        last = np.isfinite(heights).argmin() - 1
        if last < 0 or heights[last] < heights[0] - _DROP:
            continue
        inside, outside, height = line[last], line[last + 1], heights[last]
        if not in_support(layout, outside[None])[0]:  # a constraint is a true edge
            continue
        for _ in range(40):
            middle = rounded((inside + outside) / 2)
            if np.isfinite(found := model.evaluate(middle[None], forgiving=True)[0]):
                inside, height = middle, found
            else:
                outside = middle
        if height > heights[0] - _DROP:
            yield rounded(draw - 16 * direction), inside, outside


def _overflows(model: Model, inside: Floats, outside: Floats) -> bool:
    if model.graph is None:
        return _raises_overflow(model, outside) and not _raises_overflow(model, inside)
    pair = np.array([inside, outside])
    nodes = [node for node in walk([model.graph], arguments=usual_arguments) if not node.known]
    sizes = (np.abs(bounds.high).T for bounds in enclose(nodes, pair, pair, thorough=True))
    return not _has_jump(model, inside, outside) and any(
        ((before > 1e300) & (before < np.inf) & (after == np.inf)).any() for before, after in sizes
    )


def _raises_overflow(model: Model, point: Floats) -> bool:
    assert model.function is not None
    with np.errstate(over="raise"), suppress(Exception):
        try:
            model.definition(point[model.layout.written], **model.function.arguments)
        except (OverflowError, FloatingPointError):
            return True
    return False


def _has_jump(model: Model, first: Floats, second: Floats) -> bool:
    """Whether the formula itself has a step between these points."""
    corners = np.sort([first, second], axis=0)[:, None]
    graphs = [model.graph] if model.graph else []
    return any(bounds.jumps.any() for bounds in enclose(graphs, *corners, thorough=True))


def _is_subnormal(model: Model, point: Floats) -> bool:
    """Whether the density is a small multiple of the least float. Integers show no staircase."""
    height = model.evaluate(point[None], forgiving=True)[0]
    if model.function:  # only its own part can have underflowed
        added = model.graph_at(model.layout.nodes())
        height -= values_of([added], point[None])[0].item()
    units = np.exp(height - _LOG_LEAST)
    return bool(0.5 < units < 1e6 and abs(units - np.round(units)) < 1e-11 * units)


def _is_staircase(model: Model, edge: Floats, start: Floats) -> bool:
    inwards = np.where(model.layout.integer, 0, start - edge)

    def profile(distances: Floats) -> Floats:
        return model.evaluate(edge + distances[:, None] * inwards, forgiving=True)

    for end in np.geomspace(1e-6, 1, 10):
        place, rise = _largest_step(profile, 0, end)
        if rise > _LEAST_STEP:
            break
    else:
        return False
    places, rises = [0, place], [rise]
    for _ in _STAIRS[1:]:
        place, rise = _largest_step(profile, place, place + 1.2 * (place - places[-2]))
        places.append(place)
        rises.append(rise)
    in_proportion = np.allclose(np.divide(rises, rises[0]), _STAIRS / _STAIRS[0], atol=0.15)
    return in_proportion and not _has_jump(
        model, *(edge + side * places[1] * inwards for side in (1 - 1e-3, 1 + 1e-3))
    )


def _largest_step(profile: _Profile, low: float, high: float) -> tuple[float, float]:
    """The place just past the largest step upwards between `low` and `high`, and its height."""
    for count in (32, 8, 8, 8, 8):
        places = np.linspace(low, high, count + 1)
        rises = np.nan_to_num(np.diff(profile(places)), posinf=0, neginf=0)
        best = np.argmax(rises)
        low, high = places[best : best + 2]
        if not (rise := rises[best] - np.median(rises)) > _LEAST_STEP:
            break
    return high, rise
