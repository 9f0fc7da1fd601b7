"""`python -m audit` prints the figures, and keeps every row in results/."""

import argparse
import os
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from rich.progress import track

from audit import calibration, real, statistics
from audit.figures import Figure, classified, figures
from audit.problems import problems
from audit.trial import Trial

_PARTS = ("known", "statistics", "calibration", "real")


def _rows(function: Callable[[Any], pd.DataFrame], items: Sequence[Any]) -> pd.DataFrame:
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        shown = partial(track, description="Auditing", total=len(items))
        return pd.concat(shown(pool.map(function, items)), ignore_index=True)


def _keep(rows: pd.DataFrame, name: str) -> None:
    Path("results").mkdir(exist_ok=True)
    rows.to_csv(Path("results", name), index=False)


def _shown(title: str, found: list[Figure]) -> bool:
    """Gives whether every aim is met."""
    print(f"{title}\n\n| Measure | Found | Aim | |\n|---|--:|--:|---|", *found, "", sep="\n")
    return all(figure.met for figure in found)


def known_answers(seed: int) -> bool:
    trials = [Trial(problem, seed) for problem in problems()]
    rows = _rows(Trial.rows, trials)
    _keep(classified(rows), "audit.csv")
    cells = rows.groupby(["problem", "sampler"]).ngroups
    return _shown(f"{cells} cells on {len(trials)} targets", figures(rows))


def sds_and_quantiles(seed: int) -> bool:
    rows = _rows(partial(statistics.rows, seed=seed), statistics.TARGETS)
    _keep(rows, "audit_statistics.csv")
    return _shown(
        f"Sds and quantiles on {len(statistics.TARGETS)} targets", statistics.figures(rows)
    )


def false_alarms(seed: int) -> bool:
    rows = _rows(partial(calibration.rows, seed=seed), calibration.DESIGNS)
    _keep(rows, "audit_calibration.csv")
    return _shown(f"Calibration in {len(rows)} sound studies", calibration.figures(rows))


def real_posteriors(seed: int, folder: Path | None) -> bool:
    if folder is None:
        print("Skipped the real posteriors, whose data need: make audit POSTERIORDB=folder")
        return True
    rows = _rows(partial(real.rows, folder=folder, seed=seed), real.MODELS)
    _keep(rows, "audit_real.csv")
    found = real.by_posterior(rows)
    aims = real.aims(found)
    print(f"NUTS on {len(found)} real posteriors\n", *real.lines(found), sep="\n")
    print("\n| Aim | Found | |\n|---|--:|---|", *aims, sep="\n")
    return all(aim.met for aim in aims)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m audit", description=__doc__)
    parser.add_argument("seed", nargs="?", type=int, default=100)
    parser.add_argument("--parts", nargs="+", choices=_PARTS, default=_PARTS)
    parser.add_argument("--posteriordb", type=Path, metavar="FOLDER")
    given = parser.parse_args(arguments)
    folder = given.posteriordb and given.posteriordb.expanduser()
    if folder and (absent := real.absent(folder)):
        parser.error(f"there is no {absent[0]}. docs/audit.md says what the folder must hold")
    met = "known" not in given.parts or known_answers(given.seed)
    met &= "statistics" not in given.parts or sds_and_quantiles(given.seed)
    met &= "calibration" not in given.parts or false_alarms(given.seed)
    met &= "real" not in given.parts or real_posteriors(given.seed, folder)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
