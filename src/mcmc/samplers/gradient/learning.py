"""Learning the metric during burn-in, from the draws and their gradients together.

A coordinate's scale is the fourth root of var(position) / var(gradient), as in nutpie. For a
normal that is its standard deviation however few the draws, and however far out they are.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

from mcmc.engine import memory
from mcmc.engine.kernels import Step, any_lane, call, inlined, kernel
from mcmc.engine.maths import fma, maximum, minimum, sqrt
from mcmc.engine.memory import Array, Rows, Struct
from mcmc.engine.vectors import LANES, Mask, Vector, equal, every_lane, where
from mcmc.samplers.gradient.dense import Dense, fit_dense
from mcmc.samplers.gradient.integrator import Draw
from mcmc.samplers.gradient.metric import Metric, force, recover_gradient
from mcmc.samplers.gradient.step_size import Tuner, beware_of, retune
from mcmc.samplers.gradient.triangles import at, triangle
from mcmc.samplers.gradient.window import Moments, Window, observe, start_afresh, window_ends

_FEWEST_DRAWS = 3.0


@dataclass(eq=False)
class _Learner(Struct):
    metric: Metric
    tuner: Tuner
    draw: Draw
    gradient: Rows[Vector]  # at the draw
    window: Window
    dense: Dense
    fit_dense: Step
    clock: Array[float]
    ends: Array[float]  # of the windows, and then infinity
    may_be_dense: Array[int]  # for each of those
    passed: Array[int]  # (1,) how many have ended
    horizon: Array[float]  # (1,) the next end
    end: Vector  # of each lane's window, which in a mixture it may have missed


@kernel
def _learn(learner: _Learner, active: Mask) -> None:
    state, now = learner.draw.state, learner.clock[0]
    while learner.ends[learner.passed[0]] <= now:
        learner.passed[0] += 1
    learner.horizon[0] = learner.ends[learner.passed[0]]
    learning = active & (learner.end < math.inf)
    if not any_lane(learning):
        return
    recover_gradient(learner.metric, learner.gradient, state.force)
    moved = learning & (learner.draw.report.moved > 0.0)
    observe(learner.window, state.position, learner.gradient, state.force, moved)
    ended = learning & (learner.end <= now)
    learner.end = where(ended, learner.horizon[0], learner.end)
    due = ended & (learner.window.count >= _FEWEST_DRAWS)
    if any_lane(due):
        _close_window(learner, due)


@inlined
def _close_window(learner: _Learner, due: Mask) -> None:
    metric, window, dense = learner.metric, learner.window, learner.dense
    n, forces = metric.dimension, learner.draw.state.force
    stiffness, former = every_lane(0.0), every_lane(0.0)  # the force's variance, summed
    for j in range(n):
        dense.diagonal[j] = scale = _scale(window, j, metric.scale[j])
        stiffness = fma(scale * scale, window.gradient.squares[j], stiffness)
        former += window.force.squares[j]
    promising = _promise(window, stiffness) > dense.cost
    forced = every_lane(dense.cost) <= 0.0
    tried = due & window.gathering & (forced | (window.count >= dense.enough))
    if any_lane(tried):
        call(learner.fit_dense, tried)
    chosen, changed = tried & dense.chosen, tried | (due & ~metric.dense)
    _adopt(metric, dense, chosen, changed)
    for j in range(n):
        forces[j] = where(changed, force(metric, learner.gradient, j), forces[j])
    factor = sqrt(former / where(chosen, dense.stiffness, stiffness))
    retune(learner.tuner, where(factor < math.inf, factor, 1.0), window.count, changed)
    beware_of(learner.tuner, dense.misfit, learner.clock[0], chosen)
    allowed = every_lane(float(learner.may_be_dense[learner.passed[0]])) > 0.0
    start_afresh(window, allowed & (promising | forced | metric.dense), due)


@inlined
def _scale(window: Window, j: int, former: Vector) -> Vector:
    spread = window.position.squares[j]
    scale = sqrt(sqrt(spread) / sqrt(window.gradient.squares[j]))
    # At equilibrium it is at most the draws' own sd. Where the gradient is constant it is infinite.
    scale = minimum(scale, sqrt(spread / (window.count - 1.0)) * (1.0 + 100.0 / window.count))
    scale = where(equal(spread, 0.0), 100.0 * former, scale)  # its steps were lost to rounding
    return where((scale > 0.0) & (scale < 1e150), scale, former)


@inlined
def _promise(window: Window, stiffness: Vector) -> Vector:
    """About the most that a dense metric could gain, had the diagonal one a single long axis.

    With λ the variances along the axes, in its units, `excess` is the sum of λ + 1/λ − 2.
    """
    ratio = where(window.agreement > 0.0, maximum(stiffness / window.agreement, 1.0), math.inf)
    excess = 2.0 * window.dimension * (ratio - 1.0)
    return sqrt(ratio * (1.0 + sqrt(excess) + excess))


@inlined
def _adopt(metric: Metric, dense: Dense, chosen: Mask, changed: Mask) -> None:
    """The dense metric where it was `chosen`, and the diagonal one in the other lanes."""
    for j in range(metric.dimension):
        metric.scale[j] = where(changed, dense.diagonal[j], metric.scale[j])
    if any_lane(chosen | (changed & metric.dense)):
        for j in range(metric.dimension):
            metric.scale[j] = where(chosen, dense.factor[at(j, j)], metric.scale[j])
        for k in range(at(metric.dimension, 0)):
            metric.factor[k] = where(changed, where(chosen, dense.factor[k], 0.0), metric.factor[k])
    metric.dense = (metric.dense & ~changed) | chosen
    metric.any_dense[0] = int(any_lane(metric.dense))


class Syllabus:
    """What a burn-in can learn. `cost` is that of `Dense`, or None for a diagonal metric."""

    def __init__(self, dimension: int, burn_in: int, cost: float | None) -> None:
        self.dimension, self.cost, self.ends = dimension, cost, window_ends(burn_in)
        self.enough = 1.5 * dimension + 3
        lengths = [end - start for start, end in pairwise([0, *self.ends])]
        self.dense = [cost is not None and dimension > 1 and n >= self.enough for n in lengths]
        if cost == 0 and self.ends:
            self.dense[-1] = True
        self.matrix_size = dimension if any(self.dense) else 0

    def bind(
        self, metric: Metric, tuner: Tuner, draw: Draw, clock: Array[float]
    ) -> tuple[Step, Array[float]]:
        """The step to follow each draw of burn-in, and the horizon that it keeps up to date."""
        n, ends = self.dimension, [*map(float, self.ends), math.inf]
        position, gradient = (Moments.new(n, any(self.dense)) for _ in range(2))
        forces = Moments.new(n, dense=False)
        gathering = memory.mask(LANES if any(self.dense[:1]) else 0)
        window = Window(n, memory.vector(), position, gradient, forces, memory.vector(), gathering)
        dense = Dense(
            window=window,
            diagonal=memory.rows(n),
            in_use=metric.dense,
            enough=self.enough,
            cost=self.cost or 0.0,
            factor=triangle(self.matrix_size),
            inverse=triangle(self.matrix_size),
            spare=triangle(self.matrix_size),
            other_spare=triangle(self.matrix_size),
            column=memory.rows(self.matrix_size),
            other_column=memory.rows(self.matrix_size),
            stiffness=memory.vector(),
            misfit=memory.vector(),
            chosen=memory.mask(),
        )
        learner = _Learner(
            metric=metric,
            tuner=tuner,
            draw=draw,
            gradient=memory.rows(n),
            window=window,
            dense=dense,
            fit_dense=fit_dense.bind(dense),
            clock=clock,
            ends=memory.array(ends),
            may_be_dense=memory.array([*map(int, self.dense), 0]),
            passed=memory.array([0]),
            horizon=memory.array(ends[:1]),
            end=memory.vector(ends[0]),
        )
        return _learn.bind(learner), learner.horizon
