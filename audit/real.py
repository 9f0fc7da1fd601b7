"""NUTS with its default settings on real posteriors, beside reference means that it never sees.

The user's folder has one for each file in `posteriors/`, with `data.json` and `reference.csv`.
"""

import re
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from mcmc.analysis.summarise import Summariser
from mcmc.catalogue import exact_table
from mcmc.study.parts import simulate
from mcmc.study.study import Study

MODELS = sorted(Path(__file__).with_name("posteriors").glob("*.yaml"))
FILES = ("data.json", "reference.csv")
_STUDY = {
    "samplers": {"nuts": {"method": "nuts"}},
    "lengths": [250, 1000],
    "replicates": 32,
    "exact": False,
}
_MOST_ERRORS, _MOST_SHARE, _MOST_MISSES = 4, 0.1, 2
_CENTRED = "eight_schools-eight_schools_centered"
_NON_CENTRED = "eight_schools-eight_schools_noncentered"


class _MeansOnly(Study):
    wants_posterior = False  # whose intervals would take a second run


@dataclass(frozen=True)
class Aim:
    name: str
    found: str
    met: bool

    def __str__(self) -> str:
        return f"| {self.name} | {self.found} | {'' if self.met else 'missed'} |"


def absent(folder: Path) -> list[Path]:
    wanted = (folder / model.stem / name for model in MODELS for name in FILES)
    return [path for path in wanted if not path.is_file()]


def _from_zero(name: str) -> str:
    """The reference's indices start at 1."""
    return re.sub(r"(?<=[\[,])\d+", lambda index: str(int(index[0]) - 1), name)


def rows(model: Path, folder: Path, seed: int) -> pd.DataFrame:
    """A row for each quantity of the reference."""
    data, reference = (folder / model.stem / name for name in FILES)
    study = yaml.safe_load(model.read_text()) | _STUDY | {"seed": seed}
    study["target"]["data"] = data
    began = time.process_time()
    opened = _MeansOnly(study)
    parts = [simulate(cell, 0, cell.replicates) for cell in opened.cells]
    result = Summariser(opened, parts, exact_table).result()
    known = pd.read_csv(reference, index_col="name").rename(_from_zero).rename_axis("quantity")
    own = result.summary.groupby("quantity").last().loc[known.index]
    advice = result.advice.set_index("quantity").loc[known.index]
    mcse = np.sqrt(own["variance"] / (own["replicates"] - own["failed"]))
    table = {
        "posterior": model.stem,
        "mean": own["mean"],
        "mcse": mcse,
        "errors": (own["mean"] - known["mean"]) / np.hypot(mcse, known["mcse"]),
        "share_of_sd": mcse / known["sd"],
        "divergences": own.get("divergences", np.nan),
        "doubts": advice["doubts"],
        "gradients": advice["evaluations"] / own["length"],
        "seconds": time.process_time() - began,
    }
    return pd.DataFrame(table).reset_index()


def by_posterior(table: pd.DataFrame) -> pd.DataFrame:
    """A posterior matches if all its quantities do. A miss is silent if one has no doubt."""
    errors = table["errors"].abs()
    matches = (errors < _MOST_ERRORS) & (table["share_of_sd"] < _MOST_SHARE)
    table = table.assign(errors=errors, matches=matches, silent=~matches & (table["doubts"] == ""))
    return table.groupby("posterior").agg(
        {"matches": "all", "silent": "any"}
        | dict.fromkeys(["errors", "share_of_sd", "divergences", "gradients", "seconds"], "max")
        | {"doubts": lambda own: " ".join(sorted(set(" ".join(own).split())))}
    )


def aims(found: pd.DataFrame) -> list[Aim]:
    matches, silent = found["matches"].sum(), found["silent"].sum()
    least, doubts = len(found) - _MOST_MISSES, found["doubts"]
    centred, other = doubts[_CENTRED], doubts[_NON_CENTRED]
    return [
        Aim(f"At least {least} of the {len(found)} match", str(matches), matches >= least),
        Aim("No miss is without a doubt", f"{silent} of {len(found) - matches}", not silent),
        Aim("The centred eight schools diverges", centred or "no doubt", "diverge" in centred),
        Aim("The non-centred form has no doubt", other or "no doubt", not other),
    ]


def lines(found: pd.DataFrame) -> Iterator[str]:
    yield (
        "| Posterior | Matches | Most errors off | Largest error / sd | Divergences "
        "| Gradients a draw | CPU seconds | Doubts |\n|---|---|--:|--:|--:|--:|--:|---|"
    )
    for name, own in found.iterrows():
        yield (
            f"| {name} | {'yes' if own.matches else 'no'} | {own.errors:.1f} "
            f"| {own.share_of_sd:.3f} | {own.divergences:.2%} | {own.gradients:.0f} "
            f"| {own.seconds:.0f} | {own.doubts} |"
        )
