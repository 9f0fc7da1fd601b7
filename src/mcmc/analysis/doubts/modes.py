"""Doubts about modes that a cell's runs never went to, where no exact value would show it."""

import numpy as np

from mcmc.analysis.accuracy import CLEAR, FEWEST
from mcmc.analysis.doubts.base import Evidence, Finding, doubt
from mcmc.analysis.preview import preview
from mcmc.analysis.unvisited.effects import MissingMass
from mcmc.analysis.unvisited.search import Missed, Search
from mcmc.arrays import Booleans, Floats
from mcmc.formatting import rounded

_NAMED = 6  # coordinates of a place
_TWIN = (
    "It is just as high as the mode that they did visit, as when a mixture's labels can be swapped "
    "or a sign flipped. If the two mean the same, rule one out with `ordered` or `lower`, or ask "
    "only for quantities that are the same in both."
)


@doubt(
    "another sampler found a mode that this one never visited",
    "Try `tempering`, or a `start` that is spread over both modes.",
)
def missed(evidence: Evidence) -> Finding | None:
    accuracy = evidence.accuracy
    unchecked = evidence.judged & ~accuracy.sharp
    if not unchecked.any() or len(evidence.points) < FEWEST:
        return None
    beyond = evidence.integrals.ground.beyond(evidence.points)
    if not len(beyond):
        return None
    # A quantity that is the same in both modes, as under label switching, loses nothing.
    there, here = map(evidence.integrals.quantities, (beyond, evidence.points))
    means = evidence.cell.quantities.are("mean")  # any other statistic moves if its values do
    gap = np.abs(there.mean(axis=0) - np.where(means, accuracy.mean, here.mean(axis=0)))
    noise = here.var(axis=0) * (1 + len(there) / len(here))
    differs = gap > CLEAR * np.sqrt(np.where(means, accuracy.target_variance, noise) / len(there))
    return Finding(
        unchecked & differs, f"It lies near {evidence.model.layout.describe(beyond[0])}."
    )


@doubt(
    "a search found a mode that the runs never visited",
    "Try `{method: tempering}` or `{method: smc}`, which move between modes.",
    explains=("identical",),
)
def unvisited(evidence: Evidence) -> Finding | None:
    accuracy, function = evidence.accuracy, evidence.model.function
    from_runs = np.asarray(accuracy.truth.reach) > 1  # a reference may have missed the mode too
    unchecked = (accuracy.count >= FEWEST) & (~accuracy.sharp | from_runs)
    if not unchecked.any() or len(evidence.points) < FEWEST:
        return None
    if evidence.existence.improper or (function and function.erratic):
        return None
    search = evidence.integrals.ground.search(evidence.model)
    modes = search.missed_by(evidence.points)
    if not modes or not (unchecked & _moved(evidence, search, modes)).any():
        return None
    if not (modes := _never_entered(evidence, search, modes)):
        return None
    moved = unchecked & _moved(evidence, search, modes)
    if told := missed(evidence):
        moved &= ~np.asarray(told.quantities)
    return Finding(moved, _described(evidence, search, modes))


def _shares(modes: list[Missed]) -> Floats:
    odds = np.array([one.log_odds for one in modes])
    return np.asarray(np.exp(odds - np.logaddexp.reduce([0, *odds])))


def _masses(evidence: Evidence, search: Search, modes: list[Missed]) -> list[MissingMass]:
    """That of each mode, and last that of all together."""
    quantities, shares = evidence.integrals.quantities, _shares(modes)
    values = [quantities(search.landscape.points(one.mode.draws)) for one in modes]
    weights = [share * one.mode.weights for share, one in zip(shares, modes, strict=True)]
    parts = [*zip(values, weights, strict=True), (np.vstack(values), np.concatenate(weights))]
    seen = quantities(evidence.points)
    return [MissingMass(evidence.accuracy, seen, *part) for part in parts]


def _moved(evidence: Evidence, search: Search, modes: list[Missed]) -> Booleans:
    """Modes that pull opposite ways are not weighed so well that they can be said to cancel."""
    return np.asarray(np.any([own.moves() for own in _masses(evidence, search, modes)], axis=0))


def _never_entered(evidence: Evidence, search: Search, modes: list[Missed]) -> list[Missed]:
    """Runs may pass through a small mode and yet none end in it, so their draws must tell.

    Those are made again, unless the estimates already show that they kept out.
    """
    masses = _masses(evidence, search, modes)
    if all(own.is_absent() for own in masses[:-1]):
        return modes
    points = preview(evidence.cell, full_block=True).by_row(evidence.cell)
    draws = search.landscape.positions(points)
    return [one for one in modes if not search.holds(one.mode, draws)]


def _described(evidence: Evidence, search: Search, modes: list[Missed]) -> str:
    layout, shares, points = evidence.model.layout, _shares(modes), evidence.points
    place = search.landscape.points(modes[0].peak[None])[0]
    middle, sd = np.median(points, axis=0), points.std(axis=0)
    gaps = np.nan_to_num(np.abs(place - middle) / sd)
    telling = [row for row in layout.written if gaps[row] >= min(2.0, gaps.max())]
    rows = sorted(sorted(telling, key=lambda row: -gaps[row])[:_NAMED], key=telling.index)

    def at(point: Floats) -> str:
        values = np.where(np.abs(point) < sd / 5, 0.0, point)
        # Enough digits to tell the two places apart.
        digits = np.nan_to_num(np.log10(np.abs(place) / np.abs(place - middle))).clip(0, 12) + 3
        named = [f"{layout.row_names[r]} = {values[r]:.{int(digits[r])}g}" for r in rows]
        return ", ".join(named) + (", …" if len(telling) > _NAMED else "")

    sentences = [
        f"It lies near {at(place)}, while the runs lie near {at(middle)}.",
        f"It holds {_in_words(shares[0])} of the mass.",
    ]
    if others := int(np.sum(shares[1:] > shares[0] / 100)):
        more = "Another holds" if others == 1 else f"Another {others} hold"
        sentences.append(f"{more} {_in_words(shares[1:].sum())}.")
    return " ".join(sentences + [_TWIN] * modes[0].twin)


def _in_words(share: float) -> str:
    return "nearly all" if share > 0.99 else f"roughly {rounded(100 * share, 2)}%"
