"""Where the exhibits are, what they may import, and what their page gives them."""

import ast
import re

import numpy as np
import pytest
import yaml
from support import ROOT

import mcmc
from mcmc.catalogue import exact_table
from mcmc.locations import CONFIG, EXHIBITS
from mcmc.plots.style import styled
from mcmc.report import kit
from mcmc.report.exhibit import Exhibit
from mcmc.study.study import Overrides

SCRIPTS = sorted(EXHIBITS.rglob("*.py"))
GUIDE = (ROOT / "docs" / "exhibits.md").read_text(encoding="utf-8")
OPEN = {"mcmc": mcmc, "mcmc.diagnostics": mcmc.diagnostics, "mcmc.report.kit": kit}


def reached(node):
    """The (module, name) pairs that a piece of syntax asks for."""
    if isinstance(node, ast.Import):
        return [(alias.name, None) for alias in node.names]
    if isinstance(node, ast.ImportFrom):
        return [(node.module or "mcmc.", alias.name) for alias in node.names]
    if isinstance(node, ast.Attribute) and ast.unparse(node.value) in OPEN:
        return [(ast.unparse(node.value), node.attr)]
    return []


def private_uses(code):
    nodes = list(ast.walk(ast.parse(code)))
    return [
        (module, name)
        for node in nodes
        for module, name in reached(node)
        if module.partition(".")[0] == "mcmc"
        and not (module in OPEN and name in (None, *OPEN[module].__all__))
    ] + [node.attr for node in nodes if isinstance(node, ast.Attribute) and node.attr[0] == "_"]


def test_exhibits_use_only_the_public_interface_and_the_kit():
    found = {path.name: private_uses(path.read_bytes()) for path in SCRIPTS}
    assert "pagerank.py" in found
    assert not {name: uses for name, uses in found.items() if uses}


@pytest.mark.parametrize(
    "code",
    [
        "import mcmc.formatting",
        "from mcmc import formatting",
        "from mcmc.report.kit import np",
        "def f():\n    from mcmc.plots.style import panels",
        "mcmc.formatting.rounded(1)",
        "target._model",
    ],
)
def test_a_private_use_is_seen(code):
    assert private_uses(code)


def test_an_exhibit_is_in_the_chapter_of_its_topic():
    topics = yaml.safe_load((CONFIG / "contents.yaml").read_bytes())["topics"]
    places = {EXHIBITS / t["chapter"] / f"{name}.py" for t in topics for name in t["sections"]}
    assert set(SCRIPTS) <= places


def test_the_kit_is_documented_and_holds_nothing_idle():
    used = {
        name for p in SCRIPTS for n in ast.walk(ast.parse(p.read_bytes())) for _, name in reached(n)
    }
    assert set(kit.__all__) <= used
    members = [name for name in vars(Exhibit) if name[0] != "_"]
    assert not [name for name in [*kit.__all__, *members] if not re.search(rf"`{name}\b", GUIDE)]


def test_the_example_in_the_guide_makes_a_page(tmp_path):
    names, page = {}, Exhibit(tmp_path, Overrides(max_length=100))
    exec(re.search(r"```python\n(.*?)```", GUIDE, re.DOTALL)[1], names)
    with styled():
        names["exhibit"](page)
    assert "±" in page.blocks[0]["caption"]
    assert (tmp_path / "means.png").is_file()


def test_a_page_reads_only_the_studies_that_it_needs(tmp_path):
    page = Exhibit(tmp_path / "regression_table", Overrides())
    assert page.target("regression").names == ["slope", "intercept", "sigma"]
    assert page.data("regression").shape == (31, 2)
    with pytest.raises(mcmc.InputError, match="no exact table"):
        page.exact_table("regression")
    for read in (page.result, page.target, page.data, page.exact_table, page.exact_law):
        with pytest.raises(mcmc.InputError, match=r"'bimodal'.*needs\.regression_table"):
            read("bimodal")


def test_the_exact_law_comes_from_the_stored_table(tmp_path):
    (tmp_path / ".exact").mkdir()
    np.save(tmp_path / ".exact" / "chessboard_25.npy", exact_table("chessboard_2"))
    page = Exhibit(tmp_path / "chessboard_weights", Overrides())
    np.testing.assert_allclose(page.exact_law("chessboard_weighted", K=0), [1 / 5, 4 / 5])
    assert page.exact_law("chessboard_weighted")[0] == pytest.approx(1 / (1 + 4 / np.e))
