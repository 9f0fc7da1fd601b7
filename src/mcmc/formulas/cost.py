"""What a graph costs to run. It depends on the graph alone, so that plans repeat."""

from collections.abc import Sequence

from mcmc.formulas.graph import Node, usual_arguments, walk
from mcmc.formulas.operators import OPERATORS
from mcmc.formulas.operators.base import PLAIN_COST


def nanoseconds(outputs: Sequence[Node]) -> float:
    """A rough cost for one lane, for sizing jobs."""
    nodes = walk(outputs, arguments=usual_arguments)
    return sum(map(_cost, nodes))


def _cost(node: Node) -> float:
    size = node.size or 1
    match node:
        case Node(_, ()):
            return 0.0
        case Node("recursion", _, _, body):
            return PLAIN_COST * size + float(body.steps) * nanoseconds([body.update])
        case Node("pool" | "update", parts, _, pooling):
            return OPERATORS[pooling.operator].cost * sum(part.size or 1 for part in parts)
        case Node("matrix_vector" | "vector_matrix" | "matrix_matrix", (left, _)):
            return PLAIN_COST * size * left.shape[-1]
        case Node("cholesky" | "cholesky_adjoint" | "forward_solve", (matrix, *_)):
            return PLAIN_COST * size * matrix.shape[0]
        case Node("solve", (matrix, _)):
            return PLAIN_COST * (size + matrix.shape[0] ** 2) * 2 * matrix.shape[0]
        case Node(operation) if operation in OPERATORS and whole_exponent(node) is None:
            return OPERATORS[operation].cost * size
    return PLAIN_COST * size


def whole_exponent(node: Node) -> int | None:
    """The exponent of a power that a few products can do."""
    if node.operation == "power" and node.arguments[1].operation == "literal":
        exponent = float(node.arguments[1].value)
        if exponent.is_integer() and abs(exponent) <= 16:
            return int(exponent)
    return None
