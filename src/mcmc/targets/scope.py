"""What the names in a formula mean: variables, constants, definitions and columns."""

import ast
from collections import ChainMap
from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING

from mcmc.distributions.language import build
from mcmc.errors import InputError, SettingError, within
from mcmc.formulas.functions import stacked
from mcmc.formulas.graph import Node, fixed
from mcmc.formulas.labelling import Column
from mcmc.formulas.recursion import recursion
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

    def __iter__(self) -> Iterator[str]:
        model = self._model
        return iter(dict.fromkeys([*self._variables, *model.constants, *self._define, *model.data]))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def _kind(self, name: object) -> str | None:
        kinds = {"variable": self._variables, "constant": self._model.constants}
        return next(
            (k for k, own in (kinds | {"definition": self._define}).items() if name in own), None
        )

    def __contains__(self, name: object) -> bool:
        return bool(self._kind(name)) or self._model.names_a_column(str(name))

    def __getitem__(self, name: str) -> Node:
        if name not in self:
            raise KeyError(name)
        if (kind := self._kind(name)) and name in self._model.data:
            raise InputError(f"'{name}' is a data column and also a {kind}")
        if kind == "variable":
            return self._variables[name]
        if name not in self._nodes:
            if kind == "constant":
                node = fixed(self._model.constants[name])
            else:
                node = self._defined(name) if kind else self._column(name)
            self._nodes.maps[node.known or node.operation == "text"][name] = node
        return self._nodes[name]

    def _column(self, name: str) -> Node:
        data = self._model.data
        spelled = partial(data.labels, name)
        try:
            values = data.column(name)
        except InputError as error:
            if not data.is_text(name):
                raise
            return Column("text", (), spelled().shape, str(error), spelled=spelled)
        return Column("fixed", (), values.shape, values, spelled=spelled)

    def _defined(self, name: str) -> Node:
        own = self._define[name]
        if isinstance(own, Recursion):
            return self._recursion(name, own)
        if isinstance(tree := parse(own), ast.Name) and tree.id in self:
            return self[tree.id]  # which may be text
        return build(own, self)

    def _recursion(self, name: str, own: Recursion) -> Node:
        def scope(**more: Node) -> Mapping[str, Node]:
            return ChainMap(more, self)  # type: ignore[arg-type]

        if own.index == name or self._kind(own.index):
            raise SettingError(("for",), f"'{own.index}' has another meaning; choose a new name")
        with within("size"), knowing(self):
            if (size := to_whole(own.size)) < len(own.first):
                raise InputError(f"{size} is fewer than the {len(own.first)} element(s) of `first`")
        first: list[Node] = []
        for step, text in enumerate(own.first):
            with within("first"):
                if name in names_in(text) and not first:
                    raise InputError(f"element 0 cannot use '{name}', as nothing comes before it")
                earlier = {name: stacked(*first)} if name in names_in(text) else {}
                first.append(build(text, scope(**earlier, **{own.index: fixed(step)})))

        def following(step: Node, array: Node) -> Node:
            return build(own.next, scope(**{own.index: step, name: array}))

        with within("next"):
            return recursion((own.index, name), size, first, following)
