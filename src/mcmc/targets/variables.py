"""A target's variables, and the rows that they take in the engine.

Rows go in the alphabetical order of the names. So the order in which variables are written
decides how results are listed, and never which random number goes where.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, TypeAdapter, model_validator

from mcmc import limits
from mcmc.errors import InputError, SettingError, suggestion
from mcmc.formulas import graph
from mcmc.formulas.graph import Node
from mcmc.settings import Bound, Count, Name, Settings, described, explained


class Variable(Settings):
    lower: Bound = -math.inf
    """The density is zero below this."""
    upper: Bound = math.inf
    """The density is zero above this."""
    size: Count | None = None
    """Makes the variable a vector of this length."""
    integer: bool = False
    """Whether it takes whole values only."""

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if not self.lower < self.upper:
            raise InputError(f"lower ({self.lower:g}) must be below upper ({self.upper:g})")
        if self.integer and np.ceil(self.lower) > np.floor(self.upper):
            raise InputError("no whole number lies between the bounds")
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
    Field(min_length=1),
    BeforeValidator(_as_mapping, json_schema_input_type=list[str] | dict[str, Variable | None]),
]
_DECLARED: TypeAdapter[dict[str, Variable]] = TypeAdapter(Declared)


def element_names(name: str, size: int | None) -> list[str]:
    return [name] if size is None else [f"{name}[{k}]" for k in range(size)]


class Layout:
    def __init__(self, declared: object) -> None:
        with explained():
            self.variables = _DECLARED.validate_python(declared)
        self.dimension = sum(variable.size or 1 for variable in self.variables.values())
        if self.dimension > limits.DIMENSION:
            raise InputError(
                f"{self.dimension} coordinates is over the limit of {limits.DIMENSION}"
            )
        self.rows: dict[str, range] = {}
        self.row_names: list[str] = []
        for name, variable in sorted(self.variables.items()):
            first = len(self.row_names)
            self.row_names += element_names(name, variable.size)
            self.rows[name] = range(first, len(self.row_names))
        self.written = np.array([row for name in self.variables for row in self.rows[name]])
        """The row of each coordinate, in the order written."""
        by_row = [self.variables[name] for name, rows in self.rows.items() for _ in rows]
        self.lower = np.array([variable.lower for variable in by_row])
        self.upper = np.array([variable.upper for variable in by_row])
        self.integer = np.array([variable.integer for variable in by_row])

    def require(self, name: str) -> Variable:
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
            name: graph.variable(self.rows[name].start, variable.size, source)
            for name, variable in self.variables.items()
        }

    def within_bounds(self, value: Node) -> Node:
        """`value` inside the bounds and -inf outside."""
        for name, node in sorted(self.nodes().items()):
            lower, upper = self.variables[name].lower, self.variables[name].upper
            tests = [graph.apply("less", node, graph.fixed(lower))] if lower > -math.inf else []
            tests += [graph.apply("less", graph.fixed(upper), node)] if upper < math.inf else []
            for test in tests:
                value = graph.apply("where", graph.total(test), graph.literal(-math.inf), value)
        return value

    def describe(self, point: Iterable[float]) -> str:
        """A point, given by row, for a message."""
        values = list(point)
        parts = [f"{self.row_names[row]} = {values[row]:.6g}" for row in self.written[:12]]
        return ", ".join(parts) + (", …" if self.dimension > 12 else "")
