"""A target as samplers see it: a layout of variables, a scope of names and a log density."""

import hashlib
import inspect
from collections import ChainMap
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np

from mcmc.arrays import Floats
from mcmc.catalogue import built_ins
from mcmc.distributions.language import build
from mcmc.engine.kernels import Step
from mcmc.engine.memory import Rows
from mcmc.engine.vectors import LANES, Vector
from mcmc.errors import InputError, SettingError, suggestion, within
from mcmc.formulas.compiler import compile_graph
from mcmc.formulas.cost import nanoseconds
from mcmc.formulas.graph import Node, fixed
from mcmc.formulas.logarithm import logarithm
from mcmc.formulas.syntax import check_name, names_in
from mcmc.formulas.tabulate import tabulator
from mcmc.settings import knowing, to_finite, to_formula
from mcmc.targets.built_in import BuiltIn
from mcmc.targets.data import Data
from mcmc.targets.data_checks import DataChecks
from mcmc.targets.function import PythonDensity
from mcmc.targets.variables import Layout

_STORED = ("name", "normalized", "constants", "layout", "data", "key", "definition")


class _Scope(Mapping[str, Node]):
    """What the names in a formula mean. A column is read only when it is named."""

    def __init__(self, model: "Model", source: int) -> None:
        self.data, self.names_a_column = model.data, model.names_a_column
        self.nodes = model.layout.nodes(source) | {k: fixed(v) for k, v in model.constants.items()}

    def __iter__(self) -> Iterator[str]:
        return iter({**dict.fromkeys(self.nodes), **dict.fromkeys(self.data)})

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __contains__(self, name: object) -> bool:
        return name in self.nodes or self.names_a_column(str(name))

    def __getitem__(self, name: str) -> Node:
        if name in self.nodes and name in self.data:
            raise InputError(f"'{name}' is a data column and also a variable or constant")
        return self.nodes[name] if name in self.nodes else fixed(self.data.column(name))


class Model:
    """The private side of a `Target`, which samplers work with. Points here are given by row."""

    def __init__(
        self,
        log_density: Any,
        variables: object,
        density: object,
        name: str | None,
        constants: Mapping[str, float] | None,
        data: Any,
        normalized: bool,
    ) -> None:
        if sum(given is not None for given in (log_density, density, name)) > 1:
            raise InputError("give only one of log_density, density, model and python")
        self.name, self.normalized = name, bool(normalized)
        self.constants: dict[str, float] = {}
        for key, value in ({} if constants is None else dict(constants)).items():
            with within("constants", key):
                self.constants[check_name(key)] = to_finite(value)
        if name is not None:
            if not (model := built_ins().get(name)):
                raise SettingError(("model",), suggestion(name, built_ins()))
            self.constants, own = model.declare(self.constants)
            if variables is not None:
                raise SettingError(("variables",), f"the {name} has its own: {', '.join(own)}")
            variables, log_density = own, model.log_density
        if variables is None:
            raise SettingError(("variables",), "this key is required")
        with within("variables"), knowing(self.constants):
            self.layout = Layout(variables)
        if both := sorted(set(self.constants) & set(self.layout.variables)):
            raise SettingError(("constants", both[0]), "a variable has the same name")
        with within("data"):
            self.data = Data(data)
        self.key = "density" if density is not None else "log_density"
        self.definition: Any = log_density if density is None else density
        self._define()

    def _define(self) -> None:
        self.graph: Node | None = None  # the log density, without the bounds
        self.function: PythonDensity | None = None
        if callable(self.definition) and self.key == "log_density":
            known = ChainMap[str, Any](self.constants, self.data, self._by_other_case())  # type: ignore[arg-type]
            self.function = PythonDensity(self.definition, self.layout, known)
        elif self.definition is not None:
            with within(self.key):
                self.definition = to_formula(self.definition)
                node = build(self.definition, self.scope())
                if node.size is not None:
                    raise InputError(f"this is a vector of {node.size}; add it up with sum(...)")
            self.graph = logarithm(node) if self.key == "density" else node
            with within(self.key):
                checks = DataChecks(self.definition, self)
                checks.refuse_impossible_rows()
                self.data.note(checks.wrapped_indices())

    def __getstate__(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in _STORED}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """What follows from the definition is made afresh, so a pickle gets today's code."""
        vars(self).update({name: state[name] for name in _STORED})
        self._define()

    def _by_other_case(self) -> dict[str, Floats]:
        """Columns for the parameters of a Python function that would otherwise go unfilled."""
        try:
            parameters = list(inspect.signature(self.definition).parameters.values())[1:]
        except (TypeError, ValueError):
            return {}
        return {
            p.name: self.data.column(p.name)
            for p in parameters
            if p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
            if p.name not in self.constants and self.data.fitting(p.name)
        }

    def names_a_column(self, name: str) -> bool:
        """A column answers to another letter case only if that name has no other meaning."""
        if name in self.data:
            return True
        taken = {*self.layout.variables, *self.constants, "pi", "inf"}
        if name in taken or not (fitting := self.data.fitting(name)):
            return False
        written = names_in(self.definition) if isinstance(self.definition, str) else set()
        if name not in written:
            return name != "u"  # the uniform draw of an inverse distribution function
        return fitting[0] not in written  # a formula with both n and N means two things

    def note_indices(self, formulas: Iterable[str]) -> None:
        """Add to the data's notes what the indices in these formulas give cause for."""
        for formula in formulas:
            self.data.note(DataChecks(formula, self).wrapped_indices())

    @property
    def built_in(self) -> BuiltIn | None:
        return built_ins()[self.name] if self.name else None

    @property
    def has_density(self) -> bool:
        return self.definition is not None

    def scope(self, source: int = 0) -> Mapping[str, Node]:
        """With variables read from a formula's first input, or from its second."""
        return _Scope(self, source)

    def with_constants(self, changes: Mapping[str, float]) -> Self:
        for name in changes:
            if name not in self.constants:
                raise SettingError(
                    (name,), f"the target has no such constant. {suggestion(name, self.constants)}"
                )
        changed = object.__new__(type(self))
        changed.__setstate__(self.__getstate__() | {"constants": self.constants | dict(changes)})
        return changed

    def bind(self, out: Rows[Vector], points: Rows[Vector], width: int = LANES) -> Step:
        """A step that writes the log density at `points` to `out`."""
        if self.function:
            return self.function.bind(out, points, width)
        if self.graph is None:
            raise InputError("the target has no density")
        return compile_graph([self.layout.within_bounds(self.graph)], out, points, width=width)

    @cached_property
    def _tabulated(self) -> Callable[[Floats], Floats]:
        return tabulator(self.bind, self.layout.dimension, 1)

    def evaluate(self, points: Floats, *, forgiving: bool = False) -> Floats:
        """If `forgiving`, a point at which the user's function raises gets NaN."""
        if not self.function:
            return self._tabulated(points)[:, 0]
        self.function.forgiving = forgiving
        try:
            values = self._tabulated(points)[:, 0]
        finally:
            self.function.forgiving = False
        self.function.reraise(points[np.isnan(values) & (not forgiving)])
        return values

    @property
    def nanoseconds(self) -> float:
        """A rough cost of one evaluation."""
        return nanoseconds([self.graph]) if self.graph else 2000.0 if self.function else 0.0

    def data_digests(self, formulas: Iterable[str]) -> dict[str, str]:
        names = {name for formula in formulas for name in names_in(formula)}
        names = set(filter(self.names_a_column, names))
        for name in self.function.arguments if self.function else ():
            if name in self.data or name not in self.constants:
                names.add(name)
        return {
            name: hashlib.sha256(self.data.column(name).astype("<f8").tobytes()).hexdigest()
            for name in names
        }

    def identity(self) -> dict[str, Any]:
        """The parsed values that define the law: no path, and no order that does not matter."""
        variables = self.layout.variables
        formulas = [self.definition] if self.graph else []
        return {
            "model": self.name,
            "variables": {k: v.model_dump(exclude_defaults=True) for k, v in variables.items()},
            self.key: list(variables) if self.function else self.definition,
            "normalized": self.normalized,
            "constants": self.constants,
            "data": self.data_digests(formulas),
        }
