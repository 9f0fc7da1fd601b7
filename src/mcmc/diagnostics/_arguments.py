"""Checks on what callers pass in."""

from collections.abc import Mapping
from numbers import Integral
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from mcmc.arrays import Floats
from mcmc.errors import InputError, suggestion

Method = TypeVar("Method")


def as_floats(values: ArrayLike, name: str) -> Floats:
    """An array of at least one axis and one element."""
    if _has_mask(values):
        raise InputError(f"{name} has masked values. Pass a plain array with none missing.")
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} has rows of unequal length. Cut them to one length.") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, but its type is {array.dtype}.")
    if array.ndim == 0 or array.size == 0:
        raise InputError(f"{name} has shape {array.shape}. Pass an array with draws in it.")
    return array.astype(np.float64, copy=False)


def _has_mask(values: object) -> bool:
    """Also within lists of arrays, whose masks NumPy drops when it joins them."""
    if isinstance(values, list | tuple):
        return any(_has_mask(item) for item in values if not isinstance(item, int | float))
    return bool(np.ma.is_masked(values))


def as_chains(x: ArrayLike) -> Floats:
    """Draws as (..., chain, draw)."""
    return np.atleast_2d(as_floats(x, "x"))


def as_count(value: int, name: str, least: int) -> int:
    if not isinstance(value, Integral) or value < least:
        raise InputError(f"{name} is {value!r}. It must be an integer of at least {least}.")
    return int(value)


def choose(method: str, methods: Mapping[str, Method]) -> Method:
    if method not in methods:
        raise InputError(f"Unknown method {method!r}. {suggestion(str(method), methods)}")
    return methods[method]
