"""One step of a recursion as an ordinary graph, for readers that know nothing of loops."""

from collections.abc import Sequence

from mcmc.formulas.arrays import Pooling
from mcmc.formulas.graph import Node
from mcmc.formulas.recursion import Body
from mcmc.formulas.sharing import rebuilt


def at_step(body: Body, step: int, inputs: Sequence[Node]) -> Node:
    """The body's `update`, when the array so far and the other arguments are these `inputs`."""

    def put(node: Node, copy: Node) -> Node:
        match node.operation:
            case "input":
                return inputs[int(node.value)]
            case "table":
                return Node("fixed", (), node.shape, node.value[step])
            case "pick":
                return Node("take", copy.arguments, node.shape, node.value[step])
            case "pool" | "update":
                pairs = zip(node.value.positions, node.arguments, strict=True)
                own = tuple(at[step] if at.ndim > len(part.shape) else at for at, part in pairs)
                pooling = Pooling(node.value.operator, own)
                return Node(node.operation, copy.arguments, node.shape, pooling)
        return copy

    return rebuilt([body.update], put)[0]
