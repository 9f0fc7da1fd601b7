"""The Monte Carlo error of fits to simulated data, for summary.csv, rates.csv and advice.csv.

Estimates differ between replicates because their data do, and no replicate's posterior mean is
known. So every measure here rests on each fit's own standard error, and the others are empty.
"""

from functools import cached_property
from typing import Any

import numpy as np

from mcmc.analysis.accuracy import CLEAR, FEWEST
from mcmc.analysis.advice import Row, costs_of, left_empty, with_ends
from mcmc.analysis.doubts.base import Finding
from mcmc.analysis.performance import counted, mean_and_error, rate, root_mean_square
from mcmc.analysis.recovery import ENOUGH_DRAWS, Recovery
from mcmc.analysis.statistics import SPARSE, sparse_tails
from mcmc.arrays import Booleans, Floats
from mcmc.diagnostics._annealing import annealing_doubts
from mcmc.diagnostics._transitions import Verdicts
from mcmc.formatting import listed
from mcmc.runs.estimates import trace_stops
from mcmc.runs.replicates import Outcome
from mcmc.samplers.batches import BATCHES

REFERENCE = "se"


class Precision:
    """Arrays have the quantity as their last axis."""

    def __init__(self, recovery: Recovery, outcome: Outcome) -> None:
        self.recovery, self.outcome, self.estimates = recovery, outcome, outcome.estimates
        self.cell, self.length = recovery.cell, recovery.length
        self.last, self.se = self.estimates.estimate[:, -1], self.estimates.se[:, -1]
        self.rmse = root_mean_square(self.estimates.se)  # (length, quantity), as are the next
        with np.errstate(all="ignore"):
            squares = (self.estimates.se / self.rmse) ** 2
            self._relative_mcse = np.nan_to_num(mean_and_error(squares)[1] / 2)
            by_length = (own.swapaxes(0, 1) for own in (self.estimates.se, self.estimates.spread))
            each = list(map(recovery.times_of, *by_length, self.cell.lengths))
            times, errors = mean_and_error(np.stack(each, axis=1))
            self.ess, self._ess_mcse = np.array(self.cell.lengths)[:, None] / times, errors / times

    def summary_columns(self) -> dict[str, Floats]:
        """Those that differ from a study's with one data set and no truth."""
        rmse, mcse = self.rmse.ravel(), (self.rmse * self._relative_mcse).ravel()
        spreads = {"variance": rmse**2, "variance_mcse": 2 * rmse * mcse}
        return spreads | {"rmse": rmse, "rmse_mcse": mcse, "ess": self.ess.ravel()}

    def rate_columns(self) -> dict[str, Any]:
        names, absolute = self.cell.quantities.names, self.estimates.se * np.sqrt(2 / np.pi)
        line = rate(absolute, self.cell.lengths)
        return {"quantity": names, **line, "reference": [REFERENCE] * len(names)}

    @cached_property
    def transitions(self) -> Verdicts | None:
        if not (shares := self.estimates.shares).divergences.size:
            return None
        memory = float(np.fmax.reduce(self.length / self.ess[-1], initial=0))
        return Verdicts(self.cell.recipe, shares, self.length, lambda: memory)

    @property
    def diverged(self) -> str:
        count, total = np.count_nonzero(self.estimates.divergences[:, -1] > 0), len(self.last)
        return f"{count:,} of {total:,} fits had a divergence, and are kept in recovery.csv."

    def findings(self) -> dict[str, Finding]:
        """By the name of a doubt."""
        ess, slow = self.ess[-1], self.ess[-1] < ENOUGH_DRAWS
        least = f"A fit has {np.min(ess, initial=np.inf, where=slow):.0f} effective draws or fewer"
        found = {
            "uncalibrated": self._uncalibrated(),
            "slow": Finding(slow, f"{least}, and a 95% interval needs {ENOUGH_DRAWS}."),
            "drift": Finding(self._drifts() & ~slow),
            "sparse_tail": Finding(sparse_tails(self.cell.quantities, ess), SPARSE),
            "few": Finding(counted(self.last) < FEWEST),
        }
        for kind, words in self.transitions.doubts().items() if self.transitions else ():
            found[kind] = Finding(True, f"{self.diverged} " * (kind == "divergences") + words)
        for kind, words in annealing_doubts(self.cell.recipe, self.estimates.readings).items():
            found[kind] = Finding(True, words)
        return found

    def _uncalibrated(self) -> Finding:
        """A sampler that is wrong in one quantity is not to be trusted in another."""
        verdicts = zip(self.recovery.names, self.recovery.calibrated, strict=True)
        failed = [name for name, verdict in verdicts if verdict == "no"]
        return Finding(bool(failed), f"`calibrated` is no for {listed(failed)}." if failed else "")

    def _drifts(self) -> Booleans:
        """Whether a run's first batch pulls on its mean more than its last, and by much."""
        if self.length < BATCHES:
            return np.zeros(self.last.shape[1], bool)
        stops = trace_stops(self.length)[[-BATCHES, -2, -1]]
        sums = self.estimates.running[:, [-BATCHES, -2, -1]] * stops[:, None]
        first, middle, last = np.diff(sums, axis=1, prepend=0).swapaxes(0, 1)
        sizes, se = np.diff(stops, prepend=0), self.se[: len(sums)]
        with np.errstate(all="ignore"):
            scale = BATCHES * np.where(se > 1e-9 * np.abs(middle / sizes[1]), se, np.nan)
            early, late = (
                (own / size - middle / sizes[1]) / scale
                for own, size in ((first, sizes[0]), (last, sizes[2]))
            )
        excess, error = mean_and_error(early**2 - late**2)
        drifts: Booleans = (excess > 0.4**2) & (excess > CLEAR * error) & (counted(early) >= FEWEST)
        return drifts

    def advice(self, doubts: list[list[str]]) -> list[Row]:
        cell, length, costs = self.cell, self.length, costs_of(self.outcome, self.length)
        sides, weights = np.array([0, -1.96, 1.96]), self.recovery.fits.weight_size
        recent = rate(self.estimates.se[:, -2:], cell.lengths[-2:])
        slopes, rows = np.array([recent[f"slope{end}"] for end in ("", "_low", "_high")]), []
        for q, (name, own) in enumerate(zip(cell.quantities.names, doubts, strict=True)):
            rmse = self.rmse[-1, q] * np.exp(sides * self._relative_mcse[-1, q])
            ess = self.ess[-1, q] * np.exp(sides * self._ess_mcse[-1, q]) * (np.nan if own else 1)
            row = {
                "quantity": name,
                "length": length,
                "reference": REFERENCE,
                "doubts": " ".join(own),
                **with_ends("rmse", rmse),
                **with_ends("recent_slope", slopes[:, q]),
                "error_bars": "unclear",
                "biased": False,
                "advised_basis": "",
                "advised_burn_in": np.nan if own else cell.recipe.burn_in,
                "weight_ess": float(mean_and_error(weights)[0]) / length,
                **costs,
            }
            with np.errstate(all="ignore"):
                row |= with_ends("ess_per_evaluation", ess / costs["evaluations"])
                row |= with_ends("ess_per_second", ess / costs["seconds"])
            if tolerance := cell.tolerance.get(name):
                row |= {"tolerance": tolerance, "advised_basis": "withheld"}
                row |= {} if own else self._length_for(tolerance, rmse, costs)
            rows.append(left_empty(row) if cell.unanswered[q] else row)
        return rows

    def _length_for(self, tolerance: float, rmse: Floats, costs: dict[str, float]) -> Row:
        """Scaled from the longest runs, since a short one understates its own error."""
        lengths = self.cell.lengths
        needed, basis = np.ceil(self.length * (rmse / tolerance) ** 2), "interpolated"
        if needed[0] <= lengths[0]:
            needed, basis = np.array([lengths[0], np.nan, np.nan]), "at most"
        elif needed[0] > self.length:
            basis = "extrapolated"
        return {
            **with_ends("advised_length", needed),
            "advised_basis": basis,
            **{
                f"advised_{cost}": costs[f"burn_in_{cost}"] + costs[cost] * needed[0] / self.length
                for cost in ("evaluations", "seconds")
            },
        }

    def differs_from(self, other: "Precision") -> Booleans:
        """On the same data sets, by clearly more than the two standard errors allow."""
        with np.errstate(all="ignore"):
            noise = np.hypot(self.se, other.se) + 1e-9 * np.abs(self.last)
            squares = np.minimum(((self.last - other.last) / noise) ** 2, 25)
        mean, error = mean_and_error(squares)
        differs: Booleans = (mean - CLEAR * error > 1.5) & (counted(squares) >= FEWEST)
        return differs
