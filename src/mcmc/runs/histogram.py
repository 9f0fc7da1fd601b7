"""Histograms of a stream of weighted draws, of a fixed size, that are finest about one quantile.

Every edge is a value that was drawn. A cell holds the weight that is tied at its edge, and apart
from it the weight strictly between that edge and the one before, so ties stay exact. A draw that
would overfill a cell becomes a new edge. When no cell is free, neighbours are merged, the more
freely the further they are from the quantile. Nothing is assumed of the scale or the tails.

Each histogram sees one lane, so these kernels work on one number at a time. No range has a
step that varies: that could raise, and a kernel that is loaded without numba has no way to.
"""

import math
from dataclasses import dataclass

from mcmc.engine.kernels import inlined, kernel
from mcmc.engine.maths import exp
from mcmc.engine.memory import Array, Rows, Struct
from mcmc.engine.vectors import LANES, Mask, Vector, where

# The numbers in a cell. From SLOTS on, any further ones divide its weight among stretches of time.
EDGE, LIMIT, TIED, BETWEEN, SLOTS = range(5)
_HEADROOM = 64.0  # the log of the most that a weight may exceed its unit by
_DEEPEST = 600.0  # a log that leaves room to add up
_COARSER = 1.25


@dataclass(eq=False)
class Weights(Struct):
    log_weight: Vector
    log_unit: Vector
    plain: int  # whether the weights are known to have mean one
    out: Rows[Vector]  # the draw's weight; a factor on earlier ones; any known mean weight, else 0


@kernel
def weigh(weights: Weights, active: Mask) -> None:
    moved = weights.log_weight > weights.log_unit + _HEADROOM
    weights.out[1] = where(moved, exp(weights.log_unit - weights.log_weight), 1.0)
    weights.log_unit = where(moved, weights.log_weight, weights.log_unit)
    weights.out[0] = exp(weights.log_weight - weights.log_unit)
    if weights.plain:
        weights.out[2] = exp(where(weights.log_unit > -_DEEPEST, -weights.log_unit, _DEEPEST))


@dataclass(eq=False)
class Histograms(Struct):
    count: int
    capacity: int  # of each, in cells
    stride: int  # the numbers in a cell
    values: Array[float]  # (row, lane)
    weights: Array[float]  # `Weights.out`
    sources: Array[int]  # (histogram,) its place in `values`, and so its lane
    probabilities: Array[float]  # (histogram,), as are the next two
    coarseness: Array[float]  # a cell's limit, over its distance in weight from the quantile
    used: Array[int]  # cells; or -1 once a value was not a number
    cells: Array[float]  # (histogram, cell, number)
    clock: Array[int]  # (2,) the draws so far, and the log2 of the draws in a slot


@kernel
def add_draw(tables: Histograms, active: Mask) -> None:
    clock, slots = tables.clock, tables.stride - SLOTS
    if slots and clock[0] >> clock[1] == slots:
        _halve_slots(tables)
    slot = clock[0] >> clock[1]
    clock[0] += 1
    for h in range(tables.count):
        source = tables.sources[h]
        value, lane = tables.values[source], source % LANES
        weight, factor = tables.weights[lane], tables.weights[LANES + lane]
        if factor < 1.0:
            _rescale(tables, h, factor)
        if weight > 0.0 and tables.used[h] >= 0:
            if math.isnan(value):
                tables.used[h] = -1
                continue
            cell = _place(tables, h, value, weight)
            if slots:
                tables.cells[cell + SLOTS + slot] += weight
            if tables.used[h] == tables.capacity:
                _make_room(tables, h)


@inlined
def _place(tables: Histograms, h: int, value: float, weight: float) -> int:
    """Add the weight to the value's cell, and give that cell's offset."""
    cells, stride, used = tables.cells, tables.stride, tables.used[h]
    first = h * tables.capacity * stride
    cell, end, span = first, first + used * stride, used
    while span > 1:
        half = span >> 1
        cell += half * stride * (cells[cell + (half - 1) * stride + EDGE] < value)
        span -= half
    cell += span * stride * (cells[cell + EDGE] < value)
    if cell < end and cells[cell + EDGE] == value:
        cells[cell + TIED] += weight
    elif first < cell < end and cells[cell + BETWEEN] + weight <= cells[cell + LIMIT]:
        cells[cell + BETWEEN] += weight
    else:
        for j in range(end - 1, cell - 1, -1):
            cells[j + stride] = cells[j]
        tables.used[h] += 1
        if first < cell < end:
            _split(tables, cell, value)
        else:
            for j in range(stride):
                cells[cell + j] = 0.0
        cells[cell + EDGE], cells[cell + TIED] = value, weight
    return cell


@inlined
def _split(tables: Histograms, cell: int, value: float) -> None:
    """Share out a cell that has been doubled, as if its draws were evenly spread."""
    cells, upper = tables.cells, cell + tables.stride
    low = cells[cell - tables.stride + EDGE]
    share = (value - low) / (cells[upper + EDGE] - low)
    below = cells[upper + BETWEEN] * (0.5 if math.isnan(share) else share)
    moved = below / (cells[upper + BETWEEN] + cells[upper + TIED]) if below > 0.0 else 0.0
    cells[cell + BETWEEN] = below
    cells[upper + BETWEEN] -= below
    for j in range(SLOTS, tables.stride):
        cells[cell + j] *= moved
        cells[upper + j] -= cells[cell + j]


@inlined
def _make_room(tables: Histograms, h: int) -> None:
    """Free a quarter of the cells, with the finest limits that will."""
    first, total = h * tables.capacity * tables.stride, 0.0
    for k in range(tables.used[h]):
        cell = first + k * tables.stride
        total += tables.cells[cell + TIED] + tables.cells[cell + BETWEEN]
    p, draws = tables.probabilities[h], tables.clock[0]
    known = draws * tables.weights[2 * LANES + tables.sources[h] % LANES]
    mass = known if known > 0.0 else total
    below = min(max(p * mass if p <= 0.5 else total - (1.0 - p) * mass, 0.0), total)
    # No sampler is likely to find the weight below the quantile more closely than this.
    error = min(mass * p * (1.0 - p) / math.sqrt(draws), total)
    tables.coarseness[h] /= _COARSER * _COARSER
    while 4 * tables.used[h] > 3 * tables.capacity:
        tables.coarseness[h] = max(tables.coarseness[h] * _COARSER, 0.01)
        _merge(tables, h, below, error)


@inlined
def _merge(tables: Histograms, h: int, below: float, error: float) -> None:
    """Drop each inner edge whose two cells are together within their limit."""
    cells, stride, coarseness = tables.cells, tables.stride, tables.coarseness[h]
    first = h * tables.capacity * stride
    kept, start, end = first, 0.0, cells[first + TIED]  # the weight before and through `kept`
    for k in range(1, tables.used[h]):
        cell = first + k * stride
        through = end + cells[cell + BETWEEN]
        limit = coarseness * (error + max(start - below, below - through, 0.0))
        if kept > first and through - start <= limit:
            cells[kept + BETWEEN] += cells[kept + TIED] + cells[cell + BETWEEN]
            cells[kept + EDGE], cells[kept + TIED] = cells[cell + EDGE], cells[cell + TIED]
            for j in range(SLOTS, stride):
                cells[kept + j] += cells[cell + j]
        else:
            kept, start = kept + stride, end
            limit = coarseness * (error + max(end - below, below - through, 0.0))
            for j in range(stride):
                cells[kept + j] = cells[cell + j]
        cells[kept + LIMIT], end = limit, through + cells[kept + TIED]
    tables.used[h] = (kept - first) // stride + 1


@inlined
def _rescale(tables: Histograms, h: int, factor: float) -> None:
    first = h * tables.capacity * tables.stride
    for k in range(tables.used[h]):
        for j in range(LIMIT, tables.stride):
            tables.cells[first + k * tables.stride + j] *= factor


@inlined
def _halve_slots(tables: Histograms) -> None:
    """Join the slots in pairs, which frees the later half."""
    cells, half = tables.cells, (tables.stride - SLOTS) // 2
    for cell in range(tables.count * tables.capacity):
        first = cell * tables.stride + SLOTS
        for j in range(half):
            cells[first + j] = cells[first + 2 * j] + cells[first + 2 * j + 1]
        for j in range(half):
            cells[first + half + j] = 0.0
    tables.clock[1] += 1
