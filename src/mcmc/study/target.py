"""The `target` of a study, as the arguments of a model."""

from collections.abc import Callable
from typing import Any

from mcmc.study.specification import TargetSettings
from mcmc.targets.target import functions_of


def arguments_of(target: TargetSettings, beside: Callable[[str], str]) -> dict[str, Any]:
    """`beside` gives the path of a file that the study names."""
    log_density, gradient = functions_of(target.log_density, target.python, target.gradient, beside)
    plain = ("variables", "density", "constants", "normalized", "prior", "likelihood", "define")
    return {key: getattr(target, key) for key in plain} | {
        "log_density": log_density,
        "gradient": gradient,
        "name": target.model,
        "data": beside(target.data) if isinstance(target.data, str) else target.data,
    }
