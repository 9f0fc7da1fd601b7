"""The quantities of a study: what is averaged over the draws, and what each is called."""

from collections.abc import Mapping

from mcmc import limits
from mcmc.distributions.language import build
from mcmc.errors import SettingError, suggestion, within
from mcmc.formulas.graph import Node
from mcmc.targets.model import Model
from mcmc.targets.variables import element_names


class Quantities:
    """In alphabetical order. A vector gives a quantity for each element."""

    def __init__(self, formulas: Mapping[str, str] | None, model: Model) -> None:
        self.formulas = dict(sorted((formulas or {n: n for n in model.layout.variables}).items()))
        self.nodes: list[Node] = []
        self._elements: dict[str, list[str]] = {}
        for name, formula in self.formulas.items():
            with within("quantities", name):
                self.nodes.append(build(formula, model.scope()))
            self._elements[name] = element_names(name, self.nodes[-1].size)
        self.names = [name for names in self._elements.values() for name in names]
        if len(self.names) > limits.QUANTITIES:
            cause = f"{len(self.names):,} quantities is over the limit of {limits.QUANTITIES:,}"
            raise SettingError(("quantities",), cause)
        if len(set(self.names)) < len(self.names):
            twice = max(self.names, key=self.names.count)
            raise SettingError(("quantities", twice), "a vector's element has the same name")

    def by_element(self, key: str, numbers: Mapping[str, float]) -> dict[str, float]:
        """A vector's number goes to each of its elements that has none of its own."""
        for name in numbers:
            if name not in self._elements and name not in self.names:
                hint = suggestion(name, self._elements)
                raise SettingError((key, name), f"there is no such quantity. {hint}")
        shared = {e: value for name, value in numbers.items() for e in self._elements.get(name, [])}
        return shared | {name: value for name, value in numbers.items() if name in self.names}
