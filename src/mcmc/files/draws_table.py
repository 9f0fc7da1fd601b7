"""Draws in delimited text, with a column for each variable."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mcmc.arrays import Floats, Integers
from mcmc.errors import InputError
from mcmc.files import roles, stan, weights
from mcmc.files.cells import is_number, is_text
from mcmc.files.draws_file import DrawsFile
from mcmc.files.long import widened
from mcmc.files.sampler_columns import sampler_columns, statistics
from mcmc.files.table import Table, read_table


def read_draws_table(path: Path) -> DrawsFile:
    table = read_table(path, need_header=False)
    header = [table.header[0].removeprefix("#").strip(), *table.header[1:]]
    table = widened(replace(table, header=list(map(roles.plain_name, header))))
    notes, warnings = list(table.notes), []
    if method := stan.approximation(table):
        warnings.append(
            f"{path} holds draws from {method}, not a Markov chain. The diagnostics cannot tell "
            "how far that is from the posterior. Compare it with a run of method=sample."
        )
        if skipped := stan.mean_rows(table):
            notes.append(f"{path}: dropped the first row, which is the approximation's mean.")
    elif skipped := stan.warm_up_rows(table):
        notes.append(f"{path}: dropped {skipped} saved warm-up draws.")
    chain_column = roles.chain_column(table)
    rows, labels = roles.rows_by_chain(table, chain_column, skipped)

    filled = [name for name in table.names if name != chain_column]
    left_out = {name: why for name in filled if (why := _without_numbers(table.text(name)))}
    numeric = [name for name in filled if name not in left_out]
    log_weights = None
    if weight := weights.weight_column(table, numeric, rows):
        log_weights = weights.log_weights(table, weight, rows)
        notes.append(f"{path}: the draws are weighted by the column {weight}, self-normalised.")
    state = [name for name in sampler_columns(table) if name != weight]
    left_out |= dict.fromkeys(state, "sampler state")
    left_out |= {name: "index" for name in numeric if roles.is_index(table, name, rows)}

    columns: dict[str, Floats] = {}
    for name in (name for name in numeric if name != weight and name not in left_out):
        draws = table.numbers(name, finite=False)[rows]
        if roles.is_counter(name, draws):
            left_out[name] = "index"
            warnings += _restarts(table, name, draws, rows)
        elif method and name == "lp__" and not draws.any():
            left_out[name] = "sampler state"
        else:
            columns[name] = draws
    if not columns:
        raise InputError(f"{path} has no column of draws. Give each variable a column of numbers.")
    for why in dict.fromkeys(left_out[name] for name in filled if name in left_out):
        names = [name for name in filled if left_out.get(name) == why]
        notes.append(f"{path}: left out {', '.join(names)} ({why}).")
    notes += _gaps(table, columns, rows)

    values = np.stack(list(columns.values()), axis=2)
    if not weight and (unused := weights.unused_weights(values, list(columns))):
        warnings.append(
            f"{path}: '{unused}' was read as a variable, and as weights it would change the "
            "results. If it weights the draws, rename it .weight, or .log_weight for logarithms. "
            "If not, give it any other name."
        )
    recorded = {kind: each[rows] for kind, each in statistics(table, state).items()}
    return DrawsFile(values, list(columns), notes, labels, warnings, log_weights, recorded)


def _without_numbers(cells: list[str]) -> str | None:
    if not any(cells):
        return "empty"
    return "text" if not any(map(is_number, cells)) and any(map(is_text, cells)) else None


def _restarts(table: Table, name: str, counter: Floats, rows: Integers) -> list[str]:
    backward = rows[:, 1:][np.diff(counter) < 0]
    if not len(backward):
        return []
    return [
        f"{table.locator(name)(backward.min())}: this counter goes back, so several runs seem to "
        "be read as one chain. Label them in a column named chain or give each a file. "
        "A CODA chain needs its index file named too."
    ]


def _gaps(table: Table, columns: dict[str, Floats], rows: Integers) -> list[str]:
    """Where the first few variables with missing draws have them."""
    missing = {name: rows[np.isnan(draws)] for name, draws in columns.items()}
    return [
        f"{table.locator(name)(each.min())}: the value is missing"
        + (f", as are {len(each) - 1:,} more." if len(each) > 1 else ".")
        for name, each in missing.items()
        if len(each)
    ][:6]
