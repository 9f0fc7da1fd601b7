"""The trapezoid rule over the rest, on a lattice that spreads from the modes as far as the mass.

For a smooth integrand its error falls exponentially with the step (Trefethen and Weideman 2014,
SIAM Review 56, 385), so it needs far fewer nodes than adaptive cubature, and each costs a
factorisation here. That error is the integrand's Fourier transform at 2π / step. The transform at
half that frequency, which the nodes can show, is taken as a bound: a very wide one if the integrand
is smooth, and about right if it has a jump or a kink.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from mcmc.arrays import Booleans, Floats, Integers
from mcmc.exact.modes import Mode
from mcmc.exact.quadratic.normal import EPSILON, Marginal
from mcmc.exact.region import Unreliable, grid

_STRAIGHT = 4.0  # standard deviations from the mode, beyond which the nodes thin out
_OFFSET = 0.318  # of the nodes, so that none is at a centre of symmetry
_AHEAD = (0, 32, 2, 1)  # nodes tried at once along an axis, by dimension
_NOTHING = 30  # log of the factor by which a node is fainter than the depth, if it is left out
_SPAN = 2**20  # of the indices along an axis
_STENCIL = 10
TOO_WIDE = "The density is improper, or too spread out or too thin in places to be integrated."


@dataclass(frozen=True)
class Chart:
    """A position is centre + frame @ (stretch · sinh(t / stretch)), where t = index · steps."""

    centre: Floats
    frame: Floats
    stretch: Floats
    steps: Floats

    @classmethod
    def around(cls, modes: Sequence[Mode], step: float) -> Self:
        """The first is made a standard normal, and the steps are short enough for them all."""
        centre, frame = modes[0].centre, np.linalg.qr(modes[0].frame.T).R.T
        offsets = [np.abs(np.linalg.solve(frame, mode.centre - centre)) for mode in modes]
        slopes = [np.linalg.norm(np.linalg.solve(mode.frame, frame), axis=0) for mode in modes]
        stretch = np.maximum(_STRAIGHT, np.max(offsets, axis=0))
        return cls(centre, frame, stretch, step / np.max(slopes, axis=0))

    def positions(self, indices: Floats | Integers) -> tuple[Floats, Floats]:
        """And the log of the volume for each unit of index."""
        angles = (indices + _OFFSET) * self.steps / self.stretch
        log_volume = np.log(np.cosh(angles) * self.steps * np.abs(self.frame.diagonal()))
        return self.centre + (self.stretch * np.sinh(angles)) @ self.frame.T, log_volume.sum(-1)

    def nearest(self, positions: Floats) -> Integers:
        whitened = np.linalg.solve(self.frame, (positions - self.centre).T).T
        indices = np.arcsinh(whitened / self.stretch) * self.stretch / self.steps - _OFFSET
        return np.asarray(np.rint(np.clip(indices, -_SPAN, _SPAN)), dtype=np.int64)


class Terms(NamedTuple):
    """Integrals over each node's share of the space, as (node, column)."""

    values: Floats
    scatter: Floats  # of the distance from the node's own mean, roughly
    errors: Floats


@dataclass(frozen=True)
class Sum:
    """An answer for each column, and the parts of its error."""

    values: Floats
    spreads: Floats  # about the mean absolute deviation
    roughness: Floats  # (column, axis): what shorter steps would mend
    beyond: Floats  # what may lie past the last nodes
    faint: Floats  # what the faintest nodes hold, so that a deeper lattice would mend `beyond`
    rounding: Floats
    has_variance: Booleans  # false where that was not shown

    @property
    def errors(self) -> Floats:
        return np.asarray(self.roughness.sum(axis=1) + self.beyond + self.rounding)

    def turned_into(self, value: float, slope: float) -> Self:
        """For a function of the one column."""
        parts = ("spreads", "roughness", "beyond", "faint", "rounding")
        scaled = {name: getattr(self, name) * slope for name in parts}
        return replace(self, values=np.array([value]), **scaled)


class Lattice:
    """The nodes whose log weight is within `depth` of the greatest, and their neighbours."""

    def __init__(
        self, marginal: Marginal, chart: Chart, seeds: Floats, depth: float, most: int
    ) -> None:
        self.chart, self.dimension = chart, len(chart.centre)
        self._strides = (2 * _SPAN) ** np.arange(self.dimension)
        indices, (logs, rounding) = self._spread(marginal, chart.nearest(seeds), depth, most)
        top, keys = logs.max(), indices @ self._strides
        beside = keys[logs > top - depth, None] + np.r_[0, self._strides, -self._strides]
        slight = (logs <= top - depth - _NOTHING) & (logs > -np.inf)
        kept = np.flatnonzero(np.isin(keys, beside) & (logs > -np.inf) & ~slight)
        kept = kept[np.argsort(keys[kept])]
        self.indices, self._keys, self._slight = indices[kept], keys[kept], keys[slight]
        self.positions = chart.positions(self.indices)[0]
        self.log_normalizer = float(top + np.log(np.exp(logs[kept] - top).sum()))
        self._logs, self._rounding = logs[kept] - self.log_normalizer, rounding[kept]
        self.weights, self.is_faint = np.exp(self._logs), logs[kept] <= top - depth

    def _spread(
        self, marginal: Marginal, fresh: Integers, depth: float, most: int
    ) -> tuple[Integers, Floats]:
        """The indices that were tried, and their log weights and the errors of those."""
        ahead = np.arange(-_AHEAD[self.dimension], _AHEAD[self.dimension] + 1)
        moves = np.kron(np.eye(self.dimension, dtype=np.int64), ahead[:, None])
        seen, tried, found, top = set[int](), [], [], -np.inf
        while True:
            keys, firsts = np.unique(fresh @ self._strides, return_index=True)
            fresh = fresh[firsts[[key not in seen for key in keys.tolist()]]]
            if not len(fresh):
                break
            seen.update(keys.tolist())
            if len(seen) > most or np.any(np.abs(fresh) >= _SPAN - 64):
                raise Unreliable(TOO_WIDE)
            positions, log_volume = self.chart.positions(fresh)
            heights, rounding = marginal.heights(positions)
            logs = np.where(heights > -np.inf, heights + log_volume, -np.inf)
            tried.append(fresh)
            found.append([logs, rounding])
            top = max(top, logs.max())
            heavy = fresh[logs > top - depth]
            fresh = (heavy[:, None] + moves).reshape(len(heavy) * len(moves), self.dimension)
        if not np.isfinite(top):
            raise Unreliable(TOO_WIDE)
        return np.concatenate(tried), np.hstack(found)

    def reaches(self, positions: Floats) -> bool:
        return bool(np.isin(self.chart.nearest(positions) @ self._strides, self._keys).all())

    def _shifted(self, axis: int, steps: int) -> Integers:
        """The node at that distance from each, or −1."""
        wanted = self._keys + steps * self._strides[axis]
        places = np.searchsorted(self._keys, wanted).clip(max=len(wanted) - 1)
        return np.where(self._keys[places] == wanted, places, -1)

    @cached_property
    def _edges(self) -> list[tuple[Integers, Integers, int, float]]:
        """For each way out: the last nodes, those some steps inside, the count and their length."""
        ways, falls = [], []
        for axis, step in enumerate(self.chart.steps):
            count = int(np.ceil(0.3 / step))  # far enough that rounding does not decide the slope
            for side in (-1, 1):
                next_keys = self._keys + side * self._strides[axis]
                is_last = (self._shifted(axis, side) < 0) & ~np.isin(next_keys, self._slight)
                inside = self._shifted(axis, -side * count)
                fall = np.where(inside < 0, -1e300, self._logs[inside] - self._logs)
                ways.append((inside, count, step))
                falls.append(np.where(is_last, fall, -np.inf))
        edges = []
        for way, (inside, count, step) in enumerate(ways):  # a node takes its steepest
            last = np.flatnonzero((np.argmax(falls, axis=0) == way) & (falls[way] > -np.inf))
            edges.append((last, inside[last][inside[last] >= 0], count, step))
        return edges

    def _beyond(self, sizes: Floats) -> Floats:
        """Twice the sum of the geometric series that the last nodes begin."""
        beyond = np.zeros(sizes.shape[1])
        for last, inside, count, step in self._edges:
            outer = sizes[last].sum(axis=0)
            ratio = np.fmin((outer / sizes[inside].sum(axis=0)) ** (1 / count), 1 - step / 20)
            beyond += 2 * outer / (1 - ratio)
        return beyond

    def _roughness(self, terms: Floats, without: int | None = None) -> Floats:
        """(column, axis). A kink can hide from the frequency π alone, by where it lies."""
        if not self.dimension:
            return np.zeros((terms.shape[1], 0))
        corners = grid([np.array([0.0, 1.0])] * self.dimension)[1:]
        frequencies = np.pi * np.vstack([corners, 0.9 * np.eye(self.dimension)])
        if without is not None:
            frequencies = frequencies[frequencies[:, without] == 0]
        phases = self.indices @ frequencies.T
        amplitudes = np.hypot(terms.T @ np.cos(phases), terms.T @ np.sin(phases))
        return np.asarray(2 * (amplitudes[..., None] * (frequencies > 0)).max(axis=1, initial=0))

    @cached_property
    def whole(self) -> Sum:
        """The integral of the density, which is 1."""
        weights, one = self.weights[:, None], np.ones(1)
        faint, rounding = weights[self.is_faint].sum(axis=0), self._rounding @ weights
        return Sum(
            one, one, self._roughness(weights), self._beyond(weights), faint, rounding, one > 0
        )

    def total(self, terms: Terms, masses: Floats | None = None, along: int | None = None) -> Sum:
        """Terms that were integrated `along` an axis come with their own `masses`."""
        masses = (self.weights if masses is None else masses)[:, None]
        overflowed = self.is_faint[:, None] & ~np.isfinite(sum(terms))
        own, scatter, errors = (np.where(overflowed, 0.0, part) for part in terms)
        values = own.sum(axis=0) / masses.sum()
        centred = own - masses * values
        sizes = np.abs(centred) + scatter
        spreads, roughness = sizes.sum(axis=0), self._roughness(centred, along)
        if along is not None:
            roughness[:, along] = self.interpolant(along).errors @ sizes
            roughness[:, along] += self.whole.roughness[0, along] * spreads
        squares = (sizes / spreads) ** 2 / masses
        has_variance = self._beyond(squares) <= 1e-3 * squares.sum(axis=0)
        return Sum(
            values,
            spreads,
            roughness,
            self._beyond(sizes) + self.whole.beyond * spreads,
            sizes[self.is_faint].sum(axis=0),
            self._rounding @ sizes + (errors + 16 * EPSILON * np.abs(own)).sum(axis=0),
            has_variance & (roughness.sum(axis=1) <= 1e-3 * spreads),
        )

    def interpolant(self, axis: int) -> "Interpolant":
        return self._interpolants[axis]

    @cached_property
    def _interpolants(self) -> list["Interpolant"]:
        return [Interpolant(self.indices, self._logs, axis) for axis in range(self.dimension)]


class Interpolant:
    """The log weight between the nodes along an axis, by Newton's forward differences."""

    def __init__(self, indices: Integers, logs: Floats, axis: int) -> None:
        order = np.lexsort([indices[:, axis], *np.delete(indices, axis, axis=1).T])
        step, places = np.eye(indices.shape[1])[axis], np.arange(len(order))
        breaks = np.flatnonzero((np.diff(indices[order], axis=0) != step).any(axis=1)) + 1
        ends, run = np.r_[0, breaks, len(order)], np.searchsorted(breaks, places, side="right")
        counts = np.minimum(np.diff(ends)[run], _STENCIL)
        starts = np.clip(places - _STENCIL // 2, ends[run], ends[run + 1] - counts)
        sequence = np.r_[logs[order], np.zeros(_STENCIL)]
        differences = [np.diff(sequence, k)[starts] * (k < counts) for k in range(_STENCIL)]
        back = np.argsort(order)
        self._differences, self._places = np.array(differences)[:, back], (places - starts)[back]
        nodes, sides = places[:, None], np.array([-0.5, 0.5])
        lower = self._differences * (np.arange(_STENCIL)[:, None] < counts[back] - 2)
        gaps = self(nodes, sides) - self._newton(lower, nodes, sides)
        self.errors: Floats = np.where(counts[back] > 2, np.abs(gaps).max(axis=1), 1.0)

    def __call__(self, nodes: Integers, offsets: Floats) -> Floats:
        return self._newton(self._differences, nodes, offsets)

    def _newton(self, differences: Floats, nodes: Integers, offsets: Floats) -> Floats:
        places, value = self._places[nodes] + offsets, np.zeros(())
        for k in reversed(range(_STENCIL)):
            value = differences[k][nodes] + value * (places - k) / (k + 1)
        return value
