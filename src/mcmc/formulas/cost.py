"""What a graph costs to run. It depends on the graph alone, so that plans repeat."""

from collections.abc import Sequence

from mcmc.formulas.graph import Node, usual_arguments, walk
from mcmc.formulas.operators import OPERATORS
from mcmc.formulas.operators.base import PLAIN_COST


def nanoseconds(outputs: Sequence[Node]) -> float:
    """A rough cost for one lane, for sizing jobs."""
    nodes = walk(outputs, arguments=usual_arguments)
    return sum(_cost(node) * (node.size or 1) for node in nodes if node.arguments)


def _cost(node: Node) -> float:
    if node.operation in OPERATORS and whole_exponent(node) is None:
        return OPERATORS[node.operation].cost
    return PLAIN_COST


def whole_exponent(node: Node) -> int | None:
    """The exponent of a power that a few products can do."""
    if node.operation == "power" and node.arguments[1].operation == "literal":
        exponent = float(node.arguments[1].value)
        if exponent.is_integer() and abs(exponent) <= 16:
            return int(exponent)
    return None
