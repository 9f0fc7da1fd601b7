"""Whole runs, from the command to the report."""

import os
import statistics
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks import peers
from benchmarks.contest import ROUNDS, header, row, timed
from benchmarks.runs import Cost, mcmc_run
from mcmc.report.claims import published_table


def main(folder: Path) -> None:
    header("Work", "Seconds", "Beside", "Seconds", "Ratio")
    small_study(folder)
    runs, plain = {}, {}
    for cores in (2, 1):
        before = plain_c_seconds(folder, cores)
        runs[cores] = everything(folder, cores)
        plain[cores] = statistics.median(before + plain_c_seconds(folder, cores))
    two, one = runs[2], runs[1]
    _compare("The default run, cold, 2 cores", two.seconds, "plain C on the three tables", plain[2])
    _compare("The default run, cold, 1 core", one.seconds, "2 cores", two.seconds)
    _compare("Plain C, 1 core", plain[1], "2 cores", plain[2])
    tables = [*folder.glob("all_1/*/replicates.csv"), *folder.glob("all_1/*/summary.csv")]
    for path in tables:
        if path.read_bytes() != (folder / "all_2" / path.parent.name / path.name).read_bytes():
            raise SystemExit(f"{path.parent.name}/{path.name} differs between 1 and 2 cores.")
    print(f"\nAll {len(tables)} tables are byte-identical on 1 and 2 cores.")
    print("Peak MB of a job:", ", ".join(f"{kind} {mb}" for kind, mb in two.megabytes.items()))


def _compare(work: str, seconds: float, other: str, theirs: float) -> None:
    row(work, f"{seconds:.1f}", other, f"{theirs:.1f}", f"{seconds / theirs:.2f}")


def small_study(folder: Path) -> None:
    """The one that `mcmc new` writes."""
    subprocess.run(
        [sys.executable, "-m", "mcmc", "new", folder / "small"], check=True, capture_output=True
    )
    (folder / "Snakefile").write_text('rule one:\n    output: "a"\n    shell: "touch a"\n')
    one_job = [sys.executable, "-m", "snakemake", "--cores", "2", "--forceall"]
    ours, theirs = [], []
    for attempt in range(1 + ROUNDS):  # the first warms the cache
        ours.append(mcmc_run(folder / f"small_{attempt}", folder / "small.yaml").seconds)
        theirs.append(
            timed(lambda: subprocess.run(one_job, cwd=folder, check=True, capture_output=True))[0]
        )
    medians = statistics.median(ours[1:]), statistics.median(theirs[1:])
    _compare("A small study, warm", medians[0], "a one-job Snakemake run", medians[1])


def plain_c_seconds(folder: Path, cores: int) -> list[float]:
    """Projections for the published tables, each row run for itself, with every core at work."""
    steps = 1000 * sum(int(r["burn_in"]) + int(r["length"]) for r in published_table("chessboard"))
    side = peers.plain_c(folder)
    with ThreadPoolExecutor(cores) as pool:
        seconds = [taken for taken, _ in pool.map(timed, [side.run] * cores * ROUNDS)]
    return [taken / side.count * steps / cores for taken in seconds]


def everything(folder: Path, cores: int) -> Cost:
    os.environ |= {
        name: str(folder / f"cold_{cores}") for name in ("MCMC_CACHE_DIR", "NUMBA_CACHE_DIR")
    }
    return mcmc_run(folder / f"all_{cores}", "--cores", str(cores))
