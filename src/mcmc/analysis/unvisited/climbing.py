"""Many climbs in lockstep: L-BFGS in the reals, and a pattern search in the integers.

At each turn every climber tries one step. One that fails tries a shorter step at its next turn,
so none waits for another's line search.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from mcmc.analysis.unvisited.landscape import Surface
from mcmc.arrays import Booleans, Floats

_MEMORY, _RESTARTS = 8, 2  # turns; and the most times that a climber forgets them
_FIRST_STEP, _FACTOR = 0.3, 4.0  # in units of the scale; and by which a step shrinks or grows
_LEAST_GAIN = 1e-7  # in log density, that a step must promise
_ROUNDS = 3  # of the integers and then the reals, where there are both


class Ends(NamedTuple):
    positions: Floats
    heights: Floats
    arrived: Booleans  # whether it stopped by itself, and not for want of turns or evaluations

    def take(self, which: np.ndarray) -> "Ends":
        return Ends(self.positions[which], self.heights[which], self.arrived[which])


def climb(surface: Surface, starts: Floats, scale: Floats, turns: int, evaluations: float) -> Ends:
    """From starts of positive density. `scale` is a rough sd for each coordinate."""
    if not surface.integer.any():
        return climb_reals(surface, starts, scale, turns, evaluations)
    limit, rounds = surface.spent + evaluations, _ROUNDS if len(surface.reals) else 1
    for left in range(rounds, 0, -1):
        share = (limit - surface.spent) / left / (2 if len(surface.reals) else 1)
        ends = _climb_integers(surface, starts, turns, share)
        if len(surface.reals):
            ends = climb_reals(surface, ends.positions, scale, turns // 2, share)
        starts = ends.positions
    return ends


def climb_reals(
    surface: Surface, starts: Floats, scale: Floats, turns: int, evaluations: float
) -> Ends:
    limit, positions, heights = surface.spent + evaluations, starts.copy(), surface.heights(starts)
    slopes = surface.slopes(positions, heights, scale) * scale  # as is all below, in scaled units
    spread, restarts = _first_spread(slopes), np.zeros(len(starts), int)
    steps = spread[:, None] * slopes
    history = deque[tuple[Floats, Floats, Floats]](maxlen=_MEMORY)
    for _ in range(turns):
        gains = _dot(steps, slopes)
        # Curvature that was learnt on a far steeper slope can halt a climber, which starts afresh.
        halted = ~(gains > _LEAST_GAIN) & (_dot(slopes, slopes) > 1) & (restarts < _RESTARTS)
        if halted.any():
            restarts += halted
            spread[halted] = _first_spread(slopes[halted])
            steps[halted] = spread[halted, None] * slopes[halted]
            gains = _dot(steps, slopes)
            for _, _, weight in history:
                weight[halted] = 0
        going = np.flatnonzero(gains > _LEAST_GAIN)
        if not len(going) or surface.spent >= limit:
            break
        tried = positions[going] + steps[going] * scale
        reached = surface.heights(tried)
        better = reached > heights[going] + 1e-4 * gains[going]
        moved = going[better]
        positions[moved], heights[moved] = tried[better], reached[better]
        falls = np.zeros_like(slopes)
        now = surface.slopes(positions[moved], heights[moved], scale) * scale
        falls[moved], slopes[moved] = slopes[moved] - now, now

        curvature = _dot(steps, falls)
        bends = curvature > 1e-3 * np.abs(gains)  # if not, the way is straight or even convex
        history.append((steps, falls, np.where(bends, 1 / curvature, 0.0)))
        spread = np.where(bends, curvature / _dot(falls, falls), spread)
        steps, last = steps / _FACTOR, steps
        steps[moved] = _newton_steps(slopes, spread, history)[moved]
        if len(straight := moved[~bends[moved]]):
            lengths = _dot(last[straight], last[straight]) / _dot(steps[straight], steps[straight])
            steps[straight] *= _FACTOR * np.sqrt(lengths)[:, None]
    return Ends(positions, heights, ~(_dot(steps, slopes) > _LEAST_GAIN))


def _first_spread(slopes: Floats) -> Floats:
    """A guess at the inverse curvature, as one number."""
    return np.asarray(_FIRST_STEP / np.sqrt(_dot(slopes, slopes)))


def _dot(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", first, second))


def _newton_steps(
    slopes: Floats, spread: Floats, history: deque[tuple[Floats, Floats, Floats]]
) -> Floats:
    """The two-loop recursion (Nocedal 1980). A turn with a weight of 0 has no effect."""
    steps, parts = slopes.copy(), []
    for step, fall, weight in reversed(history):
        parts.append(weight * _dot(step, steps))
        steps -= parts[-1][:, None] * fall
    steps *= spread[:, None]
    for step, fall, weight in history:
        steps += (parts.pop() - weight * _dot(fall, steps))[:, None] * step
    return steps


def _climb_integers(surface: Surface, starts: Floats, turns: int, evaluations: float) -> Ends:
    """Each tries a stride up and down every integer, and then all the gainful ones together."""
    limit, positions, heights = surface.spent + evaluations, starts.copy(), surface.heights(starts)
    axes = np.eye(surface.dimension)[surface.integer]
    strides = np.ones(len(starts))
    for _ in range(turns):
        going = np.flatnonzero(strides >= 1)
        if not len(going) or surface.spent >= limit:
            break
        moves = strides[going, None, None] * np.concatenate([axes, -axes])
        reached = surface.heights(positions[going, None] + moves)
        joint = (moves * (reached > heights[going, None])[..., None]).sum(axis=1, keepdims=True)
        moves = np.concatenate([moves, joint], axis=1)
        reached = np.hstack([reached, surface.heights(positions[going, None] + joint)])
        best, better = reached.argmax(axis=1), reached.max(axis=1) > heights[going]
        positions[going[better]] += moves[better, best[better]]
        heights[going[better]] = reached[better, best[better]]
        strides[going] *= np.where(better, 2.0, 0.5)
    return Ends(positions, heights, strides < 1)
