"""The Metropolis-adjusted Langevin algorithm (Roberts and Tweedie 1996).

It proposes x + ε²/2 × force + ε × noise. That is one leapfrog step with the noise as momentum,
and the change in kinetic energy is the Hastings factor (Neal 2011, section 5.2).
"""

from typing import ClassVar

from mcmc.engine.kernels import Kernel, kernel
from mcmc.engine.vectors import Mask
from mcmc.samplers.gradient.integrator import (
    Flight,
    accept_head,
    diverge,
    energy_error,
    leapfrog,
    set_out,
    undefined,
)
from mcmc.samplers.gradient.one_step import OneStep


@kernel
def _langevin(flight: Flight, active: Mask) -> None:
    set_out(flight, active)
    energy = leapfrog(flight, active)
    diverge(flight, active & undefined(flight))  # any other bad proposal is merely rejected
    accept_head(flight, energy_error(energy, flight.initial_energy), energy, active)


class Mala(OneStep, method="mala"):
    """Metropolis with normal steps that drift up the gradient."""

    _propose: ClassVar[Kernel[Flight]] = _langevin
