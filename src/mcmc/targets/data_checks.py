"""Rows of data that a formula cannot mean: a negative index, or a density of zero everywhere."""

import ast
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from mcmc.arrays import Floats
from mcmc.distributions import FAMILIES
from mcmc.errors import InputError
from mcmc.formulas.functions import FUNCTIONS
from mcmc.formulas.syntax import names_in, parse, shown
from mcmc.targets.reach import Reaches, as_choice, is_sum, operands
from mcmc.targets.variables import Layout

if TYPE_CHECKING:
    from mcmc.targets.model import Model

_PROBES = 128


class DataChecks:
    """Of one formula, which is known to build."""

    def __init__(self, formula: str, model: "Model") -> None:
        self._model, self._tree = model, parse(formula)
        self._columns = set(filter(model.names_a_column, names_in(formula)))
        if not _is_plain(self._tree, model):
            self._columns = set()
        self._reaches = Reaches(model.scope(), model.layout.variables)

    def wrapped_indices(self) -> list[str]:
        """A warning for each index that data make negative, so that it counts from the end."""
        return list(dict.fromkeys(self._wrapped(self._tree, np.True_)))

    def _wrapped(self, tree: ast.expr, used: Any) -> Iterator[str]:
        reaches = self._reaches
        if reaches.names(tree).isdisjoint(self._columns):
            return
        parts = [(part, used) for part in operands(tree)]
        if is_sum(tree) or isinstance(tree, ast.Subscript):
            parts = [(part, np.True_) for part, _ in parts]
        elif (choice := as_choice(tree)) and reaches.is_fixed(choice[0]):
            chosen = reaches[choice[0]].low != 0
            parts = list(zip(choice, (used, used & chosen, used & ~chosen), strict=True))
        elif isinstance(tree, ast.BinOp) and isinstance(tree.op, ast.Mult):
            parts = [(part, used & self._is_on(tree, part)) for part, _ in parts]
        # In z[-lag] the sign is meant.
        if isinstance(tree, ast.Subscript) and not isinstance(tree.slice, ast.Slice | ast.UnaryOp):
            rows = np.flatnonzero((reaches[tree.slice].low < 0) & used)
            if len(rows) and (cells := self._cells(tree.slice, rows[0])):
                yield (
                    f"{cells}, so the index in {shown(ast.unparse(tree))} is negative and counts "
                    f"from the end{_likewise(len(rows))}. pandas codes a missing category as -1: "
                    "leave out such rows, or give them an index of their own. Indices start at 0."
                )
        for part, rows_used in parts:
            yield from self._wrapped(part, rows_used)

    def _is_on(self, factor: ast.expr, apart_from: ast.expr) -> Any:
        """The rows in which no fixed factor of a product is zero."""
        if factor is apart_from:
            return np.True_
        if self._reaches.is_fixed(factor):
            return self._reaches[factor].low != 0
        if isinstance(factor, ast.BinOp) and isinstance(factor.op, ast.Mult):
            return self._is_on(factor.left, apart_from) & self._is_on(factor.right, apart_from)
        return np.True_

    def refuse_impossible_rows(self) -> None:
        """The formula is the target's. Both its ranges and its values must show the fault."""
        if not self._columns:
            return
        tree, model = self._tree, self._model
        if model.key == "density":
            tree = ast.Call(ast.Name("log"), [tree], [])
        if not self._reaches[tree].never_finite or not (culprit := self._culprit(tree, 0)):
            return
        if np.isfinite(model.evaluate(_spread_out(model.layout))).any():
            return
        part, row = culprit
        count = int(self._reaches[part].never_finite.sum())
        raise InputError(
            f"{self._cells(part, row)}, so {shown(ast.unparse(part))} is never finite, and the "
            f"density is zero or undefined everywhere{_likewise(count)}. {_needs(part)}"
            "Correct the data, or change the model."
        )

    def _culprit(self, tree: ast.expr, row: int) -> tuple[ast.expr, int] | None:
        """The innermost part that reads a row of data and is never finite there."""
        reaches = self._reaches
        if reaches.names(tree).isdisjoint(self._columns):
            return None
        parts = [(part, row) for part in operands(tree)]
        if is_sum(tree):
            rows = np.flatnonzero(reaches[parts[0][0]].never_finite)
            parts = [(parts[0][0], int(first)) for first in rows[:1]]
        elif isinstance(tree, ast.Subscript):
            parts = [(tree.value, _at(reaches.positions(tree), row))]
        elif (choice := as_choice(tree)) and reaches.is_fixed(choice[0]):
            parts = [(choice[1 if _at(reaches[choice[0]].low, row) else 2], row)]
        for part, own_row in parts:
            if _at(reaches[part].ends, own_row) and (found := self._culprit(part, own_row)):
                return found
        faulty = _at(reaches[tree].never_finite, row) and self._cells(tree, row)
        return (tree, row) if faulty else None

    def _cells(self, tree: ast.expr, row: int) -> str:
        """The data that this row of `tree` reads, in words."""
        return self._model.data.describe(list(dict.fromkeys(self._read(tree, row))))

    def _read(self, tree: ast.expr, row: int) -> Iterator[tuple[str, int]]:
        if isinstance(tree, ast.Name) and tree.id in self._columns:
            yield tree.id, row
        elif isinstance(tree, ast.Subscript):
            yield from self._read(tree.value, _at(self._reaches.positions(tree), row))
            if not isinstance(tree.slice, ast.Slice):
                yield from self._read(tree.slice, row)
        elif not is_sum(tree):
            for part in operands(tree):
                yield from self._read(part, row)


def _is_plain(tree: ast.expr, model: "Model") -> bool:
    """Whether it has only scalars and vectors without labels, and no function of arrays but sum."""
    scope = model.scope()
    for part in ast.walk(tree):
        match part:
            case ast.Name(name) if name in model.statement.define or name in set(FUNCTIONS) - {
                "sum"
            }:
                return False
            case ast.Name(name) if name in model.layout.variables or name in model.data:
                if name in scope and (len(scope[name].shape) > 1 or scope[name].labels):
                    return False
            case (
                ast.MatMult()
                | ast.List()
                | ast.Tuple()
                | ast.Attribute()
                | ast.Constant(str() | None)
            ):
                return False
    return True


def _at(values: Any, row: int) -> Any:
    return values[row] if np.ndim(values) else values[()]


def _likewise(count: int) -> str:
    return f" ({count:,} rows are like this)" if count > 1 else ""


def _needs(tree: ast.expr) -> str:
    match tree:
        case ast.Call(ast.Name(name)) if family := FAMILIES.get(name.removesuffix("_logpdf")):
            return (
                f"{name}(x, {', '.join(family.parameters)}) needs {family.valid}, and a "
                f"{'whole ' * family.discrete}number x from {family.lower} to {family.upper}"
                f"{'' if family.discrete else ' at which the density is finite and positive'}. "
            )
    return ""


def _spread_out(layout: Layout) -> Floats:
    """Points within the bounds, at many distances from them and from the origin."""
    generator = np.random.default_rng(0)
    fractions = generator.random((_PROBES, layout.dimension))
    spans = 10 ** generator.uniform(-2, 4, (_PROBES, 1))
    middle = np.clip(0, layout.lower, layout.upper)
    low, high = np.maximum(layout.lower, middle - spans), np.minimum(layout.upper, middle + spans)
    points = low + fractions * (high - low)
    return np.asarray(np.where(layout.integer, np.round(points), points))
