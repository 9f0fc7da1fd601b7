import math

import numpy as np
import pytest
from scipy import stats

import mcmc


@pytest.mark.parametrize(
    ("function", "region", "value", "sd"),
    [
        ("x**2", {"bounds": {"x": (1, 10)}}, 333, math.sqrt(81 * 99999 / 45 - 333**2)),
        (
            lambda p: p[:, 0] * p[:, 1] ** 2,
            {"bounds": {"y": (0, 2), "x": (0, 1)}},
            2 / 3,
            math.sqrt(16 / 15 - 4 / 9),
        ),
        ("x * exp(-x)", {"density": {"x": "exponential(1)"}}, 1, 1),
        (
            "exp(-x)",
            {"bounds": {"x": (0, 1)}, "density": {"x": "exponential(1)"}},
            1 - 1 / math.e,
            math.sqrt((1 - 1 / math.e) / math.e),
        ),
    ],
)
def test_the_value_and_its_error(function, region, value, sd):
    found = mcmc.integrate(function, **region, length=200_001, seed=1)
    assert abs(found.value - value) < 5 * found.se
    assert found.se == pytest.approx(sd / math.sqrt(200_001), rel=0.02)


def test_a_proportional_density_has_no_error():
    found = mcmc.integrate("exp(-x**2 / 2)", density={"x": "normal(0, 1)"}, length=100, seed=1)
    assert (found.value, found.se) == pytest.approx((math.sqrt(2 * math.pi), 0))


def test_an_infinite_range_needs_a_density():
    with pytest.raises(mcmc.InputError, match="needs a density"):
        mcmc.integrate("exp(-x)", {"x": (0, math.inf)})


def test_updating_on_a_grid_gives_the_conjugate_posterior():
    p = np.linspace(0.001, 0.999, 999)
    laws = mcmc.update_grid(
        stats.beta(7, 2).pdf(p), lambda k: stats.binom.logpmf(k, 10, p), [7, 3, 5, 2, 3, 4, 5, 2]
    )
    assert laws.shape == (9, 999)
    np.testing.assert_allclose(laws[-1], stats.beta(38, 51).pdf(p) / 1000, atol=1e-12)
    with pytest.raises(mcmc.InputError, match="Observation 0 is impossible"):
        mcmc.update_grid([1, 0], lambda _: [-np.inf, 0], [1])


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_the_error_scales_with_the_function(scale):
    plain, scaled = (mcmc.integrate(f, {"x": (0, 1)}, seed=1) for f in ("x", f"{scale} * x"))
    assert (scaled.value / scale, scaled.se / scale) == pytest.approx((plain.value, plain.se))


NORMAL, UNIT = {"density": {"x": "normal(0, 1)"}}, {"bounds": {"x": (0, 1)}}


@pytest.mark.parametrize(
    ("function", "region", "words"),
    [
        ("1 / (1 + x**2)", NORMAL, "heavy tails"),
        (lambda p: np.exp(-np.abs(p[:, 0])), NORMAL, "heavy tails"),
        ("x**-0.5", UNIT, "heavy tails"),
        ("1 / x", UNIT, "seems to diverge"),
        ("1 / (1 - x)", UNIT, "seems to diverge"),
        ("1 / (x - 0.3)", UNIT, "may even diverge"),
        ("1 / (1 + abs(x))", {"density": {"x": "cauchy(0, 1)"}}, "seems to diverge"),
        ("exp(-x**2)", {"bounds": {"x": (-1e6, 1e6)}}, "zero at all|Too few draws"),
        ("exp(-x**2)", {"bounds": {"x": (-3e4, 3e4)}}, "Too few draws"),
    ],
)
def test_an_integral_that_cannot_be_trusted_is_warned_of(function, region, words):
    for seed in range(3):
        with pytest.warns(mcmc.McmcWarning, match=words):
            mcmc.integrate(function, **region, seed=seed)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("function", "region", "value"),
    [
        ("1 / (1 + x**2)", {"density": {"x": "cauchy(0, 2)"}}, math.pi),
        ("x**-0.3", UNIT, 1 / 0.7),
        ("log(x)", UNIT, -1),
        ("x > 0.999", UNIT, 0.001),
        ("x**4 * exp(-x**2 / 2)", NORMAL, 3 * math.sqrt(2 * math.pi)),
        ("exp(-x**2)", {"bounds": {"x": (-1e3, 1e3)}}, math.sqrt(math.pi)),
        ("sin(x)", {"bounds": {"x": (-3, 3)}}, 0),
    ],
)
def test_a_sound_integral_is_not(function, region, value):
    for seed in range(3):
        found = mcmc.integrate(function, **region, seed=seed)
        assert abs(found.value - value) < 5 * found.se


def test_a_complex_function_is_refused():
    with pytest.raises(mcmc.InputError, match="complex"):
        mcmc.integrate(lambda p: np.exp(1j * p[:, 0]), **UNIT)
