"""The examples that define the format, and three posteriors with outside references."""

import numpy as np
import pandas as pd
import pytest
from support import ROOT, outside, run_quietly

from mcmc.analysis.summarise import Summariser
from mcmc.catalogue import exact_table
from mcmc.study.parts import simulate
from mcmc.study.study import Overrides, Study

EXAMPLES = sorted((ROOT / "examples").glob("*.yaml"))


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_runs_and_finds_its_truth(path):
    study = Study(path, Overrides(max_length=20_000, max_replicates=64))
    parts = [simulate(cell, 0, cell.replicates) for cell in study.cells]
    summary = Summariser(study, parts, exact_table).result().summary
    last = summary[summary["length"] == summary["length"].max()]
    assert last["truth"].notna().all()
    sound = last[~last["sampler"].isin(["reweighted", "walk"])]  # these two are there to fail
    assert (sound["bias"].abs() < 5 * sound["bias_mcse"]).all()


def test_the_examples_are_those_that_defined_the_format():
    for example in (ROOT / "examples").iterdir():
        assert example.read_bytes() == (outside("examples") / example.name).read_bytes()


POSITIVE = {"lower": 0}
MODELS = {
    "kidiq": (
        {"beta": {"size": 2}, "sigma": POSITIVE},
        "sum(normal_logpdf(kid_score, beta[0] + beta[1] * mom_iq, sigma))"
        " + cauchy_logpdf(sigma, 0, 2.5)",
        {"beta": "beta", "sigma": "sigma"},
    ),
    "eight_schools": (
        {"mu": {}, "tau": POSITIVE, "z": {"size": 8}},
        """sum(normal_logpdf(effect, mu + tau * z, se)) + sum(normal_logpdf(z, 0, 1))
        + normal_logpdf(mu, 0, 5) + cauchy_logpdf(tau, 0, 5)""",
        {"mu": "mu", "tau": "tau", "theta": "mu + tau * z"},
    ),
    "coal": (
        {"rate": POSITIVE},
        "sum(exponential_logpdf(days, rate)) + gamma_logpdf(rate, 1, 1)",
        None,
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_adaptive_walk_matches_an_outside_reference(study, name):
    folder, (variables, formula, quantities) = outside("outside/posteriors"), MODELS[name]
    target = {"variables": variables, "log_density": formula, "data": str(folder / f"{name}.csv")}
    walk = {"walk": {"method": "random_walk", "adapt": True}}
    sizes = {"burn_in": 10_000, "lengths": 20_000, "replicates": 64}
    summary = run_quietly(
        study(target=target, quantities=quantities, samplers=walk, **sizes)
    ).summary
    reference = pd.read_csv(folder / "reference.csv").query("posterior.str.startswith(@name)")
    from_zero = reference["parameter"].str.replace(r"\d", lambda m: str(int(m[0]) - 1), regex=True)
    known = dict(zip(from_zero, reference[["mean", "mcse_mean"]].to_numpy(), strict=True))
    means, errors = np.transpose(
        [(known or {"rate": (191 / 40550, 0)})[q] for q in summary["quantity"]]
    )
    z = (summary["mean"] - means) / np.sqrt(errors**2 + summary["variance"] / 64)
    print(name, z.abs().max())
    assert z.abs().max() < 4
