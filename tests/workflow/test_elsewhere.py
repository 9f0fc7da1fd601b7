"""`mcmc run` on other machines, among other projects' files, and with Snakemake's own options."""

import json
import os
from pathlib import Path

import pytest
from support import ROOT, command

from mcmc.cli import slurm
from mcmc.cli.passed_on import read_passed_on
from mcmc.cli.run import run_workflow
from mcmc.errors import InputError, McmcError
from mcmc.pipeline.configuration import configuration, laid_over
from mcmc.pipeline.system import spare_caches


@pytest.fixture
def homeless(tmp_path):
    """An environment whose home folder not even root can write to. It keeps compiled samplers."""
    (tmp_path / "home").touch()
    caches = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("XDG_", "MPLCONFIG"))}
    return (
        {"MCMC_CACHE_DIR": str(caches / "mcmc-studies")} | kept | {"HOME": str(tmp_path / "home")}
    )


def test_with_no_home_beside_a_foreign_profile_every_setting_arrives(study, tmp_path, homeless):
    (tmp_path / "profiles").mkdir()
    study("configfile: missing.yaml\n", "profiles/default/config.yaml")
    study("max_length: 500\nresults: elsewhere\n", "a.yaml")
    study("max_replicates: 5\n", "b.yaml")
    words = ["--config=seed=7", "--configfile=a.yaml", "--until", "summarise"]
    words += ["-C", "job_seconds=3", "--configfile", "b.yaml"]
    arguments = ["run", study(), "--quick", "--out", "default", "--", *words]
    printed = command("mcmc", *arguments, cwd=tmp_path, env=homeless)
    assert printed == "Note: 'results' in the configuration file is not used. Give it with --out.\n"
    made = tmp_path / "default" / "mine"
    assert json.loads((made / "provenance.json").read_text())["seed"] == 7
    rows = (made / "replicates.csv").read_text().splitlines()[1:]
    assert len(rows) == 5 * 2
    assert ",500," in rows[-1]


def test_snakemake_itself_needs_no_home(study, tmp_path, homeless):
    arguments = ["--snakefile", ROOT / "Snakefile", "--cores", 1, "--until", "simulate"]
    command("snakemake", *arguments, "--config", f"studies={study()}", cwd=tmp_path, env=homeless)
    assert list(tmp_path.glob("results/mine/parts/*.npz"))


def test_caches_move_only_from_a_home_that_cannot_be_written(monkeypatch, tmp_path):
    for name in ("XDG_CACHE_HOME", "XDG_CONFIG_HOME", "MPLCONFIGDIR"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HOME", str(tmp_path))
    assert not spare_caches(tmp_path)
    monkeypatch.setenv("HOME", os.devnull)
    assert set(spare_caches(tmp_path)) == {"XDG_CACHE_HOME", "MPLCONFIGDIR"}


@pytest.mark.parametrize(
    "words",
    [
        "--config seed=7 style={} --configfile a b --report r.html -k",
        "--config=seed=7 --report=r.html -k --configfile=a -Cstyle={} --configfiles b",
    ],
)
def test_every_spelling_means_the_same(words):
    passed_on = read_passed_on(words.split())
    report = f"--report={Path('r.html').absolute()}"
    assert passed_on.lists == ["--config", "seed=7", "style={}", "--configfile", "a", "b", report]
    assert passed_on.others == ["-k"]


def test_inquiries_are_told_from_runs():
    for words in ("-n", "-pn", "-nq", "--dry", "--list-rules", "--report", "--archive=a.tar"):
        assert read_passed_on(words.split()).inquiry
    for words in ("", "-k", "--nocolor", "-Cname=n", "--report r.html --report-after-run"):
        assert not read_passed_on(words.split()).inquiry
    with pytest.raises(InputError, match=r"After --, argument --directory/-d: expected one"):
        read_passed_on(["-d"])


def test_the_users_settings_hold_against_the_commands():
    request = {"studies": ["a"], "results": ".", "max_length": 20, "max_replicates": 64}
    copied = {"studies": ["all"], "results": "results", "max_length": None, "max_replicates": 5}
    assert laid_over(copied, request, {}) == request | {"max_replicates": 5}
    assert laid_over({"results": "b"}, request, {"results": "b"}) == request | {"results": "b"}
    assert [configuration({}, cluster).job_seconds for cluster in (False, True)] == [12, 120]
    assert configuration({"job_seconds": 5}, on_cluster=True).job_seconds == 5


def test_windows_gets_one_line(study, tmp_path):
    """As far as imports go, Windows is a Python without these modules."""
    study("import sys\nsys.modules.update(fcntl=None, resource=None)\nimport mcmc.__main__", "w.py")
    printed = command("w", "run", study(), cwd=tmp_path, status=1)
    assert printed.endswith("On Windows, run it under WSL.\n")
    assert len(printed.splitlines()) == 1


@pytest.mark.parametrize(
    ("plugin", "sbatch", "out", "message"),
    [
        (None, "sbatch", "out", "pip install snakemake-executor-plugin-slurm$"),
        ("plugin", None, "out", "Run it on a login node"),
        ("plugin", "sbatch", "a$b", r"because of the '\$' in its path"),
    ],
)
def test_what_slurm_lacks_is_named(monkeypatch, tmp_path, plugin, sbatch, out, message):
    monkeypatch.setattr(slurm, "find_spec", lambda name: plugin)
    monkeypatch.setattr(slurm.shutil, "which", lambda name: sbatch)
    with pytest.raises(McmcError, match=message):
        run_workflow(["integer_walk"], 1, tmp_path / out, [], False, True, False)
    assert not list(tmp_path.iterdir())


def test_slurms_own_word_replaces_a_guess(study):
    refused = "message: SLURM sbatch failed. The error message was 'sbatch: error: A\nB'.\n"
    assert slurm.slurms_account(refused, "Guess") == "Slurm refused a job:\nsbatch: error: A\nB"
    node = study("Building DAG\n", "7.log")
    log = f"with SLURM jobid 7 (log: {node}).\nSLURM-job '7' failed, SLURM status is: 'TIMEOUT'."
    ended = f"Slurm's job 7 ended as TIMEOUT. Its log is {node}."
    assert slurm.slurms_account(log, "Guess") == f"{ended}\nGuess"
    node.write_text("mcmc: error: No such study.\n")
    assert slurm.slurms_account(log, "Guess") == f"{ended}\nNo such study."
    assert slurm.slurms_account("A local run.", "Guess") == "Guess"
