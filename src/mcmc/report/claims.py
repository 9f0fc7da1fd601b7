"""Published numbers, each beside ours, and the one rule that judges them all.

A random figure gets z = (published - ours) / s, where s is the standard deviation that our
replicates give that difference at the same settings, and half a unit of the last printed digit
is forgiven. It agrees if |z| is under the Bonferroni bound that keeps the chance of any false
alarm, over all random figures, at 5%. A figure that is not random agrees if it is right to its
last printed digit, rounded or cut.

A figure that passes is `uncounted` if passing shows nothing: if an error of half its size would
have passed too, or for a reason given with the figure. One that fails is an `erratum` if a
computation that repeats the text's error passes, and ours matches the exact value. Any other
`differs`.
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

from mcmc.arrays import Floats
from mcmc.locations import CONFIG

FALSE_ALARM = 0.05
COLUMNS = ["source", "claim", "published", "reproduced", "exact", "z", "verdict", "note"]
_GROSS = 0.5  # the relative error that a comparison must be able to catch, if it is to count
_TOO_LOOSE = "An error of half its size would have passed."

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
    erratum: str = ""  # the key in errata.csv of the error that is thought to be behind it
    uncounted: str = ""  # why agreement would show nothing, if it would not

    @property
    def value(self) -> float:
        return float(self.text)

    @property
    def unit(self) -> float:
        """Of the last printed digit. A whole number states a value; it is not a rounded one."""
        return 10.0 ** int(Decimal(self.text).as_tuple().exponent) if "." in self.text else 0.0

    def _claim(self, reproduced: float, exact: float, note: str, **outcome: Any) -> Claim:
        numbers = {"published": self.value, "reproduced": float(reproduced), "exact": float(exact)}
        return {"source": self.source, "claim": self.claim, **numbers, "note": note} | {
            "erratum": self.erratum,
            "uncounted": self.uncounted,
            **outcome,
        }

    def _random(
        self, terms: Floats, count: float, exact: float, note: str, *, log: bool = False
    ) -> Claim:
        """Our figure is the mean of `terms`, and the text's is the mean of `count` more."""
        size, ours = len(terms), float(np.mean(terms))
        with np.errstate(all="ignore"):
            spread = np.sqrt(np.sum((terms - ours) ** 2) / np.float64(size - 1))
            sd = spread * math.sqrt(1 / count + 1 / size)
            nearest = np.clip(ours, self.value - self.unit / 2, self.value + self.unit / 2)
            gap = ours * np.log(nearest / ours) if log else nearest - ours
            scores = {
                "z": gap / sd if gap else 0.0,
                "z_gross": (_GROSS * max(abs(ours), abs(self.value)) - self.unit / 2) / sd,
                "z_exact": (ours - exact) / spread * math.sqrt(size),
            }
        return self._claim(
            ours, exact, note, runs=size, **{name: float(z) for name, z in scores.items()}
        )

    def one_run(
        self, runs: ArrayLike, exact: float = math.nan, note: str = "", *, log: bool = False
    ) -> Claim:
        """The figure is from one run, and `runs` are ours. Compare variances on the `log` scale."""
        return self._random(np.asarray(runs, dtype=float), 1, exact, note, log=log)

    def mean_of(
        self, count: float, runs: ArrayLike, exact: float = math.nan, note: str = ""
    ) -> Claim:
        """The figure is the mean of `count` runs, or of infinitely many if it is theory."""
        return self._random(np.asarray(runs, dtype=float), count, exact, note)

    def variance_of(
        self, count: int, runs: ArrayLike, exact: float = math.nan, note: str = ""
    ) -> Claim:
        """The figure is the variance of `count` runs."""
        ours = np.asarray(runs, dtype=float)
        squares = (ours - ours.mean()) ** 2
        unbiased = squares + squares.mean() / max(1, len(ours) - 1)
        return self._random(unbiased, count, exact, note, log=True)

    def fixed(
        self,
        ours: float,
        note: str = "",
        *,
        bound: Literal["lower", "upper"] | None = None,
        exact: float | None = None,
    ) -> Claim:
        """The figure is not random. It may be a `bound`. `exact` is ours, found another way."""
        excess = (ours - self.value) * math.copysign(1, self.value)  # away from zero
        agrees = -self.unit / 2 <= excess < self.unit or _equal(ours, self.value)
        reason = "" if _GROSS * abs(self.value) >= self.unit else _TOO_LOOSE
        if bound:
            agrees = ours >= self.value if bound == "lower" else ours <= self.value
            reason = "It is only a bound."
        return self._claim(
            ours,
            ours if exact is None else exact,
            note,
            agrees=bool(agrees),
            confirmed=exact is not None and _equal(ours, exact),
            uncounted=self.uncounted or reason,
        )


def _equal(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=1e-9, abs_tol=1e-9)


def explained(claim: Claim, mistaken: Claim) -> Claim:
    """`claim`, with the same figure set against a computation that repeats the text's error."""
    return claim | {"mistaken": mistaken}


@cache
def _numbers() -> dict[str, Printed]:
    rows = published_table("numbers")
    columns = ("source", "claim", "published", "erratum", "uncounted")
    return {row["key"]: Printed(*(row[column] for column in columns)) for row in rows}


def printed(key: str) -> Printed:
    """A row of config/published/numbers.csv."""
    return _numbers()[key]


def threshold(claims: Iterable[Claim]) -> float:
    count = sum("z" in claim for claim in claims)
    return NormalDist().inv_cdf(1 - FALSE_ALARM / 2 / max(1, count))


def _passes(claim: Claim, bound: float) -> bool:
    return bool(abs(claim["z"]) < bound if "z" in claim else claim["agrees"])


def _verdict(claim: Claim, bound: float) -> tuple[str, str]:
    """And the reason for it."""
    random = "z" in claim
    if _passes(claim, bound):
        loose = random and not claim["z_gross"] >= bound
        reason = claim["uncounted"] or _TOO_LOOSE * loose
        return "uncounted" if reason else "agrees", reason
    mistaken = claim.get("mistaken")
    right = abs(claim["z_exact"]) < bound if random else claim["confirmed"]
    if claim["erratum"] and right and mistaken and _accounts_for(mistaken, bound):
        corrections = {row["key"]: row["right"] for row in published_table("errata")}
        repeated = f"Repeating the error gives {mistaken['reproduced']:.4g}."
        return "erratum", f"{corrections[claim['erratum']]} {repeated}"
    return "differs", ""


def _accounts_for(mistaken: Claim, bound: float) -> bool:
    """A computation so noisy that it would match anything explains nothing."""
    return _passes(mistaken, bound) and mistaken.get("z_gross", bound) >= bound


def judged(claims: list[Claim]) -> list[Claim]:
    """The rows of published.csv."""
    bound, rows = threshold(claims), []
    for claim in claims:
        verdict, reason = _verdict(claim, bound)
        note = f"{claim['note']} {reason}".strip()
        row = {"z": math.nan} | claim | {"verdict": verdict, "note": note}
        rows.append({column: row[column] for column in COLUMNS})
    return rows
