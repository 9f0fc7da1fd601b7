import numpy as np
import pytest

from mcmc.exact.intervals import enclose
from mcmc.formulas.graph import Node, apply, fixed, literal, take, total, variable
from mcmc.formulas.operators import OPERATORS

x, y = variable(0, None), variable(1, None)


def boxes(dimension, count=4000):
    """Boxes, many with whole-number or equal ends, and a point in each, often at an end."""
    rng = np.random.default_rng(1)
    ends = rng.normal(size=(2, count, dimension)) * rng.choice([0.5, 3, 20], (count, dimension))
    low, high = np.sort(np.where(rng.random(ends.shape) < 0.4, ends.round(), ends), axis=0)
    high = np.where(rng.random(low.shape) < 0.2, low, high)
    points = low + rng.uniform(-0.3, 1.3, low.shape) * (high - low)
    points = np.where(rng.random(low.shape) < 0.3, points.round(), points)
    return low + 0.0, high + 0.0, np.clip(points, low, high) + 0.0  # no negative zeros


def assert_encloses(interval, values):
    defined = ~np.isnan(values)
    slack = 1e-12 * np.abs(np.nan_to_num(values, posinf=0, neginf=0))
    assert ((interval.low <= values + slack) & (values - slack <= interval.high) | ~defined).all()


@pytest.mark.parametrize("operation", OPERATORS)
def test_every_operator_encloses_its_values(operation):
    arity, function = OPERATORS[operation]
    low, high, points = boxes(arity)
    node = apply(operation, *(variable(row, None) for row in range(arity)))
    (interval,) = enclose([node], low, high)
    with np.errstate(all="ignore"):
        values = np.asarray(function(*points.T), dtype=float)
    assert_encloses(interval, values)
    assert operation == "divide" or interval.undefined[0, np.isnan(values)].all()

    ordinary = np.abs(points) + 0.123
    (tight,) = enclose([node], ordinary, ordinary)
    np.testing.assert_allclose(tight.low, tight.high)


@pytest.mark.parametrize("exponent", [-3, -2, -1, -0.5, 0, 0.5, 1, 2, 3, 4])
def test_powers(exponent):
    low, high, points = boxes(1)
    (interval,) = enclose([apply("power", x, literal(exponent))], low, high)
    with np.errstate(all="ignore"):
        assert_encloses(interval, points[:, 0] ** float(exponent))


def bounds(node: Node, low, high):
    (interval,) = enclose([node], np.array([low], float), np.array([high], float))
    return (
        interval.low.item(),
        interval.high.item(),
        interval.undefined.item(),
        interval.jumps.item(),
    )


def test_vectors():
    z = variable(0, 3)
    weighted = total(apply("multiply", take(z, [2, 0]), fixed([1, -10])))
    assert bounds(weighted, [1, 2, 3], [2, 3, 4]) == (-17, -6, False, False)
    assert bounds(take(z, 1), [1, 2, 3], [2, 3, 4]) == (2, 3, False, False)


def test_a_square_is_not_negative():
    assert bounds(apply("multiply", x, x), [-1], [2]) == (0, 4, False, False)


def test_a_guard_decides_whether_nan_can_occur():
    guarded = apply("where", apply("less", literal(0), y), x, literal(np.nan))
    assert bounds(guarded, [1, 1], [2, 2]) == (1, 2, False, False)
    assert bounds(guarded, [1, -1], [2, 2]) == (1, 2, True, True)


def test_a_comparison_with_nan_is_false():
    assert bounds(apply("less", apply("sqrt", x), literal(5)), [-1], [1]) == (0, 1, False, True)
