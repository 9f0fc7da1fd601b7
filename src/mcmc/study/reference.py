"""The key `reference`: trusted draws or means, read and matched to a study's quantities."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mcmc.arrays import Floats, Integers
from mcmc.digests import digest, file_digest
from mcmc.errors import InputError, McmcWarning
from mcmc.exact.quadratic.degrees import leading_terms
from mcmc.files.draws import read_draws
from mcmc.files.draws_file import DrawsFile
from mcmc.files.means import Means, read_means
from mcmc.formulas.graph import Node, positions_in
from mcmc.formulas.tabulate import graph_function
from mcmc.study.naming import Arrays, match
from mcmc.study.quantities import Quantities
from mcmc.targets.model import Model

_FEWEST_DRAWS = 100


@dataclass(frozen=True)
class Reference:
    """It has `means` or `draws`, in which a quantity that it says nothing of is NaN."""

    name: str
    digest: str
    notes: list[str]
    means: Floats | None = None  # (2, quantity): the values and their errors
    draws: DrawsFile | None = None  # with a column for each quantity


def read_reference(paths: Sequence[Path], model: Model, quantities: Quantities) -> Reference:
    name = paths[0].name + f" and {len(paths) - 1} more" * (len(paths) > 1)
    with warnings.catch_warnings(record=True, action="always", category=McmcWarning) as caught:
        table = len(paths) == 1 and paths[0].suffix.lower() != ".npy" and read_means(paths[0])
        source = table or read_draws(paths)
    notes = [str(own.message) for own in caught]
    found = Reference(name, digest([file_digest(path) for path in paths]), notes)
    try:
        if isinstance(source, Means):
            means, assumed = _from_table(source, model, quantities)
            found, known = replace(found, means=means), ~np.isnan(means[0])
            notes += source.notes
        else:
            draws, assumed = _from_draws(source, model, quantities)
            found, known = replace(found, draws=draws), ~np.isnan(draws.values).all(axis=(0, 1))
        if not known.any():
            advice = " ".join(f"Note that {own}" for own in assumed) or "Give them the same names"
            raise InputError(
                f"it gives none of the study's quantities. It has {_some(source.names)}; the study "
                f"has the quantities {_some(quantities.names)} and the variables "
                f"{_some(model.layout.row_names)}. {advice}"
            )
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    notes += [f"{name}: {note}" for note in assumed]
    return found


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:6]) + ", …" * (len(names) > 6)


def _variables(model: Model) -> Arrays:
    return {name: (slot.shape, slot.labels) for name, slot in model.layout.variables.items()}


def _named(quantities: Quantities) -> Arrays:
    return {
        name: (node.shape, node.labels if isinstance(node, Node) else ())
        for name, node in zip(quantities.labels, quantities.nodes, strict=True)
    }


def _by_row(columns: dict[str, Integers], model: Model) -> Integers:
    return np.concatenate([columns[name] for name in model.layout.rows])


def _from_table(table: Means, model: Model, quantities: Quantities) -> tuple[Floats, list[str]]:
    """A row is for the quantity of its name, or else for one that is just that coordinate."""
    named, variables = _named(quantities), _variables(model)
    columns, notes = match(table.names, {**variables, **named})
    of_variables = {
        name: np.full(len(rows), -1) if name in named else columns[name]
        for name, rows in model.layout.rows.items()
    }
    rows = np.append(_by_row(of_variables, model), -1)[_coordinates(quantities)]
    own = np.concatenate([columns[name] for name in named])
    chosen = np.where((own < 0) & quantities.are("mean"), rows, own)
    return np.c_[[table.values, table.errors], [np.nan, np.nan]][:, chosen], notes


def _coordinates(quantities: Quantities) -> Integers:
    """For each quantity, the row that it just picks out, or −1."""

    def rows(node: object, size: int) -> Integers:
        match node:
            case Node("variable", _, shape, (_, first)):
                return np.asarray(first + positions_in(shape).ravel())
            case Node("take", (array,), _, positions):
                return np.asarray(rows(array, array.size or 1)[np.ravel(positions)])
        return np.full(size, -1)

    return np.concatenate([rows(node, node.size or 1) for node in quantities.nodes])


def _from_draws(
    draws: DrawsFile, model: Model, quantities: Quantities
) -> tuple[DrawsFile, list[str]]:
    """A quantity is computed if its variables are there, or else may have a column of its own."""
    layout, (chains, length, width) = model.layout, draws.values.shape
    if chains * length < _FEWEST_DRAWS or length < 10:
        raise InputError(
            f"{chains} chain(s) of {length} draws are too few to give an error. Give at least "
            f"{_FEWEST_DRAWS} draws, or a table with the columns name, mean and mcse"
        )
    names, notes = draws.names, []
    unnamed = names in (["x"], [f"x[{k}]" for k in range(width)]) and "x" not in layout.variables
    if unnamed and width == layout.dimension:
        names = [layout.row_names[row] for row in layout.written]
        notes.append(f"its columns have no names, and were read as {_some(names)}.")
    named = {n: own for n, own in _named(quantities).items() if n not in layout.variables}
    columns, assumed = match(names, {**named, **_variables(model)})
    flat, rows = draws.values.reshape(-1, width), _by_row(columns, model)
    points = np.where(rows >= 0, flat[:, rows], 0.0)
    outside = ~np.isfinite(points) | (points < layout.lower) | (points > layout.upper)
    for draw, row in np.argwhere(outside & (rows >= 0))[:1]:
        raise InputError(
            f"draw {draw % length + 1} of chain {draws.labels[draw // length]} has "
            f"{names[rows[row]]} = {points[draw, row]:g}, which that variable cannot be. Give "
            "complete draws, on the scale on which the variables are declared"
        )
    parts = []
    for name, node in zip(quantities.labels, quantities.nodes, strict=True):
        if isinstance(node, Node):
            lacking = leading_terms([node], rows < 0)[node].ravel() > 0
            values = graph_function([node], layout.dimension)(points)
        else:
            lacking = np.full(node.size or 1, (rows < 0).any())
            values = np.zeros((len(flat), len(lacking))) if lacking.any() else node.evaluate(points)
        own = columns[name] if name in named else np.full(len(lacking), -1)
        parts.append(np.where(lacking, np.where(own >= 0, flat[:, own], np.nan), values))
    values = np.hstack(parts).reshape(chains, length, -1)
    return replace(draws, values=values, names=quantities.names), notes + assumed
