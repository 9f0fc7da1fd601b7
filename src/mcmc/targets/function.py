"""A Python function over lanes. It means what it means in plain Python.

Numba compiles it if it can, and the compiled value stands unless Python gives another. Python is
asked wherever the compiled code raises an alarm, which depends on the point alone. It is also
asked at some points before a run, and now and then during one. If those spot checks ever find a
difference, the compiled code is distrusted, and Python is asked everywhere.
"""

import ctypes
import math
import traceback
import types
import warnings
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mcmc.arrays import Floats
from mcmc.engine import clock, machine, memory
from mcmc.engine.kernels import Step, any_lane, call, kernel
from mcmc.engine.memory import Array, Rows, Struct, view
from mcmc.engine.vectors import LANES, Mask, Vector, where
from mcmc.errors import McmcError, McmcWarning, SamplingError, SettingError
from mcmc.formulas.compiler import compile_graph
from mcmc.formulas.graph import literal
from mcmc.formulas.tabulate import tabulator
from mcmc.targets import probes
from mcmc.targets.frozen import Frozen
from mcmc.targets.plain import NotANumberError, Plain
from mcmc.targets.plugins import is_plugin, source_of
from mcmc.targets.variables import Layout

_WORTH_COMPILING = 10_000  # points
_CHECKS = 4  # the spot checks of replicate r come each (r + 1) / _CHECKS of its run so far
_KEPT = 64  # compiled functions
_REPEATED = 64  # of the points at which Python overrules the compiled code, how many to try twice


@dataclass(eq=False)
class _Operands(Struct):
    points: Rows[Vector]
    out: Rows[Vector]
    arguments: Array[float]
    alarmed: Vector


@dataclass(eq=False)
class _Guarded(Struct):
    bounds: Step
    compiled: Array[Step]  # (1,)
    usable: Array[int]  # (1,) whether there is compiled code
    python: Step
    operands: _Operands
    calls: Vector
    due: Vector  # the number of the call at which Python is next asked


@kernel
def _evaluate(guarded: _Guarded, active: Mask) -> None:
    call(guarded.bounds, active)
    inside = active & (guarded.operands.out[0] > -math.inf)
    if any_lane(inside):
        if guarded.usable[0]:
            call(guarded.compiled[0], inside)
        guarded.calls += where(inside, 1.0, 0.0)
        asked = inside & ((guarded.operands.alarmed > 0.0) | (guarded.calls >= guarded.due))
        if any_lane(asked):
            call(guarded.python, asked)


def _address(native: Any) -> int:
    return ctypes.cast(native, ctypes.c_void_p).value or 0


class _Binding:
    """The function at one block of points."""

    def __init__(
        self, owner: "PythonFunction", operands: _Operands, bounds: Step, replicates: range
    ) -> None:
        self.owner, self.first = owner, replicates.start
        self._callback = machine.SIGNATURE(self._ask_python)
        python = Step(_address(self._callback), operands)
        compiled, usable = memory.array([python]), memory.array([0])
        self.guarded = _Guarded(
            bounds, compiled, usable, python, operands, memory.vector(), memory.vector()
        )
        vars(self.guarded)["binding"] = self  # a callback lives only as long as its Python object

    def use(self, native: Any) -> None:
        guarded = self.guarded
        self._native, self._step = native, Step(_address(native), guarded.operands)
        view(guarded.compiled)[0], view(guarded.usable)[0] = self._step.address, bool(native)
        view(guarded.operands.alarmed)[:] = 0
        spared = bool(native) and not self.owner.distrusted
        view(guarded.due)[:] = spared * (self.first + np.arange(LANES)) ** 2

    def _ask_python(self, address: int, asked: int) -> None:
        owner, operands = self.owner, self.guarded.operands
        points, alarmed = view(operands.points), view(operands.alarmed)
        out = view(operands.out)[0] if owner.plain.count is None else view(operands.out).T
        calls, due = view(self.guarded.calls), view(self.guarded.due)
        for lane in range(asked.bit_length()):
            try:
                if asked >> lane & 1:
                    compiled, out[lane] = out[lane].tolist(), math.nan
                    if owner.raised:
                        continue
                    if not self._native:
                        out[lane] = owner.plain(points[:, lane])
                        continue
                    if calls[lane] >= due[lane] and not owner.distrusted:
                        due[lane] = calls[lane] * (1 + (self.first + lane + 1) / _CHECKS)
                    out[lane] = owner.settle(points[:, lane], compiled, alarmed[lane] > 0)
            except BaseException as error:  # even Ctrl-C: ctypes would print it and carry on
                if not (owner.forgiving and isinstance(error, SamplingError)):
                    owner.raised = error


class PythonFunction:
    """A subclass says when two of its values are the same."""

    def __init__(self, plain: Plain) -> None:
        self.plain, self.layout = plain, plain.layout
        self.arguments = self.plain.arguments
        self.forgiving = False  # whether an exception is merely a NaN
        self.raised: BaseException | None = None  # under a kernel, which cannot pass it on
        self.distrusted = False  # whether the compiled code has erred without an alarm
        self.erratic = False  # whether the function has been seen not to repeat itself
        self._flat = Array[float](np.concatenate([[], *map(np.ravel, self.arguments.values())]))
        self._bindings = weakref.WeakSet[_Binding]()
        self._replicates = range(LANES)
        self._native: Any = None
        self._frozen: Frozen | None = None  # None until the first use
        self._uncompiled = self._repeated = 0
        self._notes: set[str] = set()
        self._told: set[str] = set()

    def __call__(self, point: Floats) -> Any:
        """The function, in plain Python, at a point given by row."""
        return self.plain(point)

    def check_repeats(self, points: Floats) -> None:
        if not self.erratic and (note := self.plain.unrepeatable(points)):
            self.erratic = True
            self._notes.add(note)

    def reraise(self, undefined: Floats) -> None:
        """Raise what the function raised under a kernel, which saw NaN at the points given."""
        raised, self.raised = self.raised, None
        if raised:
            raise raised
        if len(undefined):
            self(undefined[0])

    def warn(self) -> None:
        """Of whatever has been noticed, once in a run. No note names a point or a replicate."""
        for note in sorted(self._notes - self._told):
            self._told.add(note)
            warnings.warn(note, McmcWarning, stacklevel=3)

    def begin_run(self) -> bool:
        """Whether the function had to be compiled again, for a change in what it reads."""
        self._told.clear()
        changed = bool(self._native and self._frozen and self._frozen.changed)
        if changed or self._uncompiled:
            self._prepare()
        return changed

    def follow_globals(self, count: int) -> None:
        """Before `count` points. A global may change between any two, so compiling is put off."""
        if self._native and self._frozen and self._frozen.changed:
            self._use(None)
        elif not self._uncompiled:
            return
        self._uncompiled += count + 1
        if self._uncompiled > _WORTH_COMPILING:
            self._prepare()

    @contextmanager
    def binding_for(self, replicates: range) -> Iterator[None]:
        """A replicate's spot checks depend on its number, and not on the block that it is in."""
        self._replicates = replicates
        try:
            yield
        finally:
            self._replicates = range(LANES)

    def bind(self, out: Rows[Vector], points: Rows[Vector], width: int) -> Step:
        if not self._frozen:
            self._prepare()
        operands = _Operands(points, out, self._flat, memory.vector())
        bounds = compile_graph([self.layout.within_bounds(literal(0))], out, points, width=width)
        binding = _Binding(self, operands, bounds, self._replicates)
        binding.use(self._native)
        self._bindings.add(binding)
        self.warn()
        return _evaluate.bind(binding.guarded)

    def forgiven(self, step: Step) -> Step:
        """A step that runs `step`, and takes for NaN whatever the function raises meanwhile."""

        def run(_: int, active: int) -> None:
            self.forgiving = True
            try:
                step.run(active)
            finally:
                self.forgiving = False

        callback = machine.SIGNATURE(run)
        forgiving = Step(_address(callback), step)
        vars(forgiving)["callback"] = callback  # which lives only as long as its Python object
        return forgiving

    def _use(self, native: Any) -> None:
        self._native = native
        for binding in self._bindings:
            binding.use(native)

    def prepare_for_forks(self) -> None:
        """Compile it once for them all. They will warn of whatever that shows."""
        self.begin_run()
        if not self._frozen:
            self._prepare()
        self._told |= self._notes

    @clock.stopped()
    def _prepare(self) -> None:
        """Compile the function as it is now, and compare it with Python."""
        self._notes.clear()
        self.distrusted = self.erratic = False
        self._uncompiled = self._repeated = 0
        self.check_repeats(probes.scattered(self.layout, 4))
        self._frozen, native = Frozen(self.plain.function), None
        if not self.erratic:
            self._frozen, native = _compiled(self.plain)
        if isinstance(native, str):
            self._notes.add(
                f"{self.plain.name} is slow: it runs as plain Python, since numba cannot "
                f"compile it ({native})."
            )
            native = None
        self._use(native)
        if native:
            alarmed = memory.vector()
            compiled = tabulator(
                lambda out, points: Step(
                    _address(native), _Operands(points, out, self._flat, alarmed)
                ),
                self.layout.dimension,
                self.plain.count or 1,
            )
            self._compare(compiled, lambda: bool(view(alarmed)[0]))

    def _compare(self, compiled: Callable[[Floats], Floats], alarmed: Callable[[], bool]) -> None:
        """Distrust `compiled` if it errs. `alarmed` tells of the last single point that it got."""
        raise NotImplementedError

    def _agrees(self, compiled: Any, value: Any) -> bool:
        """Whether the two are one, to rounding."""
        raise NotImplementedError

    def _errs(self, compiled: Any, point: Floats, value: Any) -> bool:
        """Whether they are further apart than any cancellation accounts for."""
        raise NotImplementedError

    def distrust(self) -> None:
        """From now on, ask Python at every point."""
        if not self._frozen:
            self._prepare()
        self.distrusted = True
        self._notes.add(self.distrust_note)
        self._use(self._native)

    @property
    def distrust_note(self) -> str:
        return (
            f"{self.plain.name} is slow: it runs as plain Python, since numba's compiled version "
            "gives other values. Keeping to float64 numbers and arrays may let it be compiled."
        )

    def settle(self, point: Floats, compiled: Any, alarmed: bool) -> Any:
        """The value at a point where Python is asked about the `compiled` one."""
        try:
            value = self.plain(point)
        except SamplingError as error:
            cause = error.__cause__
            limit = alarmed and isinstance(cause, ArithmeticError | ValueError)
            if limit and cause and not np.isnan(compiled).any():
                self._note_limit(cause)
                return compiled
            raise
        if self._agrees(compiled, value):
            return compiled
        if not alarmed and not self.distrusted:
            if not self._errs(compiled, point, value):
                return compiled
            self.distrust()
        if not self.forgiving and not np.isnan(value).any():
            if self._repeated < _REPEATED:
                self._repeated += 1
                self.check_repeats(point[None])
            if alarmed and not self.erratic:
                self._notes.add(
                    f"{self.plain.name} is slow: it runs as plain Python at some points, where "
                    "compiled code would give another value. The usual cause is an integer that "
                    "passes 2**62 or has a negative power: write 2.0**k for 2**k."
                )
        return value

    def _note_limit(self, error: BaseException) -> None:
        if not self.forgiving:
            source = source_of(self.plain.function)
            frames = traceback.walk_tb(error.__traceback__)
            lines = [line for frame, line in frames if frame.f_code.co_filename == source]
            place = Path(source).name + "".join(f", line {line}" for line in lines[-1:])
            self._notes.add(
                f"{place}: plain Python raises {type(error).__name__} at some points. The run "
                "went on as NumPy would, with log(0) = -inf and 1 / 0 = exp(1000) = inf. If that "
                "is meant, use np.log and np.exp, or return -math.inf there."
            )


class PythonDensity(PythonFunction):
    def __init__(
        self, function: Callable[..., Any], layout: Layout, known: Mapping[str, Any]
    ) -> None:
        super().__init__(Plain(function, layout, known))
        self._top = -math.inf  # the greatest log density seen before the run
        if is_plugin(function):
            self._refuse_vector()

    def _refuse_vector(self) -> None:
        """So that a study file is refused when it is read, as it is for a formula."""
        try:
            self.plain(probes.scattered(self.layout, 1)[0])
        except NotANumberError as error:
            if "a vector of" in str(error):
                raise SettingError(("python",), str(error)) from None
        except McmcError:
            pass  # no chain need ever come here

    def unrepeatable(self, points: Floats) -> str:
        """How the density is not the same twice at `points` (n, row), and what to do; or ""."""
        return self.plain.unrepeatable(points) or self.plain.unrepeatable(
            probes.scattered(self.layout, 4)
        )

    def _compare(self, compiled: Callable[[Floats], Floats], alarmed: Callable[[], bool]) -> None:
        points = probes.climb(self.layout, lambda points: compiled(points)[:, 0])
        seen = []
        for point in points:
            value = compiled(point[None]).item()
            if not alarmed():
                seen.append((value, point, self.plain.height(point)))
        self._top = max((height for *_, height in seen if height < math.inf), default=-math.inf)
        if any(self._errs(*own) for own in seen):
            self.distrust()

    def _agrees(self, compiled: float, value: float) -> bool:
        return probes.agree(compiled, value)

    def _errs(self, compiled: float, point: Floats, value: float) -> bool:
        return probes.errs(compiled, self.plain, point, value, self._top)


_COMPILED: dict[object, tuple[Frozen, Any]] = {}  # the cells of a study share code


def _compiled(plain: Plain) -> tuple[Frozen, Any]:
    shapes = tuple((name, np.shape(value)) for name, value in plain.arguments.items())
    key = (plain.function, shapes, tuple(plain.layout.written.tolist()), plain.count)
    shared = isinstance(plain.function, types.FunctionType)
    if shared and key in _COMPILED and not _COMPILED[key][0].changed:
        return _COMPILED[key]
    from mcmc.targets.jit import compile_function

    made = Frozen(plain.function), compile_function(*key)
    if shared:
        _COMPILED[key] = made
        if len(_COMPILED) > _KEPT:
            del _COMPILED[next(iter(_COMPILED))]
    return made
