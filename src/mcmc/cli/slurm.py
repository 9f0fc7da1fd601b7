"""`mcmc run --slurm`: what it needs, and what Slurm said of a job that said nothing itself."""

import re
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path

from mcmc.errors import McmcError
from mcmc.locations import ROOT
from mcmc.pipeline.messages import first_error, read_log


def check_slurm(out: Path, submitting: bool) -> None:
    if not find_spec("snakemake_executor_plugin_slurm"):
        raise McmcError(
            "--slurm needs this package's slurm extra. Install it with: "
            "pip install snakemake-executor-plugin-slurm"
        )
    if not submitting:
        return
    if not shutil.which("sbatch"):
        raise McmcError("--slurm needs Slurm's sbatch, which is not here. Run it on a login node.")
    for path in (out.resolve(), Path(sys.executable), ROOT):
        if sign := re.search(r'[`$"\\\n]', str(path)):  # they reach a shell in double quotes
            raise McmcError(
                f"Slurm's executor cannot use {path}, because of the {sign[0]!r} in its path. "
                "Choose another folder."
            )


def slurms_account(log: str, guess: str = "") -> str:
    """The last failure in Snakemake's log, if it was on Slurm, and our `guess` if the job ran."""
    if refused := re.findall(r"SLURM sbatch failed\. The error message was '(.*?)'\.\n", log, re.S):
        return f"Slurm refused a job:\n{refused[-1]}"
    failures = re.findall(r"SLURM-job '(\d+)' failed.*?status is: '(\w+)'", log)
    if not failures:
        return guess
    number, state = failures[-1]
    account = f"Slurm's job {number} ended as {state}."
    if found := re.search(rf"SLURM jobid {number} \(log: (.*)\)\.", log):
        account += f" Its log is {found[1]}."
        guess = first_error(read_log(Path(found[1]))) or guess
    return f"{account}\n{guess}".strip()
