"""What `simulate` asks for: which things are drawn, from what, and in which order.

All this goes by the text of the formulas. What cannot be drawn is refused here, by name.
"""

import ast
from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Any, NamedTuple

from pydantic import PlainValidator

from mcmc.errors import InputError, SettingError, suggestion, within
from mcmc.formulas.syntax import parse, shown
from mcmc.runs.start import StartValue
from mcmc.settings import Count, Formula, Name, Settings, to_formula
from mcmc.targets.data import Data, spelling
from mcmc.targets.statement import Statement

_INVERSES = {
    "log": "exp(x)",
    "log2": "2**x",
    "log10": "10**x",
    "log1p": "expm1(x)",
    "logit": "inv_logit(x)",
}

_Value = Annotated[Any, PlainValidator(lambda given: given, StartValue)]  # read beside the model


class SimulateSettings(Settings):
    """Each replicate draws its own true values and its own data, and then fits them."""

    rows: Count | None = None
    """The rows of each data set: a number or a constant. Default: those of `target.data`."""
    data: dict[Name, Formula] = {}  # noqa: RUF012 (pydantic copies it)
    """Column → distribution, for covariates. Other columns come from `target.data`."""
    values: dict[Name, _Value] = {}  # noqa: RUF012
    """Variable → true value, or a distribution for it. The others are drawn from their `prior`."""
    likelihood: dict[Formula, Formula] = {}  # noqa: RUF012
    """Column → distribution, to draw it from in place of the target's own."""


class Draw(NamedTuple):
    key: tuple[str, ...]  # where it is written
    law: Any  # a distribution; under `values`, also a formula or numbers
    then: str = ""  # a formula in a draw `x`, which gives the column

    @property
    def texts(self) -> list[str]:
        return [self.law] if isinstance(self.law, str) else []

    @property
    def is_response(self) -> bool:
        return self.key[1] == "likelihood"


class Scheme:
    """From the target's statement, and the formula or function that it adds to that, if any.

    Attributes:
        variables, columns: How each is drawn, by name.
        statement: The target's, in which a key that is drawn as it stands has become a column.
        dropped: The columns of the target's data that no replicate has.
        order: Of all the draws, each after those that it reads.
    """

    def __init__(
        self,
        settings: SimulateSettings,
        statement: Statement,
        added: tuple[str, Any] | None,
        constants: Iterable[str],
        data: Data,
    ) -> None:
        self.settings, self.statement, self._data = settings, statement, data
        self._meant = {*statement.declared, *statement.define, *constants, "pi", "inf"}
        self.dropped: set[str] = set()
        self._added = [added[1]] if added and isinstance(added[1], str) else []
        self.columns: dict[str, Draw] = {}
        for name, law in settings.data.items():
            self._add_column(name, Draw(("simulate", "data", name), law))
        self._add_responses()
        self.responses = {name for name, draw in self.columns.items() if draw.is_response}
        if added and not settings.likelihood:
            self._refuse_added(*added)
        if not self.responses:
            cause = "there are no data to draw. Give the target a `likelihood`, or give one here"
            raise SettingError(("simulate",), cause)
        self.variables = {name: self._variable(name) for name in self._declared()}
        written = self.statement.mentions(self.statement.formulas())
        for name in self.columns:  # a header in another letter case stands for the same column
            self.dropped |= set(data.fitting(name)) - written
        self._refuse_other_cases(written)
        self.order = self._in_order()
        swapped = settings.likelihood.items() - statement.likelihood.items()
        covariates = self.reads(settings.data.values())
        informative = covariates & {*self.variables, *self.responses}
        self.is_from_model = not (settings.values or swapped or added or informative)

    def reads(self, formulas: Iterable[str]) -> set[str]:
        """The names whose values they use, through any definitions. `len(y)` uses none."""
        found, pending = set[str](), list[ast.AST](map(parse, formulas))
        while pending:
            match tree := pending.pop():
                case ast.Call(ast.Name("len")):
                    pass
                case ast.Call(_, arguments, keywords):
                    pending += [*arguments, *keywords]
                case ast.Name(name) if name not in found:
                    found.add(name)
                    if name in self.statement.define:
                        pending += map(parse, self.statement.texts(name))
                case _:
                    pending += ast.iter_child_nodes(tree)
        return found

    def bounds(self, name: str) -> dict[str, str]:
        """Those that a variable is drawn within. One that reads a response holds unasked."""
        variable = self.statement.declared[name]
        ends = {"lower": variable.lower, "upper": variable.upper}
        return {k: own for k, own in ends.items() if own and not self.reads([own]) & self.responses}

    def _declared(self) -> Iterable[str]:
        declared = self.statement.declared
        for name in sorted(self.settings.values.keys() - declared.keys()):
            cause = f"'{name}' is not a variable. {suggestion(name, declared)}"
            raise SettingError(("simulate", "values", name), cause)
        return declared

    def _variable(self, name: str) -> Draw:
        if name in self.settings.values:
            with within(*(key := ("simulate", "values", name))):
                given = self.settings.values[name]
                return Draw(key, to_formula(given) if isinstance(given, str) else given)
        if name not in self.statement.prior:
            raise SettingError(
                ("target", "variables", name),
                f"'{name}' has a flat prior, from which no true value can be drawn. Give it a "
                "`prior`, or a value under `simulate.values`",
            )
        return Draw(("target", "prior", name), self.statement.prior[name])

    def _add_column(self, name: str, draw: Draw) -> None:
        if name in self._meant:
            cause = f"'{name}' is a variable, a constant or a definition, and not a column of data"
            raise SettingError(draw.key, cause)
        if name in self.columns:
            raise SettingError(
                draw.key, f"'{name}' is already drawn, by {'.'.join(self.columns[name].key)}"
            )
        self.columns[name] = draw

    def _add_responses(self) -> None:
        own = {self._data.spelled(key): law for key, law in self.settings.likelihood.items()}
        draws = {key: Draw(("simulate", "likelihood", key), law) for key, law in own.items()}
        replaced = self._columns_in(own)
        for key, law in self.statement.likelihood.items():
            if not self._columns_in([key]) & replaced:
                draws[key] = Draw(("target", "likelihood", key), law)
        for key, draw in sorted(draws.items()):
            match self._resolved(parse(key)):
                case ast.Name(name):
                    self._add_column(name, draw)
                case ast.Call(ast.Name(link), [part], []) if link in _INVERSES and isinstance(
                    column := self._resolved(part), ast.Name
                ):
                    self._add_column(column.id, draw._replace(then=_INVERSES[link]))
                case _:
                    self._add_as_it_stands(key, draw, [other.law for other in draws.values()])

    def _columns_in(self, formulas: Iterable[str]) -> set[str]:
        return self.reads(formulas) - self._meant - self.statement.indices

    def _resolved(self, tree: ast.expr) -> ast.expr:
        define, seen = self.statement.define, set[str]()
        while isinstance(tree, ast.Name) and isinstance(text := define.get(tree.id), str):
            if tree.id in seen:
                break
            seen.add(tree.id)
            tree = parse(text)
        return tree

    def _add_as_it_stands(self, key: str, draw: Draw, laws: list[str]) -> None:
        """The key becomes a column, and those that it was made from are no more."""
        stated, raw = self.statement, self._columns_in([key])
        if not raw or self.reads([key]) & stated.declared.keys():
            raise SettingError(draw.key, f"{shown(key)} is not made from columns of data alone")
        name = key if key in stated.define else "_" + spelling(key).strip("_")
        likelihood = {name if own == key else own: law for own, law in stated.likelihood.items()}
        define = {own: text for own, text in stated.define.items() if own != name}
        stated = stated.model_copy(update={"likelihood": likelihood, "define": define})
        others = [*stated.formulas(), *laws, *self._added, *self.settings.data.values()]
        if both := sorted(raw & {*stated.mentions(others), *self.columns}):
            raise SettingError(
                draw.key,
                f"data cannot be drawn from this: it gives {shown(key)}, from which '{both[0]}' "
                f"does not follow, and the model reads '{both[0]}' elsewhere too. Under "
                f"`simulate.likelihood`, give '{both[0]}' itself a distribution that does not "
                "read it",
            )
        define = {own: text for own, text in define.items() if not stated.mentions([own]) & raw}
        self.statement = stated.model_copy(update={"define": define})
        self.dropped |= {own for column in raw for own in self._data.fitting(column)}
        self._meant.discard(name)
        self._add_column(name, draw)

    def _refuse_added(self, key: str, term: Any) -> None:
        """It may be a further prior for variables whose values are given."""
        drawn = self.statement.declared.keys() - self.settings.values.keys()
        if callable(term) or self._columns_in([term]) or self.reads([term]) & drawn:
            raise SettingError(
                ("target", "python" if callable(term) else key),
                "nothing can be drawn from a density that is given this way. State the model with "
                "`prior` and `likelihood`, or say how the data arise under `simulate.likelihood`",
            )

    def _refuse_other_cases(self, written: set[str]) -> None:
        """A column answers to any letter case, but what is drawn first goes by its exact name."""
        draws = (self.variables | self.columns).values()
        names = written | self._columns_in([*self._added, *(t for own in draws for t in own.texts)])
        for other in sorted(names - self._meant - {*self._data}):
            for name, draw in self.columns.items():
                apart = other in self.columns and self.columns[other].key[0] == draw.key[0]
                if other.casefold() == name.casefold() and not apart:
                    cause = f"this is written '{other}' elsewhere. Write it one way throughout"
                    raise SettingError(draw.key, cause)

    def _in_order(self) -> list[str]:
        draws: Mapping[str, Draw] = self.variables | self.columns
        needs = {}
        for name, draw in sorted(draws.items()):
            bounds = self.bounds(name).values() if draw.key[1] == "prior" else ()
            needs[name] = sorted(self.reads([*draw.texts, *bounds]) & draws.keys())
        try:
            return list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            circle = error.args[1][:0:-1]
        first = min(circle, key=lambda name: name not in self.variables)
        others = ", ".join(f"'{name}'" for name in circle if name != first)
        reason = f"{others}, which cannot be drawn before" if others else "the values of"
        remedy = (
            f"Give '{first}' a value under `simulate.values`"
            if first in self.variables
            else f"Under `simulate.likelihood`, give '{first}' a distribution that does not"
        )
        raise SettingError(
            draws[first].key, f"this cannot be drawn from, as it reads {reason} '{first}'. {remedy}"
        )


def require_rows(name: str) -> InputError:
    cause = f"this key is required, since nothing else says how many values '{name}' has"
    return SettingError(("simulate", "rows"), cause)
