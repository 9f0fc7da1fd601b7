"""Adaptation of a random walk's steps, size * L * noise, during burn-in and never after it.

The size follows the Robbins-Monro recursion towards the wanted acceptance rate. L L' tracks the
target's covariance over windows that grow by half. Each window starts afresh, so the way in from
a poor start is forgotten. The last seventh of burn-in tunes the size alone.
"""

import math
from dataclasses import dataclass

from mcmc.engine import memory
from mcmc.engine.chain import Chain
from mcmc.engine.kernels import Step, any_lane, call, inlined, kernel
from mcmc.engine.maths import exp, log_positive, maximum, sqrt
from mcmc.engine.memory import Array, Rows, Struct, view
from mcmc.engine.vectors import Mask, Vector, every_lane, where
from mcmc.samplers.base import Site


@dataclass(eq=False)
class _Adaptation(Struct):
    chain: Chain
    walk: Step
    rows: Array[int]
    count: int
    size: Vector
    factor: Rows[Vector]  # L[j, j - k] is in row j * count + k
    best_size: float  # if L L' were the covariance of a normal target
    wanted: float
    burn_in: float
    shortest: float  # window
    last_end: float
    window_end: Vector
    steps: Vector  # in this window, as are the next three
    moves: Vector
    mean: Rows[Vector]
    scatter: Rows[Vector]  # laid out like `factor`


@kernel
def _adapt(state: _Adaptation, active: Mask) -> None:
    chain, clock = state.chain, state.chain.ledger.clock[0]
    if clock > state.burn_in:
        call(state.walk, active)
        return
    before = chain.accepted
    call(state.walk, active)
    accepted = chain.accepted - before
    state.steps += where(active, 1.0, 0.0)
    state.moves += accepted
    gain = exp(-0.7 * log_positive(state.steps))
    state.size *= where(active, exp(gain * (accepted - state.wanted)), 1.0)
    _observe(state, active)
    due = active & (state.window_end <= clock)
    if any_lane(due):
        _learn_covariance(state, due)
        end = clock + max(state.shortest, clock / 2)
        if clock >= state.last_end:
            end = math.inf
        elif 1.5 * end > state.last_end:
            end = state.last_end
        state.window_end = where(due, end, state.window_end)


@inlined
def _observe(state: _Adaptation, active: Mask) -> None:
    """Welford's update, with each deviation taken from the old mean."""
    n, point = state.count, state.chain.point
    share = where(active, 1.0 / state.steps, 0.0)
    keep = where(active, 1.0 - share, 0.0)
    for j in range(n):
        deviation = keep * (point[state.rows[j]] - state.mean[j])
        for k in range(j + 1):
            state.scatter[j * n + k] += deviation * (point[state.rows[j - k]] - state.mean[j - k])
    for j in range(n):
        state.mean[j] += share * (point[state.rows[j]] - state.mean[j])


@inlined
def _learn_covariance(state: _Adaptation, due: Mask) -> None:
    """Blend the window's covariance with the one that the present steps would suit.

    A walk needs some n^2 moves to learn n directions, and the blend trusts the window to match.
    """
    n, factor, scatter = state.count, state.factor, state.scatter
    trust = state.moves / (state.moves + (n * n + 2.0))
    suited = state.size / state.best_size
    for j in range(n):
        for i in range(j + 1):
            present = _dot(factor, n, j, i, i + 1) * suited * suited
            at = j * n + j - i
            blend = trust * scatter[at] / state.steps + (1.0 - trust) * present
            scatter[at] = where(due, blend, scatter[at])
    for j in range(n):  # Cholesky
        for i in range(j + 1):
            at = j * n + j - i
            rest = scatter[at] - _dot(factor, n, j, i, i)
            entry = rest / factor[i * n] if i < j else sqrt(maximum(rest, 1e-14 * scatter[at]))
            factor[at] = where(due, entry, factor[at])
            scatter[at] = where(due, 0.0, scatter[at])
    state.size = where(due, state.best_size, state.size)
    state.steps = where(due, 0.0, state.steps)
    state.moves = where(due, 0.0, state.moves)


@inlined
def _dot(factor: Rows[Vector], n: int, j: int, i: int, columns: int) -> Vector:
    """The product of rows j and i of L, over its first `columns`."""
    total = every_lane(0.0)
    for column in range(columns):
        total += factor[j * n + j - column] * factor[i * n + i - column]
    return total


def _best_acceptance(count: int) -> float:
    return 0.234 + 0.206 / count


def resizing(site: Site, walk: Step, size: Vector, count: int) -> Step:
    """The size alone, of steps in `count` coordinates."""
    return adapting(site, walk, memory.array([]), size, memory.rows(0), 1, _best_acceptance(count))


def adapting(
    site: Site,
    walk: Step,
    rows: Array[int],
    size: Vector,
    factor: Rows[Vector],
    noise_sd: float,
    wanted: float | None,
) -> Step:
    n = len(view(rows))
    shortest, last_end = 20.0 + 5 * n, site.burn_in * 6 / 7 if n else 0
    return _adapt.bind(
        _Adaptation(
            chain=site.chain,
            walk=walk,
            rows=rows,
            count=n,
            size=size,
            factor=factor,
            best_size=2.38 / math.sqrt(n or 1) / noise_sd,  # Gelman, Roberts and Gilks (1996)
            wanted=wanted or _best_acceptance(n),
            burn_in=site.burn_in,
            shortest=shortest,
            last_end=last_end,
            window_end=memory.vector(shortest if shortest < last_end else math.inf),
            steps=memory.vector(),
            moves=memory.vector(),
            mean=memory.rows(n),
            scatter=memory.rows(n * n),
        )
    )
