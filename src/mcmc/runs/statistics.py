"""What a run estimates of each value: its mean, its standard deviation or a quantile.

To first order, each statistic is itself a mean: that of each draw's *influence* on it. So a run
reports for each what it does for a mean. The `spread` is the variance of the influence, and the
`running` estimate is the last one plus the mean influence so far.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from mcmc.arrays import Floats, Integers
from mcmc.engine.kernels import Step
from mcmc.engine.memory import Rows
from mcmc.engine.vectors import Vector
from mcmc.runs.block import Block
from mcmc.runs.deviations import Deviations, running_sd, sd_with_error
from mcmc.runs.quantiles import Curve, Quantiles

Kind = Literal["mean", "sd", "quantile"]


class Statistic(NamedTuple):
    kind: Kind = "mean"
    probability: float | None = None  # of a quantile


class Observer:
    """Of the rows of `values` whose statistic is not a mean. Call `pause` at every checkpoint."""

    def __init__(
        self,
        block: Block,
        values: Rows[Vector],
        statistics: Sequence[Statistic],
        lengths: Sequence[int],
        traced: Integers,
    ) -> None:
        self._lengths, self._traced = lengths, traced.tolist()
        self._sd_rows, self._quantile_rows = (
            [row for row, own in enumerate(statistics) if own.kind == kind]
            for kind in ("sd", "quantile")
        )
        recipe, width = block.recipe, block.site.width
        log_weight = block.chain.log_weight if recipe.weighted else None
        self.steps: list[Step] = []
        if self._sd_rows:
            self._deviations = Deviations(values, self._sd_rows, width, log_weight)
            self.steps.append(self._deviations.step)
        if rows := self._quantile_rows:
            probabilities = [own.probability for own in statistics if own.probability]
            plain = recipe.weighted and not recipe.self_normalized
            self._quantiles = Quantiles(
                values, rows, probabilities, width, log_weight, with_errors=True, plain=plain
            )
            self.steps.append(self._quantiles.step)
        self._states: dict[int, Floats] = {}  # by the number of draws, as is the next
        self._found: dict[int, Floats] = {}
        self._outlines: list[Curve] = []

    def pause(self, draws: int) -> None:
        if self._sd_rows:
            self._states[draws] = self._deviations.state()
        if self._quantile_rows and draws in self._lengths:
            self._found[draws] = self._quantiles.with_errors()
        if self._quantile_rows and draws in self._traced:
            self._outlines.append(self._quantiles.outline())

    def amend(self, moments: Floats, ends: Integers) -> None:
        """Put its own in (estimate, se or spread; row; lane), for the batches with these `ends`."""
        if self._sd_rows:
            moments[:, self._sd_rows] = sd_with_error(self._states_at(ends.tolist()))
        if self._quantile_rows:
            moments[:, self._quantile_rows] = self._found[int(ends[-1])]

    def amend_running(self, running: Floats) -> None:
        """Put its own in (traced stop, row, lane)."""
        if self._sd_rows:
            running[:, self._sd_rows] = running_sd(self._states_at(self._traced))
        if self._quantile_rows:
            running[:, self._quantile_rows] = self._quantiles.running(self._outlines)

    def _states_at(self, stops: list[int]) -> Floats:
        return np.array([self._states[stop] for stop in stops])
