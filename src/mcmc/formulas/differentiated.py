"""A step that computes some values and a gradient together.

A patch's careful branch would have to be differentiated at every point, since adjoints cannot
wait for a test. So there are two steps. The first has only the usual branches, and gives NaN in a
lane that needed a careful one. The second has them all, and is run for such lanes alone.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from mcmc.engine import memory
from mcmc.engine.chain import copy_rows
from mcmc.engine.kernels import Step, any_lane, call, kernel
from mcmc.engine.maths import is_nan
from mcmc.engine.memory import Rows, Struct
from mcmc.engine.vectors import LANES, Mask, Vector
from mcmc.formulas.compiler import Program
from mcmc.formulas.cost import nanoseconds
from mcmc.formulas.gradient import gradient
from mcmc.formulas.graph import Node, apply, broadcast, fold, literal, total, usual_arguments, walk
from mcmc.formulas.lanewise import steady
from mcmc.formulas.sharing import rebuilt, shared

_NARROW = 1e-6


@dataclass(eq=False)
class _Attempts(Struct):
    usual: Step  # fills `out`
    careful: Step  # fills `spare`
    out: Rows[Vector]
    spare: Rows[Vector]
    count: int


@kernel
def _attempt(attempts: _Attempts, active: Mask) -> None:
    call(attempts.usual, active)
    again = active & is_nan(attempts.out[0])
    if any_lane(again):
        call(attempts.careful, again)
        copy_rows(attempts.out, attempts.spare, attempts.count, again)


def _is_common(test: Node) -> bool:
    """Whether it may hold at ordinary points, as one of the data or of |x − 1| < 0.01 does."""
    match test:
        case Node("and" | "or", parts) if any(_is_common(p) for p in parts if not p.known):
            return True
        case Node("less", (Node("abs"), Node("literal", value=limit))) if limit > _NARROW:
            return True
    return test.known


def _unpatched(roots: Sequence[Node]) -> tuple[list[Node], list[Node]]:
    """The graphs with the usual branches alone, and the tests that must fail for them to hold."""
    usual, tests = set(walk(roots, arguments=usual_arguments)) - steady(roots), []

    def unpatch(node: Node, copy: Node) -> Node:
        if node.operation != "patch" or node not in usual or _is_common(node.arguments[0]):
            return copy
        tests.append(copy.arguments[0])
        return broadcast(copy.arguments[2], node.shape)

    return rebuilt(roots, unpatch), tests


class Differentiated:
    """Its rows are the scalars `values`, and then the derivatives of `objective` in `variables`."""

    def __init__(self, values: Sequence[Node], objective: Node, variables: Sequence[Node]) -> None:
        objective, *values = shared([objective, *values])
        (usual, first, *others), tests = _unpatched([objective, *values])
        self._careful = None
        if tests:
            self._careful = Program([*values, *gradient(objective, variables)], seldom=True)
            first = apply("where", fold("add", map(total, tests)), literal(math.nan), first)
        outputs = shared([first, *others, *gradient(usual, variables)])
        self._usual, self.nanoseconds = Program(outputs), nanoseconds(outputs)

    def bind(self, out: Rows[Vector], *inputs: Rows[Vector], width: int = LANES) -> Step:
        usual = self._usual.bind(out, *inputs, width=width)
        if not self._careful:
            return usual
        spare = memory.rows(self._careful.count)
        careful = self._careful.bind(spare, *inputs, width=width)
        return _attempt.bind(_Attempts(usual, careful, out, spare, self._careful.count))
