"""Exact values by way of the closed form: the lattice is refined until each is good enough."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from mcmc.arrays import Booleans, Floats, Integers
from mcmc.exact.quadratic.degrees import degree, leading_terms
from mcmc.exact.quadratic.lattice import TOO_WIDE, Chart, Lattice, Sum
from mcmc.exact.quadratic.normal import TOO_COSTLY, Marginal
from mcmc.exact.quadratic.peaks import CLIMBS, SINGULAR, find_peaks
from mcmc.exact.quadratic.questions import Mean, Polynomials, Quantile, Question, Sd, scalar_for
from mcmc.exact.quadratic.segments import SWITCHES
from mcmc.exact.quadratic.split import Split, quadratic_rows
from mcmc.exact.region import Unreliable
from mcmc.formulas.arrays import joined
from mcmc.formulas.graph import Node, element, take, usual_arguments, walk
from mcmc.targets.model import Model

MOST_COORDINATES = 2000
_ATTEMPTS, _DEEPEST = 8, 90
_LEISURE = 10  # seconds, after which an answer that is acceptable is refined no further
_MOST_NUMBERS, _TOGETHER = 10**7, 10**6  # nodes × quantities: in all, and in one table
_ACCEPTABLE, _MOST_BEYOND = 5e-3, 1e-3  # errors, relative to the spread


class _Effort(NamedTuple):
    step: float  # the first, in standard deviations
    depth: float  # the first, in log weight
    tolerance: float  # the error aimed for, relative to the spread
    nodes: int  # that are usual
    most_nodes: int


_EFFORTS = (  # by the dimension of the rest
    _Effort(1.0, 1, 1.0, 1, 1),
    _Effort(0.15, 36, 1e-10, 300, 80_000),
    _Effort(0.3, 30, 1e-8, 2500, 80_000),
    _Effort(0.45, 24, 1e-5, 15_000, 200_000),
)


class Wanted(NamedTuple):
    """A statistic of each element of a formula."""

    graph: Node
    statistic: str = "mean"  # or "sd" or "quantile"
    probability: float | None = None


@dataclass
class Solution:
    values: Floats  # (quantity,), NaN where there is a reason
    errors: Floats
    reasons: list[str]
    has_variance: Booleans  # false where that was not shown
    method: str = "none"
    log_normalizer: float = np.nan
    normalizer_error: float = np.nan  # of its log

    @classmethod
    def empty(cls, count: int, reason: str) -> Self:
        values, errors = np.full((2, count), np.nan)
        return cls(values, errors, [reason] * count, np.zeros(count, bool))

    def refuse(self, places: Sequence[int] | Integers, reason: str) -> None:
        for k in places:
            self.values[k], self.errors[k], self.reasons[k] = np.nan, np.nan, reason
            self.has_variance[k] = False


def closed_form(model: Model, wanted: Sequence[Wanted], hints: Floats) -> Solution | None:
    """None unless the model has the structure. `hints` are points that samplers visited."""
    if (quadratic := quadratic_rows(model)) is None:
        return None
    count = sum(own.graph.size or 1 for own in wanted)
    found = Solution.empty(count, TOO_COSTLY)
    try:
        if (size := np.count_nonzero(quadratic)) > MOST_COORDINATES:
            raise Unreliable(
                f"Up to {MOST_COORDINATES:,} coordinates are integrated in closed form, and the "
                f"target has {size:,}."
            )
        with np.errstate(all="ignore"):
            _solve(Marginal(Split(model, quadratic)), wanted, hints, found)
    except (Unreliable, np.linalg.LinAlgError) as refusal:  # the frame of a mode may be singular
        found.refuse(range(count), str(refusal) if isinstance(refusal, Unreliable) else TOO_WIDE)
        found.method, found.log_normalizer = "none", np.nan
    return found


def _solve(marginal: Marginal, wanted: Sequence[Wanted], hints: Floats, found: Solution) -> None:
    dimension = marginal.split.dimension
    effort = _EFFORTS[dimension]
    if not marginal.affords(3 * effort.nodes * marginal.cost):
        raise Unreliable(TOO_COSTLY)
    chart, centres = _first_chart(marginal, hints, effort)
    # If every climb found a mode there are more, and only a lattice that joins them will have all.
    seeds = centres if len(centres) < CLIMBS else centres[:1]
    lattice, depth = Lattice(marginal, chart, seeds, effort.depth, effort.most_nodes), effort.depth
    if not (len(seeds) == len(centres) or lattice.reaches(centres)):
        raise Unreliable("The density has too many separate modes for them all to be found.")
    waiting = dict(_questions(marginal, wanted, found))
    constant = np.concatenate([np.full(own.graph.size or 1, own.graph.known) for own in wanted])
    for attempts_left in range(_ATTEMPTS, -1, -1):
        whole, sums = lattice.whole, _answers(marginal, lattice, waiting, found)
        for question, own in sums.items():
            _record(own, waiting[question], constant, found)
        needs = {question: _needs(own, effort) for question, own in sums.items()}
        waiting = {question: waiting[question] for question in needs if needs[question].max() > 1}
        *factors, deeper = np.max([_needs(whole, effort), *needs.values()], axis=0)
        cost = 2 * marginal.cost + sum(question.cost for question in waiting)
        room = effort.most_nodes / len(lattice.weights) / 2
        if not (_fault(whole)[0] or any(any(_fault(sums[question])) for question in waiting)):
            room = min(room, 1e9 * (_LEISURE - marginal.seconds) / cost / len(lattice.weights))
        finer = _within(np.array(factors), room)
        deepens = deeper > 1 and depth < _DEEPEST and room > 1
        if not attempts_left or not (deepens or np.any(finer > 1.2)):
            break
        chart = replace(chart, steps=chart.steps / finer)
        depth = min(depth * deeper, _DEEPEST)
        try:
            seeds = lattice.positions[~lattice.is_faint]
            lattice = Lattice(marginal, chart, seeds, depth, effort.most_nodes)
        except Unreliable:
            break
    if reason := _fault(whole, "density")[0]:
        raise Unreliable(reason)
    found.log_normalizer, found.method = lattice.log_normalizer, _method(marginal.split)
    found.normalizer_error = float(whole.errors[0])


def _method(split: Split) -> str:
    if not split.dimension:
        return "closed form, as the target is normal"
    names = [split.model.layout.row_names[row] for row in np.flatnonzero(~split.quadratic)]
    return (
        f"closed form given {', '.join(names)}, and quadrature over that rest; other modes "
        "searched for by a scan, not ruled out"
    )


def _first_chart(marginal: Marginal, hints: Floats, effort: _Effort) -> tuple[Chart, Floats]:
    """And the positions of the modes."""
    if not marginal.split.dimension:
        nowhere = np.zeros((1, 0))
        if marginal.heights(nowhere)[0, 0] == -np.inf:
            raise Unreliable(SINGULAR)
        return Chart(nowhere[0], np.zeros((0, 0)), nowhere[0], nowhere[0]), nowhere
    modes = find_peaks(marginal, hints)
    shares = np.exp([mode.log_mass - modes[0].log_mass for mode in modes])
    heavy = [mode for mode, share in zip(modes, shares, strict=True) if share > 1e-12]
    if not heavy:
        raise Unreliable(TOO_WIDE)
    return Chart.around(heavy, effort.step), np.array([mode.centre for mode in heavy])


def _questions(
    marginal: Marginal, wanted: Sequence[Wanted], found: Solution
) -> Iterator[tuple[Question, Integers]]:
    """Each with the places of its answers."""
    terms = leading_terms([own.graph for own in wanted], marginal.split.quadratic)
    polynomials: dict[int, list[tuple[Node, Integers]]] = {1: [], 2: []}
    first = 0
    for graph, statistic, probability in wanted:
        degrees = degree(terms[graph]).ravel()
        switches = any(n.operation in SWITCHES for n in walk([graph], arguments=usual_arguments))
        kinds = np.where(degrees == 0, 3 if switches else 1, degrees)
        kinds = kinds if statistic == "mean" else np.full_like(kinds, 3)
        for kind, parts in polynomials.items():
            if len(chosen := np.flatnonzero(kinds == kind)):
                parts.append((element(graph, chosen), first + chosen))
        for position in np.flatnonzero(kinds == 3).tolist():
            try:
                marginal.spend(3e6)  # to compile it
                scalar = scalar_for(marginal, graph, position, terms)
            except Unreliable as refusal:
                found.refuse([first + position], str(refusal))
                continue
            plain = Sd if statistic == "sd" else Mean
            question = plain(scalar) if probability is None else Quantile(scalar, probability)
            yield question, np.array([first + position])
        first += len(degrees)
    for kind, parts in polynomials.items():
        if parts:
            graphs, places = zip(*parts, strict=True)
            order = np.concatenate(places)
            vector = joined(graphs, order.shape)
            size = _TOGETHER // _EFFORTS[marginal.split.dimension].nodes
            for some in np.array_split(np.arange(len(order)), 1 + len(order) // size):
                yield Polynomials(marginal, take(vector, some), quadratic=kind == 2), order[some]


def _answers(
    marginal: Marginal, lattice: Lattice, asked: dict[Question, Integers], found: Solution
) -> dict[Question, Sum]:
    """To as many as the budget allows, the cheapest first. The others keep what they had."""
    nodes, cost, numbers = len(lattice.weights), marginal.cost, 0
    tables: dict[Question, list[Floats]] = {}
    for question in sorted(asked, key=lambda own: own.cost / len(asked[own])):
        more = nodes * len(asked[question])
        if marginal.affords(nodes * (cost + question.cost)) and numbers + more <= _MOST_NUMBERS:
            cost, numbers, tables[question] = cost + question.cost, numbers + more, []
    if not tables:
        return {}
    marginal.spend(nodes * (cost - marginal.cost))
    sums = {}

    @contextmanager
    def asking(question: Question) -> Iterator[None]:
        try:
            yield
        except Unreliable as refusal:
            found.refuse(asked[question], str(refusal))
            del tables[question]

    for normals in marginal.given(lattice.positions):
        for question in list(tables):
            with asking(question):
                tables[question].append(question.gather(normals))
    for question in list(tables):
        with asking(question):
            sums[question] = question.answer(lattice, np.concatenate(tables[question]))
    return sums


def _needs(own: Sum, effort: _Effort) -> Floats:
    """The factors by which to shorten the step along each axis, and then to deepen the lattice."""
    floor = own.beyond + own.rounding  # what a cut-off tail or noise looks like is no roughness
    aim = np.maximum(effort.tolerance * own.spreads, 2 * floor)[:, None]
    spreads = own.spreads[:, None]
    # The log of the error is about proportional to the number of steps.
    factors = 1.1 * np.log(aim / spreads) / np.log(np.fmin(own.roughness / spreads, 0.5))
    factors = np.where(own.roughness > aim, np.clip(np.nan_to_num(factors), 1.3, 3), 1)
    shallow = (own.faint > effort.tolerance * own.spreads) | _is_blank(own)
    return np.append(factors.max(axis=0), 1.7 if shallow.any() and factors.size else 1)


def _within(factors: Floats, room: float) -> Floats:
    """Drawn towards 1 until their product is at most `room`."""
    if (growth := np.prod(factors)) <= max(room, 1):
        return factors
    return np.asarray(factors ** (np.log(max(room, 1)) / np.log(growth)))


def _is_blank(own: Sum) -> Booleans:
    return np.asarray((own.values == 0) & (own.spreads == 0))


def _fault(own: Sum, subject: str = "quantity") -> list[str]:
    """For each column, why it cannot be trusted, or nothing."""
    allowed = _ACCEPTABLE * own.spreads + 1e-11 * np.abs(own.values)
    tails = (
        "The density is improper, or too much of it lies in the extreme tails, against an edge "
        "that is not a declared bound, or where rounding spoils the precision matrix."
        if subject == "density"
        else "The expectation does not exist, or too much of it lies in the extreme tails or "
        "against a bound for it to be computed."
    )
    faults = {
        "The quantity is undefined or infinite where the density is positive.": ~np.isfinite(
            own.values
        ),
        tails: own.beyond > allowed * _MOST_BEYOND / _ACCEPTABLE,
        "Rounding spoils the integral, since the precision matrix is nearly singular or the "
        "numbers are very large; centre the variables and the data.": np.isfinite(own.rounding)
        & (own.rounding > allowed / 2),
        f"The integral did not converge; the {subject} may be singular or too rough.": ~(
            own.errors <= allowed
        ),
    }
    return list(np.select(list(faults.values()), list(faults), "").tolist())


def _record(own: Sum, places: Integers, constant: Booleans, found: Solution) -> None:
    zero = np.abs(own.values) <= own.errors
    found.values[places] = np.where(zero, 0, own.values)
    found.errors[places] = own.errors + zero * np.abs(own.values)
    found.has_variance[places] = own.has_variance
    unseen = _is_blank(own) & ~constant[places]
    for k, reason, blank in zip(places, _fault(own), unseen, strict=True):
        found.reasons[k] = ""
        if reason or blank:
            found.refuse(
                [k], reason or "The quantity is zero at every node, but may not be between."
            )
