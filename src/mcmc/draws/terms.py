"""The mean of a stream of independent terms, and whether its standard error can be trusted."""

import math

import numpy as np

from mcmc.arrays import Floats, unit_of
from mcmc.diagnostics._tails import LARGEST, NO_VARIANCE, tail_shape

_FEWEST = 20  # terms that must share the sum for a normal interval to hold
DIVERGES = (
    "The integral seems to diverge, so the estimate means nothing. Check the function near the "
    "ends of `bounds` and far out."
)
HEAVY_TAILS = (
    "The terms, function / density, have heavy tails: their variance seems infinite, and the "
    "integral may even diverge. Neither the estimate nor its error can be trusted. Give a "
    "`density` with heavier tails, such as cauchy, or one that peaks where the function does."
)


class Terms:
    """Sums are kept in a unit near the largest term, so that no square leaves the range."""

    def __init__(self) -> None:
        self.count, self._largest = 0, np.zeros(0)  # magnitudes, rising
        self._unit, self._mean, self._scatter, self._absolute = math.ulp(0), 0.0, 0.0, 0.0

    def add(self, terms: Floats) -> None:
        self._largest = np.sort(np.concatenate([self._largest, np.abs(terms)]))[-LARGEST - 1 :]
        unit = float(unit_of(self._largest)) if self._largest[-1] else self._unit
        shrink, self._unit, terms = self._unit / unit, unit, terms / unit
        mean, done, count = self._mean * shrink, self.count, len(terms)
        change = terms.mean() - mean  # Chan, Golub and LeVeque's update
        self._scatter *= shrink**2
        self._scatter += count * (terms.var() + change**2 * done / (done + count))
        self._absolute = self._absolute * shrink + np.abs(terms).sum()
        self.count += count
        self._mean = mean + change * count / self.count

    @property
    def mean(self) -> float:
        return float(self._mean * self._unit)

    @property
    def se(self) -> float:
        n = self.count
        return self._unit * math.sqrt(self._scatter / (n - 1) / n) if n > 1 else math.nan

    def warning(self) -> str:
        if not self._absolute:
            return (
                f"The function is zero at all {self.count:,} draws, so they say nothing of where "
                "it is not. Narrow the `bounds`, or give a `density` that sits where its mass is."
            )
        carrying = self._absolute**2 / (self._scatter + self.count * self._mean**2)  # Kish's count
        if tail_shape(self._largest) > NO_VARIANCE and self.count > 10 * LARGEST:
            return HEAVY_TAILS if carrying > _FEWEST else f"{self._few(carrying)} {HEAVY_TAILS}"
        if carrying < min(_FEWEST, self.count / 10):
            return (
                f"{self._few(carrying)} Neither the estimate nor its error can be trusted. Raise "
                "`length`, narrow the `bounds`, or give a `density` that sits where the mass is."
            )
        return ""

    def _few(self, carrying: float) -> str:
        return f"Too few draws carry the sum: about {carrying:.0f} of {self.count:,}."
