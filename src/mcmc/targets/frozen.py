"""What numba freezes into a function's machine code, and whether it has changed since."""

import types
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np


def names_read(code: types.CodeType) -> set[str]:
    """The globals and attributes that `code` names, in its inner functions too."""
    inner = [names_read(item) for item in code.co_consts if isinstance(item, types.CodeType)]
    return set(code.co_names).union(*inner)


def _contents(cell: types.CellType) -> object:
    try:
        return cell.cell_contents
    except ValueError:  # it has not been assigned yet
        return None


class Frozen:
    """The globals, closures and defaults of a function and its helpers, as they were."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._home = getattr(function, "__globals__", None)
        self._bindings: list[tuple[Callable[[], object], object]] = []
        self._arrays: list[tuple[np.ndarray[Any, Any], tuple[int, ...], bytes]] = []
        self._seen: set[tuple[int, frozenset[str]]] = set()
        self._enter(function, frozenset())

    @property
    def changed(self) -> bool:
        return not all(_same(read(), held) for read, held in self._bindings) or any(
            array.shape != shape or array.tobytes() != held for array, shape, held in self._arrays
        )

    def _watch(self, read: Callable[[], object], names: frozenset[str]) -> None:
        self._bindings.append((read, value := read()))
        self._enter(value, names)

    def _enter(self, value: object, names: frozenset[str]) -> None:
        """`names` are the attributes that might be taken from `value`."""
        key = (id(value), names if isinstance(value, types.ModuleType | tuple) else frozenset())
        if key in self._seen:
            return
        self._seen.add(key)
        if isinstance(value, np.ndarray):
            self._arrays.append((value, value.shape, value.tobytes()))
        elif isinstance(value, tuple):
            for item in value:
                self._enter(item, names)
        elif isinstance(value, types.ModuleType):
            for name in names & set(vars(value)):
                self._watch(partial(vars(value).get, name), names)
        elif isinstance(value, types.FunctionType) and value.__globals__ is self._home:
            names = frozenset(names_read(value.__code__))
            for name in names:
                self._watch(partial(value.__globals__.get, name), names)
            for cell in value.__closure__ or ():
                self._watch(partial(_contents, cell), names)
            for attribute in ("__defaults__", "__code__"):
                self._watch(partial(getattr, value, attribute), names)


def _same(now: object, then: object) -> bool:
    return now is then or (type(now) is type(then) and isinstance(now, int | float) and now == then)
