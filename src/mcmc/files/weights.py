"""The column that weights a table's draws."""

import re

import numpy as np

from mcmc.arrays import Floats, Integers
from mcmc.errors import InputError
from mcmc.files.roles import STATISTICS_GROUP, key
from mcmc.files.table import Table

_LOG = re.compile(r"(log|ln)[_. ]?(importance[_. ])?weights?")
_SHORT_LOG = re.compile(r"log_?wt?|lw")
_PLAIN = re.compile(r"weights?|wts?|w")
_QUALIFIED = re.compile(r"(importance|sample|posterior|normali[sz]ed)[_. ]weights?")


def weight_column(table: Table, names: list[str], rows: Integers) -> str | None:
    """Which of `names` holds weights. A bare `weight` may be a variable, so it needs a sign."""
    found = [name for name in names if _holds_weights(table, name, rows)]
    found = [name for name in found if name.startswith(".")] or found  # R reserves these
    if len(found) == 2 and _agree(*(log_weights(table, name, rows) for name in found)):
        return found[0]
    if len(found) > 1:
        raise InputError(
            f"{table.path}: both '{found[0]}' and '{found[1]}' could weight the draws. Rename one."
        )
    return found[0] if found and len(names) > 1 else None


def log_weights(table: Table, name: str, rows: Integers) -> Floats:
    values = table.numbers(name, finite=False)[rows]
    logged = _LOG.fullmatch(_key(name)) or _SHORT_LOG.fullmatch(_key(name))
    if (bad := rows[~(values < np.inf) | (values < (-np.inf if logged else 0))]).size:
        raise InputError(
            f"{table.locator(name)(bad.min())}: '{table.text(name)[bad.min()]}' cannot be a "
            f"{'log ' * bool(logged)}weight. Mend it, or rename the column if it is a variable."
        )
    with np.errstate(divide="ignore"):
        return values if logged else np.log(values)


def unused_weights(values: Floats, names: list[str]) -> str | None:
    """A variable that is named like weights, and would change the other ones' moments."""
    pooled = values.reshape(-1, len(names))
    for position, name in enumerate(names):
        weights = pooled[:, position]
        if _SHORT_LOG.fullmatch(key(name)) and np.isfinite(weights.max()):
            weights = np.exp(weights - weights.max())
        elif key(name) not in ("weight", "weights") or not (weights.min() >= 0 < weights.max()):
            continue
        others = np.delete(pooled, position, axis=1)
        with np.errstate(all="ignore"):  # constant or missing draws show nothing
            scores = (others - others.mean(axis=0)) / others.std(axis=0)
            shifts = np.average([scores, np.abs(scores) - np.abs(scores).mean(axis=0)], 1, weights)
        if (np.abs(shifts) > 0.1).any():
            return name
    return None


def _key(name: str) -> str:
    return key(name.removeprefix(STATISTICS_GROUP))


def _holds_weights(table: Table, name: str, rows: Integers) -> bool:
    if _LOG.fullmatch(_key(name)) or _QUALIFIED.fullmatch(_key(name)):
        return True
    marked = name.startswith((".", STATISTICS_GROUP)) or name.endswith("__")
    if _SHORT_LOG.fullmatch(_key(name)):
        return marked or (name == "logwt" and "logl" in table.names)  # dynesty
    if not _PLAIN.fullmatch(_key(name)):
        return False
    if marked or (name == "weight" and "minuslogpost" in table.names):  # Cobaya and GetDist
        return True
    values = table.numbers(name, finite=False)[rows]
    if not (values >= 0).all() or values.size < 10:
        return False
    return bool(abs(values.sum() - 1) < 1e-3 or np.allclose(values.sum(axis=1), 1, atol=1e-3))


def _agree(first: Floats, second: Floats) -> bool:
    with np.errstate(invalid="ignore"):
        return np.allclose(np.exp(first - first.max()), np.exp(second - second.max()), atol=1e-3)
