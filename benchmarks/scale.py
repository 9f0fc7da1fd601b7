"""Time and memory when a study of a logistic regression grows tenfold in one respect."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.contest import header, row, write_study
from benchmarks.runs import Cost, mcmc_run

BASE = {"length": 1000, "replicates": 64, "cells": 4, "rows": 100, "parameters": 4}
KINDS = {"A walk": "random_walk", "NUTS": "nuts", "NUTS with `simulate`": "nuts"}


def run(
    folder: Path, kind: str, length: int, replicates: int, cells: int, rows: int, parameters: int
) -> Cost:
    name = f"scale_{list(KINDS).index(kind)}_{length}_{replicates}_{cells}_{rows}_{parameters}"
    generator = np.random.default_rng(1)
    data = {"X": (generator.normal(size=(rows, parameters)) / np.sqrt(parameters)).tolist()}
    more: dict[str, Any] = {"simulate": {"rows": rows}}
    if "simulate" not in kind:
        data["y"], more = generator.integers(2, size=rows).tolist(), {}
    (folder / f"{name}.json").write_text(json.dumps(data), encoding="utf-8")
    study = write_study(
        folder / f"{name}.yaml",
        target={
            "variables": {"b": {"size": parameters}},
            "constants": {"width": 1},
            "prior": {"b": "normal(0, width)"},
            "likelihood": {"y": "bernoulli(inv_logit(X @ b))"},
            "data": f"{name}.json",
        },
        samplers={"own": {"method": KINDS[kind]} | ({"adapt": True} if "walk" in kind else {})},
        burn_in=500,
        lengths=[length // 10, length],
        replicates=replicates,
        sweep={"target.constants.width": np.geomspace(0.5, 2, cells).round(4).tolist()},
        **more,
    )
    return mcmc_run(folder / name, study, "--cores", "2")


def main(folder: Path) -> None:
    header(
        "Study", "Size", "Seconds", "Job-seconds simulating", "Peak MB, simulating",
        "Peak MB, any job",
    )  # fmt: skip
    for kind in KINDS:
        run(folder, kind, **BASE | {"length": 100, "cells": 1})  # compiles
        for grown in ("", *BASE):
            sizes = {name: 10 * n if name == grown else n for name, n in BASE.items()}
            cost = run(folder, kind, **sizes)
            seconds = (f"{own:.1f}" for own in (cost.seconds, cost.job_seconds["simulate"]))
            peaks = cost.megabytes["simulate"], max(cost.megabytes.values())
            row(kind * (not grown), f"10 × {grown}" if grown else "Base", *seconds, *peaks)
