"""The `target` of a study, as a model."""

from collections.abc import Callable
from typing import Any

from mcmc.errors import InputError, within
from mcmc.study.specification import TargetSettings
from mcmc.targets import plugins
from mcmc.targets.model import Model


def model_of(target: TargetSettings, beside: Callable[[str], str]) -> Model:
    """`beside` gives the path of a file that the study names."""
    log_density: Any = target.log_density
    if target.python:
        if log_density is not None:
            raise InputError("give only one of log_density, density, model and python")
        with within("python"):
            log_density = plugins.load(beside(target.python))
    return Model(
        log_density,
        target.variables,
        target.density,
        target.model,
        target.constants,
        beside(target.data) if isinstance(target.data, str) else target.data,
        target.normalized,
        prior=target.prior,
        likelihood=target.likelihood,
        define=target.define,
    )
