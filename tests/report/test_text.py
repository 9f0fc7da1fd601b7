"""Names are text, in every format."""

import html
import shutil
import subprocess

import pandas as pd
import pytest
from support import WALK

from mcmc.formatting import rounded, with_error
from mcmc.pipeline import jobs
from mcmc.report import tables
from mcmc.study.study import Study, study_name

AWKWARD = r"<b>$\x{ 50% & a_b | #1"


def draw(path, results):
    study = Study(path)
    work = [[k, cell.key, 0, cell.replicates] for k, cell in enumerate(study.cells)]
    jobs.simulate(results, str(path), {}, "0", work)
    jobs.summarise(results, str(path), {})
    jobs.draw(results, str(path), {}, {})
    jobs.report(results, [{"title": "", "introduction": "", "sections": [study.name]}], "")
    return (results / "index.html").read_text()


def test_awkward_names_are_drawn_and_escaped(study, tmp_path):
    names = {"title": AWKWARD, "samplers": {AWKWARD + "$": WALK}, "quantities": {"$a^$": "x"}}
    page = draw(study(**names, sweep={"thin": [1, 2]}), tmp_path)
    assert "<b>" not in page
    assert html.escape(AWKWARD) in page
    assert (
        r"\textless{}b\textgreater{}\$\textbackslash{}x\{ 50\% \& a\_b"
        in (tmp_path / "mine/table.tex").read_text()
    )


def test_the_smallest_study_is_drawn(study, tmp_path):
    page = draw(study(replicates=1, lengths=1, quantities={"constant": "0"}), tmp_path)
    assert "too few replicates" in page


def test_a_markdown_cell_cannot_break_its_table():
    table = pd.DataFrame({"a|b": ["*c*"]})
    assert tables.markdown(table) == "| a\\|b |\n|---|\n| \\*c\\* |\n"


FOREIGN = ["Café naïve", 'σ² "wide" a--b', "θ̂ ≤ μ₁ x̄", "Łódź Straße ą ệ", "!` '' ,, <<", "中 [*]"]


def test_latex_is_plain_ascii_with_no_ligatures():
    text = tables.latex(pd.DataFrame({"Sampler": FOREIGN, "Quantity": "x"}))
    assert text.isascii()
    assert r"Caf\'{e} na\"{i}ve" in text
    assert r"$\sigma$\textsuperscript{2} \texttt{\char34}wide\texttt{\char34} a-{}-b" in text
    assert r"$\hat{\theta}$ $\leq$ $\mu$\textsubscript{1} \={x}" in text
    assert "U+4E2D" in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdfLaTeX")
def test_latex_compiles(tmp_path):
    table = tables.latex(pd.DataFrame({"Sampler": [AWKWARD, *FOREIGN], "Quantity": "x"}))
    page = rf"\documentclass{{article}}\begin{{document}}{table}\end{{document}}"
    (tmp_path / "page.tex").write_text(page)
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "page.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout
    assert "Missing character" not in (tmp_path / "page.log").read_text()


@pytest.mark.parametrize(
    ("stem", "name"), [("é b", "é b"), ("a;$(b)`{c}'", "a___b___c__"), ("-rf", "_rf"), ("..", "__")]
)
def test_a_folders_name_is_safe(tmp_path, stem, name):
    assert study_name(tmp_path / f"{stem}.yaml") == name


def test_numbers_for_reading():
    assert with_error(90.45063, 0.00104) == "90.4506 ± 0.0010"
    assert with_error(-1e-9, 0.02) == "0.000 ± 0.020"
    assert [rounded(x) for x in (0.99999, 12345, 1e-20, float("nan"))] == [
        "1.00",
        "12,300",
        "1.00e-20",
        "",
    ]
