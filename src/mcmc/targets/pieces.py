"""The pieces of a model's formulas, as they are written, and how their elements meet."""

import ast
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from mcmc.arrays import Integers
from mcmc.distributions import FAMILIES
from mcmc.distributions.language import VOCABULARY
from mcmc.formulas import functions
from mcmc.formulas.build import Builder, Scope
from mcmc.formulas.graph import Node, Shape, fixed, positions_in, walk
from mcmc.formulas.patterns import written
from mcmc.formulas.syntax import parse
from mcmc.formulas.vocabulary import Vocabulary

if TYPE_CHECKING:
    from mcmc.distributions.family import Family
    from mcmc.targets.model import Model


class _Remembering(Builder):
    def __init__(self, vocabulary: Vocabulary, scope: Scope, *, own: bool = False) -> None:
        super().__init__(vocabulary, scope, own=own)
        self._nodes: dict[ast.expr, Node] = {}

    def build(self, tree: ast.expr) -> Node:
        if tree not in self._nodes:
            self._nodes[tree] = super().build(tree)
        return self._nodes[tree]


def operands(tree: ast.AST) -> list[ast.expr]:
    if isinstance(tree, ast.Call):
        return [*tree.args, *(keyword.value for keyword in tree.keywords)]
    return [child for child in ast.iter_child_nodes(tree) if isinstance(child, ast.expr)]


def called(tree: ast.expr) -> str:
    """The name of the function, if it is a call."""
    return tree.func.id if isinstance(tree, ast.Call) and isinstance(tree.func, ast.Name) else ""


def family_of(tree: ast.expr) -> "Family | None":
    """If it is a call of NAME_logpdf, NAME_logcdf or NAME_logsf."""
    name, _, kind = called(tree).rpartition("_")
    return FAMILIES.get(name) if kind in ("logpdf", "logcdf", "logsf") else None


def as_choice(tree: ast.expr) -> Sequence[ast.expr]:
    """The test and the two branches of a choice, however it is written; else nothing."""
    match tree:
        case ast.IfExp(test, yes, no) | ast.Call(ast.Name("where"), [test, yes, no]):
            return test, yes, no
    return ()


def is_elementwise(tree: ast.expr) -> bool:
    match tree:
        case ast.Call(ast.Name("max" | "min"), [_]) | ast.BinOp(_, ast.MatMult()):
            return False
        case ast.Call(ast.Name(name)):
            family = family_of(tree)
            return not (name in functions.FUNCTIONS or (family and family.axes))
    return not isinstance(tree, ast.Subscript | ast.List | ast.Attribute)


def spread_from(position: int, shape: Shape, own: Shape) -> int:
    """The element of an array of shape `own` that broadcasting puts at this position of `shape`."""
    return int(np.broadcast_to(positions_in(own), shape).flat[position])


class Pieces:
    """Of formulas that are known to build."""

    def __init__(self, model: "Model") -> None:
        self.model, self._scope = model, model.scope()
        self.node = _Remembering(VOCABULARY, self._scope).build
        self._names: dict[ast.expr, frozenset[str]] = {}
        self._trees: dict[str, ast.expr] = {}

    def names(self, tree: ast.expr) -> frozenset[str]:
        if tree not in self._names:
            own = frozenset([tree.id] if isinstance(tree, ast.Name) else [])
            self._names[tree] = own.union(*map(self.names, operands(tree)))
        return self._names[tree]

    def is_fixed(self, tree: ast.expr) -> bool:
        """Whether it is made of numbers, constants and data alone."""
        nodes = (self._scope[name] for name in self.names(tree) if name in self._scope)
        return all(node.known or node.operation == "text" for node in nodes)

    def meaning(self, tree: ast.expr) -> ast.expr | None:
        """The formula that a name stands for, unless it is a recursion."""
        define = self.model.statement.define
        if not (isinstance(tree, ast.Name) and isinstance(text := define.get(tree.id), str)):
            return None
        return self._trees.setdefault(tree.id, parse(text))

    def parts(self, tree: ast.expr) -> list[ast.expr]:
        """Those whose values go into its own. A test has none, since it may be one of labels."""
        match tree:
            case ast.Name():
                return list(filter(None, [self.meaning(tree)]))
            case ast.Subscript(array):
                return [array]
            case ast.Compare() | ast.Call(ast.Name("len")):
                return []
        return operands(tree)

    def upwards(self, root: ast.expr) -> Iterator[ast.expr]:
        """Each part once, and before its whole. A chain of definitions may be of any length."""
        return walk([root], lambda tree: not self.is_fixed(tree), self.parts)  # type: ignore

    def arrangement(self, tree: ast.expr) -> Integers | None:
        """If it only moves elements: where each comes from, in its parts laid end to end."""
        if isinstance(tree, ast.Subscript):
            return np.asarray(written(self.node(tree)).value)
        if isinstance(tree, ast.Attribute):
            return positions_in(self.node(tree.value).shape).T
        if isinstance(tree, ast.List) or called(tree) == "concatenate":
            return positions_in(self.node(tree).shape)
        if called(tree) != "columns":
            return None
        blocks, start = list[Node](), 0
        for part in map(self.node, operands(tree)):
            blocks.append(fixed(start + positions_in(part.shape if part.size != 1 else ())))
            start += part.size or 1
        return np.asarray(functions.columns(*blocks).value, np.int64)


def likewise(count: int) -> str:
    return f" ({count:,} rows are like this)" if count > 1 else ""
