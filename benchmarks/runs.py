"""Timing `mcmc run`, and reading what its jobs used from their logs."""

import re
import subprocess
import sys
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from benchmarks.contest import timed


@dataclass(frozen=True)
class Cost:
    seconds: float
    job_seconds: dict[str, float]  # summed over each kind of job
    megabytes: dict[str, int]  # the peak of each kind


def mcmc_run(out: Path, *arguments: str | Path, env: Mapping[str, str] | None = None) -> Cost:
    command = [sys.executable, "-m", "mcmc", "run", "--out", out, *arguments]
    seconds, done = timed(lambda: subprocess.run(command, capture_output=True, text=True, env=env))
    if done.returncode:
        raise SystemExit(done.stderr)
    logs = "".join(log.read_text(encoding="utf-8") for log in out.glob(".logs/**/*.log"))
    sums, peaks = defaultdict[str, float](float), defaultdict[str, int](int)
    for kind, taken, peak in re.findall(r"(\w+) took (\S+) s and (\d+) MB", logs):
        sums[kind], peaks[kind] = sums[kind] + float(taken), max(peaks[kind], int(peak))
    return Cost(seconds, sums, peaks)
