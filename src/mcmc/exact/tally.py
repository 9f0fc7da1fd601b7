"""Weighted sums over cells, and the expectations, errors and verdicts that follow from them.

With p the density, column 0 of a tally sums p and column j sums f_j · p. The expectation is their
ratio v. An error e_j in column j and e_0 in column 0 moves it by (e_j − v · e_0) / Σp, so errors
are kept signed and are combined only once v is known: a mean of 1e9 then costs no accuracy.
"""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from mcmc.arrays import Booleans, Floats, Integers
from mcmc.exact.integrand import Integrand
from mcmc.exact.region import HORIZON, Unreliable

# A density this far down in log units is in the inner or outer shell wherever it is, because
# underflow is a horizon too, and would cut a divergent integral short.
_SHELL_DEPTHS = (300, 400)
_ROUNDING = 16 * np.finfo(float).eps
_TOO_SMALL_TO_JUDGE = 1e-10  # a shell with less than this share is not worth resolving
_OUTSIDE_BOX = 1e-10
_QUANTILES = (np.arange(6) + 0.5) / 6


@dataclass(frozen=True)
class Tally:
    """Every array has a row per cell. Sums are in units of exp(log_scale)."""

    log_scale: Floats  # (cell,)
    sums: Floats  # (cell, column, rule)
    sizes: Floats  # (cell, column): the first rule's sum of absolute values
    shells: Floats  # (cell, column, 3): of those, the inner shell's, the outer's, the outer signed
    peaks: Floats  # (cell, column): the largest |f|, or ∞ if it is anywhere undefined
    low: Floats  # (cell, d): a box around the cell's points
    high: Floats
    best: Floats  # (cell, d): the point with the most weight
    hidden: Floats  # (cell, column, d): what the nodes may have missed, by the axis to cut
    blur: Floats  # (cell, column): what rounding may have put on the wrong side of a jump

    def __getitem__(self, cells: Booleans | Integers) -> Self:
        return type(self)(*(getattr(self, field.name)[cells] for field in fields(self)))

    def __setitem__(self, cells: Integers, other: Self) -> None:
        for field in fields(self):
            getattr(self, field.name)[cells] = getattr(other, field.name)

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))


def tally(
    integrand: Integrand,
    points: Floats,  # (cell, node, d)
    log_density: Floats,  # (cell, node), and so are the next two
    log_volume: Floats,
    shell: Integers,
    rules: Floats,  # (node, rule): the weights of the sum, then of its error terms
    log_typical: float,
    shares: Floats | None = None,  # (cell, node): of the cell's volume, if it is in pieces
) -> Tally:
    log_weights = log_density + log_volume
    log_scale = log_weights.max(axis=1)
    weights = np.exp(log_weights - np.fmax(log_scale, -np.finfo(float).max)[:, None])
    if shares is not None:
        weights *= shares
    for level, depth in enumerate(_SHELL_DEPTHS, start=1):
        shell = np.maximum(shell, level * (log_density < log_typical - depth))

    present = log_weights > -np.inf
    flat = points.reshape(-1, points.shape[-1])
    wanted = np.flatnonzero(present & (log_density > log_typical - 1500))  # or f · p underflows
    found = integrand.quantities(flat[wanted] if len(wanted) else flat[:1])[: len(wanted)]
    values = np.zeros((1 + found.shape[1], len(flat)))
    values[0, wanted], values[1:, wanted] = 1, found.T
    table = values.reshape(-1, *weights.shape)  # (column, cell, node)

    undefined = ~np.isfinite(table)
    table[undefined] = 0
    peaks = np.where((undefined & (shell < 2)).any(axis=2), np.inf, np.abs(table).max(axis=2))
    table *= weights
    sizes = np.abs(table)
    shells = np.stack(
        [
            np.einsum("kcn,cn->ck", terms, (shell == level) * rules[:, 0])
            for terms, level in [(sizes, 1), (sizes, 2), (table, 2)]
        ],
        axis=-1,
    )
    sums, size = (table @ rules).swapaxes(0, 1), (sizes @ rules[:, 0]).T
    box = points.min(axis=1), points.max(axis=1)
    best = points[np.arange(len(points)), weights.argmax(axis=1)]
    hidden, blur = np.zeros((*size.shape, points.shape[-1])), np.zeros(size.shape)
    return Tally(log_scale, sums, size, shells, peaks.T, *box, best, hidden, blur)


@dataclass(frozen=True)
class Estimate:
    values: Floats  # (column,), and so are the next three; column 0 stands for the normalizer
    errors: Floats
    spreads: Floats  # about the mean absolute deviation
    reasons: list[str]
    log_normalizer: float
    lower: Floats  # (d,)
    upper: Floats
    heaviest: Floats  # (2, d): the corners of the cell with the most mass
    densest: Floats  # (column, 2, d): of the cell where |f| · p is highest, as it is at a pole
    samples: Floats  # (column, n, d): points spread like |f| · p


class Totals:
    """A tally divided by its total mass."""

    def __init__(self, cells: Tally) -> None:
        self.cells = cells
        top = cells.log_scale.max()
        factor = np.exp(cells.log_scale - top)
        mass = factor @ cells.sums[:, 0, 0]
        if not mass > 0:
            raise Unreliable("No point of positive density was found.")
        self.log_normalizer = float(top + np.log(mass))
        factor /= mass
        sums = cells.sums * factor[:, None, None]
        self.masses = sums[:, 0, 0]
        self.sizes = factor @ cells.sizes
        self.rounding = _ROUNDING * self.sizes

        self.values = sums[:, :, 0].sum(axis=0)
        self.values += (sums[:, :, 0] - self.masses[:, None] * self.values).sum(axis=0)
        centre = np.r_[0, self.values[1:]]
        centred = np.abs(sums - centre[:, None] * sums[:, :1])
        self.spreads = centred[:, :, 0].sum(axis=0)  # about the mean absolute deviation
        self.residuals = centred[:, :, 1:]

        # Doubt about a cell's mass moves each expectation by the cell's distance from it.
        leverage = np.nan_to_num(centred[:, :, 0] / self.masses[:, None], posinf=0) + self.spreads
        leverage[:, 0] = 0
        hidden, blur = cells.hidden * factor[:, None, None], cells.blur * factor[:, None]
        # The side of a jump where a quantity is not zero answers for it, if any node was there.
        blur *= (cells.peaks > 0) | ~cells.peaks.any(axis=0)
        self.hidden = hidden + leverage[:, :, None] * hidden[:, :1]
        self.rounding += (blur + leverage * blur[:, :1]).sum(axis=0)
        self._log_sizes = np.log(cells.sizes) + cells.log_scale[:, None]

        inner, outer, signed = np.moveaxis(cells.shells * factor[:, None, None], -1, 0)
        self.outer = outer.sum(axis=0)
        # Shells that shrink by 3/4 or faster leave at most three times the last one unseen.
        shrinking = (self.outer <= 0.75 * inner.sum(axis=0)) & (self.outer <= 1e-4 * self.sizes)
        self.diverges = ~shrinking & (self.outer > _TOO_SMALL_TO_JUDGE * self.sizes)
        self.unseen = 3 * np.maximum(
            np.abs(signed - centre * signed[:, :1]), outer - np.abs(centre) * outer[:, :1]
        ).sum(axis=0)
        self.unseen[self.sizes == 0] = 3 * self.outer[0]  # an event may lie beyond the horizon
        self.undefined = np.isinf(cells.peaks).any(axis=0) | ~np.isfinite(self.sizes)

    def estimate(self, errors: Floats, settled: Booleans) -> Estimate:
        """The verdict on each column, given the errors of the rule and whether it converged."""
        reasons = np.select(
            [self.diverges, self.undefined, ~settled],
            [
                "The expectation does not exist, or too much of it lies in the extreme tails or "
                "against a bound for it to be computed.",
                "The quantity is undefined or infinite where the density is positive.",
                "The integral did not converge; the quantity may be singular or too rough.",
            ],
            "",
        ).tolist()
        if self.diverges[0]:
            raise Unreliable(
                "The density is improper, or its integral converges too slowly in the tails or "
                "at a bound to be computed."
            )
        if reasons[0]:
            raise Unreliable(
                "The integral of the density did not converge; it may be improper, singular or "
                "too rough."
            )
        errors = errors + self.unseen + self.rounding
        cells = self.cells
        corners = np.stack([cells.low, cells.high], axis=1)
        log_volumes = np.log(np.fmax(cells.high - cells.low, 1 / HORIZON)).sum(axis=1)
        running = np.logaddexp.accumulate(self._log_sizes).T
        picks = [np.searchsorted(sums, sums[-1] + np.log(_QUANTILES)) for sums in running]
        return Estimate(
            self.values,
            errors,
            self.spreads,
            reasons,
            self.log_normalizer,
            *self.box(),
            heaviest=corners[self.masses.argmax()],
            densest=corners[(self._log_sizes - log_volumes[:, None]).argmax(axis=0)],
            samples=cells.best[np.minimum(picks, len(corners) - 1)],
        )

    def box(self) -> tuple[Floats, Floats]:
        """Bounds that leave out as many of the outermost cells as hold next to no mass."""
        allowance = _OUTSIDE_BOX / (2 * self.cells.low.shape[1])

        def first_needed(edges: Floats) -> float:
            order = edges.argsort()
            return float(edges[order[np.searchsorted(self.masses[order].cumsum(), allowance)]])

        return (
            np.array([first_needed(edges) for edges in self.cells.low.T]),
            np.array([-first_needed(-edges) for edges in self.cells.high.T]),
        )
