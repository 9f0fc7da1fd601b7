"""Why a replicate stopped, in words."""

from dataclasses import dataclass

from mcmc import limits
from mcmc.arrays import Floats
from mcmc.engine import chain as causes
from mcmc.engine.chain import Chain
from mcmc.engine.memory import view
from mcmc.errors import SamplingError
from mcmc.formulas.tabulate import graph_function
from mcmc.targets.constraints import breach
from mcmc.targets.model import Model

_WORDS = {
    causes.UNDEFINED_DENSITY: "the log density is NaN or +inf at {point} (step {step}). "
    "If the formula holds only within bounds, give the variable its lower and upper",
    causes.BAD_DISTRIBUTION: "a distribution's parameters are not valid at {point} (step {step})",
    causes.IMPOSSIBLE_DRAW: "the sampler drew {point} (step {step}), where the target has no mass"
    "{reason}. Check its distributions against the bounds and the density",
    causes.UNDEFINED_WEIGHT: "the weight is NaN or +inf at {point} (step {step})",
    causes.NO_START: f"none of {limits.START_TRIES} random starts had a positive density, the last "
    "being {point}{reason}. Give a start where the target has mass, and any count integer: true",
    causes.ABOVE_ENVELOPE: "the density is above the envelope at {point}. "
    "Raise the bound, or set allow_violation to see what a wrong one does",
    causes.NEVER_ACCEPTS: f"no proposal was accepted in the limit of {limits.REJECTION_TRIES:,} "
    "tries; the acceptance rate so far is {rate}. Lower the bound or choose a closer proposal",
    causes.NO_DRAW: f"none of {limits.PRIOR_TRIES:,} draws from a variable's prior kept to its "
    "constraints. Give that variable a distribution under the sampler's `proposal`",
    causes.NO_PARTICLE: "the target has no density at any particle, the last being {point}"
    "{reason}. Use more particles, or a `proposal` nearer the mass",
    causes.NO_END: f"{limits.STAGES:,} stages did not reach the target, which may be improper. "
    "Otherwise lower `target_ess`, or give a `proposal` nearer the mass",
}
_FATAL = (causes.ABOVE_ENVELOPE, causes.NEVER_ACCEPTS)  # faults of the settings, not of one run


@dataclass(frozen=True)
class Failure:
    replicate: int
    step: int
    message: str


def why_no_density(model: Model, point: Floats) -> str:
    """What is wrong with a point, given by row, that its numbers alone do not show; or ""."""
    if not model.layout.fills_box and (broken := breach(model.layout, point)):
        return broken
    test = model.indefinite
    if test and graph_function([test], len(point))(point[None]).item():
        return "a matrix is not symmetric and positive definite there"
    return ""


def failure(chain: Chain, lane: int, replicate: int, *models: Model) -> Failure:
    """What befell a lane. Raises if that should stop every replicate."""
    ledger = chain.ledger
    cause, point = view(ledger.cause)[lane], view(ledger.failed_point)[:, lane]
    for model in models:
        if model.function and cause in (causes.UNDEFINED_DENSITY, causes.UNDEFINED_WEIGHT):
            model.function.reraise(point[None])
    step = int(view(ledger.failed_step)[lane])
    accepted, proposed = view(chain.accepted).sum(), view(chain.proposed).sum()
    reason = why_no_density(models[0], point) if "{reason}" in _WORDS[cause] else ""
    message = _WORDS[cause].format(
        point=models[0].layout.describe(point),
        step=step,
        reason=reason and f": {reason}",
        rate=f"{accepted / max(proposed, 1):.2g} ({accepted:,.0f} of {proposed:,.0f})",
    )
    if cause in _FATAL:
        raise SamplingError(message + ".")
    return Failure(replicate, step, message)
