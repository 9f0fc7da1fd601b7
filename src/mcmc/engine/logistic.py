"""The logistic function in few instructions, since it runs in loops over data."""

import math

from mcmc.engine.maths import fma, polynomial
from mcmc.engine.vectors import Vector, from_bits, to_bits, where

_LOG2_HIGH, _LOG2_LOW = math.log(2), 2.3190468138462996e-17
_ROUNDER = 2.0**52 + 1023  # adding it leaves a biased exponent in the low bits
# (exp(r) − 1 − r) / r² for |r| ≤ log(2) / 2, from mpmath's chebyfit.
_EXP_FIT = [
    0.5000000000000001, 0.16666666666666669, 0.04166666666662413,
    0.008333333333330062, 0.0013888888917213717, 0.00019841269863053618,
    2.4801521295954376e-05, 2.7557268459997064e-06, 2.7620088445409746e-07,
    2.510038549551032e-08,
]  # fmt: skip


def lesser_odds(x: Vector) -> Vector:
    """exp(−|x|), or 0 in place of a subnormal. So log(1 + exp(x)) = max(x, 0) + log(1 + this)."""
    size = where(abs(x) > 709.0, 709.0, abs(x))
    rounded = fma(size, -1 / math.log(2), _ROUNDER)
    k = rounded - _ROUNDER
    r = fma(k, -_LOG2_LOW, fma(k, -_LOG2_HIGH, -size))
    return polynomial(r, [1.0, 1.0, *_EXP_FIT]) * from_bits(to_bits(rounded) << 52)


def sigmoid(x: Vector, odds: Vector | None = None) -> Vector:
    """`odds` are the lesser ones, if they are at hand."""
    odds = lesser_odds(x) if odds is None else odds
    return where(x > 0.0, 1.0, odds) / (1.0 + odds)
