"""The files that a piece of code depends on, found by following its imports.

Nothing is imported to find out, and an import counts wherever it stands, inside a function too.
So does a file or folder that a module names as `Path(__file__).with_name("templates")`.

Every job asks this as it starts, and parsing the package would take longer than a short
simulation. So statements are picked out of the text, and a test holds the result to the parser's.
"""

import inspect
import re
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

_PACKAGE = Path(__file__).parent
_STATEMENT = re.compile(r"\n *+(?:from +([\w.]+) +)?import +(\([^)]*\)|.*)")
_TYPING_BLOCK = re.compile(r"\nif TYPE_CHECKING:((?:\n(?: .*)?(?=\n))*)")
_NAME = re.compile(r"(?:^|[(,])\s*([\w.*]+)")
_NAMED_FILE = re.compile(r"""\(__file__\)\.with_name\(["'](.+?)["']\)""")

Folders = tuple[Path, ...]  # where modules from outside the package may be, as on `sys.path`


class _Import(NamedTuple):
    module: str
    name: str  # empty, if the module is imported whole
    folder: Path | None = None  # where a relative import starts


def module_file(module: str) -> Path:
    """The source of one of the package's modules."""
    if not (file := _find(module, ())):
        raise ModuleNotFoundError(f"No module named '{module}'")
    return file


def files_behind(file: Path, folders: Folders = ()) -> set[Path]:
    """`file`, and all that it depends on in the package and in `folders`."""
    return _closure([file], folders)


def files_behind_function(function: Callable[..., object]) -> set[Path]:
    """The same, but for what only other functions of its module import."""
    file, called = Path(inspect.getfile(function)), [function]
    for caller in called:  # grows as it is read
        for item in map(caller.__globals__.get, caller.__code__.co_names):
            own = inspect.isfunction(item) and item.__module__ == function.__module__
            if own and item and item not in called:
                called.append(item)
    outside_functions = re.sub(r"\n(?:def|class) .*(?:\n[ )].*|\n(?=\n))*", "", _code(file)[0])
    code = "\n".join([outside_functions, *(_bare(inspect.getsource(f)) for f in called)])
    return {file} | _closure(_needs(code, file, ()), ())


def _closure(files: Iterable[Path], folders: Folders) -> set[Path]:
    found, waiting = set[Path](), set(files)
    while waiting:
        found.add(file := waiting.pop())
        waiting |= _needed_by(file, folders) - found
    return found


@cache
def _needed_by(file: Path, folders: Folders) -> frozenset[Path]:
    return frozenset(_needs(_code(file)[0], file, folders) if file.suffix == ".py" else ())


def _needs(code: str, file: Path, folders: Folders) -> Iterator[Path]:
    for wanted in _imports(code, file):
        yield from _loaded(wanted, folders)
    for path in map(file.with_name, _NAMED_FILE.findall(code)):
        yield from (p for p in (path, *path.rglob("[!.]*")) if p.is_file())


def _bare(source: str) -> str:
    """With no comments or continued lines, and with a line break at each end."""
    return "\n" + re.sub("#.*", "", source).replace("\\\n", " ") + "\n"


@cache
def _code(file: Path) -> tuple[str, str]:
    """What runs, and what is only for type checkers."""
    pieces = _TYPING_BLOCK.split(_bare(file.read_text(encoding="utf-8", errors="replace")))
    return "".join(pieces[::2]), "".join(pieces[1::2])


def _imports(code: str, file: Path) -> Iterator[_Import]:
    for module, listed in _STATEMENT.findall(code):
        folder = None
        if dots := len(module) - len(module.lstrip(".")):
            package = file.parents[dots - 1]
            module, folder = f"{package.name}.{module[dots:]}".rstrip("."), package.parent
        for name in _NAME.findall(listed):
            yield _Import(module, name.strip("*"), folder) if module else _Import(name, "")


def _loaded(wanted: _Import, folders: Folders) -> tuple[Path, ...]:
    """The files that an import runs: `from a.b import c` runs a, a.b and, if it is a module, c."""
    places = (wanted.folder,) if wanted.folder else folders
    files, own = _along(wanted.module, places), _find(wanted.module, places)
    if own and own.name != "__init__.py":
        return files
    if wanted.name and (inner := _find(f"{wanted.module}.{wanted.name}", places)):
        return (*files, inner)
    # A package whose names load on first use shows type checkers where each of them is.
    for lazy in _imports(_code(own)[1], own) if own else ():
        if wanted.name in ("", lazy.name) and lazy != wanted:
            files += _loaded(lazy, folders)
    return files


@cache
def _along(module: str, folders: Folders) -> tuple[Path, ...]:
    """The files of a module and of the packages that hold it."""
    package, file = module.rpartition(".")[0], _find(module, folders)
    return (_along(package, folders) if package else ()) + ((file,) if file else ())


@cache
def _find(module: str, folders: Folders) -> Path | None:
    own = module.partition(".")[0] == _PACKAGE.name
    for folder in (_PACKAGE.parent,) if own else folders:
        for ending in (".py", "/__init__.py"):
            if (file := folder / (module.replace(".", "/") + ending)).is_file():
                return file
    return None
