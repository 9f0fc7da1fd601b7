"""Long tables of draws, with a row for each variable and draw."""

from collections import Counter
from dataclasses import replace

import numpy as np

from mcmc.errors import InputError
from mcmc.files import roles
from mcmc.files.cells import is_text
from mcmc.files.table import Table

_LABELS = {"parameter", "parameters", "param", "par", "variable", "var", "var_name", "name", "key"}
_LABELS |= {"term", "node"}
_VALUES = {"value", "values", "val", "var_value", "estimate"}

Draw = tuple[str, tuple[float, ...]]  # its chain and its place there


def widened(table: Table) -> Table:
    """A long table with a column for each variable; any other table as it is."""
    chain = roles.chain_column(table)
    indexes = [name for name in roles.named(table, roles.INDEX_COLUMNS) if _is_whole(table, name)]
    rest = [name for name in table.names if name != chain and name not in indexes]
    chains = table.text(chain) if chain else [""] * len(table.lines)
    if not (columns := _label_and_value(table, rest, chains, indexes)):
        return table
    label, value = columns
    table.numbers(value, finite=False)  # refuses a fault while its own line is known
    labels = table.text(label)
    draws = _draws(table, chains, indexes, labels)
    first_rows = {draw: row for row, draw in reversed(list(enumerate(draws)))}
    chain_order = {name: position for position, name in enumerate(dict.fromkeys(chains))}
    order = sorted(first_rows, key=lambda draw: (chain_order[draw[0]], draw[1]))

    others = [name for name in table.names if name not in columns]
    kept = [name for name in others if _one_per_draw(table.text(name), draws, first_rows)]
    # A column that varies within a draw is a subscript, as in tidybayes, if the label needs it.
    spare = [name for name in others if name not in kept]
    if len({*zip(draws, labels, strict=True)}) < len(labels):
        subscripts = [name for name in spare if _fills(table.text(name), len(order))]
        labels = list(map(_subscripted, labels, *map(table.text, subscripts)))
        spare = [name for name in spare if name not in subscripts]
    note = f"{table.path}: read as a long table of '{value}' by '{label}'"
    note += f", without {', '.join(spare)}." if spare else "."
    wide = {name: _first_cells(table.text(name), first_rows) for name in kept}
    variables: dict[str, dict[Draw, str]] = {}
    for row, (draw, name, cell) in enumerate(zip(draws, labels, table.text(value), strict=True)):
        if not name or draw in variables.setdefault(name, {}):
            fault = f"'{name}' has a second value for one draw" if name else "the name is missing"
            raise InputError(
                f"{table.locator(label)(row)}: {fault}. Give each variable one row for each "
                "draw, and label several chains in a column named chain."
            )
        variables[name][draw] = cell
    by_column = [*wide.values(), *variables.values()]
    return replace(
        table,
        header=[*wide, *variables],
        lines=[table.lines[first_rows[draw]] for draw in order],
        cells=[column.get(draw, "") for draw in order for column in by_column],
        notes=[*table.notes, note],
    )


def _label_and_value(
    table: Table, rest: list[str], chains: list[str], indexes: list[str]
) -> tuple[str, str] | None:
    texts = [name for name in rest if is_text(table.text(name)[0])]
    numbers = [name for name in rest if name not in texts]
    labels = [name for name in texts if roles.key(name) in _LABELS]
    values = [name for name in numbers if roles.key(name) in _VALUES]
    places = len({*zip(chains, *map(table.text, indexes), strict=True)})
    repeated = bool(indexes) and places < len(chains)
    if repeated and (labels or values):  # which is sign enough, if one of the two is so named
        labels, values = labels or texts, values or numbers
    if len(labels) != 1 or len(values) != 1:
        return None
    names = table.text(labels[0])
    long = _fills(names, places) if repeated else len(rest) == 2 and len({*names}) < len(names)
    return (labels[0], values[0]) if long else None


def _fills(labels: list[str], draws: int) -> bool:
    """Whether the rows would fill at least half of a wide table."""
    return len(set(labels)) * draws <= 2 * len(labels)


def _is_whole(table: Table, name: str) -> bool:
    return not is_text(table.text(name)[0]) and roles.is_whole(table.numbers(name, finite=False))


def _draws(table: Table, chains: list[str], indexes: list[str], labels: list[str]) -> list[Draw]:
    """The draw of each row. Without an index, each variable's rows are in order."""
    if indexes:
        places = np.column_stack([table.numbers(name) for name in indexes]).tolist()
        return list(zip(chains, map(tuple, places), strict=True))
    seen: Counter[tuple[str, str]] = Counter()
    draws: list[Draw] = []
    for chain, label in zip(chains, labels, strict=True):
        seen[chain, label] += 1
        draws.append((chain, (seen[chain, label],)))
    return draws


def _one_per_draw(cells: list[str], draws: list[Draw], first_rows: dict[Draw, int]) -> bool:
    return all(cell == cells[first_rows[draw]] for cell, draw in zip(cells, draws, strict=True))


def _first_cells(cells: list[str], first_rows: dict[Draw, int]) -> dict[Draw, str]:
    return {draw: cells[row] for draw, row in first_rows.items()}


def _subscripted(label: str, *cells: str) -> str:
    subscripts = [cell for cell in cells if cell not in ("", "NA")]
    return f"{label}[{','.join(subscripts)}]" if subscripts else label
