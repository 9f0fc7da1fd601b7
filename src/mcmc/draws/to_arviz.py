"""Draws as ArviZ holds them."""

import warnings
from collections.abc import Mapping
from typing import Any

from mcmc.arrays import Floats
from mcmc.errors import McmcError, McmcWarning


def to_arviz(variables: Mapping[str, Floats], log_weights: Floats | None) -> Any:
    """Each variable is (chain, draw) or (chain, draw, size)."""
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
    if log_weights is not None:
        groups["sample_stats"] = {"log_weight": log_weights}
        message = "ArviZ ignores weights, so its summaries describe the proposal."
        warnings.warn(message, McmcWarning, stacklevel=3)
    if arviz.__version__.startswith("0."):
        return arviz.from_dict(**groups)
    return arviz.from_dict(groups)


def _clear_of_axes(variables: Mapping[str, Floats]) -> dict[str, str]:
    """A free name for each variable that is named as ArviZ names an axis."""
    vectors = [name for name, draws in variables.items() if draws.ndim == 3]
    axes = {"chain", "draw", *(f"{name}_dim_0" for name in vectors)}
    renamed = {}
    for name in filter(axes.__contains__, variables):
        free = f"{name}_"
        while free in variables or (name in vectors and f"{free}_dim_0" in variables):
            free += "_"
        renamed[name] = free
    return renamed
