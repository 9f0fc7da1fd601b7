"""From a syntax tree to a graph. What neither this nor the vocabulary names is refused."""

import ast
import math
from collections.abc import Mapping
from itertools import pairwise

from mcmc.errors import InputError, suggestion
from mcmc.formulas.graph import Node, apply, fold, literal, patch, take
from mcmc.formulas.logarithm import magnitude
from mcmc.formulas.operators.base import Definition, Operator
from mcmc.formulas.rewrite import rewrite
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


class Builder:
    """The package's `own` formulas may also use `nan`, and the entries that are not public."""

    def __init__(self, vocabulary: Vocabulary, scope: Scope, *, own: bool = False) -> None:
        self.vocabulary, self.scope, self.own = vocabulary, scope, own

    def build(self, tree: ast.expr) -> Node:
        match tree:
            case ast.Constant(int() | float() as value) if not isinstance(value, bool):
                return literal(value)
            case ast.Name(name):
                return self._name(name)
            case ast.UnaryOp(ast.UAdd(), operand):
                return self.build(operand)
            case ast.UnaryOp(ast.USub(), operand):
                return rewrite("negative", self.build(operand))
            case ast.UnaryOp(ast.Not(), operand):
                return apply("equal", self.build(operand), literal(0))
            case ast.BinOp(left, sign, right) if type(sign) in _ARITHMETIC:
                arguments = [self.build(left), self.build(right)]
                return _in_range(tree, _ARITHMETIC[type(sign)], arguments)
            case ast.BinOp(_, ast.BitAnd() | ast.BitOr()):
                raise InputError("write 'and' and 'or' in place of '&' and '|'")
            case ast.BoolOp(sign, operands):
                word = "and" if isinstance(sign, ast.And) else "or"
                return fold(word, [self.build(operand) for operand in operands])
            case ast.Compare(first, signs, rest) if all(type(s) in _COMPARISONS for s in signs):
                pairs = pairwise(self.build(operand) for operand in (first, *rest))
                return fold("and", list(map(_compared, signs, pairs)))
            case ast.IfExp(test, yes, no):
                return rewrite("where", *(self.build(part) for part in (test, yes, no)))
            case ast.Subscript(vector, index):
                return self._index(self.build(vector), index)
            case ast.Call(ast.Name(name)):
                return self._call(name, tree)
            case ast.Call(ast.Attribute(_, name)) if name in self.vocabulary.public:
                raise InputError(f"write {name}(...) with no prefix")
            case ast.Tuple():
                raise InputError(
                    f"{shown(ast.unparse(tree))} holds a comma; the decimal mark is '.'"
                )
        raise InputError(
            f"{shown(ast.unparse(tree))} is not allowed in a formula, which may hold numbers, "
            "names, + - * / **, comparisons, indexing and the listed functions"
        )

    def arguments(self, name: str, parameters: tuple[str, ...], tree: ast.Call) -> list[Node]:
        """A call's arguments, by position or by name, in the order of `parameters`."""
        given = dict(zip(parameters, tree.args, strict=False))
        given |= {str(keyword.arg): keyword.value for keyword in tree.keywords}
        if set(given) != set(parameters) or len(tree.args) + len(tree.keywords) != len(parameters):
            raise InputError(
                f"{shown(ast.unparse(tree))} does not fit {name}({', '.join(parameters)})"
            )
        return [self.build(given[parameter]) for parameter in parameters]

    def _name(self, name: str) -> Node:
        if name in self.scope:
            return self.scope[name]
        if name in _NUMBERS:
            return literal(_NUMBERS[name])
        if name == "nan" and self.own:
            return literal(math.nan)
        raise InputError(f"the name '{name}' is not known. {suggestion(name, [*self.scope, 'pi'])}")

    def _index(self, vector: Node, index: ast.expr) -> Node:
        def known(part: ast.expr) -> Node:
            node = self.build(part)
            if not node.known:
                raise InputError(
                    "an index may use numbers, constants and data, but no variable. For a change "
                    "point, compare instead, as in where(year <= k, before, after)"
                )
            return node

        if not isinstance(index, ast.Slice):
            return take(vector, known(index).value)
        ends: list[int | None] = []
        for part in (index.lower, index.upper, index.step):
            node = None if part is None else known(part)
            if node and (node.size is not None or not float(node.value).is_integer()):
                raise InputError("the ends and the step of a slice must be whole numbers")
            ends.append(int(node.value) if node else None)
        if ends[2] == 0:
            raise InputError("the step of a slice cannot be 0")
        return take(vector, range(vector.size or 0)[slice(*ends)])

    def _call(self, name: str, tree: ast.Call) -> Node:
        if not (self.own or name in self.vocabulary.public):
            raise InputError(f"the function '{name}' is not known. {self.vocabulary.hint(name)}")
        if name == "sum":
            return _in_range(tree, name, self._unnamed(name, 1, tree))
        if name == "patch":
            test, careful, usual = tree.args
            return patch(self.build(test), lambda: self.build(careful), self.build(usual))
        match self.vocabulary.entries[name]:
            case Definition(parameters, formula):
                if len(parameters) > 1:
                    arguments = self.arguments(name, parameters, tree)
                else:
                    arguments = self._unnamed(name, 1, tree)
                scope = dict(zip(parameters, arguments, strict=True))
                return expand(formula, scope, self.vocabulary)
            case Operator(folds=True):
                return fold(name, self._unnamed(name, None, tree))
            case Operator(arity, public=public):
                arguments = self._unnamed(name, arity, tree)
                return _in_range(tree, name, arguments) if public else apply(name, *arguments)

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


def _compared(sign: ast.cmpop, pair: tuple[Node, Node]) -> Node:
    operation, swap = _COMPARISONS[type(sign)]
    return rewrite(operation, *(pair[::-1] if swap else pair))


def _in_range(tree: ast.expr, operation: str, arguments: list[Node]) -> Node:
    """`rewrite`, refusing 9**9**9. A number like 1600**200 lives on as its logarithm."""
    result = rewrite(operation, *arguments)
    if result.operation == "literal" and math.isinf(result.value):
        check_range(ast.unparse(tree), result, _LARGEST_LOG)
    return result


def check_range(text: str, node: Node, largest_log: float) -> None:
    if math.isinf(node.value) and largest_log < magnitude(node).log_size.value < math.inf:
        raise InputError(f"{shown(text)} is beyond the limit of 1.8e308")
