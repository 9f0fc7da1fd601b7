"""Gradients of random formulas against differences, and at the points where they go wrong."""

import numpy as np
import pytest
from scipy import special

import mcmc
from mcmc.distributions import FAMILIES
from mcmc.formulas.cost import nanoseconds
from mcmc.formulas.gradient import gradient

pytestmark = pytest.mark.filterwarnings("ignore::mcmc.McmcWarning")

VARIABLES = {"a": {}, "b": {}, "u": {"size": 3}, "A": {"size": [3, 3]}}
DATA = {"d": [0.0, -1.5, 2.0], "g": [2, 0, 2]}
LEAVES = ["a", "b", "u", "d", "A", "u[g]", "A[1]", "A.T", "u[:, None]", "A[0, 2]", "1.5", "0"]
FORMS = [
    *("({} + {})", "({} - {})", "({} * {})", "({} / (1 + {}**2))", "(-{})", "({})**3", "abs({})"),
    *("(1 + {}**2)**tanh({})", "sqrt(1 + {}**2)", "log(2 + sin({}))", "exp(cos({}))", "floor({})"),
    *("max({}, {})", "min({}, {})", "where({} > 0.1, {}, {})", "({} < {})", "logaddexp({}, {})"),
    *("inv_logit({})", "log(1 - inv_logit({}))", "log(normal_cdf({}))", "softplus({})", "atan({})"),
    *("lgamma(1 + {}**2)", "log(exp({}) + 2 * exp({}))", "normal_logpdf({}, {}, exp(sin({})))"),
    *("sum({})", "mean({} + u, axis=0)", "logsumexp({} + A, axis=1)", "softmax({} + u)"),
    *("(({} + A) @ ({} + u))", "cumsum({} + u, axis=-1)", "({} + u)[g]", "[sum({}), a, sum({})]"),
]


def random_formula(generator, depth):
    if not depth:
        return generator.choice(LEAVES)
    form = generator.choice(FORMS)
    depths = generator.integers(depth // 2, depth, form.count("{}"))
    return form.format(*(random_formula(generator, own) for own in depths))


def differences(target, points, step):
    moves = step * np.eye(target.dimension)
    heights = (target.log_density(points[:, None] + sign * moves) for sign in (1, -1))
    return np.subtract(*heights) / (2 * step)


def assert_matches_differences(target, points):
    coarse, fine = (differences(target, points, step) for step in (1e-5, 1e-6))
    scale = 1e-6 * (1 + np.abs(fine).max() + np.abs(target.log_density(points)).max())
    smooth = np.abs(coarse - fine) < scale  # no kink or jump lies within a step
    assert smooth.mean() > 0.9
    np.testing.assert_allclose(target.gradient(points)[smooth], fine[smooth], atol=scale)


@pytest.mark.parametrize("seed", range(25))
def test_the_gradient_of_a_random_formula_is_that_of_finite_differences(seed):
    generator = np.random.default_rng(seed)
    formula = f"sum({random_formula(generator, 4)} * {random_formula(generator, 3)})"
    target = mcmc.Target(formula, VARIABLES, data=DATA)
    assert_matches_differences(target, generator.normal(size=(6, 14)))


def test_every_family_of_numbers_has_its_gradient_in_every_argument():
    fixed = {"n": "9", "low": "-a", "minimum": "a / 9", "p": "inv_logit(b)", "high": "9 * b"}
    terms = [
        f"{name}_logpdf({1 if family.discrete else 'x'}, "
        + ", ".join(fixed.get(p, "ab"[k % 2]) for k, p in enumerate(family.parameters))
        + ")"
        for name, family in FAMILIES.items()
        if name not in ("categorical", "dirichlet", "multivariate_normal")
    ]
    target = mcmc.Target(" + ".join(terms), ["x", "a", "b"])
    assert_matches_differences(
        target, np.random.default_rng(1).uniform(0.3, 0.9, (4, 3)) * [1, 2, 3]
    )


@pytest.mark.parametrize(
    ("formula", "point", "expected"),
    [
        ("where(x > 0, log(x) + sqrt(x), 2 * x)", -1, 2),
        ("sum(where(d > 0, log(d * x), x))", 2, 2.5),
        ("sqrt(x**2) + abs(x) + x", 0, 1),
        (
            "sum(sqrt(d**2 * x)) + sum((d**2 / x)**x)",
            1,
            1.75 + sum(special.xlogy([2.25, 4], [2.25, 4])) - 6.25,
        ),
        ("log(1 - exp(-exp(x))) + x", 800, 1),
        ("0 * log(x) + gamma_logpdf(x, 1, 3)", 0, -3),
        ("softplus(x)", 0, 0.5),
        ("log(inv_logit(x))", -800, 1),
        ("log(normal_cdf(x))", -1e6, 1e6),
        ("log(0.3 * exp(-x**2 / 2) + 0.7 * exp(-(x - 1)**2 / 2))", 100, -99),
        ("normal_logpdf(x, 0, x / 2)", 1e-100, -1e100),
        ("poisson_logpdf(1e12, exp(x))", np.log(2e12), -1e12),
        ("x * floor(x) + max(d * 0 + x)", 2.5, 3),
    ],
)
def test_the_gradient_is_right_at_a_trap(formula, point, expected):
    target = mcmc.Target(formula, ["x"], data=DATA)
    assert target.gradient([point]) == pytest.approx([expected], rel=1e-9)


def test_the_gradient_has_the_shape_of_the_points_and_is_nan_outside_the_bounds():
    target = mcmc.Target("-z * x**2", {"z": {"lower": 0}, "x": {}})
    found = target.gradient([[[2, 3], [0, 1], [-1, 1]]])
    np.testing.assert_array_equal(found, [[[-9, -12], [-1, 0], [np.nan, np.nan]]])


def test_a_long_sum_of_squares_is_made_short_and_keeps_its_digits():
    generator = np.random.default_rng(1)
    x, sds = 1e6 + generator.normal(size=(2000, 3)), generator.uniform(1, 2, 2000)
    y = x @ [1, 2, 3] + 1e-3 * generator.normal(size=2000)
    target = mcmc.Target(
        variables={"b": {"size": 3}, "c": {}},
        likelihood={"y": "normal(X @ b + c - c * X[:, 0] / 2, sds)"},
        data={"X": x, "y": y, "sds": sds},
    )
    assert target._model.nanoseconds < nanoseconds([target._model.graph]) / 50
    point = np.array([1.5, 2, 3, 1], np.longdouble)
    columns = np.column_stack([x, 1 - x[:, 0] / 2]) / sds[:, None]
    residuals = y / sds.astype(np.longdouble) - columns @ point
    expected = -residuals @ residuals / 2 - np.log(sds * np.sqrt(2 * np.pi)).sum()
    assert target.log_density(point) == pytest.approx(float(expected), abs=1e-6)
    assert target.gradient(point) == pytest.approx((residuals @ columns).astype(float), rel=1e-7)
    assert target.log_density([np.inf, 0, 0, 0]) == -np.inf


def test_a_gradient_adds_a_bounded_amount_of_work():
    following = "logsumexp(f[t - 1][:, None] + A, axis=0) - (t - u)**2"
    recursion = {"for": "t", "size": 1000, "first": "u", "next": following}
    model = mcmc.Target("sum(f[-1]) * a * b", VARIABLES, define={"f": recursion})._model
    slopes = gradient(model.graph, list(model.layout.nodes().values()))
    assert nanoseconds([model.graph, *slopes]) < 4 * nanoseconds([model.graph])
