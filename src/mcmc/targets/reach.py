"""The values that each part of a formula can reach, row by row, as the variables range freely.

This is interval arithmetic on the syntax tree, which still knows the columns by name. It errs
towards wide ranges: a part that it finds never finite is so at all but isolated values.
"""

import ast
from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from mcmc.distributions import FAMILIES
from mcmc.distributions.language import build
from mcmc.formulas.graph import Shape, fixed
from mcmc.targets.pieces import Pieces, as_choice, called, family_of, is_elementwise

_HUGE = 1e300  # stands for "no bound" in a range of finite values
_INCREASING = dict.fromkeys(
    ["atan", "exp", "expm1", "expit", "inv_logit", "normal_cdf", "softplus", "tanh"], -np.inf
) | {"log": 0, "log2": 0, "log10": 0, "sqrt": 0, "log1p": -1}  # -> where the domain starts
_STEPPED = ("where", "floor", "max", "min", "atan2")  # atan2(0, x) is 0 or π
_POOLING = {  # -> how the flags of the terms that are never finite give that of the result
    "sum": "sum", "mean": "sum", "sd": "sum", "cumsum": "cumsum",
    "logsumexp": "min", "max": "min", "min": "min",
}  # fmt: skip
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


class Reaches:
    """For the parts of formulas that are known to build."""

    def __init__(self, pieces: Pieces) -> None:
        self.pieces, self._variables = pieces, pieces.model.layout.variables
        self._reaches: dict[ast.expr, Reach] = {}
        self._stepped: set[ast.expr] = set()
        """Those that may keep one value over a whole region, so that single values count."""

    def of(self, root: ast.expr) -> Reach:
        for tree in self.pieces.upwards(root) if root not in self._reaches else ():
            if tree not in self._reaches:
                self._note_steps(tree)
                with np.errstate(all="ignore"):
                    low, high, ends = np.broadcast_arrays(*self._reach(tree))
                shape = self._shape(tree, low.shape)
                low, high = (np.where(ends, e, np.clip(e, -_HUGE, _HUGE)) for e in (low, high))
                self._reaches[tree] = Reach(*(np.broadcast_to(e, shape) for e in (low, high, ends)))
        return self._reaches[root]

    def _shape(self, tree: ast.expr, least: Shape) -> Shape:
        pieces = self.pieces
        if pieces.is_fixed(tree) or family_of(tree) or called(tree) == "sum":
            return least
        if is_elementwise(tree) and (parts := pieces.parts(tree)):
            return np.broadcast_shapes(least, *(self.of(part).low.shape for part in parts))
        return pieces.node(tree).shape

    def _note_steps(self, tree: ast.expr) -> None:
        stepped = isinstance(tree, ast.Compare | ast.IfExp | ast.BoolOp) or called(tree) in _STEPPED
        match tree:
            case ast.Name(name) if name in self._variables:
                stepped = self._variables[name].integer
            case ast.Name() if not self.pieces.meaning(tree):
                stepped = True  # a recursion, which is not looked into
            case ast.UnaryOp(ast.Not()):
                stepped = True
        parts = self.pieces.parts(tree)
        if not self.pieces.is_fixed(tree) and (stepped or not self._stepped.isdisjoint(parts)):
            self._stepped.add(tree)

    def _reach(self, tree: ast.expr) -> Reach:
        pieces = self.pieces
        if pieces.is_fixed(tree) or called(tree) == "len":
            return Reach(value := pieces.node(tree).value, value, np.True_)
        parts = [self.of(part) for part in pieces.parts(tree)]
        if choice := as_choice(tree):
            return _chosen(*map(self.of, choice))
        if (positions := pieces.arrangement(tree)) is not None:
            sides = zip(*parts, strict=True)
            return Reach(*(np.concatenate(side, axis=None)[positions] for side in sides))
        match tree:
            case ast.Name(name) if name in self._variables:
                return Reach(*self._variables[name].box, np.False_)
            case ast.Name() | ast.UnaryOp(ast.UAdd()):
                return parts[0] if parts else _ANY
            case ast.UnaryOp(ast.USub()):
                return Reach(-parts[0].high, -parts[0].low, parts[0].ends)
            case ast.BinOp(_, ast.MatMult()):
                return _product(*parts)
            case ast.BinOp(_, ast.Pow(), exponent):
                return _power(parts[0], parts[1], exponent in self._stepped)
            case ast.BinOp(left, sign, right):
                result = _combined(_ARITHMETIC[type(sign)], *parts)
                if isinstance(sign, ast.Mult):
                    for factor, other in ((left, right), (right, left)):
                        if np.any(infinite := self.of(other).never_finite):
                            result = result.unless(infinite & self._can_be_zero(factor), _ANY)
                return result
            case ast.Call(ast.Name(name), _, keywords):
                named = [keyword.arg for keyword in keywords]
                if family := family_of(tree):
                    rule = _of_vectors if family.axes else _log_density
                    return rule(name, named, parts)
                return _function(name, parts) if is_elementwise(tree) else _of_array(name, parts)
        return Reach(0.0, 1.0, np.False_)  # a test

    def _can_be_zero(self, factor: ast.expr) -> Any:
        """In which case it may switch off a term, by the rule that 0 × log 0 is 0."""
        reach = self.of(factor)
        return (reach.low <= 0) & (reach.high >= 0) & (reach.ends | (factor in self._stepped))


def _called(name: str, values: Sequence[Any], keywords: Sequence[str | None] = ()) -> Any:
    scope = {f"a{k}": fixed(value) for k, value in enumerate(values)}
    labels = [""] * (len(values) - len(keywords)) + [f"{keyword}=" for keyword in keywords]
    return build(f"{name}({', '.join(map(str.__add__, labels, scope))})", scope).value


def _each(name: str, values: Sequence[Any], keywords: Sequence[str | None] = ()) -> Any:
    """An elementwise function. Most ends are the same in every row, and are then taken once."""
    shape = np.broadcast_shapes(*map(np.shape, values))
    values = [own.flat[0] if (own == own.flat[0]).all() else own for own in map(np.asarray, values)]
    return np.broadcast_to(_called(name, values, keywords), shape)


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


def _product(left: Reach, right: Reach) -> Reach:
    rows, columns = left.never_finite.any(axis=-1), right.never_finite.any(axis=0)
    return _ANY.unless(np.logical_or.outer(rows, columns), _INFINITE)


def _of_array(name: str, arguments: list[Reach]) -> Reach:
    first, infinite = arguments[0], np.asarray(arguments[0].never_finite)
    if name == "sum" and len(arguments) == 1:
        terms = infinite if infinite.any() else ~infinite
        return Reach(first.low[terms].sum(), first.high[terms].sum(), infinite.any()).unless(
            infinite.any() and not np.array_equal(first.low[terms], first.high[terms]), _INFINITE
        )
    if name not in _POOLING:
        return _ANY
    axis = [argument.low for argument in arguments[1:]]
    flags = _called(_POOLING[name], [infinite, *axis], ["axis"] * len(axis))
    return _ANY.unless(flags > 0, _INFINITE)


def _function(name: str, arguments: list[Reach]) -> Reach:
    first = arguments[0]
    if name in ("logaddexp", "max", "min"):
        low, high = (_each(name, [argument[k] for argument in arguments]) for k in (0, 1))
        ends = np.logical_and.reduce(np.broadcast_arrays(*(a.never_finite for a in arguments)))
        return Reach(low, high, ends | np.isnan(low))
    if name in _INCREASING:
        start = _INCREASING[name]
        low, high = (_each(name, [end]) for end in (np.maximum(first.low, start), first.high))
        return Reach(low, high, first.ends | (first.high <= start)).unless(
            np.isnan(high), _UNDEFINED
        )
    result = Reach(0.0, _HUGE, np.False_) if name == "abs" else _ANY
    if name in ("abs", "floor", "lgamma", "digamma", "logit", "sin", "cos", "tan"):
        result = result.unless(first.never_finite, _INFINITE)
    return result.unless(first.undefined, _UNDEFINED)


def _of_vectors(name: str, keywords: list[str | None], arguments: list[Reach]) -> Reach:
    """For a family whose parameters are vectors. One that is not fixed is taken to be even."""
    family = FAMILIES[name.rpartition("_")[0]]
    names = [*("x", *family.parameters)[: len(arguments) - len(keywords)], *keywords]
    given = dict(zip(names, arguments, strict=True))
    x, first = given["x"], given[family.parameters[0]]
    rows = first.low.shape[:-1]
    if len(family.axes) > 1:  # whose support is all of space
        return _ANY.unless(np.any(x.never_finite | first.never_finite, axis=-1), _INFINITE)
    if not x.single.all():
        shape = np.broadcast_shapes(x.low.shape[: x.low.ndim - family.event], rows)
        return _ANY.unless(np.zeros(shape, bool), _INFINITE)
    length = (x if family.event else first).low.shape[-1]
    parameter = first.low if first.single.all() else np.full((*rows, length), 1 / length)
    return _ANY.unless(~np.isfinite(_called(name, [x.low, parameter])), _INFINITE)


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
        impossible[rows] = ~np.isfinite(_each(name, [v[rows] for v in values], keywords))
    return _ANY.unless(impossible.reshape(shape), Reach(-np.inf, -np.inf, np.True_))
