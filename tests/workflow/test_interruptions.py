"""After any interruption, the same command ends with the bytes of an unbroken run."""

import os
import resource
import signal
import subprocess
import sys
import time

import pytest
from support import command, run_quietly, tables

from mcmc.analysis.result import save_result

ARGUMENTS = [
    "run",
    "mine.yaml",
    "-c",
    "1",
    "--",
    "--until",
    "summarise",
    "--config",
    "job_seconds=1e-9",
]


@pytest.fixture
def finish(study, tmp_path):
    save_result(tmp_path / "unbroken", run_quietly(study(replicates=96)), {})

    def run():
        kept = {part: part.stat().st_mtime_ns for part in tmp_path.glob("results/mine/parts/*.npz")}
        command("mcmc", *ARGUMENTS, cwd=tmp_path)
        assert tables(tmp_path / "results" / "mine") == tables(tmp_path / "unbroken")
        assert kept == {part: part.stat().st_mtime_ns for part in kept}
        assert not list(tmp_path.rglob("*.unfinished"))

    return run


def started(folder):
    """A run in a process group of its own, as under a terminal, with its first job finished."""
    process = subprocess.Popen(
        [sys.executable, "-m", "mcmc", *ARGUMENTS],
        cwd=folder,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    log = folder / "results" / ".state" / "snakemake.log"
    while not (log.exists() and "Rule: simulate" in log.read_text()):
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.02)
    return process


def test_ctrl_c(finish, tmp_path):
    process = started(tmp_path)
    os.killpg(process.pid, signal.SIGINT)
    assert process.communicate()[1].startswith("Interrupted.")
    assert process.returncode == 130
    assert 1 <= len(list(tmp_path.glob("results/mine/parts/*.npz"))) < 3
    finish()


def test_a_live_lock_is_refused_and_a_dead_one_is_cleared(finish, tmp_path):
    process = started(tmp_path)
    os.killpg(process.pid, signal.SIGSTOP)
    try:
        printed = command("mcmc", *ARGUMENTS, cwd=tmp_path, status=1)
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.communicate()
    assert f"Another run (process {process.pid})" in printed
    finish()


def test_a_write_that_runs_out_of_room(finish, tmp_path):
    def limit():  # room for a part, but not for the draws or replicates.csv
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    printed = command("mcmc", *ARGUMENTS, cwd=tmp_path, status=1, preexec_fn=limit)
    assert "cannot be written: File too large" in printed
    assert not (tmp_path / "results" / "mine" / "replicates.csv").exists()
    finish()
