"""A thousand fits by NUTS to simulated data, beside NumPyro, BlackJAX and nutpie, on one core.

The peers fit the first of our own data sets, and every side's means are checked by quadrature.
"""

import time
import warnings
from pathlib import Path

import numpy as np

import mcmc
from benchmarks.contest import header, row
from benchmarks.fits_peers import BURN_IN, DRAWS
from benchmarks.nuts import run_peer
from mcmc.arrays import Floats
from mcmc.engine.vectors import LANES
from mcmc.formatting import rounded
from mcmc.study.study import Study

FITS = 1000
PEERS = {"numpyro": 200, "blackjax": 200, "nutpie": 100}  # -> the data sets on which it is timed
STUDY = {
    "target": {
        "prior": {"a": "normal(0, 1)", "b": "normal(0, 1)"},
        "likelihood": {"y": "bernoulli(inv_logit(a + b * x))"},
    },
    "simulate": {"rows": 50, "data": {"x": "normal(0, 1)"}},
    "samplers": {"nuts": {"method": "nuts"}},
    "burn_in": BURN_IN,
    "lengths": [DRAWS],
    "replicates": FITS,
}
_MOST_ERROR = 0.06  # of a posterior sd, which is that of about 280 effective draws


def data_sets(count: int) -> dict[str, Floats]:
    """Each column is (data set, row)."""
    (cell,), drawn = Study(STUDY).cells, list[dict[str, Floats]]()
    assert cell.simulation
    drawer = cell.simulation.drawer
    for first in range(0, count, LANES):
        block = drawer.draw(cell.seed, range(first, min(first + LANES, count)))
        drawn += map(drawer.columns_of, block.columns.T)
    return {name: np.stack([own[name] for own in drawn]) for name in "xy"}


def posteriors(x: Floats, y: Floats) -> Floats:
    """(mean or sd, data set, variable), by the trapezoid rule in steps of under one sd."""
    axis, found = np.linspace(-6, 6, 49), []
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    for own, signs in zip(x, 1 - 2 * y, strict=True):
        against = grid @ [signs, signs * own]  # the log odds
        weights = np.exp(-np.sum(grid**2, axis=1) / 2) / np.prod(1 + np.exp(against), axis=1)
        mean, square = (np.average(grid**power, 0, weights) for power in (1, 2))
        found.append([mean, np.sqrt(square - mean**2)])
    return np.swapaxes(found, 0, 1)


def error_of(side: str, means: Floats, exact: Floats) -> float:
    """The root-mean-square error, in posterior sds. It stops the benchmark if that is large."""
    mean, sd = exact[:, : len(means)]
    error = float(np.sqrt(np.mean(((means - mean) / sd) ** 2)))
    if not error < _MOST_ERROR:
        raise SystemExit(f"The means of {side} are off by {error:.2f} posterior sds.")
    return error


def ours(count: int) -> tuple[float, Floats]:
    """By the public path: reading the study, drawing the data, the fits, and every table."""
    began = time.process_time()
    with warnings.catch_warnings(action="ignore", category=mcmc.McmcWarning):
        fits = mcmc.run_study(STUDY | {"replicates": count}, progress=False).fits
    seconds = time.process_time() - began
    assert fits is not None
    means = fits.pivot(index="replicate", columns="quantity", values="estimate")
    return seconds, means[["a", "b"]].to_numpy()


def main(folder: Path) -> None:
    compiling, data = ours(LANES)[0], data_sets(FITS)
    exact, runs = posteriors(**data), [ours(FITS) for _ in range(3)]
    our_seconds = float(np.median([seconds for seconds, _ in runs]))
    header(
        "Side", "Data sets timed", "Compiling, s", f"Seconds for {FITS:,} fits",
        "Error / posterior sd", "Times ours",
    )  # fmt: skip

    def report(side: str, compiling: float, seconds: float, means: Floats) -> None:
        seconds, error = seconds * FITS / len(means), error_of(side, means, exact)
        figures = compiling, seconds, error, seconds / our_seconds
        row(side, len(means), *map(rounded, figures))

    report("ours", compiling, our_seconds, runs[0][1])
    for peer, count in PEERS.items():
        path = folder / f"fits_{peer}.npz"
        np.savez(path, x=data["x"][:count], y=data["y"][:count])
        for manner, *seconds, means in run_peer("fits_peers", path, peer):
            report(f"{peer}, {manner}", seconds[0], seconds[1], np.array(means))
