"""The first draws of a cell's first replicates, made again for plots and for checks on weights."""

import warnings
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mcmc.arrays import Floats
from mcmc.engine.vectors import LANES
from mcmc.errors import McmcWarning
from mcmc.files.atomic import atomic
from mcmc.runs.replicates import Chains
from mcmc.samplers import PythonSampler
from mcmc.study.cell import Cell

_CHAINS, _DRAWS, _NUMBERS = 4, 10_000, 250_000


@dataclass(frozen=True)
class Preview:
    values: Floats  # (chain, draw, coordinate as written)
    log_weights: Floats | None
    density: Floats | None = None  # (2, n), the exact one of a one-dimensional target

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
    with warnings.catch_warnings(action="ignore", category=McmcWarning):  # as the real run did
        chains = Chains(cell.recipe, cell.seed, count, length)
        values, log_weights = chains.draw(length)
    sound = np.setdiff1d(range(count), [failure.replicate for failure in chains.failures])
    return Preview(values[sound], None if log_weights is None else log_weights[sound])


def save_previews(path: Path, previews: dict[int, Preview]) -> None:
    """`previews` are keyed by the position of their cell."""
    arrays: dict[str, Any] = {
        f"{position}/{name}": array
        for position, draws in previews.items()
        for name, array in asdict(draws).items()
        if array is not None
    }
    with atomic(path) as stream:
        np.savez(stream, **arrays)


def load_previews(path: Path) -> dict[int, Preview]:
    with np.load(path) as archive:
        positions = sorted({int(name.partition("/")[0]) for name in archive})
        names = ("values", "log_weights", "density")
        return {p: Preview(*(archive.get(f"{p}/{name}") for name in names)) for p in positions}
