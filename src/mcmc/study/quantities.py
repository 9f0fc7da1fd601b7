"""The quantities of a study: what is estimated from the draws, and what each is called."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from mcmc import limits
from mcmc.arrays import Booleans
from mcmc.distributions.language import build
from mcmc.errors import InputError, SettingError, suggestion, within
from mcmc.formulas.cost import nanoseconds
from mcmc.formulas.graph import Node
from mcmc.formulas.labelling import element_named, element_names
from mcmc.runs.statistics import Kind, Statistic
from mcmc.study.specification import StatisticSettings, names_a_function
from mcmc.targets import plugins
from mcmc.targets.bridge import require_proper_prior
from mcmc.targets.model import Model
from mcmc.targets.quantity import PythonQuantity

_CALL = 200.0  # nanoseconds, for a Python function until it is timed
# Nanoseconds a draw.
_KEEPING: dict[Kind, float] = {"mean": 0.2, "sd": 2.0, "quantile": 50.0, "log_evidence": 5.0}


def _function(name: str, function: Callable[..., Any], model: Model) -> PythonQuantity:
    return PythonQuantity(name, function, model.layout, model.known_to(function))


class Quantities:
    """In alphabetical order. A vector gives a quantity for each element.

    Attributes:
        nodes: What is computed at each draw. Their elements, end to end, match `names`.
        statistics: For each of `names`, what is estimated of that element.
    """

    def __init__(
        self,
        written: Mapping[str, str | StatisticSettings] | None,
        model: Model,
        beside: Callable[[str], Any] = str,  # finds a function that the study names
    ) -> None:
        self.formulas: dict[str, str] = {}
        self.functions: list[PythonQuantity] = []
        self.nodes: list[Node | PythonQuantity] = []  # both kinds, in order
        self._sources: list[Any] = []  # where each function came from
        self._elements: dict[str, list[str]] = {}
        self.statistics: list[Statistic] = []
        written = written or {name: name for name in model.layout.variables}
        for name, text in sorted(written.items()):
            statistic, key = Statistic(), [name]
            if not isinstance(text, str):
                statistic, key = Statistic(text.statistic, text.probability), [name, "of"]
                text = text.of or "1"  # what the evidence averages is the weight alone
            if statistic.kind == "log_evidence":
                with within("quantities", name):
                    require_proper_prior(model)
            with within("quantities", *key):
                if names_a_function(text):
                    self._add_function(name, beside(text), model)
                else:
                    self._add_formula(name, text, model)
            self.statistics += [statistic] * len(self._elements[name])
        self.names = [name for names in self._elements.values() for name in names]
        if len(self.names) > limits.QUANTITIES:
            cause = f"{len(self.names):,} quantities is over the limit of {limits.QUANTITIES:,}"
            raise SettingError(("quantities",), cause)
        if len(set(self.names)) < len(self.names):
            twice = max(self.names, key=self.names.count)
            raise SettingError(("quantities", twice), "a vector's element has the same name")

    def _add_formula(self, name: str, formula: str, model: Model) -> None:
        node = build(formula, model.scope())
        self.formulas[name] = formula
        self.nodes.append(node)
        self._elements[name] = element_names(name, node.shape, node.labels)

    def _add_function(self, name: str, source: Any, model: Model) -> None:
        function = _function(name, plugins.load(source), model)
        self.functions.append(function)
        self.nodes.append(function)
        self._sources.append(source)
        self._elements[name] = element_names(name, function.shape)

    def on(self, model: Model, drawn: Collection[str]) -> list[Node | PythonQuantity]:
        """The `nodes` for the same target, with other values in the `drawn` columns."""
        nodes: list[Node | PythonQuantity] = []
        for name, node in zip(self._elements, self.nodes, strict=True):
            if isinstance(node, Node):
                nodes.append(build(self.formulas[name], model.scope()))
            elif node.arguments.keys().isdisjoint(drawn):
                nodes.append(node)
            elif model.data.leaves:
                raise InputError(f"'{name}' must be given one data set at a time")
            else:
                nodes.append(_function(name, node.plain.function, model))
            if nodes[-1].shape != node.shape:
                raise InputError(f"the shape of '{name}' changes with the data")
        return nodes

    def are(self, kind: Kind) -> Booleans:
        return np.array([own.kind == kind for own in self.statistics])

    @property
    def labels(self) -> list[str]:
        """The name of each of the `nodes`."""
        return list(self._elements)

    def of_rows(self) -> dict[int, int]:
        """Row -> the position of a quantity that is just its mean, where there is one."""
        found, first = dict[int, int](), 0
        for node in self.nodes:
            is_mean = self.statistics[first : first + 1] == [Statistic()]
            if is_mean and isinstance(node, Node) and node.operation == "variable":
                found |= {node.value[1] + k: first + k for k in range(node.size or 1)}
            first += node.size or 1
        return found

    def identity(self, model: Model) -> list[object]:
        """All that determines their values and their order, besides the target."""
        columns = [name for function in self.functions for name in function.arguments]
        return [
            [self.formulas.get(name) for name in self._elements],
            [plugins.identity(source) for source in self._sources],
            model.data_digests([*self.formulas.values(), *columns]),
            *([k, *own] for k, own in enumerate(self.statistics) if own.kind != "mean"),
        ]

    @property
    def nanoseconds(self) -> float:
        """A rough cost of computing them at one draw, and adding them up."""
        graphs = [node for node in self.nodes if isinstance(node, Node)]
        keeping = sum(cost * int(self.are(kind).sum()) for kind, cost in _KEEPING.items())
        return nanoseconds(graphs) + _CALL * len(self.functions) + keeping

    def by_element(self, key: str, numbers: Mapping[str, float]) -> dict[str, float]:
        """A vector's number goes to each of its elements that has none of its own."""
        known = {*self._elements, *self.names}
        numbers = {n if n in known else element_named(n): value for n, value in numbers.items()}
        for name in numbers:
            if name not in known:
                hint = suggestion(name, self._elements.get(name.partition("[")[0], self._elements))
                raise SettingError((key, name), f"there is no such quantity. {hint}")
        shared = {e: value for name, value in numbers.items() for e in self._elements.get(name, [])}
        return shared | {name: value for name, value in numbers.items() if name in self.names}
