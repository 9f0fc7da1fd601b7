"""The families with a vector parameter, and laws for variables with two axes."""

import math

import mpmath as mp
import numpy as np
import pytest
from distributions.exact_laws import compiled, exactly
from scipy import special, stats
from support import z_score

import mcmc
from mcmc import Direct, Gibbs, Importance, MetropolisHastings
from mcmc.distributions.distribution import distribution
from mcmc.distributions.language import build
from mcmc.formulas.graph import fixed, literal, variable, walk

RANDOM = np.random.default_rng(0)
COVARIANCE = np.array([[2, 0.9, -0.3], [0.9, 1, 0.2], [-0.3, 0.2, 0.5]])
CHANCES = RANDOM.dirichlet(np.ones(6), 4)


def check(formula, expected, *, moving, **given):
    """As data, and with some of the arguments as variables."""
    scope = {name: fixed(value) for name, value in given.items()}
    np.testing.assert_allclose(build(formula, scope).value, expected, rtol=1e-11, atol=1e-11)
    point = []
    for name in moving.split():
        scope[name] = variable(len(point), scope[name].shape)
        point += np.ravel(given[name]).tolist()
    (found,) = compiled(build(formula, scope), np.array([point]))
    assert found.shape == np.shape(expected)
    np.testing.assert_allclose(found, expected, rtol=1e-11, atol=1e-11)


@pytest.mark.parametrize("moving", ["p", "x p"])
def test_a_categorical_picks_from_a_vector_or_from_its_own_row(moving):
    x, logs = np.array([0, 5, 2, 2]), np.log(CHANCES)
    formula = "categorical_logpdf(x, p)"
    check(formula, logs[0, x], moving=moving, x=x, p=CHANCES[0])
    check(formula, logs[range(4), x], moving=moving, x=x, p=CHANCES)
    check(formula, logs[:, 3], moving=moving, x=3, p=CHANCES)
    check(formula, logs[0, x].reshape(2, 2), moving=moving, x=x.reshape(2, 2), p=CHANCES[0])
    outside = [-math.inf, -math.inf, -math.inf, math.nan]
    check(formula, outside, moving=moving, x=[-1, 6, 0.5, math.nan], p=CHANCES)
    p = [[0, 1], [0, 1], [0.5, 0.5001], [-0.5, 1.5]]
    check(formula, [-math.inf, 0, math.nan, math.nan], moving=moving, x=[0, 1, 1, 1], p=p)


@pytest.mark.parametrize("count", [3, 6])
def test_a_softmax_keeps_its_digits_and_is_not_summed_again(count):
    eta, x = 900 * RANDOM.normal(size=(count, count)), np.arange(count)
    expected = np.diag(special.log_softmax(eta, axis=1))
    check("categorical_logpdf(x, softmax(eta))", expected, moving="eta", x=x, eta=eta)
    scope = {"x": fixed(x), "eta": variable(0, eta.shape)}
    for axis, summed in (1, False), (0, True):
        graph = build(f"categorical_logpdf(x, softmax(eta, axis={axis}))", scope)
        assert any(node.operation == "exp" for node in walk([graph])) == summed


def test_a_categorical_has_tails_and_can_be_cut():
    x, p = np.array([-1, 0, 2.5, 5]), CHANCES[0]
    below = np.array([0, p[0], p[:3].sum(), 1])
    check("exp(categorical_logcdf(x, p))", below, moving="x p", x=x, p=p)
    check("exp(categorical_logsf(x, p))", 1 - below, moving="p", x=x, p=p)
    law = distribution("categorical(p)", {"p": fixed(CHANCES)})
    assert (law.shape, [float(end.value) for end in law.ends]) == ((4,), [0, 5])
    mass = law.log_mass(literal(1), literal(3)).value
    np.testing.assert_allclose(np.exp(mass), CHANCES[:, 1:4].sum(axis=1))


def test_a_dirichlet_is_scipys():
    formula, alpha = "dirichlet_logpdf(x, alpha)", RANDOM.gamma(1, 3, (4, 6))
    for x, a in (CHANCES, alpha), (CHANCES, alpha[0]), (CHANCES[0], alpha), (CHANCES[0], 0.5):
        expected = np.vectorize(stats.dirichlet.logpdf, signature="(k),(k)->()")(
            *np.broadcast_arrays(x, a)
        )
        check(formula, expected, moving="x", x=x, alpha=a)


def test_a_dirichlet_at_its_edges_and_with_huge_concentrations():
    x = [[0.25, 0.25, 0.5], [0.25, 0.5, 0.25], [0, 0.5, 0.5], [0, 0.5, 0.5]]
    alpha = [[1e12, 1e12 + 1e6, 2e12], [0.01, 1e9, 5e8], [1, 2, 3], [1, 1e9, 1e9]]

    def exact(*row):
        terms = zip(row[:3], row[3:], strict=True)
        logs = (mp.log(x ** (a - 1)) - mp.loggamma(a) for x, a in terms)
        return mp.fsum(logs) + mp.loggamma(sum(row[3:]))

    expected = [*exactly(exact, np.hstack([x, alpha]), digits=60), -math.inf, -math.inf, math.nan]
    x += [[0.3, 0.3, 0.3], [-0.5, 0.5, 1], [0.25, 0.25, 0.5]]
    alpha += [[1, 1, 1], [1, 1, 1], [1, 0, 1]]
    check("dirichlet_logpdf(x, alpha)", expected, moving="x alpha", x=x, alpha=alpha)


def test_a_multivariate_normal_is_scipys_and_has_one_factor():
    formula, rows = "multivariate_normal_logpdf(x, mean, S)", RANDOM.normal(0, 30, (2, 5, 3))
    for x, mean in (
        (rows[0], rows[1]),
        (rows[0], rows[1, 0]),
        (rows[0, 0], rows[1]),
        (rows[0, 0], 0),
    ):
        expected = stats.multivariate_normal(cov=COVARIANCE).logpdf(x - mean)
        check(formula, expected, moving="mean S", x=x, mean=mean, S=COVARIANCE)
    for covariance, factors in (fixed(COVARIANCE), 0), (variable(0, (3, 3)), 1):
        graph = build(formula, {"x": fixed(rows[0]), "mean": variable(9, (3,)), "S": covariance})
        assert sum(node.operation == "cholesky" for node in walk([graph])) == factors


def test_a_covariance_that_is_not_positive_definite_has_no_density():
    graph = build("multivariate_normal_logpdf([1, 0], 0, [[1, r], [r, 1]])", {"r": variable(0, ())})
    found = compiled(graph, np.array([[0], [1], [-1.5]]))
    np.testing.assert_allclose(found, [-0.5 - math.log(2 * math.pi), -math.inf, -math.inf])


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("categorical_logpdf([0, 1], 0.5)", "vector of chances.*single number"),
        ("categorical_logpdf([0, 1], eye(3))", r"vector of 2.*matrix of shape \(3, 3\)"),
        ("categorical_logpdf([1, 2], [0.5, 0.5])", "0 to 1.*If they count from 1, subtract 1"),
        ("dirichlet_logpdf([0.5, 0.5], [1, 2, 3])", "vector of 2.*alpha, a vector of 3"),
        ("dirichlet_logpdf(1, [1, 2])", "vectors, but the value is a single number"),
        ("multivariate_normal_logpdf([0, 0], 0, eye(3))", r"vector of 2.*shape \(3, 3\)"),
        ("multivariate_normal_logpdf([0, 0], [1, 2, 3], eye(2))", "of 2.*mean, a vector of 3"),
        ("multivariate_normal_logpdf([0, 0], 0, [1, 1])", r"square matrix.*use normal\("),
        ("multivariate_normal_logpdf([0, 0], 0, [[1, 2], [2, 1]])", "not positive definite"),
        (
            "multivariate_normal_logpdf([0, 0], 0, [[1, 0], [0.5, 1]])",
            "covariance is not symmetric",
        ),
    ],
)
def test_a_formula_that_does_not_fit_is_refused(formula, message):
    with pytest.raises(mcmc.InputError, match=message):
        build(formula, {})


SIMPLEX = {"size": 3, "simplex": True}


@pytest.mark.parametrize(
    ("declared", "sampler", "message"),
    [
        ({"integer": True}, Gibbs(conditionals={"x": "categorical([1, 2])"}), r"sum\(p\) == 1"),
        (SIMPLEX, Gibbs(conditionals={"x": "dirichlet([1, 0, 1])"}), "alpha > 0"),
        (SIMPLEX, Gibbs(conditionals={"x": "dirichlet([1, 1])"}), "of 2, but 'x' is a vector of 3"),
        (SIMPLEX, Gibbs(conditionals={"x": "dirichlet(x)"}), "cannot mention 'x'"),
        (SIMPLEX, Gibbs(conditionals={"x": "beta(1, 1)"}), "draw it from dirichlet"),
        ({"size": 3}, Importance(proposal={"x": "dirichlet(1)"}), "with simplex: true"),
        ({"size": 3}, Importance(proposal={"x": "multivariate_normal(0, [[1]])"}), r"3.*\(1, 1\)"),
        (
            {"size": 2},
            Importance(proposal={"x": "multivariate_normal(0, -eye(2))"}),
            "multivariate_normal.*the covariance is not positive definite",
        ),
        ({"size": [2, 3]}, Importance(proposal={"x": "normal([1, 2], 1)"}), r"of 2.*\(2, 3\)"),
    ],
)
def test_a_law_that_does_not_fit_is_refused(declared, sampler, message):
    with pytest.raises(mcmc.InputError, match=message):
        mcmc.sample(mcmc.Target("0", {"x": declared}), sampler, 10)


def drawn(law, chains=32, **declared):
    target = mcmc.Target(variables={"x": declared})
    draws = mcmc.sample(target, Direct(distribution={"x": law}), 500, chains=chains, seed=1)
    return draws.values.reshape(chains, 500, *np.ravel(declared["size"]))


def follows(x, law):
    return stats.kstest(x.ravel(), law.cdf).pvalue > 1e-6


def test_categorical_draws():
    p = np.array([[0, 0.1, 0.6, 0.3, 0], [0.5, 0, 0, 0.01, 0.49]])
    x = drawn(f"categorical({p.tolist()})", size=[3, 2], integer=True)
    for column, chances in enumerate(p):
        counts = np.bincount(x[..., column].astype(int).ravel(), minlength=5)
        assert not counts[chances == 0].any()
        assert stats.chisquare(counts[chances > 0], counts.sum() * chances[chances > 0])[1] > 1e-6


def test_dirichlet_draws():
    alpha = np.array([[0.2, 1, 3], [40, 7, 0.5]])
    x = drawn(f"dirichlet({alpha.tolist()})", size=[2, 3], simplex=True)
    np.testing.assert_allclose(x.sum(axis=-1), 1, rtol=1e-15)
    for row, (a, b, c) in enumerate(alpha):
        assert follows(x[..., row, 0], stats.beta(a, b + c))
        assert follows(x[..., row, 2] / x[..., row, 1:].sum(axis=-1), stats.beta(c, b))
    assert not follows(x[..., 0, 0], stats.beta(0.22, 4))
    two = drawn(f"dirichlet({alpha.tolist()})", chains=2, size=[2, 3], simplex=True)
    np.testing.assert_array_equal(two, x[:2])  # whatever the other lanes do


def test_multivariate_normal_draws():
    mean = np.array([[1, 2, 3], [-10, 0, 10]])
    x = drawn(f"multivariate_normal({mean.tolist()}, {COVARIANCE.tolist()})", size=[2, 3])
    squares = np.einsum("...ri,ij,...rj", x - mean, np.linalg.inv(COVARIANCE), x - mean)
    assert follows(squares, stats.chi2(6))
    assert follows(x[..., 1, :].sum(axis=-1), stats.norm(0, COVARIANCE.sum() ** 0.5))


def test_a_scalar_family_broadcasts_over_a_matrix():
    x = drawn("normal([[10], [20]], [1, 2, 3])", size=[2, 3])
    assert follows((x - [[10], [20]]) / [1, 2, 3], stats.norm())


def agrees(target, sampler, function, expected, **settings):
    draws = mcmc.sample(target, sampler, 1000, chains=32, burn_in=200, seed=1, **settings)
    weights = 1 if draws.log_weights is None else np.exp(draws.log_weights)
    return abs(z_score(np.mean(weights * (function(draws.values) - expected), axis=1), 0)) < 5


def test_vector_proposals_get_their_hastings_factor():
    target = mcmc.Target(prior={"p": "dirichlet([1, 2, 5])"})
    walk = MetropolisHastings(proposal={"p": "dirichlet(10 * p + 0.5)"})
    assert agrees(target, walk, lambda p: p[..., 0], 1 / 8, start={"p": "dirichlet(1)"})
    target = mcmc.Target(prior={"x": f"multivariate_normal(0, {COVARIANCE.tolist()})"})
    drift = MetropolisHastings(proposal={"x": "multivariate_normal(0.5 * x + 0.2, eye(3))"})
    assert agrees(target, drift, lambda x: x[..., 0] * x[..., 1], 0.9)


def test_a_dirichlet_with_mass_beyond_the_floats_is_weighed_rightly():
    target = mcmc.Target(prior={"p": "dirichlet([0.002, 1, 1])"})
    sampler = Importance(proposal={"p": "dirichlet([0.001, 1, 1])"})
    draws = mcmc.sample(target, sampler, 1000, chains=32, seed=1)
    excess = (draws.values[..., 0] < 1e-99) - special.betainc(0.002, 2, 1e-99)
    assert abs(z_score(np.mean(np.exp(draws.log_weights) * excess, axis=1), 0)) < 5


MIXTURE = {
    "prior": {"w": "dirichlet([1, 2])", "z": "categorical(w)"},
    "variables": {"w": {}, "z": {"size": 3}},
    "likelihood": {"y": "normal(2 * z, 1)"},
    "data": {"y": [0.2, 1.1, 2.5]},
}
MIXTURE_CONDITIONALS = {
    "w": "dirichlet([1, 2] + sum(z[:, None] == [0, 1], axis=0))",
    "z": "categorical(softmax(log(w) + normal_logpdf(y[:, None], [0, 2], 1)))",
}


@pytest.mark.parametrize(
    ("scan", "given"), [("systematic", "wz"), ("random", "wz"), ("systematic", "z")]
)
def test_gibbs_on_a_mixture(scan, given):
    w = np.linspace(0, 1, 2001)
    near = stats.norm.pdf(MIXTURE["data"]["y"], [[0], [2]])
    density = (1 - w) * np.prod(np.stack([w, 1 - w], axis=1) @ near, axis=1)
    expected = np.trapezoid(w * density) / np.trapezoid(density)
    sampler = Gibbs(conditionals={name: MIXTURE_CONDITIONALS[name] for name in given}, scan=scan)
    assert agrees(mcmc.Target(**MIXTURE), sampler, lambda x: x[..., 0], expected)


def test_gibbs_draws_each_row_given_the_others():
    target = mcmc.Target(
        "-sum(x[0]**2 - 1.6 * x[0] * x[1] + x[1]**2) / 0.72", {"x": {"size": [2, 3]}}
    )
    sampler = Gibbs(conditionals={"x": "multivariate_normal(0.8 * x[::-1], 0.36 * eye(3))"})
    assert agrees(target, sampler, lambda x: x[..., 1] * x[..., 4], 0.8)


@pytest.mark.parametrize(
    ("variables", "conditionals", "start"),
    [
        ({"x": {"size": 2, "ordered": True}}, {"x": "normal(0, 1)"}, {"x": [0, 1]}),
        (
            {"x": {"size": 2, "ordered": True}},
            {"x": "multivariate_normal(0, eye(2))"},
            {"x": [0, 1]},
        ),
        ({"a": {}, "x": {"lower": "a"}}, dict.fromkeys("ax", "normal(0, 1)"), {"a": 0, "x": 1}),
    ],
)
def test_gibbs_refuses_a_draw_that_breaks_an_order_or_a_bound(variables, conditionals, start):
    target = mcmc.Target(" + ".join(f"-sum({name}**2) / 2" for name in variables), variables)
    sampler = Gibbs(conditionals=conditionals)
    assert agrees(target, sampler, lambda x: x[..., 1], math.pi**-0.5, start=start)
