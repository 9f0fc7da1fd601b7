"""A target's variables: how they are declared, and the rows that they take in the engine.

Rows go in the alphabetical order of the names. So the order in which variables are written
decides how results are listed, and never which random number goes where.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from mcmc import limits
from mcmc.arrays import Floats
from mcmc.distributions.vector_densities import SIMPLEX_SLACK
from mcmc.errors import InputError, SettingError, suggestion
from mcmc.formulas.functions import reduced
from mcmc.formulas.graph import (
    Labels,
    Node,
    Shape,
    apply,
    fixed,
    literal,
    positions_in,
    take,
    total,
    walk,
)
from mcmc.formulas.labelling import element_names
from mcmc.formulas.sharing import rebuilt
from mcmc.settings import ArrayFormula, Formula, Name, Settings, described, to_list


def _to_size(given: object) -> object:
    if len(sizes := list(to_list(given))) not in (1, 2):
        raise InputError("expected a number, or a list of two for a matrix")
    return sizes


class Variable(Settings):
    lower: ArrayFormula | None = None
    """The density is zero below this. It may mention data and other variables."""
    upper: ArrayFormula | None = None
    """The density is zero above this. It may mention data and other variables."""
    size: (
        Annotated[
            list[Formula], BeforeValidator(_to_size, json_schema_input_type=list[Formula] | Formula)
        ]
        | None
    ) = None
    """The length of a vector, or [rows, columns]. Each may be a formula, such as `len(y)`."""
    by: str | None = None
    """A column. The variable has an element, or with `size` a row, for each label in it."""
    integer: bool = False
    """Whether it takes whole values only."""
    ordered: bool = False
    """Whether its elements increase, along the last axis."""
    simplex: bool = False
    """Whether its elements are positive and sum to one, along the last axis."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.by and self.size and len(self.size) > 1:
            raise SettingError(("size",), "beside `by` this is one number: the length of each row")
        return self


def _as_mapping(declared: Any) -> Any:
    if isinstance(declared, str):
        declared = [declared]
    if isinstance(declared, Mapping):
        return {name: {} if item is None else item for name, item in declared.items()}
    if not isinstance(declared, list | tuple):
        raise InputError(f"expected a list of names or a mapping, found {described(declared)}")
    for position, name in enumerate(declared):
        if not isinstance(name, str):
            raise SettingError((position,), f"expected a name, found {described(name)}")
    if len(set(declared)) < len(declared):
        raise InputError(f"'{max(declared, key=declared.count)}' is listed twice")
    return {name: {} for name in declared}


Declared = Annotated[
    dict[Name, Variable],
    BeforeValidator(_as_mapping, json_schema_input_type=list[str] | dict[str, Variable | None]),
]


@dataclass(frozen=True, eq=False)
class Slot:
    """A variable as it has been worked out, from its declaration, its prior and the data."""

    shape: Shape
    labels: Labels = ()
    integer: bool = False
    ordered: bool = False
    simplex: bool = False
    ends: tuple[Node, Node] = (fixed(-math.inf), fixed(math.inf))  # they may hang on variables
    box: tuple[Floats | float, Floats | float] = (-math.inf, math.inf)  # holds whatever they allow

    @property
    def size(self) -> int | None:
        return math.prod(self.shape) if self.shape else None

    @property
    def lower(self) -> float:
        return float(np.min(self.box[0]))

    @property
    def upper(self) -> float:
        return float(np.max(self.box[1]))

    @property
    def is_unbounded(self) -> bool:
        return all(np.isinf(end).all() for end in self.box)

    @property
    def fills_box(self) -> bool:
        """Whether each element is free between two numbers of its own."""
        return not (self.ordered or self.simplex) and all(end.known for end in self.ends)

    @property
    def is_simple(self) -> bool:
        """Whether all its elements are free between the same two numbers."""
        return self.fills_box and all(np.min(end) == np.max(end) for end in self.box)

    @property
    def is_unconstrained(self) -> bool:
        return self.fills_box and self.is_unbounded

    def identity(self, written: Sequence[str | None]) -> dict[str, object]:
        """What is not a default. A bound that is no single number counts as it is `written`."""
        own: dict[str, object] = {
            "size": self.size if len(self.shape) < 2 else self.shape,
            "labels": self.labels,
            "integer": self.integer,
            "ordered": self.ordered,
            "simplex": self.simplex,
        }
        own = {key: value for key, value in own.items() if value}
        for key, end, text in zip(("lower", "upper"), self.ends, written, strict=True):
            if not end.known or end.shape:
                own[key] = text
            elif np.isfinite(end.value):
                own[key] = float(end.value)
        return own

    def breaches(self, x: Node, ends: Sequence[Node]) -> Iterator[Node]:
        """Tests, of which none may hold for any element."""
        if not ends[0].known or np.any(ends[0].value > -math.inf):
            yield apply("less", x, ends[0])
        if not ends[1].known or np.any(ends[1].value < math.inf):
            yield apply("less", ends[1], x)
        if self.ordered:
            places = positions_in(self.shape)
            yield apply("less_equal", take(x, places[..., 1:]), take(x, places[..., :-1]))
        if self.simplex:
            excess = apply("subtract", reduced("add", x, literal(-1)), literal(1))
            yield apply("less", literal(SIMPLEX_SLACK), apply("abs", excess))


class Layout:
    def __init__(self, variables: dict[str, Slot], order: Sequence[str] = ()) -> None:
        self.variables = variables
        self.order = list(order or variables)
        """The variables, each after those that its bounds mention."""
        self.dimension = sum(variable.size or 1 for variable in variables.values())
        if self.dimension > limits.DIMENSION:
            raise InputError(
                f"{self.dimension} coordinates is over the limit of {limits.DIMENSION}"
            )
        self.rows: dict[str, range] = {}
        self.row_names: list[str] = []
        for name, variable in sorted(variables.items()):
            first = len(self.row_names)
            self.row_names += element_names(name, variable.shape, variable.labels)
            self.rows[name] = range(first, len(self.row_names))
        self.written = np.array([row for name in variables for row in self.rows[name]])
        """The row of each coordinate, in the order written."""
        slots = [variables[name] for name in self.rows]
        self.lower, self.upper = (
            np.concatenate([np.broadcast_to(slot.box[side], slot.shape).ravel() for slot in slots])
            for side in (0, 1)
        )
        self.integer = np.array([slot.integer for slot in slots for _ in range(slot.size or 1)])

    @property
    def fills_box(self) -> bool:
        """Whether `lower` and `upper` are all that confines a point."""
        return all(variable.fills_box for variable in self.variables.values())

    def require(self, name: str) -> Slot:
        if name not in self.variables:
            raise InputError(f"'{name}' is not a variable. {suggestion(name, self.variables)}")
        return self.variables[name]

    def rows_of(self, names: Iterable[str] | None) -> list[int]:
        """The rows of these variables, or of all, in ascending order."""
        chosen = set(self.variables if names is None else names)
        for name in sorted(chosen):
            self.require(name)
        return sorted(row for name in chosen for row in self.rows[name])

    def nodes(self, source: int = 0) -> dict[str, Node]:
        return {
            name: Node(
                "variable", (), slot.shape, (source, self.rows[name].start), None, slot.labels
            )
            for name, slot in self.variables.items()
        }

    def read_by(self, graphs: Iterable[Node]) -> set[str]:
        """The variables that these graphs depend on."""
        firsts = {node.value[1] for node in walk(graphs) if node.operation == "variable"}
        return {name for name, rows in self.rows.items() if rows.start in firsts}

    def ends(self, name: str, nodes: Mapping[str, Node]) -> Sequence[Node]:
        """A variable's bounds, when the others are these `nodes`."""
        ends, names = self.variables[name].ends, {r.start: n for n, r in self.rows.items()}

        def put(node: Node, copy: Node) -> Node:
            if node.operation == "variable":
                return nodes[names[node.value[1]]]
            return node if node.known else copy

        return rebuilt(ends, put)

    def within_bounds(
        self,
        value: Node,
        nodes: Mapping[str, Node] | None = None,
        names: Iterable[str] | None = None,
    ) -> Node:
        """`value` where the variables keep to their constraints, and -inf elsewhere.

        By default they are those of the first input, and all are tested.
        """
        nodes = nodes or self.nodes()
        for name in sorted(self.variables if names is None else names):
            for test in self.variables[name].breaches(nodes[name], self.ends(name, nodes)):
                value = apply("where", total(test), literal(-math.inf), value)
        return value

    def brought_inside(self, graph: Node) -> Node:
        """The graph, in which a variable that is below its bound is taken to be just above it.

        There its value goes unused, and a negative number would cost the gamma functions dearly.
        """

        def inside(node: Node, copy: Node) -> Node:
            if (
                node.operation != "variable"
                or (low := self.lower[node.value[1] :][: node.size or 1].min()) < 0
            ):
                return copy
            return apply("where", apply("less", copy, fixed(low)), fixed(low + 1), copy)

        if not any(node.operation in ("lgamma", "digamma") for node in walk([graph])):
            return graph
        return rebuilt([graph], inside)[0]

    def describe(self, point: Iterable[float]) -> str:
        """A point, given by row, for a message."""
        values = list(point)
        parts = [f"{self.row_names[row]} = {values[row]:.6g}" for row in self.written[:12]]
        return ", ".join(parts) + (", …" if self.dimension > 12 else "")
