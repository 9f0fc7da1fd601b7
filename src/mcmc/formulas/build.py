"""From a syntax tree to a graph. This is the allow-list: what it does not name is refused."""

import ast
import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from mcmc.errors import InputError, suggestion
from mcmc.formulas.families import FAMILIES, HELPERS, Family
from mcmc.formulas.graph import OPERATORS, Node, apply, fold, literal, patch, take
from mcmc.formulas.logarithm import magnitude
from mcmc.formulas.rewrite import rewrite
from mcmc.formulas.syntax import parse, shown

Scope = Mapping[str, Node]

_NUMBERS = {"pi": math.pi, "inf": math.inf}
_ELEMENTWISE = "abs cos erfc exp expm1 floor lgamma log log10 log1p sin sqrt tanh".split()  # noqa: SIM905
_FOLDED = ["logaddexp", "max", "min"]  # two arguments or more
_DEFINED = {  # in terms of x
    "expit": "inv_logit(x)",
    "inv_logit": "1 / (1 + exp(-x))",
    "logit": "patch(abs(x - 0.5) < 0.01, log1p((2 * x - 1) / (1 - x)), log(x) - log(1 - x))",
    "normal_cdf": "erfc(x * -sqrt(0.5)) / 2",
    "softplus": "log(1 + exp(x))",
}
FUNCTIONS = [*_ELEMENTWISE, *_DEFINED, *_FOLDED, "sum", "where"]
FUNCTIONS += [f"{name}_logpdf" for name in FAMILIES]

_SPELLINGS = {  # -> the names that it has elsewhere
    "abs(x)": "fabs absolute",
    "-floor(-x)": "ceil ceiling",
    "log(x)": "ln",
    "log(x) / log(2)": "log2",
    "log1p(-x)": "log1m",
    "log(1 - exp(x))": "log1m_exp",
    "2**x": "exp2",
    "x**y": "pow power",
    "x**2": "square",
    "sin(x) / cos(x)": "tan",
    "(exp(x) - exp(-x)) / 2": "sinh",
    "(exp(x) + exp(-x)) / 2": "cosh",
    "1 - erfc(x)": "erf",
    "lgamma(x)": "gammaln loggamma",
    "exp(lgamma(x + 1))": "factorial",
    "inv_logit(x)": "sigmoid logistic plogis invlogit ilogit",
    "log(inv_logit(x))": "log_inv_logit log_expit log_sigmoid",
    "logit(p)": "qlogis",
    "softplus(x)": "log1p_exp log1pexp",
    "normal_cdf(x)": "pnorm Phi ndtr norm_cdf std_normal_cdf",
    "1 - normal_cdf(x)": "normal_sf norm_sf",
    "log(normal_cdf(x))": "log_ndtr normal_lcdf normal_logcdf",
    "log(sum(exp(x)))": "logsumexp log_sum_exp",
    "max(x, y)": "maximum fmax pmax",
    "min(x, y)": "minimum fmin pmin",
    "where(test, yes, no)": "ifelse",
}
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


class _OwnScope(dict[str, Node]):
    """That of the package's own formulas, which may also call `patch`, `times` and HELPERS."""


def build(text: str, scope: Scope) -> Node:
    return _build(parse(text), scope)


def number(text: str, scope: Scope) -> float:
    """The value of a formula that mentions no variable."""
    node = build(text, scope)
    if not node.known or node.size is not None:
        raise InputError(f"{shown(text)} is not a single fixed number")
    if math.isnan(node.value):
        raise InputError(f"{shown(text)} is not a number")
    _check_range(text, node, 0)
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
            return rewrite("negative", _build(operand, scope))
        case ast.UnaryOp(ast.Not(), operand):
            return apply("equal", _build(operand, scope), literal(0))
        case ast.BinOp(left, sign, right) if type(sign) in _ARITHMETIC:
            arguments = [_build(left, scope), _build(right, scope)]
            return _in_range(tree, _ARITHMETIC[type(sign)], arguments)
        case ast.BinOp(_, ast.BitAnd() | ast.BitOr()):
            raise InputError("write 'and' and 'or' in place of '&' and '|'")
        case ast.BoolOp(sign, operands):
            word = "and" if isinstance(sign, ast.And) else "or"
            return fold(word, [_build(operand, scope) for operand in operands])
        case ast.Compare(first, signs, rest) if all(type(sign) in _COMPARISONS for sign in signs):
            pairs = pairwise(_build(operand, scope) for operand in (first, *rest))
            tests = [_COMPARISONS[type(sign)] for sign in signs]
            links = zip(tests, pairs, strict=True)
            return fold("and", [rewrite(t, *(p[::-1] if swap else p)) for (t, swap), p in links])
        case ast.IfExp(test, yes, no):
            return rewrite("where", *(_build(part, scope) for part in (test, yes, no)))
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
    """`rewrite`, refusing 9**9**9. A number like 1600**200 lives on as its logarithm."""
    result = rewrite(operation, *arguments)
    if result.operation == "literal" and math.isinf(result.value):
        _check_range(ast.unparse(tree), result, _LARGEST_LOG)
    return result


def _check_range(text: str, node: Node, largest_log: float) -> None:
    if math.isinf(node.value) and largest_log < magnitude(node).log_size.value < math.inf:
        raise InputError(f"{shown(text)} is beyond the limit of 1.8e308")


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
    if isinstance(scope, _OwnScope) and name not in FUNCTIONS:
        return _own_call(name, tree.args, scope)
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
        return fold(name, arguments)
    count = OPERATORS[name][0] if name in OPERATORS else 1
    if len(arguments) != count:
        raise InputError(f"{name}() takes {count} argument(s), not {len(arguments)}")
    if name in _DEFINED:
        return build(_DEFINED[name], _OwnScope(x=arguments[0]))
    return _in_range(tree, name, arguments)


def _own_call(name: str, trees: list[ast.expr], scope: Scope) -> Node:
    if name == "patch":
        test, careful, usual = trees
        return patch(_build(test, scope), lambda: _build(careful, scope), _build(usual, scope))
    arguments = [_build(tree, scope) for tree in trees]
    if name not in HELPERS:
        return apply(name, *arguments)
    parameters, text = HELPERS[name]
    return build(text, _OwnScope(zip(parameters, arguments, strict=True)))


def _function_hint(name: str) -> str:
    """The nearest spelling can have another meaning, so only a plain slip gets a guess."""
    family, _, kind = name.rpartition("_")
    if name in FAMILIES:
        return f"For its log density write {name}_logpdf(x, ...)."
    for spelling, others in _SPELLINGS.items():
        if name in others.split():
            return f"Write {spelling}."
    for known in FUNCTIONS:
        if _is_slip(name.lower(), known):
            return f"Did you mean '{known}'?"
    if family in FAMILIES and kind in ("lpdf", "lpmf", "logpmf", "pdf", "pmf"):
        return f"For its log density write {family}_logpdf(x, ...)."
    plain = ", ".join(sorted(known for known in FUNCTIONS if not known.endswith("_logpdf")))
    return f"Write it out with {plain}, or NAME_logpdf for {', '.join(FAMILIES)}."


def _is_slip(typed: str, known: str) -> bool:
    """Whether they differ only by two neighbouring letters swapped, or by a letter doubled."""
    places = range(len(known))
    swaps = (known[:k] + known[k : k + 2][::-1] + known[k + 2 :] for k in places)
    return typed in (*swaps, *(known[: k + 1] + known[k:] for k in places if known[k].isalpha()))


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
        parameters = zip(self.family.parameters, self.parameters, strict=True)
        return build(text, _OwnScope(parameters, **more))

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
