"""What gradient samplers say about their own transitions, for each replicate."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mcmc.arrays import Floats
from mcmc.engine import memory
from mcmc.engine.kernels import Step, inlined, kernel
from mcmc.engine.memory import Rows, Struct, view
from mcmc.engine.vectors import Mask, Vector, equal, every_lane, where

FLAGS = ("diverging", "reached_max_treedepth")  # these are ArviZ's names
STATISTICS = (*FLAGS, "energy", "tree_depth", "n_steps", "step_size", "acceptance_rate")


class Shares(NamedTuple):
    """Of each replicate's steps since burn-in, and its E-BFMI."""

    divergences: Floats
    walled: Floats  # the part of those that met a density of zero
    undefined: Floats  # the part that met a log density of NaN or +inf
    saturated: Floats
    bfmi: Floats


@dataclass(eq=False)
class Report(Struct):
    """Of one transition. Those from `moved` on are 0 or 1."""

    steps: Vector  # evaluations of the gradient
    indefinite: Vector  # those that met a matrix that is not positive definite
    depth: Vector  # doublings of a tree
    step_size: Vector
    energy: Vector  # of the state that was chosen
    acceptance: Vector  # a chance, or the mean of those along a tree
    accepted: Vector  # what counts towards the acceptance rate
    moved: Vector
    diverged: Vector
    walled: Vector  # it diverged at a density of zero
    undefined: Vector  # it diverged at a log density of NaN or +inf
    saturated: Vector  # a tree was cut off before it turned


@dataclass(eq=False)
class Sums(Struct):
    """Over the transitions of one sampler."""

    count: Vector
    diverged: Vector
    walled: Vector
    undefined: Vector
    saturated: Vector
    first_energy: Vector
    last_energy: Vector
    energy: Vector  # of energy - first_energy, as are the squares
    energy_squares: Vector
    jump_squares: Vector  # of the changes in energy


@dataclass(eq=False)
class _Latest(Struct):
    rows: Rows[Vector]
    count: int


@kernel
def _clear(latest: _Latest, active: Mask) -> None:
    for k in range(latest.count):
        latest.rows[k] = every_lane(math.nan)


@inlined
def note(sums: Sums, latest: Rows[Vector], report: Report, active: Mask) -> None:
    latest[0] = where(active & ~(latest[0] > 0.0), report.diverged, latest[0])
    latest[1] = where(active & ~(latest[1] > 0.0), report.saturated, latest[1])
    latest[2] = where(active, report.energy, latest[2])
    latest[3] = where(active, report.depth, latest[3])
    latest[4] = where(active, report.steps, latest[4])
    latest[5] = where(active, report.step_size, latest[5])
    latest[6] = where(active, report.acceptance, latest[6])
    first = active & equal(sums.count, 0.0)
    sums.first_energy = where(first, report.energy, sums.first_energy)
    deviation = where(active, report.energy - sums.first_energy, 0.0)
    jump = where(active & ~first, report.energy - sums.last_energy, 0.0)
    sums.last_energy = where(active, report.energy, sums.last_energy)
    sums.energy += deviation
    sums.energy_squares += deviation * deviation
    sums.jump_squares += jump * jump
    sums.count += where(active, 1.0, 0.0)
    sums.diverged += where(active, report.diverged, 0.0)
    sums.walled += where(active, report.walled, 0.0)
    sums.undefined += where(active, report.undefined, 0.0)
    sums.saturated += where(active, report.saturated, 0.0)


class Transitions:
    """The statistics of all the gradient samplers on a block's chains, since burn-in.

    Each property has a number for each replicate, and covers the steps that thinning drops too.

    Attributes:
        latest: For an observer to record: a row for each of `STATISTICS`, about the last
            transition since they were cleared. A flag is set if any of those transitions set it.
            They are NaN where a mixture made none, as are `tree_depth` but for NUTS and Barker's
            `energy`.
    """

    def __init__(self, width: int) -> None:
        self.latest = memory.rows(len(STATISTICS), math.nan)
        self._width, self._sums = width, list[Sums]()

    def __bool__(self) -> bool:
        return bool(self._sums)

    def enrol(self) -> Sums:
        """The sums of one more sampler, which it adds to with `note`."""
        self._sums.append(Sums(*(memory.vector() for _ in Sums.layout())))
        return self._sums[-1]

    def clearing(self) -> Step:
        """What must run once `latest` has been recorded."""
        return _clear.bind(_Latest(self.latest, len(STATISTICS)))

    def reset(self) -> None:
        view(self.latest)[:] = math.nan
        for sums in self._sums:
            for name in Sums.layout():
                view(getattr(sums, name))[:] = 0

    def _each(self, name: str) -> Floats:
        """(sampler, replicate)."""
        return np.array([view(getattr(sums, name))[: self._width] for sums in self._sums])

    def _total(self, name: str) -> Floats:
        total: Floats = self._each(name).sum(axis=0)
        return total

    @property
    def count(self) -> Floats:
        """The transitions made, of which the next three are shares."""
        return self._total("count")

    @property
    def divergent(self) -> Floats:
        return self._total("diverged")

    @property
    def undefined(self) -> Floats:
        """The divergent ones that met a log density of NaN or +inf: a bound may be missing."""
        return self._total("undefined")

    @property
    def saturated(self) -> Floats:
        """Those that `max_depth` cut off."""
        return self._total("saturated")

    @property
    def bfmi(self) -> Floats:
        """E-BFMI, mean(ΔH²) / var(H): the least of the samplers', or NaN if none has one."""
        count = self._each("count")
        with np.errstate(all="ignore"):
            variance = self._each("energy_squares") / count - (self._each("energy") / count) ** 2
            fraction = self._each("jump_squares") / (count - 1) / variance
        least: Floats = np.fmin.reduce(np.where(variance > 0, fraction, np.nan))
        return least

    def shares(self, steps: float) -> Shares:
        """Of so many steps, or of the transitions if a cycle makes several in a step."""
        whole = np.maximum(self.count, steps)
        counts = self.divergent, self._total("walled"), self.undefined, self.saturated
        return Shares._make([*(own / whole for own in counts), self.bfmi])
