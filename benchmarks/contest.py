"""Timing several ways of doing the same work, in turns, and checking each one's answer."""

import statistics
import time
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from numpy.typing import ArrayLike

import mcmc
from mcmc.formatting import rounded

ROUNDS = 5


@dataclass(frozen=True)
class Side:
    run: Callable[[], ArrayLike]  # gives independent estimates
    count: int  # of steps or draws in a call
    truth: float


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*names: str) -> None:
    print()
    row(*names)
    print("|" + "---|" * len(names))


def timed(run: Callable[[], Any]) -> tuple[float, Any]:
    began = time.perf_counter()
    result = run()
    return time.perf_counter() - began, result


def contest(work: str, sides: Mapping[str, Side]) -> None:
    """Each side's time over that of the first, as the median over rounds."""
    first = {name: timed(side.run) for name, side in sides.items()}
    rounds = [{name: timed(side.run)[0] for name, side in sides.items()} for _ in range(ROUNDS)]
    ours = next(iter(sides))
    for name, side in sides.items():
        estimates = np.asarray(first[name][1], dtype=float)
        z = (estimates.mean() - side.truth) / estimates.std(ddof=1) * np.sqrt(len(estimates))
        if not abs(z) < 5:
            raise SystemExit(f"{work}: {name} gives {estimates.mean()}, not {side.truth}.")
        seconds = statistics.median(times[name] for times in rounds)
        ratios = sorted(
            times[name] / side.count / (times[ours] / sides[ours].count) for times in rounds
        )
        spread = (
            f"{rounded(ratios[ROUNDS // 2])} ({rounded(ratios[0], 2)} to {rounded(ratios[-1], 2)})"
        )
        extra = f"{max(0, first[name][0] - seconds):.1f}"
        row(
            work * (name == ours),
            name,
            rounded(1e9 * seconds / side.count),
            spread * (name != ours),
            extra,
            f"{z:.1f}",
        )


def write_study(path: Path, **settings: Any) -> Path:
    path.write_text(yaml.safe_dump(settings), encoding="utf-8")
    return path


def estimates_of(study: Path) -> ArrayLike:
    with warnings.catch_warnings(action="ignore", category=mcmc.McmcWarning):
        return mcmc.run_study(study, progress=False).replicates["estimate"].to_numpy()


def study_side(path: Path, truth: float, **settings: Any) -> Side:
    """Ours, by the public path: reading the file, sampling, the exact answer and every table."""
    write_study(path, **settings)
    steps = settings["replicates"] * (settings["burn_in"] + settings["lengths"])
    return Side(lambda: estimates_of(path), steps, truth)
