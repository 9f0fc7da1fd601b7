"""From a syntax tree to a graph. This is the allow-list: what it does not name is refused."""

import ast
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise

import numpy as np

from mcmc.errors import InputError, suggestion
from mcmc.formulas.families import FAMILIES, Family
from mcmc.formulas.graph import OPERATORS, Node, apply, literal, take, total
from mcmc.formulas.syntax import parse, shown

Scope = Mapping[str, Node]

_NUMBERS = {"pi": math.pi, "inf": math.inf}
_ELEMENTWISE = "abs cos erfc exp floor lgamma log log1p sin sqrt tanh".split()  # noqa: SIM905
_FOLDED = ["logaddexp", "max", "min"]  # two arguments or more
FUNCTIONS = [*_ELEMENTWISE, *_FOLDED, "sum", "where", *(f"{name}_logpdf" for name in FAMILIES)]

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


def build(text: str, scope: Scope) -> Node:
    return _build(parse(text), scope)


def number(text: str, scope: Scope) -> float:
    """The value of a formula that mentions no variable."""
    node = build(text, scope)
    if not node.known or node.size is not None:
        raise InputError(f"{shown(text)} is not a single fixed number")
    if math.isnan(node.value):
        raise InputError(f"{shown(text)} is not a number")
    return float(node.value)


def _build(tree: ast.expr, scope: Scope) -> Node:
    match tree:
        case ast.Constant(int() | float() as value) if not isinstance(value, bool):
            return literal(value)
        case ast.Name(name):
            if name in scope:
                return scope[name]
            if name in _NUMBERS:
                return literal(_NUMBERS[name])
            raise InputError(f"the name '{name}' is not known. {suggestion(name, [*scope, 'pi'])}")
        case ast.UnaryOp(ast.UAdd(), operand):
            return _build(operand, scope)
        case ast.UnaryOp(ast.USub(), operand):
            return apply("negative", _build(operand, scope))
        case ast.UnaryOp(ast.Not(), operand):
            return apply("equal", _build(operand, scope), literal(0))
        case ast.BinOp(left, sign, right) if type(sign) in _ARITHMETIC:
            arguments = [_build(left, scope), _build(right, scope)]
            return _in_range(tree, _ARITHMETIC[type(sign)], arguments)
        case ast.BinOp(_, ast.BitAnd() | ast.BitOr()):
            raise InputError("write 'and' and 'or' in place of '&' and '|'")
        case ast.BoolOp(sign, operands):
            word = "and" if isinstance(sign, ast.And) else "or"
            return _fold(word, [_build(operand, scope) for operand in operands])
        case ast.Compare(first, signs, rest) if all(type(sign) in _COMPARISONS for sign in signs):
            pairs = pairwise(_build(operand, scope) for operand in (first, *rest))
            tests = [_COMPARISONS[type(sign)] for sign in signs]
            links = zip(tests, pairs, strict=True)
            return _fold("and", [apply(t, *(p[::-1] if swap else p)) for (t, swap), p in links])
        case ast.IfExp(test, yes, no):
            return apply("where", *(_build(part, scope) for part in (test, yes, no)))
        case ast.Subscript(vector, index):
            return _index(_build(vector, scope), index, scope)
        case ast.Call(ast.Name(name)):
            return _call(name, tree, scope)
        case ast.Call(ast.Attribute(_, name)) if name in FUNCTIONS:
            raise InputError(f"write {name}(...) with no prefix")
        case ast.Tuple():
            raise InputError(f"{shown(ast.unparse(tree))} holds a comma; the decimal mark is '.'")
    raise InputError(
        f"{shown(ast.unparse(tree))} is not allowed in a formula, which may hold numbers, names, "
        "+ - * / **, comparisons, indexing and the listed functions"
    )


def _in_range(tree: ast.expr, operation: str, arguments: list[Node]) -> Node:
    """`apply`, refusing written numbers that overflow, as in 9**9**9."""
    result = apply(operation, *arguments)
    if all(a.operation == "literal" for a in arguments) and result.value == math.inf:
        inputs = np.array([a.value for a in arguments])
        if np.isfinite(inputs).all() and inputs.all():
            raise InputError(f"{shown(ast.unparse(tree))} is beyond the limit of 1.8e308")
    return result


def _fold(operation: str, arguments: Sequence[Node]) -> Node:
    return reduce(lambda left, right: apply(operation, left, right), arguments)


def _index(vector: Node, index: ast.expr, scope: Scope) -> Node:
    def known(part: ast.expr) -> Node:
        node = _build(part, scope)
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


def _call(name: str, tree: ast.Call, scope: Scope) -> Node:
    if name not in FUNCTIONS:
        raise InputError(f"the function '{name}' is not known. {_function_hint(name)}")
    if name.endswith("_logpdf"):
        family = name.removesuffix("_logpdf")
        x, *parameters = _match(name, ("x", *FAMILIES[family].parameters), tree, scope)
        return Distribution(family, tuple(parameters)).log_density(x)
    if tree.keywords:
        raise InputError(f"{name}() takes no named arguments")
    arguments = [_build(argument, scope) for argument in tree.args]
    if name in _FOLDED:
        if len(arguments) < 2:
            raise InputError(f"{name}() takes two arguments or more, and works element by element")
        return _fold(name, arguments)
    count = 1 if name == "sum" else OPERATORS[name][0]
    if len(arguments) != count:
        raise InputError(f"{name}() takes {count} argument(s), not {len(arguments)}")
    return total(arguments[0]) if name == "sum" else _in_range(tree, name, arguments)


def _function_hint(name: str) -> str:
    """The nearest spelling can be another model, so a distribution gets no guess."""
    family, _, kind = name.rpartition("_")
    if name in FAMILIES:
        return f"For its log density write {name}_logpdf(x, ...)."
    if kind.endswith(("cdf", "sf")) or name in ("pnorm", "Phi"):
        return "Write it out: the normal distribution function is erfc(-x / sqrt(2)) / 2."
    if family and family not in FAMILIES:
        return f"Write its formula out. There is a NAME_logpdf for {', '.join(FAMILIES)}."
    return suggestion(name, FUNCTIONS)


def _match(name: str, parameters: tuple[str, ...], tree: ast.Call, scope: Scope) -> list[Node]:
    """A call's arguments, by position or by name, in the order of `parameters`."""
    given = dict(zip(parameters, tree.args, strict=False))
    given |= {str(keyword.arg): keyword.value for keyword in tree.keywords}
    if set(given) != set(parameters) or len(tree.args) + len(tree.keywords) != len(parameters):
        raise InputError(f"{shown(ast.unparse(tree))} does not fit {name}({', '.join(parameters)})")
    return [_build(given[parameter], scope) for parameter in parameters]


@dataclass(frozen=True)
class Distribution:
    name: str
    parameters: tuple[Node, ...]

    @property
    def family(self) -> Family:
        return FAMILIES[self.name]

    def formula(self, text: str, **more: Node) -> Node:
        return build(text, dict(zip(self.family.parameters, self.parameters, strict=True)) | more)

    @property
    def valid(self) -> Node:
        """Whether the parameters are finite and make a distribution."""
        finite = (f"abs({name}) < inf" for name in self.family.parameters)
        return self.formula(" and ".join([self.family.valid, *finite]))

    def log_density(self, x: Node) -> Node:
        """-inf outside the support, and NaN for parameters that make no distribution."""
        family = self.family
        outside = [f"x < {family.lower}"] if family.lower != "-inf" else []
        outside += [f"x > {family.upper}"] if family.upper != "inf" else []
        outside += ["x > floor(x)"] if family.discrete else []
        text = family.log_density
        if outside:
            text = f"where({' or '.join(outside)}, -inf, {text})"
        return apply(
            "where", self.formula(family.valid), self.formula(text, x=x), literal(math.nan)
        )


def distribution(text: str, scope: Scope) -> Distribution:
    match tree := parse(text):
        case ast.Call(ast.Name(name)) if name in FAMILIES:
            parameters = _match(name, FAMILIES[name].parameters, tree, scope)
            result = Distribution(name, tuple(parameters))
            if result.valid.known and not np.all(result.valid.value):
                raise InputError(
                    f"{shown(text)} needs finite parameters with {result.family.valid}"
                )
            return result
        case ast.Call(ast.Name(name)):
            raise InputError(f"'{name}' is not a distribution. {suggestion(name, FAMILIES)}")
    raise InputError(f"{shown(text)} is not a distribution such as normal(0, 1)")


def is_distribution(text: str) -> bool:
    """Whether `text` is meant as one: a call of anything but a function."""
    match parse(text):
        case ast.Call(ast.Name(name)):
            return name not in FUNCTIONS
    return False
