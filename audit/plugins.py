"""Samplers in Python for the audit, which a study can only take on trust."""

import math

import numpy as np
from scipy.signal import lfilter

import mcmc
from mcmc.arrays import Floats


def autoregression(
    generator: np.random.Generator, target: mcmc.Target, length: int, step: float, exact: int
) -> Floats:
    """Langevin's diffusion for a standard normal: solved, or by Euler steps that bias it."""
    keep = math.exp(-step) if exact else 1 - step
    sd = math.sqrt(1 - keep**2 if exact else 2 * step)
    noise = generator.standard_normal((length, target.dimension))
    draws: Floats = lfilter([sd], [1, -keep], noise, axis=0)
    return draws


def gamma(generator: np.random.Generator, target: mcmc.Target, length: int, shape: float) -> Floats:
    """Leaving out the Jacobian of a logarithm lowers the shape by one."""
    return generator.gamma(shape, size=(length, target.dimension))
