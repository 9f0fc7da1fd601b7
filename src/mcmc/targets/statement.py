"""A model as the user states it: variables, definitions, priors and likelihoods, all as text."""

from collections.abc import Container, Iterable, Iterator, Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainValidator

from mcmc.errors import InputError, SettingError
from mcmc.formulas.syntax import names_in
from mcmc.settings import (
    ArrayFormula,
    Formula,
    Name,
    Settings,
    described,
    to_array_formula,
    to_list,
)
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


def _to_laws(given: Any) -> Any:
    if not isinstance(given, Mapping):
        raise InputError(
            f"expected a line for each name, such as y: normal(mu, 1); found {described(given)}"
        )
    return given


def _to_priors(given: Any) -> Any:
    for name in _to_laws(given):
        if "[" in str(name):
            cause = (
                "a prior is for a whole variable. To tell its elements apart, give a parameter as "
                "a vector, as in normal(0, [10, 2.5])"
            )
            raise SettingError((name,), cause)
    return given


class Statement(Settings):
    variables: Declared = {}  # noqa: RUF012 (pydantic copies it)
    prior: Annotated[dict[Name, Formula], BeforeValidator(_to_priors)] = {}  # noqa: RUF012
    likelihood: Annotated[dict[Formula, Formula], BeforeValidator(_to_laws)] = {}  # noqa: RUF012
    define: dict[Name, Defined] = {}  # noqa: RUF012

    @property
    def declared(self) -> dict[str, Variable]:
        """Those under `variables`, and then those that only have a prior."""
        return self.variables | {n: Variable() for n in self.prior if n not in self.variables}

    @property
    def indices(self) -> set[str]:
        """Those of the recursions."""
        return {own.index for own in self.define.values() if isinstance(own, Recursion)}

    def refuse_clashes(self, constants: Container[str], columns: Container[str]) -> None:
        """A name has one meaning."""
        if not self.declared:
            raise SettingError(("variables",), "this key is required, unless there is a `prior`")
        for name in sorted(self.declared):
            if name in constants:
                raise SettingError(("constants", name), "a variable has the same name")
        for name in sorted(self.prior.keys() - self.variables.keys()):
            if name in columns or name in self.define:
                cause = (
                    f"'{name}' is a {'data column' if name in columns else 'definition'}, and a "
                    "prior is for a variable. The distribution of data goes under `likelihood`"
                )
                other = f", and any other in `log_density`, as sum(normal_logpdf({name}, 0, 1))"
                raise SettingError(("prior", name), cause + other * (name in self.define))
        for name in sorted(self.define):
            if name in constants or name in self.variables or name in columns:
                kind = "data column" if name in columns else "variable or constant"
                raise SettingError(("define", name), f"a {kind} has the same name; choose another")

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

    def in_turn(self, names: Iterable[str], skipping: Container[str] = ()) -> list[str]:
        """The definitions among these names and behind them, each after those that it uses."""
        found, pending = dict[str, None](), [(name, False) for name in names]
        while pending:
            name, expanded = pending.pop()
            if expanded:
                found[name] = None
            elif name in self.define and name not in found and name not in skipping:
                pending += [(name, True), *((own, False) for own in sorted(self.used_by(name)))]
        return list(found)

    def texts(self, name: str) -> list[str]:
        """The formulas in a definition."""
        own = self.define[name]
        return [own] if isinstance(own, str) else [own.size, *own.first, own.next]

    def formulas(self) -> Iterator[str]:
        """Those that make the law, apart from definitions."""
        yield from (*self.prior.values(), *self.likelihood, *self.likelihood.values())
        for variable in self.variables.values():
            yield from filter(None, (variable.lower, variable.upper, *(variable.size or ())))
