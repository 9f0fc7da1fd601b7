"""A folder imports only those above it, and no modules import each other in a circle."""

import ast
import graphlib
import re
from functools import cache

from support import ROOT

PACKAGE = ROOT / "src" / "mcmc"
ORDER = [
    *("files", "engine", "formulas", "distributions", "targets", "samplers", "runs"),
    *("simulation", "markov"),
    *("exact", "diagnostics", "plots", "chessboard", "draws", "study", "analysis", "report"),
    *("pipeline", "cli"),
]
UPWARD = {("catalogue", "chessboard")}  # the one way in to the built-in models


def name_of(path):
    return ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__")


MODULES = {name_of(path): path for path in PACKAGE.rglob("*.py") if name_of(path)[0] != "_"}


def statements(node):
    """Wherever they stand, but for those that only a type checker sees."""
    for child in ast.iter_child_nodes(node):
        if not (isinstance(child, ast.If) and ast.unparse(child.test) == "TYPE_CHECKING"):
            yield from (child, *statements(child))


@cache
def imports(module):
    return list(_imports(module))


def _imports(module):
    for node in statements(ast.parse(MODULES[module].read_bytes())):
        if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "mcmc":
            home = node.module.partition(".")[2]
            for alias in node.names:
                inner = f"{home}.{alias.name}".lstrip(".")
                if (found := inner if inner in MODULES else home) and (module, found) not in UPWARD:
                    yield found


def folders_behind(module):
    """Those that it imports, itself or by way of the modules at the top of the package."""
    for found in imports(module):
        top = found.split(".")[0]
        yield from [top] if top in ORDER else folders_behind(found)


def test_every_folder_has_its_place():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} <= set(ORDER)


def test_a_folder_imports_only_those_above_it():
    upward = {
        (module, other)
        for module in MODULES
        if (folder := module.split(".")[0]) in ORDER
        for other in folders_behind(module)
        if ORDER.index(other) > ORDER.index(folder)
    }
    assert not upward


def test_there_is_no_circle():
    order = graphlib.TopologicalSorter({module: set(imports(module)) for module in MODULES})
    assert set(order.static_order()) == set(MODULES)


def test_only_the_catalogue_reaches_the_chessboard():
    outside = [module for module in MODULES if not module.startswith("chessboard")]
    assert not [module for module in outside if "chessboard" in folders_behind(module)]


def test_the_docs_list_the_folders_in_this_order():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\| `(\w+)/` \|", page.partition("| In the package")[2], re.MULTILINE)
    assert listed == ORDER
