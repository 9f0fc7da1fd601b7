"""Simulation by Walker's alias method: one random word and one table slot a step.

A row with m possible moves has m equally likely slots. A slot gives its own state with some
probability and its alias otherwise. For a uniform u, the whole part of m·u picks the slot and the
fractional part decides between the two, so each probability is honoured to about 1e-16.

Each replicate has an SFC64 stream, seeded with its own three words of the seed's SeedSequence;
the first is `numpy.random.SFC64(seed)`. The generator is written out here because it then runs
while the table's load is awaited, and because making one in NumPy costs thousands of steps.
The compiled functions are loops over scalars, since lists and slices take numba seconds to compile.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import float64, int64, njit, uint64, void
from numba.extending import register_jitable
from numpy.typing import NDArray

from mcmc.arrays import Floats, Integers
from mcmc.markov.storage import Sparse, edges

_ONE = 2**62  # probabilities are integers out of this, which compare faster than floats
_SMALL_TABLE = 4096  # slots; up to here, padding is always worth its room

Words = NDArray[np.uint64]
Stream = tuple[np.uint64, np.uint64, np.uint64, np.uint64]


def _compiled(signature: Any) -> Callable[[Callable[..., Any]], Any]:
    def compile_function(function: Callable[..., Any]) -> Any:
        try:
            return njit(signature, cache=True, nogil=True)(function)
        except RuntimeError:  # numba has no folder in which it can keep the code
            return njit(signature, nogil=True)(function)

    return compile_function


class AliasTables:
    def __init__(self, matrix: Sparse) -> None:
        size = matrix.shape[0]
        self._bounds = matrix.indptr.astype(np.int64)  # row i has slots bounds[i]:bounds[i + 1]
        self._width = int(np.diff(self._bounds).max())
        places = np.arange(matrix.nnz)
        # With rows padded to one width, the slot can be chosen before the state is known, and
        # a step waits for one load only.
        if size * self._width <= max(2 * matrix.nnz, _SMALL_TABLE):
            sources, _ = edges(matrix)
            places += sources * self._width - self._bounds[sources]
            self._bounds = np.arange(size + 1) * self._width
        else:
            self._width = 0

        chances = np.zeros(self._bounds[-1])
        own = np.zeros(len(chances), dtype=np.int64)
        chances[places], own[places] = matrix.data, matrix.indices
        self._thresholds, givers = np.full(len(chances), _ONE), np.arange(len(chances))
        stacks = np.empty((2, np.diff(self._bounds).max()), dtype=np.int64)
        _pair_slots(self._bounds, chances, stacks, self._thresholds, givers)
        self._outcomes = own << 32 | own[givers]  # a slot's own state, then its alias

    def simulate(self, law: Floats, steps: int, replicates: int, seed: int) -> Integers:
        """(replicate, steps + 1), each path starting from a draw of `law`."""
        seeds = np.random.SeedSequence(seed).generate_state(3 * replicates, np.uint64)
        streams: Any = *seeds.reshape(replicates, 3).T, np.ones(replicates, np.uint64)
        for _ in range(12 + 1):  # SFC64's warm-up, and then the word that chooses the start
            words, streams = _sfc64(streams)
        cumulative, uniforms = np.cumsum(law), (words >> 11) * 2.0**-53
        paths = np.empty((replicates, steps + 1), dtype=np.int64)
        paths[:, 0] = np.searchsorted(cumulative / cumulative[-1], uniforms, side="right")
        tables = self._bounds, self._width, self._thresholds, self._outcomes
        _walk(np.stack(streams), *tables, paths)
        return paths


@_compiled(void(int64[::1], float64[::1], int64[:, ::1], int64[::1], int64[::1]))
def _pair_slots(
    bounds: Integers, chances: Floats, stacks: Integers, thresholds: Integers, givers: Integers
) -> None:
    """Each slot's chance of giving its own state, and the slot that fills the rest (Vose 1991).

    The two `stacks` hold a row's slots that are short of a whole chance, and those with spare.
    """
    for row in range(len(bounds) - 1):
        short = spare = 0  # the heights of the stacks
        for slot in range(bounds[row], bounds[row + 1]):
            chances[slot] *= bounds[row + 1] - bounds[row]
            if chances[slot] < 1:
                stacks[0, short], short = slot, short + 1
            else:
                stacks[1, spare], spare = slot, spare + 1
        while short and spare:
            taker, giver = stacks[0, short - 1], stacks[1, spare - 1]
            thresholds[taker] = int64(chances[taker] * _ONE)
            givers[taker] = giver
            chances[giver] = (chances[giver] - 1) + chances[taker]
            if chances[giver] < 1:
                stacks[0, short - 1], spare = giver, spare - 1
            else:
                short -= 1


@register_jitable  # type: ignore[untyped-decorator]
def _sfc64(stream: Stream) -> tuple[np.uint64, Stream]:
    a, b, c, counter = stream
    word = a + b + counter
    return word, (b ^ (b >> 11), c + (c << 3), ((c << 24) | (c >> 40)) + word, counter + uint64(1))


@register_jitable  # type: ignore[untyped-decorator]
def _scale(word: np.uint64, slots: int) -> tuple[int, int]:
    """The whole part of slots × word / 2⁶⁴, and its fractional part out of `_ONE`."""
    high, low, factor = word >> 32, word & uint64(0xFFFFFFFF), uint64(slots)
    return int64((high * factor + ((low * factor) >> 32)) >> 32), int64((word * factor) >> 2)


@_compiled(void(uint64[:, ::1], int64[::1], int64, int64[::1], int64[::1], int64[:, ::1]))
def _walk(
    streams: Words,
    bounds: Integers,
    width: int,
    thresholds: Integers,
    outcomes: Integers,
    paths: Integers,
) -> None:
    """Fill `paths` from their starts. A `width` of 0 means that the rows differ in length."""
    for k in range(paths.shape[0]):
        stream, state = (streams[0, k], streams[1, k], streams[2, k], streams[3, k]), paths[k, 0]
        for step in range(1, paths.shape[1]):
            word, stream = _sfc64(stream)
            if width:
                first = state * width
                column, fraction = _scale(word, width)
            else:
                first = bounds[uint64(state)]
                column, fraction = _scale(word, bounds[uint64(state + 1)] - first)
            slot = uint64(first + column)  # unsigned, to spare numba's test for a negative index
            # 32 if fraction < threshold, else 0. LLVM would turn a plain choice into a branch,
            # and this one cannot be predicted.
            shift = ((fraction - thresholds[slot]) >> 58) & 32
            paths[k, step] = state = (outcomes[slot] >> shift) & 0xFFFFFFFF
