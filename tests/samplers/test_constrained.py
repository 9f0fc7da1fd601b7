"""Every sampler keeps to orders, simplexes and moving bounds, or says what it broke."""

import numpy as np
import pytest
from samplers.test_laws import largest_z
from samplers.test_transformed import known
from support import STUDY, run_quietly

import mcmc
from mcmc import Direct, Gibbs, Importance, MetropolisHastings, PythonSampler, Rejection

CASES = {
    "importance on an order": ("ordered", Importance(proposal={"x": "normal([-1, 0, 1], 1.2)"})),
    "importance on a simplex": ("simplex", Importance(proposal={"x": "dirichlet([1, 2, 2])"})),
    "rejection on an order": (
        "ordered between",
        Rejection(proposal={"x": "uniform(1, 3)"}, bound=8),
    ),
    "hastings on an order": (
        "ordered above",
        MetropolisHastings(proposal={"x": "lognormal(log(x), 0.6)"}),
    ),
    "hastings on a simplex": (
        "rows of simplexes",
        MetropolisHastings(proposal={"x": "dirichlet(1 + 10 * x)"}),
    ),
    "gibbs on an order": ("ordered rows", Gibbs(conditionals={"x": "normal(0, 1)"})),
    "gibbs on a simplex": ("simplex", Gibbs()),
    "gibbs by element": ("by element", Gibbs(conditionals={"x": "normal(0, 1)"})),
    "gibbs in a bound": ("dependent", Gibbs(conditionals={"w": "gamma(2, 1)"})),
    "direct within bounds": (
        "dependent",
        Direct(distribution={"w": "gamma(3, 1)", "x": "uniform(w, 3 * w)"}),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_draws_follow_the_law(name):
    target, sampler = CASES[name]
    assert largest_z(known(target), sampler, chains=32, length=1000) < 5


def returning(*point):
    return PythonSampler(function=lambda rng, target, n: np.tile(point, (n, 1)))


@pytest.mark.parametrize(
    ("target", "sampler", "message"),
    [
        ("simplex", Importance(proposal={"x": "uniform(0, 1)"}), "simplex; draw it from dirichlet"),
        ("simplex", MetropolisHastings(proposal={"x": "normal(x, 1)"}), "draw it from dirichlet"),
        ("simplex", Direct(inverse_cdf="u"), "'x' is a simplex, but"),
        ("simplex", returning(0.2, 0.2, 0.2), "sum to 0.6 and"),
        ("ordered", Direct(distribution={"x": "normal(0, 1)"}), "'x' is ordered, but"),
        ("ordered", returning(0, 2, 1), r"x\[2\] = 1 is not above x\[1\] = 2"),
        ("ordered", Importance(proposal={"x": "exponential(1)"}), r"never draws x\[0\] = -"),
        ("by element", Importance(proposal={"x": "exponential(1)"}), r"never draws x\[1\] = -"),
        ("dependent", returning(1, 4), r"x = 4 is outside \[1, 3\]"),
        (
            "dependent",
            Importance(proposal={"w": "exponential(1)", "x": "uniform(0, 2)"}),
            r"proposal\.x: uniform never draws",
        ),
    ],
)
def test_a_sampler_that_cannot_keep_to_a_constraint_is_told_which(target, sampler, message):
    with pytest.raises(mcmc.McmcError, match=message):
        mcmc.sample(known(target).target, sampler, 100, seed=1)


def test_integrate_says_where_to_take_a_simplex():
    with pytest.raises(mcmc.InputError, match=r"density\.p: .*`sample` a Target"):
        mcmc.integrate("p[0]", density={"p": "dirichlet([1, 2])"})


def test_a_python_sampler_on_a_simplex_is_checked_against_slices():
    wrong = {"method": "python", "function": lambda rng, target, n: rng.dirichlet([2, 3, 4], n)}
    study = STUDY | {"target": {"prior": {"p": "dirichlet([2, 3, 5])"}}, "exact": False}
    advice = run_quietly(study | {"samplers": {"wrong": wrong}}).advice
    assert advice["doubts"].str.contains("wrong_law").all()
