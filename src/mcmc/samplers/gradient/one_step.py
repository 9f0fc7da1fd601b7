"""What `mala` and `barker` share: one proposal for each step, once the chain has found the mass.

Single steps come in from a distant start very slowly, and Barker's by no more than their own
length. So the opening of burn-in is made of short Hamiltonian trajectories.
"""

from dataclasses import dataclass
from typing import ClassVar

from mcmc.engine.kernels import Kernel, Step, any_lane, call, kernel
from mcmc.engine.memory import Struct
from mcmc.engine.vectors import Mask
from mcmc.samplers.gradient.base import Acceptance, GradientSampler
from mcmc.samplers.gradient.hmc import trajectories
from mcmc.samplers.gradient.integrator import Flight

_OPENING_STEPS, _LONGEST_OPENING = 5, 500.0


@dataclass(eq=False)
class _Either(Struct):
    flight: Flight
    launch: Step
    propose: Step


@kernel
def _either(either: _Either, active: Mask) -> None:
    flight = either.flight
    opening = any_lane(flight.number <= min(0.25 * flight.burn_in, _LONGEST_OPENING))
    call(either.launch if opening else either.propose, active)


class OneStep(GradientSampler):
    _propose: ClassVar[Kernel[Flight]]

    target_acceptance: Acceptance = 0.574
    """What the step size is tuned for. The default is the best in many dimensions."""

    def _transition(self, flight: Flight) -> tuple[Step, Step]:
        launch, fly = trajectories(flight, _OPENING_STEPS)
        propose = self._propose.on(flight.width).bind(flight)
        return _either.bind(_Either(flight, launch, propose)), fly
