"""Precision matrices in the form of an arrow: small blocks down the diagonal, and a dense border.

In a hierarchical model the blocks are the groups, and the border is what they share. A chain of
states is cut into blocks by putting every few in the border, and a dense matrix is all border.
Vectors are (matrix, vector, place), with the places of the blocks first.
"""

from dataclasses import dataclass

import numpy as np

from mcmc.arrays import Booleans, Floats, Integers

_WIDTHS = (1, 2, 3, 4, 6, 8)


@dataclass(frozen=True)
class Arrow:
    blocks: Integers  # (block, place): coordinates, with −1 to fill a short block
    border: Integers

    @property
    def order(self) -> Integers:
        """The coordinate at each place."""
        return np.concatenate([self.blocks.ravel(), self.border])

    @property
    def products(self) -> int:
        return int(self.blocks.shape[1]) + len(self.border)

    def directions(self) -> Floats:
        """(product, place). A matrix times these shows all of it, since blocks do not touch."""
        (count, width), border = self.blocks.shape, len(self.border)
        which = np.r_[np.tile(np.arange(width), count), width + np.arange(border)]
        return np.asarray(which == np.arange(self.products)[:, None], dtype=np.float64)

    def nanoseconds(self, product: float) -> float:
        """A rough cost of finding and factorising one matrix, given that of a product."""
        places, border = self.blocks.size, len(self.border)
        arithmetic = places * self.products * (10 + 3 * self.blocks.shape[1] + 0.1 * border)
        return float(self.products * product + arithmetic + border**2 * (60 + 0.15 * border))


def arrow_for(linked: Booleans, product: float) -> Arrow:
    """The cheapest of a few, for matrices whose nonzero elements are `linked`."""
    return min((_gathered(linked, w) for w in _WIDTHS), key=lambda own: own.nanoseconds(product))


def _gathered(linked: Booleans, width: int) -> Arrow:
    """Coordinates with the fewest links first, each joining the blocks that it touches."""
    block_of, members = np.full(len(linked), -1), dict[int, list[int]]()
    for coordinate in np.argsort(linked.sum(axis=1), kind="stable").tolist():
        neighbours = block_of[linked[coordinate] & (block_of >= 0)]
        touched = sorted(set(neighbours[:width].tolist()))
        if len(neighbours) < width and sum(len(members[block]) for block in touched) < width:
            members[coordinate] = [coordinate, *(c for b in touched for c in members.pop(b))]
            block_of[members[coordinate]] = coordinate
    longest = max(map(len, members.values()))
    blocks = [own + [-1] * (longest - len(own)) for own in members.values()]
    return Arrow(np.array(blocks), np.flatnonzero(block_of < 0))


class Factors:
    """For each matrix P, a C with C Cᵀ = P⁻¹. It holds NaN unless P is positive definite."""

    def __init__(self, arrow: Arrow, products: Floats) -> None:
        """`products` are those of each matrix with the arrow's directions."""
        (count, width), self._inner = arrow.blocks.shape, arrow.blocks.size
        blocks = products[:, :width, : self._inner].reshape(-1, width, count, width).swapaxes(1, 2)
        blocks = blocks + np.eye(width) * (arrow.blocks < 0)[..., None]
        corner = products[:, width:, self._inner :]
        self._blocks = _inverse_factor(blocks)
        self._coupling = self._by_block("ij", products[:, width:, : self._inner])
        self._corner = _inverse_factor(corner - self._coupling @ _turned(self._coupling))
        self.log_volume, self.inflation = np.zeros((2, len(products)))
        """log det C; and about Σ Pⱼⱼ (P⁻¹)ⱼⱼ, the factor by which rounding in P is magnified."""
        for matrix, factor in ((blocks, self._blocks), (corner, self._corner)):
            axes = tuple(range(1, matrix.ndim - 1))
            self.log_volume += np.log(factor.diagonal(0, -2, -1)).sum(axis=axes)
            self.inflation += (matrix.diagonal(0, -2, -1) * (factor**2).sum(axis=-2)).sum(axis=axes)

    def _by_block(self, indices: str, vectors: Floats) -> Floats:
        parts = vectors.reshape(*vectors.shape[:2], *self._blocks.shape[1:3])
        found: Floats = np.einsum(f"nb{indices},nvbj->nvbi", self._blocks, parts)
        return found.reshape(vectors.shape)

    def whiten(self, slopes: Floats) -> Floats:
        """Cᵀ g."""
        inner = self._by_block("ij", slopes[..., : self._inner])
        outer = slopes[..., self._inner :] - inner @ _turned(self._coupling)
        return np.concatenate([inner, outer @ _turned(self._corner)], axis=-1)

    def colour(self, scores: Floats) -> Floats:
        """C z."""
        outer = scores[..., self._inner :] @ self._corner
        inner = self._by_block("ji", scores[..., : self._inner] - outer @ self._coupling)
        return np.concatenate([inner, outer], axis=-1)


def _turned(matrices: Floats) -> Floats:
    return matrices.swapaxes(-1, -2)


def _inverse_factor(matrices: Floats) -> Floats:
    """The inverse of each Cholesky factor, by halves. NumPy's own stops at the first failure."""
    if not (half := matrices.shape[-1] // 2):
        return np.asarray(1 / np.sqrt(matrices))
    found = np.zeros(matrices.shape)
    found[..., :half, :half] = top = _inverse_factor(matrices[..., :half, :half])
    below = matrices[..., half:, :half] @ _turned(top)
    bottom = _inverse_factor(matrices[..., half:, half:] - below @ _turned(below))
    found[..., half:, half:], found[..., half:, :half] = bottom, -bottom @ (below @ top)
    return found
