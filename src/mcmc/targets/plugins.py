"""The user's own Python functions, named as `file.py:function`. Only these run the user's code."""

import ast
import importlib.util
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mcmc.digests import digest, file_digest
from mcmc.errors import InputError, McmcError, SamplingError, suggestion


def blame(error: BaseException, source: str) -> str:
    """An exception in the words of the user's own file, `source`, and line."""
    kind = type(error).__name__
    if isinstance(error, SyntaxError):
        return f"{error.filename}, line {error.lineno}: {kind}: {error.msg}"
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == source]
    if not frames:
        return f"{source}: {kind}: {error}"
    return f"{source}, line {frames[-1].lineno}: {kind}: {error}\n    {frames[-1].line}"


def source_of(function: Callable[..., Any]) -> str:
    code = getattr(getattr(function, "py_func", function), "__code__", None)
    return str(code.co_filename) if code else repr(function)


@contextmanager
def running(function: Callable[..., Any], context: str = "") -> Iterator[None]:
    try:
        yield
    except McmcError:
        raise
    except (Exception, SystemExit) as error:
        raise SamplingError(context + blame(error, source_of(function))) from error


def split_reference(reference: str) -> tuple[Path, str]:
    path, _, name = reference.rpartition(":")
    if not path.endswith(".py") or not name.isidentifier():
        raise InputError(f"expected file.py:function, found {reference!r}")
    if not Path(path).is_file():
        raise InputError(f"{path}: there is no such file")
    return Path(path).resolve(), name


def dependencies(path: Path) -> list[Path]:
    """The file, the modules beside it that it imports, and any file that they name in a string."""
    found, folder = [path], path.parent
    for file in found:  # grows as it is read
        try:
            nodes = ast.walk(ast.parse(file.read_bytes())) if file.suffix == ".py" else ()
        except (SyntaxError, ValueError):
            continue  # importing it will say why
        for node in nodes:
            named: list[str] = []
            if isinstance(node, ast.Import | ast.ImportFrom):
                modules = [getattr(node, "module", None) or "", *(a.name for a in node.names)]
                roots = {module.partition(".")[0] for module in modules} - {"", "*"}
                named = [f"{root}.py" for root in sorted(roots)]
                packages = [r for r in sorted(roots) if (folder / r / "__init__.py").is_file()]
                named += [
                    str(p) for root in packages for p in sorted((folder / root).rglob("*.py"))
                ]
            elif isinstance(node, ast.Constant) and isinstance(node.value, str):
                named = [node.value] if node.value.isprintable() and len(node.value) < 200 else []
            for name in named:
                if (folder / name).is_file() and folder / name not in found:
                    found.append(folder / name)
    return found


def fingerprint(reference: str) -> str:
    """Changes when the function's numbers might."""
    return digest([file_digest(file) for file in dependencies(split_reference(reference)[0])])


_MODULES: dict[tuple[Path, str], Any] = {}
_PREFIX = "mcmc_plugin_"


def is_plugin(function: Callable[..., Any]) -> bool:
    return str(getattr(function, "__module__", "")).startswith(_PREFIX)


def identity(reference: Any) -> object:
    """Equal only for one function. That of a function itself holds for as long as it lives."""
    if isinstance(reference, str):
        return fingerprint(reference), reference.rpartition(":")[2]
    return id(reference)


def load(reference: str | Callable[..., Any]) -> Callable[..., Any]:
    if callable(reference):
        return reference
    path, name = split_reference(reference)
    key = (path, fingerprint(reference))
    if key not in _MODULES:
        _MODULES[key] = _import(path, f"{_PREFIX}{len(_MODULES)}")
    members = vars(_MODULES[key])
    function: Callable[..., Any] | None = members.get(name)
    if not callable(function):
        functions = [member for member, value in members.items() if callable(value)]
        raise InputError(f"{path} has no function '{name}'. {suggestion(name, functions)}")
    return function


def _import(path: Path, name: str) -> Any:
    specification = importlib.util.spec_from_file_location(name, path)
    assert specification
    assert specification.loader
    module = sys.modules[name] = importlib.util.module_from_spec(specification)
    before, caching = set(sys.modules), sys.dont_write_bytecode
    sys.path.insert(0, str(path.parent))
    sys.dont_write_bytecode = True  # Python's cache misses an edit made within the same second
    try:
        specification.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        raise InputError(blame(error, str(path))) from error
    finally:
        sys.path.remove(str(path.parent))
        sys.dont_write_bytecode = caching
        # Another study's `helpers.py`, or this one's after an edit, is a different module.
        local = {str(file) for file in dependencies(path)}
        for imported in set(sys.modules) - before:
            if getattr(sys.modules[imported], "__file__", None) in local:
                del sys.modules[imported]
    return module
