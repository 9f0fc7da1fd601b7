"""The whole reproduction from an empty cache: where its time goes, on two cores and on one."""

import os
from pathlib import Path

from benchmarks.contest import header, row
from benchmarks.runs import Cost, mcmc_run


def everything(folder: Path, cores: int) -> Cost:
    cold = dict.fromkeys(("MCMC_CACHE_DIR", "NUMBA_CACHE_DIR"), str(folder / f"cold_{cores}"))
    return mcmc_run(folder / f"all_{cores}", "--cores", str(cores), env=os.environ | cold)


def main(folder: Path) -> None:
    header("Cores", "Seconds", "Job-seconds simulating", "Outside it", "Ratio", "Peak MB of a job")
    for cores in (2, 1):
        cost = everything(folder, cores)
        inside = cost.job_seconds["simulate"]
        outside = sum(cost.job_seconds.values()) - inside
        seconds = (f"{own:.0f}" for own in (cost.seconds, inside, outside))
        row(cores, *seconds, f"{outside / inside:.2f}", max(cost.megabytes.values()))
    tables = [*folder.glob("all_1/*/replicates.csv"), *folder.glob("all_1/*/summary.csv")]
    for path in tables:
        if path.read_bytes() != (folder / "all_2" / path.parent.name / path.name).read_bytes():
            raise SystemExit(f"{path.parent.name}/{path.name} differs between 1 and 2 cores.")
    print(f"\nAll {len(tables)} tables are byte-identical on 1 and 2 cores.")
    print("Job-seconds on 1:", ", ".join(f"{k} {own:.0f}" for k, own in cost.job_seconds.items()))
