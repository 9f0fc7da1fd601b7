"""What several exhibits need: rows of results, exact answers, a histogram, and two targets."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

import mcmc
from mcmc.arrays import Floats
from mcmc.exact.kernel import KernelTheory, Walk, kernel_theory
from mcmc.exact.quadrature import Expectations, expectations
from mcmc.formatting import rounded, with_error
from mcmc.plots.style import BLACK, BLUE

RINGS: dict[str, Any] = {"color": BLACK, "marker": "o", "fillstyle": "none", "linestyle": ""}

Y_CUBED = mcmc.Target(
    density="y**3 * sin(y**4) * cos(y**5)", variables={"y": {"lower": 0, "upper": 1}}
)
FOUR_STATES = mcmc.MarkovChain(
    [[0.2, 0.3, 0.5, 0], [0, 0.1, 0.1, 0.8], [0.5, 0.2, 0, 0.3], [0.3, 0.1, 0.3, 0.3]],
    states=[1, 2, 3, 4],
)


def two_modes(second: float) -> mcmc.Target:
    """Karandikar's mixture, whose first mode is at 4."""
    formula = "logaddexp(-(x - 4)**2 / 8, -(x - second)**2 / 8)"
    return mcmc.Target(formula, ["x"], constants={"second": second})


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


def integrated(target: mcmc.Target, quantities: Callable[[Floats], Floats]) -> Expectations:
    """By quadrature. `quantities` maps points (n, dimension) to values (n, quantity)."""
    model = target._model
    layout = model.layout
    return expectations(
        model.evaluate,
        lambda points: quantities(points[:, layout.written]),
        layout.lower,
        layout.upper,
        layout.integer,
        graph=model.graph,
    )


def walk_theory(
    target: mcmc.Target, power: int, step: Literal["normal", "laplace", "uniform"], scale: float
) -> KernelTheory:
    """A random walk's exact acceptance rate, and its correlation time for x**power."""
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


def normal_density(x: Floats, mean: float = 0.0, sd: float = 1.0) -> Floats:
    density: Floats = np.exp(-(((x - mean) / sd) ** 2) / 2) / (sd * np.sqrt(2 * np.pi))
    return density


def histogram(
    axes: Axes, values: ArrayLike, edges: Floats, *, area: float = 1.0, **style: Any
) -> None:
    """Values beyond the edges count towards the `area`, so that heights compare with a density."""
    heights = area * np.histogram(values, edges)[0] / np.size(values) / np.diff(edges)
    style = {"fill": True, "alpha": 0.45, "color": BLUE, **style}
    axes.stairs(heights, edges, **style)
    axes.set_ylabel("Density")
