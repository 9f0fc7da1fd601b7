"""What each stage depends on is what it imports."""

import ast
import subprocess
import sys

import pytest
from support import ROOT

from mcmc import digests, imports, locations
from mcmc.errors import InputError
from mcmc.imports import files_behind, files_behind_function, module_file
from mcmc.pipeline import jobs
from mcmc.pipeline.pipeline import Pipeline

PACKAGE = module_file("mcmc").parent
SOURCES = sorted(PACKAGE.rglob("*.py"))


def parsed_imports(file):
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ((node.module, alias.name) for alias in node.names)


def test_every_import_that_the_parser_sees_is_picked_out():
    for file in [*SOURCES, *locations.EXHIBITS.rglob("*.py")]:
        picked = {
            found[:2] for code in imports._code(file) for found in imports._imports(code, file)
        }
        assert picked >= set(parsed_imports(file)), file


def test_every_file_of_the_package_that_is_not_code_is_reached():
    reached = {path for file in SOURCES for path in files_behind(file)}
    assert reached >= {
        p for p in PACKAGE.rglob("*.*") if p.suffix not in (".pyc", ".typed", ".nbi", ".nbc")
    }


def test_imports_are_followed_however_they_are_written(tmp_path):
    texts = {
        "main.py": "import os, a as b\nfrom c import (  # (why)\n    x,\n    d,\n)\n"
        "if TYPE_CHECKING:\n    import idle\n\n    import idle\n"
        "def f():\n    from e.f import \\\n        g\n    import lazy.used\n# import idle\n",
        "a.py": 'import main\nFOLDER = Path(__file__).with_name("data")',
        "data/deep/er.csv": "",
        "c/__init__.py": "from . import h",
        "c/d.py": "from .i.j import *",
        "c/h.py": "from lazy import name",
        "c/i/j.py": "from ..k import y",
        "c/k.py": "",
        "e/f/g.py": "",
        "lazy/__init__.py": "if TYPE_CHECKING:\n    from lazy.home import name\n"
        "    from lazy.idle import other\n",
        "lazy/home.py": "",
        "lazy/used.py": "",
    }
    for name, text in (texts | {"idle.py": "", "c/idle.py": "", "lazy/idle.py": ""}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert files_behind(tmp_path / "main.py", (tmp_path,)) == {tmp_path / name for name in texts}


def test_a_simulation_loads_no_code_that_is_not_counted(study, tmp_path):
    code = (
        "import sys; from mcmc.pipeline import jobs; from mcmc.study.study import Study\n"
        "from pathlib import Path\n"
        "for path in sys.argv[1:]:\n"
        "    jobs.simulate(Path(), path, {}, 'a', [[0, Study(Path(path)).cell(0).key, 0, 1]])\n"
        "for name in [name for name in sys.modules if name.startswith('mcmc.')]:\n"
        "    print(sys.modules[name].__file__)"
    )
    board = {"model": "chessboard", "constants": {"size": 3, "K": 1}}
    paths = [study(), study(None, "b.yaml", target=board, samplers={"a": {"method": "flip"}})]
    printed = subprocess.check_output([sys.executable, "-c", code, *paths], cwd=tmp_path, text=True)
    counted = files_behind_function(jobs.simulate) | files_behind(module_file("mcmc.pipeline"))
    assert set(printed.splitlines()) <= set(map(str, counted))


@pytest.fixture
def stale(monkeypatch, tmp_path):
    """What a change to a file makes stale."""

    def hashes():
        digests.engine_digest.cache_clear()
        pipeline = Pipeline({"studies": "integer_walk,pagerank", "results": str(tmp_path)})
        return {
            "simulate": pipeline.parts("integer_walk"),
            "board": pipeline.stamp("table"),
            "summary": pipeline.stamp("summary", "integer_walk"),
            "page": pipeline.stamp("page", "integer_walk"),
            "exhibit": pipeline.stamp("page", "pagerank"),
            "report": pipeline.stamp("report"),
        }

    def after_changing(file):
        assert file.is_file()
        before, read = hashes(), digests._source_digest
        monkeypatch.setattr(digests, "_source_digest", lambda p: "new" if p == file else read(p))
        return " ".join(stage for stage, value in hashes().items() if value != before[stage])

    yield after_changing
    digests.engine_digest.cache_clear()


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("limits.py", "simulate board summary page exhibit report"),
        ("__init__.py", "simulate board summary page exhibit report"),
        (
            "engine/binding.py",
            "simulate board summary page exhibit report",
        ),  # imported in a function
        ("formatting.py", "summary page exhibit report"),
        ("plots/style.py", "page exhibit report"),
        ("report/error_figure.py", "page report"),
        ("report/templates/style.css", "report"),
        ("cli/run.py", ""),
        (locations.exhibit_script("pagerank"), "exhibit report"),
        (locations.exhibit_script("circle"), ""),
        (ROOT / "config" / "published" / "numbers.csv", "exhibit report"),
    ],
    ids=lambda value: getattr(value, "name", value),
)
def test_a_change_reruns_whatever_imports_it(stale, file, expected):
    assert stale(PACKAGE / file) == expected


def test_no_plot_page_or_command_is_part_of_a_simulation():
    folders = {file.relative_to(PACKAGE).parts[0] for file in digests.engine_files()}
    assert not folders & {"cli", "pipeline", "plots", "report"}


def test_an_exhibit_is_found_in_any_folder_with_its_helpers(monkeypatch, tmp_path):
    monkeypatch.setattr(locations, "EXHIBITS", tmp_path)
    texts = {"one/a.py": "import near, far", "one/near.py": "", "far.py": "import mcmc"}
    for name, text in (texts | {"two/near.py": ""}).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    script = locations.exhibit_script("a")
    files = files_behind(script, locations.exhibit_folders(script))
    assert {f for f in files if f.is_relative_to(tmp_path)} == {tmp_path / name for name in texts}
    assert module_file("mcmc.markov") in files  # which `mcmc.MarkovChain` would load
    with pytest.raises(InputError, match=r"found one/near\.py and two/near\.py"):
        locations.exhibit_script("near")
