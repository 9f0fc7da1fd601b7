"""This checkout beside the first release, which it takes from git. The two take turns."""

import os
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from benchmarks import studies
from benchmarks.contest import ROUNDS, header, row
from benchmarks.runs import mcmc_run
from mcmc.locations import ROOT

RELEASE = "8ad5908"
_SERVANT = """
import sys, time, warnings, mcmc
warnings.simplefilter("ignore")
for path in sys.stdin:
    began = time.process_time()
    mcmc.run_study(path.strip(), progress=False)
    print(time.process_time() - began, flush=True)
"""

Timer = Callable[[], float]


def _using(checkout: Path) -> dict[str, str]:
    return os.environ | {"PYTHONPATH": str(checkout / "src")}


@contextmanager
def _timing(checkout: Path) -> Iterator[Callable[[Path], float]]:
    """The processor time of `run_study`, in one process that stays warm."""
    command, pipe = [sys.executable, "-c", _SERVANT], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=_using(checkout)) as own:

        def seconds(study: Path) -> float:
            assert own.stdin
            assert own.stdout
            print(study, file=own.stdin, flush=True)
            return float(own.stdout.readline())

        yield seconds


def _compare(work: str, ours: Timer, theirs: Timer) -> None:
    _, *rounds = ((ours(), theirs()) for _ in range(1 + ROUNDS))  # the first warms the caches
    ratios = sorted(now / then for now, then in rounds)
    seconds = (f"{statistics.median(side):.2f}" for side in zip(*rounds, strict=True))
    row(work, *seconds, f"{ratios[ROUNDS // 2]:.2f} ({ratios[0]:.2f} to {ratios[-1]:.2f})")


def _first_study(folder: Path, release: Path) -> None:
    new = [sys.executable, "-m", "mcmc", "new", str(folder / "first")]
    subprocess.run(new, check=True, capture_output=True, env=_using(release))
    outs = (folder / f"first_{number}" for number in range(2 + 2 * ROUNDS))

    def run(checkout: Path) -> float:
        return mcmc_run(next(outs), folder / "first.yaml", env=_using(checkout)).seconds

    _compare("The release's `mcmc new` study", partial(run, ROOT), partial(run, release))


def main(folder: Path) -> None:
    release = folder / "release"
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        print(f"\nSkipped the comparison with {RELEASE}, which needs a clone with its history.")
        return
    release.mkdir()
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=release, check=True)
    subprocess.run([sys.executable, "-m", "compileall", "-q", release, ROOT / "src"], check=True)
    header("Work", "Seconds", "The release's", "Ratio")
    _first_study(folder, release)
    writers: dict[str, Callable[[Path], object]] = {
        "Chessboard": partial(studies.chessboard, cost=0),
        "Bimodal walk": studies.bimodal,
        "10-dimensional walk": studies.normal,
        "Regression": studies.regression,
    }
    with _timing(ROOT) as ours, _timing(release) as theirs:
        for work, write in writers.items():
            write(study := folder / "steps.yaml")
            _compare(work, partial(ours, study), partial(theirs, study))
