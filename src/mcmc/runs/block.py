"""A block of replicates under way."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial

import numpy as np

from mcmc.arrays import Floats
from mcmc.engine import clock, memory
from mcmc.engine.chain import Ledger
from mcmc.engine.kernels import Step
from mcmc.engine.loop import Loop, advance
from mcmc.engine.memory import view
from mcmc.engine.streams import open_streams
from mcmc.runs import scouting
from mcmc.runs.failures import Failure, failure
from mcmc.runs.recipe import Recipe
from mcmc.samplers.base import READINGS, Site, new_chain
from mcmc.samplers.importance import reweighting
from mcmc.samplers.transitions import Shares, Transitions

Progress = Callable[[int], None]  # told of further steps, summed over replicates
_BURST = 0.05  # seconds in compiled code before Python looks up, for Ctrl-C and progress


def started_site(recipe: Recipe, seed: int, replicates: range, length: int = 1) -> Site:
    """Chains at their start."""
    width, model = len(replicates), recipe.sampled
    ledger = Ledger(
        clock=memory.array([0.0]),
        evaluations=memory.vector(),
        alive=memory.mask(width),
        cause=memory.vector(),
        failed_step=memory.vector(),
        failed_point=memory.rows(model.layout.dimension),
    )
    chain = new_chain(model, width, open_streams(recipe.seeds(seed, replicates)), ledger)
    tracks_density = recipe.sampler._needs_density(model) or recipe.weighted
    site = Site(model, chain, width, recipe.burn_in, tracks_density, Transitions(width))
    site = replace(site, length=length, thin=recipe.thin)
    if recipe.start:
        site = replace(site, start_again=partial(recipe.start.place, site, replicates.start))
        site.start_again()
    return site


class Block:
    """Up to LANES replicates, burnt in and ready to be advanced.

    A sampler that makes a whole run at once is good for `length` draws.

    Attributes:
        transitions: What gradient samplers report, or None if there is none. In tempering it
            covers the cold copy alone.
        burn_in_evaluations: What `evaluations` was when burn-in ended.
        burn_in_seconds: Of processor time, for the whole block.
    """

    def __init__(
        self,
        recipe: Recipe,
        seed: int,
        replicates: range,
        progress: Progress | None = None,
        length: int = 1,
    ) -> None:
        self.recipe, self.replicates, self.progress = recipe, replicates, progress
        function = recipe.model.function
        with function.binding_for(replicates) if function else nullcontext():
            self.site = started_site(recipe, seed, replicates, length)
            self.chain = self.site.chain
            began = clock.now()
            scouts = recipe.sampler._needs_scouts()
            if scouts and recipe.start and scouting.is_wanted(self.site, recipe.start):
                scouting.scout(self.site, recipe.start, replicates.start)
            scouted = clock.now() - began
            self._step = self._bind()
        self.transitions = self.site.transitions or None
        self.failures: dict[int, Failure] = {}  # by lane
        self.seconds = scouted  # of processor time in the loop
        self._draws, self._burst = memory.array([0]), 1 if self.transitions else 16
        self._alive = view(self.chain.ledger.alive)[: len(replicates)]
        self._note_failures()
        self._loop = self._looping(1, [])
        self.advance(recipe.burn_in)
        self.burn_in_evaluations, self.burn_in_seconds = self.evaluations, self.seconds
        for counter in (self.chain.proposed, self.chain.accepted, self.chain.ledger.evaluations):
            view(counter)[:] = 0
        view(self.chain.ledger.indefinite)[:] = 0
        self.site.transitions.reset()
        began = clock.now()
        for _ in self.site.readout.work:
            self._look_up()
        self.seconds = clock.now() - began

    def _bind(self) -> Step:
        return self.recipe.sampler._bind_alone(self.site)

    def _looping(self, thin: int, observers: Sequence[Step]) -> Step:
        self._thin = thin
        steps = memory.array(observers)
        return advance.bind(Loop(self.chain, self._step, thin, steps, len(observers), self._draws))

    def observe(self, *observers: Step) -> None:
        """From now on, show each kept draw to these steps."""
        if self.recipe.sampled is not self.recipe.model:
            observers = (reweighting(self.site, self.recipe.model), *observers)
        self._loop = self._looping(self.recipe.thin, observers)
        self._burst = max(1, self._burst // self.recipe.thin)

    def advance(self, draws: int) -> None:
        while draws and len(self.failures) < len(self.replicates):
            view(self._draws)[0] = burst = min(draws, self._burst)
            began = clock.now()
            self._loop.run()
            seconds = clock.now() - began
            self.seconds += seconds
            draws -= burst
            if burst == self._burst and seconds < _BURST:
                self._burst *= 4
            self._look_up()
            if self.progress:
                self.progress(burst * self._thin * len(self.replicates))

    def _look_up(self) -> None:
        if np.count_nonzero(self._alive) + len(self.failures) < len(self.replicates):
            self._note_failures()
        if function := self.site.model.function:  # to a gradient sampler it was a divergence
            function.reraise(self.points[:0])

    @property
    def points(self) -> Floats:
        """Where the replicates that have not failed are: (n, row)."""
        points: Floats = view(self.chain.point)[:, : self.site.width].T[self._alive]
        return points

    def evaluate_again(self) -> None:
        """Replace the log density that each chain remembers, since the target has changed."""
        chain = self.chain
        view(chain.candidate)[:] = view(chain.point)
        chain.density.run(2**self.site.width - 1)
        view(chain.log_density)[:] = view(chain.candidate_log_density)
        for known in self.site.known_points:
            view(known)[:] = np.nan

    def seconds_per_draw(self, draws: int) -> float:
        """For the whole block, once it has made `draws`."""
        return self.seconds / draws

    @property
    def acceptance(self) -> Floats:
        """Of each replicate since burn-in; NaN if it proposed nothing."""
        with np.errstate(invalid="ignore"):
            rates: Floats = view(self.chain.accepted) / view(self.chain.proposed)
        return rates[: self.site.width]

    @property
    def indefinite(self) -> Floats:
        """The share of each one's evaluations since burn-in at which a matrix had no factor."""
        ledger = self.chain.ledger
        shares: Floats = view(ledger.indefinite) / np.maximum(view(ledger.evaluations), 1)
        return shares[: self.site.width]

    @property
    def evaluations(self) -> Floats:
        """Of the density or its gradient since burn-in; or proposals, if there were more."""
        most: Floats = np.maximum(view(self.chain.ledger.evaluations), view(self.chain.proposed))
        return most[: self.site.width]

    @property
    def shares(self) -> Shares:
        """NaN if there is no gradient sampler."""
        if not self.transitions:
            return Shares(*np.full((len(Shares._fields), self.site.width), np.nan))
        return self.transitions.shares(view(self.chain.ledger.clock)[0] - self.recipe.burn_in)

    @property
    def readings(self) -> dict[str, Floats]:
        """Each of `READINGS`, which is NaN if the sampler has none."""
        own, width = self.site.readout.readings, self.site.width
        return {n: own[n]()[:width] if n in own else np.full(width, np.nan) for n in READINGS}

    def _note_failures(self) -> None:
        models = (self.recipe.sampled, self.recipe.model)
        for lane in np.flatnonzero(~self._alive).tolist():
            if lane not in self.failures:
                self.failures[lane] = failure(self.chain, lane, self.replicates[lane], *models)
