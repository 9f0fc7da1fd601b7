"""The machine code of Σ log(1 + exp(x)), which takes one logarithm for hundreds of rows.

With r = exp(−|x|), a term is max(x, 0) + log(1 + r). Those logarithms add up to
log(1 + excess), where excess = Π (1 + r) − 1 is built up from positive terms and keeps its digits.

A row's instructions form one long chain, and the CPU cannot see far enough ahead to overlap it with
the next row's. So x and r each get a short loop of their own over a tile of rows.
"""

from collections.abc import Callable, Iterable

from mcmc.engine import logistic, maths
from mcmc.engine.vectors import Vector, where
from mcmc.formulas.graph import Node
from mcmc.formulas.tracing import Code, Index, Running

_MOST = 1e250  # of the excess. A row at most doubles it


class LogisticSum:
    """It adds the elements of `terms` to `total`. `others` are the nodes of the same loop."""

    def __init__(
        self, code: Code, terms: Node, total: Running, others: Iterable[Node], tile: int
    ) -> None:
        (self.x,), self._code, self._total = terms.arguments, code, total
        self._slopes = [n for n in others if n.operation == "sigmoid" and n.arguments == (self.x,)]
        self._xs, self._odds = code.allocate(tile), code.allocate(tile)
        self._excess = Running(code.zero)

    def open_tile(self, count: Index | int, x_at: Callable[[Node, Index], Vector]) -> None:
        for offset in self._code.range(count):
            self._xs[offset] = x_at(self.x, offset)
        for offset in self._code.range(count):
            self._odds[offset] = logistic.lesser_odds(self._xs[offset])

    def add_row(self, offset: Index) -> dict[Node, Vector]:
        """Gives the elements that the rest of the loop need not compute again."""
        x, odds = self._xs[offset], self._odds[offset]
        self._total.value += where(x > 0.0, x, 0.0)
        self._excess.value = maths.fma(self._excess.value, 1.0 + odds, odds)
        return {self.x: x} | {slope: logistic.sigmoid(x, odds) for slope in self._slopes}

    def close_tile(self) -> None:
        """Take the logarithm in any lane whose product might soon overflow."""
        full = self._excess.value > _MOST
        self._total.value = maths.rarely(full, self._settled, self._total.value)
        self._excess.value = where(full, 0.0, self._excess.value)

    def close(self) -> None:
        self._total.value = self._settled()

    def _settled(self) -> Vector:
        return self._total.value + maths.out_of_line(maths.log1p, self._excess.value)
