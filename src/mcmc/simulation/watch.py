"""Where each replicate's true values fall among its draws, found in constant memory.

Four tests of each quantity are averaged as further quantities, so they get their weights and their
standard errors as any other does. The first two are also counted over a few sets of evenly spaced
draws, each half as large as the last, from which a rank is taken once the run's memory is known.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from mcmc.arrays import Floats
from mcmc.engine import memory
from mcmc.engine.kernels import Step, kernel
from mcmc.engine.memory import Array, Rows, Struct, view
from mcmc.engine.sequence import in_turn
from mcmc.engine.vectors import Mask, Vector
from mcmc.formulas.compiler import Program
from mcmc.formulas.graph import Node, apply, literal, variable
from mcmc.formulas.operators.base import portable
from mcmc.runs.block import Block
from mcmc.runs.estimates import Estimates, estimate
from mcmc.runs.statistics import Statistic
from mcmc.simulation.intervals import Intervals
from mcmc.targets.quantity import PythonQuantity

FEWEST_DRAWS = 8  # among which a true value is ranked
_SIZES = (128, 64, 32, 16, FEWEST_DRAWS)
_BY_QUANTITY = ("estimate", "se", "spread", "running")


class Fits(NamedTuple):
    """At the longest length. Any log likelihood is the last of the quantities."""

    truth: Floats  # (replicate, quantity), as are those down to `at_most_zero`
    estimate: Floats
    se: Floats
    spread: Floats
    low: Floats
    high: Floats
    below: Floats  # the posterior share under the true value
    below_se: Floats
    at_most: Floats
    below_zero: Floats
    at_most_zero: Floats
    counts: Floats  # (replicate, one of `rank_sizes`, below or at most, quantity)
    weight_size: Floats  # (replicate,) Kish's effective number of draws; NaN with no weights


def rank_sizes(length: int) -> list[int]:
    """The numbers of spaced draws among which a true value is ranked, from the most."""
    return [size for size in _SIZES if size <= length] or [length]


@dataclass(eq=False)
class _Counts(Struct):
    tests: Rows[Vector]
    count: int  # of those that are counted
    sums: Rows[Vector]  # (level, test)
    levels: int
    due: Array[int]  # the numbers of the draws in the largest set, and then 0
    clock: Array[int]  # (2,) the draws so far, and those of them that were due


@kernel
def _count(counts: _Counts, active: Mask) -> None:
    clock = counts.clock
    clock[0] += 1
    if clock[0] == counts.due[clock[1]]:
        clock[1] += 1
        for level in range(counts.levels):
            if clock[1] % (1 << level) == 0:
                for j in range(counts.count):
                    counts.sums[level * counts.count + j] += counts.tests[j]


@cache
def _tests(count: int) -> Program:
    values, truth, zero = variable(0, (count,)), variable(0, (count,), source=1), literal(0)
    return Program([apply(t, values, x) for x in (truth, zero) for t in ("less", "less_equal")])


@cache
def _weight_sums() -> Program:
    """It adds a draw to the logs of the sums of the weights, and of their squares."""
    log_weight = variable(0, (), source=1)
    terms = log_weight, apply("add", log_weight, log_weight)
    return Program([apply("logaddexp", variable(k, ()), own) for k, own in enumerate(terms)])


def with_log_likelihood(count: int, log_likelihood: Node | None) -> Program:
    """From a point and the values of `count` quantities there, all that is watched."""
    return Program([variable(0, (count,), source=1), *filter(None, [log_likelihood])])


class Watch:
    """Over one block, whose true points are `truth` (row, replicate)."""

    fits: Fits

    def __init__(self, truth: Floats, watched: Program, statistics: Sequence[Statistic]) -> None:
        self._points, self._watched, self._statistics = truth, watched, statistics

    def estimate(
        self, block: Block, quantities: Sequence[Node | PythonQuantity], lengths: Sequence[int]
    ) -> Estimates:
        """It also leaves the block's `fits`."""
        self._block, self._length, count = block, lengths[-1], self._watched.count
        width, own = block.site.width, sum(node.size or 1 for node in quantities)
        found = estimate(block, quantities, lengths, self._extend, self._statistics)
        means, errors, spreads = (
            getattr(found, name)[:, -1].reshape(width, 5, count).swapaxes(0, 1)
            for name in ("estimate", "se", "spread")
        )
        counts = view(self._sums)[:, :width].T.reshape(width, -1, 2, count).copy()
        total, squares = view(self._weights)[:, :width]
        with np.errstate(invalid="ignore"):
            size = portable(np.exp)(2 * total - squares).astype(np.float64)
        truth = view(self._truth)[:, :width].T.copy()
        low, high = self._intervals.ends()
        self.fits = Fits(
            truth, means[0], errors[0], spreads[0], low, high,
            means[1], errors[1], means[2], means[3], means[4], counts, size,
        )  # fmt: skip
        return replace(found, **{name: getattr(found, name)[..., :own] for name in _BY_QUANTITY})

    def _extend(self, own: Rows[Vector], steps: list[Step]) -> tuple[Rows[Vector], list[Step]]:
        chain, width, count = self._block.chain, self._block.site.width, self._watched.count
        values, sizes = memory.rows(5 * count), rank_sizes(self._length)
        computing = in_turn([*steps, self._watched.bind(values, chain.point, own, width=width)])
        self._truth = memory.rows(count)
        self._at_truth(computing)
        view(self._truth)[:] = view(values)[:count]
        tests = Rows[Vector](view(values)[count:])
        self._sums, self._weights = memory.rows(2 * count * len(sizes)), memory.rows(2, -math.inf)
        due = memory.array([(k + 1) * self._length // sizes[0] for k in range(sizes[0])] + [0])
        log_weight = chain.log_weight if self._block.recipe.weighted else None
        self._intervals = Intervals(values, count, width, self._length, log_weight)
        steps = [
            computing,
            self._intervals.step,
            _tests(count).bind(tests, values, self._truth, width=width),
            _count.bind(
                _Counts(tests, 2 * count, self._sums, len(sizes), due, memory.array([0, 0]))
            ),
        ]
        if log_weight is not None:
            sums = self._weights
            steps.append(_weight_sums().bind(sums, sums, memory.as_rows(log_weight), width=width))
        return values, steps

    def _at_truth(self, computing: Step) -> None:
        """The very code that sees the draws, so that equal values tie."""
        chain, width = self._block.chain, self._block.site.width
        point, log_weight = view(chain.point), view(chain.log_weight)
        before = point.copy(), log_weight.copy()
        point[:, :width], log_weight[:] = self._points, 0.0
        computing.run(2**width - 1)
        point[:], log_weight[:] = before
