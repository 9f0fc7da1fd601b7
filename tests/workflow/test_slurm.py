"""The Slurm profile on a real, private Slurm. Run it with `make test-slurm`."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import command, tables

STUDIES = ["integer_walk", "mine.yaml", "fits.yaml"]
FITS = {
    "target": {"prior": {"m": "normal(0, 1)"}, "likelihood": {"y": "normal(m, 1)"}},
    "simulate": {"rows": 10},
    "samplers": {"nuts": {"method": "nuts"}},
}
NO_ACCOUNTS = ["--slurm-no-account", "--slurm-status-command", "squeue"]
PRIVATE = ["unshare", "--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"]
THEN_LIST_JOBS = (
    '"$@"; status=$?; squeue --states all --noheader --format "%l %m" >asked; exit $status'
)


@pytest.fixture
def folder(request, tmp_path):
    if not request.config.getoption("--slurm"):
        pytest.skip("opt in with make test-slurm")
    assert os.geteuid() == 0, "the private network and daemons need root"
    for program in ("slurmctld", "slurmd", "sbatch", "ip", "unshare"):
        assert shutil.which(program), "apt-get install slurmctld slurmd slurm-client iproute2"
    (tmp_path / "Zoé's work").mkdir()
    (tmp_path / "Zoé's work" / "venv").symlink_to(sys.prefix)
    return tmp_path / "Zoé's work"


def on_slurm(folder, studies, *more, status=0):
    """Run from an environment inside `folder`, and give what was printed."""
    run = [folder / "venv" / "bin" / "python", "-m", "mcmc", "run", *studies, "--slurm", "--"]
    run += [*NO_ACCOUNTS, "--slurm-init-seconds-before-status-checks", "3", *more]
    slurm = ["bash", Path(__file__).with_name("private_slurm.sh"), folder.with_name("slurm")]
    done = subprocess.run(
        [*PRIVATE, *slurm, "bash", "-c", THEN_LIST_JOBS, "bash", *run],
        cwd=folder,
        capture_output=True,
        text=True,
        timeout=1800,
    )
    assert done.returncode == status, done.stderr
    return done.stderr


def test_a_cluster_gives_the_bytes_of_a_local_run(study, folder):
    study(None, folder / "mine.yaml", replicates=96, sweep={"thin": [1, 2]})
    study(None, folder / "fits.yaml", replicates=96, **FITS)
    study("config:\n  job_seconds: 0.3\n", folder / "ours" / "config.yaml")
    command("mcmc", "run", *STUDIES, "--out", "local", cwd=folder)
    on_slurm(folder, STUDIES, "--profile", "ours", "--jobs", "10")

    for name in ("integer_walk", "mine", "fits"):
        assert tables(folder / "results" / name) == tables(folder / "local" / name)
    ours, theirs = (folder / out / "fits" / "recovery.csv" for out in ("results", "local"))
    assert ours.read_bytes() == theirs.read_bytes()
    log = (folder / "results" / ".state" / "snakemake.log").read_text()
    submitted = re.findall(r"submitted with SLURM jobid \d+ \(log: .*?/rule_(\w+)/", log)
    assert set(submitted) >= {"simulate", "summarise", "draw", "draw_sweep"}
    assert not {"stamp", "pages"} & set(submitted)
    assert submitted.count("simulate") > len(STUDIES)  # so the profile's job_seconds held


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("1 / 0", r"m\.py, line 3: ZeroDivisionError"),
        ("os.kill(os.getpid(), 9)", r"ended as FAILED\. Its log is .*\n.*simulate:mem_mb=3000"),
    ],
    ids=["raises", "killed"],
)
def test_a_failed_job_gets_twice_as_much_and_then_says_why(study, folder, fault, message):
    study(f"import os\ndef draw(rng, target, n):\n    {fault}\n", folder / "m.py")
    own = {"own": {"method": "python", "function": "m.py:draw"}}
    study(None, folder / "mine.yaml", samplers=own)
    assert re.search(message, on_slurm(folder, ["mine.yaml"], status=1))
    assert sorted((folder / "asked").read_text().splitlines()) == ["11:00 1500M", "22:00 3000M"]
