"""The docs' examples run and print what they say, and the references match the product.

A block whose first line is `# NAME` is a file to be saved. Blocks of `python` and `sh` are run, and
an `output` block must have been printed by the one before it. Any other block is only shown.
"""

import contextlib
import io
import re
import runpy
import shlex
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtr
from support import ROOT, arguments, command, run_quietly

import mcmc
from mcmc import limits
from mcmc.analysis.doubts import DOUBTS
from mcmc.cli import app
from mcmc.cli.findings import _print_study
from mcmc.distributions.language import FUNCTIONS
from mcmc.engine.memory import view
from mcmc.pipeline import jobs
from mcmc.pipeline.configuration import Configuration
from mcmc.report import study_section
from mcmc.report.section import Section
from mcmc.runs.block import started_site
from mcmc.samplers.base import METHODS
from mcmc.study import parts
from mcmc.study.study import Study

PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
RESULTS = Path("results")


def text(name):
    return PAGES[name].read_text(encoding="utf-8")


def blocks(name):
    return re.findall(r"^```(\w+)\n(.*?)^```$", text(name), re.DOTALL | re.MULTILINE)


@pytest.fixture
def _in_a_blank_folder(tmp_path, monkeypatch):
    """With no figures in this process: they cost more than the examples, and print nothing."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Section, "figure", lambda *_: None)
    monkeypatch.setattr(study_section, "_OF_FITS", {})
    for name in vars(study_section):
        if name.endswith("_figure"):
            monkeypatch.setattr(study_section, name, lambda *_: ())


pytestmark = pytest.mark.usefixtures("_in_a_blank_folder")


def run_the_jobs(path):
    """What `mcmc run` does, without starting Snakemake."""
    study = Study(Path(path))
    for cell in study.distinct_cells:
        if not (stored := RESULTS / study.name / "parts" / f"{cell.key}.npz").exists():
            parts.save(stored, [parts.simulate(cell, 0, cell.replicates)])
    jobs.summarise(RESULTS, path, {})
    jobs.draw(RESULTS, path, {}, {})
    _print_study(RESULTS / study.name, in_full=True)


def in_this_process(module, *words):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        if module == "example":
            runpy.run_path("example.py", run_name="__main__")
        elif module == "snakemake":
            print(in_its_own_process(module, *words))
        elif words[0] == "run":
            run_the_jobs(*words[1:])
        else:
            app(list(words), standalone_mode=False)
    return printed.getvalue()


def in_its_own_process(module, *words):
    return command(module, *words, cwd=Path.cwd())


def follow(name, run=in_this_process):
    """Do as the page says, and give all that was printed."""
    printed = []
    for language, code in blocks(name):
        if saved := re.match(r"# (\w+\.\w+|Snakefile)(, continued)?\n", code):
            with Path(saved[1]).open("a" if saved[2] else "w", encoding="utf-8") as stream:
                stream.write(code)
        elif language == "python":
            Path("example.py").write_text(code, encoding="utf-8")
            printed.append(run("example"))
        elif language == "sh":
            lines = re.findall(r"^(?:mcmc|snakemake) .*", code, re.MULTILINE)
            printed.append("".join(run(*shlex.split(line, comments=True)) for line in lines))
        elif language == "output":  # a page may wrap a line, and cut it with …
            for shown in re.split("[\n…]", code):
                assert " ".join(shown.split()) in " ".join(printed[-1].split()), printed[-1]
    return "".join(printed)


def test_the_readme_prints_what_it_shows_through_the_real_workflow():
    def run(module, *words):
        return (in_this_process if module == "example" else in_its_own_process)(module, *words)

    assert follow("README.md", run)
    assert (RESULTS / "index.html").is_file()


GUIDES = ["tutorial.md", "choosing.md", "verdicts.md", "modes.md", "other-tools.md"]


@pytest.mark.parametrize("name", [*GUIDES, "api.md", "commands.md", "diagnostics.md"])
def test_the_examples_run_and_print_what_is_shown(name):
    assert follow(name)


def test_output_that_was_not_printed_is_caught(monkeypatch):
    page = Path("page.md")
    page.write_text("```python\nprint(1, 2)\n```\n```output\n1 … 3\n```\n", encoding="utf-8")
    monkeypatch.setitem(PAGES, page.name, page)
    with pytest.raises(AssertionError):
        follow(page.name)


def test_the_examples_that_extend_the_package_run():
    """They register a sampler and a doubt, which no other test may see."""
    codes = [code for language, code in blocks("architecture.md") if language == "python"]
    Path("example.py").write_text("\n".join(codes), encoding="utf-8")
    assert in_its_own_process("example")


def test_the_examples_of_chains_give_the_values_in_their_comments():
    checked = 0
    for code in (code for language, code in blocks("chains.md") if language == "python"):
        names = {}
        exec(code, names)
        for expression, value in re.findall(r"^([^=\n]+|.*\))  # ([\[(\dT][^:\n]*)", code, re.M):
            np.testing.assert_allclose(eval(expression, names), eval(value), atol=1e-9)
            checked += 1
    assert checked > 8


@pytest.mark.parametrize("name", ["study-files.md", "python.md", "samplers.md"])
def test_the_study_files_run_and_agree_with_their_truths(name):
    follow(name)
    studies = list(Path.cwd().glob("*.yaml"))
    assert studies
    for study in studies:
        summary = run_quietly(study).summary
        assert not summary["failed"].any()
        assert not (summary["bias"].abs() > 5 * summary["bias_mcse"]).any(), study.name


def test_the_page_on_sample_size_shows_the_power_that_theory_gives():
    follow("sample-size.md")
    recovery = mcmc.load_result(RESULTS / "power").recovery
    n, power, error = (recovery[key] for key in ("target.constants.n", "power", "power_mcse"))
    assert (abs(power - ndtr(0.3 * np.sqrt(n) - 1.96 * np.sqrt(1 + 1 / n))) < 4 * error).all()


def test_the_page_on_your_own_sampler_tells_the_right_one_from_the_wrong():
    follow("own-sampler.md")
    advice = mcmc.load_result(RESULTS / "known").advice
    assert ["bias" in doubts for doubts in advice["doubts"]] == [False, True]
    recovery = mcmc.load_result(RESULTS / "ranks").recovery
    assert list(recovery.loc[recovery["quantity"] == "rate", "calibrated"]) == ["yes", "no"]


def test_the_models_are_read_and_have_a_density():
    follow("models.md")
    studies = list(Path.cwd().glob("*.yaml"))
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
    assert not missing(DOUBTS, "doubts.md")
    assert not missing(METHODS, "choosing.md")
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


def test_the_readme_lists_every_page():
    assert {"README.md", *re.findall(r"\(docs/([\w-]+\.md)\)", text("README.md"))} >= set(PAGES)


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    for file, anchor in re.findall(r"\]\((?!https://)([^)#]*)#?([^)]*)\)", text(name)):
        path = PAGES[name].parent / (file or name)
        assert path.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
