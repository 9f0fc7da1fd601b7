"""The studies whose steps are timed, beside the peers and beside the first release."""

from pathlib import Path

import numpy as np

from benchmarks.contest import Side, study_side
from benchmarks.peers import BURN_IN, CHAINS
from mcmc.arrays import Floats
from mcmc.chessboard.transfer import board_counts, occupied_law


def chessboard(path: Path, cost: float, **more: object) -> Side:
    counts = board_counts(25)
    return study_side(
        path,
        float(occupied_law(counts, cost) @ np.arange(len(counts))),
        target={"model": "chessboard", "constants": {"size": 25, "K": cost}},
        samplers={path.stem: {"method": "flip", **more}},
        burn_in=10_000,
        lengths=1_000_000,
        replicates=CHAINS,
    )


def _walk(
    path: Path, truth: float, length: int, target: object, start: object, **step: object
) -> Side:
    return study_side(
        path,
        truth,
        target=target,
        samplers={"walk": {"method": "random_walk", **step}},
        quantities={"first": "x[0]"},
        start={"x": start},
        burn_in=BURN_IN,
        lengths=length,
        replicates=CHAINS,
    )


def bimodal(path: Path) -> Side:
    formula = "logaddexp(-(x[0] - 4)**2 / 8, -(x[0] - 16)**2 / 8)"
    target = {"variables": {"x": {"size": 1}}, "log_density": formula}
    return _walk(path, 10, 500_000, target, 0, step="laplace")


def normal(path: Path) -> Side:
    target = {"variables": {"x": {"size": 10}}, "log_density": "-sum(x**2) / 2"}
    return _walk(path, 0, 30_000, target, 3, scale=0.75)


def regression_rows() -> tuple[Floats, Floats]:
    u, noise = np.random.default_rng(1).normal(size=(2, 434))
    return u, 1 + 2 * u + noise


def regression(path: Path) -> Side:
    """Slope, intercept and log sd, with flat priors: the slope's mean is that of least squares."""
    u, y = regression_rows()
    rows = np.column_stack([u, y])
    np.savetxt(path.with_name("rows.csv"), rows, delimiter=",", header="u,y", comments="")
    formula = "sum(normal_logpdf(y, x[0] * u + x[1], exp(x[2])))"
    target = {"variables": {"x": {"size": 3}}, "log_density": formula, "data": "rows.csv"}
    return _walk(path, np.polyfit(u, y, 1)[0], 50_000, target, 1, scale=0.06)
