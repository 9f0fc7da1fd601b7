"""Keeping the draws of a block."""

from typing import Any

import numpy as np

from mcmc.arrays import Floats
from mcmc.engine import memory
from mcmc.engine.loop import Tape, record
from mcmc.engine.memory import view
from mcmc.runs.block import Block
from mcmc.runs.recipe import Recipe
from mcmc.samplers.base import ROW_BYTES
from mcmc.samplers.transitions import FLAGS, STATISTICS

RECORDED = (*STATISTICS, "lp")  # for each draw, where there is a gradient sampler
_TAPE_ROWS = 1024  # 256 kB, which stays in the cache


def numbers_per_draw(recipe: Recipe) -> int:
    statistics = len(RECORDED) * bool(recipe.gradient_samplers)
    return recipe.model.layout.dimension + recipe.weighted + statistics


def by_name(statistics: Floats, stride: int = 1) -> dict[str, Any]:
    """(chain, draw) for every `stride`th draw, leaving out what the sampler never reports.

    A flag is true if it was set at any step since the draw before.
    """
    chains, length = len(statistics), statistics.shape[1] // stride
    found: dict[str, Any] = {}
    for name, own in zip(RECORDED, np.moveaxis(statistics, 2, 0), strict=True):
        groups = own[:, : length * stride].reshape(chains, length, stride)
        unknown = np.isnan(groups[..., -1])
        if name in FLAGS:
            found[name] = (groups > 0).any(axis=2)
        elif not unknown.all():
            whole = name in ("tree_depth", "n_steps") and not unknown.any()
            found[name] = groups[..., -1].astype(int if whole else float, order="C")
    if "tree_depth" not in found:
        del found["reached_max_treedepth"]
    return found


def _capacity(recipe: Recipe) -> int:
    return max(1, _TAPE_ROWS // (numbers_per_draw(recipe) - recipe.weighted))


def tape_bytes(recipe: Recipe) -> int:
    return ROW_BYTES * _capacity(recipe) * numbers_per_draw(recipe)


class Recorder:
    def __init__(self, block: Block) -> None:
        self.block, chain = block, block.chain
        self._capacity = _capacity(block.recipe)
        sources = {"point": chain.point}
        if block.recipe.weighted:
            sources["log_weight"] = memory.as_rows(chain.log_weight)
        if transitions := block.transitions:
            sources |= {"latest": transitions.latest, "lp": memory.as_rows(chain.log_density)}
        self._tapes = {
            name: Tape(
                s, len(view(s)), memory.rows(self._capacity * len(view(s))), memory.array([0])
            )
            for name, s in sources.items()
        }
        clearing = [transitions.clearing()] if transitions else []
        block.observe(*map(record.bind, self._tapes.values()), *clearing)

    def fill(self, values: Floats, log_weights: Floats | None, statistics: Floats | None) -> None:
        """Advance, filling arrays that are (replicate, draw).

        `values` has a last axis, of coordinates as written, and `statistics` one of `RECORDED`.
        """
        length, written = values.shape[1], self.block.recipe.model.layout.written
        for first in range(0, length, self._capacity):
            count = min(self._capacity, length - first)
            for tape in self._tapes.values():
                view(tape.position)[0] = 0
            self.block.advance(count)
            chunk = slice(first, first + count)
            values[:, chunk] = self._taped("point", count).take(written, 1).transpose(2, 0, 1)
            if log_weights is not None:
                log_weights[:, chunk] = self._taped("log_weight", count)[:, 0].T
            if statistics is not None:
                statistics[:, chunk, :-1] = self._taped("latest", count).transpose(2, 0, 1)
                statistics[:, chunk, -1] = self._taped("lp", count)[:, 0].T

    def _taped(self, name: str, count: int) -> Floats:
        """(draw, row, replicate)."""
        tape = self._tapes[name]
        rows = view(tape.rows)[: count * tape.count, : self.block.site.width]
        return rows.reshape(count, tape.count, -1)
