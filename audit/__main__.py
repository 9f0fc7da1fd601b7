"""`python -m audit [SEED]` prints the figures, and keeps every row in results/audit.csv."""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import pandas as pd
from rich.progress import track

from audit.figures import classified, figures
from audit.problems import problems
from audit.trial import Trial


def main(seed: int = 100) -> int:
    trials = [Trial(problem, seed) for problem in problems()]
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        shown = partial(track, description="Auditing", total=len(trials))
        rows = pd.concat(shown(pool.map(Trial.rows, trials)), ignore_index=True)
    Path("results").mkdir(exist_ok=True)
    classified(rows).to_csv("results/audit.csv", index=False)
    found = figures(rows)
    print(f"{rows.groupby(['problem', 'sampler']).ngroups} cells on {len(trials)} targets\n")
    print("| Measure | Found | Aim | |\n|---|--:|--:|---|", *found, sep="\n")
    return 0 if all(figure.met for figure in found) else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
