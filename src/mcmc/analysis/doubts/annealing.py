"""Doubts from what tempering and sequential Monte Carlo say of their way from the prior."""

from mcmc.analysis.doubts.base import Evidence, Finding, doubt
from mcmc.diagnostics._annealing import WORDS, annealing_doubts

_SYMPTOMS = ("rate", "disagree", "slow", "stray", "bias")


def _finding(evidence: Evidence, kind: str) -> Finding:
    found = annealing_doubts(evidence.recipe, evidence.estimates.readings).get(kind, "")
    return Finding(bool(found), found)


@doubt(WORDS["round_trips"], "", explains=_SYMPTOMS)
def round_trips(evidence: Evidence) -> Finding:
    return _finding(evidence, "round_trips")


@doubt(WORDS["islands"], "", explains=_SYMPTOMS)
def islands(evidence: Evidence) -> Finding:
    return _finding(evidence, "islands")
