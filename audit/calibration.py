"""How often `calibrated` is a false `no`, over many studies whose sampler is right.

A design's studies are successive ranges of its replicates, so it is read and compiled only once.
"""

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

import mcmc
from audit.figures import Figure
from mcmc.analysis.calibration import FALSE_ALARMS, FEWEST_RANKS
from mcmc.analysis.recovery import Recovery
from mcmc.arrays import Floats
from mcmc.study.study import Study

Settings = dict[str, Any]
_MOST_ALARMS = 0.02


@dataclass(frozen=True)
class Design:
    name: str
    model: Settings
    sampler: Settings
    length: int
    studies: int
    burn_in: int = 0
    replicates: int = FEWEST_RANKS

    def study(self, seed: int) -> Settings:
        sizes = {"burn_in": self.burn_in, "lengths": [self.length], "replicates": self.replicates}
        return self.model | sizes | {"samplers": {"sound": self.sampler}, "seed": seed}


def _model(prior: Settings, law: str, rows: int, **covariates: str) -> Settings:
    return {
        "target": {"prior": prior, "likelihood": {"y": law}},
        "simulate": {"rows": rows, "data": covariates},
    }


def _direct(**laws: str) -> Settings:
    return {"method": "direct", "distribution": laws}


def _walk(scale: float) -> Settings:
    return {"method": "random_walk", "scale": scale}


def _conjugate(generator: np.random.Generator, target: mcmc.Target, length: int) -> Floats:
    return generator.gamma(2 + np.sum(target.data["y"]), 1 / 4, length)


_NORMAL = _model({"m": "normal(0, 1)"}, "normal(m, 1)", 3)  # whose posterior sd is 1 / 2
_COUNTS = _model({"rate": "gamma(2, 1)"}, "poisson(rate)", 3)
_LOGISTIC = _model(
    {"a": "normal(0, 1)", "b": "normal(0, 1)"}, "bernoulli(inv_logit(a + b * x))", 12,
    x="normal(0, 1)",
)  # fmt: skip
_MEANS = _model({"m": "normal(0, 1)"}, "normal(m, 1)", 30)
_MEANS["target"]["variables"] = {"m": {"size": 30}}
_TIED = _model({"k": "binomial(3, 0.4)"}, "normal(k, 2)", 3)
_TIED["quantities"] = {"k": "k", "none": "k == 0", "fixed": "mean(y)"}
_EXACT, _NUTS = _direct(m="normal(sum(y) / 4, 0.5)"), {"method": "nuts"}

DESIGNS = [
    Design("Normal mean, exact", _NORMAL, _EXACT, 400, 70),
    Design("The same, 2,000 replicates", _NORMAL, _EXACT, 200, 5, replicates=2000),
    Design("Normal mean, tuned walk", _NORMAL, _walk(1.2), 1000, 90, 100),
    Design("Normal mean, slow walk", _NORMAL, _walk(0.25), 1000, 80, 500),
    Design("Poisson rate, NUTS", _COUNTS, _NUTS, 400, 50, 150),
    Design("Poisson rate, Python", _COUNTS, {"method": "python", "function": _conjugate}, 200, 3),
    Design("Logistic, NUTS", _LOGISTIC, _NUTS, 400, 37, 150),
    Design("Logistic, tuned walk", _LOGISTIC, _walk(1.0), 1500, 35, 200),
    Design("30 means, exact", _MEANS, _direct(m="normal(y / 2, sqrt(0.5))"), 200, 25),
    Design("An integer with ties, slice", _TIED, {"method": "slice", "width": 4}, 500, 55, 50),
]


def rows(design: Design, seed: int) -> pd.DataFrame:
    """A row for each study."""
    (cell,), size, found = Study(design.study(seed)).cells, design.replicates, []
    for k in range(design.studies):
        began = time.process_time()
        outcome = cell.run(range(k * size, (k + 1) * size), cell.lengths)
        own = replace(cell, seed=seed + k)  # so that each study breaks its ties anew
        recovery = Recovery(own, outcome, FALSE_ALARMS / len(cell.recovered))
        verdicts = recovery.calibrated
        found.append(
            {
                "design": design.name,
                "study": k,
                "quantities": len(verdicts),
                "level": recovery.level,
                "failed": len(outcome.failures),
                "verdict": min(verdicts, key=["no", "unclear", "yes"].index),
                "seconds": time.process_time() - began,
            }
        )
    return pd.DataFrame(found)


def figures(table: pd.DataFrame) -> list[Figure]:
    """Only the whole has an aim, since no one design has studies enough to tell 1% from 2%."""
    alarms = table["verdict"] == "no"
    return [
        *(
            Figure(f"False `no`: {name!s}", own.mean(), len(own))
            for name, own in alarms.groupby(table["design"], sort=False)
        ),
        Figure("Sound studies with a false `no`", alarms.mean(), len(table), most=_MOST_ALARMS),
        Figure("Sound studies that are all `yes`", (table["verdict"] == "yes").mean(), len(table)),
    ]
