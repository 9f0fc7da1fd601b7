"""Doubts from what a gradient sampler says of its own steps. `sample` has the same rules."""

from mcmc.analysis.doubts.base import Evidence, Finding, doubt
from mcmc.diagnostics._transitions import WORDS

_SYMPTOMS = ("rate", "disagree", "slow", "stray")


def _finding(evidence: Evidence, kind: str) -> Finding:
    found = evidence.transitions.doubts().get(kind, "") if evidence.transitions else ""
    return Finding(bool(found), found)


@doubt(WORDS["divergences"], "", explains=_SYMPTOMS)
def divergences(evidence: Evidence) -> Finding:
    return _finding(evidence, "divergences")


@doubt(WORDS["depth"], "", explains=_SYMPTOMS)
def depth(evidence: Evidence) -> Finding:
    return _finding(evidence, "depth")


@doubt(WORDS["energy"], "", explains=_SYMPTOMS)
def energy(evidence: Evidence) -> Finding:
    return _finding(evidence, "energy")
