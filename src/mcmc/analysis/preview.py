"""The draws of a cell's first replicates, made again for plots, checks and draws.csv."""

import copy
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mcmc.arrays import Floats
from mcmc.engine.vectors import LANES
from mcmc.errors import McmcWarning
from mcmc.files.atomic import atomic
from mcmc.files.roles import as_variable
from mcmc.files.spreadsheet import write_csv
from mcmc.runs.chains import Chains
from mcmc.runs.recording import by_name
from mcmc.runs.shared_chains import SharedChains
from mcmc.samplers import PythonSampler
from mcmc.samplers.transitions import FLAGS
from mcmc.study.cell import Cell

_CHAINS, _DRAWS, _NUMBERS = 4, 10_000, 250_000
_SAVED_DRAWS = 1000  # of each replicate
_PLOTTED = ("values", "log_weights", "density")
_HEADINGS = {  # as Stan has them, but for the second
    "diverging": "divergent__",
    "reached_max_treedepth": "reached_max_treedepth__",
    "energy": "energy__",
    "tree_depth": "treedepth__",
    "n_steps": "n_leapfrog__",
    "step_size": "stepsize__",
    "acceptance_rate": "accept_stat__",
}


@dataclass(frozen=True)
class Preview:
    values: Floats  # (chain, draw, coordinate as written)
    log_weights: Floats | None
    density: Floats | None = None  # (2, n), the exact one of a one-dimensional target
    statistics: Floats | None = None  # as in `Kept`

    def by_row(self, cell: Cell) -> Floats:
        """Every draw, as the model takes points."""
        order = np.argsort(cell.recipe.model.layout.written)
        return self.values[..., order].reshape(-1, len(order))


def preview(cell: Cell, *, full_block: bool = False) -> Preview:
    """Of a few replicates or, for little more, of all that share their lanes."""
    size = cell.recipe.model.layout.dimension
    size = max(size, len(cell.quantities.names)) * 2 if full_block else size
    length = min(cell.lengths[-1], _DRAWS, _NUMBERS // size)
    wide = full_block and not isinstance(cell.recipe.sampler, PythonSampler)
    count = min(LANES if wide else _CHAINS, cell.replicates)
    return thinned(cell, count, length, length)


def thinned(cell: Cell, count: int, length: int, most: int, cores: int = 1) -> Preview:
    """At `most` so many draws, evenly spaced over the first `length`, of `count` replicates."""
    stride = -(-length // most)
    recipe, length = copy.copy(cell.recipe), length // stride
    recipe.digest, recipe.thin = cell.recipe.digest, stride * recipe.thin  # the same streams
    with warnings.catch_warnings(action="ignore", category=McmcWarning):  # as the real run did
        chains = (
            SharedChains(recipe, cell.seed, count, cores)
            if cores > 1
            else Chains(recipe, cell.seed, range(count), length)
        )
        drawn = chains.draw(length)
    sound = np.setdiff1d(range(count), [failure.replicate for failure in chains.standing.failures])
    order = recipe.by_walker(length)
    weights, statistics = (
        None if x is None else x[sound][:, order] for x in (drawn.log_weights, drawn.statistics)
    )
    return Preview(drawn.values[sound][:, order], weights, statistics=statistics)


def save_draws(path: Path, cell: Cell, draws: Preview) -> None:
    """Those of a few replicates, thinned, as a table that `mcmc diagnose` reads."""
    stride = -(-draws.values.shape[1] // _SAVED_DRAWS)
    kept, layout = np.s_[:_CHAINS, stride - 1 :: stride], cell.recipe.model.layout
    values = draws.values[kept]
    chain, draw = np.indices(values.shape[:2]).reshape(2, -1)
    columns: dict[str, Any] = {"chain": chain, "draw": draw}
    for x, row in zip(values.reshape(-1, layout.dimension).T, layout.written, strict=True):
        whole = bool(layout.integer[row]) and bool((np.abs(x) < 2**53).all())
        columns[as_variable(layout.row_names[row], whole)] = x.astype(int) if whole else x
    if draws.log_weights is not None:
        columns[".log_weight"] = draws.log_weights[kept].ravel()
    if draws.statistics is not None:
        for name, own in by_name(draws.statistics[:_CHAINS], stride).items():
            if name in _HEADINGS:
                columns.setdefault(
                    _HEADINGS[name], (own.astype(int) if name in FLAGS else own).ravel()
                )
    write_csv(path, pd.DataFrame(columns))


def save_previews(path: Path, previews: dict[int, Preview]) -> None:
    """`previews` are keyed by the position of their cell."""
    arrays: dict[str, Any] = {
        f"{position}/{name}": array
        for position, draws in previews.items()
        for name in _PLOTTED
        if (array := getattr(draws, name)) is not None
    }
    with atomic(path) as stream:
        np.savez(stream, **arrays)


def load_previews(path: Path) -> dict[int, Preview]:
    with np.load(path) as archive:
        positions = sorted({int(name.partition("/")[0]) for name in archive})
        return {p: Preview(*(archive.get(f"{p}/{name}") for name in _PLOTTED)) for p in positions}
