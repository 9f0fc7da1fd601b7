"""Reverse-mode differentiation: from the graph of a number to the graphs of its derivatives.

The *adjoint* of a node is the derivative of that number in the node. It is a sum of terms, one
from each use of the node, and each is passed on to the node's arguments by the chain rule. The
result is an ordinary graph, so loops stay loops and the compiler fuses them with the value's.

In the chain rule zero wins over NaN and ∞. So the branch of a `where` that is not taken adds
nothing, whatever it holds, and sqrt(x**2) has slope 0 at 0.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from mcmc.arrays import Integers
from mcmc.formulas.adjoints import passed_to
from mcmc.formulas.arrays import joined, pooled
from mcmc.formulas.build import Builder
from mcmc.formulas.cost import whole_exponent
from mcmc.formulas.graph import (
    Node,
    Shape,
    apply,
    broadcast,
    fixed,
    fold,
    literal,
    positions_in,
    take,
    total,
    walk,
)
from mcmc.formulas.operators import OPERATORS
from mcmc.formulas.operators.logic import TESTS
from mcmc.formulas.patterns import ONE, ZERO, remembered
from mcmc.formulas.recursion import argument, looped, pick
from mcmc.formulas.sharing import rebuilt, shared
from mcmc.formulas.syntax import parse
from mcmc.formulas.vocabulary import Vocabulary

_VOCABULARY = Vocabulary({})
_KEEP_FINITE = (
    *("add", "subtract", "negative", "multiply", "abs", "sigmoid"),
    *("where", "take", "matrix_vector"),
)


class _Term(NamedTuple):
    """scale × values. The scale stays out of loops, since it may hang on their result."""

    scale: Node  # a scalar
    values: Node = ONE  # a scalar stands for every element
    positions: Integers | None = None  # where the values go, if not to the whole node


class _AsWritten(Builder):
    operate = staticmethod(apply)


def gradient(objective: Node, variables: Sequence[Node]) -> list[Node]:
    """The derivatives of a scalar in each of these leaves, in its shape."""
    objective, *variables = shared([objective, *variables])
    terms = _backwards([(objective, _Term(ONE))], variables)
    return [broadcast(_chain(*_collected(terms[v], v.shape)[:2]), v.shape) for v in variables]


def _backwards(
    seeds: Sequence[tuple[Node, _Term]], leaves: Sequence[Node]
) -> dict[Node, list[_Term]]:
    nodes, active = list(walk(node for node, _ in seeds)), set(leaves)
    for node in nodes:
        if not active.isdisjoint(node.arguments) and not _is_stepped(node):
            active.add(node)
    terms = defaultdict[Node, list[_Term]](list)
    for node, term in seeds:
        terms[node].append(term)
    for node in reversed(nodes):
        if node in active and node.arguments and node in terms:
            adjoint = _collected(terms.pop(node), node.shape)
            for own, term in _passed_on(node, adjoint, active.__contains__):
                terms[own].append(term)
    return terms


def _is_stepped(node: Node) -> bool:
    return node.operation in OPERATORS and OPERATORS[node.operation].exact


def _is(node: Node, number: float) -> bool:
    return node.operation == "literal" and node.value == number


@remembered
def _is_finite(node: Node) -> bool:
    """Whether it is finite wherever the variables are, short of overflow."""
    if node.known or node.operation == "table":
        return bool(np.isfinite(node.value).all())
    if node.operation in ("variable", "lanewise") or _is_stepped(node):
        return True
    return (node.operation in _KEEP_FINITE or (whole_exponent(node) or 0) > 0) and all(
        map(_is_finite, node.arguments)
    )


def _chain(left: Node, right: Node) -> Node:
    """The product, in which zero wins."""
    if _is(left, 1) or _is(right, 1):
        return right if _is(left, 1) else left
    if left.operation == "where" and _is(left.arguments[2], 0) and not right.known:
        return apply("where", left.arguments[0], _chain(left.arguments[1], right), ZERO)
    plain = apply("multiply", left, right)
    if _is_finite(plain) or any(x.known and _is_finite(x) and x.value.all() for x in (left, right)):
        return plain
    return apply("chain", left, right)


def _collected(terms: Sequence[_Term], shape: Shape) -> _Term:
    """Their sum, as one term for the whole of a node of this shape."""
    if not terms:
        return _Term(ZERO)
    if not shape:
        return _Term(fold("add", (_chain(term.scale, total(term.values)) for term in terms)))
    scale = terms[0].scale if all(term.scale is terms[0].scale for term in terms) else ONE
    values = [t.values if t.scale is scale else _chain(t.scale, t.values) for t in terms]
    pairs = [(own, term.positions) for own, term in zip(values, terms, strict=True)]
    parts = [own for own, positions in pairs if positions is None]
    if sparse := [(own, positions) for own, positions in pairs if positions is not None]:
        parts.append(pooled("add", [own for own, _ in sparse], [at for _, at in sparse], shape))
    return _Term(scale, fold("add", parts))


def _scaled(adjoint: _Term, slope: Node) -> _Term:
    scale, values, _ = adjoint
    while slope.shape and slope.operation in ("multiply", "negative"):
        factor, rest = sorted((literal(-1), *slope.arguments)[-2:], key=lambda x: x.shape)
        if factor.shape:
            break
        scale, slope = _chain(scale, factor), rest
    if slope.shape:
        return _Term(scale, _chain(values, slope))
    return _Term(_chain(scale, slope), values)


def _passed_on(
    node: Node, adjoint: _Term, wanted: Callable[[Node], bool]
) -> Iterator[tuple[Node, _Term]]:
    if node.operation in OPERATORS:
        for number, own in enumerate(node.arguments):
            if wanted(own) and (term := _elementwise(node, number, adjoint)):
                if node.shape and not own.shape:
                    term = _Term(term.scale, broadcast(term.values, node.shape))
                yield own, term
        return
    scale, values = adjoint.scale, broadcast(adjoint.values, node.shape)
    if node.operation == "sum":
        yield node.arguments[0], _Term(scale)
    elif node.operation in ("take", "pick"):
        yield node.arguments[0], _Term(scale, values, node.value)
    elif node.operation == "recursion":
        for own, result in _through_recursion(node, values, wanted):
            yield own, _Term(scale, result)
    else:
        for number, own in enumerate(node.arguments):
            if wanted(own):
                yield own, _Term(scale, passed_to(node, number, values))


def _elementwise(node: Node, number: int, adjoint: _Term) -> _Term | None:
    scope = dict(zip("xyz", node.arguments, strict=False), value=node)
    formula = parse(OPERATORS[node.operation].slopes[number])
    slope = _AsWritten(_VOCABULARY, scope, own=True).build(formula)
    if _is(slope, 0):
        return None
    if (slope.written or slope).operation not in TESTS:
        return _scaled(adjoint, slope)
    if slope.shape:
        return _Term(adjoint.scale, apply("where", slope, adjoint.values, ZERO))
    return _Term(apply("where", slope, adjoint.scale, ZERO), adjoint.values)


def _through_recursion(
    node: Node, adjoint: Node, wanted: Callable[[Node], bool]
) -> Iterator[tuple[Node, Node]]:
    """By a second recursion, run backwards. Its array holds the adjoints of all the arguments.

    Its own first argument is that array, so the others move up by one, after the finished result.
    """
    body, given = node.value, node.arguments
    numbers = [number for number, own in enumerate(given) if not number or wanted(own)]
    *firsts, size = accumulate((given[number].size or 1 for number in numbers), initial=0)
    starts = dict(zip(numbers, firsts, strict=True))
    inputs = [argument(number + 1, own.shape) for number, own in enumerate(given)]
    parts = rebuilt(
        body.update.arguments, lambda _, own: inputs[own.value] if own.operation == "input" else own
    )
    adjoints = (pick(argument(0, (size,)), positions) for positions in body.update.value.positions)
    seeds = [(part, _Term(ONE, own)) for part, own in zip(parts, adjoints, strict=True)]
    found = _backwards(seeds, [inputs[number] for number in numbers])
    additions, places = [], []
    for number, start in starts.items():
        shape, terms = given[number].shape, found[inputs[number]]
        sparse = [term for term in terms if shape and term.positions is not None]
        if dense := [term for term in terms if not shape or term.positions is None]:
            scale, values, _ = _collected(dense, shape)
            additions.append(broadcast(_chain(scale, values), shape))
            places.append(start + positions_in(shape))
        additions += [_chain(term.scale, term.values) for term in sparse]
        places += [start + np.asarray(term.positions) for term in sparse]
    first = joined([adjoint, fixed(np.zeros(size - (node.size or 1)))][: len(numbers)], (size,))
    result = looped(
        [first, node, *given[1:]], additions, places, body.steps, backwards=not body.backwards
    )
    for number, start in starts.items():
        if wanted(given[number]):
            yield given[number], take(result, start + positions_in(given[number].shape))
