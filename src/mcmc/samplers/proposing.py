"""Independent draws from a proposal, as rejection and importance sampling make them."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from mcmc.engine.kernels import Step
from mcmc.engine.memory import Rows
from mcmc.engine.sequence import in_turn
from mcmc.engine.vectors import Vector
from mcmc.errors import SettingError, within
from mcmc.samplers.base import Sampler, Site
from mcmc.samplers.laws import Laws
from mcmc.samplers.lumps import allowing_for_lumps
from mcmc.settings import Formula, Name
from mcmc.targets import probes
from mcmc.targets.bridge import Reference
from mcmc.targets.model import Model


def _check_reach(laws: Laws, model: Model) -> None:
    """`check_cover` for supports that are no box, or that differ between a variable's elements."""
    layout, read = model.layout, laws.read()
    if all(slot.is_simple for slot in layout.variables.values()):
        return
    points = probes.climb(layout, lambda points: model.evaluate(points, forgiving=True))
    heights = np.nan_to_num(model.evaluate(points, forgiving=True), nan=-np.inf, neginf=-np.inf)
    massive = points[heights > heights.max(initial=-np.inf) - 10]
    for name, law in read.items():
        rows, shape = layout.rows[name], layout.variables[name].shape
        low, high = (np.broadcast_to(end.value, shape).ravel() for end in law.ends)
        for k, j in np.argwhere((massive[:, rows] < low) | (high < massive[:, rows])):
            raise SettingError(
                (name,),
                f"{law.name} never draws {layout.row_names[rows[j]]} = {massive[k, rows[j]]:.3g}, "
                "where the target has mass. Use a distribution that reaches it all",
            )


def check_proposal(proposal: Mapping[str, str], model: Model, *, complete: bool) -> None:
    with within("proposal"):
        laws = Laws(proposal, model)
        laws.check(complete=complete)
        if proposal:
            laws.check_cover()
            _check_reach(laws, model)


def reference_for(proposal: Mapping[str, str] | None) -> Reference:
    return Reference(tuple(sorted((proposal or {}).items())))


class Proposing(Sampler):
    _independent: ClassVar[bool] = True

    proposal: dict[Name, Formula]
    """Variable → distribution. It must reach wherever the target has mass."""

    def _check(self, model: Model) -> None:
        check_proposal(self.proposal, model, complete=True)

    def _formulas(self) -> list[str]:
        return list(self.proposal.values())

    def _propose(self, site: Site, log_proposal: Rows[Vector]) -> Step:
        """A step that draws the candidate and writes the proposal's log density there."""
        laws = Laws(self.proposal, site.model)
        density = site.formula([laws.log_density(of=1, given=0)], log_proposal)
        return in_turn([laws.draw(site), allowing_for_lumps(site, laws, density, log_proposal)])
