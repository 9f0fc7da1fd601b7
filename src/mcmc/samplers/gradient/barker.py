"""Barker's proposal (Livingstone and Zanella 2022).

The gradient chooses each coordinate's direction and never the length of its step, so a steep
gradient or a poor scale does far less harm than it does to Langevin's.
"""

import math
from typing import ClassVar

from mcmc.engine.kernels import Kernel, kernel
from mcmc.engine.maths import exp, fma, logaddexp
from mcmc.engine.streams import uniform
from mcmc.engine.vectors import Mask, Vector, every_lane, primitive, where
from mcmc.samplers.gradient.integrator import (
    Flight,
    accept_head,
    diverge,
    energy_error,
    evaluate_head,
    set_out,
    undefined,
)
from mcmc.samplers.gradient.metric import force, velocity
from mcmc.samplers.gradient.one_step import OneStep
from mcmc.targets.model import Model


@primitive
def _log_chance(step: Vector, pull: Vector) -> Vector:
    """Of taking `step` and not its opposite: log(1 / (1 + exp(−step × pull)))."""
    return -logaddexp(step.like(0.0), -step * pull)


@kernel
def _barker(flight: Flight, active: Mask) -> None:
    head, steps, report = flight.head, flight.momentum, flight.draw.report
    set_out(flight, active)
    forward = back = every_lane(0.0)
    for j in range(flight.dimension):
        noise, pull = where(active, flight.step_size * steps[j], 0.0), head.force[j]
        kept = uniform(flight.streams, active) * (1.0 + exp(-noise * pull)) < 1.0
        steps[j] = where(kept, noise, -noise)
        forward += _log_chance(steps[j], pull)
        head.position[j] += velocity(flight.metric, steps, j)
    evaluate_head(flight, active)
    for j in range(flight.dimension):
        head.force[j] = pull = force(flight.metric, flight.gradient, j)
        back += fma(pull, 0.0, _log_chance(-steps[j], pull))  # NaN if the force is not finite
    diverge(flight, active & undefined(flight))  # any other bad proposal is merely rejected
    error = energy_error(-(head.height + back), -(flight.draw.state.height + forward))
    report.energy = where(active, math.nan, report.energy)
    accept_head(flight, error, report.energy, active)


class Barker(OneStep, method="barker"):
    """Metropolis with normal steps, each more likely to go up the gradient than down."""

    _propose: ClassVar[Kernel[Flight]] = _barker

    def _nanoseconds(self, model: Model) -> float:
        return super()._nanoseconds(model) + 12.0 * len(self._updates(model))
