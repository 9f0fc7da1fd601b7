"""Published numbers, each beside ours, and the one rule that judges them all.

A random figure gets z = (published - ours) / s, where s is the standard deviation that our
replicates give that difference at the same settings, and half a unit of the last printed digit
is forgiven. It agrees if |z| is under the Bonferroni bound that keeps the chance of any false
alarm, over all random figures, at 5%. A figure that is not random agrees if it is right to its
last printed digit, rounded or cut. One that fails is an `erratum` if the list of errors
explains it, and otherwise `differs`.
"""

import csv
import math
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from statistics import NormalDist
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from mcmc.locations import CONFIG

FALSE_ALARM = 0.05
COLUMNS = ["source", "claim", "published", "reproduced", "exact", "z", "verdict", "note"]

Claim = dict[str, Any]


def published_table(name: str) -> list[dict[str, str]]:
    """The rows of config/published/`name`.csv, as text, so that the printed digits survive."""
    with (CONFIG / "published" / f"{name}.csv").open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


@dataclass(frozen=True)
class Printed:
    """A number in one of the texts."""

    source: str
    claim: str
    text: str  # as printed
    erratum: str = ""  # the key in errata.csv that would explain a disagreement

    @property
    def value(self) -> float:
        return float(self.text)

    @property
    def unit(self) -> float:
        """Of the last printed digit."""
        return 10.0 ** int(Decimal(self.text).as_tuple().exponent)

    def _claim(self, reproduced: float, exact: float, note: str, **outcome: Any) -> Claim:
        numbers = {"published": self.value, "reproduced": float(reproduced), "exact": float(exact)}
        return {"source": self.source, "claim": self.claim, **numbers, "note": note} | {
            "erratum": self.erratum,
            **outcome,
        }

    def _random(self, ours: float, sd: float, exact: float, note: str, log: bool) -> Claim:
        nearest = min(max(ours, self.value - self.unit / 2), self.value + self.unit / 2)
        if "." not in self.text:  # a whole number states a value; it is not a rounded one
            nearest = self.value
        gap = ours * math.log(nearest / ours) if log else nearest - ours
        return self._claim(ours, exact, note, z=float(gap / sd) if gap else 0.0)

    def one_run(
        self, runs: ArrayLike, exact: float = math.nan, note: str = "", *, log: bool = False
    ) -> Claim:
        """The figure is from one run, and `runs` are ours. Compare variances on the `log` scale."""
        ours = np.asarray(runs, dtype=float)
        sd = ours.std(ddof=1) * math.sqrt(1 + 1 / len(ours))
        return self._random(float(ours.mean()), sd, exact, note, log)

    def mean_of(
        self, count: int, runs: ArrayLike, exact: float = math.nan, note: str = ""
    ) -> Claim:
        """The figure is the mean of `count` runs."""
        ours = np.asarray(runs, dtype=float)
        sd = ours.std(ddof=1) * math.sqrt(1 / count + 1 / len(ours))
        return self._random(float(ours.mean()), sd, exact, note, log=False)

    def variance_of(
        self, count: int, runs: ArrayLike, exact: float = math.nan, note: str = ""
    ) -> Claim:
        """The figure is the variance of `count` runs."""
        ours = np.asarray(runs, dtype=float)
        sd = ((ours - ours.mean()) ** 2).std(ddof=1) * math.sqrt(1 / count + 1 / len(ours))
        return self._random(float(ours.var(ddof=1)), sd, exact, note, log=True)

    def fixed(
        self, exact: float, note: str = "", *, bound: Literal["lower", "upper"] | None = None
    ) -> Claim:
        """The figure is not random. It may be a lower or an upper `bound`."""
        unit = self.unit if "." in self.text else 1e-9 * max(1, abs(self.value))
        holds = {"lower": exact >= self.value, "upper": exact <= self.value}
        agrees = holds[bound] if bound else abs(exact - self.value) < unit
        return self._claim(exact, exact, note, agrees=bool(agrees))


@cache
def _numbers() -> dict[str, Printed]:
    rows = published_table("numbers")
    return {r["key"]: Printed(r["source"], r["claim"], r["published"], r["erratum"]) for r in rows}


def printed(key: str) -> Printed:
    """A row of config/published/numbers.csv."""
    return _numbers()[key]


def threshold(claims: Iterable[Claim]) -> float:
    count = sum("z" in claim for claim in claims)
    return NormalDist().inv_cdf(1 - FALSE_ALARM / 2 / max(1, count))


def judged(claims: list[Claim]) -> list[Claim]:
    """The rows of published.csv."""
    bound = threshold(claims)
    corrections = {row["key"]: row["right"] for row in published_table("errata")}
    rows = []
    for claim in claims:
        agrees = abs(claim["z"]) < bound if "z" in claim else claim["agrees"]
        verdict = "agrees" if agrees else "erratum" if claim["erratum"] else "differs"
        notes = [claim["note"], corrections[claim["erratum"]] if verdict == "erratum" else ""]
        row = {"z": math.nan} | claim | {"verdict": verdict, "note": " ".join(filter(None, notes))}
        rows.append({column: row[column] for column in COLUMNS})
    return rows
