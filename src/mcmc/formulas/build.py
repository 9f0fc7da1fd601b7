"""From a syntax tree to a graph. What neither this nor the vocabulary names is refused."""

import ast
import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from itertools import pairwise
from typing import Protocol, runtime_checkable

from mcmc.errors import InputError, suggestion
from mcmc.formulas import arrays, functions
from mcmc.formulas.graph import (
    Node,
    ShapeError,
    aligned,
    common_shape,
    fixed,
    literal,
    patch,
    positions_in,
)
from mcmc.formulas.indexing import Key, Span, indexed
from mcmc.formulas.labelling import (
    axis_labels,
    common_labels,
    distinct_labels,
    labelled,
    position_of,
    positions_of,
)
from mcmc.formulas.logarithm import magnitude
from mcmc.formulas.operators.base import Definition, Operator
from mcmc.formulas.origins import rows_behind, single
from mcmc.formulas.rewrite import rewrite
from mcmc.formulas.slips import refuse_slips, require_same_order
from mcmc.formulas.syntax import parse, shown
from mcmc.formulas.vocabulary import Vocabulary

Scope = Mapping[str, Node]

_NUMBERS = {"pi": math.pi, "inf": math.inf}
_LARGEST_LOG = 1e6  # of a written number; beyond it even a log density has few digits left

_ARITHMETIC = {
    ast.Add: "add",
    ast.Sub: "subtract",
    ast.Mult: "multiply",
    ast.Div: "divide",
    ast.Pow: "power",
}
_COMPARISONS = {  # -> the operation, and whether its arguments swap
    ast.Lt: ("less", False),
    ast.LtE: ("less_equal", False),
    ast.Gt: ("less", True),
    ast.GtE: ("less_equal", True),
    ast.Eq: ("equal", False),
    ast.NotEq: ("not_equal", False),
}


@runtime_checkable
class Advising(Protocol):
    def advice(self, name: str) -> str:
        """A sentence for whoever uses a name that is not in the scope."""


class Builder:
    """The package's `own` formulas may also use `nan`, and the entries that are not public."""

    operate: Callable[..., Node] = staticmethod(rewrite)

    def __init__(self, vocabulary: Vocabulary, scope: Scope, *, own: bool = False) -> None:
        self.vocabulary, self.scope, self.own = vocabulary, scope, own

    def build(self, tree: ast.expr) -> Node:
        try:
            return self._build(tree)
        except RecursionError:
            raise InputError(
                "this is nested too deeply. Write a long sum with sum(), and a long chain of "
                "definitions as a recursion"
            ) from None
        except ShapeError as error:
            if self.own:
                raise
            raise InputError(f"in {shown(ast.unparse(tree))}, {error}") from None

    def _build(self, tree: ast.expr) -> Node:
        match tree:
            case ast.Constant(int() | float() as value) if not isinstance(value, bool):
                return literal(value)
            case ast.Name(name):
                if (node := self._name(name)).operation == "text":
                    raise InputError(node.value)
                return node
            case ast.UnaryOp(ast.UAdd(), operand):
                return self.build(operand)
            case ast.UnaryOp(ast.USub(), operand):
                return self._each("negative", self.build(operand))
            case ast.UnaryOp(ast.Not(), operand):
                return self._each("equal", self.build(operand), literal(0))
            case ast.BinOp(left, ast.MatMult(), right):
                first, second = self.build(left), self.build(right)
                result = arrays.product(first, second)
                require_same_order(first, -1, second, 0)
                require_same_order(second, 0, first, -1)
                return labelled(result, axis_labels(first)[:-1] + axis_labels(second)[1:])
            case ast.BinOp(left, sign, right) if type(sign) in _ARITHMETIC:
                result = self._each(_ARITHMETIC[type(sign)], self.build(left), self.build(right))
                return _in_range(tree, result)
            case ast.BinOp(_, ast.BitAnd() | ast.BitOr()):
                raise InputError("write 'and' and 'or' in place of '&' and '|'")
            case ast.BoolOp(sign, operands):
                word = "and" if isinstance(sign, ast.And) else "or"
                return self._fold(word, [self.build(operand) for operand in operands])
            case ast.Compare(first, [ast.Eq() | ast.NotEq() as sign], [second]) if any(
                map(_is_label, (first, second))
            ):
                return self._compared(sign, self._matched(*sorted((first, second), key=_is_label)))
            case ast.Compare(first, signs, rest) if all(type(s) in _COMPARISONS for s in signs):
                pairs = pairwise(self.build(operand) for operand in (first, *rest))
                return self._fold("and", list(map(self._compared, signs, pairs)))
            case ast.IfExp(test, yes, no):
                return self._each("where", *(self.build(part) for part in (test, yes, no)))
            case ast.List(elements):
                return functions.stacked(*map(self.build, elements))
            case ast.Attribute(matrix, "T"):
                node = self.build(matrix)
                return labelled(arrays.transposed(node), node.labels[::-1])
            case ast.Subscript(array, index):
                return self._index(self.build(array), array, index)
            case ast.Call(ast.Name(name)):
                return _in_range(tree, self._call(name, tree))
            case ast.Call(ast.Attribute(_, name)) if name in self.vocabulary.public:
                raise InputError(f"write {name}(...) with no prefix")
            case ast.Attribute() if (name := ast.unparse(tree).replace(".", "_")) in self.scope:
                raise InputError(f"in a formula, write {shown(ast.unparse(tree))} as {name}")
            case ast.Tuple():
                raise InputError(
                    f"{shown(ast.unparse(tree))} holds a comma; the decimal mark is '.', and a "
                    "vector is written [a, b]"
                )
        raise InputError(
            f"{shown(ast.unparse(tree))} is not allowed in a formula, which may hold numbers, "
            "names, + - * / ** @, comparisons, indexing and the listed functions"
        )

    def _each(self, operation: str, *given: Node) -> Node:
        """An elementwise operation, whose result keeps the labels of its arguments."""
        refuse_slips(given, common_shape(*(node.shape for node in given)))
        shape, arguments = aligned(given)
        return labelled(self.operate(operation, *arguments), common_labels(given, shape))

    def _fold(self, operation: str, arguments: Sequence[Node]) -> Node:
        return reduce(partial(self._each, operation), arguments)

    def _compared(self, sign: ast.cmpop, pair: tuple[Node, Node]) -> Node:
        operation, swap = _COMPARISONS[type(sign)]
        return self._each(operation, *(pair[::-1] if swap else pair))

    def arguments(self, name: str, parameters: tuple[str, ...], tree: ast.Call) -> list[Node]:
        """A call's arguments, by position or by name, in the order of `parameters`."""
        given = dict(zip(parameters, tree.args, strict=False))
        given |= {str(keyword.arg): keyword.value for keyword in tree.keywords}
        if set(given) != set(parameters) or len(tree.args) + len(tree.keywords) != len(parameters):
            text = ast.unparse(tree)
            bar = ". Write a comma in place of '|'" * ("|" in text)
            raise InputError(f"{shown(text)} does not fit {name}({', '.join(parameters)}){bar}")
        return [self.build(given[parameter]) for parameter in parameters]

    def _name(self, name: str) -> Node:
        if name in self.scope:
            return self.scope[name]
        if name in _NUMBERS:
            return literal(_NUMBERS[name])
        if name == "nan" and self.own:
            return literal(math.nan)
        hint = suggestion(name, [*self.scope, "pi"])
        advice = self.scope.advice(name) if isinstance(self.scope, Advising) else ""
        raise InputError(f"the name '{name}' is not known. {hint} {advice}".rstrip())

    def _index(self, array: Node, tree: ast.expr, index: ast.expr) -> Node:
        if not array.shape:
            cause = f"{shown(ast.unparse(tree))} is a single number, and only a vector or a matrix "
            remedy = ". Give it a `size` or a `by` under `variables`"
            raise ShapeError(f"{cause}can be indexed{remedy * (array.operation == 'variable')}")
        levels, keys = iter(axis_labels(array)), list[Key]()
        for part in index.elts if isinstance(index, ast.Tuple) else [index]:
            if isinstance(part, ast.Constant) and part.value is None:
                keys.append(None)
                continue
            own = next(levels, None)
            if isinstance(part, ast.Slice):
                ends = (part.lower, part.upper, part.step)
                keys.append(Span(*(self._position(end) if end else None for end in ends)))
            elif own:
                keys.append(self._by_label(part, own))
            elif _is_label(part):
                raise ShapeError("these elements have no labels. Declare the variable with `by`")
            else:
                keys.append(self._position(part))
        return indexed(array, keys)

    def _position(self, tree: ast.expr) -> Node:
        node = self.build(tree)
        if node.operation == "table":
            return single(node)
        if not node.known:
            raise InputError(
                "an index may use numbers, constants and data, but no variable. For a change "
                "point, compare instead, as in where(year <= k, before, after)"
            )
        return node

    def _by_label(self, tree: ast.expr, levels: Sequence[str]) -> Node:
        """The positions among `levels` of a label, a list of them, a column or a part of one."""
        match tree:
            case ast.Constant(str(label)):
                return position_of(label, levels)
            case ast.List(elements):
                return functions.stacked(*(self._by_label(part, levels) for part in elements))
        if picked := self._rows(tree):
            return positions_of(*picked, levels)
        node = self._position(tree)
        if node.operation == "table" and not rows_behind(node):  # a recursion goes by position
            return node
        if node.shape or node.operation == "table":
            return positions_of(node, None, levels)
        raise ShapeError(
            f"these elements go by label, not by number. Put a label in quotes, as in "
            f"[{levels[0]!r}], or index by a column"
        )

    def _rows(self, tree: ast.expr) -> tuple[Node, Node] | None:
        """If it names data or a part of them, which may be text: the whole, and the positions."""
        match tree:
            case ast.Name(name):
                whole = self._name(name)
                if whole.shape and (whole.known or whole.operation == "text"):
                    return whole, fixed(positions_in(whole.shape))
            case ast.Subscript(array, index) if picked := self._rows(array):
                return picked[0], self._index(picked[1], array, index)
        return None

    def _matched(self, column: ast.expr, label: ast.expr) -> tuple[Node, Node]:
        """Both sides of a test such as clinic == 'North Ash', as positions among the labels."""
        if not (picked := self._rows(column)):
            raise ShapeError("only a column of the data can be compared with a label")
        levels = distinct_labels(picked[0])[0]
        return positions_of(*picked, levels), self._by_label(label, levels)

    def _call(self, name: str, tree: ast.Call) -> Node:
        if not (self.own or name in self.vocabulary.public):
            raise InputError(f"the function '{name}' is not known. {self.vocabulary.hint(name)}")
        if name == "patch":
            test, careful, usual = tree.args
            parts = self.build(test), self.build(usual)
            result = patch(parts[0], lambda: self.build(careful), parts[1])
            return labelled(result, common_labels(parts, result.shape))
        match self.vocabulary.entries[name]:
            case Definition(parameters, formula):
                if len(parameters) > 1:
                    arguments = self.arguments(name, parameters, tree)
                else:
                    arguments = self._unnamed(name, 1, tree)
                scope = dict(zip(parameters, arguments, strict=True))
                return type(self)(self.vocabulary, scope, own=True).build(parse(formula))
            case Operator(folds=True) if len(tree.args) == 1 and name in ("max", "min"):
                return self._of_arrays(name, partial(functions.reduced, name), tree)
            case Operator(folds=True):
                return self._fold(name, self._unnamed(name, None, tree))
            case Operator(arity):
                return self._each(name, *self._unnamed(name, arity, tree))
            case function:
                return self._of_arrays(name, function, tree)

    def _of_arrays(self, name: str, function: Callable[..., Node], tree: ast.Call) -> Node:
        match name, tree.args:
            case "len", [column] if picked := self._rows(column):  # which may be text
                arguments = [picked[1]]
            case _:
                arguments = [self.build(argument) for argument in tree.args]
        named = {str(keyword.arg): self.build(keyword.value) for keyword in tree.keywords}
        signature = inspect.signature(function)
        try:
            signature.bind(*arguments, **named)
        except TypeError:
            listed = ", ".join(signature.parameters).replace("first, others", "a, b, …")
            raise InputError(f"{shown(ast.unparse(tree))} does not fit {name}({listed})") from None
        return function(*arguments, **named)

    def _unnamed(self, name: str, count: int | None, tree: ast.Call) -> list[Node]:
        """A call's arguments, of which there must be `count`, or else two or more."""
        if tree.keywords:
            raise InputError(f"{name}() takes no named arguments")
        arguments = [self.build(argument) for argument in tree.args]
        if count is None and len(arguments) < 2:
            raise InputError(f"{name}() takes two arguments or more, and works element by element")
        if count not in (None, len(arguments)):
            raise InputError(f"{name}() takes {count} argument(s), not {len(arguments)}")
        return arguments


def expand(formula: str, scope: Scope, vocabulary: Vocabulary) -> Node:
    """The graph of one of the package's own formulas."""
    return Builder(vocabulary, scope, own=True).build(parse(formula))


def _is_label(tree: ast.expr) -> bool:
    return isinstance(tree, ast.Constant) and isinstance(tree.value, str)


def _in_range(tree: ast.expr, result: Node) -> Node:
    """Refuses 9**9**9. A number like 1600**200 lives on as its logarithm."""
    if result.operation == "literal" and math.isinf(result.value):
        check_range(ast.unparse(tree), result, _LARGEST_LOG)
    return result


def check_range(text: str, node: Node, largest_log: float) -> None:
    if math.isinf(node.value) and largest_log < magnitude(node).log_size.value < math.inf:
        raise InputError(f"{shown(text)} is beyond the limit of 1.8e308")
