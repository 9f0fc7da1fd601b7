"""The `target` of a study, as a model."""

from collections.abc import Callable

from mcmc.study.specification import TargetSettings
from mcmc.targets.model import Model
from mcmc.targets.target import functions_of


def model_of(target: TargetSettings, beside: Callable[[str], str]) -> Model:
    """`beside` gives the path of a file that the study names."""
    log_density, gradient = functions_of(target.log_density, target.python, target.gradient, beside)
    return Model(
        log_density,
        target.variables,
        target.density,
        target.model,
        target.constants,
        beside(target.data) if isinstance(target.data, str) else target.data,
        target.normalized,
        gradient,
        prior=target.prior,
        likelihood=target.likelihood,
        define=target.define,
    )
