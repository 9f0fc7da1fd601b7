import os
import platform
import subprocess
import sys
from fractions import Fraction
from functools import cache

import mpmath
import numpy as np
import pytest
import scipy.special
from llvmlite import ir

import mcmc
from mcmc.engine.vectors import DOUBLE, Vector
from mcmc.formulas.graph import apply, fixed, variable
from mcmc.formulas.operators import OPERATORS
from mcmc.formulas.tabulate import graph_function

TINY, HUGE = np.finfo(float).smallest_subnormal, np.finfo(float).max
SPECIAL = [0.0, -0.0, TINY, -TINY, 2.0**-1022, 1, -1, HUGE, -HUGE, np.inf, -np.inf, np.nan]
rng = np.random.default_rng(1)
ANY_DOUBLE = rng.integers(0, 2**64, 100_000, dtype=np.uint64).view(float)
SUBNORMAL = rng.integers(1, 2**52, 2000, dtype=np.uint64).view(float)
NEAR_ZERO = rng.normal(size=20_000) * 10.0 ** rng.uniform(-18, 0, 20_000)
EDGES = np.concatenate([np.linspace(709.7, 709.9, 500), np.linspace(-746, -707, 5000)])
POINTS = np.concatenate(
    [
        SPECIAL,
        ANY_DOUBLE,
        SUBNORMAL,
        NEAR_ZERO,
        1 + NEAR_ZERO,
        EDGES,
        rng.uniform(-750, 750, 50_000),
    ]
)
GAMMAS = {
    "lgamma": lambda x: mpmath.loggamma(x).real,
    "digamma": mpmath.digamma,
    "trigamma": lambda x: mpmath.psi(1, x) if x > 0 else reflected_trigamma(x),
}
RARER = [*GAMMAS, "erfc", "power", "log2", "log10", "tanh", "sin", "cos", "tan", "atan", "atan2"]


def reflected_trigamma(x):
    return (mpmath.pi / mpmath.sinpi(x)) ** 2 - mpmath.psi(1, 1 - x)


def node(name):
    return apply(name, *(variable(row, ()) for row in range(OPERATORS[name].arity)))


@cache
def compiled(name):
    function = graph_function([node(name)], OPERATORS[name].arity)
    return lambda *columns: function(np.column_stack(columns))[:, 0]


def in_mpmath(function, points):
    with mpmath.workdps(40):
        values = [function(mpmath.mpf(x)) for x in points]
        return np.array([np.longdouble(str(value)) for value in values])


def in_long_double(function, *columns):
    with np.errstate(all="ignore"):
        return function(*(column.astype(np.longdouble) for column in columns))


def around(*centres):
    """Each centre's nearest floats, and others at every scale."""
    steps = np.r_[-2:3] * 2.0**-52, NEAR_ZERO[:40] / 10
    return np.outer(centres, 1 + np.concatenate(steps)).ravel()


def assert_same_special_values(found, exact):
    """Zeros with their signs, infinities and NaN."""
    special = (exact == 0) | ~np.isfinite(exact)
    np.testing.assert_array_equal(found[special], exact[special].astype(float))
    np.testing.assert_array_equal(np.signbit(found[exact == 0]), np.signbit(exact[exact == 0]))


def assert_within_ulps(found, exact, ulps):
    with np.errstate(all="ignore"):
        rounded = exact.astype(float)
        finite = np.isfinite(rounded)
        np.testing.assert_array_equal(found[~finite], rounded[~finite])
        assert (np.abs(found - exact)[finite] / np.spacing(np.abs(rounded[finite]))).max() <= ulps


@pytest.mark.parametrize("name", ["exp", "expm1", "log", "log1p", "sqrt"])
def test_functions_over_the_whole_range(name):
    found = mcmc.Target(f"{name}(x)", ["x"]).log_density(POINTS[:, None])
    with np.errstate(all="ignore"):
        exact = getattr(np, name)(POINTS.astype(np.longdouble))
    assert_within_ulps(found, exact, 2)


def test_the_log_of_one_minus_exp():
    found = mcmc.Target("log(1 - exp(x))", ["x"]).log_density(POINTS[:, None])
    with np.errstate(all="ignore"):
        x = POINTS.astype(np.longdouble)
        assert_within_ulps(found, np.where(x > -1, np.log(-np.expm1(x)), np.log1p(-np.exp(x))), 2)


def test_the_log_of_the_normal_distribution_function():
    x = np.r_[np.linspace(-40, 37, 309), -np.geomspace(40, 1e150, 20)]
    target = mcmc.Target("log(normal_cdf(x))", ["x"])
    with mpmath.workdps(30):
        exact = [mpmath.log1p(-mpmath.ncdf(-z)) if z > 0 else mpmath.log(mpmath.ncdf(z)) for z in x]
    errors = target.log_density(x[:, None]) / np.array(exact, dtype=float) - 1
    assert (np.abs(errors) < 1e-15 * (1 + np.maximum(x, 0) ** 2)).all()
    ends = target.log_density([[-np.inf], [np.inf], [np.nan]])
    np.testing.assert_array_equal(ends, [-np.inf, 0, np.nan])


def test_logaddexp():
    pairs = np.array(
        [(a, b) for a in SPECIAL for b in SPECIAL] + list(rng.normal(0, 30, (9999, 2)))
    )
    found = mcmc.Target("logaddexp(x, y)", ["x", "y"]).log_density(pairs)
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(found, np.logaddexp(*pairs.T), rtol=1e-15, atol=4e-16)


@pytest.mark.parametrize(
    ("name", "ulps"),
    [("log2", 0.51), ("log10", 0.51), ("tanh", 3), ("sin", 3), ("cos", 3), ("tan", 4), ("atan", 2)],
)
def test_rarer_functions_over_the_whole_range(name, ulps):
    nearest_a_quarter_turn = 6381956970095103 * 2.0**797  # of all floats (Muller, 2016)
    turns = np.floor(np.geomspace(1, 1e12, 5000)) * (np.pi / 2)
    x = np.r_[POINTS, POINTS[-20_000:] / 200, turns, around(2.0**30), nearest_a_quarter_turn]
    found, exact = compiled(name)(x), in_long_double(getattr(np, name.replace("at", "arct")), x)
    assert_within_ulps(found, exact, ulps)
    assert_same_special_values(found, exact)


def test_logarithms_are_exact_at_powers_of_their_base():
    twos, tens = np.arange(-1074, 1024), np.arange(-307, 309)
    np.testing.assert_array_equal(compiled("log2")(np.ldexp(1.0, twos)), twos)
    np.testing.assert_array_equal(compiled("log10")([float(f"1e{k}") for k in tens]), tens)


def test_log2_keeps_its_digits_where_its_argument_does_not():
    x = np.array([-3000, -1e-20, 3000])
    found = mcmc.Target("log2(exp(x))", ["x"]).log_density(x[:, None])
    np.testing.assert_allclose(found, x / np.log(2), rtol=1e-15)


@pytest.mark.parametrize(
    ("name", "exact", "ulps"), [("power", np.power, 1), ("atan2", np.arctan2, 2)]
)
def test_functions_of_two_arguments_over_the_whole_range(name, exact, ulps):
    telling = [*SPECIAL, 0.5, -0.5, 2, -2, 3, -3, 1.5, 1 + 2.0**-52, 2.0**53 - 1, -(2.0**53), 1075]
    bases = np.abs(POINTS[::2])
    with np.errstate(all="ignore"):
        exponents = rng.uniform(-760, 720, len(bases)) / np.log(bases)  # so, results of every size
    pairs = [
        [axis.ravel() for axis in np.meshgrid(telling, telling)],
        [bases, exponents],
        [-bases, np.floor(exponents)],
        [ANY_DOUBLE[:9999], ANY_DOUBLE[-9999:]],
        rng.normal(0, 3, (2, 20_000)),
    ]
    with np.errstate(invalid="ignore"):
        x, y = np.hstack(pairs) * 1.0  # which quietens any signalling NaN
    found, expected = compiled(name)(x, y), in_long_double(exact, x, y)
    assert_within_ulps(found, expected, ulps)
    assert_same_special_values(found, expected)


def test_a_power_is_exact_if_a_float_can_hold_it():
    cases = [(n, k, n**k) for n in range(-300, 300) for k in range(54) if abs(n) ** k <= 2**53]
    cases += [(n * n, k / 2, n**k) for n in range(1, 9000) for k in (1, 3)]
    cases += [(2, k, Fraction(2) ** k) for k in range(-1074, 1024)]
    cases += [(10, k, 10**k) for k in range(23)]
    cases += [(x, 1, x) for x in ANY_DOUBLE[np.isfinite(ANY_DOUBLE)][:9999]]
    x, y, exact = np.array(cases, dtype=float).T
    np.testing.assert_array_equal(compiled("power")(x, y), exact)


@pytest.mark.parametrize("name", GAMMAS)
def test_gamma_functions_of_positive_numbers(name):
    zeros_and_seams = around(1, 1.4616321449683622, 2, 5, 6, 1e9)
    ends = [TINY, 1e-310, 2.0**-1022, 2.5e305, 2.6e305, HUGE]
    x = np.r_[rng.uniform(0, 9, 600), 10 ** rng.uniform(-300, 300, 100), zeros_and_seams, ends]
    x = np.r_[x, np.geomspace(9, 1e12, 100)]
    assert_within_ulps(compiled(name)(x), in_mpmath(GAMMAS[name], x), 5)


@pytest.mark.parametrize("name", GAMMAS)
def test_gamma_functions_of_negative_numbers(name):
    poles_and_zeros = around(1, 2, 5, 170, 2.4570247382208006, 0.5040830082644554)
    x = -np.r_[rng.uniform(0, 9, 300), 10 ** rng.uniform(-150, 15, 100), poles_and_zeros]
    x = x[x != np.floor(x)]
    exact = in_mpmath(GAMMAS[name], x)
    scale = np.maximum(np.abs(exact), np.log(np.maximum(-x, np.e)))
    assert (np.abs(compiled(name)(x) - exact) < 2e-15 * scale).all()


@pytest.mark.parametrize(
    ("name", "exact"),
    [
        ("lgamma", lambda x: np.where(x == -np.inf, np.inf, scipy.special.gammaln(x))),
        ("digamma", lambda x: np.where(x == 0, -np.inf, scipy.special.digamma(x))),
        ("erfc", scipy.special.erfc),
    ],
)
def test_poles_zeros_and_limits(name, exact):
    x = np.array([0.0, -0.0, 1, 2, -1, -2, -5, -6, 30, -(2.0**52), -HUGE, np.inf, -np.inf, np.nan])
    assert_same_special_values(compiled(name)(x), exact(x))


def test_gamma_functions_beside_the_pole_at_zero():
    x = -np.array([TINY, 1e-310, 1e-300])
    assert_within_ulps(compiled("lgamma")(x), -in_long_double(np.log, -x), 2)
    assert_within_ulps(compiled("digamma")(x), in_long_double(np.reciprocal, -x), 2)


def test_erfc():
    x = np.r_[rng.uniform(-6, 6, 1000), rng.uniform(6, 28, 500), NEAR_ZERO[:100], TINY]
    assert_within_ulps(compiled("erfc")(x), in_mpmath(mpmath.erfc, x), 5)
    np.testing.assert_array_equal(compiled("erfc")([0, -30, -np.inf]), [1, 2, 2])


@pytest.mark.parametrize("name", RARER)
def test_a_lane_does_not_depend_on_its_neighbours(name):
    """In order, few blocks take a rare path; shuffled, nearly all do."""
    points = np.r_[rng.uniform(0, 9, (2048, 2)), np.resize(POINTS[:999], (999, 2))]
    points = points[:, : OPERATORS[name].arity]
    order = rng.permutation(len(points))
    np.testing.assert_array_equal(
        compiled(name)(*points.T)[order], compiled(name)(*points[order].T)
    )


@pytest.mark.parametrize("name", [*GAMMAS, "erfc", "log_normal_cdf"])
def test_data_give_the_same_bits_as_variables(name):
    x = POINTS[::7]
    np.testing.assert_array_equal(apply(name, fixed(x)).value, compiled(name)(x))
    for shape in ((), (0,), (3, 4)):
        assert OPERATORS[name].value(np.ones(shape, dtype=int)).shape == shape


TABULATE = """
import sys, numpy as np
from mcmc.formulas.graph import apply, variable
from mcmc.formulas.operators import OPERATORS
from mcmc.formulas.tabulate import graph_function
points = np.frombuffer(sys.stdin.buffer.read()).reshape(-1, 2)
rows = variable(0, ()), variable(1, ())
nodes = [apply(name, *rows[: OPERATORS[name].arity]) for name in sys.argv[1:]]
sys.stdout.buffer.write(graph_function(nodes, 2)(points).tobytes())
"""


@pytest.mark.skipif(platform.machine() != "x86_64", reason="names x86 CPUs")
def test_a_cpu_with_no_wide_vectors_or_fused_products_gives_the_same_numbers():
    points = np.r_[POINTS[:4000], rng.normal(0, 5, 4000)].reshape(-1, 2)
    plain = os.environ | {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": ""}
    command = [sys.executable, "-c", TABULATE, *RARER]
    theirs = np.frombuffer(subprocess.check_output(command, input=points.tobytes(), env=plain))
    ours = [compiled(name)(*points.T[: OPERATORS[name].arity]) for name in RARER]
    np.testing.assert_array_equal(theirs, np.column_stack(ours).ravel())


@pytest.mark.parametrize("name", RARER)
def test_no_function_calls_the_c_library(name):
    kind = ir.VectorType(DOUBLE, 4)
    function = ir.Function(ir.Module(), ir.FunctionType(kind, [kind] * OPERATORS[name].arity), "f")
    builder = ir.IRBuilder(function.append_basic_block())
    OPERATORS[name].code(*(Vector(builder, argument) for argument in function.args))
    called = {other.name for other in function.module.functions if other.is_declaration}
    instructions = ("fma", "fabs", "copysign", "floor", "rint")
    assert called <= {f"llvm.{instruction}.v4f64" for instruction in instructions}
