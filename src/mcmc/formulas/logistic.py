"""The log likelihood of a logistic regression, in a form that leaves little to do in each row.

With s = −1 for a success and 1 for a failure, it is −Σ log(1 + exp(s η)). The tests of the outcomes
leave the loop, since they are data, and that of η is not needed, since a NaN would pass through.
"""

import math

from mcmc.formulas.graph import Node, apply, broadcast, literal, total, walk
from mcmc.formulas.lanewise import is_data
from mcmc.formulas.patterns import ONE, ZERO, is_number, negated, same


def short_logistic(terms: Node) -> Node | None:
    """The sum of the terms, if they are Bernoulli log probabilities under a logistic link."""
    match terms:
        case Node("where", (valid, rest, Node("literal", value=other))) if math.isnan(other):
            impossible = ZERO
        case _:
            return None
    match rest:
        case Node("where", (test, Node("literal", value=other), inner)) if other == -math.inf:
            impossible, rest = test, inner
    match rest:
        case Node("negative", (Node("logaddexp", (zero, Node("where", (success, minus, odds)))),)):
            if not (is_number(zero, 0) and is_data(success) and is_data(impossible)):
                return None
        case _:
            return None
    if not (same(minus, negated(odds)) and _only_needs_number(valid, odds)):
        return None
    against = apply("multiply", apply("where", success, literal(-1), ONE), odds)
    lost = broadcast(apply("where", impossible, literal(-math.inf), ZERO), terms.shape)
    return apply(
        "subtract", total(lost), total(apply("log1p_exp", broadcast(against, terms.shape)))
    )


def _only_needs_number(test: Node, x: Node) -> bool:
    """Whether the test holds unless x is NaN."""
    parts = walk([test], lambda node: node.operation == "and")
    return all(
        part.operation == "equal" and all(same(side, x) for side in part.arguments)
        for part in parts
        if part.operation != "and"
    )
