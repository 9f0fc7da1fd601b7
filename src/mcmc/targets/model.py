"""A target as samplers see it: a layout of variables, a scope of names and a log density."""

import inspect
from collections import ChainMap
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, Self, TypeVar, cast

import numpy as np

from mcmc.arrays import Floats
from mcmc.catalogue import built_ins
from mcmc.digests import digest
from mcmc.distributions.language import build
from mcmc.engine import memory
from mcmc.engine.kernels import Step
from mcmc.engine.memory import Rows
from mcmc.engine.sequence import in_turn
from mcmc.engine.vectors import LANES, Vector
from mcmc.errors import InputError, SettingError, suggestion, within
from mcmc.formulas.compiler import Program
from mcmc.formulas.condensing import condensed
from mcmc.formulas.cost import nanoseconds
from mcmc.formulas.differentiated import Differentiated
from mcmc.formulas.graph import Node, apply, fold, in_words, literal, variable
from mcmc.formulas.logarithm import logarithm
from mcmc.formulas.origins import lone
from mcmc.formulas.syntax import check_name
from mcmc.formulas.tabulate import tabulator
from mcmc.settings import to_finite, to_formula
from mcmc.targets.built_in import BuiltIn
from mcmc.targets.data import Data
from mcmc.targets.data_checks import refuse_impossible_rows
from mcmc.targets.definite import counting, indefinite, rejected, rejecting_indefinite
from mcmc.targets.function import PythonDensity
from mcmc.targets.label_uses import read_as_labels
from mcmc.targets.pieces import Pieces
from mcmc.targets.placing import lay_out
from mcmc.targets.python_gradient import DifferentiableDensity
from mcmc.targets.scope import Scope
from mcmc.targets.statement import Statement
from mcmc.targets.terms import require_reach, terms
from mcmc.targets.unused import unused
from mcmc.targets.wrapping import wrapped_indices

_STORED = ("name", "normalized", "constants", "data", "key", "definition", "slopes")
_Made = TypeVar("_Made")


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
        gradient: Callable[..., Any] | None = None,
        **stated: Any,
    ) -> None:
        """`stated` may hold `prior`, `likelihood` and `define`."""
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
            for key in ("prior", "likelihood"):
                if stated.get(key):
                    raise SettingError((key,), f"the {name} has its own density")
        with within("data"):
            self.data = data if isinstance(data, Data) else Data(data)
        stated["variables"] = variables
        if isinstance(laws := stated.get("likelihood"), Mapping):  # a key may be a whole header
            stated["likelihood"] = {self.data.spelled(key): law for key, law in laws.items()}
        self.statement = Statement(**{k: v for k, v in stated.items() if v is not None})
        self.statement.refuse_clashes(self.constants, self.data)
        self.key = "density" if density is not None else "log_density"
        self.definition: Any = log_density if density is None else density
        if gradient is not None and not (callable(gradient) and callable(log_density)):
            cause = "this is a function, to go beside a log density in Python. A formula needs none"
            raise SettingError(("gradient",), cause)
        self.slopes = gradient
        self._define()
        if isinstance(self.function, DifferentiableDensity):
            with within("gradient"):
                self.function.check_gradient()

    def _define(self, *, keeping_layout: bool = False) -> None:
        self.known: dict[str, Node] = {}  # the names whose values no variable changes
        self._made: dict[Hashable, object] = {}
        is_function = callable(self.definition) and self.key == "log_density"
        if self.definition is not None and not is_function:
            with within(self.key):
                self.definition = to_formula(self.definition)
        self.stated_names = {*self.statement.declared, *self.statement.define, *self.constants}
        self._taken = {*self.stated_names, *self.statement.indices, "pi", "inf"}
        self._written = self.statement.mentions([*self.formulas, *self.statement.define])
        if not keeping_layout:
            self.layout = lay_out(self)
        self.function: PythonDensity | None = None
        if is_function:
            known = self.known_to(self.definition)
            self.function = (
                DifferentiableDensity(self.definition, self.slopes, self.layout, known)
                if self.slopes
                else PythonDensity(self.definition, self.layout, known)
            )
        self._stated = self._graph_in(self.scope())  # all but the function
        self.graph = None if is_function else self._stated  # the log density, without the bounds
        self._check()

    @property
    def formulas(self) -> list[str]:
        """Those that make the law, apart from definitions."""
        own = [self.definition] if isinstance(self.definition, str) else []
        return [*own, *self.statement.formulas()]

    def _graph_in(self, scope: Mapping[str, Node]) -> Node | None:
        parts = list(terms(self.statement, self.layout, scope))
        if isinstance(self.definition, str):
            with within(self.key):
                node = lone(build(self.definition, scope))
                if node.shape:
                    raise InputError(f"this is {in_words(node.shape)}; add it up with sum(...)")
            parts.append(logarithm(node) if self.key == "density" else node)
        return rejecting_indefinite(fold("add", parts)) if parts else None

    @property
    def indefinite(self) -> Node | None:
        """The test that a matrix in the density is not positive definite, if any is factorised."""
        return self.once("indefinite", lambda: indefinite(self._quick))

    def graph_at(self, variables: Mapping[str, Node]) -> Node:
        """The log density without the bounds or any Python function, at these variables."""
        return self._graph_in(Scope(self, variables)) or literal(0)

    def _check(self) -> None:
        if self.data and not self.data.is_checked:
            pieces = Pieces(self)
            refuse_impossible_rows(pieces)
            self.data.note(wrapped_indices(pieces, self.formulas))

    @cached_property
    def doubts(self) -> list[SettingError]:
        """What is allowed in the statement, but can hardly be meant."""
        flat = [name for name in self.layout.variables if name not in self.statement.prior]
        found = unused(self.graph, self.layout, flat) if self.graph and not self.name else ()
        return [SettingError(("variables", name), cause) for name, cause in found]

    @property
    def notes(self) -> list[str]:
        return [*(f"{doubt}." for doubt in self.doubts), *self.data.notes]

    def __getstate__(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in _STORED} | {"stated": self.statement.plain()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """What follows from the statement is made afresh, so a pickle gets today's code."""
        state = {"slopes": None} | state
        vars(self).update({name: state[name] for name in _STORED})
        if "stated" in state:
            self.statement = Statement(**state["stated"])
        else:  # an older pickle holds only a layout
            self.statement = Statement(
                variables={name: vars(own) for name, own in state["layout"].variables.items()}
            )
        self._define()

    def known_to(self, function: Callable[..., Any]) -> Mapping[str, Any]:
        """What may fill the further parameters of a Python function."""
        return ChainMap[str, Any](self.constants, self.data, self._by_other_case(function))  # type: ignore[arg-type]

    def _by_other_case(self, function: Callable[..., Any]) -> dict[str, Floats]:
        """Columns for the parameters of a Python function that would otherwise go unfilled."""
        try:
            parameters = list(inspect.signature(function).parameters.values())[1:]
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
        if name in self._taken or not (fitting := self.data.fitting(name)):
            return False
        if name not in self._written:
            return name != "u"  # the uniform draw of an inverse distribution function
        return fitting[0] not in self._written  # a formula with both n and N means two things

    def note_indices(self, formulas: Iterable[str]) -> None:
        """Add to the data's notes what the indices in these formulas give cause for."""
        for formula in formulas if self.data else ():
            found = self.once(
                ("indices", formula), partial(wrapped_indices, Pieces(self), [formula])
            )
            self.data.note(found)

    @property
    def numbers(self) -> dict[str, float]:
        """The constants, and the definitions that are single numbers."""
        nodes = {name: self.scope()[name] for name in self.statement.define}
        known = {name: own for name, own in nodes.items() if own.known and not own.shape}
        return self.constants | {name: float(own.value) for name, own in known.items()}

    @property
    def built_in(self) -> BuiltIn | None:
        return built_ins()[self.name] if self.name else None

    @property
    def has_density(self) -> bool:
        return bool(self.function or self.graph)

    def scope(self, source: int = 0) -> Mapping[str, Node]:
        """With variables read from a formula's first input, or from its second."""
        return self.once(("scope", source), lambda: Scope(self, self.layout.nodes(source)))

    def once(self, key: Hashable, make: Callable[[], _Made]) -> _Made:
        """Something that follows from the model, made when it is first wanted."""
        if key not in self._made:
            self._made[key] = make()
        return cast(_Made, self._made[key])

    def _undefined(self, **changes: object) -> Self:
        changed = object.__new__(type(self))
        kept = {key: vars(self)[key] for key in (*_STORED, "statement", "layout")}
        vars(changed).update(kept | changes)
        return changed

    def with_data(self, data: Data, *, keeping_layout: bool) -> Self:
        changed = self._undefined(data=data)
        changed._define(keeping_layout=keeping_layout)
        return changed

    def scope_on(self, data: Data) -> Mapping[str, Node]:
        """With other columns of the same names, on which the density need not make sense."""
        return Scope(
            self._undefined(**vars(self) | {"data": data, "known": {}}), self.layout.nodes()
        )

    def with_constants(self, changes: Mapping[str, float]) -> Self:
        for name in changes:
            if name not in self.constants:
                raise SettingError(
                    (name,), f"the target has no such constant. {suggestion(name, self.constants)}"
                )
        changed = self._undefined(constants=self.constants | dict(changes))
        changed._define(keeping_layout=True)
        require_reach(self.statement, self.layout, changed.scope())
        return changed

    def bind(
        self,
        out: Rows[Vector],
        points: Rows[Vector],
        width: int = LANES,
        tally: Vector | None = None,
    ) -> Step:
        """A step that writes the log density at `points` to `out`.

        It adds to the `tally` where a matrix is not positive definite.
        """
        if self.function and not self._stated:
            return self.function.bind(out, points, width)
        if not self._stated:
            raise InputError("the target has no density")
        program, test = self.once("density", self._program), 1 if self.indefinite else None
        own = memory.rows(1) if self.function else points
        step = counting(lambda to: program.bind(to, points, own, width=width), out, 1, test, tally)
        return in_turn([self.function.bind(own, points, width), step]) if self.function else step

    def _program(self) -> Program:
        """It reads the value of any Python function as its second input."""
        bounded, stated, value = self.layout.within_bounds, self._quick, variable(0, (), source=1)
        whole = bounded(self.layout.brought_inside(stated))
        if self.function:
            whole = apply("where", apply("less", literal(-np.inf), value), stated, literal(0))
            whole = apply("add", value, whole)
        return Program([whole, *rejected(stated, bounded)])

    @cached_property
    def _quick(self) -> Node:
        """All but any function, in the form that is compiled."""
        return condensed(self._stated or literal(0))

    @property
    def has_gradient(self) -> bool:
        return bool(self.graph or self.slopes) and not self.name

    def require_gradient(self) -> None:
        if self.name:
            raise InputError(f"the {self.name} has no gradient")
        if not self.has_density:
            raise InputError("the target has no density, and so no gradient")
        if not self.has_gradient:
            raise InputError(
                "a log density in Python has no gradient. Give the target a `gradient` function, "
                "write it as a formula, or use a sampler that needs none: random_walk, slice, "
                "gibbs, metropolis_hastings or tempering"
            )

    def gradient(self, points: Floats) -> Floats:
        """Of the log density. It is NaN where the density is not positive."""
        self.require_gradient()
        values = self._differentiated(points)
        inside, slopes = values[:, 0] > -np.inf, values[:, 1:]
        if isinstance(self.function, DifferentiableDensity):
            inside &= self.evaluate(points) > -np.inf
            for at in np.flatnonzero(inside):
                slopes[at, self.layout.written] += self.function.gradient(points[at])
        return np.where(inside[:, None], slopes, np.nan)

    @cached_property
    def _differentiated(self) -> Callable[[Floats], Floats]:
        def make() -> Differentiated:
            nodes = self.layout.nodes()
            variables = [nodes[name] for name in self.layout.rows]
            return Differentiated([self.layout.within_bounds(self._quick)], self._quick, variables)

        size = self.layout.dimension
        return tabulator(self.once("gradient", make).bind, size, 1 + size)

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
        return self.once("cost", lambda: nanoseconds([self._quick]) + 2000.0 * bool(self.function))

    def columns_in(self, formulas: Iterable[str]) -> set[str]:
        """Those that these formulas use, and those that the target's function is given."""
        names = set(filter(self.names_a_column, self.statement.mentions(formulas)))
        functions = [self.function, getattr(self.function, "gradient", None)]
        for name in (name for function in functions if function for name in function.arguments):
            if name in self.data or name not in self.constants:
                names.add(name)
        return names

    def data_digests(self, formulas: Sequence[str]) -> dict[str, str]:
        """Of those columns, and of the definitions that the formulas use."""
        statement, labels = self.statement, read_as_labels(self, formulas)
        defined = statement.mentions(formulas) & statement.define.keys()
        return {n: self.data.digest(n, labels=n in labels) for n in self.columns_in(formulas)} | {
            name: digest(statement.spelling(name)) for name in defined
        }

    def identity(self) -> dict[str, Any]:
        """The parsed values that define the law: no path, and no order that does not matter."""
        statement, variables = self.statement, self.layout.variables
        bounds = {name: [own.lower, own.upper] for name, own in statement.declared.items()}
        identity = {
            "model": self.name,
            "variables": {name: slot.identity(bounds[name]) for name, slot in variables.items()},
            self.key: list(variables) if self.function else self.definition,
            "normalized": self.normalized,
            "constants": self.constants,
            "data": self.data_digests(self.formulas),
        }
        stated = {"prior": statement.prior, "likelihood": statement.likelihood}
        return identity | {key: own for key, own in stated.items() if own}
