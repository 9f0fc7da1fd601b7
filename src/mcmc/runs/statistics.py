"""What a run estimates of each value: its mean, sd or a quantile; or else the log evidence.

To first order, each statistic is itself a mean: that of each draw's *influence* on it. So a run
reports for each what it does for a mean. The `spread` is the variance of the influence, and the
`running` estimate is the last one plus the mean influence so far.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from mcmc.arrays import Floats, Integers
from mcmc.engine import memory
from mcmc.engine.kernels import Step
from mcmc.engine.memory import Rows
from mcmc.engine.vectors import Vector
from mcmc.runs.block import Block
from mcmc.runs.deviations import Deviations, running_sd, sd_with_error
from mcmc.runs.evidence import LogEvidence
from mcmc.runs.quantiles import Curve, Quantiles
from mcmc.samplers.batches import batch_ends

Kind = Literal["mean", "sd", "quantile", "log_evidence"]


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
        self._sd_rows, self._quantile_rows, self._evidence_rows = (
            [row for row, own in enumerate(statistics) if own.kind == kind]
            for kind in ("sd", "quantile", "log_evidence")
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
        self._evidence = None
        if self._evidence_rows and recipe.gives_evidence:
            weights = [] if log_weight is None else [(memory.as_rows(log_weight), 1.0)]
            self._evidence = LogEvidence([*block.site.readout.factors, *weights], width)
            self.steps += self._evidence.steps
        self._states: dict[int, Floats] = {}  # by the number of draws, as are the next two
        self._sums: dict[int, Floats] = {}
        self._found: dict[int, Floats] = {}
        self._outlines: list[Curve] = []

    def pause(self, draws: int) -> None:
        if self._sd_rows:
            self._states[draws] = self._deviations.state()
        if self._evidence:
            self._sums[draws] = self._evidence.state()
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
        moments[:, self._evidence_rows] = self._log_evidence(ends)[:, None]

    def amend_running(self, running: Floats) -> None:
        """Put its own in (traced stop, row, lane)."""
        if self._sd_rows:
            running[:, self._sd_rows] = running_sd(self._states_at(self._traced))
        if self._quantile_rows:
            running[:, self._quantile_rows] = self._quantiles.running(self._outlines)
        running[:, self._evidence_rows] = np.nan
        if self._evidence:
            sums = np.array([self._sums[stop] for stop in self._traced])
            last = self._log_evidence(batch_ends(self._lengths[-1]))[0]
            drifts = self._evidence.drifts(sums, np.array(self._traced))
            running[:, self._evidence_rows] = (last + drifts)[:, None]

    def _log_evidence(self, ends: Integers) -> Floats:
        if not self._evidence:
            return np.full((3, 1), np.nan)
        return self._evidence.with_error(np.array([self._sums[n] for n in ends.tolist()]), ends)

    def _states_at(self, stops: list[int]) -> Floats:
        return np.array([self._states[stop] for stop in stops])
