"""An ensemble of walkers, each of which steps along a line that the others give it.

A stretch moves it towards or away from one other (Goodman and Weare 2010). Differential evolution
adds a share of the difference between two others (ter Braak 2006). Neither depends on the target's
scales or correlations. The walkers move in turn, so a batch of draws holds whole sweeps of them.
"""

import math
from dataclasses import dataclass
from typing import Annotated, ClassVar

from pydantic import Field

from mcmc.engine import memory
from mcmc.engine.chain import Chain, copy_rows, evaluate, metropolis, move
from mcmc.engine.kernels import Step, any_lane, inlined, kernel
from mcmc.engine.maths import fma, log_positive, maximum
from mcmc.engine.memory import Array, Struct, view
from mcmc.engine.streams import normal, uniform
from mcmc.engine.vectors import Mask, equal, every_lane, where
from mcmc.errors import InputError, SettingError
from mcmc.samplers.base import ROW_BYTES, STEP_BYTES, ChainSampler, Site
from mcmc.samplers.crowd import JUMPS, Crowd, best_share, read, two_of
from mcmc.samplers.free import Free, catch_up, keeping_in_step, publish
from mcmc.samplers.inner import inner_chain
from mcmc.settings import Count, Number
from mcmc.targets.free import FreeScale
from mcmc.targets.model import Model

_BURN_IN, _USUAL_WALKERS = 1000, 16
_SCATTER = 1e-3  # of a start's coordinates, or of 1 if that is more, so that no two walkers agree
_RESCUES, _HOPELESS = 10, 20.0  # sweeps between them; and a drop in log density, plus 2 d


@dataclass(eq=False)
class _Ensemble(Struct):
    chain: Chain  # the site's, or one on the unconstrained scale
    transformed: int
    free: Free
    walkers: Crowd  # each is a point of `chain`, and then its log density
    dimension: int
    stretch: float
    share: float
    burn_in: int
    thin: int
    enrolled: Array[int]  # (1,)


@inlined
def _load(ensemble: _Ensemble, k: int) -> None:
    chain, rows, first = ensemble.chain, ensemble.walkers.rows, k * ensemble.walkers.size
    for j in range(chain.dimension):
        chain.point[j] = rows[first + j]
    chain.log_density = rows[first + chain.dimension]


@inlined
def _store(ensemble: _Ensemble, k: int) -> None:
    chain, rows, first = ensemble.chain, ensemble.walkers.rows, k * ensemble.walkers.size
    for j in range(chain.dimension):
        rows[first + j] = chain.point[j]
    rows[first + chain.dimension] = chain.log_density


@inlined
def _update(ensemble: _Ensemble, k: int, active: Mask) -> None:
    chain, walkers = ensemble.chain, ensemble.walkers
    _load(ensemble, k)
    one, other = two_of(walkers, k + 1, walkers.count - 1, chain.streams, active)
    kind, u = uniform(chain.streams, active), uniform(chain.streams, active)
    stretch, jump = kind < ensemble.stretch, 1.0 - kind < JUMPS * (1.0 - ensemble.stretch)
    z = 0.5 * (1.0 + u) * (1.0 + u)
    share = where(stretch, z - 1.0, where(jump, 1.0, ensemble.share * (0.9 + 0.2 * u)))
    for j in range(ensemble.dimension):
        line = where(stretch, chain.point[j], read(walkers, one, j)) - read(walkers, other, j)
        chain.candidate[j] = fma(share, line, chain.point[j])
    log_hastings = where(stretch, float(ensemble.dimension - 1) * log_positive(z), 0.0)
    metropolis(chain, evaluate(chain, active), log_hastings, active)
    _store(ensemble, k)


@inlined
def _rescue(ensemble: _Ensemble, active: Mask) -> None:
    """Put a walker that is far below the rest onto another, since no move would bring it in."""
    walkers, size = ensemble.walkers, ensemble.walkers.size
    lowest, total = every_lane(math.inf), every_lane(0.0)
    for k in range(walkers.count):
        height = walkers.rows[(k + 1) * size - 1]
        lowest, total = where(height < lowest, height, lowest), total + height
    others = (total - lowest) / float(walkers.count - 1)
    lost = active & (lowest < others - (_HOPELESS + 2.0 * ensemble.dimension))
    for k in range(walkers.count):
        own = lost & equal(walkers.rows[(k + 1) * size - 1], lowest)
        if any_lane(own):
            host = two_of(walkers, k + 1, walkers.count - 1, ensemble.chain.streams, own)[0]
            for j in range(size):
                row = k * size + j
                walkers.rows[row] = where(own, read(walkers, host, j), walkers.rows[row])
            lost &= ~own


@kernel
def _step(ensemble: _Ensemble, active: Mask) -> None:
    """A sweep during burn-in, and after it one walker's move. Kept draws show them in turn."""
    count, clock = ensemble.walkers.count, int(ensemble.chain.ledger.clock[0])
    done = clock - ensemble.burn_in
    for k in range(count if done <= 0 else 1):
        _update(ensemble, k if done <= 0 else (done - 1) % count, active)
    if 2 * clock <= ensemble.burn_in and clock % _RESCUES == 0:
        _rescue(ensemble, active)
    if done > 0 and done % ensemble.thin == 0:
        if ensemble.thin > 1:
            _load(ensemble, (done // ensemble.thin - 1) % count)
        if ensemble.transformed:
            publish(ensemble.free, ensemble.chain.point[ensemble.dimension + 1], active)


@kernel
def _enrol(ensemble: _Ensemble, active: Mask) -> None:
    """Make a walker of the site's point, moved a little in each coordinate where there is room."""
    chain, active = ensemble.chain, ensemble.chain.ledger.alive
    if ensemble.transformed:
        catch_up(ensemble.free, active)
    for j in range(ensemble.dimension):
        step = _SCATTER * maximum(abs(chain.point[j]), 1.0) * normal(chain.streams, active)
        waiting = active
        for _ in range(20):
            if any_lane(waiting):
                copy_rows(chain.candidate, chain.point, chain.dimension, waiting)
                chain.candidate[j] = chain.point[j] + step
                height = evaluate(chain, waiting)
                move(chain, height, waiting & (height > -math.inf))
                waiting, step = waiting & ~(height > -math.inf), -0.25 * step
    _store(ensemble, ensemble.enrolled[0])


class Ensemble(ChainSampler, method="ensemble"):
    """Walkers that take their steps from each other, as in emcee. A replicate is one ensemble.

    A length counts the draws of all its walkers together. Each of them takes `burn_in` steps first.
    """

    _nests: ClassVar[bool] = False

    walkers: Count | None = None
    """At least twice the number of coordinates. Default: two more than that, and at least 16."""
    stretch: Annotated[Number, Field(ge=0, le=1)] = 0.2
    """The share of the moves that are stretches. The rest are by differential evolution."""
    transform: bool = False
    """Move on the unconstrained scale, such as log(x) for x > 0. A simplex implies it."""

    def _walkers(self, model: Model) -> int:
        return self.walkers or max(_USUAL_WALKERS, 2 * model.layout.dimension + 2)

    def _check(self, model: Model) -> None:
        for name in (name for name, slot in model.layout.variables.items() if slot.integer):
            raise InputError(
                f"'ensemble' moves along lines, so it cannot move the integer '{name}'. Use slice, "
                "random_walk, tempering or smc"
            )
        if self._walkers(model) < (fewest := max(4, 2 * model.layout.dimension)):
            cause = f"{self.walkers} are too few to span the target; give at least {fewest}"
            raise SettingError(("walkers",), cause)

    def _burn_in(self) -> int:
        return _BURN_IN

    def _bytes(self, model: Model) -> int:
        return STEP_BYTES + ROW_BYTES * self._walkers(model) * (model.layout.dimension + 1)

    def _bind(self, site: Site) -> Step:
        slots = site.model.layout.variables
        transformed = self.transform or any(slot.simplex for slot in slots.values())
        scale = FreeScale(site.model, slots)
        chain = inner_chain(site, scale, held=0) if transformed else site.chain
        ensemble = _Ensemble(
            chain=chain,
            transformed=transformed,
            free=keeping_in_step(site, scale, chain.point),
            walkers=Crowd.new(self._walkers(site.model), chain.dimension + 1),
            dimension=scale.dimension,
            stretch=self.stretch,
            share=best_share(scale.dimension),
            burn_in=site.burn_in,
            thin=site.thin,
            enrolled=memory.array([0]),
        )
        enrol = _enrol.bind(ensemble)
        for k in range(ensemble.walkers.count):
            if k:
                site.start_again()
            view(ensemble.enrolled)[0] = k
            view(ensemble.free.known)[:] = math.nan
            enrol.run()
        return _step.bind(ensemble)
