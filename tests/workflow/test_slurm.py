"""The Slurm profile on a real, private Slurm. Run it with `make test-slurm`."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import command, tables

STUDIES = ["integer_walk", "mine.yaml"]


def test_a_cluster_gives_the_bytes_of_a_local_run(request, study, tmp_path):
    if not request.config.getoption("--slurm"):
        pytest.skip("opt in with make test-slurm")
    assert os.geteuid() == 0, "the private network and daemons need root"
    for program in ("slurmctld", "slurmd", "sbatch", "ip", "unshare"):
        assert shutil.which(program), "apt-get install slurmctld slurmd slurm-client iproute2"
    study(replicates=96, sweep={"thin": [1, 2]})
    command("mcmc", "run", *STUDIES, "--out", "local", cwd=tmp_path)

    run = [sys.executable, "-m", "mcmc", "run", *STUDIES, "--slurm", "--out", "cluster", "--"]
    run += ["--slurm-no-account", "--slurm-status-command", "squeue"]
    run += ["--slurm-init-seconds-before-status-checks", "3", "--config", "job_seconds=0.3"]
    script = Path(__file__).with_name("private_slurm.sh")
    private = ["unshare", "--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"]
    subprocess.run(
        [*private, "bash", script, tmp_path / "slurm", *run], cwd=tmp_path, check=True, timeout=1800
    )

    for name in ("integer_walk", "mine"):
        assert tables(tmp_path / "cluster" / name) == tables(tmp_path / "local" / name)
    log = (tmp_path / "cluster" / ".state" / "snakemake.log").read_text()
    submitted = re.findall(r"submitted with SLURM jobid \d+ \(log: .*?/rule_(\w+)/", log)
    assert set(submitted) == {"simulate", "summarise", "draw", "draw_sweep"}
    assert submitted.count("simulate") > len(STUDIES)  # so some study was cut in parts
