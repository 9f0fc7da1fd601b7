import numpy as np
import pytest
from scipy.signal import lfilter


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def ar1(rng):
    """Stationary AR(1) chains of unit variance, whose correlation time is (1 + φ) / (1 − φ)."""

    def simulate(phi, *shape):
        noise = rng.normal(size=shape)
        noise[..., 1:] *= np.sqrt(1 - phi**2)
        return lfilter([1], [1, -phi], noise)

    return simulate
