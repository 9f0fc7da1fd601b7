"""When the divergences, tree depths and energies of a gradient sampler are reasons for doubt.

No one share of divergences parts the sound runs from the rest. A trajectory that overshoots a steep
side diverges, and the chain goes on unharmed: 2% do so on exp(−x⁴). One that cannot enter a narrow
neck diverges too, and the neck is missed: 0.4% do so on Neal's funnel. But a chain lingers beside a
neck, so the share that is allowed falls where the energy or the draws move slowly.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcmc.arrays import Floats
from mcmc.diagnostics import _remedies
from mcmc.diagnostics._hamiltonian import LEAST_BFMI
from mcmc.formatting import small_percent
from mcmc.runs.recipe import Recipe
from mcmc.samplers.transitions import Shares

WORDS = {
    "divergences": "trajectories diverge, so part of the target may be missed at any length",
    "depth": "`max_depth` cuts trajectories short, so the chains explore slowly",
    "energy": "the energy moves slowly, so the tails may be missed",
}

_DIVERGENT, _DIVERGENT_IF_SLOW, _SATURATED = 0.01, 0.001, 0.1  # shares of the steps
_SLUGGISH, _SLOW, _STUCK = 5.0, 20.0, 100.0  # correlation times; that of a sound NUTS is about 1
_SLOW_BFMI = 0.5
_BATCHES = 32


@dataclass(frozen=True)
class Verdicts:
    recipe: Recipe
    shares: Shares
    length: int
    find_memory: Callable[[], float]  # the longest correlation time, in kept draws
    shown_right: bool = False  # by exact values

    def doubts(self) -> dict[str, str]:
        """For each kind of `WORDS` that applies, what was seen and what to try."""
        recipe, found = self.recipe, {}
        if self._diverges:
            found["divergences"] = f"{self._divergences}. {self._remedy}"
        if self._share("saturated") > _SATURATED and self._memory > _SLUGGISH:
            found["depth"] = f"{self._depths}. {_remedies.for_depth(recipe)}"
        if self._bfmi < LEAST_BFMI and (self._diverges or not self.shown_right):
            seen = (
                f"E-BFMI is {np.nanmedian(self.shares.bfmi):.2f}, and should be over {LEAST_BFMI}"
            )
            found["energy"] = f"{seen}. {_remedies.for_energy(recipe)}"
        return found

    def notes(self) -> dict[str, str]:
        """The same, for what was seen and is no reason for doubt."""
        doubts, found = self.doubts(), {}
        if self._share("divergences") and "divergences" not in doubts:
            if self._mostly("walled") or self._mostly("undefined"):
                rest = self._remedy
            else:
                rest = f"To have fewer, {_remedies.shorter_steps(self.recipe)}."
            reason = "exact values bear the estimates out" if self.shown_right else self._excuse
            found["divergences"] = f"{self._divergences}. That casts no doubt: {reason}. {rest}"
        if self._share("saturated") > _SATURATED and "depth" not in doubts:
            found["depth"] = f"{self._depths}. That casts no doubt: the chains still mix well."
        return found

    def _share(self, name: str) -> float:
        return float(np.mean(getattr(self.shares, name)))

    def _mostly(self, cause: str) -> bool:
        return self._share(cause) > self._share("divergences") / 2

    @property
    def _steps(self) -> int:
        return len(self.shares.divergences) * self.length * self.recipe.thin

    def _exceeds(self, share: float, level: float) -> bool:
        """By a Poisson standard deviation, so that one or two in a short run never do."""
        return share - math.sqrt(max(share, 0) / self._steps) > level

    @cached_property
    def _memory(self) -> float:
        return self.find_memory()

    @cached_property
    def _bfmi(self) -> float:
        """The chains' median, plus two standard errors. NaN if it says nothing of the sampler."""
        layout, known = self.recipe.model.layout, self.shares.bfmi[~np.isnan(self.shares.bfmi)]
        moved = set().union(*self._blocks)
        # The energy would also follow whatever real variables another sampler moves, and its pace.
        if not known.size or len(moved) < np.count_nonzero(~layout.integer):
            return math.nan
        # It is 2(1 − ρ) for an autocorrelation ρ, whose variance is (1 − ρ²) / n.
        correlation = 1 - LEAST_BFMI / 2
        return float(np.median(known)) + 4 * math.sqrt((1 - correlation**2) / self._steps)

    @cached_property
    def _blocks(self) -> list[set[int]]:
        return [part._updates(self.recipe.model) for part in self.recipe.gradient_samplers]

    @cached_property
    def _diverges(self) -> bool:
        total = self._share("divergences")
        unstable = total - self._share("walled")  # a wall only ends a trajectory, as a U-turn does
        if self._bfmi < LEAST_BFMI and unstable > 0:
            return True
        if self._bfmi < _SLOW_BFMI and self._exceeds(unstable, _DIVERGENT_IF_SLOW):
            return True
        if self.shown_right or not self._exceeds(total, _DIVERGENT_IF_SLOW):
            return False
        # A neck takes two coordinates. A density that is undefined is a fault in any number.
        suspect = unstable if max(map(len, self._blocks)) > 1 else self._share("undefined")
        return (
            self._exceeds(suspect, _DIVERGENT)
            or (self._exceeds(unstable, _DIVERGENT_IF_SLOW) and self._memory > _SLOW)
            or self._memory > _STUCK
        )

    @property
    def _divergences(self) -> str:
        seen = f"{small_percent(self._share('divergences'))} of the steps after burn-in diverged"
        if self._mostly("walled"):
            return f"{seen}, mostly where the density drops to zero"
        return (
            f"{seen}, mostly where the density is undefined" if self._mostly("undefined") else seen
        )

    @property
    def _excuse(self) -> str:
        if self._mostly("walled"):
            return "such a wall costs time, but hides nothing"
        if self._exceeds(self._share("divergences"), _DIVERGENT):
            return "the chains mix well, as they do beside a steep side"
        return "a sound run may have so few"

    @property
    def _remedy(self) -> str:
        if self._mostly("walled") or self._mostly("undefined"):
            return _remedies.FOR_EDGES
        return _remedies.for_divergences(self.recipe)

    @property
    def _depths(self) -> str:
        return f"{small_percent(self._share('saturated'))} of the steps reached `max_depth`"


def warnings_for(recipe: Recipe, shares: Shares, values: Floats) -> list[str]:
    """For draws (chain, draw, coordinate)."""
    found = Verdicts(recipe, shares, values.shape[1], lambda: _longest_memory(values)).doubts()
    openings = {kind: words[0].upper() + words[1:] for kind, words in WORDS.items()}
    return [f"{openings[kind]}. {rest}" for kind, rest in found.items()]


def _longest_memory(values: Floats) -> float:
    """From the scatter of the chains' means or, if they are few, of their batches' means."""
    chains, length, dimension = values.shape
    size = max(1, length // math.ceil(_BATCHES / chains))
    deviations = values[:, : length // size * size] - values[0, 0]
    batches = deviations.reshape(-1, size, dimension)
    with np.errstate(all="ignore"):
        means = np.ones(size) @ batches / size
        variances = np.einsum("bij,bij->j", batches, batches) / (len(batches) * size)
        times = size * means.var(axis=0) / (variances - means.mean(axis=0) ** 2)
    return float(np.fmax.reduce(times)) if deviations.any() else math.inf
