import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import gammaln, ndtr

import mcmc

rng = np.random.default_rng(1)
POINTS = np.vstack([rng.normal(0, 2, (37, 5)), np.zeros(5), np.ones(5)])
COLUMN = np.array([0.5, -2.0, 3.0])
VARIABLES = {"x": {}, "z": {"size": 3}, "a": {}}
NUMPY = {
    **{name: getattr(np, name) for name in ("abs", "floor", "sqrt", "where")},
    "min": np.minimum,
    "max": np.maximum,
    "sum": lambda v: np.cumsum(v, axis=-1)[..., -1:],
    **{
        "x": POINTS[:, :1],
        "z": POINTS[:, 1:4],
        "a": POINTS[:, 4:],
        "c": np.array([1.5]),
        "d": COLUMN,
    },
}


def compiled(formula):
    target = mcmc.Target(formula, VARIABLES, constants={"c": 1.5}, data={"d": COLUMN})
    return target.log_density(POINTS)


def _grow(inner):
    """Pairs of a formula and its NumPy spelling. Every operation here is correctly rounded."""

    def fill(ours, theirs=None):
        arguments = st.tuples(*[inner] * ours.count("{}"))
        return arguments.map(
            lambda parts: (
                ours.format(*(p[0] for p in parts)),
                (theirs or ours).format(*(p[1] for p in parts)),
            )
        )

    plain = ["({} + {})", "({} - {})", "({} * {})", "({} / {})", "(-{})", "abs({})", "sqrt({})"]
    plain += ["floor({})", "min({}, {})", "max({}, {})", "where({}, {}, {})"]
    signs = ["<", "<=", ">", ">=", "==", "!="]
    return st.one_of(
        *map(fill, plain),
        fill("({})^2", "({})**2"),
        *(fill(f"({{}} {sign} {{}})", f"(1.0 * ({{}} {sign} {{}}))") for sign in signs),
    )


LEAVES = [*((name, name) for name in "xazcd"), ("2", "(0 * c + 2)"), ("z[-1]", "z[:, -1:]")]


@settings(max_examples=150)
@given(st.recursive(st.sampled_from(LEAVES), _grow, max_leaves=10), st.integers(0, 2))
def test_any_formula_gives_numpys_numbers_to_the_last_bit(pair, element):
    ours, theirs = pair
    with np.errstate(all="ignore"):
        expected = eval(f"({theirs}) + 0 * z", NUMPY)[:, element]
    np.testing.assert_array_equal(compiled(f"({ours} + 0 * z)[{element}]"), expected)


x, z, a = POINTS[:, 0], POINTS[:, 1:4], POINTS[:, 4]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("-x^2", -(x**2)),
        ("2^-x^2", 2.0 ** -(x**2)),
        ("x**5 + (a**2 + 1)**-3 + abs(x)**c", x**5 + (a**2 + 1) ** -3 + abs(x) ** 1.5),
        (
            "sin(x) * cos(a) + tanh(x) + lgamma(1 + a**2)",
            np.sin(x) * np.cos(a) + np.tanh(x) + gammaln(1 + a**2),
        ),
        ("erfc(-x / sqrt(2)) / 2", ndtr(x)),
        ("0 < x <= 1 or not a < 0", 1.0 * ((x > 0) & (x <= 1) | (a >= 0))),
        ("x if a > 0 else pi", np.where(a > 0, x, np.pi)),
        (
            "sum(c * (z - d)**2 / 4 - x + d)",
            (1.5 * (z - COLUMN) ** 2 / 4 - x[:, None] + COLUMN).sum(1),
        ),
        ("sum((z - sum(z) / 3)**2)", 3 * z.var(axis=1)),
        ("sum(z[1:] * z[:-1]) + sum(d)", (z[:, 1:] * z[:, :-1]).sum(1) + COLUMN.sum()),
        ("sum(z[d > 0] * d)", z[:, [1, 0, 1]] @ COLUMN),
        (
            "logaddexp(x, a, 0) + max(x, a, 1_0e-1)",
            np.log(np.exp(x) + np.exp(a) + 1) + np.maximum(x, a).clip(1),
        ),
        ("normal_logpdf(x, sd=2, mean=a)", -((x - a) ** 2) / 8 - np.log(8 * np.pi) / 2),
    ],
)
def test_functions_sums_and_indexing(formula, expected):
    np.testing.assert_allclose(compiled(formula), expected, rtol=1e-12, atol=1e-13)


def test_a_density_is_logged_without_underflow():
    target = mcmc.Target(density="3 * exp(-x**2 / 2) / 2 + exp(-x**2)", variables=["x"])
    assert target.log_density([50.0]) == pytest.approx(np.log(1.5) - 1250)


def test_a_change_of_constant_compiles_nothing(monkeypatch):
    def value(k):
        return mcmc.Target("-k * x**2 + log(k)", ["x"], constants={"k": k}).log_density([3.0])

    assert value(1) == -9
    monkeypatch.delattr("mcmc.engine.machine.assemble")
    assert value(2) == pytest.approx(-18 + np.log(2))
