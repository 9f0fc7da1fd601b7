"""Hamiltonian Monte Carlo (Duane and others 1987; Neal 2011).

A trajectory of fixed length can come back to where it began, so the length is drawn anew each time.
"""

from dataclasses import dataclass
from typing import Annotated, ClassVar

from pydantic import Field

from mcmc import limits
from mcmc.engine import memory
from mcmc.engine.kernels import Step, any_lane, kernel
from mcmc.engine.memory import Struct
from mcmc.engine.streams import uniform
from mcmc.engine.vectors import Mask, Vector, where
from mcmc.samplers.gradient.base import GradientSampler
from mcmc.samplers.gradient.integrator import (
    DIVERGENT,
    Flight,
    accept_head,
    diverge,
    energy_error,
    leapfrog,
    set_out,
)
from mcmc.settings import Count


@dataclass(eq=False)
class _Trajectory(Struct):
    flight: Flight
    longest: float
    length: Vector  # rounded up, in steps


@kernel
def _launch(trajectory: _Trajectory, active: Mask) -> None:
    flight = trajectory.flight
    set_out(flight, active)
    length = trajectory.longest * uniform(flight.streams, active)
    trajectory.length = where(active, length, trajectory.length)
    flight.under_way |= active


@kernel
def _fly(trajectory: _Trajectory, active: Mask) -> None:
    flight = trajectory.flight
    energy = leapfrog(flight, active)
    error = energy_error(energy, flight.initial_energy)
    diverged = active & ~(error < DIVERGENT)
    done = diverged | (active & (flight.draw.report.steps >= trajectory.length))
    if any_lane(done):
        diverge(flight, diverged)
        accept_head(flight, error, energy, done)
        flight.under_way &= ~done


def trajectories(flight: Flight, steps: int) -> tuple[Step, Step]:
    trajectory = _Trajectory(flight, 2.0 * steps - 1, memory.vector())
    return _launch.on(flight.width).bind(trajectory), _fly.on(flight.width).bind(trajectory)


class Hmc(GradientSampler, method="hmc"):
    """Hamiltonian Monte Carlo with trajectories of a given mean length."""

    _runs_ahead: ClassVar[bool] = True

    steps: Annotated[Count, Field(le=2**limits.TREE_DEPTH)] = 10
    """The mean number of leapfrog steps. Each trajectory takes from 1 to 2 × `steps` − 1."""

    def _gradients(self) -> float:
        return self.steps

    def _transition(self, flight: Flight) -> tuple[Step, Step]:
        return trajectories(flight, self.steps)
