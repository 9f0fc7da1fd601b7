"""Random streams: one SFC64 generator for each replicate, bit for bit NumPy's.

A stream moves only in the lanes that are active, so what a replicate draws never depends on
what its neighbours in the block happen to be doing.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcmc.engine.kernels import any_lane, inlined
from mcmc.engine.maths import cos_sin_of_turns, is_nan, log_positive, sqrt
from mcmc.engine.memory import Rows, Struct, vector, view, word_rows
from mcmc.engine.vectors import Mask, Vector, Word, from_bits, primitive, to_bits, where


@dataclass(eq=False)
class Streams(Struct):
    state: Rows[Word]  # a, b, c and the counter
    spare_normal: Vector  # the second of a Box-Muller pair, or NaN


def seed_sequence(seed: int, cell: str, replicate: int) -> np.random.SeedSequence:
    """The seed of one replicate; `cell` is a hexadecimal digest."""
    words = np.frombuffer(bytes.fromhex(cell), "<u4").astype(np.uint32)
    key: Any = (words, replicate)  # the same entropy as a number for each word, and read sooner
    return np.random.SeedSequence(seed, spawn_key=key)


def open_streams(seeds: Sequence[np.random.SeedSequence]) -> Streams:
    streams = Streams(word_rows(4), vector(math.nan))
    for lane, seed in enumerate(seeds):
        view(streams.state)[:, lane] = np.random.SFC64(seed).state["state"]["state"]
    return streams


@inlined
def random_bits(streams: Streams, active: Mask) -> Word:
    state = streams.state
    a, b, c, counter = state[0], state[1], state[2], state[3]
    result = a + b + counter
    state[0] = where(active, b ^ (b >> 11), a)
    state[1] = where(active, c + (c << 3), b)
    state[2] = where(active, ((c << 24) | (c >> 40)) + result, c)
    state[3] = where(active, counter + 1, counter)
    return result


@primitive
def _unit(bits: Word) -> Vector:
    """(k + 1/2) / 2^52, with k the top 52 bits: never 0 or 1."""
    return from_bits((bits >> 12) | 0x3FF0000000000000) - (1 - 2.0**-53)


@inlined
def uniform(streams: Streams, active: Mask) -> Vector:
    return _unit(random_bits(streams, active))


@inlined
def log_uniform(streams: Streams, active: Mask) -> Vector:
    return log_positive(_unit(random_bits(streams, active)))


@inlined
def laplace(streams: Streams, active: Mask) -> Vector:
    bits = random_bits(streams, active)
    return from_bits(to_bits(log_positive(_unit(bits))) ^ (bits << 63))  # the last bit is the sign


@inlined
def normal(streams: Streams, active: Mask) -> Vector:
    """Box and Muller's method: two uniforms give this draw and the next."""
    draw = streams.spare_normal
    spare = where(active, math.nan, draw)
    empty = active & is_nan(draw)
    if any_lane(empty):
        radius = sqrt(-2.0 * log_uniform(streams, empty))
        cos, sin = cos_sin_of_turns(uniform(streams, empty))
        draw = where(empty, radius * cos, draw)
        spare = where(empty, radius * sin, spare)
    streams.spare_normal = spare
    return draw
