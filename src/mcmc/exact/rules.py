"""Product Clenshaw–Curtis rules on the unit cube, with terms that estimate their errors.

The error along an axis is the size of the last three Chebyshev coefficients of the integrand's
marginal on that axis: pessimistic for a smooth function, and about right for a jump.

Gauss rules are blind to a jump between their outermost node and the edge. Here those nodes are
only a hair inside, enough to keep off a pole at the edge.
"""

from dataclasses import dataclass
from functools import cache, reduce

import numpy as np

from mcmc.arrays import Floats
from mcmc.exact.region import grid

HAIR = 1e-11
TERMS = 3
_CLEAR = 1e-4  # the hair beside a known jump, which rounding must not bring a node across


@dataclass(frozen=True)
class Rule:
    sides: list[Floats]  # the positions along each axis
    nodes: Floats  # (node, d)
    weights: Floats  # (node, rule): the sum's, then the error terms' for each axis


@cache
def product_rule(count: int, dimension: int, between_jumps: int | None = None) -> Rule:
    """With `count` nodes along each axis. The ends of the axis `between_jumps` are known jumps."""
    hairs = [_CLEAR if axis == between_jumps else HAIR for axis in range(dimension)]
    sides = [-(1 - hair) * np.cos(np.linspace(0, np.pi, count)) for hair in hairs]
    coefficients = [np.linalg.inv(np.polynomial.chebyshev.chebvander(x, count - 1)) for x in sides]
    means = 1 / (1 - np.arange(0, count, 2) ** 2)  # of the even T_k
    weights = [means @ rows[::2] for rows in coefficients]
    rules = [weights] + [
        [term if other == axis else weights[other] for other in range(dimension)]
        for axis in range(dimension)
        for term in coefficients[axis][-TERMS:]
    ]
    sides = [(1 + x) / 2 for x in sides]
    return Rule(sides, grid(sides), np.stack([reduce(np.kron, rule) for rule in rules], axis=1))
