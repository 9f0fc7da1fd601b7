"""The columns that formulas read as labels, in which 7 and 007 are not the same."""

import ast
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from mcmc.formulas.origins import Column
from mcmc.formulas.syntax import parse

if TYPE_CHECKING:
    from mcmc.targets.model import Model


def read_as_labels(model: "Model", formulas: Sequence[str]) -> set[str]:
    """This goes by their text, so it does not depend on what else has been built."""
    statement, scope = model.statement, model.scope()
    defined = statement.mentions(formulas) & statement.define.keys()
    texts = [*formulas, *(text for name in defined for text in statement.texts(name))]
    nodes = (
        scope.get(name)
        for text in texts
        for tree in ast.walk(parse(text))
        for name in map(_column, _keys(model, tree))
        if name not in statement.indices
    )
    return {own.name for own in nodes if isinstance(own, Column) and len(own.shape) == 1}


def _keys(model: "Model", tree: ast.AST) -> Iterator[ast.expr]:
    match tree:
        case ast.Compare(one, _, [ast.Constant(str())]) | ast.Compare(
            ast.Constant(str()), _, [one]
        ):
            yield one
        case ast.Subscript(array, index):
            slots, names = model.layout.variables, model.statement.mentions([ast.unparse(array)])
            if any(slots[name].labels for name in names & slots.keys()):
                yield from index.elts if isinstance(index, ast.Tuple) else [index]


def _column(tree: ast.expr) -> str:
    while isinstance(tree, ast.Subscript):
        tree = tree.value
    return tree.id if isinstance(tree, ast.Name) else ""
