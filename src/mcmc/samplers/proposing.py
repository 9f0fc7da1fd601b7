"""What rejection and importance sampling share: independent draws from a proposal."""

from typing import ClassVar

from mcmc.engine.kernels import Step
from mcmc.engine.memory import Rows
from mcmc.engine.sequence import in_turn
from mcmc.engine.vectors import Vector
from mcmc.errors import within
from mcmc.samplers.base import Sampler, Site
from mcmc.samplers.laws import Laws
from mcmc.samplers.lumps import allowing_for_lumps
from mcmc.settings import Formula, Name
from mcmc.targets.model import Model


class Proposing(Sampler):
    _independent: ClassVar[bool] = True

    proposal: dict[Name, Formula]
    """Variable → distribution. It must reach wherever the target has mass."""

    def _check(self, model: Model) -> None:
        with within("proposal"):
            laws = Laws(self.proposal, model)
            laws.check(complete=True)
            laws.check_cover()

    def _formulas(self) -> list[str]:
        return list(self.proposal.values())

    def _propose(self, site: Site, log_proposal: Rows[Vector]) -> Step:
        """A step that draws the candidate and writes the proposal's log density there."""
        laws = Laws(self.proposal, site.model)
        density = site.formula([laws.log_density(of=1, given=0)], log_proposal)
        return in_turn([laws.draw(site), allowing_for_lumps(site, laws, density, log_proposal)])
