"""Maps from all the reals onto a variable's constraints, with their log Jacobians and inverses.

Each is a formula, so the rewrite rules see through it: log(x), and log(1 − x) in an interval, come
straight from y, and keep their digits where x itself has rounded to a bound.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mcmc.arrays import Booleans
from mcmc.distributions.language import VOCABULARY
from mcmc.formulas.arrays import flipped, side_by_side
from mcmc.formulas.build import expand
from mcmc.formulas.graph import (
    Node,
    Shape,
    apply,
    broadcast,
    fixed,
    literal,
    positions_in,
    take,
    total,
)
from mcmc.formulas.recursion import cumulative
from mcmc.targets.variables import Slot


class _Map(NamedTuple):
    x: str
    log_slope: str
    y: str


_MAPS = {  # by whether there is a lower bound, and an upper one
    (False, False): _Map("y", "0", "x"),
    (True, False): _Map("low + exp(y)", "y", "log(x - low)"),
    (False, True): _Map("high - exp(y)", "y", "log(high - x)"),
    (True, True): _Map(
        "low + (high - low) * inv_logit(y)",
        "where(low < high, log(high - low), -inf) + y - 2 * logaddexp(0, y)",
        "log(x - low) - log(high - x)",
    ),
}


def _formula(text: str, **scope: Node) -> Node:
    return expand(text, scope, VOCABULARY)


def _present(end: Node) -> Node:
    return fixed(np.isfinite(end.value) if end.known else True)


def _elementwise(field: str, ends: Sequence[Node], **value: Node) -> Node:
    """Known bounds may be finite for some elements and not for others."""
    (low, high), result = ends, None
    (shape,) = (node.shape for node in value.values())
    for (below, above), own in _MAPS.items():
        chosen = fixed((_present(low).value == below) & (_present(high).value == above))
        if chosen.value.any():
            node = _formula(getattr(own, field), low=low, high=high, **value)
            result = node if result is None else apply("where", chosen, node, result)
    assert result is not None
    return broadcast(result, shape)


def _part(array: Node, part: slice) -> Node:
    return take(array, positions_in(array.shape)[..., part])


def _from_last(array: Node) -> Node:
    """The sum of each element and those after it."""
    return flipped(cumulative(flipped(array, -1), -1), -1)


def _beside(array: Node, end: Node) -> Node:
    return broadcast(end, (*array.shape[:-1], 1))


def _offsets(count: int) -> Node:
    """They make y = 0 the simplex's centre."""
    return apply("log", fixed(np.arange(count, 0, -1)))


def _log_shares(y: Node) -> Node:
    """Breaks a stick: each element takes a share of what the earlier ones have left."""
    odds, zero = apply("subtract", y, _offsets(y.shape[-1])), _beside(y, literal(0))
    log_passed = _formula("-logaddexp(0, odds)", odds=odds)
    log_left = side_by_side([zero, cumulative(log_passed, -1)])
    log_taken = _formula("-logaddexp(0, -odds)", odds=odds)
    return apply("add", log_left, side_by_side([log_taken, zero]))


def _of_shares(x: Node) -> Node:
    """The inverse, for shares of any total."""
    own, later = _part(x, slice(-1)), _part(_from_last(x), slice(1, None))
    offsets = _offsets(own.shape[-1])
    return _formula("log(own) - log(later) + offsets", own=own, later=later, offsets=offsets)


def _outer_ends(slot: Slot, ends: Sequence[Node]) -> tuple[Node | None, Node | None]:
    """Of an ordered variable. Those that differ between its elements are left to its prior."""
    low, high = (
        fixed(outer) if end.shape else end
        for end, outer in zip(ends, (slot.lower, slot.upper), strict=True)
    )
    return low if _present(low).value else None, high if _present(high).value else None


def free_shape(slot: Slot) -> Shape:
    return (*slot.shape[:-1], slot.shape[-1] - 1) if slot.simplex else slot.shape


def is_logarithmic(slot: Slot) -> Booleans:
    """For each free coordinate, whether it is a logarithm or log odds, and not the value itself."""
    bounded = (_present(slot.ends[0]).value + _present(slot.ends[1]).value) > 0
    if slot.ordered:
        bounded = bounded.any() | (np.arange(slot.shape[-1]) > 0)
    return np.broadcast_to(bounded, free_shape(slot))


def constrained(slot: Slot, y: Node, ends: Sequence[Node]) -> tuple[Node, Node]:
    """x, and the log of the Jacobian. A simplex's density is that of all but its last element."""
    if slot.simplex:
        log_shares = _log_shares(y)
        return apply("exp", log_shares), total(log_shares)
    if not slot.ordered:
        return _elementwise("x", ends, y=y), total(_elementwise("log_slope", ends, y=y))
    low, high = _outer_ends(slot, ends)
    if low and high:  # the gaps are a simplex
        log_gaps, width = _log_shares(y), apply("subtract", high, low)
        shares = cumulative(apply("exp", _part(log_gaps, slice(-1))), -1)
        log_width = _formula("where(width > 0, log(width), -inf)", width=width)
        log_scale = apply("multiply", literal(math.prod(y.shape)), log_width)
        x = _formula("low + width * shares", low=low, width=width, shares=shares)
        return x, apply("add", total(log_gaps), log_scale)
    if low:
        return apply("add", low, cumulative(apply("exp", y), -1)), total(y)
    if high:
        return apply("subtract", high, _from_last(apply("exp", y))), total(y)
    first, log_gaps = _part(y, slice(1)), _part(y, slice(1, None))
    return cumulative(side_by_side([first, apply("exp", log_gaps)]), -1), total(log_gaps)


def unconstrained(slot: Slot, x: Node, ends: Sequence[Node]) -> Node:
    if slot.simplex:
        return _of_shares(x)
    if not slot.ordered:
        return _elementwise("y", ends, x=x)
    low, high = _outer_ends(slot, ends)
    marks = side_by_side(
        [*([_beside(x, low)] if low else []), x, *([_beside(x, high)] if high else [])]
    )
    gaps = apply("subtract", _part(marks, slice(1, None)), _part(marks, slice(-1)))
    if low and high:
        return _of_shares(gaps)
    log_gaps = apply("log", gaps)
    return log_gaps if low or high else side_by_side([_part(x, slice(1)), log_gaps])
