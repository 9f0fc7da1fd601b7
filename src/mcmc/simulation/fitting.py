"""Fitting simulated data sets: a block at a time in the lanes, or else one by one.

The user's Python code takes one data set at a time, and so does a formula that must know the data
to be compiled, as one with a drawn index must. Both ways see the same data sets.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from mcmc.arrays import Floats
from mcmc.distributions.distribution import distribution, is_distribution
from mcmc.distributions.language import build
from mcmc.engine.memory import view
from mcmc.engine.vectors import LANES
from mcmc.errors import InputError
from mcmc.formulas.compiler import Program
from mcmc.formulas.condensing import condensed
from mcmc.formulas.graph import Node, fold, total
from mcmc.runs.block import Progress
from mcmc.runs.estimates import Estimates
from mcmc.runs.failures import Failure
from mcmc.runs.recipe import Recipe
from mcmc.runs.replicates import Outcome, run
from mcmc.runs.statistics import Statistic
from mcmc.samplers import PythonSampler
from mcmc.simulation.simulation import Simulation
from mcmc.simulation.watch import Watch, with_log_likelihood
from mcmc.targets.model import Model
from mcmc.targets.quantity import PythonQuantity

Nodes = Sequence[Node | PythonQuantity]
_Ready = tuple[Recipe, Nodes, Program]  # the last is what a `Watch` takes


class Fitter:
    """`quantities` gives them for the target on other data, or raises an `InputError`."""

    def __init__(
        self,
        simulation: Simulation,
        recipe: Recipe,
        quantities: Callable[[Model], Nodes],
        statistics: Sequence[Statistic] = (),
    ) -> None:
        self._statistics = statistics
        self._simulation, self._recipe, self._quantities = simulation, recipe, quantities

    @cached_property
    def _in_lanes(self) -> _Ready | None:
        recipe, simulation = self._recipe, self._simulation
        if not (model := simulation.in_lanes):
            return None
        starts = recipe.start.random.values() if recipe.start else ()
        try:
            for text in (*recipe.sampler._formulas(), *starts):
                if simulation.scheme.reads([text]) & simulation.scheme.columns.keys():
                    (distribution if is_distribution(text) else build)(text, model.scope())
            return self._ready(recipe, model)
        except InputError:
            return None

    @property
    def one_by_one(self) -> bool:
        """Whether each replicate needs a model of its own."""
        return self._in_lanes is None

    def _ready(self, recipe: Recipe, model: Model) -> _Ready:
        nodes = self._quantities(model)
        extra = _log_likelihood(model) if self._simulation.scheme.is_from_model else None
        count = sum(node.size or 1 for node in nodes)
        return recipe.on(model), nodes, with_log_likelihood(count, extra)

    def run(
        self,
        recipe: Recipe,
        seed: int,
        replicates: range,
        lengths: Sequence[int],
        progress: Progress | None = None,
    ) -> Outcome:
        """`recipe` may be the fitter's own with another burn-in or thinning, as a trial has."""
        outcomes = []
        for own, (fitted, nodes, watched), truth, faults in self._blocks(recipe, seed, replicates):
            watch = Watch(truth, watched, self._statistics)
            outcome = run(fitted, seed, own, nodes, lengths, progress, watch.estimate)
            outcomes.append(_without(replace(outcome, fits=watch.fits._asdict()), own, faults))
        return Outcome.joined(outcomes)

    def _blocks(
        self, recipe: Recipe, seed: int, replicates: range
    ) -> Iterator[tuple[range, _Ready, Floats, dict[int, str]]]:
        """A replicate with no data set, or no model for it, fits the specimen and is struck out."""
        simulation = self._simulation
        for first in range(0, len(replicates), LANES):
            block = replicates[first : first + LANES]
            truth, columns, faults = self._drawn(seed, block)
            if (shared := self._in_lanes) and not isinstance(recipe.sampler, PythonSampler):
                view(simulation.memory)[:] = simulation.specimen.columns
                view(simulation.memory)[:, : len(block)] = columns
                yield block, (recipe.on(shared[0].model), *shared[1:]), truth, faults
                continue
            for lane in range(len(block)):
                try:
                    ready = self._alone(recipe, columns[:, lane])
                except InputError as error:
                    faults.setdefault(lane, f"the target does not suit its data: {error}")
                    ready = self._ready(recipe, simulation.model)
                fault = {0: faults[lane]} if lane in faults else {}
                yield block[lane : lane + 1], ready, truth[:, [lane]], fault

    def _alone(self, recipe: Recipe, elements: Floats) -> _Ready:
        if shared := self._in_lanes:
            return recipe.on(self._simulation.lanes_on(elements)), *shared[1:]
        return self._ready(recipe, self._simulation.model_on(elements))

    def _drawn(self, seed: int, block: range) -> tuple[Floats, Floats, dict[int, str]]:
        truth, columns, faults = self._simulation.drawer.draw(seed, block)
        truth[:, list(faults)], columns[:, list(faults)] = self._simulation.specimen[:2]
        return truth, columns, {k: f"no data could be drawn: {own}" for k, own in faults.items()}

    def on_data_of(self, seed: int, replicate: int) -> Recipe:
        """An ordinary recipe, all of whose chains fit the data of this replicate."""
        columns = self._drawn(seed, range(replicate, replicate + 1))[1]
        return self._recipe.on(self._simulation.model_on(columns[:, 0]))


def _log_likelihood(model: Model) -> Node:
    scope, laws = model.scope(), sorted(model.statement.likelihood.items())
    terms = (distribution(law, scope).log_density(build(key, scope)) for key, law in laws)
    return condensed(fold("add", map(total, terms)))


def _without(outcome: Outcome, block: range, faults: dict[int, str]) -> Outcome:
    """With the replicates in these lanes failed, for these reasons."""
    if not faults:
        return outcome

    def struck(values: Floats) -> Floats:
        values = values.copy()
        values[[lane for lane in faults if lane < len(values)]] = np.nan
        return values

    failures = {own.replicate: own for own in outcome.failures}
    failures |= {block[k]: Failure(block[k], 0, why.rstrip(".")) for k, why in faults.items()}
    return replace(
        outcome,
        estimates=Estimates(*map(struck, outcome.estimates.arrays().values())),
        failures=[failures[replicate] for replicate in sorted(failures)],
        fits={name: struck(values) for name, values in outcome.fits.items()},
    )
