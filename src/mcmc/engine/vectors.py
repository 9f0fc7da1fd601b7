"""Values that hold one number for each lane: `Vector` (float64), `Word` (uint64) and `Mask`.

An operation on them computes nothing: it appends an LLVM vector instruction to the function
being built. So a plain Python function over these types serves both the formula compiler, which
calls it, and numba, to which `@primitive` offers it. The code is vectorised by construction,
and with no fast-math flags every CPU rounds it alike.
"""

from collections.abc import Callable
from typing import Any, ClassVar, Self, TypeVar, overload

from llvmlite import ir

LANES = 32  # four AVX-512 registers: enough independent work to hide each instruction's latency
EVERY_LANE = 2**LANES - 1  # as a bit for each

BIT, INT32, INT64, DOUBLE = ir.IntType(1), ir.IntType(32), ir.IntType(64), ir.DoubleType()

_Function = TypeVar("_Function", bound=Callable[..., Any])
PRIMITIVES: list[Callable[..., Any]] = []


def primitive(function: _Function) -> _Function:
    """Make a branch-free function of lanes callable from kernels.

    There, a float argument arrives as a `Vector` and an integer as a `Word`.
    """
    PRIMITIVES.append(function)
    return function


def _operator(instruction: str, reflected: bool = False) -> Callable[[Any, Any], Any]:
    def method(self: "Lanes", other: Any) -> Any:
        operands = (self.value, self.like(other).value)
        emit = getattr(self.builder, instruction)
        return type(self)(self.builder, emit(*operands[:: -1 if reflected else 1]))

    return method


class _Splat(ir.Value):  # type: ignore[misc]
    """One number in every lane. As a constant it takes no instruction, and so compiles sooner."""

    def __init__(self, kind: ir.VectorType, number: float) -> None:
        self.type, self._text = kind, f"splat ({ir.Constant(kind.element, number)})"

    def get_reference(self) -> str:
        return self._text

    def __str__(self) -> str:
        return f"{self.type} {self._text}"


class Lanes:
    element: ClassVar[ir.Type]

    def __init__(self, builder: ir.IRBuilder, value: ir.Value) -> None:
        self.builder, self.value = builder, value

    @property
    def width(self) -> int:
        return int(self.value.type.count)

    @classmethod
    def broadcast(cls, builder: ir.IRBuilder, scalar: ir.Value, width: int) -> Self:
        empty = ir.Constant(ir.VectorType(cls.element, width), None)
        first = builder.insert_element(empty, scalar, INT32(0))
        zeros = ir.Constant(ir.VectorType(INT32, width), None)
        return cls(builder, builder.shuffle_vector(first, empty, zeros))

    def like(self, other: Any) -> Self:
        """`other` as lanes of this kind; a Python number is broadcast."""
        if isinstance(other, type(self)):
            return other
        if isinstance(other, Lanes):
            raise TypeError(f"{type(self).__name__} and {type(other).__name__} do not mix")
        return type(self)(self.builder, _Splat(self.value.type, other))

    def __bool__(self) -> bool:
        raise TypeError("lanes have no single truth value; use where() or any_lane()")


class Mask(Lanes):
    element = BIT

    def __and__(self, other: "Mask") -> "Mask":
        return Mask(self.builder, self.builder.and_(self.value, other.value))

    def __or__(self, other: "Mask") -> "Mask":
        return Mask(self.builder, self.builder.or_(self.value, other.value))

    def __invert__(self) -> "Mask":
        return Mask(self.builder, self.builder.not_(self.value))


_WordOperator = Callable[["Word", "Word | int"], "Word"]


class Word(Lanes):
    element = INT64

    __add__: _WordOperator = _operator("add")
    __sub__: _WordOperator = _operator("sub")
    __mul__: _WordOperator = _operator("mul")
    __and__: _WordOperator = _operator("and_")
    __or__: _WordOperator = _operator("or_")
    __xor__: _WordOperator = _operator("xor")
    __lshift__: _WordOperator = _operator("shl")
    __rshift__: _WordOperator = _operator("lshr")

    def compare(self, relation: str, other: "Word | int") -> Mask:
        result = self.builder.icmp_unsigned(relation, self.value, self.like(other).value)
        return Mask(self.builder, result)

    def __lt__(self, other: "Word | int") -> Mask:
        return self.compare("<", other)


_VectorOperator = Callable[["Vector", "Vector | float"], "Vector"]


class Vector(Lanes):
    element = DOUBLE

    __add__: _VectorOperator = _operator("fadd")
    __sub__: _VectorOperator = _operator("fsub")
    __mul__: _VectorOperator = _operator("fmul")
    __truediv__: _VectorOperator = _operator("fdiv")
    __radd__: _VectorOperator = _operator("fadd", reflected=True)
    __rsub__: _VectorOperator = _operator("fsub", reflected=True)
    __rmul__: _VectorOperator = _operator("fmul", reflected=True)
    __rtruediv__: _VectorOperator = _operator("fdiv", reflected=True)

    def __neg__(self) -> "Vector":
        return Vector(self.builder, self.builder.fneg(self.value))

    def __abs__(self) -> "Vector":
        return self.intrinsic("fabs")

    def compare(self, relation: str, other: "Vector | float") -> Mask:
        """False in a lane that holds a NaN."""
        result = self.builder.fcmp_ordered(relation, self.value, self.like(other).value)
        return Mask(self.builder, result)

    def __lt__(self, other: "Vector | float") -> Mask:
        return self.compare("<", other)

    def __le__(self, other: "Vector | float") -> Mask:
        return self.compare("<=", other)

    def __gt__(self, other: "Vector | float") -> Mask:
        return self.compare(">", other)

    def __ge__(self, other: "Vector | float") -> Mask:
        return self.compare(">=", other)

    def intrinsic(self, name: str, *others: "Vector | float") -> "Vector":
        """LLVM's own elementwise function `name` of this vector and `others`."""
        values = [self.value, *(self.like(other).value for other in others)]
        function = declare(self.builder, f"llvm.{name}.v{self.width}f64", self.value.type, values)
        return Vector(self.builder, self.builder.call(function, values))


def declare(
    builder: ir.IRBuilder, name: str, result: ir.Type, arguments: list[ir.Value]
) -> ir.Function:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.module.globals.get(name) or ir.Function(builder.module, kind, name)


@overload
def where(mask: Mask, yes: Word, no: Word | int) -> Word: ...
@overload
def where(mask: Mask, yes: Vector | float, no: Vector | float) -> Vector: ...
@primitive
def where(mask: Mask, yes: Any, no: Any) -> Any:
    model = next((x for x in (yes, no) if isinstance(x, Lanes)), None)
    if model is None:
        model = Vector.broadcast(mask.builder, DOUBLE(0.0), mask.width)
    chosen = mask.builder.select(mask.value, model.like(yes).value, model.like(no).value)
    return type(model)(mask.builder, chosen)


@overload
def equal(left: Word, right: Word | int) -> Mask: ...
@overload
def equal(left: Vector, right: Vector | float) -> Mask: ...
@primitive
def equal(left: Any, right: Any) -> Any:
    return left.compare("==", right)


@overload
def every_lane(number: int) -> Word: ...
@overload
def every_lane(number: float) -> Vector: ...
@primitive
def every_lane(number: Any) -> Any:
    """`number` in each lane."""
    return number


@primitive
def to_bits(x: Vector) -> Word:
    return Word(x.builder, x.builder.bitcast(x.value, ir.VectorType(INT64, x.width)))


@primitive
def from_bits(bits: Word) -> Vector:
    return Vector(bits.builder, bits.builder.bitcast(bits.value, ir.VectorType(DOUBLE, bits.width)))


@primitive
def is_below(left: Word, right: Word | int) -> Word:
    """1 or 0, for words under 2^63. Without AVX-512 this is cheaper to combine than a `Mask`."""
    return (left - right) >> 63


@primitive
def to_float(word: Word) -> Vector:
    """For words under 2^52."""
    return from_bits(word | 0x4330000000000000) - 2.0**52
