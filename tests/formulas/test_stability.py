"""Formulas as a textbook writes them, against mpmath's value for the same text."""

import ast
import math
from functools import cache

import mpmath as mp
import numpy as np
import pytest

import mcmc
from mcmc.distributions.language import build
from mcmc.formulas.compiler import compile_graph
from mcmc.formulas.enclosure import enclose
from mcmc.formulas.graph import fixed, usual_arguments, variable, walk
from mcmc.formulas.logarithm import logarithm
from mcmc.formulas.tabulate import tabulator


def real(value):
    return value if isinstance(value, mp.mpf) else mp.nan


def times_log(weight, p):
    return weight * mp.log(p) if weight else 0


def normal_logpdf(x, mean, sd):
    return -(((x - mean) / sd) ** 2) / 2 - mp.log(sd * mp.sqrt(2 * mp.pi))


def student_t_logpdf(x, df, location, scale):
    constant = mp.loggamma((df + 1) / 2) - mp.loggamma(df / 2) - mp.log(mp.sqrt(df * mp.pi) * scale)
    return constant - (df + 1) / 2 * mp.log1p(((x - location) / scale) ** 2 / df)


def binomial_logpdf(k, n, p):
    ways = mp.loggamma(n + 1) - mp.loggamma(k + 1) - mp.loggamma(n - k + 1)
    return ways + times_log(k, p) + times_log(n - k, 1 - p)


def beta_logpdf(x, a, b):
    constant = mp.loggamma(a + b) - mp.loggamma(a) - mp.loggamma(b)
    return times_log(a - 1, x) + times_log(b - 1, 1 - x) + constant


EXACT = {
    **{name: getattr(mp, name) for name in ("exp", "expm1", "tanh", "pi", "mpf")},
    "erfc": cache(mp.erfc),
    **{
        name: lambda x, name=name: real(getattr(mp, name)(x))
        for name in ("log", "log1p", "log10", "sqrt")
    },
    "where": lambda test, yes, no: yes if test else no,
    "inv_logit": mp.sigmoid,
    "expit": mp.sigmoid,
    "logit": lambda p: real(mp.log(p / (1 - p))),
    "normal_cdf": cache(mp.ncdf),
    "softplus": lambda x: mp.log1p(mp.exp(x)),
    "normal_logpdf": normal_logpdf,
    "lognormal_logpdf": lambda x, *law: normal_logpdf(mp.log(x), *law) - mp.log(x),
    "laplace_logpdf": lambda x, centre, scale: -abs(x - centre) / scale - mp.log(2 * scale),
    "exponential_logpdf": lambda x, rate: mp.log(rate) - rate * x,
    "student_t_logpdf": student_t_logpdf,
    "cauchy_logpdf": lambda x, *law: student_t_logpdf(x, mp.mpf(1), *law),
    "gamma_logpdf": lambda x, a, b: times_log(a - 1, x) - b * x + a * mp.log(b) - mp.loggamma(a),
    "beta_logpdf": beta_logpdf,
    "binomial_logpdf": binomial_logpdf,
    "bernoulli_logpdf": lambda k, p: binomial_logpdf(k, mp.mpf(1), p),
    "poisson_logpdf": lambda k, rate: times_log(k, rate) - rate - mp.loggamma(k + 1),
}


class ExactNumbers(ast.NodeTransformer):
    def visit_Constant(self, node):
        return ast.Call(ast.Name("mpf", ast.Load()), [node], [])


def exact(formula, columns, digits):
    code = ast.unparse(ExactNumbers().visit(ast.parse(formula)))
    with mp.workdps(digits):
        rows = zip(*columns.values(), strict=True)
        scopes = (dict(zip(columns, map(mp.mpf, map(float, row)), strict=True)) for row in rows)
        return np.array([float(real(eval(code, EXACT, scope))) for scope in scopes])


def compiled(node, points):
    """Four lanes at a time, which compile much faster than 32."""
    evaluate = tabulator(lambda *rows: compile_graph([node], *rows, width=4), points.shape[1], 1)
    return np.concatenate([evaluate(points[k : k + 4])[:, 0] for k in range(0, len(points), 4)])


def check(formula, *, digits=500, rtol=2e-12, atol=1e-300, **columns):
    """With the inputs as variables, as data and as constants, and by interval arithmetic."""
    columns = dict(zip(columns, np.broadcast_arrays(*columns.values()), strict=True))
    expected, points = exact(formula, columns, digits), np.column_stack([*columns.values()]) * 1.0
    node = build(formula, {name: variable(row, ()) for row, name in enumerate(columns)})
    (bounds,) = enclose([node], points, points)
    found = {
        "variables": compiled(node, points),
        "data": build(formula, {name: fixed(x) for name, x in columns.items()}).value,
        "constants": [
            build(formula, dict(zip(columns, map(fixed, point), strict=True))).value
            for point in points[:4]
        ],
        "bounds": np.where(np.isnan(expected), np.nan, bounds.high[0]),
    }
    for way, values in found.items():
        message = f"{formula} by {way}"
        np.testing.assert_allclose(values, expected[: len(values)], rtol, atol, err_msg=message)


def spread(seed, low, high, count=12, *, signed=False):
    """Numbers whose sizes are spread evenly between two powers of ten."""
    rng = np.random.default_rng(seed)
    return 10 ** rng.uniform(low, high, count) * (rng.choice([-1, 1], count) if signed else 1)


WIDE = np.r_[-900, 900, -45, 45, spread(1, -2, 2.8, signed=True)]
NARROW = np.r_[-42, 42, -9, 9, spread(2, -2, 1.5, 6, signed=True)]
LINKS = {
    "1 / (1 + exp(-x))": WIDE,
    "exp(x) / (1 + exp(x))": WIDE,
    "exp(x) / (exp(x) + 1)": WIDE,
    "(1 + exp(-x))**-1": WIDE,
    "1 - 1 / (1 + exp(x))": WIDE,
    "exp(x) / (exp(x) + exp(0.1 * x))": WIDE,
    "(1 + tanh(x / 2)) / 2": WIDE,
    "0.5 + 0.5 * tanh(x / 2)": WIDE,
    "0.5 * (1 - tanh(x / 2))": WIDE,
    "inv_logit(x)": WIDE,
    "expit(x)": WIDE,
    "exp(-softplus(x))": WIDE,
    "normal_cdf(x)": NARROW,
    "erfc(-x / sqrt(2)) / 2": NARROW,
    "0.5 * erfc(-x / sqrt(2))": NARROW,
    "1 - erfc(x / sqrt(2)) / 2": NARROW,
    "1 - exp(-exp(x))": np.minimum(WIDE, 6.8),
    "-expm1(-exp(x))": np.minimum(WIDE, 6.8),
    "exp(-exp(-x))": np.maximum(WIDE, -6.8),
    "where(x > 1, inv_logit(x), normal_cdf(x))": WIDE,
}


@pytest.mark.parametrize("link", LINKS)
def test_a_link_keeps_its_digits_in_both_tails(link):
    for use in ("{}", "1 - ({})", "log({})", "log(1 - ({}))", "log1p(-({}))"):
        check(use.format(link), x=LINKS[link])


@pytest.mark.parametrize("link", ["1 / (1 + exp(-x))", "normal_cdf(x)", "1 - exp(-exp(x / 9))"])
@pytest.mark.parametrize(
    "likelihood",
    [
        "bernoulli_logpdf(y, P)",
        "binomial_logpdf(3 * y + 1, 4, P)",
        "binomial_logpdf(y + 2, 1e12, P)",
        "y * log(P) + (1 - y) * log(1 - (P))",
        "log((P)**y * (1 - (P))**(1 - y))",
        "log(y * (P) + (1 - y) * (1 - (P)))",
        "log(1 - (1 - (P))**(y + 2))",
        "log(1 - (P) * inv_logit(x + y))",
        "bernoulli_logpdf(y, 0.25 + 0.75 * (P))",
        "bernoulli_logpdf(y, y / 3 + (1 - y / 3) * (P))",
        "beta_logpdf(P, 0.5 + y, 2)",
    ],
)
def test_likelihoods_through_a_link(likelihood, link):
    check(likelihood.replace("P", link), x=np.tile(NARROW, 2), y=np.repeat([0, 1], 10), atol=1e-14)


@pytest.mark.parametrize(
    "formula",
    [
        "log(1 + exp(x))",
        "softplus(x)",
        "log(softplus(x))",
        "log(1 - exp(-x))",
        "log(exp(x) - 1)",
        "log(exp(x) - exp(-x))",
        "exp(x) / (1 + exp(x))**2",
        "log(exp(x) / (1 + exp(x))**2)",
        "logit(inv_logit(x))",
        "log10(exp(x))",
        "log(max(exp(x), exp(2 * x), exp(3)))",
        "log(inv_logit(x + 1) - inv_logit(x))",
        "log(normal_cdf(x / 20 + 1) - normal_cdf(x / 20))",
        "poisson_logpdf(3, exp(x))",
        "poisson_logpdf(0, 2 * exp(x))",
        "normal_logpdf(exp(x / 3), 0, exp(x / 2))",
        "exp(-800) * exp(x)",
        "log(exp(-800) * x**2)",
        "log(1600**200 / x**201)",
        "log(x**-101 * exp(-100 * 1600**2 / (2 * x**2)))",
        "0.3 * exp(x) / (0.3 * exp(x) + 0.7 * exp(x + 1))",
    ],
)
def test_exponentials_and_powers(formula):
    check(formula, x=WIDE)


@pytest.mark.parametrize(
    "formula",
    [
        "exp(x) - 1",
        "1 - exp(x)",
        "log(1 + x)",
        "log(1 - x)",
        "log(1 + x**2)",
        "1 - 10**x",
        "1 - (1 + x)**-2.5",
        "logit(0.5 + x)",
    ],
)
def test_small_arguments(formula):
    check(formula, x=2.0 ** -np.arange(2, 52, 5) * np.tile([1, -1], 5))


@pytest.mark.parametrize(
    "formula",
    [
        "log(x * y)",
        "log(x / y)",
        "log(-x * y**2)",
        "log(x**3 * y**-4)",
        "log(x**2.5 * y)",
        "log(sqrt(x * y))",
        "log(abs(x) * y * y)",
        "log(x**2 + y**2)",
        "log(1 + (x / y)**2)",
        "log(x**3 - y**3)",
        "log(where(x > 0, x**4, y**5))",
        "log(x * (y > 0))",
    ],
)
def test_signs_and_the_whole_range_of_floats(formula):
    check(formula, x=spread(3, -300, 300, 24, signed=True), y=spread(4, -300, 300, 24, signed=True))


@pytest.mark.parametrize("p", ["tanh(x / 2)**2", "exp(x) / (1 + exp(x) + exp(-x))"])
def test_complements_that_keep_the_digits_of_the_probability(p):
    check(f"log(1 - {p})", x=WIDE, atol=1e-15)


def test_a_mixture_whose_weight_is_a_variable():
    weights = np.resize([0, 1, 0.3, -0.2, 1.5, 1e-300, 0.9], len(WIDE))
    formula = "log(w * exp(-x**2 / 2) + (1 - w) * exp(-(x - 3)**2 / 8) / 2)"
    check(formula, x=WIDE, w=weights, digits=40)


def test_a_sum_over_components():
    target = mcmc.Target("log(sum(w * exp(z)))", {"w": {"size": 2}, "z": {"size": 2}})
    points = [
        [1, 3, -900, -900],
        [-1, 3, 900, 900],
        [1, -3, 900, 900],
        [0, 0, 900, 1],
        [1, 2, 0, 0],
    ]
    expected = [math.log(4) - 900, math.log(2) + 900, np.nan, -np.inf, math.log(3)]
    np.testing.assert_allclose(target.log_density(points), expected, rtol=1e-15)


def test_a_link_of_a_vector_that_is_then_indexed():
    data = {"y": [0, 1, 0], "group": [0, 1, 1]}
    target = mcmc.Target(
        "sum(bernoulli_logpdf(y, inv_logit(z)[group]))", {"z": {"size": 2}}, data=data
    )
    assert target.log_density([900, -800]) == -1700


def test_zero_times_the_log_of_zero():
    formula = "sum(y * log(p) + (1 - y) * log(1 - p))"
    for y, expected in ([0, 0], [0, -np.inf, np.nan]), ([0, 1], [-np.inf, -np.inf, np.nan]):
        target = mcmc.Target(formula, ["p"], data={"y": y})
        np.testing.assert_array_equal(target.log_density([[0], [1], [2]]), expected)
    assert mcmc.Target("-x * log(x)", ["x"]).log_density([0]) == 0
    assert np.isnan(mcmc.Target("1 / x * log(1 + x)", ["x"]).log_density([0]))


def test_a_guard_against_zero_still_guards():
    target = mcmc.Target("log(1 - x * y + 1e-300)", ["x", "y"])
    assert target.log_density([1, 1]) == pytest.approx(math.log(1e-300))


def test_a_patch_in_one_lane_leaves_the_others_as_they_were():
    target = mcmc.Target("sum(normal_logpdf(y, 0, sd))", ["sd"], data={"y": [1e-200, 3e-200]})
    ordinary, tiny = target.log_density([[0.7], [1e-200]])
    assert ordinary == target.log_density([0.7])
    assert tiny == pytest.approx(-5 - math.log(2 * math.pi) + 400 * math.log(10), rel=1e-14)


def test_log10_is_exact_at_powers_of_ten():
    target = mcmc.Target("log10(10 * x)", ["x"])
    assert list(target.log_density(10.0 ** np.arange(20)[:, None])) == list(range(1, 21))


def test_a_new_function_leaves_its_name_free():
    assert mcmc.Target("inv_logit(logit)", ["logit"]).log_density([0]) == 0.5


def random_formula(rng, depth):
    if not depth:
        return rng.choice(["x", "y", "x", "y", "1", "2", "0.5", "0"])
    shapes = ["({} * {})", "({} / {})", "({} + {})", "({} - {})", "(1 - {})", "(-{})", "exp({})"]
    shapes += ["({})**2", "({})**-3", "({})**0.5", "({})**y", "({})**7", "sqrt({})", "abs({})"]
    shapes += ["where(x > 0, {}, {})", "tanh({})", "erfc({})", "(1 / (1 + {}))", "max({}, {})"]
    shape = rng.choice(shapes)
    return shape.format(*(random_formula(rng, rng.integers(depth)) for _ in range(2)))


def test_rewriting_keeps_the_meaning_of_random_formulas():
    """Where plain arithmetic is sound, the sign, the zeros and the NaNs must all agree with it."""
    from scipy.special import erfc

    rng = np.random.default_rng(1)
    x, y = np.meshgrid([-1.7, -0.6, 0, 0.45, 1.3], [-2, -0.35, 0, 0.8, 3])
    points = np.column_stack([x.ravel(), y.ravel()])
    plain = {name: getattr(np, name) for name in ("exp", "sqrt", "where", "tanh")}
    plain |= {"erfc": erfc, "max": np.maximum, "mpf": np.float64}
    for _ in range(60):
        formula = random_formula(rng, 5)
        code = ast.unparse(ExactNumbers().visit(ast.parse(formula)))
        node = logarithm(build(formula, {"x": variable(0, ()), "y": variable(1, ())}))
        for point, found in zip(points, compiled(node, points), strict=True):
            try:
                with np.errstate(all="raise", invalid="ignore"):
                    value = eval(code, plain, {"x": point[0], "y": point[1]})
            except FloatingPointError:
                continue
            if value == 0:
                assert found < -30, (formula, point)
            elif not abs(value) < 1e-6 and not (value == 1 and "**y" in formula):  # NaN**0 is 1
                expected = math.log(value) if value > 0 else np.nan
                assert found == pytest.approx(expected, 1e-9, 1e-9, nan_ok=True), (formula, point)


SIZES = np.r_[np.floor(spread(5, 0, 15, 24)), 9999, 10_001, 30, 31]
Z = np.random.default_rng(6).normal(0, 2, len(SIZES))


@pytest.mark.parametrize("name", ["normal", "laplace", "cauchy"])
def test_any_scale(name):
    scale = spread(7, -300, 300, len(Z))
    check(f"{name}_logpdf(x, 0, scale)", x=Z * scale, scale=scale, digits=40)


def test_student_t_with_any_degrees_of_freedom():
    df = np.r_[spread(8, -300, 300, 14), spread(9, -3, 16, 12), 100, 101]
    scale = spread(10, -100, 100, len(Z))
    check("student_t_logpdf(x, df, 0, scale)", x=Z * scale, df=df, scale=scale)
    check("student_t_logpdf(x, df, 0, 1)", x=[0.5, 1e300, 0, -1e200], df=[1e15, 0.001, 2, 3])
    check("cauchy_logpdf(x, 0, scale)", x=[1, 1e300], scale=1e-200)


@pytest.mark.parametrize("gap", [1 + Z / np.sqrt(SIZES + 50), np.exp(Z / 8), np.exp(Z * 9)])
def test_large_counts_and_shapes(gap):
    """The inputs are floats, so each is only good to an ulp; that is worth 1e-16 √n z."""
    close = {"digits": 50, "rtol": 1e-11, "atol": 1e-10}
    check("poisson_logpdf(k, rate)", k=SIZES, rate=SIZES * gap, **close)
    check("gamma_logpdf(x, shape, 4)", x=SIZES * gap / 4, shape=SIZES, **close)
    n = 2.0 ** np.ceil(np.log2(SIZES * 3))
    p = np.minimum(np.round(SIZES * gap + 1), n - 1) / n
    check("binomial_logpdf(k, n, p)", k=SIZES, n=n, p=p, **close)
    check("beta_logpdf(p, a, b)", a=SIZES, b=n - SIZES, p=p, **close)


def test_lopsided_parameters():
    close = {"digits": 400, "atol": 1e-13}
    check("binomial_logpdf(k, 1e15, p)", k=[0, 3, 1e15, 5, 5], p=[3e-15, 3e-15, 1, 0, 1], **close)
    check("beta_logpdf(x, a, 1e15)", x=[0, 0, 1e-15, 1e-300, 1], a=[1, 2, 2, 1e-9, 2], **close)
    check("gamma_logpdf(x, a, b)", x=[1e-300, 1e200, 0], a=[1e-300, 3, 1e9], b=1e-200, **close)
    check("poisson_logpdf(k, rate)", k=[0, 1e9, 1e9, 0], rate=[1e-300, 0, 1e-300, 1e300], **close)
    check("lognormal_logpdf(x, 0, sd)", x=[1, 1e300], sd=[1e-200, 1e200], **close)


def work_for_each_row(formula):
    scope = {"a": variable(0, ()), "b": variable(1, ())}
    scope |= {"x": fixed([0.5, -1, 2]), "y": fixed([0, 1, 1])}
    nodes = walk([build(f"sum({formula})", scope)], arguments=usual_arguments)
    return [node.operation for node in nodes if node.size and not node.known]


def test_ordinary_models_keep_their_cheap_forms():
    assert work_for_each_row("normal_logpdf(x, a, exp(b))") == ["subtract", "power"]
    assert work_for_each_row("y * log(a) + (1 - y) * log(1 - a)").count("log") == 0
    logistic = work_for_each_row("bernoulli_logpdf(y, inv_logit(a + b * x))")
    assert [name for name in logistic if "log" in name or "exp" in name] == ["logaddexp"]
    poisson = work_for_each_row("poisson_logpdf(y, exp(a + b * x))")
    assert [name for name in poisson if "log" in name or "exp" in name] == ["exp"]
