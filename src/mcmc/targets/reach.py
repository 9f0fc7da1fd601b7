"""The values that each part of a formula can reach, row by row, as the variables range freely.

This is interval arithmetic on the syntax tree, which still knows the columns by name. It errs
towards wide ranges: a part that it finds never finite is so at all but isolated values.
"""

import ast
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from mcmc.distributions.language import build
from mcmc.formulas.build import Scope
from mcmc.formulas.graph import fixed
from mcmc.targets.variables import Slot

_HUGE = 1e300  # stands for "no bound" in a range of finite values
_INCREASING = dict.fromkeys(
    ["atan", "exp", "expm1", "expit", "inv_logit", "normal_cdf", "softplus", "tanh"], -np.inf
) | {"log": 0, "log2": 0, "log10": 0, "sqrt": 0, "log1p": -1}  # -> where the domain starts
_STEPPED = ("where", "floor", "max", "min", "atan2")  # atan2(0, x) is 0 or π
_ARITHMETIC = {ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide}


class Reach(NamedTuple):
    low: Any
    high: Any
    ends: Any  # whether only `low`, `high` and NaN are reached, and nothing between

    @property
    def never_finite(self) -> Any:
        return self.ends & ~np.isfinite(self.low) & ~np.isfinite(self.high)

    @property
    def single(self) -> Any:
        return self.ends & (self.low == self.high)

    @property
    def undefined(self) -> Any:
        return np.isnan(self.low)

    def unless(self, test: Any, other: "Reach") -> "Reach":
        return Reach(*(np.where(test, b, a) for a, b in zip(self, other, strict=True)))


_ANY, _UNDEFINED = Reach(-_HUGE, _HUGE, np.False_), Reach(np.nan, np.nan, np.True_)
_INFINITE = Reach(-np.inf, np.inf, np.True_)


def operands(tree: ast.AST) -> list[ast.expr]:
    if isinstance(tree, ast.Call):
        return [*tree.args, *(keyword.value for keyword in tree.keywords)]
    return [child for child in ast.iter_child_nodes(tree) if isinstance(child, ast.expr)]


def as_choice(tree: ast.expr) -> Sequence[ast.expr]:
    """The test and the two branches of a choice, however it is written; else nothing."""
    match tree:
        case ast.IfExp(test, yes, no) | ast.Call(ast.Name("where"), [test, yes, no]):
            return test, yes, no
    return ()


class Reaches:
    """For the parts of formulas that are known to build in `scope`."""

    def __init__(self, scope: Scope, variables: Mapping[str, Slot]) -> None:
        self._scope, self._variables = scope, variables
        self._names: dict[ast.expr, frozenset[str]] = {}
        self._reaches: dict[ast.expr, Reach] = {}

    def names(self, tree: ast.expr) -> frozenset[str]:
        if tree not in self._names:
            own = frozenset([tree.id] if isinstance(tree, ast.Name) else [])
            self._names[tree] = own.union(*map(self.names, operands(tree)))
        return self._names[tree]

    def is_fixed(self, tree: ast.expr) -> bool:
        """Whether it is made of numbers, constants and data alone."""
        return all(
            name not in self._variables and (name in self._scope or name in ("pi", "inf"))
            for name in self.names(tree)
        )

    def positions(self, tree: ast.Subscript) -> Any:
        """The elements that a subscript picks."""
        size = np.size(self[tree.value].low)
        scope = {name: self._scope[name] for name in self.names(tree.slice) if name in self._scope}
        scope["positions__"] = fixed(np.arange(size))
        return build(f"positions__[{ast.unparse(tree.slice)}]", scope).value.astype(int)

    def __getitem__(self, tree: ast.expr) -> Reach:
        if tree not in self._reaches:
            with np.errstate(all="ignore"):
                low, high, ends = np.broadcast_arrays(*self._reach(tree))
            shape = low.shape if self._keeps_size(tree) else self._widest(tree, low.shape)
            low, high = (np.where(ends, e, np.clip(e, -_HUGE, _HUGE)) for e in (low, high))
            self._reaches[tree] = Reach(*(np.broadcast_to(e, shape) for e in (low, high, ends)))
        return self._reaches[tree]

    def _keeps_size(self, tree: ast.expr) -> bool:
        return self.is_fixed(tree) or isinstance(tree, ast.Subscript) or is_sum(tree)

    def _widest(self, tree: ast.expr, shape: tuple[int, ...]) -> tuple[int, ...]:
        return np.broadcast_shapes(shape, *(np.shape(self[part].low) for part in operands(tree)))

    def _reach(self, tree: ast.expr) -> Reach:
        if self.is_fixed(tree):
            value = build(ast.unparse(tree), self._scope).value
            return Reach(value, value, np.True_)
        if choice := as_choice(tree):
            return _chosen(*(self[part] for part in choice))
        match tree:
            case ast.Name(name):
                variable = self._variables[name]
                return Reach(
                    np.full(variable.size or (), variable.lower), variable.upper, np.False_
                )
            case ast.Subscript(vector):
                positions = self.positions(tree)
                return Reach(*(part[positions] for part in self[vector]))
            case ast.UnaryOp(ast.UAdd(), operand):
                return self[operand]
            case ast.UnaryOp(ast.USub(), operand):
                return Reach(-self[operand].high, -self[operand].low, self[operand].ends)
            case ast.BinOp(base, ast.Pow(), exponent):
                return _power(self[base], self[exponent], self._is_stepped(exponent))
            case ast.BinOp(left, sign, right):
                result = _combined(_ARITHMETIC[type(sign)], self[left], self[right])
                if isinstance(sign, ast.Mult):
                    for factor, other in ((left, right), (right, left)):
                        if np.any(infinite := self[other].never_finite):
                            result = result.unless(infinite & self._can_be_zero(factor), _ANY)
                return result
            case ast.Call(ast.Name(name), _, keywords):
                arguments = [self[part] for part in operands(tree)]
                if name.endswith("_logpdf"):
                    return _log_density(name, [k.arg for k in keywords], arguments)
                return _function(name, arguments)
        return Reach(0.0, 1.0, np.False_)  # a test

    def _is_stepped(self, tree: ast.expr) -> bool:
        """Whether it may keep one value over a whole region, so that single values count."""
        return any(
            isinstance(part, ast.Compare | ast.IfExp | ast.BoolOp | ast.Not)
            or (isinstance(part, ast.Name) and part.id in _STEPPED)
            for part in ast.walk(tree)
        ) or any(self._variables[name].integer for name in self.names(tree) & set(self._variables))

    def _can_be_zero(self, factor: ast.expr) -> Any:
        """In which case it may switch off a term, by the rule that 0 × log 0 is 0."""
        reach = self[factor]
        return (reach.low <= 0) & (reach.high >= 0) & (reach.ends | self._is_stepped(factor))


def is_sum(tree: ast.expr) -> bool:
    return isinstance(tree, ast.Call) and isinstance(tree.func, ast.Name) and tree.func.id == "sum"


def _called(name: str, values: Sequence[Any], keywords: Sequence[str | None] = ()) -> Any:
    scope = {f"a{k}": fixed(value) for k, value in enumerate(values)}
    labels = [""] * (len(values) - len(keywords)) + [f"{keyword}=" for keyword in keywords]
    return build(f"{name}({', '.join(map(str.__add__, labels, scope))})", scope).value


def _corners(operation: Any, a: Reach, b: Reach) -> Reach:
    corners = np.broadcast_arrays(*(operation(x, y) for x in a[:2] for y in b[:2]))
    ends = (a.ends & b.single) | (a.single & b.ends) | a.undefined | b.undefined
    return Reach(np.fmin.reduce(corners), np.fmax.reduce(corners), ends)


def _combined(operation: Any, a: Reach, b: Reach) -> Reach:
    low, high, ends = _corners(operation, a, b)
    result = Reach(low, high, ends | a.never_finite | b.never_finite)
    if operation in (np.add, np.subtract):
        return result
    result = Reach(low, high, result.ends | (a.single & (a.low == 0)) | (b.single & (b.low == 0)))
    if operation is np.multiply:
        return result
    through_zero = ~b.ends & (b.low < 0) & (b.high >= 0) & ~a.undefined
    return result.unless(through_zero, _ANY.unless(a.never_finite, _INFINITE))


def _power(base: Reach, exponent: Reach, stepped: bool) -> Reach:
    even = exponent.single & (exponent.low % 2 == 0)
    fraction = np.where(exponent.single, exponent.low % 1 != 0, not stepped)
    return (
        _ANY.unless(even, Reach(0.0, _HUGE, np.False_))
        .unless(base.low >= 0, _corners(np.power, base, exponent))
        .unless(base.never_finite & exponent.single & (exponent.low > 0), _INFINITE)
        .unless(base.undefined | ((base.high < 0) & fraction), _UNDEFINED)
    )


def _chosen(test: Reach, yes: Reach, no: Reach) -> Reach:
    ends = yes.never_finite & no.never_finite
    either = Reach(np.fmin(yes.low, no.low), np.fmax(yes.high, no.high), ends)
    return either.unless(test.single, yes.unless(test.low == 0, no))


def _function(name: str, arguments: list[Reach]) -> Reach:
    first = arguments[0]
    if name == "sum":
        infinite = np.asarray(first.never_finite)
        terms = infinite if infinite.any() else ~infinite
        return Reach(first.low[terms].sum(), first.high[terms].sum(), infinite.any()).unless(
            infinite.any() and not np.array_equal(first.low[terms], first.high[terms]), _INFINITE
        )
    if name in ("logaddexp", "max", "min"):
        low, high = (_called(name, [argument[k] for argument in arguments]) for k in (0, 1))
        ends = np.logical_and.reduce(np.broadcast_arrays(*(a.never_finite for a in arguments)))
        return Reach(low, high, ends | np.isnan(low))
    if name in _INCREASING:
        start = _INCREASING[name]
        low, high = (_called(name, [end]) for end in (np.maximum(first.low, start), first.high))
        return Reach(low, high, first.ends | (first.high <= start)).unless(
            np.isnan(high), _UNDEFINED
        )
    result = Reach(0.0, _HUGE, np.False_) if name == "abs" else _ANY
    if name in ("abs", "floor", "lgamma", "digamma", "logit", "sin", "cos", "tan"):
        result = result.unless(first.never_finite, _INFINITE)
    return result.unless(first.undefined, _UNDEFINED)


def _log_density(name: str, keywords: list[str | None], arguments: list[Reach]) -> Reach:
    """A row is possible if some telling values of the arguments give it a finite density."""
    shape = np.broadcast_shapes(*(np.shape(argument.low) for argument in arguments))
    given = [Reach(*(np.broadcast_to(part, shape).ravel() for part in a)) for a in arguments]
    anchors = [np.where(np.isfinite(a.low), a.low, 0) for a in given if a.ends.any()]
    far = np.floor(1e6 * (1 + sum(map(abs, anchors))))

    def tried(reach: Reach, label: str | None) -> list[Any]:
        if reach.ends.all():
            return [reach.low] if reach.single.all() else [reach.low, reach.high]
        whole = np.floor(np.minimum(far, reach.high)), np.ceil(np.maximum(-far, reach.low))
        inside: list[Any] = [1, 0, *anchors] if label == "x" else []  # the support, if it is narrow
        values = [np.clip(v, reach.low, reach.high) for v in (0.5, *whole, *inside)]
        return [np.where(reach.ends, reach[k % 2], value) for k, value in enumerate(values)]

    impossible = np.ones(len(given[0].low), dtype=bool)
    labels = ["x", *[""] * len(given)][: len(given) - len(keywords)] + keywords
    for values in product(*map(tried, given, labels)):
        rows = np.flatnonzero(impossible)
        if not len(rows):
            break
        impossible[rows] = ~np.isfinite(_called(name, [v[rows] for v in values], keywords))
    return _ANY.unless(impossible.reshape(shape), Reach(-np.inf, -np.inf, np.True_))
