"""The package as a user has it: installed, and used from an empty folder."""

import os
import subprocess
import sys

import pytest
from support import ROOT, command

OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation", "--no-compile", "--quiet"]


def install(source, folder):
    command("pip", "install", *OFFLINE, "--target", folder, source, cwd=folder.parent)
    environment = os.environ | {"PYTHONPATH": str(folder), "PYTHONDONTWRITEBYTECODE": "1"}
    where = [sys.executable, "-c", "import mcmc; print(mcmc.snakefile())"]
    assert subprocess.check_output(where, env=environment, text=True).startswith(str(folder))
    return environment


def test_a_wheel_runs_bundled_and_own_studies_and_writes_nothing_beside_itself(tmp_path):
    command("hatchling", "build", "--target", "wheel", "--directory", tmp_path, cwd=ROOT)
    site, empty = tmp_path / "site", tmp_path / "empty"
    environment = install(next(tmp_path.glob("*.whl")), site)
    installed = {path: path.stat().st_mtime_ns for path in site.rglob("*")}
    assert site / "mcmc" / "py.typed" in installed
    assert not [path for path in installed if path.name == "__pycache__"]
    empty.mkdir()

    def mcmc(*arguments):
        return command("mcmc", *arguments, cwd=empty, env=environment)

    mcmc("new", "mine")
    assert "quick run" in mcmc("run", "mine.yaml", "three_colours", "--quick")
    page = (empty / "results" / "index.html").read_text()
    assert "My study" in page
    assert "Three colours" in page
    assert "chessboard_weighted/parts" in mcmc("run", "--", "--dry-run")
    assert installed == {path: path.stat().st_mtime_ns for path in site.rglob("*")}


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is not a git checkout")
def test_a_git_url_installs_the_workflow_too(tmp_path):
    environment = install(f"git+{ROOT.as_uri()}", tmp_path / "site")
    assert "is valid" in command("mcmc", "check", "integer_walk", cwd=tmp_path, env=environment)
