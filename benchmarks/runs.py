"""Timing `mcmc run`, and reading what its jobs used from their logs."""

import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from benchmarks.contest import timed


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: dict[str, int]  # the peak of each kind of job
    simulations: int


def mcmc_run(out: Path, *arguments: str | Path) -> Cost:
    command = [sys.executable, "-m", "mcmc", "run", "--out", out, *arguments]
    seconds, _ = timed(lambda: subprocess.run(command, check=True, stdout=subprocess.DEVNULL))
    logs = "".join(log.read_text(encoding="utf-8") for log in out.glob(".logs/**/*.log"))
    jobs = sorted(
        (kind, int(peak)) for kind, peak in re.findall(r"(\w+) took .* and (\d+) MB", logs)
    )
    return Cost(seconds, dict(jobs), sum(kind == "simulate" for kind, _ in jobs))
