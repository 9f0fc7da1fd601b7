"""When the round trips of tempering, or the islands of `smc`, are reasons for doubt."""

from collections.abc import Mapping

import numpy as np

from mcmc.arrays import Floats
from mcmc.formatting import rounded
from mcmc.runs.recipe import Recipe
from mcmc.samplers import Tempering
from mcmc.samplers.batches import BATCHES, FEWEST_ISLANDS

WORDS = {
    "round_trips": "too few points travel the whole ladder, so the weights of modes are not known",
    "islands": "a few islands of particles hold all the weight, so their scatter hides the error",
}

_FEWEST_TRIPS = 10  # of a run; each brings a point that owes nothing to the start


def annealing_doubts(recipe: Recipe, readings: Mapping[str, Floats]) -> dict[str, str]:
    """For each kind of `WORDS` that applies, what was seen and what to try."""
    typical = {name: _median(own) for name, own in readings.items()}
    found, sampler = {}, recipe.sampler
    if isinstance(sampler, Tempering) and typical["round_trips"] < _FEWEST_TRIPS:
        trips, barrier = typical["round_trips"], typical["barrier"]
        tries = [f"`lengths` {rounded(3 * _FEWEST_TRIPS / max(trips, 1), 1)} times as long"]
        if barrier > 0.55 * sampler._most_gaps(recipe.sampled):
            tries.append("leaving out `rungs`" if sampler.rungs else f"`rungs: {3 * barrier:.0f}`")
        if recipe.burn_in < sampler._burn_in():
            tries.append(f"`burn_in: {sampler._burn_in()}`")
        found["round_trips"] = (
            f"A run makes {trips:g} round trips against a barrier of {barrier:.1f}, and needs "
            f"{_FEWEST_TRIPS}. Try {', or '.join(tries)}, or a `proposal` nearer the mass."
        )
    if typical["islands"] < FEWEST_ISLANDS:
        found["islands"] = (
            f"The {BATCHES} are worth {typical['islands']:.1f}, and should be worth "
            f"{FEWEST_ISLANDS}. Try more particles, a `target_ess` nearer to 1, more `moves`, or "
            "a `proposal` nearer the mass."
        )
    return found


def _median(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if known.size else np.nan
