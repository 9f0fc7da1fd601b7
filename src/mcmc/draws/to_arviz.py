"""Draws as ArviZ holds them."""

import warnings
from collections.abc import Mapping
from typing import Any

from mcmc.arrays import Floats
from mcmc.errors import McmcError, McmcWarning
from mcmc.runs.recording import by_name

Axes = Mapping[tuple[str, int], tuple[str | None, tuple[str, ...]]]
"""(variable, axis) -> the name and the labels of each axis that has labels."""


def to_arviz(
    variables: Mapping[str, Floats],
    log_weights: Floats | None,
    axes: Axes | None = None,
    statistics: Floats | None = None,
) -> Any:
    """Each variable is (chain, draw, *its shape), and `statistics` are as in `Kept`."""
    try:
        import arviz
    except ImportError:
        raise McmcError("to_arviz needs ArviZ: pip install arviz") from None
    renamed = _clear_of_axes(variables)
    groups = {"posterior": {renamed.get(name, name): draws for name, draws in variables.items()}}
    if renamed:
        changes = " and ".join(f"'{old}' is renamed '{new}'" for old, new in renamed.items())
        message = f"ArviZ would drop a variable that has the name of an axis, so {changes}."
        warnings.warn(message, McmcWarning, stacklevel=3)
    if statistics is not None:
        groups["sample_stats"] = by_name(statistics)
    if log_weights is not None:
        groups.setdefault("sample_stats", {})["log_weight"] = log_weights
        message = "ArviZ ignores weights, so its summaries describe the proposal."
        warnings.warn(message, McmcWarning, stacklevel=3)
    labelling = _labelling(variables, axes or {}, renamed)
    if arviz.__version__.startswith("0."):
        return arviz.from_dict(**groups, **labelling)
    return arviz.from_dict(groups, **labelling)


def _labelling(
    variables: Mapping[str, Floats], axes: Axes, renamed: Mapping[str, str]
) -> dict[str, Any]:
    """ArviZ's `dims` and `coords`."""
    taken = {"chain", "draw", *variables, *renamed.values(), None}
    dims, coords = dict[str, list[str]](), dict[str, list[str]]()
    for name, draws in variables.items():
        shown = renamed.get(name, name)
        for axis in range(draws.ndim - 2):
            column, labels = axes.get((name, axis), (None, ()))
            own = dims.setdefault(shown, [])
            own.append(f"{shown}_dim_{axis}" if column in taken or column in own else str(column))
            if labels:
                coords[own[-1]] = list(labels)
    return {"dims": dims, "coords": coords}


def _clear_of_axes(variables: Mapping[str, Floats]) -> dict[str, str]:
    """A free name for each variable that is named as ArviZ names an axis."""

    def own_axes(name: str, shown: str) -> set[str]:
        return {f"{shown}_dim_{axis}" for axis in range(variables[name].ndim - 2)}

    axes = {"chain", "draw"}.union(*(own_axes(name, name) for name in variables))
    renamed = {}
    for name in filter(axes.__contains__, variables):
        free = f"{name}_"
        while free in variables or not own_axes(name, free).isdisjoint(variables):
            free += "_"
        renamed[name] = free
    return renamed
