"""Which columns of a table of draws label the chains, and which count the steps."""

import ast
import contextlib
from collections.abc import Collection

import numpy as np

from mcmc.arrays import Floats, Integers
from mcmc.errors import InputError
from mcmc.files.cells import is_number, is_text
from mcmc.files.draws_file import require_equal
from mcmc.files.table import Table

STATISTICS_GROUP = "sample_stats."
INDEX_COLUMNS = {"draw", "iteration", "iter", "index", "sample", "step"}
_CHAIN_COLUMNS = {"chain", "chains", "chain_id", "chain_name", "walker", "walker_id"}
_LEAST_COUNTED = 10  # draws; fewer can rise evenly by chance


def key(name: str) -> str:
    """A name without its case, or the marks with which tools set it apart: .chain, chain__."""
    return name.lower().lstrip(".").rstrip("_")


def as_variable(name: str, whole: bool) -> str:
    """A variable's heading beside `chain` and `draw`. It makes way if it could pass for either."""
    alike = whole and key(name) in INDEX_COLUMNS | _CHAIN_COLUMNS
    return f"{name}_" if alike or name in ("chain", "draw") else name


def plain_name(name: str) -> str:
    """ArviZ's to_dataframe writes ('posterior', 'z[0]', 0) or ('z[0]', 0) for z[0]."""
    if name.startswith(("('", '("')):
        with contextlib.suppress(ValueError, SyntaxError, TypeError):
            first, second, *_ = ast.literal_eval(name)
            if "[" in first:
                return str(first)
            return str(second) if first == "posterior" else f"{first}.{second}"
    return name


def named(table: Table, keys: Collection[str]) -> list[str]:
    return [name for name in table.names if key(name) in keys]


def chain_column(table: Table) -> str | None:
    found = [name for name in named(table, _CHAIN_COLUMNS) if not _is_continuous(table, name)]
    # Beside .chain or chain, a column named chain_ is a variable that made way for it.
    found = [name for name in found if name.endswith("__") or not name.endswith("_")] or found
    if len(found) > 1:
        raise InputError(
            f"{table.path}: both '{found[0]}' and '{found[1]}' could name the chain. Rename one."
        )
    return found[0] if found else None


def _is_continuous(table: Table, name: str) -> bool:
    """Many distinct fractions, which are draws of a variable whatever its name."""
    cells = set(table.text(name))
    if len(cells) <= max(10, len(table.lines) // 10) or not all(map(is_number, cells)):
        return False
    return not is_whole(table.numbers(name))


def is_whole(values: Floats) -> bool:
    return bool((values == np.round(values)).all())


def rows_by_chain(table: Table, column: str | None, first_row: int) -> tuple[Integers, list[str]]:
    """The table's row numbers as (chain, draw), and the chains' labels in order of appearance."""
    if column is None:
        return np.arange(first_row, len(table.lines))[None], [str(table.path)]
    chains: dict[str, list[int]] = {}
    for row, label in enumerate(table.text(column)[first_row:], first_row):
        chains.setdefault(label, []).append(row)
    for label, rows in chains.items():
        if not (is_number(label) or is_text(label)):
            raise InputError(
                f"{table.path}, line {table.lines[rows[0]]}, column '{column}': "
                "the chain is missing. Give it in every row."
            )
    require_equal({f"chain {label} of {table.path}": len(rows) for label, rows in chains.items()})
    return np.array(list(chains.values())), list(chains)


def is_index(table: Table, name: str, rows: Integers) -> bool:
    """Whether a column counts draws, and is not a variable that happens to have such a name."""
    if key(name) not in INDEX_COLUMNS:
        return False
    index = table.numbers(name, finite=False)[rows]
    if not is_whole(index):
        return False
    backward = rows[:, 1:][np.diff(index) <= 0]
    if len(backward) and name.endswith("_") and not name.endswith("__"):
        return False
    # Shuffled rows, or chains stacked without a label, would give a wrong ESS and R-hat.
    if len(backward):
        axes = [other for other in table.names if "_dim_" in other]
        remedy = (
            f"There is a row for each value of '{axes[0]}'. Use to_dataframe on the whole "
            "InferenceData, which gives each element a column."
            if axes
            else "Sort the rows by it, label several chains in a column named chain, "
            "or rename it if it is a variable."
        )
        raise InputError(
            f"{table.path}, line {table.lines[backward.min()]}, column '{name}': the index does "
            f"not increase. {remedy}"
        )
    return True


def is_counter(name: str, draws: Floats) -> bool:
    """Whether (chain, draw) rises in even steps, but for a few, as where a run was resumed."""
    least = 3 if key(name) in ("state", "gen", "generation") else _LEAST_COUNTED
    if draws.shape[1] < least or not np.isfinite(draws).all():
        return False
    steps = np.diff(draws)
    usual = np.median(steps)
    even = np.abs(steps - usual) <= 1e-6 * usual
    if usual <= 0 or even.mean() < 0.8:
        return False
    # Stacked runs fall back seldom, and from one height. A winning streak falls from any.
    falls = steps < 0
    seldom = falls.sum(axis=1).max() <= draws.shape[1] // 50
    return bool(seldom and len(np.unique(draws[:, :-1][falls])) <= 1)
