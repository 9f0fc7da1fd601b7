"""What the names in a formula mean: variables, constants, definitions and columns."""

import ast
import copy
from collections import ChainMap
from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Self

from mcmc.distributions.language import build
from mcmc.errors import InputError, SettingError, within
from mcmc.formulas.functions import stacked
from mcmc.formulas.graph import Node, fixed
from mcmc.formulas.origins import Column, single
from mcmc.formulas.recursion import ONE_VECTOR, opening, recursion
from mcmc.formulas.syntax import names_in, parse
from mcmc.settings import knowing, to_whole
from mcmc.targets.statement import Recursion

if TYPE_CHECKING:
    from mcmc.targets.model import Model


class Scope(Mapping[str, Node]):
    """A column is read, and a definition is built, only when it is named."""

    def __init__(self, model: "Model", variables: Mapping[str, Node]) -> None:
        self._model, self._variables, self._define = model, variables, model.statement.define
        self._nodes = ChainMap[str, Node]({}, model.known)
        self._inner: Mapping[str, Node] = {}  # a recursion's index, and its own elements

    def __iter__(self) -> Iterator[str]:
        model = self._model
        names = [*model.statement.declared, *model.constants, *self._define, *model.data]
        return iter(dict.fromkeys([*self._inner, *names]))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def _kind(self, name: object) -> str | None:
        kinds = {"variable": self._variables, "constant": self._model.constants}
        return next(
            (k for k, own in (kinds | {"definition": self._define}).items() if name in own), None
        )

    def __contains__(self, name: object) -> bool:
        named = name in self._inner or self._kind(name)
        return bool(named) or self._model.names_a_column(str(name))

    def __getitem__(self, name: str) -> Node:
        if name in self._inner:
            return self._inner[name]
        if name not in self:
            raise KeyError(name)
        if (kind := self._kind(name)) and name in self._model.data:
            raise InputError(f"'{name}' is a data column and also a {kind}")
        if kind == "variable":
            return self._variables[name]
        if name not in self._nodes:
            if kind == "definition":
                outer = self._having({})
                for own in self._model.statement.in_turn([name], skipping=self._nodes):
                    self._keep(own, outer._defined(own))
            else:
                self._keep(name, fixed(self._model.constants[name]) if kind else self._column(name))
        return self._nodes[name]

    def advice(self, name: str) -> str:
        statement = self._model.statement
        if name in statement.indices:
            return f"The index '{name}' is known only inside `first` and `next` of its recursion."
        if name in ("i", "j", "n"):
            return f"A formula needs no loop over rows: write y in place of y[{name}]."
        return "A new variable needs a `prior`, or an entry under `variables`."

    def _having(self, inner: Mapping[str, Node]) -> Self:
        scope = copy.copy(self)
        scope._inner = inner
        return scope

    def _keep(self, name: str, node: Node) -> None:
        self._nodes.maps[node.known or node.operation == "text"][name] = node

    def _column(self, name: str) -> Node:
        data = self._model.data
        if data.leaves and (own := data.fitting(name)[0]) in data.leaves:
            return data.leaves[own]
        try:
            values = data.column(name)
        except InputError as error:
            try:
                shape = data.labels(name).shape
            except InputError:
                if data.is_text(name):
                    raise
                raise error from None
            return Column("text", (), shape, str(error), name=name, source=data)
        return Column("fixed", (), values.shape, values, name=name, source=data)

    def _defined(self, name: str) -> Node:
        own = self._define[name]
        if isinstance(own, Recursion):
            return self._recursion(name, own)
        if isinstance(tree := parse(own), ast.Name) and tree.id in self:
            return self[tree.id]  # which may be text
        return build(own, self)

    def _recursion(self, name: str, own: Recursion) -> Node:
        if own.index == name or own.index in self._model.stated_names:
            raise SettingError(("for",), f"'{own.index}' has another meaning; choose a new name")
        with within("size"), knowing(self):
            if (size := to_whole(own.size)) < len(own.first):
                raise InputError(f"{size} is fewer than the {len(own.first)} element(s) of `first`")

        def element(text: str, inner: dict[str, Node], step: Node) -> Node:
            return single(build(text, self._having(inner | {own.index: step})))

        first: list[Node] = []
        for step, text in enumerate(own.first):
            with within("first"):
                if name in names_in(text) and not first:
                    raise InputError(f"element 0 cannot use '{name}', as nothing comes before it")
                inner = {name: stacked(*first)} if name in names_in(text) else {}
                first.append(opening(step, partial(element, text, inner)))

        def following(step: Node, array: Node) -> Node:
            return element(own.next, {name: array}, step)

        def fits(*elements: Node) -> bool:
            try:
                return bool(recursion((own.index, name), size, elements, following))
            except InputError:
                return False

        with within("next"):
            try:
                return recursion((own.index, name), size, first, following)
            except InputError as error:
                numbers = len(first) > 1 and not any(node.shape for node in first)
                if numbers and ONE_VECTOR not in str(error) and fits(stacked(*first)):
                    raise InputError(f"{str(error).rstrip('.')}. {ONE_VECTOR}") from None
                raise
