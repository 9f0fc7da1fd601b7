"""How often the error bars of sds and quantiles cover, on targets for which SciPy knows both."""

import warnings
from typing import Any

import pandas as pd
from scipy import stats

import mcmc
from audit.figures import Figure

_PROBABILITIES = (0.025, 0.5, 0.975)
_LAWS: dict[str, tuple[str, Any, str | None]] = {  # the prior, its law and a wider proposal
    "normal": ("normal(3, 2)", stats.norm(3, 2), "student_t(5, 3, 3)"),
    "gamma": ("gamma(3, 1)", stats.gamma(3), "exponential(0.25)"),
    "student_t": ("student_t(10, 0, 1)", stats.t(10), "student_t(3, 0, 1.5)"),
    "cauchy": ("cauchy(0, 1)", stats.cauchy(), "cauchy(0, 2)"),
    "poisson": ("poisson(20)", stats.poisson(20), None),
}
TARGETS = tuple(_LAWS)


def rows(target: str, seed: int, replicates: int = 256) -> pd.DataFrame:
    """Those of advice.csv."""
    prior, law, proposal = _LAWS[target]
    quantities: dict[str, dict[str, Any]] = {
        f"quantile {p}": {"statistic": "quantile", "of": "x", "probability": p}
        for p in _PROBABILITIES
    }
    truth = {name: float(law.ppf(own["probability"])) for name, own in quantities.items()}
    if law.std() > 0:
        quantities["sd"], truth["sd"] = {"statistic": "sd", "of": "x"}, float(law.std())
    samplers: dict[str, Any] = {"slice": {"method": "slice", "width": 10}}
    if proposal:
        samplers = {"importance": {"method": "importance", "proposal": {"x": proposal}}}
    if proposal and "sd" in truth:  # neither of these mixes well in a Cauchy's tails
        samplers["nuts"] = {"method": "nuts"}
        samplers["walk"] = {"method": "random_walk", "scale": 2.4 * float(law.std())}
    study = {
        "target": {"prior": {"x": prior}},
        "quantities": quantities,
        "truth": truth,
        "exact": False,
        "samplers": samplers,
        "burn_in": 500,
        "lengths": [500, 4000],
        "replicates": replicates,
        "seed": seed,
    }
    with warnings.catch_warnings(action="ignore", category=mcmc.McmcWarning):
        return mcmc.run_study(study, progress=False).advice.assign(
            target=target, replicates=replicates
        )


def figures(found: pd.DataFrame) -> list[Figure]:
    """Error bars on integers are often zero or a whole step, and so cover more than they claim."""

    def coverage(name: str, own: pd.DataFrame, most: float = 0.97) -> Figure:
        count = int(own["replicates"].sum())
        return Figure(f"Coverage, {name}", own["coverage"].mean(), count, 0.92, most)

    whole = found["target"] == "poisson"
    return [
        *(
            coverage(str(name), own)
            for key in ("quantity", "sampler")
            for name, own in found[~whole].groupby(key)
        ),
        coverage("on integers", found[whole], 1.0),
        Figure("Quantities with a doubt", (found["doubts"] != "").mean(), len(found), most=0.05),
        Figure("Quantities called biased", found["biased"].mean(), len(found), most=0.05),
    ]
