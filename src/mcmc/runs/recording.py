"""Keeping the draws of a block."""

from mcmc.arrays import Floats
from mcmc.engine import memory
from mcmc.engine.loop import Tape, record
from mcmc.engine.memory import view
from mcmc.runs.block import Block
from mcmc.runs.recipe import Recipe
from mcmc.samplers.base import ROW_BYTES

_TAPE_ROWS = 1024  # 256 kB, which stays in the cache


def _capacity(dimension: int) -> int:
    return max(1, _TAPE_ROWS // dimension)


def tape_bytes(recipe: Recipe) -> int:
    dimension = recipe.model.layout.dimension
    return ROW_BYTES * _capacity(dimension) * (dimension + recipe.weighted)


class Recorder:
    def __init__(self, block: Block) -> None:
        self.block, chain = block, block.chain
        self._capacity = _capacity(chain.dimension)
        sources = [chain.point, *([memory.as_rows(chain.log_weight)] * block.recipe.weighted)]
        self._tapes = [
            Tape(s, len(view(s)), memory.rows(self._capacity * len(view(s))), memory.array([0]))
            for s in sources
        ]
        block.observe(*map(record.bind, self._tapes))

    def fill(self, values: Floats, log_weights: Floats | None) -> None:
        """Advance, filling (replicate, draw, coordinate as written) and (replicate, draw)."""
        width, length, dimension = values.shape
        written = self.block.recipe.model.layout.written
        for first in range(0, length, self._capacity):
            count = min(self._capacity, length - first)
            for tape in self._tapes:
                view(tape.position)[0] = 0
            self.block.advance(count)
            points = view(self._tapes[0].rows)[: count * dimension, :width]
            chunk = points.reshape(count, dimension, width)[:, written]
            values[:, first : first + count] = chunk.transpose(2, 0, 1)
            if log_weights is not None:
                log_weights[:, first : first + count] = view(self._tapes[1].rows)[:count, :width].T
