"""Importance sampling, and the reweighting of a chain that ran on another target."""

import math
from dataclasses import dataclass

from mcmc.engine import memory
from mcmc.engine.chain import UNDEFINED_WEIGHT, Chain, count, evaluate, fail, move
from mcmc.engine.kernels import Step, call, kernel
from mcmc.engine.memory import Rows, Struct
from mcmc.engine.vectors import Mask, Vector, where
from mcmc.samplers.base import Site
from mcmc.samplers.proposing import Proposing
from mcmc.targets.model import Model


@dataclass(eq=False)
class _Weighing(Struct):
    chain: Chain
    step: Step  # fills `log_density`
    log_density: Rows[Vector]


@kernel
def _importance(proposal: _Weighing, active: Mask) -> None:
    chain = proposal.chain
    call(proposal.step, active)
    log_density = evaluate(chain, active)
    log_weight = where(log_density > -math.inf, log_density - proposal.log_density[0], -math.inf)
    fail(chain, active & ~(log_weight < math.inf), UNDEFINED_WEIGHT, chain.candidate)
    chain.log_weight = log_weight
    move(chain, log_density, active)
    count(chain, active, active)


@kernel
def _reweight(target: _Weighing, active: Mask) -> None:
    chain = target.chain
    call(target.step, active)
    log_weight = target.log_density[0] - chain.log_density
    fail(chain, active & ~(log_weight < math.inf), UNDEFINED_WEIGHT, chain.point)
    chain.log_weight = log_weight


def reweighting(site: Site, target: Model) -> Step:
    """A step that weights the site's point back to `target`."""
    log_density = memory.rows(1)
    if target.graph:  # the point is known to be within the bounds
        step = site.formula([target.graph], log_density)
    else:
        step = target.bind(log_density, site.chain.point, site.width)
    return _reweight.bind(_Weighing(site.chain, step, log_density))


class Importance(Proposing, method="importance"):
    """Independent draws from a proposal, weighted by the target's density over the proposal's."""

    self_normalize: bool = False
    """Divide by the sum of the weights. Forced unless the target is `normalized`."""

    def _weighted(self) -> bool:
        return True

    def _gives_evidence(self, model: Model) -> bool:
        return True

    def _self_normalized(self, model: Model) -> bool:
        return self.self_normalize or not model.normalized

    def _bind(self, site: Site) -> Step:
        log_proposal = memory.rows(1)
        propose = self._propose(site, log_proposal)
        return _importance.bind(_Weighing(site.chain, propose, log_proposal))
