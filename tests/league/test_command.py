"""A league of one target and a few short runs, through the command and the workflow."""

import re
import shutil
from urllib.parse import unquote

import pandas as pd
from support import ROOT, command

SMALL = """
targets: [bound]
replicates: 32
groups:
  paths:
    title: slices
    burn_in: 200
    lengths: [2000]
    samplers: {slice: {method: slice}}
others: {burn_in: 200, lengths: [300]}
"""
SMALL_MCMC = """
import pathlib, mcmc.cli, mcmc.study.league
mcmc.study.league._FOLDER = pathlib.Path("config")
mcmc.cli.main()
"""
OWN = """
samplers:
  any_scale: {method: python, function: mine.py:any_scale}
  broken: {method: python, function: broken.py:divide}
"""


def test_the_guides_sampler_joins_the_league_and_a_broken_one_does_not_sink_it(tmp_path):
    shutil.copytree(ROOT / "config" / "league", tmp_path / "config")
    (tmp_path / "config" / "league.yaml").write_text(SMALL)
    (tmp_path / "small.py").write_text(SMALL_MCMC)
    own, out = tmp_path / "own", tmp_path / "out"
    own.mkdir()
    guide = (ROOT / "docs" / "league.md").read_text(encoding="utf-8")
    (own / "mine.py").write_text(re.search(r"# mine\.py\n[^`]*", guide)[0])
    (own / "broken.py").write_text("def divide(generator, target, length):\n    return 1 / 0\n")
    (own / "mine.yaml").write_text(OWN)

    printed = command("small", "league", "own/mine.yaml", "--out", "out", "-c", 1, cwd=tmp_path)
    table = pd.read_csv(out / "league.csv", index_col="sampler")
    advice = pd.read_csv(out / "league" / "bound-paths" / "advice.csv")
    assert "A bound: slice" in printed
    assert table.loc["slice", "ess_per_evaluation"] == advice["ess_per_evaluation"].min()
    assert table.loc["any_scale", "verdict"] in ("doubtful", "wrong")  # in so short a run
    assert round(table.loc["any_scale", "evaluations"], -1) == 300
    assert table.loc["broken", "verdict"] == "failed"
    assert "broken failed on bound. own/broken.py, line 2: ZeroDivisionError" in printed

    page = (out / "league.html").read_text(encoding="utf-8")
    report = (out / "league" / "index.html").read_text(encoding="utf-8")
    linked = set(map(unquote, re.findall(r'href="league/index.html#([^"]+)"', page)))
    assert linked == {f"section:{study}" for study in table["study"]}
    assert all(f'id="{anchor}"' in report for anchor in linked)
    assert str(tmp_path) not in page
