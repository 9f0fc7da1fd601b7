"""The audit's figures, from the rows of all its trials."""

import math
from dataclasses import dataclass

import pandas as pd

from audit.trial import SIZES, VIEWS

_WORDS = {"shown": "truth shown", "hidden": "truth hidden", "alone": "truth hidden, sampler alone"}


@dataclass(frozen=True)
class Figure:
    name: str
    share: float
    count: int  # that it is a share of
    least: float = 0.0
    most: float = 1.0

    @property
    def met(self) -> bool:
        return not self.count or self.least <= self.share <= self.most

    def __str__(self) -> str:
        error = math.sqrt(self.share * (1 - self.share) / self.count) if self.count else math.nan
        aim = f"{self.least:.0%} to {self.most:.0%}" if (self.least, self.most) != (0, 1) else ""
        found = f"{self.share:.1%} ± {error:.1%} of {self.count:,}" if self.count else "no cases"
        return f"| {self.name} | {found} | {aim} | {'' if self.met else 'missed'} |"


def classified(rows: pd.DataFrame) -> pd.DataFrame:
    """Error bars are right if they cover within 2.6 standard errors of 95%, over both seeds.

    Those of a quantity with no finite variance are never right, however often they cover.
    """
    sound = (rows["bias_share"] < 0.2) & rows["coverage"].between(0.925, 0.975) & ~rows["infinite"]
    return rows.assign(wrong=rows["bias_share"] > 0.7, sound=sound)


def figures(rows: pd.DataFrame) -> list[Figure]:
    """A cell is wrong if a quantity is, and must be doubted on each. It is sound if all are."""
    rows, found = classified(rows), list[Figure]()
    cell = [rows["problem"], rows["sampler"]]
    sound = rows["sound"].groupby(cell).transform("all")

    def cells(name: str, among: pd.Series, faulty: pd.Series, most: float = 1.0) -> None:
        own = faulty[among].groupby([key[among] for key in cell]).any()
        found.append(Figure(name, own.mean(), len(own), most=most))

    for view in VIEWS:
        words, doubted = _WORDS[view], rows[f"{view}_doubts"] != ""
        allowed = 0.02 * (view != "shown")
        cells(f"Wrong cells with no doubt, {words}", rows["wrong"], ~doubted, allowed)
        cells(f"Sound cells with a doubt, {words}", sound, doubted, 0.02)
        cells(f"Cells with no variance and no doubt, {words}", rows["infinite"], ~doubted, 0.0)
        trusted = rows.loc[rows[f"{view}_error_bars"] == "trusted", "fresh_coverage"]
        replicates = int(SIZES["replicates"])  # type: ignore[call-overload]
        found.append(
            Figure(
                f"Fresh coverage where trusted, {words}",
                trusted.mean(),
                len(trusted) * replicates,
                0.93,
                0.97,
            )
        )
        under = trusted < 0.9 - 3.3 * math.sqrt(0.9 * 0.1 / replicates)
        found.append(
            Figure("… quantities with 3.3 errors under 90%", under.mean(), len(under), most=0)
        )
        if (ratios := rows.get(f"{view}_rerun")) is not None:
            near = ratios.dropna().between(0.85, 1.15)
            found.append(
                Figure(
                    f"Advised lengths within 15% of the tolerance, {words}",
                    near.mean(),
                    len(near),
                    0.9,
                )
            )
    return found
