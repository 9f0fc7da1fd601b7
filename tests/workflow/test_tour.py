"""Every bundled study and exhibit at a small size, and the report that they make."""

import html
import json
import os
import re
import shlex
import shutil
import subprocess
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest
from support import ROOT

import mcmc
from mcmc.pipeline import jobs
from mcmc.pipeline.pipeline import Pipeline
from mcmc.report.claims import published_table

pytestmark = pytest.mark.xdist_group("tour")
DRAWN = ("chessboard_weighted", "gibbs_dimensions", "noisy_channel")  # the rest draw alike


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """The workflow's own commands, run in this process to save starting each."""
    folder = tmp_path_factory.mktemp("tour")
    pipeline = Pipeline({"results": str(folder), "max_length": 10_000, "max_replicates": 64})
    commands = [pipeline.tabulate("chessboard_25")]
    for name, planned in pipeline.jobs.items():
        commands += [*(pipeline.simulate(name, job) for job in planned), pipeline.summarise(name)]
    commands += [*map(pipeline.draw, DRAWN), *map(pipeline.exhibit, pipeline.exhibits)]
    for topic in pipeline.topics:
        topic["sections"] = [n for n in topic["sections"] if n in (*DRAWN, *pipeline.exhibits)]
    for line in [*commands, pipeline.report()]:
        assert jobs.main(shlex.split(line)[-1], str(folder / "log")) == 0, (
            folder / "log"
        ).read_text()
    return folder


def test_the_contents_list_every_study_and_exhibit():
    listed = [name for topic in Pipeline({}).topics for name in topic["sections"]]
    files = [*ROOT.glob("config/studies/*.yaml"), *ROOT.glob("workflow/exhibits/**/*.py")]
    assert sorted(listed) == sorted(path.stem for path in files)
    assert Pipeline({}).topics[0]["title"] == "The headline results"
    assert {row["section"] for row in published_table("errata")} < set(listed)


@pytest.mark.parametrize(
    ("study", "sampler", "quantity", "expected"),
    [
        ("chessboard_uniform", "uniform", "occupied", {"truth": "90.450628408"}),
        ("chessboard_weighted", "metropolis", "occupied", {"truth": "66.656850631"}),
        (
            "integration",
            "metropolis",
            "integral",
            {"truth": "333.0000", "correlation_time": "23.62"},
        ),
        (
            "bimodal",
            "walk",
            "mean",
            {"truth": "10.0000", "variance": "40.00", "acceptance": "0.8147"},
        ),
        ("y_cubed", "walk", "square", {"truth": "0.766115", "correlation_time": "22.07"}),
        ("normal_mixture", "walk", "mean", {"variance": "4.66", "correlation_time": "6.620"}),
        ("normal_expectations", "independent", "probability", {"truth": "0.594042"}),
        ("integer_walk", "walk", "square", {"truth": "4.000000", "acceptance": "0.666667"}),
        ("regression", "fixed", "slope", {"truth": "4.8404"}),
    ],
)
def test_exact_values_are_those_worked_out_independently(
    results, study, sampler, quantity, expected
):
    row = (
        mcmc.load_result(results / study)
        .truth.set_index(["sampler", "quantity"])
        .loc[sampler, quantity]
    )
    for column, text in expected.items():
        assert row[column] == pytest.approx(float(text), abs=10.0 ** -len(text.partition(".")[2]))


def test_every_study_finds_its_truth_unless_it_is_there_to_fail(results):
    failing = {
        "chessboard_weighted",
        "chessboard_burn_in",
        "chessboard_short",
        "bimodal_separated",
        "rejection_envelope",
    }
    for path in results.glob("*/summary.csv"):
        summary = pd.read_csv(path).query("length == length.max()")
        assert summary["truth"].notna().all()
        wrong = summary["bias"].abs() > 5 * summary["bias_mcse"] + 1e-9
        assert wrong.any() == (path.parent.name in failing), path.parent.name
    separated = pd.read_csv(results / "bimodal_separated" / "summary.csv").groupby("sampler").last()
    assert separated["rmse"]["tempering"] < 1 < 10 < separated["rmse"]["walk"]


def test_every_published_number_gets_a_verdict(results):
    published = pd.read_csv(results / "published.csv")
    listed = {row["claim"] for row in published_table("numbers") if row["key"] != "slope"}
    assert listed < set(published["claim"])
    errata = published["verdict"] == "erratum"
    assert sorted(published["published"][errata]) == [0.4183, 0.6468, 64]
    assert published["z"][~errata].abs().max() < 5
    assert set(published["verdict"][~errata & published["z"].isna()]) == {"agrees", "uncounted"}
    uncounted = published[published["verdict"] == "uncounted"]
    assert uncounted["claim"].str.startswith("normal draw").sum() == 10
    assert uncounted["note"].notna().all()


@pytest.mark.parametrize(
    ("exhibit", "number"),
    [
        ("retrying", "1.1334"),
        ("integration_published", "3.0616"),
        ("small_chains", "0.424020"),
        ("varfact_lags", "573."),
        ("transforms", "an area of 0.399"),
        ("least_ratio", "is still 0.500"),
    ],
)
def test_captions_carry_the_exact_values(results, exhibit, number):
    assert number in (results / exhibit / "section.json").read_text()


def test_successive_conditionals_are_as_good_as_independent_draws(results):
    summary = mcmc.load_result(results / "successive_conditionals").summary
    rows = summary.query("sampler == 'successive' and length == length.max()")
    r = rows["target.constants.r"]
    np.testing.assert_allclose(rows["truth"], r, rtol=1e-6)
    exact = (1 + r**2) / rows["length"]  # the variance of a product of standard normals
    assert (np.abs(rows["variance"] - exact) < 5 * exact * np.sqrt(2 / 63)).all()


def test_the_least_ratio_bounds_the_mixing_time(results):
    blocks = json.loads((results / "least_ratio" / "section.json").read_bytes())["blocks"]
    (rows,) = (block["rows"] for block in blocks if block["kind"] == "table")
    assert all(int(bound) >= int(exact) for *_, bound, exact in rows)
    # The distance is 0.98^t / 2, and the bound twice that.
    assert ["Two rooms", "0.0200", "1", "0.0200", "228", "194"] in rows


def test_the_audit_tells_honest_error_bars_from_others(results):
    audit = pd.read_csv(results / "error_bar_audit" / "audit.csv").groupby("Target").last()
    assert (
        audit["Geyer"]["Two modes"]
        > 0.95 - 5 * np.sqrt(0.95 * 0.05 / 64)
        > audit["varfact"]["Two modes"]
    )
    assert audit["Wrong, yet passes"]["Far modes, one start"] > 0.8


@pytest.mark.parametrize("name", ["index.html", "published.html"])
def test_every_link_is_local_and_leads_somewhere(results, name):
    page = (results / name).read_text()
    assert "quick run" in page
    assert not re.search(r"\bnan\b", page)
    for link in set(re.findall(r'(?:href|src)="([^"]*)"', page)) - {"data:,"}:
        file, _, anchor = unquote(html.unescape(link)).partition("#")
        assert (results / (file or name)).is_file()
        assert not anchor or f'id="{anchor}"' in (results / (file or name)).read_text()


PROBE = """<body><script>
for (const page of ["index.html", "published.html"]) for (const width of [360, 1280]) {
  const frame = Object.assign(document.createElement("iframe"), {src: page, width});
  frame.onload = () => {
    const inner = frame.contentDocument, root = inner.documentElement, images = [...inner.images];
    inner.querySelectorAll("details").forEach(details => details.open = true);
    document.body.append(JSON.stringify({
      overflow: root.scrollWidth - root.clientWidth,
      images: images.length,
      broken: images.filter(image => !image.naturalWidth).length,
    }));
  };
  document.body.append(frame);
}
</script>"""


@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not on the PATH")
def test_the_report_fits_a_phone_and_a_desktop_in_a_browser(results, tmp_path):
    (results / "probe.html").write_text(PROBE)
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom"
    flags += " --disable-background-networking --disable-component-update"
    flags += " --allow-file-access-from-files" + " --no-sandbox" * (os.geteuid() == 0)
    offline = "--host-resolver-rules=MAP * ~NOTFOUND"
    arguments = [
        *flags.split(),
        offline,
        f"--user-data-dir={tmp_path}",
        (results / "probe.html").as_uri(),
    ]
    dom = subprocess.run(
        ["chromium", *arguments], capture_output=True, text=True, timeout=300
    ).stdout
    found = [json.loads(text) for text in re.findall(r'\{"overflow".*?\}', dom)]
    assert [(page["overflow"], page["broken"]) for page in found] == [(0, 0)] * 4
    assert max(page["images"] for page in found) > 30
