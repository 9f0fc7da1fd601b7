"""A study's warnings, gathered so that a sweep stays readable."""

from collections import defaultdict

import numpy as np

from mcmc.errors import SamplingError
from mcmc.formatting import rounded
from mcmc.runs.estimates import Estimates
from mcmc.runs.replicates import Outcome
from mcmc.study.cell import Cell
from mcmc.study.study import Study

NOTE = "Note: "  # opens a message that casts no doubt
_NO_EVIDENCE = (
    "this sampler cannot estimate the log evidence, which is left empty. These can: `smc`, "
    "`importance`, and `tempering` with no `temperatures`."
)


class Notices:
    """Cells that share a sampler and a kind of fault share a warning."""

    def __init__(self, study: Study) -> None:
        self.path, self.general = study.path, list(study.notes)
        self._faults: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
        self._notes: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)

    def fault(self, cell: Cell, kind: str, message: str) -> None:
        self._faults[cell.sampler, kind].setdefault(cell.name, message)

    def note(self, cell: Cell, kind: str, message: str) -> None:
        self._notes[cell.sampler, kind].setdefault(cell.name, message)

    def failures(self, cell: Cell, outcome: Outcome) -> None:
        """Note the replicates that failed. If all did, there is nothing to analyse."""
        failures, total = outcome.failures, cell.replicates
        if failures:
            example = f"In replicate {failures[0].replicate}, {failures[0].message}."
            if len(failures) == total:
                raise SamplingError(f"{self.path}: {cell.name}: every replicate failed. {example}")
            self.fault(
                cell,
                "failed",
                f"{len(failures)} of {total} replicates failed, and the measures describe only "
                f"the rest. {example}",
            )
        undefined = np.isnan(outcome.estimates.estimate[:, -1]).sum(axis=0) - len(failures)
        if cell.unanswered.any():
            self.note(cell, "evidence", _NO_EVIDENCE)
        undefined[cell.unanswered] = 0
        for name, count in zip(cell.quantities.names, undefined, strict=True):
            cause = (
                "it is NaN or infinite at some draw"
                + cell.recipe.weighted * ", or no draw has weight"
            )
            if count + len(failures) == total:
                raise SamplingError(
                    f"{self.path}: {cell.name}: every replicate failed for '{name}': {cause}."
                )
            if count:
                self.fault(
                    cell,
                    f"undefined {name}",
                    f"{count} of {total} replicates failed for '{name}': {cause}. "
                    "Check it under `quantities`, and the variables' bounds.",
                )

    def rejections(self, cell: Cell, estimates: Estimates) -> None:
        """Note the points that were rejected for a matrix that is not positive definite."""
        if ((shares := estimates.indefinite[:, -1]) > 0).any():
            self.fault(
                cell,
                "indefinite",
                f"a matrix was not positive definite at {rounded(100 * np.nanmean(shares), 2)}% "
                "of the points tried after burn-in. They were rejected, so the draws follow the "
                "target cut to where it is. If that is not meant, give its variables `lower` and "
                "`upper`, or build it as L @ L.T.",
            )

    def warnings(self) -> list[str]:
        messages = [*self.general, *map(_shared, self._faults.values())]
        messages += [NOTE + _shared(found) for found in self._notes.values()]
        return list(dict.fromkeys(messages))


def _shared(found: dict[str, str]) -> str:
    """One message for those of several cells."""
    (name, message), others = next(iter(found.items())), len(found) - 1
    also = f" and {others} more cell{'s' * (others > 1)} of this sampler" if others else ""
    return f"{name}{also}: {message}"
