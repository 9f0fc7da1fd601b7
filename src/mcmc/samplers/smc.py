"""Sequential Monte Carlo: particles drawn from the prior are reweighted, resampled and moved."""

import math
from collections.abc import Iterator
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from mcmc import limits
from mcmc.engine import memory
from mcmc.engine.kernels import Step
from mcmc.engine.memory import view
from mcmc.errors import InputError
from mcmc.samplers.annealing import moves as moving
from mcmc.samplers.annealing.population import RECORD, Population, deliver, populate
from mcmc.samplers.annealing.reference import drawing, parts_at
from mcmc.samplers.base import ROW_BYTES, STEP_BYTES, Sampler, Site
from mcmc.samplers.batches import BATCHES, batch_ends, effective_count
from mcmc.samplers.crowd import Crowd
from mcmc.samplers.proposing import check_proposal, reference_for
from mcmc.settings import Count, Formula, Name, Number
from mcmc.targets.model import Model


class Smc(Sampler, method="smc"):
    """Sequential Monte Carlo, by adaptive tempering. A length is a number of particles.

    They form 32 islands, whose scatter gives the standard errors. The draws are weighted by island.
    """

    _independent: ClassVar[bool] = True
    _restarts: ClassVar[bool] = True

    proposal: dict[Name, Formula] | None = None
    """Variable → distribution, to start from in place of its `prior`."""
    target_ess: Annotated[Number, Field(gt=0, lt=1)] = 0.8
    """The share of the effective size that a stage keeps. A higher one makes more stages."""
    moves: Count | None = None
    """The steps of each particle at each stage. Default: until it forgets where it was."""

    def _check(self, model: Model) -> None:
        check_proposal(self.proposal or {}, model, complete=False)
        if obstacle := reference_for(self.proposal).obstacle(model):
            raise InputError(
                f"'smc' starts from draws of the prior, and {obstacle}. Give that variable a "
                "distribution under the target's `prior`, or under this sampler's `proposal`"
            )

    def _formulas(self) -> list[str]:
        return list((self.proposal or {}).values())

    def _weighted(self) -> bool:
        return True

    def _gives_evidence(self, model: Model) -> bool:
        return True

    def _nanoseconds(self, model: Model) -> float:
        size = model.layout.dimension
        stages = 4 * math.sqrt(size / (1 / self.target_ess - 1))
        steps = self.moves or 2 * moving.usual_steps(size)
        return stages * (30 + steps * (super()._nanoseconds(model) + model.nanoseconds))

    def _leeway(self, model: Model) -> float:
        return 30.0

    def _bytes(self, model: Model) -> int:
        return 8 * STEP_BYTES + 4 * ROW_BYTES * model.layout.dimension

    def _bytes_per_draw(self, model: Model) -> int:
        return ROW_BYTES * (model.layout.dimension + RECORD)

    def _bind(self, site: Site) -> Step:
        chain, reference = site.chain, reference_for(self.proposal)
        count, size = site.length * site.thin, chain.dimension + RECORD
        parts, ends = parts_at(site, reference, chain.point), batch_ends(count)
        population = Population(
            chain=chain,
            particles=Crowd.new(count, size),
            parts=parts,
            draw=drawing(site, reference, parts),
            ends=memory.array(ends.tolist()),
            islands=len(ends) - 1,
            log_weights=memory.rows(len(ends) - 1),
            beta=memory.vector(),
            kept_share=self.target_ess,
            stages=memory.vector(),
            most_stages=limits.STAGES,
            spare=memory.rows(size * -(-count // BATCHES)),
        )
        site.readout.work = _run(moving.new_moves(site, reference, population, self.moves))
        site.readout.readings.update(
            stages=lambda: view(population.stages).copy(),
            islands=lambda: effective_count(view(population.log_weights)),
        )
        return deliver.bind(population)


def _run(moves: moving.Moves) -> Iterator[None]:
    population = moves.population
    stage, round_ = moving.next_stage.bind(moves), moving.next_round.bind(moves)
    populate.bind(population).run()
    yield
    while np.any(view(population.chain.ledger.alive) & (view(population.beta) < 1)):
        stage.run()
        while view(moves.unsettled).any():
            round_.run()
            yield
    yield
