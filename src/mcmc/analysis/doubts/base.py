"""What a doubt is, and the evidence from which it is judged."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mcmc.analysis.accuracy import FEWEST, Accuracy
from mcmc.analysis.existence import Existence
from mcmc.analysis.tails import tail_shapes
from mcmc.analysis.truth import Integrals
from mcmc.arrays import Booleans, Floats
from mcmc.diagnostics._transitions import Verdicts
from mcmc.formulas.graph import Node
from mcmc.runs.recipe import Recipe
from mcmc.study.cell import Cell

_TELLING = 30  # replicates, which would show a bias of 0.7 of one run's error


class Evidence:
    def __init__(self, accuracy: Accuracy, integrals: Integrals, notes: list[str]) -> None:
        self.accuracy, self.integrals = accuracy, integrals
        self.notes = notes  # the warnings that its runs gave
        self.cell, self.estimates = accuracy.cell, accuracy.estimates
        self.recipe, self.model = self.cell.recipe, self.cell.recipe.model
        self.judged: Booleans = (accuracy.count >= FEWEST) & ~accuracy.exact & ~accuracy.identical
        """The quantities whose estimates are many enough, and vary, so that tests can be run."""
        spent = self.estimates.evaluations[:, -1] + self.estimates.burn_in_evaluations[:, -1]
        integrals.ground.evaluations += float(np.nansum(spent))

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

    @cached_property
    def transitions(self) -> Verdicts | None:
        """None if there is no gradient sampler."""
        accuracy, length, shares = self.accuracy, self.cell.lengths[-1], self.estimates.shares
        if not shares.divergences.size:
            return None
        with np.errstate(all="ignore"):
            drawn = self.judged & ~self.cell.quantities.are("log_evidence")
            times = np.where(drawn, length * accuracy.sd**2 / accuracy.target_variance, 0)
            memory, right = float(np.fmax.reduce(times, initial=0)), self._shown_right()
        return Verdicts(self.recipe, shares, length, lambda: memory, right)

    def _shown_right(self) -> bool:
        """Whether exact values bear out the estimates and their error bars, for every variable."""
        accuracy, quantities = self.accuracy, self.cell.quantities
        right = accuracy.sharp & (accuracy.count >= _TELLING) & ~accuracy.biased
        if (
            not (right | self.cell.unanswered).all()
            or (accuracy.spread_ratio(normal=True)[1] > 1.2).any()
        ):
            return False
        layout = self.model.layout
        seen = layout.read_by(node for node in quantities.nodes if isinstance(node, Node))
        return bool(quantities.functions) or seen == set(layout.variables)


class Finding(NamedTuple):
    quantities: Booleans | bool
    detail: str = ""  # a sentence for the warning


Check = Callable[[Evidence], Finding | None]


@dataclass(frozen=True)
class Doubt:
    words: str
    remedy: str  # empty if each finding brings its own, or it is all `tailored`
    check: Check
    grave: bool  # it leaves no ground for any advice, even beside a truth
    explains: tuple[str, ...]  # doubts that are only its symptoms, and so get no warning
    tailored: Callable[[Recipe], str] | None  # the rest of the remedy, which suits the sampler


DOUBTS: dict[str, Doubt] = {}


def doubt(
    words: str,
    remedy: str,
    *,
    grave: bool = False,
    explains: tuple[str, ...] = (),
    tailored: Callable[[Recipe], str] | None = None,
) -> Callable[[Check], Check]:
    """Register a check. Its name is what advice.csv lists, and `remedy` says what to try next."""

    def register(check: Check) -> Check:
        DOUBTS[check.__name__] = Doubt(words, remedy, check, grave, explains, tailored)
        return check

    return register


def find_doubts(evidence: Evidence) -> tuple[list[list[str]], dict[str, str]]:
    """Each quantity's kinds of doubt, and a warning for each kind."""
    with np.errstate(all="ignore"):
        return worded(evidence.cell, {kind: own.check(evidence) for kind, own in DOUBTS.items()})


def worded(
    cell: Cell, findings: Mapping[str, Finding | None]
) -> tuple[list[list[str]], dict[str, str]]:
    """The same, from what the checks found."""
    names = np.array(cell.quantities.names)
    held, details = {}, {}
    for kind, finding in findings.items():
        if finding and (doubtful := finding.quantities & ~cell.unanswered).any():
            held[kind], details[kind] = doubtful, finding.detail
    warnings = {}
    for kind, mask in held.items():
        causes = [held[other] for other in held if kind in DOUBTS[other].explains]
        if doubted := names[mask & ~np.any(causes, axis=0)].tolist():
            more = f" and {len(doubted) - 3} more" if len(doubted) > 3 else ""
            own = DOUBTS[kind]
            opening = f"{own.words} (for {', '.join(doubted[:3])}{more})."
            remedies = own.remedy, own.tailored and own.tailored(cell.recipe)
            warnings[kind] = " ".join(filter(None, [opening, details[kind], *remedies]))
    return [[kind for kind in held if held[kind][q]] for q in range(len(names))], warnings
