"""What tests in several folders share."""

import inspect
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import mcmc

ROOT = Path(__file__).parents[1]
WALK = {"method": "random_walk", "scale": 2.4}
STUDY = {
    "target": {"variables": ["x"], "log_density": "-(x - 1)**2 / 2"},
    "samplers": {"walk": WALK},
    "burn_in": 100,
    "lengths": [100, 1000],
    "replicates": 40,
}


def outside(name):
    """Reference data that the repository does not hold."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"the reference data {name} are not beside the repository")
    return path


def z_score(runs, truth):
    """How many standard errors the mean of independent `runs`, along axis 0, is from `truth`."""
    runs = np.asarray(runs, dtype=float)
    return (runs.mean(axis=0) - truth) / (runs.std(axis=0, ddof=1) / np.sqrt(len(runs)))


def run_quietly(path):
    """The warnings are in the result too."""
    with warnings.catch_warnings(action="ignore", category=mcmc.McmcWarning):
        return mcmc.run_study(path)


def command(module, *arguments, cwd, status=0, **options):
    """Run `python -m module`, and give all that it printed."""
    done = subprocess.run(
        [sys.executable, "-m", module, *map(str, arguments)],
        cwd=cwd,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=900,
        **options,
    )
    assert done.returncode == status, done.stdout
    assert "Traceback" not in done.stdout, done.stdout
    return done.stdout


def arguments(function):
    """Its signature, without annotations."""
    parameters = inspect.signature(function).parameters.values()
    return inspect.Signature([p.replace(annotation=p.empty) for p in parameters])


def tables(folder):
    return [(folder / name).read_bytes() for name in ("replicates.csv", "summary.csv", "rates.csv")]
