"""Estimates at every length from one pass, each with its batch-means standard error.

The first L draws are cut into min(32, L) batches, as equal as can be. With batch b's weight W_b
and weighted sum S_b, the estimate is m = ΣS_b / ΣW_b, and its squared standard error is
B / (B - 1) * Σ(S_b - m W_b)² / (ΣW_b)². Only the running sums at the batches' ends are kept.

The first replicates also leave a trace, from which a run's early part is set beside the rest: the
running estimate at each of `trace_stops`, and the point at which the run ended.
"""

import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from itertools import groupby
from typing import Any

import numpy as np

from mcmc.arrays import Floats, Integers, unit_of
from mcmc.engine import memory
from mcmc.engine.kernels import Step
from mcmc.engine.loop import Tally, tally, weighted_tally
from mcmc.engine.memory import Rows, view
from mcmc.engine.vectors import LANES, Vector
from mcmc.formulas.graph import Node
from mcmc.formulas.operators.base import portable
from mcmc.runs.block import Block
from mcmc.runs.statistics import Observer, Statistic
from mcmc.samplers.base import READINGS
from mcmc.samplers.batches import batch_ends
from mcmc.samplers.transitions import Shares
from mcmc.targets.quantity import PythonQuantity

_MOST_TRACED, _TRACED_NUMBERS = 256, 16_384  # replicates; and those times quantities or coordinates


@dataclass(frozen=True)
class Estimates:
    """NaN from the length at which a replicate failed."""

    estimate: Floats  # (replicate, length, quantity), as are the next two
    se: Floats
    spread: Floats  # the variance of the quantity over the draws
    acceptance: Floats  # (replicate, length), as is the next
    evaluations: Floats  # of the density or gradient after burn-in; or proposals, if more
    running: Floats  # (traced replicate, stop, quantity), of the longest run
    final: Floats  # (traced replicate, row), its last point
    # (replicate, length), as are the rest. `Shares` describes five of them.
    burn_in_evaluations: Floats
    indefinite: Floats  # the share of the evaluations at which a matrix was not positive definite
    divergences: Floats
    walled: Floats
    undefined: Floats
    saturated: Floats
    bfmi: Floats
    round_trips: Floats  # of a ladder that tunes itself, since burn-in; as is its barrier
    barrier: Floats
    stages: Floats  # of sequential Monte Carlo, as is the effective number of its islands
    islands: Floats

    @classmethod
    def of(cls, arrays: Mapping[str, Floats]) -> "Estimates":
        """Any that an older part lacks is NaN, so a new field must be (replicate, length)."""
        unknown = np.full_like(arrays["acceptance"], np.nan)
        return cls(*(arrays.get(field.name, unknown) for field in fields(cls)))

    @classmethod
    def joined(cls, parts: Sequence["Estimates"], axis: int = 0) -> "Estimates":
        """In C order whatever the parts' own, since NumPy's sums depend on the order."""
        if axis:  # runs of rising length, of which the last keeps its trace
            shorter = (replace(p, running=p.running[:, :0], final=p.final[:, :0]) for p in parts)
            parts = [*list(shorter)[:-1], parts[-1]]
        columns = zip(*(part.arrays().values() for part in parts), strict=True)
        return cls(*(np.ascontiguousarray(np.concatenate(column, axis)) for column in columns))

    def arrays(self) -> dict[str, Floats]:
        return {own.name: getattr(self, own.name) for own in fields(self)}

    @property
    def readings(self) -> dict[str, Floats]:
        """At the longest length."""
        return {name: getattr(self, name)[:, -1] for name in READINGS}

    @property
    def shares(self) -> Shares:
        """At the longest length, of the replicates that reached it."""
        alive = ~np.isnan(self.divergences[:, -1])
        return Shares(*(getattr(self, name)[alive, -1] for name in Shares._fields))


def trace_stops(length: int) -> Integers:
    """The ends of the batches and, within the first, the powers of two."""
    ends = batch_ends(length)[1:]
    return np.concatenate([2 ** np.arange(int(ends[0] * 2 // 3).bit_length()), ends])


def checkpoints(lengths: Sequence[int]) -> Integers:
    """The numbers of draws at which the running sums are saved."""
    return np.unique(np.concatenate([trace_stops(lengths[-1]), *map(batch_ends, lengths)]))


def most_traced(quantities: int, dimension: int) -> int:
    return min(_MOST_TRACED, max(LANES, _TRACED_NUMBERS // max(quantities, dimension)))


def estimate(
    block: Block,
    quantities: Sequence[Node | PythonQuantity],
    lengths: Sequence[int],
    extend: Callable[[Rows[Vector], list[Step]], tuple[Rows[Vector], list[Step]]] | None = None,
    statistics: Sequence[Statistic] = (),  # of each element, if not all are means
) -> Estimates:
    """`extend` gives other rows to average, and their steps, from those of the quantities."""
    chain, width, recipe = block.chain, block.site.width, block.recipe
    count = sum(node.size or 1 for node in quantities)
    values, computing = _values(block, quantities, count)
    if extend:
        values, computing = extend(values, computing)
        count = len(view(values))
    store = memory.rows(3 * count + 2)
    shift, total, squares = (Rows[Vector](part) for part in np.split(view(store)[:-2], 3))
    weight, log_unit = memory.row(store, -2), memory.row(store, -1)
    view(log_unit)[:] = -sys.float_info.max if recipe.weighted else 0.0
    sums = Tally(
        count, values, shift, total, squares, weight, log_unit, chain.log_weight, memory.array([0])
    )
    adder = weighted_tally if recipe.weighted else tally
    traced, stops = trace_stops(lengths[-1]), checkpoints(lengths)
    others = Observer(block, values, statistics, lengths, traced)
    block.observe(*computing, adder.bind(sums), *others.steps)

    saved = np.empty((len(stops), len(view(store)), width))
    counters, alive = [], {}
    functions = [own for own in quantities if isinstance(own, PythonQuantity)]
    for position, gap in enumerate(np.diff(stops, prepend=0).tolist()):
        block.advance(gap)
        for function in functions:
            function.raise_any()
        saved[position] = view(store)[:, :width]
        others.pause(int(stops[position]))
        if (length := int(stops[position])) in lengths:
            alive[length] = view(chain.ledger.alive)[:width].copy()
            now = _counters(block).items()
            counters.append({name: np.where(alive[length], own, np.nan) for name, own in now})
    if not recipe.weighted:
        saved[:, -2] = stops[:, None]

    by_length = []
    for length in lengths:
        ends = batch_ends(length)
        with np.errstate(all="ignore"):
            moments = _moments(saved[np.searchsorted(stops, ends)], ends, recipe.self_normalized)
            others.amend(moments, ends)
        by_length.append(np.where(alive[length] & np.isfinite(moments[0]), moments, np.nan))
    most = most_traced(count, chain.dimension)
    lanes = np.arange(width)[: max(0, most - block.replicates.start)]
    with np.errstate(all="ignore"):
        running = _running(saved[np.searchsorted(stops, traced)], traced, recipe.self_normalized)
        others.amend_running(running)
    running = np.where(np.isnan(by_length[-1][0]), np.nan, running)
    final = np.where(alive[lengths[-1]], view(chain.point)[:, :width], np.nan)
    estimates, errors, spreads = np.transpose(by_length, (1, 3, 0, 2))
    return Estimates(
        estimates,
        errors,
        spreads,
        running=np.moveaxis(running, 2, 0)[lanes],
        final=final.T[lanes],
        **{name: np.column_stack([own[name] for own in counters]) for name in counters[0]},
    )


def _counters(block: Block) -> dict[str, Floats]:
    """The fields of `Estimates` that are (replicate, length), at the length reached."""
    return {
        "acceptance": block.acceptance,
        "evaluations": block.evaluations,
        "burn_in_evaluations": block.burn_in_evaluations,
        "indefinite": block.indefinite,
        **block.shares._asdict(),
        **block.readings,
    }


def _values(
    block: Block, quantities: Sequence[Node | PythonQuantity], count: int
) -> tuple[Rows[Vector], list[Step]]:
    """Where the quantities will be, and the steps that put them there. The point needs none."""
    chain, graphs = block.chain, [node for node in quantities if isinstance(node, Node)]
    if all(node.operation == "variable" for node in graphs):
        rows = [node.value[1] + k for node in graphs for k in range(node.size or 1)]
        if rows == list(range(count)):
            return chain.point, []
    values, steps, first = memory.rows(count), [], 0
    for function, group in groupby(quantities, lambda own: isinstance(own, PythonQuantity) and own):
        members: list[Any] = list(group)
        size = sum(own.size or 1 for own in members)
        out, first = Rows[Vector](view(values)[first : first + size]), first + size
        if isinstance(function, PythonQuantity):
            steps.append(function.observer(out, chain.point, chain.log_weight, block.replicates))
        else:
            steps.append(block.site.formula(members, out))
    return values, steps


def _moments(saved: Floats, ends: Integers, self_normalized: bool) -> Floats:
    """The estimate, its standard error and the spread, from the sums at the `ends` of batches."""
    shift, total, squares = np.split(saved[:, :-2], 3, axis=1)
    weight, log_unit = saved[:, -2:-1], saved[:, -1:]
    # Each checkpoint has its own unit of weight and its own shift; take the last one's.
    unit = _exp(log_unit - log_unit[-1])
    total, weight = (total + (shift - shift[-1]) * weight) * unit, weight * unit
    mean = total[-1] / weight[-1]
    spread = np.maximum(squares[-1] / weight[-1] - mean**2, 0)
    origin = shift[-1]
    if not self_normalized:  # the plain mean of weight * value
        total = (total + origin * weight) * _exp(log_unit[-1])
        plain, mass = total[-1] / ends[-1], weight[-1] * _exp(log_unit[-1]) / ends[-1]
        spread = mass * (spread + (origin + mean - plain) ** 2)  # of weight * (value - plain)^2
        weight, mean, origin = ends[:, None, None].astype(float), plain, np.zeros_like(origin)
    residuals = np.diff(total, axis=0) - mean * np.diff(weight, axis=0)
    batches = np.float64(len(residuals))
    # cumsum adds in order; sum would pair terms differently for a block of one replicate.
    size = unit_of(residuals)
    scatter = np.cumsum((residuals / size) ** 2, axis=0)[-1]
    se = size * np.sqrt(scatter / (batches - 1) * batches) / weight[-1]
    return np.array([origin + mean, se if batches > 1 else mean * np.nan, spread])


def _running(saved: Floats, stops: Integers, self_normalized: bool) -> Floats:
    """The estimate at each of the `stops`, from the sums there."""
    shift, total, _ = np.split(saved[:, :-2], 3, axis=1)
    weight, log_unit = saved[:, -2:-1], saved[:, -1:]
    if self_normalized:
        return shift + total / weight
    return (total + shift * weight) * _exp(log_unit) / stops[:, None, None]


def _exp(x: Floats) -> Floats:
    return portable(np.exp)(x).astype(np.float64) if x.any() else np.ones_like(x)
