"""Events, narrow features, funnels and rounding: the right value, within a small stated error."""

import math

import numpy as np
import pytest
from exact import battery
from exact.solving import COUNT, PLANE, POSITIVE, SPACE, above, check, solve

from mcmc.exact.quadrature import expectations


def test_neals_funnel():
    check("normal_logpdf(x, 0, 3) + normal_logpdf(y, 0, exp(x / 2))", {"x": 0}, 1e-8, **PLANE)


@pytest.mark.parametrize("opaque", [False, True])
def test_a_narrow_event_in_the_plane(opaque):
    truths = {"abs(x - 0.4) < 0.02": above(0.38) - above(0.42)}
    check("-(x**2 + y**2) / 2", truths, 1e-8, opaque=opaque, **PLANE)


def test_a_slab_in_space():
    check("-(x**2 + y**2 + z**2) / 2", {"1.3 < x < 1.5": above(1.3) - above(1.5)}, 5e-5, **SPACE)


@pytest.mark.parametrize("opaque", [False, True])
def test_a_narrow_event_in_a_tail(opaque):
    truths = {"abs(x - 10) < 1e-6": 2e-6 * math.exp(-50) / math.sqrt(math.tau)}
    check("-x**2 / 2", truths, 1e-5, opaque=opaque)


def test_a_zero_keeps_an_error_for_what_no_node_can_reach():
    result = solve("-x", ["x < 1e-120", "abs(x - 0.5) < 1e-20"], x=POSITIVE)
    assert (result.values == 0).all()
    assert (result.errors >= [1e-120, 2e-20 * math.exp(-0.5)]).all()
    assert (result.errors < 1e-12).all()


def test_a_zero_without_a_formula_has_no_bound_on_its_error():
    result = expectations(lambda x: -x[:, 0], lambda x: abs(x - 0.4) < 1e-9, [0], [1], [False])
    assert result.errors[0] == np.inf


def test_an_event_that_cannot_be_located_is_not_called_zero():
    check("-x**2 / 2", {"floor(x - 0.4) - floor(x - 0.4 - 1e-9)": "located"}, 0)


def test_an_event_beyond_the_window_of_a_sum(monkeypatch):
    monkeypatch.setattr("mcmc.exact.summation.MOST_STATES", 2**16)
    result = solve("-3 * log1p(x)", ["x > 1e6", "x * (x > 1e6)"], x=COUNT)
    assert 4.2e-13 < result.errors[0] < 1e-7
    assert np.isnan(result.values[1])


@pytest.mark.parametrize("opaque", [False, True])
def test_rounding_in_the_density(opaque):
    check("x * log(1e7) - 1e7 - lgamma(x + 1)", {"x": 1e7}, 1e-9, x=COUNT, opaque=opaque)
    check("-1e17 - x**2 / 2", {"x**2": "Rounding"}, 0, opaque=opaque)


SLICE = [(kind, 1, seed) for kind in battery.ON_A_LINE for seed in (0, 1)] + [
    (kind, 2, 0)
    for kind in (battery.strip, battery.disc, battery.stepped, battery.hierarchy, battery.banana)
]


@pytest.mark.parametrize(("kind", "dimension", "seed"), SLICE)
def test_stated_errors_are_honest_and_small(kind, dimension, seed):
    truths, misses, errors = battery.attempt(kind, dimension, seed)
    assert (misses <= errors).all()
    accuracy = 1e-3 if kind is battery.extreme else 1e-6
    assert (errors <= accuracy * np.where(truths == 0, 1, np.abs(truths))).all()
