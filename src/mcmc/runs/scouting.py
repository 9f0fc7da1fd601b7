"""Short runs from several starts, by which a replicate keeps out of modes that hold no mass.

Time series, mixtures and differential equations have such modes, and a gradient sampler that
starts in one never leaves it. The height at a start says little of where it leads, so each start is
followed for a while. A replicate keeps the first whose height is near the best: modes that matter
are then still found in their usual shares, and their disagreement still shows.
"""

from dataclasses import replace

import numpy as np

from mcmc.engine.memory import view
from mcmc.formulas.graph import Node, usual_arguments, walk
from mcmc.runs.start import Start, lane_bits
from mcmc.samplers import Nuts
from mcmc.samplers.base import Site
from mcmc.samplers.transitions import Transitions
from mcmc.targets.model import Model

_SCOUTS, _TUNING, _JUDGING = 8, 45, 5  # runs; and the steps of each, in two parts
_SCOUT = Nuts(max_depth=4)
_MARGIN = 10.0  # in the log density, and one more for each coordinate, as a lower mode may be wider


def is_wanted(site: Site, start: Start) -> bool:
    model = site.model
    if not start.choosy or site.burn_in < _SCOUTS * _TUNING or model.layout.integer.any():
        return False
    return model.once("rugged", lambda: _may_be_rugged(model))


def _may_be_rugged(model: Model) -> bool:
    return not model.graph or any(map(_folds, walk([model.graph], arguments=usual_arguments)))


def _folds(node: Node) -> bool:
    """Whether it is of a kind that makes modes in which the data are badly fitted."""
    if node.operation == "logaddexp":  # of a mixture, and not of a link
        return bool(node.shape) and not any(argument.known for argument in node.arguments)
    if node.operation == "pool":
        return bool(node.value.operator == "logaddexp")
    return node.operation in ("sin", "cos") or (
        node.operation == "recursion" and len(node.arguments) > 1
    )


def scout(site: Site, start: Start, first: int) -> None:
    """Move the chains, which are at their starts and are numbered from `first`."""
    chain, ledger = site.chain, site.chain.ledger
    points, last, heights = [], [], np.zeros((_SCOUTS, len(view(ledger.alive))))
    for turn in range(_SCOUTS):
        if turn:
            start.place(site, first)
        own = replace(site, burn_in=_TUNING, transitions=Transitions(site.width), known_points=[])
        step = _SCOUT._bind(own)
        for number in range(1, _TUNING + _JUDGING + 1):
            view(ledger.clock)[0] = number
            step.run(lane_bits(view(ledger.alive)))
            heights[turn] += view(chain.log_density) / _JUDGING if number > _TUNING else 0
        points.append(view(chain.point).copy())
        last.append(view(chain.log_density).copy())
    view(ledger.clock)[0] = 0
    chosen = np.argmax(heights >= heights.max(axis=0) - _MARGIN - chain.dimension, axis=0)
    view(chain.point)[:] = np.choose(chosen, points)
    view(chain.log_density)[:] = np.choose(chosen, last)
