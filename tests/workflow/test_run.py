"""The workflow end to end, in a folder whose name has a space and an accent."""

import base64
import json
import re
import shutil

import pandas as pd
import pytest
import yaml
from support import ROOT, STUDY, WALK, command, run_quietly, tables

import mcmc

pytestmark = pytest.mark.xdist_group("run")
NAME = "my étude"
MINE = STUDY | {
    "title": "First title",
    "samplers": {"walk": WALK, "slice": {"method": "slice"}},
    "replicates": 70,
    "sweep": {"samplers.walk.scale": [1, 3]},
}


def write(folder, **changes):
    (folder / f"{NAME}.yaml").write_text(yaml.safe_dump(MINE | changes))


def run(folder, *more):
    return command("mcmc", "run", f"{NAME}.yaml", "--cores", 1, *more, cwd=folder)


def snakemake(folder, *more, **options):
    arguments = ["--snakefile", ROOT / "Snakefile", "--cores", 2, *more]
    return command("snakemake", *arguments, cwd=folder, **options)


def times(folder):
    files = (folder / "results").rglob("*.*")
    return {
        f: f.stat().st_mtime_ns for f in files if not re.search(r"/\.", str(f.relative_to(folder)))
    }


def changed(folder, before):
    return {path.name for path, time in times(folder).items() if before.get(path) != time}


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run") / "dé jà's $HOME"
    folder.mkdir()
    write(folder)
    return folder, run(folder)


@pytest.fixture
def folder(first, tmp_path):
    """A finished run to do more with. Moving one must not make it stale."""
    return shutil.copytree(first[0], tmp_path / "mo vé")


def test_the_command_prints_answers_and_writes_every_file(first):
    folder, printed = first
    assert "Which sampler?" in printed
    assert "Finished job" not in printed
    assert f"Report: {folder / 'results' / 'index.html'}" in printed
    figures = [
        f"{f}.{kind}" for f in ("error", "sweep", "coverage", "draws") for kind in ("png", "pdf")
    ]
    for name in [*figures, "table.md", "table.tex", "study.yaml"]:
        assert (folder / "results" / NAME / name).stat().st_size
    record = (folder / "results" / NAME / "provenance.json").read_text()
    assert json.loads(record)["seed"] == 2026
    assert str(folder.parent) not in record


def test_cores_job_size_and_the_way_of_running_change_no_byte(folder):
    settings = ["--config", f"studies={NAME}.yaml", "results=other", "job_seconds=0.005"]
    snakemake(folder, "--until", "summarise", *settings)
    assert len(list((folder / "other" / NAME / "parts").iterdir())) > 3
    assert tables(folder / "other" / NAME) == tables(folder / "results" / NAME)
    stored, fresh = mcmc.load_result(folder / "other" / NAME), run_quietly(folder / f"{NAME}.yaml")
    pd.testing.assert_frame_equal(
        stored.summary, fresh.summary, check_exact=True, check_dtype=False
    )


def test_a_second_run_does_nothing_and_a_new_title_only_redraws(folder):
    before = times(folder)
    write(folder, lengths=["1e3", 100.0])
    run(folder)
    assert not changed(folder, before)
    write(folder, title="Second title")
    assert "Second title" in run(folder)
    assert "error.png" in changed(folder, before)
    assert not [
        name
        for name in changed(folder, before) - {"published.csv"}
        if name.endswith((".npz", ".csv"))
    ]


def test_growing_a_study_keeps_its_parts_and_going_back_restores_its_tables(folder):
    own, before = folder / "results" / NAME, times(folder)
    original, rows = tables(own), (own / "replicates.csv").read_text().splitlines()
    write(folder, replicates=100, sweep={"samplers.walk.scale": [1, 3, 9]})
    run(folder, "--", "--until", "summarise")
    assert set(rows) < set((own / "replicates.csv").read_text().splitlines())
    assert all(
        time == path.stat().st_mtime_ns for path, time in before.items() if "parts" in path.parts
    )
    write(folder)
    run(folder, "--", "--until", "summarise")
    assert tables(own) == original


def test_mistakes_get_one_message_and_leave_the_results_alone(folder):
    before = times(folder)
    write(folder, replicats=3)
    printed = snakemake(folder, "--config", f"studies={NAME}.yaml", status=1)
    assert re.search(r"mcmc: error: .*\.yaml, line \d+: replicats: .* Did you mean", printed)
    assert "Did you mean 'studies'" in snakemake(folder, "--config", "study=a", status=1)
    assert not changed(folder, before)

    original = tables(folder / "results" / NAME)
    write(folder, target={"variables": ["x"], "log_density": "log(x) - x"}, start={"x": 1})
    printed = command("mcmc", "run", f"{NAME}.yaml", cwd=folder, status=1)
    assert len(printed.splitlines()) == 1
    assert "every replicate failed" in printed
    assert tables(folder / "results" / NAME) == original
    assert times(folder).keys() >= before.keys()


def test_snakemakes_own_report_has_the_captions_as_text(folder):
    write(folder, samplers={"a</script><b>y</b>": WALK}, sweep={})
    run(folder)
    run(folder, "--", "--report=report.html")
    page = (folder / "report.html").read_text()
    scripts = [
        base64.b64decode(data) for data in re.findall(r"javascript[^,]*base64,([\w+/=]+)", page)
    ]
    everything = b"".join([page.encode(), *scripts])
    assert b"How the error falls with length" in everything
    assert b"a&lt;/script&gt;&lt;b&gt;y" in everything
    assert b"<b>y" not in everything


def test_keep_going_reports_the_others_and_shows_the_failure(folder):
    broken = {"variables": ["x"], "log_density": "log(x) - x"}
    other = STUDY | {"target": broken, "start": {"x": 1}, "samplers": {"<b>": WALK}}
    (folder / "other.yaml").write_text(yaml.safe_dump(other))
    arguments = ["run", f"{NAME}.yaml", "other.yaml", "--", "--keep-going"]
    printed = command("mcmc", *arguments, cwd=folder, status=1)
    assert "Which sampler?" in printed
    last = printed.splitlines()[-1]
    assert last.startswith(
        "mcmc: error: other was not made. other.yaml: <b>: every replicate failed"
    )
    page = folder / "results" / "index.html"
    for text in ("First title", "report is incomplete", "&lt;b&gt;: every replicate failed"):
        assert text in page.read_text()
    assert str(folder) not in page.read_text()
    run(folder)
    assert "incomplete" not in page.read_text()


def test_a_local_run_is_spared_snakemakes_default_rate_limit(folder):
    rules = f"include: {str(ROOT / 'Snakefile')!r}\n"
    rules += "onsuccess:\n    print('Limiter: ' + str(workflow.scheduler.job_rate_limiter))\n"
    (folder / "Snakefile").write_text(rules)
    arguments = ["--cores", 1, "--config", f"studies={NAME}.yaml", "--forcerun", "pages"]
    assert "Limiter: None" in command("snakemake", *arguments, cwd=folder)
