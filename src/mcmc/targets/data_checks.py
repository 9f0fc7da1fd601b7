"""Rows of data that leave a term of the log density zero or undefined everywhere."""

import ast
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mcmc.errors import SettingError
from mcmc.formulas.graph import total
from mcmc.formulas.origins import cells
from mcmc.formulas.syntax import parse, shown
from mcmc.formulas.tabulate import graph_function
from mcmc.targets import probes
from mcmc.targets.pieces import (
    Pieces,
    as_choice,
    called,
    family_of,
    is_elementwise,
    likewise,
    spread_from,
)
from mcmc.targets.reach import Reaches

_PROBES = 128


class _Element(NamedTuple):
    tree: ast.expr
    at: int  # its position
    key: tuple[str, ...]  # of the formula that it is written in


def refuse_impossible_rows(pieces: Pieces) -> None:
    """Both the ranges of a term and its values must show the fault."""
    model, reaches = pieces.model, Reaches(pieces)
    for key, tree, text in _terms(pieces):
        if not any(map(model.names_a_column, model.statement.mentions(pieces.names(tree)))):
            continue
        rows = np.flatnonzero(reaches.of(tree).never_finite)
        if not len(rows) or not (culprit := _culprit(reaches, _Element(tree, rows[0], key))):
            continue
        term = graph_function([total(pieces.node(tree))], model.layout.dimension)
        if np.isfinite(term(probes.scattered(model.layout, _PROBES))).any():
            continue
        part, place = culprit.tree, _cells(reaches, culprit)
        fault = f"so {shown(ast.unparse(part))} is never finite"
        if text and part is tree:
            fault = f"which {shown(text)} does not allow"
        raise SettingError(
            culprit.key,
            f"{place}, {fault}, and the density is zero or undefined everywhere"
            f"{likewise(int(reaches.of(part).never_finite.sum()))}. "
            f"{_needs(part, stated=part is tree and bool(text))}"
            "Correct the data, or change the model.",
        )


def _terms(pieces: Pieces) -> Iterator[tuple[tuple[str, ...], ast.expr, str]]:
    """Each with its key, and the text of its distribution if it is stated as one."""
    model = pieces.model
    for section in ("likelihood", "prior"):
        for name, text in sorted(getattr(model.statement, section).items()):
            law = parse(text)
            assert isinstance(law, ast.Call)
            function = ast.Name(f"{called(law)}_logpdf")
            yield (section, name), ast.Call(function, [parse(name), *law.args], law.keywords), text
    if isinstance(model.definition, str):
        tree = parse(model.definition)
        is_log = model.key == "log_density"
        yield (model.key,), tree if is_log else ast.Call(ast.Name("log"), [tree], []), ""


def _culprit(reaches: Reaches, root: _Element) -> _Element | None:
    """The innermost element that reads a row of data and is never finite."""
    seen, pending = set[tuple[ast.expr, int]](), [(root, False)]
    while pending:
        element, expanded = pending.pop()
        reach = reaches.of(element.tree)
        if expanded:
            if reach.never_finite.flat[element.at] and _cells(reaches, element):
                return element
        elif element[:2] not in seen and reach.ends.flat[element.at]:
            seen.add(element[:2])
            pending.append((element, True))
            pending += ((own, False) for own in _sources(reaches, element)[::-1])
    return None


def _sources(reaches: Reaches, element: _Element) -> list[_Element]:
    """The elements of its parts that decide it. Of the many in a sum, the first at fault."""
    (tree, at, key), pieces = element, reaches.pieces
    parts, shape = pieces.parts(tree), reaches.of(tree).low.shape
    if isinstance(tree, ast.Name):
        return [_Element(part, at, ("define", tree.id)) for part in parts]
    if (positions := pieces.arrangement(tree)) is not None:
        at = int(positions.flat[at])
        for part in parts:
            if at < (size := reaches.of(part).low.size):
                return [_Element(part, at, key)]
            at -= size
    if not is_elementwise(tree):
        faults = ((part, np.flatnonzero(reaches.of(part).never_finite)) for part in parts)
        return [_Element(part, rows[0], key) for part, rows in faults if len(rows)]
    sources = [_Element(p, spread_from(at, shape, reaches.of(p).low.shape), key) for p in parts]
    if (choice := as_choice(tree)) and pieces.is_fixed(choice[0]):
        test = reaches.of(choice[0]).low.flat[sources[parts.index(choice[0])].at]
        return [sources[parts.index(choice[1 if test else 2])]]
    return sources


def _cells(reaches: Reaches, element: _Element) -> str:
    """The data that it reads, in words, and in the order in which they are written."""
    (tree, at, _), node = element, reaches.pieces.node
    if not (family := family_of(tree)):
        return cells([(node(tree), at)])
    if not family.axes:
        return cells((node(own.tree), own.at) for own in _sources(reaches, element))
    x, shape = node(reaches.pieces.parts(tree)[0]), reaches.of(tree).low.shape
    if not family.event:
        return cells([(x, spread_from(at, shape, x.shape))])
    first = spread_from(at, shape, x.shape[:-1]) * x.shape[-1]
    return cells((x, first + k) for k in range(x.shape[-1]))


def _needs(tree: ast.expr, *, stated: bool) -> str:
    if not ((family := family_of(tree)) and called(tree).endswith("_logpdf")):
        return ""
    name, parameters = called(tree), ", ".join(family.parameters)
    call, x = f"{name}(x, {parameters})", " x"
    if stated:
        call, x = f"{name.removesuffix('_logpdf')}({parameters})", ""
    upper = family.upper.replace("len(p.T)", "the number of categories")
    value = f"a {'whole ' * family.discrete}number{x} from {family.lower} to {upper}"
    if family.event:
        value = f"a vector{x} of {'shares that sum to 1' if family.simplex else 'finite numbers'}"
    finite = "" if family.discrete else " at which the density is finite and positive"
    return f"{call} needs {family.needs}, and {value}{finite}. "
