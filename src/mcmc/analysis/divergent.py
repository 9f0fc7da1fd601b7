"""The draws that show where a study's divergences fall."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mcmc.analysis.posterior import Judged
from mcmc.analysis.preview import Preview, thinned
from mcmc.arrays import Floats
from mcmc.engine.vectors import LANES
from mcmc.files.atomic import atomic
from mcmc.runs.recording import RECORDED
from mcmc.study.cell import Cell

_ENOUGH, _MOST, _MOST_OTHERS = 50, 500, 4000  # divergent draws; and those to set them among
_DRAWS, _NUMBERS, _SECONDS = 10_000, 4_000_000, 5.0  # to make again, by the worked-out cost
_KEPT_NUMBERS = 400_000


class Divergent(NamedTuple):
    cell: int  # its position
    points: Floats  # (draw, coordinate as written), at which a divergent step left its chain
    among: Floats  # the same, evenly spaced over all the draws


def divergent_draws(cells: Sequence[Judged], previews: Mapping[int, Preview]) -> Divergent | None:
    """Of the cell with the greatest share, among those that it puts in doubt if there are any."""
    ranks = {
        position: ("divergences" in own.doubts[0], shares.mean())
        for position, own in enumerate(cells)
        if (shares := own.accuracy.estimates.shares.divergences).any()
    }
    if not ranks:
        return None
    position = max(ranks, key=ranks.__getitem__)
    draws = previews.get(position)
    if draws is None or _count(draws) < _ENOUGH:
        draws = max(filter(None, [draws, _more(cells[position].accuracy.cell)]), key=_count)
    if not _count(draws):  # they are all in later replicates, or later draws
        return None
    among = draws.values.reshape(-1, draws.values.shape[2])
    room = max(_ENOUGH, _KEPT_NUMBERS // among.shape[1])
    return Divergent(
        position, _spaced(_points(draws), min(_MOST, room)), _spaced(among, min(_MOST_OTHERS, room))
    )


def _more(cell: Cell) -> Preview:
    count = min(cell.replicates, LANES, max(4, int(_SECONDS / cell.seconds)))
    fitting = _NUMBERS // (count * (cell.recipe.model.layout.dimension + len(RECORDED)))
    length = max(1, min(cell.lengths[-1], _DRAWS, fitting))
    return thinned(cell, count, length, length)


def _points(draws: Preview) -> Floats:
    assert draws.statistics is not None
    return draws.values[draws.statistics[..., RECORDED.index("diverging")] > 0]


def _count(draws: Preview) -> int:
    return len(_points(draws))


def _spaced(points: Floats, most: int) -> Floats:
    return points[:: -(-len(points) // most)]


def save_divergent(path: Path, found: Divergent | None) -> None:
    if found is None:  # an earlier run may have had some
        path.unlink(missing_ok=True)
        return
    with atomic(path) as stream:
        np.savez(stream, **found._asdict())


def load_divergent(path: Path) -> Divergent | None:
    if not path.exists():
        return None
    with np.load(path) as archive:
        return Divergent(int(archive["cell"]), archive["points"], archive["among"])
