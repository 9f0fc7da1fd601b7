"""Time and memory when a study grows tenfold."""

from pathlib import Path

import numpy as np

from benchmarks.contest import header, row, write_study
from benchmarks.runs import Cost, mcmc_run

BASE = {"length": 10_000, "replicates": 64, "cells": 100, "rows": 100}


def run(folder: Path, length: int, replicates: int, cells: int, rows: int) -> Cost:
    name = f"scale_{length}_{replicates}_{cells}_{rows}"
    y = np.random.default_rng(1).normal(size=rows)
    np.savetxt(folder / f"{name}.csv", y, header="y", comments="")
    study = write_study(
        folder / f"{name}.yaml",
        target={
            "variables": ["x"],
            "log_density": f"-sum((y - x)**2) / {2 * rows}",
            "data": f"{name}.csv",
        },
        samplers={"walk": {"method": "random_walk"}},
        lengths=[length // 100, length // 10, length],
        replicates=replicates,
        sweep={
            "samplers.walk.scale": np.geomspace(0.2, 20, cells // 10).round(4).tolist(),
            "burn_in": list(range(0, 500, 50)),
        },
    )
    return mcmc_run(folder / name, study, "--cores", "2")


def main(folder: Path) -> None:
    run(folder, 1000, 32, 10, 10)  # compiles
    header("Study", "Seconds", "Jobs", "Peak MB, simulating", "Peak MB, any job")
    for grown in ("", *BASE):
        cost = run(folder, **{name: 10 * n if name == grown else n for name, n in BASE.items()})
        peaks = cost.megabytes["simulate"], max(cost.megabytes.values())
        row(f"10 × {grown}" if grown else "Base", f"{cost.seconds:.0f}", cost.simulations, *peaks)
