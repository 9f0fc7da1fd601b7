"""Teaches numba the lanes of vectors.py and the structs of memory.py.

Nothing here is an algorithm: it says how each type is held in LLVM and forwards each operation
to the Python that emits it. Only a process that has a kernel to compile imports it.
"""

import operator
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import Any, get_args, get_origin, get_type_hints

import numba
from llvmlite import ir
from numba import types
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_jitable,
    register_model,
    type_callable,
)

from mcmc.engine import steps
from mcmc.engine.memory import Array, Rows, Struct
from mcmc.engine.numba_internals import intermediate_compiler, type_calls, type_fields
from mcmc.engine.vectors import (
    DOUBLE,
    EVERY_LANE,
    INT32,
    INT64,
    LANES,
    PRIMITIVES,
    Lanes,
    Mask,
    Vector,
    Word,
)
from mcmc.errors import McmcError

_BYTE = ir.IntType(8)
_POINTER = _BYTE.as_pointer()
_OPTIONS = {
    "error_model": "numpy",
    "_nrt": False,
    "pipeline_class": intermediate_compiler(optimises=False),
}
# The lanes that the kernel being compiled works on. It is in the name of each type, so that numba
# keeps apart what it has compiled for each width.
_WIDTH = ContextVar("width", default=LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, kind: type[Lanes]) -> None:
        self.kind = kind
        super().__init__(f"{kind.__name__}{_WIDTH.get()}")


class _PointerType(types.Type):  # type: ignore[misc]
    def __init__(self, annotation: Any) -> None:
        self.annotation = annotation
        super().__init__(f"{annotation!r}{_WIDTH.get()}")


def _held_as(kind: type[Lanes]) -> ir.Type:
    return ir.VectorType(kind.element, _WIDTH.get())


register_model(_LanesType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, _held_as(kind.kind))
)
register_model(_PointerType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _POINTER))


def _type_of(annotation: Any) -> types.Type:
    if annotation in (int, float):
        return types.int64 if annotation is int else types.float64
    return _LanesType(annotation) if _is_lanes(annotation) else _PointerType(annotation)


def _is_lanes(annotation: Any) -> bool:
    return annotation in (Vector, Word, Mask)


# Primitives and operators


def _as_lanes(builder: ir.IRBuilder, kind: types.Type, value: ir.Value) -> Lanes:
    if isinstance(kind, _LanesType):
        return kind.kind(builder, value)
    lanes = Vector if isinstance(kind, types.Float) else Word
    return lanes.broadcast(builder, value, _WIDTH.get())


def _result_type(function: Callable[..., Any], kinds: Sequence[types.Type]) -> types.Type:
    """Found by tracing `function` into a module that is thrown away."""
    scratch = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), []), "scratch")
    builder = ir.IRBuilder(scratch.append_basic_block())

    def blank(kind: types.Type) -> ir.Value:
        if isinstance(kind, _LanesType):
            return ir.Constant(_held_as(kind.kind), None)
        return DOUBLE(0.0) if isinstance(kind, types.Float) else INT64(0)

    result = function(*(_as_lanes(builder, kind, blank(kind)) for kind in kinds))
    if isinstance(result, tuple):
        return types.Tuple([_LanesType(type(item)) for item in result])
    return _LanesType(type(result))


def _forward(function: Callable[..., Any], patterns: list[tuple[Any, ...]], shared: bool) -> None:
    """Have numba trace `function`. If it is `shared` with scalars, only when it meets lanes."""

    def result_type(kinds: Sequence[types.Type]) -> types.Type | None:
        if shared and not any(isinstance(kind, _LanesType) for kind in kinds):
            return None
        return _result_type(function, kinds)

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        pairs = zip(signature.args, values, strict=True)
        result = function(*(_as_lanes(builder, kind, value) for kind, value in pairs))
        if isinstance(result, tuple):
            return context.make_tuple(builder, signature.return_type, [x.value for x in result])
        return result.value

    type_calls(function, result_type)
    for pattern in patterns:
        lower_builtin(function, *pattern)(emit)


for _name in "add sub mul truediv and_ or_ xor lshift rshift lt le gt ge".split():  # noqa: SIM905
    _pairs = [(_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)]
    _forward(getattr(operator, _name), _pairs, shared=True)
    if _in_place := getattr(operator, "i" + _name.rstrip("_"), None):
        _forward(_in_place, _pairs, shared=True)
for _unary in (operator.neg, operator.invert, abs):
    _forward(_unary, [(_LanesType,)], shared=True)


# Fields and items


def _load(builder: ir.IRBuilder, address: ir.Value, annotation: Any, index: ir.Value) -> ir.Value:
    place = _place(builder, address, annotation, index)
    value = builder.load(place, align=8)
    if annotation is Mask:
        return builder.icmp_unsigned("!=", value, ir.Constant(value.type, None))
    return value


def _store(
    builder: ir.IRBuilder, address: ir.Value, annotation: Any, index: ir.Value, value: ir.Value
) -> None:
    place = _place(builder, address, annotation, index)
    if annotation is Mask:
        value = builder.zext(value, place.type.pointee)
    elif _is_lanes(annotation):
        # LLVM would fuse `x = where(mask, y, x)` into a masked store, which is very slow on AMD's
        # chips without AVX-512. A fence costs nothing, and keeps the two apart.
        doubles = Vector(builder, builder.bitcast(value, _held_as(Vector)))
        value = builder.bitcast(doubles.intrinsic("arithmetic.fence").value, value.type)
    builder.store(value, place, align=8)


def _place(builder: ir.IRBuilder, address: ir.Value, annotation: Any, index: ir.Value) -> ir.Value:
    if not _is_lanes(annotation):
        stored = {int: INT64, float: DOUBLE}.get(annotation, _POINTER)
        return builder.gep(builder.bitcast(address, stored.as_pointer()), [index])
    element = _BYTE if annotation is Mask else annotation.element
    row = builder.gep(builder.bitcast(address, ir.VectorType(element, LANES).as_pointer()), [index])
    return builder.bitcast(row, ir.VectorType(element, _WIDTH.get()).as_pointer())


def _field(builder: ir.IRBuilder, kind: _PointerType, struct: ir.Value, name: str) -> Any:
    """The field's annotation and its word, which for lanes is their address."""
    layout = kind.annotation.layout()
    annotation = layout[name]
    held = None if _is_lanes(annotation) else annotation
    word = _load(builder, struct, held, INT64(list(layout).index(name)))
    word.set_metadata("invariant.load", builder.module.add_metadata([]))  # fields are fixed
    return annotation, word


def _field_type(kind: _PointerType, name: str) -> types.Type | None:
    layout = kind.annotation.layout() if issubclass(kind.annotation, Struct) else {}
    return _type_of(layout[name]) if name in layout else None


def _get_field(context: Any, builder: ir.IRBuilder, kind: Any, struct: Any, name: str) -> ir.Value:
    annotation, word = _field(builder, kind, struct, name)
    return _load(builder, word, annotation, INT64(0)) if _is_lanes(annotation) else word


def _set_field(context: Any, builder: ir.IRBuilder, signature: Any, values: Any, name: str) -> None:
    annotation, word = _field(builder, signature.args[0], values[0], name)
    if not _is_lanes(annotation):
        raise TypeError(f"the field {name} cannot be assigned")
    _store(builder, word, annotation, INT64(0), values[1])


type_fields(_PointerType, _field_type)
lower_getattr_generic(_PointerType)(_get_field)
lower_setattr_generic(_PointerType)(_set_field)


def _item(kind: types.Type) -> Any:
    """The annotation of what a `Rows` or an `Array` holds, else None."""
    if isinstance(kind, _PointerType) and get_origin(kind.annotation) in (Rows, Array):
        return get_args(kind.annotation)[0]
    return None


def _define(
    function: Callable[..., Any], pattern: tuple[Any, ...], typer: Callable[..., Any]
) -> Callable[[Callable[..., Any]], None]:
    """Give `function` a type rule, and the decorated function as its instructions."""

    def register(emit: Callable[..., Any]) -> None:
        def lowered(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
            result = emit(builder, signature.args[0], *values)
            return context.get_dummy_value() if result is None else result

        type_callable(function)(lambda context: typer)
        lower_builtin(function, *pattern)(lowered)

    return register


@_define(
    operator.getitem,
    (_PointerType, types.Integer),
    lambda kind, index: _item(kind) and _type_of(_item(kind)),
)
def _get_item(builder: ir.IRBuilder, kind: Any, address: Any, index: Any) -> ir.Value:
    return _load(builder, address, _item(kind), index)


@_define(
    operator.setitem,
    (_PointerType, types.Integer, types.Any),
    lambda kind, index, item: (
        types.none if _item(kind) and types.unliteral(item) == _type_of(_item(kind)) else None
    ),
)
def _set_item(builder: ir.IRBuilder, kind: Any, address: Any, index: Any, item: Any) -> None:
    _store(builder, address, _item(kind), index, item)


# The operations that steps.py declares


def _bits(builder: ir.IRBuilder, mask: ir.Value) -> ir.Value:
    bits = builder.bitcast(mask, ir.IntType(_WIDTH.get()))
    return builder.zext(bits, INT32)


@_define(steps.call, (_PointerType, _LanesType), lambda step, active: types.none)
def _call(builder: ir.IRBuilder, kind: Any, step: Any, active: Any) -> None:
    signature = ir.FunctionType(ir.VoidType(), [_POINTER, INT32])
    function = builder.inttoptr(_field(builder, kind, step, "function")[1], signature.as_pointer())
    builder.call(function, [_field(builder, kind, step, "settings")[1], _bits(builder, active)])


@_define(steps.any_lane, (_LanesType,), lambda mask: types.boolean)
def _any_lane(builder: ir.IRBuilder, kind: Any, mask: Any) -> ir.Value:
    return builder.icmp_unsigned("!=", _bits(builder, mask), INT32(0))


def _word_at(builder: ir.IRBuilder, memory: Any, offsets: Any, lane: int) -> ir.Value:
    place = builder.gep(memory, [builder.extract_element(offsets, INT32(lane))])
    return builder.bitcast(place, INT64.as_pointer())


@_define(steps.gather, (_PointerType, _LanesType), lambda memory, offsets: offsets)
def _gather(builder: ir.IRBuilder, kind: Any, memory: Any, offsets: Any) -> ir.Value:
    words = offsets
    for lane in range(_WIDTH.get()):
        word = builder.load(_word_at(builder, memory, offsets, lane), align=1)
        words = builder.insert_element(words, word, INT32(lane))
    return words


@_define(
    steps.scatter,
    (_PointerType, _LanesType, _LanesType),
    lambda memory, offsets, words: types.none,
)
def _scatter(builder: ir.IRBuilder, kind: Any, memory: Any, offsets: Any, words: Any) -> None:
    for lane in range(_WIDTH.get()):
        word = builder.extract_element(words, INT32(lane))
        builder.store(word, _word_at(builder, memory, offsets, lane), align=1)


def _type_unpack(context: Any, bits: types.Type) -> Any:
    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        narrow = builder.trunc(values[0], ir.IntType(_WIDTH.get()))
        return builder.bitcast(narrow, _held_as(Mask))

    return _LanesType(Mask)(bits), emit


def lower(function: Callable[..., None], width: int = LANES) -> tuple[str, str]:
    """A kernel for the first `width` lanes in LLVM's intermediate form, and its entry's name."""
    if numba.config.DISABLE_JIT:
        raise McmcError(
            "NUMBA_DISABLE_JIT is set, and the samplers cannot run until they have been compiled. "
            "Unset it and run again."
        )
    while PRIMITIVES:
        _forward(PRIMITIVES.pop(), [(types.VarArg(types.Any),)], shared=False)
    while steps.INLINED:
        register_jitable(forceinline=True, no_cfunc_wrapper=True, **_OPTIONS)(steps.INLINED.pop())
    token = _WIDTH.set(width)
    try:
        return _lowered(function)
    finally:
        _WIDTH.reset(token)


def _lowered(function: Callable[..., None]) -> tuple[str, str]:
    settings = _PointerType(next(iter(get_type_hints(function).values())))
    options = _OPTIONS | {"pipeline_class": intermediate_compiler(optimises=True)}
    body = numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **options)(
        function
    )

    unpack = intrinsic(_type_unpack)  # afresh, since it remembers the width of its mask
    whole = _WIDTH.get() == LANES

    def entry(settings: Any, bits: int) -> None:
        if whole and bits == EVERY_LANE:  # the usual case gets a copy with the masks folded away
            body(settings, unpack(EVERY_LANE))
        else:
            body(settings, unpack(bits))

    compiled = numba.cfunc(types.void(settings, types.uint32), **_OPTIONS)(entry)
    return compiled.inspect_llvm(), compiled.native_name
