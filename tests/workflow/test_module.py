"""The workflow as a module of another."""

import fcntl
import os

import pytest
from support import command, run_quietly, tables

from mcmc.analysis.result import save_result

MODULE = """import mcmc
module studies:
    snakefile: mcmc.snakefile()
    config: {"studies": ["mine.yaml"], "results": "inner"}
use rule * from studies as mcmc_*
"""
COPY = """rule copy:
    input: "inner/mine/summary.csv"
    output: "copy.csv"
    shell: "cp {input} {output}"
"""
CHANGED = "use rule simulate from studies as mcmc_simulate with:\n    threads: 1\n"
RUN = ["snakemake", "--cores", 1, "--scheduler", "greedy"]  # the default needs a solver
HANDLER = 'onstart:\n    print("The host starts.")\n'
NAMED = MODULE.replace("use rule *", "use rule all from studies as first\nuse rule *")


@pytest.mark.parametrize(
    ("host", "default"),
    [
        (MODULE + CHANGED + COPY, "copy"),
        (MODULE + CHANGED, "mcmc_all"),
        (NAMED + COPY, "first"),
    ],
    ids=["after", "no rule", "ours by name"],
)
def test_the_hosts_first_rule_is_the_default(study, tmp_path, host, default):
    study(), study(host, "Snakefile")
    printed = command("snakemake", "--dry-run", cwd=tmp_path)
    assert {n for n in ("copy", "mcmc_all", "first") if f"rule {n}:" in printed} == {default}


def test_there_is_one_writer_at_a_time_but_any_number_of_readers(study, tmp_path):
    save_result(tmp_path / "expected", run_quietly(study()), {})
    study(HANDLER + COPY + MODULE + CHANGED, "Snakefile")
    (tmp_path / "inner" / ".state").mkdir(parents=True)
    with (tmp_path / "inner" / ".state" / "lock").open("w") as lock:
        print(os.getpid(), end="", file=lock, flush=True)
        fcntl.flock(lock, fcntl.LOCK_EX)
        printed = command(*RUN, cwd=tmp_path, status=1)
        assert f"Another run (process {os.getpid()})" in printed
        assert not (tmp_path / "inner" / "mine").exists()

        fcntl.flock(lock, fcntl.LOCK_UN)
        assert "The host starts." in command(*RUN, cwd=tmp_path)

        fcntl.flock(lock, fcntl.LOCK_EX)
        (tmp_path / "copy.csv").unlink()
        command(*RUN, cwd=tmp_path)
    assert (tmp_path / "copy.csv").read_bytes() == tables(tmp_path / "expected")[1]
