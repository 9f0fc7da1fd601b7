"""A function of lanes as a function of NumPy arrays, so that both give the same bits on any CPU."""

import ctypes
from collections.abc import Callable
from functools import cache

import numpy as np
from llvmlite import ir
from numpy.typing import ArrayLike

from mcmc.arrays import Floats
from mcmc.engine import machine
from mcmc.engine.vectors import DOUBLE, INT64, Vector

_WIDTH = 4  # wider code is slower to compile, and most arrays are short
_SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int64)


def elementwise(function: Callable[[Vector], Vector]) -> Callable[[ArrayLike], Floats]:
    """It is compiled when first called."""

    def evaluate(x: ArrayLike) -> Floats:
        size = np.size(x)
        padded = np.ones((size // _WIDTH + 1, _WIDTH))
        values = padded.reshape(-1)[:size]
        values[:] = np.ravel(x)
        _in_place(function)(padded.ctypes.data, len(padded))
        return values.reshape(np.shape(x))

    return evaluate


@cache
def _in_place(function: Callable[[Vector], Vector]) -> Callable[[int, int], None]:
    """Machine code that applies the function to one or more rows of `_WIDTH` floats."""
    kind = ir.FunctionType(ir.VoidType(), [ir.VectorType(DOUBLE, _WIDTH).as_pointer(), INT64])
    loop = ir.Function(ir.Module(), kind, "loop")
    rows, count = loop.args
    before, body, after = (loop.append_basic_block() for _ in range(3))
    ir.IRBuilder(before).branch(body)
    ir.IRBuilder(after).ret_void()
    builder = ir.IRBuilder(body)
    index = builder.phi(INT64)
    place = builder.gep(rows, [index])
    builder.store(function(Vector(builder, builder.load(place, align=8))).value, place, align=8)
    following = builder.add(index, INT64(1))
    index.add_incoming(INT64(0), before)
    index.add_incoming(following, builder.block)
    builder.cbranch(builder.icmp_signed("<", following, count), body, after)
    name = f"elementwise_{id(function)}"
    return _SIGNATURE(machine.load(machine.assemble(str(loop.module), "loop", name), name))
