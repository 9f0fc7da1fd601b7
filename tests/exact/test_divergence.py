"""A moment is called infinite when it is, and never when it is only hard to reach."""

import pytest
from exact.solving import COUNT, INTEGER, LINE, PLANE, POSITIVE, REAL, SPACE, UNIT, solve


def student(df, name="x"):
    return f"student_t_logpdf({name}, {df}, 0, 1)"


# For each quantity, how many of its first two moments are finite.
MOMENTS = [
    (student(1), LINE, {"x": 0, "x > 1": 2, "sqrt(abs(x))": 1, "sin(x)": 2, "log(abs(x))": 2}),
    (student(2), LINE, {"x": 1, "1e200 * x": 1, "1e-200 * x": 1, "x * (abs(x) < 1e6)": 2}),
    (student(2.01), LINE, {"x": 2}),
    (student(2.5), LINE, {"x": 2, "x**2": 1}),
    (student(3), LINE, {"x": 2, "x**2": 1, "x**3": 0, "exp(x)": 0, "log(1 + exp(x))": 2}),
    (student(4), LINE, {"x**2": 1}),
    (student(5), LINE, {"x**2": 2}),
    ("cauchy_logpdf(x, 1e6, 0.01)", LINE, {"x": 0}),
    ("0", {"x": UNIT}, {"x**-0.5": 1, "x**-0.49": 2, "x**-0.99": 1, "1 / (1 - x)": 0, "log(x)": 2}),
    ("-x**2 / 2", LINE, {"1 / x": 0, "1 / (x - 1)": 0, "abs(x - 1)**-0.5": 1, "exp(100 * x)": 2,
                         "abs(x - 1)**-0.4": 2, "exp(x**2 / 4)": 1, "1 / (1e-6 + x**2)": 2}),
    ("-(x - 10)**2 / 2", LINE, {"1 / x": 2}),  # too faint for any sampler to meet
    ("lognormal_logpdf(x, 0, 3)", {"x": POSITIVE}, {"x": 2, "1 / x": 2, "x**12": 2}),
    ("-x", {"x": POSITIVE}, {"exp(x)": 0, "exp(x / 2)": 1, "exp(0.49 * x)": 2}),
    ("gamma_logpdf(x, 0.01, 1)", {"x": POSITIVE}, {"x": 2}),
    ("-2 * log1p(x)", {"x": COUNT}, {"x": 0, "x > 3": 2}),
    ("-3 * log1p(abs(x))", {"x": INTEGER}, {"x": 1}),
    ("-3.5 * log1p(x)", {"x": COUNT}, {"x": 2}),
    ("lgamma(x + 1) - lgamma(x + 4)", {"x": COUNT}, {"x": 1}),
    ("-3 * log1p(x) - y", {"x": COUNT, "y": COUNT}, {"x": 1, "y": 2}),
    ("-(x**2 + y**2) / 2", PLANE, {"x / y": 0, "1 / (x - y - 1)": 0, "x * y": 2,
                                   "((x - 1)**2 + y**2)**-0.5": 1, "(x**2 + y**2)**-0.4": 2}),
    ("-2 * log1p(x**2 + x * y + y**2)", PLANE, {"x": 1, "x * y": 0}),
    (f"{student(2)} - (y - 3 * x)**2", PLANE, {"x": 1, "y": 1, "(y - 3 * x)**2": 2}),
    ("-2.25 * log1p(x**2 + y**2)", PLANE, {"x": 2}),
    ("normal_logpdf(x, 0, sqrt(y)) - 2 * log(y) - 1 / y", {"x": REAL, "y": POSITIVE},
     {"x": 1, "y": 0, "1 / y": 2}),
    (f"{student(2)} + {student(3, 'y')} - z**2", SPACE, {"x": 1, "y": 2, "y**2": 1, "1 / z": 0}),
]  # fmt: skip


@pytest.fixture(autouse=True)
def fewer_states(monkeypatch):
    monkeypatch.setattr("mcmc.exact.summation.MOST_STATES", 2**16)


@pytest.mark.parametrize(("formula", "variables", "finite"), MOMENTS, ids=[m[0] for m in MOMENTS])
def test_moments(formula, variables, finite):
    result = solve(formula, finite, **variables)
    found = 2 - result.no_mean.astype(int) - result.no_variance
    assert dict(zip(finite, found.tolist(), strict=True)) == finite
    assert not result.improper


@pytest.mark.parametrize(
    ("formula", "variables", "improper"),
    [
        ("0", LINE, True),
        ("-log1p(abs(x))", LINE, True),
        ("-1.01 * log1p(abs(x))", LINE, False),
        ("-log(1 + exp(-x))", LINE, True),
        ("-log(x) - x", {"x": POSITIVE}, True),
        ("-log(abs(x - 0.3))", {"x": UNIT}, True),
        ("-0.99 * log(abs(x - 0.3))", {"x": UNIT}, False),
        ("lognormal_logpdf(x, 0, 100)", {"x": POSITIVE}, False),
        ("-log1p(x)", {"x": COUNT}, True),
        ("-x / 1e12", {"x": COUNT}, False),
        ("-(x + 2 * y - 3)**2", PLANE, True),
        ("-(x * y - 3)**2", {"x": POSITIVE, "y": POSITIVE}, True),
        ("-log1p(x**2 + y**2)", PLANE, True),
        ("-(x + y)**2 - z**2", SPACE, True),
        ("-x**2", {"x": INTEGER, "y": UNIT}, False),
    ],
)
def test_improper(formula, variables, improper):
    assert solve(formula, ["x"], **variables).improper == improper
