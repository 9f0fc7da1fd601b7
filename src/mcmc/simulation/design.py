"""The shape of a simulated data set, and of its true values.

A model needs data before it has variables, and the data need the variables before they have a
shape. So the columns are worked out in turn, with stand-ins of the right shape for their values.
"""

import ast
import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import accumulate
from typing import Any

import numpy as np

from mcmc import limits
from mcmc.arrays import Floats
from mcmc.distributions import FAMILIES
from mcmc.distributions.distribution import Distribution, distribution
from mcmc.errors import InputError, SettingError, within
from mcmc.formulas.graph import Shape, allowed, in_words
from mcmc.formulas.syntax import parse
from mcmc.settings import to_formula
from mcmc.simulation.scheme import Draw, Scheme, SimulateSettings, require_rows
from mcmc.targets.data import Data
from mcmc.targets.model import Model
from mcmc.targets.placing import require_fit
from mcmc.targets.replicated import ReplicateData
from mcmc.targets.statement import Statement
from mcmc.targets.variables import Variable

_STATED = ("variables", "prior", "likelihood", "define")
_GOLDEN = (math.sqrt(5) - 1) / 2


class Design:
    """`target` holds the arguments of a `Model`.

    Attributes:
        shapes: Of the drawn columns, which take the rows from `firsts` on in a block's memory.
        source: A model with the target's variables and priors, in whose scope all is drawn.
    """

    def __init__(self, settings: SimulateSettings, target: Mapping[str, Any]) -> None:
        self._target = target
        with within("target"):
            self._given, statement, added = _read(target)
        self.scheme = scheme = Scheme(settings, statement, added, target["constants"], self._given)
        self._length = self._given_rows()
        self._rows = settings.rows or self._length
        self._levels: dict[str, list[str]] = {}
        self._stand_ins: dict[str, Floats] = {}
        for name, draw in scheme.columns.items():
            if (shape := self._given_shape(name)) is not None or self._rows:
                self._stand_in(name, draw, (self._rows,) if shape is None else shape)
        for name in sorted(filter(scheme.columns.__contains__, scheme.order), key=self._lateness):
            self._work_out(name, scheme.columns[name])
        self.shapes = {name: self._stand_ins[name].shape for name in sorted(scheme.columns)}
        if settings.rows and all(own[:1] != (settings.rows,) for own in self.shapes.values()):
            name, shape = next(iter(self.shapes.items()))
            cause = f"no drawn column would have so many: '{name}' is {in_words(shape)}"
            raise SettingError(("simulate", "rows"), f"{cause}. Leave this key out")
        *firsts, self.size = accumulate(map(math.prod, self.shapes.values()), initial=0)
        self.firsts = dict(zip(self.shapes, firsts, strict=True))
        self.texts = [t for own in (scheme.variables | scheme.columns).values() for t in own.texts]
        self.source = self._model_for(self.texts, with_variables=True)
        self._check_labels()

    def data(self, drawn: Mapping[str, Floats] | None = None) -> ReplicateData:
        rows, dropped = (self._length, self._rows), self.scheme.dropped
        return ReplicateData(self._given, drawn or self._stand_ins, self._levels, dropped, rows)

    def model(self, drawn: Mapping[str, Floats]) -> Model:
        """The target on one data set, checked in full."""
        stated = self.scheme.statement.plain()
        with within("target"):
            return Model(**{**self._target, **stated, "data": self.data(drawn)})

    def _given_shape(self, name: str, *, resized: bool = True) -> Shape | None:
        for read in (self._given.column, self._given.labels):
            with suppress(InputError):
                shape: Shape = read(name).shape
                changes = resized and shape[:1] == (self._length,)
                return (self._rows, *shape[1:]) if changes else shape
        return None

    def _given_rows(self) -> int:
        """Those of the responses, or else of what they are drawn from, or else of any column."""
        scheme = self.scheme
        used = scheme.statement.mentions(draw.law for draw in scheme.columns.values())
        for names in (scheme.responses, scheme.dropped, used, self._given):
            if shapes := list(filter(None, (self._given_shape(n, resized=False) for n in names))):
                return max(shape[0] for shape in shapes)
        return 0

    def _lateness(self, name: str) -> bool:
        """A column that needs no variable comes first, since a variable may take its size."""
        statement = self.scheme.statement
        return bool(statement.mentions([self.scheme.columns[name].law]) & {*statement.declared})

    def _work_out(self, name: str, draw: Draw) -> None:
        model = self._model_for([draw.law], with_variables=self._lateness(name))
        with within(*draw.key):
            law = distribution(draw.law, model.scope())
            shape = self._given_shape(name)
            if shape is not None and (draw.is_response or not law.shape):
                require_fit(law.shape, shape, "the distribution", f"'{name}'")
            elif (shape := self._new_shape(draw, law)) is not None:
                allowed(shape)
        if shape is None:
            raise require_rows(name)
        low, high = law.ends
        if law.family.discrete and low.known and high.known and not draw.then:
            least, most = np.min(low.value), np.max(high.value)
            if most - least < limits.DIMENSION:
                self._levels[name] = list(map(str, range(int(least), int(most) + 1)))
        self._stand_in(name, draw, shape)

    def _new_shape(self, draw: Draw, law: Distribution) -> Shape | None:
        """That of the distribution, with a first axis for the rows unless it has one."""
        batch, asked = law.batch(law.shape), self.scheme.settings.rows
        if not self._rows:
            return law.shape if batch else None
        if batch[:1] == (self._rows,):
            return law.shape
        if batch and draw.is_response and not (asked and len(self.scheme.responses) == 1):
            return law.shape  # one for each group, say
        if len(law.shape) > 1:
            raise InputError(f"this is {in_words(law.shape)}, but the data have {self._rows} rows")
        return (self._rows, *law.shape)

    def _stand_in(self, name: str, draw: Draw, shape: Shape) -> None:
        """Every label in turn or, if it has none, distinct numbers between 0 and 1."""
        with within(*draw.key):
            tree, size = parse(draw.law), math.prod(allowed(shape))
        family = FAMILIES.get(ast.unparse(tree.func)) if isinstance(tree, ast.Call) else None
        if family and family.discrete:
            values = np.resize(np.array(self._levels.get(name, [0, 1]), float), size)
        else:
            offset = size * sorted(self.scheme.columns).index(name)
            values = np.arange(offset + 1, offset + size + 1.0) ** 2 * _GOLDEN % 1
        self._stand_ins[name] = values.reshape(shape)

    def _model_for(self, texts: Iterable[str], *, with_variables: bool) -> Model:
        """One in whose scope these formulas can be read. It has no likelihood."""
        scheme = self.scheme
        statement = Statement(variables={"_": Variable()})
        if with_variables:
            variables = {
                name: own.model_copy(update={"lower": None, "upper": None} | scheme.bounds(name))
                for name, own in scheme.statement.variables.items()
            }
            statement = Statement(variables=variables, prior=scheme.statement.prior)
        groups = (own.by for own in statement.variables.values() if str(own.by).isidentifier())
        needed = scheme.statement.mentions([*texts, *statement.formulas(), *filter(None, groups)])
        for name in sorted(needed & scheme.columns.keys() - self._stand_ins.keys()):
            raise require_rows(name)
        define = {n: scheme.statement.spelling(n) for n in scheme.statement.define if n in needed}
        bare = dict.fromkeys(("log_density", "density", "gradient"))
        stated = statement.plain() | {"define": define, "data": self.data()}
        with within("target"):
            return Model(**{**self._target, **bare, **stated})

    def _check_labels(self) -> None:
        for name, variable in self.scheme.statement.variables.items():
            if variable.by in self.scheme.columns.keys() - self._levels.keys():
                raise SettingError(
                    ("target", "variables", name, "by"),
                    f"'{variable.by}' is drawn, and its labels are not known beforehand. Draw it "
                    "from categorical, bernoulli or binomial, or take it from `target.data`",
                )

    @property
    def notes(self) -> list[str]:
        """Of columns that lose something when `rows` cuts them short."""
        statement, data, found = self.scheme.statement, self.data(), []
        groups = {str(own.by) for own in statement.variables.values()}
        used = statement.mentions([*self.texts, *statement.formulas()]) | groups
        for name in sorted(used - self.shapes.keys()) if self._rows < self._length else ():
            with suppress(InputError):
                before, after = (len(own.levels(name)) for own in (self._given, data))
                if after < before and (after == 1 or name in groups):
                    found.append(
                        f"only the first {self._rows:,} of the {self._length:,} rows of the data "
                        f"are used, and they hold {after:,} of the {before:,} values of '{name}'. "
                        "If that is not meant, order the rows so that the groups take turns"
                    )
        return found


def _read(target: Mapping[str, Any]) -> tuple[Data, Statement, tuple[str, Any] | None]:
    """The target's own data, its statement, and the key and value of what it adds to that."""
    if target["name"]:
        raise SettingError(("model",), f"the {target['name']} has no data to simulate")
    if target["normalized"]:
        raise SettingError(("normalized",), "no density is normalised for every simulated data set")
    with within("data"):
        data = Data(target["data"])
    stated = {key: target[key] for key in _STATED if target[key] is not None}
    if isinstance(laws := stated.get("likelihood"), Mapping):
        stated["likelihood"] = {data.spelled(key): law for key, law in laws.items()}
    statement = Statement(**stated)
    statement.refuse_clashes(target["constants"], data)
    for key in ("log_density", "density"):
        if (term := target[key]) is not None:
            return data, statement, (key, term if callable(term) else to_formula(term))
    return data, statement, None
