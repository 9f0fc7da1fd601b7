"""`direct` with variables that are drawn given others."""

import numpy as np
import pytest
from support import run_quietly

import mcmc
from mcmc import Direct


def drawn(variables, **settings):
    return mcmc.sample(mcmc.Target(variables=variables), Direct(**settings), 200, seed=1)


@pytest.mark.parametrize(
    ("key", "near"),
    [("distribution", "uniform({0}, {0} + 1e-9)"), ("inverse_cdf", "{} + 1e-9 * u")],
)
def test_each_variable_sees_this_draw_of_those_that_it_mentions(key, near):
    first = "normal(0, 1)" if key == "distribution" else "log(u)"
    texts = {"a": near.format("sum(b) + c[0]"), "b": near.format("2 * c[1:]"), "c": first}
    variables = {"b": {"size": 2}, "a": {}, "c": {"size": 3}}
    draws = drawn(variables, **{key: texts})
    assert len(np.unique(draws["c"])) == draws["c"].size
    np.testing.assert_allclose(draws["b"], 2 * draws["c"][..., 1:], atol=1e-8)
    np.testing.assert_allclose(draws["a"], draws["b"].sum(axis=2) + draws["c"][..., 0], atol=1e-8)
    backwards = drawn(variables, **{key: dict(reversed(texts.items()))})
    np.testing.assert_array_equal(backwards.values, draws.values)


def test_an_integer_is_rounded_down_before_it_is_used():
    draws = drawn({"k": {"integer": True}, "a": {}}, inverse_cdf={"k": "5 * u", "a": "k + u / 2"})
    assert np.all((draws["k"] <= draws["a"]) & (draws["a"] <= draws["k"] + 0.5))


def test_u_is_the_uniform_even_beside_a_variable_of_that_name():
    draws = drawn(["u", "v"], inverse_cdf={"u": "u + 10", "v": "u"})
    assert draws["v"].max() < 1 < 10 < draws["u"].min()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {"distribution": {"x": "normal(y, 1)", "y": "normal(z, 1)", "z": "normal(x, 1)"}},
            "distribution.x: .*'x' mentions 'y', and 'y' mentions 'z', and 'z' mentions 'x'.*gibbs",
        ),
        (
            {"distribution": {"x": "normal(y, 1)", "y": "normal(y, 1)", "z": "normal(0, 1)"}},
            "distribution.y: .*circle: 'y' mentions 'y'\\.",
        ),
        ({"inverse_cdf": {"x": "u", "y": "u * z", "z": "u * y"}}, "'y' mentions 'z', and 'z'"),
        ({"inverse_cdf": "u * x"}, "'x' mentions 'x'"),
        ({"distribution": {"x": "normal(y, 1)", "z": "normal(0, 1)"}}, "y: every variable needs"),
        ({"inverse_cdf": {"x": "u * y", "z": "u"}}, "y: every variable needs"),
    ],
)
def test_variables_with_no_order_are_refused(settings, message):
    with pytest.raises(mcmc.InputError, match=message):
        drawn(["x", "y", "z"], **settings)


def test_a_failure_names_the_draw_that_made_the_parameter_invalid():
    with pytest.raises(mcmc.SamplingError, match=r"not valid at x = -1\.\d"):
        drawn(["x", "y"], distribution={"x": "uniform(-2, -1)", "y": "normal(0, x)"})


@pytest.fixture
def doubts(study):
    """On the mean of m, with no truth."""

    def run(density, laws, key="distribution", m=None):
        target = {"variables": {"m": m or {}, "a": {"size": 4}}, "log_density": density}
        samplers = {"one": {"method": "direct", key: laws}}
        settings = {"samplers": samplers, "quantities": {"q": "m"}, "replicates": 100}
        result = run_quietly(study(target=target, lengths=2000, exact=False, **settings))
        assert result.truth["truth"].isna().all()
        return result.advice["doubts"].fillna("")[0].split(), " ".join(result.warnings)

    return run


SPREAD = "-m + sum(normal_logpdf(a, 0, m))"
BELOW = "-m + sum(uniform_logpdf(a, 0, m))"
PINNED = "log({} < m < 1) + sum(normal_logpdf(a, m, 1e-4))"
PINNED_LAWS = {"m": "uniform(0, 1)", "a": "normal(m, 1e-4)"}
POSITIVE = {"lower": 0}


@pytest.mark.parametrize(
    ("density", "laws", "m"),
    [
        (SPREAD, {"a": "normal(0, m)", "m": "exponential(1)"}, POSITIVE),
        (BELOW, {"a": "uniform(0, m)", "m": "exponential(1)"}, POSITIVE),
        (f"where(m > 0, {SPREAD}, -inf)", {"a": "normal(0, m)", "m": "exponential(1)"}, {}),
        (PINNED.format(0), PINNED_LAWS, {}),
    ],
    ids=["a scale", "a moving end", "no law beyond the end", "pinned"],
)
def test_right_conditionals_get_no_doubt(doubts, density, laws, m):
    assert doubts(density, laws, m=m) == ([], "")


@pytest.mark.parametrize(
    ("density", "laws"),
    [
        (SPREAD, {"a": "normal(0, 1.1 * m)", "m": "exponential(1)"}),
        (SPREAD, {"a": "normal(0, m)", "m": "exponential(1.1)"}),
        ("-m - sum(a**2) / (2 * m**2)", {"a": "normal(0, m)", "m": "exponential(1)"}),
        (BELOW, {"a": "uniform(0, 1.1 * m)", "m": "exponential(1)"}),
    ],
    ids=["the conditional", "the margin", "a constant that is none", "too far"],
)
def test_wrong_conditionals_are_doubted(doubts, density, laws):
    assert "wrong_law" in doubts(density, laws, m=POSITIVE)[0]


def test_successive_inverses_are_checked_against_the_density(doubts):
    def inverting(scale):
        return doubts(BELOW, {"a": "u * m", "m": f"-{scale} * log(u)"}, "inverse_cdf", POSITIVE)

    assert inverting(1) == ([], "")
    assert "wrong_law" in inverting(1.2)[0]


@pytest.mark.parametrize(
    ("density", "laws", "words"),
    [
        (PINNED.format(-1), PINNED_LAWS, "m only from 0 to 1, and about 50%"),
        (
            "log(0 < m < 1) + sum(uniform_logpdf(a, 0, m))",
            {"a": "uniform(0, m / 2)", "m": "uniform(0, 1)"},
            "a[0] only from 0 to",
        ),
        (
            "log(abs(m) < 1) + sum(normal_logpdf(a, 0, abs(m)))",
            {"a": "normal(0, m)", "m": "uniform(0, 1)"},
            "m only from 0 to 1, and about 50%",
        ),
    ],
    ids=["pinned", "a moving end", "no law beyond the end"],
)
def test_conditionals_of_the_right_shape_that_fall_short(doubts, density, laws, words):
    kinds, warnings = doubts(density, laws)
    assert "reach" in kinds
    assert words in warnings
