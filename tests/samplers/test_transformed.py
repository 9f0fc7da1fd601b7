"""Walks and slices on the unconstrained scale, in the harness of laws."""

import math
import pickle

import numpy as np
import pytest
from samplers.test_laws import GAMMA, MIXED, Law, largest_z, law
from scipy import stats
from support import STUDY, run_quietly

import mcmc
from mcmc import Cycle, Gibbs, Mixture, RandomWalk, Slice, Tempering
from mcmc.formulas.graph import literal
from mcmc.targets import free, transforms

THREE = stats.gamma(3)
WALK, SLICE = RandomWalk(transform=True), Slice(transform=True)


def at(k):
    return lambda x: x[..., k]


def order_statistics(cdf, count, first=0):
    """Those of uniforms are betas."""
    return [
        (lambda x, k=k: cdf(x[..., first + k]), stats.beta(k + 1, count - k)) for k in range(count)
    ]


def gamma_between(x):
    return (x[..., 1] - x[..., 0]) / (2 * x[..., 0])


# -> the log density, the variables, and the margins
TRANSFORMS = {
    "lower": ("gamma_logpdf(x - 1, 3, 1)", {"x": {"lower": 1}}, [(at(0), stats.gamma(3, 1))]),
    "upper": ("gamma_logpdf(2 - x, 3, 1)", {"x": {"upper": 2}}, [(lambda x: 2 - x[..., 0], THREE)]),
    "interval": (
        "beta_logpdf((x + 1) / 4, 2, 3)",
        {"x": {"lower": -1, "upper": 3}},
        [(at(0), stats.beta(2, 3, -1, 4))],
    ),
    "by element": (
        "-sum(x**2) / 2",
        {"x": {"size": 3, "lower": "[0, -inf, -inf]", "upper": "[inf, inf, 0]"}},
        [
            (at(0), stats.halfnorm()),
            (at(1), stats.norm()),
            (lambda x: -x[..., 2], stats.halfnorm()),
        ],
    ),
    "dependent": (  # the room between the bounds of x raises the shape of w by one
        "gamma_logpdf(w, 2, 1)",
        {"w": {"lower": 0}, "x": {"lower": "w", "upper": "3 * w"}},
        [(at(0), THREE), (gamma_between, stats.uniform())],
    ),
    "ordered": (
        "-sum(x**2) / 2",
        {"x": {"size": 3, "ordered": True}},
        order_statistics(stats.norm.cdf, 3),
    ),
    "ordered above": (
        "-sum(x)",
        {"x": {"size": 3, "ordered": True, "lower": 0}},
        order_statistics(stats.expon.cdf, 3),
    ),
    "ordered below": (
        "sum(x)",
        {"x": {"size": 3, "ordered": True, "upper": 0}},
        order_statistics(np.exp, 3),
    ),
    "ordered between": (
        "0",
        {"x": {"size": 3, "ordered": True, "lower": 1, "upper": 3}},
        order_statistics(stats.uniform(1, 2).cdf, 3),
    ),
    "simplex": (
        "sum([1, 2, 3] * log(x))",
        {"x": {"size": 3, "simplex": True}},
        [(at(k), stats.beta(2 + k, 7 - k)) for k in range(3)],
    ),
    "matrix of bounds": (
        "sum(gamma_logpdf(x - [0, 5], 3, 1))",
        {"x": {"size": [2, 2], "lower": "[0, 5]"}},
        [(at(2), THREE), (at(1), stats.gamma(3, 5))],
    ),
    "ordered rows": (
        "-sum(x**2) / 2",
        {"x": {"size": [2, 2], "ordered": True}},
        order_statistics(stats.norm.cdf, 2) + order_statistics(stats.norm.cdf, 2, first=2),
    ),
    "rows of simplexes": (
        "sum([1, 3][:, None] * log(x))",
        {"x": {"size": [2, 3], "simplex": True}},
        [(at(0), stats.beta(2, 4)), (at(2), stats.beta(2, 4)), (at(4), stats.beta(4, 8))],
    ),
}


def known(name):
    formula, variables, margins = TRANSFORMS[name]
    return Law(mcmc.Target(formula, variables), margins)


@pytest.mark.parametrize("sampler", [WALK, SLICE], ids=["walk", "slice"])
@pytest.mark.parametrize("name", TRANSFORMS)
def test_a_transform_keeps_a_law_only_with_its_jacobian(name, sampler, monkeypatch):
    assert largest_z(known(name), sampler, chains=32, length=500) < 5
    monkeypatch.setattr(
        free, "constrained", lambda *given: (transforms.constrained(*given)[0], literal(0))
    )
    with np.errstate(all="ignore"):
        assert largest_z(known(name), sampler, chains=32, length=500) > 5


def in_python(x):
    return 2 * math.log(x[0]) - x[0] + math.log(x[1]) + 2 * math.log(x[2])


PYTHON = Law(
    mcmc.Target(in_python, {"s": {"lower": 0}, "p": {"size": 2, "simplex": True}}),
    [(at(0), THREE), (at(1), stats.beta(2, 3))],
)
BESIDE = Law(  # nothing but its bound keeps s positive
    mcmc.Target("sum(log(p)) - s", {"s": {"lower": 0}, "p": {"size": 3, "simplex": True}}),
    [(at(0), stats.expon()), (at(3), stats.beta(2, 4))],
)
BELOW_A_COUNT = Law(
    mcmc.Target(
        "-log(k)", {"k": {"integer": True, "lower": 1, "upper": 5}, "x": {"lower": 0, "upper": "k"}}
    ),
    [(at(0), stats.randint(1, 6)), (lambda x: x[..., 1] / x[..., 0], stats.uniform())],
)
RATE = law("2 * log(x) - r * x", {"x": {"lower": 0}}, THREE, constants={"r": 1})
SOME = [RandomWalk(transform=True, variables=["w"]), Slice(transform=True, variables=["x"])]
COMBINED = {
    "adapting": (known("ordered above"), RandomWalk(transform=True, adapt=True, scale=30)),
    "adapting beside a simplex": (BESIDE, RandomWalk(adapt=True)),
    "slice beside a simplex": (BESIDE, Slice(width=[2, 1, 3])),
    "walk with an integer": (MIXED, RandomWalk(transform=True, scale={"p": 1.5})),
    "slice with an integer": (MIXED, SLICE),
    "an integer in a bound": (BELOW_A_COUNT, WALK),
    "cycle": (known("dependent"), Cycle(of=SOME)),
    "cycle with gibbs": (
        MIXED,
        Cycle(
            of=[
                Gibbs(conditionals={"k": "binomial(6, p)"}, order=["k"]),
                RandomWalk(transform=True, variables=["p"]),
            ]
        ),
    ),
    "mixture of scales": (GAMMA, Mixture(of=[WALK, RandomWalk(), SLICE])),
    "tempered walk": (GAMMA, Tempering(temperatures=[1, 3, 9], sampler=WALK)),
    "tempered simplex": (BESIDE, Tempering(temperatures=[1, 4], sampler=Slice())),
    "reweighted": (RATE, RandomWalk(transform=True, reweight_from={"r": 0.6})),
    "python": (PYTHON, WALK),
    "untransformed order": (known("ordered between"), Slice()),
    "untransformed bounds": (known("dependent"), RandomWalk(scale=2)),
    "overflowing steps": (GAMMA, Mixture(of=[WALK, RandomWalk(transform=True, scale=500)])),
}


@pytest.mark.parametrize("name", COMBINED)
def test_the_draws_follow_the_law(name):
    assert largest_z(*COMBINED[name], chains=64, length=1000) < 5


def test_the_scale_is_that_of_the_free_coordinate():
    flat = mcmc.Target("-log(x) - log(w)", {"x": {"lower": 0}, "w": {"lower": 0}})
    walk = RandomWalk(transform=True, step="uniform", scale=[0.5, 0.01])
    draws = mcmc.sample(flat, walk, 2000, seed=1).values
    steps = np.abs(np.diff(np.log(draws), axis=1)).max(axis=(0, 1))
    np.testing.assert_allclose(steps, [0.5, 0.01], rtol=0.01)


def squared(x):
    return math.log(x[0] ** 2) - x[0] ** 2 * x[0] / x[0] ** 2


@pytest.mark.parametrize("density", ["2 * log(x) - (x + x**3) / (1 + x**2)", squared])
def test_an_overflow_far_out_is_a_rejection(density):
    target = mcmc.Target(density, {"x": {"lower": 0}})
    for sampler in RandomWalk(transform=True, scale=500), Slice(transform=True, width=2000):
        x = mcmc.sample(target, sampler, 300, start={"x": 3}, seed=1)["x"]
        assert 1e-4 < x.min() < x.max() < 40


@pytest.mark.parametrize("sampler", [WALK, SLICE], ids=["walk", "slice"])
@pytest.mark.parametrize("unit", [1, 1e30])
def test_an_undefined_density_is_still_reported_on_the_users_scale(sampler, unit):
    target = mcmc.Target(f"sqrt(x / {unit} - 1) - x / {unit}", {"x": {"lower": 0}})
    found = r"0\.\d+ " if unit == 1 else r"[\d.]+e\+2\d "
    with pytest.raises(mcmc.SamplingError, match=rf"NaN or \+inf at x = {found}"):
        mcmc.sample(target, sampler, 1000, start={"x": 2 * unit}, seed=1)


def test_no_draw_depends_on_the_other_chains_or_on_a_pause():
    sampler = Mixture(of=[RandomWalk(adapt=True), SLICE])
    many = mcmc.sample(BESIDE.target, sampler, 60, chains=35, burn_in=100, seed=1)
    one = mcmc.sample(BESIDE.target, sampler, 20, chains=1, burn_in=100, seed=1).extend(40)
    np.testing.assert_array_equal(many.values[:1], one.values)


def test_a_simplex_cannot_go_untransformed():
    with pytest.raises(mcmc.InputError, match=r"transform.*the simplex 'p'"):
        mcmc.sample(BESIDE.target, RandomWalk(transform=False), 10)
    with pytest.raises(mcmc.InputError, match=r"found 4 numbers.*one coordinate fewer"):
        mcmc.sample(BESIDE.target, RandomWalk(scale=[1, 1, 1, 1]), 10)


def test_saying_no_to_a_transform_changes_no_stream_and_nor_does_an_older_pickle():
    older = RandomWalk()
    del vars(older)["transform"]
    walks = RandomWalk(), RandomWalk(transform=False), pickle.loads(pickle.dumps(older))
    first, *others = (mcmc.sample(GAMMA.target, walk, 20, seed=1).values for walk in walks)
    np.testing.assert_array_equal([first, first], others)


def test_the_theory_of_a_transformed_walk_is_that_of_a_walk_on_the_logarithm():
    target = {"variables": {"x": {"lower": 0}}, "log_density": "-log(x) - log(x)**2 / 2"}
    walk = {"method": "random_walk", "scale": 2.4, "transform": True}
    truth = run_quietly(STUDY | {"target": target, "samplers": {"walk": walk}}).truth
    exact = 2 / math.pi * math.atan(2 / 2.4)
    np.testing.assert_allclose(truth["acceptance"], exact, rtol=1e-3)
