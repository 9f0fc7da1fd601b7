"""Von Neumann's rejection sampling."""

import math
from dataclasses import dataclass

from mcmc.engine import memory
from mcmc.engine.chain import ABOVE_ENVELOPE, NEVER_ACCEPTS, Chain, count, evaluate, fail, move
from mcmc.engine.kernels import Step, any_lane, call, kernel
from mcmc.engine.memory import Rows, Struct
from mcmc.engine.streams import log_uniform
from mcmc.engine.vectors import Mask, Vector
from mcmc.limits import REJECTION_TRIES
from mcmc.samplers.base import Site
from mcmc.samplers.proposing import Proposing
from mcmc.settings import Positive
from mcmc.targets.model import Model


@dataclass(eq=False)
class _Rejection(Struct):
    chain: Chain
    propose: Step  # draws the candidate and fills `log_proposal`
    log_proposal: Rows[Vector]
    log_bound: float
    slack: float  # how far the log density may rise above the envelope
    tries: int


@kernel
def _rejection(rejection: _Rejection, active: Mask) -> None:
    chain, waiting = rejection.chain, active
    for _ in range(rejection.tries):
        if not any_lane(waiting):
            return
        call(rejection.propose, waiting)
        log_density = evaluate(chain, waiting)
        log_ratio = log_density - rejection.log_bound - rejection.log_proposal[0]
        fail(chain, waiting & (log_ratio > rejection.slack), ABOVE_ENVELOPE, chain.candidate)
        accept = waiting & (log_uniform(chain.streams, waiting) < log_ratio)
        move(chain, log_density, accept)
        count(chain, waiting, accept)
        waiting &= ~accept & chain.ledger.alive
    fail(chain, waiting, NEVER_ACCEPTS, chain.candidate)


class Rejection(Proposing, method="rejection"):
    """Independent draws: a proposal is kept with probability density / envelope."""

    bound: Positive
    """The envelope is this times the proposal's density, and must lie above the target's."""
    allow_violation: bool = False
    """Go on when it does not. The draws then follow the smaller of the two."""

    def _nanoseconds(self, model: Model) -> float:
        return 5 * super()._nanoseconds(model)

    def _leeway(self, model: Model) -> float:
        return REJECTION_TRIES

    def _bind(self, site: Site) -> Step:
        log_proposal = memory.rows(1)
        slack = math.inf if self.allow_violation else 1e-9  # a tight bound is met up to rounding
        return _rejection.bind(
            _Rejection(
                site.chain,
                self._propose(site, log_proposal),
                log_proposal,
                math.log(self.bound),
                slack,
                REJECTION_TRIES,
            )
        )
