"""One problem's studies, run and judged. A cell is simulated once for all the views."""

import math
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from audit.problems import Problem
from mcmc.analysis.result import StudyResult
from mcmc.analysis.summarise import Summariser
from mcmc.catalogue import exact_table
from mcmc.study.parts import Part, simulate
from mcmc.study.study import Study

SIZES = {"burn_in": 1000, "lengths": [1000, 8000], "replicates": 256}
VIEWS = ("shown", "hidden", "alone")  # alone: hidden, and with no other sampler to disagree with


class Trial:
    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem, self.seed = problem, seed
        self._parts: dict[str, Part] = {}
        means = {name: mean for name, (_, mean) in problem.quantities.items()}
        self._truth = {name: mean for name, mean in means.items() if math.isfinite(mean)}

    def run(self, *samplers: str, shown: bool = True, **changes: Any) -> StudyResult:
        problem = self.problem
        settings = {
            "target": problem.target,
            "quantities": {name: formula for name, (formula, _) in problem.quantities.items()},
            "samplers": {name: problem.samplers[name] for name in samplers or problem.samplers},
            "truth": self._truth if shown else {},
            "exact": False,
            "seed": self.seed,
        }
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "study.yaml"
            path.write_text(yaml.safe_dump(settings | SIZES | problem.study | changes))
            study = Study(path)
        for cell in study.cells:
            if cell.key not in self._parts:
                self._parts[cell.key] = simulate(cell, 0, cell.replicates)
        parts = [self._parts[cell.key] for cell in study.cells]
        return Summariser(study, parts, exact_table).result()

    def rows(self) -> pd.DataFrame:
        """A row for each sampler and quantity: what is so, and what each view says."""
        keys, fresh_seed = ["sampler", "quantity"], self.seed + 1
        shown, fresh = self.run(), self.run(seed=fresh_seed)
        first, again = (r.summary.groupby(keys).last() for r in (shown, fresh))
        table = pd.DataFrame(
            {
                "problem": self.problem.name,
                "bias_share": (first["bias"] + again["bias"]).abs()
                / np.sqrt(2 * (first["rmse"] ** 2 + again["rmse"] ** 2)),
                "coverage": (first["coverage"] + again["coverage"]) / 2,
                "fresh_coverage": again["coverage"],
                "divergences": first.get("divergences", math.nan),
                "infinite": first.index.isin(self.problem.infinite, level="quantity"),
            }
        )
        alone, lengths = [], []
        for k, sampler in enumerate(self.problem.samplers):
            # Tolerances of 0.6 and 2 times the error ask for lengths beyond and within the runs.
            errors = first["rmse"][sampler].dropna()
            tolerance = {q: float(e * (0.6, 2)[k % 2]) for q, e in errors.items() if e > 0}
            alone.append(self.run(sampler, shown=False, tolerance=tolerance).advice)
            advice = {"shown": self.run(sampler, tolerance=tolerance).advice, "alone": alone[-1]}
            lengths += self._rerun(sampler, advice, fresh_seed)
        views = (shown.advice, self.run(shown=False).advice, pd.concat(alone))
        for view, own in zip(VIEWS, views, strict=True):
            table[[f"{view}_doubts", f"{view}_error_bars"]] = own.set_index(keys)[
                ["doubts", "error_bars"]
            ]
        for sampler, quantity, view, ratio in lengths:
            table.loc[(sampler, quantity), f"{view}_rerun"] = ratio
        return table.reset_index()

    def _rerun(
        self, sampler: str, advice: dict[str, pd.DataFrame], seed: int
    ) -> list[tuple[str, str, str, float]]:
        """The error over the tolerance, at each advised length that is not just an upper bound."""
        advised = pd.concat(advice, names=["view"]).reset_index()
        advised = advised[advised["advised_basis"].isin(["interpolated", "extrapolated"])]
        if advised.empty:
            return []
        lengths = sorted({int(length) for length in advised["advised_length"]})
        summary = self.run(sampler, seed=seed, lengths=lengths).summary
        advised = advised.merge(
            summary, left_on=["quantity", "advised_length"], right_on=["quantity", "length"]
        )
        ratios = advised["rmse_y"] / advised["tolerance"]
        return [
            (sampler, *own)
            for own in zip(advised["quantity"], advised["view"], ratios, strict=True)
        ]
