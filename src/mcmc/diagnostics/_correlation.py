"""Autocovariance by the fast Fourier transform.

At lag t it is Σᵢ (xᵢ − x̄)(xᵢ₊ₜ − x̄) / n. Dividing by n, not n − t, keeps the sequence positive
semi-definite and the noise at long lags small.
"""

import numpy as np
from numpy.typing import ArrayLike

from mcmc.arrays import Floats, Integers
from mcmc.diagnostics._arguments import as_count, as_floats
from mcmc.diagnostics._flags import Estimate, Flag, report
from mcmc.diagnostics._runs import unit
from mcmc.errors import InputError


def autocovariance(x: ArrayLike, max_lag: int | None = None) -> Floats:
    """The autocovariance of each chain, with lags 0 … `max_lag` (default all) on the last axis."""
    covariance, scale, flags = _per_chain(x, max_lag)
    return np.asarray(report("The autocovariance", Estimate(covariance * scale * scale, flags)))


def autocorrelation(x: ArrayLike, max_lag: int | None = None) -> Floats:
    """The autocorrelation of each chain, with lags 0 … `max_lag` (default all) on the last axis."""
    covariance, _, flags = _per_chain(x, max_lag)
    flags = flags | Flag.CONSTANT.where(covariance[..., 0] == 0)
    with np.errstate(invalid="ignore"):
        correlation = covariance / covariance[..., :1]
    return np.asarray(report("The autocorrelation", Estimate(correlation, flags)))


def mean_autocovariance(runs: Floats, max_lag: int) -> Floats:
    """The autocovariance averaged over chains: from (run, chain, draw) to (run, lag)."""
    from scipy.fft import next_fast_len  # here, as it takes longer to import than NumPy

    count, chains, length = runs.shape
    # The transform wraps around; max_lag zeros keep that from reaching the lags wanted.
    size = next_fast_len(length + max_lag, real=True)
    # One allocation holds input and output, and is reused; two cost more in page faults than the
    # transform itself. In `parts` the real and imaginary parts alternate.
    work = np.empty((2, count, chains, size // 2 * 2 + 2))
    padded, parts = work[0, ..., :size], work[1]
    np.subtract(runs, runs.mean(axis=2, keepdims=True), out=padded[..., :length])
    padded[..., length:] = 0
    np.fft.rfft(padded, out=parts.view(np.complex128))
    # Summing the spectra first needs one inverse transform for a run, not one for each chain.
    squares = np.einsum("rcf,rcf->rf", parts, parts)
    power = squares[:, 0::2] + squares[:, 1::2]
    return np.asarray(np.fft.irfft(power, size)[:, : max_lag + 1] / (chains * length))


def _per_chain(x: ArrayLike, max_lag: int | None) -> tuple[Floats, Floats, Integers]:
    """The autocovariance of each chain after division by its scale, that scale, and flags."""
    chains = as_floats(x, "x")
    *batch, length = chains.shape
    max_lag = length - 1 if max_lag is None else as_count(max_lag, "max_lag", least=0)
    if max_lag >= length:
        raise InputError(f"max_lag is {max_lag}, but {length} draws allow at most {length - 1}.")
    peak = np.abs(chains).max(axis=-1, keepdims=True)
    scaled = np.where(np.isfinite(peak), chains, np.nan) / unit(peak)
    shifted = scaled - scaled[..., :1]  # makes a constant chain exactly 0
    covariance = mean_autocovariance(shifted.reshape(-1, 1, length), max_lag)
    flags = Flag.NOT_FINITE.where(~np.isfinite(peak[..., 0]))
    return covariance.reshape(*batch, -1), unit(peak), flags
