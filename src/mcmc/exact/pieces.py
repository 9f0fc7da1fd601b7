"""Rules for cells that jumps cross, in pieces over each of which the integrand is smooth.

The lines along the first axis are cut at the roots of the levels. The integral along a line then
has a kink where a root leaves through a face, so the second axis is cut at the roots on those two
faces.
"""

from dataclasses import dataclass

import numpy as np

from mcmc.arrays import Booleans, Floats, Integers
from mcmc.exact.jumps import Jumps
from mcmc.exact.region import Chart
from mcmc.exact.rules import HAIR, product_rule

_START, _END = HAIR / 2, 1 - HAIR / 2


@dataclass(frozen=True)
class Pieces:
    coordinates: Floats  # (cell, node, d), with the nodes of one piece after another
    shares: Floats  # (cell, node): of the cell's volume
    weights: Floats  # (node, rule)
    tangled: Booleans  # (cell, k)


def cut_cells(
    jumps: Jumps,
    chart: Chart,
    count: int,
    low: Floats,
    high: Floats,
    axes: list[int],
    which: Integers,
) -> Pieces:
    """With `count` nodes to a side, for the levels `which` (cell, k), monotone along `axes[0]`."""
    cells, dimension = low.shape
    rule = product_rule(count, dimension, axes[0])
    # Arrays broadcast to (cell, piece on the first axis, piece on the second, *positions).
    ones = [1] * dimension
    positions = [
        side.reshape(1, 1, 1, *ones[:axis], -1, *ones[axis + 1 :])
        for axis, side in enumerate(rule.sides)
    ]
    corner, sides = (a.reshape(cells, 1, 1, *ones, dimension) for a in (low, high - low))

    def at(fixed: dict[int, Floats | float]) -> Floats:
        fractions = np.broadcast_arrays(*(fixed.get(a, p) for a, p in enumerate(positions)))
        return np.asarray(corner + sides * np.stack(fractions, axis=-1))

    def roots(start: Floats, end: Floats, levels: Integers, wanted: Booleans) -> Floats:
        shape = np.broadcast_shapes(start.shape[:-1], levels.shape, wanted.shape)
        lines, found = np.broadcast_to(wanted, shape), np.ones(shape)
        start, end = (np.broadcast_to(a, (*shape, dimension))[lines] for a in (start, end))
        found[lines] = jumps.roots(chart, start, end, np.broadcast_to(levels, shape)[lines])
        return np.where((found > 0) & (found < 1), _START + (_END - _START) * found, found)

    def divide(axis: int, cuts: Floats, piece_axis: int) -> Floats:
        padding = [(int(a == piece_axis),) * 2 for a in range(cuts.ndim)]
        ends = np.pad(np.sort(cuts, axis=piece_axis), padding, constant_values=(0, 1))
        widths = np.diff(ends, axis=piece_axis)
        positions[axis] = np.delete(ends, -1, axis=piece_axis) + widths * positions[axis]
        return widths

    first, shares = axes[0], np.ones((cells, 1, 1, *ones))
    if dimension > 1:
        faces = np.tile([_START, _END], which.shape[1]).reshape(1, 1, -1, *ones)
        start, end = (at({first: faces, axes[1]: edge}) for edge in (_START, _END))
        cuts = roots(start, end, which.repeat(2, axis=1).reshape(cells, 1, -1, *ones), shares > 0)
        cuts = np.sort(np.where(cuts > 0, cuts, 1), axis=2)
        needed = (cuts < 1).sum(axis=2).max()
        shares = divide(axes[1], cuts[:, :, :needed], piece_axis=2)

    start, end = (at({first: edge}) for edge in (_START, _END))
    cuts = roots(start, end, which.reshape(cells, -1, 1, *ones), shares > 0)
    shares = shares * divide(first, cuts, piece_axis=1)
    coordinates = at({})
    return Pieces(
        coordinates.reshape(cells, -1, dimension),
        np.broadcast_to(shares, coordinates.shape[:-1]).reshape(cells, -1),
        np.tile(rule.weights, (shares.shape[1] * shares.shape[2], 1)),
        jumps.tangled(cuts.reshape(*which.shape, -1), which),
    )
