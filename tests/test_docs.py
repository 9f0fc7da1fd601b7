"""The docs' examples run and print what they say, and the references match the product."""

import re
import runpy
import shlex

import numpy as np
import pytest
from scipy.special import ndtr
from support import ROOT, arguments, command, run_quietly

import mcmc
from mcmc import limits
from mcmc.analysis.doubts import DOUBTS
from mcmc.distributions.language import FUNCTIONS
from mcmc.engine.memory import view
from mcmc.pipeline.configuration import Configuration
from mcmc.runs.block import started_site
from mcmc.study.study import Study

PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


def text(name):
    return PAGES[name].read_text(encoding="utf-8")


def blocks(name):
    return re.findall(r"^```(\w+)\n(.*?)^```$", text(name), re.DOTALL | re.MULTILINE)


def follow(name, folder):
    """Do as the page says, and give all that was printed. `# NAME` opens a file to be saved."""
    printed = ""
    for language, code in blocks(name):
        if saved := re.match(r"# (\w+\.\w+|Snakefile)(, continued)?\n", code):
            with (folder / saved[1]).open("a" if saved[2] else "w", encoding="utf-8") as stream:
                stream.write(code)
        elif language == "python":
            (folder / "example.py").write_text(code, encoding="utf-8")
            printed += command("example", cwd=folder)
        elif language == "sh":
            for line in code.splitlines():
                if line.startswith(("mcmc ", "snakemake ")):
                    printed += command(*shlex.split(line, comments=True), cwd=folder)
    return printed


def test_the_tutorial_prints_what_it_shows(tmp_path):
    printed = " ".join(follow("tutorial.md", tmp_path).split())
    shown = "".join(code for language, code in blocks("tutorial.md") if language == "text")
    for line in shown.splitlines():
        assert " ".join(line.split()) in printed


@pytest.mark.parametrize(
    "name", ["README.md", "api.md", "architecture.md", "commands.md", "diagnostics.md"]
)
def test_the_examples_run(name, tmp_path):
    assert follow(name, tmp_path)


def test_the_examples_of_chains_give_the_values_in_their_comments():
    checked = 0
    for code in (code for language, code in blocks("chains.md") if language == "python"):
        names = {}
        exec(code, names)
        for expression, value in re.findall(r"^([^=\n]+|.*\))  # ([\[(\dT][^:\n]*)", code, re.M):
            np.testing.assert_allclose(eval(expression, names), eval(value), atol=1e-9)
            checked += 1
    assert checked > 8


@pytest.mark.parametrize("name", ["study-files.md", "python.md", "modes.md"])
def test_the_study_files_run_and_agree_with_their_truths(name, tmp_path):
    follow(name, tmp_path)
    studies = list(tmp_path.glob("*.yaml"))
    assert studies
    for study in studies:
        summary = run_quietly(study).summary
        assert not summary["failed"].any()
        assert not (summary["bias"].abs() > 5 * summary["bias_mcse"]).any(), study.name


def test_the_page_on_sample_size_shows_the_power_that_theory_gives(tmp_path):
    page = "sample-size.md"
    for _, code in blocks(page):
        if saved := re.match(r"# (\w+\.\w+)\n", code):
            (tmp_path / saved[1]).write_text(code, encoding="utf-8")
    shown = re.findall(r"^nuts \(n = (\d+)\).* ([\d.]+) ± ([\d.]+)$", text(page), re.MULTILINE)
    n, power, error = np.array(shown, float).T
    assert [cell.swept["target.constants.n"] for cell in Study(tmp_path / "power.yaml").cells] == [
        *n
    ]
    assert (abs(power - ndtr(0.3 * np.sqrt(n) - 1.96 * np.sqrt(1 + 1 / n))) < 4 * error).all()
    recovery = run_quietly(tmp_path / "check.yaml").recovery
    assert list(recovery.loc[recovery["quantity"] == "rate", "calibrated"]) == ["yes", "no"]


def test_the_models_are_read_and_have_a_density(tmp_path):
    follow("models.md", tmp_path)
    studies = list(tmp_path.glob("*.yaml"))
    assert len(studies) == 4
    for study in studies:
        recipe = Study(study).cells[0].recipe
        assert np.isfinite(view(started_site(recipe, 1, range(1)).chain.log_density)[0])


def test_the_generated_files_are_current():
    for path, content in runpy.run_path(str(ROOT / "docs" / "generate.py"))["generated"]().items():
        assert path.read_text(encoding="utf-8") == content, "run make docs"


def test_the_limits_are_those_in_force():
    listed = re.findall(r"\| ([\d,.]+) \|$", text("limits.md"), re.MULTILINE)
    values = [value for name, value in vars(limits).items() if name.isupper()]
    assert [float(number.replace(",", "")) for number in listed] == values


def test_the_references_leave_nothing_out():
    def missing(names, page):
        return [name for name in names if not re.search(rf"`{name}\b", text(page))]

    result = run_quietly(ROOT / "tests" / "study" / "format_1" / "study.yaml")
    tables = [table for table in vars(result).values() if hasattr(table, "columns")]
    columns = {re.sub("_(low|high)$", "", column) for table in tables for column in table}
    assert not missing([column for column in columns if "." not in column], "results.md")
    assert not missing(DOUBTS, "verdicts.md")
    assert not missing(mcmc.__all__, "api.md")
    assert not missing(mcmc.diagnostics.__all__, "diagnostics.md")
    assert not missing(
        [n for n in FUNCTIONS if not re.search("_log(pdf|cdf|sf)", n)], "formulas.md"
    )
    assert not missing(Configuration.model_fields, "commands.md")
    for kind in (mcmc.Target, mcmc.Draws):
        assert not missing([name for name in vars(kind) if name[0] != "_"], "api.md")
    for function in (mcmc.Target, mcmc.sample, mcmc.integrate, mcmc.run_study):
        assert f"`{function.__name__}{arguments(function)}`" in text("api.md")


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    for file, anchor in re.findall(r"\]\((?!https://)([^)#]*)#?([^)]*)\)", text(name)):
        path = PAGES[name].parent / (file or name)
        assert path.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
