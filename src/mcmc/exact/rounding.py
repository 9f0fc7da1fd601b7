"""How much of a formula's value is rounding, and whether it has left the range of floating point.

Errors are carried forward through the graph to first order (Higham, Accuracy and Stability of
Numerical Algorithms, section 3.3). Slopes are taken by differences, so no operation needs a rule.
That bound would be far too wide for a factorisation or a recursion. An operation on whole arrays is
instead repeated on inputs that are shaken within their errors (Vignes 1993, Math. Comput. Simul.
35, 233), which also shakes the rounding inside it.
"""

from collections.abc import Callable

import numpy as np

from mcmc.arrays import Booleans, Floats
from mcmc.exact.values import node_values, operate, side_by_side
from mcmc.formulas.enclosure import batches
from mcmc.formulas.graph import Node, walk
from mcmc.formulas.operators import OPERATORS
from mcmc.formulas.tabulate import graph_function

_EPSILON = np.finfo(float).eps
_EXACT = {name for name, entry in OPERATORS.items() if entry.exact}
_NEVER_SATURATED = {name for name, entry in OPERATORS.items() if not entry.saturates}
_NEVER_SATURATED |= _EXACT
_TIDY = 1e-3  # values on a grid this coarse are tidy numbers, not the remains of a cancellation
_SHAKES, _SAFETY = 3, 4  # how many, and the error as a multiple of the largest change
_EXPLODED = 1e150  # its square overflows


def rounding_error(formula: Node, points: Floats) -> Floats:
    """A bound (n, element) on the error of a formula at points (n, d), or 0 where it has none."""
    return np.concatenate(
        [_error(formula, points[some]) for some in batches([formula], len(points))]
    )


def _error(formula: Node, points: Floats) -> Floats:
    errors: dict[Node, Floats] = {}
    for node, value, arguments in node_values([formula], points):
        inherited = [errors[argument] for argument in node.arguments]
        if not arguments or node.operation in _EXACT:
            error = np.zeros_like(value)
        elif node.operation == "take":
            error = inherited[0][:, np.ravel(node.value)]
        elif node.operation == "sum":
            added = _EPSILON * np.sqrt(arguments[0].shape[1]) * np.abs(arguments[0])
            error = (inherited[0] + added).sum(axis=1, keepdims=True)
        elif node.operation == "join":
            error = side_by_side(inherited)
        elif node.operation not in OPERATORS:
            error = _EPSILON * np.abs(value) + _SAFETY * _shaken(node, value, arguments, inherited)
        elif node.operation in ("where", "patch"):
            error = np.where(arguments[0], *inherited[1:])
        else:
            error = _EPSILON * np.abs(value)
            for index in (index for index, e in enumerate(inherited) if e.any()):
                step = np.maximum(inherited[index], 1e-9 * np.abs(arguments[index]))
                moved = [a + step * (other == index) for other, a in enumerate(arguments)]
                change = np.abs(operate(node, moved) - value) * (inherited[index] / step)
                error = error + np.where(np.isfinite(change), change, 0)
        errors[node] = np.broadcast_to(np.where(np.isfinite(error), error, 0), value.shape)
    return np.broadcast_to(errors[formula], (len(points), formula.size or 1))


def _shaken(node: Node, value: Floats, arguments: list[Floats], errors: list[Floats]) -> Floats:
    """The largest change in its value. A jump is no rounding, and lies on one side only."""
    generator, changes = np.random.default_rng(0), []
    for _ in range(_SHAKES):
        pairs = [
            (a, generator.choice([-1, 1], a.shape) * np.nan_to_num(e + 2 * _EPSILON * np.abs(a)))
            for a, e in zip(arguments, errors, strict=True)
        ]
        moved = (operate(node, [a + side * step for a, step in pairs]) for side in (1, -1))
        changes.append(np.minimum(*(np.abs(own - value) for own in moved)))
    return np.asarray(np.fmax.reduce(changes))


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
    for some in batches([formula], len(points)):
        for node, value, arguments in node_values([formula], points[some]):
            if node.operation in OPERATORS and node.operation not in _NEVER_SATURATED:
                extreme = (value == 0) | np.isinf(value)
                for argument in arguments:
                    extreme = extreme & np.isfinite(argument) & (argument != 0)
                found[some] |= extreme.any(axis=1)
    return found


def explodes(formula: Node, dimension: int) -> Callable[[Floats], Booleans]:
    """A test of whether a recursion grows until it overflows, as it may close to the mass."""
    recursions = [node for node in walk([formula]) if node.operation == "recursion"]
    if not recursions:
        return lambda points: np.zeros(len(points), dtype=bool)
    evaluate = graph_function(recursions, dimension)

    def test(points: Floats) -> Booleans:
        sizes = np.abs(evaluate(points))
        return np.asarray(((sizes > _EXPLODED) & (sizes < np.inf)).any(axis=1))

    return test
