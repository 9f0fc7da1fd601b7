"""Whether a sampler's distributions leave out part of the target.

A coordinate that only named distributions ever change stays within their supports. The density is
integrated along that coordinate, through points of the runs, to find the share that lies outside.

Variables that `direct` draws given that coordinate may pin it down, so that little mass lies along
any such line. So they are also integrated out, by drawing them afresh at each place on it.
"""

from collections import defaultdict

import numpy as np

from mcmc.analysis.redraw import redrawn
from mcmc.arrays import Booleans, Floats, unit_of
from mcmc.distributions.distribution import Distribution
from mcmc.formatting import rounded
from mcmc.formulas.graph import Node, broadcast, element
from mcmc.formulas.tabulate import graph_function
from mcmc.runs.recipe import Recipe
from mcmc.samplers import Direct, Gibbs, Sampler
from mcmc.samplers.laws import read_law
from mcmc.targets.model import Model

_MATTERS = 1e-5  # of the mass
_POINTS, _FEWEST_ROWS, _MOST_ROWS = 8, 2, 50
_NANOSECONDS = 1e9  # for one variable's rows, by the worked-out cost
_OFFSETS = 2.0 ** np.arange(-16, 10.1, 0.25)  # in units of the runs' spread


def some_rows(rows: range, model: Model, evaluations: int) -> list[int]:
    """All the rows of a variable, or an even choice if each takes too many `evaluations`."""
    affordable = int(_NANOSECONDS / (evaluations * (model.nanoseconds + 1)))
    count = min(max(affordable, _FEWEST_ROWS), _MOST_ROWS)
    return sorted({*rows[:: -(-len(rows) // count)], rows[-1]})


def out_of_reach(recipe: Recipe, points: Floats) -> str:
    """A sentence on the first coordinate with mass that the sampler never draws, if any."""
    model, layout = recipe.sampled, recipe.sampled.layout
    for name, laws in _limiting(recipe.sampler, model).items() if len(points) else ():
        nodes = [node for law, moving in laws for node in _ends(law, moving)]
        if all(node.known and np.isinf(node.value).all() for node in nodes):
            continue
        dependents = _dependents(recipe.sampler, name, model)
        nodes = [broadcast(node, layout.variables[name].shape) for node in nodes]
        for row in some_rows(layout.rows[name], model, _POINTS * 4 * len(_OFFSETS)):
            own = [element(node, row - layout.rows[name].start) for node in nodes]
            ends = graph_function(own, layout.dimension)(points[:_POINTS]).reshape(-1, len(laws), 2)
            if np.all((ends[..., 0] <= layout.lower[row]) & (ends[..., 1] >= layout.upper[row])):
                continue
            scale = max(float(unit_of(points[:, row] - points[0, row])), float(layout.integer[row]))
            shares = [
                _share_outside(recipe, dependents, point, limits, row, scale)
                for point, limits in zip(points, ends, strict=False)
            ]
            if (share := np.mean(shares)) > _MATTERS:
                low, high = ends[np.argmax(shares)].T
                return (
                    f"It draws {layout.row_names[row]} only from {low.min():g} to {high.max():g}, "
                    f"and about {rounded(100 * share, 1)}% of the mass lies elsewhere."
                )
    return ""


def _limiting(sampler: Sampler, model: Model) -> dict[str, list[tuple[Distribution, bool]]]:
    """For the variables that only distributions change: each, and whether it moves with a chain."""
    laws, free = defaultdict(list), set[str]()
    for part in sampler._walk():
        if part._parts():
            continue
        texts = _laws(part)
        for name, rows in model.layout.rows.items():
            if name in texts:
                moving = not isinstance(part, Gibbs | Direct)
                laws[name].append((read_law(texts[name], name, model), moving))
            elif rows.start in part._updates(model):
                free.add(name)
    return {name: own for name, own in laws.items() if name not in free}


def _laws(sampler: Sampler) -> dict[str, str]:
    keys = ("distribution", "proposal", "conditionals")
    return next(filter(None, (getattr(sampler, key, None) for key in keys)), {})


def _dependents(sampler: Sampler, name: str, model: Model) -> dict[str, str]:
    """The laws that `direct` draws from given this variable, at any remove and in their order."""
    found: dict[str, str] = {}
    for other, text in sampler._in_order(model).items() if isinstance(sampler, Direct) else ():
        if model.statement.mentions([text]) & {name, *found}:
            found[other] = text
    return found


def _ends(law: Distribution, moving: bool) -> list[Node]:
    """Of the support. A proposal's end that follows the chain, as x + 1 does, limits nothing."""
    ends = [law.formula(law.family.lower), law.formula(law.family.upper)]
    pairs = zip(ends, ("-inf", "inf"), strict=True)
    return [law.formula(far) if moving and not end.known else end for end, far in pairs]


def _share_outside(
    recipe: Recipe, dependents: dict[str, str], point: Floats, ends: Floats, row: int, scale: float
) -> float:
    """By the midpoint rule, on a grid that is finest near the point and the `ends` (law, 2)."""
    model, layout = recipe.sampled, recipe.sampled.layout
    marks = np.array([point[row], *ends.ravel(), layout.lower[row], layout.upper[row]])
    offsets = scale * np.concatenate([-_OFFSETS, [0], _OFFSETS])
    edges = np.clip(marks[np.isfinite(marks), None] + offsets, layout.lower[row], layout.upper[row])
    if layout.integer[row]:  # the integer k is spread over [k - 1/2, k + 1/2)
        edges = np.round(edges) + np.array([-0.5, 0.5])[:, None, None]
    edges = np.unique(edges)
    middles = (edges[1:] + edges[:-1]) / 2
    line = np.tile(point, (len(middles), 1))
    line[:, row] = middles = np.round(middles) if layout.integer[row] else middles
    reached = ((ends[:, :1] <= middles) & (middles <= ends[:, 1:])).any(axis=0)
    log_densities = [model.evaluate(line, forgiving=True)]
    if dependents:  # the straight line still counts, since their laws may not exist beyond the ends
        curve, own = redrawn(recipe, dependents, line)
        drawn = np.isfinite(own)
        log_density = model.evaluate(np.where(drawn[:, None], curve, line), forgiving=True)
        log_densities.append(np.where(drawn, log_density - own, -np.inf))
    return max(_share(values + np.log(np.diff(edges)), ~reached) for values in log_densities)


def _share(log_mass: Floats, chosen: Booleans) -> float:
    log_mass = np.where(log_mass < np.inf, log_mass, -np.inf)
    mass = np.exp(log_mass - log_mass.max())
    return float(np.nan_to_num(mass[chosen].sum() / mass.sum()))
