"""Real numbers from a user's array, without the casts by which NumPy makes numbers of anything."""

import datetime
import sys
from typing import Any

import numpy as np

from mcmc.arrays import Floats
from mcmc.errors import InputError

_DATES = (
    "holds dates, which have no unit. Count from an origin in a unit of your choice, as in "
    "(t - t.min()) / np.timedelta64(1, 'D') for days"
)
_DURATIONS = (
    "holds durations. Choose a unit by dividing, as in t / np.timedelta64(1, 'D') for days or "
    "t / np.timedelta64(1, 's') for seconds"
)


def real_array(values: Any, name: str) -> Floats:
    """`values` as floats, among which may be NaN. A message opens with `name`."""
    refuse_masked(values, name)
    try:
        given = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must hold real numbers, in rows of equal length.") from None
    if given.dtype.kind == "O" and values is not None:
        _check_objects(given, name)
    if given.dtype.kind in "mM":
        raise InputError(f"{name} {_DURATIONS if given.dtype.kind == 'm' else _DATES}.")
    if given.dtype.kind == "c":
        if given.imag.any():
            raise InputError(f"{name} must hold real numbers, but it is complex.")
        given = given.real
    try:
        return given.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        if hasattr(getattr(values, "dtype", None), "categories"):
            raise InputError(
                f"{name} is not numeric: it holds categories. Number them with .cat.codes."
            ) from None
        raise InputError(f"{name} is not numeric; it must hold real numbers: {error}.") from None


def refuse_masked(values: Any, name: str) -> None:
    """The numbers under a mask are placeholders, and converting the array would lay them bare."""
    if isinstance(values, list | tuple):
        kinds = set(map(type, values))
        if any(issubclass(kind, list | tuple | np.ma.MaskedArray) for kind in kinds):
            for position, item in enumerate(values):
                if item is np.ma.masked:
                    raise _missing(name, (position,), "masked")
                refuse_masked(item, f"row {position} of {name}")
    elif isinstance(values, np.ma.MaskedArray):
        mask = np.ma.getmaskarray(values)
        if len(hidden := np.argwhere(mask != np.zeros((), mask.dtype))):
            raise _missing(name, tuple(hidden[0]), "masked")


def _check_objects(given: Any, name: str) -> None:
    pandas = sys.modules.get("pandas")  # its objects exist only if it is loaded
    for position, item in np.ndenumerate(given):
        if item is None or (pandas and (item is pandas.NA or item is pandas.NaT)):
            raise _missing(name, position, str(item))
        if isinstance(item, datetime.timedelta | np.timedelta64):
            raise InputError(f"{name} {_DURATIONS}.")
        if isinstance(item, datetime.date | np.datetime64):
            raise InputError(f"{name} {_DATES}.")
        if isinstance(item, complex | np.complexfloating) and item.imag:
            raise InputError(f"{name} must hold real numbers, but it is complex.")


def _missing(name: str, position: tuple[int, ...], kind: str) -> InputError:
    place = f" at position {', '.join(map(str, position))}" if position else ""
    return InputError(f"{name} has a missing value{place} ({kind}). Fill it in or leave it out.")
