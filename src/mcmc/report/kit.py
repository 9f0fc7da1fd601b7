"""All that an exhibit may use beyond the public API. docs/exhibits.md describes each name.

It keeps the scripts apart from the package's layout. It is not itself public, and may change.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from mcmc.arrays import Floats
from mcmc.formatting import between, exact, rounded, with_error
from mcmc.plots.chains import chain_figure, trace
from mcmc.plots.style import (
    BLACK,
    BLUE,
    EXACT,
    GREY,
    MARK,
    MARKERS,
    PALETTE,
    VERMILION,
    colours,
    dashed,
    legend_below,
    logarithmic,
    panels,
    shades,
)
from mcmc.report.claims import Printed, explained, printed, published_table
from mcmc.report.exhibit import Exhibit
from mcmc.targets.target import Target

if TYPE_CHECKING:
    from mcmc.exact.kernel import KernelTheory
    from mcmc.exact.quadrature import Expectations

__all__ = [  # noqa: RUF022 (by purpose)
    "Exhibit", "Floats", "longest", "select",
    "Printed", "explained", "printed", "published_table",
    "between", "exact", "mean_with_error", "rounded", "with_error",
    "chain_figure", "histogram", "legend_below", "logarithmic", "panels", "trace",
    "BLACK", "BLUE", "GREY", "PALETTE", "VERMILION", "colours", "shades",
    "EXACT", "MARK", "MARKERS", "RINGS", "dashed",
    "integrated", "normal_density", "walk_theory",
]  # fmt: skip

RINGS: dict[str, Any] = {"color": BLACK, "marker": "o", "fillstyle": "none", "linestyle": ""}


def select(table: pd.DataFrame, **values: object) -> pd.DataFrame:
    """The rows with these values. A swept key goes by its last part."""
    table = table.rename(columns=lambda name: name.rpartition(".")[2])
    for name, value in values.items():
        table = table[table[name] == value]
    return table


def longest(table: pd.DataFrame, **values: object) -> pd.DataFrame:
    return select(table, length=table["length"].max(), **values)


def mean_with_error(runs: ArrayLike) -> str:
    """The mean of independent values, ± its standard error."""
    values = pd.Series(np.ravel(runs), dtype=float)
    mean, error = values.mean(), values.std() / np.sqrt(len(values))
    return with_error(mean, error) if error > 1e-12 * abs(mean) else rounded(mean, 4)


def histogram(
    axes: Axes, values: ArrayLike, edges: Floats, *, area: float = 1.0, **style: Any
) -> None:
    """Values beyond the edges count towards the `area`, so that heights compare with a density."""
    heights = area * np.histogram(values, edges)[0] / np.size(values) / np.diff(edges)
    style = {"fill": True, "alpha": 0.45, "color": BLUE, **style}
    axes.stairs(heights, edges, **style)
    axes.set_ylabel("Density")


def normal_density(x: Floats, mean: float = 0.0, sd: float = 1.0) -> Floats:
    density: Floats = np.exp(-(((x - mean) / sd) ** 2) / 2) / (sd * np.sqrt(2 * np.pi))
    return density


def integrated(target: Target, quantities: Callable[[Floats], Floats]) -> "Expectations":
    """By quadrature. `quantities` maps points (n, dimension) to values (n, quantity)."""
    from mcmc.exact.models import model_expectations  # late, since most exhibits do without it

    written = target._model.layout.written
    return model_expectations(target._model, lambda points: quantities(points[:, written]))


def walk_theory(
    target: Target, power: int, step: Literal["normal", "laplace", "uniform"], scale: float
) -> "KernelTheory":
    """A random walk's exact acceptance rate, and its correlation time for x**power."""
    from mcmc.exact.kernel import Walk, kernel_theory

    box = integrated(target, lambda x: x)
    theory = kernel_theory(
        lambda x: target.log_density(x[:, None]),
        lambda x: x[:, None] ** power,
        [(1.0, Walk(step, scale))],
        box.lower[0],
        box.upper[0],
    )
    assert theory
    return theory
