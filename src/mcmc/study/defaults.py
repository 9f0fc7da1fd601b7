"""What a study gets if it names no samplers, lengths or replicates.

Every choice follows from the model alone, and never from a timing, so a study repeats.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from mcmc.engine.vectors import LANES
from mcmc.errors import SettingError
from mcmc.study.cell import Cell
from mcmc.targets.model import Model

_LENGTHS = (250, 1000, 4000)
_BURN_IN, _LONG_BURN_IN = 1000, 20_000  # for steps that cross the target, and for small ones
_FEW, _MANY = 8, 50  # coordinates: a walk mixes within these lengths; it can learn a covariance
_MOST_REPLICATES = 512  # enough to settle whether error bars hold
_SECONDS, _ROWS = 8.0, 100_000  # of one cell, unless a single block of replicates takes more


class Choice(NamedTuple):
    settings: dict[str, Any]  # as under `samplers`
    burn_in: int


def samplers_for(models: Sequence[Model]) -> dict[str, Choice]:
    """Two of different kinds, so that each checks the other. They suit all the swept `models`."""
    model = max(models, key=lambda own: own.layout.dimension)
    if own := model.built_in:  # nothing else can move it
        return {own.method: Choice({"method": own.method}, 100 * _stride(model))}
    if not model.has_density:
        raise SettingError(
            ("samplers",),
            "none can be chosen for a target with no density. Give it a `prior` and `likelihood` "
            "or a `log_density`, or name a sampler that needs none: direct, gibbs or python",
        )
    variables, count = model.layout.variables, int((~model.layout.integer).sum())
    integers = [name for name, variable in variables.items() if variable.integer]
    reals = [name for name in variables if name not in integers]
    counting = {"method": "slice", "width": 4}
    if not reals:
        walk = Choice({"method": "random_walk"}, _LONG_BURN_IN)
        return {"slice": Choice(counting, _BURN_IN), "walk": walk}

    def moving(burn_in: int, method: str, **settings: Any) -> Choice:
        """The real variables in this way, and any integers by slices."""
        own = {"method": method, **settings}
        members = [own | {"variables": reals}, counting | {"variables": integers}]
        return Choice({"method": "cycle", "of": members} if integers else own, burn_in)

    steps = {"adapt": True} if count <= _MANY else {"scale": round(2.38 / math.sqrt(count), 3)}
    cheap = min(_LONG_BURN_IN, 2500 * count) if not integers else 5 * _BURN_IN
    walk = moving(cheap, "random_walk", **steps, transform=True)
    if not all(own.has_gradient for own in models):
        return {"slice": moving(_BURN_IN, "slice", transform=True), "walk": walk}
    # Barker's step costs one gradient, and it slows as d^(1/3) where a walk slows as d.
    second = {"walk": walk} if count <= _FEW else {"barker": moving(cheap, "barker")}
    return {"nuts": moving(_BURN_IN, "nuts"), **second}


def lengths_for(models: Sequence[Model]) -> list[int]:
    return [length * max(map(_stride, models)) for length in _LENGTHS]


def _stride(model: Model) -> int:
    """The steps of a sweep. A built-in model's sampler changes its count by one at most."""
    return 4 * int(model.layout.upper[0]) if model.built_in else 1


def replicates_for(cells: Sequence[Cell]) -> int:
    """The most that is quick, in whole blocks."""
    fitting = min(min(_SECONDS / cell.seconds, _ROWS / cell.numbers) for cell in cells)
    return int(min(_MOST_REPLICATES, max(LANES, 2 ** math.floor(math.log2(fitting)))))
