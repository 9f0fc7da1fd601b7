"""A model as the user states it: variables, definitions, priors and likelihoods, all as text."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainValidator

from mcmc.formulas.syntax import names_in
from mcmc.settings import ArrayFormula, Formula, Name, Settings, to_array_formula, to_list
from mcmc.targets.variables import Declared, Variable


class Recursion(Settings):
    """An array in which each element follows from earlier ones."""

    index: Name = Field(alias="for")
    """The name, such as `t`, for the number of an element. It starts at 0."""
    size: Formula
    """The number of elements, from constants and data."""
    first: Annotated[
        list[ArrayFormula],
        Field(min_length=1),
        BeforeValidator(to_list, json_schema_input_type=list[ArrayFormula] | Formula),
    ]
    """Element 0, or a list of the first few."""
    next: ArrayFormula
    """Each later element, from earlier ones and anything else."""


def _to_definition(given: Any) -> "str | Recursion":
    if isinstance(given, Recursion):
        return given
    return (
        Recursion(**{str(k): v for k, v in given.items()})
        if isinstance(given, Mapping)
        else to_array_formula(given)
    )


Defined = Annotated[
    str | Recursion, PlainValidator(_to_definition, json_schema_input_type=ArrayFormula | Recursion)
]


class Statement(Settings):
    variables: Declared = {}  # noqa: RUF012 (pydantic copies it)
    prior: dict[Name, Formula] = {}  # noqa: RUF012
    likelihood: dict[Formula, Formula] = {}  # noqa: RUF012
    define: dict[Name, Defined] = {}  # noqa: RUF012

    @property
    def declared(self) -> dict[str, Variable]:
        """Those under `variables`, and then those that only have a prior."""
        return self.variables | {n: Variable() for n in self.prior if n not in self.variables}

    def plain(self) -> dict[str, Any]:
        """The arguments that make it again."""
        define = {name: self.spelling(name) for name in self.define}
        variables = {n: v.model_dump(exclude_defaults=True) for n, v in self.variables.items()}
        return dict(self) | {"define": define, "variables": variables}

    def spelling(self, name: str) -> object:
        """Of a definition."""
        own = self.define[name]
        return own if isinstance(own, str) else own.model_dump(by_alias=True)

    def used_by(self, name: str) -> set[str]:
        """The names in a definition, apart from a recursion's index and its own elements."""
        own = self.define[name]
        if isinstance(own, str):
            return names_in(own)
        names = names_in(own.next) - {own.index, name}
        return names.union(
            names_in(own.size), *(names_in(text) - {own.index, name} for text in own.first)
        )

    def mentions(self, formulas: Iterable[str]) -> set[str]:
        """The names in these formulas, and in the definitions that they use."""
        found: set[str] = set()
        pending = [name for formula in formulas for name in names_in(formula)]
        while pending:
            if (name := pending.pop()) not in found:
                found.add(name)
                pending += self.used_by(name) if name in self.define else ()
        return found

    def formulas(self) -> Iterator[str]:
        """Those that make the law, apart from definitions."""
        yield from (*self.prior.values(), *self.likelihood, *self.likelihood.values())
        for variable in self.variables.values():
            yield from filter(None, (variable.lower, variable.upper, *(variable.size or ())))
