"""Every answer must lie within its own error of the truth, and that error must be small."""

import math
from pathlib import Path

import numpy as np
import pytest
from exact.solving import COUNT, INTEGER, PLANE, POSITIVE, REAL, UNIT, above, check, solve
from scipy.special import digamma, zeta

from mcmc.exact.quadrature import expectations

SHARED = Path(__file__).parents[3] / "shared"

ORDINARY = {
    "normal": (
        "-x**2 / 2",
        REAL,
        {"x": 0, "x**2": 1, "abs(x - 1)": math.sqrt(2 / math.pi / math.e) + 1 - 2 * above(1),
         "x > 10": above(10), "log(abs(x))": -(np.euler_gamma + math.log(2)) / 2,
         "exp(3 * x)": math.exp(4.5), "sin(x) / x": math.sqrt(math.pi / 2) * (1 - 2 * above(1)),
         "1 / x": "not", "1 / abs(x - 1)": "not", "sqrt(x)": "undefined"},
    ),
    "interval": ("-(x - 1)**2 / 6", REAL, {"0 <= x <= 3": above(-3**-0.5) - above(2 * 3**-0.5)}),
    "bimodal": ("logaddexp(-(x - 4)**2 / 8, -(x - 16)**2 / 8)", REAL, {"x": 10, "x**2": 140}),
    "uniform": ("0", {"lower": 1, "upper": 10}, {"9 * x**2": 333}),
    "gamma": ("-0.5 * log(x) - x", POSITIVE, {"x": 0.5, "log(x)": digamma(0.5), "1/x": "exist"}),
    "negative": ("x - 2", {"upper": 2}, {"x": 1, "exp(-x)": "exist"}),
    "cauchy": ("-log1p(x**2)", REAL, {"x": "exist", "x > 1": 0.25, "sqrt(abs(x))": 2**0.5}),
    "student": ("student_t_logpdf(x, 3, 0, 1)", REAL, {"x": 0, "x**2": 3, "x**3": "exist"}),
    "underflow": ("log(0 + (1 + x**2 / 10)**-5.5)", REAL, {"x**2": 1.25, "x**10": "exist"}),
    "overflow": ("log(exp(x) / (1 + exp(x))**2)", REAL, {"x**2": math.pi**2 / 3}),
    "zero density": ("where(x > 0, -x, -inf)", REAL, {"sqrt(x)": math.pi**0.5 / 2}),
    "tiny": ("190 * log(x) - 40550 * x", POSITIVE, {"x": 191 / 40550}),
    "low": ("-1e5 - (x - 2)**2", REAL, {"x": 2}),
}  # fmt: skip


@pytest.mark.parametrize("opaque", [False, True])
@pytest.mark.parametrize("name", ORDINARY)
def test_one_dimension(name, opaque):
    formula, domain, truths = ORDINARY[name]
    result = check(formula, truths, 1e-9, x=domain, opaque=opaque)
    assert not opaque or "not ruled out" in result.method


def test_the_normalizer_and_the_box():
    result = solve("-1e5 - x**2 / 2", ["x"])
    assert result.log_normalizer == pytest.approx(math.log(math.tau) / 2 - 1e5, abs=1e-9)
    assert above(result.upper[0]) + above(-result.lower[0]) < 1e-10
    assert result.upper[0] - result.lower[0] < 15
    assert "modes ruled out" in result.method


def test_the_published_oscillating_density():
    result = solve("log(x**3 * sin(x**4) * cos(x**5))", ["x**2"], x=UNIT)
    assert result.values == pytest.approx([0.766115], abs=5e-7)


@pytest.mark.parametrize("opaque", [False, True])
@pytest.mark.parametrize("domain", [REAL, POSITIVE])
def test_far_from_zero(domain, opaque):
    truths = {"x": 1e9, "(x - 1e9)**2": 1}
    assert check("-(x - 1e9)**2 / 2", truths, 1e-5, x=domain, opaque=opaque).errors[0] < 1e-5


def test_poles_at_a_bound_and_inside():
    check("beta_logpdf(x, 0.5, 0.5)", {"x": 0.5, "x**2": 0.375}, 1e-6, x=UNIT)
    check("-log(abs(x - 1)) / 2", {"abs(x - 1)": 1 / 3}, 1e-6, x={"lower": 0, "upper": 2})


def test_a_narrow_event_is_found():
    check("0", {"abs(x - 0.3217) < 1e-7": 2e-7}, 1e-6, x=UNIT)


NEEDLE = "logaddexp(normal_logpdf(x, 0, 1), normal_logpdf(x, 12345.678, 1e-6))"


def test_hidden_modes_in_one_dimension():
    check(NEEDLE, {"x": 12345.678 / 2}, 1e-5)
    spike = "log(exp(-x) + 2**20 * (777 < x < 777 + 2**-20))"
    check(spike, {"x < 700": 0.5}, 1e-5, x=POSITIVE)
    faint = "log(1 + 0.1 * (abs(x - 0.3217) < 1e-5))"
    check(faint, {"x": (0.5 + 0.3217 * 2e-6) / (1 + 2e-6)}, 1e-9, x=UNIT)


def test_without_a_formula_a_needle_needs_a_hint():
    blind = solve(NEEDLE, ["x"], opaque=True)
    assert blind.values[0] == 0
    assert "not ruled out" in blind.method
    check(NEEDLE, {"x": 12345.678 / 2}, 1e-5, opaque=True, hints=np.array([[12345.678001]]))


def test_a_python_function_may_overflow():
    def gumbel(points):
        return np.array([-x - math.exp(-x) for x in points[:, 0].tolist()])

    result = expectations(gumbel, lambda x: x, [-np.inf], [np.inf], [False])
    assert result.values == pytest.approx([np.euler_gamma], abs=1e-10)


@pytest.fixture
def fewer_states(monkeypatch):
    """A sum that diverges runs to the limit, which takes a second."""
    monkeypatch.setattr("mcmc.exact.summation.MOST_STATES", 2**19)


@pytest.mark.usefixtures("fewer_states")
@pytest.mark.parametrize(
    ("formula", "variables", "reason"),
    [
        ("0", {"x": REAL}, "improper"),
        ("x", {"x": REAL}, "improper"),
        ("-log(x)", {"x": UNIT}, "improper"),
        ("-log(1 - x)", {"x": UNIT}, "improper"),
        ("-log(abs(x - 0.3))", {"x": UNIT}, "improper"),
        ("logaddexp(-x**2, -100)", {"x": REAL}, "improper"),
        ("-x**2", {"x": REAL, "y": REAL}, "improper"),
        ("-(x - y)**2", {"x": REAL, "y": REAL}, "improper"),
        ("-log1p(x**2 + y**2)", {"x": REAL, "y": REAL}, "improper"),
        ("-log1p(x)", {"x": COUNT}, "improper"),
        ("0", {"x": INTEGER}, "improper"),
        ("log(x) - x", {"x": REAL}, "bounds"),
        ("log(x) - (x - 500)**2", {"x": REAL}, "bounds"),
        ("log(y) - y - x**2", {"x": REAL, "y": REAL}, "bounds"),
        ("where(x > 2, 0, -inf)", {"x": UNIT}, "No point"),
        ("-sum(x**2)", {"x": {"size": 4}}, "dimensions"),
        ("-x**2 - y**2", {"x": INTEGER, "y": REAL}, "mix"),
    ],
)
def test_refusals(formula, variables, reason):
    result = check(formula, {"sum(x) > 1": reason}, 0, **variables)
    assert np.isnan([result.log_normalizer, *result.lower, *result.upper]).all()


def test_an_undefined_function_is_refused_without_its_formula():
    check("log(x) - x", {"x": "bounds"}, 0, opaque=True)


@pytest.mark.usefixtures("fewer_states")
def test_integers():
    check("-abs(x) * log(2)", {"x": 0, "x**2": 4, "2**x": "exist"}, 1e-13, x=INTEGER)
    check("poisson_logpdf(x, 1e5)", {"x": 1e5}, 1e-13, x=COUNT)
    check("logaddexp(-x**2, -(x - 4321)**2)", {"x": 4321 / 2}, 1e-13, x=INTEGER)
    check("logaddexp(-x**2, -(x - 98764321)**2)", {"x": "states"}, 0, x=INTEGER)
    check("-4 * log1p(x)", {"x + 1": zeta(3) / zeta(4), "x**3": "exist"}, 1e-10, x=COUNT)
    check("poisson_logpdf(x, 3) + poisson_logpdf(y, x + 1)", {"y": 4}, 1e-13, x=COUNT, y=COUNT)


def test_sixteen_binary_variables():
    bits = {**UNIT, **INTEGER, "size": 16}
    result = check("sum(x) * log(3)", {"sum(x)": 12, "sum(x) == 16": 0.75**16}, 1e-13, x=bits)
    assert result.log_normalizer == pytest.approx(16 * math.log(4), abs=1e-13)


@pytest.mark.parametrize("opaque", [False, True])
def test_a_correlated_normal_far_from_zero(opaque):
    formula = "-(x - 1000)**2 / 2 - (y - 5 * x)**2 / 0.02"
    check(formula, {"y": 5000, "(y - 5000)**2": 25.01}, 1e-8, opaque=opaque, **PLANE)


def test_jumps_in_two_dimensions():
    truths = {"x > 1": above(1), "x + y > 1": above(0.5**0.5), "1 / (y - 3)": "exist"}
    check("-(x**2 + y**2) / 2", truths, 2e-3, **PLANE)


def test_awkward_shapes_in_two_dimensions():
    check("-x**2 / 2 - (y - x**2)**2 / 0.02", {"y": 1, "y**2": 3.01}, 1e-6, **PLANE)
    check("-(sqrt(x**2 + y**2) - 3)**2 / 0.02", {"x": 0, "x**2": 9.03 / 2}, 1e-6, **PLANE)
    check("-1.5 * log1p(x**2 + y**2)", {"x": "exist", "x > 1": 0.25}, 1e-6, **PLANE)
    check("-x - log(x * y) / 2", {"x": 0.5, "y": 1 / 3}, 1e-8, x=POSITIVE, y=UNIT)


def test_a_bounded_square():
    check("0", {"x**2 + y": 5 / 6}, 1e-8, x=UNIT, y=UNIT)


@pytest.mark.parametrize(
    ("needle", "size"),
    [("normal_logpdf(x, 12345.678, 1e-6)", 3), ("uniform_logpdf(x, 12345.678, 12345.679)", 2)],
)
def test_hidden_modes_in_space(needle, size):
    formula = f"logaddexp(sum(normal_logpdf(x, 0, 1)), sum({needle}))"
    check(formula, {"sum(x) > 1000": 0.5}, 1e-3, x={"size": size})


def test_a_needle_where_interval_bounds_are_loose():
    broad = "-(x**2 - 1.2 * x * y + y**2) / 1.28 - log(0.8)"
    needle = "-((x - 777)**2 + (y - 777)**2) / 2e-8 + log(1e8)"
    check(f"logaddexp({broad}, {needle})", {"x": 777 / 2}, 1e-6, **PLANE)


def shared_table(name):
    if not (SHARED / name).exists():
        pytest.skip(f"the reference data {name} are not beside the repository")
    return SHARED / name


def test_coal():
    data = shared_table("outside/posteriors/coal.csv")
    check("sum(exponential_logpdf(days, x)) - x", {"x": 191 / 40550}, 1e-10, data=data, x=POSITIVE)


def test_the_regression_example():
    result = solve(
        "sum(normal_logpdf(y, slope * x + intercept, sigma)) + normal_logpdf(intercept, 0, 5)",
        ["slope", "intercept", "sigma"],
        data=shared_table("examples/regression.csv"),
        intercept=REAL,
        sigma={"lower": 0, "upper": 30},
        slope={"lower": 0, "upper": 10},
    )
    assert (np.abs(result.values - [4.8404, 0.624, 8.557]) < [5e-5, 5e-4, 5e-4]).all()
    assert result.errors.max() < 1e-4


def test_kidiq():
    """With flat priors, the coefficients' means are those of least squares."""
    data = shared_table("outside/posteriors/kidiq.csv")
    score, iq = np.loadtxt(data, delimiter=",", skiprows=1, unpack=True)
    (slope, intercept), (squares,), *_ = np.polyfit(iq, score, 1, full=True)
    sigma = np.linspace(12, 28, 400)
    log_marginal = (2 - len(iq)) * np.log(sigma) - squares / 2 / sigma**2 - np.log(6.25 + sigma**2)
    mean_sigma = np.average(sigma, weights=np.exp(log_marginal - log_marginal.max()))
    formula = "sum(normal_logpdf(kid_score, a + b * mom_iq, s)) + cauchy_logpdf(s, 0, 2.5)"
    truths = {"a": intercept, "b": slope, "s": mean_sigma}
    check(formula, truths, 1e-5, data=data, a=REAL, b=REAL, s=POSITIVE)
