"""A numba compiler whose code notices each operation at which it may part from Python.

Numba's integers wrap round, its `2**-1` is 0, an unset variable is 0, and `math.log(0)` is -inf.
Code compiled here does the same arithmetic, but counts an *alarm* at such an operation, so that
its caller can ask Python. Where going on would be meaningless, or might never end, it also raises.
"""

import math
import operator
import random
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from llvmlite import ir as llvm
from numba import types
from numba.extending import intrinsic

from mcmc.engine.numba_internals import Lowering, compiler_with, ir
from mcmc.engine.vectors import BIT, INT64

_ALARMS = np.zeros(1, np.int64)  # another thread's alarm costs only a needless comparison
_LARGE = 2.0**62
_WHOLE = (types.Integer, types.Boolean)
_EXACT = {operator.add: "sadd", operator.sub: "ssub", operator.mul: "smul"}
_DIVISIONS = (operator.truediv, operator.floordiv, operator.mod, divmod)
_BEYOND_INTEGERS: dict[Any, Callable[[int, int], bool]] = {
    operator.pow: lambda a, b: b < 0 or abs(float(a)) ** b >= _LARGE,
    operator.lshift: lambda a, b: not 0 <= b < 62 or abs(float(a)) * 2.0**b >= _LARGE,
    operator.rshift: lambda a, b: not 0 <= b < 64,
    **dict.fromkeys((operator.floordiv, operator.mod, divmod), lambda a, b: b == 0),
}


def _near_tie(x: float, digits: float) -> bool:
    return bool(abs(x * 10.0**digits % 1 - 0.5) < 1e-6)


def _coarse_in_float32(x: float) -> bool:
    return bool(abs(np.float32(x) - x) > 1e-6)


def _leaves(function: Any, low: int, high: int) -> Callable[[Any, Any], bool]:
    def test(a: Any, b: Any) -> bool:
        result = function(a * 1.0, b * 1.0)
        return bool(np.any((result < low) | (result > high)))

    return test


def _on_integer_arrays(function: Any, kinds: list[Any]) -> bool:
    """Whether this is arithmetic on arrays of integers in which numba and NumPy can differ."""
    elements = [kind.dtype if isinstance(kind, types.Array) else kind for kind in kinds]
    return (
        function in (*_EXACT, operator.pow)
        and any(isinstance(kind, types.Array) for kind in kinds)
        and all(isinstance(element, types.Integer) for element in elements)
        and (function is operator.pow or any(element.bitwidth < 64 for element in elements))
    )


def _counter() -> llvm.Value:
    return INT64(_ALARMS.ctypes.data).inttoptr(INT64.as_pointer())


def _type_alarms(context: Any) -> Any:
    return types.int64(), lambda context, builder, *_: builder.load_atomic(_counter(), "acquire", 8)


alarms = intrinsic(_type_alarms)  # in compiled code, how many there have been


class _CheckedLower(Lowering):
    def lower_inst(self, inst: Any) -> None:
        if self._unset:
            self._follow_unset(inst)
        if isinstance(inst, ir.SetItem | ir.StaticSetItem):
            self._check_write(inst.target)
        super().lower_inst(inst)

    def lower_expr(self, resty: Any, expr: Any) -> Any:
        function, operands = self._operation(expr)
        self._check_effects(expr, function, operands)
        kinds = [types.unliteral(self.typeof(operand.name)) for operand in operands]
        if not kinds or not all(isinstance(kind, (*_WHOLE, types.Float)) for kind in kinds):
            self._check_collections(function, operands, kinds)
            return super().lower_expr(resty, expr)
        whole = len(kinds) == 2 and all(isinstance(kind, _WHOLE) for kind in kinds)
        if whole:
            self._check_integers(function, operands, kinds)
        self._check_reals(function, operands, resty)
        result = super().lower_expr(resty, expr)
        if whole and isinstance(resty, types.Integer):
            self._check_width(result, resty, kinds)
        # A constant leaves a float32 as it is in NumPy, but widens it in numba.
        if types.float32 in kinds and resty == types.float64 and any(map(self.constant, operands)):
            self._alarm(self._holds(_coarse_in_float32, resty, [result]))
        in_math = getattr(function, "__module__", "") == "math"
        if isinstance(resty, types.Float) and (in_math or function is operator.pow):
            self._alarm(self._holds(lambda x: not math.isfinite(x), resty, [result]))
        return result

    def _operation(self, expr: Any) -> tuple[Any, list[Any]]:
        if expr.op in ("binop", "inplace_binop"):
            return expr.fn if expr.op == "binop" else expr.immutable_fn, [expr.lhs, expr.rhs]
        if expr.op != "call":
            return None, []
        function = getattr(self.typeof(expr.func.name), "typing_key", None)
        operands = [*expr.args, *(value for _, value in expr.kws)]
        return operator.pow if function is pow or function is np.power else function, operands

    def _check_integers(self, function: Any, operands: list[Any], kinds: list[Any]) -> None:
        a, b = self._loaded(operands, types.int64)
        if function in _EXACT:
            outcome = getattr(self.builder, f"{_EXACT[function]}_with_overflow")(a, b)
            self._stop(self.builder.extract_value(outcome, 1))
        if function in _BEYOND_INTEGERS:
            self._stop(self._holds(_BEYOND_INTEGERS[function], types.int64, [a, b]))
        if kinds == [types.boolean] * 2 and function is operator.add:  # NumPy's True + True is True
            self._alarm(self.builder.trunc(self.builder.and_(a, b), BIT))
        if types.uint64 in kinds:
            self._alarm(BIT(1))

    def _check_width(self, result: llvm.Value, resty: Any, kinds: list[Any]) -> None:
        """Numba widens small integers, and NumPy lets them wrap round."""
        for kind in kinds:
            if isinstance(kind, types.Integer) and kind.bitwidth < resty.bitwidth:
                narrowed = self.context.cast(self.builder, result, resty, kind)
                again = self.context.cast(self.builder, narrowed, kind, resty)
                self._alarm(self.builder.icmp_signed("!=", result, again))

    def _check_collections(self, function: Any, operands: list[Any], kinds: list[Any]) -> None:
        def holds(test: Callable[..., bool]) -> llvm.Value:
            values = [self.load_as(*pair) for pair in zip(operands, kinds, strict=True)]
            return self.emit_test(test, kinds, values)

        elements = [getattr(kind, "dtype", kind) for kind in kinds]
        if not all(isinstance(element, types.Integer) for element in elements):
            return
        if function is sum and len(kinds) == 1 and isinstance(kinds[0], types.List):
            self._stop(holds(lambda items: sum([abs(float(k)) for k in items]) >= _LARGE))
        elif _on_integer_arrays(function, kinds):
            if function is operator.pow:
                self._stop(holds(lambda a, b: bool(np.any(np.asarray(b) < 0))))
            for narrow in {element for element in elements if element.bitwidth < 64}:
                self._alarm(holds(_leaves(function, narrow.minval, narrow.maxval)))

    def _check_reals(self, function: Any, operands: list[Any], resty: Any) -> None:
        def holds(test: Callable[..., bool], chosen: list[Any]) -> llvm.Value:
            return self._holds(test, types.float64, self._loaded(chosen, types.float64))

        reals = [x for x in operands if isinstance(self.typeof(x.name), types.Float)]
        if function in _DIVISIONS:
            self._alarm(holds(lambda x: x == 0, operands[1:]))
            if reals and function is operator.mod:  # Python may have kept an exact integer
                self._alarm(holds(lambda x: abs(x) >= 2.0**53, operands[:1]))
        elif function is round and len(operands) == 2:
            self._alarm(holds(_near_tie, operands))
        elif function in (min, max):
            for real in reals:
                self._alarm(holds(lambda x: x != x, [real]))
        elif isinstance(resty, types.Integer) and len(reals) == len(operands) == 1:  # int, floor
            self._stop(holds(lambda x: not abs(x) < _LARGE, reals))

    def _check_effects(self, expr: Any, function: Any, operands: list[Any]) -> None:
        if isinstance(getattr(function, "__self__", None), random.Random | np.random.RandomState):
            self._stop(BIT(1))  # numba has a generator of its own
        elif expr.op == "inplace_binop":
            self._check_write(expr.lhs)
        elif isinstance(function, np.ufunc) and len(operands) > function.nin:
            self._check_write(operands[-1])
        elif expr.op == "getattr" and expr.attr in ("sort", "fill"):
            self._check_write(expr.value)

    def _check_write(self, target: Any) -> None:
        """Data and globals, which outlive the call, are the arrays that numba does not own."""
        if isinstance(self.typeof(target.name), types.Array):
            self._stop(self.is_borrowed(target))

    @cached_property
    def _unset(self) -> dict[str, llvm.Value]:
        """If some variable may be unset, a flag for each. The optimiser drops the idle ones."""
        blocks = self.blocks.values()
        if not any(expr.op in ("null", "undef") for b in blocks for expr in b.find_exprs()):
            return {}
        return self.slot_for_each_variable(BIT)

    def _follow_unset(self, inst: Any) -> None:
        target, value = (inst.target, inst.value) if isinstance(inst, ir.Assign) else (None, None)
        unset = BIT(isinstance(value, ir.Expr) and value.op in ("null", "undef"))
        if isinstance(value, ir.Var):
            unset = self.builder.load(self._unset[value.name])
        elif not isinstance(inst, ir.Del):
            for used in (value if isinstance(value, ir.Expr) else inst).list_vars():
                if used is not target:
                    self._stop(self.builder.load(self._unset[used.name]))
        if target:
            self.builder.store(unset, self._unset[target.name])

    def _loaded(self, variables: list[Any], kind: Any) -> list[llvm.Value]:
        return [self.load_as(variable, kind) for variable in variables]

    def _holds(self, test: Callable[..., bool], kind: Any, values: list[llvm.Value]) -> llvm.Value:
        return self.emit_test(test, [kind] * len(values), values)

    def _alarm(self, condition: llvm.Value, *, stop: bool = False) -> None:
        with self.builder.if_then(condition, likely=False):
            self.builder.atomic_rmw("add", _counter(), INT64(1), "monotonic")
            if stop:
                self.return_exception(ArithmeticError)

    def _stop(self, condition: llvm.Value) -> None:
        self._alarm(condition, stop=True)


# Numba fuses operations on arrays into one loop, which would hide those to be checked.
CheckedCompiler = compiler_with(_CheckedLower, unfused=_on_integer_arrays)
