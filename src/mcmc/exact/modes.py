"""Find the modes of a density, with the shape of each, in unconstrained coordinates.

Candidates come from branch and bound, the peak of each mixture component in the formula, a scan at
many scales, and the hints. The densest candidate is climbed to its mode; all that reach it in a
straight line without crossing a valley are struck off; and so on. Climbing needs no derivatives and
no sense of scale, so it serves for a spike with vertical walls as well as for a standard normal.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mcmc.arrays import Booleans, Floats
from mcmc.exact.integrand import Function, Integrand
from mcmc.exact.region import Region, Unreliable
from mcmc.exact.search import branch_and_bound
from mcmc.formulas.enclosure import WHOLE_ARRAYS, enclose
from mcmc.formulas.graph import Node, element, walk
from mcmc.formulas.tabulate import graph_function

_MOST_CLIMBS = 24
_MOST_SWEEPS = 40
_CANDIDATES = 2000  # from each source
_DROP = 1 / 8  # in log density: half a standard deviation from a normal's mode
_STEPS = 2.0 ** np.arange(-40, 40.5, 0.5)
_FRACTIONS = np.r_[8.0 ** np.arange(-12, 0), 0.3, 0.5, 0.7, 0.9]


@dataclass(frozen=True)
class Mode:
    centre: Floats  # (d,)
    frame: Floats  # (d, d): centre + frame @ z is roughly the mode's law if z is standard normal
    log_height: float

    @property
    def log_mass(self) -> float:
        return self.log_height + float(np.linalg.slogdet(self.frame)[1])


def find_modes(integrand: Integrand, hints: Floats) -> tuple[list[Mode], Floats]:
    """The modes, heaviest first, and the candidates (n, d), all in unconstrained coordinates."""
    region, log_density = integrand.region, integrand.free_log_density
    sources = [scan(region.dimension), region.unconstrain(hints)]
    if integrand.bounded is not None:
        survey = branch_and_bound(integrand, integrand.bounded, region.low[None], region.high[None])
        sources.append(region.unconstrain(np.unique(survey.best, axis=0)))
    if integrand.graph is not None:
        sources += [_peak(region, node)[None] for node in components(integrand.graph)]
    candidates = np.concatenate([_shortlist(points, log_density(points)) for points in sources])
    if not len(candidates):
        raise Unreliable("No point of positive density was found.")
    return climb_from(log_density, candidates), candidates


def climb_from(
    log_density: Function,
    candidates: Floats,
    known: Sequence[Mode] = (),
    climbs: int = _MOST_CLIMBS,
    steps: Floats = _STEPS,  # of a line search
) -> list[Mode]:
    """The `known` modes and those that the candidates lead to, heaviest first."""
    heights, modes = log_density(candidates), list(known)
    waiting = np.argsort(-heights, kind="stable")
    for mode in known:
        waiting = waiting[_valley(log_density, candidates[waiting], heights[waiting], mode.centre)]
    for _ in range(climbs):
        if not len(waiting):
            break
        start, waiting = candidates[waiting[0]], waiting[1:]
        mode = _climb(log_density, start, steps=steps)
        is_new = not any(_coincide(mode, other) for other in modes)
        if is_new:
            modes.append(mode)
        anchor = mode.centre if is_new else start
        waiting = waiting[_valley(log_density, candidates[waiting], heights[waiting], anchor)]
    return sorted(modes, key=lambda mode: -mode.log_mass)


def scan(dimension: int) -> Floats:
    """Unconstrained points (n, d) at many scales."""
    scales = np.geomspace(1e-3, 1e6, 4 * _CANDIDATES)[:, None]
    return scales * np.random.default_rng(0).standard_normal((len(scales), dimension))


def follow_ridge(
    integrand: Integrand, start: Floats, axis: int, positions: Floats
) -> Iterator[Mode]:
    """The mode of the other coordinates, with the one on `axis` held at each position in turn."""
    ridge: list[Mode] = []
    centre, frame = np.delete(start, axis), None
    for index, position in enumerate(positions):

        def log_density(others: Floats, position: float = position) -> Floats:
            return integrand.free_log_density(np.insert(others, axis, position, axis=-1))

        if index > 1:
            earlier, latest = positions[index - 2 : index]
            slope = (centre - ridge[-2].centre) / (latest - earlier)
            guesses = np.array([centre, centre + slope * (position - latest)])
            centre = guesses[log_density(guesses).argmax()]
        ridge.append(_polished(log_density, _climb(log_density, centre, frame)))
        centre, frame = ridge[-1].centre, ridge[-1].frame
        yield ridge[-1]


def _polished(log_density: Function, mode: Mode) -> Mode:
    """After Newton steps, which are exact for a normal, so that a ridge comes out smooth."""
    for _ in range(3):
        ahead, behind = log_density(mode.centre + np.stack([mode.frame.T, -mode.frame.T]) / 8)
        centre = mode.centre + mode.frame @ np.nan_to_num(4 * (ahead - behind), posinf=0, neginf=0)
        if not (height := float(log_density(centre[None])[0])) > mode.log_height:
            break
        mode = Mode(centre, mode.frame, height)
    return mode


def components(graph: Node) -> list[Node]:
    """The parts of a formula that may be the log density of one component of a mixture."""
    parts: list[Node] = []
    for node in walk([graph]):
        if node.operation in ("logaddexp", "max", "exp") and node.size is None:
            parts += [a for a in node.arguments if not a.known and a.operation != "logaddexp"]
        elif node.operation == "pool" and node.size is None and node.value.operator == "logaddexp":
            terms = node.arguments[0]
            parts += [element(terms, k) for k in range(min(terms.size or 1, _MOST_CLIMBS))]
    return list(dict.fromkeys(parts))[:_MOST_CLIMBS]


def _peak(region: Region, component: Node) -> Floats:
    """On its own a component slopes up to its peak from afar, however narrow it is."""
    # Intervals spare compiling it, but are slow or blind in these.
    whole = any(node.operation in WHOLE_ARRAYS for node in walk([component]))
    compiled = graph_function([component], region.dimension) if whole else None

    def height(free: Floats) -> Floats:
        points, log_jacobian = region.constrain(free.reshape(-1, region.dimension))
        own = compiled(points).T if compiled else enclose([component], points, points)[0].low
        values = own[0] + log_jacobian
        return np.where(values < np.inf, values, -np.inf).reshape(free.shape[:-1])

    return _climb(height, np.zeros(region.dimension)).centre


def _shortlist(points: Floats, heights: Floats) -> Floats:
    """The densest points, and an even selection of the others."""
    order = np.argsort(-heights, kind="stable")[: np.count_nonzero(heights > -np.inf)]
    best, rest = np.split(order, [_CANDIDATES // 2])
    return points[np.r_[best, rest[:: 2 * len(rest) // _CANDIDATES + 1]]]


def _valley(log_density: Function, points: Floats, heights: Floats, anchor: Floats) -> Booleans:
    """Whether the density falls below its starting value on the way from each point to `anchor`."""
    path = points[:, None] + _FRACTIONS[:, None] * (anchor - points)[:, None]
    return np.asarray(log_density(path).min(axis=1) < heights - _DROP - 1e-9 * np.abs(heights))


def _coincide(first: Mode, second: Mode) -> bool:
    offset = first.centre - second.centre
    distances = [np.linalg.norm(np.linalg.pinv(mode.frame) @ offset) for mode in (first, second)]
    return bool(max(distances) < 1)


def _climb(
    log_density: Function, centre: Floats, frame: Floats | None = None, steps: Floats = _STEPS
) -> Mode:
    """Line searches along directions that a finite-difference Hessian keeps conjugate."""
    frame, height = np.eye(len(centre)) if frame is None else frame.copy(), -np.inf
    for _ in range(_MOST_SWEEPS):
        previous = height
        for direction in frame.T:
            centre, height, scale = _line_search(log_density, centre, direction, steps)
            direction *= scale
        if height == -np.inf:
            break
        hessian = _curvature(log_density, centre, frame)
        conjugate = True
        # Otherwise a wall or a second peak is in the way, and the curvature means nothing.
        if np.isfinite(hessian).all() and (np.abs(np.log(hessian.diagonal())) < 1.5).all():
            curvatures, rotation = np.linalg.eigh(hessian)
            frame = frame @ rotation / np.sqrt(np.maximum(np.abs(curvatures), 1e-6))
            conjugate = curvatures[0] > 0.1
        if conjugate and height - previous < 1e-3:
            break
    return Mode(centre, frame, height)


def _line_search(
    log_density: Function, centre: Floats, direction: Floats, lengths: Floats
) -> tuple[Floats, float, float]:
    """The best point this side of any valley, its height, and the width of the hill in steps."""
    steps = np.outer([1, -1], np.r_[0, lengths])
    for _ in range(_MOST_SWEEPS):
        heights = log_density(centre + steps[:, :, None] * direction)
        fallen = np.logical_or.accumulate(heights < np.maximum.accumulate(heights, 1) - _DROP, 1)
        fallen[:, -1] = True
        best = np.where(fallen, -np.inf, heights).argmax()
        centre = centre + steps.flat[best] * direction
        if heights.flat[best] <= heights[0, 0] + _DROP:  # the width is only right from the top
            break
    return centre, float(heights.flat[best]), float(lengths[fallen.argmax(axis=1) - 1].sum())


def _curvature(log_density: Function, centre: Floats, frame: Floats) -> Floats:
    """Minus the Hessian in the frame's coordinates, by central differences."""
    steps = frame.T / 4
    along, across = steps[:, None] + steps, steps[:, None] - steps
    heights = log_density(centre + np.stack([across, -across, along, -along]))
    return np.asarray(4 * (heights[0] + heights[1] - heights[2] - heights[3]))
