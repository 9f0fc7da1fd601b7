"""The log chance of an interval, by which a distribution that is cut to it is renormalised."""

import math
from typing import TYPE_CHECKING

import numpy as np

from mcmc.distributions.known_tails import known_log_tails
from mcmc.formulas.graph import Node, apply, literal, patch
from mcmc.formulas.patterns import same

if TYPE_CHECKING:
    from mcmc.distributions.distribution import Distribution

# An interval with less than this share of its tail is integrated: a difference would lose digits.
_NARROW = 1e-4
_GAUSS = (1 - 1 / math.sqrt(3)) / 2, (1 + 1 / math.sqrt(3)) / 2  # two nodes on (0, 1)


def log_mass(law: "Distribution", lower: Node, upper: Node) -> Node | None:
    low, high = law.ends
    cuts_below, cuts_above = not _reaches(lower, low, -1), not _reaches(upper, high, 1)
    if not (cuts_below or cuts_above):
        return literal(0)
    if law.family.event:
        return None
    if cuts_below != cuts_above and law.family.centre:
        cut, centre = lower if cuts_below else upper, law.formula(law.family.centre)
        if same(cut, centre) or _surely("equal", cut, centre):
            return literal(-math.log(2))
    if law.family.discrete:  # from here on the interval is (lower, upper]
        lower, upper = law.formula("-floor(-x) - 1", x=lower), law.formula("floor(x)", x=upper)
    if cuts_below != cuts_above:
        tails = _log_tails(law, lower if cuts_below else upper)
        return tails and tails[cuts_below]
    first, last = _log_tails(law, lower), _log_tails(law, upper)
    return first and last and _between(law, lower, upper, first, last)


def _surely(test: str, left: Node, right: Node) -> bool:
    return left.known and right.known and bool(np.all(apply(test, left, right).value))


def _reaches(bound: Node, end: Node, side: int) -> bool:
    """Whether a bound is sure to lie at or beyond that end of the support."""
    return (
        _surely("equal", bound, literal(side * math.inf))
        or _surely("less_equal", *(end, bound)[::side])
        or same(bound, end)
    )


def _log_tails(law: "Distribution", x: Node) -> tuple[Node, Node] | None:
    """The log chances of x or less, and of more."""
    if (below := law.family.logcdf) and (above := law.family.logsf):
        return law.formula(below.formula, x=x), law.formula(above.formula, x=x)
    if all(node.known for node in (x, *law.parameters)):
        return known_log_tails(law, x)
    return None


def _between(
    law: "Distribution", lower: Node, upper: Node, first: tuple[Node, Node], last: tuple[Node, Node]
) -> Node:
    """The smaller of the two tails that hold the interval, less what lies beyond it."""
    on_the_left = apply("less", last[0], first[1])
    whole = apply("where", on_the_left, last[0], first[1])
    gap = apply("subtract", apply("where", on_the_left, first[0], last[1]), whole)
    low, high = law.ends
    parts = {"start": lower, "stop": upper, "least": low, "most": high, "whole": whole, "gap": gap}
    usual = law.formula("where(whole == -inf, -inf, whole + log1m_exp(min(gap, 0)))", **parts)
    if law.family.axes:  # its density has no values between the whole numbers
        return usual
    narrow = f"gap > -{_NARROW} and 0 < 100 * (stop - start) < min(start - least, most - stop)"
    return patch(law.formula(narrow, **parts), lambda: _integrated(law, lower, upper), usual)


def _integrated(law: "Distribution", lower: Node, upper: Node) -> Node:
    """By Gauss's rule on each side of the centre, where the density may have a kink."""
    if law.family.discrete:
        lower, upper = (apply("add", end, literal(0.5)) for end in (lower, upper))
    centre = law.family.centre or "(start + stop) / 2"
    middle = law.formula(f"min(max({centre}, start), stop)", start=lower, stop=upper)
    first, second, third, fourth = (
        law.formula(
            law.family.log_density,
            x=law.formula(f"start + {node} * (stop - start)", start=start, stop=stop),
        )
        for start, stop in ((lower, middle), (middle, upper))
        for node in _GAUSS
    )
    return law.formula(
        "f + log((middle - start) * (1 + exp(g - f)) + (stop - middle) * (exp(h - f) + exp(k - f)))"
        " - log(2)",
        start=lower, middle=middle, stop=upper, f=first, g=second, h=third, k=fourth,
    )  # fmt: skip
