"""Distributions with much of their mass beyond the last float."""

import numpy as np
import pytest
from scipy import special
from support import z_score

import mcmc
from mcmc import Direct, Gibbs, Importance, Independence, MetropolisHastings, Rejection

# The target, its variable, a proposal, and P(x < cut) for a cut.
CASES = {
    "gamma": (
        "gamma(0.002, 1)",
        {"lower": 0},
        "gamma(0.001, 1)",
        1e-99,
        special.gammainc(0.002, 1e-99),
    ),
    "beta": (
        "beta(0.003, 0.01)",
        {"lower": 0, "upper": 1},
        "beta(0.001, 0.002)",
        0.5,
        special.betainc(0.003, 0.01, 0.5),
    ),
    "t": ("student_t(0.002, 0, 1)", {}, "student_t(0.001, 0, 1)", 1e99, special.stdtr(0.002, 1e99)),
}
SAMPLERS = {
    "direct": lambda law, _: Direct(distribution={"x": law}),
    "gibbs": lambda law, _: Gibbs(conditionals={"x": law}),
    "importance": lambda _, proposal: Importance(proposal={"x": proposal}),
    "rejection": lambda _, proposal: Rejection(proposal={"x": proposal}, bound=4),
    "independence": lambda _, proposal: Independence(proposal={"x": proposal}),
    "hastings": lambda _, proposal: MetropolisHastings(
        proposal={"x": proposal.replace("0.001", "where(x < 0.1, 0.001, 0.004)")}
    ),
}


@pytest.mark.parametrize("method", SAMPLERS)
@pytest.mark.parametrize("family", CASES)
def test_the_mass_beyond_the_floats_is_weighed_rightly(family, method):
    law, variable, proposal, cut, chance = CASES[family]
    target = mcmc.Target(law.replace("(", "_logpdf(x, "), {"x": variable})
    draws = mcmc.sample(target, SAMPLERS[method](law, proposal), 2000, chains=32, seed=1)
    weights = 1 if draws.log_weights is None else np.exp(draws.log_weights)
    assert abs(z_score(np.mean(weights * ((draws["x"] < cut) - chance), axis=1), 0)) < 5


@pytest.mark.parametrize(
    ("law", "mean", "sd"),
    [
        ("gamma(1e16, 1e8)", 1e8, 1),
        ("beta(1e14, 1e14)", 0.5, 8e14**-0.5),
        ("student_t(1e300, 0, 1e-200)", 0, 1e-200),
        ("poisson(1e15)", 1e15, 1e15**0.5),
        ("binomial(1e15, 0.5)", 5e14, 1e15**0.5 / 2),
    ],
)
def test_draws_with_huge_parameters(law, mean, sd):
    target = mcmc.Target(variables={"x": {"integer": law.startswith(("poisson", "binomial"))}})
    z = (
        mcmc.sample(target, Direct(distribution={"x": law}), 200, chains=32, seed=1)["x"] - mean
    ) / sd
    assert abs(z_score(z.mean(axis=1), 0)) < 5
    assert abs(z_score((z**2).mean(axis=1), 1)) < 5
