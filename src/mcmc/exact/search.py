"""Branch and bound for the mass of a density, with interval bounds on its formula.

A box is closed when its volume times the upper bound on the density is a negligible part of the
mass found so far, or when it can hide nothing:

- in one dimension, the bounds differ by less than `CONTRAST` and no comparison changes its value;
- in more, where that would take too many boxes, the upper bound is that close to the best sample.

Other boxes are cut, the most promising first, until none is left or the budget is spent.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mcmc.arrays import Booleans, Floats, Integers
from mcmc.exact.integrand import Integrand
from mcmc.exact.region import divisible, evenly, grid, split
from mcmc.formulas.enclosure import enclose, rules_needed
from mcmc.formulas.graph import Node, walk

CONTRAST = 0.25  # in log density
NEGLIGIBLE = 35  # log of the mass found over the mass a box may hold: 1e15
_MOST_BOXES = 40_000
_MOST_OPERATIONS = 4e7  # boxes × elements of the graph
_MOST_ROUNDS = 100
_SLOW_ROUNDS, _SLOW_RULES = 16, 200  # for a search that cannot finish, if a recursion takes so many
# Loose bounds on huge, distant boxes would take every turn, so nearer boxes have their own queues.
_REACHES = (1e3, 1e9, np.inf)


@dataclass(frozen=True)
class Survey:
    low: Floats  # (box, d): the boxes, which tile the region
    best: Floats  # (box, d): the densest point sampled in each
    complete: bool  # whether every box was closed


class _Boxes(NamedTuple):
    low: Floats
    high: Floats
    best: Floats
    ceiling: Floats  # on the log density
    firm: Booleans  # the ceiling is as high as the parent's, so more likely a peak than slack
    log_hidden: Floats  # the most mass that may be unaccounted for
    log_found: Floats  # a low estimate of the mass


def branch_and_bound(integrand: Integrand, graph: Node, low: Floats, high: Floats) -> Survey:
    """Refine the boxes from `low` to `high`."""
    dimension = low.shape[1]
    parts = {1: 8, 2: 3}.get(dimension, 2)
    elements = sum(node.size or 1 for node in walk([graph]))
    boxes_left = int(min(_MOST_BOXES, _MOST_OPERATIONS / elements))
    slow = dimension > 1 and max(map(rules_needed, walk([graph]))) > _SLOW_RULES

    boxes = _examine(integrand, graph, low, high, np.full(len(low), np.inf))
    closed, log_found = [], -np.inf
    for rounds_left in range(_SLOW_ROUNDS if slow else _MOST_ROUNDS, -1, -1):
        log_found = max(log_found, boxes.log_found.max())
        is_open = boxes.log_hidden > log_found - NEGLIGIBLE
        if not is_open.any() or boxes_left <= 0 or not rounds_left:
            break
        closed.append(_select(boxes, ~is_open))
        boxes = _select(boxes, is_open)
        turns = max(3 * len(_REACHES), boxes_left // (16 * parts**dimension))
        queue = _queue(boxes) if len(boxes.low) > turns else np.arange(len(boxes.low))
        low, high = boxes.low[queue[:turns]], boxes.high[queue[:turns]]
        axes = _can_cut(integrand, low, high)
        inherited = boxes.ceiling[queue[:turns]].repeat(parts ** axes.sum(axis=1))
        low, high = split(low, high, axes, parts, _by_magnitude)
        children = _examine(integrand, graph, low, high, inherited)
        boxes = _join([_select(boxes, queue[turns:]), children])
        boxes_left -= len(low)
    boxes = _join([*closed, boxes])
    return Survey(boxes.low, boxes.best, complete=not is_open.any())


def _examine(
    integrand: Integrand, graph: Node, low: Floats, high: Floats, inherited: Floats
) -> _Boxes:
    region = integrand.region
    stencil = grid([np.array([0, 0.5, 1])] * region.dimension)
    points = region.nearest(_by_magnitude(low[:, None], high[:, None], stencil))
    sampled = integrand.log_density(points)
    (bounds,) = enclose([graph], low, high)
    floor, ceiling = bounds.low[0], bounds.high[0]
    if region.dimension == 1 and not region.integer.any():
        hiding = (ceiling - floor > CONTRAST) | bounds.jumps[0]
    else:
        hiding = ceiling - sampled.max(axis=1) > CONTRAST
    hiding &= _can_cut(integrand, low, high).any(axis=1)
    log_volume = np.log(high - low + region.integer).sum(axis=1)
    return _Boxes(
        low,
        high,
        best=points[np.arange(len(low)), sampled.argmax(axis=1)],
        ceiling=ceiling,
        firm=inherited - ceiling < CONTRAST,
        log_hidden=np.where(hiding, ceiling + log_volume, -np.inf),
        log_found=sampled.min(axis=1) + log_volume,
    )


def _queue(boxes: _Boxes) -> Integers:
    """The order of cutting: by the best place in any queue, for height, firm height or mass."""
    distance = np.maximum(boxes.low, -boxes.high).max(axis=1)
    place = np.full(len(distance), len(distance))
    for promise in (boxes.ceiling, np.where(boxes.firm, boxes.ceiling, -np.inf), boxes.log_hidden):
        order = np.lexsort((distance, -promise))
        for reach in _REACHES:
            within = order[distance[order] < reach]
            place[within] = np.minimum(place[within], np.arange(len(within)))
    return place.argsort(kind="stable")


def _by_magnitude(low: Floats, high: Floats, fraction: Floats) -> Floats:
    """Points evenly spaced in asinh x across a side that spans magnitudes, else evenly in x."""
    first, last = np.arcsinh(low), np.arcsinh(high)
    wide = (last - first > 1) & (fraction > 0) & (fraction < 1)
    return np.where(wide, np.sinh(evenly(first, last, fraction)), evenly(low, high, fraction))


def _can_cut(integrand: Integrand, low: Floats, high: Floats) -> Booleans:
    return divisible(low, high) & (high - low > integrand.region.integer)


def _select(boxes: _Boxes, rows: Booleans | Integers) -> _Boxes:
    return _Boxes._make(part[rows] for part in boxes)


def _join(groups: list[_Boxes]) -> _Boxes:
    return _Boxes._make(np.concatenate(parts) for parts in zip(*groups, strict=True))
