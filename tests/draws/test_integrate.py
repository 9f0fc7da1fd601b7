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
