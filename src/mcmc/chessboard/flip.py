"""The chessboard move: pick a square and, if its neighbours are empty, perhaps flip it.

A board is a string of bits, row after row, with an empty square between rows and an empty row
above and below. The chain's point is the number of occupied squares.
"""

import math
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from mcmc.engine import memory
from mcmc.engine.chain import Chain
from mcmc.engine.kernels import Step, gather, kernel, scatter
from mcmc.engine.memory import Array, Rows, Struct, view
from mcmc.engine.streams import random_bits
from mcmc.engine.vectors import LANES, Mask, Word, equal, every_lane, is_below, to_float, where
from mcmc.errors import SettingError
from mcmc.samplers.base import ChainSampler, Site
from mcmc.settings import Positive
from mcmc.targets.model import Model

_HALF = 2**32 - 1  # one random word gives the square from its upper half, the coin from its lower
_READ_BITS = 57  # that a read of eight bytes is sure to hold, wherever in a byte it starts


@dataclass(eq=False)
class _Boards(Struct):
    chain: Chain
    size: int
    bits: Array[int]
    origin: Rows[Word]  # (1,) the bit at which each lane's board starts
    add_below: int  # the coin's thresholds, out of 2^32
    remove_below: int
    K: float


@kernel
def _flip(boards: _Boards, active: Mask) -> None:
    chain, size = boards.chain, boards.size & _HALF
    stride = size + 1 & _HALF
    word = random_bits(chain.streams, active)
    scaled = (word >> 32) * size
    row, column = scaled >> 32, ((scaled & _HALF) * size) >> 32
    corner = boards.origin[0] + row * stride + column  # the neighbour above and to the left

    if 2 * stride + 3 <= _READ_BITS:  # one read holds all nine squares
        byte, place = corner >> 3, (corner & 7) + (stride + 1)
        held = gather(boards.bits, byte)
        neighbours = (held >> (corner & 7)) & (7 | 5 << stride | 7 << 2 * stride)
    else:
        above, middle, below = corner, corner + stride, corner + 2 * stride
        byte, place = middle >> 3, (middle & 7) + 1
        held = gather(boards.bits, byte)
        neighbours = gather(boards.bits, above >> 3) >> (above & 7)
        neighbours |= gather(boards.bits, below >> 3) >> (below & 7)
        neighbours = neighbours & 7 | held >> (middle & 7) & 5
    # The square itself is bit `place` of the word `held`.
    empty = equal(held >> place & 1, 0)
    chance = where(empty, every_lane(boards.add_below), boards.remove_below)
    flip = where(active, is_below(word & _HALF, chance) & is_below(neighbours, 1), 0)
    scatter(boards.bits, byte, held ^ flip << place)
    flips = to_float(flip)
    occupied = chain.point[0] + where(empty, flips, -flips)
    chain.point[0] = occupied
    chain.log_density = -boards.K * occupied
    chain.proposed += where(active, 1.0, 0.0)
    chain.accepted += flips


class Flip(ChainSampler, method="flip"):
    """The chessboard's move, with the Metropolis test for K. Acceptance counts the flips made."""

    _nests: ClassVar[bool] = False

    probability: Annotated[Positive, Field(le=1)] = 0.95
    """The chance of proposing to flip a square whose neighbours are empty."""

    def _check(self, model: Model) -> None:
        if model.name != "chessboard":
            raise SettingError(("method",), "'flip' needs a target with model: chessboard")

    def _nanoseconds(self, model: Model) -> float:
        return 4.0

    def _bytes(self, model: Model) -> int:
        return LANES * int(model.constants["size"]) ** 2 // 8

    def _bind(self, site: Site) -> Step:
        size, cost = int(site.model.constants["size"]), site.model.constants["K"]
        words = (size + 2) * (size + 1) // 64 + 2  # a read may run one word past the board
        origin = memory.word_rows(1)
        view(origin)[0] = 64 * words * np.arange(LANES)
        add, remove = (
            round(2**32 * self.probability * math.exp(min(0.0, change))) for change in (-cost, cost)
        )
        bits = Array[int](np.zeros(LANES * words, np.int64))
        return _flip.bind(_Boards(site.chain, size, bits, origin, add, remove, cost))
