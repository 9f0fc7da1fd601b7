"""How much of a formula's value is rounding, and whether it has left the range of floating point.

Errors are carried forward through the graph to first order (Higham, Accuracy and Stability of
Numerical Algorithms, section 3.3). Slopes are taken by differences, so no operation needs a rule.
"""

from collections.abc import Iterator
from functools import reduce

import numpy as np

from mcmc.arrays import Booleans, Floats
from mcmc.formulas.graph import Node, walk
from mcmc.formulas.operators import OPERATORS
from mcmc.formulas.tabulate import graph_function

_EPSILON = np.finfo(float).eps
_EXACT = {name for name, entry in OPERATORS.items() if entry.exact}
_NEVER_SATURATED = {name for name, entry in OPERATORS.items() if not entry.saturates}
_NEVER_SATURATED |= _EXACT
_TIDY = 1e-3  # values on a grid this coarse are tidy numbers, not the remains of a cancellation


def rounding_error(formula: Node, points: Floats) -> Floats:
    """A bound (n,) on the error of a scalar formula at points (n, d), or 0 where it has none."""
    errors: dict[Node, Floats] = {}
    for node, value, arguments in _values(formula, points):
        inherited = [errors[argument] for argument in node.arguments]
        if not arguments or node.operation in _EXACT:
            error = np.zeros_like(value)
        elif node.operation == "take":
            error = inherited[0][:, np.ravel(node.value)]
        elif node.operation == "sum":
            added = _EPSILON * np.sqrt(arguments[0].shape[1]) * np.abs(arguments[0])
            error = (inherited[0] + added).sum(axis=1, keepdims=True)
        elif node.operation not in OPERATORS:
            worst = reduce(np.maximum, (own.max(axis=1, keepdims=True) for own in inherited))
            error = worst + _EPSILON * np.abs(value)
        elif node.operation in ("where", "patch"):
            error = np.where(arguments[0], *inherited[1:])
        else:
            error = _EPSILON * np.abs(value)
            for index in (index for index, e in enumerate(inherited) if e.any()):
                step = np.maximum(inherited[index], 1e-9 * np.abs(arguments[index]))
                moved = [a + step * (other == index) for other, a in enumerate(arguments)]
                change = np.abs(_operate(node, moved) - value) * (inherited[index] / step)
                error = error + np.where(np.isfinite(change), change, 0)
        errors[node] = np.broadcast_to(np.where(np.isfinite(error), error, 0), value.shape)
    return np.broadcast_to(errors[formula][:, 0], len(points))


def apparent_error(values: Floats) -> Floats:
    """The same for a function with no formula. Cancellation leaves zeros in the last bits."""
    values = np.where(np.isfinite(values), values, 0)
    mantissas, exponents = np.frexp(values[values != 0])
    digits = np.ldexp(np.abs(mantissas), 53).astype(np.int64)
    grain = np.ldexp((digits & -digits).astype(float), exponents - 53).min(initial=np.inf)
    return np.asarray(4 * np.maximum(_EPSILON * np.abs(values), grain if grain < _TIDY else 0))


def saturates(formula: Node, points: Floats) -> Booleans:
    """Whether, at each point, some operation overflows or underflows."""
    found = np.zeros(len(points), dtype=bool)
    for node, value, arguments in _values(formula, points):
        if node.operation in OPERATORS and node.operation not in _NEVER_SATURATED:
            extreme = (value == 0) | np.isinf(value)
            for argument in arguments:
                extreme = extreme & np.isfinite(argument) & (argument != 0)
            found |= extreme.any(axis=1)
    return found


def _values(formula: Node, points: Floats) -> Iterator[tuple[Node, Floats, list[Floats]]]:
    """Each node with its values and its arguments', which broadcast to (point, element)."""
    values: dict[Node, Floats] = {}
    for node in walk([formula]):
        arguments = [values[argument] for argument in node.arguments]
        if node.known:
            values[node] = np.reshape(node.value, (1, -1))
        elif node.operation == "variable":
            values[node] = points[:, node.value[1] : node.value[1] + (node.size or 1)]
        elif node.operation == "take":
            values[node] = arguments[0][:, np.ravel(node.value)]
        elif node.operation == "sum":
            values[node] = arguments[0].sum(axis=1, keepdims=True)
        elif node.operation not in OPERATORS:
            values[node] = graph_function([node], points.shape[1])(points)
        else:
            values[node] = _operate(node, arguments)
        yield node, values[node], arguments


def _operate(node: Node, arguments: list[Floats]) -> Floats:
    return np.asarray(OPERATORS[node.operation].value(*arguments), dtype=np.float64)
