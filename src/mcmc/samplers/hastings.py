"""Metropolis-Hastings with a named proposal, from which the Hastings factor follows."""

import math
from dataclasses import dataclass
from typing import ClassVar

from pydantic import Field

from mcmc.engine import memory
from mcmc.engine.chain import BAD_DISTRIBUTION, Chain, copy_rows, evaluate, fail, metropolis
from mcmc.engine.kernels import Step, call, kernel
from mcmc.engine.maths import is_nan
from mcmc.engine.memory import Rows, Struct
from mcmc.engine.vectors import Mask, Vector
from mcmc.errors import within
from mcmc.samplers.base import ChainSampler, Site
from mcmc.samplers.laws import Laws
from mcmc.samplers.lumps import allowing_for_lumps
from mcmc.settings import Formula, Name
from mcmc.targets.model import Model


@dataclass(eq=False)
class _Hastings(Struct):
    chain: Chain
    draw: Step
    compute: Step  # fills `log_proposal`
    log_proposal: Rows[Vector]  # of the move back, and of the move forward


@kernel
def _hastings(proposal: _Hastings, active: Mask) -> None:
    chain = proposal.chain
    copy_rows(chain.candidate, chain.point, chain.dimension, active)
    call(proposal.draw, active)
    log_density = evaluate(chain, active)
    call(proposal.compute, active)
    back, forward = proposal.log_proposal[0], proposal.log_proposal[1]
    fail(
        chain, active & is_nan(back) & (log_density > -math.inf), BAD_DISTRIBUTION, chain.candidate
    )
    metropolis(chain, log_density, back - forward, active)


class _Proposed(ChainSampler):
    _conditional: ClassVar[bool]

    proposal: dict[Name, Formula] = Field(min_length=1)
    """Variable → distribution. Variables that are left out stay as they are."""

    def _check(self, model: Model) -> None:
        with within("proposal"):
            Laws(self.proposal, model).check(conditional=self._conditional)

    def _updates(self, model: Model) -> set[int]:
        return set(model.layout.rows_of(self.proposal))

    def _formulas(self) -> list[str]:
        return list(self.proposal.values())

    def _nanoseconds(self, model: Model) -> float:
        return 2 * super()._nanoseconds(model)

    def _bind(self, site: Site) -> Step:
        laws, log_proposal = Laws(self.proposal, site.model), memory.rows(2)
        both_ways = [laws.log_density(of=0, given=1), laws.log_density(of=1, given=0)]
        compute = site.formula(both_ways, log_proposal)
        compute = allowing_for_lumps(site, laws, compute, log_proposal, both_ways=True)
        return _hastings.bind(_Hastings(site.chain, laws.draw(site), compute, log_proposal))


class MetropolisHastings(_Proposed, method="metropolis_hastings"):
    """A chain whose proposal may mention the current state, such as `lognormal(log(x), 1)`."""

    _conditional: ClassVar[bool] = True


class Independence(_Proposed, method="independence"):
    """A chain whose proposal ignores the current state."""

    _conditional: ClassVar[bool] = False
