"""Memory that Python and compiled code share.

A kernel's settings are a dataclass derived from `Struct`. Each field is one machine word:

| Annotation        | Python gives it       | A kernel sees                                  |
|-------------------|-----------------------|------------------------------------------------|
| `int`, `float`    | a number              | that number                                    |
| `Vector`, `Mask`  | `vector()`, `mask()`  | one value for each lane, which it may assign   |
| `Rows[T]`         | `rows(n)`             | `rows[j]`, a `Vector` or `Word`; assignable    |
| `Array[T]`        | `array(items)`        | `array[i]`, one number or struct for all lanes |
| another `Struct`  | an instance           | that struct, shared                            |
"""

import math
import struct
from collections.abc import Iterable
from functools import cached_property
from typing import Any, Generic, TypeVar, cast, get_type_hints

import numpy as np
from numpy.typing import DTypeLike, NDArray

from mcmc.engine.vectors import LANES, Mask, Vector, Word

_Item = TypeVar("_Item")
_CACHE_LINE = 64


class Buffer(Generic[_Item]):
    """A NumPy array at a fixed address. Only kernels index it; Python uses `view`."""

    def __init__(self, values: NDArray[Any], owners: object = None) -> None:
        self.values = values
        self.address: int = values.ctypes.data
        self._owners = owners  # whatever the values point to must live as long as they do

    def __getitem__(self, index: int) -> _Item:
        raise TypeError("outside a kernel, use view()")

    def __setitem__(self, index: int, item: _Item) -> None:
        raise TypeError("outside a kernel, use view()")


class Rows(Buffer[_Item]):
    """Shape (rows, LANES)."""


class Array(Buffer[_Item]):
    """One-dimensional, and the same for every lane."""


def view(field: Buffer[Any] | Vector | Mask) -> NDArray[Any]:
    """The memory behind a field."""
    return cast(Buffer[Any], field).values


def _aligned(shape: tuple[int, ...], fill: float, dtype: DTypeLike) -> NDArray[Any]:
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.empty(size + _CACHE_LINE, np.uint8)
    skip = -raw.ctypes.data % _CACHE_LINE
    values = raw[skip : skip + size].view(dtype).reshape(shape)
    values[...] = fill
    return values


def rows(count: int, fill: float = 0.0) -> Rows[Vector]:
    return Rows(_aligned((count, LANES), fill, np.float64))


def word_rows(count: int) -> Rows[Word]:
    return Rows(_aligned((count, LANES), 0, np.uint64))


def vector(fill: float = 0.0) -> Vector:
    return row(rows(1, fill), 0)


def row(source: Rows[Vector], index: int) -> Vector:
    """A field that shares one row of `source`."""
    return cast(Vector, Buffer(source.values[index]))


def as_rows(field: Vector) -> Rows[Vector]:
    return Rows(view(field)[None])


def mask(width: int = 0) -> Mask:
    """True in the first `width` lanes."""
    flags = _aligned((LANES,), False, np.bool_)
    flags[:width] = True
    return cast(Mask, Buffer(flags))


def array(items: Iterable[_Item]) -> Array[_Item]:
    """An array of Python floats, of Python integers or of structs."""
    held = list(items)
    words = np.frombuffer(b"".join(_word(item, type(item)) for item in held), np.int64).copy()
    return Array(words.view(np.float64) if held and isinstance(held[0], float) else words, held)


def _word(value: Any, kind: type) -> bytes:
    if kind is float or kind is np.float64:
        return struct.pack("d", value)
    return struct.pack("q", value if kind is int or kind is bool else value.address)


class Struct:
    """Fields are fixed once the struct is in use; only the memory that they point to changes."""

    @classmethod
    def layout(cls) -> dict[str, Any]:
        """Field name -> annotation, in memory order."""
        if cls not in _LAYOUTS:
            _LAYOUTS[cls] = get_type_hints(cls)
        return _LAYOUTS[cls]

    @cached_property
    def _words(self) -> NDArray[np.uint8]:
        words = (_word(getattr(self, name), kind) for name, kind in self.layout().items())
        return np.frombuffer(b"".join(words), np.uint8).copy()

    @cached_property
    def address(self) -> int:
        return int(self._words.ctypes.data)


_LAYOUTS: dict[type[Struct], dict[str, Any]] = {}
