"""Loops, indices and memory for machine code that is traced from plain Python.

As with a `Vector`, an operation on these computes nothing, but appends an instruction. The body of
`for i in code.range(n)` runs once in Python, and n times in the machine code.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

from llvmlite import ir

from mcmc.engine.vectors import DOUBLE, INT64, Vector


@dataclass(frozen=True)
class Index:
    builder: ir.IRBuilder
    value: ir.Value

    def __add__(self, other: "Index | int") -> "Index":
        return Index(self.builder, self.builder.add(self.value, _word(other)))

    def __mul__(self, other: "Index | int") -> "Index":
        return Index(self.builder, self.builder.mul(self.value, _word(other)))

    def __sub__(self, other: "Index | int") -> "Index":
        return Index(self.builder, self.builder.sub(self.value, _word(other)))

    def __rsub__(self, other: "Index | int") -> "Index":
        return Index(self.builder, self.builder.sub(_word(other), self.value))

    __radd__ = __add__

    def at_most(self, other: "Index | int") -> "Index":
        below = self.builder.icmp_signed("<", self.value, _word(other))
        return Index(self.builder, self.builder.select(below, self.value, _word(other)))


def _word(number: Index | int) -> ir.Value:
    return number.value if isinstance(number, Index) else INT64(number)


@dataclass(frozen=True)
class Memory:
    """Elements that lie `stride` numbers apart, each with `width` lanes."""

    builder: ir.IRBuilder
    start: ir.Value
    stride: int
    width: int

    def view(self, first: Index | int, step: int = 1) -> Self:
        """The elements first, first + step, and so on."""
        return replace(self, start=self._address(first), stride=self.stride * step)

    def _address(self, index: Index | int) -> ir.Value:
        return self.builder.gep(self.start, [_word(index * self.stride)])

    def _lanes(self, index: Index | int) -> ir.Value:
        kind = ir.VectorType(DOUBLE, self.width)
        return self.builder.bitcast(self._address(index), kind.as_pointer())

    def __getitem__(self, index: Index | int) -> Vector:
        return Vector(self.builder, self.builder.load(self._lanes(index), align=8))

    def __setitem__(self, index: Index | int, value: Vector) -> None:
        self.builder.store(value.value, self._lanes(index), align=8)


class Numbers(Memory):
    """Elements that are the same in every lane, and are held once."""

    def __getitem__(self, index: Index | int) -> Vector:
        return Vector.broadcast(self.builder, self.builder.load(self._address(index)), self.width)

    def position(self, index: Index | int) -> Index:
        """An element that is a whole number, held as an integer."""
        place = self.builder.bitcast(self._address(index), INT64.as_pointer())
        return Index(self.builder, self.builder.load(place))


class Running:
    """A value that a loop changes. LLVM keeps it in registers."""

    def __init__(self, first: Vector) -> None:
        self._builder = builder = first.builder
        with builder.goto_entry_block():
            self._place = builder.alloca(first.value.type)
        self.value = first

    @property
    def value(self) -> Vector:
        return Vector(self._builder, self._builder.load(self._place))

    @value.setter
    def value(self, value: Vector) -> None:
        self._builder.store(value.value, self._place)


class Code:
    """A function under way, with the memory that it may use for intermediate arrays."""

    def __init__(self, builder: ir.IRBuilder, width: int, scratch: ir.Value) -> None:
        self.builder, self.width = builder, width
        self.zero = Vector.broadcast(builder, DOUBLE(0.0), width)
        self._scratch = Memory(builder, scratch, width, width)
        self.scratch_size = 0  # in elements

    def allocate(self, size: int) -> Memory:
        self.scratch_size += size
        return self._scratch.view(self.scratch_size - size)

    def range(self, stop: Index | int, *, start: Index | int = 0, step: int = 1) -> Iterator[Index]:
        builder, before = self.builder, self.builder.block
        if isinstance(start, int) and isinstance(stop, int) and start < stop <= start + step:
            yield Index(builder, INT64(start))
            return
        test, body, after = (builder.append_basic_block() for _ in range(3))
        builder.branch(test)
        builder.position_at_end(test)
        index = builder.phi(INT64)
        builder.cbranch(builder.icmp_signed("<", index, _word(stop)), body, after)
        builder.position_at_end(body)
        yield Index(builder, index)
        index.add_incoming(_word(start), before)
        index.add_incoming(builder.add(index, INT64(step)), builder.block)
        builder.branch(test)
        builder.position_at_end(after)
