"""Many points for each replicate, among which each lane picks its own."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from mcmc.engine import memory
from mcmc.engine.kernels import gather, inlined
from mcmc.engine.maths import floor
from mcmc.engine.memory import Array, Rows, Struct, view
from mcmc.engine.streams import Streams, uniform
from mcmc.engine.vectors import LANES, Mask, Vector, Word, from_bits, to_bits, where
from mcmc.samplers.base import ROW_BYTES

JUMPS = 0.1  # the share of differences that are taken whole, which can cross between modes


@dataclass(eq=False)
class Crowd(Struct):
    rows: Rows[Vector]  # member i has those from i * size
    count: int
    size: int
    words: Array[int]  # the same memory
    lanes: Rows[Word]  # (1,) the bytes from the start of a row

    @classmethod
    def new(cls, count: int, size: int) -> Self:
        rows, lanes = memory.rows(count * size), memory.word_rows(1)
        view(lanes)[0] = 8 * np.arange(LANES)
        return cls(rows, count, size, Array(view(rows).reshape(-1).view(np.int64)), lanes)


def best_share(dimension: int) -> float:
    """Of the difference between two draws from a normal target, as a step (ter Braak 2006)."""
    return 2.38 / math.sqrt(2 * dimension)


@inlined
def address(crowd: Crowd, member: Vector) -> Word:
    """Of each lane's own member, which must be one even where the lane is idle."""
    return (to_bits(member + 2.0**52) & (2**52 - 1)) * (crowd.size * ROW_BYTES) + crowd.lanes[0]


@inlined
def read(crowd: Crowd, member: Word, row: int) -> Vector:
    return from_bits(gather(crowd.words, member + row * ROW_BYTES))


@inlined
def two_of(
    crowd: Crowd, first: int, count: int, streams: Streams, active: Mask
) -> tuple[Word, Word]:
    """The addresses of two of the `count` members from `first`, going round past the last."""
    one = floor(float(count) * uniform(streams, active))
    other = floor(float(count - 1) * uniform(streams, active))
    other += where(other < one, 0.0, 1.0)
    return _round(crowd, one + float(first)), _round(crowd, other + float(first))


@inlined
def _round(crowd: Crowd, member: Vector) -> Word:
    return address(crowd, member - float(crowd.count) * floor(member / float(crowd.count)))
