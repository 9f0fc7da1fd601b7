"""The two kinds of entry: an operator with its own rules, and a function defined by a formula."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mcmc.engine.vectors import Vector
from mcmc.formulas.interval import Rule

PLAIN_COST = 0.05  # of an addition


class Operator(NamedTuple):
    arity: int
    value: Callable[..., Any]  # of NumPy arrays
    code: Callable[..., Vector]  # of lanes, so it emits machine code
    bound: Rule
    slopes: tuple[str, ...]  # the derivative in each argument: a formula in x, y, z and `value`
    cost: float = PLAIN_COST  # nanoseconds for one lane, roughly
    public: bool = True  # whether a user may call it by its name
    folds: bool = False  # whether it also takes more arguments: f(a, b, c) is f(f(a, b), c)
    exact: bool = False  # whether its values are whole numbers, which carry no rounding error
    saturates: bool = True  # whether a 0 or ∞ from other numbers means underflow or overflow


class Definition(NamedTuple):
    """Its formula may also use the entries that are not public, and the number `nan`."""

    parameters: tuple[str, ...]
    formula: str
    public: bool = True


def portable(function: Callable[..., Any]) -> Callable[..., Any]:
    """NumPy's float64 loops round differently from CPU to CPU; its long double ones do not."""
    return lambda *arguments: function(*(np.asarray(a, np.longdouble) for a in arguments))
