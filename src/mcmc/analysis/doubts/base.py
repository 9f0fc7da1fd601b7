"""What a doubt is, and the evidence from which it is judged."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mcmc.analysis.accuracy import FEWEST, Accuracy
from mcmc.analysis.existence import Existence
from mcmc.analysis.tails import tail_shapes
from mcmc.analysis.truth import Integrals
from mcmc.arrays import Booleans, Floats


class Evidence:
    def __init__(self, accuracy: Accuracy, integrals: Integrals, notes: list[str]) -> None:
        self.accuracy, self.integrals = accuracy, integrals
        self.notes = notes  # the warnings that its runs gave
        self.cell, self.estimates = accuracy.cell, accuracy.estimates
        self.recipe, self.model = self.cell.recipe, self.cell.recipe.model
        self.judged: Booleans = (accuracy.count >= FEWEST) & ~accuracy.exact & ~accuracy.identical
        """The quantities whose estimates are many enough, and vary, so that tests can be run."""

    @cached_property
    def points(self) -> Floats:
        """(n, row): where the first replicates ended, if the target has density there."""
        final = self.estimates.final
        final = final[np.isfinite(final).all(axis=1)]
        if self.model.name or not self.model.has_density:
            return final[:0]
        return final[np.isfinite(self.integrals.log_density(final))]

    @cached_property
    def existence(self) -> Existence:
        return self.integrals.existence(self.points)

    @cached_property
    def tail_shapes(self) -> Floats:
        return tail_shapes(self.accuracy, self.integrals.quantities, self.existence.has_variance)


class Finding(NamedTuple):
    quantities: Booleans | bool
    detail: str = ""  # a sentence for the warning


Check = Callable[[Evidence], Finding | None]


@dataclass(frozen=True)
class Doubt:
    words: str
    remedy: str  # empty if each finding brings its own
    check: Check
    grave: bool  # it leaves no ground for any advice, even beside a truth
    explains: tuple[str, ...]  # doubts that are only its symptoms, and so get no warning


DOUBTS: dict[str, Doubt] = {}


def doubt(
    words: str, remedy: str, *, grave: bool = False, explains: tuple[str, ...] = ()
) -> Callable[[Check], Check]:
    """Register a check. Its name is what advice.csv lists, and `remedy` says what to try next."""

    def register(check: Check) -> Check:
        DOUBTS[check.__name__] = Doubt(words, remedy, check, grave, explains)
        return check

    return register


def find_doubts(evidence: Evidence) -> tuple[list[list[str]], dict[str, str]]:
    """Each quantity's kinds of doubt, and a warning for each kind."""
    names = np.array(evidence.cell.quantities.names)
    held, details = {}, {}
    for kind, own in DOUBTS.items():
        with np.errstate(all="ignore"):
            finding = own.check(evidence)
        if finding and np.any(finding.quantities):
            held[kind] = np.broadcast_to(finding.quantities, names.shape)
            details[kind] = finding.detail
    warnings = {}
    for kind, mask in held.items():
        causes = [held[other] for other in held if kind in DOUBTS[other].explains]
        if doubted := names[mask & ~np.any(causes, axis=0)].tolist():
            more = f" and {len(doubted) - 3} more" if len(doubted) > 3 else ""
            opening = f"{DOUBTS[kind].words} (for {', '.join(doubted[:3])}{more})."
            warnings[kind] = " ".join(filter(None, [opening, details[kind], DOUBTS[kind].remedy]))
    return [[kind for kind in held if held[kind][q]] for q in range(len(names))], warnings
